"""Rotations as unit quaternions (w, x, y, z), which have no singular angle."""

import math

from rodfem.kernels.jit import Array, helper
from rodfem.kernels.vectors import Vector, add, add_scaled, cross, dot, norm, scale, vector_at

Turn = tuple[float, Vector]


@helper
def turn_at(values: Array, first: int) -> Turn:
    return values[first], vector_at(values, first + 1)


@helper
def put_turn(values: Array, first: int, turn: Turn) -> None:
    w, (x, y, z) = turn
    unit = 1.0 / math.sqrt(w * w + x * x + y * y + z * z)
    values[first], values[first + 1] = w * unit, x * unit
    values[first + 2], values[first + 3] = y * unit, z * unit


@helper
def compose(a: Turn, b: Turn) -> Turn:
    """First `b`, then `a`."""
    vector = add_scaled(add_scaled(cross(a[1], b[1]), a[0], b[1]), b[0], a[1])
    return a[0] * b[0] - dot(a[1], b[1]), vector


@helper
def inverse(turn: Turn) -> Turn:
    return turn[0], scale(turn[1], -1.0)


@helper
def swing(turn: Turn, a: Vector) -> Vector:
    """How far `a` moves. Small turns lose no digits this way."""
    twice = scale(cross(turn[1], a), 2.0)
    return add_scaled(cross(turn[1], twice), turn[0], twice)


@helper
def rotate(turn: Turn, a: Vector) -> Vector:
    return add(a, swing(turn, a))


@helper
def exponential(angle: Vector) -> Turn:
    size = norm(angle)
    return math.cos(0.5 * size), scale(angle, math.sin(0.5 * size) / size if size > 0.0 else 0.5)


@helper
def angle_between(old: Turn, new: Turn) -> Vector:
    """The shortest rotation vector that takes `old` to `new`."""
    w, vector = compose(new, inverse(old))
    size = norm(vector)
    angle = math.copysign(2.0 * math.atan2(size, abs(w)), w)
    return scale(vector, angle / size if size > 0.0 else 0.0)
