"""The quantities of many designs: as one batch, or as the groups that it falls into."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rodfem import progress
from rodfem.case.case import Spec
from rodfem.errors import NeverBucklesError, RodfemError
from rodfem.kernels.jit import Array, Indices
from rodfem.results.solution import solved
from rodfem.study.columns import Columns
from rodfem.varied import DivergenceError, stack
from rodfem.verdict.asking import is_one_figure, quantity

NEVER = 1e6  # against a limit: the buckling factor or travel of a design that never buckles
LEAST_BATCH = 8  # fewer are solved faster one by one


class Values(NamedTuple):
    table: Array  # (designs, quantities), in inside units; NaN or inf where there is a reason
    reasons: dict[int, str]

    def with_never_as(self, value: float) -> Array:
        """The table, with that where a design never buckles."""
        table, rows = self.table.copy() if self.reasons else self.table, list(self.reasons)
        table[rows] = np.where(table[rows] == np.inf, value, table[rows])
        return table


def solve_batch(spec: Spec, columns: Columns, quantities: Sequence[str]) -> tuple[Array, str]:
    """Their table, and why any of it is missing."""
    table, reason = np.full((columns.size, len(quantities)), np.nan), ""
    try:
        solution = solved(spec.changed(columns.as_parameters()))
    except RodfemError as error:
        return table, ": ".join(filter(None, (error.key, error.message)))
    for column, name in enumerate(quantities):
        try:
            table[:, column] = stack(quantity(solution, name).value)
        except RodfemError as error:
            reason = reason or f"{name}: {error.message}"
            if isinstance(error, NeverBucklesError) and is_one_figure(name):
                table[:, column] = np.inf
    return table, reason


def _groups(labels: Array) -> list[Indices]:
    order = np.lexsort(labels.T)
    return np.split(
        order, np.flatnonzero((labels[order[1:]] != labels[order[:-1]]).any(axis=1)) + 1
    )


def evaluate(spec: Spec, columns: Columns, quantities: Sequence[str]) -> Values:
    values = Values(np.empty((columns.size, len(quantities))), {})
    waiting = [np.arange(columns.size)]
    # Any other section would need a law of its own for each design.
    is_round = all(x.section and x.section.shape == "circle" for x in spec.parts.values())
    with progress.watched(None), np.errstate(all="ignore"):
        while waiting:
            chosen = waiting.pop()
            if 1 < len(chosen) < LEAST_BATCH and is_round:
                waiting += list(chosen[::-1, None])
                continue
            try:
                values.table[chosen], reason = solve_batch(spec, columns.take(chosen), quantities)
            except DivergenceError as error:
                waiting += [chosen[group] for group in reversed(_groups(error.labels))]
            else:
                values.reasons.update(dict.fromkeys(chosen.tolist() if reason else (), reason))
    return values
