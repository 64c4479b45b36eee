"""The faces and edges of a section, each as a Target that a contact may aim at."""

import math

from rodfem.kernels.contact import elements as e
from rodfem.kernels.contact import surfaces as u
from rodfem.kernels.contact.surfaces import Side, Target
from rodfem.kernels.jit import helper
from rodfem.kernels.vectors import Vector, cross, dot, norm, scale, subtract, unit, vector_at

_CROSSING = 0.1  # the sine from which flat wires cross, and no longer lie along each other


@helper
def radius_at(a: Side, along: float) -> float:
    return u.between(a.surface, u.HALF_WIDTHS, along) if a.surface[u.KIND] != u.RECTANGLE else 0.0


@helper
def face_toward(side: Side, along: float, direction: Vector) -> Target:
    """That of a rectangle which looks most nearly along `direction`."""
    y, z = (
        dot(direction, e.curve_at(side.pose, along, 3)),
        dot(direction, e.curve_at(side.pose, along, 6)),
    )
    low, high = u.cuts_at(side.surface, along)
    if abs(z) >= abs(y):
        return Target(0.0, high if z > 0.0 else low, 0.0, 0.0, math.copysign(1.0, z))
    half = math.copysign(u.between(side.surface, u.HALF_WIDTHS, along), y)
    return Target(half, 0.5 * (low + high), 0.0, math.copysign(1.0, y), 0.0)


@helper
def edge_of(side: Side, along: float, face: Target, across: float) -> Target:
    """The ridge at one side of a face, for `across` 1 or -1."""
    low, high = u.cuts_at(side.surface, along)
    y = face.y - across * face.normal_z * u.between(side.surface, u.HALF_WIDTHS, along)
    return Target(y, face.z + across * face.normal_y * 0.5 * (high - low), 0.0, 0.0, 0.0)


@helper
def half_of(side: Side, along: float, face: Target) -> float:
    """Of the face's breadth."""
    edge = edge_of(side, along, face, 1.0)
    return abs(edge.y - face.y) + abs(edge.z - face.z)


@helper
def whole_of(b: Side, place: float) -> Target:
    """A master that is no rectangle."""
    if b.surface[u.KIND] == u.PLANE:
        return Target(0.0, 0.0, 0.0, 0.0, 1.0)
    return Target(
        0.0, 0.0, radius_at(b, place) * (-1.0 if b.surface[u.KIND] == u.BORE else 1.0), 0.0, 0.0
    )


@helper
def reach_of(side: Side, along: float, direction: Vector) -> float:
    """Of the section, from its centre."""
    y = dot(direction, e.curve_at(side.pose, along, 3)) * u.between(
        side.surface, u.HALF_WIDTHS, along
    )
    z = dot(direction, e.curve_at(side.pose, along, 6)) * u.between(
        side.surface, u.HALF_HEIGHTS, along
    )
    return abs(y) + abs(z) if side.surface[u.KIND] == u.RECTANGLE else math.hypot(y, z)


@helper
def parting_face(a: Side, along: float, b: Side, place: float, offset: Vector) -> Target:
    """The master's face that parts the two sections best."""
    best, outward = -math.inf, offset
    for column in (3, 6):
        direction = e.curve_at(b.pose, place, column)
        gap = (
            abs(dot(offset, direction))
            - reach_of(a, along, direction)
            - reach_of(b, place, direction)
        )
        if gap > best:
            best, outward = gap, scale(direction, math.copysign(1.0, dot(offset, direction)))
    return face_toward(b, place, outward)


@helper
def _bend(side: Side) -> float:
    """The angle by which its tangent turns from its middle to an end."""
    return 2.0 * norm(vector_at(side.pose, e.CURVE + 18)) / norm(vector_at(side.pose, e.CURVE + 9))


@helper
def crossing(a: Side, b: Side) -> Vector:
    """From the master to the slave, where one is flat and lies across the other; else zero. A wire
    that only bends away from its neighbour lies in one plane with it."""
    kind = b.surface[u.KIND]
    if u.RECTANGLE not in (a.surface[u.KIND], kind) or kind in (u.PLANE, u.BORE):
        return e.ZERO
    sine = cross(unit(vector_at(a.pose, e.CURVE + 9)), unit(vector_at(b.pose, e.CURVE + 9)))
    if norm(sine) <= _CROSSING + _bend(a) + _bend(b):
        return e.ZERO
    apart = dot(unit(sine), subtract(vector_at(a.pose, e.CURVE), vector_at(b.pose, e.CURVE)))
    if abs(apart) < 0.5 * (reach_of(a, 0.0, unit(sine)) + reach_of(b, 0.0, unit(sine))):
        return e.ZERO
    return scale(unit(sine), math.copysign(1.0, apart))
