import numpy as np
import pytest

from rodfem.analysis.condensation import pattern_for, ranks_for
from rodfem.kernels import elimination, sparse


@pytest.mark.parametrize("share", [0.0, 0.2, 1.0])
def test_a_chain_with_some_springs_closed_is_solved_and_counted_as_a_dense_matrix_is(share):
    random, count = np.random.default_rng(1), 30
    links = np.column_stack([np.arange(count - 1), np.arange(1, count)])
    nodes = links[random.integers(count - 1, size=(40, 2))].reshape(-1, 4)
    pattern = pattern_for(ranks_for(count, sparse.with_joins(links, nodes, np.ones(40))), links)
    matrices = random.normal(size=(count - 1, 12, 12))
    matrices, diagonal = matrices @ matrices.swapaxes(1, 2), np.arange(6) - 9.0
    rows, rates = random.normal(size=(40, 24)), 3.0 * (random.random(40) < share)

    dense = np.diag(np.tile(diagonal, count))
    springs = rates[:, None, None] * rows[:, :, None] * rows[:, None]
    for ends, matrix in [*zip(links, matrices, strict=True), *zip(nodes, springs, strict=True)]:
        at = (6 * ends[:, None] + np.arange(6)).ravel()
        np.add.at(dense, np.ix_(at, at), matrix)

    blocks, loads = np.zeros((len(pattern.rows), 36)), random.normal(size=(count, 6))
    sparse.add_matrices(pattern, blocks, links, matrices)
    *fill, factors, negatives = sparse.factor_with_springs(
        pattern, links, blocks, 1.0, diagonal, nodes, rows, rates
    )
    used = sparse.Pattern(pattern.ranks, *fill), factors
    assert (len(factors) > len(blocks)) == (share > 0)
    assert negatives == (np.linalg.eigvalsh(dense) < 0).sum() > 0
    assert dense @ sparse.substitute(*used, loads).ravel() == pytest.approx(loads.ravel(), abs=1e-7)


def test_few_unknowns_are_solved_with_pivoting_and_repeated_entries():
    places, values = np.array([[0, 1, 1, 1], [1, 0, 1, 1]]), np.array([2.0, 4, 1, 2])
    rights = np.array([[2.0, 7], [0, 4]])
    assert elimination.solved(places, values, rights).tolist() == [[1, 1], [1, 0]]
    assert not np.isfinite(elimination.solved(places, values * [0, 1, 1, 1], rights)).all()
