"""A warning as data: a kind, a place and figures with units. `report/wording.py` words it."""

from collections.abc import Iterable, Mapping
from itertools import islice
from typing import NamedTuple

from rodfem.units import Kind

MOST_OF_A_KIND = 3  # more would bury the other kinds


class Figure(NamedTuple):
    value: float  # in inside units
    kind: Kind


Detail = Figure | float | str | tuple[str, ...]
Details = tuple[tuple[str, Detail], ...]


class Caution(NamedTuple):
    kind: str
    place: str
    figures: Details
    context: Details = ()  # the design, step, frequency or file that it is of
    more: bool = False  # others of its kind were left out

    def within(self, context: Mapping[str, Detail]) -> "Caution":
        return self._replace(context=(*context.items(), *self.context))


def caution(kind: str, place: str = "", /, **figures: Detail) -> Caution:
    return Caution(kind, place, tuple(figures.items()))


def few(cautions: Iterable[Caution]) -> list[Caution]:
    first = list(islice(cautions, MOST_OF_A_KIND + 1))
    if len(first) > MOST_OF_A_KIND:
        first[-2:] = [first[-2]._replace(more=True)]
    return first


def one_of_each_kind(cautions: Iterable[Caution]) -> list[Caution]:
    found: dict[str, Caution] = {}
    for entry in cautions:
        found.setdefault(entry.kind, entry)
    return list(found.values())
