"""Damping in large motion: on the rates of strain and of the springs, so on no rigid motion."""

from collections.abc import Callable

import numpy as np

from rodfem.analysis.contact.tangent import Shape
from rodfem.analysis.equations import woodbury_images
from rodfem.analysis.transient.basis import Basis
from rodfem.kernels import junctions as j
from rodfem.kernels import sparse
from rodfem.kernels.jit import Array, Indices

_MODES, _BLOCK = 24, 4


class Damping:
    """The lowest modes each have the case's share of critical. Above them it grows with the
    frequency: there a force is its stiffness times `time` times its rate."""

    def __init__(self, basis: Basis) -> None:
        system = basis.system
        compliances, self._stiffness = system.step.holds[:, j.COMPLIANCE], system.mesh.stiffness
        self.springs = (compliances > 0) / compliances.clip(1e-300)  # of each hold
        self.ratio, self.time = system.model.analysis.damping, 0.0
        if not self.ratio:
            return
        start = np.random.default_rng(0).normal(size=(_BLOCK, basis.size))
        start.reshape(_BLOCK, -1, 6)[..., 3:] /= basis.reach
        basis.start_from(basis.deflect(basis.times(start)))
        basis.grow_to(3 * _MODES)
        if len(chosen := np.flatnonzero(basis.omegas > 0)[:_MODES]):
            omegas, shapes = basis.omegas[chosen], basis.shapes[chosen]
            self.time = 2 * self.ratio / omegas.max()
            self._weights = (2 * self.ratio / omegas - self.time) / omegas**2
            wrenches = basis.wrenches_of(basis.strains_of(shapes)).reshape(len(chosen), -1)
            ends = shapes.reshape(len(chosen), -1, 6)[:, system.tied].reshape(len(chosen), -1, 12)
            pulls = self.springs * np.sum(system.tangent.hold_rows * ends, axis=2)
            self._modes = np.hstack([wrenches, pulls])

    def forces(self, strains: Array, rates: Array, speeds: Array) -> tuple[Array, Array]:
        """The elements' whole wrenches; and what damping adds to the holds' reactions, as they
        stretch at these `speeds`."""
        wrenches = np.einsum("eij,ej->ei", self._stiffness, strains + self.time * rates)
        if not self.time:
            return wrenches, 0 * speeds
        modal = (self._weights * (self._modes @ np.append(rates, speeds))) @ self._modes
        dashes = self.time * self.springs * speeds + modal[rates.size :]
        return wrenches + modal[: rates.size].reshape(-1, 6), -dashes

    def on_nodes(self, shape: Shape, tied: Indices, hold_rows: Array, pace: float) -> Array:
        """(modes, nodes, 6): the modal part of a stage's matrix is the sum of their squares."""
        mesh, modes = shape.mesh, self._modes * np.sqrt(self._weights.clip(0) * pace)[:, None]
        loads, count = np.zeros((len(modes), len(mesh.origins), 6)), 6 * mesh.wires
        for mode, load in zip(modes, loads, strict=True):
            shape.less_wrenches(load, -mode[:count].reshape(-1, 6))
            sparse.add_forces(tied, hold_rows, mode[count:], load)
        return loads


def with_squares(solve: Callable[[Array], Array], loads: Array | None) -> Callable[[Array], Array]:
    """A solver for a matrix with the squares of those `loads` added, by Woodbury's formula."""
    if loads is None:
        return solve
    images = woodbury_images(solve, loads, rows := loads.reshape(len(loads), -1))

    def solved(right: Array) -> Array:
        motion = solve(right)
        return np.asarray(motion - (rows @ motion.ravel() @ images).reshape(motion.shape))

    return solved
