"""A model's rods, cut into elements. The user never sees this: it refines itself."""

from functools import cached_property
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from rodfem.analysis.fields import rotated
from rodfem.case.schema import Loading
from rodfem.errors import NoSolutionError
from rodfem.kernels import collocation as g
from rodfem.kernels import section as s
from rodfem.kernels import survey as p
from rodfem.kernels.jit import Array, Indices
from rodfem.kernels.rod import Rods
from rodfem.kernels.shooting import blended
from rodfem.model.loads import spread_on_parts
from rodfem.model.model import Model
from rodfem.model.rods import Rod

MOST_ELEMENTS = 60_000
# An element, clamped at one end, buckles or resonates at a severity of about 2.5 or more.
SEVERE = 1.5
# A Kirchhoff rod is given this much stretch beside its bending, so that its forces are known.
FAINT_STRETCH = 1e-11

_ROUGH_ANGLE = 15.0  # a coil's roughness is at least its angle over this, to the power of 14
_SOFTEST = 0.03  # twist softer than this feeds back into nothing that finer elements would catch
_FIT = np.linalg.inv(np.vander(g.NODES))
_TO_HALVES = np.vander(np.add.outer([-1, 1], g.NODES[: g.STAGES]).ravel() / 2, g.ROWS) @ _FIT


class _Panels(NamedTuple):
    """Those of all rods, end to end."""

    spans: Array  # the segment and its range
    firsts: list[int]  # of each rod
    pieces: Array
    records: list[Rods]


def _whole_panels(model: Model) -> _Panels:
    records = [rod.record for rod in model.rods]
    if model.analysis.theory == "kirchhoff":
        slenderness = model.size / max(x.section.largest(s.HALF_WIDTH) for x in model.rods)
        for record in (records := [x.copy() for x in records]):
            record["stretch"] = FAINT_STRETCH * slenderness**2
    return _Panels(
        np.concatenate([rod.panels[:, : p.S0] for rod in model.rods]),
        [0, *accumulate(len(rod.panels) for rod in model.rods)],
        np.concatenate([rod.panels[:, p.PIECE] + rod.first_piece for rod in model.rods]),
        records,
    )


def _parts_of(rows: Array, low: Array, high: Array) -> Array:
    """The `rows` of panels, with their ranges cut down in place to those shares."""
    start, width = rows[:, p.T0].copy(), rows[:, p.T1] - rows[:, p.T0]
    rows[:, p.T0], rows[:, p.T1] = start + low * width, start + high * width
    return rows


def _numbered(parts: Indices) -> tuple[Indices, Indices]:
    """For each of so many `parts`: which whole it is a part of, and its place in that."""
    wholes = np.repeat(np.arange(len(parts)), parts)
    return wholes, np.arange(len(wholes)) - (parts.cumsum() - parts)[wholes]


