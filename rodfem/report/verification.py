"""A suite's outcomes as tables."""

from collections import Counter
from typing import Any

from rodfem.report.display import Display, figure, percent
from rodfem.report.document import Document, Heading, Table
from rodfem.verify.checks import Check
from rodfem.verify.suite import Outcome

_KEY = (
    '"ok": within the tolerance. "source wrong": the printed figure is in error, and ours is held '
    'to the corrected one, which follows the arrow. "shown": an experiment or another model, '
    "never judged."
)


def tally(outcomes: list[Outcome]) -> dict[str, int]:
    counts = Counter(check.verdict for outcome in outcomes for check in outcome.checks)
    counts["broken cases"] = sum(bool(outcome.error) for outcome in outcomes)
    return {key: counts[key] for key in ("ok", "source wrong", "shown", "FAILED", "broken cases")}


def suite_document(outcomes: list[Outcome], show: Display) -> Document:
    counts = ", ".join(f"{count} {verdict}" for verdict, count in tally(outcomes).items())
    document = Document("Verification", f"{len(outcomes)} cases: {counts}", [_KEY])
    head = [["source", "figure", "reference", "rodfem", "diff.", "tol.", "verdict"]]
    for outcome in outcomes:
        document.blocks.append(Heading(f"{outcome.name}: {outcome.title}".rstrip(": ")))
        reasons = list(dict.fromkeys(check.reason for check in outcome.checks if check.reason))
        if outcome.error:
            document.blocks.append(f"BROKEN: {outcome.error}")
            continue
        rows = [_row(check, reasons, show) for check in outcome.checks]
        document.blocks.append(Table(rows, head, "llrrrrl"))
        document.blocks += [f"({number}) {reason}" for number, reason in enumerate(reasons, 1)]
    return document


def _row(check: Check, reasons: list[str], show: Display) -> list[str]:
    show = Display(show.inch or check.in_inches)
    name = ", ".join(filter(None, (check.quantity, check.variant, show.unit(check.kind)[1])))
    digits = 10 if check.tolerance is not None and check.tolerance < 1e-6 else 6
    reference = show.number(check.reference, check.kind, 10)
    if check.corrected is not None:
        reference += f" → {show.number(check.corrected, check.kind, 10)}"
    # Rounding error is not shown, so that every machine prints the same table.
    difference = percent(check.difference) if abs(check.difference) > 1e-6 else "<1e-6"
    tolerance = "" if check.tolerance is None else figure(check.tolerance, 2)
    if check.tolerance is not None and check.tolerance >= 1e-4:
        tolerance = f"{figure(100 * check.tolerance, 2)} %"
    verdict = check.verdict + (f" ({reasons.index(check.reason) + 1})" if check.reason else "")
    ours = show.number(check.value, check.kind, digits)
    return [check.source, name, reference, ours, difference, tolerance, verdict]


def suite_record(outcomes: list[Outcome]) -> dict[str, Any]:
    return {
        "passed": all(outcome.passed for outcome in outcomes),
        "counts": tally(outcomes),
        "cases": [
            {
                "file": outcome.name,
                "title": outcome.title,
                "passed": outcome.passed,
                "error": outcome.error or None,
                "checks": [check.to_dict() for check in outcome.checks],
            }
            for outcome in outcomes
        ],
    }
