"""Which cases have a verdict, and its figures by name. A case with none loads no more of this."""

import math
import re
from functools import partial
from weakref import WeakKeyDictionary

from rodfem.case.quantity import EXACT, Quantity
from rodfem.case.quantity_names import VERDICT
from rodfem.errors import NeverBucklesError, QuantityError
from rodfem.findings import Findings
from rodfem.results.solution import Measure, Solution
from rodfem.units import LENGTH, NUMBER

_FOUND: "WeakKeyDictionary[Solution, list[Findings]]" = WeakKeyDictionary()


def verdicts_of(solution: Solution) -> list[Findings]:
    """Of a case that has a spring or a [verdict], once it stands at its load."""
    has_spring = any(part.body.spring for part in solution.model.parts.values())
    stands = (
        solution.states.finished and solution.state.factor >= 1 and not solution.states.response
    )
    if not (stands and (has_spring or solution.spec.service.is_asked)):
        return []
    from rodfem.verdict.judging import verdicts

    if solution not in _FOUND:
        _FOUND[solution] = verdicts(solution)
    return _FOUND[solution]


def quantity(solution: Solution, text: str) -> Quantity:
    """Its terms may be figures of the verdict, such as "verdict.solid.force"."""
    return solution.quantity(text, partial(_figure, solution))


def is_one_figure(text: str) -> bool:
    """And not arithmetic, which an infinite term would spoil."""
    return re.fullmatch(r"[\w.]+", text) is not None


def unbounded(solution: Solution, text: str) -> Quantity:
    """The same, but infinite for the buckling factor or travel of what never buckles."""
    try:
        return quantity(solution, text)
    except NeverBucklesError:
        if not is_one_figure(text):
            raise
        return Quantity(math.inf, LENGTH.dimension if VERDICT in text else None, EXACT)


def measure(solution: Solution, text: str) -> Measure:
    if VERDICT not in text:
        return solution.measure(text)
    found = quantity(solution, text)
    return found.value, found.kind


def _figure(solution: Solution, name: str) -> Measure:
    solution.model.require_one_design()
    if not (found := verdicts_of(solution)):
        raise QuantityError("this case has no verdict. Add a spring, or [verdict].")
    if name == "passed":
        return float(all(x.passed for x in found)), NUMBER
    verdict = next((x for x in found if name.startswith(f"{x.title}.")), found[0])
    value, kind = verdict.measure(name.removeprefix(f"{verdict.title}."))
    if value == "none" and "buckling_travel" in name:
        raise NeverBucklesError("it goes solid before it buckles, so it has no buckling travel.")
    if value is None or isinstance(value, str):
        raise QuantityError(f"verdict.{name} is no number in this case: it is '{value or 'none'}'.")
    return value, kind
