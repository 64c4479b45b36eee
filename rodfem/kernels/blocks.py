"""Algebra on 6 x 6 blocks."""

import math

from rodfem.kernels.jit import Array, helper
from rodfem.kernels.lanes import Six, put_six, six_at, total

Rows = tuple[Six, Six, Six, Six, Six, Six]


@helper
def rows_of(matrix: Array, first: int, stride: int) -> Rows:
    """Six rows of six, out of a flat matrix."""
    return (
        six_at(matrix, first),
        six_at(matrix, first + stride),
        six_at(matrix, first + 2 * stride),
        six_at(matrix, first + 3 * stride),
        six_at(matrix, first + 4 * stride),
        six_at(matrix, first + 5 * stride),
    )


@helper
def blend(weights: Array, first: int, rows: Rows) -> Six:
    """The sum of the `rows`, each times one of six `weights`."""
    a = weights[first] * rows[0] + weights[first + 1] * rows[1] + weights[first + 2] * rows[2]
    b = weights[first + 3] * rows[3] + weights[first + 4] * rows[4] + weights[first + 5] * rows[5]
    return a + b


@helper
def add_six(row: Array, first: int, gain: Six) -> None:
    put_six(row, first, six_at(row, first) + gain)


@helper
def add_product(out: Array, sign: float, a: Array, b: Array) -> None:
    rows = rows_of(b[0], 0, 6)  # the rows of a block lie end to end
    for i in range(6):
        add_six(out[i], 0, sign * blend(a[i], 0, rows))


@helper
def assign(out: Array, factor: float, a: Array) -> None:
    for i in range(6):
        put_six(out[i], 0, factor * six_at(a[i], 0))


@helper
def add_image(out: Array, first: int, sign: float, a: Array, x: Array, source: int) -> None:
    """Six entries of `out` gain `a` times six of `x`."""
    known = six_at(x, source)
    for i in range(6):
        out[first + i] += sign * total(six_at(a[i], 0) * known)


@helper
def invert(a: Array, out: Array) -> float:
    """Gauss and Jordan's method, which spoils `a`. Returns the determinant."""
    determinant = 1.0
    for i in range(6):
        for j in range(6):
            out[i, j] = 1.0 if i == j else 0.0
    for step in range(6):
        best = step
        for row in range(step + 1, 6):
            if abs(a[row, step]) > abs(a[best, step]):
                best = row
        pivot = a[best, step]
        determinant *= pivot if best == step else -pivot
        left, right = six_at(a[best], 0) * (1.0 / pivot), six_at(out[best], 0) * (1.0 / pivot)
        put_six(a[best], 0, six_at(a[step], 0))
        put_six(out[best], 0, six_at(out[step], 0))
        for row in range(6):
            ratio = a[row, step]
            add_six(a[row], 0, -ratio * left)
            add_six(out[row], 0, -ratio * right)
        put_six(a[step], 0, left)
        put_six(out[step], 0, right)
    return determinant


@helper
def negatives_in_series(flexibility: Array, stiffness: Array, room: Array) -> int:
    """The negative eigenvalues of the inverse of `flexibility` plus `stiffness`, both (6, 6) and
    taken as symmetric. The first is positive but may be singular, so it is never inverted.

    `room` (4, 6, 6) is overwritten: with L, the Cholesky factor of `flexibility`, and with the
    elimination of I + L' `stiffness` L.
    """
    root, turned, half, work = room[0], room[1], room[2], room[3]
    for j in range(6):
        for i in range(6):
            left = 0.5 * (flexibility[i, j] + flexibility[j, i])
            for k in range(j):
                left -= root[i, k] * root[j, k]
            if i == j:
                root[j, j] = math.sqrt(left) if left > 1e-14 * flexibility[j, j] else 0.0
            else:
                root[i, j] = left / root[j, j] if i > j and root[j, j] > 0.0 else 0.0
            turned[j, i], half[i, j], work[i, j] = root[i, j], 0.0, 0.0
    add_product(half, 0.5, stiffness, root)
    add_product(work, 1.0, turned, half)
    for i in range(6):
        for j in range(i + 1):
            work[i, j] += work[j, i] + (i == j)
    count = 0
    for step in range(6):
        count += work[step, step] < 0.0
        for i in range(step + 1, 6):
            for j in range(step + 1, i + 1):
                work[i, j] -= work[i, step] * work[j, step] / work[step, step]
    return count
