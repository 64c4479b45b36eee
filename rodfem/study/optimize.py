"""The best design within limits: differential evolution, then SLSQP on what is continuous."""

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import differential_evolution, minimize

from rodfem import progress
from rodfem import units as u
from rodfem.case.editing import as_dict
from rodfem.case.spec import Spec
from rodfem.errors import CaseError, NoSolutionError, RodfemError
from rodfem.findings import Findings, Line, Sheet, one_column
from rodfem.kernels.jit import Array
from rodfem.study import common
from rodfem.study.columns import Columns, Formulas
from rodfem.study.common import Limit
from rodfem.study.ranges import Range
from rodfem.study.running import Runner, running

MET = 1e-6  # a limit or target holds to this share
BINDS = 1e-3
NEAR_TARGET = 0.01  # where only whole numbers and stock sizes vary
MOST_POLISHED = 12


class Goal(NamedTuple):
    quantity: str | None  # None where there are only targets
    sign: float  # -1 to maximise
    limits: list[Limit]

    @property
    def key(self) -> str:
        return "minimize" if self.sign > 0 else "maximize"


class _Problem:
    """A design is a vector: a share of each continuous range, and an index into each list."""

    def __init__(self, runner: Runner, ranges: dict[str, Range], goal: Goal) -> None:
        self.runner, self.ranges, self.goal = runner, ranges, goal
        self.tried: set[bytes] = set()
        self.free = np.array([own.continuous for own in ranges.values()])
        self.tops = np.array(
            [1.0 if own.continuous else len(own.values) - 1.0 for own in ranges.values()]
        )
        self.is_target = np.array([limit.sign == "=" for limit in goal.limits], dtype=bool)
        self.slack = np.where(self.is_target & ~self.free.any(), NEAR_TARGET, MET)
        self.reason = ""
        corners = self.columns(np.linspace(0, self.tops, 5))
        self.kinds = common.kinds_of(runner.spec, corners, runner.quantities)

    def columns(self, designs: Array) -> Columns:
        values = {}
        for (name, own), x in zip(self.ranges.items(), designs.T, strict=True):
            values[name] = (
                own.values[0] + x * np.ptp(own.values)
                if own.continuous
                else own.values[np.rint(x).astype(int)]
            )
        return Columns(values, {name: own.kind for name, own in self.ranges.items()})

    def __call__(self, designs: Array) -> tuple[Array, Array]:
        """The objectives, and each limit's excess (designs, limits). NaN for a failed design."""
        columns = self.columns(designs)
        table, reasons = self.runner.all(columns)
        self.tried.update(design.tobytes() for design in designs)
        self.reason = next(iter(reasons.values()), self.reason)
        progress.report(f"{len(self.tried):,} designs tried")
        found, formulas = (
            dict(zip(self.runner.quantities, table.T, strict=True)),
            Formulas(self.runner.spec, columns),
        )
        failed = np.where(np.isfinite(table).all(axis=1), 0.0, np.nan)
        with np.errstate(all="ignore"):
            excess = [
                failed + x.excess(*x.sides(formulas, found, self.kinds)[:2])
                for x in self.goal.limits
            ]
        excesses = np.array(excess).reshape(-1, len(designs)).T
        if self.goal.quantity is None:
            return np.abs(excesses[:, self.is_target]).max(axis=1), excesses
        own = self.objective(self.goal.quantity, found, formulas)[0]
        return failed + self.goal.sign * own, excesses

    def objective(
        self, text: str, found: dict[str, Array], formulas: Formulas
    ) -> tuple[Array, u.Kind]:
        if text in found:
            return found[text], self.kinds[text]
        try:
            kind = formulas.kind_of(text)
            return formulas.value(text, kind), kind
        except CaseError as error:
            raise CaseError(error.message, self.goal.key) from None

    def misses(self, excesses: Array, band: float = 0.0) -> Array:
        """By how much each limit is broken."""
        return np.asarray(
            np.maximum(np.where(self.is_target, np.abs(excesses) - band, excesses) - self.slack, 0)
        )


