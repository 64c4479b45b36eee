"""Readers: each takes a raw value from the file and returns it checked, in inside units.

While a case is parsed, a number that depends on parameters is returned as a `Deferred`.
"""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar, cast

import numpy as np

from rodfem import limits
from rodfem.case.expression import Expression
from rodfem.case.scope import Deferred, Scope, note
from rodfem.errors import CaseError, inside, shorten, suggest, under
from rodfem.kernels.vectors import Vector
from rodfem.units import COUNT, LENGTH, NUMBER, Kind

Reader = Callable[[Any, Scope], Any]
Value = TypeVar("Value")

_SYNONYMS = {"squared": "closed", "plain": "open", "loops": "loop", "hooks": "hook"}
_SYNONYMS |= {"german": "full", "machine": "full"}


def at_key(key: str, reader: Callable[[Any, Scope], Value], raw: object, scope: Scope) -> Value:
    """Read `raw`, so that its errors name `key`: those now, and those that wait for values."""
    count = len(scope.deferred)
    try:
        value = reader(raw, scope)
    except CaseError as error:
        raise under(key, error) from None
    if len(scope.deferred) > count:
        _mark(scope.deferred[count:], key)
    return value


def _mark(entries: list[Deferred], key: str) -> None:
    for entry in entries:
        entry.key = inside(key, entry.key)


def deferring(read: Reader, least: float = 1, most: float = 0, worth: float = 1.0) -> Reader:
    """A reader of one number, which waits for the parameters' values where it needs them. A bare
    number from `least` to `most` needs no reading: it has that `worth`."""

    def reader(raw: Any, scope: Scope) -> object:
        if type(raw) in (float, int) and least <= raw <= most:
            return raw * worth
        if scope.defers and isinstance(raw, str | Expression) and scope.names_in(raw):
            scope.deferred.append(Deferred(scope.parsed(raw), read))
            return scope.deferred[-1]
        return read(raw, scope)

    return reader


def as_table(raw: Any) -> Mapping[str, Any]:
    if type(raw) is not dict and not isinstance(raw, Mapping):
        repeated = isinstance(raw, list) and raw and isinstance(raw[0], Mapping)
        cure = "Write its header in single brackets." if repeated else "Write key = value pairs."
        raise CaseError(f"must be a table, not {shorten(repr(raw), 30)}. {cure}")
    return raw


def as_list(raw: Any, example: str) -> Any:
    if not isinstance(raw, list | tuple) and not (isinstance(raw, np.ndarray) and raw.ndim):
        raise CaseError(f"must be a list such as {example}, not {shorten(repr(raw), 30)}.")
    return raw


@dataclass(frozen=True, slots=True)
class Table:
    """Reads a table into a dict that has only the keys which were given."""

    required: Mapping[str, Reader]
    optional: Mapping[str, Reader]

    def __call__(self, raw: Any, scope: Scope) -> dict[str, Any]:
        required, optional = self.required, self.optional
        values, deferred = {}, scope.deferred
        for key, value in as_table(raw).items():
            reader = required.get(key) or optional.get(key)
            if reader is None:
                raise unknown_key(key, [*required, *optional])
            count = len(deferred)  # as `at_key`, which would cost a small solve 5 %
            try:
                values[key] = reader(value, scope)
            except CaseError as error:
                raise under(key, error) from None
            if len(deferred) > count:
                _mark(deferred[count:], key)
        for key in required:
            if key not in values:
                raise CaseError(f"is missing. This table needs {', '.join(required)}.", key)
        return values


TOP_LEVEL_VALUES = ("title", "gravity")


def unknown_key(key: object, known: Iterable[str]) -> CaseError:
    known = list(known)
    cure = suggest(str(key), known)
    if (
        "turns" in known
        and "end_diameter" in known
        and str(key).lower().startswith(("out", "in", "od", "id", "mean"))
    ):
        cure = 'A coil takes its mean `diameter`: write diameter = "OD - d" or "ID + d".'
    if "diameter" in known and str(key).lower() in ("radius", "r"):
        cure = "Give its `diameter`, which is twice the radius."
    if "outer_diameter" in known and str(key).upper() in ("OD", "ID"):
        cure = f"Write {'outer' if str(key).upper() == 'OD' else 'inner'}_diameter."
    if "free_length" in known and key in ("cycles", "frequency", "peened", "preset"):
        cure = "Move it to [verdict]."
    if "total_turns" in known and str(key).lower().startswith("active"):
        cure = "Give total_turns: the active ones and 2 for closed ends, or 1 for open ground ones."
    if str(key).lower().startswith("friction"):
        cure = "Contact has no friction; leave it out."
    if key in TOP_LEVEL_VALUES:
        cure = "Move it to the top of the file, above every [table]."
    return CaseError(f"unknown key. {cure}", shorten(key))


def entries(
    raw: Sequence[object],
    read: Callable[[Any, Scope], Value],
    scope: Scope,
    limit: int = limits.MAX_ENTRIES,
) -> list[Value]:
    """Read each entry of a list. Errors count them from 1."""
    if len(raw) > limit:
        raise CaseError(f"has {len(raw):,} entries, past the limit of {limit:,}. Use fewer.")
    return [at_key(f"[{number}]", read, entry, scope) for number, entry in enumerate(raw, 1)]


def unchanged(raw: Any, _: Scope) -> Any:
    return raw


def definition(raw: object, scope: Scope) -> object:
    """Of a parameter, or of a value whose unit is known only later."""
    return scope.parsed(raw) if isinstance(raw, str) else raw


