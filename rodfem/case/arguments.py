"""Reading the arguments of a tool or a study. Each may be a number, or text with a unit."""

import re
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from rodfem import units
from rodfem.case import values as v
from rodfem.case.expression import with_shared_unit
from rodfem.case.material import Material, make_material, material_keys
from rodfem.case.scope import Scope
from rodfem.cautions import caution
from rodfem.errors import CaseError, shorten
from rodfem.units import Kind

Number = float | str
MaterialInput = str | Mapping[str, Any]


class Inputs:
    def __init__(self) -> None:
        self.scope = Scope({})

    def read(self, name: str, raw: object, reader: Callable[[Any, Scope], v.Value]) -> v.Value:
        return v.at_key(name, reader, raw, self.scope)

    def positive(self, name: str, raw: Number, kind: Kind, or_zero: bool = False) -> float:
        return float(self.read(name, raw, v.positive(kind, or_zero)))

    def optional(self, name: str, raw: Number | None, kind: Kind) -> float | None:
        return None if raw is None else self.positive(name, raw, kind)

    def material(self, raw: MaterialInput) -> Material:
        """A library name, a table, or text such as "E=200 GPa, G=80 GPa"."""
        if isinstance(raw, str):
            raw = pairs(raw, "material") if "=" in raw else {"name": raw}
        table = dict(self.read("material", raw, lambda value, _: v.as_table(value)))
        if len(table.keys() & {"name", "E", "G", "nu"}) == 1 and table.keys() & {"E", "G"}:
            table["nu"] = 0.3
            self.scope.warnings.append(caution("assumed_poisson", "material", nu=table["nu"]))
        values = self.read("material", table, material_keys("material"))
        return make_material(values, "material", self.scope.warnings)

    def sizes(self, raw: Sequence[Number] | str) -> list[float]:
        words = with_shared_unit(split_list(raw)) if isinstance(raw, str) else raw
        sizes = self.read("sizes", words, v.list_of(v.positive(units.LENGTH), "4,5,6", 1))
        if isinstance(raw, str) and sizes not in (sorted(set(sizes)), sorted(set(sizes))[::-1]):
            raise CaseError("are out of order: are there decimal commas? Write 2.5,3.5.", "sizes")
        return sorted(sizes)


def split_list(text: str) -> list[str]:
    words, depth, mark = [""], 0, ";" if ";" in text else ","
    for piece in re.split(r"([(),;])", text):  # a comma inside max(a, b) parts nothing
        depth += (piece == "(") - (piece == ")")
        words[-1:] = [words[-1], ""] if piece == mark and not depth else [words[-1] + piece]
    return [word.strip() for word in words if word.strip()]


def pairs(text: str, place: str) -> dict[str, str]:
    """From "D=50, d=3/16 in turns=8"."""
    lead, *pieces = re.split(r"(?:^|[\s,;]+)([^\W\d]\w*)\s*=", text)
    names = pieces[::2]
    if lead.strip() or not names or len(set(names)) < len(names):
        raise CaseError(f"'{shorten(text)}' is not NAME=VALUE pairs, each given once.", place)
    return {name: value.strip(" ,;") for name, value in zip(names, pieces[1::2], strict=True)}
