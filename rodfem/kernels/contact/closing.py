"""Which contacts are closed: the sums and guesses of the complementarity problem.

All arrays are (contacts,) but where it says otherwise. `left` are the gaps after a step.
"""

import numpy as np

from rodfem.kernels.blocks import add_six
from rodfem.kernels.jit import Array, Indices, kernel
from rodfem.kernels.lanes import put_six, six_at, total


@kernel
def pressed(nodes: Indices, rows: Array, springs: Array, gaps: Array, loads: Array) -> Array:
    """The `loads` (nodes, 6) with those of the `springs` across their `gaps`. `nodes` and `rows`
    are as in `sparse.with_springs`."""
    out = np.empty(loads.shape)
    for node in range(len(out)):
        put_six(out[node], 0, six_at(loads[node], 0))
    for i in range(len(springs)):
        for a in range(4 if springs[i] != 0.0 else 0):
            add_six(out[nodes[i, a]], 0, -springs[i] * gaps[i] * six_at(rows[i], 6 * a))
    return out


@kernel
def opened(
    nodes: Indices, rows: Array, springs: Array, gaps: Array, motion: Array
) -> tuple[Array, Array]:
    """How far the `motion` (nodes, 6) opens each, and the force that is then in its spring."""
    openings, forces = np.empty(len(gaps)), np.empty(len(gaps))
    for i in range(len(gaps)):
        opening = six_at(rows[i], 0) * six_at(motion[nodes[i, 0]], 0)
        for a in range(1, 4):
            opening = opening + six_at(rows[i], 6 * a) * six_at(motion[nodes[i, a]], 0)
        openings[i] = total(opening)
        forces[i] = -springs[i] * (gaps[i] + openings[i])
    return openings, forces


@kernel
def misfit(
    gaps: Array, openings: Array, forces: Array, compliances: Array
) -> tuple[Array, Array, float, float, float, float]:
    """The gaps that are left, and the forces that are real. Then the deepest overlap; the sum of
    those forces, and of the others; and the sum of each force times its gap."""
    left, kept = np.empty(len(gaps)), np.empty(len(gaps))
    deepest, real, false, slack = 0.0, 0.0, 0.0, 0.0
    for i in range(len(gaps)):
        flattening = forces[i] * compliances[i]
        left[i] = gaps[i] + openings[i] + flattening
        kept[i] = forces[i] if flattening > max(left[i], 0.0) else 0.0
        deepest, slack = max(deepest, -left[i]), slack + abs(forces[i] * left[i])
        real, false = real + kept[i], false + abs(forces[i] - kept[i])
    return left, kept, deepest, real, false, slack


@kernel
def next_guess(
    nodes: Indices, count: int, left: Array, forces: Array, compliances: Array, harmless: float,
    share: float,
) -> tuple[Array, int]:  # fmt: skip
    """The rates of the contacts, with those opened that pull and those shut that overlap by that
    `share` of the deepest; and how many were wrong. The deepest is sought at its slave's `nodes`,
    out of `count`, so that a long coil needs no more guesses than a short one."""
    out, deep, wrong = np.zeros(len(left)), np.zeros(count), 0
    for i in range(len(out)):
        for a in range(2):
            deep[nodes[i, a]] = max(deep[nodes[i, a]], -share * left[i])
    for i in range(len(out)):
        wrong += forces[i] < 0.0 or (left[i] < 0.0 and forces[i] == 0.0)
        if forces[i] > 0.0 or -left[i] > max(deep[nodes[i, 0]], deep[nodes[i, 1]], harmless):
            out[i] = 1.0 / compliances[i]
    return out, wrong


@kernel
def toward(near: Indices, inside: Array, forces: Array, left: Array, aims: Array) -> float:
    """The share of the way to these `forces` and gaps that keeps all of `inside` (2, near)
    positive: the forces and gaps of the contacts `near` (near,). Writes the gaps at which
    Mehrotra's corrector `aims`."""
    steepest, product, reached = 1.0, 0.0, 0.0
    for k in range(len(near)):
        steepest = max(
            steepest, 1.0 - min(forces[near[k]] / inside[0, k], left[near[k]] / inside[1, k])
        )
    for k in range(len(near)):
        more, wider = forces[near[k]] - inside[0, k], left[near[k]] - inside[1, k]
        product += inside[0, k] * inside[1, k]
        reached += (inside[0, k] + more / steepest) * (inside[1, k] + wider / steepest)
    centre = reached * (reached / product) * (reached / product) / len(near)
    for k in range(len(near)):
        more, wider = forces[near[k]] - inside[0, k], left[near[k]] - inside[1, k]
        aims[near[k]] = inside[1, k] + (centre - more * wider) / inside[0, k]
    return 1.0 / steepest
