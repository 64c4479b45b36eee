"""A model under load, whichever analysis found it."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from rodfem.analysis.fields import Field, Peak, find_peak
from rodfem.kernels.fields import DISPLACEMENT
from rodfem.kernels.jit import Array
from rodfem.model.model import Model
from rodfem.model.restraints import Restraints


class Deformation(ABC):
    model: Model
    restraints: Restraints
    reactions: Array  # (supports, 6), about each support's point

    @abstractmethod
    def motion(self, node: int) -> list[float]:
        """Displacement and rotation vector."""

    @property
    @abstractmethod
    def fields(self) -> list[Field]: ...

    @property
    @abstractmethod
    def error(self) -> float: ...

    @cached_property
    def peak(self) -> Peak | None:
        return find_peak(self.fields)

    def travels(self) -> Iterator[Array]:
        """For each field: how far each of its stations moves at most."""
        return (np.linalg.norm(field.vectors(DISPLACEMENT), axis=1) for field in self.fields)

    def forget_fields(self) -> None:
        """A long path could not keep them all."""
        self.__dict__.pop("fields", None)

    def stiffness_matrix(self, at: str) -> Array | None:
        return None
