"""Where two elements touch or nearly do: the contacts between them, each a stiff one-way spring.

One is the slave, whose ridges are probed, and the other the master. Line contact is a force per
length, integrated over the slave's samples. Where wires cross, or curve away from each other, the
samples would miss the nearest point; a contact that slides to it then takes over from them.
"""

import math

from rodfem.kernels.contact import elements as e
from rodfem.kernels.contact import surfaces as u
from rodfem.kernels.contact.faces import (
    crossing,
    edge_of,
    face_toward,
    parting_face,
    radius_at,
    reach_of,
    whole_of,
)
from rodfem.kernels.contact.surfaces import Approach, Side, Target
from rodfem.kernels.jit import Array, Indices, helper, inlined, kernel
from rodfem.kernels.vectors import (
    Vector,
    add_scaled,
    cross,
    dot,
    norm,
    put_at,
    scale,
    square_to,
    subtract,
    unit,
    vector_at,
)

# Columns of a contact. SLOT tells it from the slave's others. The force acts along NORMAL at POINT
# on the slave and at FOOT on the master, with the moment TILT for each unit. FLATNESS steadies a
# flat end. Then come up to three ways in which the two points slide: a direction, the curvature
# along it, and 1 on the slave or -1 on the master.
SLAVE, MASTER, SLOT, ALONG, MASTER_ALONG, GAP, COMPLIANCE, DISTANCE, FLATNESS = range(9)
POINT, FOOT, NORMAL, TILT, SLIDES = range(9, 22, 3)
SLIDE_WIDTH = 5
CONTACT_WIDTH = SLIDES + 3 * SLIDE_WIDTH
SLOTS_A_SAMPLE = 8
SLOTS = SLOTS_A_SAMPLE * (e.SAMPLES + 1)

# A cylinder flattens by this times its load per length over its modulus: Hertz's value where the
# contact is a hundredth of the wire wide. It changes by a fifth for a tenfold load.
_HERTZ = 3.2
_GROUND_FLAT = 0.25  # the same for a flat: half its depth over its width
_PATCH = 0.02  # a crossing bears on a length of sqrt(this * thickness / convexity)
_TIP = 0.25  # and a tip on this share of the thickness
_SQUARE = 3e-3  # the softness of an end that bears with its whole face, over that of its rim
_UNRESOLVED = 1e-4  # of the thickness: how far the gap may dip between two samples
_ROUNDED = 1e-3  # a flat end tilts by this before it bears on its rim
_PARALLEL = 0.99  # a squared cosine


@helper
def _ramp(value: float) -> float:
    value = min(max(value, 0.0), 1.0)
    return value * value * (3.0 - 2.0 * value)


@helper
def _spacing(a: Side) -> float:
    return a.surface[u.LENGTH] / (e.SAMPLES - 1)


@helper
def _unresolved(a: Side, convexity: float) -> float:
    """From 0, where the samples do, to 1, where a sliding contact must."""
    dip = convexity * _spacing(a) ** 2 / 8.0
    return _ramp((dip / (_UNRESOLVED * u.thickness_of(a.surface)) - 1.0) / 3.0)


@helper
def _lead(a: Side, along: float, b: Side, place: float) -> float:
    """Each wire is probed against the other, and this is one's share. The one nearer its tip has
    it all, so that no sample falls off the end of its master."""
    if b.surface[u.KIND] >= u.PLANE:
        return 1.0
    nearer = u.between(b.surface, u.TO_TIP, place) - u.between(a.surface, u.TO_TIP, along)
    return _ramp(0.5 + nearer / min(u.thickness_of(a.surface), u.thickness_of(b.surface)))


@inlined
def _never_leads(a: Side, b: Side) -> bool:
    ends, others = a.surface[u.TO_TIP :], b.surface[u.TO_TIP :]
    place = math.copysign(u.BEYOND, others[1] - others[0])
    return _lead(a, math.copysign(1.0, ends[0] - ends[1]), b, place) == 0.0


