"""A state carried on to a mesh in which some elements are halved.

Element i of the coarser mesh becomes those from `firsts[i]` up to `firsts[i + 1]`. `elements`,
`links`, `nodes` and `poses` are as in `elements.place`.
"""

import math

import numpy as np

from rodfem.kernels.contact import contacts as t
from rodfem.kernels.contact import elements as e
from rodfem.kernels.jit import Array, Indices, kernel
from rodfem.kernels.vectors import add, cross, dot, put_at, scale, subtract, vector_at

MOST_ROTATION, MOST_FORCE = 0.12, 0.1  # that an element may take; the second over EI / h²
# Where a sample's force goes among the samples of the element's two halves.
_SPLIT = np.zeros((e.SAMPLES, 2 * e.SAMPLES))
_SPLIT[[0, 0, 4, 4, 1, 3], [0, 1, 8, 9, 2, 7]] = 0.5
_SPLIT[[1, 1, 2, 2, 2, 2, 3, 3], [1, 3, 3, 4, 5, 6, 6, 8]] = 0.25


@kernel
def strained_halves(
    strains: Array, wrenches: Array, compliances: Array, lengths: Array
) -> tuple[bool, Indices]:
    """Whether an element is bent or loaded too far for its length; and (wires,) 2 for each that
    nearly is, or else 1. `strains` and `wrenches` are (wires, 6), and the others (wires,)."""
    parts, most = np.zeros(len(strains), np.int64), 0.0
    for i in range(len(parts)):
        angle, force = vector_at(strains[i], 3), vector_at(wrenches[i], 0)
        loading = math.sqrt(dot(force, force)) * compliances[i] * lengths[i] / (4.0 * MOST_FORCE)
        square = max(dot(angle, angle) / MOST_ROTATION**2, loading)
        parts[i], most = 1 + (square > 0.36), max(most, square)
    return most >= 1.0, parts


@kernel
def split_state(
    firsts: Indices, bodies: int, old: Array, old_links: Indices, new: Array, links: Indices,
    poses: Array, rotations: Array, nodes: Array, spins: Array, wrenches: Array,
) -> tuple[Array, Array, Array]:  # fmt: skip
    """The `nodes`, their `spins` (nodes, 3) and the `wrenches` (wires, 6), from the `old` elements
    on to the `new`. The first nodes of both are so many `bodies`. `rotations` are from
    `sample_rotations`."""
    wires = len(wrenches)
    count = len(nodes) + firsts[wires] - wires
    states, turns, out = np.zeros((count, 7)), np.zeros((count, 3)), np.zeros((firsts[wires], 6))
    for index in range(bodies + wires):
        source = index if index < bodies else old_links[index - bodies, 0]
        target = index if index < bodies else links[firsts[index - bodies], 0]
        for i in range(7):
            states[target, i] = nodes[source, i]
        put_at(turns[target], 0, vector_at(spins[source], 0))
    for index in range(wires):
        middle, force = vector_at(old[index], e.MIDDLE), vector_at(wrenches[index], 0)
        for part in range(firsts[index], firsts[index + 1]):
            arm = subtract(middle, vector_at(new[part], e.MIDDLE))
            put_at(out[part], 0, force)
            put_at(out[part], 3, add(vector_at(wrenches[index], 3), cross(arm, force)))
            if part > firsts[index]:
                node, origin = links[part, 0], subtract(middle, arm)
                origin = subtract(origin, vector_at(new[part], e.ARMS))
                put_at(states[node], 0, subtract(vector_at(poses[index], e.CURVE), origin))
                for i in range(4):
                    states[node, 3 + i] = rotations[index, e.SAMPLES // 2, i]
                a, b = spins[old_links[index, 0]], spins[old_links[index, 1]]
                put_at(turns[node], 0, scale(add(vector_at(a, 0), vector_at(b, 0)), 0.5))
    return states, turns, out


@kernel
def split_contacts(firsts: Indices, contacts: Array, forces: Array) -> tuple[Array, Array]:
    """The `contacts` (contacts, CONTACT_WIDTH) and their `forces` (contacts,) on the finer mesh.
    Only their keys and forces are kept up, as a first guess."""
    out, shares, count = np.zeros((4 * len(forces), t.CONTACT_WIDTH)), np.zeros(4 * len(forces)), 0
    for index in range(len(forces)):
        contact = contacts[index]
        slave, master, slot = int(contact[t.SLAVE]), int(contact[t.MASTER]), int(contact[t.SLOT])
        sample, is_halved = slot // t.SLOTS_A_SAMPLE, firsts[slave + 1] - firsts[slave] > 1
        is_split = is_halved and sample < e.SAMPLES
        for place in range(2 * e.SAMPLES if is_split else 1):
            share, row = _SPLIT[sample, place] if is_split else 1.0, out[min(count, len(out) - 1)]
            if share:
                is_onward = place >= e.SAMPLES if is_split else contact[t.ALONG] > 0.0
                row[t.SLAVE] = firsts[slave + 1] - 1 if is_onward else firsts[slave]
                is_onward = contact[t.MASTER_ALONG] > 0.0
                row[t.MASTER] = firsts[master + 1] - 1 if is_onward else firsts[master]
                row[t.SLOT] = slot + is_split * (place % e.SAMPLES - sample) * t.SLOTS_A_SAMPLE
                shares[count], count = share * forces[index], count + 1
    return out[:count], shares[:count]
