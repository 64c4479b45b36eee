"""The spread of a design's quantities, from the tolerances on its parameters."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from scipy.stats import beta

from rodfem import units as u
from rodfem.case.case import Spec
from rodfem.case.editing import written
from rodfem.case.expression import is_plain_number
from rodfem.case.scope import OTHER_UNIT
from rodfem.cautions import Figure, caution
from rodfem.errors import CaseError, NoSolutionError, QuantityError, at_place, shorten
from rodfem.findings import Axis, Chart, Findings, Line, Phrase, Series, Sheet, one_column
from rodfem.kernels.jit import Array
from rodfem.results.solution import Solution, solved
from rodfem.study import common
from rodfem.study.columns import Columns
from rodfem.study.common import Limit
from rodfem.study.evaluating import NEVER
from rodfem.study.running import running
from rodfem.verdict.asking import measure

MOST_CHARTS = 6
_LABELS = {
    "spread.deviation": "std. deviation",
    "within": "Parts within the limit",
    "variance": "Share of the variance",
    "counts.failed": "could not be solved",
}


class Sampling(NamedTuple):
    samples: int
    seed: int
    uniform: bool  # else normal, with the tolerance at three standard deviations


class _Tolerance(NamedTuple):
    nominal: float
    width: float
    kind: u.Kind


def _read_tolerances(
    spec: Spec, tolerances: Mapping[str, Any], findings: Findings
) -> dict[str, _Tolerance]:
    """Lists them in `findings` too, with any doubt about their units."""
    found, texts, listed = {}, spec.scope.definitions, []
    for name, raw in tolerances.items():
        nominal = spec.scope.values[name]
        text = str(raw).strip().removeprefix("±").removeprefix("+-").removeprefix("+/-")
        shown, worth = common.shown_kind(spec, name, nominal.kind)
        with at_place(f"vary.{name}"):
            if ":" in text:
                raise CaseError('is a range. Give the ± amount instead, as 0.02 or "1 %".')
            if text.endswith("%"):
                width = abs(nominal.value) * spec.scope.number(text[:-1], u.NUMBER) / 100
            else:
                width = spec.scope.number(text, shown) / worth
                if OTHER_UNIT.search(str(texts[name])) and not spec.scope.quantity(text).dimension:
                    taken = f"{shorten(text)} {shown.unit}"
                    findings.warnings.append(
                        caution("bare_tolerance", name, text=shorten(texts[name]), taken=taken)
                    )
            if width <= 0 or (nominal.value and width >= abs(nominal.value)):
                raise CaseError(
                    'is a tolerance, above 0 and below the value itself. Write 0.02, or "1 %".'
                )
        if shown.unit and is_plain_number(text):
            findings.assumed_units.append(f"{name} ± {text} {shown.unit}")
        found[name] = _Tolerance(nominal.value, width, nominal.kind)
        listed.append((shown, nominal.value * worth, width * worth))
    kinds, nominals, widths = zip(*listed, strict=True)
    lines = [Line("nominal", kinds, nominals), Line("tolerance", kinds, widths)]
    findings.sheets.append(Sheet("parameters", list(found), lines, is_list=True))
    return found


def _draw(tolerances: dict[str, _Tolerance], sampling: Sampling) -> Columns:
    rng, columns = np.random.default_rng(sampling.seed), Columns({}, {})
    for name, tolerance in tolerances.items():
        draws = (
            rng.uniform(-1, 1, sampling.samples)
            if sampling.uniform
            else rng.normal(0, 1 / 3, sampling.samples)
        )
        columns.values[name], columns.kinds[name] = (
            tolerance.nominal + tolerance.width * draws,
            tolerance.kind,
        )
    return columns


def study_tolerances(
    spec: Spec,
    tolerances: Mapping[str, Any],
    quantities: Sequence[str],
    limits: list[Limit],
    sampling: Sampling,
    scheduler: str | None,
) -> Findings:
    limited = [limit.left for limit in limits if common.names_a_quantity(limit.left, spec)]
    quantities = list(dict.fromkeys([*quantities, *limited])) or common.usual_quantities(spec)
    asked = list(dict.fromkeys([*quantities, *(term for limit in limits for term in limit.terms)]))
    spec = common.prepared(spec, list(tolerances), asked)
    law = (
        "uniform within the tolerances" if sampling.uniform else "normal, with each tolerance at 3σ"
    )
    findings = Findings(
        f"Tolerances: {spec.title}".rstrip(": "),
        f"{sampling.samples:,} samples, {law}; seed {sampling.seed}",
    )
    findings.inputs, findings.shown = list(spec.inputs), spec
    findings.labels, findings.pictured = _LABELS, Phrase("the nominal design")
    findings.charted = Phrase("{} samples about the nominal design", f"{sampling.samples:,}")
    given = _read_tolerances(spec, tolerances, findings)
    columns = _draw(given, sampling)
    samples = common.samples_of(spec, columns, asked)
    kinds = {name: sample.kind for name, sample in samples.items()}
    nominal = solved(spec.changed({name: written(x.nominal, x.kind) for name, x in given.items()}))
    with running(spec, asked, scheduler) as runner:
        drawn = runner.all(columns, shown=True)
    table, reasons = drawn.with_never_as(NEVER), drawn.reasons
    sound, is_solved = (np.asarray(np.isfinite(x).all(axis=1)) for x in (drawn.table, table))
    if sound.sum() < len(tolerances) + 3:
        raise NoSolutionError(
            f"too few samples can be solved: {next(iter(reasons.values()), 'take more.')}",
            "samples",
        )
    reasons = {row: reason for row, reason in reasons.items() if not is_solved[row]}
    if stable := (is_solved & ~sound).sum():
        findings.notes.append(f"{stable:,} samples never buckle, and are left out of the spreads.")
    findings.warnings = list(
        dict.fromkeys([*findings.warnings, *spec.scope.warnings[:12], *nominal.warnings])
    )
    values, their_kinds = table[sound, : len(quantities)], [kinds[name] for name in quantities]
    nominals = {name: _nominal(nominal, name) for name in quantities}
    figures = {
        "nominal": [nominals[name] for name in quantities],
        "mean": values.mean(axis=0),
        "deviation": values.std(axis=0, ddof=1),
        "low": np.quantile(values, 0.025, axis=0),
        "high": np.quantile(values, 0.975, axis=0),
    }
    findings.sheets.append(
        Sheet(
            "spread",
            quantities,
            [Line(key, their_kinds, list(x)) for key, x in figures.items()],
            True,
        )
    )
    marks: dict[str, list[tuple[str, float]]] = {}
    if limits:
        found = dict(zip(asked, table.T, strict=True))
        within = {}
        for limit in limits:
            left, right, kind = limit.sides(found, samples)
            if limit.assumes(kind):
                findings.assumed_units.append(limit.label(kind))
            within[limit.label(kind)] = is_solved & (limit.excess(left, right) <= 0)
            bound = np.broadcast_to(right, sound.shape)[sound]
            label = f"limit{', on average' * bool(np.ptp(bound))}: {limit.label(kind)}"
            marks.setdefault(limit.left, []).append((label, float(bound.mean())))
        good = np.all(list(within.values()), axis=0)
        findings.sheets.append(_shares(within | {"all": good}))
        findings.failed = [
            f"{k} ({(~x).sum():,} outside)" for k, x in within.items() if not x.all()
        ]
        findings.verdict = Phrase(
            "{} of {} sampled parts ({} %) meet every limit.",
            f"{good.sum():,}",
            f"{len(good):,}",
            f"{1000 * good.sum() // len(good) / 10:g}",  # rounded down, so that 100 means all
        )
    elif quantities:
        findings.verdict = Phrase(
            "95 % of the parts have {} between {} and {}. No limits were given.",
            quantities[0],
            *(Figure(figures[end][0], their_kinds[0]) for end in ("low", "high")),
        )
    findings.sheets.append(_causes(columns.take(sound), values, quantities))
    findings.sheets.append(
        one_column(
            "counts", ("samples", u.NUMBER, sampling.samples), ("failed", u.NUMBER, len(reasons))
        )
    )
    findings.notes.append(
        "95 % of the parts lie between a spread's low and high. A share's low and high bound "
        "its 95 % confidence interval. Variance is each parameter's share of it, by a "
        "straight-line fit."
    )
    if reasons:
        reason = next(iter(reasons.values()))
        findings.warnings.append(caution("failed_samples", count=len(reasons), reason=reason))
    for name in sorted(quantities, key=lambda x: x not in marks)[:MOST_CHARTS]:
        column = values[:, quantities.index(name)]
        if np.ptp(column) > 1e-12 * np.abs(column).max():
            middle = nominals[name]
            lines = [*marks.get(name, []), *([] if middle is None else [("nominal", middle)])]
            findings.charts.append(_histogram(Axis(name, kinds[name]), column, lines))
    return findings


def _nominal(solution: Solution, name: str) -> float | None:
    with suppress(QuantityError):
        return measure(solution, name)[0]
    return None


def _histogram(axis: Axis, values: Array, limits: list[tuple[str, float]]) -> Chart:
    counts, edges = np.histogram(values, min(int(len(values) ** 0.5) + 1, 40))
    shares = counts / len(values)
    series = [Series("", edges.repeat(2), np.pad(shares.repeat(2), 1))]
    series += [
        Series(label, [x, x], [0, 1.1 * shares.max()], "k:" if label == "nominal" else "r--")
        for label, x in limits
    ]
    return Chart(axis, Axis("share of the parts", u.SHARE), series)


def _shares(within: dict[str, np.ndarray]) -> Sheet:
    """With Clopper and Pearson's interval."""
    good, total = np.array([x.sum() for x in within.values()]), len(within["all"])
    low = np.where(good > 0, beta.ppf(0.025, np.maximum(good, 1), total - good + 1), 0.0)
    high = np.where(good < total, beta.ppf(0.975, good + 1, np.maximum(total - good, 1)), 1.0)
    lines = [
        Line(name, u.SHARE, x.tolist())
        for name, x in (("share", good / total), ("low", low), ("high", high))
    ]
    return Sheet("within", list(within), lines, is_list=True)


def _causes(columns: Columns, values: Array, quantities: Sequence[str]) -> Sheet:
    """The parameter that matters most comes first."""
    draws = np.column_stack(list(columns.values.values()))
    draws, swings = (draws - draws.mean(axis=0)) / draws.std(axis=0), values - values.mean(axis=0)
    slopes = np.linalg.lstsq(draws, swings, rcond=None)[0]
    parts = np.vstack([slopes**2, (swings - draws @ slopes).var(axis=0)])
    varies = values.std(axis=0) > 1e-12 * np.abs(values).max(axis=0)
    shares = (parts / np.maximum(parts.sum(axis=0), 1e-300) * varies).round(4)
    names = [*columns.values, "(not linear)"]
    order = [*np.argsort(-shares[:-1].sum(axis=1), kind="stable"), -1]
    return Sheet(
        "variance", quantities, [Line(names[i], u.SHARE, shares[i].tolist()) for i in order]
    )
