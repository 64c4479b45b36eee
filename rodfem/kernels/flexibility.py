"""The flexibility of a rod, the integral of B'CB along its true curve.

The rod carries a wrench X (force and moment, about an origin) and a known share from spread
loads. Their strain energy is [X, 1] F [X, 1] / 2, so the 7 x 7 matrix F holds the flexibility
and, in its last column, the motion that the known share causes.
"""

from typing import NamedTuple

import numpy as np

from rodfem.kernels import curve as c
from rodfem.kernels import law
from rodfem.kernels import section as s
from rodfem.kernels import survey as p
from rodfem.kernels.gauss import (
    COLUMNS,
    END,
    ORDER,
    START,
    WEIGHTS,
    quadrature_error,
    running_integral,
)
from rodfem.kernels.jit import Array, helper, kernel
from rodfem.kernels.rod import SIZE_COUNT, Rod, Rods
from rodfem.kernels.vectors import (
    Vector,
    cross,
    dot,
    norm,
    put_at,
    put_in,
    square_to,
    subtract,
    unit,
    vector_at,
    vector_in,
)

# Columns of a piece's totals: the known force and moment at its end, its volume, and the
# relative error of its flexibility.
END_FORCE, END_MOMENT, VOLUME, ERROR = 0, 3, 6, 7


class Scratch(NamedTuple):
    samples: Array  # the sampled panel
    known: Array  # (8, COLUMNS): known force, known moment, area, and a rate being integrated
    loads: Array  # (6, 7, ORDER): B, the section loads due to each entry of [X, 1]
    strains: Array  # (6, 7, ORDER): CB, times the speed
    compliances: Array  # (6, 3, ORDER): C, as its two blocks
    straight: Array
    curved: Array
    sizes: Array
    terms: Array
    flexibility: Array  # (7, 7), of the panel
    errors: Array  # (2, COLUMNS): the error of each diagonal entry, and its integrand


AREA, RATE = 6, 7


@helper
def new_scratch() -> Scratch:
    return Scratch(
        np.zeros((c.SAMPLE_ROWS, COLUMNS)),
        np.zeros((8, COLUMNS)),
        np.zeros((6, 7, ORDER)),
        np.zeros((6, 7, ORDER)),
        np.zeros((6, 3, ORDER)),
        np.zeros((2, 3, 3)),
        np.zeros((2, 3, 3)),
        np.zeros(SIZE_COUNT),
        np.zeros((3, law.MAX_NODES)),
        np.zeros((7, 7)),
        np.zeros((2, COLUMNS)),
    )


@helper
def _align_with_curvature(samples: Array) -> None:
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
def _fill_compliances(rod: Rod, axes: Array, series: Array, work: Scratch) -> None:
    samples, sizes, straight, curved = work.samples, work.sizes, work.straight, work.curved
    known, compliances, terms = work.known, work.compliances, work.terms
    counts = (series.shape[0], series.shape[1], series.shape[2])
    area, proportion = 0.0, 0.0
    for node in range(ORDER):
        if node == 0 or rod["tapered"]:
            fraction = samples[c.ARC_LENGTH, node] / rod["length"]
            s.sizes_at(rod, fraction, sizes)
            area = s.straight_compliance(rod, sizes, straight)
            proportion = law.proportions(rod["kind"], sizes, fraction) if counts[0] > 1 else 0.0
        known[AREA, node] = area
        curvature = vector_in(samples, c.CURVATURE, node)
        tight_y = dot(curvature, vector_in(samples, c.WIDTH_AXIS, node)) * sizes[s.HALF_WIDTH]
        tight_z = dot(curvature, vector_in(samples, c.HEIGHT_AXIS, node)) * sizes[s.HALF_HEIGHT]
        bent = rod["curved"] and (tight_y != 0.0 or tight_z != 0.0)
        if bent:
            tight_y, tight_z = law.series_terms(axes, counts, proportion, tight_y, tight_z, terms)
            law.curved_compliance(series, terms, tight_y, tight_z, straight, curved)
        speed = samples[c.SPEED, node]
        for block in range(2):
            for i in range(3):
                for j in range(3):
                    entry = curved[block, i, j] if bent else straight[block, i, j]
                    compliances[3 * block + i, j, node] = entry * speed