def text(raw: object, _: Scope) -> str:
    if not isinstance(raw, str):
        raise CaseError(f'must be text in "quotes", not {shorten(repr(raw), 30)}.')
    return raw


def flag(raw: object, _: Scope) -> bool:
    word = str(raw).strip().lower()
    if word not in ("true", "false"):
        raise CaseError(f"must be true or false, not {shorten(repr(raw), 30)}.")
    return word == "true"


def keyword(*choices: str) -> Reader:
    def read(raw: object, _: Scope) -> str:
        note(raw, choices)
        word = raw.strip().lower() if isinstance(raw, str) else None
        if word is None or word not in choices:
            raise CaseError(f"unknown value {shorten(repr(raw), 30)}. {suggest(str(raw), choices)}")
        return word

    return read


def phrase(*choices: str) -> Reader:
    """A keyword of several words, as a drawing may have it: "Closed & ground", "full-loop"."""

    def read(raw: object, scope: Scope) -> str:
        note(raw, choices)
        words = re.findall(r"[^\W_]+", raw.lower()) if isinstance(raw, str) else []
        typed = " ".join(_SYNONYMS.get(x, x) for x in words if x not in ("and", "ends"))
        typed = re.sub(r" (not |un)ground$", "", typed)
        longer = (x for x in choices if x.startswith(f"{typed} "))
        return typed if typed in choices else next(longer, "") or keyword(*choices)(raw, scope)

    return read


def number(kind: Kind) -> Reader:
    def read(raw: object, scope: Scope) -> float:
        value = scope.number(raw, kind)
        if kind is LENGTH and abs(value) > limits.LARGEST_LENGTH:
            raise CaseError(f"is past the limit of {limits.LARGEST_LENGTH:g} mm. Check the unit.")
        return value

    return deferring(read, -limits.LARGEST_LENGTH, limits.LARGEST_LENGTH, kind.bare)


def positive(kind: Kind, or_zero: bool = False) -> Reader:
    least, most = limits.SMALLEST * kind.bare, limits.LARGEST * kind.bare
    if kind is LENGTH:
        least, most = limits.SMALLEST_LENGTH, limits.LARGEST_LENGTH

    def read(raw: object, scope: Scope) -> float:
        value = scope.number(raw, kind)
        if (least <= value) & (value <= most) | or_zero & (value == 0):
            return value
        shown = f"{value / kind.bare:g} {kind.unit}".strip()
        if value > 0:
            span = f"{least / kind.bare:g} to {most / kind.bare:g}"
            raise CaseError(f"is {shown}, outside the limits of {span}. Check the unit.")
        raise CaseError(
            f"is {shown}. Make it {'zero or more' if or_zero else 'greater than zero'}."
        )

    return deferring(read, least / kind.bare, most / kind.bare, kind.bare)


def within(least: float, most: float, whole: bool = False) -> Reader:
    def read(raw: object, scope: Scope) -> float:
        value = scope.number(raw, NUMBER)
        note(raw, COUNT if whole else NUMBER)
        if not least <= value <= most or (whole and abs(value - round(value)) > 1e-9):
            what = "a whole number" if whole else "a number"
            raise CaseError(f"is {value:g}. Give {what} within the limits {least:g} to {most:g}.")
        return round(value) if whole else value

    return deferring(read)


def several(reader: Reader, count: int, example: str) -> Reader:
    def read(raw: Any, scope: Scope) -> tuple[Any, ...]:
        if len(as_list(raw, example)) != count:
            comma = " (is there a decimal comma?)" if len(raw) > count else ""
            raise CaseError(f"has {len(raw)} numbers{comma}. Give {count}, as in {example}.")
        return tuple([reader(item, scope) for item in raw])

    return read


def vector(kind: Kind) -> Reader:
    return several(number(kind), 3, "[x, y, z]")


NO_DIRECTION = "is zero. Give a direction, such as [0, 0, 1]."
point = vector(LENGTH)
_components = vector(NUMBER)


def direction(raw: object, scope: Scope) -> Vector:
    components: Vector = _components(raw, scope)
    if not any(components):
        raise CaseError(NO_DIRECTION)
    return components


def tapering(reader: Reader) -> Reader:
    """One value, or its values at the start and the end."""
    both = several(reader, 2, "[at start, at end]")

    def read(raw: Any, scope: Scope) -> tuple[float, ...]:
        if isinstance(raw, list | tuple) or (isinstance(raw, np.ndarray) and raw.ndim):
            return both(raw, scope)
        return (reader(raw, scope),) * 2

    return read


def list_of(reader: Reader, example: str, least: int = 0, most: int = limits.MAX_ENTRIES) -> Reader:
    def read(raw: Any, scope: Scope) -> list[Any]:
        if len(as_list(raw, example)) < least:
            raise CaseError(f"has {len(raw)} entries. Give at least {least}, as in {example}.")
        return entries(raw, reader, scope, most)

    return read


def share(raw: object, scope: Scope) -> float:
    in_percent = isinstance(raw, str) and raw.strip().endswith("%")
    return cast(float, _share(f"({str(raw).strip()[:-1]})/100" if in_percent else raw, scope))


@deferring
def _share(raw: object, scope: Scope) -> float:
    value = scope.number(raw, NUMBER)
    if not 0 <= value < 1:
        raise CaseError(f'is {value:g}, but is a share below 1. For 5 % write 0.05 or "5 %".')
    return value
