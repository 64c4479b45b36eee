"""Whether a motion stays small, and no contact opens or closes."""

from collections.abc import Callable
from functools import partial

import numpy as np

from rodfem.analysis.contact.tangent import Shape, State
from rodfem.analysis.transient.basis import Basis
from rodfem.kernels import shooting as k
from rodfem.kernels import sparse
from rodfem.kernels.jit import Array

_MOST_ROTATION = 0.05  # radians
_MOST_STIFFENING = 0.01  # the share by which its own forces may change its stiffness
_BUCKLING_ROOM = 10.0
_SWITCHED = 0.02  # of the change in contact force, or of the motion


class Smallness:
    """The motion at each time is a blend of the `shapes`."""

    def __init__(self, basis: Basis, shapes: Array) -> None:
        self.basis, self.system, self.cause, self._shapes = basis, basis.system, "", shapes
        tangent, strains = self.system.tangent, basis.strains_of(shapes)
        self._openings = np.array(
            [sparse.stretches(tangent.nodes, tangent.rows, x) for x in shapes]
        )
        self.wrenches = basis.wrenches_of(strains).reshape(len(shapes), -1)
        self._energies = strains.reshape(len(shapes), -1) @ self.wrenches.T
        self._most, self._worst = -1.0, np.zeros(len(shapes))
        self._few = shapes[:, :: max(shapes.shape[1] // 20, 1)]
        self._few = np.concatenate([self._few, shapes[:, : self.system.bodies]], axis=1)
        self.farthest = self._pulling = self._change = self._overlap = 0.0

    def state(self, blend: Array, reactions: Array) -> State:
        start, tangent = self.system.state, self.system.tangent
        motion = np.tensordot(blend, self._shapes, 1)
        forces = tangent.forces - self.basis.springs * (blend @ self._openings)
        wrenches = start.wrenches + (blend @ self.wrenches).reshape(-1, 6)
        moved = (k.changed(start.nodes, motion), start.spins + motion[:, 3:], wrenches, reactions)
        return State(start.mesh, *moved, tangent.contacts[forces > 0], forces[forces > 0], 1.0)

    def later(self, blends: Array, reactions: Array, row: int) -> Callable[[], State]:
        return partial(self.state, blends[row].copy(), reactions[row].copy())

    def see(self, blend: Array) -> Array:
        """Returns the contact forces."""
        tangent, energies = (
            self.system.tangent,
            np.einsum("ts,ts->t", blend @ self._energies, blend),
        )
        if energies.max() > self._most:
            self._most, self._worst = energies.max(), blend[energies.argmax()]
        motions = np.abs(blend @ self._few.reshape(len(self._few), -1)).max(axis=0).reshape(-1, 6)
        self.farthest = max(self.farthest, motions[:, :3].max())
        if motions[:, 3:].max() > _MOST_ROTATION:
            self.cause = self.cause or "rotation"
        openings = blend @ self._openings
        forces = tangent.forces - self.basis.springs * openings
        if len(tangent.gaps):
            gaps = np.where(tangent.forces > 0, 0.0, tangent.gaps + openings)
            self._overlap = max(self._overlap, -gaps.min())
            self._pulling = max(self._pulling, -forces.clip(None, 0).sum(axis=1).min())
            self._change = max(self._change, np.abs(forces - tangent.forces).sum(axis=1).max())
        return forces

    def verdict(self) -> str:
        """At the state of most strain, the exact rod shows what small motion leaves out."""
        basis, system, tangent = self.basis, self.system, self.system.tangent
        motion = np.tensordot(self._worst, self._shapes, 1)
        is_touching = self._overlap > _SWITCHED * min(self.farthest, system.mesh.thickness)
        if system.model.analysis.contact:
            is_touching |= min(tangent.near(motion)[1], tangent.near(-motion)[1]) < 1
        if self.cause or is_touching or self._pulling > _SWITCHED * self._change:
            return self.cause or "contact"
        if self._most <= 0:
            return ""
        first = tangent.strains_of(motion)
        moved = Shape(system.step, self.state(self._worst, system.state.reactions))
        second = moved.strains - tangent.strains - first
        relief = tangent.less_wrenches(np.zeros(motion.shape), tangent.wrenches_of(second))
        wrenches = tangent.wrenches_of(
            first + second + tangent.strains_of(basis.equations.motion(relief))
        )
        if abs(2 * np.vdot(wrenches, second)) > _MOST_STIFFENING * self._most:
            return "stiffening"
        linear = (
            tangent.wrenches_of(first)
            * _BUCKLING_ROOM
            * (not basis.shift or bool(len(tangent.gaps)))
        )
        may_buckle = any(
            basis.factored(system.state.wrenches + x).negatives for x in (linear, -linear)
        )
        return "stiffening" * may_buckle
