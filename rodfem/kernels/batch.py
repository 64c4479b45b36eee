"""Many designs of one network, solved by the same kernels as a single one.

`curves` is (designs or 1, segments, columns) and `rods` is (designs, rods). A row of `layout`
describes one rod. The laws of all rods lie end to end in one flat array, each with its shape.
"""

import math

import numpy as np

from rodfem.kernels import curve as c
from rodfem.kernels import fields as f
from rodfem.kernels import section as s
from rodfem.kernels import survey as p
from rodfem.kernels.elimination import factor, substitute
from rodfem.kernels.flexibility import LENGTH, VOLUME, integrate
from rodfem.kernels.jit import Array, Indices, allocator, helper, kernel
from rodfem.kernels.network import COMPLIANCE, VALUE, assemble
from rodfem.kernels.rod import Rods
from rodfem.kernels.stress import VON_MISES, section_stress
from rodfem.kernels.vectors import add, cross, put_at, subtract, vector_at

# Columns of `layout`. A rod's nodes run from FIRST_NODE, one more than its PIECES.
FIRST_SEGMENT, LAST_SEGMENT, FIRST_NODE, FIRST_PIECE, PIECES, SURVEYED, LAW, LAW_SHAPE = range(8)
LEAST_PIVOT = 1e-10


@allocator
def _plain_panels(curve: Array) -> Array:
    """For a rod whose compliance does not depend on the way along it, which needs no survey."""
    count = 0
    for index in range(len(curve)):
        count += int(curve[index, c.PANEL_COUNT])
    panels, count = np.zeros((count, p.PANEL_WIDTH)), 0
    for index in range(len(curve)):
        tries = int(curve[index, c.PANEL_COUNT])
        for attempt in range(tries):
            panel, count = panels[count], count + 1
            panel[p.SEGMENT], panel[p.T0], panel[p.T1] = (
                index,
                2 * attempt / tries - 1,
                2 * (attempt + 1) / tries - 1,
            )
    return panels


@allocator
def _prepare(
    rod: Rods, curve: Array, row: Indices, cuts: Array, tolerance: float, positions: Array
) -> Array:
    """The rod's panels. Fills in its length, its rate of twist and the positions of its nodes."""
    record, first = rod[0], row[FIRST_NODE]
    put_at(positions[first], 0, c.evaluate(curve[0], -1.0)[0])
    put_at(positions[first + row[PIECES]], 0, c.evaluate(curve[-1], 1.0)[0])
    if not row[SURVEYED]:
        return _plain_panels(curve)
    up, is_round = vector_at(record["up"], 0), record["kind"] <= s.TUBE
    panels = p.survey(curve, up, record["keeps_up"], is_round, record["roll"], tolerance)[0]
    length = panels[-1, p.S1]
    record["twist_rate"], record["length"] = (
        record["twist_rate"] * record["length"] / length,
        length,
    )
    return p.cut(curve, panels, cuts[first + 1 : first + row[PIECES]], positions[first + 1 :])


@helper
def _least_pivot(matrix: Array) -> float:
    least = math.inf
    for i in range(len(matrix)):
        least = min(least, abs(matrix[i, i])) if matrix[i, i] == matrix[i, i] else 0.0
    return least


@kernel
def largest_bends(rods: Rods, curves: Array, layout: Indices, tolerance: float) -> Array:
    """(designs, rods, 3), as from `survey`."""
    bends = np.zeros((len(rods), len(layout), 3))
    for design in range(len(rods)):
        for index in range(len(layout)):
            record, row = rods[design, index], layout[index]
            curve = curves[design if len(curves) > 1 else 0, row[FIRST_SEGMENT] : row[LAST_SEGMENT]]
            up, is_round = vector_at(record["up"], 0), record["kind"] <= s.TUBE
            found = p.survey(curve, up, record["keeps_up"], is_round, record["roll"], tolerance)
            put_at(bends[design, index], 0, found[2])
    return bends


