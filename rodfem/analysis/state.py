"""A model under load, whichever analysis found it."""

from abc import ABC, abstractmethod
from functools import cached_property

from rodfem.analysis.fields import Field, Peak, find_peak, make_fields, steps_per_panel
from rodfem.kernels.jit import Array, Indices
from rodfem.model.model import Model
from rodfem.model.rods import Rod


class State(ABC):
    model: Model
    reactions: Array  # (supports, 6), about each support's point

    @abstractmethod
    def motion(self, node: int) -> list[float]:
        """Displacement and rotation vector."""

    @abstractmethod
    def stations(self, rod: Rod, steps: Indices) -> Array:
        """See kernels/fields.py."""

    @cached_property
    def fields(self) -> list[Field]:
        rods = [rod for rod in self.model.rods if not rod.strand.hidden]
        pairs = zip(rods, steps_per_panel(rods), strict=True)
        return make_fields(rods, [self.stations(rod, steps) for rod, steps in pairs])

    @cached_property
    def peak(self) -> Peak | None:
        return find_peak(self.fields)
