"""Stress round the outline of a section, at each station of a rod.

A law's stress series has shape (n0, n1, n2, 4, 9, points). The 4 are the parts even in both
tightnesses, odd in the first, odd in the second and odd in both. The 9 are the stress along the rod
and the stress along the outline, each for (N, My, Mz), then the shear stress for (T, Vy, Vz).
"""

import math

import numpy as np

from rodfem.kernels import fields as f
from rodfem.kernels import law
from rodfem.kernels import section as s
from rodfem.kernels.jit import Array, Indices, helper, kernel
from rodfem.kernels.rod import SIZE_COUNT, Rod, Rods

# Outline points on each contour of a circle, tube, ellipse or rectangle.
AROUND = 64
# Columns of a station's peak. PLACE counts outline points, with a fraction.
VON_MISES, NORMAL, SHEAR, PLACE = range(4)
# At an outline point, that column holds the stress along the outline.
HOOP = PLACE


@helper
def _sum_series(series: Array, terms: Array, tight_y: float, tight_z: float, out: Array) -> None:
    for row in range(9):
        for point in range(out.shape[1]):
            out[row, point] = 0.0
    for part, odd in enumerate((1.0, tight_y, tight_z, tight_y * tight_z)):
        if abs(odd) < 1e-13:
            continue
        for i in range(series.shape[0]):
            for j in range(series.shape[1]):
                for k in range(series.shape[2]):
                    weight = odd * terms[0, i] * terms[1, j] * terms[2, k]
                    for row in range(9):
                        for point in range(out.shape[1]):
                            out[row, point] += weight * series[i, j, k, part, row, point]


@helper
def _law_angle(station: Array, radius: float) -> float:
    """Where a round section's law has its width: towards the bend, or else the worst fibre."""
    bend_y, bend_z = station[f.CURVATURE + 1], station[f.CURVATURE + 2]
    if math.hypot(bend_y, bend_z) * radius > 1e-9:
        return math.atan2(bend_z, bend_y)
    return math.atan2(station[f.MOMENT + 1], -station[f.MOMENT + 2])


@helper
def _turn(station: Array, first: int, cos: float, sin: float) -> tuple[float, float]:
    y, z = station[first + 1], station[first + 2]
    return cos * y + sin * z, cos * z - sin * y


@helper
def _fill_stresses(
    rod: Rod, station: Array, sizes: Array, cos: float, sin: float, per_load: Array, out: Array
) -> None:
    area, iy, iz, torsion, _, _ = s.constants(rod["kind"], sizes, 0.0)
    my, mz = _turn(station, f.MOMENT, cos, sin)
    vy, vz = _turn(station, f.FORCE, cos, sin)
    n, t = station[f.FORCE] / area, station[f.MOMENT] / math.sqrt(torsion * area)
    my, mz, vy, vz = my / math.sqrt(iy * area), mz / math.sqrt(iz * area), vy / area, vz / area
    for point in range(out.shape[1]):
        along = n * per_load[0, point] + my * per_load[1, point] + mz * per_load[2, point]
        hoop = n * per_load[3, point] + my * per_load[4, point] + mz * per_load[5, point]
        shear = t * per_load[6, point] + vy * per_load[7, point] + vz * per_load[8, point]
        out[VON_MISES, point] = along * along - along * hoop + hoop * hoop + 3.0 * shear * shear
        out[NORMAL, point], out[SHEAR, point], out[HOOP, point] = along, shear, hoop


@helper
def _neighbours(values: Array, point: int) -> tuple[float, float]:
    """Slope and second difference of `values` round the contour that holds `point`."""
    first = point - point % AROUND
    before = values[first + (point + AROUND - 1) % AROUND]
    after = values[first + (point + 1) % AROUND]
    return 0.5 * (after - before), after + before - 2.0 * values[point]


@helper
def _between(values: Array, point: int, offset: float) -> float:
    if offset == 0.0:
        return values[point]
    slope, second = _neighbours(values, point)
    return values[point] + offset * (slope + 0.5 * offset * second)


