"""Three-vectors as tuples, which live in registers and allocate nothing."""

import numpy as np

from rodfem.kernels.jit import Array, helper

Vector = tuple[float, float, float]
Axes = tuple[Vector, Vector, Vector]


@helper
def global_axis(i: int) -> Vector:
    """x, y or z; nil for any other number."""
    return 1.0 * (i == 0), 1.0 * (i == 1), 1.0 * (i == 2)


@helper
def add(a: Vector, b: Vector) -> Vector:
    return a[0] + b[0], a[1] + b[1], a[2] + b[2]


@helper
def subtract(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@helper
def scale(a: Vector, factor: float) -> Vector:
    return a[0] * factor, a[1] * factor, a[2] * factor


@helper
def add_scaled(a: Vector, factor: float, b: Vector) -> Vector:
    return a[0] + factor * b[0], a[1] + factor * b[1], a[2] + factor * b[2]


@helper
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@helper
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@helper
def norm(a: Vector) -> float:
    return np.sqrt(dot(a, a))


@helper
def unit(a: Vector) -> Vector:
    length = norm(a)
    return scale(a, 1.0 / length) if length > 0.0 else a


@helper
def square_to(a: Vector, direction: Vector) -> Vector:
    """`a` less its part along the unit vector `direction`."""
    return add_scaled(a, -dot(a, direction), direction)


@helper
def carry(a: Vector, old: Vector, new: Vector) -> Vector:
    """`a`, square to `old`, after the smallest rotation from unit vector `old` to `new`."""
    closeness = 1.0 + dot(old, new)
    if closeness > 1e-12:  # a reversal has no smallest rotation: it turns about `a`
        a = add_scaled(a, -dot(a, new) / closeness, add(old, new))
    return unit(square_to(a, new))


@helper
def vector_at(values: Array, first: int) -> Vector:
    return values[first], values[first + 1], values[first + 2]


@helper
def put_at(values: Array, first: int, a: Vector) -> None:
    values[first], values[first + 1], values[first + 2] = a


@helper
def vector_in(table: Array, first_row: int, column: int) -> Vector:
    return table[first_row, column], table[first_row + 1, column], table[first_row + 2, column]


@helper
def put_in(table: Array, first_row: int, column: int, a: Vector) -> None:
    table[first_row, column], table[first_row + 1, column], table[first_row + 2, column] = a


@helper
def turned(axes: Axes, a: Vector) -> Vector:
    return add_scaled(add_scaled(scale(axes[0], a[0]), a[1], axes[1]), a[2], axes[2])
