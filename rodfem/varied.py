"""A number with a value for each design of a batch. A single solve is a batch of plain floats.

Code is written for one design. Where the designs would take different branches, or one value is
needed, `DivergenceError` says how to regroup them. So any code is right in a sweep, and code that
keeps to arithmetic and numpy's functions runs once for all designs.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin
from numpy.typing import NDArray

Numbers = float | Sequence["Numbers"]


class DivergenceError(Exception):
    """Only designs with equal `labels`, one row for each, can go on together."""

    def __init__(self, labels: NDArray[Any]) -> None:
        self.designs, self._labels = len(labels), labels

    @property
    def labels(self) -> NDArray[np.float64]:
        return _comparable(self._labels).reshape(self.designs, -1)


def _comparable(values: NDArray[Any]) -> NDArray[np.float64]:
    return np.nan_to_num(values.astype(float), nan=np.inf, posinf=np.inf)


def _operator(ufunc: np.ufunc, is_reflected: bool = False) -> Any:
    """The mixin's way round through `__array_ufunc__` costs several times the arithmetic."""

    def operate(self: "Varied", other: Any) -> Any:
        if type(other) is Varied:
            return Varied(ufunc(self.values, other.values))
        if isinstance(other, float | int):
            return Varied(ufunc(other, self.values) if is_reflected else ufunc(self.values, other))
        return ufunc(other, self) if is_reflected else ufunc(self, other)

    return operate


class Varied(NDArrayOperatorsMixin):
    __slots__ = ("values",)

    def __init__(self, values: NDArray[Any]) -> None:
        self.values = values

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: object) -> object:
        for x in inputs:
            if isinstance(x, np.ndarray) and x.ndim:  # not an array of designs
                return ufunc(*(float(x) if isinstance(x, Varied) else x for x in inputs))
        return Varied(ufunc(*[x.values if type(x) is Varied else x for x in inputs]))

    __add__, __radd__ = _operator(np.add), _operator(np.add, True)
    __sub__, __rsub__ = _operator(np.subtract), _operator(np.subtract, True)
    __mul__, __rmul__ = _operator(np.multiply), _operator(np.multiply, True)
    __truediv__, __rtruediv__ = _operator(np.divide), _operator(np.divide, True)

    def _rebinds(self, other: object) -> Any:
        return NotImplemented

    # As with a float, `x += 1` makes a new value.
    __iadd__ = __isub__ = __imul__ = __itruediv__ = __iand__ = __ior__ = _rebinds

    def __float__(self) -> float:
        return float(common(self.values))

    def __bool__(self) -> bool:
        return bool(common(self.values != 0))

    def __int__(self) -> int:
        return int(common(np.trunc(self.values)))

    def __round__(self, digits: int | None = None) -> "Varied | int":
        rounded = Varied(self.values.round(digits or 0))
        return int(rounded) if digits is None else rounded

    def __hash__(self) -> int:
        return hash(float(self))

    def __format__(self, spec: str) -> str:
        return format(float(self), spec)

    def __repr__(self) -> str:
        return repr(float(self))


def common(values: NDArray[Any]) -> Any:
    """The one entry of `values` (designs, ...) that all designs share."""
    if len(values) > 1 and (values != values[0]).any():
        is_plain = values.ndim == 1 and abs(values[0]) < np.inf
        if is_plain or ((labels := _comparable(values)) != labels[0]).any():
            raise DivergenceError(values)
    return values[0]


def stack(numbers: Numbers) -> NDArray[np.float64]:
    """Nested numbers as an array (designs, ...), with one design if they are all alike."""
    try:
        return np.array([numbers], dtype=float)
    except DivergenceError as error:
        entries = np.array(numbers, dtype=object)
        table = np.empty((error.designs, entries.size))
        for column, entry in enumerate(entries.flat):
            table[:, column] = entry.values if isinstance(entry, Varied) else entry
        return table.reshape(-1, *entries.shape)


def unstack(table: NDArray[Any]) -> Any:
    """The inverse of `stack`: nested lists of numbers, or one number."""
    if len(table) == 1:
        return table[0].tolist()
    if table.ndim > 1:
        return [unstack(table[:, column]) for column in range(table.shape[1])]
    return table[0].item() if (table == table[0]).all() else Varied(table)


def plain(number: float) -> float:
    """As Python's own float, unless it varies."""
    return number if isinstance(number, Varied) else float(number)


def joined(tables: Sequence[NDArray[np.float64]]) -> NDArray[np.float64]:
    """Arrays (designs or 1, count, ...), end to end along their second axis."""
    if len(tables) == 1:
        return tables[0]
    designs = max(map(len, tables))
    return np.concatenate([x if len(x) == designs else x.repeat(designs, 0) for x in tables], 1)


def larger(a: float, b: float) -> float:
    """As `max`, which would part the designs by which of the two it is."""
    return np.maximum(a, b) if Varied in (type(a), type(b)) else a if a > b else b


def smaller(a: float, b: float) -> float:
    return np.minimum(a, b) if Varied in (type(a), type(b)) else a if a < b else b