class Mesh:
    """An element runs from the share `low` to the share `high` of one of the rods' `panels`."""

    stages: Array
    summaries: Array

    def __init__(
        self, model: Model, panels: Indices, low: Array, high: Array, coarser: "Mesh | None" = None
    ) -> None:
        """Rods that are cut as in a `coarser` mesh are not sampled again."""
        if len(panels) > MOST_ELEMENTS:
            raise NoSolutionError(
                f"this needs more than the limit of {MOST_ELEMENTS:,} elements. Use fewer turns, "
                "points or modes, or a smaller load."
            )
        self.model, self.panels, self.low, self.high = model, panels, low, high
        self._whole: _Panels = coarser._whole if coarser else _whole_panels(model)
        table, first_panels, pieces, records = self._whole
        bounds = np.searchsorted(panels, first_panels).tolist()
        self._of_rod = {
            id(rod): (slice(*bounds[i : i + 2]), first_panels[i])
            for i, rod in enumerate(model.rods)
        }
        spans = _parts_of(table[panels], low, high)
        rotary, sampled = float(model.analysis.theory in ("curved", "timoshenko")), []
        for rod, record in zip(model.rods, records, strict=True):
            its = self.elements_of(rod)
            if (
                coarser
                and (old := coarser.elements_of(rod)).stop - old.start == its.stop - its.start
            ):
                sampled.append((coarser.stages[old], coarser.summaries[old]))
            else:
                law = rod.law.axes, rod.law.compliance
                sampled.append(
                    g.sample_elements(record, rod.strand.curve, spans[its], *law, rotary)
                )
        self.stages, self.summaries = (
            np.concatenate(x) if x[1:] else x[0] for x in zip(*sampled, strict=True)
        )
        self.firsts = np.searchsorted(pieces[panels], np.arange(len(model.piece_nodes) + 1))
        self.lasts = self.firsts[1:] - 1
        self.singly = np.ones(len(panels), dtype=np.int64)
        # How far a unit moment may turn each element.
        self.compliances = self.summaries[:, g.LENGTH] * self.summaries[:, g.BENDING]

    def __len__(self) -> int:
        return len(self.panels)

    def elements_of(self, rod: Rod) -> slice:
        return self._of_rod[id(rod)][0]

    def panels_of(self, rod: Rod) -> Array:
        """A panel for each of its elements, as far as the segment and its range go."""
        elements, first = self._of_rod[id(rod)]
        return _parts_of(
            rod.panels[self.panels[elements] - first], self.low[elements], self.high[elements]
        )

    def split(self, parts: Indices) -> "Mesh":
        parent, within = _numbered(parts)
        low, width = self.low[parent], ((self.high - self.low) / parts)[parent]
        return Mesh(
            self.model, self.panels[parent], low + within * width, low + (within + 1) * width, self
        )

    @cached_property
    def halved(self) -> "Mesh":
        return self.split(2 * self.singly)

    def spread(self, loading: Loading) -> Array:
        """(elements, STAGES, SPREAD); see kernels/collocation.py."""
        table = np.zeros((len(self), g.STAGES, g.SPREAD))
        table[..., g.DEAD : g.FOLLOWING] = self.stages[..., g.MASS, None] * loading.gravity
        on_parts = spread_on_parts(self.model, loading)
        for rod in self.model.rods:
            elements, (dead, following, growth) = self._of_rod[id(rod)][0], on_parts[rod.part.name]
            table[elements, :, : g.GROWTH] += dead + following
            table[elements, :, g.GROWTH :] = growth * (self.stages[elements, :, :3] + rod.bridged)
        return table

    def parts_in(self, finer: "Mesh") -> Indices:
        """How many elements of a mesh that was split from this one lie in each of its own."""
        middles = finer.panels + (finer.low + finer.high) / 2
        return np.bincount(np.searchsorted(self.panels + self.low, middles) - 1)

    def severity(self, wrenches: Array, spread: Array, omega_squared: float) -> Array:
        """How near each element comes to a mode of its own, under the force and moment at its
        start, what is spread on it, and a squared frequency. It falls with the length squared."""
        length, bending, stretching, mass, spinning, _ = self.summaries.T
        force, moment = np.sqrt(np.square(wrenches).reshape(-1, 2, 3).sum(axis=2)).T
        if spread.any():
            force = force + np.abs(spread[..., : g.GROWTH]).sum(axis=2).max(axis=1) * length
        turning = length * (force * (1 + force * stretching) + moment**2 * bending)
        if omega_squared:
            turning = turning + omega_squared * length * (mass * length**2 / 5 + spinning)
        return np.asarray(
            self.compliances * turning + omega_squared * mass * stretching * length**2
        )

    @cached_property
    def wagner(self) -> Array:
        """(elements, STAGES): the share of its torsional stiffness that a unit tension adds."""
        return self.stages[..., g.POLAR] * self.stages[..., g.TWISTING]

    def softening(self, rotations: Array, forces: Array) -> Array | float:
        """By how much compression multiplies each element's torsional compliance."""
        if not np.abs(forces).max() * self.wagner.max() > 0.05:
            return 1.0
        unturned = rotated(rotations * [1, -1, -1, -1], forces)
        tensions = np.einsum("esi,ei->es", self.stages[..., g.TANGENT : g.SPEED], unturned)
        return np.asarray(1 / np.clip(1 + (tensions * self.wagner).min(axis=1), _SOFTEST, 1.0))

    def blend_at(self, rod: Rod, panels: Array, shares: Array) -> tuple[Indices, Array]:
        """For those `shares` of the rod's `panels`: the element, and the weight of each row."""
        elements, first = self._of_rod[id(rod)]
        edges = self.panels[elements] - first + self.low[elements]
        inside = panels + np.clip(shares, 1e-10, 1 - 1e-10)
        found = elements.start + np.searchsorted(edges, inside) - 1
        local = 2 * (shares - self.low[found]) / (self.high - self.low)[found] - 1
        return found, np.vander(local, g.ROWS) @ _FIT


def interpolated(values: Array, elements: Indices, weights: Array) -> Array:
    """`values` are (..., elements, ROWS, columns)."""
    tables = np.ascontiguousarray(values).reshape(-1, *values.shape[-3:])
    return blended(tables, elements, weights).reshape(*values.shape[:-3], len(elements), -1)


def to_halves(values: Array) -> Array:
    """From each element's rows (..., elements, ROWS, columns) to the stages of its two halves."""
    *lead, _, _, columns = values.shape
    return np.asarray(_TO_HALVES @ values).reshape(*lead, -1, g.STAGES, columns)


def parts_for(severity: Array) -> Indices | None:
    """How to split elements that are too severe, if any are."""
    if severity.max() <= SEVERE:
        return None
    wanted = np.where(
        severity > 0.6 * SEVERE, np.ceil(np.sqrt(np.minimum(1.3 * severity / SEVERE, 1e8))), 1
    )
    return np.asarray(wanted).astype(np.int64)


def even_mesh(model: Model, parts: Indices) -> Mesh:
    """With each panel in so many equal `parts`."""
    panels, within = _numbered(parts)
    return Mesh(model, panels, within / parts[panels], (within + 1) / parts[panels])


def first_mesh(model: Model) -> Mesh:
    """Fine enough for the shape and the section."""
    limit = max(min(model.analysis.tolerance, 1e-5), 1e-11)
    panels = np.concatenate([rod.panels for rod in model.rods])
    angles = panels[:, p.BEND] * (panels[:, p.S1] - panels[:, p.S0])
    has_room = 4 * len(panels) <= MOST_ELEMENTS
    mesh = even_mesh(model, 1 + has_room * (angles > _ROUGH_ANGLE * limit ** (1 / 14)))
    for _ in range(10):
        rough = mesh.summaries[:, g.ROUGHNESS] * mesh.compliances > limit * np.maximum(
            mesh.compliances, mesh.compliances.mean()
        )
        if not rough.any() or 2 * (len(mesh) + rough.sum()) > MOST_ELEMENTS:
            break
        mesh = mesh.split(1 + rough)
    return mesh
