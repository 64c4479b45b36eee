"""The rod as a solid: where a node lies in it, and the motion and stress there."""

import math
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from rodfem.analysis.fields import Field, rotated
from rodfem.exchange.runs import runs_of
from rodfem.kernels import fields as f
from rodfem.kernels import section as s
from rodfem.kernels.jit import Array, Indices
from rodfem.model.loads import point_loads, spread_on_parts
from rodfem.model.rods import Rod
from rodfem.results.solution import Solution
from rodfem.verify.comparison.inner_stress import measure, tensors_at

TURN = f.STATION_WIDTH  # four more columns: the quaternion, where rotations are large
INSIDE = 1.06  # of the way from the centre to the surface
_FLUSH = 1.001  # the same, on a face that touches another
DISTURBED = 1.0  # section sizes from a clamp, a load or a joint
_CHUNK = 100_000


class Places(NamedTuple):
    """Of each node, in the rod that it lies deepest in."""

    rod: Indices
    row: Array  # of that rod's table, with a fraction
    offset: Array  # (nodes, 2), along the width and the height
    depth: Array  # 1 on the surface, more outside
    gap: Array  # its distance outside the solid

    def take(self, chosen: np.ndarray) -> "Places":
        return Places(*(column[chosen] for column in self))


def _table(field: Field) -> Array:
    """Stations so close that a straight line between them will do."""
    turns = np.zeros((len(field.stations), 4)) if field.rotations is None else field.rotations
    runs = runs_of(field.rod, np.hstack([field.stations, turns]))
    step = math.radians(2) if len(field.stations) < 20_000 else math.radians(6)
    return np.concatenate(
        [
            run.at(
                run.places(
                    step,
                    max(run.size / 3, field.rod.length / 5000),
                    1 + (run.end - run.start < 20 * run.size) * 3,
                )
            )
            for run in runs
        ]
    )


def _between(table: Array, row: Array) -> Array:
    low = np.minimum(row.astype(int), len(table) - 2)
    share = (row - low).reshape(-1, *[1] * (table.ndim - 1))
    return np.asarray(table[low] * (1 - share) + table[low + 1] * share)


