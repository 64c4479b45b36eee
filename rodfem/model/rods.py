"""A strand of a part, surveyed and cut into pieces at the points that the case names."""

from dataclasses import dataclass, replace

import numpy as np

from rodfem.case.parts import Part
from rodfem.case.values import under
from rodfem.errors import CaseError
from rodfem.geometry.strand import Strand, orientation
from rodfem.kernels import survey as p
from rodfem.kernels.jit import Array
from rodfem.kernels.rod import ROD, Rods
from rodfem.kernels.vectors import Vector
from rodfem.sections.laws import STRAIGHT, Law, section_law
from rodfem.sections.outlines import Section

# Whether each theory lets the rod stretch, and shear.
_STRAINS = {"curved": (1, 1), "timoshenko": (1, 1), "euler": (1, 0), "kirchhoff": (0, 0)}
# Named points closer than this share of the length are one point.
SAME_PLACE = 1e-12


@dataclass(slots=True)
class Rod:
    part: Part
    strand: Strand
    section: Section
    record: Rods  # one record
    panels: Array
    length: float
    bends: Vector  # the largest curvature along the width, along the height, and in all
    error: float  # relative, in its length and axes
    cuts: list[float]  # where each piece starts, and the last ends, as fractions
    cut_points: list[Vector]
    first_node: int = 0  # the model numbers a rod's cuts, and its pieces, in order
    first_piece: int = 0

    @property
    def pieces(self) -> slice:
        return slice(self.first_piece, self.first_piece + len(self.cuts) - 1)

    def stress_law(self) -> Law:
        return _law(self.section, self.part.material.nu, self.bends, bool(self.part.twist))

    def law_for(self, sizes: Array, nu: float, bends: Array, twisted: bool, any_nu: bool) -> Law:
        """That of a rod like this one."""
        first, last = map(tuple, sizes.tolist())
        section = (
            self.section
            if self.section.typed_outline is not None
            else replace(self.section, sizes=(first, last))
        )
        return _law(section, nu, (bends[0], bends[1], bends[2]), twisted, any_nu)

    def kernel_arguments(
        self, record: Rods | None = None
    ) -> tuple[Rods, Array, Array, Array, Array]:
        """What every kernel that integrates along the rod takes first."""
        record = self.record if record is None else record
        law = self.stress_law() if record[0]["curved"] else STRAIGHT
        return record, self.strand.curve, self.panels, law.axes, law.compliance


def _law(section: Section, nu: float, bends: Vector, twisted: bool, any_nu: bool = False) -> Law:
    along_width, along_height, most = bends
    if section.is_round:
        along_width, along_height = most, 0.0
    elif twisted:
        along_width = along_height = most
    return section_law(section, nu, along_width, along_height, any_nu)


def make_rod(
    part: Part,
    strand: Strand,
    fractions: list[float],
    per_length: Vector,
    gravity: Vector,
    theory: str,
    tolerance: float,
) -> Rod:
    section, material = strand.section or part.section, part.material
    assert section is not None
    try:
        up, roll = orientation(strand, part.up)
    except CaseError as error:
        raise under(f"parts.{part.name}", error) from None
    keeps_up = strand.axis is not None
    panels, first_point, bends, left = p.survey(
        strand.curve, up, keeps_up, section.is_round, roll, tolerance
    )
    x, y, z = panels[-1, p.END_POINT : p.END_POINT + 3].tolist()
    length = float(panels[-1, p.S1])
    cuts, points = [0.0], [first_point]
    for fraction in sorted(fractions):
        if cuts[-1] + SAME_PLACE < fraction < 1 - SAME_PLACE:
            cuts.append(fraction)
    if len(cuts) > 1:
        inner = np.zeros((len(cuts) - 1, 3))
        panels = p.cut(strand.curve, panels, np.array(cuts[1:]), inner)
        points += [(a, b, c) for a, b, c in inner.tolist()]
    cuts.append(1.0)
    points.append((x, y, z))
    stretch, shear = _STRAINS[theory]
    softening = strand.softening
    curved = theory == "curved" and section.has_curved_law and bends[2] > 0.0
    fields = (
        *(up, keeps_up, roll, part.twist / length, length),
        *(section.kind, section.tapered, section.sizes),
        *(
            material.E,
            material.G,
            0.0 if strand.hidden else material.density or 0.0,
            per_length,
            gravity,
        ),
        *(
            stretch * softening.stretch,
            shear * softening.shear,
            softening.bending,
            softening.torsion,
            curved,
        ),
    )
    record = np.array([fields], dtype=ROD)
    return Rod(part, strand, section, record, panels, length, bends, left, cuts, points)
