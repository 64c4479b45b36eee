"""A contact between a slave and a master, which is a stiff one-way spring, as a row of a table."""

import math

from rodfem.kernels.contact import elements as e
from rodfem.kernels.contact import surfaces as u
from rodfem.kernels.contact.surfaces import Approach, Side, Target
from rodfem.kernels.jit import Array, helper, inlined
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
SLOTS_A_SAMPLE = 16

# A cylinder flattens by this times its load per length over its modulus: Hertz's value where the
# contact is a hundredth of the wire wide. It changes by a fifth for a tenfold load.
_HERTZ = 3.2
_GROUND_FLAT = 0.25  # the same for a flat: half its depth over its width
_SQUARE = 3e-3  # the softness of an end that bears with its whole face, over that of its rim
_ROUNDED = 1e-3  # a flat end tilts by this before it bears on its rim
TIP_LENGTH = 0.25  # a tip bears on this share of the thickness

# Two planes across a master. A point past either is for the neighbour there to answer for.
Bounds = tuple[tuple[Vector, float], tuple[Vector, float]]


@helper
def ramp(value: float) -> float:
    value = min(max(value, 0.0), 1.0)
    return value * value * (3.0 - 2.0 * value)


@helper
def spacing(a: Side) -> float:
    return a.surface[u.LENGTH] / (e.SAMPLES - 1)


@helper
def _lead(a: Side, along: float, b: Side, place: float) -> float:
    """Each wire is probed against the other, and this is one's share. The one nearer its tip has
    it all, so that no sample falls off the end of its master."""
    if b.surface[u.KIND] >= u.PLANE:
        return 1.0
    nearer = u.between(b.surface, u.TO_TIP, place) - u.between(a.surface, u.TO_TIP, along)
    return ramp(0.5 + nearer / min(u.thickness_of(a.surface), u.thickness_of(b.surface)))


@inlined
def never_leads(a: Side, b: Side) -> bool:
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
def is_at_end_face(side: Side, along: float, gap: float, thickness: float) -> bool:
    """Whether what seems to lie deep in the side of a wire only touches its end."""
    is_deep = side.surface[u.KIND] < u.PLANE and gap < -0.1 * thickness
    return bool(is_deep and u.between(side.surface, u.TO_TIP, along) < -0.5 * gap)


@helper
def _put_slide(row: Array, number: int, direction: Vector, curvature: float, side: float) -> None:
    at = SLIDES + SLIDE_WIDTH * number
    put_at(row, at, direction)
    row[at + 3], row[at + 4] = curvature, side


@helper
def emit(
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
    if not length > 1e-6 * spacing(a):
        return count
    if is_at_end_face(b, found.along, gap, u.thickness_of(a.surface)):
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
    if b.surface[u.KIND] >= u.PLANE:
        return e.ZERO, 1.0
    sign = 2.0 * side - 1.0
    outward = scale(vector_at(b.pose, e.TURNED_MITRES + 3 * side), sign)
    slack = 0.5 if b.surface[u.ENDS + side] == u.TIP else -1e-9 * sign
    return outward, dot(outward, e.curve_at(b.pose, sign, 0)) + slack * u.thickness_of(b.surface)


@inlined
def bounds_of(b: Side) -> Bounds:
    return _bound(b, 0), _bound(b, 1)


@inlined
def lies_within(bounds: Bounds, point: Vector) -> bool:
    return dot(point, bounds[0][0]) <= bounds[0][1] and dot(point, bounds[1][0]) <= bounds[1][1]


@helper
def over_ridge(
    a: Side, along: float, first: Target, second: Target, b: Side, ridge: Target, outward: Vector,
    rounds: int,
) -> tuple[Approach, Vector]:  # fmt: skip
    """Where a side of the slave's section, between two corners, lies across the master's `ridge`;
    and its direction, or zero if it does not. More `rounds` follow a curved ridge further."""
    start = e.ridge(a.pose, along, first.y, first.z)[0]
    side, share = subtract(e.ridge(a.pose, along, second.y, second.z)[0], start), 0.5
    for _ in range(rounds):
        y, z = first.y + share * (second.y - first.y), first.z + share * (second.z - first.z)
        found = u.approach(a, along, y, z, b, ridge, 0.0)
        span = square_to(side, found.target_tangent)
        share += dot(subtract(found.foot, found.point), span) / (dot(span, span) + 1e-300)
        if not 0.0 < share < 1.0 or norm(span) < 0.02 * u.thickness_of(a.surface):
            return found, e.ZERO
    normal, point = unit(cross(span, found.target_tangent)), add_scaled(start, share, side)
    offset = subtract(point, found.foot)
    normal = scale(normal, math.copysign(1.0, dot(normal, offset if ridge.radius else outward)))
    if ridge.radius == 0.0 and dot(normal, outward) < 0.5:  # an edge, which meets another side
        return found, e.ZERO
    distance = dot(offset, normal)
    return Approach(
        point, found.tangent, add_scaled(point, -distance, normal), found.target_tangent, normal,
        found.along, distance, 0.0, 0.0, found.target_curvature, 0.0, 0.0,
    ), unit(side)  # fmt: skip
