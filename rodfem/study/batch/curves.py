"""The shapes of geometry/shapes.py, for many designs at once. Vectors are (3, designs).

Each returns its rows, and which designs are plainly sound. The rest go to the ordinary reader.
"""

import math
from collections.abc import Callable
from itertools import pairwise
from typing import Any

import numpy as np

from rodfem import limits
from rodfem.geometry import segments
from rodfem.geometry.segments import ZERO, X, Y, Z
from rodfem.geometry.shapes import coil_axes
from rodfem.kernels.vectors import add_scaled, cross, dot, scale, square_to, subtract
from rodfem.study.columns import within

Rows = tuple[list[list[Any]], Any]
_SOUND = (1e-6, 1e9)  # a length


def _size(vector: Any) -> Any:
    return np.sqrt(dot(vector, vector))


def _unit(vector: Any) -> Any:
    return scale(vector, 1 / _size(vector))


def _apart(a: Any, b: Any) -> Any:
    return _size(subtract(a, b)) > 1e-6 * (_size(a) + _size(b) + 1e-3)


def _line(start: Any, end: Any) -> Rows:
    return [segments.line(start, end)], _apart(start, end)


def _arc(center: Any, start: Any, angle: Any, axis: Any = Z) -> Rows:
    axis = scale(_unit(axis), np.sign(angle))
    outward = square_to(subtract(start, center), axis)
    origin, radial = subtract(start, outward), _unit(outward)
    row = segments.helix(
        origin, (radial, cross(axis, radial), axis), abs(angle), (_size(outward),) * 2
    )
    return [row], _apart(start, origin) & within(abs(angle), 1e-9, math.tau)


def _helix(
    diameter: Any,
    pitch: Any,
    turns: Any,
    end_diameter: Any = None,
    end_pitch: Any = None,
    hand: str = "right",
    origin: Any = ZERO,
    axis: Any = Z,
    finger: Any = 0.0,
    legs: Any = (0.0, 0.0),
) -> Rows:
    axes, angle = coil_axes(axis, hand), math.tau * turns
    radii = (diameter / 2, (diameter if end_diameter is None else end_diameter) / 2)
    pitches = (pitch, pitch if end_pitch is None else end_pitch)
    rows, sound = (
        [segments.helix(origin, axes, angle, radii, pitches)],
        within(turns, 1e-6, 0.1 * limits.MAX_TURNS),
    )
    for radius, rise in zip(radii, pitches, strict=True):
        sound = sound & within(radius, *_SOUND) & within(rise, 0, _SOUND[1])
    if np.any(finger := finger + legs[1]):
        outward = add_scaled(scale(axes[0], np.cos(angle)), np.sin(angle), axes[1])
        root = add_scaled(add_scaled(origin, radii[1], outward), sum(pitches) * turns / 2, axes[2])
        onward = add_scaled(scale(axes[1], np.cos(angle)), -np.sin(angle), axes[0])
        rows.append(segments.line(root, add_scaled(root, finger, onward)))
        sound = sound & within(finger, *_SOUND)
    if np.any(legs[0]):
        root = add_scaled(origin, radii[0], axes[0])
        rows.insert(0, segments.line(add_scaled(root, -legs[0], axes[1]), root))
        sound = sound & within(legs[0], *_SOUND)
    return rows, sound


def _tine(finger: Any, **coil: Any) -> Rows:
    rows, sound = _helix(finger=finger, **coil)
    return rows, sound & within(finger, *_SOUND)


def _bracket(fixed_leg: Any, free_leg: Any, radius: Any) -> Rows:
    rows = [segments.helix(ZERO, (scale(Y, -1), scale(X, -1), Z), math.pi, (radius, radius))]
    sound = within(radius, *_SOUND)
    if np.any(fixed_leg):
        rows.insert(0, segments.line((fixed_leg, -radius, 0.0), (0.0, -radius, 0.0)))
        sound = sound & within(fixed_leg, *_SOUND)
    if np.any(free_leg):
        rows.append(segments.line((0.0, radius, 0.0), (free_leg, radius, 0.0)))
        sound = sound & within(free_leg, *_SOUND)
    return rows, sound


def _polyline(points: list[Any], bend_radius: Any = 0.0) -> Rows:
    legs = [subtract(b, a) for a, b in pairwise(points)]
    directions, sound, rows = [_unit(leg) for leg in legs], within(bend_radius, 0, _SOUND[1]), []
    bends = [np.arctan2(_size(cross(a, b)), dot(a, b)) for a, b in pairwise(directions)]
    setbacks = [0.0, *(bend_radius * np.tan(bend / 2) for bend in bends), 0.0]
    for i, direction in enumerate(directions):
        sound = sound & _apart(points[i], points[i + 1])
        sound = sound & (setbacks[i] + setbacks[i + 1] < (1 - 1e-6) * _size(legs[i]))
        end = add_scaled(points[i + 1], -setbacks[i + 1], direction)
        rows.append(segments.line(add_scaled(points[i], setbacks[i], direction), end))
        if np.any(setbacks[i + 1] > 1e-9 * bend_radius):
            inward = _unit(square_to(directions[i + 1], direction))
            centre, axes = (
                add_scaled(end, bend_radius, inward),
                (scale(inward, -1.0), direction, ZERO),
            )
            rows.append(segments.helix(centre, axes, bends[i], (bend_radius,) * 2))
            sound = sound & (bends[i] > 1e-6) & (bend_radius > _SOUND[0])
    return rows, sound


BUILDERS: dict[str, Callable[..., Rows]] = {
    "line": _line,
    "arc": _arc,
    "helix": _helix,
    "tine": _tine,
    "bracket": _bracket,
    "polyline": _polyline,
}
