"""Rows for the kernels' curve array: lines, helices and polynomials."""

import math
from collections.abc import Sequence

import numpy as np

from rodfem.kernels import curve as c
from rodfem.kernels.jit import Array
from rodfem.kernels.vectors import Axes, Vector, add, add_scaled, scale, subtract, vector_at
from rodfem.varied import stack

Segment = list[float]

X, Y, Z = (1.0, 0.0, 0.0), (0.0, 1.0, 0.0), (0.0, 0.0, 1.0)
ZERO = (0.0, 0.0, 0.0)


def line(start: Vector, end: Vector) -> Segment:
    row = [c.POLYNOMIAL, 0, 1, 1, *scale(add(start, end), 0.5), *scale(subtract(end, start), 0.5)]
    return row + [0.0] * (c.HELIX_WIDTH - len(row))


def helix(
    origin: Vector,
    axes: Axes,
    angle: float,
    radii: tuple[float, float],
    pitches: tuple[float, float] = (0.0, 0.0),
) -> Segment:
    """`axes` point to the start, a quarter turn on from it, and along the rise."""
    turns = angle / math.tau
    radial, around, axial = axes
    return [
        *(c.HELIX, 0, -(-turns * (1.0 - 1e-12) // 1), *origin, *radial, *around, *axial),
        *(radii[0], radii[1] - radii[0], angle),
        *(pitches[0] * turns, 0.5 * (pitches[1] - pitches[0]) * turns),
    ]


def turned(axes: Axes, angle: float) -> Axes:
    """A helix's axes, that far on along it."""
    (radial, around, axial), cos, sin = axes, np.cos(angle), np.sin(angle)
    return (
        add_scaled(scale(radial, cos), sin, around),
        add_scaled(scale(around, cos), -sin, radial),
        axial,
    )


def part_of_helix(row: Array, start: float, end: float) -> Segment:
    """Between two values of its parameter."""
    origin, radial, around, axial = (vector_at(row, at) for at in range(c.ORIGIN, c.RADIUS, 3))
    (radius, gain, angle, rise, more), a, b = row[c.RADIUS :], (start + 1) / 2, (end + 1) / 2
    return helix(
        add_scaled(origin, (rise + more * a) * a, axial),
        turned((radial, around, axial), angle * a),
        angle * (b - a),
        (radius + gain * a, radius + gain * b),
        ((rise + 2 * more * a) * math.tau / angle, (rise + 2 * more * b) * math.tau / angle),
    )


def join(segments: Sequence[Segment]) -> Array:
    """(designs, segments, columns)"""
    return stack(segments)


def polynomials(powers: Array, smooth: Array | float) -> Array:
    """Curves from `powers` (..., segments, degree + 1, 3), each in a parameter over [-1, 1]."""
    *counts, terms, _ = powers.shape
    curve = np.zeros((*counts, c.POWERS + 3 * terms))
    curve[..., c.KIND], curve[..., c.SMOOTH], curve[..., c.PANEL_COUNT] = c.POLYNOMIAL, smooth, 1
    curve[..., c.DEGREE] = terms - 1
    curve[..., c.POWERS :] = powers.reshape(*counts, -1)
    return curve
