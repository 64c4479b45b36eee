"""The quantities of many designs: in bulk where that can be done, else one by one."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from rodfem import progress
from rodfem.analysis.solution import Solution, analyse
from rodfem.case.editing import with_changes
from rodfem.case.spec import Spec
from rodfem.errors import RodfemError
from rodfem.kernels.jit import Array, Indices
from rodfem.study.batch.inputs import fixed_inputs
from rodfem.study.batch.solving import Batch, can_batch, groups_of
from rodfem.study.columns import Columns, Formulas

LEAST_BATCH = 8
MOST_ROUNDS = 6  # of batches for one group, whose designs may be welded in different ways


class Values(NamedTuple):
    table: Array  # (designs, quantities), in inside units; NaN where there is a reason
    reasons: dict[int, str]


def _reason(error: RodfemError) -> str:
    return ": ".join(filter(None, (error.key, error.message)))


class _Evaluation:
    def __init__(self, spec: Spec, columns: Columns, quantities: Sequence[str]) -> None:
        self.spec, self.columns, self.quantities = spec, columns, quantities
        self.values = Values(np.full((columns.size, len(quantities)), np.nan), {})

    def alone(self, index: int) -> Solution | None:
        """The solution, if it has every quantity."""
        table, reasons = self.values
        try:
            solution = analyse(with_changes(self.spec, self.columns.design(index)))
        except RodfemError as error:
            reasons[index] = _reason(error)
            return None
        for column, name in enumerate(self.quantities):
            try:
                table[index, column] = solution.measure(name)[0]
            except RodfemError as error:
                reasons.setdefault(index, f"{name}: {error.message}")
        return None if index in reasons else solution

    def group(self, waiting: Indices) -> None:
        rounds = MOST_ROUNDS if self.spec.analysis.type == "linear" else 0
        while len(waiting):
            first, waiting = int(waiting[0]), waiting[1:]
            solution = self.alone(first)
            if solution is None or not rounds or len(waiting) < LEAST_BATCH:
                continue
            rounds = rounds - 1 if can_batch(solution.model, self.quantities) else -1
            if rounds < 0:
                rounds = 0
                continue
            with np.errstate(all="ignore"):
                batch = Batch(solution.model, self.columns.take(waiting), self.quantities)
                found = np.column_stack([batch.measure(name) for name in self.quantities])
            done = np.isfinite(found).all(axis=1) & batch.varied.sound
            self.values.table[waiting[done]], waiting = found[done], waiting[~done]


def evaluate(spec: Spec, columns: Columns, quantities: Sequence[str]) -> Values:
    work = _Evaluation(spec, columns, quantities)
    with progress.watched(None):
        try:
            fixed = sorted(Formulas(spec, columns).sources(list(fixed_inputs(spec))))
        except RodfemError:  # an expression that only a single number can go through
            fixed = list(columns.values)
        for group in groups_of(
            np.array([columns.values[name] for name in fixed]).reshape(-1, columns.size).T
        ):
            work.group(group)
    return work.values
