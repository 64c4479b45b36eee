"""Shapes made of lines, arcs and helices. Angles are in radians."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import cast

import numpy as np

from rodfem import units as u
from rodfem.cautions import Figure, caution
from rodfem.errors import CaseError
from rodfem.geometry import segments
from rodfem.geometry.segments import ZERO, X, Y, Z
from rodfem.geometry.strand import Body, CoilRow, Strand
from rodfem.kernels.curve import evaluate
from rodfem.kernels.jit import Array
from rodfem.kernels.vectors import (
    Axes,
    Vector,
    add_scaled,
    carry,
    cross,
    dot,
    norm,
    scale,
    square_to,
    subtract,
    unit,
)

SHARP_CORNER = math.radians(20)
_ROUNDING = 1e-12
_STRAIGHT_ON = 1e-9  # radians: a smaller bend is none


def _too_close(a: Vector, b: Vector) -> bool:
    return norm(subtract(a, b)) <= _ROUNDING * (norm(a) + norm(b) + 1e-6)


def line(start: Vector, end: Vector) -> Body:
    if _too_close(start, end):
        raise CaseError("is the same point as start. Give the line some length.", "end")
    return Body([Strand(segments.join([segments.line(start, end)]))])


def arc(center: Vector, start: Vector, angle: float, axis: Vector = Z) -> Body:
    if not _ROUNDING < abs(angle) <= math.tau * (1 + _ROUNDING):
        raise CaseError(
            f"is {math.degrees(angle):g} degrees, but an arc turns by more than 0 and at most 360, "
            'either way. For more turns use shape = "helix".',
            "angle",
        )
    axis = scale(unit(axis), np.sign(angle))
    outward = square_to(subtract(start, center), axis)
    origin = subtract(start, outward)
    if _too_close(start, origin):
        raise CaseError("lies on the arc's axis. Move it out by the radius, or set axis.", "start")
    radial, radius = unit(outward), norm(outward)
    axes = (radial, cross(axis, radial), axis)
    body = Body([Strand(segments.join([segments.helix(origin, axes, abs(angle), (radius,) * 2)]))])
    if norm(subtract(origin, center)) > 1e-3 * radius:
        body.warnings.append(caution("arc_off_centre", radius=Figure(radius, u.LENGTH)))
    return body


def coil_axes(axis: Vector, hand: str) -> Axes:
    if axis == Z:
        radial, around = X, Y
    else:
        axis = unit(axis)
        radial = carry(X, Z, axis)
        around = cross(axis, radial)
    return radial, around if hand == "right" else scale(around, -1.0), axis


def helix(
    diameter: float | None = None,
    pitch: float | None = None,
    turns: float | None = None,
    end_diameter: float | None = None,
    end_pitch: float | None = None,
    hand: str = "right",
    origin: Vector = ZERO,
    axis: Vector = Z,
    finger: float = 0.0,
    legs: tuple[float, float] = (0.0, 0.0),
    table: Sequence[CoilRow] | None = None,
) -> Body:
    """A coil; with a `finger`, a tine. Both that and `legs` run square to the axis."""
    if table is not None:
        if any(x is not None for x in (diameter, pitch, turns, end_diameter, end_pitch)):
            raise CaseError("gives the turns, pitch and diameter. Leave out those keys.", "table")
        check_table(table)
    elif diameter is None or pitch is None or turns is None:
        key = "diameter" if diameter is None else "pitch" if pitch is None else "turns"
        raise CaseError("is missing. This table needs diameter, pitch, turns; or a `table`.", key)
    else:
        last = (pitch if end_pitch is None else end_pitch, end_diameter or diameter)
        table = [(0.0, pitch, diameter), (turns, *last)]
    finger, axes, base = finger or legs[1], coil_axes(axis, hand), origin
    rows: list[list[float]] = []
    for (start, p0, d0), (end, p1, d1) in pairwise(table):
        if end > start:
            its_axes = segments.turned(axes, math.tau * start) if rows else axes
            span = (math.tau * (end - start), (d0 / 2, d1 / 2), (p0, p1))
            rows.append(segments.helix(base, its_axes, *span))
            base = add_scaled(base, (p0 + p1) / 2 * (end - start), axes[2])
    if finger:
        root = evaluate(cast(Array, rows[-1]), 1.0)[0]
        onward = segments.turned(axes, math.tau * table[-1][0])[1]
        rows.append(segments.line(root, add_scaled(root, finger, onward)))
    if legs[0]:
        root = add_scaled(origin, table[0][2] / 2, axes[0])
        rows.insert(0, segments.line(add_scaled(root, -legs[0], axes[1]), root))
    return Body([Strand(segments.join(rows), axis=axes[2])])


def check_table(table: Sequence[CoilRow]) -> None:
    if table[0][0] or not table[-1][0]:
        raise CaseError("must run from turn 0 to a later one: [turn, pitch, diameter].", "table")
    for number, (before, row) in enumerate(pairwise(table), 2):
        if row[0] < before[0] or (row[0] == before[0] and row[2] != before[2]):
            raise CaseError(
                f"is at turn {row[0]:g}, which is not past the row before. Count the turns from "
                "the start.",
                f"table[{number}]",
            )


def bracket(fixed_leg: float, free_leg: float, radius: float) -> Body:
    rows = [segments.helix(ZERO, (scale(Y, -1), scale(X, -1), Z), math.pi, (radius, radius))]
    if fixed_leg:
        rows.insert(0, segments.line((fixed_leg, -radius, 0.0), (0.0, -radius, 0.0)))
    if free_leg:
        rows.append(segments.line((0.0, radius, 0.0), (free_leg, radius, 0.0)))
    return Body([Strand(segments.join(rows))])


def polyline(points: Sequence[Vector], bend_radius: float | list[float] = 0.0) -> Body:
    """One radius may serve every bend."""
    radii = (
        list(bend_radius) if isinstance(bend_radius, list) else [bend_radius] * (len(points) - 2)
    )
    if len(radii) != len(points) - 2:
        raise CaseError(
            f"has {len(radii)} radii, but {len(points)} points make {len(points) - 2} bends. Give "
            "one for each, or one number for all.",
            "bend_radius",
        )
    kept = [0, *(i for i in range(1, len(points)) if not _too_close(points[i - 1], points[i]))]
    if len(kept) < 2:
        raise CaseError("needs at least two different points.", "points")
    corners = [points[i] for i in kept]
    legs = [subtract(b, a) for a, b in pairwise(corners)]
    directions = [unit(leg) for leg in legs]
    bends = [0.0, *(_angle_between(a, b) for a, b in pairwise(directions)), 0.0]
    radii = [0.0, *(radii[i - 1] for i in kept[1:-1]), 0.0]
    setbacks = [radius * np.tan(bend / 2) for radius, bend in zip(radii, bends, strict=True)]
    rows = []
    for i, direction in enumerate(directions):
        length = norm(legs[i])
        straight = length - setbacks[i] - setbacks[i + 1]
        if straight < -1e-9 * length:
            radius = max(radii[i], radii[i + 1])
            largest = radius * length / (length - straight)
            cure = "the largest radius that fits is"
            if isinstance(bend_radius, list):
                cure = "with both radii scaled alike, the larger may be"
            raise CaseError(
                f"{radius:g} mm does not fit between points {kept[i] + 1} and "
                f"{kept[i + 1] + 1}. There, {cure} {largest:.6g} mm.",
                "bend_radius",
            )
        end = add_scaled(corners[i + 1], -setbacks[i + 1], direction)
        if straight > 1e-9 * length:
            rows.append(segments.line(add_scaled(corners[i], setbacks[i], direction), end))
        if setbacks[i + 1]:
            inward = unit(square_to(directions[i + 1], direction))
            axes = (scale(inward, -1.0), direction, ZERO)
            centre = add_scaled(end, radii[i + 1], inward)
            rows.append(segments.helix(centre, axes, bends[i + 1], (radii[i + 1],) * 2))
    body = Body([Strand(segments.join(rows))])
    if any(not radius and bend > SHARP_CORNER for radius, bend in zip(radii, bends, strict=True)):
        body.warnings.append(caution("sharp_corners"))
    return body


def _angle_between(a: Vector, b: Vector) -> float:
    angle = np.arctan2(norm(cross(a, b)), dot(a, b))
    return angle if angle > _STRAIGHT_ON else 0.0
