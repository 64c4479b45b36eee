"""How the gap of each contact changes with the motion of its four nodes."""

import numpy as np

from rodfem.kernels.blocks import add_six, blend, invert, rows_of
from rodfem.kernels.contact import contacts as t
from rodfem.kernels.contact import elements as e
from rodfem.kernels.jit import Array, Indices, helper, inlined, kernel
from rodfem.kernels.lanes import put_six, six_at
from rodfem.kernels.sparse import Pattern, block_at
from rodfem.kernels.vectors import Vector, cross, dot, scale, subtract, vector_at

_ROUND = 1e-8  # a flatness, over the wire's radius, that steadies nothing


@kernel
def indexed(
    contacts: Array, links: Indices, wires: int, known: Array, known_forces: Array
) -> tuple[Indices, Array, Array, Array]:
    """For each of the `contacts` (contacts, CONTACT_WIDTH): its four nodes, its gap, its
    compliance, and the force that it had among those `known`, though it may have changed master.

    `links` (elements, 2) are the nodes of the `wires` and then of the obstacles.
    """
    nodes, table = np.empty((len(contacts), 4), np.int64), np.zeros((3, len(contacts)))
    latest, before = np.zeros(len(links), np.int64), np.zeros(len(known) + 1, np.int64)
    for index in range(len(known)):  # a list for each slave, counted from 1
        slave = int(known[index, t.SLAVE])
        before[index + 1], latest[slave] = latest[slave], index + 1
    for index in range(len(contacts)):
        contact, same, beside = contacts[index], 0.0, 0.0
        for node in range(4):
            nodes[index, node] = links[int(contact[t.SLAVE + (node >> 1)]), node & 1]
        other = latest[int(contact[t.SLAVE])]
        while other:
            slot, master = known[other - 1, t.SLOT], known[other - 1, t.MASTER]
            if slot == contact[t.SLOT] and master == contact[t.MASTER]:
                same += known_forces[other - 1]
            elif slot == contact[t.SLOT] and abs(master - contact[t.MASTER]) == 1.0:
                beside = known_forces[other - 1] * (max(master, contact[t.MASTER]) < wires)
            other = before[other]
        table[0, index], table[1, index] = contact[t.GAP], contact[t.COMPLIANCE]
        table[2, index] = same or beside
    return nodes, table[0], table[1], table[2]


@inlined
def _fill_side(
    elements: Array, poses: Array, contact: Array, side: int, force: Vector, moment: Vector,
    row: Array, on_strain: Array,
) -> None:  # fmt: skip
    """Half of `row`, for a wrench on the slave (side 0), or its opposite on the master."""
    number, sign = int(contact[t.SLAVE + side]), 1.0 - 2.0 * side
    e.fill_row(
        elements[number], poses[number], contact[t.ALONG + side],
        vector_at(contact, t.POINT + 3 * side), scale(force, sign), scale(moment, sign),
        row[12 * side :], on_strain,
    )  # fmt: skip


@kernel
def gap_rates(
    elements: Array, poses: Array, contacts: Array, forces: Array, on_strains: Array
) -> Array:
    """(contacts, 24): the rate of each gap with the motion of the slave's nodes, then the master's.

    `elements` and `poses` are as in `elements.place`, and `contacts` is (contacts, CONTACT_WIDTH).
    Adds to `on_strains` (elements, 6), in place, what the contacts' `forces` (contacts,) do there.
    """
    rows, on_strain = np.empty((len(contacts), 24)), np.zeros(6)
    for index in range(len(contacts)):
        contact = contacts[index]
        normal, tilt = vector_at(contact, t.NORMAL), vector_at(contact, t.TILT)
        for side in range(2):
            _fill_side(elements, poses, contact, side, normal, tilt, rows[index], on_strain)
            if forces[index] != 0.0:
                its = on_strains[int(contact[t.SLAVE + side])]
                add_six(its, 0, forces[index] * six_at(on_strain, 0))
    return rows


