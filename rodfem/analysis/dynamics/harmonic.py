"""The steady response to loads and moves that vary as a sine."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from rodfem.analysis.cosserat.large import put_change
from rodfem.analysis.cosserat.mesh import parts_for
from rodfem.analysis.cosserat.states import CosseratDeformation, Stations
from rodfem.analysis.cosserat.structure import State, Structure
from rodfem.analysis.cosserat.tangent import Tangent
from rodfem.analysis.dynamics.spectrum import Inertia, Krylov, regular_shift, require_vibration
from rodfem.analysis.fields import Field
from rodfem.analysis.state import Deformation
from rodfem.errors import CaseError, NoSolutionError
from rodfem.kernels.jit import Array
from rodfem.kernels.stress import HOOP, NORMAL, SHEAR
from rodfem.model.loads import is_loaded, loading_before
from rodfem.model.mechanisms import freedoms
from rodfem.model.model import Model

EVEN_POINTS, MOST_SHAPES = 200, 400
_MOST_ELEMENTS = 500  # beyond these, the mesh is not halved for accuracy's sake
_RIGID = 1e-4  # of the shift: a squared frequency below this is a rigid mode's
_SETTLED, _MERGED = 1e-6, 1e-4  # a mode's misfit; and the rate of growth that is only rounding
_AROUND_A_PEAK = np.array([-8, -4, -2, -1, -0.5, 0, 0.5, 1, 2, 4, 8])  # times the damping


class Response:
    """The static shapes, and Ritz modes grown from them. The damping is modal, and acts on the
    motion relative to the supports. A free body has a `shift`, as `regular_shift` gives it. Where
    the preload has no potential, the modes are not orthogonal, and may be complex."""

    def __init__(
        self, structure: Structure, point: State, shift: float, hertz: Array | None
    ) -> None:
        analysis = structure.model.analysis
        self.point, self.damping, self.shift = point, analysis.damping, shift
        inertia = Inertia(tangent := Tangent(structure, point, omega_squared=-shift))
        changes, rows = tangent.load_parts()
        self._statics = inertia.motions(changes, rows)
        self._krylov = krylov = Krylov(inertia, self._statics, structure.conservative)
        self.values, self.error = np.zeros(0), 0.0
        self._blends: Array = np.zeros((0, 0))
        self._duals: Array = self._blends
        self.hertz, due = self._grid(analysis.frequencies) if hertz is None else hertz, 6
        while (grew := krylov.grow()) or len(self.values) < krylov.count:
            if grew and krylov.count < due:
                continue
            before = self._in_basis(self.hertz)
            self.values, self._blends = krylov.ritz(real=False)
            duals = self._blends.T if structure.conservative else np.linalg.inv(self._blends)
            self._duals = np.asarray(duals)
            now = self._in_basis(self.hertz)
            gaps = np.linalg.norm(now - before, axis=1) / np.linalg.norm(now, axis=1)
            self.error, due = float(gaps.max()) * grew, int(1.25 * krylov.count) + 2
            self.hertz = self._grid(analysis.frequencies) if hertz is None else hertz
            if self.error < 0.1 * analysis.tolerance or krylov.count > MOST_SHAPES:
                break
        shapes, self._mixing = self._blends, None
        if np.iscomplexobj(shapes):  # each pair of complex modes is kept as two real shapes
            self._require_no_flutter()
            shapes = shapes.real + shapes.imag
            self._mixing = self._blends @ np.linalg.inv(shapes)
        modes = (
            inertia.respond(shapes @ krylov.momenta) if krylov.count else (changes[:0], rows[:0])
        )
        self.changes = np.concatenate([changes.sum(axis=0)[None], modes[0]])
        self.rows = np.concatenate([rows.sum(axis=0)[None], modes[1]])

    def _require_no_flutter(self) -> None:
        omegas = self._omegas[self._krylov.misfits(self.values, self._blends) < _SETTLED]
        if (grows := np.abs(omegas.imag) > (self.damping + _MERGED) * omegas.real).any():
            hertz = omegas[grows][0].real / math.tau
            raise NoSolutionError(
                f"the preloaded state is unstable by flutter, at {hertz:.4g} Hz, so it has no "
                "steady response. Lower the follower load or the moment."
            )

    @property
    def _values(self) -> Array:
        return np.where(self.values.real > 1e-300, self.values, 1e-300)

    @property
    def _omegas(self) -> Array:
        """Each mode's circular frequency; 0 for a rigid one."""
        squares = 1 / self._values - self.shift
        return np.sqrt(np.where(squares.real > _RIGID * self.shift, squares, 0.0))

    @property
    def resonances(self) -> Array:
        omegas = self._omegas.real
        return np.asarray(omegas[omegas > 0] / math.tau)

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
        circular, values = math.tau * hertz[:, None], self._values
        forced, moved = self._statics @ self._krylov.momenta[: len(values)].T @ self._duals
        omegas, is_real = self._omegas, values.real > 1e-15 * values.real[:1]
        friction = 2j * self.damping * circular * omegas
        carried = moved * self.shift / np.where(omegas, omegas**2, 1.0)
        loads = (forced + moved) * (circular**2 + self.shift) + (
            carried - forced
        ) * friction * is_real
        return np.asarray(loads / (values * (omegas**2 - circular**2 + friction)))

    def _in_basis(self, hertz: Array) -> Array:
        motions = np.tile(self._statics.sum(axis=0) @ self._krylov.momenta.T + 0j, (len(hertz), 1))
        motions[:, : len(self.values)] += (self._gains(hertz) * self.values) @ self._blends
        return motions

    @cached_property
    def _last_gains(self) -> Array:
        return self._gains(self.hertz)

    @cached_property
    def blend(self) -> Array:
        """(frequencies, shapes): the complex share of each of `changes` and `rows`."""
        return self._of_shapes(self._last_gains)

    def _of_shapes(self, modal: Array) -> Array:
        shares = modal if self._mixing is None else modal @ self._mixing
        return np.column_stack([np.ones(len(modal)), shares])

    @property
    def carried(self) -> Array:
        """As `blend`, for what the supports carry. The damping acts inside the structure, so it
        reaches them beside the elastic force, and the two together balance the inertia."""
        motions = self._statics.sum(axis=0) @ self._krylov.momenta[: len(self.values)].T
        motions = motions @ self._duals + self._last_gains * self.values
        squares = (math.tau * self.hertz[:, None]) ** 2 + self.shift
        return self._of_shapes(squares * motions)


