"""A model's rods as displacement elements between nodes, with their surfaces and the obstacles."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre
from numpy.typing import NDArray

from rodfem import limits
from rodfem.analysis.condensation import pattern_for, ranks_for
from rodfem.analysis.contact.initial_tension import prestrains_of
from rodfem.analysis.contact.surfaces import may_meet, obstacle_axes, surfaces_of
from rodfem.analysis.cosserat.mesh import Mesh, even_mesh
from rodfem.analysis.fields import place_name
from rodfem.case.shapes import SPRINGS
from rodfem.errors import CaseError
from rodfem.kernels import collocation as g
from rodfem.kernels import curve as c
from rodfem.kernels import fields as f
from rodfem.kernels import survey as p
from rodfem.kernels.contact import elements as e
from rodfem.kernels.contact.contacts import ALONG
from rodfem.kernels.contact.layout import fill_shapes
from rodfem.kernels.contact.statics import TO_LEGENDRE, fill_statics
from rodfem.kernels.contact.surfaces import HALF_HEIGHTS, HALF_WIDTHS, MARGIN
from rodfem.kernels.jit import Array, Indices
from rodfem.kernels.sparse import Pattern, with_joins
from rodfem.model.mechanisms import Freedom, require_held
from rodfem.model.model import Model
from rodfem.model.rods import Rod

BOOLE = np.array([7, 32, 12, 32, 7]) / 90  # each sample's share of its element
_WIDEST_ANGLE = math.tau / 16
_LEAST_ELEMENTS = 32  # in a part
_ORDERING = 400  # blocks in the factors that cost as much as the call for a new order
_FEW = 0.05  # a change in the number of contacts that cannot spoil an order
_FAINT_STRETCH = 1e-5  # of a Kirchhoff element, beside its bending
_SLIVER = 0.05  # of the thickness

_FROM_STAGES = legendre.legvander(e.PLACES, g.STAGES - 1) @ TO_LEGENDRE


class Winding(NamedTuple):
    """A coil's elements, without its legs."""

    rod: Rod
    elements: Indices
    turns: Array  # of each
    axis: Array
    whole_turns: float
    radius: float


