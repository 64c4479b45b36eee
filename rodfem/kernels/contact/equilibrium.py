"""What each of Newton's iterations does with the elements, the holds and the nodes.

`links` (elements, 2) and `poses` (elements, POSE_WIDTH) are as in `elements.place`. The first
`wires` elements are wire.
"""

import numpy as np

from rodfem.kernels import junctions as j
from rodfem.kernels.blocks import add_six, blend, rows_of
from rodfem.kernels.contact import contacts as t
from rodfem.kernels.contact import elements as e
from rodfem.kernels.jit import Array, Indices, kernel
from rodfem.kernels.lanes import put_six, six_at, total
from rodfem.kernels.shooting import change_pose
from rodfem.kernels.sparse import Pattern, add_forces, add_matrix, stretches
from rodfem.kernels.vectors import add, cross, put_at, subtract, vector_at

FIRM = 1e5  # a support's spring, over an element's. Its stretch is taken out in each iteration.


@kernel
def largest(table: Array, first: int) -> float:
    """The greatest size in three columns of `table` (rows, columns); infinite if one is NaN."""
    most, whole = 0.0, 0.0
    for row in range(len(table)):
        for column in range(first, first + 3):
            size = abs(table[row, column])
            most, whole = size if size > most else most, whole + size
    return most if whole < np.inf else np.inf


@kernel
def largest_change(before: Array, after: Array) -> float:
    """In the first three columns of these tables (rows, columns)."""
    most = 0.0
    for row in range(len(before)):
        x, y, z = subtract(vector_at(after[row], 0), vector_at(before[row], 0))
        most = max(most, max(abs(x), abs(y), abs(z)))
    return most


@kernel
def strayed(nodes: Array, starts: Array, weights: Array) -> float:
    """How far the first `nodes` (nodes, 7) are from their `starts`, with these `weights`; both are
    (bodies, 7)."""
    square = 0.0
    for body in range(len(starts)):
        for i in range(7):
            change = weights[body, i] * (nodes[body, i] - starts[body, i])
            square += change * change
    return np.sqrt(square)


@kernel
def strained(links: Indices, poses: Array, motion: Array, strains: Array) -> Array:
    """A copy of the `strains` (wires, 6), after a small `motion` (nodes, 6)."""
    out = np.empty(strains.shape)
    for index in range(len(out)):
        first, second = six_at(motion[links[index, 0]], 0), six_at(motion[links[index, 1]], 0)
        for i in range(6):
            pose, at = poses[index], e.STRAIN_RATES + 12 * i
            gain = total(six_at(pose, at) * first + six_at(pose, at + 6) * second)
            out[index, i] = strains[index, i] + gain
    return out


@kernel
def wrenches_of(stiffness: Array, strains: Array) -> Array:
    """(wires, 6), from the symmetric `stiffness` (wires, 6, 6) and the `strains` (wires, 6)."""
    out = np.empty(strains.shape)
    for index in range(len(out)):
        put_six(out[index], 0, blend(strains[index], 0, rows_of(stiffness[index, 0], 0, 6)))
    return out


@kernel
def take_wrenches(links: Indices, poses: Array, wrenches: Array, loads: Array) -> None:
    """Take from the `loads` (nodes, 6), in place, what the `wrenches` (wires, 6) hold up."""
    for index in range(len(wrenches)):
        for side in range(2):
            rates = rows_of(poses[index], e.STRAIN_RATES + 6 * side, 12)
            add_six(loads[links[index, side]], 0, -1.0 * blend(wrenches[index], 0, rates))


@kernel
def carried(
    links: Indices, poses: Array, stiffness: Array, strains: Array, tied: Indices, rows: Array,
    hold_rates: Array, gaps: Array, weights: tuple[float, float], motion: Array,
) -> tuple[Array, Array, Array]:  # fmt: skip
    """The strains, the wrenches and the holds' reactions, after a small `motion` (nodes, 6).

    Each hold has two nodes in `tied` (holds, 2), a stiffness in `hold_rates` (holds,), its stretch
    with their motion in `rows` (holds, 12), and two `gaps` (holds, 2), which have these `weights`.
    """
    after, reactions = strained(links, poses, motion, strains), stretches(tied, rows, motion)
    for i in range(len(tied)):
        gap = weights[0] * gaps[i, 0] + weights[1] * gaps[i, 1]
        reactions[i] = -hold_rates[i] * (gap + reactions[i])
    return after, wrenches_of(stiffness, after), reactions


