"""Which contacts are closed: the sums and guesses of the complementarity problem.

All arrays are (contacts,) but where it says otherwise. `left` are the gaps after a step.
"""

import numpy as np

from rodfem.kernels.blocks import add_six
from rodfem.kernels.contact.equilibrium import largest
from rodfem.kernels.jit import Array, Indices, allocator, helper, kernel
from rodfem.kernels.lanes import put_six, six_at, total
from rodfem.kernels.sparse import Factors, Pattern, factor_with_springs, put_motion

_HARMLESS = 0.1  # of the overlap that is allowed: shutting such a contact only makes others chatter
# Of the deepest overlap nearby. Shutting that one lifts most of the others clear, unless no contact
# pulls: then they are spreading.
_DEEP, _SPREADING = 0.99, 0.5
GUESSES = 16
SETTLED, ASTRAY, PAUSED = range(3)  # how guessing ends


@helper
def _correct(motion: Array, weights: Array, images: Array, shares: Array) -> None:
    for row in range(len(weights)):
        products = 0.0 * six_at(motion[0], 0)
        for node in range(len(motion)):
            products = products + six_at(weights[row], 6 * node) * six_at(motion[node], 0)
        shares[row] = total(products)
    for row in range(len(weights)):
        for node in range(len(motion)):
            add_six(motion[node], 0, -shares[row] * six_at(images[row], 6 * node))


@kernel
def responded(
    pattern: Pattern, blocks: Array, weights: Array, images: Array, nodes: Indices, rows: Array,
    springs: Array, gaps: Array, loads: Array,
) -> tuple[Array, Array, Array]:  # fmt: skip
    """The motion under the `loads` (nodes, 6) and those of the `springs` across their `gaps`; how
    far it opens each; and the force that is then in its spring.

    `pattern` and `blocks` are from `sparse.factor_with_springs`, of these `nodes` and `rows`. The
    `weights` and `images` (any, 6 nodes) are Woodbury's, for what the factors leave out.
    """
    motion, openings, forces = np.empty(loads.shape), np.empty(len(gaps)), np.empty(len(gaps))
    for node in range(len(loads)):
        put_six(motion[node], 0, six_at(loads[node], 0))
    for i in range(len(gaps)):
        for a in range(4 if springs[i] != 0.0 else 0):
            add_six(motion[nodes[i, a]], 0, -springs[i] * gaps[i] * six_at(rows[i], 6 * a))
    put_motion(pattern, blocks, motion, np.empty(loads.shape), motion)
    _correct(motion, weights, images, np.empty(len(weights)))
    for i in range(len(gaps)):
        opening = six_at(rows[i], 0) * six_at(motion[nodes[i, 0]], 0)
        for a in range(1, 4):
            opening = opening + six_at(rows[i], 6 * a) * six_at(motion[nodes[i, a]], 0)
        openings[i] = total(opening)
        forces[i] = -springs[i] * (gaps[i] + openings[i])
    return motion, openings, forces


@allocator
def _next_guess(
    nodes: Indices, count: int, left: Array, forces: Array, compliances: Array, harmless: float,
    share: float,
) -> tuple[Array, int]:  # fmt: skip
    """The rates of the contacts, with those opened that pull and those shut that overlap by that
    `share` of the deepest; and how many were wrong. The deepest is sought at its slave's `nodes`,
    out of `count`, so that a long coil needs no more guesses than a short one."""
    out, deep, wrong = np.zeros(len(left)), np.zeros(count), 0
    for i in range(len(out)):
        for a in range(2 if left[i] < 0.0 else 0):
            deep[nodes[i, a]] = max(deep[nodes[i, a]], -share * left[i])
    for i in range(len(out)):
        if left[i] >= 0.0 and forces[i] == 0.0:
            continue
        wrong += forces[i] <= 0.0
        if forces[i] > 0.0 or -left[i] > max(deep[nodes[i, 0]], deep[nodes[i, 1]], harmless):
            out[i] = 1.0 / compliances[i]
    return out, wrong


@kernel
def first_guess(
    nodes: Indices, count: int, gaps: Array, forces: Array, compliances: Array, allowed: float
) -> Array:
    """As `_next_guess`, from a state's own `forces`. That much overlap is `allowed`."""
    left = np.empty(len(gaps))
    for i in range(len(gaps)):
        left[i] = gaps[i] + forces[i] * compliances[i]
    return _next_guess(nodes, count, left, forces, compliances, _HARMLESS * allowed, _DEEP)[0]


