"""The best design within limits: differential evolution, then SLSQP on what is continuous."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import differential_evolution, minimize

from rodfem import progress
from rodfem import units as u
from rodfem.case.case import Spec
from rodfem.case.editing import as_dict
from rodfem.case.quantity import Quantity
from rodfem.cautions import Figure
from rodfem.errors import NoSolutionError, RodfemError, at_place
from rodfem.findings import Findings, Line, Phrase, Sheet, assignments, one_column
from rodfem.kernels.jit import Array
from rodfem.results.solution import Solution, solved
from rodfem.study import common
from rodfem.study.columns import Columns
from rodfem.study.common import Limit
from rodfem.study.evaluating import NEVER
from rodfem.study.ranges import Range
from rodfem.study.running import Runner, running
from rodfem.verdict.asking import unbounded

MET, MET_IN_CONTACT = 1e-6, 2e-4  # a limit or target holds to this share
BINDS = 1e-3
NEAR_TARGET = 0.01  # where only whole numbers and stock sizes vary
MOST_POLISHED = 12
_NEARLY = 0.02  # the share by which a design of the rough search may miss
_MOST_TRIED_IN_FULL = 5000
_FACTOR = "buckling_factor"
_BUCKLING = (
    "linear_buckling",
    "buckles_early",
    "buckled",
    "unbuckled_path",
    "buckles_seated",
)  # kinds of warning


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
        self.free = np.array([span.continuous for span in ranges.values()])
        self.tops = np.array(
            [1.0 if span.continuous else len(span.values) - 1.0 for span in ranges.values()]
        )
        self.is_target = np.array([limit.sign == "=" for limit in goal.limits], dtype=bool)
        met = MET_IN_CONTACT if runner.spec.analysis.contact else MET
        self.slack = np.where(self.is_target & ~self.free.any(), NEAR_TARGET, met)
        self.reason = ""
        corners = self.columns(np.linspace(0, self.tops, 5))
        self.samples = common.samples_of(runner.spec, corners, runner.quantities)

    def columns(self, designs: Array) -> Columns:
        values = {}
        for (name, span), x in zip(self.ranges.items(), designs.T, strict=True):
            values[name] = (
                span.values[0] + x * np.ptp(span.values)
                if span.continuous
                else span.values[np.rint(x).astype(int)]
            )
        return Columns(values, {name: span.kind for name, span in self.ranges.items()})

    def __call__(self, designs: Array) -> tuple[Array, Array]:
        """The objectives, and each limit's excess (designs, limits). NaN for a failed design."""
        columns = self.columns(designs)
        values = self.runner.all(columns)
        table, reasons = values.with_never_as(NEVER), values.reasons
        self.tried.update(design.tobytes() for design in designs)
        self.reason = next(iter(reasons.values()), self.reason)
        progress.report(f"{len(self.tried):,} designs tried")
        found = dict(zip(self.runner.quantities, table.T, strict=True))
        failed = np.where(np.isfinite(table).all(axis=1), 0.0, np.nan)
        with np.errstate(all="ignore"):
            excess = [
                failed + x.excess(*x.sides(found, self.samples)[:2]) for x in self.goal.limits
            ]
        excesses = np.array(excess).reshape(-1, len(designs)).T
        if self.goal.quantity is None:
            return np.abs(excesses[:, self.is_target]).max(axis=1), excesses
        return failed + self.goal.sign * table[:, 0], excesses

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
        miss = problem.misses(excesses, _NEARLY * problem.free.any()).sum(axis=1)
        scores = np.where(miss > 0, 2 + np.arctan(miss), np.arctan(objectives / (scale or [1])[0]))
        tried.append((designs, np.where(np.isfinite(objectives + miss), scores, 5.0)))
        return tried[-1][1]

    if not problem.free.any() and math.prod(problem.tops + 1) <= _MOST_TRIED_IN_FULL:
        score(np.indices(problem.tops.astype(int) + 1, dtype=float).reshape(len(problem.tops), -1))
    else:
        differential_evolution(
            score,
            [(0, top) for top in problem.tops],
            maxiter=10 if problem.runner.spec.analysis.contact else 40,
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
    step = 1e-3 if problem.runner.spec.analysis.contact else 1e-6  # clear of the answers' scatter

    def table(x: Array) -> Array:
        """The objective and the excesses; then their slopes."""
        if x.tobytes() not in known:
            designs = np.tile(start, (len(free) + 1, 1))
            designs[:, free] = np.clip(x, 0, 1)
            steps = np.where(x > 0.5, -step, step)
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
            "fun": lambda x, chosen=chosen: -table(x)[0, 1:][chosen],
            "jac": lambda x, chosen=chosen: -table(x)[1:, 1:][:, chosen].T,
        }
        for kind, chosen in (("eq", problem.is_target), ("ineq", ~problem.is_target))
        if chosen.any()
    ]
    found = minimize(
        lambda x: weight * table(x)[0, 0],
        start[free],
        jac=lambda x: weight * table(x)[1:, 0].copy(),
        method="SLSQP",
        bounds=[(0, 1)] * len(free),
        constraints=constraints,
        options={"ftol": 1e-6 if step > 1e-6 else 1e-10, "maxiter": 40},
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
    with at_place(goal.key):
        common.names_a_quantity(goal.quantity or "0", spec)  # a slip is refused under its own key
    aim = [common.as_term(goal.quantity, spec)] if goal.quantity else []
    quantities = list(dict.fromkeys([*aim, *(term for x in goal.limits for term in x.terms)]))
    spec = common.prepared(spec, list(ranges), quantities)
    ranges = {name: span._replace(values=np.unique(span.values)) for name, span in ranges.items()}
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
    findings.subtitle = (
        f"It is the best of {len(problem.tried):,} designs, checked by a full solve."
    )
    return findings


class _Judged(NamedTuple):
    limit: Limit
    value: float
    bound: float
    kind: u.Kind
    excess: float


def _judge(limit: Limit, found: dict[str, Array], samples: dict[str, Quantity]) -> _Judged:
    left, right, kind = limit.sides(found, samples)
    return _Judged(limit, float(left[0]), float(right[0]), kind, limit.excess(left, right)[0])


def _describe(spec: Spec, problem: _Problem, design: Array, blocked: bool) -> Findings:
    columns, goal = problem.columns(design[None]), problem.goal
    solution = solved(spec.changed(columns.design(0)))
    found = {
        name: np.array([unbounded(solution, name).value]) for name in problem.runner.quantities
    }
    judged = [_judge(limit, found, problem.samples) for limit in goal.limits]
    lines, bounds = [], []
    for (name, span), x, top in zip(problem.ranges.items(), design, problem.tops, strict=True):
        kind, worth = common.shown_kind(spec, name, span.kind)
        near = _NEARLY if blocked else 1e-6  # a blocked design may be the search's, unpolished
        edge = "" if not top else "least" if x < near else "most" if x > top - near else ""
        lines.append(
            (name, kind, float(columns.values[name][0]) * worth, edge and f"the {edge} allowed")
        )
        bounds += [f"{name} at its {edge}"] * bool(edge)
    if blocked:
        misses = problem.misses(np.array([x.excess for x in judged]))
        raise NoSolutionError(
            _blocking(spec, judged, misses, bounds),
            "limits" if misses[~problem.is_target].any() else "target",
        )
    _require_stable(solution, problem.runner.quantities, [x[:3] for x in lines])
    findings = Findings(f"Optimum: {spec.title}".rstrip(": "), inputs=list(spec.inputs))
    findings.warnings += solution.warnings
    limited = {limit.left for limit in goal.limits} - {goal.quantity}
    named = (x for x in found if x in limited and common.names_a_quantity(x, spec))
    results = [(x, problem.samples[x].kind, float(found[x][0])) for x in named]
    if goal.quantity and goal.quantity not in columns.values:
        aim = problem.runner.quantities[0]
        results.insert(0, (goal.quantity, problem.samples[aim].kind, float(found[aim][0])))
    labels, kinds = [x.limit.label(x.kind) for x in judged], [x.kind for x in judged]
    findings.assumed_units = [x.limit.label(x.kind) for x in judged if x.limit.assumes(x.kind)]
    figures = [
        Line("value", kinds, [x.value for x in judged]),
        Line("limit", kinds, [x.bound for x in judged]),
        Line("binds", u.NUMBER, [bool(x.excess > -BINDS) for x in judged]),
    ]
    findings.sheets = [one_column("design", *lines), one_column("result", *results)]
    findings.sheets.append(Sheet("limits", labels, figures, is_list=True))
    findings.labels = {"limits.binds": "at its limit"}
    sizes, aimed = assignments([x[:3] for x in lines]), Phrase("The targets are met")
    if goal.quantity:
        aim = problem.runner.quantities[0]
        reached = Figure(float(found[aim][0]), problem.samples[aim].kind)
        aimed = Phrase(
            "{} {} is {}", "Least" if goal.sign > 0 else "Greatest", goal.quantity, reached
        )
        if goal.quantity in columns.values:  # its value is among the sizes
            aimed = Phrase("{} is {}", goal.quantity, "least" if goal.sign > 0 else "greatest")
    met = " Every limit is met." * any(x.sign != "=" for x in goal.limits)
    findings.verdict = Phrase("{} with {}.{}", aimed, sizes, met)
    findings.pictured = Phrase("the best design, with {}", sizes)
    findings.case = {key: x for key, x in as_dict(solution.spec).items() if key != "optimize"}
    return findings


def _require_stable(
    solution: Solution, quantities: Sequence[str], design: list[tuple[str, u.Kind, float]]
) -> None:
    """A study of the buckling factor itself may well end below 1."""
    buckles = any(warning.kind in _BUCKLING for warning in solution.warnings)
    if buckles and not any(_FACTOR in name for name in quantities):
        sizes = ", ".join(
            f"{name} = {x / kind.bare:.4g} {kind.unit}".rstrip() for name, kind, x in design
        )
        raise NoSolutionError(
            f'the best design ({sizes}) buckles under its load. Set type = "buckling" in '
            '[analysis] and add the limit "buckling_factor >= 1.5", or bound its slenderness.',
            "limits",
        )


def _blocking(spec: Spec, judged: list[_Judged], misses: Array, bounds: list[str]) -> str:
    broken, held = [], []
    for (limit, value, _, kind, excess), miss in zip(judged, misses, strict=True):
        if miss > 0:
            broken.append(f"{limit.label(kind)} (it gives {limit.in_own_unit(value, kind, spec)})")
        elif excess > -_NEARLY:
            held.append(limit.text)
    pinned = f" It is held back by {', '.join(held + bounds)}." if held or bounds else ""
    nearest = f"The nearest is blocked by {' and '.join(broken)}."
    return f"no design meets them all. {nearest}{pinned} Ease one of these."
