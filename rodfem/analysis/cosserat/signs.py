"""The signs of the junctions' matrix: how many eigenvalues are negative, and its determinant's."""

import numpy as np

from rodfem.analysis.equations import Matrix
from rodfem.kernels.jit import Array, Indices

_PENALTY = 1e-10


def negative_count(matrix: Matrix, restraints: int) -> int:
    """Of its symmetric part, less the one that each reaction brings. A sparse one has no pieces."""
    matrix = (matrix + matrix.T) / 2
    if isinstance(matrix, np.ndarray):
        return int((np.linalg.eigvalsh(_balanced(matrix)) < 0).sum()) - restraints
    from scipy import sparse
    from scipy.sparse.linalg import splu

    # Sparse elimination keeps the signs only if it never pivots, so the reactions, whose diagonals
    # may vanish, are taken out first.
    matrix, bodies = matrix.tocsr(), slice(matrix.shape[0] - restraints)
    stiffness, held = matrix[bodies, bodies], matrix[bodies.stop :, bodies]
    compliances = np.maximum(
        -matrix.diagonal()[bodies.stop :], _PENALTY / np.median(np.abs(stiffness.diagonal()))
    )
    stiffness = stiffness + held.T @ held.multiply(1 / compliances[:, None])
    factors = splu(
        sparse.csc_array(stiffness),
        "MMD_AT_PLUS_A",
        diag_pivot_thresh=0,
        options={"SymmetricMode": True},
    )
    return int((factors.U.diagonal() < 0).sum())


def _balanced(matrix: Array) -> Array:
    """Scaled alike by rows and columns, which keeps the signs and spares the small eigenvalues."""
    for _ in range(2):
        roots = np.sqrt(np.abs(matrix).max(axis=1))
        matrix = matrix / roots / roots[:, None]
    return matrix


def determinant(matrix: Matrix) -> tuple[float, float]:
    """Its sign, and the logarithm of its size."""
    if isinstance(matrix, np.ndarray):
        sign, size = np.linalg.slogdet(matrix)
        return float(sign), float(size)
    from scipy.sparse.linalg import splu

    factors = splu(matrix.tocsc())
    swaps = _parity(factors.perm_r) + _parity(factors.perm_c) + (factors.U.diagonal() < 0).sum()
    return -1.0 if swaps % 2 else 1.0, float(np.log(np.abs(factors.U.diagonal())).sum())


def _parity(order: Indices) -> int:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    links = coo_array((np.ones(len(order)), (np.arange(len(order)), order)))
    return len(order) - int(connected_components(links, directed=False)[0])
