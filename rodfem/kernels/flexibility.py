"""The flexibility of a rod, the integral of B'CB along its true curve.

The rod carries a wrench X (force and moment, about an origin) and a known share from spread
loads. Their strain energy is [X, 1] F [X, 1] / 2, so the 7 x 7 matrix F holds the flexibility
and, in its last column, the motion that the known share causes. That column also
holds the motion that heat causes, and the last row does not.
"""

import math
from typing import NamedTuple

import numpy as np

from rodfem.kernels import curve as c
from rodfem.kernels import law
from rodfem.kernels import section as s
from rodfem.kernels import survey as p
from rodfem.kernels.filon import LEAST_ANGLE, wind_up
from rodfem.kernels.gauss import (
    COLUMNS,
    END,
    ORDER,
    START,
    WEIGHTS,
    interpolation_error,
    quadrature_error,
    running_integral,
)
from rodfem.kernels.ground import grind
from rodfem.kernels.jit import Array, Indices, allocator, helper, kernel
from rodfem.kernels.rod import SIZE_COUNT, Rod, Rods
from rodfem.kernels.vectors import (
    Vector,
    add,
    add_scaled,
    cross,
    dot,
    norm,
    put_at,
    put_in,
    scale,
    square_to,
    subtract,
    unit,
    vector_at,
    vector_in,
)

# Columns of a piece's totals: the known force and moment at its end, its volume, the relative
# error of its flexibility, and the error of each entry on that matrix's diagonal.
END_FORCE, END_MOMENT, VOLUME, ERROR, ERRORS, TOTALS = 0, 3, 6, 7, 8, 15


class Scratch(NamedTuple):
    samples: Array  # the sampled panel
    known: Array  # (8, COLUMNS): known force, known moment, area, and a rate being integrated
    roots: Array  # (7, 6 * ORDER): see `_fill_roots`
    compliances: Array  # (ORDER, 12): C at each node; see section.py
    straight: Array
    sizes: Array
    terms: Array
    flexibility: Array  # (7, 7), of the panel
    densities: Array  # (7, ORDER): the integrand of each diagonal entry
    errors: Array  # and its error
    sums: Array  # (5, 6, 6): see filon.py


AREA, RATE = 6, 7
_UNWEIGHTED = 1 / WEIGHTS


@allocator
def new_scratch() -> Scratch:
    return Scratch(
        np.zeros((c.SAMPLE_ROWS, COLUMNS)),
        np.zeros((8, COLUMNS)),
        np.zeros((7, 6 * ORDER)),
        np.zeros((ORDER, 12)),
        np.zeros(12),
        np.zeros(SIZE_COUNT),
        np.zeros((3, law.MAX_NODES)),
        np.zeros((7, 7)),
        np.zeros((7, ORDER)),
        np.zeros(7),
        np.zeros((5, 6, 6)),
    )


@helper
def align_with_curvature(samples: Array) -> None:
    """A round section has no axes of its own, and its law takes the bend along the width."""
    for node in range(ORDER):
        tangent = vector_in(samples, c.TANGENT, node)
        inward = square_to(vector_in(samples, c.CURVATURE, node), tangent)
        if norm(inward) * samples[c.SPEED, node] < 1e-13:
            across = (1.0, 0.0, 0.0) if abs(tangent[0]) < 0.6 else (0.0, 1.0, 0.0)
            inward = square_to(across, tangent)
        inward = unit(inward)
        put_in(samples, c.WIDTH_AXIS, node, inward)
        put_in(samples, c.HEIGHT_AXIS, node, cross(tangent, inward))


