"""Free vibration, about the unloaded shape or a loaded one."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise
from typing import Protocol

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

_WAVES = 2e-9  # the error of a frequency on smooth elements that are not too severe, at most
_SURE = 500  # elements, beyond which rounding adds to that
_MOST_ELEMENTS = 2000  # beyond these, the mesh is not halved for accuracy's sake
_MERGED = 1e-4  # the imaginary share of an eigenvalue that means flutter
_NO_MASS = "no mass is free to move, so there is no vibration. Give a density."
_MASSLESS = (
    "a motion that no support holds moves next to no mass, as when weightless wire spins about the "
    "line through its masses. Give the wire its density or a mass its inertia, or hold that motion."
)


class Vibration(Protocol):
    @property
    def frequencies(self) -> list[float]: ...

    @property
    def effective_mass(self) -> Array:
        """(modes, 3): the share of the mass that each moves along x, y and z."""

    @property
    def counted(self) -> bool:
        """Whether an eigenvalue count confirms that no mode was skipped."""

    @property
    def error(self) -> float: ...

    @property
    def shapes(self) -> Callable[[], Iterator[list[Field]]]: ...


def squared_frequencies(modes: Modes, wanted: int, shift: float) -> Array:
    """Of all the modes, of which the `wanted` ones must be real."""
    values = modes.values[:wanted]
    if not len(values):
        raise NoSolutionError(_NO_MASS)
    if np.iscomplexobj(values) and (merged := np.abs(values.imag) > _MERGED * np.abs(values)).any():
        first = int(merged.argmax())
        hertz = np.sqrt(1 / values[first] - shift).real / math.tau
        raise NoSolutionError(
            f"the loaded state is unstable by flutter: two frequencies have merged, at {hertz:.4g} "
            "Hz. Lower the follower load or the moment."
        )
    return np.asarray(1 / modes.values.real - shift)


def natural_modes(state: CosseratDeformation, rigid_modes: int) -> Vibration:
    require_vibration(state)
    structure, point, analysis = state.structure, state.point, state.model.analysis
    asked = analysis.modes or USUAL_MODES + rigid_modes
    if len(point.mesh) < asked:
        shares = point.mesh.summaries[:, g.LENGTH] / point.mesh.summaries[:, g.LENGTH].sum()
        point = structure.refined(point, np.ceil(shares * asked).astype(np.int64))
    for _ in range(3):
        found = _search(state, point, asked, rigid_modes)
        if found.is_resolved or found.error <= analysis.tolerance:
            break
        if len(found.point.mesh) > _MOST_ELEMENTS:
            break
        point = structure.refined(found.point)
    return found


def _search(state: CosseratDeformation, point: State, asked: int, rigid: int) -> "_Found":
    structure, shift, tolerance = state.structure, 0.0, state.model.analysis.tolerance
    if rigid or (state.increment and state.increment.foundation_stiffness):
        shift = regular_shift(state.model, point.mesh)
    wanted, block, below = asked, max(4, rigid + 2), asked
    for _ in range(12):
        inertia = Inertia(Tangent(structure, point, omega_squared=-shift))
        modes = lowest_modes(inertia, wanted, block, structure.conservative, tolerance)
        squares = squared_frequencies(modes, asked, shift)
        top = max(squares[:asked].max(initial=0), shift) * (1 + CLUSTER)
        if (parts := parts_for(structure.severity(point, omega_squared=top))) is not None:
            point = structure.refined(point, np.minimum(parts, 8))
            continue
        below = (
            Tangent(structure, point, omega_squared=top, like=inertia.tangent).negatives
            if structure.conservative
            else 0
        )
        counted = below == int(np.count_nonzero(squares < top))
        if counted or not structure.conservative:
            break
        wanted, block = max(wanted, below), min(2 * block, 64)
    else:
        if state.model.masses and (rigid or not below):
            raise NoSolutionError(_MASSLESS if rigid else _NO_MASS)
        raise NoSolutionError(
            "the eigenvalue count shows modes that cannot be found. Ask for fewer modes."
        )
    squares = squares[:asked]
    if rigid and squares[:rigid].max() > 0.1 * shift:  # an elastic mode stands in for a rigid one
        raise NoSolutionError(_MASSLESS)
    squares[:rigid] = 0.0
    if squares.min() < -1e-3 * shift:
        raise NoSolutionError(UNSTABLE)
    squares[squares < 1e-4 * shift] = 0.0
    return _Found(state, inertia, modes, shift, (np.sqrt(squares) / math.tau).tolist(), counted)


@dataclass
class _Found:
    """As with a state's stress, all beyond the frequencies is worked out when it is asked for."""

    state: CosseratDeformation
    inertia: Inertia
    modes: Modes
    shift: float
    frequencies: list[float]
    counted: bool

    @property
    def point(self) -> State:
        return self.inertia.tangent.point

    @property
    def is_resolved(self) -> bool:
        """Whether finer elements are needless, whatever the `error`. With no load, the rod's shape
        is all that they have to follow beside the waves, which their severity has bounded."""
        mesh, tolerance = self.point.mesh, self.state.model.analysis.tolerance
        roughness = max(mesh.summaries[:, g.ROUGHNESS].max(), self.modes.error, _WAVES)
        return not self.state.increment and len(mesh) <= _SURE and 10 * roughness <= tolerance

    @cached_property
    def _motions(self) -> Array:
        return _plain(self.modes.motions, 1 / self.modes.values.real)[: len(self.frequencies)]

    @cached_property
    def _momenta(self) -> Array:
        return self.inertia.times(self._motions)

    @cached_property
    def _response(self) -> tuple[Array, Array]:
        values = self.modes.values.real[: len(self.frequencies), None]
        return self.inertia.respond(self._momenta / values)

    def shapes(self) -> Iterator[list[Field]]:
        return (self.state.shape_fields(self.point.mesh, x) for x in self._response[1])

    @cached_property
    def effective_mass(self) -> Array:
        momenta, total = self._momenta, self.inertia.total
        moved = momenta.reshape(len(momenta), -1, 6)[..., :3].sum(axis=1) ** 2
        moved /= _products(momenta, self._motions)[:, None]
        return np.where(moved > 1e-9 * total, moved, 0.0) / (total or 1.0)

    @cached_property
    def error(self) -> float:
        """With how far Rayleigh's quotient moves when the elements are halved."""
        structure, (changes, rows) = self.state.structure, self._response
        fine = Inertia(Tangent(structure, structure.refined(self.point), omega_squared=-self.shift))
        bodies = self.point.parts_of(changes)[1].reshape(len(changes), -1)
        halves = to_halves(rows[..., :6]).reshape(len(changes), -1)
        motions = np.concatenate([halves, bodies], axis=1)
        momenta, elastic = fine.times(motions), np.flatnonzero(self.frequencies)
        again = _products(momenta, motions) / _products(momenta, fine.deflect(momenta))
        shifted = 1 / self.modes.values.real[elastic]
        changed = (again[elastic] - shifted) / (shifted - self.shift)
        return self.modes.error + float(np.abs(changed).max(initial=0)) / 2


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
