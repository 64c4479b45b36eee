"""A part as a solid of 20-node hexahedra."""

import math
from typing import NamedTuple

import numpy as np

from rodfem.case.parts import Part
from rodfem.exchange.export.common import refuse
from rodfem.exchange.hexahedra import NODE_OFFSETS, block, graded, with_midpoints
from rodfem.exchange.runs import Run, joined, swept
from rodfem.geometry.segments import ZERO
from rodfem.kernels import section as s
from rodfem.kernels.jit import Array, Indices
from rodfem.sections.outlines import Section

_QUAD = NODE_OFFSETS[[0, 1, 2, 3, 8, 9, 10, 11], :2]


class Solid(NamedTuple):
    points: Array
    cells: Indices
    faces: dict[int, Indices]  # the section at each of the model's nodes
    lengths: Array  # each point's share of the centerline


class Coarse(NamedTuple):
    """A mesh for contact, which takes hundreds of iterations."""

    across: int = 3  # cells each way over a round section
    angle: float = math.radians(20)  # of bend, to a cell
    length: float = 1.5  # of a cell at most, in section sizes


def _patches(section: Section, coarse: Coarse | None) -> list[Array]:
    """Grids (2i + 1, 2j + 1, 2) over the unit section. A tube's first coordinate runs from 1 to
    2."""
    if section.kind == s.RECTANGLE:
        aspect = section.largest(s.HALF_WIDTH) / section.largest(s.HALF_HEIGHT)
        y, z = (
            with_midpoints(graded(-1, 1, round(min(max(4 * x**0.35, 2), 10)), 0.3))
            for x in (aspect, 1 / aspect)
        )
        return [np.stack(np.meshgrid(y, z, indexing="ij"), axis=-1)]
    if coarse and section.kind != s.TUBE:
        y, z = np.meshgrid(*[np.linspace(-1, 1, 2 * coarse.across + 1)] * 2, indexing="ij")
        return [np.stack([y * np.sqrt(1 - z**2 / 2), z * np.sqrt(1 - y**2 / 2)], axis=-1)]
    side = np.linspace(-1, 1, 11 if section.kind == s.TUBE else 9)
    rim = np.column_stack([np.cos(side * np.pi / 4), np.sin(side * np.pi / 4)])
    if section.kind == s.TUBE:
        patches, quarter = [], np.linspace(1, 2, 5)[:, None, None] * rim
    else:
        y, z = np.meshgrid(side, side, indexing="ij")
        core = 0.62 * np.stack(
            [y * np.sqrt(1 - 0.36 * z**2), z * np.sqrt(1 - 0.36 * y**2)], axis=-1
        )
        patches = [core]
        quarter = core[-1] + np.array([0, 0.3, 0.6, 0.8, 1])[:, None, None] * (rim - core[-1])
    return patches + [
        quarter @ np.linalg.matrix_power([[0, 1], [-1, 0]], turn) for turn in range(4)
    ]