@helper
def fill_compliances(rod: Rod, axes: Array, series: Array, work: Scratch) -> None:
    """The compliance and the area at each Gauss node of the sampled panel."""
    samples, sizes, straight, terms = work.samples, work.sizes, work.straight, work.terms
    counts = (series.shape[0], series.shape[1], series.shape[2])
    area, proportion, last_y, last_z = 0.0, 0.0, 0.0, 0.0
    is_even = not (rod["tapered"] or rod["ground"])
    for node in range(ORDER):
        if node == 0 or rod["tapered"]:
            fraction = samples[c.ARC_LENGTH, node] / rod["length"]
            s.sizes_at(rod, fraction, sizes)
            area = s.straight_compliance(rod, sizes, straight)
            if counts[0] > 1:
                proportion = law.proportions(rod["kind"], sizes, fraction, s.poisson(rod))
        work.known[AREA, node] = area
        out, y, z = work.compliances[node], 0.0, 0.0
        width, height = (
            vector_in(samples, c.WIDTH_AXIS, node),
            vector_in(samples, c.HEIGHT_AXIS, node),
        )
        if rod["curved"]:
            curvature = vector_in(samples, c.CURVATURE, node)
            y = dot(curvature, width) * sizes[s.HALF_WIDTH]
            z = dot(curvature, height) * sizes[s.HALF_HEIGHT]
        if is_even and abs(y - last_y) + abs(z - last_z) < 4e-15 * (abs(last_y) + abs(last_z)):
            for entry in range(12):  # as along an arc
                out[entry] = work.compliances[node - 1, entry]
        elif y != 0.0 or z != 0.0:
            last_y, last_z = y, z
            y, z = law.series_terms(axes, counts, proportion, y, z, terms)
            law.curved_compliance(series, terms, y, z, straight, out)
        else:
            last_y = last_z = 0.0
            for entry in range(12):
                out[entry] = straight[entry]
        if rod["ground"]:
            place = vector_in(samples, c.POSITION, node)
            work.known[AREA, node] = grind(rod, sizes, place, width, height, straight, area, out)


@helper
def _fill_known(rod: Rod, force: Vector, moment: Vector, samples: Array, known: Array) -> None:
    """Equilibrium from the panel's start: n' = -q and m' = n x t."""
    if (
        norm(force) + norm(vector_at(rod["per_length"], 0)) + norm(vector_at(rod["gravity"], 0))
        == 0
    ):
        for column in range(COLUMNS):
            put_in(known, 0, column, force)
            put_in(known, 3, column, moment)
        return
    for axis in range(3):
        spread, weight = rod["per_length"][axis], rod["gravity"][axis] * rod["density"]
        for node in range(ORDER):
            known[RATE, node] = -(spread + weight * known[AREA, node]) * samples[c.SPEED, node]
        running_integral(known[RATE], force[axis], known[axis])
    for axis in range(3):
        for node in range(ORDER):
            rate = cross(vector_in(known, 0, node), vector_in(samples, c.TANGENT, node))
            known[RATE, node] = rate[axis] * samples[c.SPEED, node]
        running_integral(known[RATE], moment[axis], known[3 + axis])


@helper
def _root(block: Array, first: int, weight: float) -> tuple[Vector, Vector]:
    """The Cholesky factor of a block: its diagonal, then entries 10, 20 and 21."""
    d0 = block[first]
    inverse = 1.0 / d0 if d0 > 0.0 else 0.0
    l10, l20 = block[first + 3] * inverse, block[first + 4] * inverse
    d1 = max(block[first + 1] - l10 * block[first + 3], 0.0)
    left = block[first + 5] - l20 * block[first + 3]
    l21 = left / d1 if d1 > 1e-14 * block[first + 1] else 0.0
    d2 = max(block[first + 2] - l20 * block[first + 4] - l21 * left, 0.0)
    roots = (math.sqrt(d0 * weight), math.sqrt(d1 * weight), math.sqrt(d2 * weight))
    return roots, (l10, l20, l21)


@helper
def _put_root(
    roots: Array,
    column: int,
    force: Vector,
    moment: Vector,
    place: Vector,
    known: tuple[Vector, Vector],
) -> None:
    """For a section load that is `force` times the force plus `moment` times the moment."""
    put_in(roots, 0, column, add(force, cross(place, moment)))
    put_in(roots, 3, column, moment)
    roots[6, column] = dot(force, known[0]) + dot(moment, known[1])


@helper
def _fill_roots(origin: Vector, work: Scratch) -> None:
    """B, times a root of C and of the Gauss weight, so that F is the matrix times its transpose."""
    samples, roots, zero = work.samples, work.roots, (0.0, 0.0, 0.0)
    for node in range(ORDER):
        x, y = vector_in(samples, c.TANGENT, node), vector_in(samples, c.WIDTH_AXIS, node)
        z = vector_in(samples, c.HEIGHT_AXIS, node)
        place = subtract(vector_in(samples, c.POSITION, node), origin)
        known = (vector_in(work.known, 0, node), vector_in(work.known, 3, node))
        for block in range(2):
            weight = WEIGHTS[node] * samples[c.SPEED, node]
            (r0, r1, r2), (l10, l20, l21) = _root(work.compliances[node], 6 * block, weight)
            along, across = scale(x, r0), add_scaled(scale(y, r0 * l10), r0 * l20, z)
            second, third = scale(add_scaled(y, l21, z), r1), scale(z, r2)
            column = 3 * block * ORDER + node
            if block == 0:  # N, My, Mz
                _put_root(roots, column, along, across, place, known)
                _put_root(roots, column + ORDER, zero, second, place, known)
                _put_root(roots, column + 2 * ORDER, zero, third, place, known)
            else:  # T, Vy, Vz
                _put_root(roots, column, across, along, place, known)
                _put_root(roots, column + ORDER, second, zero, place, known)
                _put_root(roots, column + 2 * ORDER, third, zero, place, known)