@helper
def _fill_known(rod: Rod, force: Vector, moment: Vector, samples: Array, known: Array) -> None:
    """Equilibrium from the panel's start: n' = -q and m' = n x t."""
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
def _fill_loads(origin: Vector, samples: Array, known: Array, loads: Array) -> None:
    for axis_row, force_row, moment_row in (
        (c.TANGENT, 0, 3),
        (c.WIDTH_AXIS, 4, 1),
        (c.HEIGHT_AXIS, 5, 2),
    ):
        forces, moments = loads[force_row], loads[moment_row]
        for node in range(ORDER):
            axis = vector_in(samples, axis_row, node)
            lever = cross(subtract(vector_in(samples, c.POSITION, node), origin), axis)
            put_in(forces, 0, node, axis)
            put_in(moments, 0, node, lever)
            put_in(moments, 3, node, axis)
            forces[6, node] = dot(axis, vector_in(known, 0, node))
            moments[6, node] = dot(axis, vector_in(known, 3, node))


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
    loads, strains, compliances = work.loads, work.strains, work.compliances
    flexibility = work.flexibility
    if rod["kind"] <= s.TUBE:
        _align_with_curvature(work.samples)
    _fill_compliances(rod, axes, series, work)
    _fill_known(rod, force, moment, work.samples, work.known)
    _fill_loads(origin, work.samples, work.known, loads)
    for row in range(6):
        first = 0 if row < 3 else 3
        for entry in range(7):
            for node in range(ORDER):
                strains[row, entry, node] = (
                    compliances[row, 0, node] * loads[first, entry, node]
                    + compliances[row, 1, node] * loads[first + 1, entry, node]
                    + compliances[row, 2, node] * loads[first + 2, entry, node]
                )
    for i in range(7):
        for j in range(i + 1):
            total = 0.0
            for row in range(6):
                for node in range(ORDER):
                    total += loads[row, i, node] * strains[row, j, node] * WEIGHTS[node]
            flexibility[i, j] = flexibility[j, i] = total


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
def _panel_error(work: Scratch) -> float:
    loads, strains, errors = work.loads, work.strains, work.errors
    for i in range(7):
        for node in range(ORDER):
            total = 0.0
            for row in range(6):
                total += loads[row, i, node] * strains[row, i, node]
            errors[1, node] = total
        errors[0, i] = quadrature_error(errors[1])
    return _relative_error(errors[0], work.flexibility)


@kernel
def integrate(
    rods: Rods, curve: Array, panels: Array, axes: Array, series: Array, tolerance: float
) -> tuple[Array, Array]:
    """For each piece of `rods[0]`: its 7 x 7 flexibility about its own start, and its totals.

    A panel is halved until its error estimate meets `tolerance`.
    """
    rod, work = rods[0], new_scratch()
    samples, known = work.samples, work.known
    pieces = int(panels[-1, p.PIECE]) + 1
    flexibilities, totals = np.zeros((pieces, 7, 7)), np.zeros((pieces, 8))
    errors, pending = np.zeros((pieces, 7)), np.zeros(p.MAX_DEPTH + 1)
    up, tangent, origin = vector_at(rod["up"], 0), (0.0, 0.0, 0.0), (0.0, 0.0, 0.0)
    started = -1
    for index in range(len(panels)):
        panel = panels[index]
        piece, t0, length = int(panel[p.PIECE]), panel[p.T0], panel[p.S0]
        pending[0], depth, splits = panel[p.T1], 0, 0
        total = totals[piece]
        while depth >= 0:
            c.sample_curve(curve[int(panel[p.SEGMENT])], t0, pending[depth], length, samples)
            if started < 0:
                tangent = vector_in(samples, c.TANGENT, START)
            if started < piece:
                started, origin = piece, vector_in(samples, c.POSITION, START)
            next_up = up
            if rod["kind"] > s.TUBE:
                next_up = c.sample_axes(
                    samples, up, tangent, rod["keeps_up"], rod["roll"], rod["twist_rate"]
                )
            force, moment = vector_at(total, END_FORCE), vector_at(total, END_MOMENT)
            integrate_panel(rod, axes, series, origin, force, moment, work)
            if _panel_error(work) > tolerance and depth < p.MAX_DEPTH and splits < p.MAX_SPLITS:
                pending[depth + 1] = 0.5 * (t0 + pending[depth])
                depth, splits = depth + 1, splits + 1
                continue
            for i in range(7):
                errors[piece, i] += work.errors[0, i]
                for j in range(7):
                    flexibilities[piece, i, j] += work.flexibility[i, j]
            for node in range(ORDER):
                total[VOLUME] += WEIGHTS[node] * samples[c.SPEED, node] * known[AREA, node]
            put_at(total, END_FORCE, vector_in(known, 0, END))
            put_at(total, END_MOMENT, vector_in(known, 3, END))
            up, tangent = next_up, vector_in(samples, c.TANGENT, END)
            t0, length, depth = pending[depth], samples[c.ARC_LENGTH, END], depth - 1
    for piece in range(pieces):
        totals[piece, ERROR] = _relative_error(errors[piece], flexibilities[piece])
    return flexibilities, totals
