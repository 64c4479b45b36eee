"""A strand of a part, surveyed and cut into pieces at the points that the case names."""

from dataclasses import dataclass

import numpy as np

from rodfem.case.parts import Part
from rodfem.case.values import under
from rodfem.errors import CaseError
from rodfem.geometry.laws import STRAIGHT, Law, section_law
from rodfem.geometry.sections import Section
from rodfem.geometry.strand import Strand, orientation
from rodfem.kernels import survey as p
from rodfem.kernels.jit import Array
from rodfem.kernels.rod import ROD, Rods
from rodfem.kernels.vectors import Vector

# Whether each theory lets the rod stretch, and shear.
_GIVES = {"curved": (1, 1), "timoshenko": (1, 1), "euler": (1, 0), "kirchhoff": (0, 0)}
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
        along_width, along_height, most = self.bends
        if self.section.is_round:
            along_width, along_height = most, 0.0
        elif self.part.twist:
            along_width = along_height = most
        return section_law(self.section, self.part.material.nu, along_width, along_height)

    def kernel_arguments(
        self, record: Rods | None = None
    ) -> tuple[Rods, Array, Array, Array, Array]:
        """What every kernel that integrates along the rod takes first."""
        record = self.record if record is None else record
        law = self.stress_law() if record[0]["curved"] else STRAIGHT
        return record, self.strand.curve, self.panels, law.axes, law.compliance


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
        panels = _cut(strand.curve, panels, np.array(cuts[1:]) * length, points)
    cuts.append(1.0)
    points.append((x, y, z))
    stretch, shear = _GIVES[theory]
    give = strand.softening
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
        *(stretch * give.stretch, shear * give.shear, give.bending, give.torsion, curved),
    )
    record = np.array([fields], dtype=ROD)
    return Rod(part, strand, section, record, panels, length, bends, left, cuts, points)


def _cut(curve: Array, panels: Array, lengths: Array, points: list[Vector]) -> Array:
    """`panels`, with a new piece from each of `lengths` on. The cuts' points join `points`."""
    rows, waiting, piece = [], lengths.tolist()[::-1], 0
    slack = 0.25 * SAME_PLACE * panels[-1, p.S1]
    for whole in panels:
        rest = whole.copy()
        rest[p.PIECE] = piece
        while waiting and waiting[-1] < whole[p.S1] - slack:
            length, head = waiting.pop(), rest.copy()
            t, point = p.locate(curve, whole, length)
            head[p.T1], head[p.S1], head[p.END_POINT : p.END_POINT + 3] = t, length, point
            piece += 1
            rest[p.T0], rest[p.S0], rest[p.PIECE] = t, length, piece
            rows.append(head)
            points.append(point)
        rows.append(rest)
        if waiting and waiting[-1] <= whole[p.S1] + slack:
            waiting.pop()
            piece += 1
            x, y, z = whole[p.END_POINT : p.END_POINT + 3].tolist()
            points.append((x, y, z))
    return np.array(rows)
