"""One stage of the implicit integrator: Newton's method on the exact rod, with its inertia."""

import math
from functools import partial
from typing import NamedTuple

import numpy as np

from rodfem.analysis.contact.complementarity import Complementarity, Equations, Scales
from rodfem.analysis.contact.surfaces import obstacle_axes
from rodfem.analysis.contact.tangent import Shape, State, Tangent
from rodfem.analysis.transient.basis import Basis
from rodfem.analysis.transient.damping import Damping, with_squares
from rodfem.kernels import junctions as j
from rodfem.kernels import sparse
from rodfem.kernels.contact import elements as e
from rodfem.kernels.contact import motion as m
from rodfem.kernels.contact.equilibrium import FIRM, add_holds, strained
from rodfem.kernels.contact.forces import add_contacts
from rodfem.kernels.jit import Array, Indices

_MOST_ITERATIONS, _COUPLED = 8, 100
_FAINT = 1e-6  # of the usual foundation, for what has no mass and is not held
_RESTING = 1e-6  # of a force that would bend the wire far
_CONTACT_ACCURACY = 1e-4
_LEAST_LAG = 0.003  # the share of a correction that the next is taken to be, at least


class Values(NamedTuple):
    """What is integrated, as views of one flat array."""

    nodes: Array  # (2, nodes, 6): the motion since the time step began, and the momenta
    strains: Array
    strikers: Array  # (2, impacts): each one's travel and speed


class Stage(NamedTuple):
    state: State
    flat: Array
    velocities: Array
    power: Array  # of the loads and the supports, and of the damping
    reactions: Array  # (holds, 6)
    blows: Array  # the force of each impact


class _Touching(Tangent):
    """Its contacts, with one more for each impact; and the loads of a stage."""

    given: Array

    def loads(self) -> Array:
        return self.given


