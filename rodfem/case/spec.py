"""A case once it is read: checked, with every number in inside units."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from rodfem.case.parts import Part
from rodfem.case.places import Place
from rodfem.case.scope import Scope
from rodfem.kernels.vectors import Vector

MOTIONS = ("ux", "uy", "uz", "rx", "ry", "rz")
REACTIONS = ("fx", "fy", "fz", "mx", "my", "mz")
THEORIES = ("curved", "timoshenko", "euler", "kirchhoff")
ANALYSES = ("linear", "nonlinear", "modal", "buckling", "harmonic")


class Support(NamedTuple):
    at: str
    held: dict[int, float]  # index in MOTIONS -> the motion imposed
    springs: dict[int, float]  # index in MOTIONS -> stiffness


class PointLoad(NamedTuple):
    at: str
    force: Vector
    moment: Vector
    follow: bool


class SpreadLoad(NamedTuple):
    on: str
    per_length: Vector
    follow: bool


class Mass(NamedTuple):
    at: str
    mass: float


class Expectation(NamedTuple):
    quantity: str
    value: Any  # as written: its unit is known only once the quantity is
    tolerance: float = 0.01
    source: str = ""
    set: Mapping[str, Any] = {}  # parameters that differ for this figure
    theory: str = ""
    corrected: Any = None  # the right value, where the source's is wrong
    judged: bool = True
    reason: str = ""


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


@dataclass(slots=True)
class Spec:
    title: str
    gravity: Vector
    parts: dict[str, Part]
    points: dict[str, Vector]
    places: dict[str, Place]  # every point to report, by the case's own spelling
    rigid: list[list[str]]
    supports: list[Support]
    point_loads: list[PointLoad]
    spread_loads: list[SpreadLoad]
    masses: list[Mass]
    expectations: list[Expectation]
    analysis: Analysis
    scope: Scope
    file: Path | None
    raw: Mapping[str, Any]
    overrides: Mapping[str, Any]

    @property
    def parameters(self) -> dict[str, Any]:
        """As written, with the overrides."""
        return {**self.raw.get("parameters", {}), **self.overrides}

    @property
    def inputs(self) -> list[Path]:
        return [*self.scope.files, *([self.file] if self.file else [])]
