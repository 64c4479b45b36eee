"""How a parameter varies: "2:6" between bounds, "2:6:41" in even steps, or "3,4,5" as listed."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from rodfem import units as u
from rodfem.case.arguments import split_list
from rodfem.case.expression import with_shared_unit
from rodfem.case.scope import Scope
from rodfem.errors import CaseError, at_place, shorten, suggest
from rodfem.kernels.jit import Array

MOST_DESIGNS = 20_000_000


class Range(NamedTuple):
    values: Array  # both bounds, if it is continuous
    kind: u.Kind
    continuous: bool = False


def numbers(entries: Any) -> tuple[Array, u.Kind]:
    """A unit on the last serves those that have none."""
    plain = np.asarray(entries)
    if plain.dtype.kind in "fiu" and plain.ndim == 1:
        return plain.astype(float), u.NUMBER
    scope = Scope({})
    read = [scope.quantity(entry) for entry in with_shared_unit(entries)]
    kind = u.KINDS.get(read[-1].dimension or u.NUMBER.dimension)
    if kind is None or len({x.dimension for x in read}) > 1:
        raise CaseError("mixes units. Give each value a unit of one kind, or only the last.")
    return np.array([x.value for x in read]), kind


def read_range(raw: Any) -> Range:
    if not isinstance(raw, str):
        entries = raw if np.ndim(raw) else [raw]
        if not len(entries):
            raise CaseError("has no values. Give some.")
        return Range(*numbers(entries if isinstance(entries, np.ndarray) else list(entries)))
    if ":" not in raw:
        return read_range(split_list(raw))
    low, high, *rest = raw.split(":")
    tail = rest[0].strip() if rest else "2"
    unit = tail.lstrip("0123456789.e+-")
    count = tail.removesuffix(unit)
    ends, kind = numbers([low, f"{high} {unit}".rstrip() if count.isdigit() else high])
    if (
        rest[1:]
        or not (count.isascii() and count.isdigit())
        or not 2 <= int(count[:12]) <= MOST_DESIGNS
        or ends[0] == ends[1]
    ):
        raise CaseError(
            f"'{shorten(raw)}' is not FROM:TO:COUNT. Write 2:6:41 for 41 values, with any unit "
            "at the end."
        )
    return (
        Range(np.linspace(ends[0], ends[1], int(count)), kind)
        if rest
        else Range(np.sort(ends), kind, True)
    )


def read_ranges(raw: Mapping[str, Any], key: str = "vary") -> dict[str, Range]:
    ranges = {}
    for name, given in raw.items():
        with at_place(f"{key}.{name}"):
            ranges[name] = read_range(given)
    if not ranges:
        raise CaseError("is missing. Name a parameter and its values, as in d=2:6:41.", key)
    return ranges


def whole_numbers(name: str, ranges: Mapping[str, Range]) -> Range:
    if name not in ranges:
        raise CaseError(f"'{shorten(name)}' does not vary. {suggest(name, ranges)}")
    low, high = ranges[name].values.min(), ranges[name].values.max()
    if not np.ceil(low) <= high < low + 1e6:
        raise CaseError(f"'{name}' has no whole numbers between its bounds, or too many.")
    return Range(np.arange(np.ceil(low), high + 1e-9), ranges[name].kind)
