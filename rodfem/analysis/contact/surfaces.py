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
from rodfem.kernels import section as s
from rodfem.kernels.contact import surfaces as u
from rodfem.kernels.contact.layout import fill_junctions, fill_sections
from rodfem.kernels.jit import Array, Indices
from rodfem.kernels.vectors import Vector, subtract
from rodfem.model.model import Model

_KINDS = {s.CIRCLE: u.ROUND, s.TUBE: u.ROUND, s.RECTANGLE: u.RECTANGLE}
_OBSTACLES = {"plane": u.PLANE, "cylinder": u.CYLINDER, "bore": u.BORE}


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


def surfaces_of(cuts: Mesh, stations: Array, elements: Array) -> tuple[Array, Indices]:
    """The table; and which of the parts, and then of the obstacles, each row belongs to. The
    `elements` get their mitres."""
    model, wires = cuts.model, len(cuts)
    table = np.zeros((len(elements), u.SURFACE_WIDTH))
    owners, parts = np.zeros(len(table), np.int64), {name: i for i, name in enumerate(model.parts)}
    meetings = [
        (*end, number, len(ends), *other)
        for number, ends in enumerate(_meetings(cuts, model), wires + 1)
        for end, other in zip(ends, ends[::-1], strict=True)
    ]
    fill_junctions(elements, table, stations, np.array(meetings, np.int64))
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
        chosen, section = cuts.elements_of(rod), rod.section
        rows, is_hidden = table[chosen], rod.strand.hidden or rod.strand.is_joint
        rows[:, u.KIND] = u.HIDDEN if is_hidden else _KINDS.get(section.kind, u.HIDDEN)
        rows[:, u.SOFTNESS], owners[chosen] = 1 / rod.part.material.E, parts[rod.part.name]
        fill_sections(
            rows, stations[chosen], cuts.summaries[chosen, g.LENGTH].copy(),
            np.array(section.sizes, float), section.is_round, bool(rod.strand.planes),
            float(section.thickness), rod.length, model.length,
        )  # fmt: skip
    junctions = table[:wires, u.JUNCTIONS : u.ENDS].astype(int)
    shortest = np.full(junctions.max() + 1, np.inf)
    lengths, widths = table[:wires, u.LENGTH, None], table[:wires, u.REACH, None]
    np.minimum.at(shortest, junctions, np.maximum(lengths, widths))  # a sliver can hardly bend away
    table[:wires, u.SHORTEST : u.TO_TIP] = shortest[junctions]
    for row, obstacle in zip(table[wires:], model.obstacles.values(), strict=True):
        row[u.KIND], row[u.MARGIN] = _OBSTACLES[obstacle.shape], 1e100
        row[u.REACH] = row[u.HALF_WIDTHS : u.JUNCTIONS] = obstacle.diameter / 2
        row[u.FLOORS : u.CEILINGS], row[u.CEILINGS :] = -1e100, 1e100
    owners[wires:] = range(len(parts), len(parts) + len(model.obstacles))
    return table, owners


def _meetings(cuts: Mesh, model: Model) -> list[list[tuple[int, int]]]:
    """The ends of pieces, each an element and its side, that are joined at one place."""
    linked = model.linked
    places: dict[int, list[tuple[Vector, list[tuple[int, int]]]]] = defaultdict(list)
    found: list[list[tuple[int, int]]] = []
    near = 0.01 * min(rod.section.thickness for rod in model.rods)
    for nodes, *elements in zip(model.piece_nodes, cuts.firsts, cuts.lasts, strict=False):
        for side, node in enumerate(nodes):
            known, place = places[linked[node]], model.positions[node]
            group = next((x for at, x in known if max(map(abs, subtract(at, place))) < near), None)
            if group is None:
                found.append(group := [])
                known.append((place, group))
            group.append((int(elements[side]), side))
    return found