@kernel
def add_imbalance(
    links: Indices, poses: Array, stiffness: Array, strains: Array, tied: Indices, rows: Array,
    hold_rates: Array, gaps: Array, weights: tuple[float, float], on_bodies: Array, loads: Array,
) -> None:  # fmt: skip
    """Add to the `loads` (nodes, 6), in place, those of the elements and the holds before any
    motion, as in `carried`; and the two `on_bodies` (bodies, 2, 6), with those `weights`."""
    for body in range(len(on_bodies)):
        both = six_at(on_bodies[body, 0], 0), six_at(on_bodies[body, 1], 0)
        add_six(loads[body], 0, weights[0] * both[0] + weights[1] * both[1])
    pulls = np.empty(len(tied))
    for i in range(len(tied)):
        pulls[i] = -hold_rates[i] * (weights[0] * gaps[i, 0] + weights[1] * gaps[i, 1])
    add_forces(tied, rows, pulls, loads)
    take_wrenches(links, poses, wrenches_of(stiffness, strains), loads)


@kernel
def holding(
    holds: Array, rows: Array, gaps: Array, reactions: Array, stiffest: Array
) -> tuple[Array, Array]:
    """The `holds` of junctions.py as springs: their `rows` and `hold_rates`, as `carried` has them.

    These `rows` (holds, 3, 6) and `gaps` (holds, 2) are from `junctions.balance`. The stretch under
    the `reactions` is taken out of the gaps, in place. `stiffest` (2,) are the elements' rates.
    """
    out, rates = np.empty((len(holds), 12)), np.empty(len(holds))
    for i in range(len(holds)):
        slack = 1.0 / FIRM / stiffest[int(holds[i, j.IS_ROTARY])]
        rates[i] = 1.0 / (holds[i, j.COMPLIANCE] + slack)
        gaps[i, 0] -= slack * reactions[i]
        if holds[i, j.IS_ROTARY]:  # a spring's whole turns show only in its moment
            missed = gaps[i, 0] + holds[i, j.COMPLIANCE] * reactions[i]
            gaps[i, 0] -= 4.0 * np.pi * np.rint(missed / (4.0 * np.pi))
        for side in range(2):
            put_six(out[i], 6 * side, six_at(rows[i, side], 0))
    return out, rates


@kernel
def gathered(contacts: Array, springs: Array, first: Array, second: Array) -> tuple[Array, Array]:
    """Those of the `contacts` (contacts, CONTACT_WIDTH) whose `springs` are not 0; and (2, those)
    their values in `first` and `second`. These three are (contacts,)."""
    count = 0
    for index in range(len(springs)):
        count += springs[index] != 0.0
    out, values, count = np.empty((count, t.CONTACT_WIDTH)), np.empty((2, count)), 0
    for index in range(len(springs)):
        if springs[index] != 0.0:
            values[0, count], values[1, count] = first[index], second[index]
            for column in range(t.CONTACT_WIDTH):
                out[count, column] = contacts[index, column]
            count += 1
    return out, values


