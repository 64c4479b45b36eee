"""Where two elements touch or nearly do.

One is the slave, whose ridges are probed, and the other the master. Line contact is a force per
length, integrated over the slave's samples. Where wires cross, or curve away from each other, the
samples would miss the nearest point; a contact that slides to it then takes over from them.
"""

import math

from rodfem.kernels.contact import elements as e
from rodfem.kernels.contact import surfaces as u
from rodfem.kernels.contact.contacts import (
    SLOTS_A_SAMPLE,
    TIP_LENGTH,
    Bounds,
    bounds_of,
    emit,
    is_at_end_face,
    lies_within,
    never_leads,
    over_ridge,
    ramp,
    spacing,
)
from rodfem.kernels.contact.faces import (
    crossing,
    edge_of,
    face_toward,
    half_of,
    parting_face,
    radius_at,
    whole_of,
)
from rodfem.kernels.contact.surfaces import Approach, Side
from rodfem.kernels.contact.tips import end_face, end_to_end
from rodfem.kernels.jit import Array, Indices, helper, inlined, kernel
from rodfem.kernels.vectors import (
    Vector,
    add_scaled,
    cross,
    dot,
    scale,
    subtract,
    unit,
    vector_at,
)

_PATCH = 0.02  # a crossing bears on a length of sqrt(this * thickness / convexity)
_UNRESOLVED = 1e-4  # of the thickness: how far the gap may dip between two samples
_PARALLEL = 0.99  # a squared cosine


@helper
def _unresolved(a: Side, convexity: float) -> float:
    """From 0, where the samples do, to 1, where a sliding contact must."""
    dip = convexity * spacing(a) ** 2 / 8.0
    return ramp((dip / (_UNRESOLVED * u.thickness_of(a.surface)) - 1.0) / 3.0)


@inlined
def _is_ground(a: Side, along: float, b: Side) -> bool:
    """Whether round wire has a flat there, and faces a plane."""
    if b.surface[u.KIND] != u.PLANE:
        return False
    low, high = u.cuts_at(a.surface, along)
    return high - low < 2.0 * radius_at(a, along) * (1.0 - 1e-9)


@inlined
def _on_flat(
    out: Array, count: int, a: Side, along: float, radius: float, b: Side, slot: int, length: float
) -> int:
    """The edges of the flat, unless it has rolled past one on to the round."""
    (low, high), normal = u.cuts_at(a.surface, along), vector_at(b.pose, e.CURVE + 6)
    z, face = low if low > -radius else high, whole_of(b, 0.0)
    edge_y = math.sqrt(max(radius * radius - z * z, 0.0))
    lowest = -radius * dot(normal, e.curve_at(a.pose, along, 6))
    lean = dot(normal, e.curve_at(a.pose, along, 3)) if low < lowest < high else 0.0
    for corner in range(2):
        y = (2.0 * corner - 1.0) * edge_y
        y, height, rounding = (0.0, 0.0, radius) if y * lean < 0.0 else (y, z, 0.0)
        found, at = u.to_plane(e.ridge(a.pose, along, y, height), b.pose), slot + corner
        count = emit(out, count, a, along, rounding, b, face, found, at, 0.5 * length, e.ZERO)
    return count


@helper
def _on_ridges(
    out: Array, count: int, a: Side, along: float, b: Side, place: float, slot: int, length: float
) -> int:
    """The flat side of the slave that the master's ridges would bear on."""
    offset = subtract(e.curve_at(b.pose, place, 0), e.curve_at(a.pose, along, 0))
    facing, is_flat = parting_face(b, place, a, along, offset), b.surface[u.KIND] == u.RECTANGLE
    outward = scale(e.curve_at(a.pose, along, 3), -facing.normal_y)
    outward = add_scaled(outward, -facing.normal_z, e.curve_at(a.pose, along, 6))
    first, second = edge_of(a, along, facing, -1.0), edge_of(a, along, facing, 1.0)
    target = face_toward(b, place, outward) if is_flat else whole_of(b, place)
    for k in range(1 + is_flat):
        ridge = edge_of(b, place, target, 2.0 * k - 1.0) if is_flat else target
        found, way = over_ridge(a, along, first, second, b, ridge, outward, 1)
        share = length / (1 + is_flat) * dot(way, way)
        count = emit(out, count, a, along, 0.0, b, ridge, found, slot + k, share, way)
    return count


@inlined
def _length_at(a: Side, sample: int, convexity: float) -> float:
    """For which a sample stands."""
    if sample % (e.SAMPLES - 1):
        end, length = float(u.SMOOTH), spacing(a)
    else:
        end, length = a.surface[u.ENDS + (sample > 0)], 0.5 * spacing(a)
    if end == u.TIP:  # it bears as a point, so the spacing must not set its stiffness
        return TIP_LENGTH * u.thickness_of(a.surface)
    return length * (max(1.0 - _unresolved(a, convexity), 1e-3) if end == u.SMOOTH else 1.0)


