"""Loads at points, and the one load that drives a case."""

from typing import NamedTuple

import numpy as np

from rodfem.case.spec import PointLoad
from rodfem.geometry.segments import ZERO
from rodfem.kernels.jit import Array
from rodfem.kernels.vectors import Vector, add, cross, norm, scale, subtract
from rodfem.model.model import Model


class Drive(NamedTuple):
    at: str
    vector: Vector  # the force, the moment, or the imposed motion
    is_rotary: bool  # a moment or a rotation
    is_move: bool


def point_loads(model: Model) -> list[PointLoad]:
    """The case's loads at points, and the weights of its point masses."""
    spec = model.spec
    weights = [PointLoad(at, scale(spec.gravity, mass), ZERO, False) for at, mass in spec.masses]
    return spec.point_loads + weights


def body_loads(model: Model) -> Array:
    """(bodies, 6): force and moment about each body's origin."""
    loads = np.zeros((len(model.origins), 6))
    for at, force, moment, _ in point_loads(model):
        body = model.body_at(at)
        lever = subtract(model.position_of(at), model.origins[body])
        loads[body] += (*force, *add(moment, cross(lever, force)))
    return loads


def drives(model: Model) -> list[Drive]:
    """Every force, moment and move. Those of one kind at one point count as one."""
    found: dict[tuple[int, Vector, bool, bool], Drive] = {}

    def note(at: str, vector: Vector, is_rotary: bool, is_move: bool) -> None:
        if any(vector):
            key = (model.body_at(at), model.position_of(at), is_rotary, is_move)
            if key in found:
                at, before = found[key][:2]
                x, y, z = (a or b for a, b in zip(before, vector, strict=True))
                vector = (x, y, z) if is_move else add(before, vector)
            found[key] = Drive(at, vector, is_rotary, is_move)

    for load in model.spec.point_loads:
        note(load.at, load.force, False, False)
        note(load.at, load.moment, True, False)
    for support in model.spec.supports:
        if any(support.held.values()):
            x, y, z, rx, ry, rz = (support.held.get(motion, 0.0) for motion in range(6))
            note(support.at, (x, y, z), False, True)
            note(support.at, (rx, ry, rz), True, True)
    return [drive for drive in found.values() if norm(drive.vector)]


def has_spread_load(model: Model) -> bool:
    spec = model.spec
    return any(spec.gravity) or any(any(load.per_length) for load in spec.spread_loads)


def only_drive(model: Model) -> Drive | None:
    found = drives(model)
    return found[0] if len(found) == 1 and not has_spread_load(model) else None


def is_loaded(model: Model) -> bool:
    return has_spread_load(model) or bool(drives(model))
