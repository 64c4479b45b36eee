"""A slotted spring's ring, as a curved bar that is guided at each web."""

from typing import NamedTuple

import numpy as np
from numpy import pi


class Ring(NamedTuple):
    give: float  # its deflection for a unit force on the spring
    stress: float  # von Mises, for that force, with no allowance for curvature


def torsion_constant(a: float, b: float) -> float:
    """Saint-Venant's series for a rectangle."""
    long, short, odd = max(a, b), min(a, b), np.arange(1, 400, 2.0)
    series = np.sum(np.tanh(odd * pi * long / (2 * short)) / odd**5)
    return float(long * short**3 * (1 / 3 - 64 * short / (pi**5 * long) * series))


def guided_ring(
    radius: float, wall: float, height: float, webs: int, web_width: float, E: float, G: float
) -> Ring:
    """Each span runs between the edges of rigid webs; a `web_width` of 0 makes them points.

    From the middle of a span, M = A sin x and T = VR - A cos x, where A minimises the energy.
    """
    half, shear = (pi / webs - web_width / radius) / 2, 1 / (2 * webs)
    bending, torsion = 12 / (E * wall * height**3), 1 / (G * torsion_constant(wall, height))
    sines, cosines = half / 2 - np.sin(2 * half) / 4, half / 2 + np.sin(2 * half) / 4
    share = torsion * np.sin(half) / (torsion * cosines + bending * sines)
    give = 2 * shear * radius**3 * torsion * (half - share * np.sin(half))
    long, short = max(wall, height), min(wall, height)
    along = np.linspace(0, half, 50)
    normal = 6 * share * np.sin(along) / (wall * height**2)
    twisting = (1 - share * np.cos(along)) * (3 + 1.8 * short / long) / (long * short**2)
    return Ring(float(give), float(shear * radius * np.sqrt(normal**2 + 3 * twisting**2).max()))


def published_roll(radius: float, wall: float, height: float, force: float, E: float) -> float:
    """Obertyukh and others (2013). It lacks a lever arm, and is an angle only if that is 1 mm."""
    return 6 * radius * force / (pi * E * wall * height**3)


def side_clearance(height: float, roll: float) -> float:
    return float(2 * height * np.sin(min(roll, pi / 2)))
