"""What acts on the rigid bodies in one step: loads, supports, joints and masses."""

import numpy as np

from rodfem.analysis.fields import rotated
from rodfem.case.schema import STILL, Loading, PointLoad
from rodfem.geometry.segments import ZERO
from rodfem.kernels import junctions as j
from rodfem.kernels.jit import Array
from rodfem.kernels.shooting import ROTATION, STATE
from rodfem.kernels.vectors import cross, dot, norm, unit
from rodfem.model.loads import has_spread_load, point_loads
from rodfem.model.model import Model
from rodfem.model.restraints import INDEPENDENT, Restraints, build_restraints

_NO_PIECES = (np.zeros((2, 0), np.int64), np.zeros((2, 0, 3)), np.zeros((2, 0, STATE)))


class Bodies:
    """A load factor of 0 gives the loading `before`, and 1 gives `loading`."""

    def __init__(
        self, model: Model, before: Loading, loading: Loading, restraints: Restraints | None = None
    ) -> None:
        model.require_one_design()
        self.model, self.restraints = model, restraints or build_restraints(model)
        self.before, self.loading, self.change = before, loading, loading.less(before)
        loads = [
            [*self._on(x.at), *x.force, *x.moment, x.follow, rises]
            for rises, acting in enumerate((before, self.change))
            for x in point_loads(model, acting)
            if any(x.force + x.moment)
        ]
        self.loads = np.array(loads, dtype=float).reshape(-1, j.RISES + 1)
        holds = [self._hold(*hold) for hold in self.restraints.holds]
        self.holds = np.array(holds, dtype=float).reshape(-1, j.MOVE_RATE + 6)
        owners = np.array([number for number, _ in self.restraints.holds], dtype=int)
        self._in_totals = (6 * owners[:, None] + np.arange(6)).ravel()
        self.is_spread = has_spread_load(before) or has_spread_load(loading)
        spread = before.spread_loads + loading.spread_loads
        points = before.point_loads + loading.point_loads
        self.spread_follows = any(x.follow and any(x.per_length) for x in spread)
        self.follows = self.spread_follows or any(x.follow and any(x.force) for x in points)
        self.conservative = not self.follows and all(map(self._has_a_potential, points))

    def _on(self, name: str) -> tuple[float, ...]:
        return self.model.body_at(name), *self.model.lever_to(self.model.node_of[name])

    def _hold(self, number: int, motion: int) -> tuple[float, ...]:
        """A row as kernels/junctions.py has it."""
        constraint = self.model.constraints[number]
        base = (-1, *ZERO) if constraint.base is None else self._on(constraint.base)
        moves = (
            constraint.to_global(x.moves.get(number, STILL)) for x in (self.before, self.change)
        )
        compliance = 0.0 if motion in constraint.held else 1 / constraint.springs[motion]
        kind = (motion // 3, *constraint.axes[motion % 3], compliance)
        return *self._on(constraint.at), *base, *kind, *next(moves), *next(moves)

    def _has_a_potential(self, load: PointLoad) -> bool:
        """A moment has none where it can do work round a closed path of two free rotations."""
        if not any(load.moment):
            return True
        body = self.model.body_at(load.at)
        supports = (x for x in self.model.supports if self.model.body_at(x.at) == body)
        held = [x.axes[motion % 3] for x in supports for motion in x.held if motion // 3]
        if any(norm(cross(held[0], axis)) > INDEPENDENT for axis in held):
            return True
        return bool(held) and abs(dot(held[0], unit(load.moment))) <= INDEPENDENT

    def body_masses(self, bodies: Array) -> Array:
        """(bodies, 6, 6), about each body's origin."""
        masses = np.zeros((len(bodies), 6, 6))
        for at, mass, inertia in self.model.masses:
            body, *lever = self._on(at)
            rotation = bodies[int(body), ROTATION:]
            carrier = np.hstack(
                [np.eye(3), np.cross(np.eye(3), rotated(rotation, np.array(lever))).T]
            )
            axes = rotated(rotation, np.eye(3))
            masses[int(body)] += mass * carrier.T @ carrier
            masses[int(body), 3:, 3:] += axes.T * inertia @ axes
        return masses

    def balance_of(self, bodies: Array, reactions: Array, factor: float) -> tuple[Array, ...]:
        """As `junctions.balance`, of the loads and holds alone, and so without the levers."""
        return j.balance(bodies, *_NO_PIECES, self.loads, self.holds, reactions, factor, 1.0)[1:]

    def totals(self, rows: Array, forces: Array) -> Array:
        """(constraints, 6): the reactions, from the holds' `rows` and `forces`."""
        wrenches, count = (forces[:, None] * rows[:, -1]).ravel(), len(self.model.constraints)
        return np.bincount(self._in_totals, wrenches, 6 * count).reshape(count, 6).astype(float)
