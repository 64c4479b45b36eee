"""Stress round the outline of a section, at each station of a rod.

A law's stress series has shape (n0, n1, n2, 4, 9 points). The 4 are the parts even in both
tightnesses, odd in the first, odd in the second and odd in both. The 9 are the stress along the rod
and the stress along the outline, each for (N, My, Mz), then the shear stress for (T, Vy, Vz).
"""

import math
from typing import NamedTuple

import numpy as np

from rodfem.kernels import fields as f
from rodfem.kernels import law
from rodfem.kernels import section as s
from rodfem.kernels.ground import LEAST_LEFT
from rodfem.kernels.jit import Array, Indices, allocator, helper, inlined, kernel
from rodfem.kernels.lanes import larger
from rodfem.kernels.rod import SIZE_COUNT, Rod, Rods
from rodfem.kernels.wagner import SOFTEST

# Outline points on each contour of a circle, tube, ellipse or rectangle: a power of two.
AROUND = 64
_STEP = math.tau / AROUND
# Columns of a station's peak. PLACE counts outline points, with a fraction.
VON_MISES, NORMAL, SHEAR, PLACE = range(4)
# At an outline point, that column holds the stress along the outline.
HOOP = PLACE


# What `Scratch.known` holds: the tightnesses and proportion of `per_load`; then the unit of N and
# V, of My, of Mz and of T.
_SHAPE, _UNITS = 0, 3

Loads = tuple[float, float, float, float, float, float]  # N, My, Mz, T, Vy, Vz, in the law's units
Shape = tuple[float, float, float]  # the tightness along y and along z, and the proportion


class Scratch(NamedTuple):
    per_load: Array  # nine rows of points, end to end
    stresses: Array  # (4, points)
    sizes: Array
    terms: Array
    known: Array


@allocator
def new_scratch(series: Array) -> Scratch:
    points, known = series.shape[4] // 9, np.zeros(7)
    known[_SHAPE] = math.inf
    sizes, terms = np.zeros(SIZE_COUNT), np.zeros((3, law.MAX_NODES))
    return Scratch(np.zeros(9 * points), np.zeros((4, points)), sizes, terms, known)


