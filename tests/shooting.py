"""Cosserat's equations by scipy's integrator and root finder: a reference that shares no code."""

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import fsolve


def tip_of(
    length,
    bend,
    stretching,
    bending,
    force,
    moment=(0, 0, 0),
    follow=False,
    spread=(0, 0, 0),
    steps=5,
):
    """A cantilever from the origin along x, with `bend` its curvature about z.

    `stretching` and `bending` are the stiffnesses in section axes. Returns the tip's position.
    """

    def rates(_, y, share):
        turn, n, m = y[3:12].reshape(3, 3), y[12:15], y[15:]
        along = turn @ ([1, 0, 0] + turn.T @ n / stretching)
        curvature = np.array([0, 0, bend]) + turn.T @ m / bending
        load = share * (turn @ spread if follow else np.array(spread))
        return [*along, *np.cross(turn @ curvature, turn.T).T.ravel(), *-load, *np.cross(n, along)]

    def end(root, share):
        start = [0, 0, 0, *np.eye(3).ravel(), *root]
        return solve_ivp(
            rates, (0, length), start, "DOP853", args=(share,), rtol=1e-12, atol=1e-12
        ).y[:, -1]

    def miss(root, share):
        y = end(root, share)
        cos, sin = np.cos(bend * length), np.sin(bend * length)
        turn = (
            y[3:12].reshape(3, 3) @ [[cos, sin, 0], [-sin, cos, 0], [0, 0, 1]]
            if follow
            else np.eye(3)
        )
        return y[12:] - share * np.concatenate([turn @ force, turn @ moment])

    root, last, slope = np.zeros(6), 0.0, np.zeros(6)
    for share in np.linspace(0, 1, steps + 1)[1:] ** 2:
        found = fsolve(miss, root + slope * (share - last), (share,), xtol=1e-11)
        root, last, slope = found, share, (found - root) / (share - last)
    assert np.abs(miss(root, 1.0)).max() < 1e-8 * np.abs(root).max()
    return end(root, 1.0)[:3]
