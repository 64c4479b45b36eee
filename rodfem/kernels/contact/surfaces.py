"""The surface of an element, and how near one point of it comes to another element's.

A surface is made of ridges, which run along the wire: round wire is its centerline with a radius,
and a rectangle is its four corners, with faces between them.
"""

import math
from typing import NamedTuple

from rodfem.kernels.contact import elements as e
from rodfem.kernels.jit import Array, helper, inlined
from rodfem.kernels.vectors import (
    Vector,
    add_scaled,
    cross,
    dot,
    norm,
    scale,
    square_to,
    subtract,
    unit,
    vector_at,
)

ROUND, RECTANGLE, HIDDEN, PLANE, CYLINDER, BORE = range(6)
SMOOTH, CORNER, TIP = range(3)

# Columns of a surface: its kind; its length; the radius that holds its section; the gap within
# which its contacts are listed; and one over its modulus. Then, at both ends: the half width, the
# half height, a number shared with all that joins it there, whether it is SMOOTH there, the
# length of the shortest element there, and the distance along the wire to a TIP. Last, at each
# sample: the heights at which it is ground.
KIND, LENGTH, REACH, MARGIN, SOFTNESS = range(5)
HALF_WIDTHS, HALF_HEIGHTS, JUNCTIONS, ENDS, SHORTEST, TO_TIP = range(5, 17, 2)
FLOORS, CEILINGS, SURFACE_WIDTH = range(17, 18 + 2 * e.SAMPLES, e.SAMPLES)

BEYOND = 1.3  # how far an element's quartics are trusted, in its coordinate


class Side(NamedTuple):
    number: int
    surface: Array
    pose: Array


class Target(NamedTuple):
    """A ridge at (y, z) with a radius; or else, if it has a normal in section axes, a face."""

    y: float
    z: float
    radius: float  # negative for a bore
    normal_y: float
    normal_z: float


class Approach(NamedTuple):
    """Of a point on a ridge to a target. Tangents are unit vectors."""

    point: Vector
    tangent: Vector
    foot: Vector  # the nearest point of the target's ridge or face
    target_tangent: Vector
    normal: Vector  # out of the target
    along: float  # the target's coordinate at the foot
    distance: float  # of the point from the foot, along the normal
    across: float  # of the foot from the middle of a face
    curvature: float  # of the ridge, along the normal
    target_curvature: float
    convexity: float  # the second derivative of the distance along the ridge
    step: float  # in the ridge's coordinate, towards the least distance


@helper
def between(surface: Array, column: int, along: float) -> float:
    return surface[column] + (0.5 + 0.5 * along) * (surface[column + 1] - surface[column])


@helper
def cuts_at(surface: Array, along: float) -> tuple[float, float]:
    """The least and the greatest z of the section."""
    place = min(max(0.5 * (along + 1.0) * (e.SAMPLES - 1), 0.0), e.SAMPLES - 1.000001)
    share, half = 2.0 * (place - int(place)) - 1.0, between(surface, HALF_HEIGHTS, along)
    low, high = (
        between(surface, FLOORS + int(place), share),
        between(surface, CEILINGS + int(place), share),
    )
    return max(low, -half), min(high, half)


@helper
def is_tip(surface: Array, along: float) -> bool:
    return abs(along) == 1.0 and surface[ENDS + (along > 0.0)] == TIP


@helper
def thickness_of(surface: Array) -> float:
    return 2.0 * min(surface[HALF_WIDTHS], surface[HALF_HEIGHTS])


@inlined
def nearest(side: Side, point: Vector, y: float, z: float, along: float) -> float:
    """The coordinate of the ridge's nearest point, sought from `along`."""
    if side.surface[KIND] >= PLANE:
        first = vector_at(side.pose, e.CURVE + 9)
        return dot(subtract(point, vector_at(side.pose, e.CURVE)), first) / dot(first, first)
    limit = 1.5 * BEYOND
    for _ in range(12):
        foot, first, second = e.ridge(side.pose, along, y, z)
        offset, square = subtract(point, foot), dot(first, first)
        step = dot(offset, first) / max(square - dot(offset, second), 0.2 * square)
        along = min(max(along + step, -limit), limit)
        if abs(step) < 1e-5 or abs(along) == limit:
            break
    return along