@helper
def _sum_series(axes: Array, series: Array, shape: Shape, work: Scratch) -> None:
    counts, terms, out = (
        (series.shape[0], series.shape[1], series.shape[2]),
        work.terms,
        work.per_load,
    )
    tight_y, tight_z = law.series_terms(axes, counts, shape[2], shape[0], shape[1], terms)
    for point in range(len(out)):
        out[point] = 0.0
    for i in range(counts[0]):
        for j in range(counts[1]):
            for term in range(2 * counts[2]):
                odd, parts = tight_z if term % 2 else 1.0, series[i, j, term // 2]
                weight = odd * terms[0, i] * terms[1, j] * terms[2, term // 2]
                even, odd_in_y = parts[2 * (term % 2)], parts[2 * (term % 2) + 1]
                for point in range(len(out) if abs(odd) >= 1e-13 else 0):
                    out[point] += weight * (even[point] + tight_y * odd_in_y[point])


@helper
def _law_axes(station: Array, radius: float, is_ground: bool) -> tuple[float, float]:
    """Where a round section's law has its width: towards the bend, or else the worst fibre. If it
    `is_ground`, towards the nearest outline point, so that its points are those of the flat."""
    y, z = station[f.CURVATURE + 1], station[f.CURVATURE + 2]
    if (y * y + z * z) * radius * radius <= 1e-18:
        y, z = -station[f.MOMENT + 2], station[f.MOMENT + 1]
    if is_ground:
        angle = math.floor(math.atan2(z, y) / _STEP + 0.5) * _STEP
        return math.cos(angle), math.sin(angle)
    size = math.sqrt(y * y + z * z)
    return (y / size, z / size) if size > 0.0 else (1.0, 0.0)


@helper
def _turn(station: Array, first: int, cos: float, sin: float) -> tuple[float, float]:
    y, z = station[first + 1], station[first + 2]
    return cos * y + sin * z, cos * z - sin * y


@inlined
def read_station(
    rod: Rod, station: Array, is_first: bool, is_ground: bool, work: Scratch
) -> tuple[Loads, Shape, float, float]:
    """And the cosine and sine of the law's axes."""
    kind, sizes, known = rod["kind"], work.sizes, work.known
    fraction = station[f.ARC_LENGTH] / rod["length"]
    if is_first or rod["tapered"]:
        s.sizes_at(rod, fraction, sizes)
        area, iy, iz, torsion, _, _ = s.constants(kind, sizes, 0.0)
        known[_UNITS], known[_UNITS + 1] = 1.0 / area, 1.0 / math.sqrt(iy * area)
        known[_UNITS + 2], known[_UNITS + 3] = (
            1.0 / math.sqrt(iz * area),
            1.0 / math.sqrt(torsion * area),
        )
    cos, sin = _law_axes(station, sizes[s.HALF_WIDTH], is_ground) if kind <= s.TUBE else (1.0, 0.0)
    (my, mz), (vy, vz) = _turn(station, f.MOMENT, cos, sin), _turn(station, f.FORCE, cos, sin)
    bend_y, bend_z = _turn(station, f.CURVATURE, cos, sin)
    n, t = station[f.FORCE] * known[_UNITS], station[f.MOMENT] * known[_UNITS + 3]
    loads = (
        n,
        my * known[_UNITS + 1],
        mz * known[_UNITS + 2],
        t,
        vy * known[_UNITS],
        vz * known[_UNITS],
    )
    proportion = law.proportions(kind, sizes, fraction, s.poisson(rod))
    return (
        loads,
        (bend_y * sizes[s.HALF_WIDTH], bend_z * sizes[s.HALF_HEIGHT], proportion),
        cos,
        sin,
    )


@helper
def _fill_squares(stresses: Array) -> None:
    """Of von Mises's stress."""
    squares, along, shear, hoop = (
        stresses[VON_MISES],
        stresses[NORMAL],
        stresses[SHEAR],
        stresses[HOOP],
    )
    for i in range(len(squares)):
        squares[i] = along[i] * (along[i] - hoop[i]) + hoop[i] * hoop[i] + 3.0 * shear[i] * shear[i]


@helper
def fill_stresses(axes: Array, series: Array, loads: Loads, shape: Shape, work: Scratch) -> None:
    known, per_load, out = work.known, work.per_load, work.stresses
    change = abs(shape[0] - known[_SHAPE]) + abs(shape[1] - known[_SHAPE + 1])
    if change + (series.shape[0] > 1) * abs(shape[2] - known[_SHAPE + 2]) > 1e-12:
        known[_SHAPE], known[_SHAPE + 1], known[_SHAPE + 2] = shape
        _sum_series(axes, series, shape, work)
    for part in range(3):
        first, into, count = 3 * part * out.shape[1], out[(NORMAL, HOOP, SHEAR)[part]], out.shape[1]
        a, b, c = (loads[3], loads[4], loads[5]) if part == 2 else (loads[0], loads[1], loads[2])
        x, y, z = per_load[first:], per_load[first + count :], per_load[first + 2 * count :]
        for point in range(len(into)):
            into[point] = a * x[point] + b * y[point] + c * z[point]
    _fill_squares(out)


@helper
def _round_from(point: int, steps: int) -> int:
    """The point that many further round the same contour."""
    return (point & -AROUND) + ((point + steps) & (AROUND - 1))


@helper
def _neighbours(values: Array, point: int) -> tuple[float, float]:
    """Slope and second difference of `values` round the contour that holds `point`."""
    before, after = values[_round_from(point, -1)], values[_round_from(point, 1)]
    return 0.5 * (after - before), after + before - 2.0 * values[point]


@helper
def _between(values: Array, point: int, offset: float) -> float:
    if offset == 0.0:
        return values[point]
    slope, second = _neighbours(values, point)
    return values[point] + offset * (slope + 0.5 * offset * second)


@helper
def _highest(values: Array) -> int:
    """The first of the highest. In four races, none of which waits for another."""
    a = b = c = d = values[0]
    for i in range(len(values) >> 2):
        a, b = larger(values[4 * i], a), larger(values[4 * i + 1], b)
        c, d = larger(values[4 * i + 2], c), larger(values[4 * i + 3], d)
    most = larger(larger(a, b), larger(c, d))
    for i in range(len(values) & -4, len(values)):
        most = larger(values[i], most)
    for i in range(len(values)):
        if values[i] == most:
            return i
    return 0


@helper
def find_peak(kind: int, stresses: Array, peak: Array) -> int:
    squares = stresses[VON_MISES]
    best = _highest(squares)
    offset = 0.0
    at_corner = kind == s.TYPED or (kind == s.RECTANGLE and best % (AROUND // 4) == AROUND // 8)
    if not at_corner:
        slope, second = _neighbours(squares, best)
        offset = -slope / second if second < 0.0 else 0.0
    for row in range(3):
        peak[row] = _between(stresses[row], best, offset)
    peak[VON_MISES], peak[PLACE] = math.sqrt(max(peak[VON_MISES], 0.0)), offset
    return best


@helper
def _add_ground(stresses: Array, station: Array, table: Array, half: float, turn: int) -> None:
    """Add what grinding adds, to wire of that `half` height. The `table`'s points lie `turn`
    further round than those of the `stresses`."""
    share = (min(station[f.CEILING], half) - max(station[f.FLOOR], -half)) / (2.0 * half)
    last, per_cube = len(table) - 1, 1.0 / (share * share * share)
    place = max(share - LEAST_LEFT, 0.0) / (1.0 - LEAST_LEFT) * last
    row, sign = min(int(place), last - 1), 1.0
    below, above = (row + 1 - place) * per_cube, (place - row) * per_cube
    if station[f.CEILING] < half:  # then it is the table's, turned by half a turn
        sign, turn = -1.0, turn + AROUND // 2
    bending, shearing = sign / (half * half * half), sign / (half * half)
    loads = (
        station[f.FORCE] * abs(shearing),
        station[f.MOMENT + 1] * bending,
        station[f.MOMENT + 2] * bending,
        station[f.MOMENT] * abs(bending),
        station[f.FORCE + 1] * shearing,
        station[f.FORCE + 2] * shearing,
    )
    for i in range(6):
        into, load, first = stresses[NORMAL + i // 3], loads[i], turn & (AROUND - 1)
        low, high, whole = table[row, i, first:], table[row + 1, i, first:], table[last, i, first:]
        for at in range(len(into)):
            into[at] += load * (below * low[at] + above * high[at] - whole[at])
    _fill_squares(stresses)


@kernel
def sheared(rods: Rods, stations: Array) -> Array:
    """A copy of the `stations` (stations, STATION_WIDTH) of `rods[0]`, with only Saint-Venant's
    part of the torque, which is all that shear stress carries."""
    rod, out, sizes, entries = rods[0], stations.copy(), np.zeros(SIZE_COUNT), np.zeros(12)
    polar = 0.0
    for index in range(len(out)):
        row = out[index]
        if index == 0 or rod["tapered"]:
            s.sizes_at(rod, min(max(row[f.ARC_LENGTH] / rod["length"], 0.0), 1.0), sizes)
            s.straight_compliance(rod, sizes, entries)
            polar = s.polar_square(rod, sizes)
        twist = (
            row[f.MOMENT] * entries[6]
            + row[f.FORCE + 1] * entries[9]
            + row[f.FORCE + 2] * entries[10]
        )
        added = row[f.TENSION] * polar
        row[f.MOMENT] -= added * twist / max(1.0 + added * entries[6], SOFTEST)
    return out


@kernel
def section_stress(
    rods: Rods, stations: Array, axes: Array, series: Array, wanted: Indices, ground: Array
) -> tuple[Array, Array]:
    """Each station's peak (stations, 4), and its four stresses (stations, points, 4) at the outline
    points in `wanted` (points,).

    `stations` (stations, STATION_WIDTH) lie on `rods[0]`. `axes` (3, 4) and `series` are its stress
    law, as above.

    `ground` (shares, 6, 2 AROUND) is empty for whole wire. It goes twice round a wire of half
    height 1, ground from below to even shares of its height, from LEAST_LEFT to 1. It holds the
    normal stress for (N, My, Mz) and the shear for (T, Vy, Vz), times the cube of the share, which
    makes them nearly level.
    """
    rod, kind = rods[0], rods[0]["kind"]
    peaks, rings = np.zeros((len(stations), 4)), np.zeros((len(stations), len(wanted), 4))
    work = new_scratch(series)
    s.sizes_at(rod, 0.0, work.sizes)
    stresses, half = work.stresses, work.sizes[s.HALF_HEIGHT]
    for index in range(len(stations)):
        station = stations[index]
        is_ground = len(ground) > 0 and max(station[f.FLOOR], -station[f.CEILING]) > -half
        loads, shape, cos, sin = read_station(rod, station, index == 0, is_ground, work)
        fill_stresses(axes, series, loads, shape, work)
        shift = math.atan2(sin, cos) / _STEP
        if is_ground:
            shift = math.floor(shift + 0.5)
            _add_ground(stresses, station, ground, half, int(shift))
        best = find_peak(s.TYPED if is_ground else kind, stresses, peaks[index])
        place = best + peaks[index, PLACE] + shift
        first = best - best % AROUND
        peaks[index, PLACE] = best if kind == s.TYPED else first + place % AROUND
        whole = math.floor(0.5 - shift)
        for column in range(len(wanted)):
            point = _round_from(wanted[column], whole)
            for row in range(4):
                value = _between(stresses[row], point, -shift - whole)
                rings[index, column, row] = value if row else math.sqrt(max(value, 0.0))
    return peaks, rings
