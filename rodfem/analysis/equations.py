"""Solving the scaled equations of a network: dense when small, sparse when large."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, TypeAlias

import numpy as np

from rodfem.errors import NoSolutionError
from rodfem.kernels.jit import Array, Indices

if TYPE_CHECKING:
    from scipy.sparse import csc_array

Matrix: TypeAlias = "Array | csc_array"
SMALL_LIMIT, DENSE_LIMIT = 200, 400  # unknowns
# How soft a straight Kirchhoff rod is made in stretch, beside its bending, to start from.
SLIGHT_STRETCH = 1e-7

TAUT = (
    'under "kirchhoff" a rod cannot stretch, but this case stretches one that is straight or '
    'nearly so. Use theory = "euler".'
)
SINGULAR = (
    "the equations are singular: the model is nearly a mechanism, or its stiffnesses differ too "
    "widely. Check the supports, and the units of sizes and moduli."
)


def as_matrix(places: Indices, values: Array, count: int) -> Matrix:
    if count <= DENSE_LIMIT:
        flat = np.bincount(places[0] * count + places[1], values, count * count)
        return flat.reshape(count, count)
    from scipy.sparse import csc_array

    return csc_array((values, (places[0], places[1])), shape=(count, count))


def solver(matrix: Matrix) -> Callable[[Array], Array]:
    if isinstance(matrix, np.ndarray):
        return partial(_solve_dense, matrix)
    from scipy.sparse.linalg import splu

    try:
        return splu(matrix).solve
    except RuntimeError:
        raise NoSolutionError(SINGULAR) from None


def _solve_dense(matrix: Array, right: Array) -> Array:
    try:
        return np.asarray(np.linalg.solve(matrix, right))
    except np.linalg.LinAlgError:
        raise NoSolutionError(SINGULAR) from None


def woodbury_images(solve: Callable[[Array], Array], loads: Array, weights: Array) -> Array:
    """The matrix that `solve` has gains each of the `loads`, times the product of the unknowns with
    its `weights` (loads, unknowns). A solution then loses those products times these images."""
    images = np.array([solve(x).ravel() for x in loads])
    with np.errstate(all="ignore"):
        return np.asarray(np.linalg.solve(np.eye(len(loads)) + images @ weights.T, images))


def solve_refined(matrix: Matrix, right: Array) -> tuple[Array, float]:
    solve = solver(matrix)
    solution = solve(right)
    correction = solve(right - matrix @ solution)
    solution += correction
    return solution, relative(correction, solution)


def solve_inextensible(
    matrix: Matrix, right: Array, softened: Matrix, softened_right: Array
) -> tuple[Array, float]:
    """The limit of the `softened` system as its stretch goes to nothing.

    Where straight Kirchhoff rods hold each other taut, bending does not fix their axial forces.
    Correcting the softened solution keeps the forces that any real stretch would give.
    """
    solve = solver(softened)
    solution, last = solve(softened_right), np.inf
    for _ in range(300):
        correction = solve(right - matrix @ solution)
        solution += correction
        step = relative(correction, solution)
        if step < 1e-15 or 0.5 * last < step < 1e-8:
            return solution, step
        last = step
    raise NoSolutionError(TAUT, "analysis.theory")


def relative(correction: Array, solution: Array) -> float:
    largest = float(np.abs(solution).max())
    if not largest < np.inf:
        raise NoSolutionError(SINGULAR)
    return float(np.abs(correction).max()) / largest if largest else 0.0
