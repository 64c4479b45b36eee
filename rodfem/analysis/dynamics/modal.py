"""Free vibration, about the unloaded shape or a loaded one."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from rodfem import units as u
from rodfem.analysis.cosserat.mesh import parts_for, to_halves
from rodfem.analysis.cosserat.nonlinear import NonlinearSolution
from rodfem.analysis.cosserat.structure import State
from rodfem.analysis.cosserat.tangent import Tangent, plainest
from rodfem.analysis.dynamics.spectrum import Inertia, Modes, lowest_modes, require_mass
from rodfem.analysis.solution import Frame
from rodfem.case.spec import Spec
from rodfem.cautions import Caution, caution
from rodfem.errors import NoSolutionError
from rodfem.findings import Chart, Line, Sheet
from rodfem.kernels import collocation as g
from rodfem.kernels.jit import Array
from rodfem.model.mechanisms import freedoms, require_a_part

USUAL_MODES = 10
CLUSTER = 1e-5  # squared frequencies this close count as one


class ModalSolution(NonlinearSolution):
    def _require_support(self) -> None:
        for freedom in freedoms(self.model):
            require_a_part(self.model, freedom)

    def __init__(self, spec: Spec) -> None:
        super().__init__(spec)
        self._rigid = 0 if self.path else sum(len(x.motions) for x in freedoms(self.model))
        self._wanted, self._counted = spec.analysis.modes or USUAL_MODES + self._rigid, False
        if self.path and self.path.steps[-1].unstable:
            raise NoSolutionError(
                "the loaded state is unstable, so it has no vibration. Lower the load."
            )
        point = self.state.point
        if len(point.mesh) < self._wanted:
            shares = point.mesh.summaries[:, g.LENGTH] / point.mesh.summaries[:, g.LENGTH].sum()
            point = self.structure.refined(point, np.ceil(shares * self._wanted).astype(np.int64))
        for _ in range(3):
            point = self._find_modes(point)
            if self._mode_error <= spec.analysis.tolerance or len(point.mesh) > 2000:
                break
            point = self.structure.refined(point)

    def _inertia(self, point: State) -> Inertia:
        return Inertia(Tangent(self.structure, point, omega_squared=-self._shift))

    def _find_modes(self, point: State) -> State:
        structure, self._shift = self.structure, 0.0
        if self._rigid or (self.path and self.path.steps[-1].foundation_stiffness):
            # Well below the lowest mode, to make the tangent regular.
            mass = self._total_mass(point)
            extent = np.ptp(np.array(self.model.positions), axis=0).max() + self.model.size
            self._shift = 1 / (mass * point.mesh.compliances.sum() * extent**2)
        else:
            self._total_mass(point)
        wanted, block = self._wanted + 1, max(4, self._rigid + 2)
        for _ in range(12):
            inertia = self._inertia(point)
            modes = lowest_modes(
                inertia, wanted, block, structure.conservative, self.spec.analysis.tolerance
            )
            omegas_squared = self._omegas_squared(modes)
            top = max(omegas_squared[: self._wanted].max(initial=0), self._shift) * (1 + CLUSTER)
            parts = parts_for(
                point.mesh.severity(
                    point.starts, omega_squared=top, spread=point.factor * structure.spread
                )
            )
            if parts is not None:
                point = structure.refined(point, np.minimum(parts, 8))
                continue
            below = (
                Tangent(structure, point, omega_squared=top).negatives
                if structure.conservative
                else 0
            )
            self._counted = below == int((omegas_squared < top).sum())
            if self._counted or not structure.conservative:
                break
            wanted, block = max(wanted, below + 1), min(2 * block, 64)
        else:
            raise NoSolutionError(
                "the eigenvalue count shows modes that cannot be found. Ask for fewer modes."
            )
        self._keep(inertia, modes, omegas_squared[: self._wanted])
        return point

    def _total_mass(self, point: State) -> float:
        require_mass(self.spec)
        mesh = point.mesh
        mass = float(mesh.summaries[:, g.LENGTH] @ mesh.summaries[:, g.HEAVIEST])
        return mass + sum(x.mass for x in self.spec.masses)

    def _omegas_squared(self, modes: Modes) -> Array:
        values = modes.values[: self._wanted]
        if not len(values):
            raise NoSolutionError(
                "no mass is free to move, so there is no vibration. Give a density."
            )
        if np.any(np.abs(values.imag) > 1e-4 * np.abs(values)):
            raise NoSolutionError(
                "the loaded state is unstable by flutter: two frequencies have merged. Lower "
                "the follower load or the moment."
            )
        return np.asarray(1 / modes.values.real - self._shift)

    def _keep(self, inertia: Inertia, modes: Modes, omegas_squared: Array) -> None:
        count, motions = len(omegas_squared), modes.motions.copy()
        every = 1 / modes.values.real
        for group in np.split(
            np.arange(len(every)), np.flatnonzero(np.diff(every) > 1e-8 * every[1:]) + 1
        ):
            shifts = motions[group].reshape(len(group), -1, 6)[..., :3].reshape(len(group), -1)
            motions[group] = plainest(shifts) @ motions[group]
        momenta = inertia.times(motions[:count])
        changes, self._rows = inertia.respond(momenta * every[:count, None])
        self._mesh, self._total = inertia.tangent.point.mesh, inertia.total
        self._effective = (momenta @ inertia.translations().T) ** 2 / np.sum(
            momenta * motions[:count], axis=1
        )[:, None]
        omegas_squared[: self._rigid] = 0.0
        if omegas_squared.min() < -1e-3 * self._shift:
            raise NoSolutionError(
                "the loaded state is unstable, so it has no vibration. Lower the load."
            )
        omegas_squared[omegas_squared < 1e-4 * self._shift] = 0.0
        self.frequencies = (np.sqrt(omegas_squared) / math.tau).tolist()
        self._mode_error = modes.error + self._check(
            inertia, changes, every[:count], omegas_squared > 0
        )

    def _check(self, coarse: Inertia, changes: Array, shifted: Array, elastic: np.ndarray) -> float:
        """How far Rayleigh's quotient moves when the elements are halved."""
        fine = self._inertia(self.structure.refined(coarse.tangent.point))
        bodies = coarse.tangent.point.parts_of(changes)[1].reshape(len(changes), -1)
        halves = to_halves(self._rows[..., :6])[:, :, : g.STAGES].reshape(len(changes), -1)
        motions = np.concatenate([halves, bodies], axis=1)
        momenta = fine.times(motions)
        again = np.sum(momenta * motions, axis=1) / np.sum(
            momenta * fine.motions(*fine.respond(momenta)), axis=1
        )
        return (
            float(
                np.abs((again - shifted)[elastic] / (shifted - self._shift)[elastic]).max(initial=0)
            )
            / 2
        )

    @property
    def error(self) -> float:
        return self.state.error + self._mode_error

    @cached_property
    def sheets(self) -> list[Sheet]:
        if not self.finished:
            return super().sheets
        shares = np.where(self._effective > 1e-9 * self._total, self._effective, 0.0) / self._total
        lines = [Line("frequency", u.FREQUENCY, self.frequencies)]
        lines += [
            Line(f"effective_mass_{axis}", u.SHARE, list(shares[:, i]))
            for i, axis in enumerate("xyz")
        ]
        return [Sheet("modes", [str(i + 1) for i in range(len(shares))], lines, is_list=True)]

    @property
    def extras(self) -> dict[str, object]:
        return super().extras | {"none_skipped": self._counted} if self.finished else super().extras

    @property
    def charts(self) -> list[Chart]:
        return [] if self.finished else super().charts

    @property
    def notes(self) -> list[str]:
        return (
            ["An eigenvalue count confirms that no mode was skipped."] * self._counted
            if self.finished
            else []
        )

    def frames(self) -> Iterator[Frame]:
        for number, frequency in enumerate(self.frequencies):
            fields = self.state.shape_fields(self._mesh, self._rows[number])
            yield Frame(f"mode {number + 1}, {frequency:.6g} Hz", fields, is_mode=True)

    def _own_warnings(self) -> list[Caution]:
        warnings = [x for x in super()._own_warnings() if x.kind != "may_flutter"]
        if self.finished and not self._counted:
            warnings.append(caution("modes_uncounted"))
        if self.finished and len(self.frequencies) < (self.spec.analysis.modes or 0):
            warnings.append(caution("few_modes", modes=len(self.frequencies)))
        return warnings
