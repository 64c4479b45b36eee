"""A state of rods in contact, and the equations linearised about it."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from rodfem.analysis.contact.mesh import BOOLE, ContactMesh
from rodfem.analysis.cosserat.bodies import Bodies
from rodfem.analysis.fields import rotated
from rodfem.kernels import collocation as g
from rodfem.kernels import junctions as j
from rodfem.kernels import shooting as k
from rodfem.kernels import sparse
from rodfem.kernels.contact import elements as e
from rodfem.kernels.contact import touch as t
from rodfem.kernels.contact.forces import add_contacts, gap_rates
from rodfem.kernels.contact.pairs import near_pairs
from rodfem.kernels.jit import Array, Indices
from rodfem.model.loads import spread_on_parts

FIRM = 1e5  # a support's spring, over an element's. Its stretch is taken out in each iteration.


class State(NamedTuple):
    """In equilibrium or not. The forces are unknowns of their own, since a stiff element or contact
    would turn the least error of place into a wild force."""

    mesh: ContactMesh
    nodes: Array  # (nodes, 7): a displacement and a quaternion
    spins: Array  # (nodes, 3): the sum of all small turns so far
    wrenches: Array  # (elements, 6), on their strains
    reactions: Array  # of the holds
    contacts: Array  # those that are closed; see kernels/contact/touch.py
    forces: Array  # in them
    factor: float


def at_rest(step: Bodies, mesh: ContactMesh) -> State:
    nodes = np.zeros((len(mesh.origins), 7))
    nodes[:, 3] = 1.0
    forces = (np.einsum("eij,ej->ei", mesh.stiffness, mesh.prestrains), np.zeros(len(step.holds)))
    untouched = (np.zeros((0, t.CONTACT_WIDTH)), np.zeros(0))
    return State(mesh, nodes, np.zeros((len(nodes), 3)), *forces, *untouched, 0.0)


def keys_of(contacts: Array, mesh: ContactMesh) -> Indices:
    """A contact keeps its key, or gains or loses 1 as it slides to the next master."""
    masters = contacts[:, t.MASTER] + 2 * np.maximum(contacts[:, t.MASTER] + 1 - mesh.wires, 0)
    slots = contacts[:, t.SLAVE] * t.SLOTS + contacts[:, t.SLOT]
    return (slots * 4 * len(mesh.links) + masters).astype(np.int64)


class Shape:
    """Where a state's elements lie, and the loads that are spread on them."""

    def __init__(self, step: Bodies, state: State) -> None:
        self.step, self.state, self.mesh = step, state, state.mesh
        mesh, self._growths = state.mesh, np.zeros((2, len(state.mesh.links)))
        for growths, loading in zip(self._growths, (step.before, step.change), strict=True):
            for rod in step.model.rods if step.is_spread else ():
                growth = spread_on_parts(step.model, loading)[rod.part.name].growth
                growths[mesh.cuts.elements_of(rod)] = growth
        growths = self._growths[0] + state.factor * self._growths[1]
        self.poses = e.place(mesh.elements, mesh.links, state.nodes, growths)
        self.strains = self.poses[: mesh.wires, e.STRAIN : e.OPENING_RATES] + mesh.prestrains
        self.strain_rates = self.poses[: mesh.wires, e.STRAIN_RATES :].reshape(-1, 6, 12)

    @cached_property
    def functions(self) -> Array:
        """(elements, SAMPLES, 6, 12): how each sample moves with the element's nodes."""
        return e.shape_functions(self.mesh.elements[: self.mesh.wires], self.poses)

    def curves(self, places: Array) -> Array:
        """(elements, places, 3, 3): the centre, the width axis and the height axis."""
        powers = self.poses[: self.mesh.wires, e.CURVE : e.OPENING].reshape(-1, e.SAMPLES, 9)
        return (np.vander(places, e.SAMPLES, True) @ powers).reshape(len(powers), -1, 3, 3)

    @cached_property
    def rotations(self) -> Array:
        """(elements, SAMPLES, 4): each sample's quaternion."""
        return e.sample_rotations(self.mesh.elements[: self.mesh.wires], self.poses)

    @cached_property
    def turns(self) -> Array:
        """The same as matrices."""
        return rotated(self.rotations[:, :, None], np.eye(3)).swapaxes(2, 3)

    @cached_property
    def spread(self) -> Array:
        """(2, elements, SAMPLES, 3): the force on each sample, and its rate with the factor."""
        mesh, loadings = self.mesh, (self.step.before, self.step.change)
        loads = np.array([mesh.at_samples(mesh.cuts.spread(x)[..., : g.GROWTH]) for x in loadings])
        forces, following = loads[..., : g.FOLLOWING], loads[..., g.FOLLOWING :]
        if following.any():
            forces = forces + np.einsum("esij,lesj->lesi", self.turns, following)
        forces[0] += self.state.factor * forces[1]
        speeds = 2 * mesh.at_samples(mesh.cuts.stages[..., g.SPEED, None])
        return np.asarray(forces * speeds * BOOLE[:, None])

    @property
    def heating(self) -> Array:
        """(elements, 6): the strain that a unit of the factor takes away."""
        wires = self.mesh.wires
        chords = self.mesh.elements[:wires, e.CHORD : e.MITRES] * self._growths[1, :wires, None]
        return np.hstack([chords, 0 * chords])

    def wrenches_of(self, strains: Array) -> Array:
        return np.asarray(np.einsum("eij,ej->ei", self.mesh.stiffness, strains))

    def on_nodes(self, wrenches: Array, rate: int = 0) -> Array:
        """(elements, 12): the spread loads or their `rate`, less what these wrenches take."""
        loads = -np.einsum("eij,ei->ej", self.strain_rates, wrenches)
        if self.step.is_spread:
            loads += np.einsum("esij,esi->ej", self.functions[:, :, :3], self.spread[rate])
        return np.asarray(loads)

    def strains_of(self, motion: Array) -> Array:
        ends = motion[self.mesh.links[: self.mesh.wires]].reshape(-1, 12)
        return np.asarray(np.einsum("eij,ej->ei", self.strain_rates, ends))

    def elastic_loads(self, motion: Array) -> Array:
        """(nodes, 6): what the rods' own stiffness asks for that motion."""
        mesh, loads = self.mesh, np.zeros(motion.shape)
        taken = np.einsum(
            "eij,ei->ej", self.strain_rates, self.wrenches_of(self.strains_of(motion))
        )
        sparse.add_forces(mesh.links[: mesh.wires], taken, np.ones(mesh.wires), loads)
        return loads

    def balance(self, reactions: Array, factor: float) -> tuple[Array, ...]:
        return self.step.balance_of(
            self.state.nodes[: len(self.step.model.origins)], reactions, factor
        )

    def near(self, motion: Array, room: int = 0) -> tuple[Indices, float]:
        """The pairs of elements that may touch; and the share of `motion` that keeps all others
        apart. With no `room`, the pairs are not listed."""
        mesh, pairs = self.mesh, np.empty((room, 2), np.int64)
        if not mesh.model.analysis.contact:
            return pairs[:0], 1.0
        count, safe = near_pairs(mesh.surfaces, mesh.links, self.poses, motion, mesh.wires, pairs)
        return self.near(motion, count) if 0 < room < count else (pairs[:count], safe)

    def find_contacts(self) -> Array:
        mesh = self.mesh
        if not mesh.model.analysis.contact:
            return np.zeros((0, t.CONTACT_WIDTH))
        pairs = self.near(np.zeros((len(mesh.origins), 6)), 8 * len(mesh.links))[0]
        pairs = pairs[mesh.may_meet[mesh.owners[pairs[:, 0]], mesh.owners[pairs[:, 1]]]]
        if len(mesh.exempt):
            pairs = pairs[~np.isin(pairs @ [len(mesh.links), 1], mesh.exempt)]
        contacts = np.empty((8 * len(pairs) + 1, t.CONTACT_WIDTH))
        while (count := t.touch(mesh.surfaces, self.poses, pairs, contacts)) > len(contacts):
            contacts = np.empty((count, t.CONTACT_WIDTH))
        return contacts[:count].copy()


