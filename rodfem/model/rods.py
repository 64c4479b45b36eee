"""A strand of a part, surveyed and cut into pieces at the points that the case names."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from rodfem.case.parts import Part
from rodfem.case.schema import Analysis
from rodfem.errors import CaseError, under
from rodfem.geometry.segments import ZERO
from rodfem.geometry.strand import Spring, Strand, orientation
from rodfem.kernels import fields as f
from rodfem.kernels import section as s
from rodfem.kernels import survey as p
from rodfem.kernels.jit import Array, Indices
from rodfem.kernels.rod import ROD, Rods
from rodfem.kernels.vectors import Vector
from rodfem.sections.ground import clipped
from rodfem.sections.laws import STRAIGHT, Law, section_law
from rodfem.sections.outlines import Section
from rodfem.varied import DivergenceError, Numbers, stack, unstack

# Whether each theory lets the rod stretch, and shear.
_STRAINS = {"curved": (1, 1), "timoshenko": (1, 1), "euler": (1, 0), "kirchhoff": (0, 0)}
# Named points closer than this share of the length are one point.
SAME_PLACE = 1e-12
_SLIVER = 0.1  # of the thickness


@dataclass(slots=True)
class Rod:
    part: Part
    strand: Strand
    section: Section
    record: Rods  # one for each design, with no load
    panels: Array
    firsts: Indices  # see kernels/survey.py
    length: float
    bends: Vector  # the largest curvature along the width, along the height, and in all
    error: float  # relative, in its length and axes
    cuts: list[float]  # where each piece starts, and the last ends, as fractions
    cut_points: list[Vector]
    first_node: int = 0  # the model numbers a rod's cuts, and its pieces, in order
    first_piece: int = 0
    bridged: Vector = ZERO  # see kernels/rod.py
    has_contact: bool = False
    _law: Law | None = field(default=None, init=False)

    @property
    def pieces(self) -> slice:
        return slice(self.first_piece, self.first_piece + len(self.cuts) - 1)

    def piece_of(self, panels: Indices) -> Indices:
        return np.asarray(self.panels[panels, p.PIECE].astype(int) + self.first_piece)

    def compliances_at(self, fractions: Array) -> Array:
        """(len(fractions), 13): of the straight section, then r² for Wagner's term."""
        return s.straight_compliances(self.record, fractions.clip(0.0, 1.0))

    def stations(
        self, record: Rods, steps: Indices, starts: Array | None = None, panels: Array | None = None
    ) -> Array:
        """As `march` in kernels/fields.py has them; unloaded without `starts`."""
        panels, law = self.panels if panels is None else panels, self.law
        wrenches = np.zeros((int(panels[-1, p.PIECE]) + 1, 12)) if starts is None else starts
        stations = f.march(
            record, self.strand.curve, panels, law.axes, law.compliance, steps, wrenches,
            starts is not None,
        )  # fmt: skip
        if self.strand.planes and self.strand.axis:
            level, lean = (
                stations[:, i : i + 3] @ self.strand.axis for i in (f.POSITION, f.HEIGHT_AXIS)
            )
            stations[:, f.FLOOR : f.CONTACT] = (self.strand.planes - level[:, None]) / lean[:, None]
        return stations

    def outline_at(self, stations: Array, points: Indices | slice = slice(None)) -> Array:
        """(stations, points, 2): y and z of the outline, less what is ground off."""
        outline = self.section.outline_at(
            np.clip(stations[:, f.ARC_LENGTH] / self.length, 0, 1), points
        )
        return self.ground(stations, outline)

    def is_ground_at(self, stations: Array) -> NDArray[np.bool_]:
        half = self.section.largest(s.HALF_HEIGHT)
        depths = np.maximum(stations[:, f.FLOOR], -stations[:, f.CEILING])
        return np.asarray((depths > -half) & bool(self.strand.planes))

    def ground(self, stations: Array, points: Array) -> Array:
        """`points` (stations, points, 2) of the whole section, moved on to what is left of it."""
        if (cut := self.is_ground_at(stations)).any():
            halves, points = np.array(self.section.sizes[0][:2]), points.copy()
            limits = stations[cut, f.FLOOR : f.CONTACT].T / halves[1]
            points[cut] = clipped(self.section.kind, points[0] / halves, *limits) * halves
        return points

    def stress_law(self) -> Law:
        if self._law is None:
            along_width, along_height, most = self.bends
            if self.section.is_round:
                along_width, along_height = most, 0.0
            elif self.part.twist:
                along_width = along_height = most
            self._law = section_law(self.section, self.part.material.nu, along_width, along_height)
        return self._law

    @property
    def law(self) -> Law:
        return self.stress_law() if self.record["curved"][0] else STRAIGHT

    def loaded(self, per_length: Vector, gravity: Vector, growth: float) -> Rods:
        """Its records under these loads."""
        if not (any(per_length) or any(gravity) or growth):
            return self.record
        loads = stack((per_length, gravity, self.bridged, (growth,) * 3))
        record = self.record.repeat(len(loads) if len(self.record) == 1 else 1)
        record["per_length"], record["gravity"] = loads[:, 0], loads[:, 1]
        record["bridged"], record["growth"] = loads[:, 2], loads[:, 3, 0]
        return record


