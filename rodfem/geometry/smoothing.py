"""Taking rounding and noise out of points, which a spline through them would turn into bends."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from rodfem.kernels.jit import Array

DEGREE, LEAST_POINTS = 5, 16


class Smoothed(NamedTuple):
    points: Array
    rms: float  # how far the given points lie from the new curve
    most: float


def _along(points: Array) -> Array:
    return np.append(0.0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1)))


def _roughness(points: Array, along: Array, order: int) -> float:
    """The typical divided difference of that order, scaled so that noise gives its own size."""
    every = max(len(points) // 3000, 1)
    places = sliding_window_view(along, order + 1)[::every]
    gaps = (places[:, :, None] - places[:, None, :]) / np.ptp(places, axis=1)[:, None, None]
    weights = 1 / np.prod(gaps + np.eye(order + 1), axis=2)
    weights /= np.linalg.norm(weights, axis=1)[:, None]
    differences = np.einsum(
        "wxk,wk->wx", sliding_window_view(points, order + 1, axis=0)[::every], weights
    )
    return float(np.quantile(np.linalg.norm(differences, axis=1), 0.6))


def noise_in(points: Array) -> float:
    """Nothing, unless it would show as curvature. A smooth curve's differences fall with their
    order; those of noise do not."""
    if len(points) < LEAST_POINTS:
        return 0.0
    along = _along(points)
    second, sixth, eighth = (_roughness(points, along, order) for order in (2, 6, 8))
    step = along[-1] / len(points)
    shows = eighth > 1e-3 * max(second, step**2 / along[-1])
    zigzag = len(points) < 50 and eighth > 0.05 * step  # few points, and meant as they are
    return eighth if eighth > 0.65 * sixth and shows and not zigzag else 0.0


def _fit(points: Array, along: Array, spans: int, closed: bool) -> Any:
    """Least squares, with knots that share the points evenly."""
    from scipy.interpolate import BSpline
    from scipy.sparse import csr_array, identity
    from scipy.sparse.linalg import splu

    inner = np.quantile(along, np.linspace(0, 1, spans + 1))
    before, after = np.full(DEGREE, inner[0]), np.full(DEGREE, inner[-1])
    if closed:
        before = inner[-DEGREE - 1 : -1] - np.ptp(inner)
        after = inner[1 : DEGREE + 1] + np.ptp(inner)
    knots, count = np.concatenate([before, inner, after]), spans + DEGREE
    folded = np.arange(count) % (spans if closed else count)
    design = BSpline.design_matrix(along, knots, DEGREE) @ csr_array(
        (np.ones(count), (np.arange(count), folded))
    )
    normal = design.T @ design + 1e-12 * identity(design.shape[1])
    middle = points.mean(axis=0)
    return BSpline(
        knots, splu(normal.tocsc()).solve(design.T @ (points - middle))[folded] + middle, DEGREE
    )


def _refit(points: Array, along: Array, spans: int, closed: bool) -> tuple[Any, Array]:
    """The curve, and each point's distance from it. Each point slides to its foot on the curve."""
    for _ in range(3):
        curve = _fit(points, along, spans, closed)
        misses, slopes = points - curve(along), curve(along, 1)
        slides = np.sum(misses * slopes, axis=1) / np.maximum(np.sum(slopes**2, axis=1), 1e-300)
        slides[[0, -1]] = 0.0
        along = np.clip(along + slides, along[0], along[-1])
    return curve, np.linalg.norm(misses - slides[:, None] * slopes, axis=1)


def smooth(points: Array, tolerance: float | None = None) -> Smoothed | None:
    """Within `tolerance` as a root mean square, or else as far as the points' own scatter goes.
    None if they are best left as they are. The ends stay in place."""
    from scipy.ndimage import uniform_filter1d

    noise, count = noise_in(points), len(points)
    if not (tolerance or (tolerance is None and noise)) or count < LEAST_POINTS:
        return None
    closed = bool(np.allclose(points[0], points[-1], rtol=0, atol=1e-9 * np.ptp(points)))
    along = _along(points)
    if noise > 0.1 * along[-1] / count:  # then the chords are mostly noise
        steps = uniform_filter1d(
            np.diff(points, axis=0), min(count // 100 + 3, 25), axis=0, mode="reflect"
        )
        along = np.append(0.0, np.cumsum(np.linalg.norm(steps, axis=1) + 1e-3 * noise))
    best, spans = None, DEGREE + 1 if closed else 1
    while spans + DEGREE < 0.7 * count:
        curve, misses = _refit(points, along, spans, closed)
        rms = math.sqrt(np.mean(misses**2)) + 1e-300
        score = 2 * count * math.log(rms) + (spans + DEGREE) * math.log(count) / (
            1 - spans / count
        )  # Schwarz's
        if best is None or score < best[0] or tolerance:
            best = score, curve, spans, rms, misses.max()
        if (rms <= tolerance) if tolerance else (best[3] < 2 * noise and spans > 2 * best[2]):
            break
        spans = math.ceil(1.2 * spans)
    if best is None or best[3] > (tolerance or 3 * noise):
        return None
    _, curve, spans, rms, most = best
    knots = curve.t[DEGREE:-DEGREE]
    fine = curve(
        np.interp(np.linspace(0, spans, max(6 * spans, 60) + 1), np.arange(spans + 1), knots)
    )
    if _along(fine)[-1] > 1.05 * _along(points)[-1]:  # it swings wide across a gap in the points
        return None
    share = (_along(fine) / _along(fine)[-1])[:, None]
    return Smoothed(
        fine + (1 - share) * (points[0] - fine[0]) + share * (points[-1] - fine[-1]),
        rms,
        float(most),
    )
