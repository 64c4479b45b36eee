"""The element of the exact rod: Gauss collocation of order 16 on the curved reference shape."""

import numpy as np
from numpy.polynomial import legendre

from rodfem.kernels import curve as c
from rodfem.kernels import gauss
from rodfem.kernels import section as s
from rodfem.kernels.flexibility import AREA, align_with_curvature, fill_compliances, new_scratch
from rodfem.kernels.jit import Array, helper, kernel
from rodfem.kernels.lanes import put_six, six_at
from rodfem.kernels.rod import Rod, Rods
from rodfem.kernels.vectors import (
    Axes,
    Vector,
    add,
    add_scaled,
    put_at,
    scale,
    turned,
    vector_at,
    vector_in,
)

# An element's values have a row for each Gauss stage, then its end and its start.
STAGES = 8
END, START, ROWS = STAGES, STAGES + 1, STAGES + 2
_nodes, WEIGHTS = legendre.leggauss(STAGES)
NODES = np.append(_nodes, [1.0, -1.0])
RUNNING = legendre.legvander(NODES[:START], STAGES) @ legendre.legint(
    np.linalg.inv(legendre.legvander(_nodes, STAGES - 1)), lbnd=-1
)
_FROM_PANEL = legendre.legvander(_nodes, gauss.ORDER - 1) @ np.linalg.inv(
    legendre.legvander(gauss.NODES[: gauss.ORDER], gauss.ORDER - 1)
)

# Columns of a stage, in global axes: the tangent; arc length per unit of the element's coordinate;
# mass per length; r² and the torsional compliance, for wagner.py; the 6 x 6 compliance; and rotary
# inertia.
TANGENT, SPEED, MASS, POLAR, TWISTING, COMPLIANCE, INERTIA, WIDTH = 0, 3, 4, 5, 6, 7, 43, 52
# Columns of what is spread on a stage: a load per length that keeps its direction; and, turning
# with the section, another such load and the strain of heat.
DEAD, FOLLOWING, GROWTH, SPREAD = 0, 3, 6, 9
# Columns of an element's summary: its length, its largest turning compliance, its largest
# stretching compliance, mass and rotary inertia, and how badly its stages resolve it.
LENGTH, BENDING, STRETCHING, HEAVIEST, SPINNING, ROUGHNESS = range(6)


@helper
def times(stage: Array, first: int, stride: int, a: Vector) -> Vector:
    """A 3 x 3 block of `stage`, whose rows lie `stride` apart, times `a`."""
    x, y, z = a
    second, third = first + stride, first + 2 * stride
    return (
        stage[first] * x + stage[first + 1] * y + stage[first + 2] * z,
        stage[second] * x + stage[second + 1] * y + stage[second + 2] * z,
        stage[third] * x + stage[third + 1] * y + stage[third + 2] * z,
    )


@helper
def strain(stage: Array, half: int, force: Vector, moment: Vector) -> Vector:
    """Stretch and shear for `half` 0; twist and bending for 1."""
    first = COMPLIANCE + 18 * half
    return add_scaled(times(stage, first, 6, force), 1.0, times(stage, first + 3, 6, moment))


@helper
def accumulate(rates: Array, values: Array, first: int) -> None:
    """Three columns of `values` (ROWS, columns), from that one, become their start plus the
    integral of `rates` (STAGES, columns)."""
    for row in range(START):
        total = scale(vector_at(rates[0], first), RUNNING[row, 0])
        for stage in range(1, STAGES):
            total = add_scaled(total, RUNNING[row, stage], vector_at(rates[stage], first))
        put_at(values[row], first, add(vector_at(values[START], first), total))


@helper
def put_lane(table: Array, lane: int, rows: Array) -> None:
    """`table` is (rows, columns, LANES), and `rows` may have more columns or fewer."""
    for row in range(len(rows)):
        for column in range(min(rows.shape[1], table.shape[1])):
            table[row, column, lane] = rows[row, column]


@helper
def take_lane(table: Array, first: int, lane: int, out: Array) -> None:
    """Fill `out` from the rows of `table` (rows, columns, LANES), from that one on."""
    for row in range(len(out)):
        for column in range(out.shape[1]):
            out[row, column] = table[first + row, column, lane]


@helper
def _put_tensor(out: Array, first: int, stride: int, axes: Axes, rows: Axes) -> None:
    """A 3 x 3 block in global axes, from its `rows` in those `axes`."""
    x, y, z = turned(axes, rows[0]), turned(axes, rows[1]), turned(axes, rows[2])
    for i in range(3):
        put_at(out, first + stride * i, turned((x, y, z), (axes[0][i], axes[1][i], axes[2][i])))


@helper
def _fill_compliance(entries: Array, axes: Axes, out: Array) -> None:
    """From the two blocks of section.py, (N, My, Mz) and (T, Vy, Vz)."""
    (n, my, mz), (n_my, n_mz, my_mz) = vector_at(entries, 0), vector_at(entries, 3)
    (t, vy, vz), (t_vy, t_vz, vy_vz) = vector_at(entries, 6), vector_at(entries, 9)
    _put_tensor(out, COMPLIANCE, 6, axes, ((n, 0.0, 0.0), (0.0, vy, vy_vz), (0.0, vy_vz, vz)))
    _put_tensor(out, COMPLIANCE + 21, 6, axes, ((t, 0.0, 0.0), (0.0, my, my_mz), (0.0, my_mz, mz)))
    coupling = (0.0, n_my, n_mz), (t_vy, 0.0, 0.0), (t_vz, 0.0, 0.0)
    _put_tensor(out, COMPLIANCE + 3, 6, axes, coupling)
    for i in range(3):
        for j in range(3):
            out[COMPLIANCE + 18 + 6 * i + j] = out[COMPLIANCE + 3 + 6 * j + i]


