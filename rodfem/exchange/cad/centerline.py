"""A part's centerline from any file that can hold one."""

from functools import lru_cache
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rodfem import units as u
from rodfem.cautions import Caution, Figure, caution
from rodfem.errors import CaseError, in_file
from rodfem.exchange.cad.chaining import chain
from rodfem.exchange.cad.point_file import read_points
from rodfem.exchange.text import read_bytes
from rodfem.geometry.smoothing import noise_in, smooth
from rodfem.geometry.spline import without_repeats
from rodfem.kernels.jit import Array

CAD_SUFFIXES = (".step", ".stp", ".iges", ".igs")
_CLOSED_FORMATS = (".sldprt", ".sldasm", ".x_t", ".x_b", ".ipt", ".dwg", ".stl", ".f3d", ".prt")


class Centerline(NamedTuple):
    pieces: list[Array]  # each is smooth; in mm
    remarks: list[Caution]
    diameters: tuple[float, float] | None = None  # at both ends, where the file gives them


def smoothed(points: Array, tolerance: float | None) -> Centerline:
    points = without_repeats(points)
    found = smooth(points, tolerance)
    if found is None:
        return Centerline([points], [caution("not_smoothed")] if tolerance else [])
    rms, most = Figure(found.rms, u.LENGTH), Figure(found.most, u.LENGTH)
    remark = caution("smoothed", points=len(points), rms=rms, most=most)
    return Centerline([found.points], [remark])


def _with_straight_legs(points: Array, tolerance: float | None) -> Centerline:
    """A wire form is often listed as its bends alone, and one spline would swing wide between
    them."""
    chords = np.diff(points, axis=0)
    lengths = np.linalg.norm(chords, axis=1)
    cosines = np.sum(chords[1:] * chords[:-1], axis=1) / (lengths[1:] * lengths[:-1])
    turns, sizes = (
        np.pad(np.arccos(np.clip(cosines, -1, 1)), 2),
        np.pad(lengths, 1, constant_values=np.inf),
    )
    # A leg is far longer than a chord beside it, and leaves the bend along its tangent.
    is_leg = (lengths > 3 * np.minimum(sizes[:-2], sizes[2:])) & (lengths > 3 * np.median(lengths))
    is_leg &= (turns[1:-2] <= turns[:-3] + 0.03) & (turns[2:-1] <= turns[3:] + 0.03)
    legs = np.flatnonzero(is_leg)
    if not len(legs) or (
        len(legs) > 0.02 * len(points) and noise_in(points) > 0.1 * np.median(lengths)
    ):
        return smoothed(points, tolerance)
    edges = np.unique([0, *legs, *legs + 1, len(chords)])
    lines = [smoothed(points[a : b + 1], tolerance if b - a > 1 else 0) for a, b in pairwise(edges)]
    remarks = [caution("straight_legs", legs=len(legs))]
    return Centerline(
        [x.pieces[0] for x in lines], remarks + [x for line in lines for x in line.remarks][:1]
    )


def read_centerline(
    path: Path, unit: float | None, layer: str | None, tolerance: float | None
) -> Centerline:
    with in_file(str(path)):
        return _read(path, hash(read_bytes(path, 10 * 10**7)), unit, layer, tolerance)


@lru_cache(maxsize=8)
def _read(
    path: Path, _content: int, unit: float | None, layer: str | None, tolerance: float | None
) -> Centerline:
    suffix = path.suffix.lower()
    if suffix in _CLOSED_FORMATS:
        raise CaseError(
            "cannot be read. Export the wire as STEP, or its centerline as DXF or points."
        )
    if layer is not None and suffix != ".dxf":
        raise CaseError("has no layers. Leave `layer` out.")
    if suffix in CAD_SUFFIXES:
        from rodfem.exchange.cad.step import read_cad

        if unit is not None:
            raise CaseError("has its own unit. Leave `unit` out.")
        pieces, diameters, remarks = read_cad(path)
        return Centerline(pieces, remarks, diameters)
    if suffix != ".dxf":
        return _with_straight_legs(without_repeats(read_points(path, unit)), tolerance)
    from rodfem.exchange.cad.dxf import read_dxf

    pieces, own = read_dxf(path, layer)
    pieces = chain([piece * (unit or own or 1.0) for piece in pieces])
    remarks = [] if unit or own else [caution("no_drawing_unit")]
    remarks += (
        [caution("large_drawing_unit", unit=Figure(own, u.LENGTH))]
        if own and not unit and own > 30
        else []
    )
    if len(pieces) > 20 and all(len(piece) == 2 for piece in pieces):
        # Many short lines that turn gently stand for a smooth curve.
        points = np.array([pieces[0][0], *(piece[1] for piece in pieces)])
        chords = np.diff(points, axis=0) / np.linalg.norm(np.diff(points, axis=0), axis=1)[:, None]
        if np.sum(chords[1:] * chords[:-1], axis=1).min() > np.cos(np.radians(25)):
            line = smoothed(points, tolerance)
            return line._replace(remarks=[*remarks, caution("facets"), *line.remarks])
    return Centerline(pieces, remarks)
