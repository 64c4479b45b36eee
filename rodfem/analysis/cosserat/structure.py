"""What holds the exact rods together: bodies, loads and restraints, and a state of them all."""

import math
from typing import NamedTuple

import numpy as np

from rodfem.analysis.cosserat.mesh import Mesh, first_mesh
from rodfem.analysis.fields import rotated
from rodfem.geometry.segments import ZERO
from rodfem.kernels import junctions as j
from rodfem.kernels import shooting as k
from rodfem.kernels.collocation import END, START
from rodfem.kernels.jit import Array, Indices
from rodfem.kernels.network import COMPLIANCE
from rodfem.model.loads import has_spread_load, point_loads
from rodfem.model.model import Model
from rodfem.model.restraints import build_restraints


class State(NamedTuple):
    """A state, in equilibrium or not. A change of it is one flat array: each element's 12 numbers,
    each body's 6, the reactions, and the load factor."""

    mesh: Mesh
    starts: Array  # (elements, STATE)
    bodies: Array  # (bodies, 7)
    reactions: Array  # of the restraints
    factor: float
    spins: Array  # (bodies, 3): the sum of all small turns so far, which counts whole turns

    def parts_of(self, change: Array) -> tuple[Array, Array, Array]:
        """Views of a change, or of a stack of them: elements, bodies and reactions."""
        first, lead = k.CHANGE * len(self.starts), change.shape[:-1]
        second = first + 6 * len(self.bodies)
        return (
            change[..., :first].reshape(*lead, -1, k.CHANGE),
            change[..., first:second].reshape(*lead, -1, 6),
            change[..., second:-1],
        )

    def change_to(self, other: "State") -> Array:
        bodies = k.changes_between(self.bodies, other.bodies)
        elements = k.changes_between(self.starts, other.starts)
        rest = (other.reactions - self.reactions, [other.factor - self.factor])
        return np.concatenate([elements.ravel(), bodies.ravel(), *rest])