@kernel
def solve_designs(
    rods: Rods,
    curves: Array,
    layout: Indices,
    cuts: Array,
    laws: tuple[Array, Array],
    network: tuple[Indices, Indices, Indices, float],
    loads: tuple[Indices, Array],
    restraints: tuple[Indices, Array],
    positions: Array,
    tolerance: float,
) -> tuple[Array, Array]:
    """Each design's unknowns, as in network.py, and its rods' lengths and volumes. The unknowns
    are NaN where the equations are singular or nearly so. Fills in `positions` (designs, nodes, 3).

    `laws` are the axes (designs or 1, rods, 3, 4) and the flat series. `network` is each piece's
    nodes, each node's body, each body's first node, and the model's size. `loads` are nodes and
    (designs, loads, 6); `restraints` are (node, motion) and (designs, restraints, value and give).
    """
    piece_nodes, body_of, first_nodes, size = network
    pieces, held = len(piece_nodes), len(restraints[0])
    count = 6 * (pieces + len(first_nodes)) + held
    solutions, measures = np.zeros((len(rods), count)), np.zeros((len(rods), len(layout), 2))
    flexibilities, totals = np.zeros((pieces, 7, 7)), np.zeros((pieces, LENGTH + 1))
    piece_bodies, piece_ends = np.zeros((pieces, 2), np.int64), np.zeros((pieces, 6))
    origins, on_bodies = np.zeros((len(first_nodes), 3)), np.zeros((len(first_nodes), 6))
    held_bodies, rows = np.zeros(held, np.int64), np.zeros((held, COMPLIANCE + 1))
    matrix, pivots, correction = (
        np.zeros((count, count)),
        np.zeros(count, np.int64),
        np.zeros(count),
    )
    for design in range(len(rods)):
        at = positions[design]
        for index in range(len(layout)):
            rod, row = rods[design, index : index + 1], layout[index]
            curve = curves[design if len(curves) > 1 else 0, row[FIRST_SEGMENT] : row[LAST_SEGMENT]]
            shape = (row[LAW_SHAPE], row[LAW_SHAPE + 1], row[LAW_SHAPE + 2], 12)
            series = laws[1][row[LAW] : row[LAW] + shape[0] * shape[1] * shape[2] * 12].reshape(
                shape
            )
            axes = laws[0][design if len(laws[0]) > 1 else 0, index]
            own, sums = integrate(
                rod, curve, _prepare(rod, curve, row, cuts, tolerance, at), axes, series, tolerance
            )
            for piece in range(len(own)):
                measures[design, index, 0] += sums[piece, LENGTH]
                measures[design, index, 1] += sums[piece, VOLUME]
                for i in range(49):
                    flexibilities[row[FIRST_PIECE] + piece, i // 7, i % 7] = own[
                        piece, i // 7, i % 7
                    ]
                for i in range(LENGTH):
                    totals[row[FIRST_PIECE] + piece, i] = sums[piece, i]
        for piece in range(pieces):
            for side in range(2):
                piece_bodies[piece, side] = body_of[piece_nodes[piece, side]]
                put_at(piece_ends[piece], 3 * side, vector_at(at[piece_nodes[piece, side]], 0))
        for body in range(len(first_nodes)):
            put_at(origins[body], 0, vector_at(at[first_nodes[body]], 0))
            for i in range(6):
                on_bodies[body, i] = 0.0
        for index, node in enumerate(loads[0]):
            total, load = on_bodies[body_of[node]], loads[1][design, index]
            lever = subtract(vector_at(at[node], 0), vector_at(origins[body_of[node]], 0))
            put_at(total, 0, add(vector_at(total, 0), vector_at(load, 0)))
            put_at(
                total,
                3,
                add(add(vector_at(total, 3), vector_at(load, 3)), cross(lever, vector_at(load, 0))),
            )
        for index in range(held):
            node, motion = restraints[0][index, 0], restraints[0][index, 1]
            along = (1.0 * (motion == 0), 1.0 * (motion == 1), 1.0 * (motion == 2))
            about = (1.0 * (motion == 3), 1.0 * (motion == 4), 1.0 * (motion == 5))
            lever = subtract(vector_at(at[node], 0), vector_at(origins[body_of[node]], 0))
            held_bodies[index] = body_of[node]
            put_at(rows[index], 0, along)
            put_at(rows[index], 3, add(about, cross(lever, along)))
            rows[index, VALUE], rows[index, COMPLIANCE] = (
                restraints[1][design, index, 0],
                restraints[1][design, index, 1],
            )
        places, values, right, scales = assemble(
            flexibilities,
            totals,
            piece_bodies,
            piece_ends,
            origins,
            on_bodies,
            held_bodies,
            rows,
            size,
        )
        solution = solutions[design]
        for i in range(count):
            solution[i] = correction[i] = right[i]
            for j in range(count):
                matrix[i, j] = 0.0
        for entry in range(len(values)):
            matrix[places[0, entry], places[1, entry]] += values[entry]
        factor(matrix, pivots)
        substitute(matrix, pivots, solution)
        for entry in range(len(values)):
            correction[places[0, entry]] -= values[entry] * solution[places[1, entry]]
        substitute(matrix, pivots, correction)
        sound = 1.0 if _least_pivot(matrix) > LEAST_PIVOT else math.nan
        for i in range(count):
            solution[i] = (solution[i] + correction[i]) * scales[i] * sound
    return solutions, measures


@kernel
def peak_stresses(
    rods: Rods,
    curves: Array,
    layout: Indices,
    cuts: Array,
    laws: tuple[Array, Array],
    wrenches: Array,
    least_steps: int,
    tolerance: float,
) -> Array:
    """(designs, rods). Here a law is a stress series, and its shape ends with its points."""
    peaks, positions = np.zeros((len(rods), len(layout))), np.zeros((len(cuts), 3))
    no_law, none = np.zeros((1, 1, 1, 12)), np.zeros(0, np.int64)
    for design in range(len(rods)):
        for index in range(len(layout)):
            rod, row = rods[design, index : index + 1], layout[index]
            curve = curves[design if len(curves) > 1 else 0, row[FIRST_SEGMENT] : row[LAST_SEGMENT]]
            panels, starts = (
                _prepare(rod, curve, row, cuts, tolerance, positions),
                np.zeros((row[PIECES], 12)),
            )
            for piece in range(row[PIECES]):
                for i in range(6):
                    starts[piece, i] = wrenches[design, 6 * (row[FIRST_PIECE] + piece) + i]
            own = cuts[row[FIRST_NODE] : row[FIRST_NODE] + row[PIECES] + 1]
            wanted, steps = (
                f.wanted_steps(rod, panels, own, least_steps),
                np.zeros(len(panels), np.int64),
            )
            for i in range(len(panels)):
                steps[i] = max(math.ceil(wanted[i] - 1e-6), 1)
            axes = laws[0][design if len(laws[0]) > 1 else 0, index]
            stations = f.march(rod, curve, panels, axes, no_law, steps, starts, False)
            shape = (
                row[LAW_SHAPE],
                row[LAW_SHAPE + 1],
                row[LAW_SHAPE + 2],
                4,
                9,
                row[LAW_SHAPE + 3],
            )
            series = laws[1][
                row[LAW] : row[LAW] + shape[0] * shape[1] * shape[2] * 36 * shape[5]
            ].reshape(shape)
            found = section_stress(rod, stations, axes, series, none)[0]
            peaks[design, index] = f.highest(found, VON_MISES, stations)[0]
    return peaks
