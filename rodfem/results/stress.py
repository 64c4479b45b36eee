"""Where the stress peaks, its other extremes, and the margin that it leaves."""

import math
from typing import NamedTuple

import numpy as np

from rodfem.analysis.fields import Field, crest
from rodfem.case.parts import Part
from rodfem.kernels import fields as f
from rodfem.kernels import stress
from rodfem.kernels.jit import Array
from rodfem.kernels.vectors import Vector
from rodfem.model.rods import Rod


class Margin(NamedTuple):
    factor: float  # a rod's strength over its peak stress
    strength: str  # its key in [material]
    part: Part


class Peak(NamedTuple):
    von_mises: float
    normal: float
    shear: float
    rod: Rod
    fraction: float
    position: Vector  # on the surface, before loading
    side: str  # "inside" or "outside" of the bend, or nothing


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


def _on_fibre(stations: Array, index: int, arc_length: float, point: Array) -> Array:
    """Where a `point` of the section lies at `arc_length`, which is near station `index`."""
    shift = arc_length - stations[index, f.ARC_LENGTH]
    near = stations[index - 1 : index + 2] if shift else stations[index : index + 1]
    axes = near[:, f.WIDTH_AXIS : f.HEIGHT_AXIS + 3].reshape(-1, 2, 3)
    fibre = near[:, f.POSITION : f.POSITION + 3] + point @ axes
    knots = (near[:, f.ARC_LENGTH] - arc_length).tolist()
    return np.asarray(
        np.dot([math.prod(y / (y - x) for y in knots if y != x) for x in knots], fibre)
    )


def _describe(von_mises: float, arc_length: float, index: int, field: Field) -> Peak:
    assert field.peaks is not None
    station, (_, normal, shear, place) = field.stations[index], field.peaks[index].tolist()
    outline = field.rod.outline_at(field.stations[index : index + 1])[0]
    point = outline[min(round(place), len(outline) - 1)]
    x, y, z = _on_fibre(field.stations, index, arc_length, point).tolist()
    bend = station[f.CURVATURE + 1 : f.CURVATURE + 3]
    inward, reach = point @ bend, np.abs(outline @ bend).max()
    side = "" if abs(inward) <= max(0.7 * reach, 1e-6) else "inside" if inward > 0 else "outside"
    fraction = min(max(arc_length / field.rod.length, 0.0), 1.0)
    return Peak(von_mises, normal, shear, field.rod, fraction, (x, y, z), side)


def margins(peaks: list[tuple[Rod, float]]) -> list[Margin]:
    found = []
    for rod, peak in peaks:
        material = rod.part.material
        if key := material.judged_by:
            strength = getattr(material, key)
            found.append(
                Margin(strength / peak if peak > 1e-15 * strength else math.inf, key, rod.part)
            )
    return found
