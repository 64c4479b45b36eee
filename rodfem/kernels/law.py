"""Reading a section law: how curvature changes a section's compliance and stress.

A law is a Chebyshev series in three variables: the section's proportions, and its tightness
(curvature times half size) along the width and along the height. `axes` (3, 4) describes each
variable. Only even functions of tightness are stored; odd ones are stored divided by it.
"""

import math

from rodfem.kernels import section as s
from rodfem.kernels.jit import Array, helper

# Columns of `axes`: the mapped variable's middle and inverse half range, and for tightness the
# largest square and the square at which the section starts to distort.
MIDDLE, INVERSE_HALF, LIMIT, KNEE = range(4)
MAX_NODES = 16


@helper
def proportions(kind: int, sizes: Array, fraction: float) -> float:
    """The one number that tells sections of a kind apart, size aside."""
    if kind == s.TYPED:
        return fraction
    if kind == s.TUBE:
        return math.log(sizes[s.WALL] / max(sizes[s.HALF_WIDTH] - sizes[s.WALL], 1e-300))
    return math.log(sizes[s.HALF_WIDTH] / sizes[s.HALF_HEIGHT])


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
    """Fill `out` (2, 3, 3) from `series` (n0, n1, n2, 18), which is relative to `straight`."""
    flat = out.reshape(18)
    for entry in range(18):
        flat[entry] = 0.0
    for i in range(series.shape[0]):
        for j in range(series.shape[1]):
            for k in range(series.shape[2]):
                weight = terms[0, i] * terms[1, j] * terms[2, k]
                for entry in range(18):
                    flat[entry] += weight * series[i, j, k, entry]
    for block in range(2):
        first = math.sqrt(straight[block, 0, 0])
        second, third = math.sqrt(straight[block, 1, 1]), math.sqrt(straight[block, 2, 2])
        odd = (first, second * tight_z, third * tight_y)
        for i in range(3):
            for j in range(3):
                out[block, i, j] *= straight[block, i, i] if i == j else odd[i] * odd[j]