@inlined
def to_plane(ridge: tuple[Vector, Vector, Vector], pose: Array) -> Approach:
    point, first, second = ridge
    normal, width, speed = vector_at(pose, e.CURVE + 6), vector_at(pose, e.CURVE + 3), norm(first)
    distance, bend = dot(subtract(point, vector_at(pose, e.CURVE)), normal), dot(normal, second)
    step, curvature = -dot(normal, first) / bend if bend > 0.0 else math.inf, bend / (speed * speed)
    return Approach(
        point, scale(first, 1.0 / speed), add_scaled(point, -distance, normal),
        cross(width, normal), normal, 0.0, distance, 0.0, curvature, 0.0, curvature, step,
    )  # fmt: skip


@helper
def approach(
    a: Side, along: float, y: float, z: float, b: Side, target: Target, place: float
) -> Approach:
    """`place` is a guess at the foot's coordinate."""
    point, first, second = e.ridge(a.pose, along, y, z)
    if b.surface[KIND] == PLANE:
        return to_plane((point, first, second), b.pose)
    place = nearest(b, point, target.y, target.z, place)
    foot, target_first, target_second = e.ridge(b.pose, place, target.y, target.z)
    offset, tangent, across = subtract(point, foot), unit(first), 0.0
    is_face = target.normal_y != 0.0 or target.normal_z != 0.0
    if is_face:
        width, height = e.curve_at(b.pose, place, 3), e.curve_at(b.pose, place, 6)
        across = dot(offset, add_scaled(scale(height, target.normal_y), -target.normal_z, width))
        beside = (target.y - across * target.normal_z, target.z + across * target.normal_y)
        target_first = e.ridge(b.pose, place, *beside)[1]
        normal = add_scaled(scale(width, target.normal_y), target.normal_z, height)
        normal = unit(square_to(normal, unit(target_first)))
    else:
        normal = scale(unit(offset), math.copysign(1.0, target.radius))
    distance, target_tangent = dot(offset, normal), unit(target_first)
    curvature = dot(normal, second) / dot(first, first)
    target_curvature = dot(normal, target_second) / dot(target_first, target_first)
    parallel = dot(tangent, target_tangent) ** 2 / max(1.0 - distance * target_curvature, 0.05)
    slope, convexity = dot(normal, tangent), curvature - parallel * target_curvature
    stiffness = convexity
    if not is_face:  # Newton's step is on the squared distance, which is nearly a parabola
        stiffness = curvature + (1.0 - parallel) / math.copysign(
            max(abs(distance), 1e-100), target.radius
        )
        convexity = stiffness - slope * slope / math.copysign(
            max(abs(distance), 1e-100), target.radius
        )
    step = -slope / (stiffness * norm(first)) if stiffness > 0.0 else math.inf
    return Approach(
        point, tangent, add_scaled(point, -distance, normal), target_tangent, normal, place,
        distance, across, curvature, target_curvature, convexity, step,
    )  # fmt: skip


@helper
def outreaches(a: Side, b: Side) -> bool:
    """Whether `a` is so long that most of it lies beyond where the quartics of `b` hold."""
    return bool(b.surface[KIND] < PLANE and a.surface[LENGTH] > BEYOND * b.surface[LENGTH])


@helper
def closest(
    a: Side, along: float, y: float, z: float, b: Side, target: Target
) -> tuple[float, Approach]:
    """Where the ridge comes nearest to the target, sought from `along`; beyond BEYOND if nowhere
    near this element."""
    place = 0.0
    for _ in range(10):
        found = approach(a, along, y, z, b, target, place)
        place = found.along
        if abs(found.step) < 1e-7:
            return along, found
        step = found.step
        if outreaches(a, b):  # downhill, and not clean past it
            step = min(abs(step), 0.5 * b.surface[LENGTH] / a.surface[LENGTH])
            step = -math.copysign(step, dot(found.normal, found.tangent))
        if not abs(along + step) < 2.0 * BEYOND:
            break
        along = min(max(along + step, -1.5 * BEYOND), 1.5 * BEYOND)
    return 2.0 * BEYOND, found