@helper
def _fill_coupling(
    elements: Array, poses: Array, contact: Array, rows: Array, inner: Array, on_strain: Array
) -> None:
    """The gap is stationary in the two tilts of its normal and in each slide of its points. Fill
    its second derivatives in those: `inner` among themselves, and `rows` with the nodes' motion.

    `inner` is (6, 6) and `rows` (6, 24), of which five rows count. `on_strain` (6,) is overwritten.
    """
    normal, first = vector_at(contact, t.NORMAL), vector_at(contact, t.SLIDES)
    for i in range(6):
        for j in range(6):
            inner[i, j] = 1.0 * (i == j)
        for j in range(24):
            rows[i, j] = 0.0
    for i in range(2):
        across = cross(normal, first) if i else first
        inner[i, i] = -contact[t.DISTANCE]
        for side in range(2):
            _fill_side(elements, poses, contact, side, across, e.ZERO, rows[i], on_strain)
        for slide in range(3):
            at = t.SLIDES + t.SLIDE_WIDTH * slide
            inner[i, 2 + slide] = contact[at + 4] * dot(across, vector_at(contact, at))
            inner[2 + slide, i] = inner[i, 2 + slide]
    for slide in range(3):
        at = t.SLIDES + t.SLIDE_WIDTH * slide
        if contact[at + 4] != 0.0:
            inner[2 + slide, 2 + slide] = contact[at + 4] * contact[at + 3]
            moment, side = cross(vector_at(contact, at), normal), int(contact[at + 4] < 0.0)
            _fill_side(elements, poses, contact, side, e.ZERO, moment, rows[2 + slide], on_strain)


@inlined
def _add_steadying(block: Array, normal: Vector, rate: float) -> None:
    for i in range(3):
        for j in range(3):
            block[21 + 6 * i + j] += rate * ((i == j) - normal[i] * normal[j])


@kernel
def add_contacts(
    pattern: Pattern, blocks: Array, elements: Array, poses: Array, contacts: Array,
    nodes: Indices, forces: Array,
) -> None:  # fmt: skip
    """The stiffness that their `forces` give as they turn and slide: it is what lets one round wire
    roll off another.

    It is added to `blocks` (blocks, 36), in place. `nodes` (contacts, 4) are the slave's, then the
    master's. The other arrays are as in `gap_rates`.
    """
    rows, work, shares = np.zeros((6, 24)), np.zeros(36), np.zeros(4)
    inner, inverse = np.zeros((6, 6)), np.zeros((6, 6))
    for index in range(len(contacts)):
        contact, force = contacts[index], forces[index]
        if force == 0.0:
            continue
        _fill_coupling(elements, poses, contact, rows, inner, work)
        invert(inner, inverse)
        for a in range(4):
            shares[a] = 0.5 + (a % 2 - 0.5) * contact[t.ALONG + a // 2]
        if elements[int(contact[t.MASTER]), e.STIFFNESS] == 0.0:  # an obstacle
            shares[2], shares[3] = 1.0, 0.0
        normal = vector_at(contact, t.NORMAL)
        is_flat = abs(contact[t.FLATNESS]) > _ROUND * contact[t.DISTANCE]
        for a in range(4):
            if shares[a] == 0.0:  # that node does not move the point
                continue
            side, rank = a // 2, pattern.ranks[nodes[index, a]]
            for i in range(6):
                put_six(work, 6 * i, force * blend(inverse[i], 0, rows_of(rows[0], 6 * a, 24)))
            right = rows_of(work, 0, 6)
            for b in range(4):
                if shares[b] == 0.0 or rank < pattern.ranks[nodes[index, b]]:
                    continue
                block = blocks[block_at(pattern, rank, pattern.ranks[nodes[index, b]])]
                for i in range(6):
                    add_six(block, 6 * i, blend(rows[:, 6 * b + i], 0, right))
                if is_flat:
                    steadying = force * contact[t.FLATNESS] * shares[a] * shares[b]
                    _add_steadying(block, normal, steadying if b // 2 == side else -steadying)
            node = vector_at(poses[int(contact[t.SLAVE + side])], 3 * (a % 2))
            arm = subtract(vector_at(contact, t.POINT + 3 * side), node)
            pull = scale(normal, force * shares[a] * (2.0 * side - 1.0))
            e.add_lean(blocks[pattern.firsts[rank]], 21, 6, arm, pull)
