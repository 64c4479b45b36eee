"""Condensing each piece's chain of elements onto its ends, by Riccati's sweep.

With q a small motion and w a small wrench, the rod ahead of each node obeys
w = B g - G q + (load terms) and q_end = A q + F g + (load terms), where g = w_end + S q_end.
Flexibilities only add, so any number of short or inextensible elements lose no digits. The
spring S keeps the sweep's poles away from the model's own; the junctions take it off again.
"""

import numpy as np

from rodfem.kernels import collocation as g
from rodfem.kernels.blocks import (
    add_image,
    add_product,
    assign,
    blend,
    invert,
    negatives_in_series,
    rows_of,
)
from rodfem.kernels.jit import Array, Indices, helper, kernel
from rodfem.kernels.lanes import put_six
from rodfem.kernels.shooting import FORCE, MOMENT
from rodfem.kernels.vectors import add, add_scaled, cross, put_at, scale, vector_at

# Blocks kept for each element: its transfer matrix, the inverse of its pivot, the four above at
# its start, and A and G at its end.
T11, T12, T21, T22, PIVOT, A, B, F, G, NEXT_A, NEXT_G = range(11)


@helper
def _put_crossing(out: Array, row: int, a: tuple[float, float, float]) -> None:
    """Three rows of `out` take the rotation of a motion to that rotation, crossed with `a`."""
    put_at(out[row], 3, (0.0, a[2], -a[1]))
    put_at(out[row + 1], 3, (-a[2], 0.0, a[0]))
    put_at(out[row + 2], 3, (a[1], -a[0], 0.0))


@helper
def _move_rigidly(stages: Array, states: Array, stress: float, block: Array, work: Array) -> None:
    """T11 and T21, from the other two: a rigid motion turns the wrench and strains nothing. `work`
    (6, 6) is overwritten."""
    chord = (0.0, 0.0, 0.0)
    for i in range(g.STAGES):
        step = g.WEIGHTS[i] * stages[i, g.SPEED]
        chord = add_scaled(chord, step, vector_at(stages[i], g.TANGENT))
    assign(work, 0.0, block[T11])
    for row in range(g.END, g.START + 1):
        out = block[T21] if row == g.END else work
        _put_crossing(out, 0, scale(vector_at(states[row], FORCE), stress))
        _put_crossing(out, 3, scale(vector_at(states[row], MOMENT), 0.5 * stress))
    _put_crossing(block[T11], 0, chord)
    for i in range(6):
        block[T11, i, i] = 1.0
    add_product(block[T11], -1.0, block[T12], work)
    add_product(block[T21], -1.0, block[T22], work)


@kernel
def condense(
    transfers: Array, loaded: Array, states: Array, stress: float, firsts: Indices, spring: Array
) -> tuple[Array, float, float]:
    """Sweep each piece from its end to its start.

    `transfers` (12, elements, 1, 12): entry [j, e, 0] is the end of element e for a unit start j.
    Where nothing acts along the elements, the last six are enough: the others follow from `loaded`
    (elements, STAGES, columns), `states` (elements, ROWS, STATE) and the factor on their `stress`.
    `firsts` (pieces + 1,) is each piece's first element, and `spring` (6,) the diagonal of S.
    Returns the blocks (elements, 11, 6, 6), and the sign and the logarithm of the product of the
    pivots' determinants.
    """
    blocks, work, sign = np.zeros((transfers.shape[1], 11, 6, 6)), np.zeros((3, 6, 6)), 1.0
    size, lacking = 0.0, 2 - len(transfers) // 6
    for piece in range(len(firsts) - 1):
        last = firsts[piece + 1] - 1
        for element in range(last, firsts[piece] - 1, -1):
            block, after_b = blocks[element], work[2]
            for half in range(lacking, 2):
                for j in range(6):
                    column = transfers[6 * (half - lacking) + j, element, 0]
                    for i in range(6):
                        block[T11 + half, i, j], block[T21 + half, i, j] = column[i], column[6 + i]
            if lacking:
                _move_rigidly(loaded[element], states[element], stress, block, work[0])
            if element == last:
                for i in range(6):
                    block[NEXT_A, i, i], block[NEXT_G, i, i] = 1.0, spring[i]
                assign(after_b, 1.0, block[NEXT_A])
            else:
                for into, source in ((NEXT_A, A), (NEXT_G, G), (F, F)):
                    assign(block[into], 1.0, blocks[element + 1, source])
                assign(after_b, 1.0, blocks[element + 1, B])
            assign(work[0], 1.0, block[T22])
            add_product(work[0], 1.0, block[NEXT_G], block[T12])
            determinant = invert(work[0], block[PIVOT])
            sign, size = sign * np.sign(determinant), size + np.log(abs(determinant))
            assign(work[0], 1.0, block[T21])
            add_product(work[0], 1.0, block[NEXT_G], block[T11])
            add_product(block[G], 1.0, block[PIVOT], work[0])
            add_product(block[B], 1.0, block[PIVOT], after_b)
            assign(work[1], 0.0, block[T12])
            add_product(work[1], 1.0, block[NEXT_A], block[T12])
            add_product(block[A], 1.0, block[NEXT_A], block[T11])
            add_product(block[A], -1.0, work[1], block[G])
            add_product(block[F], 1.0, work[1], block[B])
    return blocks, sign, size


@kernel
def count_negatives(blocks: Array) -> int:
    """Wittrick and Williams's count for the chains alone. No element may have a mode of its own.

    `blocks` (elements, 11, 6, 6) are from `condense`. Each piece is clamped at its start, and has
    the spring at its end.
    """
    work, count = np.zeros((6, 6, 6)), 0
    for element in range(len(blocks)):
        block = blocks[element]
        assign(work[0], 1.0, block[T22])
        invert(work[0], work[1])
        assign(work[0], 0.0, block[T12])
        add_product(work[0], 1.0, block[T12], work[1])
        count += negatives_in_series(work[0], block[NEXT_G], work[2:])
    return count


