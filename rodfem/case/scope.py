"""A case's parameters, and the values of expressions over them."""

import math
import re
from collections.abc import Callable, Mapping
from numbers import Real
from pathlib import Path
from typing import Any

import numpy as np

from rodfem import limits
from rodfem.case.expression import Step, parse
from rodfem.case.quantity import (
    BARE_PARAMETER,
    CONSTANTS,
    Quantity,
    call,
    operate,
    value_as,
)
from rodfem.cautions import Caution, caution
from rodfem.errors import CaseError, shorten, suggest
from rodfem.kernels.jit import Array
from rodfem.units import ANGLE, LENGTH, Kind

# Beside these, a bare number is probably not meant as mm, N or MPa.
OTHER_UNIT = re.compile(r"[\d\s](in|inch|inches|ft|mil|cm|m|lbf|kgf|kN|Nm|psi|ksi|GPa|rad)\b")


class Scope:
    """What reading a value may need beyond the value: parameters, the folder, and warnings."""

    def __init__(self, parameters: Mapping[str, Any], folder: Path | None = None) -> None:
        self.folder = folder
        self.warnings: list[Caution] = []
        self.files: list[Path] = []
        self.used_as: dict[str, Kind] = {}  # what a parameter stands for, where that is plain
        self._names = parameters.keys()
        self._has_other_units = any(
            isinstance(text, str) and OTHER_UNIT.search(text) for text in parameters.values()
        )
        self.values: dict[str, Quantity] = {}
        for name in self._in_order(parameters) if parameters else ():
            try:
                value = self.quantity(parameters[name])
            except CaseError as error:
                raise CaseError(error.message, f"parameters.{name}") from None
            self.values[name] = value if value.dimension else value._replace(slack=BARE_PARAMETER)

    def _in_order(self, parameters: Mapping[str, Any]) -> list[str]:
        from graphlib import CycleError, TopologicalSorter

        needs: dict[str, list[str]] = {}
        for name, value in parameters.items():
            try:
                steps = parse(value, self._names) if isinstance(value, str) else ()
            except CaseError as error:
                raise CaseError(error.message, f"parameters.{name}") from None
            needs[name] = [used for kind, used in steps if kind == "name" and used in parameters]
        try:
            return list(TopologicalSorter(needs).static_order())
        except CycleError as error:
            loop = error.args[1]
            raise CaseError(
                f"depends on itself ({shorten(' -> '.join(loop))}). Give one of these a number.",
                f"parameters.{loop[0]}",
            ) from None

    def quantity(self, raw: Any) -> Quantity:
        if isinstance(raw, str):
            result = self.run(raw, parse(raw, self._names), self.values)
        elif isinstance(raw, Real) and not isinstance(raw, bool):
            result = Quantity(
                float(max(min(raw, 10**300), -(10**300)) if isinstance(raw, int) else raw)
            )
        else:
            raise CaseError(f'must be a number, or text such as "2 in", not {shorten(repr(raw))}.')
        if math.isnan(result.value) or math.isinf(result.value):
            raise CaseError(
                f"{shorten(repr(raw))} is not a finite number. Look for a division by zero or "
                "the root of a negative."
            )
        if abs(result.value) > limits.LARGEST:
            raise CaseError(f"is past the limit of {limits.LARGEST:g}. Check the exponent.")
        return result._replace(value=float(result.value))

    def number(self, raw: Any, kind: Kind) -> float:
        """`raw` in inside units."""
        if type(raw) in (float, int) and -limits.LARGEST <= raw <= limits.LARGEST:
            return float(raw * kind.bare)
        quantity = self.quantity(raw)
        if isinstance(raw, str) and (name := raw.strip(" -")) in self.values:
            self.used_as.setdefault(name, kind)
        if kind is ANGLE and quantity.dimension is None and quantity.radians == 1:
            self.warnings.append(
                caution("angle_in_degrees", text=shorten(raw), value=quantity.value)
            )
        try:
            return float(value_as(quantity, kind))
        except CaseError as error:
            raise CaseError(f'"{shorten(raw)}" {error.message}') from None

    def coordinate(self, raw: Any) -> Callable[[Array], Array]:
        """A length as a function of `t`."""
        if not isinstance(raw, str):
            constant = self.number(raw, LENGTH)
            return lambda t: np.full_like(t, constant)
        steps = parse(raw, {*self._names, "t"})

        def function(t: Array) -> Array:
            values = {**self.values, "t": Quantity(t, slack=BARE_PARAMETER)}
            return value_as(self.run(raw, steps, values), LENGTH)

        function(np.ones(1))  # unknown names and wrong units show here, with their key
        return function

    def _doubt(self, text: str, kind: str, detail: Any, stack: list[Quantity]) -> None:
        """Warn where a bare number may not mean what it says."""
        last = stack[-1]
        if kind == "call" and detail[0] in ("sin", "cos", "tan"):
            plain = not last.dimension and not last.radians and not np.ndim(last.value)
            if plain and abs(last.value) >= 10 and "t" not in re.findall(r"\w+", text):
                self.warnings.append(
                    caution(
                        "argument_in_radians",
                        text=shorten(text),
                        function=detail[0],
                        value=last.value,
                    )
                )
        elif kind in "+-" and bool(last.dimension) != bool(stack[-2].dimension):
            bare = stack[-2] if last.dimension else last
            if np.any(bare.value) and (self._has_other_units or OTHER_UNIT.search(text)):
                self.warnings.append(caution("bare_term", text=shorten(text)))

    def run(self, text: str, steps: tuple[Step, ...], values: Mapping[str, Quantity]) -> Quantity:
        stack: list[Quantity] = []
        try:
            with np.errstate(all="ignore"):
                for kind, detail in steps:
                    if kind == "value":
                        stack.append(detail)
                    elif kind == "name":
                        stack.append(_look_up(detail, values))
                    elif kind == "negate":
                        stack[-1] = stack[-1]._replace(value=-stack[-1].value)
                    elif kind == "call":
                        self._doubt(text, kind, detail, stack)
                        stack[-detail[1] :] = [call(detail[0], stack[-detail[1] :])]
                    else:
                        self._doubt(text, kind, detail, stack)
                        stack[-2:] = [operate(kind, stack[-2], stack[-1], detail)]
        except CaseError as error:
            raise CaseError(f'"{shorten(text)}" {error.message}') from None
        return stack[0]


def _look_up(name: str, values: Mapping[str, Quantity]) -> Quantity:
    value = values.get(name) or CONSTANTS.get(name.lower())
    if value is None:
        near = suggest(name, [*values, "pi"])
        cure = near if near.startswith("Did") else "Add it to [parameters]."
        raise CaseError(f"has an unknown name '{shorten(name)}'. {cure}")
    return value