def _search(problem: _Problem, seed: int) -> tuple[Array, Array]:
    """Every design that was tried, and its score: below 2 if it nearly holds."""
    tried: list[tuple[Array, Array]] = []
    scale: list[float] = []

    def score(designs: Array) -> Array:
        designs = np.ascontiguousarray(designs.T)
        objectives, excesses = problem(designs)
        if not scale and np.isfinite(objectives).any():
            scale.append(float(np.nanmedian(np.abs(objectives))) or 1.0)
        miss = problem.misses(excesses, 0.02 * problem.free.any()).sum(axis=1)
        scores = np.where(miss > 0, 2 + np.arctan(miss), np.arctan(objectives / (scale or [1])[0]))
        tried.append((designs, np.where(np.isfinite(objectives + miss), scores, 5.0)))
        return tried[-1][1]

    if not problem.free.any() and math.prod(problem.tops + 1) <= 5000:
        score(
            np.array(
                list(itertools.product(*(range(int(top) + 1) for top in problem.tops))), dtype=float
            ).T
        )
    else:
        differential_evolution(
            score,
            [(0, top) for top in problem.tops],
            maxiter=40,
            popsize=12,
            tol=0,
            atol=1e-4,
            seed=seed,
            polish=False,
            init="sobol",
            updating="deferred",
            vectorized=True,
            integrality=~problem.free,
        )
    return np.concatenate([x[0] for x in tried]), np.concatenate([x[1] for x in tried])


def _polish(problem: _Problem, start: Array) -> Array:
    """With the whole numbers and stock sizes held."""
    free, known = np.flatnonzero(problem.free), {}

    def table(x: Array) -> Array:
        """The objective and the excesses; then their slopes."""
        if x.tobytes() not in known:
            designs = np.tile(start, (len(free) + 1, 1))
            designs[:, free] = np.clip(x, 0, 1)
            steps = np.where(x > 0.5, -1e-6, 1e-6)
            designs[1 + np.arange(len(free)), free] += steps
            rows = np.nan_to_num(np.column_stack(problem(designs)), nan=1e6)
            rows[1:] = (rows[1:] - rows[0]) / steps[:, None]
            known[x.tobytes()] = rows
        return known[x.tobytes()]

    size = abs(table(start[free])[0, 0]) or 1.0
    weight = 0.0 if problem.goal.quantity is None else 1 / size
    constraints = [
        {
            "type": kind,
            "fun": lambda x, own=own: -table(x)[0, 1:][own],
            "jac": lambda x, own=own: -table(x)[1:, 1:][:, own].T,
        }
        for kind, own in (("eq", problem.is_target), ("ineq", ~problem.is_target))
        if own.any()
    ]
    found = minimize(
        lambda x: weight * table(x)[0, 0],
        start[free],
        jac=lambda x: weight * table(x)[1:, 0].copy(),
        method="SLSQP",
        bounds=[(0, 1)] * len(free),
        constraints=constraints,
        options={"ftol": 1e-10, "maxiter": 40},
    )
    polished = start.copy()
    polished[free] = np.clip(np.where(np.isfinite(found.x), found.x, start[free]), 0, 1)
    return polished


def _candidates(problem: _Problem, designs: Array, scores: Array) -> Array:
    """The best for each of the best choices from the lists, and the neighbours of the very best."""
    ranked = designs[np.argsort(scores, kind="stable")]
    steps = np.eye(len(problem.tops))[~problem.free]
    ranked = np.concatenate(
        [ranked[:1], np.clip(ranked[0] + np.concatenate([steps, -steps]), 0, problem.tops), ranked]
    )
    firsts = np.sort(np.unique(ranked * ~problem.free, axis=0, return_index=True)[1])
    starts = ranked[firsts[: MOST_POLISHED + len(steps)]]
    return (
        np.concatenate([starts, [_polish(problem, x) for x in starts]])
        if problem.free.any()
        else starts
    )


