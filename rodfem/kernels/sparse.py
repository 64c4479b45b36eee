"""A sparse symmetric matrix of 6 x 6 blocks, a row of blocks for each node, and its LDL' factors.

Only the lower triangle is kept, by columns, in the order of elimination and with room for fill.
Each block is kept transposed, so that elimination takes whole rows of it.
"""

from typing import NamedTuple

import numpy as np

from rodfem.kernels.blocks import add_six, blend, rows_of
from rodfem.kernels.jit import Array, Indices, helper, inlined, kernel
from rodfem.kernels.lanes import put_six, six_at, total
from rodfem.kernels.vectors import put_at

_UNITS = np.eye(6).ravel()
# A pattern's `firsts` and `rows`, its blocks, and how many eigenvalues are negative. A kernel
# returns no named tuple: numba crashes if Ctrl-C comes while it makes one.
Factors = tuple[Indices, Indices, Array, int]


class Pattern(NamedTuple):
    ranks: Indices  # of each node in the order of elimination
    firsts: Indices  # where each column's blocks start, the diagonal one first
    rows: Indices  # the rank of each block's row


@kernel
def list_fill(ranks: Indices, edges: Indices) -> tuple[Indices, Indices]:
    """The `firsts` and `rows` of the pattern of nodes with these `ranks` (nodes,), joined by
    `edges` (edges, 2)."""
    count, rows = len(ranks), np.zeros(0, np.int64)
    table, before = np.zeros((5, count + 1), np.int64), np.zeros(len(edges) + 1, np.int64)
    latest, parents, seen, ends, firsts = table[0], table[1], table[2], table[3], table[4]
    for index in range(len(edges)):  # a list for each row, counted from 1
        row = max(ranks[edges[index, 0]], ranks[edges[index, 1]])
        before[index + 1], latest[row] = latest[row], index + 1
    for is_listing in range(2):  # the first round only counts the blocks
        for row in range(count):
            if is_listing:
                rows[firsts[row]] = row
            seen[row], ends[row], edge = row, firsts[row] + 1, latest[row]
            while edge:
                column = min(ranks[edges[edge - 1, 0]], ranks[edges[edge - 1, 1]])
                while seen[column] != row:
                    if is_listing:
                        rows[ends[column]] = row
                    ends[column] += 1
                    seen[column], parents[column] = row, parents[column] or row
                    column = parents[column]
                edge = before[edge]
        if not is_listing:
            for column in range(count):
                firsts[column + 1] = firsts[column] + ends[column]
            rows = np.zeros(firsts[count], np.int64)
    return firsts, rows


@helper
def block_at(pattern: Pattern, row: int, column: int) -> int:
    low, high = pattern.firsts[column], pattern.firsts[column + 1]
    while row != column and high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if pattern.rows[middle] <= row else (low, middle)
    return low


@helper
def add_matrix(pattern: Pattern, blocks: Array, nodes: Indices, matrix: Array) -> None:
    for a in range(len(nodes)):
        for b in range(len(nodes)):
            row, column = pattern.ranks[nodes[a]], pattern.ranks[nodes[b]]
            if row >= column:
                block = blocks[block_at(pattern, row, column)]
                for i in range(6):
                    add_six(block, 6 * i, six_at(matrix[6 * b + i], 6 * a))


@kernel
def add_matrices(pattern: Pattern, blocks: Array, nodes: Indices, matrices: Array) -> None:
    """Add `matrices` (count, 6 n, 6 n), which act on the `nodes` (count, n), to `blocks`
    (blocks, 36), in place."""
    for index in range(len(nodes)):
        add_matrix(pattern, blocks, nodes[index], matrices[index])


