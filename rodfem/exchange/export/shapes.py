"""The wire's geometry alone, for CAD or a printer."""

import math
import pickle
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np

from rodfem.errors import CaseError
from rodfem.exchange.cad.step import run_gmsh
from rodfem.exchange.export.common import Export
from rodfem.exchange.export.solid import slotted_solid
from rodfem.exchange.hexahedra import FACES, outer_faces, unpaired
from rodfem.exchange.runs import Run, joined, swept, unloaded_runs
from rodfem.kernels import fields as f
from rodfem.kernels import section as s
from rodfem.kernels.jit import Array
from rodfem.model.model import Model
from rodfem.model.rods import Rod
from rodfem.sections.outlines import Section


def _wires(model: Model, format_name: str) -> list[list[Run]]:
    for part in model.parts.values():
        if part.section is not None and part.section.shape == "general":
            raise CaseError(
                f"{format_name} cannot carry a general section, which has no outline. Give its "
                "shape.",
                f"parts.{part.name}",
            )
    return [runs for runs in unloaded_runs(model) if runs[0].rod.part.shape != "slotted"]


def sldcrv(model: Model) -> Export:
    if len(model.rods) > 1:
        names = ", ".join(list(model.parts)[:4])
        raise CaseError(
            f"a curve file holds one centerline, but {names} make several. Export to step.", "parts"
        )
    (runs,) = unloaded_runs(model)
    bend = max(model.rods[0].bends[2], 1 / model.rods[0].length)
    rows = [
        run.at(run.places(math.radians(5), max(0.1 / bend, model.rods[0].length / 5000)))
        for run in runs
    ]
    for before, after in pairwise(rows):
        if before[-1, f.TANGENT : f.WIDTH_AXIS] @ after[0, f.TANGENT : f.WIDTH_AXIS] < math.cos(
            math.radians(20)
        ):
            raise CaseError(
                "a curve file cannot carry a sharp corner. Set bend_radius, or export to step.",
                "parts",
            )
    points = (
        np.concatenate([rows[0][:1], *(piece[1:] for piece in rows)])[:, : f.TANGENT].round(9) + 0.0
    )
    text = "".join("\t".join(f"{x:.9f}mm" for x in point) + "\r\n" for point in points)
    return Export(
        text.encode(), ["A curve file has the centerline alone: sweep the section along it."]
    )


def _contours(rod: Rod, stations: Array) -> list[Array]:
    """Each (places, points, 2): the outside, anticlockwise, then any bore."""
    outline = rod.outline_at(stations)
    if rod.section.kind == s.TUBE:
        return [outline[:, :64], outline[:, :63:-1]]
    return [outline]


def _cap(section: Section, contours: list[Array]) -> Array:
    """Triangles (n, 3, 2) that fill the section, anticlockwise."""
    outer = contours[0]
    onward = np.roll(outer, -1, axis=0)
    if section.kind == s.TUBE:
        bore = contours[1][::-1]
        return np.concatenate(
            [
                np.stack(x, axis=1)
                for x in ((outer, onward, bore), (onward, np.roll(bore, -1, axis=0), bore))
            ]
        )
    if section.kind != s.TYPED:
        return np.stack([outer, onward, 0 * outer + outer.mean(axis=0)], axis=1)
    import shapely

    pieces = shapely.constrained_delaunay_triangles(shapely.Polygon(outer)).geoms
    return np.array([shapely.geometry.polygon.orient(x).exterior.coords[:3] for x in pieces])


def _wire_triangles(runs: list[Run]) -> Array:
    rod = runs[0].rod
    places = [
        run.places(math.radians(4), rod.length / (30 if rod.section.tapered else 1)) for run in runs
    ]
    stations = joined([run.at(x) for run, x in zip(runs, places, strict=True)])
    frame, contours, triangles = joined(swept(runs, places)), _contours(rod, stations), []
    for contour in contours:
        rings = frame[:, :1] + contour @ frame[:, 1:]
        onward = np.roll(rings, -1, axis=1)
        for corners in ((rings[:-1], onward[:-1], onward[1:]), (rings[:-1], onward[1:], rings[1:])):
            triangles.append(np.stack(corners, axis=2).reshape(-1, 3, 3))
    for end, turn in ((0, -1), (-1, 1)):
        flat = _cap(rod.section, [contour[end] for contour in contours])[:, ::turn]
        triangles.append(frame[end, 0] + flat @ frame[end, 1:])
    return np.concatenate(triangles)