@kernel
def stepped(
    nodes: Array, spins: Array, motion: Array, contacts: Array, forces: Array, strains: Array,
    new_strains: Array, wrenches: Array, new_wrenches: Array,
) -> tuple[Array, Array, Array, Array, tuple[float, ...]]:  # fmt: skip
    """The `nodes` (nodes, 7) and `spins` (nodes, 3) after the `motion` (nodes, 6), and those of the
    `contacts` and their `forces` that are closed. The strains and wrenches are (wires, 6).

    Last come: the work of the change in the wrenches, the strain energy, the sum of the forces, and
    the largest shift and spin.
    """
    moved, spun = np.empty(nodes.shape), np.empty(spins.shape)
    for node in range(len(nodes)):
        change_pose(nodes[node], motion[node], moved[node])
        put_at(spun[node], 0, add(vector_at(spins[node], 0), vector_at(motion[node], 3)))
    closed, pressing = gathered(contacts, forces, forces, forces)
    work, energy, force = 0.0, 0.0, 0.0
    for index in range(len(closed)):
        force += pressing[0, index]
    for index in range(len(strains)):
        strain, wrench = six_at(new_strains[index], 0), six_at(new_wrenches[index], 0)
        work += total((wrench - six_at(wrenches[index], 0)) * (strain - six_at(strains[index], 0)))
        energy += 0.5 * total(wrench * strain)
    sizes = abs(work), energy, force, largest(moved, 0), largest(spun, 0)
    return moved, spun, closed, pressing[0], sizes


@kernel
def deepest(contacts: Array, forces: Array, thicknesses: Array) -> float:
    """The most that the `forces` flatten one of the `contacts`, over its slave's thickness."""
    most = 0.0
    for i in range(len(forces)):
        depth = forces[i] * contacts[i, t.COMPLIANCE]
        most = max(most, depth / thicknesses[int(contacts[i, t.SLAVE])])
    return most


@kernel
def add_holds(
    pattern: Pattern, blocks: Array, stiffness: Array, tied: Indices, rows: Array, held: Array,
    hold_rates: Array,
) -> None:  # fmt: skip
    """Add to `blocks` (blocks, 36), in place: the holds' springs, and the symmetric part of the
    bodies' `stiffness` (bodies, 6, 6) and of the holds', `held` (holds, 2, 2, 6, 6).

    Those and `rows` (holds, 3, 6) are from `junctions.balance`. Each hold has two nodes in `tied`
    (holds, 2) and a stiffness in `hold_rates` (holds,).
    """
    for body in range(len(stiffness)):
        block = blocks[pattern.firsts[pattern.ranks[body]]]
        for at in range(36):
            block[at] += 0.5 * (stiffness[body, at // 6, at % 6] + stiffness[body, at % 6, at // 6])
    matrix = np.empty((12, 12))
    for index in range(len(tied)):
        for a in range(12):
            for b in range(12):
                turning = held[index, a // 6, b // 6, a % 6, b % 6]
                turning += held[index, b // 6, a // 6, b % 6, a % 6]
                spring = hold_rates[index] * rows[index, a // 6, a % 6] * rows[index, b // 6, b % 6]
                matrix[a, b] = spring + 0.5 * turning
        add_matrix(pattern, blocks, tied[index], matrix)


@kernel
def centred(
    motion: Array, nodes: Array, spins: Array, so_far: float, shares: Array, arms: Array,
    projector: Array,
) -> Array:  # fmt: skip
    """The `motion` (nodes, 6), less a rigid drift of the nodes that have `shares` (nodes,) in the
    mean. The `projector` (6, 6) gives that drift from their mean motion, to which is added `so_far`
    times that of the `nodes` (nodes, 7) and `spins` (nodes, 3). `arms` (nodes, 3) run from its
    centre to the unloaded nodes."""
    out, mean, drift = np.empty(motion.shape), np.zeros(6), np.zeros(6)
    for node in range(len(out)):
        for i in range(3):
            mean[i] += shares[node] * (motion[node, i] + so_far * nodes[node, i])
            mean[3 + i] += shares[node] * (motion[node, 3 + i] + so_far * spins[node, i])
    put_six(drift, 0, blend(mean, 0, rows_of(projector[0], 0, 6)))
    for node in range(len(out)):
        put_six(
            out[node], 0, six_at(motion[node], 0) - (shares[node] > 0.0) * 1.0 * six_at(drift, 0)
        )
        if shares[node] > 0.0:
            arm = add(vector_at(arms[node], 0), vector_at(nodes[node], 0))
            put_at(out[node], 0, subtract(vector_at(out[node], 0), cross(vector_at(drift, 3), arm)))
    return out
