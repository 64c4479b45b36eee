"""A result beside its references: closed forms, and the case's own [[expect]] entries."""

from dataclasses import dataclass

from rodfem.analysis.solution import Solution, as_published
from rodfem.case import units
from rodfem.case.reader import split_quantity
from rodfem.case.spec import Expectation
from rodfem.case.units import Kind
from rodfem.errors import CaseError, RodfemError


@dataclass(frozen=True)
class Check:
    """Values are in inside units."""

    source: str
    quantity: str
    kind: Kind
    reference: float
    value: float
    tolerance: float | None = None  # a closed form is only shown, never judged
    leaves_out: str = ""
    scale: float = 0.0  # what a reference of zero is judged against

    @property
    def difference(self) -> float:
        scale = self.reference or self.scale
        return (self.value - self.reference) / scale if scale else float(self.value != 0)

    @property
    def passed(self) -> bool | None:
        return None if self.tolerance is None else bool(abs(self.difference) <= self.tolerance)

    def to_dict(self) -> dict[str, object]:
        return {
            "source": self.source,
            "quantity": self.quantity,
            "reference": float(as_published(self.reference, self.kind)),
            "value": as_published(self.value, self.kind),
            "difference": float(self.difference),
            "tolerance": self.tolerance,
            "passed": self.passed,
            "leaves_out": self.leaves_out,
        }


def expectations(solution: Solution) -> list[Check]:
    return [
        _judge(solution, expectation, f"expect[{number}]")
        for number, expectation in enumerate(solution.spec.expectations, 1)
    ]


def _judge(solution: Solution, expectation: Expectation, key: str) -> Check:
    quantity, source = expectation.quantity, expectation.source or "expected"
    try:
        value, kind = solution.measure(quantity)
    except RodfemError as error:
        raise CaseError(error.message, f"{key}.quantity") from None
    try:
        reference = solution.spec.scope.number(expectation.value, kind)
    except CaseError as error:
        raise CaseError(error.message, f"{key}.value") from None
    scale = 0.0 if reference else _largest_like(solution, quantity, kind)
    return Check(source, quantity, kind, reference, value, expectation.tolerance, scale=scale)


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
