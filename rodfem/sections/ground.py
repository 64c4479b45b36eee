"""What grinding leaves of a round or rectangular wire: its outline, and its stress as a straight
bar, from Saint-Venant's warping by Ritz's method."""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.polynomial import legendre

from rodfem.kernels import section as s
from rodfem.kernels.ground import LEAST_LEFT
from rodfem.kernels.jit import Array
from rodfem.kernels.stress import AROUND
from rodfem.sections.outlines import unit_outline

_DEGREE, _POINTS = 10, 24
_SHARES = np.linspace(LEAST_LEFT, 1.0, 39)  # of the height, that the tables hold


def clipped(kind: int, unit: Array, lows: Array, highs: Array) -> Array:
    """(places, points, 2): the points `unit` of the whole section, moved on to what lies between
    `lows` and `highs`. All is in half sizes. The corners of a mesh's patches stay corners."""
    lows, highs = np.maximum(lows, -1.0)[:, None], np.minimum(highs, 1.0)[:, None]
    if kind != s.CIRCLE:
        z = lows + (unit[:, 1] + 1) / 2 * (highs - lows)
        return np.stack([unit[:, 0] + 0 * z, z], axis=-1)
    side = np.where(highs < 1, -1.0, 1.0)  # a cut from above mirrors one from below
    cut = np.where(highs < 1, -highs, lows)
    angle, half_flat = np.arctan2(unit[:, 0], -side * unit[:, 1]), np.arccos(-cut)
    corner, size = np.maximum(half_flat, math.pi / 4), np.abs(angle)
    on_arc = math.pi - (math.pi - size) * (math.pi - corner) / (0.75 * math.pi)
    on_flat = np.where(half_flat > math.pi / 4, np.sin(corner) * math.sqrt(2), 1.0) * np.sin(size)
    y = np.where(size > math.pi / 4, np.sin(on_arc), on_flat) * np.sign(angle)
    z = np.where(size > math.pi / 4, -np.cos(on_arc), -np.cos(size))
    z, middle, radius = np.maximum(z, cut), (1 + cut) / 2, np.hypot(*unit.T)
    return np.stack([radius * y, side * (middle + radius * (z - middle))], axis=-1)


class Warping(NamedTuple):
    torsion: float  # Saint-Venant's constant
    centre: float  # the z of the shear centre
    stresses: Array  # (6, AROUND): normal stress for (N, My, Mz), and shear for (T, Vy, Vz)


def warping(kind: int, aspect: float, share: float) -> Warping:
    """Of a section of half height 1 and half width `aspect`, ground from below to that `share` of
    its height. Loads act on the axis of the whole wire."""
    low, (nodes, weights) = 1 - 2 * share, legendre.leggauss(_POINTS)
    if kind == s.CIRCLE:
        angles = (nodes + 1) / 2 * math.acos(low)
        heights, halves = np.cos(angles), np.sin(angles)
        strips = weights * halves * math.acos(low) / 2
    else:
        heights, halves, strips = 1 - share + share * nodes, aspect + 0 * nodes, weights * share
    areas = np.outer(strips * halves, weights).ravel()
    rim = clipped(kind, unit_outline(kind), np.array([low]), np.ones(1))[0] * [aspect, 1]
    y = np.append(np.outer(halves, nodes), rim[:, 0])
    z, inside = np.append(heights.repeat(_POINTS), rim[:, 1]), slice(len(areas))
    area, centroid = areas.sum(), areas @ z[inside] / areas.sum()
    iy, iz = areas @ (z[inside] - centroid) ** 2, areas @ y[inside] ** 2

    slopes = legendre.legder(np.eye(_DEGREE + 1))
    scaled = ((y / halves.max(), halves.max()), ((z - 1 + share) / share, share))
    (py, dy), (pz, dz) = (
        (legendre.legvander(x, _DEGREE), legendre.legvander(x, _DEGREE - 1) @ slopes / size)
        for x, size in scaled
    )
    i, j = np.array([(i, j) for i in range(_DEGREE + 1) for j in range(_DEGREE + 1 - i)][1:]).T
    values, by_y, by_z = py[:, i] * pz[:, j], dy[:, i] * pz[:, j], py[:, i] * dz[:, j]
    matrix = sum(x[inside].T * areas @ x[inside] for x in (by_y, by_z))
    loads = [
        by_y[inside].T @ (areas * z[inside]) - by_z[inside].T @ (areas * y[inside]),
        values[inside].T @ (areas * y[inside]) / iz,
        values[inside].T @ (areas * (z[inside] - centroid)) / iy,
    ]
    blends = np.linalg.solve(matrix, np.transpose(loads))
    shear_y, shear_z = (by_y @ blends).T, (by_z @ blends).T
    shear_y[0], shear_z[0] = shear_y[0] - z, shear_z[0] + y
    torques = (y * shear_z - z * shear_y)[:, inside] @ areas
    onward = np.roll(rim, -1, axis=0) - np.roll(rim, 1, axis=0)
    onward /= np.linalg.norm(onward, axis=1)[:, None]
    shear = shear_y[:, -AROUND:] * onward[:, 0] + shear_z[:, -AROUND:] * onward[:, 1]
    shear[0] /= torques[0]
    shear[1] -= torques[1] * shear[0]
    bending = (rim[:, 1] - centroid) / iy
    normal = [1 / area - centroid * bending, bending, -rim[:, 0] / iz]
    return Warping(torques[0], -torques[1], np.vstack([normal, shear]))


@lru_cache(maxsize=16)
def stress_table(kind: int, aspect: float) -> Array:
    """As `section_stress` in kernels/stress.py takes it."""
    return np.tile([warping(kind, aspect, x).stresses * x**3 for x in _SHARES], 2)
