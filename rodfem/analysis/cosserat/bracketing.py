"""Closing in on the place where a tangent's count of negative eigenvalues changes."""

import math
from collections.abc import Callable, Iterable
from typing import NamedTuple

_MOST_GUESSES = 40


class Probe(NamedTuple):
    at: float
    negatives: int
    size: float  # the logarithm of the determinant


def _smooth_root(
    nearest: list[Probe], repeats: int, left: float, right: float, width: float
) -> float | None:
    """Of a determinant that is the exponential of a polynomial, times a root that `repeats`. With
    that root taken out, the highest divided difference of the sizes is nil."""
    weights = [1 / math.prod(x.at - y.at for y in nearest if y is not x) for x in nearest]

    def miss(root: float) -> float:
        return sum(
            weight * (x.size - nearest[0].size - repeats * math.log(abs(x.at - root) + 1e-300))
            for weight, x in zip(weights, nearest, strict=True)
        )

    return _halved(miss, left, right, width)


def _parabola(three: list[Probe]) -> Callable[[float], float]:
    """Through the determinant itself. It allows for a second root near by, as a coil has."""
    most, (a, b, c) = max(x.size for x in three), (x.at for x in three)
    p, q, r = ((-1) ** x.negatives * math.exp(x.size - most) for x in three)
    slope = (q - p) / (b - a)
    bend = ((r - q) / (c - b) - slope) / (c - a)
    return lambda x: p + (x - a) * (slope + (x - b) * bend)


def _halved(
    miss: Callable[[float], float], left: float, right: float, width: float
) -> float | None:
    starts = miss(left)
    if not starts * miss(right) < 0:
        return None
    for _ in range(math.ceil(math.log2(100 * (right - left) / width))):
        middle = (left + right) / 2
        left, right = (middle, right) if miss(middle) * starts > 0 else (left, middle)
    return (left + right) / 2


def likely_root(seen: list[Probe], low: Probe, high: Probe, width: float) -> float | None:
    """Between those two of the `seen`, which have no other between them."""
    repeats = abs(high.negatives - low.negatives)
    nearest = sorted(seen, key=lambda x: max(low.at - x.at, x.at - high.at, 0.0))
    if repeats == 1 and len({x.negatives for x in nearest[:4]}) > 2:
        return _halved(_parabola(nearest[:3]), low.at, high.at, width)
    alike = [x for x in nearest if x.negatives in (low.negatives, high.negatives)][:4]
    return _smooth_root(alike, repeats, low.at, high.at, width) if repeats < 3 else None


def _is_confirmed(root: float, seen: list[Probe], width: float) -> bool:
    """By the secant through the two nearest probes, if those are near."""
    a, b, *_ = sorted(seen, key=lambda x: abs(x.at - root))
    if not ((b.at - root) ** 2 < width * root and a.size < b.size):
        return False
    ratio = (-1) ** abs(a.negatives - b.negatives) * math.exp(a.size - b.size)
    return abs(a.at + (a.at - b.at) * ratio / (1 - ratio) - root) < width


def narrowed(
    probe: Callable[[float], Probe], low: Probe, high: Probe, width: float,
    known: Iterable[Probe] = (), is_rough: bool = False,
) -> tuple[float, Probe]:  # fmt: skip
    """The first change from the count at `low`, and a probe between it and the next. It is
    bracketed to within `width`, unless it `is_rough` and two guesses agree so far. What else is
    `known` lies outside the two. As in Brent's method, the bracket is halved wherever the guesses
    do not close in."""
    seen, strides, margin = [low, high, *known], [math.inf] * 2, 0.45 * width
    onward, most = 0.0, len(seen) + _MOST_GUESSES
    while True:
        at, span = likely_root(seen, low, high, width), high.at - low.at
        is_single, middle = abs(high.negatives - low.negatives) == 1, low.at + span / 2
        may_stop = is_rough and is_single and len(seen) > 2
        if span <= width or (may_stop and at and _is_confirmed(at, seen, width)):
            return at or middle, high
        stalls = max(strides[-2:]) < width or len(seen) > most
        if 0 < abs(onward) < span / 2:
            at = seen[-1].at + onward
        elif not at or stalls or min(at - low.at, high.at - at) > max(0.5 * strides[-2], width):
            at, strides = middle, [span]
        elif len(seen) == 2:  # they show no trend, which would drive the guess to an end
            at = min(max(at, middle - 0.15 * span), middle + 0.15 * span)
        strides.append(min(at - low.at, high.at - at))
        seen.append(new := probe(min(max(at, low.at + margin), high.at - margin)))
        old, low, high = (low, new, high) if new.negatives == low.negatives else (high, low, new)
        # Where rounding blurs the root, a short step gains nothing, so ever longer ones follow.
        is_blurred = abs(new.at - old.at) < 100 * width and new.size > old.size - 0.5
        onward = 4 * (new.at - old.at) * is_blurred
