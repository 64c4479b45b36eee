"""Which part ends coincide, and which only nearly do."""

from collections.abc import Iterable, Iterator
from functools import reduce
from itertools import combinations
from typing import NamedTuple

import numpy as np

from rodfem.case.schema import Constraint
from rodfem.errors import CaseError
from rodfem.kernels.vectors import Vector, dot, norm, subtract
from rodfem.varied import larger, smaller

_FEW_ENDS = 100  # for which every pair can be tried


class End(NamedTuple):
    name: str
    node: int
    position: Vector
    thickness: float  # of the section
    length: float  # of the rod

    @property
    def weld_reach(self) -> float:
        """Rounding in typed coordinates stays below this; no real gap does."""
        rounding = 1e-13 * norm(self.position)
        return smaller(5e-6 * self.thickness, 1e-7 * self.length) + rounding

    @property
    def near_reach(self) -> float:
        return smaller(0.5 * self.thickness, 0.05 * self.length)


class Groups:
    """Numbers from 0, merged into groups."""

    def __init__(self, count: int) -> None:
        self._leader = list(range(count))

    def find(self, member: int) -> int:
        leader = self._leader
        while leader[member] != member:
            leader[member] = leader[leader[member]]
            member = leader[member]
        return member

    def merge(self, members: Iterable[int]) -> None:
        leaders = [self.find(member) for member in members]
        first = min(leaders)
        for leader in leaders:
            self._leader[leader] = first

    def labels(self) -> list[int]:
        """Each number's group; groups are numbered in order of their first member."""
        seen: dict[int, int] = {}
        return [seen.setdefault(self.find(i), len(seen)) for i in range(len(self._leader))]


class Joint(NamedTuple):
    constraint: Constraint
    nodes: tuple[int, int]
    positions: tuple[Vector, Vector]


def weld(ends: list[End], joints: list[Joint], groups: Groups) -> None:
    """Merge the nodes of ends that coincide, but for those that a joint keeps apart."""
    if not joints:
        for pair in _coinciding(ends):
            groups.merge(pair)
        return
    reach, spots = reduce(larger, (end.weld_reach for end in ends)), Groups(ends[-1].node + 1)
    for joint in joints:
        _require_coincident(joint, reach)
    joints = [joint for joint in joints if not joint.constraint.is_rigid_link]
    for pair in _coinciding(ends):
        spots.merge(pair)
    meetings: dict[int, list[End]] = {}
    for end in ends:
        meetings.setdefault(spots.find(end.node), []).append(end)
    rigid = groups.labels()
    for meeting in meetings.values():
        present = {rigid[end.node] for end in meeting}
        here = [
            joint
            for joint in joints
            if present >= {rigid[node] for node in joint.nodes}
            and norm(subtract(joint.positions[0], meeting[0].position)) <= 2 * reach
        ]
        jointed = {rigid[node] for joint in here for node in joint.nodes}
        if not here:
            groups.merge(end.node for end in meeting)
        for end in (end for end in meeting if here and rigid[end.node] not in jointed):
            groups.merge((end.node, _other_end(end, meeting, here[0].constraint).node))
    for named, (a, b), _ in joints:
        if groups.find(a) == groups.find(b):
            raise CaseError(
                f"{named.base} and {named.at} already move as one body, so the joint cannot open. "
                "Name points of two parts, with no [[rigid]] between them.",
                f"{named.key}.points",
            )


def _require_coincident(joint: Joint, reach: float) -> None:
    if (gap := norm(subtract(*joint.positions))) > reach:
        first, second = (", ".join(f"{x:.10g}" for x in at) for at in joint.positions)
        raise CaseError(
            f"{joint.constraint.base} at ({first}) and {joint.constraint.at} at ({second}) are "
            f"{gap:.3g} mm apart. Make them coincide, or bridge the gap with a point in [points] "
            "and [[rigid]].",
            f"{joint.constraint.key}.points",
        )


def _other_end(end: End, meeting: list[End], joint: Constraint) -> End:
    """A ring stays closed. Any other end at a joint could belong to either side."""
    part = end.name.rpartition(".")[0]
    for other in (x for x in meeting if x is not end and x.name.rpartition(".")[0] == part):
        return other
    raise CaseError(
        f"{end.name} lies at this joint too. Say which side it is on: list it in [[rigid]] with "
        f"{joint.base} or {joint.at}, or give it a joint of its own.",
        joint.key,
    )


def _coinciding(ends: list[End]) -> Iterator[tuple[int, int]]:
    if len(ends) > _FEW_ENDS:  # many spokes at one hub would otherwise make pairs without number
        distinct: dict[Vector, End] = {}
        for end in ends:
            yield distinct.setdefault(end.position, end).node, end.node
        ends = list(distinct.values())
    for a, b, _ in _close_pairs(ends, [end.weld_reach for end in ends]):
        yield a.node, b.node


def near_misses(ends: list[End], body_of: list[int]) -> list[tuple[End, End, float]]:
    """Ends that are not joined though their wires meet, the closest first."""
    ends = list({(end.position, body_of[end.node]): end for end in ends}.values())
    pairs = _close_pairs(ends, [end.near_reach for end in ends])
    apart = (pair for pair in pairs if body_of[pair[0].node] != body_of[pair[1].node])
    return sorted(apart, key=lambda pair: pair[2])


def _close_pairs(ends: list[End], reaches: list[float]) -> Iterator[tuple[End, End, float]]:
    candidates: Iterable[tuple[int, int]] = combinations(range(len(ends)), 2)
    if len(ends) > _FEW_ENDS:
        from scipy.spatial import KDTree

        positions = [end.position for end in ends]
        distances, nearest = KDTree(positions).query(positions, k=9)
        rows, columns = (distances <= np.array(reaches)[:, None]).nonzero()
        found = zip(rows.tolist(), nearest[rows, columns].tolist(), strict=True)
        candidates = sorted({(min(i, j), max(i, j)) for i, j in found if i != j})
    for i, j in candidates:
        between = subtract(ends[i].position, ends[j].position)
        if (gap := dot(between, between) ** 0.5) <= reaches[i] and gap <= reaches[j]:
            yield ends[i], ends[j], gap
