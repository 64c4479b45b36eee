"""Where the end face of a wire touches something."""

import math

from rodfem.kernels.contact import elements as e
from rodfem.kernels.contact import surfaces as u
from rodfem.kernels.contact.contacts import (
    SLOTS_A_SAMPLE,
    TIP_LENGTH,
    Bounds,
    emit,
    lies_within,
    over_ridge,
)
from rodfem.kernels.contact.faces import (
    edge_of,
    half_of,
    parting_face,
    radius_at,
    reach_of,
    whole_of,
)
from rodfem.kernels.contact.surfaces import Approach, Side, Target
from rodfem.kernels.jit import Array, helper, inlined
from rodfem.kernels.vectors import (
    Vector,
    add_scaled,
    dot,
    norm,
    scale,
    square_to,
    subtract,
    unit,
    vector_at,
)

_ASTRAY = 0.25  # the sine by which a normal at an edge may lean in over its face


@helper
def _corner(a: Side, along: float, number: int) -> Target:
    """They go round the section."""
    half = u.between(a.surface, u.HALF_WIDTHS, along)
    low, high = u.cuts_at(a.surface, along)
    return Target(half if (number + 1) & 2 else -half, high if number & 2 else low, 0.0, 0.0, 0.0)


@helper
def _faces_out(found: Approach, face: Vector, b: Side) -> bool:
    """Whether a normal at an edge of the master hardly leans in over its `face`."""
    aside = unit(square_to(subtract(found.foot, e.curve_at(b.pose, found.along, 0)), face))
    return dot(found.normal, aside) >= -_ASTRAY


@helper
def end_face(out: Array, count: int, a: Side, sample: int, b: Side, bounds: Bounds) -> int:
    """That of a rectangle bears with its four corners, and with its sides on the master's ridges.
    It may be wider than the master is long, so each of those is held to the `bounds`."""
    along, slot = e.PLACES[sample], SLOTS_A_SAMPLE * sample
    centre, length = e.curve_at(a.pose, along, 0), TIP_LENGTH * u.thickness_of(a.surface)
    place = u.nearest(b, centre, 0.0, 0.0, 0.0)
    target, half, origin = whole_of(b, place), math.inf, e.curve_at(b.pose, place, 0)
    if b.surface[u.KIND] == u.RECTANGLE:
        target = parting_face(a, along, b, place, subtract(centre, origin))
        half = half_of(b, place, target)
    ridges = 2 if half < math.inf else int(target.radius > 0.0)
    for number in range(4):
        first, second = _corner(a, along, number), _corner(a, along, number + 1)
        found, at = u.approach(a, along, first.y, first.z, b, target, place), slot + 3 * number
        if abs(found.across) <= half * (1.0 + 1e-9) and lies_within(bounds, found.point):
            count = emit(out, count, a, along, 0.0, b, target, found, at, 0.5 * length, e.ZERO)
        for k in range(ridges):
            ridge = edge_of(b, place, target, 2.0 * k - 1.0) if ridges == 2 else target
            side, way = over_ridge(a, along, first, second, b, ridge, found.normal, 2)
            if ridges == 2 and not _faces_out(side, found.normal, b):
                continue
            share = length / ridges * dot(way, way) * lies_within(bounds, side.point)
            count = emit(out, count, a, along, 0.0, b, ridge, side, at + 1 + k, share, way)
    return count


@inlined
def end_to_end(out: Array, count: int, a: Side, b: Side) -> int:
    """Two tips that face each other, as in a split ring."""
    for ends in range(4):
        along, place = 2.0 * (ends % 2) - 1.0, 2.0 * (ends // 2) - 1.0
        if a.surface[u.ENDS + ends % 2] != u.TIP or b.surface[u.ENDS + ends // 2] != u.TIP:
            continue
        normal = scale(vector_at(b.pose, e.TURNED_MITRES + 3 * (ends // 2)), place)
        foot, width = e.curve_at(b.pose, place, 0), e.curve_at(b.pose, place, 3)
        offset, size = subtract(e.curve_at(a.pose, along, 0), foot), u.thickness_of(a.surface)
        aside, radius = square_to(offset, normal), radius_at(a, along)
        faces = along * dot(normal, vector_at(a.pose, e.TURNED_MITRES + 3 * (ends % 2))) < -0.7
        reach = reach_of(a, along, unit(aside)) + reach_of(b, place, unit(aside))
        if not faces or norm(aside) > 0.9 * reach or dot(offset, normal) < -0.5 * size:
            continue  # in the last case they lap, and lie side by side
        for corner in range(1 if radius > 0.0 else 4):
            y = (2.0 * (corner % 2) - 1.0) * u.between(a.surface, u.HALF_WIDTHS, along)
            z = (2.0 * (corner // 2) - 1.0) * u.between(a.surface, u.HALF_HEIGHTS, along)
            point = e.ridge(a.pose, along, y * (radius == 0.0), z * (radius == 0.0))[0]
            distance = dot(subtract(point, foot), normal)
            found = Approach(
                point, normal, add_scaled(point, -distance, normal), width, normal, place, distance,
                0.0, 0.0, 0.0, 0.0, 0.0,
            )  # fmt: skip
            slot = SLOTS_A_SAMPLE * (1 + ends % 2) + 12 + corner
            face = Target(0.0, 0.0, 0.0, 0.0, 1.0)
            count = emit(out, count, a, along, radius, b, face, found, slot, size, e.ZERO)
    return count
