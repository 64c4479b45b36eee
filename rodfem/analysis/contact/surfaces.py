"""The table of surfaces that the contact kernels read: see kernels/contact/surfaces.py."""

from collections import defaultdict
from functools import lru_cache
from itertools import product

import numpy as np
from numpy.typing import NDArray

from rodfem.analysis.cosserat.mesh import Mesh
from rodfem.case.schema import Obstacle
from rodfem.errors import CaseError
from rodfem.kernels import collocation as g
from rodfem.kernels import fields as f
from rodfem.kernels import section as s
from rodfem.kernels.contact import surfaces as u
from rodfem.kernels.jit import Array, Indices
from rodfem.model.model import Model

_KINDS = {s.CIRCLE: u.ROUND, s.TUBE: u.ROUND, s.RECTANGLE: u.RECTANGLE}
_OBSTACLES = {"plane": u.PLANE, "cylinder": u.CYLINDER, "bore": u.BORE}
_STRAIGHT_ON = 1 - 1e-7  # the cosine between two tangents that count as one
_SHARP = 0.5  # a corner with a lesser cosine has no mitre


@lru_cache(maxsize=256)
def obstacle_axes(obstacle: Obstacle) -> Array:
    """As a wire's: along it, its width and its height. A plane's normal is its height."""
    direction = np.array(obstacle.direction) / max(map(abs, obstacle.direction))
    direction /= np.linalg.norm(direction)
    across = np.cross(direction, np.eye(3)[np.abs(direction).argmin()])
    across /= np.linalg.norm(across)
    axes = np.array([direction, across, np.cross(direction, across)])
    return np.roll(axes, -1, axis=0) if obstacle.shape == "plane" else axes


def may_meet(model: Model, names: list[str]) -> NDArray[np.bool_] | None:
    """For each two of these parts and obstacles; None if all may. A spring's own plate or guide
    meets that spring alone, and a plate between two springs keeps them apart."""
    table, number = np.ones((len(names),) * 2, bool), {name: i for i, name in enumerate(names)}
    own = {name: obstacle for name, obstacle in model.obstacles.items() if obstacle.part}
    for name, obstacle in own.items():
        table[:, number[name]] = [x == obstacle.part for x in names]
    plates = [(model.body_at(name), x) for name, x in own.items() if x.shape == "plane"]
    for (body, a), (other, b) in product(plates, plates):
        if body == other and a.direction != b.direction and a.part != b.part:
            table[number[a.part], number[b.part]] = False
    return None if table.all() else table


