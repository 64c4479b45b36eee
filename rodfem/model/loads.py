"""Loads at points, and the one load that drives a case."""

from collections.abc import Iterable
from typing import NamedTuple

from rodfem.case.schema import Loading, PointLoad, SpreadLoad
from rodfem.geometry.segments import ZERO
from rodfem.kernels.jit import Array
from rodfem.kernels.rod import Rods
from rodfem.kernels.vectors import Vector, add, cross, scale
from rodfem.model.model import Model
from rodfem.model.rods import Rod
from rodfem.varied import stack


class Drive(NamedTuple):
    at: str
    vector: Vector  # the force, the moment, or the imposed motion
    is_rotary: bool  # a moment or a rotation
    is_move: bool

    @property
    def half(self) -> slice:
        """Its three of a point's six motions or reactions."""
        return slice(3, 6) if self.is_rotary else slice(0, 3)


def point_loads(model: Model, loading: Loading) -> list[PointLoad]:
    """The loads at points, and the weights of the point masses."""
    weights = [PointLoad(x.at, scale(loading.gravity, x.mass), ZERO, False) for x in model.masses]
    return loading.point_loads + weights


def body_loads(model: Model, loading: Loading) -> Array:
    """(designs, bodies, 6): force and moment about each body's origin."""
    loads = [(ZERO, ZERO)] * len(model.origins)
    for at, force, moment, _ in point_loads(model, loading):
        body = model.body_at(at)
        moment = add(moment, cross(model.lever_to(model.node_of[at]), force))
        loads[body] = add(loads[body][0], force), add(loads[body][1], moment)
    return stack(loads).reshape(-1, len(loads), 6)


def loaded_records(rods: list[Rod], loading: Loading) -> list[Rods]:
    spread = per_length(loading.spread_loads)
    return [rod.loaded(spread.get(rod.part.name, ZERO), loading.gravity) for rod in rods]


def per_length(loads: Iterable[SpreadLoad]) -> dict[str, Vector]:
    """Their sum on each part."""
    totals: dict[str, Vector] = {}
    for load in loads:
        totals[load.on] = add(totals.get(load.on, ZERO), load.per_length)
    return totals


def drives(model: Model, loading: Loading) -> list[Drive]:
    """Every force, moment and move. Those of one kind at one point count as one."""
    found: dict[tuple[int, bool, bool], list[Drive]] = {}

    def note(at: str, vector: Vector, is_rotary: bool, is_move: bool) -> None:
        if not any(vector):
            return
        alike = found.setdefault((model.body_at(at), is_rotary, is_move), [])
        for index, (other, before, *_) in enumerate(alike):
            if model.position_of(other) == model.position_of(at):
                x, y, z = (a or b for a, b in zip(before, vector, strict=True))
                alike[index] = Drive(
                    other, (x, y, z) if is_move else add(before, vector), is_rotary, is_move
                )
                return
        alike.append(Drive(at, vector, is_rotary, is_move))

    for load in loading.point_loads:
        note(load.at, load.force, False, False)
        note(load.at, load.moment, True, False)
    for number, (x, y, z, rx, ry, rz) in loading.moves.items():
        note(model.constraints[number].at, (x, y, z), False, True)
        note(model.constraints[number].at, (rx, ry, rz), True, True)
    return [drive for alike in found.values() for drive in alike if any(drive.vector)]


def has_spread_load(loading: Loading) -> bool:
    return any(loading.gravity) or any(any(load.per_length) for load in loading.spread_loads)


def only_drive(model: Model, loading: Loading) -> Drive | None:
    found = drives(model, loading)
    return found[0] if len(found) == 1 and not has_spread_load(loading) else None


def is_loaded(model: Model, loading: Loading) -> bool:
    return has_spread_load(loading) or bool(drives(model, loading))