class Tangent(Shape):
    """With every contact that is near, or else with the `closed` ones alone."""

    def __init__(self, step: Bodies, state: State, closed: bool = False) -> None:
        super().__init__(step, state)
        mesh = self.mesh
        self.contacts = state.contacts if closed else self.find_contacts()
        self.forces = state.forces if closed else self.forces_in(state)
        self.gaps = self.contacts[:, t.GAP].copy()
        self.compliances = self.contacts[:, t.COMPLIANCE].copy()
        pairs = self.contacts[:, :2].astype(np.int64)
        self.nodes = mesh.links[pairs].reshape(-1, 4)
        self.on_strains = np.zeros((len(mesh.links), 6))
        self.rows = gap_rates(
            mesh.elements, self.poses, self.contacts, self.forces, self.on_strains
        )
        self._tied = step.restraints.bodies
        self.pattern = mesh.pattern_for(pairs[:, 0], pairs[:, 1], self._tied)

        _, right, gaps, rows, _ = self.balance(np.zeros(len(step.holds)), state.factor)
        self.hold_rows, self._hold_gaps = rows[:, :2].reshape(-1, 12).copy(), gaps
        self._slack = 1 / (FIRM * mesh.stiffest[step.holds[:, j.IS_ROTARY].astype(int)])
        self.hold_rates = 1 / (step.holds[:, j.COMPLIANCE] + self._slack)
        self._on_bodies = right

    def forces_in(self, state: State) -> Array:
        """That state's force in each of the contacts here."""
        if not len(state.forces):
            return np.zeros(len(self.contacts))
        known, keys = keys_of(state.contacts, self.mesh), keys_of(self.contacts, self.mesh)
        order = np.argsort(known)
        at = order[np.minimum(np.searchsorted(known[order], keys - 1), len(known) - 1)]
        return np.where(np.abs(known[at] - keys) <= 1, state.forces[at], 0.0)

    def _unmoved_reactions(self, rate: int) -> Array:
        """What the holds give before any motion."""
        gaps = self._hold_gaps[:, rate] - (1 - rate) * self._slack * self.state.reactions
        return np.asarray(-self.hold_rates * gaps)

    def loads(self, rate: int = 0) -> Array:
        """(nodes, 6): what is out of balance but for the contacts, or its `rate` with the load."""
        mesh, loads = self.mesh, np.zeros((len(self.mesh.origins), 6))
        loads[: len(self._on_bodies)] = self._on_bodies[:, rate]
        wrenches = self.wrenches_of(-self.heating if rate else self.strains)
        sparse.add_forces(
            mesh.links[: mesh.wires], self.on_nodes(wrenches, rate), np.ones(mesh.wires), loads
        )
        sparse.add_forces(self._tied, self.hold_rows, self._unmoved_reactions(rate), loads)
        return loads

    def reactions(self, motion: Array, rate: int = 0) -> Array:
        moved = np.sum(self.hold_rows * motion[self._tied].reshape(-1, 12), axis=1)
        return np.asarray(self._unmoved_reactions(rate) - self.hold_rates * moved)

    def matrix(self, forces: State | None = None) -> tuple[Array, Array]:
        """The blocks of the symmetric part, without the contacts' own springs; and what is left
        over on each body, where its loads have no potential. It is stressed by the state's forces,
        or by those of another."""
        mesh, state, pattern = self.mesh, forces or self.state, self.pattern
        pressing, on_strains = self.forces, self.on_strains
        if forces is not None:
            pressing, on_strains = self.forces_in(forces), np.zeros_like(on_strains)
            gap_rates(mesh.elements, self.poses, self.contacts, pressing, on_strains)
        blocks, wrenches = (
            np.zeros((len(pattern.rows), 36)),
            state.wrenches - on_strains[: mesh.wires],
        )
        e.add_elements(pattern, blocks, mesh.elements, mesh.links, self.poses, wrenches)
        add_contacts(
            pattern, blocks, mesh.elements, self.poses, self.contacts, self.nodes, pressing
        )
        stiffness, _, _, _, held = self.balance(state.reactions, state.factor)
        symmetric = (stiffness + stiffness.swapaxes(1, 2)) / 2
        sparse.add_matrices(pattern, blocks, np.arange(len(stiffness))[:, None].copy(), symmetric)
        held = held.swapaxes(2, 3).reshape(-1, 12, 12)
        springs = (
            self.hold_rates[:, None, None] * self.hold_rows[:, :, None] * self.hold_rows[:, None]
        )
        sparse.add_matrices(pattern, blocks, self._tied, springs + (held + held.swapaxes(1, 2)) / 2)
        return blocks, stiffness - symmetric

    def moved(self, motion: Array, forces: Array, share: float) -> State:
        """After that share of a Newton step, which has these contact `forces`."""
        state = self.state
        wrenches = self.wrenches_of(self.strains + self.strains_of(motion))
        forces = self.forces + share * (forces - self.forces)
        return state._replace(
            nodes=k.changed(state.nodes, share * motion),
            spins=state.spins + share * motion[:, 3:],
            wrenches=state.wrenches + share * (wrenches - state.wrenches),
            reactions=state.reactions + share * (self.reactions(motion) - state.reactions),
            contacts=self.contacts[forces > 0],
            forces=forces[forces > 0],
        )
