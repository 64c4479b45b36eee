"""Section forces and stress along the rods, and the peak."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from rodfem.kernels import fields as f
from rodfem.kernels import stress
from rodfem.kernels.jit import Array, Indices
from rodfem.kernels.vectors import Vector
from rodfem.model.rods import Rod

EXTREMES = ("max_normal", "min_normal", "max_principal", "max_shear")
LEAST_STEPS = 24  # in each piece, unless the model has a great many
MOST_STATIONS = 400_000
_NO_POINTS = np.zeros(0, dtype=np.int64)


def rotated(rotations: Array, vectors: Array) -> Array:
    """By unit quaternions (..., 4)."""
    twice = 2 * np.cross(rotations[..., 1:], vectors)
    return np.asarray(vectors + rotations[..., :1] * twice + np.cross(rotations[..., 1:], twice))


class Field(NamedTuple):
    rod: Rod
    stations: Array  # see kernels/fields.py
    peaks: Array | None  # see kernels/stress.py; None where the section has no known stress
    cap: float = math.inf  # on its stress
    rotations: Array | None = None  # each station's quaternion, where rotations are not small

    def vectors(self, first: int) -> Array:
        return self.stations[:, first : first + 3]

    @property
    def fractions(self) -> Array:
        return np.clip(self.stations[:, f.ARC_LENGTH] / self.rod.length, 0.0, 1.0)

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
        stations[:, f.POSITION : f.TANGENT] += self.vectors(f.DISPLACEMENT)
        for first in (f.TANGENT, f.WIDTH_AXIS, f.HEIGHT_AXIS):
            stations[:, first : first + 3] = rotated(self.rotations, self.vectors(first))
        stations[:, f.DISPLACEMENT : f.ARC_LENGTH] = 0.0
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
            rings = _section_stress(self.rod, self.stations[first : first + 5000], outline_points)[
                1
            ]
            yield np.clip(rings, -self.cap, self.cap)


class Peak(NamedTuple):
    von_mises: float
    normal: float
    shear: float
    rod: Rod
    fraction: float
    position: Vector  # on the surface, before loading
    side: str  # "inside" or "outside" of the bend, or nothing


def least_steps(rods: list[Rod]) -> int:
    return max(min(LEAST_STEPS, 50_000 // sum(len(rod.cuts) - 1 for rod in rods)), 4)


def steps_per_panel(rods: list[Rod]) -> list[Indices]:
    usual = least_steps(rods)
    wanted = [
        f.wanted_steps(
            rod.record, rod.panels, np.array(rod.cuts), 2 if rod.strand.is_joint else usual
        )
        for rod in rods
    ]
    thinning = min(1.0, MOST_STATIONS / sum(steps.sum() for steps in wanted))
    return [np.maximum(np.ceil(steps * thinning - 1e-6), 1).astype(np.int64) for steps in wanted]


def _section_stress(rod: Rod, stations: Array, points: Indices) -> tuple[Array, Array]:
    law = rod.stress_law()
    return stress.section_stress(rod.record, stations, law.axes, law.stress, points)


def make_fields(rods: list[Rod], stations: list[Array]) -> list[Field]:
    fields = [
        Field(
            rod, own, _section_stress(rod, own, _NO_POINTS)[0] if rod.section.has_stress else None
        )
        for rod, own in zip(rods, stations, strict=True)
    ]
    caps: dict[str, float] = {}
    for rod, _, peaks, *_ in fields:
        if peaks is not None and not rod.strand.stress_capped:
            caps[rod.part.name] = max(
                caps.get(rod.part.name, 0.0), peaks[:, stress.VON_MISES].max()
            )
    for index, (rod, own, peaks, *_) in enumerate(fields):
        if peaks is not None and rod.strand.stress_capped:
            cap = caps[rod.part.name]
            fields[index] = Field(rod, own, np.clip(peaks, -cap, cap), cap)
    return fields


def find_peak(fields: list[Field]) -> Peak | None:
    """None unless the stress of every rod is known."""
    if any(field.peaks is None for field in fields):
        return None
    crests = (crest(field) for field in fields if not field.rod.strand.stress_capped)
    return _describe(*max(crests, key=lambda found: found[0]))


def extreme(fields: list[Field], name: str) -> float:
    """One of EXTREMES, over the whole surface."""
    sign, best = -1.0 if name == "min_normal" else 1.0, -math.inf
    for field in fields:
        section = field.rod.section
        points = np.arange(section.outline_at(np.zeros(1)).shape[1])
        for rings in field.stresses_at(points):
            normal, shear, hoop = (
                rings[..., i] for i in (stress.NORMAL, stress.SHEAR, stress.HOOP)
            )
            mean, radius = (normal + hoop) / 2, np.hypot((normal - hoop) / 2, shear)
            values = {
                "max_principal": mean + radius,
                "max_shear": np.maximum(radius, (np.abs(mean) + radius) / 2),
            }.get(name, sign * normal)
            if section.typed_outline is None and section.shape != "rectangle":
                values = _tops(values.reshape(-1, stress.AROUND))
            best = max(best, float(values.max()))
    return sign * best


def _tops(rings: Array) -> Array:
    """Of the parabola through each ring's highest point and its neighbours."""
    at = rings.argmax(axis=1)[:, None] + np.array([-1, 0, 1])
    before, top, after = np.take_along_axis(rings, at % rings.shape[1], axis=1).T
    return np.asarray(
        top + (after - before) ** 2 / np.maximum(8 * (2 * top - before - after), 1e-300)
    )


def crest(field: Field) -> tuple[float, float, int, Field]:
    """A rod's peak stress, its arc length, and the nearest station."""
    assert field.peaks is not None
    return *f.highest(field.peaks, stress.VON_MISES, field.stations), field


def _on_fibre(stations: Array, index: int, arc_length: float, point: Array) -> Array:
    """Where a `point` of the section lies at `arc_length`, which is near station `index`."""
    shift = arc_length - stations[index, f.ARC_LENGTH]
    near = stations[index - 1 : index + 2] if shift else stations[index : index + 1]
    axes = near[:, f.WIDTH_AXIS : f.HEIGHT_AXIS + 3].reshape(-1, 2, 3)
    fibre = near[:, f.POSITION : f.POSITION + 3] + point @ axes
    return np.linalg.solve(np.vander(near[:, f.ARC_LENGTH] - arc_length), fibre)[-1]


def _describe(von_mises: float, arc_length: float, index: int, field: Field) -> Peak:
    assert field.peaks is not None
    station, (_, normal, shear, place) = field.stations[index], field.peaks[index].tolist()
    outline = field.rod.section.outline_at(field.fractions[index : index + 1])[0]
    point = outline[min(round(place), len(outline) - 1)]
    x, y, z = _on_fibre(field.stations, index, arc_length, point).tolist()
    bend = station[f.CURVATURE + 1 : f.CURVATURE + 3]
    inward, reach = point @ bend, np.abs(outline @ bend).max()
    side = "" if abs(inward) <= max(0.7 * reach, 1e-6) else "inside" if inward > 0 else "outside"
    fraction = min(max(arc_length / field.rod.length, 0.0), 1.0)
    return Peak(von_mises, normal, shear, field.rod, fraction, (x, y, z), side)


def place_name(rod: Rod, fraction: float) -> str:
    """As a case would name it; a part of many strands has no such names."""
    name = rod.part.name
    if len(rod.part.body.strands) > 1:
        return name
    ends = {"0": f"{name}.start", "1": f"{name}.end"}
    text = f"{fraction:.4f}".rstrip("0").rstrip(".")
    return ends.get(text, f"{name}@{text}")
