"""Gaussian elimination for systems so small that a call to LAPACK would cost more."""

import numpy as np

from rodfem.kernels.jit import Array, Indices, helper, kernel


@helper
def factor(matrix: Array, pivots: Indices) -> None:
    """LU in place, with row pivoting. Most entries are zero, and are skipped."""
    count = len(matrix)
    for step in range(count):
        best = step
        for row in range(step + 1, count):
            if abs(matrix[row, step]) > abs(matrix[best, step]):
                best = row
        pivots[step] = best
        if best != step:
            for column in range(count):
                matrix[step, column], matrix[best, column] = (
                    matrix[best, column],
                    matrix[step, column],
                )
        for row in range(step + 1, count):
            if matrix[row, step] != 0.0:
                ratio = matrix[row, step] = matrix[row, step] / matrix[step, step]
                for column in range(step + 1, count):
                    matrix[row, column] -= ratio * matrix[step, column]


@helper
def substitute(matrix: Array, pivots: Indices, x: Array) -> None:
    count = len(matrix)
    for row in range(count):
        x[row], x[pivots[row]] = x[pivots[row]], x[row]
    for row in range(count):
        total = x[row]
        for column in range(row):
            total -= matrix[row, column] * x[column]
        x[row] = total
    for row in range(count - 1, -1, -1):
        total = x[row]
        for column in range(row + 1, count):
            total -= matrix[row, column] * x[column]
        x[row] = total / matrix[row, row]


@helper
def _fill(places: Indices, values: Array, matrix: Array) -> None:
    for row in range(len(matrix)):
        for column in range(len(matrix)):
            matrix[row, column] = 0.0
    for entry in range(len(values)):
        matrix[places[0, entry], places[1, entry]] += values[entry]


@kernel
def solved(places: Indices, values: Array, rights: Array) -> Array:
    """For each of `rights` (cases, unknowns), where the matrix has `values` (n,) at `places`
    (2, n). Not finite if it is singular."""
    count, out = rights.shape[1], rights.copy()
    matrix, pivots = np.empty((count, count)), np.zeros(count, np.int64)
    _fill(places, values, matrix)
    factor(matrix, pivots)
    for case in range(len(out)):
        substitute(matrix, pivots, out[case])
    return out


@kernel
def residual(places: Indices, values: Array, solution: Array, right: Array) -> Array:
    """What the `solution` leaves of `right`, both (unknowns,). The matrix is as in `solved`."""
    left = right.copy()
    for entry in range(len(values)):
        left[places[0, entry]] -= values[entry] * solution[places[1, entry]]
    return left


@kernel
def log_determinants(blocks: Array, chosen: Indices) -> float:
    """The logarithm of the size of the product of those of the `chosen` `blocks` (blocks, 36)."""
    matrix, pivots, total = np.empty((6, 6)), np.empty(6, np.int64), 0.0
    for index in range(len(chosen)):
        for i in range(36):
            matrix[i // 6, i % 6] = blocks[chosen[index], i]
        factor(matrix, pivots)
        size = 1.0
        for i in range(6):
            size *= matrix[i, i]
        total += np.log(abs(size))
    return total


@helper
def solve_small(
    places: Indices,
    values: Array,
    right: Array,
    scales: Array,
    matrix: Array,
    pivots: Indices,
    out: Array,
) -> float:
    """Fill `out` with the solution times `scales`, and spoil `right`. Returns the relative size of
    the correction that it still needed, which is not finite if the system is singular."""
    for row in range(len(right)):
        out[row] = right[row]
    _fill(places, values, matrix)
    factor(matrix, pivots)
    substitute(matrix, pivots, out)
    for entry in range(len(values)):
        right[places[0, entry]] -= values[entry] * out[places[1, entry]]
    substitute(matrix, pivots, right)
    size, change = 1e-300, 0.0
    for row in range(len(right)):
        size, change = size + abs(out[row]), change + abs(right[row])
        out[row] = (out[row] + right[row]) * scales[row]
    return change / size
