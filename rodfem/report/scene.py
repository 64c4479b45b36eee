"""What a picture shows, as plain arrays that a drawing process can load."""

from typing import NamedTuple

import numpy as np

from rodfem.analysis.contact import first_contact
from rodfem.analysis.solution import Solution
from rodfem.case import units as u
from rodfem.exchange.surface import build_mesh
from rodfem.kernels.jit import Array
from rodfem.model.loads import drives
from rodfem.report.display import Display, figure
from rodfem.report.document import printable

VISIBLE = 0.02  # of the model's size: a smaller motion is drawn enlarged


class Marker(NamedTuple):
    kind: str  # "support", "force" or "moment"
    position: list[float]
    direction: list[float]
    label: str


class Scene(NamedTuple):
    title: str
    unit: str  # of stress
    size: float
    thickness: float
    points: Array
    moved: Array
    stress: Array
    faces: list[Array]
    markers: list[Marker]


def _visible_scale(solution: Solution, largest: float) -> float:
    if not 0 < largest < VISIBLE:
        return 1.0
    scale = 2 * VISIBLE / largest
    contact = first_contact(solution.model, solution.state.fields, False, 2 * scale)
    if contact and contact.factor:  # or gaps would look closed that are not
        scale = max(0.35 * contact.factor, 1.0)
    return float(f"{scale:.1g}")


def build_scene(solution: Solution, scale: float | None, inch: bool) -> Scene:
    spec, model, show = solution.spec, solution.model, Display(inch)
    mesh = build_mesh(solution.state.fields)
    motion = mesh.fields["displacement"]
    size = float(np.linalg.norm(np.ptp(mesh.points, axis=0)))
    if scale is None:
        scale = _visible_scale(solution, float(np.linalg.norm(motion, axis=1).max()) / size)

    def at(name: str) -> list[float]:
        moved = np.add(model.position_of(name), np.multiply(scale, solution.motion_at(name)[:3]))
        return list(moved.tolist())

    markers = [Marker("support", at(name), [0, 0, 1], name) for name in solution.reactions]
    for name, vector, turns, is_move in drives(model):
        kind = ((u.FORCE, u.MOMENT), (u.LENGTH, u.ANGLE))[is_move][turns]
        label = show(float(np.linalg.norm(vector)), kind, 4)
        markers.append(Marker("moment" if turns else "force", at(name), list(vector), label))
    for load in spec.spread_loads:
        if any(load.per_length):
            own = np.flatnonzero(mesh.fields["part"] == list(spec.parts).index(load.on))
            picked = own[np.linspace(0, len(own) - 1, 7).astype(int)]
            label = show(float(np.linalg.norm(load.per_length)), u.RATE, 4)
            for i, place in enumerate((mesh.points[picked] + scale * motion[picked]).tolist()):
                markers.append(Marker("force", place, list(load.per_length), label * (i == 3)))
    if any(spec.gravity):
        corner = mesh.points.max(axis=0).tolist()
        markers.append(Marker("force", corner, list(spec.gravity), "gravity"))
    caption = "true scale" if scale == 1 else f"motion x {figure(scale, 3)}"
    worth, unit = show.unit(u.STRESS)
    return Scene(
        f"{printable(spec.title)[:70]} ({caption})" if spec.title else caption,
        unit,
        size,
        min(rod.section.thickness for rod in model.rods),
        mesh.points,
        mesh.points + scale * motion,
        mesh.fields["von_mises"] / worth,
        [cells for kind, cells in mesh.cells if kind != "line"],  # type: ignore[misc]
        markers[:200],
    )
