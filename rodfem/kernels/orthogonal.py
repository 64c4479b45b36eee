"""Gram and Schmidt's method on a block of motions, in the inner product of a mass."""

import math

import numpy as np

from rodfem.kernels.jit import Array, helper, kernel


@helper
def _product(a: Array, b: Array) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total


@helper
def _take_off(out: Array, share: float, a: Array) -> None:
    for i in range(len(out)):
        out[i] -= share * a[i]


@helper
def _put_scaled(out: Array, factor: float, a: Array) -> None:
    for i in range(len(out)):
        out[i] = factor * a[i]


@kernel
def purge(motions: Array, basis: Array, of_basis: Array) -> Array:
    """Take from the `motions` (count, size), in place, their overlaps with the `basis` (any, size),
    whose momenta are `of_basis`. Returns the squares (count,) that they lose."""
    lost = np.zeros(len(motions))
    for other in range(len(basis)):
        for row in range(len(motions)):
            overlap = _product(motions[row], of_basis[other])
            _take_off(motions[row], overlap, basis[other])
            lost[row] += overlap * overlap
    return lost


@kernel
def orthonormalise(
    motions: Array, momenta: Array, first: Array, second: Array, floor: float, basis: Array,
    of_basis: Array,
) -> tuple[int, float]:  # fmt: skip
    """Start `basis` and its momenta `of_basis` with the orthonormal blends of `motions`
    (count, size), whose `momenta` are the mass times them. Those two are spoiled.

    `first` and `second` (count,) are the squares that two passes of `purge` have taken off each.
    It is dropped if less than the share `floor` of its square is left. Returns how many are kept,
    and the least share that any of them has kept of what the first pass left.
    """
    kept, least = 0, 1.0
    for row in range(len(motions)):
        motion, momentum = motions[row], momenta[row]
        own = _product(motion, momentum)
        for other in range(kept):
            overlap = _product(motion, of_basis[other])
            _take_off(motion, overlap, basis[other])
            _take_off(momentum, overlap, of_basis[other])
        left, before = _product(motion, momentum), own + second[row]
        if left > max(floor * (before + first[row]), 1e-14 * own, 1e-300):
            _put_scaled(basis[kept], 1.0 / math.sqrt(left), motion)
            _put_scaled(of_basis[kept], 1.0 / math.sqrt(left), momentum)
            kept, least = kept + 1, min(least, left / before)
    return kept, least
