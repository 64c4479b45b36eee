"""The steady response to loads and moves that vary as a sine."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from rodfem import units as u
from rodfem.analysis import cautions
from rodfem.analysis.clearance import first_contact
from rodfem.analysis.cosserat.mesh import parts_for
from rodfem.analysis.cosserat.states import CosseratDeformation, Stations, put_wrench
from rodfem.analysis.cosserat.structure import State, Structure
from rodfem.analysis.cosserat.tangent import Tangent
from rodfem.analysis.dynamics.spectrum import Inertia, Krylov, require_mass
from rodfem.analysis.fields import Field
from rodfem.analysis.solution import Frame, Measure, Solution
from rodfem.analysis.state import Deformation
from rodfem.case.spec import MOTIONS, REACTIONS, Spec
from rodfem.cautions import Caution, Figure, caution
from rodfem.errors import CaseError
from rodfem.findings import Axis, Chart, Line, Series, Sheet
from rodfem.kernels.jit import Array
from rodfem.kernels.stress import HOOP, NORMAL, SHEAR
from rodfem.model.loads import drives, is_loaded
from rodfem.model.mechanisms import require_held
from rodfem.model.restraints import build_restraints

EVEN_POINTS, MOST_SHAPES = 200, 400
_AROUND_A_PEAK = np.array([-8, -4, -2, -1, -0.5, 0, 0.5, 1, 2, 4, 8])  # times the damping


class Response:
    """The static shapes, and Ritz modes grown from them. The damping is modal, and acts on the
    motion relative to the supports."""

    def __init__(self, structure: Structure, point: State, hertz: Array | None) -> None:
        analysis = structure.model.spec.analysis
        self.point, self.damping = point, analysis.damping
        inertia = Inertia(tangent := Tangent(structure, point))
        changes, rows = tangent.load_parts()
        self._statics = inertia.motions(changes, rows)
        self._krylov = krylov = Krylov(inertia, self._statics)
        self.values, self._blends, self.error = np.zeros(0), np.zeros((0, 0)), 0.0
        self.hertz, due = self._grid(analysis.frequencies) if hertz is None else hertz, 6
        while (grew := krylov.grow()) or len(self.values) < krylov.count:
            if grew and krylov.count < due:
                continue
            before = self._in_basis(self.hertz)
            self.values, self._blends = krylov.ritz()
            now = self._in_basis(self.hertz)
            gaps = np.linalg.norm(now - before, axis=1) / np.linalg.norm(now, axis=1)
            self.error, due = float(gaps.max()) * grew, int(1.25 * krylov.count) + 2
            self.hertz = self._grid(analysis.frequencies) if hertz is None else hertz
            if self.error < 0.1 * analysis.tolerance or krylov.count > MOST_SHAPES:
                break
        modes = (
            inertia.respond(self._blends @ krylov.momenta)
            if krylov.count
            else (changes[:0], rows[:0])
        )
        self.changes = np.concatenate([changes.sum(axis=0)[None], modes[0]])
        self.rows = np.concatenate([rows.sum(axis=0)[None], modes[1]])

    @property
    def resonances(self) -> Array:
        return np.asarray(1 / (math.tau * np.sqrt(np.maximum(self.values, 1e-300))))

    def _grid(self, frequencies: tuple[float, ...]) -> Array:
        if len(frequencies) != 2:
            return np.array(sorted(frequencies))
        low, high = sorted(frequencies)
        peaks = np.outer(
            self.resonances,
            1
            + max(self.damping, 1e-4)
            * _AROUND_A_PEAK[_AROUND_A_PEAK != 0 if not self.damping else ...],
        )
        return np.unique(
            np.append(np.linspace(low, high, EVEN_POINTS), peaks[(low < peaks) & (peaks < high)])
        )

    def _gains(self, hertz: Array) -> Array:
        """(frequencies, modes): each mode's inertia and damping, as a load."""
        circular, values = math.tau * hertz[:, None], np.maximum(self.values, 1e-300)
        forced, moved = self._statics @ self._krylov.momenta[: len(values)].T @ self._blends.T
        friction = 2j * self.damping * circular * np.sqrt(values)
        loads = (forced + moved) * circular**2 - forced * friction / values * (
            values > 1e-15 * values[:1]
        )
        return np.asarray(loads / (1 - circular**2 * values + friction))

    def _in_basis(self, hertz: Array) -> Array:
        motions = np.tile(self._statics.sum(axis=0) @ self._krylov.momenta.T + 0j, (len(hertz), 1))
        motions[:, : len(self.values)] += (self._gains(hertz) * self.values) @ self._blends
        return motions

    @cached_property
    def blend(self) -> Array:
        """(frequencies, shapes): the complex share of each of `changes` and `rows`."""
        return np.column_stack([np.ones(len(self.hertz)), self._gains(self.hertz)])


def _crest(waves: Array, axis: int) -> tuple[Array, Array]:
    """The greatest length over a cycle of complex vectors along `axis`, and the phase that has
    it."""
    amplitude = np.square(waves).sum(axis=axis)
    return np.sqrt((np.square(np.abs(waves)).sum(axis=axis) + np.abs(amplitude)) / 2), -np.angle(
        amplitude
    ) / 2


