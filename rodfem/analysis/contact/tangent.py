"""A state of rods in contact, and the equations linearised about it."""

from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from rodfem.analysis.contact.mesh import BOOLE, ContactMesh
from rodfem.analysis.cosserat.bodies import Bodies
from rodfem.analysis.fields import rotated
from rodfem.kernels import collocation as g
from rodfem.kernels import sparse
from rodfem.kernels.contact import contacts as t
from rodfem.kernels.contact import elements as e
from rodfem.kernels.contact import equilibrium as b
from rodfem.kernels.contact.forces import add_contacts, gap_rates, indexed
from rodfem.kernels.contact.pairs import near_pairs
from rodfem.kernels.contact.touch import touch
from rodfem.kernels.jit import Array, Indices
from rodfem.model.loads import spread_on_parts

# The first arguments of `equilibrium.carried` and `add_imbalance`.
_Linearised = tuple[Indices, Array, Array, Array, Indices, Array, Array, Array, tuple[float, float]]


class State(NamedTuple):
    """In equilibrium or not. The forces are unknowns of their own, since a stiff element or contact
    would turn the least error of place into a wild force."""

    mesh: ContactMesh
    nodes: Array  # (nodes, 7): a displacement and a quaternion
    spins: Array  # (nodes, 3): the sum of all small turns so far
    wrenches: Array  # (elements, 6), on their strains
    reactions: Array  # of the holds
    contacts: Array  # those that are closed; see kernels/contact/contacts.py
    forces: Array  # in them
    factor: float


def at_rest(step: Bodies, mesh: ContactMesh) -> State:
    nodes = np.zeros((len(mesh.origins), 7))
    nodes[:, 3] = 1.0
    forces = (np.einsum("eij,ej->ei", mesh.stiffness, mesh.prestrains), np.zeros(len(step.holds)))
    untouched = (np.zeros((0, t.CONTACT_WIDTH)), np.zeros(0))
    return State(mesh, nodes, np.zeros((len(nodes), 3)), *forces, *untouched, 0.0)


def _growths_of(step: Bodies, mesh: ContactMesh) -> Array:
    """(2, elements): the strains of heat, and their rates with the load factor."""
    growths = np.zeros((2, len(mesh.links)))
    for row, loading in enumerate((step.before, step.change) if step.is_spread else ()):
        on_parts = spread_on_parts(step.model, loading)
        for rod in step.model.rods:
            growths[row, mesh.cuts.elements_of(rod)] = on_parts[rod.part.name].growth
    return growths


class Copyable:
    def copied(self, **changes: object) -> Self:
        """A shallow copy with these attributes changed, in a fifth of the time of `copy.copy`."""
        other = object.__new__(type(self))
        other.__dict__ = self.__dict__ | changes
        return other


class Shape(Copyable):
    """Where a state's elements lie, and the loads that are spread on them."""

    def __init__(self, step: Bodies, state: State) -> None:
        self.step, self.state, self.mesh = step, state, state.mesh
        mesh, self._growths = state.mesh, _growths_of(step, state.mesh)
        growths = self._growths[0]
        if step.is_spread:
            growths = growths + state.factor * self._growths[1]
        self.poses, self.strains = e.place(
            mesh.elements, mesh.links, state.nodes, growths, mesh.prestrains
        )

    @property
    def strain_rates(self) -> Array:
        return self.poses[: self.mesh.wires, e.STRAIN_RATES :].reshape(-1, 6, 12)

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

    def wrenches_of(self, strains: Array) -> Array:
        return b.wrenches_of(self.mesh.stiffness, strains)

    def strains_of(self, motion: Array) -> Array:
        return b.strained(self.mesh.links, self.poses, motion, np.zeros(self.strains.shape))

    def less_wrenches(self, loads: Array, wrenches: Array) -> Array:
        """The `loads` (nodes, 6), from which is taken, in place, what the `wrenches` hold up."""
        b.take_wrenches(self.mesh.links, self.poses, wrenches, loads)
        return loads

    def elastic_loads(self, motion: Array) -> Array:
        """(nodes, 6): what the rods' own stiffness asks for that motion."""
        return self.less_wrenches(0 * motion, -self.wrenches_of(self.strains_of(motion)))

    def spread_on_nodes(self, forces: Array) -> Array:
        """(elements, 12), for `forces` on the samples."""
        return np.asarray(np.einsum("esij,esi->ej", self.functions[:, :, :3], forces))

    def balance(self, reactions: Array, factor: float) -> tuple[Array, ...]:
        return self.step.balance_of(
            self.state.nodes[: len(self.step.model.origins)], reactions, factor
        )

    def near(self, motion: Array, room: int = 0) -> tuple[Indices, float, float]:
        """The pairs of elements that may touch, and the share of `motion` that keeps all others
        apart. With no `room` the pairs are not listed, and it tells how far they slide instead."""
        mesh, pairs = self.mesh, np.empty((room, 2), np.int64)
        if not mesh.model.analysis.contact:
            return pairs[:0], 1.0, 0.0
        count, safe, slide = near_pairs(
            mesh.surfaces, mesh.links, self.poses, motion, mesh.wires, pairs
        )
        return self.near(motion, count) if 0 < room < count else (pairs[:count], safe, slide)

    def find_contacts(self) -> Array:
        mesh = self.mesh
        if not mesh.model.analysis.contact:
            return np.zeros((0, t.CONTACT_WIDTH))
        pairs = self.near(np.zeros((len(mesh.origins), 6)), 8 * len(mesh.links))[0]
        if mesh.may_meet is not None:
            pairs = pairs[mesh.may_meet[mesh.owners[pairs[:, 0]], mesh.owners[pairs[:, 1]]]]
        if len(mesh.exempt):
            pairs = pairs[~np.isin(pairs @ [len(mesh.links), 1], mesh.exempt)]
        contacts = np.empty((8 * len(pairs) + 1, t.CONTACT_WIDTH))
        while (count := touch(mesh.surfaces, self.poses, pairs, contacts)) > len(contacts):
            contacts = np.empty((count, t.CONTACT_WIDTH))
        return contacts[:count]


