"""A model at time zero: its state, its masses and velocities, and what acts on it from then on."""

from dataclasses import replace
from functools import cached_property

import numpy as np

from rodfem.analysis.contact.states import ContactDeformation
from rodfem.analysis.contact.tangent import State, Tangent
from rodfem.analysis.contact.tracer import Increment
from rodfem.analysis.cosserat.bodies import Bodies
from rodfem.analysis.dynamics.spectrum import regular_shift
from rodfem.analysis.fields import crossed, rotated
from rodfem.analysis.transient.excitation import Excitation
from rodfem.analysis.transient.masses import lumped_loads, lumped_masses
from rodfem.case.timing import Velocity
from rodfem.errors import CaseError
from rodfem.kernels import junctions as j
from rodfem.kernels.contact import motion as m
from rodfem.kernels.jit import Array, Indices
from rodfem.model.loads import has_spread_load
from rodfem.model.model import Model

_LOAD, _MOVE = slice(j.LOAD_FORCE, j.FOLLOWS), slice(j.MOVE, j.MOVE_RATE)


class System:
    def __init__(self, model: Model, excitation: Excitation, before: Bodies, state: State) -> None:
        """`state` is in balance with all that acts `before` any support is released."""
        released = {number for kind, number in model.dynamics.released if kind == "support"}
        kept = np.array([number not in released for number, _ in before.restraints.holds], bool)
        constraints = [
            x._replace(held=(), springs={}) if i in released else x
            for i, x in enumerate(model.constraints)
        ]
        self.model = model = replace(model, constraints=constraints)
        self.excitation, self.mesh, self.bodies = excitation, state.mesh, len(model.origins)
        base = excitation.loading(excitation.base)
        self.step = step = Bodies(model, base, base)
        self.state = state._replace(reactions=state.reactions[kept], factor=1.0)
        self.masses = lumped_masses(step, self.mesh)
        self.tied = step.restraints.bodies
        self._tabulate()
        rows = before.balance_of(state.nodes[: self.bodies], state.reactions, 1.0)[3]
        self.let_go = np.zeros((len(state.nodes), 6))  # what the released supports no longer do
        wrenches = rows[~kept, 0] * state.reactions[~kept, None]
        np.subtract.at(self.let_go, before.holds[~kept, j.BODY].astype(int), wrenches)

    def _tabulate(self) -> None:
        """The rows of loads, the moves and the spread loads: of the base, then of each pattern."""
        excitation, nothing = self.excitation, self.excitation.loading(0 * self.excitation.base)
        loadings = [excitation.loading(x) for x in (excitation.base, *excitation.patterns)]
        self.steps = [Bodies(self.model, nothing, loading) for loading in loadings]
        self._loads = np.concatenate([x.loads for x in self.steps])
        self._owners = np.repeat(np.arange(len(loadings)), [len(x.loads) for x in self.steps])
        self._moves = np.array([x.holds[:, j.MOVE_RATE :] for x in self.steps])
        self._spread = np.zeros((len(loadings), 0, m.SPREAD_WIDTH))
        if any(map(has_spread_load, loadings)):
            self._spread = np.array([lumped_loads(self.mesh, x) for x in loadings])
        self.gravities = np.array([x.gravity for x in loadings])

    def acting(self, shares: Array) -> tuple[Array, Array, Array]:
        """The spread loads, the loads and the holds for `applied`, with these shares of the base
        and of each pattern."""
        loads, holds = self._loads.copy(), self.step.holds.copy()
        loads[:, _LOAD] *= shares[self._owners, None]
        holds[:, _MOVE] = (shares @ self._moves.reshape(len(shares), -1)).reshape(-1, 6)
        return (
            (shares @ self._spread.reshape(len(shares), -1)).reshape(-1, m.SPREAD_WIDTH),
            loads,
            holds,
        )

    @cached_property
    def tangent(self) -> Tangent:
        return Tangent(self.step, self.state)

    @cached_property
    def below_slowest(self) -> float:
        """A squared circular frequency well below any elastic mode's, striking masses included."""
        strikers = sum(x.mass for x in self.model.dynamics.impacts)
        return regular_shift(self.model, self.mesh.cuts, strikers)

    @cached_property
    def positions(self) -> Array:
        return np.asarray(self.mesh.origins + self.state.nodes[:, :3])

    def lever_to(self, name: str, nodes: Array) -> tuple[int, Array]:
        """A point's body, and the way from that to the point."""
        body, lever = self.model.body_at(name), self.model.lever_to(self.model.node_of[name])
        return body, rotated(nodes[body, 3:], np.array(lever))

    @cached_property
    def velocities(self) -> Array:
        """(nodes, 6). A later entry overrides an earlier one, and a support overrides both."""
        velocities = np.zeros((len(self.positions), 6))
        for entry in self.model.dynamics.velocities:
            chosen, centre = self._moving(entry)
            velocities[chosen, 3:] = entry.spin
            arms = self.positions[chosen] - centre
            velocities[chosen, :3] = entry.velocity + crossed(velocities[chosen, 3:], arms)
        holds, rows = self.step.holds, self.tangent.hold_rows
        is_fixed = (
            (holds[:, j.BASE] < 0)
            & (holds[:, j.COMPLIANCE] == 0)
            & ~self._moves[1:].any(axis=(0, 2))
        )
        for body in np.unique(holds[is_fixed, j.BODY]).astype(int) if velocities.any() else ():
            held = rows[is_fixed & (holds[:, j.BODY] == body), :6]
            velocities[body] -= np.linalg.pinv(held) @ held @ velocities[body]
        return velocities

    def _moving(self, entry: Velocity) -> tuple[Indices, Array]:
        """Its nodes, and the centre of its spin."""
        mesh, masses, nodes = self.mesh, self.masses, self.state.nodes
        if entry.at:
            body, lever = self.lever_to(entry.at, nodes)
            if not any(self.model.body_at(x.at) == body for x in self.model.masses):
                raise CaseError(
                    f"there is no mass at {entry.at} to carry it. Add one in [[masses]], or give "
                    "the velocity `on` a part.",
                    "velocities",
                )
            return np.array([body]), np.array(entry.about or self.positions[body] + lever)
        chosen = np.arange(len(nodes))
        if entry.on:
            chosen = np.unique(
                np.concatenate(
                    [mesh.links[mesh.cuts.elements_of(x)] for x in self.model.rods_of[entry.on]]
                )
            )
        moments = masses[:, :1] * self.positions + rotated(
            nodes[:, 3:], masses[:, m.FIRST_MOMENT : m.INERTIA]
        )
        centre = moments[chosen].sum(axis=0) / max(masses[chosen, m.MASS].sum(), 1e-300)
        return chosen, np.array(entry.about or centre)

    def instant(self, time: float, state: State) -> ContactDeformation:
        loading = self.excitation.loading_at(time)
        step = Bodies(self.model, loading, loading)
        instant = ContactDeformation(step, Increment(state, None, 0.0))
        instant.is_moving = True
        return instant