@helper
def _across(
    out: Array, count: int, a: Side, sample: int, b: Side, bounds: Bounds, over: Vector
) -> int:
    """A flat slave that lies across the master. It may be wider than that is long, so each of its
    corners, and its side, is held to the `bounds`."""
    along, slot = e.PLACES[sample], SLOTS_A_SAMPLE * sample
    facing, is_flat = face_toward(a, along, scale(over, -1.0)), b.surface[u.KIND] == u.RECTANGLE
    first, second = edge_of(a, along, facing, -1.0), edge_of(a, along, facing, 1.0)
    for k in range(2):
        y, z = (second if k else first)[:2]
        point = e.ridge(a.pose, along, y, z)[0]
        if not lies_within(bounds, point):
            continue
        place = u.nearest(b, point, 0.0, 0.0, 0.0)
        target = face_toward(b, place, over) if is_flat else whole_of(b, place)
        found = u.approach(a, along, y, z, b, target, place)
        length = 0.5 * _length_at(a, sample, found.convexity)
        if is_flat:  # its edges bear the rest
            length *= ramp((half_of(b, place, target) - abs(found.across)) / spacing(a))
        count = emit(out, count, a, along, 0.0, b, target, found, slot + k, length, e.ZERO)
    if is_flat:
        return count
    found, way = over_ridge(a, along, first, second, b, whole_of(b, 0.0), over, 2)
    convexity = u.approach(a, along, facing.y, facing.z, b, whole_of(b, 0.0), 0.0).convexity
    length = _length_at(a, sample, convexity) * dot(way, way) * lies_within(bounds, found.point)
    return emit(
        out, count, a, along, 0.0, b, whole_of(b, found.along), found, slot + 2, length, way
    )


@inlined
def _at_sample(
    out: Array, count: int, a: Side, sample: int, centre: Vector, b: Side, over: Vector
) -> tuple[int, bool]:
    """`over` is zero, unless the two cross: then it points from the master to the slave. With the
    count comes whether the two lie so evenly along each other that no contact need slide."""
    along, slot = e.PLACES[sample], SLOTS_A_SAMPLE * sample
    whole, radius, share = _length_at(a, sample, 0.0), radius_at(a, along), 1.0
    if _is_ground(a, along, b):
        return _on_flat(out, count, a, along, radius, b, slot, whole), True
    place = u.nearest(b, centre, 0.0, 0.0, 0.0)
    target, half, crosses = whole_of(b, place), math.inf, dot(over, over) > 0.0
    crosses &= not u.is_tip(a.surface, along)
    if b.surface[u.KIND] == u.RECTANGLE:
        offset = subtract(centre, e.curve_at(b.pose, place, 0))
        target = (
            face_toward(b, place, over) if crosses else parting_face(a, along, b, place, offset)
        )
        half = half_of(b, place, target)
    middle = u.approach(a, along, 0.0, 0.0, b, target, place)
    if crosses and half < math.inf:  # its edges bear the rest
        share = ramp((half - abs(middle.across)) / spacing(a))
    elif radius > 0.0 and abs(middle.across) > half:
        target = edge_of(b, place, target, math.copysign(1.0, middle.across))
        middle = u.approach(a, along, 0.0, 0.0, b, target, place)
    length = share * _length_at(a, sample, middle.convexity)
    if radius > 0.0:
        is_even = half == math.inf and _unresolved(a, 4.0 * middle.convexity) == 0.0
        is_even &= dot(middle.tangent, middle.target_tangent) ** 2 > _PARALLEL
        return emit(out, count, a, along, radius, b, target, middle, slot, length, e.ZERO), is_even
    facing = face_toward(a, along, scale(middle.normal, -1.0))
    for corner in range(2):
        y, z = edge_of(a, along, facing, 2.0 * corner - 1.0)[:2]
        found, at = u.approach(a, along, y, z, b, target, place), slot + corner
        if abs(found.across) <= half * (1.0 + 1e-9):
            count = emit(out, count, a, along, 0.0, b, target, found, at, 0.5 * length, e.ZERO)
    if target.radius > 0.0 or half < math.inf:  # no sliding contact takes over along a side
        count = _on_ridges(out, count, a, along, b, place, slot + 2, whole)
    return count, False


@helper
def _within(side: Side, along: float, may_pass_tips: bool) -> float:
    """1 on the element, and fading beyond, where the neighbour takes over. A short one may bend
    away, so the fade is no longer than that one's own."""
    if side.surface[u.KIND] >= u.PLANE or abs(along) <= 1.0:
        return 1.0
    end = side.surface[u.ENDS + (along > 0.0)]
    if end == u.CORNER or (end == u.TIP and not may_pass_tips):
        return 0.0
    share = min(side.surface[u.SHORTEST + (along > 0.0)] / side.surface[u.LENGTH], 1.0)
    return ramp(1.0 - (abs(along) - 1.0) / (share * (u.BEYOND - 1.0)))


