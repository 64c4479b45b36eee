"""The moment in an elastic, perfectly plastic section, over the moment if it stayed elastic.

`core` is the share of the half thickness that is still elastic.
"""

from numpy import arcsin, pi, sqrt


def rectangle_moment(core: float) -> float:
    return 1.0 if core >= 1 else 1.5 * core - 0.5 * core**3


def ellipse_moment(core: float) -> float:
    if core >= 1:
        return 1.0
    return float(2 / pi * (arcsin(core) + core * (5 - 2 * core**2) * sqrt(1 - core**2) / 3))


def tube_moment(core: float, bore: float) -> float:
    """`bore` is the inner diameter over the outer."""
    return (ellipse_moment(core) - bore**4 * ellipse_moment(core / bore)) / (1 - bore**4)
