"""The U bracket of Balkhoshina (2022)."""

from numpy import pi


def bracket_rate(l1: float, l3: float, R: float, E: float, inertia: float) -> float:
    """For a force across the legs at the end of leg `l3`, with leg `l1` clamped; bending alone."""
    legs = 2 * l1**3 - 6 * l1**2 * l3 + 6 * l1 * l3**2 + 2 * l3**3
    return 6 * E * inertia / (legs + 6 * pi * l3**2 * R + 24 * l3 * R**2 + 3 * pi * R**3)
