"""A case's parameters with a value for each design."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from rodfem import units as u
from rodfem.case.editing import written
from rodfem.case.expression import parse
from rodfem.case.quantity import BARE_PARAMETER, EXACT, Quantity, value_as
from rodfem.case.scope import Scope
from rodfem.case.spec import Spec
from rodfem.errors import CaseError
from rodfem.kernels.jit import Array


class Columns(NamedTuple):
    values: dict[str, Array]  # in inside units, where the parameter has a unit
    kinds: dict[str, u.Kind]  # NUMBER where it is bare

    @property
    def size(self) -> int:
        return len(next(iter(self.values.values())))

    def take(self, chosen: Any) -> "Columns":
        return Columns({name: own[chosen] for name, own in self.values.items()}, self.kinds)

    def design(self, index: int) -> dict[str, float | str]:
        return {
            name: written(float(own[index]), self.kinds[name]) for name, own in self.values.items()
        }


class Formulas:
    """The case's expressions, for all designs at once."""

    def __init__(self, spec: Spec, columns: Columns) -> None:
        self._texts = spec.parameters
        self._scope, self._values = Scope({}), dict(spec.scope.values)
        self._sources: dict[str, set[str]] = {}  # the varied parameters behind each name
        for name in spec.scope.values:
            if name in columns.values:
                dimension = columns.kinds[name].dimension if columns.kinds[name].unit else None
                self._values[name] = Quantity(
                    columns.values[name], dimension, EXACT if dimension else BARE_PARAMETER
                )
                self._sources[name] = {name}
            elif sources := self.sources(self._texts[name]):
                value = self._quantity(self._texts[name])
                self._values[name] = (
                    value if value.dimension else value._replace(slack=BARE_PARAMETER)
                )
                self._sources[name] = sources

    def sources(self, raw: Any) -> set[str]:
        """The varied parameters that anything in `raw` depends on."""
        if isinstance(raw, Mapping | list | tuple):
            return set().union(
                *map(self.sources, raw.values() if isinstance(raw, Mapping) else raw)
            )
        if not isinstance(raw, str):
            return set()
        try:
            steps = parse(raw.rpartition("@")[2], {*self._texts, "t"})
        except CaseError:  # a name or a title
            return set()
        return set().union(*(self._sources.get(name, ()) for kind, name in steps if kind == "name"))

    def _quantity(self, text: str) -> Quantity:
        return self._scope.run(text, parse(text, self._texts), self._values)

    def value(self, raw: Any, kind: u.Kind) -> Any:
        """A number, or one for each design, in inside units."""
        return (
            value_as(self._quantity(raw), kind) if isinstance(raw, str) else float(raw) * kind.bare
        )

    def kind_of(self, text: str) -> u.Kind:
        return self._quantity(text).kind


def within(values: Any, least: float, most: float) -> np.ndarray:
    return np.asarray((values >= least) & (values <= most))