@helper
def _sweep_piece(blocks: Array, gaps: Array, first: int, end: int, out: Array, work: Array) -> None:
    """Fill rows `first` to `end` - 1 of `out` (elements, 12) with the load terms, for one case's
    `gaps` (elements, 12). `work` (12,) is overwritten."""
    for element in range(end - 1, first - 1, -1):
        block, gap, here = blocks[element], gaps[element], out[element]
        for i in range(6):
            here[i] = out[element + 1, i] if element < end - 1 else 0.0
            work[i] = (out[element + 1, 6 + i] if element < end - 1 else 0.0) - gap[6 + i]
            work[6 + i] = gap[i]
        add_image(work, 0, -1.0, block[NEXT_G], gap, 0)
        add_image(here, 6, 1.0, block[PIVOT], work, 0)
        add_image(work, 6, 1.0, block[T12], here, 6)
        add_image(here, 0, 1.0, block[NEXT_A], work, 6)


@kernel
def sweep_back(
    blocks: Array, firsts: Indices, bodies: Indices, levers: Array, scales: Array, gaps: Array,
    loads: Array,
) -> tuple[Array, Array]:  # fmt: skip
    """The load terms of q_end and of w at each element's start, in the shape of `gaps`; and the
    junctions' scaled right-hand sides (cases, unknowns).

    `blocks` (elements, 11, 6, 6) and `firsts` (pieces + 1,) are as in `condense`. `bodies`
    (2, pieces), the turned `levers` (2, pieces, 3) and `scales` (unknowns,) are as in junctions.py.
    `gaps` (cases, elements, 12) is how each element ends if it starts with no change. `loads`
    (cases, columns) act on the bodies and, as far as they go, on the restraints.
    """
    terms, work, pieces = np.zeros(gaps.shape), np.zeros(12), len(firsts) - 1
    rights = np.zeros((len(gaps), len(scales)))
    for case in range(len(gaps)):
        right, its = rights[case], terms[case]
        for i in range(loads.shape[1]):
            right[6 * pieces + i] = loads[case, i]
        for piece in range(pieces):
            _sweep_piece(blocks, gaps[case], firsts[piece], firsts[piece + 1], its, work)
            head, body = its[firsts[piece]], 6 * (pieces + bodies[0, piece])
            for i in range(6):
                right[6 * piece + i] = head[i]
                right[body + i] += head[6 + i]
            moment = cross(vector_at(levers[0, piece], 0), vector_at(head, 6))
            put_at(right, body + 3, add(vector_at(right, body + 3), moment))
        for i in range(len(right)):
            right[i] *= scales[i]
    return terms, rights


@helper
def _recover_piece(
    blocks: Array, gaps: Array, terms: Array, first: int, end: int, known: Array, out: Array
) -> None:
    """`known` (12,) is the piece's q at its start, and its g."""
    for element in range(first, end):
        at = 12 * element
        for i in range(6):
            out[at + i] = known[i] if element == first else gaps[element - 1, i]
            out[at + 6 + i] = terms[element, 6 + i]
        if element > first:
            add_image(out, at, 1.0, blocks[element - 1, T11], out, at - 12)
            add_image(out, at, 1.0, blocks[element - 1, T12], out, at - 6)
        add_image(out, at + 6, -1.0, blocks[element, G], out, at)
        add_image(out, at + 6, 1.0, blocks[element, B], known, 6)


@kernel
def sweep_on(
    blocks: Array, firsts: Indices, bodies: Indices, levers: Array, scales: Array, gaps: Array,
    terms: Array, solutions: Array,
) -> Array:  # fmt: skip
    """Sweep each piece from its start to its end, once the junctions have their scaled `solutions`
    (cases, unknowns). `terms` is what `sweep_back` gave for the arguments before it.

    Returns (cases, columns): q and w at every element's start, the bodies' motions, the reactions,
    and a nil for the load factor.
    """
    pieces, known = len(firsts) - 1, np.zeros(12)
    offset = 12 * len(blocks) - 6 * pieces
    out = np.zeros((len(gaps), offset + len(scales) + 1))
    for case in range(len(gaps)):
        row = out[case]
        for i in range(6 * pieces, len(scales)):
            row[offset + i] = solutions[case, i] * scales[i]
        for piece in range(pieces):
            body = offset + 6 * (pieces + bodies[0, piece])
            for i in range(6):
                known[i] = row[body + i]
                known[6 + i] = solutions[case, 6 * piece + i] * scales[6 * piece + i]
            swung = cross(vector_at(known, 3), vector_at(levers[0, piece], 0))
            put_at(known, 0, add(vector_at(known, 0), swung))
            _recover_piece(
                blocks, gaps[case], terms[case], firsts[piece], firsts[piece + 1], known, row
            )
    return out


@helper
def _put_products(blocks: Array, row: Array, out: Array) -> None:
    for block in range(len(blocks)):
        put_six(out, 6 * block, blend(row, 6 * block, rows_of(blocks[block, 0], 0, 6)))


@kernel
def block_products(blocks: Array, rows: Array) -> Array:
    """Each of `rows` (count, 6 n), times the symmetric matrix that has `blocks` (n, 6, 6) down its
    diagonal. Returns (count, 6 n)."""
    out = np.empty(rows.shape)
    for row in range(len(rows)):
        _put_products(blocks, rows[row], out[row])
    return out