def surfaces_of(cuts: Mesh, stations: Array) -> tuple[Array, Indices, Array]:
    """The table; which of the parts, and then of the obstacles, each row belongs to; and the
    normals (elements, 2, 3) of the planes between neighbours."""
    model, wires = cuts.model, len(cuts)
    table = np.zeros((wires + len(model.obstacles), u.SURFACE_WIDTH))
    table[:, u.FLOORS : u.CEILINGS], table[:, u.CEILINGS :] = -1e100, 1e100
    table[:wires, u.LENGTH] = cuts.summaries[:, g.LENGTH]
    owners, parts = np.zeros(len(table), np.int64), {name: i for i, name in enumerate(model.parts)}
    junctions, ends, mitres = _junctions(cuts, stations)
    table[:wires, u.JUNCTIONS : u.ENDS], table[:wires, u.ENDS : u.TO_TIP] = junctions, ends
    for rod in model.rods:
        if rod.part.shape == "slotted" and model.analysis.contact:
            raise CaseError(
                "is slotted, and contact takes only wire and strip. Set contact = false.",
                f"parts.{rod.part.name}",
            )
        if rod.section.kind not in _KINDS and model.analysis.contact:
            raise CaseError(
                f"has a {rod.section.shape} section, but contact takes only a circle, a tube or a "
                "rectangle. Use the nearest of those.",
                f"parts.{rod.part.name}",
            )
        chosen = cuts.elements_of(rod)
        rows, along = table[chosen], stations[chosen, :, f.ARC_LENGTH][:, [0, -1]]
        halves = rod.section.sizes_at(along.ravel() / rod.length)[:, :2].reshape(-1, 2, 2)
        is_hidden = rod.strand.hidden or rod.strand.is_joint
        rows[:, u.KIND] = u.HIDDEN if is_hidden else _KINDS.get(rod.section.kind, u.HIDDEN)
        rows[:, u.HALF_WIDTHS : u.JUNCTIONS] = halves.swapaxes(1, 2).reshape(-1, 4)
        reach = halves[..., 0] if rod.section.is_round else np.linalg.norm(halves, axis=2)
        rows[:, u.REACH], rows[:, u.SOFTNESS] = reach.max(axis=1), 1 / rod.part.material.E
        rows[:, u.MARGIN] = np.maximum(rod.section.thickness / 6, rows[:, u.LENGTH] / 5)
        to_start, to_end = (
            model.length * (x != u.TIP) for x in (ends[chosen][0, 0], ends[chosen][-1, 1])
        )
        rows[:, u.TO_TIP : u.FLOORS] = np.minimum(to_start + along, to_end + rod.length - along)
        if rod.strand.planes:
            rows[:, u.FLOORS :] = np.hstack([stations[chosen, :, i] for i in (f.FLOOR, f.CEILING)])
        owners[chosen] = parts[rod.part.name]
    for row, obstacle in zip(table[wires:], model.obstacles.values(), strict=True):
        row[u.KIND], row[u.MARGIN] = _OBSTACLES[obstacle.shape], 1e100
        row[u.REACH] = row[u.HALF_WIDTHS : u.JUNCTIONS] = obstacle.diameter / 2
    owners[wires:] = len(parts) + np.arange(len(model.obstacles))
    return table, owners, mitres


def _junctions(cuts: Mesh, stations: Array) -> tuple[Array, Array, Array]:
    """At both ends of each element: the junction's number, its kind, and its mitre."""
    model, count = cuts.model, len(cuts)
    numbers = np.arange(count)[:, None] + np.array([0.0, 1.0])
    tangents = stations[:, [0, -1], f.TANGENT : f.WIDTH_AXIS]
    onward = np.zeros_like(tangents)  # the neighbour's tangent; none at a tip or a branch
    onward[1:, 0], onward[:-1, 1] = tangents[:-1, 1], tangents[1:, 0]
    is_tip = np.zeros((count, 2), bool)
    for number, members in enumerate(_meetings(cuts, model), count + 1):
        for (element, side), (other, its_side) in zip(members, members[::-1], strict=True):
            numbers[element, side], is_tip[element, side] = number, len(members) == 1
            sign = -1.0 if side == its_side else 1.0
            onward[element, side] = sign * tangents[other, its_side] * (len(members) == 2)
    cosines = np.sum(tangents * onward, axis=2)
    mitres = tangents + onward * (cosines > _SHARP)[..., None]
    kinds = np.where(is_tip, u.TIP, np.where(cosines > _STRAIGHT_ON, u.SMOOTH, u.CORNER))
    return numbers, kinds, mitres / np.linalg.norm(mitres, axis=2, keepdims=True)


def _meetings(cuts: Mesh, model: Model) -> list[list[tuple[int, int]]]:
    """The ends of pieces, each an element and its side, that are joined at one place."""
    linked = model.linked
    places: dict[int, list[tuple[Array, list[tuple[int, int]]]]] = defaultdict(list)
    found: list[list[tuple[int, int]]] = []
    near = 0.01 * min(rod.section.thickness for rod in model.rods)
    for nodes, *elements in zip(model.piece_nodes, cuts.firsts, cuts.lasts, strict=False):
        for side, node in enumerate(nodes):
            known, place = places[linked[node]], np.array(model.positions[node])
            group = next((x for at, x in known if np.abs(at - place).max() < near), None)
            if group is None:
                found.append(group := [])
                known.append((place, group))
            group.append((int(elements[side]), side))
    return found
