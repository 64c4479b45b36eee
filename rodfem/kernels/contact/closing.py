"""Which contacts are closed: the sums and guesses of the complementarity problem.

All arrays are (contacts,) but where it says otherwise. `left` are the gaps after a step.
"""

import numpy as np

from rodfem.kernels.jit import Array, Indices, kernel


@kernel
def misfit(forces: Array, left: Array, compliances: Array) -> tuple[float, float, float, float]:
    """The deepest overlap; the sum of the forces that are real, and of the others; and the sum of
    each force times its gap."""
    deepest, real, false, slack = 0.0, 0.0, 0.0, 0.0
    for i in range(len(forces)):
        is_real = forces[i] > 0.0 and forces[i] * compliances[i] > left[i]
        deepest, slack = max(deepest, -left[i]), slack + abs(forces[i] * left[i])
        real, false = real + is_real * forces[i], false + (not is_real) * abs(forces[i])
    return deepest, real, false, slack


@kernel
def next_guess(left: Array, forces: Array, compliances: Array, deep: float) -> tuple[Array, int]:
    """The rates of the contacts, with those opened that pull and those shut that overlap so `deep`;
    and how many were wrong."""
    out, wrong = np.zeros(len(left)), 0
    for i in range(len(out)):
        wrong += forces[i] < 0.0 or left[i] < 0.0
        if forces[i] > 0.0 or left[i] < -deep:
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
