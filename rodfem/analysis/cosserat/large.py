"""What the free rod and contact share: bodies that have turned far, and states at stations."""

from functools import cached_property

import numpy as np

from rodfem.analysis.cosserat.bodies import Bodies
from rodfem.analysis.fields import Field, crossed, rotated
from rodfem.analysis.state import Deformation
from rodfem.kernels import fields as f
from rodfem.kernels import quaternions as q
from rodfem.kernels import shooting as k
from rodfem.kernels.jit import Array
from rodfem.kernels.vectors import Vector, add
from rodfem.model.rods import Rod


def put_wrench(stations: Array, force: Array, moment: Array) -> None:
    axes = stations[:, f.TANGENT : f.CURVATURE].reshape(-1, 3, 3)
    for first, vector in ((f.FORCE, force), (f.MOMENT, moment)):
        stations[:, first : first + 3] = np.einsum("sij,sj->si", axes, vector)


def put_change(stations: Array, change: Array) -> None:
    """Stations of a deformed shape get a small change in place of their motion and wrench."""
    axes, angle = stations[:, f.TANGENT : f.CURVATURE].reshape(-1, 3, 3), change[:, 3:6]
    force, moment = change[:, k.D_FORCE : k.D_MOMENT], change[:, k.D_MOMENT :]
    if (carried := stations[:, f.FORCE : f.DISPLACEMENT].reshape(-1, 2, 3) @ axes).any():
        force = force + np.cross(carried[:, 0], angle)
        moment = moment + np.cross(carried[:, 1], angle) / 2
    put_wrench(stations, force, moment)
    stations[:, f.DISPLACEMENT : f.ARC_LENGTH] = change[:, :6]


def put_state(rod: Rod, stations: Array, states: Array, spins: Array | None) -> Field:
    """Unloaded stations get the `states` of kernels/shooting.py; and with `spins`, a rotation."""
    rotation = k.put_states(stations, np.ascontiguousarray(states), bool(rod.record["wagner"][0]))
    if spins is not None:
        stations[:, f.ROTATION : f.ARC_LENGTH] = k.rotation_vectors(
            rotation, np.ascontiguousarray(spins)
        )
    return Field(rod, stations, rotations=rotation)


def normalised(fields: list[Field]) -> list[Field]:
    """Of a small change, scaled in place so that its largest motion is 1 mm."""
    largest = max(
        np.linalg.norm(field.vectors(first), axis=1).max() * size
        for field in fields
        for first, size in ((f.DISPLACEMENT, 1), (f.ROTATION, field.rod.section.thickness / 2))
    )
    for field in fields:
        field.stations[:, f.FORCE : f.ARC_LENGTH] /= max(largest, 1e-300)
    return fields


class LargeDeformation(Deformation):
    """One whose `bodies` may have turned far; `spins` count their whole turns."""

    def __init__(self, step: Bodies, bodies: Array, spins: Array, error: float) -> None:
        self.structure, self.bodies, self._error = step, bodies, error
        self.model, self.restraints, self.loading = step.model, step.restraints, step.loading
        self._spins = spins

    @cached_property
    def _rotations(self) -> Array:
        return k.rotation_vectors(self.bodies[:, k.ROTATION :].copy(), self._spins.copy())

    @property
    def error(self) -> float:
        return self._error + max(rod.error for rod in self.model.rods)

    def displacement(self, node: int) -> Vector:
        x, y, z, w, a, b, c = self.bodies[self.model.body_of[node]].tolist()
        return add((x, y, z), q.displacement_of((w, (a, b, c)), self.model.lever_to(node)))

    def motion(self, node: int) -> list[float]:
        return [*self.displacement(node), *self._rotations[self.model.body_of[node]].tolist()]

    def rotation_of(self, name: str) -> Array:
        """A quaternion."""
        return np.asarray(self.bodies[self.model.body_at(name), k.ROTATION :])

    def small_motion(self, node: int, motions: Array) -> Array:
        """At a node, from those of the bodies, (..., bodies, 6)."""
        body = self.model.body_of[node]
        motion = motions[..., body, :].copy()
        if any(lever := self.model.lever_to(node)):
            turned = rotated(self.bodies[body, k.ROTATION :], np.array(lever))
            motion[..., :3] += crossed(motion[..., 3:], turned)
        return motion