def _section_mesh(section: Section, coarse: Coarse | None) -> tuple[Array, Indices]:
    """Its points, and its 8-node quadrilaterals."""
    corners = []
    for grid in _patches(section, coarse):
        cells = 2 * np.argwhere(np.ones([size // 2 for size in grid.shape[:2]]))
        i, j = (cells[:, None] + _QUAD).transpose(2, 0, 1)
        corners.append(grid[i, j].reshape(-1, 2))
    points, quads = np.unique(np.concatenate(corners).round(10) + 0.0, axis=0, return_inverse=True)
    return points, quads.reshape(-1, 8)


def swept_solid(runs: list[Run], heated: bool = False, coarse: Coarse | None = None) -> Solid:
    """A rigid section cannot swell with heat, and long elements would spread that stress."""
    rod, section = runs[0].rod, runs[0].rod.section
    if section.kind == s.TYPED:
        cure = "Use a circle, tube, rectangle or ellipse; or export to apdl."
        raise refuse("CalculiX", f"a {section.shape} section", f"parts.{rod.part.name}", cure)
    unit, quads = _section_mesh(section, coarse)
    places = [
        run.places(coarse.angle, coarse.length * run.size, 2)
        if coarse
        else run.places(
            math.radians(10),
            max((0.4 if heated else 1.5) * run.size, rod.length / 150)
            if run.end - run.start > 12 * run.size
            else 0.4 * run.size,
            2,
        )
        for run in runs
    ]
    along, frame = joined(places), joined(swept(runs, places))
    sizes = section.sizes_at(along / rod.length)
    stations = joined([run.at(x) for run, x in zip(runs, places, strict=True)])
    offsets = rod.ground(stations, unit * sizes[:, None, :2])
    if section.kind == s.TUBE:
        radii = np.linalg.norm(unit, axis=1)
        offsets = (
            unit / radii[:, None] * (sizes[:, :1] - sizes[:, s.WALL, None] * (2 - radii))[..., None]
        )
    points = frame[:, :1] + offsets @ frame[:, 1:]
    layer = len(unit) * np.arange(0, len(along) - 1, 2)[:, None, None]
    first, middle, last = (quads + layer + i * len(unit) for i in range(3))
    cells = np.concatenate(
        [first[..., :4], last[..., :4], first[..., 4:], last[..., 4:], middle[..., :4]], axis=2
    )
    used, cells = np.unique(cells, return_inverse=True)
    layers, weights = used // len(unit), np.zeros(len(along))
    for offset, share in enumerate((1, 4, 1)):  # Simpson's rule
        weights[offset : len(along) - 2 + offset : 2] += np.diff(along[::2]) * share / 6
    nearest = (2 * np.abs(along[::2] - cut * rod.length).argmin() for cut in rod.cuts)
    faces = {rod.first_node + i: np.flatnonzero(layers == at) for i, at in enumerate(nearest)}
    return Solid(
        points.reshape(-1, 3)[used],
        cells.reshape(-1, 20),
        faces,
        (weights / np.bincount(layers))[layers],
    )


def slotted_solid(part: Part, ends: tuple[int, int], fineness: float = 1.0) -> Solid:
    sizes = part.sizes
    wall, ring, slot, end = (
        sizes[key] for key in ("wall", "ring_height", "slot_height", "end_ring_height")
    )
    radius, sector = (sizes["outer_diameter"] - wall) / 2, math.pi / sizes["webs"]
    half = sizes["web_width"] / 2 / radius

    def chain(spans: list[tuple[float, float]]) -> Array:
        edges = [np.zeros(1)]
        for length, cells in spans:
            edges.append(
                graded(edges[-1][-1], edges[-1][-1] + length, math.ceil(cells * fineness), 0.7)[1:]
            )
        return np.concatenate(edges)

    angles = (
        chain([(2 * half, 3), (sector - 2 * half, 3 + 12 / sizes["webs"])] * 2 * sizes["webs"])
        - half
    )
    heights = chain([(end, 3), *[(slot, 1), (ring, 3)] * sizes["rings"], (slot, 1), (end, 3)])
    radii = radius - wall / 2 + graded(0, wall, 2, 0.0)
    r, a, z = np.meshgrid(*map(with_midpoints, (radii, angles, heights)), indexing="ij")
    layer, within = np.divmod(z[1::2, 1::2, 1::2] - end, ring + slot)
    in_slot = (layer >= 0) & (layer <= sizes["rings"]) & (within < slot)
    in_web = (a[1::2, 1::2, 1::2] - sector * layer + half) % (2 * sector) < 2 * half
    grid = np.stack([r * np.cos(a), r * np.sin(a), z], axis=-1) + sizes.get("origin", ZERO)
    mesh = block(grid, ~in_slot | in_web, closed=True)
    faces = (np.unique(mesh.numbers[:, :, side]) for side in (0, -1))
    return Solid(
        mesh.points,
        mesh.cells,
        {node: x[x >= 0] for node, x in zip(ends, faces, strict=True)},
        np.zeros(len(mesh.points)),
    )
