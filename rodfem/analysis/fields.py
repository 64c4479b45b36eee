"""Section forces and stress along the rods."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rodfem.kernels import fields as f
from rodfem.kernels import stress
from rodfem.kernels.crests import crest_of
from rodfem.kernels.jit import Array, Indices
from rodfem.model.rods import Rod
from rodfem.sections.ground import stress_table

LEAST_STEPS = 24  # in each piece, unless the model has a great many
JOINT_STEPS = 2
MOST_STATIONS = 400_000
_NEXT, _LAST = np.array([1, 2, 0]), np.array([2, 0, 1])
_NO_POINTS, _NOT_GROUND = np.zeros(0, dtype=np.int64), np.zeros((0, 0, 0))


def crossed(a: Array, b: Array) -> Array:
    """numpy's cross product costs five times as much on small arrays."""
    return np.asarray(a.take(_NEXT, -1) * b.take(_LAST, -1) - a.take(_LAST, -1) * b.take(_NEXT, -1))


def rotated(rotations: Array, vectors: Array) -> Array:
    """By unit quaternions (..., 4)."""
    twice = 2 * crossed(rotations[..., 1:], vectors)
    return np.asarray(vectors + rotations[..., :1] * twice + crossed(rotations[..., 1:], twice))


class Field(NamedTuple):
    rod: Rod
    stations: Array  # see kernels/fields.py
    peaks: Array | None = None  # see kernels/stress.py; None where the section has no known stress
    cap: float = math.inf  # on its stress
    rotations: Array | None = None  # each station's quaternion, where rotations are not small

    def vectors(self, first: int) -> Array:
        return self.stations[:, first : first + 3]

    @property
    def fractions(self) -> Array:
        return (self.stations[:, f.ARC_LENGTH] / self.rod.length).clip(0.0, 1.0)

    def motion_of(self, offsets: Array) -> Array:
        """The displacement of points at `offsets` (stations, points, 3) from the centerline."""
        if self.rotations is None:
            turned = np.cross(self.vectors(f.ROTATION)[:, None], offsets)
        else:
            turned = rotated(self.rotations[:, None], offsets) - offsets
        return self.vectors(f.DISPLACEMENT)[:, None] + turned

    def deformed(self) -> "Field":
        """A copy that stands where this one has moved to. Its rotations must be large ones."""
        assert self.rotations is not None
        stations = self.stations.copy()
        f.deform(stations, np.ascontiguousarray(self.rotations))
        return self._replace(stations=stations, rotations=None)

    def von_mises_at(self, outline_points: Indices) -> Array:
        """(stations, points); NaN where the section has no known stress."""
        if self.peaks is None:
            return np.full((len(self.stations), len(outline_points)), np.nan)
        blocks = self.stresses_at(outline_points)
        return np.concatenate([block[..., stress.VON_MISES].copy() for block in blocks])

    def stresses_at(self, outline_points: Indices) -> Iterator[Array]:
        """(stations, points, 4), some stations at a time; see kernels/stress.py."""
        for first in range(0, len(self.stations), 5000):
            _, rings = _section_stress(self.rod, self.stations[first:][:5000], outline_points)
            yield np.clip(rings, -self.cap, self.cap)


def least_steps(rods: list[Rod]) -> int:
    return max(min(LEAST_STEPS, 50_000 // sum(len(rod.cuts) - 1 for rod in rods)), 4)


def steps_per_panel(rods: list[Rod]) -> list[Indices]:
    usual = least_steps(rods)
    wanted = [
        f.wanted_steps(
            rod.record,
            rod.panels,
            np.array(rod.cuts),
            JOINT_STEPS if rod.strand.is_joint else usual,
        )
        for rod in rods
    ]
    thinning = min(1.0, MOST_STATIONS / sum(steps.sum() for steps in wanted))
    return [np.maximum(np.ceil(steps * thinning - 1e-6), 1).astype(np.int64) for steps in wanted]


def _sheared(rod: Rod, stations: Array) -> Array:
    has_tension = np.count_nonzero(stations[:, f.TENSION])
    return stress.sheared(rod.record, stations) if has_tension else stations


def highest_stress(bare: list[Field]) -> float:
    """As `crest` gives it for the worst field, but sooner."""
    if any(field.rod.strand.planes for field in bare):
        return max(crest(field)[0] for field in with_peaks(bare))
    counted = (
        (x.rod, x.stations, x.rod.stress_law()) for x in bare if not x.rod.strand.stress_capped
    )
    return max(
        crest_of(rod.record, _sheared(rod, x), law.axes, law.stress) for rod, x, law in counted
    )


def _section_stress(rod: Rod, stations: Array, points: Indices) -> tuple[Array, Array]:
    stations, law, ground = _sheared(rod, stations), rod.stress_law(), _NOT_GROUND
    if rod.strand.planes:
        width, height = map(float, rod.section.sizes[0][:2])
        ground = stress_table(rod.section.kind, round(width / height, 9))
    return stress.section_stress(rod.record, stations, law.axes, law.stress, points, ground)


def with_peaks(bare: list[Field]) -> list[Field]:
    fields = [
        x._replace(peaks=_section_stress(x.rod, x.stations, _NO_POINTS)[0])
        if x.rod.section.has_stress
        else x
        for x in bare
    ]
    if not any(x.rod.strand.stress_capped for x in fields):
        return fields
    caps: dict[str, float] = {}
    for rod, _, peaks, *_ in fields:
        if peaks is not None and not rod.strand.stress_capped:
            caps[rod.part.name] = max(
                caps.get(rod.part.name, 0.0), peaks[:, stress.VON_MISES].max()
            )
    for index, (rod, _, peaks, *_) in enumerate(fields):
        if peaks is not None and rod.strand.stress_capped:
            cap = caps[rod.part.name]
            fields[index] = fields[index]._replace(peaks=np.clip(peaks, -cap, cap), cap=cap)
    return fields


def crest(field: Field) -> tuple[float, float, int, Field]:
    """A rod's peak stress, its arc length, and the nearest station."""
    assert field.peaks is not None
    return *f.highest(field.peaks, stress.VON_MISES, field.stations), field


def place_name(rod: Rod, fraction: float) -> str:
    """As a case would name it; a part of many strands has no such names."""
    name = rod.part.name
    if len(rod.part.body.strands) > 1:
        return name
    ends = {"0": f"{name}.start", "1": f"{name}.end"}
    text = f"{fraction:.4f}".rstrip("0").rstrip(".")
    return ends[text] if text in ends and not rod.part.body.spring else f"{name}@{text}"
