"""A helix's flexibility over any number of turns, from one panel.

In axes that turn with the wire, the integrand changes only slowly. So it is interpolated there,
and its product with each harmonic of the turning is integrated exactly, as by Filon.
"""

import math

from rodfem.kernels import curve as c
from rodfem.kernels.gauss import ORDER, TO_LEGENDRE, WEIGHTS
from rodfem.kernels.jit import Array, helper
from rodfem.kernels.vectors import (
    Vector,
    add,
    add_scaled,
    cross,
    dot,
    global_axis,
    put_at,
    put_in,
    subtract,
    vector_at,
    vector_in,
)

LEAST_ANGLE = 24.0  # radians; with fewer, the recurrence for Bessel's functions loses digits


@helper
def _fill_weights(middle: float, half: float, weights: Array) -> None:
    """Over Gauss's, for 1, cos a, sin a, cos 2a and sin 2a, as a runs over `middle` ± `half`.

    Writes the first five rows of `weights` (rows, ORDER). A Legendre polynomial times a harmonic
    integrates to a spherical Bessel function, which is found by upward recurrence.
    """
    for node in range(ORDER):
        weights[0, node] = 1.0
    for harmonic in range(1, 3):
        x, cos, sin = harmonic * half, math.cos(harmonic * middle), math.sin(harmonic * middle)
        bessel, before = math.sin(x) / x, math.cos(x) / x
        for degree in range(ORDER):
            for node in range(ORDER):
                term = 2.0 * bessel * TO_LEGENDRE[degree, node] / WEIGHTS[node]
                weights[2 * harmonic - 1, node] = cos * term + (
                    weights[2 * harmonic - 1, node] if degree else 0.0
                )
                weights[2 * harmonic, node] = sin * term + (
                    weights[2 * harmonic, node] if degree else 0.0
                )
            bessel, before, cos, sin = (2 * degree + 1) / x * bessel - before, bessel, -sin, cos


@helper
def _turned(sums: Array, row: int, column: int, axis: Vector, out: Array) -> None:
    """One 3 x 3 block, from the `sums` (5, 6, 6) for each weight. A vector turns to its part along
    the axis, plus cos a times the rest, plus sin a times its cross product with the axis."""
    for i in range(3):
        unit = global_axis(i)
        along = (axis[i] * axis[0], axis[i] * axis[1], axis[i] * axis[2])
        parts, total = (along, subtract(unit, along), cross(unit, axis)), (0.0, 0.0, 0.0)
        for a in range(3):
            for b in range(3):
                # The product of the two turnings, as a mean and a harmonic.
                mean = (1.0 if a == 0 else 0.5) * (a == b)
                harmonic = a + b if a * b == 0 else 3 + (a != b)
                share = (1.0 * (a != b) if a * b == 0 else 0.5) * (-1.0 if a + b == 4 else 1.0)
                image = (0.0, 0.0, 0.0)
                for k in range(3):
                    image = add_scaled(
                        image, parts[a][k] * mean, vector_at(sums[0, row + k], column)
                    )
                    image = add_scaled(
                        image, parts[a][k] * share, vector_at(sums[harmonic, row + k], column)
                    )
                axial = add_scaled((0.0, 0.0, 0.0), dot(image, axis), axis)
                total = add(total, (axial, subtract(image, axial), cross(axis, image))[b])
        put_at(out[row + i], column, total)


@helper
def wind_up(
    segment: Array, t0: float, t1: float, roots: Array, lever: Vector, weights: Array, sums: Array,
    out: Array,
) -> None:  # fmt: skip
    """Fill the first 6 x 6 of `out` (7, 7) with the flexibility of a helical `segment` from `t0` to
    `t1`.

    `roots` (7, 6 * ORDER) are those of flexibility.py for the unwound panel. They are about a point
    of the axis, which lies at `lever` from the origin that is wanted. `weights` (7, ORDER) and
    `sums` (5, 6, 6) are overwritten.
    """
    _fill_weights(
        0.25 * segment[c.ANGLE] * (t0 + t1 + 2.0), 0.25 * segment[c.ANGLE] * (t1 - t0), weights
    )
    for i in range(6):
        for j in range(i + 1):
            for node in range(ORDER):
                product = 0.0
                for load in range(6):
                    product += roots[i, load * ORDER + node] * roots[j, load * ORDER + node]
                weights[5, node] = product
            for harmonic in range(5):
                total = 0.0
                for node in range(ORDER):
                    total += weights[harmonic, node] * weights[5, node]
                sums[harmonic, i, j] = sums[harmonic, j, i] = total
    axis = cross(vector_at(segment, c.RADIAL), vector_at(segment, c.ROUND))  # of either hand
    for block in range(4):
        _turned(sums, 3 * (block // 2), 3 * (block % 2), axis, out)
    for i in range(6):
        put_in(out, 0, i, add(vector_in(out, 0, i), cross(lever, vector_in(out, 3, i))))
    for i in range(6):
        put_at(out[i], 0, add(vector_at(out[i], 0), cross(lever, vector_at(out[i], 3))))
