"""A case's parameters with a value for each design."""

from typing import NamedTuple

import numpy as np

from rodfem import units as u
from rodfem.case.editing import written
from rodfem.case.quantity import EXACT, Quantity
from rodfem.kernels.jit import Array
from rodfem.varied import unstack


class Columns(NamedTuple):
    values: dict[str, Array]  # in inside units, where the parameter has a unit
    kinds: dict[str, u.Kind]  # NUMBER where it is bare

    @property
    def size(self) -> int:
        return len(next(iter(self.values.values())))

    def take(self, chosen: slice | np.ndarray) -> "Columns":
        return Columns({name: column[chosen] for name, column in self.values.items()}, self.kinds)

    def design(self, index: int) -> dict[str, float | str]:
        return {
            name: written(float(column[index]), self.kinds[name])
            for name, column in self.values.items()
        }

    def as_parameters(self) -> dict[str, Quantity]:
        return {
            name: Quantity(unstack(self.values[name]), kind.dimension if kind.unit else None, EXACT)
            for name, kind in self.kinds.items()
        }