def stl(model: Model) -> Export:
    import meshio
    from scipy.spatial import KDTree

    shells = [_wire_triangles(runs) for runs in _wires(model, "STL")]
    for part in (part for part in model.parts.values() if part.shape == "slotted"):
        solid = slotted_solid(part, (0, 1), 3.0)
        cell, side = outer_faces(solid.cells)
        quads = solid.cells[cell[:, None], FACES[side]]
        shells.append(solid.points[quads[:, [[0, 1, 2], [0, 2, 3]]].reshape(-1, 3)])
    points = np.unique(corners := np.concatenate(shells).reshape(-1, 3), axis=0)
    # Where two ends meet face to face, both faces go and the wire runs on.
    tree, near = KDTree(points), 1e-5 * min(rod.section.thickness for rod in model.rods)
    leader, pairs = np.arange(len(points)), tree.query_pairs(near, output_type="ndarray")
    np.minimum.at(leader, pairs[:, 1], pairs[:, 0])
    triangles = leader[tree.query(corners)[1]].reshape(-1, 3)
    triangles = triangles[unpaired(triangles)]
    with TemporaryDirectory() as folder:
        meshio.Mesh(points, [("triangle", triangles)]).write(
            file := Path(folder, "a.stl"), binary=True
        )
        return Export(file.read_bytes(), ["STL has no unit; this one is in mm."])


def _section_curves(section: Section) -> list[list[tuple[Array, list[float], float]]]:
    """Loops of curves: control points in half sizes, their weights, and 1 on a bore."""
    square = np.array([[1.0, 1.0], [-1.0, 1.0], [-1.0, -1.0], [1.0, -1.0]])
    if section.kind in (s.RECTANGLE, s.TYPED):
        corners = square if section.typed_outline is None else section.typed_outline
        (ay, az), (by, bz) = ((np.roll(corners, step, axis=0) - corners).T for step in (1, -1))
        corners = corners[np.abs(ay * bz - az * by) > 1e-9 * np.hypot(ay, az) * np.hypot(by, bz)]
        return [
            [
                (np.array(pair), [1.0, 1.0], 0.0)
                for pair in zip(corners, np.roll(corners, -1, axis=0), strict=True)
            ]
        ]
    halves = (np.array([[1.0, 0], [1, 2], [-1, 2], [-1, 0]]) * sign for sign in (1, -1))
    loop = [(half, [1, 1 / 3, 1 / 3, 1]) for half in halves]
    return [
        [(*curve, bore) for curve in loop] for bore in (0.0, 1.0)[: 1 + (section.kind == s.TUBE)]
    ]


def _wire_surfaces(runs: list[Run]) -> tuple[list[Any], list[Any], list[Any]]:
    from scipy.interpolate import make_interp_spline

    rod, loops = runs[0].rod, _section_curves(runs[0].rod.section)
    places = [run.places(math.radians(8), max((run.end - run.start) / 8, 0)) for run in runs]
    sides, nets = [], []
    for along, frame in zip(places, swept(runs, places), strict=True):
        sizes = rod.section.sizes_at(along / rod.length)
        nets.append(
            [
                [
                    (
                        frame[:, :1]
                        + unit * (sizes[:, None, :2] - bore * sizes[:, None, 2:3]) @ frame[:, 1:],
                        weights,
                    )
                    for unit, weights, bore in loop
                ]
                for loop in loops
            ]
        )
        for net, weights in (curve for loop in nets[-1] for curve in loop):
            fitted = make_interp_spline(along, net, 5)
            sides.append((fitted.c, weights, fitted.t, 5))
    caps = [
        [[(net[end], weights) for net, weights in loop] for loop in nets[end]] for end in (0, -1)
    ]
    closed = np.allclose(caps[0][0][0][0], caps[1][0][0][0], rtol=0, atol=1e-8 * rod.length)
    return sides, [] if closed else caps, _grinding(runs)


def _grinding(runs: list[Run]) -> list[Any]:
    """What is ground off, as cylinders: each one's base, its axis and its radius."""
    rod, start = runs[0].rod, runs[0].stations[0, : f.TANGENT]
    if not rod.strand.planes:
        return []
    axis, depth = np.array(rod.strand.axis), 2 * runs[0].size
    reach = max(np.linalg.norm(run.stations[:, : f.TANGENT] - start, axis=1).max() for run in runs)
    return [
        (*(start + (plane - start @ axis) * axis), *(side * depth * axis), reach + depth)
        for side, plane in zip((-1, 1), rod.strand.planes, strict=True)
    ]


def step(model: Model) -> Export:
    shapes: list[Any] = [_wire_surfaces(runs) for runs in _wires(model, "STEP")]
    shapes += [part.sizes for part in model.parts.values() if part.shape == "slotted"]
    with TemporaryDirectory() as folder:
        given, file = Path(folder, "shapes"), Path(folder, "wire.step")
        given.write_bytes(pickle.dumps(shapes))
        if not run_gmsh(Path(__file__).with_name("step_process.py"), given, file):
            raise CaseError(
                "this shape could not be made into a solid. Export to sldcrv or stl.", "parts"
            )
        return Export(file.read_bytes(), [])