class _Envelope(Deformation):
    """The largest amplitudes in the range. Its fields are those of the worst instant."""

    def __init__(self, structure: Structure, response: Response, error: float) -> None:
        self.model, self.restraints, self.response, self._error = (
            structure.model,
            structure.restraints,
            response,
            error,
        )
        self.rest = CosseratDeformation(structure, response.point, Stations(self.model))
        forces = response.point.parts_of(response.changes)[2]
        self.support_waves = np.tensordot(
            response.blend, [structure.support_reactions(response.point, x) for x in forces], 1
        )
        self.reactions = np.abs(self.support_waves).max(axis=0)

    @property
    def error(self) -> float:
        return self._error

    def waves(self, node: int) -> Array:
        """(frequencies, 6), complex."""
        return self.response.blend @ self.rest.small_motion(node, self.response.changes)

    def motion(self, node: int) -> list[float]:
        return list(np.abs(self.waves(node)).max(axis=0).tolist())

    @cached_property
    def stresses(self) -> tuple[Array, Array]:
        """At each frequency, the peak von Mises stress over a cycle, and the phase that has it."""
        response, count = self.response, len(self.response.hertz)
        peaks, phases = np.full(count, -1.0), np.zeros(count)
        for rod, stations, changes in self.rest.places.sample(
            response.point.mesh, response.rows[..., 6:]
        ):
            if rod.strand.stress_capped or not rod.section.has_stress:
                continue
            around = np.arange(
                0,
                rod.section.outline_at(np.zeros(1)).shape[1],
                1 if rod.section.typed_outline is not None else 2,
            )
            for first in range(0, len(stations), 100):
                table, shapes = stations[first : first + 100], []
                for change in changes[:, first : first + 100]:
                    put_wrench(table, change[:, :3], change[:, 3:])
                    (rings,) = Field(rod, table, np.zeros(0)).stresses_at(around)
                    normal, hoop, shear = (rings[..., x].ravel() for x in (NORMAL, HOOP, SHEAR))
                    shapes.append([normal - hoop / 2, math.sqrt(0.75) * hoop, math.sqrt(3) * shear])
                tops, timing = _crest(np.tensordot(response.blend, np.array(shapes), 1), 1)
                best = (np.arange(count), tops.argmax(axis=1))
                phases = np.where(tops[best] > peaks, timing[best], phases)
                peaks = np.maximum(peaks, tops[best])
        return np.where(peaks < 0, np.nan, peaks), phases

    @cached_property
    def worst(self) -> int:
        peaks = self.stresses[0]
        return int(
            (
                peaks
                if np.isfinite(peaks[0])
                else np.linalg.norm(self.response.blend[:, 1:] * self.response.values, axis=1)
            ).argmax()
        )

    def travels(self) -> Iterator[Array]:
        response = self.response
        for _, _, shifts in self.rest.places.sample(response.point.mesh, response.rows[..., :3]):
            chunks = np.array_split(shifts, shifts.shape[1] // 2000 + 1, axis=1)
            yield np.concatenate(
                [_crest(np.tensordot(response.blend, x, 1), 2)[0].max(axis=0) for x in chunks]
            )

    def instant(self, phase: float) -> list[Field]:
        response = self.response
        blend = (
            response.blend[self.worst] * np.exp(1j * (phase + self.stresses[1][self.worst]))
        ).real
        return self.rest.shape_fields(
            response.point.mesh, np.tensordot(blend, response.rows, 1), False
        )

    @cached_property
    def fields(self) -> list[Field]:
        return self.instant(0.0)


class HarmonicSolution(Solution):
    state: _Envelope

    def _solve(self) -> _Envelope:
        spec: Spec = self.spec
        if any(spec.gravity):
            raise CaseError("does not oscillate. Remove it from a harmonic case.", "gravity")
        if not is_loaded(self.model):
            raise CaseError("a harmonic case needs a load or a move, as its amplitude.", "loads")
        require_held(self.model)
        require_mass(spec)
        structure = Structure(self.model)
        point, omega_squared = structure.at_rest(), (math.tau * max(spec.analysis.frequencies)) ** 2
        while (
            parts := parts_for(point.mesh.severity(point.starts, omega_squared=4 * omega_squared))
        ) is not None:
            point = structure.at_rest(point.mesh.split(np.minimum(parts, 4)))
        coarse = Response(structure, point, None)
        for _ in range(3):
            fine = Response(structure, structure.at_rest(coarse.point.mesh.halved), coarse.hertz)
            before, after = (self._signature(x) for x in (coarse, fine))
            change = np.linalg.norm(after - before, axis=1) / np.maximum(
                np.linalg.norm(after, axis=1), 1e-300
            )
            coarse, error = fine, float(change.max()) + fine.error
            if error <= spec.analysis.tolerance or len(fine.point.mesh) > 500:
                break
        return _Envelope(structure, coarse, error)

    def _signature(self, response: Response) -> Array:
        """The bodies' motion and the reactions, in like units, at each frequency."""
        _, bodies, forces = response.point.parts_of(response.changes)
        size, rows = self.model.size, build_restraints(self.model).rows
        moments = forces * np.where(np.abs(rows[:, :3]).max(axis=1) > 0, size, 1.0)
        rotations = (bodies / np.repeat([size, 1.0], 3)).reshape(len(bodies), -1)
        return response.blend @ np.hstack(
            [rotations, 1e-2 * moments * response.point.mesh.compliances.sum()]
        )

    def _stiffness(self) -> Measure:
        return Solution(self.spec).measure("stiffness")

    def motion_at(self, name: str) -> list[float]:
        return [abs(value) for value in super().motion_at(name)]

    @cached_property
    def sheets(self) -> list[Sheet]:
        state = self.state
        hertz = state.response.hertz
        lines = [Line("frequency", u.FREQUENCY, list(hertz))]
        for name, waves, kind in self._watched():
            lines += [
                Line(name, kind, list(np.abs(waves))),
                Line(f"{name}_phase", u.ANGLE, list(np.angle(waves))),
            ]
        lines.append(Line("max_von_mises", u.STRESS, list(state.stresses[0])))
        return [Sheet("response", [str(i + 1) for i in range(len(hertz))], lines, is_list=True)]

    def _watched(self) -> Iterator[tuple[str, Array, u.Kind]]:
        """The named points' motions, or else the liveliest point's; then the largest reaction."""
        state, model, spec = self.state, self.model, self.spec
        levers = np.repeat([1.0, model.size], 3)
        rotations = any(drive.is_rotary for drive in drives(model)[:1])
        half = slice(3 * rotations, 3 * rotations + 3)
        waves = {name: state.waves(model.node_of[name]) for name in spec.places}
        held = {support.at for support in spec.supports if len(support.held) == 6}
        free = [name for name in waves if name not in held] or list(waves)
        named = list(spec.raw.get("output", {}).get("points", ()))
        for name in named[:6] or [
            max(free, key=lambda x: np.abs(waves[x] * levers)[:, half].max())
        ]:
            axis = half.start + int(np.abs(waves[name][:, half]).max(axis=0).argmax())
            yield (
                f"{name}.{MOTIONS[axis]}",
                waves[name][:, axis],
                u.ANGLE if rotations else u.LENGTH,
            )
        support, axis = divmod(int(state.reactions[:, half].argmax()), 3)
        name = f"{spec.supports[support].at}.{REACTIONS[half.start + axis]}"
        yield (
            name,
            state.support_waves[:, support, half.start + axis],
            u.MOMENT if rotations else u.FORCE,
        )

    @property
    def notes(self) -> list[str]:
        hertz, damping = self.state.response.hertz, self.spec.analysis.damping
        return [
            f"Each figure is the largest amplitude from {hertz[0]:g} to {hertz[-1]:g} Hz, with "
            f"{100 * damping:g} % of critical damping. "
            f"The stress peaks at {hertz[self.state.worst]:.5g} Hz."
        ]

    @property
    def charts(self) -> list[Chart]:
        hertz, across = self.state.response.hertz, Axis("frequency", u.FREQUENCY)
        *motions, _ = watched = list(self._watched())
        style = "-" if len(hertz) > 20 else "o"
        return [
            Chart(
                across,
                Axis("amplitude", motions[0][2], log=True),
                [Series(x[0], hertz, np.abs(x[1]), style) for x in motions],
            ),
            Chart(
                across,
                Axis("phase", u.ANGLE),
                [Series(x[0], hertz, np.unwrap(np.angle(x[1])), style) for x in watched],
            ),
            Chart(
                across,
                Axis("peak von Mises stress", u.STRESS),
                [Series("", hertz, self.state.stresses[0], style)],
            ),
        ]

    @property
    def caption(self) -> str:
        return f"at {self.state.response.hertz[self.state.worst]:.5g} Hz, "

    def frames(self) -> Iterator[Frame]:
        hertz = self.state.response.hertz[self.state.worst]
        for degrees in range(0, 360, 20):
            yield Frame(f"{hertz:.5g} Hz, at {degrees}°", self.state.instant(math.radians(degrees)))

    def _own_warnings(self) -> list[Caution]:
        state, (*_, high) = self.state, sorted(self.spec.analysis.frequencies)
        warnings = cautions.about_rotation(state, "large_amplitude") + cautions.about_contact(state)
        reversed_ = first_contact(self.model, state.instant(math.pi))
        if reversed_ and not any(x.kind in ("contact", "touches_unloaded") for x in warnings):
            warnings += cautions.describe_contact(None, reversed_)
        at = {"frequency": Figure(state.response.hertz[state.worst], u.FREQUENCY)}
        warnings = [x.within(at) for x in warnings]
        if (
            not self.spec.analysis.damping
            and state.response.resonances.min(initial=math.inf) < high
        ):
            warnings.append(caution("undamped_resonance"))
        return warnings
