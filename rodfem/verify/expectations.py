"""A case's own [[expect]] entries."""

import re
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

from rodfem import units
from rodfem.analysis.solution import Measure, Solution, analyse
from rodfem.case.editing import with_changes
from rodfem.case.reader import split_quantity
from rodfem.case.scope import Scope
from rodfem.case.spec import Expectation
from rodfem.case.values import under
from rodfem.errors import CaseError, QuantityError, RodfemError, suggest
from rodfem.units import Kind
from rodfem.verify.checks import Check
from rodfem.verify.closed_forms import cross_checks


def expectations(solution: Solution) -> list[Check]:
    variants, checks = {repr(({}, {})): solution}, []
    for number, expectation in enumerate(solution.spec.expectations, 1):
        changes = (
            dict(expectation.set),
            {"theory": expectation.theory} if expectation.theory else {},
        )
        if repr(changes) not in variants:
            try:
                variants[repr(changes)] = analyse(
                    with_changes(solution.spec, changes[0], **changes[1])
                )
            except CaseError as error:
                raise under(f"expect[{number}].set", error) from None
        own = variants[repr(changes)]
        check = judge(expectation, partial(_measure, own), own.spec.scope, number)
        if not check.target:
            check = replace(check, scale=_largest_like(own, check.quantity, check.kind))
        checks.append(check)
    return checks


def _measure(solution: Solution, quantity: str) -> Measure:
    if not quantity.startswith("formula.") or split_quantity(quantity)[0]:
        return solution.measure(quantity)
    formulas = {f"formula.{x.source.split()[0].strip(',')}": x for x in cross_checks(solution)}
    if quantity not in formulas:
        cure = suggest(quantity, formulas) if formulas else "No closed form covers it."
        raise QuantityError(f"this case has no {quantity}. {cure}")
    return formulas[quantity].reference, formulas[quantity].kind


def judge(
    expectation: Expectation, measure: Callable[[str], tuple[Any, Kind]], scope: Scope, number: int
) -> Check:
    try:
        value, kind = measure(expectation.quantity)
        if value is None or isinstance(value, str):
            raise QuantityError("has no number in this case.")
    except RodfemError as error:
        raise CaseError(error.message, f"expect[{number}].quantity") from None

    def read(key: str) -> float:
        try:
            return scope.number(getattr(expectation, key), kind)
        except CaseError as error:
            raise CaseError(error.message, f"expect[{number}].{key}") from None

    changes = [f"{name} {setting}" for name, setting in expectation.set.items()]
    return Check(
        expectation.source or "expected",
        expectation.quantity,
        kind,
        read("value"),
        float(value),
        expectation.tolerance if expectation.judged else None,
        corrected=None if expectation.corrected is None else read("corrected"),
        reason=expectation.reason,
        in_inches=bool(re.search(r"\b(in|lbf|psi|ksi)\b", str(expectation.value))),
        variant=", ".join(filter(None, [*changes, expectation.theory])),
    )


def _largest_like(solution: Solution, quantity: str, kind: Kind) -> float:
    """The largest motion or reaction in the case, with the model's size as the lever."""
    if not split_quantity(quantity)[0]:
        return 0.0
    size = solution.model.size
    if kind in (units.LENGTH, units.ANGLE):
        rows = [solution.motion_at(name) for name in solution.spec.places]
        largest = max(max(abs(row[i]), abs(row[i + 3]) * size) for row in rows for i in range(3))
        return largest if kind is units.LENGTH else largest / size
    rows = [row.tolist() for row in solution.reactions.values()]
    largest = max(max(abs(row[i]), abs(row[i + 3]) / size) for row in rows for i in range(3))
    return largest if kind is units.FORCE else largest * size
