"""What the sections carry: by equilibrium from each element's start, past the contacts on it."""

import numpy as np

from rodfem.kernels.blocks import add_six, blend, rows_of
from rodfem.kernels.contact import contacts as t
from rodfem.kernels.contact import elements as e
from rodfem.kernels.contact.surfaces import is_tip
from rodfem.kernels.jit import Array, Indices, helper, kernel
from rodfem.kernels.lanes import put_six, six_at
from rodfem.kernels.shooting import DISPLACEMENT, FORCE, MOMENT, ROTATION, STATE
from rodfem.kernels.vectors import Vector, add, add_scaled, cross, put_at, subtract, vector_at

SPACING = 2 / (e.SAMPLES - 1)
# Columns after those of a state: the contact force per length, and the sum of all small turns.
PRESSURE, SPINS = STATE, STATE + 1


@helper
def passed(along: float, sample: int) -> float:
    """The share of a force at `along` that lies before that sample. It counts as spread over the
    spacing of the samples."""
    if sample == 0 or sample == e.SAMPLES - 1:
        return 1.0 * (sample > 0)
    return min(max((e.PLACES[sample] - along) / SPACING + 0.5, 0.0), 1.0)


@helper
def _take(row: Array, share: float, force: Vector, moment: Vector) -> None:
    put_at(row, FORCE, add_scaled(vector_at(row, FORCE), -share, force))
    put_at(row, MOMENT, add_scaled(vector_at(row, MOMENT), -share, moment))


@kernel
def section_states(
    elements: Array, poses: Array, rotations: Array, lengths: Array, wrenches: Array,
    contacts: Array, rows: Array, forces: Array, is_moving: bool, links: Indices, spins: Array,
    surfaces: Array,
) -> Array:  # fmt: skip
    """(wires, SAMPLES, STATE + 4): each sample's state as in shooting.py, its PRESSURE and SPINS.

    `elements` and `poses` are as in `elements.place`, and `rotations` from `sample_rotations`. The
    wires have `lengths` (wires,) and `wrenches` (wires, 6). `contacts`, `rows` and `forces` are as
    in `gap_rates`. If it `is_moving`, the contacts act on the nodes, where the masses that balance
    them are. `links` (elements, 2) are each one's nodes, which have `spins` (nodes, 3). `surfaces`
    is (elements, SURFACE_WIDTH).
    """
    out = np.zeros((len(wrenches), e.SAMPLES, STATE + 4))
    for index in range(2 * len(contacts)):
        contact, side, size = contacts[index >> 1], index & 1, forces[index >> 1]
        number, along = int(contact[t.SLAVE + side]), contact[t.ALONG + side]
        arm = subtract(vector_at(contact, t.POINT + 3 * side), vector_at(poses[number], e.NODES))
        normal, signed = vector_at(contact, t.NORMAL), size * (1.0 - 2.0 * side)
        moment = add(vector_at(contact, t.TILT), cross(arm, normal))
        is_on_tip = is_tip(surfaces[number], along)  # then even the last section carries it
        for sample in range(e.SAMPLES if number < len(out) else 0):
            row, apart = out[number, sample], abs(min(max(along, -1.0), 1.0) - e.PLACES[sample])
            length = lengths[number] * SPACING * (0.5 if 0 < sample < e.SAMPLES - 1 else 0.25)
            row[PRESSURE] += size * max(1.0 - apart / SPACING, 0.0) / length
            if not is_moving:
                add_six(row, FORCE, size * six_at(rows[index >> 1], 12 * side))
                share = 1.0 * (along < 0.0) if is_on_tip else passed(along, sample)
                _take(row, signed * share, normal, moment)
    for number in range(len(out)):
        element, pose = elements[number], poses[number]
        taken = blend(wrenches[number], 0, rows_of(pose, e.STRAIN_RATES, 12))
        first, second = vector_at(spins[links[number, 0]], 0), vector_at(spins[links[number, 1]], 0)
        for sample in range(e.SAMPLES):
            row, place = out[number, sample], e.curve_at(pose, e.PLACES[sample], 0)
            put_six(row, FORCE, six_at(row, FORCE) - taken)
            arm = subtract(place, vector_at(pose, e.NODES))
            _take(row, 1.0, e.ZERO, cross(arm, vector_at(row, FORCE)))
            unloaded = add(vector_at(element, e.MIDDLE), vector_at(element, e.SHAPE + 9 * sample))
            put_at(row, DISPLACEMENT, subtract(place, unloaded))
            for i in range(4):
                row[ROTATION + i] = rotations[number, sample, i]
            share = 0.5 + 0.5 * e.PLACES[sample]
            put_at(row, SPINS, add_scaled(first, share, subtract(second, first)))
    return out


@kernel
def at_stations(table: Array, samples: Indices) -> Array:
    """(stations, columns): the means of the rows of `table` (samples, columns) in the pairs of
    `samples` (2, stations)."""
    out = np.empty((samples.shape[1], table.shape[1]))
    for station in range(len(out)):
        row, first, second = out[station], table[samples[0, station]], table[samples[1, station]]
        for column in range(len(row)):
            row[column] = 0.5 * (first[column] + second[column])
    return out
