"""Rates and stresses of coils of round wire.

D is the mean diameter, d the wire, h the pitch and n the turns. K1 to K6 are from Balkhoshina
(2022): a Kirchhoff rod, clamped at one end, with a force along the axis at the wire's other end.
"""

import numpy as np
from numpy import pi


def k1(D: float, d: float, h: float, n: float, E: float, G: float) -> float:
    """The end is free."""
    steady = 4 * n * (8 * G * h**2 + D**2 * pi**2 * (2 * G + 3 * E))
    once = 8 * (2 * G * h**2 + D**2 * pi**2 * E) * np.sin(2 * pi * n)
    twice = D**2 * pi * (2 * G - E) * np.sin(4 * pi * n)
    return d**4 * G * E * pi**2 * np.hypot(h, pi * D) / (D**2 * (pi * (steady - twice) - once))


def k2(D: float, d: float, h: float, n: float, E: float, G: float) -> float:
    """K1 for whole turns."""
    below = 4 * n * D**2 * (8 * G * h**2 + D**2 * pi**2 * (2 * G + 3 * E))
    return d**4 * G * E * pi * np.hypot(h, pi * D) / below


def k3(D: float, d: float, n: float, G: float) -> float:
    """K2 from torsion alone, at zero pitch."""
    return G * d**4 / (12 * D**3 * n)


def k4(D: float, d: float, h: float, n: float, E: float, G: float) -> float:
    """The end cannot turn, but may move sideways."""
    angle, around = pi * n, (pi * D) ** 2
    square, double = np.sin(angle) ** 2, np.sin(2 * angle)
    mixed, excess = 2 * G * around + E * h**2, 2 * G - E
    spread = 2 * angle**2 * (4 * G * h**2 + around * (2 * G + E)) - angle * around * excess * double
    above = mixed * spread - 4 * around * h**2 * excess**2 * square
    below = spread - 4 * (2 * G * h**2 + around * E) * square
    return pi * d**4 * above / (16 * D**2 * n * (h**2 + around) ** 1.5 * below)


def k5(D: float, d: float, h: float, n: float, E: float, G: float) -> float:
    """K4 for whole turns, less a small term that fades as the turns grow."""
    around = (pi * D) ** 2
    return pi * d**4 * (2 * G * around + E * h**2) / (16 * D**2 * n * (h**2 + around) ** 1.5)


def k6(D: float, d: float, n: float, G: float) -> float:
    """The handbook rate: torsion alone, at zero pitch."""
    return G * d**4 / (8 * D**3 * n)


def conical_rate(D1: float, D2: float, d: float, n: float, G: float) -> float:
    return G * d**4 / (2 * n * (D1 + D2) * (D1**2 + D2**2))


def torsion_rate(D: float, d: float, n: float, E: float) -> float:
    """Moment about the axis per radian."""
    return E * d**4 / (64 * D * n)


def surge_frequency(D: float, d: float, n: float, G: float, density: float) -> float:
    """With both ends held; with one free, half of it."""
    return d / (2 * pi * D**2 * n) * np.sqrt(G / (2 * density))


def haringx_shortening(D: float, length: float, seating: float, E: float, G: float) -> float:
    """At buckling, or NaN if the coil is too squat. `seating` is Euler's length factor."""
    ratio = G / E
    left = 1 - (1 - ratio) / (0.5 + ratio) * (pi * D / (seating * length)) ** 2
    return length * (1 - np.sqrt(left)) / (2 * (1 - ratio)) if left >= 0 else np.nan


def wahl_factor(index: float) -> float:
    return (4 * index - 1) / (4 * index - 4) + 0.615 / index


def wahl_shear(force: float, D: float, d: float) -> float:
    return wahl_factor(D / d) * 8 * force * D / (pi * d**3)


def course_shear(force: float, D: float, d: float) -> float:
    """With the factor (c + 0.25)/(c - 1) of strength-of-materials courses."""
    return (D + 0.25 * d) / (D - d) * 8 * force * D / (pi * d**3)


def bending_factor(index: float) -> float:
    """Wahl's factor for the inside of a torsion spring."""
    return (4 * index**2 - index - 1) / (4 * index * (index - 1))


def bending_stress(moment: float, d: float) -> float:
    return 32 * moment / (pi * d**3)
