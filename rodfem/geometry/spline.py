"""A smooth curve through points."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from rodfem.cautions import caution
from rodfem.errors import CaseError
from rodfem.geometry import segments
from rodfem.geometry.strand import Body, Strand
from rodfem.kernels.curve import POWERS
from rodfem.kernels.jit import Array

WIDE = 1.12  # the way between two points over their distance; a quarter circle's is 1.11
_LINE_DOUBT, _CURVE_DOUBT = 1e-3, (0.01, 0.1)  # sines
# From powers of a fraction in [0, 1] to powers of a parameter in [-1, 1].
_RECENTRE = np.array([[8, 4, 2, 1], [0, 4, 4, 3], [0, 0, 2, 3], [0, 0, 0, 1]]) / 8


def without_repeats(points: ArrayLike) -> Array:
    knots = np.array(points, dtype=float)
    steps = np.linalg.norm(np.diff(knots, axis=0), axis=1)
    return np.asarray(knots[np.append(True, steps > _negligible(knots))])


def _negligible(knots: Array) -> float:
    return float(1e-10 * np.ptp(knots, axis=0).max() + 1e-14 * np.abs(knots).max())


def spline_through(pieces: Sequence[ArrayLike]) -> Body:
    """One spline for each piece, end to end; they may meet at a corner."""
    curve = np.concatenate([_spline(piece) for piece in pieces])
    powers = curve[:, POWERS:].reshape(len(curve), 4, 3)
    body = Body([Strand(curve[None], doubt=_doubt(without_repeats(pieces[0])))])
    chords = np.linalg.norm(
        np.diff(np.vander(np.linspace(-1, 1, 9), 4, True) @ powers, axis=1), axis=2
    )
    if np.any(chords.sum(axis=1) > WIDE * 2 * np.linalg.norm(powers[:, 1] + powers[:, 3], axis=1)):
        body.warnings.append(caution("wide_spline"))
    return body


def _doubt(points: Array) -> float:
    """How far off the fitted tangent at the start may be: more where the points are far apart."""
    if len(points) < 3:
        return _LINE_DOUBT
    a, b = (chord / np.linalg.norm(chord) for chord in np.diff(points[:3], axis=0))
    return float(np.clip(np.linalg.norm(np.cross(a, b)) ** 2 / 4, *_CURVE_DOUBT))


def _spline(points: ArrayLike) -> Array:
    """A cubic spline by chord length: not-a-knot, or periodic where the points close a loop."""
    from scipy.interpolate import CubicSpline

    knots = without_repeats(points)
    closed = np.linalg.norm(knots[-1] - knots[0]) <= _negligible(knots)
    if len(knots) < (4 if closed else 2):
        raise CaseError("needs at least two different points, or three for a loop.", "points")
    if closed:
        knots[-1] = knots[0]
    chords = np.linalg.norm(np.diff(knots, axis=0), axis=1)
    fitted = CubicSpline(
        np.append(0.0, np.cumsum(chords)), knots, bc_type="periodic" if closed else "not-a-knot"
    )
    by_fraction = fitted.c[::-1] * chords[:, None] ** np.arange(4)[:, None, None]
    powers = np.einsum("pq,qsx->spx", _RECENTRE, by_fraction)
    return segments.polynomials(powers, smooth=np.minimum(np.arange(len(powers)), 1.0))
