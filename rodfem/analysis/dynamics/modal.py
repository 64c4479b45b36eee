"""Free vibration, about the unloaded shape or a loaded one."""

import math
from collections.abc import Callable, Iterator
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from rodfem.analysis.cosserat.mesh import parts_for, to_halves
from rodfem.analysis.cosserat.states import CosseratDeformation
from rodfem.analysis.cosserat.structure import State
from rodfem.analysis.cosserat.tangent import Tangent, plainest
from rodfem.analysis.dynamics.spectrum import (
    UNSTABLE,
    Inertia,
    Modes,
    lowest_modes,
    regular_shift,
    require_vibration,
)
from rodfem.analysis.fields import Field
from rodfem.errors import NoSolutionError
from rodfem.kernels import collocation as g
from rodfem.kernels.jit import Array

USUAL_MODES = 10
CLUSTER = 1e-5  # squared frequencies this close count as one


_MOST_ELEMENTS = 2000  # beyond these, the mesh is not halved for accuracy's sake
_MERGED = 1e-4  # the imaginary share of an eigenvalue that means flutter


class Vibration(NamedTuple):
    frequencies: list[float]
    effective_mass: Array  # (modes, 3): the share of the mass that each moves along x, y and z
    counted: bool  # an eigenvalue count confirms that no mode was skipped
    error: float
    shapes: Callable[[], Iterator[list[Field]]]


def squared_frequencies(modes: Modes, wanted: int, shift: float) -> Array:
    """Of all the modes, of which the `wanted` ones must be real."""
    values = modes.values[:wanted]
    if not len(values):
        raise NoSolutionError("no mass is free to move, so there is no vibration. Give a density.")
    if np.any(np.abs(values.imag) > _MERGED * np.abs(values)):
        raise NoSolutionError(
            "the loaded state is unstable by flutter: two frequencies have merged. Lower the "
            "follower load or the moment."
        )
    return np.asarray(1 / modes.values.real - shift)


def natural_modes(state: CosseratDeformation, rigid_modes: int) -> Vibration:
    require_vibration(state)
    search, structure, point = _Search(state, rigid_modes), state.structure, state.point
    if len(point.mesh) < search.wanted:
        shares = point.mesh.summaries[:, g.LENGTH] / point.mesh.summaries[:, g.LENGTH].sum()
        point = structure.refined(point, np.ceil(shares * search.wanted).astype(np.int64))
    for _ in range(3):
        point, found = search.find_modes(point)
        if found.error <= state.model.analysis.tolerance or len(point.mesh) > _MOST_ELEMENTS:
            break
        point = structure.refined(point)
    return found


class _Search:
    def __init__(self, state: CosseratDeformation, rigid_modes: int) -> None:
        self.state, self.structure, self.model = state, state.structure, state.model
        self._rigid = rigid_modes
        self.wanted = self.model.analysis.modes or USUAL_MODES + rigid_modes

    def _inertia(self, point: State) -> Inertia:
        return Inertia(Tangent(self.structure, point, omega_squared=-self._shift))

    def find_modes(self, point: State) -> tuple[State, Vibration]:
        structure, self._shift = self.structure, 0.0
        if self._rigid or (self.state.increment and self.state.increment.foundation_stiffness):
            self._shift = regular_shift(self.model, point.mesh)
        wanted, block = self.wanted + 1, max(4, self._rigid + 2)
        for _ in range(12):
            inertia = self._inertia(point)
            modes = lowest_modes(
                inertia, wanted, block, structure.conservative, self.model.analysis.tolerance
            )
            omegas_squared = squared_frequencies(modes, self.wanted, self._shift)
            top = max(omegas_squared[: self.wanted].max(initial=0), self._shift) * (1 + CLUSTER)
            parts = parts_for(structure.severity(point, omega_squared=top))
            if parts is not None:
                point = structure.refined(point, np.minimum(parts, 8))
                continue
            below = (
                Tangent(structure, point, omega_squared=top, like=inertia.tangent).negatives
                if structure.conservative
                else 0
            )
            counted = below == int((omegas_squared < top).sum())
            if counted or not structure.conservative:
                break
            wanted, block = max(wanted, below + 1), min(2 * block, 64)
        else:
            raise NoSolutionError(
                "the eigenvalue count shows modes that cannot be found. Ask for fewer modes."
            )
        return point, self._describe(inertia, modes, omegas_squared[: self.wanted], counted)

    def _describe(
        self, inertia: Inertia, modes: Modes, omegas_squared: Array, counted: bool
    ) -> Vibration:
        count, every = len(omegas_squared), 1 / modes.values.real
        motions = _plain(modes.motions, every)[:count]
        momenta = inertia.times(motions)
        changes, rows = inertia.respond(momenta * every[:count, None])
        effective = (np.ones(inertia.size // 6) @ momenta.reshape(count, -1, 6))[:, :3] ** 2
        effective /= _products(momenta, motions)[:, None]
        omegas_squared[: self._rigid] = 0.0
        if omegas_squared.min() < -1e-3 * self._shift:
            raise NoSolutionError(UNSTABLE)
        omegas_squared[omegas_squared < 1e-4 * self._shift] = 0.0
        frequencies = (np.sqrt(omegas_squared) / math.tau).tolist()
        error = modes.error + self._check(inertia, changes, rows, every[:count], omegas_squared > 0)
        shares = np.where(effective > 1e-9 * inertia.total, effective, 0.0) / (inertia.total or 1.0)
        state, mesh = self.state, inertia.tangent.point.mesh
        return Vibration(
            frequencies, shares, counted, error, lambda: (state.shape_fields(mesh, x) for x in rows)
        )

    def _check(
        self, coarse: Inertia, changes: Array, rows: Array, shifted: Array, elastic: np.ndarray
    ) -> float:
        """How far Rayleigh's quotient moves when the elements are halved."""
        fine = self._inertia(self.structure.refined(coarse.tangent.point))
        bodies = coarse.tangent.point.parts_of(changes)[1].reshape(len(changes), -1)
        halves = to_halves(rows[..., :6]).reshape(len(changes), -1)
        motions = np.concatenate([halves, bodies], axis=1)
        momenta = fine.times(motions)
        again = _products(momenta, motions) / _products(momenta, fine.deflect(momenta))
        changed = (again - shifted)[elastic] / (shifted - self._shift)[elastic]
        return float(np.abs(changed).max(initial=0)) / 2


def _products(a: Array, b: Array) -> Array:
    return np.asarray(np.einsum("mi,mi->m", a, b))


def _plain(motions: Array, squares: Array) -> Array:
    """Each is positive where it first peaks, and those of a repeated frequency are `plainest`."""
    shifts = motions.reshape(len(motions), -1, 6)[..., :3].reshape(len(motions), -1)
    sizes = np.abs(shifts)
    peaks = np.argmax(sizes > (1 - 1e-6) * sizes.max(axis=1, keepdims=True), axis=1)
    mixing = np.diag(np.where(shifts[np.arange(len(shifts)), peaks] < 0, -1.0, 1.0))
    edges = np.flatnonzero(squares[1:] - squares[:-1] > 1e-8 * squares[1:]) + 1
    for first, end in pairwise([0, *edges.tolist(), len(squares)]):
        if end - first > 1:
            mixing[first:end, first:end] = plainest(shifts[first:end])
    return np.asarray(mixing @ motions)
