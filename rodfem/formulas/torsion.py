"""Sizing a torsion spring, after Duben and Dremuk (2021). Angles are in radians.

Their constants are kept as printed, so that their numbers come out.
"""

from numpy import cbrt, degrees, pi


def least_wire(moment: float, factor: float, allowable: float) -> float:
    return float(cbrt(32 * moment * factor / (pi * allowable)))


def one_turn_rate(D: float, d: float, E: float) -> float:
    return float(degrees(2.72e-4 * E * d**4 / D))


def turns_by_formula_4(rate: float, D: float, d: float) -> float:
    """For a steel of average modulus."""
    return float(degrees(54.5 * d**4 / (rate * D)))


def turns_by_formula_6(angle: float, factor: float, index: float, allowable: float) -> float:
    """From the working angle, for a steel of average modulus."""
    return float(1000 * factor * degrees(angle) / (1.8 * index * allowable))


def turns_by_formula_10(
    limit_angle: float, factor: float, index: float, allowable: float, E: float
) -> float:
    return float(2.77e-3 * E * factor * degrees(limit_angle) / (allowable * index))


def wound_diameter(D: float, d: float, moment: float, E: float) -> float:
    """The mean diameter under a `moment` that winds the coil up."""
    return 1 / (1 / D + 32 * moment / (pi * E * d**4))
