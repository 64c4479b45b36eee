"""Contact in a solid deck: the obstacles as blocks, and the faces that may meet."""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from rodfem.analysis.contact.surfaces import obstacle_axes
from rodfem.case.schema import Obstacle
from rodfem.exchange.hexahedra import FACES, Block, block, outer_faces
from rodfem.kernels.jit import Array, Indices

_AROUND = 24  # cells of a cylinder
_CHUNK = math.tau / 3  # wire that turns by less than twice this cannot touch itself
_NEIGHBOURS = 5  # chunks that one may touch
_FACING = 0.1  # a cosine


class Skin(NamedTuple):
    """Outer faces."""

    faces: Indices  # (faces, 2): the deck's cell, and its side from 0
    centres: Array
    normals: Array

    def take(self, chosen: np.ndarray) -> "Skin":
        return Skin(*(column[chosen] for column in self))


def skin_of(points: Array, cells: Indices, first_cell: int) -> Skin:
    cell, side = outer_faces(cells)
    corners = points[cells[cell[:, None], FACES[side]]]
    normals = np.cross(corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    return Skin(np.column_stack([cell + first_cell, side]), corners.mean(axis=1), normals)


def obstacle_block(obstacle: Obstacle, wire: Array, margin: float = 0.5) -> Block:
    """It reaches past the points of the `wire` by that share of their extent."""
    axes = obstacle_axes(obstacle)
    local, size = (wire - obstacle.point) @ axes.T, np.ptp(wire, axis=0).max()
    x, y = (
        np.linspace(local[:, i].min() - margin * size, local[:, i].max() + margin * size, 3)
        for i in (0, 1)
    )
    if obstacle.shape == "plane":
        grid = np.stack(np.meshgrid(x, y, np.linspace(-size / 20, 0, 3), indexing="ij"), axis=-1)
        return block(obstacle.point + grid @ axes)
    ends = (0.8, 1.0) if obstacle.shape == "cylinder" else (1.0, 1.2)
    radii, angles = (
        np.linspace(*ends, 3) * obstacle.diameter / 2,
        np.linspace(0, math.tau, 2 * _AROUND + 1),
    )
    r, a, along = np.meshgrid(radii, angles, x, indexing="ij")
    grid = np.stack([along, r * np.cos(a), r * np.sin(a)], axis=-1)
    return block(obstacle.point + grid @ axes, closed=True)


def against(obstacle: Obstacle, its_skin: Skin, wire: Skin) -> tuple[Skin, Skin]:
    """The wire's faces that may bear on it, and its own working face."""
    axes = obstacle_axes(obstacle)
    if obstacle.shape == "plane":
        return wire.take(wire.normals @ axes[2] < _FACING), its_skin.take(
            its_skin.normals @ axes[2] > 0.9
        )
    sign, facing = 1 if obstacle.shape == "cylinder" else -1, []
    for skin in (wire, its_skin):
        radial = (skin.centres - obstacle.point) @ axes[1:].T @ axes[1:]
        facing.append(sign * np.sum(skin.normals * radial, axis=1) / np.linalg.norm(radial, axis=1))
    return wire.take(facing[0] < _FACING), its_skin.take(facing[1] > 0.9)


def chunks_of(skin: Skin, centerline: Array) -> list[Skin]:
    """Stretches of one part, in order, so short that neither two neighbours nor one alone touch."""
    links = np.diff(centerline, axis=0)
    links /= np.linalg.norm(links, axis=1, keepdims=True) + 1e-300
    turning = np.cumsum(np.linalg.norm(np.diff(links, axis=0), axis=1))
    number = np.pad(turning // _CHUNK, 1, "edge") if len(turning) else np.zeros(2)
    number = number[KDTree(centerline).query(skin.centres)[1]]
    return [skin.take(number == x) for x in np.unique(number)]


def meetings(
    parts: list[list[Skin]], joined: Sequence[tuple[float, ...]], thickness: float
) -> Iterator[tuple[Skin, Skin]]:
    """Slave and master: of each chunk and the nearest later ones, the faces that look at each
    other. `joined` has a place and a radius for each weld, inside which nothing counts."""
    chunks = [(part, i, x) for part, found in enumerate(parts) for i, x in enumerate(found)]
    for *place, radius in joined:
        chunks = [
            (p, i, x.take(np.linalg.norm(x.centres - place, axis=1) > radius)) for p, i, x in chunks
        ]
    chunks = [chunk for chunk in chunks if len(chunk[2].faces)]
    middles = np.array([skin.centres.mean(axis=0) for _, _, skin in chunks])
    ranks = list(range(1, min(len(chunks), 4 * _NEIGHBOURS) + 1))
    nearest = KDTree(middles).query(middles, ranks)[1]
    for number, (part, index, slave) in enumerate(chunks):
        later = (chunks[i] for i in nearest[number] if i > number)
        masters = [skin for other, i, skin in later if other != part or i > index + 1][:_NEIGHBOURS]
        if masters:
            master = Skin(*map(np.concatenate, zip(*masters, strict=True)))
            pair = _looking_at(slave, master, thickness), _looking_at(master, slave, thickness)
            if len(pair[0].faces) and len(pair[1].faces):
                yield pair


def _looking_at(skin: Skin, other: Skin, thickness: float) -> Skin:
    """At a point just inside the nearest face, since flat faces may lie flush or be staggered."""
    distances, nearest = KDTree(other.centres).query(skin.centres)
    depths = _FACING * (distances + thickness)
    inside = other.centres[nearest] - depths[:, None] * other.normals[nearest]
    return skin.take(np.sum((inside - skin.centres) * skin.normals, axis=1) > 0)