@helper
def _find_peak(kind: int, stresses: Array, peak: Array) -> int:
    squares, best = stresses[VON_MISES], 0
    for point in range(len(squares)):
        if squares[point] > squares[best]:
            best = point
    offset = 0.0
    at_corner = kind == s.TYPED or (kind == s.RECTANGLE and best % (AROUND // 4) == AROUND // 8)
    if not at_corner:
        slope, second = _neighbours(squares, best)
        offset = -slope / second if second < 0.0 else 0.0
    for row in range(3):
        peak[row] = _between(stresses[row], best, offset)
    peak[VON_MISES], peak[PLACE] = math.sqrt(max(peak[VON_MISES], 0.0)), offset
    return best


@kernel
def section_stress(
    rods: Rods, stations: Array, axes: Array, series: Array, wanted: Indices
) -> tuple[Array, Array]:
    """Each station's peak, and its four stresses at each of the outline points in `wanted`."""
    rod, kind = rods[0], rods[0]["kind"]
    peaks, rings = np.zeros((len(stations), 4)), np.zeros((len(stations), len(wanted), 4))
    per_load, stresses = np.zeros((9, series.shape[5])), np.zeros((4, series.shape[5]))
    sizes, terms = np.zeros(SIZE_COUNT), np.zeros((3, law.MAX_NODES))
    counts = (series.shape[0], series.shape[1], series.shape[2])
    last_y, last_z = math.inf, math.inf
    for index in range(len(stations)):
        station = stations[index]
        fraction = station[f.ARC_LENGTH] / rod["length"]
        s.sizes_at(rod, fraction, sizes)
        angle = _law_angle(station, sizes[s.HALF_WIDTH]) if kind <= s.TUBE else 0.0
        cos, sin = math.cos(angle), math.sin(angle)
        bend_y, bend_z = _turn(station, f.CURVATURE, cos, sin)
        tight_y, tight_z = bend_y * sizes[s.HALF_WIDTH], bend_z * sizes[s.HALF_HEIGHT]
        if counts[0] > 1 or abs(tight_y - last_y) + abs(tight_z - last_z) > 1e-12:
            last_y, last_z = tight_y, tight_z
            proportion = law.proportions(kind, sizes, fraction, s.poisson(rod))
            tight_y, tight_z = law.series_terms(axes, counts, proportion, tight_y, tight_z, terms)
            _sum_series(series, terms, tight_y, tight_z, per_load)
        _fill_stresses(rod, station, sizes, cos, sin, per_load, stresses)
        shift = angle * AROUND / (2.0 * math.pi)
        best = _find_peak(kind, stresses, peaks[index])
        place = best + peaks[index, PLACE] + shift
        first = best - best % AROUND
        peaks[index, PLACE] = best if kind == s.TYPED else first + place % AROUND
        whole = math.floor(0.5 - shift)
        for column in range(len(wanted)):
            point = wanted[column]
            point += (point + whole) % AROUND - point % AROUND
            for row in range(4):
                value = _between(stresses[row], point, -shift - whole)
                rings[index, column, row] = value if row else math.sqrt(max(value, 0.0))
    return peaks, rings


@kernel
def peak_stresses(
    rods: Rods, curves: Array, panels: Array, firsts: Indices, axes: Array, series: Array,
    cuts: Array, starts: Array, least_steps: int,
) -> Array:  # fmt: skip
    """Of one rod in each design, with no station kept. `starts` is as in `march`, for each."""
    peaks, no_law, none = np.zeros(len(starts)), np.zeros((1, 1, 1, 12)), np.zeros(0, np.int64)
    for design in range(len(starts)):
        at = design % (len(firsts) - 1)
        rod, its_panels = rods[design % len(rods) :], panels[firsts[at] : firsts[at + 1]]
        wanted, steps = (
            f.wanted_steps(rod, its_panels, cuts, least_steps),
            np.zeros(len(its_panels), np.int64),
        )
        for i in range(len(its_panels)):
            steps[i] = max(math.ceil(wanted[i] - 1e-6), 1)
        stations = f.march(
            rod,
            curves[design % len(curves)],
            its_panels,
            axes,
            no_law,
            steps,
            starts[design],
            False,
        )
        found = section_stress(rod, stations, axes, series, none)[0]
        peaks[design] = f.highest(found, VON_MISES, stations)[0]
    return peaks
