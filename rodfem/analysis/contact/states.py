"""A state of rods in contact as a Deformation, and the way to it as a Path."""

from functools import cached_property

import numpy as np

from rodfem.analysis.contact.complementarity import Scales
from rodfem.analysis.contact.mesh import ContactMesh, carriers_to
from rodfem.analysis.contact.newton import Found
from rodfem.analysis.contact.tangent import Shape, State, Tangent
from rodfem.analysis.contact.tracer import Increment, Onset
from rodfem.analysis.cosserat.bodies import Bodies
from rodfem.analysis.cosserat.states import (
    LargeDeformation,
    normalised,
    put_change,
    put_state,
)
from rodfem.analysis.fields import Field, crossed, with_peaks
from rodfem.analysis.state import Event, Pace, Path, Survey
from rodfem.kernels import fields as f
from rodfem.kernels.contact import elements as e
from rodfem.kernels.contact import touch as t
from rodfem.kernels.jit import Array
from rodfem.model.rods import Rod

_SPACING = 2 / (e.SAMPLES - 1)
_SHARES = np.array([0.5, 1, 1, 1, 0.5]) * _SPACING / 2  # of an element's length, by sample


class ContactDeformation(LargeDeformation):
    found: Found | None = None  # where it ends a step
    coarser: Found | None = None  # the same, on the mesh before
    path_error = 0.0  # of the way to it, which is followed on the first mesh
    is_moving = False  # an instant of a motion in time
    onsets: list[Onset]  # from no load
    restart: tuple[State, Scales]  # on the path's own mesh, for the next step

    def __init__(self, step: Bodies, increment: Increment, error: float = 0.0) -> None:
        self.increment, self.point, count = increment, increment.state, len(step.model.origins)
        super().__init__(step, self.point.nodes[:count], self.point.spins[:count], error)
        self.onsets, self.factor = [], self.point.factor
        self._rows = step.balance_of(self.bodies, self.point.reactions, self.factor)[3]
        self.reactions = step.totals(self._rows, self.point.reactions).tolist()

    @property
    def pace(self) -> Pace:
        rates, count = self.increment.rates, len(self.bodies)
        if rates is None:
            return Pace(
                self.point.factor,
                True,
                1.0,
                np.zeros((count, 6)),
                np.zeros((len(self.reactions), 6)),
            )
        reactions = self.structure.totals(self._rows, rates.reactions)
        return Pace(self.point.factor, True, 1.0, rates.motion[:count], reactions)

    def pressing(self) -> dict[tuple[str, str], float]:
        """The sum of the forces between each two parts or obstacles."""
        mesh = self.point.mesh
        pairs, which = np.unique(mesh.owner_pairs(self.point.contacts), axis=0, return_inverse=True)
        sums = np.bincount(which.ravel(), self.point.forces, len(pairs))
        return {
            (mesh.names[a], mesh.names[b]): float(x) for (a, b), x in zip(pairs, sums, strict=True)
        }

    @cached_property
    def fields(self) -> list[Field]:
        return with_peaks(self.bare_fields())

    def bare_fields(self) -> list[Field]:
        """Without their stress."""
        tangent, mesh = Tangent(self.structure, self.point, closed=True), self.point.mesh
        places, ends = tangent.curves(e.PLACES)[:, :, 0], self.point.spins[mesh.links[: mesh.wires]]
        spins = ends[:, :1] + (ends[:, 1:] - ends[:, :1]) * (e.PLACES[:, None] + 1) / 2
        wrenches, pressure = _section_forces(tangent, places, self.is_moving)
        moved = places - mesh.stations[..., : f.TANGENT]
        table = np.concatenate(
            [moved, tangent.rotations, wrenches, spins, pressure[..., None]], axis=2
        )
        fields = []
        for rod, stations, values in _along_rods(mesh, table):
            stations[:, f.CONTACT] = values[:, -1]
            fields.append(put_state(rod, stations, values, values[:, -4:-1]))
        return fields

    def shape_fields(self, motion: Array) -> list[Field]:
        """A small `motion` of the nodes, on the deformed shape, scaled to 1 mm."""
        shape, mesh = Shape(self.structure, self.point), self.point.mesh
        ends = motion[mesh.links[: mesh.wires]].reshape(-1, 12)
        arms = mesh.stations[..., : f.TANGENT] - mesh.middles[: mesh.wires, None]
        wrenches = np.einsum(
            "esij,ej->esi", carriers_to(arms), shape.wrenches_of(shape.strains_of(motion))
        )
        turned = wrenches.reshape(-1, e.SAMPLES, 2, 3) @ shape.turns.swapaxes(2, 3)
        table = np.concatenate(
            [np.einsum("esij,ej->esi", shape.functions, ends), turned.reshape(wrenches.shape)],
            axis=2,
        )
        fields = []
        for base, (rod, _, change) in zip(self.fields, _along_rods(mesh, table), strict=True):
            stations = base.deformed().stations
            stations[:, f.FORCE : f.DISPLACEMENT] = 0.0  # the change is already the section's own
            put_change(stations, change)
            fields.append(Field(rod, stations))
        return with_peaks(normalised(fields))