@helper
def _gyration(rod: Rod, sizes: Array, rotary: float) -> Axes:
    """The rotary inertia for a unit of mass, in section axes."""
    area, iy, iz, _, _, _ = s.constants(rod["kind"], sizes, 0.0)
    iyz = sizes[s.IYZ] * sizes[s.SCALE] ** 4.0 if rod["kind"] == s.TYPED else 0.0
    spin, tilt = (iy + iz) / area, rotary / area
    return (spin, 0.0, 0.0), (0.0, tilt * iy, -tilt * iyz), (0.0, -tilt * iyz, tilt * iz)


@helper
def _interpolate(panel: Array, stages: Array) -> None:
    for stage in range(STAGES):
        for first in range(0, WIDTH, 6):
            at = min(first, WIDTH - 6)
            total = _FROM_PANEL[stage, 0] * six_at(panel[0], at)
            for node in range(1, gauss.ORDER):
                total = total + _FROM_PANEL[stage, node] * six_at(panel[node], at)
            put_six(stages[stage], at, total)


@helper
def _summarise(panel: Array, scratch: Array, summary: Array) -> None:
    for node in range(gauss.ORDER):
        row = panel[node]
        summary[LENGTH] += gauss.WEIGHTS[node] * row[SPEED]
        summary[HEAVIEST] = max(summary[HEAVIEST], row[MASS])
        for column, first, stride in (
            (BENDING, COMPLIANCE + 21, 7),
            (STRETCHING, COMPLIANCE, 7),
            (SPINNING, INERTIA, 4),
        ):
            trace = row[first] + row[first + stride] + row[first + 2 * stride]
            summary[column] = max(summary[column], trace)
    for entry in range(12):
        column = TANGENT + entry if entry < 3 else COMPLIANCE + 18 + 6 * (entry // 3 - 1) + 3
        column += 0 if entry < 3 else entry % 3
        for node in range(gauss.ORDER):
            scratch[node] = panel[node, column] * panel[node, SPEED]
        size = summary[LENGTH] * (1.0 if entry < 3 else summary[BENDING])
        summary[ROUGHNESS] = max(summary[ROUGHNESS], gauss.interpolation_error(scratch) / size)


@kernel
def sample_elements(
    rods: Rods,
    curve: Array,
    spans: Array,
    axes: Array,
    series: Array,
    rotary: float,
) -> tuple[Array, Array]:
    """The stages (elements, STAGES, WIDTH) and summaries (elements, 6) of `rods[0]`.

    `curve` is (segments, columns). A row of `spans` (elements, 3) is an element's segment and its
    range of that segment's parameter. `axes` (3, 4) and `series` (n0, n1, n2, 12) are the
    compliance law of law.py. `rotary` is 1 if bending has inertia.
    """
    rod, work = rods[0], new_scratch()
    samples = work.samples
    stages, summaries = np.empty((len(spans), STAGES, WIDTH)), np.zeros((len(spans), 6))
    panel = np.zeros((gauss.ORDER, WIDTH))
    up, tangent, length = vector_at(rod["up"], 0), (0.0, 0.0, 0.0), 0.0
    x, y, z, polar = up, up, up, 0.0
    for element in range(len(spans)):
        c.sample_curve(
            curve[int(spans[element, 0])], spans[element, 1], spans[element, 2], length, samples
        )
        if element == 0:
            tangent = vector_in(samples, c.TANGENT, gauss.START)
        if rod["kind"] <= s.TUBE:
            align_with_curvature(samples)
        else:
            up = c.sample_axes(
                samples, up, tangent, rod["keeps_up"], rod["roll"], rod["twist_rate"]
            )
        fill_compliances(rod, axes, series, work)
        for node in range(gauss.ORDER):
            row = panel[node]
            frame = (
                vector_in(samples, c.TANGENT, node),
                vector_in(samples, c.WIDTH_AXIS, node),
                vector_in(samples, c.HEIGHT_AXIS, node),
            )
            if rod["tapered"] or element == node == 0:
                s.sizes_at(rod, samples[c.ARC_LENGTH, node] / rod["length"], work.sizes)
                (x, y, z), polar = (
                    _gyration(rod, work.sizes, rotary),
                    s.polar_square(rod, work.sizes),
                )
            _fill_compliance(work.compliances[node], frame, row)
            row[MASS] = mass = rod["density"] * work.known[AREA, node]
            _put_tensor(row, INERTIA, 3, frame, (scale(x, mass), scale(y, mass), scale(z, mass)))
            row[SPEED] = samples[c.SPEED, node]
            row[POLAR], row[TWISTING] = polar, work.compliances[node, 6]
            put_at(row, TANGENT, frame[0])
        _interpolate(panel, stages[element])
        _summarise(panel, work.densities[0], summaries[element])
        tangent, length = vector_in(samples, c.TANGENT, gauss.END), samples[c.ARC_LENGTH, gauss.END]
    return stages, summaries