def _records(fields: tuple[Numbers, ...], designs: int) -> Rods:
    try:
        records = np.array([fields], dtype=ROD)
        return records.repeat(designs) if designs > 1 else records
    except DivergenceError as error:
        records = np.empty(error.designs, ROD)
        for name, value in zip(ROD.names or (), fields, strict=True):
            records[name] = stack(value)
        return records


def _snap_grips(cuts: Array, spring: Spring, ends: Array, thickness: float) -> None:
    """On to the `ends` of panels that they nearly hit, which would leave a sliver of an element."""
    reach = _SLIVER * thickness
    for seat in spring.seats:
        nearest, is_near = ends[np.abs(ends - seat.grip).argmin()], np.abs(cuts - seat.grip) < reach
        if abs(nearest - seat.grip) < reach and is_near.sum() == 1 and nearest < 1 - reach:
            cuts[is_near] = nearest


def make_rod(part: Part, strand: Strand, fractions: list[float], analysis: Analysis) -> Rod:
    section, material, softening = strand.section or part.section, part.material, strand.softening
    assert section is not None
    try:
        up, roll = orientation(strand, part.up)
    except CaseError as error:
        raise under(f"parts.{part.name}", error) from None
    stretch, shear = _STRAINS[analysis.theory]
    fields = (
        up, strand.axis is not None, roll, 0.0, 0.0,
        strand.planes is not None, strand.planes or (0.0, 0.0),
        section.kind, section.tapered, section.sizes,
        material.E, material.G, 0.0 if strand.hidden else material.density or 0.0,
        ZERO, ZERO, 0.0, ZERO,
        stretch * softening.stretch, shear * softening.shear, softening.bending, softening.torsion,
        False, analysis.theory == "curved",
    )  # fmt: skip
    record = _records(fields, len(strand.curves))
    firsts = np.zeros(len(record) + 1, np.int64)
    panels, measures = p.survey(record, strand.curves, float(analysis.quadrature_tolerance), firsts)
    panels = panels[: firsts[-1]]
    x0, y0, z0, x1, y1, z1, length, along_width, along_height, bend, left = unstack(measures)
    record["length"] = measures[:, p.LENGTH]
    if part.twist:
        rates = stack(part.twist / length)
        record = record.repeat(len(rates) if len(record) == 1 else 1)
        record["twist_rate"] = rates
    if analysis.theory == "curved" and section.has_curved_law and bend > 0.0:
        record["curved"] = True
    cuts, points = [0.0], [(x0, y0, z0)]
    for fraction in sorted(map(float, fractions)):
        if cuts[-1] + SAME_PLACE < fraction < 1 - SAME_PLACE:
            cuts.append(fraction)
    if len(cuts) > 1:
        places = np.array(cuts[1:])
        if part.body.spring:
            _snap_grips(
                places, part.body.spring, panels[:, p.S1] / length, section.thickness / length
            )
        panels, firsts, inner = p.cut(strand.curves, panels, firsts, places)
        points += [(x, y, z) for x, y, z in unstack(inner)]
    bends, points = (along_width, along_height, bend), [*points, (x1, y1, z1)]
    geometry = (panels, firsts, length, bends, left, [*cuts, 1.0], points)
    return Rod(part, strand, section, record, *geometry, has_contact=analysis.contact)
