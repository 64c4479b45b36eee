"""Warnings: where a shape is no rod, or its section may not stand as its user means."""

import math
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from rodfem import units as u
from rodfem.analysis.fields import Field
from rodfem.cautions import Caution, Figure, caution
from rodfem.geometry.shapes import SHARP_CORNER
from rodfem.kernels import fields as f
from rodfem.kernels import section as s
from rodfem.kernels.jit import Array
from rodfem.model.model import Model
from rodfem.model.rods import Rod

_FLAT, _SHORT = 4, 5  # width over thickness, and length over width, of a plate
_SMALL_LEAN, _NOTICED_ROLL = math.radians(5), math.radians(5)
_MOST_ENDS = 8  # of one weld, to compare in pairs


def _is_plain(rod: Rod) -> bool:
    """It has the section that the case gave it, and that is not round."""
    return rod.strand.section is None and not rod.section.is_round


def wide_leaves(model: Model) -> Iterator[Caution]:
    """A leaf may be made of several parts."""
    lengths: dict[int, float] = {}
    first: dict[int, Rod] = {}
    for rod in (rod for rod in model.rods if _is_plain(rod) and rod.section.kind != s.TYPED):
        first.setdefault(id(rod.section), rod)
        lengths[id(rod.section)] = lengths.get(id(rod.section), 0.0) + rod.length
    for key, rod in first.items():
        thin, wide = sorted(2 * rod.section.largest(i) for i in (0, 1))
        if wide > _FLAT * thin and lengths[key] < _SHORT * wide:
            yield caution("wide_leaf", f"parts.{rod.part.name}", ratio=lengths[key] / wide)


def welded_corners(model: Model, fields: list[Field]) -> Iterator[Caution]:
    if len({model.body_of[end.node] for end in model.ends}) == len(model.ends):
        return
    welds: dict[int, list[tuple[str, Array, Array]]] = {}
    for field in (x for x in fields if x.rod.strand.section is None):
        for end, row, sign in (("start", 0, 1), ("end", -1, -1)):
            name = f"{field.rod.part.name}.{end}"
            welds.setdefault(model.body_at(name), []).append(
                (name, field.vectors(f.POSITION)[row], sign * field.vectors(f.TANGENT)[row])
            )
    for ends in welds.values():
        for (name, here, away), (other, there, onward) in combinations(ends[:_MOST_ENDS], 2):
            is_welded = math.dist(here, there) < 1e-5 * model.size
            if is_welded and abs(away @ onward) < math.cos(SHARP_CORNER):
                yield caution("welded_corner", name, other=other)
                break


def section_axes(fields: list[Field]) -> Iterator[Caution]:
    for field in (x for x in fields if _is_plain(x.rod) and x.rod.strand.axis is None):
        part, tangents = field.rod.part, field.vectors(f.TANGENT)
        heights, lean = field.vectors(f.HEIGHT_AXIS), math.hypot(*tangents[0, :2])
        is_turned = abs(heights[0, 1]) > math.sin(_NOTICED_ROLL)  # from +x, where no lean has it
        if not (part.up or field.rod.strand.up) and lean < _SMALL_LEAN and is_turned:
            yield caution("leaning_start", f"parts.{part.name}", lean=Figure(lean, u.ANGLE))
        is_free_form = part.shape in ("formula", "spline") and not part.twist
        if is_free_form and (roll := _roll_on_a_coil(tangents, heights)) > _NOTICED_ROLL:
            yield caution("rolling_section", f"parts.{part.name}", roll=Figure(roll, u.ANGLE))


def _roll_on_a_coil(tangents: Array, heights: Array) -> float:
    """Zero unless the curve winds a turn or so about one axis."""
    winding = np.cross(tangents[:-1], tangents[1:]).sum(axis=0)
    if np.linalg.norm(winding) < 0.75 * math.tau:
        return 0.0
    axis = winding / np.linalg.norm(winding)
    rolls = np.arctan2(np.cross(tangents, heights) @ axis, heights @ axis)
    return float(np.ptp(np.unwrap(rolls)))
