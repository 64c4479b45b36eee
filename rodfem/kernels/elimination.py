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


@kernel
def solve_small(places: Indices, values: Array, right: Array, scales: Array) -> tuple[Array, float]:
    """The solution times `scales`, and the relative size of the correction that it still needed.

    That is not finite if the system is singular.
    """
    count = len(right)
    matrix, pivots = np.zeros((count, count)), np.zeros(count, np.int64)
    solution, correction = np.zeros(count), np.zeros(count)
    for entry in range(len(values)):
        matrix[places[0, entry], places[1, entry]] += values[entry]
    factor(matrix, pivots)
    for row in range(count):
        solution[row] = correction[row] = right[row]
    substitute(matrix, pivots, solution)
    for entry in range(len(values)):
        correction[places[0, entry]] -= values[entry] * solution[places[1, entry]]
    substitute(matrix, pivots, correction)
    size, change = 1e-300, 0.0
    for row in range(count):
        size, change = size + abs(solution[row]), change + abs(correction[row])
        solution[row] = (solution[row] + correction[row]) * scales[row]
    return solution, change / size
