"""The names of quantities, such as "work.coil.end.uz", alone and in arithmetic."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from rodfem.case.expression import Expression, parse
from rodfem.case.parts import Entry, Part
from rodfem.case.places import find_place
from rodfem.case.quantity import CONSTANTS, Quantity
from rodfem.case.schema import MOTIONS, REACTIONS
from rodfem.case.scope import Scope
from rodfem.errors import CaseError, QuantityError, shorten, suggest
from rodfem.kernels.vectors import Vector
from rodfem.limits import MAX_EXPRESSION_CHARACTERS
from rodfem.varied import stack

EXTREMES = ("max_normal", "min_normal", "max_principal", "max_shear")
OF_A_HISTORY = ("peak_time", "stress_range")
OVER_TIME = ("min", "max")  # in a transient case they stand where a step's name would
# In arithmetic a parameter of the same name outranks these, as it did before they were quantities.
OUTRANKED = ("solid_length", "tensile_strength", "fatigue_factor", *OF_A_HISTORY)
WHOLE_CASE = (
    *OUTRANKED,
    *("stiffness", "max_von_mises", "safety_factor", "mass", "length"),
    *("buckling_factor", "linearised_buckling_factor", *EXTREMES),
)
FREQUENCY = re.compile(r"f([1-9][0-9]{0,5})")
OF_A_COIL = re.compile(r"(.+)\.(active_turns|twist|growth)")
VERDICT = "verdict."
# What reports and people call some figures, and their names.
OF_A_ROD = {"rate": "stiffness", "passed": "verdict.passed"}
OF_A_SPRING = OF_A_ROD | {
    "rate": "verdict.working_rate",
    "working_rate": "verdict.working_rate",
    "static_factor": "verdict.static.rod",
    "solid_force": "verdict.solid.force",
    "surge": "verdict.surge.rod",
}
_WORD = r"[^\W\d]\w*"


class Named(NamedTuple):
    step: str  # none for the last
    point: str  # none for a quantity of the whole case
    component: str

    @property
    def is_quantity(self) -> bool:
        patterns = (x.fullmatch(self.component) for x in (FREQUENCY, OF_A_COIL))
        is_known = self.component in WHOLE_CASE or self.component.startswith(VERDICT)
        return bool(self.point or is_known or any(patterns))


class Arithmetic(NamedTuple):
    expression: Expression
    terms: dict[str, Named]  # by the name that stands for each in the expression


def split_quantity(name: str) -> Named:
    point, _, component = name.strip().rpartition(".")
    if point and component.lower() in MOTIONS + REACTIONS:
        return Named("", point, component.lower())
    return Named(
        "", "", name.strip() if OF_A_COIL.fullmatch(name.strip()) else name.strip().lower()
    )


class QuantityNames(NamedTuple):
    parts: Mapping[str, Part | Entry]
    points: Mapping[str, Vector]
    steps: Sequence[str]
    scope: Scope

    @property
    def roots(self) -> set[str]:
        """The case's own names, with which a quantity may start."""
        return {*self.parts, *self.points, *self.steps}

    def _is_place(self, name: str) -> bool:
        with suppress(CaseError):
            return bool(find_place(name, self.parts, self.points, self.scope))
        return False

    def split(self, name: str) -> Named:
        whole = split_quantity(name)
        if name.strip().startswith(VERDICT) and VERDICT[:-1] not in self.roots:
            return Named("", "", name.strip())
        if (coil := OF_A_COIL.fullmatch(whole.component)) and coil[1] in self.parts:
            return whole
        for step in () if whole.point and self._is_place(whole.point) else self.steps:
            for lead in (f"{step}.", f"steps.{step}."):
                rest = split_quantity(name.strip().removeprefix(lead))
                if not rest.is_quantity:  # a parameter keeps its letter case
                    rest = rest._replace(component=name.strip().removeprefix(lead))
                if name.strip().startswith(lead) and (rest.is_quantity or not whole.point):
                    return rest._replace(step=step)
        return whole

    def _token(self) -> str:
        """A pattern for one name, with the case's own names that are no plain words."""
        odd = [x for x in (*self.parts, *self.points, *self.steps) if not re.fullmatch(_WORD, x)]
        known = "".join(rf"{re.escape(x)}(?=[.@])|" for x in sorted(odd, key=len, reverse=True))
        return rf"(?<![\w.])(?:{known}{_WORD})(?:(?:\.|@\.?)(?:{known}\w+))*"

    def read(self, text: str) -> Named | Arithmetic:
        """One name, whether it is known or not; or arithmetic on quantities and parameters."""
        named, token = self.split(text), self._token()
        lead, _, rest = named.point.partition(".")
        if (
            self.steps
            and not named.step
            and not self._is_place(named.point)
            and self._is_place(rest)
        ):
            raise CaseError(f"there is no step '{shorten(lead)}'. {suggest(lead, self.steps)}")
        if re.fullmatch(token, text.strip()) or (named.point and self._is_place(named.point)):
            return named
        found: dict[str, str] = {}
        parameters, twins = self.scope.definitions, []

        def stand_in(match: re.Match[str]) -> str:
            word, term = match[0], self.split(match[0])
            twins.extend(
                [word] * (word in parameters and term.is_quantity and word.lower() not in OUTRANKED)
            )
            if word in parameters or not (term.is_quantity or term.step):
                return word
            return found.setdefault(word, f"_{len(found)}_")

        plain = re.sub(token, stand_in, text[: MAX_EXPRESSION_CHARACTERS + 1])
        if found and twins:
            raise CaseError(
                f'in "{shorten(text)}", {twins[0]} may be the parameter or the quantity. Rename '
                "the parameter."
            )
        try:
            too_long = len(text) > MAX_EXPRESSION_CHARACTERS
            expression = parse(text if too_long else plain, {*parameters, *found.values()})
        except CaseError as error:
            message = error.message.replace(shorten(plain), shorten(text))
            for word, name in found.items():
                message = message.replace(name, word)
            raise CaseError(message) from None
        for kind, name in expression.operations:
            if kind == "name" and name not in expression.names and name.lower() not in CONSTANTS:
                near = suggest(name, [*parameters, *WHOLE_CASE])
                cure = near if near.startswith("Did") else "Add it to [parameters]."
                raise CaseError(
                    f"\"{shorten(text)}\" has an unknown name '{shorten(name)}'. {cure}"
                )
        terms = {name: self.split(word) for word, name in found.items()}
        return Arithmetic(expression._replace(text=text), terms)

    def quantities_in(self, text: str) -> list[Named]:
        read = self.read(text)
        return [read] * read.is_quantity if isinstance(read, Named) else list(read.terms.values())