@helper
def carry_loads(rod: Rod, force: Vector, moment: Vector, work: Scratch) -> None:
    """Fill `work.known` alone."""
    for node in range(ORDER):
        if node == 0 or rod["tapered"]:
            s.sizes_at(rod, work.samples[c.ARC_LENGTH, node] / rod["length"], work.sizes)
        work.known[AREA, node] = (
            work.known[AREA, 0]
            if node and not rod["tapered"]
            else s.constants(rod["kind"], work.sizes, 0.0)[0]
        )
    _fill_known(rod, force, moment, work.samples, work.known)


@helper
def integrate_panel(
    rod: Rod,
    axes: Array,
    series: Array,
    origin: Vector,
    force: Vector,
    moment: Vector,
    work: Scratch,
) -> None:
    """Fill `work.flexibility` and `work.known` for the sampled panel, given the known `force` and
    `moment` at its start. The axes of a round section are overwritten at the Gauss nodes."""
    roots, flexibility = work.roots, work.flexibility
    if rod["kind"] <= s.TUBE:
        align_with_curvature(work.samples)
    fill_compliances(rod, axes, series, work)
    _fill_known(rod, force, moment, work.samples, work.known)
    _fill_roots(origin, work)
    for i in range(7):
        for j in range(i + 1):
            total = 0.0
            for column in range(6 * ORDER):
                total += roots[i, column] * roots[j, column]
            flexibility[i, j] = flexibility[j, i] = total
    if rod["growth"] != 0.0:
        samples = work.samples
        length = samples[c.ARC_LENGTH, END] - samples[c.ARC_LENGTH, START]
        for i in range(3):
            chord = samples[c.POSITION + i, END] - samples[c.POSITION + i, START]
            flexibility[i, 6] += rod["growth"] * (chord + length * rod["bridged"][i])


@helper
def _relative_error(errors: Array, flexibility: Array) -> float:
    worst = 0.0
    for i in range(7):
        size = flexibility[i, i]
        if i < 6:  # an entry that is zero but for rounding is judged beside its kin
            first = 0 if i < 3 else 3
            for kin in range(first, first + 3):
                size += 1e-12 * flexibility[kin, kin]
        if size > 0.0:
            worst = max(worst, errors[i] / size)
    return worst


@helper
def _fill_densities(work: Scratch) -> None:
    roots = work.roots
    for i in range(7):
        for node in range(ORDER):
            total = 0.0
            for row in range(6):
                total += roots[i, row * ORDER + node] * roots[i, row * ORDER + node]
            work.densities[i, node] = total * _UNWEIGHTED[node]


@helper
def _panel_error(work: Scratch, is_unwound: bool) -> float:
    for i in range(7):
        density = work.densities[i]
        work.errors[i] = interpolation_error(density) if is_unwound else quadrature_error(density)
    return _relative_error(work.errors, work.flexibility)


@helper
def _run_from(panels: Array, first: int, end: int) -> int:
    """The last panel of the same segment and piece."""
    last = first
    while (
        last + 1 < end
        and panels[last + 1, p.SEGMENT] == panels[first, p.SEGMENT]
        and panels[last + 1, p.PIECE] == panels[first, p.PIECE]
    ):
        last += 1
    return last


