"""Springs, wire forms and curved rods, solved on the true centerline.

`solve`, `Case`, `Result` and the errors are the public interface. Submodules may change.
"""

from typing import TYPE_CHECKING

from rodfem._version import __version__
from rodfem.errors import CaseError, NoSolutionError, QuantityError, RodfemError

if TYPE_CHECKING:
    from rodfem.api import Case, Result, solve

__all__ = [
    "Case",
    "CaseError",
    "NoSolutionError",
    "QuantityError",
    "Result",
    "RodfemError",
    "__version__",
    "solve",
]


def __getattr__(name: str) -> object:
    # numba loads only when something is to be solved, so `rodfem --help` is instant.
    if name not in __all__:
        raise AttributeError(f"module 'rodfem' has no attribute {name!r}")
    from rodfem import api

    globals()[name] = value = getattr(api, name)
    return value


def __dir__() -> list[str]:
    return __all__
