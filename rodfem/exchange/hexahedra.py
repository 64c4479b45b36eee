"""Structured blocks of 20-node hexahedra."""

from typing import NamedTuple

import numpy as np

from rodfem.kernels.jit import Array, Indices

_SQUARE = [(0, 0), (2, 0), (2, 2), (0, 2)]
_SQUARE_EDGES = [(1, 0), (2, 1), (1, 2), (0, 1)]
# A cell's nodes on a grid of half cells, in the order of CalculiX and VTK.
NODE_OFFSETS = np.array(
    [(*corner, k) for k in (0, 2) for corner in _SQUARE]
    + [(*edge, k) for k in (0, 2) for edge in _SQUARE_EDGES]
    + [(*corner, 1) for corner in _SQUARE]
)
# The corners of a cell's sides, anticlockwise from outside, in CalculiX's order.
FACES = np.array(
    [[0, 3, 2, 1], [4, 5, 6, 7], [0, 1, 5, 4], [1, 2, 6, 5], [2, 3, 7, 6], [3, 0, 4, 7]]
)


class Block(NamedTuple):
    points: Array
    cells: Indices  # (cells, 20)
    numbers: Indices  # the point at each place of the grid, or -1


def unpaired(faces: Indices) -> Indices:
    """Which of them have no twin with the same points."""
    _, first, counts = np.unique(
        np.sort(faces, axis=1), axis=0, return_index=True, return_counts=True
    )
    return np.sort(first[counts % 2 == 1])


def outer_faces(cells: Indices) -> tuple[Indices, Indices]:
    """Each one's cell and side."""
    return np.divmod(unpaired(cells[:, FACES].reshape(-1, 4)), len(FACES))


def with_midpoints(edges: Array) -> Array:
    return np.interp(np.arange(2 * len(edges) - 1) / 2, np.arange(len(edges)), edges)


def graded(start: float, end: float, cells: int, strength: float = 0.6) -> Array:
    """Cell edges that crowd at both ends, where corners make the stress singular."""
    even = np.linspace(0.0, 1.0, cells + 1)
    return start + (end - start) * (even - strength * np.sin(2 * np.pi * even) / (2 * np.pi))


def block(grid: Array, present: np.ndarray | None = None, closed: bool = False) -> Block:
    """`grid` (2i + 1, 2j + 1, 2k + 1, 3) is right-handed; `present` (i, j, k) picks its cells.

    If `closed`, the last layer along the second index is the first again.
    """
    shape = grid.shape[:3]
    if present is None:
        present = np.ones([size // 2 for size in shape], dtype=bool)
    flat = np.arange(np.prod(shape)).reshape(shape)
    if closed:
        flat[:, -1] = flat[:, 0]
    i, j, k = (2 * np.argwhere(present)[:, None] + NODE_OFFSETS).transpose(2, 0, 1)
    used, cells = np.unique(flat[i, j, k], return_inverse=True)
    numbers = np.full(flat.size, -1)
    numbers[used] = np.arange(len(used))
    return Block(grid.reshape(-1, 3)[used], cells.reshape(-1, 20), numbers[flat])