def _crest(waves: Array, axis: int) -> tuple[Array, Array]:
    """The greatest length over a cycle of complex vectors along `axis`, and the phase that has
    it."""
    amplitude = np.square(waves).sum(axis=axis)
    return np.sqrt((np.square(np.abs(waves)).sum(axis=axis) + np.abs(amplitude)) / 2), -np.angle(
        amplitude
    ) / 2


class Envelope(Deformation):
    """The largest amplitudes in the range. Its fields are those of the worst instant."""

    def __init__(self, structure: Structure, response: Response, error: float) -> None:
        self.model = structure.model
        self.restraints = structure.restraints
        self.loading = structure.change
        self.response, self._error = response, error
        self.rest = CosseratDeformation(structure, response.point, Stations(self.model))
        forces = response.point.parts_of(response.changes)[2]
        self.support_waves = np.tensordot(
            response.carried, [self.rest.reactions_to(x) for x in forces], 1
        )
        self.reactions = np.abs(self.support_waves).max(axis=0).tolist()

    @property
    def error(self) -> float:
        return self._error

    def waves(self, node: int) -> Array:
        """(frequencies, 6), complex."""
        motions = self.response.point.parts_of(self.response.changes)[1]
        return self.response.blend @ self.rest.small_motion(node, motions)

    def motion(self, node: int) -> list[float]:
        return list(np.abs(self.waves(node)).max(axis=0).tolist())

    @cached_property
    def stresses(self) -> tuple[Array, Array]:
        """At each frequency, the peak von Mises stress over a cycle, and the phase that has it."""
        response, count = self.response, len(self.response.hertz)
        peaks, phases = np.full(count, -1.0), np.zeros(count)
        samples = self.rest.places.sample(response.point.mesh, response.rows)
        for base, (rod, _, changes) in zip(self.rest.fields, samples, strict=True):
            if rod.strand.stress_capped or not rod.section.has_stress:
                continue
            around = np.arange(
                0,
                rod.section.outline_at(np.zeros(1)).shape[1],
                1 if rod.section.typed_outline is not None else 2,
            )
            stations = base.deformed().stations
            for first in range(0, len(stations), 100):
                shapes = []
                rows = slice(first, first + 100)
                for change in changes[:, rows]:
                    table = stations[rows].copy()
                    put_change(table, change)
                    (rings,) = Field(rod, table).stresses_at(around)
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

    @property
    def worst_frequency(self) -> float:
        return float(self.response.hertz[self.worst])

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


