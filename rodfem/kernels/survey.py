"""Cutting a curve into panels that resolve its geometry, and finding places along it."""

import numpy as np

from rodfem.kernels import curve as c
from rodfem.kernels.gauss import COLUMNS, END, START, interpolation_error
from rodfem.kernels.jit import Array, allocator, helper, kernel
from rodfem.kernels.vectors import Vector, dot, norm, put_at, vector_at, vector_in

# Columns of a panel: its segment and parameter range, the arc length at both ends, the point at
# its end, its largest curvature, and the piece of the rod (between two joints) that it belongs to.
SEGMENT, T0, T1, S0, S1, END_POINT, BEND, PIECE = 0, 1, 2, 3, 4, 5, 8, 9
PANEL_WIDTH = 10

MAX_DEPTH = 30
# Noise cannot be resolved by halving; this many splits of one panel end the attempt.
MAX_SPLITS = 400


@helper
def _geometry_error(samples: Array, keeps_up: bool) -> float:
    error = interpolation_error(samples[c.SPEED]) / max(c.panel_length(samples), 1e-300)
    if keeps_up:
        return error
    first_tangent = vector_in(samples, c.TANGENT, START)
    for column in range(COLUMNS):
        if dot(first_tangent, vector_in(samples, c.TANGENT, column)) < 0.0:
            return 1.0
    return max(error, interpolation_error(samples[c.SPIN]))


@allocator
def _with_room(panels: Array) -> Array:
    larger = np.zeros((2 * len(panels), PANEL_WIDTH))
    for row in range(len(panels)):
        for column in range(PANEL_WIDTH):
            larger[row, column] = panels[row, column]
    return larger


@kernel
def survey(
    curve: Array, up: Vector, keeps_up: bool, is_round: bool, roll: float, tolerance: float
) -> tuple[Array, Vector, Vector, float]:
    """Panels of `curve`; its first point; its largest curvature (along the untwisted width, along
    the height, in all); and the relative error left in its length and axes."""
    panels = np.zeros((32, PANEL_WIDTH))
    samples = np.zeros((c.SAMPLE_ROWS, COLUMNS))
    pending = np.zeros((MAX_DEPTH + 1, 1))
    count, length, error = 0, 0.0, 0.0
    bend_y, bend_z, bend_most = 0.0, 0.0, 0.0
    first_point = tangent = (0.0, 0.0, 0.0)
    for index in range(len(curve)):
        tries = int(curve[index, c.PANEL_COUNT])
        for attempt in range(tries):
            t0, depth, splits = 2.0 * attempt / tries - 1.0, 0, 0
            pending[0, 0] = 2.0 * (attempt + 1) / tries - 1.0
            while depth >= 0:
                t1 = pending[depth, 0]
                c.sample_curve(curve[index], t0, t1, length, samples)
                if count == 0:
                    first_point = vector_in(samples, c.POSITION, START)
                    tangent = vector_in(samples, c.TANGENT, START)
                next_up = up
                if not (is_round and keeps_up):  # else nothing here depends on the axes
                    next_up = c.sample_axes(samples, up, tangent, keeps_up, roll, 0.0)
                panel_error = _geometry_error(samples, keeps_up)
                if panel_error > tolerance and depth < MAX_DEPTH and splits < MAX_SPLITS:
                    depth, splits = depth + 1, splits + 1
                    pending[depth, 0] = 0.5 * (t0 + t1)
                    continue
                bend = 0.0
                for column in range(COLUMNS):
                    curvature = vector_in(samples, c.CURVATURE, column)
                    along_y = dot(curvature, vector_in(samples, c.WIDTH_AXIS, column))
                    along_z = dot(curvature, vector_in(samples, c.HEIGHT_AXIS, column))
                    bend_y, bend_z = max(bend_y, abs(along_y)), max(bend_z, abs(along_z))
                    bend = max(bend, norm(curvature))
                if count == len(panels):
                    panels = _with_room(panels)
                panel = panels[count]
                panel[SEGMENT], panel[T0], panel[T1], panel[BEND] = index, t0, t1, bend
                panel[S0], panel[S1] = length, samples[c.ARC_LENGTH, END]
                put_at(panel, END_POINT, vector_in(samples, c.POSITION, END))
                error += panel_error * (panel[S1] - length)
                up, tangent = next_up, vector_in(samples, c.TANGENT, END)
                count, length, bend_most = count + 1, panel[S1], max(bend_most, bend)
                t0, depth = t1, depth - 1
    return panels[:count], first_point, (bend_y, bend_z, bend_most), error / length


@kernel
def locate(curve: Array, panel: Array, arc_length: float) -> tuple[float, Vector]:
    """The parameter and the point at `arc_length`, which lies inside `panel`."""
    samples = np.zeros((c.SAMPLE_ROWS, COLUMNS))
    segment, t0 = curve[int(panel[SEGMENT])], panel[T0]
    low, high = t0, panel[T1]
    t = low + (high - low) * (arc_length - panel[S0]) / (panel[S1] - panel[S0])
    for _ in range(60):
        c.sample_curve(segment, t0, t, panel[S0], samples)
        excess = samples[c.ARC_LENGTH, END] - arc_length
        if abs(excess) <= 4e-16 * arc_length:
            break
        if excess > 0.0:
            high = t
        else:
            low = t
        newton = t - excess * 0.5 * (t - t0) / samples[c.SPEED, END]
        t = newton if low < newton < high else 0.5 * (low + high)
    return t, vector_in(samples, c.POSITION, END)


@kernel
def cut(curve: Array, panels: Array, fractions: Array, points: Array) -> Array:
    """`panels`, with a new piece from each of `fractions` of the length on. Fills in `points`."""
    rows, total = np.zeros((len(panels) + len(fractions), PANEL_WIDTH)), panels[-1, S1]
    count, piece, slack = 0, 0, 2.5e-13 * total
    for index in range(len(panels)):
        whole = panels[index]
        t0, s0, inside = whole[T0], whole[S0], True
        while inside:
            row, count = rows[count], count + 1
            for column in range(PANEL_WIDTH):
                row[column] = whole[column]
            row[T0], row[S0], row[PIECE] = t0, s0, piece
            length = fractions[piece] * total if piece < len(fractions) else np.inf
            inside = length < whole[S1] - slack
            if inside:
                t0, point = locate(curve, whole, length)
                row[T1], row[S1], s0 = t0, length, length
                put_at(row, END_POINT, point)
            if length <= whole[S1] + slack:
                put_at(points[piece], 0, vector_at(row, END_POINT))
                piece += 1
    return rows[:count]