@kernel
def integrate(
    rods: Rods, curves: Array, panels: Array, firsts: Indices, axes: Array, series: Array,
    tolerance: float, flexibilities: Array, totals: Array,
) -> None:  # fmt: skip
    """Add each piece's flexibility about its start to `flexibilities` (designs, pieces, 7, 7), and
    its totals to `totals` (designs, pieces, TOTALS). Both come as zeros.

    The first four arguments are as in survey.py. `axes` (3, 4) and `series` (n0, n1, n2, 12) are
    the compliance law of law.py. A panel is halved until its error meets `tolerance`.
    """
    work, pending, pieces = new_scratch(), np.zeros(p.MAX_DEPTH + 2), int(panels[-1, p.PIECE]) + 1
    for design in range(len(rods)):
        rod = rods[design]
        curve = curves[design % len(curves)]
        samples = work.samples
        known = work.known
        up, tangent, origin = vector_at(rod["up"], 0), (0.0, 0.0, 0.0), (0.0, 0.0, 0.0)
        loaded = norm(vector_at(rod["per_length"], 0)) + norm(vector_at(rod["gravity"], 0)) > 0.0
        loaded = loaded or rod["growth"] != 0.0
        turns_alike = rod["kind"] <= s.TUBE or (rod["keeps_up"] and rod["twist_rate"] == 0.0)
        turns_alike = turns_alike and not (loaded or rod["ground"])
        at, started, last = design % (len(firsts) - 1), -1, -1
        for index in range(firsts[at], firsts[at + 1]):
            if index <= last:
                continue
            panel, segment = panels[index], curve[int(panels[index, p.SEGMENT])]
            axis = vector_at(segment, c.AXIAL) if segment[c.KIND] == c.HELIX else (0.0, 0.0, 0.0)
            is_coil = (
                turns_alike
                and norm(axis) > 0.0
                and (rod["kind"] <= s.TUBE or norm(cross(axis, up)) < 1e-14)
            )
            last = _run_from(panels, index, firsts[at + 1]) if is_coil else index
            piece, t0, length = int(panel[p.PIECE]), panel[p.T0], panel[p.S0]
            pending[0], depth, splits = panels[last, p.T1], 0, 0
            total = totals[design, piece]
            if started < piece:
                started, origin = piece, c.evaluate(segment, t0)[0]
            while depth >= 0:
                t1 = pending[depth]
                angle = 0.5 * abs(segment[c.ANGLE]) * (t1 - t0) if is_coil else 0.0
                is_unwound = angle >= LEAST_ANGLE
                if 6.5 < angle < LEAST_ANGLE:  # a turn at a time
                    pending[depth + 1], depth = t0 + (t1 - t0) / math.ceil(angle / 6.5), depth + 1
                    continue
                c.sample_wound(segment, t0, t1, length, samples, 0.0 if is_unwound else 1.0)
                if index == firsts[at] and t0 == panel[p.T0]:
                    tangent = vector_in(samples, c.TANGENT, START)
                next_up = up
                if rod["kind"] > s.TUBE:
                    next_up = c.sample_axes(
                        samples, up, tangent, rod["keeps_up"], rod["roll"], rod["twist_rate"]
                    )
                force, moment = vector_at(total, END_FORCE), vector_at(total, END_MOMENT)
                centre = origin
                if is_unwound:
                    centre = vector_at(segment, c.ORIGIN)
                    centre = add_scaled(centre, dot(subtract(origin, centre), axis), axis)
                integrate_panel(rod, axes, series, centre, force, moment, work)
                _fill_densities(work)
                error = _panel_error(work, is_unwound)
                if error > tolerance and depth < p.MAX_DEPTH and splits < p.MAX_SPLITS:
                    pending[depth + 1] = 0.5 * (t0 + t1)
                    depth, splits = depth + 1, splits + 1
                    continue
                if is_unwound:
                    lever = subtract(centre, origin)
                    wind_up(
                        segment, t0, t1, work.roots, lever, work.densities, work.sums,
                        work.flexibility,
                    )  # fmt: skip
                for i in range(7):
                    total[ERRORS + i] += work.errors[i]
                    for j in range(7):
                        flexibilities[design, piece, i, j] += work.flexibility[i, j]
                for node in range(ORDER):
                    total[VOLUME] += WEIGHTS[node] * samples[c.SPEED, node] * known[AREA, node]
                put_at(total, END_FORCE, vector_in(known, 0, END))
                put_at(total, END_MOMENT, vector_in(known, 3, END))
                up, tangent = next_up, vector_in(samples, c.TANGENT, END)
                t0, length, depth = pending[depth], samples[c.ARC_LENGTH, END], depth - 1
        for piece in range(pieces):
            totals[design, piece, ERROR] = _relative_error(
                totals[design, piece, ERRORS:], flexibilities[design, piece]
            )