def _oscillation(model: Model, preloaded: bool) -> Structure:
    """One whose step is the amplitude: the last step's change, but for its gravity and heat."""
    loading, before = model.loading, loading_before(model, len(model.steps) - 1)
    steady = {"gravity": any(loading.gravity), "loads": any(x.heat for x in loading.spread_loads)}
    for key in (key for key, is_given in steady.items() if is_given and not preloaded):
        what = "does" if key == "gravity" else "heat does"
        raise CaseError(f"{what} not oscillate. Remove it, or add [[steps]] to preload by it.", key)
    pairs = zip(before.spread_loads, loading.spread_loads, strict=True)
    spread = [earlier._replace(heat=now.heat) for earlier, now in pairs]
    structure = Structure(
        model, before._replace(gravity=loading.gravity, spread_loads=spread), loading
    )
    if preloaded and not is_loaded(model, structure.change):
        raise CaseError(
            "changes no force or move, but its change is the amplitude. Give it a `set` with a new "
            "value; heat and gravity only preload, so set them in an earlier step.",
            f"steps[{len(model.steps)}]",
        )
    if not is_loaded(model, structure.change):
        raise CaseError("a harmonic case needs a load or a move, as its amplitude.", "loads")
    return structure


def steady_response(model: Model, state: CosseratDeformation | None) -> Envelope:
    """About `state`, or else about the unloaded shape."""
    analysis, structure = model.analysis, _oscillation(model, state is not None)
    is_free = state is None and bool(freedoms(model))
    if is_free and min(analysis.frequencies) <= 0:
        raise CaseError(
            "a free body has no steady response at 0 Hz. Start higher, or add a support.",
            "analysis.frequencies",
        )
    state = state or CosseratDeformation(structure, structure.at_rest(), Stations(model))
    require_vibration(state)
    point, highest = state.point, (2 * math.tau * max(analysis.frequencies)) ** 2
    while (parts := parts_for(structure.severity(point, omega_squared=highest))) is not None:
        point = structure.refined(point, np.minimum(parts, 4))
    shift = regular_shift(model, point.mesh) if is_free else 0.0
    coarse = Response(structure, point, shift, None)
    for _ in range(3):
        fine = Response(structure, structure.refined(coarse.point), shift, coarse.hertz)
        before, after = (_signature(structure, x) for x in (coarse, fine))
        change = np.linalg.norm(after - before, axis=1) / np.maximum(
            np.linalg.norm(after, axis=1), 1e-300
        )
        coarse, error = fine, float(change.max()) + fine.error
        if error <= analysis.tolerance or len(fine.point.mesh) > _MOST_ELEMENTS:
            break
    return Envelope(structure, coarse, error)


def _signature(structure: Structure, response: Response) -> Array:
    """The bodies' motion and the reactions, in like units, at each frequency."""
    _, bodies, forces = response.point.parts_of(response.changes)
    size, restraints = structure.model.size, structure.restraints
    moments = restraints.of_holds(forces) * [
        size if motion < 3 else 1.0 for _, motion in restraints.holds
    ]
    rotations = (bodies / np.repeat([size, 1.0], 3)).reshape(len(bodies), -1)
    return response.blend @ np.hstack(
        [rotations, 1e-2 * moments * response.point.mesh.compliances.sum()]
    )
