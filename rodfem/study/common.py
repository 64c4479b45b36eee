"""What the studies share: their quantities, limits, and the warnings of chosen designs."""

import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from rodfem import units as u
from rodfem.case.case import Spec
from rodfem.case.editing import as_parameters
from rodfem.case.expression import is_plain_number, unit_of
from rodfem.case.quantity import EXACT, Quantity, value_as
from rodfem.case.scope import Scope
from rodfem.cautions import Caution, Figure
from rodfem.errors import CaseError, RodfemError, at_place, shorten
from rodfem.kernels.jit import Array
from rodfem.results.solution import solved
from rodfem.study.columns import Columns
from rodfem.verdict.asking import unbounded


def prepared(spec: Spec, names: Sequence[str], quantities: Iterable[str]) -> Spec:
    """With `names` as parameters, and a node at each point that the quantities name."""
    spec = as_parameters(spec, names, "vary")
    with at_place("quantities"):
        return spec.with_points(
            x.point for text in quantities for x in spec.names.quantities_in(text) if x.point
        )


def usual_quantities(spec: Spec) -> list[str]:
    usual = {"modal": ["f1"], "buckling": ["buckling_factor"], "harmonic": ["max_von_mises"]}
    usual["transient"] = ["max_von_mises", "stress_range"]
    if spec.analysis.type in usual:
        return usual[spec.analysis.type]
    solution = solved(spec)
    return [
        name
        for name in ("stiffness", "max_von_mises", "mass")
        if solution.optional(name) is not None
    ]


def _check_units(spec: Spec, columns: Columns) -> None:
    for name, kind in columns.kinds.items():
        if kind.unit:
            with at_place(f"vary.{name}"):
                value_as(Quantity(1.0, kind.dimension, EXACT), spec.scope.used_as.get(name, kind))


def samples_of(spec: Spec, columns: Columns, quantities: Sequence[str]) -> dict[str, Quantity]:
    """For their units: from the case's own design or one of `columns`. A quantity that none has is
    refused."""
    _check_units(spec, columns)
    samples: dict[str, Quantity] = {}
    failure: RodfemError | None = None
    picks = np.unique(np.linspace(0, columns.size - 1, 6).astype(int))
    for design in (*map(columns.design, picks), {}):
        try:
            solution = solved(spec.changed(design))
        except RodfemError as error:
            failure = failure or error
            continue
        for name in (name for name in quantities if name not in samples):
            try:
                samples[name] = unbounded(solution, name)
            except RodfemError as error:
                failure = CaseError(error.message, "quantities")
        if len(samples) == len(set(quantities)):
            return samples
    assert failure is not None
    raise failure


def shown_kind(spec: Spec, name: str, kind: u.Kind) -> tuple[u.Kind, float]:
    """A bare parameter is shown in the unit of the place where the case uses it. Also what takes
    its values to inside units."""
    used = spec.scope.used_as.get(name, spec.scope.values[name].kind)
    return (kind, 1.0) if kind.unit else (used, used.bare)


def warnings_of(spec: Spec, columns: Columns) -> list[Caution]:
    """Those of the first design, each with that design."""
    design = {}
    for name, column in columns.values.items():
        kind, worth = shown_kind(spec, name, columns.kinds[name])
        kind = kind if worth == 1 else columns.kinds[name]  # the JSON keeps the number as given
        design[f"parameters.{name}"] = Figure(float(column[0]), kind)
    try:
        return [x.within(design) for x in solved(spec.changed(columns.design(0))).warnings]
    except RodfemError:
        return []


class Limit(NamedTuple):
    text: str
    left: str
    sign: str
    right: str
    terms: tuple[str, str]  # both sides, as a solution is asked for them

    def sides(
        self, found: dict[str, Array], samples: dict[str, Quantity]
    ) -> tuple[Array, Array, u.Kind]:
        left, right = (samples[term]._replace(value=found[term]) for term in self.terms)
        kind = left.kind if left.dimension or left.slack == EXACT else right.kind
        try:
            return value_as(left, kind), value_as(right, kind), kind
        except CaseError as error:
            raise CaseError(f"{shorten(self.text)}: {error.message}", "limits") from None

    def assumes(self, kind: u.Kind) -> bool:
        """Whether it is a bare number, taken in the unit of `kind`."""
        return bool(kind.unit) and is_plain_number(self.right)

    def label(self, kind: u.Kind) -> str:
        return f"{self.text} {kind.unit}" if self.assumes(kind) else self.text

    def in_own_unit(self, value: float, kind: u.Kind, spec: Spec) -> str:
        unit = unit_of(self.right, spec.scope.values)
        worth = Scope({}).number(f"1 {unit}", kind) if unit else kind.bare
        return f"{value / worth:.5g} {unit or kind.unit}".rstrip()

    def excess(self, left: Array, right: Array) -> Array:
        """How far past the limit, as a share of it."""
        scale = np.where(right == 0, 1.0, np.abs(right))
        return (left - right) / scale * (-1 if self.sign == ">" else 1)


def read_limits(texts: Sequence[str] | str, spec: Spec, signs: str = "<>") -> list[Limit]:
    limits, key = [], "target" if signs == "=" else "limits"
    for text in [texts] if isinstance(texts, str) else texts:
        words = [word.strip() for word in re.split(r"(<=?|>=?|==?|≤|≥)", str(text))]
        marks = [{"≤": "<", "≥": ">"}.get(word, word[:1]) for word in words[1::2]]
        if len(marks) not in (1, 2) or not all(words) or not set(marks) <= set(signs):
            example = "stiffness = 5" if signs == "=" else "max_von_mises <= 500"
            raise CaseError(
                f"'{shorten(text)}' cannot be read. Write \"{example}\", say, in quotes.", key
            )
        if len(marks) == 2:  # one unit serves both ends
            for end, other in ((0, 4), (4, 0)):
                if is_plain_number(words[end]):
                    words[end] = f"{words[end]} {unit_of(words[other], spec.scope.values)}".rstrip()
        for left, mark, right in zip(words[::2], marks, words[2::2], strict=False):
            with at_place(key):
                has_left, has_right = (names_a_quantity(side, spec) for side in (left, right))
            is_bound = is_plain_number(left) or unit_of(left, spec.scope.values)
            if is_bound or (has_right and not has_left):
                left, mark, right = right, {"<": ">", ">": "<"}.get(mark, mark), left
            limits.append(
                Limit(
                    f"{left} {mark + '=' * (mark != '=')} {right}",
                    left,
                    mark,
                    right,
                    (as_term(left, spec), as_term(right, spec)),
                )
            )
    return limits


def as_term(text: str, spec: Spec) -> str:
    """In a limit or an objective, a parameter outranks the quantity of the same name."""
    return f"({text})" if text in spec.scope.values else text


def names_a_quantity(text: str, spec: Spec) -> bool:
    """Alone or in arithmetic."""
    return bool(spec.names.quantities_in(as_term(text, spec)))