@inlined
def _sliding(out: Array, count: int, a: Side, b: Side, over: Vector) -> int:
    """The nearest point of each of the slave's ridges."""
    start, is_round = 0.0, a.surface[u.KIND] == u.ROUND
    if u.outreaches(a, b):
        start = min(max(u.nearest(a, vector_at(b.pose, e.CURVE), 0.0, 0.0, 0.0), -1.0), 1.0)
    centre = e.curve_at(a.pose, start, 0)
    has_faces = not is_round or b.surface[u.KIND] == u.RECTANGLE
    place = u.nearest(b, centre, 0.0, 0.0, 0.0) if has_faces else 0.0
    whole, half, crosses = whole_of(b, place), math.inf, dot(over, over) > 0.0
    if b.surface[u.KIND] == u.RECTANGLE:
        offset = subtract(centre, e.curve_at(b.pose, place, 0))
        whole = face_toward(b, place, over) if crosses else parting_face(a, start, b, place, offset)
        half = half_of(b, place, whole)
    if not (crosses or is_round):
        over = u.approach(a, start, 0.0, 0.0, b, whole, place).normal
    facing = whole if is_round else face_toward(a, start, scale(over, -1.0))
    for slot in range((1 if is_round else 2) * (3 if half < math.inf else 1)):
        corner, part = (0, slot) if is_round else (slot % 2, slot // 2)
        y, z = (0.0, 0.0) if is_round else edge_of(a, start, facing, 2.0 * corner - 1.0)[:2]
        target = edge_of(b, place, whole, 2.0 * part - 3.0) if part else whole
        if part and not (crosses or is_round):
            break
        along, found = u.closest(a, start, y, z, b, target)
        share = _within(a, along, False) * _within(b, found.along, True)
        if share == 0.0 or _is_ground(a, along, b) or abs(found.across) > half:
            continue
        thickness, convexity = u.thickness_of(a.surface), found.convexity
        is_wire = not has_faces and b.surface[u.KIND] == u.ROUND
        if is_wire and share < 1.0 and found.distance < 0.25 * thickness:
            continue  # as where the legs of a slight bend would meet, if they ran straight on
        if part and crosses:  # two edges may meet, and then only their directions give a normal
            normal = unit(cross(found.tangent, found.target_tangent))
            normal, convexity = (
                scale(normal, math.copysign(1.0, dot(normal, over))),
                1.0 / thickness,
            )
            distance = dot(subtract(found.point, found.foot), normal)
            if is_at_end_face(a, along, distance, thickness):
                continue
            found = Approach(
                found.point, found.tangent, found.foot, found.target_tangent, normal, found.along,
                distance, 0.0, 0.0, 0.0, convexity, 0.0,
            )  # fmt: skip
        else:
            share *= _unresolved(a, convexity)
            target = whole_of(b, found.along) if half == math.inf else target
        longest = max(spacing(a), TIP_LENGTH * thickness)  # or finer elements would soften it
        length = share * min(longest, math.sqrt(_PATCH * thickness / max(convexity, 1e-300)))
        at, radius = SLOTS_A_SAMPLE * e.SAMPLES + slot, radius_at(a, along)
        count = emit(out, count, a, along, radius, b, target, found, at, length, found.tangent)
    return count


@kernel
def touch(surfaces: Array, poses: Array, pairs: Indices, out: Array) -> int:
    """Fill `out` (room, CONTACT_WIDTH) with the contacts of the `pairs` (pairs, 2) of elements.

    `surfaces` is (elements, SURFACE_WIDTH) and `poses` (elements, POSE_WIDTH). Returns the number
    of contacts. If that is more than the room, which is at least 1, call again with more.
    """
    count = 0
    for index in range(2 * len(pairs)):
        i, j = pairs[index // 2, index % 2], pairs[index // 2, 1 - index % 2]
        a, b = Side(i, surfaces[i], poses[i]), Side(j, surfaces[j], poses[j])
        if a.surface[u.KIND] >= u.PLANE or never_leads(a, b):
            continue
        over, bounds, probed, even = crossing(a, b), bounds_of(b), 0, 0
        for sample in range(e.SAMPLES):
            centre = e.curve_at(a.pose, e.PLACES[sample], 0)
            if a.surface[u.KIND] == u.RECTANGLE and u.is_tip(a.surface, e.PLACES[sample]):
                count = end_face(out, count, a, sample, b, bounds)
            elif a.surface[u.KIND] == u.RECTANGLE and dot(over, over) > 0.0:
                count = _across(out, count, a, sample, b, bounds, over)
            elif lies_within(bounds, centre):
                count, is_even = _at_sample(out, count, a, sample, centre, b, over)
                probed, even = probed + 1, even + is_even
        if not probed or even < probed or u.outreaches(a, b):
            count = _sliding(out, count, a, b, over)
        if i < j:
            count = end_to_end(out, count, a, b)
    return count