class Stages:
    def __init__(self, basis: Basis) -> None:
        system = self.system = basis.system
        self.mesh, self.model, self.damping = system.mesh, system.model, Damping(basis)
        impacts, count = self.model.dynamics.impacts, 12 * len(system.masses)
        self.is_touching = bool(self.model.analysis.contact or impacts)
        self._ends = count, count + 6 * self.mesh.wires
        self.striker_masses = np.array([x.mass for x in impacts])
        self.speeds = np.array([math.hypot(*x.velocity) for x in impacts])
        self._ways = np.reshape([x.way(self.model.loading.gravity) for x in impacts], (-1, 3))
        self._gaps = np.array([x.gap for x in impacts]) - self._struck(system.state.nodes)[0]
        # A blow flattens the wire over about its own thickness.
        self.blow_compliance = 1 / (
            self.mesh.thickness * min(x.material.E for x in self.model.parts.values())
        )
        holds, masses = system.step.holds, system.masses
        self._is_rotary = holds[:, j.IS_ROTARY].astype(int)
        self._heaviest = np.array([masses[:, m.MASS].max(), masses[:, m.INERTIA :].max()])
        self.units = np.repeat([1.0, 0.1 * self.model.size], 3) / math.sqrt(len(masses))
        self.scales, self._offset = Scales(1e-9 * self.model.size, 0.0, 0.0), self._imbalance()
        self.iterations = 0
        # The modal damping is left out of the matrix, until Newton's method is slow without it.
        self._coupled_until = -1

    def _imbalance(self) -> Array:
        """What the lumped loads leave out of balance in the state at time zero."""
        system, state, tangent = self.system, self.system.state, self.system.tangent
        loads = m.applied(
            state.nodes,
            *system.acting(np.eye(len(system.steps))[0]),
            state.reactions,
            system.bodies,
        )[0]
        tangent.less_wrenches(loads, state.wrenches)
        sparse.add_forces(tangent.nodes, tangent.rows, tangent.forces, loads)
        # A plate with no mass would float wherever nothing presses on it.
        faint = _RESTING / (self.mesh.cuts.compliances.sum() * self.model.size)
        for obstacle, body in zip(
            self.model.obstacles.values(), self.mesh.links[self.mesh.wires :, 0], strict=True
        ):
            if obstacle.shape == "plane" and not system.masses[body, m.MASS]:
                loads[body, :3] -= faint * obstacle_axes(obstacle)[2]
        return np.asarray(loads - system.let_go)

    def values(self, flat: Array) -> Values:
        nodes, strains = self._ends
        return Values(
            flat[:nodes].reshape(2, -1, 6),
            flat[nodes:strains].reshape(-1, 6),
            flat[strains:].reshape(2, -1),
        )

    def _struck(self, nodes: Array) -> tuple[Array, Indices, Array]:
        """For each impact: its point's travel along it, and its nodes and row as a contact's."""
        count = len(self._ways)
        travels, bodies, rows = (
            np.zeros(count),
            np.zeros((count, 4), np.int64),
            np.zeros((count, 24)),
        )
        for i, (impact, way) in enumerate(
            zip(self.model.dynamics.impacts, self._ways, strict=True)
        ):
            body, lever = self.system.lever_to(impact.at, nodes)
            travels[i], bodies[i] = way @ (nodes[body, :3] + lever), body
            rows[i, :6] = *way, *np.cross(lever, way)
        return travels, bodies, rows

    def size_of(self, motion: Array) -> float:
        return math.sqrt(float(np.square(motion * self.units).sum()))

    def solve(
        self,
        start: State,
        last: Stage,
        shares: Array,
        flat: Array,
        guess: Array,
        pace: float,
        allowed: float,
    ) -> Stage | None:
        """`flat` is the known part of each value; `guess` is of the motion from the `start`."""
        system, mesh, known, damping = self.system, self.mesh, self.values(flat), self.damping
        acting, state, blows = system.acting(shares), last.state, last.blows
        firm = FIRM * (mesh.stiffest * (1 + damping.time * pace) + self._heaviest * pace**2)
        hold_rates = 1 / (acting[2][:, j.COMPLIANCE] + 1 / firm[self._is_rotary])
        steps, moves = guess.copy(), (known.nodes, pace, system.masses)
        nodes, moving = m.corrected(0 * steps, start.nodes, steps, *moves)
        falls = self._ways @ (shares @ system.gravities)
        reach = known.strikers[0] + (known.strikers[1] + falls / pace) / pace
        turned = 0.0
        for iteration in range(_MOST_ITERATIONS):
            self.iterations += 1
            state = state._replace(nodes=nodes)
            shape = _Touching(system.step, state) if self.is_touching else Shape(system.step, state)
            outer, stiffness, gaps, rows, held = m.applied(
                nodes, *acting, state.reactions, system.bodies
            )
            outer -= self._offset
            hold_rows = rows[:, :2].reshape(-1, 12).copy()
            rates = (shape.strains - known.strains) * pace
            wrenches, dashes = damping.forces(
                shape.strains, rates, self._along(hold_rows, moving[0])
            )
            loads = m.unbalanced(
                outer, system.masses, nodes, steps, known.nodes, pace, system.tied, rows, gaps,
                hold_rates,
            )  # fmt: skip
            shape.less_wrenches(loads, wrenches)
            sparse.add_forces(system.tied, hold_rows, dashes, loads)
            if iteration > 2 and damping.time:
                self._coupled_until = self.iterations + _COUPLED
            if self.is_touching or not iteration or turned > 0.01 or iteration > 2:
                is_coupled = self.iterations < self._coupled_until
                self._modal = (
                    damping.on_nodes(shape, system.tied, hold_rows, pace) if is_coupled else None
                )
                blocks = self._blocks(shape, pace)
                m.add_inertia(self._pattern, blocks, system.masses, nodes, pace**2)
                springs = hold_rates + damping.time * pace * damping.springs
                add_holds(self._pattern, blocks, stiffness, system.tied, rows, held, springs)
                if not self.is_touching:
                    sparse.factor(self._pattern, blocks, len(nodes))
                    self.respond = with_squares(
                        partial(sparse.substitute, self._pattern, blocks), self._modal
                    )
            if isinstance(shape, _Touching):
                if (found := self._with_contacts(shape, blocks, loads, blows, reach, pace)) is None:
                    return None
                motion, forces = found
                forces, blows = np.split(forces, [len(shape.contacts)])
                state = state._replace(
                    contacts=shape.contacts[forces > 0], forces=forces[forces > 0]
                )
            else:
                motion = self.respond(loads)
            self.poses = shape.poses
            strains = strained(mesh.links, shape.poses, motion, shape.strains)
            pulls = -hold_rates * (gaps[:, 0] + self._along(hold_rows, motion))
            nodes, moving = m.corrected(motion, start.nodes, steps, *moves)
            rates, stretching = (strains - known.strains) * pace, self._along(hold_rows, moving[0])
            wrenches, dashes = damping.forces(strains, rates, stretching)
            state = state._replace(wrenches=wrenches, reactions=state.reactions + pulls)
            turned = np.abs(motion[:, 3:]).max()
            if not turned < 1:
                return None
            if (turned + damping.ratio + _LEAST_LAG) * self.size_of(motion) < allowed:
                break
        else:
            return None
        speeds = known.strikers[1] + (falls - blows / self.striker_masses) / pace
        elastic = np.einsum("eij,ej->ei", mesh.stiffness, strains) if damping.time else wrenches
        power = (
            np.vdot(outer, moving[0]) + pulls @ stretching + self.striker_masses @ (falls * speeds)
        )
        powers = np.array([power, np.vdot(wrenches - elastic, rates) - dashes @ stretching])
        strikers = (known.strikers[0] + speeds / pace, speeds)
        flat = np.concatenate([steps.ravel(), moving[1].ravel(), strains.ravel(), *strikers])
        state = state._replace(nodes=nodes, spins=start.spins + steps[:, 3:], wrenches=elastic)
        reactions = rows[:, 2] * (state.reactions + dashes)[:, None]
        return Stage(state, flat, moving[0], powers, reactions, blows)

    def _along(self, hold_rows: Array, motion: Array) -> Array:
        return np.asarray(
            np.einsum("hi,hi->h", hold_rows, motion[self.system.tied].reshape(-1, 12))
        )

    def _blocks(self, shape: Shape, pace: float) -> Array:
        """Of the elements and the contacts. Damping stiffens the material, but not the stress."""
        mesh, wrenches, viscous = self.mesh, shape.state.wrenches, 1 + self.damping.time * pace
        self._pattern = self.system.tangent.pattern
        if isinstance(shape, Tangent):
            self._pattern, wrenches = shape.pattern, wrenches - shape.on_strains[: mesh.wires]
        blocks = np.zeros((len(self._pattern.rows), 36))
        e.add_elements(
            self._pattern, blocks, mesh.elements, mesh.links, shape.poses, wrenches / viscous
        )
        if viscous > 1:
            blocks *= viscous
        if isinstance(shape, Tangent):
            add_contacts(
                self._pattern,
                blocks,
                mesh.elements,
                shape.poses,
                shape.contacts,
                shape.nodes,
                shape.forces,
            )
        return blocks

    def _with_contacts(
        self,
        tangent: _Touching,
        blocks: Array,
        loads: Array,
        blows: Array,
        reach: Array,
        pace: float,
    ) -> tuple[Array, Array] | None:
        """A striking mass is one more contact, which its own inertia makes soft."""
        tangent.given, self.tangent = loads, tangent
        if len(blows):
            travels, bodies, rows = self._struck(tangent.state.nodes)
            tangent.nodes, tangent.rows = (
                np.vstack([tangent.nodes, bodies]),
                np.vstack([tangent.rows, rows]),
            )
            tangent.gaps = np.append(tangent.gaps, self._gaps + travels - reach)
            yielding = self.blow_compliance + 1 / (self.striker_masses * pace**2)
            tangent.compliances, tangent.forces = (
                np.append(tangent.compliances, yielding),
                np.append(tangent.forces, blows),
            )
        equations = Equations(tangent, (blocks, np.zeros((0, 6, 6))), _FAINT)
        if self._modal is not None:
            equations.add_products(self._modal, self._modal)
        found = Complementarity(equations, self.scales, _CONTACT_ACCURACY).solve()
        self.respond = equations.motion
        return found and (found.motion, found.forces)
