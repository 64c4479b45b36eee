"""Which part ends coincide, and which only nearly do."""

from collections.abc import Iterable, Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from rodfem.kernels.vectors import Vector, dot, norm, subtract
from rodfem.varied import smaller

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

    def _find(self, member: int) -> int:
        leader = self._leader
        while leader[member] != member:
            leader[member] = leader[leader[member]]
            member = leader[member]
        return member

    def merge(self, members: Iterable[int]) -> None:
        leaders = [self._find(member) for member in members]
        first = min(leaders)
        for leader in leaders:
            self._leader[leader] = first

    def labels(self) -> list[int]:
        """Each number's group; groups are numbered in order of their first member."""
        seen: dict[int, int] = {}
        return [seen.setdefault(self._find(i), len(seen)) for i in range(len(self._leader))]


def welds(ends: list[End]) -> Iterator[tuple[int, int]]:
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
