"""A polygon's constants and shear stresses, from sectionproperties."""

import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from rodfem.errors import CaseError
from rodfem.kernels import section as s
from rodfem.kernels.jit import Array
from rodfem.sections.outlines import Section, Taper, bending_stresses

Corner = tuple[float, float]

_ELEMENTS = 500
_OUTLINE_POINTS = 96
MAX_SLENDERNESS = 4000  # perimeter squared over area: a strip of about 1000 to 1


def polygon(points: Sequence[Corner], scale: Taper = (1.0, 1.0)) -> Section:
    """`points` are (y, z); the rod's centerline runs through their centroid."""
    corners = np.array(points, dtype=float)
    corners -= corners.mean(axis=0)
    size = float(np.abs(corners).max())
    corners = corners[np.abs(corners - np.roll(corners, 1, axis=0)).max(axis=1) > 1e-9 * size]
    if len(corners) < 3:
        raise CaseError("needs at least three different corners.", "points")
    # Meshed at one size, so that a scaled polygon gives exactly the scaled constants.
    unit = tuple(map(tuple, np.round(corners / size, 12).tolist()))
    constants, outline, stresses = _analyse(unit)
    half = np.abs(outline).max(axis=0)
    first, last = ((*(half * size * k).tolist(), size * k, *constants) for k in scale)
    return Section("polygon", s.TYPED, (first, last), outline / half, stresses[None])


@lru_cache(maxsize=32)
def _analyse(corners: tuple[Corner, ...]) -> tuple[tuple[float, ...], Array, Array]:
    try:
        from sectionproperties.analysis import Section as Solver
        from sectionproperties.pre import Geometry
        from shapely import Polygon
        from shapely.geometry.polygon import orient
    except ImportError:
        raise CaseError(
            "a polygon needs an extra package. Install it with: pip install sectionproperties",
            "shape",
        ) from None

    shape = orient(Polygon(corners))
    if not shape.is_valid or shape.length**2 > MAX_SLENDERNESS * shape.area:
        raise CaseError(
            "must go once round the outline, in order, without crossing it, and enclose an area "
            "no thinner than a 1000 to 1 strip.",
            "points",
        )
    centred = np.array(shape.exterior.coords[:-1]) - shape.centroid.coords[0]
    geometry = Geometry(Polygon(centred))
    geometry.create_mesh(mesh_sizes=[shape.area / _ELEMENTS])
    solver = Solver(geometry)
    solver.calculate_geometric_properties()
    solver.calculate_warping_properties()
    area, torsion, (iy, iz, iyz) = solver.get_area(), solver.get_j(), solver.get_ic()
    shear_y, shear_z = (shear_area / area for shear_area in solver.get_as())
    centre_y, centre_z = solver.get_sc_t()
    constants = (area, iy, iz, torsion, shear_y, shear_z, iyz, centre_y, centre_z)

    shears = []
    for load in ("mzz", "vx", "vy"):
        stress = solver.calculate_stress(**{load: 1.0}).get_stress()[0]
        shears.append(np.column_stack([stress["sig_zx"], stress["sig_zy"]]))
    outline, along = _along_outline(centred, np.array(geometry.mesh["vertices"]), np.array(shears))
    stresses = np.zeros((9, len(outline)))
    stresses[:3] = bending_stresses(outline, np.array([0, 0, 1, *constants]))
    stresses[6] = along[0] * math.sqrt(torsion * area)
    # A force at the centroid also twists the section about its shear centre.
    stresses[7] = (along[1] + centre_z * along[0]) * area
    stresses[8] = (along[2] - centre_y * along[0]) * area
    return tuple(map(float, constants)), outline, stresses


def _along_outline(corners: Array, nodes: Array, shears: Array) -> tuple[Array, Array]:
    """Points round the outline, and each of `shears` (3, nodes, 2) along it there."""
    edges = np.roll(corners, -1, axis=0) - corners
    lengths = np.linalg.norm(edges, axis=1)
    points, values = [], []
    for corner, edge, length in zip(corners, edges, lengths, strict=True):
        direction = edge / length
        distance = (nodes - corner) @ direction
        aside = (nodes - corner) @ [direction[1], -direction[0]]
        on_edge = np.flatnonzero((np.abs(aside) < 1e-8) & (np.abs(distance / length - 0.5) < 0.501))
        on_edge = on_edge[np.argsort(distance[on_edge])]
        count = 2 * math.ceil(_OUTLINE_POINTS / 2 * length / lengths.sum())
        wanted = np.arange(count) * length / count
        points.append(corner + wanted[:, None] * direction)
        values.append(
            [np.interp(wanted, distance[on_edge], t[on_edge] @ direction) for t in shears]
        )
    return np.concatenate(points), np.concatenate(values, axis=1)
