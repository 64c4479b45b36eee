"""The records that a case is made of. Every number is in inside units."""

import operator
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from rodfem.case.scope import Definition
from rodfem.geometry.segments import ZERO, X, Y, Z
from rodfem.kernels.vectors import Axes, Vector, dot, subtract

MOTIONS = ("ux", "uy", "uz", "rx", "ry", "rz")
REACTIONS = ("fx", "fy", "fz", "mx", "my", "mz")
THEORIES = ("curved", "timoshenko", "euler", "kirchhoff")
ANALYSES = ("linear", "nonlinear", "modal", "buckling", "harmonic", "transient")


Six = tuple[float, ...]  # in the order of MOTIONS, or of REACTIONS
EVERY_MOTION = tuple(range(6))
STILL: Six = (0.0,) * 6


GLOBAL: Axes = (X, Y, Z)


class Constraint(NamedTuple):
    """Motions of a point that are held or sprung: against the ground, as by a support, or against
    another point, as by a joint or a rigid link."""

    key: str  # where the case gives it
    at: str
    base: str | None  # None for the ground
    held: tuple[int, ...]  # indices in MOTIONS
    springs: Mapping[int, float] = {}
    axes: Axes = GLOBAL  # of those motions; they turn with the base

    @property
    def resisted(self) -> list[int]:
        return [*self.held, *(motion for motion, rate in self.springs.items() if rate)]

    @property
    def is_rigid_link(self) -> bool:
        return self.base is not None and self.held == EVERY_MOTION

    def to_global(self, components: Sequence[float]) -> Six:
        """From six in its own axes."""
        if self.axes is GLOBAL:
            return tuple(components)
        rows = list(zip(*self.axes, strict=True))
        x, y, z, rx, ry, rz = components
        return tuple(dot(row, half) for half in ((x, y, z), (rx, ry, rz)) for row in rows)


class PointLoad(NamedTuple):
    at: str
    force: Vector
    moment: Vector
    follow: bool


class SpreadLoad(NamedTuple):
    on: str
    per_length: Vector
    heat: float  # the rise in temperature
    follow: bool


class Loading(NamedTuple):
    """All that acts on the structure at the end of a step."""

    gravity: Vector
    point_loads: list[PointLoad]
    spread_loads: list[SpreadLoad]
    moves: dict[int, Six]  # by the number of the constraint that imposes them
    step: str = ""  # none in a case without [[steps]]

    def less(self, other: "Loading") -> "Loading":
        """What changes from another step of the same case to this one."""
        points = [
            a._replace(force=subtract(a.force, b.force), moment=subtract(a.moment, b.moment))
            for a, b in zip(self.point_loads, other.point_loads, strict=True)
        ]
        spread = [
            a._replace(per_length=subtract(a.per_length, b.per_length), heat=a.heat - b.heat)
            for a, b in zip(self.spread_loads, other.spread_loads, strict=True)
        ]
        moves = {n: tuple(map(operator.sub, x, other.moves[n])) for n, x in self.moves.items()}
        return Loading(subtract(self.gravity, other.gravity), points, spread, moves, self.step)


class Step(NamedTuple):
    name: str
    set: Mapping[str, Definition]


class Mass(NamedTuple):
    at: str
    mass: float
    inertia: Vector = ZERO  # about the point, in global axes


class Obstacle(NamedTuple):
    shape: str  # "plane", "cylinder" or "bore"
    point: Vector
    direction: Vector  # a plane's normal, or the axis
    diameter: float
    part: str = ""  # a spring's own plate or guide meets that part alone


class Service(NamedTuple):
    """What a verdict takes for granted: the [verdict] table."""

    between: tuple[str, ...] = ()  # the steps of a load cycle
    cycles: float | None = None  # none for an endless life
    peened: bool = False
    preset: bool = False
    frequency: float = 0.0  # at which it is worked
    endurance_limit: float = 0.0
    is_asked: bool = False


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
    contact: bool = False
    duration: float = 0.0
    motion: str = ""  # "small" or "large", to overrule the choice
    frames: int = 60
    samples: int = 0  # rows of the history; by default, enough to draw it

    @property
    def described(self) -> str:
        return f"{self.type} analysis{' with contact' * self.contact}, {self.theory} theory"

    @property
    def quadrature_tolerance(self) -> float:
        """Tighter than the answer's, since an answer can be a small difference of integrals."""
        return max(min(self.tolerance * 1e-2, 1e-6), 1e-14)
