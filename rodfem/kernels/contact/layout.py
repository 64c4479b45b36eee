"""The unloaded shape of each element, and its surface, from its stations.

`stations` is (wires, SAMPLES, STATION_WIDTH), `elements` (elements, ELEMENT_WIDTH) and `surfaces`
(elements, SURFACE_WIDTH). The last two are written in place.
"""

import math

from rodfem.kernels import fields as f
from rodfem.kernels.contact import elements as e
from rodfem.kernels.contact import surfaces as u
from rodfem.kernels.jit import Array, Indices, helper, kernel
from rodfem.kernels.vectors import Vector, add, dot, put_at, scale, subtract, unit, vector_at

_STRAIGHT_ON = 1 - 1e-7  # the cosine between two tangents that count as one
_SHARP = 0.5  # a corner with a lesser cosine has no mitre


@kernel
def fill_shapes(elements: Array, stations: Array, links: Indices, origins: Array) -> None:
    """The ARMS, MIDDLE, CHORD and SHAPE. `links` (elements, 2) are their nodes, which lie at
    `origins` (nodes, 3)."""
    for index in range(len(stations)):
        element, its = elements[index], stations[index]
        middle = vector_at(its[e.SAMPLES // 2], f.POSITION)
        put_at(element, e.MIDDLE, middle)
        ends = vector_at(its[0], f.POSITION), vector_at(its[e.SAMPLES - 1], f.POSITION)
        put_at(element, e.CHORD, subtract(ends[1], ends[0]))
        for side in range(2):
            origin = vector_at(origins[links[index, side]], 0)
            put_at(element, e.ARMS + 3 * side, subtract(middle, origin))
        for sample in range(e.SAMPLES):
            station, at = its[sample], e.SHAPE + 9 * sample
            put_at(element, at, subtract(vector_at(station, f.POSITION), middle))
            put_at(element, at + 3, vector_at(station, f.WIDTH_AXIS))
            put_at(element, at + 6, vector_at(station, f.HEIGHT_AXIS))


@helper
def _tangent(stations: Array, index: int, side: int) -> Vector:
    return vector_at(stations[index, side * (e.SAMPLES - 1)], f.TANGENT)


@kernel
def fill_junctions(elements: Array, surfaces: Array, stations: Array, meetings: Indices) -> None:
    """The MITRES, JUNCTIONS and ENDS. Each element runs on into the next, but for the `meetings`
    (ends of pieces, 6): an element, its side, the junction's number, how many ends meet there, and
    another's element and side."""
    for turn in range(2 * len(stations) + len(meetings)):
        index, side, count = turn >> 1, turn & 1, 2
        number, other, its_side = index + side, (index + 2 * side - 1) % len(stations), 1 - side
        if turn >= 2 * len(stations):
            row = meetings[turn - 2 * len(stations)]
            index, side, number, count, other, its_side = (
                row[0], row[1], row[2], row[3], row[4], row[5],
            )  # fmt: skip
        tangent, sign = _tangent(stations, index, side), -1.0 if side == its_side else 1.0
        onward = scale(_tangent(stations, other, its_side), sign if count == 2 else 0.0)
        cosine, surface = dot(tangent, onward), surfaces[index]
        mitre = unit(add(tangent, onward) if cosine > _SHARP else tangent)
        put_at(elements[index], e.MITRES + 3 * side, mitre)
        kind = u.SMOOTH if cosine > _STRAIGHT_ON else u.CORNER
        surface[u.JUNCTIONS + side], surface[u.ENDS + side] = number, kind if count > 1 else u.TIP


@kernel
def fill_sections(
    surfaces: Array, stations: Array, lengths: Array, halves: Array, is_round: bool,
    is_ground: bool, thickness: float, whole: float, far: float,
) -> None:  # fmt: skip
    """All that is left but the KIND and SOFTNESS, for the elements of one rod of that `thickness`
    and `whole` length. They have these `lengths`. `halves` (2, any) begin with its half width and
    height, at its start and end. An end that is no tip counts as so `far` from one."""
    to_start = far * (surfaces[0, u.ENDS] != u.TIP)
    to_end = far * (surfaces[len(surfaces) - 1, u.ENDS + 1] != u.TIP)
    for index in range(len(surfaces)):
        surface, its, length = surfaces[index], stations[index], lengths[index]
        surface[u.LENGTH], surface[u.MARGIN] = length, max(thickness / 6.0, length / 5.0)
        for side in range(2):
            along = its[side * (e.SAMPLES - 1), f.ARC_LENGTH]
            y = halves[0, 0] + along / whole * (halves[1, 0] - halves[0, 0])
            z = halves[0, 1] + along / whole * (halves[1, 1] - halves[0, 1])
            surface[u.HALF_WIDTHS + side], surface[u.HALF_HEIGHTS + side] = y, z
            surface[u.REACH] = max(surface[u.REACH], y if is_round else math.sqrt(y * y + z * z))
            surface[u.TO_TIP + side] = min(to_start + along, to_end + whole - along)
        for sample in range(e.SAMPLES):
            surface[u.FLOORS + sample] = its[sample, f.FLOOR] if is_ground else -1e100
            surface[u.CEILINGS + sample] = its[sample, f.CEILING] if is_ground else 1e100