class Wire:
    def __init__(self, solution: Solution) -> None:
        self.solution, self.fields = solution, solution.state.fields
        self.tables = [_table(field) for field in self.fields]
        self.trees = [KDTree(table[:, : f.TANGENT]) for table in self.tables]
        self.centerline = np.concatenate([table[:, : f.TANGENT] for table in self.tables])
        self.sizes = [2 * max(map(x.rod.section.largest, (0, 1))) for x in self.fields]
        spread = spread_on_parts(solution.model, solution.model.loading)
        self.growths = np.array([spread[x.rod.part.name].growth for x in self.fields])

    def locate(self, points: Array, everywhere: bool = False) -> Places:
        """Unless `everywhere`, nodes far from every rod are only marked as such."""
        count = len(points)
        best = Places(
            np.zeros(count, int),
            np.zeros(count),
            np.zeros((count, 2)),
            *np.full((2, count), np.inf),
        )
        for number, (tree, size) in enumerate(zip(self.trees, self.sizes, strict=True)):
            near = (
                np.all((points > tree.mins - size) & (points < tree.maxes + size), axis=1)
                | everywhere
            )
            for nodes in np.array_split(np.flatnonzero(near), near.sum() // _CHUNK + 1):
                found = self._in_rod(number, points[nodes])
                better = (found.gap < best.gap[nodes]) | (
                    (found.gap == best.gap[nodes]) & (found.depth < best.depth[nodes])
                )
                for column, subset in zip(best, found, strict=True):
                    column[nodes[better]] = subset[better]
        return best

    def _in_rod(self, number: int, points: Array) -> Places:
        table, rod = self.tables[number], self.fields[number].rod
        frames, along = table[:, : f.CURVATURE], table[:, f.ARC_LENGTH]
        row = self.trees[number].query(points)[1].astype(float)
        # A hair's breadth keeps the two stations at a corner apart.
        along = along + 1e-12 * rod.length * np.arange(len(along))
        place = along[row.astype(int)]
        for _ in range(3):
            frame = _between(frames, row).reshape(-1, 4, 3)
            local = np.einsum("nij,nj->ni", frame[:, 1:], points - frame[:, 0])
            shrink = 1 - np.sum(
                _between(table[:, f.CURVATURE + 1 : f.FORCE], row) * local[:, 1:], axis=1
            )
            last = row
            place = np.clip(place + local[:, 0] / np.maximum(shrink, 0.3), along[0], along[-1])
            row = np.interp(place, along, np.arange(len(along)))
        offset = local[:, 1:]
        sizes = rod.section.sizes_at(np.interp(last, np.arange(len(along)), along) / rod.length)
        depth, distance = _depth(self.fields[number], offset, sizes), np.linalg.norm(offset, axis=1)
        outside = np.where(depth > 1, distance * (1 - 1 / np.maximum(depth, 1)), 0.0)
        beyond = np.abs(local[:, 0]) / (0.5 * rod.section.thickness)
        depth = np.where(beyond > INSIDE - 1, np.maximum(depth, 1 + beyond), depth)
        return Places(
            np.full(len(points), number),
            last,
            offset,
            depth,
            np.hypot(outside, local[:, 0] * (beyond > 0.01)),
        )

    def astride(self, points: Array) -> np.ndarray:
        """The nodes that could belong to either side of a joint or a contact, and so have no one
        motion."""
        model, astride = self.solution.model, np.zeros(len(points), bool)
        for joint in model.joints:
            first, second = (self._rods_on(body) for body in model.bodies_of(joint))
            inside = {n: self._in_rod(n, points).depth <= INSIDE for n in first | second}
            distance = np.linalg.norm(points - model.position_of(joint.at), axis=1)
            for a, b in product(first, second):  # a ring may be jointed to itself
                astride |= inside[a] & (inside[b] if a != b else distance < self.sizes[a])
        if model.analysis.contact and len(self.fields) > 1:
            within = (self._in_rod(n, points).depth <= _FLUSH for n in range(len(self.fields)))
            astride |= sum(within) > 1
        return astride

    def _rods_on(self, body: int) -> set[int]:
        body_of, rods = self.solution.model.body_of, (field.rod for field in self.fields)
        return {
            number
            for number, rod in enumerate(rods)
            if body in body_of[rod.first_node : rod.first_node + len(rod.cuts)]
        }

    def column(self, places: Places, column: int) -> Array:
        values = np.zeros(len(places.row))
        for number, table in enumerate(self.tables):
            values[places.rod == number] = _between(
                table[:, column], places.row[places.rod == number]
            )
        return values

    def nearness(self, places: Places) -> Array:
        """How many section sizes each node lies from a clamp, a load, a joint or a corner."""
        model = self.solution.model
        named = [x.at for x in model.constraints] + [
            x.at for x in point_loads(model, model.loading)
        ]
        named += [x.base for x in model.constraints if x.base]
        busy = {model.body_at(name) for name in named} | set(
            np.flatnonzero(np.bincount(model.body_of) > 1)
        )
        along, nearness = self.column(places, f.ARC_LENGTH), np.full(len(places.row), np.inf)
        for number, (field, table, size) in enumerate(
            zip(self.fields, self.tables, self.sizes, strict=True)
        ):
            rod, subset = field.rod, places.rod == number
            marks = [
                cut * rod.length
                for i, cut in enumerate(rod.cuts)
                if model.body_of[rod.first_node + i] in busy
            ]
            jumps = np.abs(np.diff(table[:, f.TANGENT : f.FORCE], axis=0))
            sudden = (jumps[:, :3].max(axis=1) > 0.02) | (jumps[:, -3:].max(axis=1) * size > 0.05)
            marks += list(
                table[1:, f.ARC_LENGTH][
                    sudden & (np.diff(table[:, f.ARC_LENGTH]) < 1e-6 * rod.length)
                ]
            )
            if rod.has_contact:  # one that is concentrated is a load like any other
                most = np.abs(table[:, f.FORCE : f.FORCE + 3]).max()
                marks += list(table[table[:, f.CONTACT] * size > 0.1 * most, f.ARC_LENGTH])
            if rod.strand.is_joint:
                nearness[subset] = 0.0
            elif marks:
                nearness[subset] = (
                    KDTree(np.array(marks)[:, None]).query(along[subset, None])[0] / size
                )
        return nearness

    def displacements(self, places: Places) -> Array:
        moved = np.zeros((len(places.row), 3))
        for number, nodes, stations in self._groups(places):
            lever = np.einsum(
                "ni,nij->nj",
                places.offset[nodes],
                stations[:, f.WIDTH_AXIS : f.CURVATURE].reshape(-1, 2, 3),
            )
            if self.fields[number].rotations is None:
                swing = np.cross(stations[:, f.ROTATION : f.ARC_LENGTH], lever)
            else:
                swing = rotated(stations[:, TURN:], lever) - lever
            moved[nodes] = stations[:, f.DISPLACEMENT : f.ROTATION] + swing
            moved[nodes] += self.growths[number] * lever  # heat swells the section too
        return moved

    def _groups(self, places: Places) -> Iterator[tuple[int, Indices, Array]]:
        for number, table in enumerate(self.tables):
            subset = np.flatnonzero(places.rod == number)
            for nodes in np.array_split(subset, len(subset) // _CHUNK + 1) if len(subset) else ():
                yield number, nodes, _between(table, places.row[nodes])

    def stresses(self, places: Places, name: str, turn: Array) -> Array:
        """In axes turned by `turn`; NaN where the rod has none to give."""
        values = np.full(len(places.row), np.nan)
        rings: dict[int, Array] = {}
        for number, nodes, stations in self._groups(places):
            field = self.fields[number]
            if field.peaks is None:
                continue
            if number not in rings:
                points = np.arange(field.rod.section.outline_at(np.zeros(1)).shape[1])
                fine = field._replace(stations=np.ascontiguousarray(self.tables[number][:, :TURN]))
                rings = {
                    number: np.concatenate(
                        [x[..., 1:].astype(np.float32) for x in fine.stresses_at(points)]
                    )
                }
            row, offset, depth = places.take(nodes)[1:4]
            is_lost = _unground(field.rod, stations, offset, depth)
            tensors = tensors_at(field, rings[number], stations, row, offset, depth)
            tensors[is_lost] = np.nan
            axes = stations[:, f.TANGENT : f.CURVATURE].reshape(-1, 3, 3)
            axes = axes if field.rotations is None else rotated(stations[:, None, TURN:], axes)
            values[nodes] = measure(tensors, axes @ turn.T, name)
        return values


def _unground(rod: Rod, stations: Array, offset: Array, depth: Array) -> np.ndarray:
    """Move the nodes on a ground outline, in place, to their points on the whole one. Returns
    those that lie inside a ground section, where no stress is known."""
    is_lost = rod.is_ground_at(stations)
    if len(cut := np.flatnonzero(is_lost)):
        misses = np.linalg.norm(rod.outline_at(stations[cut]) - offset[cut, None], axis=2)
        offset[cut], depth[cut] = rod.section.outline_at(np.zeros(1))[0, misses.argmin(axis=1)], 1.0
        is_lost[cut] = misses.min(axis=1) > 0.02 * rod.section.thickness
    return is_lost


def _depth(field: Field, offset: Array, sizes: Array) -> Array:
    section, unit = field.rod.section, offset / sizes[:, :2]
    if section.kind in (s.RECTANGLE, s.TYPED):
        return np.asarray(np.abs(unit).max(axis=1))
    radius = np.linalg.norm(unit, axis=1)
    if section.kind != s.TUBE:
        return np.asarray(radius)
    return np.asarray(np.maximum(radius, 2 - sizes[:, s.WALL] / sizes[:, 0] - radius))
