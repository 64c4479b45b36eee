"""A case's parameters, and the values of expressions over them."""

import math
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from numbers import Real
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np

from rodfem import limits
from rodfem.case.expression import Expression, parse
from rodfem.case.inference import kinds_of_parameters
from rodfem.case.quantity import (
    BARE_PARAMETER,
    CONSTANTS,
    EXACT,
    OF_TIME,
    Quantity,
    call,
    operate,
    value_as,
)
from rodfem.cautions import Caution, caution
from rodfem.errors import CaseError, at_place, shorten, suggest
from rodfem.kernels.jit import Array
from rodfem.units import ANGLE, LENGTH, Kind
from rodfem.varied import Varied, plain

# Beside these, a bare number is probably not meant as mm, N or MPa.
OTHER_UNIT = re.compile(
    r'[\d\s]((in|inch|inches|ft|mil|cm|m|lbf|kgf|kN|Nm|psi|ksi|GPa|rad)\b|["″”])'
)

_LIKE_DEGREES = 10  # an angle this large is seldom meant in radians

Tree = TypeVar("Tree")
Definition = float | str | Expression | Quantity  # what a parameter can be given as


@dataclass(slots=True, eq=False)
class Deferred:
    """A number of the case that depends on parameters, with the reader that checks its value."""

    expression: Expression
    read: Callable[[Expression, "Scope"], object]
    key: str = ""


class Noted:
    """Mixed into a raw number or word, to learn how it is read: as which Kind, or which choices."""

    meaning: Kind | tuple[str, ...] | None = None


def note(raw: object, meaning: Kind | tuple[str, ...]) -> None:
    if isinstance(raw, Noted):
        raw.meaning = meaning


