"""Rotations as unit quaternions (w, x, y, z), which have no singular angle."""

import math

from rodfem.kernels.jit import Array, helper
from rodfem.kernels.vectors import Vector, add, add_scaled, cross, dot, norm, scale, vector_at

Rotation = tuple[float, Vector]
_TINY = 1e-3  # an angle at which a series' first term is closer than the formula
_SLIGHT = 1e-3  # a squared half angle, below which a few terms are exact and far quicker


@helper
def rotation_at(values: Array, first: int) -> Rotation:
    return values[first], vector_at(values, first + 1)


@helper
def put_rotation(values: Array, first: int, rotation: Rotation) -> None:
    w, (x, y, z) = rotation
    unit = 1.0 / math.sqrt(w * w + x * x + y * y + z * z)
    values[first], values[first + 1] = w * unit, x * unit
    values[first + 2], values[first + 3] = y * unit, z * unit


@helper
def compose(a: Rotation, b: Rotation) -> Rotation:
    """First `b`, then `a`."""
    vector = add_scaled(add_scaled(cross(a[1], b[1]), a[0], b[1]), b[0], a[1])
    return a[0] * b[0] - dot(a[1], b[1]), vector


@helper
def inverse(rotation: Rotation) -> Rotation:
    return rotation[0], scale(rotation[1], -1.0)


@helper
def displacement_of(rotation: Rotation, a: Vector) -> Vector:
    """How far `a` moves. Small turns lose no digits this way."""
    twice = scale(cross(rotation[1], a), 2.0)
    return add_scaled(cross(rotation[1], twice), rotation[0], twice)


@helper
def rotate(rotation: Rotation, a: Vector) -> Vector:
    return add(a, displacement_of(rotation, a))


@helper
def exponential(angle: Vector) -> Rotation:
    x = 0.25 * dot(angle, angle)
    if x < _SLIGHT:
        cosine = 1.0 - x * (1 / 2 - x * (1 / 24 - x * (1 / 720)))
        return cosine, scale(angle, 0.5 - x * (1 / 12 - x * (1 / 240 - x * (1 / 10080))))
    size = norm(angle)
    return math.cos(0.5 * size), scale(angle, math.sin(0.5 * size) / size)


@helper
def angle_between(old: Rotation, new: Rotation) -> Vector:
    """The shortest rotation vector that takes `old` to `new`."""
    w, vector = compose(new, inverse(old))
    if dot(vector, vector) < _SLIGHT * w * w:
        x = dot(vector, vector) / (w * w)
        return scale(vector, (2.0 - x * (2 / 3 - x * (2 / 5 - x * (2 / 7 - x * (2 / 9))))) / w)
    size = norm(vector)
    angle = math.copysign(2.0 * math.atan2(size, abs(w)), w)
    return scale(vector, angle / size if size > 0.0 else 0.0)


@helper
def exponential_rate(angle: Vector, rate: Vector) -> Rotation:
    """How fast `exponential` changes, as its angle changes at that `rate`."""
    size, along = norm(angle), dot(angle, rate)
    ratio = math.sin(0.5 * size) / size if size > 0.0 else 0.5
    slope = (0.5 * math.cos(0.5 * size) - ratio) / (size * size) if size > _TINY else -1.0 / 24.0
    return -0.5 * ratio * along, add_scaled(scale(rate, ratio), slope * along, angle)
