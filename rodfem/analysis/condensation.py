"""A large network's equations, condensed onto the bodies that are held.

Each piece and each free body is eliminated as one 6 x 6 block, with no pivoting. That keeps the
signs of the eigenvalues, and is many times faster than a general sparse solver.
"""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from rodfem.analysis.equations import Matrix, as_matrix, relative, solver
from rodfem.errors import NoSolutionError
from rodfem.kernels import sparse
from rodfem.kernels.elimination import log_determinants, residual
from rodfem.kernels.jit import Array, Indices

_MOST_HELD = 50  # bodies. Condensing joins each of them to every other.
_SETTLED = 1e-11


def ranks_for(count: int, edges: Indices) -> Indices:
    """Each node's place in an order of elimination that makes little fill. SuperLU finds it, from a
    matrix with one number for each block."""
    from scipy.sparse import csc_array
    from scipy.sparse.linalg import splu

    a, b = edges.T
    keys = np.sort(np.concatenate([a * count + b, b * count + a, np.arange(count) * (count + 1)]))
    columns, rows = np.divmod(keys[np.append(True, keys[1:] != keys[:-1])], count)
    firsts = columns.searchsorted(np.arange(count + 1))
    values = np.where(rows == columns, np.diff(firsts)[columns] - 1 + 1e-9, -1.0)
    graph = csc_array((values, rows.astype(np.int32), firsts.astype(np.int32)), (count, count))
    factors = splu(
        graph, "MMD_AT_PLUS_A", 0.0, relax=1, panel_size=1, options={"SymmetricMode": True}
    )
    return np.asarray(factors.perm_c, np.int64)


def pattern_for(ranks: Indices, edges: Indices) -> sparse.Pattern:
    """Not from SuperLU's factors, which lack the fill that underflows, as along a guide."""
    return sparse.Pattern(ranks, *sparse.list_fill(ranks, np.ascontiguousarray(edges)))


class Plan:
    """Pieces go first, then the free bodies. If many are held, all bodies are kept."""

    def __init__(self, piece_bodies: Indices, bodies: int, hold_bodies: Indices) -> None:
        pieces, is_kept = len(piece_bodies), np.zeros(bodies, bool)
        is_kept[np.append(hold_bodies, 0)] = True
        self.keeps_few = is_kept.sum() <= _MOST_HELD
        is_kept |= not self.keeps_few
        order = np.lexsort((ranks_for(bodies, np.vstack([piece_bodies, hold_bodies])), is_kept))
        ends = np.column_stack([np.arange(pieces).repeat(2), pieces + piece_bodies.ravel()])
        ranks = np.append(np.arange(pieces), pieces + np.argsort(order))
        self.pattern = _, firsts, rows = pattern_for(ranks, np.vstack([ends, pieces + hold_bodies]))
        self.kept = pieces + order[bodies - is_kept.sum() :]
        self.gone = len(ranks) - len(self.kept)
        # Where the kept unknowns, and the entries of their blocks, stand in the condensed matrix.
        self.unknowns = (6 * (ranks[:, None] - self.gone) + np.arange(6)).ravel()
        columns = np.arange(len(self.kept)).repeat(np.diff(firsts[self.gone :]))
        corners = 6 * np.array([columns, rows[firsts[self.gone] :] - self.gone])
        self.places = (corners[..., None] + np.indices((6, 6)).reshape(2, 1, 36)).reshape(2, -1)
        self.weights = np.where(corners[0] == corners[1], 0.5, 1.0)[:, None]


class Condensed(NamedTuple):
    """Of the symmetric part of a matrix."""

    plan: Plan
    factors: Array  # with a unit matrix for the bodies that are kept
    negatives: int  # eigenvalues, among what was eliminated
    left: Matrix  # of those bodies, and the restraints

    @property
    def log_determinant(self) -> float:
        """Of what was eliminated."""
        return -log_determinants(self.factors, self.plan.pattern.firsts[: self.plan.gone])

    def solved(
        self, places: Indices, values: Array, right: Array, tolerance: float = 0.0
    ) -> tuple[Array, float] | None:
        """As `solve_refined`, for the whole matrix, which must be nearly symmetric. None where it
        is not, or where stiffnesses differ so widely that it needs pivoting."""
        plan, factors, tolerance = self.plan, self.factors, max(tolerance, _SETTLED)
        first_restraint, kept = 6 * len(plan.pattern.ranks), 6 * len(plan.kept)
        solution, left, allowed = np.zeros(len(right)), right.copy(), tolerance * abs(right).max()
        with suppress(NoSolutionError):
            solve = solver(self.left)
            for turn in range(4):
                loads = left[:first_restraint].reshape(-1, 6)
                on_kept = sparse.substitute(plan.pattern, factors, loads)[plan.kept]
                rest = solve(np.concatenate([on_kept.ravel(), left[first_restraint:]]))
                loads[plan.kept] += rest[:kept].reshape(-1, 6) - on_kept
                motions = sparse.substitute(plan.pattern, factors, loads)
                solution += (change := np.concatenate([motions.ravel(), rest[kept:]]))
                left = residual(places, values, solution, right)
                error = relative(change, solution) if turn else 1.0
                if error < tolerance and abs(left).max() <= allowed:
                    return solution, error
        return None


def condensed(plan: Plan, places: Indices, values: Array, count: int) -> Condensed:
    """Of a matrix with `count` unknowns."""
    (ranks, firsts, rows), gone = plan.pattern, plan.gone
    blocks = np.zeros((len(rows), 36))
    sparse.add_entries(plan.pattern, blocks, places, values)
    negatives = sparse.factor(plan.pattern, blocks, gone)
    of_restraints = np.flatnonzero(np.maximum(*places) >= 6 * len(ranks))
    where = np.append(plan.unknowns, np.arange(6 * len(plan.kept), count - 6 * gone))
    half = as_matrix(
        np.concatenate([plan.places, where[places[:, of_restraints]]], axis=1),
        np.append(blocks[firsts[gone] :] * plan.weights, values[of_restraints] / 2),
        count - 6 * gone,
    )
    blocks[firsts[gone] :], blocks[firsts[gone:-1], ::7] = 0.0, 1.0
    return Condensed(plan, blocks, negatives, half + half.T)
