"""Loads at points, and the one load that drives a case."""

from typing import NamedTuple

from rodfem.case.schema import Loading, PointLoad
from rodfem.geometry.segments import ZERO
from rodfem.kernels.jit import Array
from rodfem.kernels.rod import Rods
from rodfem.kernels.vectors import Vector, add, cross, scale
from rodfem.model.model import Model
from rodfem.varied import stack


class Drive(NamedTuple):
    at: str
    vector: Vector  # the force, the moment, or the imposed motion
    is_rotary: bool  # a moment or a rotation
    is_move: bool
    follows: bool = False  # it turns with its point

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


class Spread(NamedTuple):
    """What acts all along a part."""

    dead: Vector = ZERO  # per length
    following: Vector = ZERO
    growth: float = 0.0  # the strain of heat


def spread_on_parts(model: Model, loading: Loading) -> dict[str, Spread]:
    totals = dict.fromkeys(model.parts, Spread())
    for on, per_length, heat, follow in loading.spread_loads:
        dead, following, growth = totals[on]
        totals[on] = Spread(
            dead if follow else add(dead, per_length),
            add(following, per_length) if follow else following,
            growth + heat * (model.parts[on].material.expansion or 0.0),
        )
    return totals


def loaded_records(model: Model, loading: Loading) -> list[Rods]:
    if not has_spread_load(loading):
        return [rod.record for rod in model.rods]
    totals = spread_on_parts(model, loading)
    spreads = ((rod, totals[rod.part.name]) for rod in model.rods)
    return [rod.loaded(add(x.dead, x.following), loading.gravity, x.growth) for rod, x in spreads]


def turns_with_it(model: Model, load: PointLoad) -> bool:
    return load.follow and model.analysis.type != "linear"


def drives(model: Model, loading: Loading) -> list[Drive]:
    """Every force, moment and move. Those of one kind at one point count as one."""
    found: dict[tuple[int, bool, bool, bool], list[Drive]] = {}

    def note(drive: Drive) -> None:
        if not any(drive.vector):
            return
        alike = found.setdefault((model.body_at(drive.at), *drive[2:]), [])
        for index, other in enumerate(alike):
            if model.position_of(other.at) == model.position_of(drive.at):
                pairs = zip(other.vector, drive.vector, strict=True)
                x, y, z = (a if drive.is_move and a == b else a + b for a, b in pairs)
                alike[index] = other._replace(vector=(x, y, z))
                return
        alike.append(drive)

    for load in loading.point_loads:
        note(Drive(load.at, load.force, False, False, turns_with_it(model, load)))
        note(Drive(load.at, load.moment, True, False, turns_with_it(model, load)))
    for number, move in loading.moves.items():
        x, y, z, rx, ry, rz = model.constraints[number].to_global(move)
        note(Drive(model.constraints[number].at, (x, y, z), False, True))
        note(Drive(model.constraints[number].at, (rx, ry, rz), True, True))
    return [drive for alike in found.values() for drive in alike if any(drive.vector)]


def has_spread_load(loading: Loading) -> bool:
    return any(loading.gravity) or any(any(x.per_length) or x.heat for x in loading.spread_loads)


def only_drive(model: Model, loading: Loading) -> Drive | None:
    found = drives(model, loading)
    return found[0] if len(found) == 1 and not has_spread_load(loading) else None


def is_loaded(model: Model, loading: Loading) -> bool:
    return has_spread_load(loading) or bool(drives(model, loading))


def loading_before(model: Model, step: int) -> Loading:
    """Steps count from 0, and nothing acts before the first."""
    return model.steps[step - 1] if step else model.steps[0].less(model.steps[0])
