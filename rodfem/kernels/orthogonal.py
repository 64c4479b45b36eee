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


@helper
def _purge_of_four(motion: Array, basis: Array, of_basis: Array, first: int, out: Array) -> None:
    """Four at once read and write the `motion` a quarter as often."""
    p, q, r, s = of_basis[first], of_basis[first + 1], of_basis[first + 2], of_basis[first + 3]
    a = b = c = d = 0.0
    for i in range(len(motion)):
        x = motion[i]
        a, b, c, d = a + x * p[i], b + x * q[i], c + x * r[i], d + x * s[i]
    p, q, r, s = basis[first], basis[first + 1], basis[first + 2], basis[first + 3]
    for i in range(len(motion)):
        motion[i] -= a * p[i] + b * q[i] + c * r[i] + d * s[i]
    out[first], out[first + 1], out[first + 2], out[first + 3] = a, b, c, d


@helper
def _purge_from(first: int, motions: Array, basis: Array, of_basis: Array, out: Array) -> None:
    singles = first + (len(basis) - first) % 4
    for other in range(first, singles):
        for row in range(len(motions)):
            out[row, other] = _product(motions[row], of_basis[other])
            _take_off(motions[row], out[row, other], basis[other])
    for other in range(singles, len(basis), 4):
        for row in range(len(motions)):
            _purge_of_four(motions[row], basis, of_basis, other, out[row])


@kernel
def purge(motions: Array, basis: Array, of_basis: Array) -> Array:
    """Take from the `motions` (count, size), in place, their overlaps with the `basis` (any, size),
    whose momenta are `of_basis`.

    In Lanczos's method most of them are with its last two blocks, so a pass over those is followed
    by one over all. Returns the overlaps (2, count, any) of the two passes.
    """
    overlaps = np.zeros((2, len(motions), len(basis)))
    for turn in range(2):
        first = 0 if turn else max(len(basis) - 2 * len(motions), 0)
        _purge_from(first, motions, basis, of_basis, overlaps[turn])
    return overlaps


@kernel
def orthonormalise(
    motions: Array, momenta: Array, overlaps: Array, floor: float, basis: Array, of_basis: Array,
) -> tuple[Array, int, float]:  # fmt: skip
    """Start `basis` and its momenta `of_basis` with the orthonormal blends of `motions`
    (count, size), whose `momenta` are the mass times them. Those two are spoiled.

    `overlaps` (2, count, any) are what `purge` has taken off. A motion is dropped if less than the
    share `floor` of its square is left. Returns each one's parts (count, any + count) along the old
    basis and then the new; how many are kept; and the least share that any of them has kept of what
    the first pass left.
    """
    kept, least, old = 0, 1.0, overlaps.shape[2]
    parts = np.zeros((len(motions), old + len(motions)))
    for row in range(len(motions)):
        motion, momentum = motions[row], momenta[row]
        first, second = overlaps[0, row], overlaps[1, row]
        own = _product(motion, momentum)
        for other in range(old):
            parts[row, other] = first[other] + second[other]
        for other in range(kept):
            overlap = parts[row, old + other] = _product(motion, of_basis[other])
            _take_off(motion, overlap, basis[other])
            _take_off(momentum, overlap, of_basis[other])
        left, before = _product(motion, momentum), own + _product(second, second)
        if left > max(floor * (before + _product(first, first)), 1e-14 * own, 1e-300):
            size = parts[row, old + kept] = math.sqrt(left)
            _put_scaled(basis[kept], 1.0 / size, motion)
            _put_scaled(of_basis[kept], 1.0 / size, momentum)
            kept, least = kept + 1, min(least, left / before)
    return parts, kept, least
