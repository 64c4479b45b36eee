"""The records that a case is made of. Every number is in inside units."""

from collections.abc import Mapping
from typing import NamedTuple

from rodfem.case.scope import Definition
from rodfem.kernels.vectors import Vector

MOTIONS = ("ux", "uy", "uz", "rx", "ry", "rz")
REACTIONS = ("fx", "fy", "fz", "mx", "my", "mz")
THEORIES = ("curved", "timoshenko", "euler", "kirchhoff")
ANALYSES = ("linear", "nonlinear", "modal", "buckling", "harmonic")


Six = tuple[float, ...]  # in the order of MOTIONS, or of REACTIONS
EVERY_MOTION = tuple(range(6))


class Constraint(NamedTuple):
    """Motions of a point that are held or sprung, against the ground or against another point."""

    key: str  # where the case gives it
    at: str
    base: str | None  # None for the ground
    held: tuple[int, ...]  # indices in MOTIONS
    springs: Mapping[int, float] = {}

    @property
    def resisted(self) -> list[int]:
        return [*self.held, *(motion for motion, rate in self.springs.items() if rate)]

    @property
    def is_rigid_link(self) -> bool:
        return self.base is not None and self.held == EVERY_MOTION


class PointLoad(NamedTuple):
    at: str
    force: Vector
    moment: Vector
    follow: bool


class SpreadLoad(NamedTuple):
    on: str
    per_length: Vector
    follow: bool


class Loading(NamedTuple):
    """All that acts on the structure."""

    gravity: Vector
    point_loads: list[PointLoad]
    spread_loads: list[SpreadLoad]
    moves: dict[int, Six]  # by the number of the constraint that imposes them


class Mass(NamedTuple):
    at: str
    mass: float


class Expectation(NamedTuple):
    quantity: str
    value: Definition  # its unit is known only once the quantity is
    tolerance: float = 0.01
    source: str = ""
    set: Mapping[str, Definition] = {}  # parameters that differ for this figure
    theory: str = ""
    corrected: Definition | None = None  # the right value, where the source's is wrong
    judged: bool = True
    reason: str = ""
    in_inches: bool = False  # as its source has it


class Analysis(NamedTuple):
    type: str = "linear"
    theory: str = "curved"
    modes: int | None = None
    tolerance: float = 1e-9
    frequencies: tuple[float, ...] = ()  # two are a range
    damping: float = 0.02  # as a share of critical

    @property
    def quadrature_tolerance(self) -> float:
        """Tighter than the answer's, since an answer can be a small difference of integrals."""
        return max(min(self.tolerance * 1e-2, 1e-6), 1e-14)
