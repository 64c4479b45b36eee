"""Reading a section law: how curvature changes a section's compliance and stress.

A law is a Chebyshev series in three variables: the section's proportions, and its tightness
(curvature times half size) along the width and along the height. `axes` (3, 4) describes each
variable. Only even functions of tightness are stored; odd ones are stored divided by it.
"""

import math

import numpy as np

from rodfem.kernels import section as s
from rodfem.kernels.jit import Array, helper
from rodfem.kernels.vectors import add_scaled, put_at, vector_at

# Columns of `axes`: the mapped variable's middle and inverse half range, and for tightness the
# largest square and the square at which the section starts to distort.
MIDDLE, INVERSE_HALF, LIMIT, KNEE = range(4)
MAX_NODES = 16


@helper
def proportions(kind: int, sizes: Array, fraction: float, nu: float) -> float:
    """The one number that tells sections of a kind apart, size aside."""
    if kind == s.TYPED:
        return fraction
    if kind == s.CIRCLE:
        return nu
    if kind == s.TUBE:
        return np.log(sizes[s.WALL] / (sizes[s.HALF_WIDTH] - sizes[s.WALL]))
    return np.log(sizes[s.HALF_WIDTH] / sizes[s.HALF_HEIGHT])


@helper
def mapped(square: float, knee: float) -> float:
    """Sends both of a law's singularities, at -knee and at 1, to infinity."""
    return math.log((square + knee) / (1.0 - square))


@helper
def room_left(square_y: float) -> float:
    """Shrinks the range along the height, to keep a corner clear of the centre of curvature."""
    return (1.0 - square_y) * (1.0 - square_y) * (1.0 - square_y)


@helper
def _chebyshev(axis: Array, value: float, count: int, out: Array) -> None:
    x = min(max((value - axis[MIDDLE]) * axis[INVERSE_HALF], -1.0), 1.0)
    out[0], out[1] = 1.0, x
    for degree in range(2, count):
        out[degree] = 2.0 * x * out[degree - 1] - out[degree - 2]


@helper
def series_terms(
    axes: Array,
    counts: tuple[int, int, int],
    proportion: float,
    tight_y: float,
    tight_z: float,
    terms: Array,
) -> tuple[float, float]:
    """Fill `terms` (3, MAX_NODES), and return the two tightnesses, held within the law's range."""
    square_y = min(tight_y * tight_y, axes[1, LIMIT])
    room = room_left(square_y)
    square_z = min(tight_z * tight_z / room, axes[2, LIMIT])
    for axis, value in enumerate((proportion, square_y, square_z)):
        terms[axis, 0] = 1.0
        if counts[axis] > 1:
            variable = mapped(value, axes[axis, KNEE]) if axis else value
            _chebyshev(axes[axis], variable, counts[axis], terms[axis])
    return (
        math.copysign(math.sqrt(square_y), tight_y),
        math.copysign(math.sqrt(square_z * room), tight_z),
    )


@helper
def curved_compliance(
    series: Array, terms: Array, tight_y: float, tight_z: float, straight: Array, out: Array
) -> None:
    """Fill `out` from `series` (n0, n1, n2, 12), which is relative to `straight`."""
    for first in (0, 6):
        diagonal, beside = (0.0, 0.0, 0.0), (0.0, 0.0, 0.0)
        for i in range(series.shape[0]):
            for k in range(series.shape[2]):
                for j in range(series.shape[1]):
                    weight, entries = terms[0, i] * terms[2, k] * terms[1, j], series[i, j, k]
                    diagonal = add_scaled(diagonal, weight, vector_at(entries, first))
                    beside = add_scaled(beside, weight, vector_at(entries, first + 3))
        a, b, c = vector_at(straight, first)
        put_at(out, first, (diagonal[0] * a, diagonal[1] * b, diagonal[2] * c))
        a, b, c = math.sqrt(a), math.sqrt(b) * tight_z, math.sqrt(c) * tight_y
        put_at(out, first + 3, (beside[0] * a * b, beside[1] * a * c, beside[2] * b * c))