class ContactMesh:
    """Its nodes are the model's bodies, then the joints between elements. After its `wires`
    elements of wire comes one for each obstacle."""

    def __init__(self, cuts: Mesh, coarser: "ContactMesh | None" = None) -> None:
        self.freedoms: list[Freedom] = (
            coarser.freedoms if coarser else require_held(cuts.model, True)
        )
        self.lineage: list[Mesh] = [*(coarser.lineage if coarser else ()), cuts]
        self.depth, self.names = len(self.lineage) - 1, [*cuts.model.parts, *cuts.model.obstacles]
        self.cuts, self.model, self.wires = cuts, cuts.model, len(cuts)
        self.lengths = cuts.summaries[:, g.LENGTH].copy()
        self.stations = np.concatenate([self._sample(rod) for rod in self.model.rods])
        self.links, self.origins = self._nodes()
        self.elements = np.zeros((len(self.links), e.ELEMENT_WIDTH))
        self.surfaces, self.owners = surfaces_of(cuts, self.stations, self.elements)
        self._fill_shapes(coarser)
        self.thickness = min(rod.section.thickness for rod in self.model.rods)
        fill_statics(self.elements, cuts.stages, self._faint_stretches())
        self.stiffness = (
            self.elements[: self.wires, e.STIFFNESS : e.BOWING].reshape(-1, 6, 6).copy()
        )
        self.stiffest = self.stiffness.diagonal(0, 1, 2).reshape(-1, 2, 3).max(axis=(0, 2))
        self.prestrains = prestrains_of(self)
        self.may_meet = may_meet(self.model, self.names)
        # The foundation's springs on a node's six motions, for a faintness of 1; and a unit one.
        self.softest = 1 / float(cuts.compliances.sum() * self.model.size**2 * len(self.origins))
        self.margin, lever = float(self.surfaces[:, MARGIN].min()), self.lengths.mean() / 5
        self.unit_springs = np.repeat([1.0, max(lever, self.thickness / 2) ** 2], 3)
        self.thicknesses = 2 * self.surfaces[:, [HALF_WIDTHS, HALF_HEIGHTS]].min(axis=1)
        parts = len(self.model.parts)  # each may touch itself, the others and the obstacles
        self.owner_pair_count = parts * (parts + 1) // 2 + parts * len(self.model.obstacles)
        self.exempt = np.zeros(0, np.int64)  # pairs that overlap inside a corner, as keys
        self.is_surveyed = False
        self._halved: ContactMesh | None = None
        self._ranks: Indices | None = None
        self._ranked = 0  # the blocks of all near contacts, when the nodes were put in order
        self._checked = 0  # the contacts, when that order was last found to suit them
        self.factored = 0  # the blocks of the last factors, which leave out the open contacts

    def _faint_stretches(self) -> Array:
        """Compliances in stretch and shear, where an element would be so stiff that its rounding
        swamped the rest: under Kirchhoff's theory, and in a sliver between two bends."""
        lengths, is_rigid = self.lengths, self.model.analysis.theory == "kirchhoff"
        is_sliver = lengths * 2**self.depth < _SLIVER * self.thickness  # on the first mesh
        slivers = is_sliver * self.thickness**3 / lengths**2
        return np.asarray(
            _FAINT_STRETCH * self.cuts.compliances * (is_rigid * lengths + 10 * slivers)
        )

    def _sample(self, rod: Rod) -> Array:
        """(elements, SAMPLES, STATION_WIDTH)"""
        panels, lengths = self.cuts.panels_of(rod), self.lengths[self.cuts.elements_of(rod)]
        panels[:, p.S0], panels[:, p.PIECE] = np.cumsum(lengths) - lengths, np.arange(len(panels))
        stations = rod.stations(rod.record, np.full(len(panels), e.SAMPLES - 1), panels=panels)
        return stations.reshape(len(panels), e.SAMPLES, -1)

    def _nodes(self) -> tuple[Indices, Array]:
        model, cuts = self.model, self.cuts
        inner = np.delete(np.arange(self.wires), cuts.lasts)
        links = np.zeros((self.wires, 2), np.int64)
        links[inner, 1] = links[inner + 1, 0] = len(model.origins) + np.arange(len(inner))
        ends = np.array(model.body_of)[np.array(model.piece_nodes)]
        links[cuts.firsts[:-1], 0], links[cuts.lasts, 1] = ends.T
        obstacles = np.array([[model.body_at(x)] * 2 for x in model.obstacles], np.int64)
        origins = np.vstack([model.origins, self.stations[inner, -1, : f.TANGENT]])
        return np.vstack([links, obstacles.reshape(-1, 2)]), origins

    def _fill_shapes(self, coarser: "ContactMesh | None") -> None:
        table, wires, obstacles = self.elements, self.wires, self.model.obstacles.values()
        fill_shapes(table, self.stations, self.links, self.origins)
        for rod in (x for x in self.model.rods if any(x.bridged)):
            chosen = self.cuts.elements_of(rod)
            table[chosen, e.CHORD : e.MITRES] += np.outer(self.lengths[chosen], rod.bridged)
        if coarser:
            table[wires:] = coarser.elements[coarser.wires :]
        elif obstacles:
            stations = np.zeros((len(obstacles), e.SAMPLES, f.CURVATURE))
            for its, obstacle in zip(stations, obstacles, strict=True):
                its[:, f.TANGENT :] = (axes := obstacle_axes(obstacle)).ravel()
                its[:, : f.TANGENT] = obstacle.point + e.PLACES[:, None] * axes[0] * self.model.size
            fill_shapes(table[wires:], stations, self.links[wires:], self.origins)
        self.middles = table[:, e.MIDDLE : e.CHORD]

    def segments_of(self, rod: Rod) -> tuple[Array, NDArray[np.bool_]]:
        """Each of its elements' segment of curve, and whether that is wound round an axis."""
        rows = rod.strand.curve[self.cuts.panels_of(rod)[:, p.SEGMENT].astype(int)]
        return rows, (rows[:, c.KIND] == c.HELIX) & rows[:, c.AXIAL : c.RADIUS].any(axis=1)

    def split(self, parts: Indices | None) -> "ContactMesh":
        """Into halves, by default."""
        if parts is None:
            self._halved = self._halved or ContactMesh(self.cuts.halved, self)
            return self._halved
        return ContactMesh(self.cuts.split(parts), self)

    @cached_property
    def smooth(self) -> Indices:
        """The elements at whose start nothing jumps: not the load, the tangent or the curvature."""
        rods = self.model.rods
        segments = np.concatenate([self.cuts.panels_of(rod)[:, p.SEGMENT] for rod in rods]).astype(
            int
        )
        runs_on = np.diff(segments, prepend=-1) == 0
        for rod in rods:
            chosen = self.cuts.elements_of(rod)
            runs_on[chosen] |= rod.strand.curve[segments[chosen], c.SMOOTH] != 0
        runs_on[self.cuts.firsts[:-1]] = False
        return np.flatnonzero(runs_on)

    @cached_property
    def drawn(self) -> list[tuple[Rod, Array, Indices]]:
        """Each rod that is drawn, its stations, and (2, stations) the samples that stand there. Two
        elements share one station, unless something may jump between them."""
        samples = np.arange(self.wires * e.SAMPLES).reshape(self.wires, -1)
        others, kept = samples.copy(), np.ones(samples.shape, bool)
        others[self.smooth - 1, -1], kept[self.smooth, 0] = samples[self.smooth, 0], False
        rods = ((x, self.cuts.elements_of(x)) for x in self.model.rods if not x.strand.hidden)
        return [
            (rod, self.stations[x][kept[x]], np.array([samples[x][kept[x]], others[x][kept[x]]]))
            for rod, x in rods
        ]

    def owner_of(self, element: int) -> str:
        return self.names[self.owners[element]]

    def owner_pairs(self, contacts: Array) -> Indices:
        """For each, the numbers in `names` of the two that touch, the lesser first."""
        return np.sort(self.owners.take(contacts[:, :2].astype(int)))

    def places_of(self, contact: Array) -> tuple[str, str]:
        """As a case would name them, in the order of `owner_pairs`."""
        places = []
        for element, along in sorted(
            zip(contact[:2].astype(int), contact[ALONG : ALONG + 2], strict=True)
        ):
            if element >= self.wires:
                places.append(self.owner_of(element))
                continue
            rod = next(x for x in self.model.rods if element < self.cuts.elements_of(x).stop)
            length = np.interp(along, e.PLACES, self.stations[element, :, f.ARC_LENGTH])
            places.append(place_name(rod, length / rod.length))
        return places[0], places[1]

    @cached_property
    def loose_groups(self) -> int:
        """How many sets of joined parts the supports leave some motion. A spring's seats do not
        let it spin, so it does not count."""
        rods = (self.cuts.elements_of(x) for x in self.model.rods if not x.part.body.spring)
        wire = {node for chosen in rods for node in self.links[chosen].ravel().tolist()}
        return sum(bool(freedom.bodies & wire) for freedom in self.freedoms)

    @cached_property
    def wire_shares(self) -> Array:
        """Of each node in the mean of those that are no obstacle's."""
        is_wire = np.ones(len(self.origins))
        is_wire[self.links[self.wires :, 0]] = 0.0
        return np.asarray(is_wire / is_wire.sum())

    @cached_property
    def is_adrift(self) -> bool:
        """Whether some wire is loose, and none is tied to an obstacle."""
        tied = [body for x in self.model.joints for body in self.model.bodies_of(x)]
        return bool(
            self.loose_groups and self.wire_shares[[*tied, *self.links[: self.wires].ravel()]].all()
        )

    @cached_property
    def spin_axes(self) -> Array:
        """The mean of the outer products of the obstacles' axes."""
        model = self.model
        axes = np.array(
            [obstacle_axes(x)[2 * (x.shape == "plane")] for x in model.obstacles.values()]
        )
        return np.asarray(axes.T @ axes / len(axes))

    @cached_property
    def coils(self) -> list[Winding]:
        windings = []
        for rod in (x for x in self.model.rods if x.part.shape in ("helix", "tine", *SPRINGS)):
            panels, (rows, is_wound) = self.cuts.panels_of(rod), self.segments_of(rod)
            turns = rows[:, c.ANGLE] * (panels[:, p.T1] - panels[:, p.T0]) / (2 * math.tau)
            chosen = np.arange(self.wires)[self.cuts.elements_of(rod)][is_wound]
            axis = rows[is_wound][0, c.AXIAL : c.RADIUS]
            whole = float(turns[is_wound].sum())
            radius = float(self.lengths[chosen].sum()) / (math.tau * whole)
            windings.append(Winding(rod, chosen, turns[is_wound], axis, whole, radius))
        return windings

    def at_samples(self, values: Array) -> Array:
        """From the stages, (elements, STAGES, columns)."""
        return np.asarray(_FROM_STAGES @ values)

    def pattern_for(self, tied: Indices, nodes: Indices, forces: Array) -> tuple[Indices, Pattern]:
        """The edges between nodes, and their pattern: with room for those `tied`, and for the
        contacts between these `nodes` (contacts, 4) that have `forces`."""
        own = np.concatenate([self.links, tied])
        edges = with_joins(own, nodes, forces)
        return edges, pattern_for(self._ranks_for(own, nodes), edges)

    def _ranks_for(self, own: Indices, nodes: Indices) -> Indices:
        """An order that suits all contacts, since any may close. The last is kept while it does."""
        ranks = self._ranks if self.factored <= self._ranked + _ORDERING else None
        if ranks is not None and abs(len(nodes) - self._checked) <= _FEW * self._checked:
            return ranks
        edges, self._checked = with_joins(own, nodes, np.ones(len(nodes))), len(nodes)
        if ranks is None or len(pattern_for(ranks, edges).rows) > 2 * self._ranked + 4 * _ORDERING:
            self._ranks = ranks = ranks_for(len(self.origins), edges)
            self._ranked = len(pattern_for(ranks, edges).rows)
        return ranks


