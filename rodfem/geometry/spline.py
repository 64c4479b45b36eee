"""A smooth curve through points."""

import numpy as np
from numpy.typing import ArrayLike

from rodfem.errors import CaseError
from rodfem.geometry import segments
from rodfem.geometry.strand import Body, Strand

# From powers of a fraction in [0, 1] to powers of a parameter in [-1, 1].
_RECENTRE = np.array([[8, 4, 2, 1], [0, 4, 4, 3], [0, 0, 2, 3], [0, 0, 0, 1]]) / 8


def spline(points: ArrayLike) -> Body:
    """A cubic spline by chord length: not-a-knot, or periodic where the points close a loop."""
    from scipy.interpolate import CubicSpline

    knots = np.array(points, dtype=float)
    negligible = 1e-10 * np.ptp(knots, axis=0).max() + 1e-14 * np.abs(knots).max()
    knots = knots[np.append(True, np.linalg.norm(np.diff(knots, axis=0), axis=1) > negligible)]
    closed = np.linalg.norm(knots[-1] - knots[0]) <= negligible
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
    return Body([Strand(segments.polynomials(powers, smooth=1.0))])