@helper
def _softness(side: Side, along: float, normal: Vector) -> float:
    surface, softness = side.surface, side.surface[u.SOFTNESS]
    if u.is_tip(surface, along):
        sine = norm(cross(normal, vector_at(side.pose, e.TURNED_MITRES + 3 * (along > 0.0))))
        softness *= min(max(2.0 * sine, _SQUARE), 1.0)
    if surface[u.KIND] != u.RECTANGLE:
        return _HERTZ * softness
    aspect = 0.5 * surface[u.HALF_HEIGHTS] / surface[u.HALF_WIDTHS]
    is_flat_on = abs(dot(normal, e.curve_at(side.pose, along, 6))) > math.sqrt(0.5)
    return (aspect if is_flat_on else 0.25 / aspect) * softness


@helper
def _put_slide(row: Array, number: int, direction: Vector, curvature: float, side: float) -> None:
    at = SLIDES + SLIDE_WIDTH * number
    put_at(row, at, direction)
    row[at + 3], row[at + 4] = curvature, side


@helper
def _emit(
    out: Array, count: int, a: Side, along: float, radius: float, b: Side, target: Target,
    found: Approach, slot: int, length: float, sliding: Vector,
) -> int:  # fmt: skip
    """A contact that stands for that `length` of wire. `sliding` is zero unless its point is free
    to slide over the slave."""
    normal, lean, tilt, flatness = found.normal, 1.0, e.ZERO, 0.0
    if radius > 0.0 and dot(sliding, sliding) == 0.0:  # the section is a disc, and no ball
        facing = cross(e.curve_at(a.pose, along, 3), e.curve_at(a.pose, along, 6))
        across = square_to(normal, unit(facing))
        size = math.sqrt(dot(across, across) + _ROUNDED**2)
        lean = (size - _ROUNDED) / (math.sqrt(1.0 + _ROUNDED**2) - _ROUNDED)
        tilt = scale(cross(normal, across), radius / size)
        flatness = radius * (1.0 - dot(across, across)) * _ROUNDED**2 / size**3
    gap = found.distance - target.radius - radius * lean
    length *= _lead(a, along, b, found.along)
    if not length > 1e-6 * _spacing(a):
        return count
    is_past_tip = b.surface[u.ENDS + (found.along > 0.0)] == u.TIP and abs(found.along) > 1.0
    if is_past_tip and gap < -0.1 * u.thickness_of(a.surface):
        return count
    row = out[min(count, len(out) - 1)]
    row[SLAVE], row[MASTER], row[SLOT], row[ALONG] = a.number, b.number, slot, along
    row[MASTER_ALONG], row[GAP], row[DISTANCE], row[FLATNESS] = (
        found.along,
        gap,
        found.distance,
        flatness,
    )
    softness = _softness(a, along, normal) + _softness(b, found.along, normal)
    if a.surface[u.KIND] == u.ROUND and radius == 0.0:
        softness *= _GROUND_FLAT / _HERTZ
    row[COMPLIANCE] = softness / length
    put_at(row, POINT, found.point)
    put_at(row, FOOT, found.foot)
    put_at(row, NORMAL, normal)
    put_at(row, TILT, tilt)
    is_face = target.normal_y != 0.0 or target.normal_z != 0.0
    _put_slide(row, 0, found.target_tangent, found.target_curvature, -1.0)
    _put_slide(row, 1, cross(normal, found.target_tangent), 0.0, -1.0 * is_face)
    _put_slide(row, 2, sliding, found.curvature, dot(sliding, sliding))
    return count + 1


@inlined
def _bound(b: Side, side: int) -> tuple[Vector, float]:
    """A point past this plane is for the neighbour on that side to answer for."""
    if b.surface[u.KIND] >= u.PLANE:
        return e.ZERO, 1.0
    sign = 2.0 * side - 1.0
    outward = scale(vector_at(b.pose, e.TURNED_MITRES + 3 * side), sign)
    slack = 0.5 if b.surface[u.ENDS + side] == u.TIP else -1e-9 * sign
    return outward, dot(outward, e.curve_at(b.pose, sign, 0)) + slack * u.thickness_of(b.surface)