def _along_rods(mesh: ContactMesh, table: Array) -> list[tuple[Rod, Array, Array]]:
    """Each rod that is drawn, a copy of its stations, and the values (elements, SAMPLES, columns)
    there. Two elements share one station, unless something may jump between them."""
    table, smooth = table.copy(), mesh.smooth
    table[smooth - 1, -1] = (table[smooth - 1, -1] + table[smooth, 0]) / 2
    kept = np.ones(table.shape[:2], bool)
    kept[smooth, 0] = False
    rods = ((rod, mesh.cuts.elements_of(rod)) for rod in mesh.model.rods if not rod.strand.hidden)
    return [(rod, mesh.stations[x][kept[x]], table[x][kept[x]]) for rod, x in rods]


def _section_forces(tangent: Tangent, places: Array, is_moving: bool) -> tuple[Array, Array]:
    """At each sample, by equilibrium from its element's start: the wrench in global axes, and the
    contact force per length. A force counts as spread over the spacing of the samples. In motion it
    acts on the nodes, where the masses that balance it are."""
    mesh, contacts, forces = tangent.mesh, tangent.contacts, tangent.forces
    origins = tangent.poses[:, e.NODES : e.NODES + 3]
    starts = np.zeros((len(mesh.links), 6))
    starts[: mesh.wires] = tangent.on_nodes(tangent.state.wrenches)[:, :6]
    numbers, along = contacts[:, :2].astype(int).ravel(), contacts[:, t.ALONG : t.GAP].ravel()
    np.add.at(starts, numbers, (tangent.rows * forces[:, None]).reshape(-1, 12)[:, :6])
    signed = (forces[:, None] * [1, -1]).reshape(-1, 1)
    pushes, tilts = (contacts[:, i : i + 3].repeat(2, axis=0) * signed for i in (t.NORMAL, t.TILT))
    arms = contacts[:, t.POINT : t.NORMAL].reshape(-1, 3) - origins[numbers]
    passed = _passed(along)[..., None] * np.hstack([pushes, tilts + crossed(arms, pushes)])[:, None]
    wrenches = starts[:, None].repeat(e.SAMPLES, axis=1)
    np.subtract.at(wrenches, numbers, passed)
    wrenches, arms = wrenches[: mesh.wires], places - origins[: mesh.wires, None]
    if tangent.step.is_spread:
        spread = np.concatenate([tangent.spread[0], crossed(arms, tangent.spread[0])], axis=2)
        wrenches -= _passed(e.PLACES).T @ spread
    if is_moving:
        elastic = np.einsum("eij,ei->ej", tangent.strain_rates, tangent.state.wrenches)
        wrenches[:] = -elastic[:, None, :6]
    wrenches[..., 3:] -= crossed(arms, wrenches[..., :3])
    pressure, nearness = (
        np.zeros((len(mesh.links), e.SAMPLES)),
        np.abs(along.clip(-1, 1)[:, None] - e.PLACES),
    )
    np.add.at(pressure, numbers, np.abs(signed) * np.maximum(1 - nearness / _SPACING, 0))
    return wrenches, pressure[: mesh.wires] / np.outer(mesh.lengths, _SHARES)


def _passed(along: Array) -> Array:
    """(forces, SAMPLES): the share of each force that lies before each sample."""
    shares = np.clip((e.PLACES - along[:, None]) / _SPACING + 0.5, 0, 1)
    shares[:, 0], shares[:, -1] = 0.0, 1.0
    return shares


class ContactPath(Path):
    def __init__(
        self, increments: list[Increment], last: ContactDeformation, onsets: list[Onset]
    ) -> None:
        self.structure, self.increments, self.onsets = last.structure, increments, onsets
        self._last = last

    @cached_property
    def states(self) -> list[ContactDeformation]:  # type: ignore[override]
        return [*(ContactDeformation(self.structure, x) for x in self.increments[:-1]), self._last]

    @cached_property
    def paces(self) -> list[Pace]:  # type: ignore[override]
        return [state.pace for state in self.states]

    @property
    def events(self) -> list[Event]:
        pairs = zip(self.increments, self.increments[1:], strict=False)
        return [Event(b.event, (a.state.factor + b.state.factor) / 2) for a, b in pairs if b.event]

    @cached_property
    def survey(self) -> Survey:  # type: ignore[override]
        stresses: list[float | None] = []
        for state in self.states:
            stresses.append(max(peak for _, peak in state.peak_stresses()))
            if state is not self._last:
                state.forget_fields()
        return Survey(stresses, None, len(stresses), None)
