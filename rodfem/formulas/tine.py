"""The conical spring tine of a harrow. The angle runs from the finger towards the clamp."""

from typing import Any, NamedTuple

import numpy as np
from numpy import pi


class Tine(NamedTuple):
    wire: float
    finger: float
    radius: float  # of the turn that the finger leaves
    pitch: float
    turns: float
    taper: float

    @property
    def least_radius(self) -> float:
        return float(self.radius - self.turns * self.pitch * np.tan(self.taper))


def soil_force(resistance: float, drag: float, speed: float, wire: float, depth: float) -> float:
    return (resistance + drag * speed**2) * wire * depth


def stress_factor(tine: Tine, angle: Any) -> Any:
    """The bending stress at `angle`, over that at the finger's root."""
    z = tine.pitch * angle / (2 * pi)
    radius = tine.radius - z * np.tan(tine.taper)
    return np.hypot(tine.finger + radius * np.sin(angle), z * np.sin(angle)) / tine.finger


def stress(tine: Tine, force: float, angle: Any) -> Any:
    return 32 * force * tine.finger * stress_factor(tine, angle) / (pi * tine.wire**3)


def lift_angle(tine: Tine, depth: float) -> float:
    """How far a rigid finger turns before its tip leaves the soil."""
    return float(np.arccos(1 - depth / tine.finger))


def largest_force(tine: Tine, depth: float, E: float, sum_of_radii: float) -> float:
    bending = E * pi * tine.wire**4 / 64
    return lift_angle(tine, depth) * bending / (2 * pi * tine.finger * sum_of_radii)


def best_last_radius(tine: Tine) -> float:
    """With it, the last turn is stressed as much as the first."""
    rise = tine.turns * tine.pitch
    return float(np.sqrt((tine.finger + tine.radius) ** 2 - rise**2) - tine.finger)


def pulsating_limit(static: float, reversed_: float) -> float:
    """Soderberg's line, for a load that runs from zero to its peak."""
    return 2 * static * reversed_ / (static + reversed_)


def fatigue_use(tine: Tine, force: float, limit: float) -> float:
    """At the top of the first turn. The limit in shear is half that in bending."""
    slope, lever = np.arctan(tine.pitch / (2 * pi * tine.radius)), tine.finger + tine.radius
    modulus = pi * tine.wire**3 / 32
    bending = force * np.hypot(lever * np.cos(slope), tine.pitch / 4) / modulus
    shear = force * lever * np.sin(slope) / (2 * modulus)
    return float(np.hypot(bending / limit, shear / (limit / 2)))
