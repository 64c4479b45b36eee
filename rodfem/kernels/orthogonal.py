"""Gram and Schmidt's method within a block of motions, in the inner product of a mass."""

import math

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
def orthonormalise(
    motions: Array, momenta: Array, first: Array, second: Array, floor: float, basis: Array,
    of_basis: Array,
) -> tuple[int, float]:  # fmt: skip
    """Start `basis` and its momenta `of_basis` with the orthonormal blends of `motions`
    (count, size), whose `momenta` are the mass times them. Those two are spoiled.

    `first` and `second` (count, any) are the overlaps that two passes have taken off each motion.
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
        left, before = _product(motion, momentum), own + _product(second[row], second[row])
        if left > max(floor * (before + _product(first[row], first[row])), 1e-14 * own, 1e-300):
            _put_scaled(basis[kept], 1.0 / math.sqrt(left), motion)
            _put_scaled(of_basis[kept], 1.0 / math.sqrt(left), momentum)
            kept, least = kept + 1, min(least, left / before)
    return kept, least