class Scope:
    """What reading a value may need beyond the value: parameters, the folder, and warnings."""

    defers = False

    def __init__(self, parameters: Mapping[str, Definition]) -> None:
        self.definitions = parameters
        self.folder: Path | None = None
        self.warnings: list[Caution] = []
        self.files: list[Path] = []
        self.deferred: list[Deferred] = []
        self.uses: dict[str, tuple[Expression, Kind]] = {}  # what each had to come out as
        self.values: dict[str, Quantity] = {}
        self.by_step: dict[str, dict[str, Quantity]] = {}  # the values as each step leaves them
        for name in self._in_order() if parameters and not self.defers else ():
            try:
                value = self.quantity(parameters[name])
            except CaseError as error:
                raise CaseError(error.message, f"parameters.{name}") from None
            self.values[name] = value if value.dimension else value._replace(slack=BARE_PARAMETER)

    def parsed(self, text: str | Expression) -> Expression:
        return parse(text, self.definitions) if isinstance(text, str) else text

    def names_in(self, definition: object) -> frozenset[str]:
        if isinstance(definition, str | Expression):
            return self.parsed(definition).names
        return frozenset()

    def values_in(self, step: str) -> dict[str, Quantity]:
        """In that step, or else in the last."""
        return self.by_step.get(step) or next(reversed(self.by_step.values()), self.values)

    @cached_property
    def used_as(self) -> dict[str, Kind]:
        """What each bare parameter stands for, where its uses tell. Ask once the case is read."""
        given = self.definitions.items()
        defined = {name: self.parsed(x) for name, x in given if isinstance(x, str | Expression)}
        return kinds_of_parameters(list(self.uses.values()), defined, self.values)

    def with_units(self, names: Iterable[str], step: str = "") -> dict[str, Quantity]:
        """Their values; a bare one gets the unit that the case uses it in."""
        values = {name: self.values_in(step)[name] for name in names if name in self.values}
        for name, quantity in values.items():
            if not quantity.dimension and (kind := self.used_as.get(name)):
                values[name] = Quantity(
                    quantity.value * kind.bare, kind.dimension if kind.unit else None, EXACT
                )
        return values

    def sources(self, names: Iterable[str]) -> set[str]:
        """These parameters, and all that they depend on."""
        waiting, found = set(names), set()
        while waiting:
            found.add(name := waiting.pop())
            waiting |= self.names_in(self.definitions[name]) - found
        return found

    def _in_order(self) -> list[str]:
        from graphlib import CycleError, TopologicalSorter

        needs = {}
        for name, definition in self.definitions.items():
            with at_place(f"parameters.{name}"):
                needs[name] = sorted(self.names_in(definition))
        try:
            return list(TopologicalSorter(needs).static_order())
        except CycleError as error:
            loop = error.args[1]
            raise CaseError(
                f"depends on itself ({shorten(' -> '.join(loop))}). Give one of these a number.",
                f"parameters.{loop[0]}",
            ) from None

    def quantity(self, raw: object) -> Quantity:
        if isinstance(raw, str | Expression):
            result = self.run(self.parsed(raw), self.values)
        elif isinstance(raw, Quantity):
            result = raw
        elif isinstance(raw, Real) and not isinstance(raw, bool):
            result = Quantity(
                float(max(min(raw, 10**300), -(10**300)) if isinstance(raw, int) else raw)
            )
        else:
            raise CaseError(f'must be a number, or text such as "2 in", not {shorten(repr(raw))}.')
        if not abs(result.value) < math.inf:
            shown = f"{raw.value:g}" if isinstance(raw, Quantity) else repr(raw)
            raise CaseError(
                f"{shorten(shown)} is not a finite number. Look for a division by zero or "
                "the root of a negative."
            )
        if abs(result.value) > limits.LARGEST:
            raise CaseError(f"is past the limit of {limits.LARGEST:g}. Check the exponent.")
        return result._replace(value=plain(result.value))

    def number(self, raw: Any, kind: Kind) -> float:
        """`raw` in inside units."""
        if type(raw) in (float, int) and -limits.LARGEST <= raw <= limits.LARGEST:
            return float(raw * kind.bare)
        note(raw, kind)
        quantity = self.quantity(raw)
        if isinstance(raw, Expression):
            self.uses.setdefault(raw.text, (raw, kind))
        if kind is ANGLE and quantity.dimension is None and quantity.radians == 1:
            self.warnings.append(
                caution("angle_in_degrees", text=shorten(raw), value=quantity.value)
            )
        try:
            return plain(value_as(quantity, kind))
        except CaseError as error:
            raise CaseError(f'"{shorten(raw)}" {error.message}') from None

    def coordinate(self, raw: object) -> Callable[[Array], Array]:
        """A length as a function of `t`. In a batch, its values have the designs in front."""
        if not isinstance(raw, Expression):
            constant = self.number(raw, LENGTH)
            return lambda t: np.full_like(t, constant)

        def function(t: Array) -> Array:
            values = {**self.values, "t": Quantity(t, slack=BARE_PARAMETER)}
            for name, x in values.items():
                if isinstance(x.value, Varied):
                    values[name] = x._replace(value=x.value.values.reshape(-1, *[1] * t.ndim))
            return value_as(self.run(raw, values), LENGTH)

        function(np.ones(1))  # unknown names and wrong units show here, with their key
        return function

    def _question(self, text: str, kind: str, detail: Any, stack: list[Quantity]) -> None:
        """Warn where a bare number may not mean what it says."""
        last = stack[-1]
        if any(x.slack == OF_TIME for x in stack[-2:]):
            is_wave = kind == "call" and detail[0] in ("sin", "cos") and last.slack == OF_TIME
            if is_wave and not (last.dimension or last.radians):
                self.warnings.append(caution("cycles_as_radians", text=shorten(text)))
            return
        if kind == "call" and detail[0] in ("sin", "cos", "tan"):
            is_bare = not (last.dimension or last.radians or "t" in re.findall(r"\w+", text))
            if is_bare and abs(last.value) >= _LIKE_DEGREES:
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
            if (self._has_other_units or OTHER_UNIT.search(text)) and np.any(bare.value):
                self.warnings.append(caution("bare_term", text=shorten(text)))

    @cached_property
    def _has_other_units(self) -> bool:
        texts = (x for x in self.definitions.values() if isinstance(x, str | Expression))
        return any(OTHER_UNIT.search(str(text)) for text in texts)

    def run(self, expression: Expression, values: Mapping[str, Quantity]) -> Quantity:
        stack: list[Quantity] = []
        text = expression.text
        if expression.has_mixed_number:
            self.warnings.append(caution("mixed_number", text=shorten(text)))
        try:
            with np.errstate(all="ignore"):
                for kind, detail in expression.operations:
                    if kind == "value":
                        stack.append(detail)
                    elif kind == "name":
                        stack.append(self._look_up(detail, values))
                    elif kind == "negate":
                        stack[-1] = stack[-1]._replace(value=-stack[-1].value)
                    elif kind == "call":
                        self._question(text, kind, detail, stack)
                        stack[-detail[1] :] = [call(detail[0], stack[-detail[1] :])]
                    else:
                        self._question(text, kind, detail, stack)
                        stack[-2:] = [operate(kind, stack[-2], stack[-1], detail)]
        except CaseError as error:
            raise CaseError(f'"{shorten(text)}" {error.message}') from None
        return stack[0]

    def _look_up(self, name: str, values: Mapping[str, Quantity]) -> Quantity:
        value = values.get(name) or CONSTANTS.get(name.lower())
        if value is None:
            near = suggest(name, [*self.definitions, *values, "pi"])
            cure = near if near.startswith("Did") else "Add it to [parameters]."
            cure = 'It needs type = "transient" in [analysis].' if name == "time" else cure
            cure = "Write `time`." if name == "t" and "time" in self.definitions else cure
            raise CaseError(f"has an unknown name '{shorten(name)}'. {cure}")
        return value

    def fill(self, tree: Tree) -> Tree:
        """`tree`, a nest of records, lists and dicts, with a value for each Deferred in it."""
        shared: dict[int, object] = {}  # so that parts go on sharing a section

        def filled(branch: Any) -> Any:
            if type(branch) is float:
                return branch
            if isinstance(branch, Deferred):
                try:
                    return branch.read(branch.expression, self)
                except CaseError as error:
                    raise CaseError(error.message, branch.key) from None
            if isinstance(branch, dict):
                if id(branch) not in shared:
                    shared[id(branch)] = {key: filled(x) for key, x in branch.items()}
                return shared[id(branch)]
            if isinstance(branch, list | tuple):
                return getattr(branch, "_make", type(branch))(map(filled, branch))
            return branch

        return cast(Tree, filled(tree))


def overridden(parameters: Mapping[str, Definition], changes: Mapping[str, Definition]) -> Scope:
    scope = Scope({**parameters, **changes})
    for name in changes:
        value = scope.values[name]
        if OTHER_UNIT.search(str(parameters[name])) and not value.dimension and value.value:
            scope.warnings.append(caution("bare_override", name, text=shorten(parameters[name])))
    return scope


class Parsing(Scope):
    """While the file is read, the parameters have names but no values yet."""

    defers = True


def deferred_in(tree: object) -> Iterator[Deferred]:
    if isinstance(tree, Deferred):
        yield tree
    elif isinstance(tree, dict | list | tuple):
        for branch in tree.values() if isinstance(tree, dict) else tree:
            yield from deferred_in(branch)
