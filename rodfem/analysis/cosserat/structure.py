"""What holds the exact rods together: bodies, loads and restraints, and a state of them all."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rodfem.analysis.condensation import Plan
from rodfem.analysis.cosserat.bodies import Bodies
from rodfem.analysis.cosserat.mesh import Mesh, first_mesh
from rodfem.case.schema import Loading
from rodfem.kernels import junctions as j
from rodfem.kernels import shooting as k
from rodfem.kernels import stepping
from rodfem.kernels.collocation import END, SPREAD, STAGES, START
from rodfem.kernels.jit import Array, Indices
from rodfem.kernels.network import COMPLIANCE
from rodfem.model.model import Model

_NOT_SPREAD = np.zeros((1, STAGES, SPREAD))
_UNEQUAL = np.array([1.3, 1.7, 1.1, 1.9, 1.5, 2.3])  # so no symmetry of the model repeats a pole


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
        first = k.CHANGE * len(self.starts)
        second = first + 6 * len(self.bodies)
        change = np.empty(second + len(self.reactions) + 1)
        stepping.put_changes(self.starts, other.starts, change)
        stepping.put_changes(self.bodies, other.bodies, change[first:])
        change[second:-1], change[-1] = other.reactions - self.reactions, other.factor - self.factor
        return change


class Balance(NamedTuple):
    """As `junctions.balance` gives it, but with the gaps of the restraints."""

    levers: Array
    stiffness: Array
    right: Array
    gaps: Array
    rows: Array
    held: Array


class Structure(Bodies):
    """For one step."""

    def __init__(self, model: Model, before: Loading, loading: Loading) -> None:
        super().__init__(model, before, loading)
        nodes = np.array(model.piece_nodes).T.copy()
        self.piece_bodies: Indices = np.array(model.body_of)[nodes]
        self.piece_levers = (
            np.array(model.positions)[nodes] - np.array(model.origins)[self.piece_bodies]
        )
        self._spreads: dict[Mesh, tuple[Array, Array]] = {}
        self.mesh = first_mesh(model)
        # A force beyond this would more than double the length of any of the rods.
        self.strongest = max(
            4 * x.part.material.E * x.section.largest(0) * x.section.largest(1) for x in model.rods
        )
        self.spring, self.scales = self._units()

    @cached_property
    def plan(self) -> Plan:
        return Plan(self.piece_bodies.T, len(self.model.origins), self.restraints.bodies)

    def spreads(self, mesh: Mesh) -> tuple[Array, Array]:
        """What is spread on its stages before this step, and what the step adds."""
        if not self.is_spread:
            return _NOT_SPREAD, _NOT_SPREAD
        if mesh not in self._spreads:
            self._spreads[mesh] = mesh.spread(self.before), mesh.spread(self.change)
        return self._spreads[mesh]

    def spread_at(self, mesh: Mesh, factor: float) -> Array:
        before, change = self.spreads(mesh)
        return before + factor * change if self.is_spread else before

    def severity(
        self,
        point: State,
        stress: float = 1.0,
        omega_squared: float = 0.0,
        dead: State | None = None,
    ) -> Array:
        """Of each element. `stress` scales the forces, or what they have gained since `dead`."""
        wrenches = stress * point.starts[:, k.FORCE :]
        if dead is not None:
            wrenches += (1 - stress) * self.on_mesh(dead, point.mesh).starts[:, k.FORCE :]
        spread = self.spread_at(point.mesh, stress * point.factor)
        softening = point.mesh.softening(point.starts[:, k.ROTATION : k.FORCE], wrenches[:, :3])
        return point.mesh.severity(wrenches, spread, omega_squared) * softening

    def _units(self) -> tuple[Array, Array]:
        """The sweep's spring, and a unit for each unknown of the junctions."""
        mesh, size, restraints = self.mesh, self.model.size, self.restraints
        logarithms = np.log(np.add.reduceat(mesh.compliances, mesh.firsts[:-1]))
        root, pieces = math.exp(0.5 * logarithms.sum() / len(logarithms)), len(logarithms)
        motion = np.array([root * size] * 3 + [root] * 3)
        units = np.empty((pieces + len(self.model.origins), 6))
        units[:pieces], units[pieces:] = 1 / motion, motion
        rows = np.abs(restraints.rows[0, :, :COMPLIANCE]).reshape(-1, 2, 6)
        reach, largest = (rows * motion).max(axis=(1, 2)).tolist(), [0.0] * restraints.unknowns
        for unknown, hold, weight in restraints.shares.tolist():
            largest[int(unknown)] = max(largest[int(unknown)], abs(weight) * reach[int(hold)])
        spring = _UNEQUAL * (root / motion) ** 2 / mesh.compliances.sum()
        return spring, np.append(units, 1 / np.array(largest))

    def at_rest(self, mesh: Mesh | None = None) -> State:
        mesh, count = mesh or self.mesh, len(self.model.origins)
        starts, bodies = np.zeros((len(mesh), k.STATE)), np.zeros((count, k.FORCE))
        starts[:, k.ROTATION] = bodies[:, k.ROTATION] = 1.0
        return State(
            mesh, starts, bodies, np.zeros(self.restraints.unknowns), 0.0, np.zeros((count, 3))
        )

    def moved(self, point: State, change: Array) -> State:
        starts, bodies, spins = stepping.moved(
            point.starts, point.bodies, point.spins, change, point.mesh.firsts, self.piece_bodies,
            self.piece_levers,
        )  # fmt: skip
        reactions = point.reactions + change[-1 - len(point.reactions) : -1]
        return State(point.mesh, starts, bodies, reactions, point.factor + float(change[-1]), spins)

    def states(self, point: State, tolerance: float = 1e-13) -> Array:
        """(elements, ROWS, STATE); not finite if the elements are too long for these forces."""
        return self._shoot(point, point.mesh, point.mesh.singly, tolerance)

    def halved_states(self, point: State) -> Array:
        return self._shoot(point, point.mesh.halved, 2 * point.mesh.singly, 1e-13)

    def _shoot(self, point: State, mesh: Mesh, parts: Indices, tolerance: float) -> Array:
        states, settled = k.shoot(
            mesh.stages,
            point.starts,
            parts,
            self.spread_at(mesh, point.factor),
            self.is_spread,
            tolerance,
        )
        return states if settled else np.full_like(states, np.nan)

    def refined(self, point: State, parts: Indices | None = None) -> State:
        """The same state on a finer mesh; by default, the halved one."""
        return self.on_mesh(point, point.mesh.halved if parts is None else point.mesh.split(parts))

    def on_mesh(self, point: State, mesh: Mesh) -> State:
        if mesh is point.mesh:
            return point
        states = self._shoot(point, mesh, point.mesh.parts_in(mesh), 1e-13)
        return point._replace(mesh=mesh, starts=states[:, START].copy())

    def gaps(self, point: State, ends: Array, cases: int = 1) -> Array:
        """(cases, elements, CHANGE). The first is how far each element's end misses what comes
        next, and any others are nil."""
        gaps = np.zeros((cases, len(ends), k.CHANGE))
        stepping.put_gaps(
            point.starts, point.bodies, ends, point.mesh.firsts, self.piece_bodies,
            self.piece_levers, gaps[0],
        )  # fmt: skip
        return gaps

    def balance(self, point: State, ends: Array, stress: float = 1.0) -> Balance:
        at_ends = np.empty((2, len(point.mesh.lasts), k.STATE))
        point.starts.take(point.mesh.firsts[:-1], 0, at_ends[0], "clip")
        ends.take(point.mesh.lasts, 0, at_ends[1], "clip")
        reactions = self.restraints.of_holds(point.reactions[None])[0]
        levers, stiffness, right, gaps, rows, held = j.balance(
            point.bodies, self.piece_bodies, self.piece_levers, at_ends, self.loads, self.holds,
            np.ascontiguousarray(reactions), point.factor, stress,
        )  # fmt: skip
        return Balance(levers, stiffness, right, self.restraints.of_restraints(gaps), rows, held)


def ends_of(states: Array) -> Array:
    return states[:, END].copy()