@helper
def _over_ridge(
    out: Array, count: int, a: Side, along: float, first: Target, second: Target, b: Side,
    target: Target, outward: Vector, slot: int, length: float,
) -> int:  # fmt: skip
    """A flat side of the slave, between two of its corners, that lies across the master's ridge."""
    start, end = (
        e.ridge(a.pose, along, first.y, first.z)[0],
        e.ridge(a.pose, along, second.y, second.z)[0],
    )
    found = u.approach(
        a, along, 0.5 * (first.y + second.y), 0.5 * (first.z + second.z), b, target, 0.0
    )
    span = square_to(subtract(end, start), found.target_tangent)
    share = 0.5 + dot(subtract(found.foot, found.point), span) / (dot(span, span) + 1e-300)
    if not 0.0 < share < 1.0 or norm(span) < 0.02 * u.thickness_of(a.surface):
        return count
    normal = unit(cross(span, found.target_tangent))
    normal, point = (
        scale(normal, math.copysign(1.0, dot(normal, outward))),
        add_scaled(start, share, subtract(end, start)),
    )
    distance = dot(subtract(point, found.foot), normal)
    found = Approach(
        point, found.tangent, add_scaled(point, -distance, normal), found.target_tangent, normal,
        found.along, distance, 0.0, 0.0, found.target_curvature, 0.0, 0.0,
    )  # fmt: skip
    return _emit(
        out, count, a, along, 0.0, b, target, found, slot, length, unit(subtract(end, start))
    )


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
        count = _emit(out, count, a, along, rounding, b, face, found, at, 0.5 * length, e.ZERO)
    return count


@inlined
def _at_sample(
    out: Array, count: int, a: Side, sample: int, centre: Vector, b: Side, over: Vector
) -> tuple[int, bool]:
    """`over` is zero, unless the two cross: then it points from the master to the slave. With the
    count comes whether the two lie so evenly along each other that no contact need slide."""
    along, slot = e.PLACES[sample], SLOTS_A_SAMPLE * sample
    is_end = sample % (e.SAMPLES - 1) == 0
    end = a.surface[u.ENDS + (sample > 0)] if is_end else u.SMOOTH
    length, radius = _spacing(a) * (0.5 if is_end else 1.0), radius_at(a, along)
    if end == u.TIP:  # it bears as a point, so the spacing must not set its stiffness
        length = _TIP * u.thickness_of(a.surface)
    if _is_ground(a, along, b):
        return _on_flat(out, count, a, along, radius, b, slot, length), True
    place = u.nearest(b, centre, 0.0, 0.0, 0.0)
    target, half, crosses = whole_of(b, place), math.inf, dot(over, over) > 0.0 and end != u.TIP
    if b.surface[u.KIND] == u.RECTANGLE:
        offset = subtract(centre, e.curve_at(b.pose, place, 0))
        target = (
            face_toward(b, place, over) if crosses else parting_face(a, along, b, place, offset)
        )
        edge = edge_of(b, place, target, 1.0)
        half = abs(edge.y - target.y) + abs(edge.z - target.z)
    middle = u.approach(a, along, 0.0, 0.0, b, target, place)
    if crosses and half < math.inf:  # its edges bear the rest
        length *= _ramp((half - abs(middle.across)) / _spacing(a))
    elif radius > 0.0 and abs(middle.across) > half:
        target = edge_of(b, place, target, math.copysign(1.0, middle.across))
        middle = u.approach(a, along, 0.0, 0.0, b, target, place)
    if end == u.SMOOTH:
        length *= max(1.0 - _unresolved(a, middle.convexity), 1e-3)
    if radius > 0.0:
        is_even = half == math.inf and _unresolved(a, 4.0 * middle.convexity) == 0.0
        is_even &= dot(middle.tangent, middle.target_tangent) ** 2 > _PARALLEL
        return _emit(out, count, a, along, radius, b, target, middle, slot, length, e.ZERO), is_even
    facing = face_toward(a, along, scale(middle.normal, -1.0))
    for corner in range(4 if end == u.TIP else 2):
        face = facing if corner < 2 else face_toward(a, along, middle.normal)
        y, z, _, _, _ = edge_of(a, along, face, 2.0 * (corner % 2) - 1.0)
        found = u.approach(a, along, y, z, b, target, place)
        if abs(found.across) <= half * (1.0 + 1e-9):
            count = _emit(
                out, count, a, along, 0.0, b, target, found, slot + corner, 0.5 * length, e.ZERO
            )
    first, second = edge_of(a, along, facing, -1.0), edge_of(a, along, facing, 1.0)
    if b.surface[u.KIND] == u.RECTANGLE and not crosses:
        for corner in range(2):
            edge = edge_of(b, place, target, 2.0 * corner - 1.0)
            count = _over_ridge(
                out,
                count,
                a,
                along,
                first,
                second,
                b,
                edge,
                middle.normal,
                slot + 4 + corner,
                0.5 * length,
            )
    elif target.radius > 0.0:
        count = _over_ridge(
            out, count, a, along, first, second, b, target, middle.normal, slot + 4, length
        )
    return count, False