class Structure:
    def __init__(self, model: Model) -> None:
        model.require_one_design()
        self.model, self.restraints, loading = model, build_restraints(model), model.loading
        nodes = np.array(model.piece_nodes).T.copy()
        self.piece_bodies: Indices = np.array(model.body_of)[nodes]
        self.piece_levers = (
            np.array(model.positions)[nodes] - np.array(model.origins)[self.piece_bodies]
        )
        self.loads = np.array(
            [[*self._on(x.at), *x.force, *x.moment, x.follow] for x in point_loads(model, loading)],
            dtype=float,
        ).reshape(-1, j.FOLLOWS + 1)
        self.holds = np.zeros((len(self.restraints.holds), j.COMPLIANCE + 1))
        self.shares = self.restraints.shares
        for row, (number, motion) in zip(self.holds, self.restraints.holds, strict=True):
            move = loading.moves.get(number, ZERO + ZERO)
            row[: j.COMPLIANCE] = (
                *self._on(model.constraints[number].at),
                motion,
                move[motion],
                *move[3:],
            )
        self.holds[:, j.COMPLIANCE] = self.restraints.rows[0, :, COMPLIANCE]
        self.spread = has_spread_load(loading)
        self.spread_follows = any(x.follow and any(x.per_length) for x in loading.spread_loads)
        self.follows = self.spread_follows or any(
            x.follow and any(x.force) for x in loading.point_loads
        )
        self.conservative = not self.follows and self._moments_have_a_potential()
        self.mesh = first_mesh(model)
        # A force beyond this would more than double the length of any of the rods.
        self.strongest = max(
            4 * x.part.material.E * x.section.largest(0) * x.section.largest(1) for x in model.rods
        )
        self.spring, self.scales = self._units()

    def _on(self, name: str) -> tuple[float, ...]:
        return self.model.body_at(name), *self.model.lever_to(self.model.node_of[name])

    def _moments_have_a_potential(self) -> bool:
        """They have none where they can do work round a closed path of two free rotations."""
        model, held = self.model, {}  # type: ignore[var-annotated]
        for support in model.supports:
            held.setdefault(model.body_at(support.at), set()).update(
                x - 3 for x in support.held if x > 2
            )
        for load in (load for load in model.loading.point_loads if any(load.moment)):
            axes = held.get(model.body_at(load.at), set())
            if not axes or (len(axes) == 1 and load.moment[min(axes)]):
                return False
        return True

    def _units(self) -> tuple[Array, Array]:
        """The sweep's spring, and a unit for each unknown of the junctions."""
        mesh, size = self.mesh, self.model.size
        root = math.exp(0.5 * np.log(np.add.reduceat(mesh.compliances, mesh.firsts[:-1])).mean())
        motion = root * np.repeat([size, 1.0], 3)
        largest, (unknowns, holds, weights) = np.zeros(self.restraints.unknowns), self.shares.T
        reach = (np.abs(self.restraints.rows[0, :, :COMPLIANCE]) * motion).max(axis=1, initial=0)
        np.maximum.at(largest, unknowns.astype(int), np.abs(weights) * reach[holds.astype(int)])
        scales = [np.tile(1 / motion, len(mesh.lasts)), np.tile(motion, len(self.model.origins))]
        # Unequal, so that no symmetry of the model repeats a pole.
        spring = (
            np.array([1.3, 1.7, 1.1, 1.9, 1.5, 2.3]) * (root / motion) ** 2 / mesh.compliances.sum()
        )
        return spring, np.concatenate([*scales, 1 / largest])

    def at_rest(self, mesh: Mesh | None = None) -> State:
        mesh, count = mesh or self.mesh, len(self.model.origins)
        starts, bodies = np.zeros((len(mesh), k.STATE)), np.zeros((count, k.FORCE))
        starts[:, k.ROTATION] = bodies[:, k.ROTATION] = 1.0
        return State(
            mesh, starts, bodies, np.zeros(self.restraints.unknowns), 0.0, np.zeros((count, 3))
        )

    def moved(self, point: State, change: Array) -> State:
        elements, bodies, reactions = point.parts_of(change)
        starts, placed = k.changed(point.starts, elements), k.changed(point.bodies, bodies)
        k.carried(placed, self.piece_bodies[0], self.piece_levers[0], starts, point.mesh.firsts)
        factor, spins = point.factor + float(change[-1]), point.spins + bodies[:, 3:]
        return State(point.mesh, starts, placed, point.reactions + reactions, factor, spins)

    def states(self, point: State, tolerance: float = 1e-13) -> Array:
        """(elements, ROWS, STATE); not finite if the elements are too long for these forces."""
        return self._shoot(point, point.mesh, point.mesh.singly, tolerance)

    def halved_states(self, point: State) -> Array:
        return self._shoot(point, point.mesh.halved, 2 * point.mesh.singly, 1e-13)

    def _shoot(self, point: State, mesh: Mesh, parts: Indices, tolerance: float) -> Array:
        states, settled = k.shoot(
            mesh.stages, point.starts, parts, point.factor, self.spread, tolerance
        )
        return states if settled else np.full_like(states, np.nan)

    def refined(self, point: State, parts: Indices | None = None) -> State:
        """The same state on a finer mesh; by default, the halved one."""
        mesh = point.mesh.halved if parts is None else point.mesh.split(parts)
        states = self._shoot(point, mesh, 2 * point.mesh.singly if parts is None else parts, 1e-13)
        return point._replace(mesh=mesh, starts=states[:, START].copy())

    def gaps(self, point: State, ends: Array) -> Array:
        """How far each element's end misses what comes next."""
        onward, lasts = np.empty_like(ends), point.mesh.lasts
        onward[:-1] = point.starts[1:]
        onward[lasts] = ends[lasts]
        k.carried(point.bodies, self.piece_bodies[1], self.piece_levers[1], onward, lasts)
        gaps = k.changes_between(onward, ends)
        gaps[lasts, k.D_FORCE :] = 0.0
        return gaps

    def body_masses(self, point: State) -> Array:
        """(bodies, 6, 6), about each body's origin."""
        masses = np.zeros((len(point.bodies), 6, 6))
        for mass in self.model.masses:
            body, *lever = self._on(mass.at)
            turned = rotated(point.bodies[int(body), k.ROTATION :], np.array(lever))
            carrier = np.hstack([np.eye(3), np.cross(np.eye(3), turned).T])
            masses[int(body)] += mass.mass * carrier.T @ carrier
        return masses

    def balance(self, point: State, ends: Array, stress: float = 1.0) -> tuple[Array, ...]:
        at_ends = np.array([point.starts[point.mesh.firsts[:-1]], ends[point.mesh.lasts]])
        return j.balance(
            *(point.bodies, self.piece_bodies, self.piece_levers, at_ends, self.loads),
            *(self.holds, self.shares, point.reactions, point.factor, stress),
        )

    def support_reactions(self, point: State, forces: Array) -> Array:
        """(constraints, 6), for the restraints' `forces` in the pose of `point`."""
        units = self.balance(point, point.starts)[-1]
        totals = np.zeros((len(self.model.constraints), 6))
        numbers = np.array([number for number, _ in self.restraints.holds], dtype=int)
        np.add.at(totals, numbers, self.restraints.of_holds(forces[None]).T * units)
        return totals


def ends_of(states: Array) -> Array:
    return states[:, END].copy()