def evaluated(
    names: QuantityNames,
    text: str,
    term: Callable[[Named], Quantity],
    step: str,
    timed: Mapping[str, Quantity] | None = None,
) -> Quantity:
    """With the parameters as they are in that `step`, or as they are `timed`."""
    scope = names.scope
    try:
        read = names.read(text)
        if isinstance(read, Named):
            return term(read)
        values = {name: term(named) for name, named in read.terms.items()}
        values |= scope.with_units(read.expression.names, step) if values else scope.values_in(step)
        result = scope.run(read.expression, {**values, **(timed or {})})
        if timed and np.isfinite(stack(result.value)).all():
            return result
        if timed or not abs(result.value) < math.inf:
            raise CaseError(
                f'"{shorten(text)}" is not a finite number. Look for a division by zero.'
            )
        return scope.quantity(result)
    except CaseError as error:
        raise QuantityError(error.message) from None


def no_quantity(text: str, places: list[str], steps: list[str], has_spring: bool) -> QuantityError:
    known = [*WHOLE_CASE, *(f"{at}.{x}" for at in places[:50] for x in MOTIONS + REACTIONS)]
    known += [f"{step}.{name}" for step in steps[:20] for name in known]
    meant = OF_A_SPRING if has_spring else OF_A_ROD
    cure = suggest(meant.get(text, text), [*known, *meant.values()])
    return QuantityError(f"there is no quantity '{shorten(text)}'. {cure}")