@helper
def _within(side: Side, along: float, may_pass_tips: bool) -> float:
    """1 on the element, and fading beyond, where the neighbour takes over."""
    if side.surface[u.KIND] >= u.PLANE or abs(along) <= 1.0:
        return 1.0
    end = side.surface[u.ENDS + (along > 0.0)]
    if end == u.CORNER or (end == u.TIP and not may_pass_tips):
        return 0.0
    return _ramp((u.BEYOND - abs(along)) / (u.BEYOND - 1.0))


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
        edge = edge_of(b, place, whole, 1.0)
        half = abs(edge.y - whole.y) + abs(edge.z - whole.z)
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
        if part and crosses:  # two edges may meet, and then only their directions give a normal
            normal = unit(cross(found.tangent, found.target_tangent))
            normal, convexity = (
                scale(normal, math.copysign(1.0, dot(normal, over))),
                1.0 / thickness,
            )
            distance = dot(subtract(found.point, found.foot), normal)
            found = Approach(
                found.point, found.tangent, found.foot, found.target_tangent, normal, found.along,
                distance, 0.0, 0.0, 0.0, convexity, 0.0,
            )  # fmt: skip
        else:
            share *= _unresolved(a, convexity)
            target = whole_of(b, found.along) if half == math.inf else target
        length = share * min(_spacing(a), math.sqrt(_PATCH * thickness / max(convexity, 1e-300)))
        at, radius = SLOTS_A_SAMPLE * e.SAMPLES + slot, radius_at(a, along)
        count = _emit(out, count, a, along, radius, b, target, found, at, length, found.tangent)
    return count


@inlined
def _end_to_end(out: Array, count: int, a: Side, b: Side) -> int:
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
            slot = (
                SLOTS_A_SAMPLE * (1 + ends % 2)
                + 6
                + corner % 2
                + SLOTS_A_SAMPLE * (corner // 2) * 2
            )
            face = Target(0.0, 0.0, 0.0, 0.0, 1.0)
            count = _emit(out, count, a, along, radius, b, face, found, slot, size, e.ZERO)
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
        if a.surface[u.KIND] >= u.PLANE or _never_leads(a, b):
            continue
        over, start, end, probed, even = crossing(a, b), _bound(b, 0), _bound(b, 1), 0, 0
        for sample in range(e.SAMPLES):
            centre = e.curve_at(a.pose, e.PLACES[sample], 0)
            if dot(centre, start[0]) <= start[1] and dot(centre, end[0]) <= end[1]:
                count, is_even = _at_sample(out, count, a, sample, centre, b, over)
                probed, even = probed + 1, even + is_even
        if not probed or even < probed or u.outreaches(a, b):
            count = _sliding(out, count, a, b, over)
        if i < j:
            count = _end_to_end(out, count, a, b)
    return count