@kernel
def add_entries(pattern: Pattern, blocks: Array, places: Indices, values: Array) -> None:
    """Add the symmetric part of the `values` (count,) at `places` (2, count) to `blocks`
    (blocks, 36), in place. Those beyond the nodes' unknowns are left out."""
    row, column, at, a, b = -1, -1, 0, 0, 0
    for entry in range(len(values)):
        i, j, half = places[0, entry], places[1, entry], 0.5 * values[entry]
        if max(i, j) < 6 * len(pattern.ranks):
            if not (0 <= i - row < 6 and 0 <= j - column < 6 and row >= 0):  # mostly as the last
                row, column = i - i % 6, j - j % 6
                a, b = pattern.ranks[i // 6], pattern.ranks[j // 6]
                at = block_at(pattern, max(a, b), min(a, b))
            if a <= b:
                blocks[at, 6 * (i - row) + j - column] += half
            if a >= b:
                blocks[at, 6 * (j - column) + i - row] += half


@helper
def _same_nodes(nodes: Indices, a: int, b: int) -> bool:
    return bool(b >= 0 and nodes[a, 0] == nodes[b, 0] and nodes[a, 1] == nodes[b, 1]
                and nodes[a, 2] == nodes[b, 2] and nodes[a, 3] == nodes[b, 3])  # fmt: skip


@helper
def _add_springs(
    pattern: Pattern, blocks: Array, nodes: Indices, rows: Array, rates: Array, places: Indices
) -> None:
    """`places` (16,) is overwritten: springs on the same nodes come together, and share them."""
    last = -1
    for index in range(len(nodes)):
        if rates[index] == 0.0:
            continue
        for pair in range(0 if _same_nodes(nodes, index, last) else 16):
            column = pattern.ranks[nodes[index, pair // 4]]
            row = pattern.ranks[nodes[index, pair % 4]]
            places[pair] = block_at(pattern, row, column) if row >= column else -1
        stretch, last, moves = rows[index], index, 0
        for a in range(4):  # a bit for each node that stretches it
            moves += (total(six_at(stretch, 6 * a) * six_at(stretch, 6 * a)) != 0.0) << a
        for b in range(4):
            forces = rates[index] * six_at(stretch, 6 * b)
            for a in range(4 if moves >> b & 1 else 0):
                if places[4 * a + b] >= 0 and moves >> a & 1:
                    block = blocks[places[4 * a + b]]
                    for i in range(6):
                        add_six(block, 6 * i, stretch[6 * a + i] * forces)


@kernel
def with_joins(edges: Indices, nodes: Indices, rates: Array) -> Indices:
    """The `edges` (edges, 2), and those between the first and the last two of the `nodes`
    (count, 4) of each spring whose rate in `rates` (count,) is not 0."""
    out, count, last = np.empty((len(edges) + 4 * len(nodes), 2), np.int64), len(edges), -1
    for index in range(len(edges)):
        out[index, 0], out[index, 1] = edges[index, 0], edges[index, 1]
    for index in range(len(nodes)):
        if rates[index] != 0.0 and not _same_nodes(nodes, index, last):
            for pair in range(4):
                out[count + pair, 0] = nodes[index, pair // 2]
                out[count + pair, 1] = nodes[index, 2 + pair % 2]
            count, last = count + 4, index
    return out[:count]


@kernel
def stretches(nodes: Indices, rows: Array, motion: Array) -> Array:
    """(count,): each of `rows` (count, 6 n), times the `motion` (nodes, 6) of its `nodes`
    (count, n)."""
    out = np.empty(len(nodes))
    for index in range(len(nodes)):
        stretch = six_at(rows[index], 0) * six_at(motion[nodes[index, 0]], 0)
        for a in range(1, nodes.shape[1]):
            stretch = stretch + six_at(rows[index], 6 * a) * six_at(motion[nodes[index, a]], 0)
        out[index] = total(stretch)
    return out


@kernel
def add_forces(nodes: Indices, rows: Array, forces: Array, wrenches: Array) -> None:
    """The transpose of `stretches`.

    Adds `forces` (count,) times `rows` (count, 6 n) to `wrenches` (nodes, 6), in place, at the
    `nodes` (count, n).
    """
    for index in range(len(nodes)):
        for a in range(nodes.shape[1] if forces[index] != 0.0 else 0):
            add_six(wrenches[nodes[index, a]], 0, forces[index] * six_at(rows[index], 6 * a))


@inlined
def _sweep(block: Array, step: int) -> bool:
    own, others = six_at(_UNITS, 6 * step), 1.0 - six_at(_UNITS, 6 * step)
    size = block[7 * step]
    pivot = (six_at(block, 6 * step) * others + own) * (1.0 / size)
    for i in range(0, 36, 6):
        put_six(block, i, six_at(block, i) * others - block[i + step] * pivot)
    put_six(block, 6 * step, pivot)
    return not size > 0.0


@helper
def _invert_pivot(block: Array) -> int:
    """In place, by sweeping the diagonal; spelled out, it stays in registers. Returns how many
    eigenvalues are not positive."""
    negatives = _sweep(block, 0) + _sweep(block, 1) + _sweep(block, 2)
    return negatives + _sweep(block, 3) + _sweep(block, 4) + _sweep(block, 5)


@helper
def _eliminate(pattern: Pattern, blocks: Array, column: int, work: Array) -> None:
    """Once its pivot is inverted. `work` (36,) is overwritten."""
    _, firsts, rows = pattern
    for upper in range(firsts[column] + 1, firsts[column + 1]):
        own, target = blocks[upper], firsts[rows[upper]]
        unscaled = rows_of(own, 0, 6)
        for i in range(0, 36, 6):
            put_six(work, i, blend(blocks[firsts[column]], i, unscaled))
        for lower in range(upper, firsts[column + 1]):
            while rows[target] < rows[lower]:
                target += 1
            out, r = blocks[target], rows_of(blocks[lower], 0, 6)
            for i in range(6):
                a = work[i] * r[0] + work[6 + i] * r[1] + work[12 + i] * r[2]
                b = work[18 + i] * r[3] + work[24 + i] * r[4] + work[30 + i] * r[5]
                put_six(out, 6 * i, six_at(out, 6 * i) - a - b)
        for i in range(0, 36, 6):
            put_six(own, i, six_at(work, i))


@helper
def _factor(pattern: Pattern, blocks: Array, columns: int, work: Array) -> int:
    negatives = 0
    for column in range(columns):
        negatives += _invert_pivot(blocks[pattern.firsts[column]])
        _eliminate(pattern, blocks, column, work)
    return negatives


@kernel
def factor(pattern: Pattern, blocks: Array, columns: int) -> int:
    """Factorise `blocks` (blocks, 36) in place: the diagonal gets the inverse of D, and each other
    block that of L. It stops after that many `columns`, and leaves the others
    condensed. Returns how many eigenvalues are negative."""
    return _factor(pattern, blocks, columns, np.zeros(36))


@helper
def _has_room(pattern: Pattern, edges: Indices) -> bool:
    for index in range(len(edges)):
        a, b = pattern.ranks[edges[index, 0]], pattern.ranks[edges[index, 1]]
        if pattern.rows[block_at(pattern, max(a, b), min(a, b))] != max(a, b):
            return False
    return True


@helper
def _spread(part: Pattern, blocks: Array, whole: Pattern, out: Array) -> None:
    for column in range(len(whole.ranks)):
        source = part.firsts[column]
        for at in range(whole.firsts[column], whole.firsts[column + 1]):
            if source < part.firsts[column + 1] and part.rows[source] == whole.rows[at]:
                for i in range(0, 36, 6):
                    put_six(out[at], i, six_at(blocks[source], i))
                source += 1
            else:
                for i in range(0, 36, 6):
                    put_six(out[at], i, 0.0)


@kernel
def factor_with_springs(
    pattern: Pattern, edges: Indices, blocks: Array, shift: float, diagonal: Array, nodes: Indices,
    rows: Array, rates: Array,
) -> Factors:  # fmt: skip
    """Of the sum of the `blocks` (blocks, 36) of a `pattern` with these `edges` (edges, 2), `shift`
    times a `diagonal` (6,) at each node, and springs of these `rates` (count,). Those whose rate is
    0 take no room.

    Each of `rows` (count, 24) gives a spring's stretch from the motion of its `nodes` (count, 4).
    """
    joined, whole = with_joins(edges, nodes, rates), pattern
    if not _has_room(pattern, joined[len(edges) :]):
        firsts, places = list_fill(pattern.ranks, joined)
        whole = Pattern(pattern.ranks, firsts, places)
    out = np.empty((len(whole.rows), 36))
    _spread(pattern, blocks, whole, out)
    for column in range(len(whole.ranks)):
        for i in range(6):
            out[whole.firsts[column], 7 * i] += shift * diagonal[i]
    _add_springs(whole, out, nodes, rows, rates, np.zeros(16, np.int64))
    return whole.firsts, whole.rows, out, _factor(whole, out, len(whole.ranks), np.zeros(36))


@helper
def put_motion(pattern: Pattern, blocks: Array, wrenches: Array, x: Array, out: Array) -> None:
    """As `substitute`, into `out`, which may be the `wrenches`. `x` (nodes, 6) is overwritten."""
    ranks, firsts, rows = pattern
    for node in range(len(ranks)):
        for i in range(6):
            x[ranks[node], i] = wrenches[node, i]
    for column in range(len(ranks)):
        for at in range(firsts[column] + 1, firsts[column + 1]):
            passed = blend(x[column], 0, rows_of(blocks[at], 0, 6))
            put_six(x[rows[at]], 0, six_at(x[rows[at]], 0) - passed)
    for column in range(len(ranks) - 1, -1, -1):
        own, (a, b, c, d, e, f) = six_at(x[column], 0), rows_of(blocks[firsts[column]], 0, 6)
        a, b, c, d, e, f = a * own, b * own, c * own, d * own, e * own, f * own
        for at in range(firsts[column] + 1, firsts[column + 1]):
            known, r = six_at(x[rows[at]], 0), rows_of(blocks[at], 0, 6)
            a, b, c = a - r[0] * known, b - r[1] * known, c - r[2] * known
            d, e, f = d - r[3] * known, e - r[4] * known, f - r[5] * known
        put_at(x[column], 0, (total(a), total(b), total(c)))
        put_at(x[column], 3, (total(d), total(e), total(f)))
    for node in range(len(ranks)):
        put_six(out[node], 0, six_at(x[ranks[node]], 0))


@kernel
def substitute(pattern: Pattern, blocks: Array, wrenches: Array) -> Array:
    """The motion (nodes, 6) under `wrenches` (nodes, 6), from the `blocks` that `factor` left."""
    out = np.empty(wrenches.shape)
    put_motion(pattern, blocks, wrenches, np.empty(wrenches.shape), out)
    return out