class Tangent(Shape):
    """With every contact that is near, or else with the `closed` ones alone.

    Its `weights` are those of the state and of its rate with the load factor, in all that is linear
    in both: the loads, the holds' gaps and the strain.
    """

    weights = 1.0, 0.0

    def __init__(self, step: Bodies, state: State, closed: bool = False) -> None:
        super().__init__(step, state)
        mesh = self.mesh
        self.contacts = state.contacts if closed else self.find_contacts()
        self.nodes, self.gaps, self.compliances, forces = self._indexed(state)
        self.forces, self.on_strains = (
            state.forces if closed else forces,
            np.zeros((len(mesh.links), 6)),
        )
        self.rows = gap_rates(
            mesh.elements, self.poses, self.contacts, self.forces, self.on_strains
        )
        self._tied = step.restraints.bodies
        pressing = self.compliances if closed else forces  # 0 where the matrix needs no room
        self.edges, self.pattern = mesh.pattern_for(self._tied, self.nodes, pressing)
        self._load()

    def _load(self) -> None:
        holds, state = self.step.holds, self.state
        balance = self.balance(np.zeros(len(holds)), state.factor)
        _, self._on_bodies, self._hold_gaps, self.holds, _ = balance
        self.hold_rows, self.hold_rates = b.holding(
            holds, self.holds, self._hold_gaps, state.reactions, self.mesh.stiffest
        )

    def _indexed(self, state: State) -> tuple[Indices, Array, Array, Array]:
        return indexed(
            self.contacts, self.mesh.links, self.mesh.wires, state.contacts, state.forces
        )

    def onward(self, factor: float, forces: Array) -> "Tangent":
        """The same for another load factor, with other `forces` in the contacts."""
        weights = 1.0, float(factor - self.state.factor)
        return self.copied(weights=weights, state=self.state._replace(factor=factor), forces=forces)

    def rising(self) -> "Tangent":
        """The same for the rates with the load factor."""
        return self.copied(weights=(0.0, 1.0))

    def starting(self, step: Bodies) -> "Tangent":
        """The same at the start of the next `step`."""
        state = self.state._replace(factor=0.0)
        other = self.copied(step=step, state=state, _growths=_growths_of(step, self.mesh))
        other.__dict__.pop("spread", None)
        other._load()
        return other

    def _unmoved_strains(self) -> Array:
        if not self.step.is_spread:
            return self.strains if self.weights[0] else np.zeros(self.strains.shape)
        strains, wires = self.weights[0] * self.strains, self.mesh.wires
        heating = self.weights[1] * self._growths[1, :wires, None]
        strains[:, :3] -= heating * self.mesh.elements[:wires, e.CHORD : e.MITRES]
        return np.asarray(strains)

    def loads(self) -> Array:
        """(nodes, 6): what is out of balance but for the contacts."""
        mesh, loads = self.mesh, np.zeros((len(self.mesh.origins), 6))
        if self.step.is_spread:
            spread = self.spread_on_nodes(np.tensordot(self.weights, self.spread, 1))
            sparse.add_forces(mesh.links[: mesh.wires], spread, np.ones(mesh.wires), loads)
        b.add_imbalance(*self._linearised(), self._on_bodies, loads)
        return loads

    def _linearised(self) -> _Linearised:
        return (
            self.mesh.links, self.poses, self.mesh.stiffness, self._unmoved_strains(), self._tied,
            self.hold_rows, self.hold_rates, self._hold_gaps, self.weights,
        )  # fmt: skip

    def carried(self, motion: Array) -> tuple[Array, Array, Array]:
        """The strains, the wrenches and the reactions after it."""
        return b.carried(*self._linearised(), motion)

    def matrix(self, forces: State | None = None) -> tuple[Array, Array]:
        """The blocks of the symmetric part, without the contacts' own springs; and what is left
        over on each body, where its loads have no potential. It is stressed by the state's forces,
        or by those of another."""
        mesh, state, pattern = self.mesh, forces or self.state, self.pattern
        pressing, on_strains = self.forces, self.on_strains
        if forces is not None:
            pressing, on_strains = self._indexed(forces)[3], np.zeros_like(on_strains)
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
        b.add_holds(pattern, blocks, stiffness, self._tied, self.holds, held, self.hold_rates)
        if self.step.conservative:
            return blocks, stiffness[:0]
        return blocks, (stiffness - stiffness.swapaxes(1, 2)) / 2

    def moved(self, motion: Array, forces: Array, share: float) -> tuple[State, tuple[float, ...]]:
        """After that share of a Newton step, which has these contact `forces`. With the sizes that
        `equilibrium.stepped` gives."""
        state, aims = self.state, [*self.carried(motion), forces]
        if share < 1:
            starts = (self._unmoved_strains(), state.wrenches, state.reactions, self.forces)
            aims = [x + share * (y - x) for x, y in zip(starts, aims, strict=True)]
            motion = share * motion
        strains, wrenches, reactions, forces = aims
        nodes, spins, contacts, forces, sizes = b.stepped(
            state.nodes, state.spins, motion, self.contacts, forces, self.strains, strains,
            state.wrenches, wrenches,
        )  # fmt: skip
        moved = State(self.mesh, nodes, spins, wrenches, reactions, contacts, forces, state.factor)
        return moved, sizes