def carriers_to(arms: Array) -> Array:
    """(..., 6, 6): each takes a wrench from the origin to the tip of an arm."""
    carriers = np.zeros((*arms.shape[:-1], 6, 6))
    carriers[..., range(6), range(6)] = 1.0
    carriers[..., [5, 3, 4], [1, 2, 0]], carriers[..., [4, 5, 3], [2, 0, 1]] = -arms, arms
    return carriers


def first_mesh(model: Model) -> ContactMesh:
    counts = []
    for rod in model.rods:
        lengths = rod.panels[:, p.S1] - rod.panels[:, p.S0]
        whole = sum(x.length for x in model.rods_of[rod.part.name])
        angles = (rod.panels[:, p.BEND] + abs(rod.part.twist) / rod.length) * lengths
        counts.append(np.maximum(angles / _WIDEST_ANGLE, _LEAST_ELEMENTS * lengths / whole))
    parts = np.ceil(np.clip(np.concatenate(counts) - 0.1, 1, 64)).astype(np.int64)
    if parts.sum() > limits.MAX_CONTACT_ELEMENTS:
        raise CaseError(
            f"is limited to {limits.MAX_CONTACT_ELEMENTS:,} elements, which is about "
            f"{limits.MAX_CONTACT_ELEMENTS // 16} turns. Use fewer turns or points.",
            "analysis.contact" if model.analysis.contact else "analysis.type",
        )
    return ContactMesh(even_mesh(model, parts))