def optimise(
    spec: Spec, ranges: dict[str, Range], goal: Goal, seed: int, scheduler: str | None
) -> Findings:
    common.check_arithmetic(goal.quantity or "", spec, goal.key)
    wanted = [goal.quantity, *(limit.left for limit in goal.limits)]
    quantities = list(
        dict.fromkeys(x for x in wanted if x and common.names_a_quantity(x, spec))
    ) or ["length"]
    spec = common.prepared(spec, list(ranges), quantities)
    ranges = {name: own._replace(values=np.unique(own.values)) for name, own in ranges.items()}
    with running(spec, quantities, scheduler) as runner:
        problem = _Problem(runner, ranges, goal)
        try:
            designs = _candidates(problem, *_search(problem, seed))
        except RuntimeError as error:  # scipy wraps what its callback raises
            raise (error.__cause__ if isinstance(error.__cause__, RodfemError) else error) from None
        objectives, excesses = problem(designs)
    misses = problem.misses(excesses).sum(axis=1) + 0 * objectives
    if not np.isfinite(misses).any():
        raise NoSolutionError(
            f"no design within the bounds can be solved: {problem.reason}", "vary"
        )
    best = np.lexsort((objectives, misses))[0]
    findings = _describe(spec, problem, designs[best], misses[best] > 0)
    findings.subtitle = f"the best of {len(problem.tried):,} designs, checked by a full solve"
    return findings


def _describe(spec: Spec, problem: _Problem, design: Array, blocked: bool) -> Findings:
    columns, goal = problem.columns(design[None]), problem.goal
    solution = common.solved(spec, columns.design(0))
    found = {name: np.array([solution.measure(name)[0]]) for name in problem.runner.quantities}
    formulas = Formulas(spec, columns)
    sides = [limit.sides(formulas, found, problem.kinds) for limit in goal.limits]
    excesses = np.array(
        [np.ravel(x.excess(*own[:2]))[0] for x, own in zip(goal.limits, sides, strict=True)]
    )
    values = [[float(np.ravel(x)[0]) for x in own[:2]] for own in sides]
    lines, bounds = [], []
    for (name, own), x, top in zip(problem.ranges.items(), design, problem.tops, strict=True):
        kind, worth = common.shown_kind(spec, name, own.kind)
        near = 0.02 if blocked else 1e-6  # a blocked design may be the search's, unpolished
        edge = "" if not top else "least" if x < near else "most" if x > top - near else ""
        lines.append(
            (name, kind, float(columns.values[name][0]) * worth, edge and f"the {edge} allowed")
        )
        bounds += [f"{name} at its {edge}"] * bool(edge)
    if blocked:
        misses = problem.misses(excesses)
        raise NoSolutionError(
            _blocking(spec, goal.limits, misses, excesses, values, sides, bounds),
            "limits" if misses[~problem.is_target].any() else "target",
        )
    findings = Findings(
        f"Optimum: {spec.title}".rstrip(": "),
        inputs=list(spec.inputs),
        warnings=list(solution.warnings),
    )
    limited = {limit.left for limit in goal.limits} - {goal.quantity}
    results = [(x, problem.kinds[x], float(found[x][0])) for x in found if x in limited]
    if goal.quantity and goal.quantity not in columns.values:
        value, kind = problem.objective(goal.quantity, found, formulas)
        results.insert(0, (goal.quantity, kind, float(np.ravel(value)[0])))
    binding = [bool(x > -BINDS) for x in excesses]
    kinds = [own[2] for own in sides]
    limits = list(zip(goal.limits, kinds, strict=True))
    findings.assumed_units = [limit.label(kind) for limit, kind in limits if limit.assumes(kind)]
    findings.sheets = [
        one_column("design", *lines),
        one_column("result", *results),
        Sheet(
            "limits",
            [limit.label(kind) for limit, kind in limits],
            [
                Line("value", kinds, [x[0] for x in values]),
                Line("limit", kinds, [x[1] for x in values]),
                Line("binds", u.NUMBER, binding),
            ],
            is_list=True,
        ),
    ]
    findings.case = {
        key: value for key, value in as_dict(solution.spec).items() if key != "optimize"
    }
    return findings


def _blocking(
    spec: Spec,
    limits: Sequence[Limit],
    misses: Array,
    excesses: Array,
    values: list[list[float]],
    sides: list,
    bounds: list[str],
) -> str:
    broken = [
        f"{limit.label(own[2])} (it gives {limit.in_own_unit(value[0], own[2], spec)})"
        for limit, miss, value, own in zip(limits, misses, values, sides, strict=True)
        if miss > 0
    ]
    held = [
        limit.text
        for limit, miss, excess in zip(limits, misses, excesses, strict=True)
        if not miss and excess > -0.02
    ]
    pinned = f" It is held back by {', '.join(held + bounds)}." if held or bounds else ""
    nearest = f"The nearest is blocked by {' and '.join(broken)}."
    return f"no design meets them all. {nearest}{pinned} Ease one of these."
