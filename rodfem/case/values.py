"""Readers: each takes a raw value from the file and returns it checked, in inside units."""

from collections.abc import Callable, Iterable, Mapping
from typing import Any, NamedTuple, TypeVar

import numpy as np

from rodfem import limits
from rodfem.case.scope import Scope
from rodfem.errors import CaseError, shorten, suggest
from rodfem.units import LENGTH, NUMBER, Kind

Reader = Callable[[Any, Scope], Any]
Value = TypeVar("Value")


def under(key: str, error: CaseError) -> CaseError:
    """`error`, with its key put inside `key`."""
    if not error.file:
        error.key = key + ("." if error.key[:1] not in ("", "[") else "") + error.key
    return error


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


class Table(NamedTuple):
    """Reads a table into a dict that has only the keys which were given."""

    required: Mapping[str, Reader]
    optional: Mapping[str, Reader]

    def __call__(self, raw: Any, scope: Scope) -> dict[str, Any]:
        required, optional = self
        values = {}
        for key, value in as_table(raw).items():
            reader = required.get(key) or optional.get(key)
            if reader is None:
                raise unknown_key(key, [*required, *optional])
            try:
                values[key] = reader(value, scope)
            except CaseError as error:
                raise under(key, error) from None
        for key in required:
            if key not in values:
                raise CaseError(f"is missing. This table needs {', '.join(required)}.", key)
        return values


TOP_LEVEL_VALUES = ("title", "gravity")


def unknown_key(key: object, known: Iterable[str]) -> CaseError:
    known = list(known)
    cure = suggest(str(key), known)
    if "end_diameter" in known and str(key).lower().startswith(("out", "in", "od", "id", "mean")):
        cure = 'A coil takes its mean `diameter`: write diameter = "OD - d" or "ID + d".'
    if key in TOP_LEVEL_VALUES:
        cure = "Move it to the top of the file, above every [table]."
    return CaseError(f"unknown key. {cure}", shorten(key))


def entries(raw: Any, read: Callable[[Any], Value], limit: int = limits.MAX_ENTRIES) -> list[Value]:
    """Read each entry of a list. Errors count them from 1."""
    if len(raw) > limit:
        raise CaseError(f"has {len(raw):,} entries, past the limit of {limit:,}. Use fewer.")
    values: list[Value] = []
    try:
        for entry in raw:
            values.append(read(entry))
    except CaseError as error:
        raise under(f"[{len(values) + 1}]", error) from None
    return values


def unchanged(raw: Any, _: Scope) -> Any:
    return raw


def text(raw: Any, _: Scope) -> str:
    if not isinstance(raw, str):
        raise CaseError(f'must be text in "quotes", not {shorten(repr(raw), 30)}.')
    return raw


def flag(raw: Any, _: Scope) -> bool:
    word = str(raw).strip().lower()
    if word not in ("true", "false"):
        raise CaseError(f"must be true or false, not {shorten(repr(raw), 30)}.")
    return word == "true"


def keyword(*choices: str) -> Reader:
    def read(raw: Any, _: Scope) -> str:
        word = raw.strip().lower() if isinstance(raw, str) else None
        if word is None or word not in choices:
            raise CaseError(f"unknown value {shorten(repr(raw), 30)}. {suggest(str(raw), choices)}")
        return word

    return read


def number(kind: Kind) -> Reader:
    def read(raw: Any, scope: Scope) -> float:
        value = scope.number(raw, kind)
        if kind is LENGTH and abs(value) > limits.LARGEST_LENGTH:
            raise CaseError(f"is past the limit of {limits.LARGEST_LENGTH:g} mm. Check the unit.")
        return value

    return read


def positive(kind: Kind, or_zero: bool = False) -> Reader:
    least, most = limits.SMALLEST * kind.bare, limits.LARGEST * kind.bare
    if kind is LENGTH:
        least, most = limits.SMALLEST_LENGTH, limits.LARGEST_LENGTH

    def read(raw: Any, scope: Scope) -> float:
        value = scope.number(raw, kind)
        if least <= value <= most or (or_zero and value == 0):
            return value
        shown = f"{value / kind.bare:g} {kind.unit}".strip()
        if value > 0:
            span = f"{least / kind.bare:g} to {most / kind.bare:g}"
            raise CaseError(f"is {shown}, outside the limits of {span}. Check the unit.")
        raise CaseError(
            f"is {shown}. Make it {'zero or more' if or_zero else 'greater than zero'}."
        )

    return read


def within(least: float, most: float, whole: bool = False) -> Reader:
    def read(raw: Any, scope: Scope) -> float:
        value = scope.number(raw, NUMBER)
        if not least <= value <= most or (whole and abs(value - round(value)) > 1e-9):
            what = "a whole number" if whole else "a number"
            raise CaseError(f"is {value:g}. Give {what} within the limits {least:g} to {most:g}.")
        return round(value) if whole else value

    return read


def several(reader: Reader, count: int, example: str) -> Reader:
    def read(raw: Any, scope: Scope) -> tuple[Any, ...]:
        if len(as_list(raw, example)) != count:
            comma = " (is there a decimal comma?)" if len(raw) > count else ""
            raise CaseError(f"has {len(raw)} numbers{comma}. Give {count}, as in {example}.")
        return tuple([reader(item, scope) for item in raw])

    return read


def vector(kind: Kind) -> Reader:
    return several(number(kind), 3, "[x, y, z]")


point = vector(LENGTH)
_components = vector(NUMBER)


def direction(raw: Any, scope: Scope) -> tuple[float, ...]:
    components = _components(raw, scope)
    largest = max(map(abs, components))
    if not largest:
        raise CaseError("is zero. Give a direction, such as [0, 0, 1].")
    return tuple(component / largest for component in components)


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
        return entries(raw, lambda entry: reader(entry, scope), most)

    return read


def share(raw: Any, scope: Scope) -> float:
    in_percent = isinstance(raw, str) and raw.strip().endswith("%")
    value = (
        scope.number(raw.strip()[:-1], NUMBER) / 100 if in_percent else scope.number(raw, NUMBER)
    )
    if not 0 <= value < 1:
        raise CaseError(f'is {value:g}, but is a share below 1. For 5 % write 0.05 or "5 %".')
    return value
