"""Grinding a coil's ends flat."""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import cast

import numpy as np

from rodfem.errors import CaseError
from rodfem.geometry import segments
from rodfem.geometry.strand import Strand
from rodfem.kernels import curve as c
from rodfem.kernels import section as s
from rodfem.kernels.ground import LEAST_LEFT
from rodfem.kernels.jit import Array
from rodfem.kernels.vectors import Vector, dot, norm, square_to, unit
from rodfem.sections.outlines import Section

_SLIVER = 0.02 * math.tau  # a flat that ends this near the end of a segment does not part it


def _root(height: Callable[[float], float], low: float, high: float) -> float:
    """From -1 to 1, where it is `low` and `high`: by false position, with the Illinois rule.
    Importing scipy's would take longer than a whole solve."""
    old, new = (-1.0, low), (1.0, high)
    for _ in range(100):
        place = new[0] - new[1] * (new[0] - old[0]) / (new[1] - old[1])
        if abs(value := height(place)) <= 1e-14 * (high - low) or place == new[0]:
            break
        old, new = new if value * new[1] < 0 else (old[0], old[1] / 2), (place, value)
    return place


def grind_ends(strand: Strand, section: Section, depths: tuple[float, float]) -> None:
    """By planes `depths` above its start and below its end. Its curve is parted where each flat
    runs out, since the section's constants have a kink there."""
    if section.kind not in (s.CIRCLE, s.RECTANGLE) or section.tapered:
        raise CaseError("needs round or rectangular wire of one size. Leave it out.", "grind")
    rows, half = list(strand.curve), float(section.largest(s.HALF_HEIGHT))
    axis = cast(Vector, strand.axis)

    def span(row: Array, place: float) -> tuple[float, float]:
        """The heights of the section's lowest and highest points."""
        point, tangent, _ = c.evaluate(row.tolist(), place)
        reach = half * norm(square_to(axis, unit(tangent)))
        return dot(point, axis) - reach, dot(point, axis) + reach

    first, last = span(rows[0], -1.0), span(rows[-1], 1.0)
    planes = (sum(first) / 2 + float(depths[0]), sum(last) / 2 - float(depths[1]))
    for depth, (low, high) in zip(depths, (first, last), strict=True):
        if depth > (most := (high - low) * (0.5 - LEAST_LEFT)):
            usual = f", or {half / 2:.4g} mm to leave the usual quarter of the wire"
            raise CaseError(
                f"{depth:g} mm would grind the tip away. It counts from the centerline: give at "
                f"most {most:.4g} mm{usual if half / 2 <= most else ', or a lower pitch there'}.",
                "grind",
            )
    if planes[1] - planes[0] < 2 * half:
        raise CaseError("leaves less than one wire between the two flats. Grind less.", "grind")
    parted = []
    for row in rows:
        cuts, spans = [-1.0, 1.0], (span(row, -1.0), span(row, 1.0))
        for side, plane in enumerate(planes):
            low, high = (end[side] - plane for end in spans)
            if low < 0 < high:
                place = _root(lambda x: span(row, x)[side] - plane, low, high)  # noqa: B023
                if min(abs(place - cut) for cut in cuts) * row[c.ANGLE] / 2 > _SLIVER:
                    cuts.append(place)
        parted += [segments.part_of_helix(row, *ends) for ends in pairwise(sorted(cuts))]
    strand.curves, strand.planes = np.array([parted]), planes