@kernel
def judged(
    nodes: Indices, gaps: Array, compliances: Array, limits: tuple[float, ...], motion: Array,
    openings: Array, forces: Array,
) -> tuple[bool, Array, Array, Array, int, float, float]:  # fmt: skip
    """Whether a response is as exact as so large a step needs. The `limits` are the scales of the
    motion and of the force, the wire's thickness, and the least and most that is allowed.

    With that come the forces that are real, and the gaps that are left; if it will not do, the two
    of `_next_guess`; the deepest overlap, infinite if the motion is; and what would be harmless.
    """
    moved, (length, force, thickness, least, most) = largest(motion, 0), limits
    length = max(length, moved)
    allowed = min(max(1e-2 * moved / length, least), most)
    length = min(length, max(thickness, 0.1 * moved))
    left, kept = np.empty(len(gaps)), np.empty(len(gaps))
    deepest, real, false, slack, pulls = 0.0, 0.0, 0.0, 0.0, False
    for i in range(len(gaps)):
        left[i], kept[i] = gaps[i] + openings[i], 0.0
        if forces[i] != 0.0:
            flattening = forces[i] * compliances[i]
            left[i] += flattening
            kept[i] = forces[i] if flattening > max(left[i], 0.0) else 0.0
            slack, pulls = slack + abs(forces[i] * left[i]), pulls or forces[i] < 0.0
            real, false = real + kept[i], false + abs(forces[i] - kept[i])
        deepest = -left[i] if -left[i] > deepest else deepest
    force, harmless = max(force, real), _HARMLESS * allowed * length
    if moved == np.inf:
        return False, kept, left, forces, 0, np.inf, harmless
    is_close = deepest <= allowed * length and false <= 10.0 * allowed * force
    if is_close and slack <= allowed * np.sqrt(allowed) * length * force:
        return True, kept, left, forces, 0, deepest, harmless
    share = _DEEP if pulls else _SPREADING
    springs, wrong = _next_guess(nodes, len(motion), left, forces, compliances, harmless, share)
    return False, kept, left, springs, wrong, deepest, harmless


@kernel
def guessed(
    pattern: Pattern, edges: Indices, blocks: Array, shift: float, diagonal: Array, nodes: Indices,
    rows: Array, springs: Array, factors: Factors, weights: Array, images: Array, gaps: Array,
    compliances: Array, loads: Array, limits: tuple[float, ...], astray: float, wrongs: Indices,
    least: Array,
) -> tuple[int, Array, Factors, tuple[Array, Array, Array], Array, Array, float]:  # fmt: skip
    """Guess on from these `springs` and their `factors`, until a response will do. It is astray
    once that many times more are wrong than two guesses before. It pauses at new factors that are
    unstable, or that need new `images`.

    The arrays are as in `factor_with_springs`, `responded` and `judged`. `wrongs` (GUESSES + 1,)
    counts the guesses and then the wrong contacts of each, and `least` keeps the least openings.
    Returns how it ended, the springs and factors, and the last response with its real forces, its
    gaps and its overlap.
    """
    end = -1
    while end < 0:
        filled = Pattern(pattern.ranks, factors[0], factors[1])
        response = motion, openings, forces = responded(
            filled, factors[2], weights, images, nodes, rows, springs, gaps, loads
        )
        verdict = judged(nodes, gaps, compliances, limits, motion, openings, forces)
        will_do, kept, left, better, wrong, overlap, harmless = verdict
        for i in range(0 if will_do else len(gaps)):
            least[i] = min(least[i], openings[i])
        count = wrongs[0] = wrongs[0] + 1
        wrongs[count] = wrong
        strays = count > 3 and min(wrong, wrongs[count - 1]) >= astray * wrongs[count - 2]
        if will_do or count == GUESSES or overlap == np.inf or (strays and overlap > harmless):
            end = SETTLED if will_do else ASTRAY
        else:
            springs = better
            factors = factor_with_springs(
                pattern, edges, blocks, shift, diagonal, nodes, rows, springs
            )
            end = PAUSED if factors[3] or len(weights) else -1
    return end, springs, factors, response, kept, left, overlap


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
