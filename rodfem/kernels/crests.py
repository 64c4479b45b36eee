"""The peak stress of a rod, with no field kept. A bound on each station's stress lets most of
them be passed over."""

import math

import numpy as np

from rodfem.kernels import curve as c
from rodfem.kernels import fields as f
from rodfem.kernels import law, stress
from rodfem.kernels import section as s
from rodfem.kernels import survey as p
from rodfem.kernels.jit import Array, Indices, helper, kernel
from rodfem.kernels.rod import Rod, Rods
from rodfem.kernels.vectors import (
    add,
    cross,
    dot,
    norm,
    put_at,
    scale,
    square_to,
    subtract,
    unit,
    vector_at,
)

# No stress per load changes faster than this with the proportion, or with the tightness over that
# at which the section starts to distort. The steepest is 1 / (1 - tightness), at 0.7.
_STEEPEST = 4.0
_STALE = 0.004  # such a change, after which the bounds are taken again
_CREST = 0.99  # a station is at least so near the crest beside it


@helper
def _take_bounds(per_load: Array, shape: stress.Shape, bounds: Array) -> None:
    """The most of each row; of bending in any direction; and then the `shape` that has them."""
    count = len(per_load) // 9
    for row in range(10):
        most, values, beside = 0.0, per_load[(row % 9 + row // 9) * count :], per_load[2 * count :]
        for point in range(count):
            square = values[point] * values[point] + (row // 9) * beside[point] * beside[point]
            most = square if square > most else most
        bounds[row] = math.sqrt(most)
    bounds[10], bounds[11], bounds[12] = shape


@helper
def _distance(axes: Array, shape: stress.Shape, bounds: Array) -> float:
    y = abs(shape[0] - bounds[10]) / math.sqrt(axes[1, law.KNEE] or 1.0)
    z = abs(shape[1] - bounds[11]) / math.sqrt(axes[2, law.KNEE] or 1.0)
    return y + z + abs(shape[2] - bounds[12])


@helper
def _bound(loads: stress.Loads, bounds: Array) -> float:
    n, my, mz = abs(loads[0]), abs(loads[1]), abs(loads[2])
    bending = min(my * bounds[1] + mz * bounds[2], math.sqrt(my * my + mz * mz) * bounds[9])
    along, hoop = n * bounds[0] + bending, n * bounds[3] + my * bounds[4] + mz * bounds[5]
    shear = abs(loads[3]) * bounds[6] + abs(loads[4]) * bounds[7] + abs(loads[5]) * bounds[8]
    return math.sqrt(along * (along + hoop) + hoop * hoop + 3.0 * shear * shear)


@helper
def _crest(
    rod: Rod,
    stations: Array,
    axes: Array,
    series: Array,
    work: stress.Scratch,
    peaks: Array,
    bounds: Array,
) -> float:
    """As `highest` would find it from every station. `peaks` (stations, 4) starts as zeros."""
    count, best, likeliest, most = len(stations), 0.0, 0, 0.0
    # The first station, to bound the rest; the likeliest; any that may be higher; their neighbours.
    for visit in range(2 + 2 * count):
        index = (visit - 2) % count if visit > 1 else likeliest
        if peaks[index, stress.VON_MISES] > 0.0:
            continue
        if (
            visit - 2 >= count
            and max(peaks[max(index - 1, 0), 0], peaks[min(index + 1, count - 1), 0])
            < _CREST * best
        ):
            continue
        loads, shape, _, _ = stress.read_station(rod, stations[index], visit == 0, False, work)
        distance = _distance(axes, shape, bounds)
        room = 1.0 + _STEEPEST * distance if distance < 0.1 else math.inf
        if 0 <= visit - 2 < count and _bound(loads, bounds) * room < _CREST * best:
            continue
        stress.fill_stresses(axes, series, loads, shape, work)
        stress.find_peak(rod["kind"], work.stresses, peaks[index])
        best = max(best, peaks[index, stress.VON_MISES])
        if visit == 0 or distance > _STALE:
            _take_bounds(work.per_load, shape, bounds)
        for other in range(0, count if visit == 0 else 0, 3):
            size = _bound(stress.read_station(rod, stations[other], False, False, work)[0], bounds)
            likeliest, most = (other, size) if size > most else (likeliest, most)
    top = best
    for index in range(1, count - 1):
        if peaks[index, 0] >= _CREST * best and min(peaks[index - 1, 0], peaks[index + 1, 0]) > 0.0:
            top = max(top, f.top_near(peaks, stress.VON_MISES, stations, index)[0])
    return top


@kernel
def crest_of(rods: Rods, stations: Array, axes: Array, series: Array) -> float:
    """The peak von Mises stress of `rods[0]`, over its `stations` (stations, columns), which need
    the columns of fields.py up to ARC_LENGTH. `axes` (3, 4) and `series` (n0, n1, n2, 4, 9 points)
    are the stress law of stress.py."""
    work, peaks = stress.new_scratch(series), np.zeros((len(stations), 4))
    return _crest(rods[0], stations, axes, series, work, peaks, np.zeros(13))


@helper
def _unspread(
    rod: Rod, curve: Array, panels: Array, steps: Indices, starts: Array, stations: Array
) -> int:
    """Fill the `stations` of `march` with only what stress needs, where nothing is spread on the
    rod and the section's axes follow from the curve alone. Returns their number."""
    origin, speed, gain, count = (0.0, 0.0, 0.0), 0.0, 0.0, 0
    for index in range(len(panels)):
        panel, start = panels[index], starts[int(panels[index, p.PIECE])]
        length, stride, force = (
            panel[p.S0],
            (panel[p.T1] - panel[p.T0]) / steps[index],
            vector_at(start, 0),
        )
        for step in range(steps[index] + 1):
            place, first, second = c.evaluate(
                curve[int(panel[p.SEGMENT])], panel[p.T0] + step * stride
            )
            before, earlier, speed = speed, gain, norm(first)
            x = scale(first, 1.0 / speed)
            gain = dot(x, second)
            length += (
                (step > 0) * stride * (0.5 * (before + speed) + stride * (earlier - gain) / 12.0)
            )
            if step == 0 and (index == 0 or panel[p.PIECE] != panels[index - 1, p.PIECE]):
                origin = place
            if step > 0 or f.breaks_before(curve, panels, index):
                up = (
                    vector_at(rod["up"], 0)
                    if rod["keeps_up"]
                    else (1.0 * (abs(x[0]) < 0.6), 1.0 * (abs(x[0]) >= 0.6), 0.0)
                )
                z, station, count = unit(square_to(up, x)), stations[count], count + 1
                y, moment = (
                    cross(z, x),
                    add(vector_at(start, 3), cross(force, subtract(place, origin))),
                )
                for at, vector in (
                    (f.CURVATURE, scale(second, 1.0 / (speed * speed))),
                    (f.FORCE, force),
                    (f.MOMENT, moment),
                ):
                    put_at(station, at, (dot(vector, x), dot(vector, y), dot(vector, z)))
                station[f.ARC_LENGTH] = length
    return count


@kernel
def crests(
    rods: Rods, curves: Array, panels: Array, firsts: Indices, axes: Array, series: Array,
    cuts: Array, starts: Array, least_steps: int,
) -> Array:  # fmt: skip
    """The peak von Mises stress (designs,) of one rod in each design.

    `rods`, `curves`, `panels` and `firsts` are as in survey.py, and `axes` and `series` as in
    `crest_of`. `cuts` (pieces + 1,) bounds the pieces, in fractions of the length. `starts`
    (designs, pieces, 12) is as in `march`, for each design.
    """
    found, no_law = np.zeros(len(starts)), np.zeros((1, 1, 1, 12))
    for design in range(len(starts)):
        at, curve = design % (len(firsts) - 1), curves[design % len(curves)]
        its, its_panels = rods[design % len(rods) :], panels[firsts[at] : firsts[at + 1]]
        rod, wanted = its[0], f.wanted_steps(its, its_panels, cuts, least_steps)
        steps = np.zeros(len(wanted), np.int64)
        for i in range(len(steps)):
            steps[i] = max(math.ceil(wanted[i] - 1e-6), 1)
        is_spread = norm(vector_at(rod["per_length"], 0)) + norm(vector_at(rod["gravity"], 0)) > 0.0
        is_upright = rod["keeps_up"] and rod["roll"] == 0.0 and rod["twist_rate"] == 0.0
        if curve[0, c.KIND] == c.HELIX and not is_spread and (rod["kind"] <= s.TUBE or is_upright):
            room = np.empty((len(steps) + steps.sum(), f.ARC_LENGTH + 1))
            stations = room[: _unspread(rod, curve, its_panels, steps, starts[design], room)]
        else:
            stations = f.march(its, curve, its_panels, axes, no_law, steps, starts[design], False)
        found[design] = crest_of(its, stations, axes, series)
    return found
