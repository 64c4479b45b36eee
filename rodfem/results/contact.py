"""What only an analysis with contact has: where and when it starts, the seats, and the coils."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from rodfem import units as u
from rodfem.analysis.contact.refining import UNMOVED
from rodfem.analysis.contact.slip import slipped_coil
from rodfem.analysis.contact.states import ContactDeformation
from rodfem.analysis.contact.surfaces import obstacle_axes
from rodfem.analysis.state import LIMIT, Deformation, Path
from rodfem.cautions import Caution, Figure, caution
from rodfem.errors import QuantityError, shorten, suggest
from rodfem.findings import Line, Sheet, Value
from rodfem.kernels import junctions as j
from rodfem.kernels import quaternions as q
from rodfem.kernels.contact.coils import wrench_on
from rodfem.kernels.contact.equilibrium import largest
from rodfem.kernels.jit import Array
from rodfem.kernels.vectors import Vector, add, cross, dot, norm, subtract
from rodfem.results.coils import coils_of, first_active_turns

_COIL_KINDS = {"active_turns": u.NUMBER, "twist": u.ANGLE, "growth": u.LENGTH}
_SEAT_KINDS = {
    "axial_force": u.FORCE,
    "side_force": u.FORCE,
    "moment": u.MOMENT,
    "offset": u.LENGTH,
}
_CRUSHED = 0.02  # an overlap, over the thickness: steel has yielded long before
_ROUGH = 3e-3  # an error of the path that would show in a chart or a rate
_ROUNDING = 1e-7
_TILTED = math.radians(10)


def _seated(state: Deformation) -> ContactDeformation:
    assert isinstance(state, ContactDeformation)
    return state


def coil_figure(state: Deformation, part: str, figure: str) -> tuple[float, u.Kind]:
    coils = coils_of(_seated(state))
    if part not in coils:
        raise QuantityError(f"there is no coil '{shorten(part)}'. {suggest(part, coils)}")
    if (value := getattr(coils[part], figure)) is None:
        raise QuantityError(
            f"'{part}' has no active turns to count: no load changes along its axis."
        )
    return value, _COIL_KINDS[figure]


def path_lines(paths: Sequence[Path]) -> list[Line]:
    """The active turns are the first coil's."""
    turns = [first_active_turns(_seated(state)) for path in paths for state in path.states]
    return [Line("active_turns", u.NUMBER, turns)] * any(x is not None for x in turns)


def sheets_of(state: Deformation) -> list[Sheet]:
    seated = _seated(state)
    coils = coils_of(seated)
    return [
        _contacts(seated),
        _sheet("seats", _SEAT_KINDS, _seats(seated)),
        _sheet("coils", _COIL_KINDS, coils),
    ]


def _sheet(name: str, kinds: dict[str, u.Kind], rows: Mapping[str, Sequence[Value]]) -> Sheet:
    lines = [
        Line(key, kind, [row[i] for row in rows.values()])
        for i, (key, kind) in enumerate(kinds.items())
    ]
    return Sheet(name, list(rows), lines, is_list=True)


def _contacts(state: ContactDeformation) -> Sheet:
    """Each pair that has touched so far: where and when it first did, and its force now."""
    forces, has_steps = state.pressing(), bool(state.loading.step)
    kinds = dict.fromkeys(["first_at", *["step"] * has_steps, "factor"], u.NUMBER)
    kinds["force"] = u.FORCE
    rows: dict[str, list[float | str]] = {}
    for owners, places, step, factor in state.onsets:
        at = " and ".join(places[: 2 - (owners[1] in state.model.obstacles)])
        name = f"{owners[0]} on {owners[1] if owners[1] != owners[0] else 'itself'}"
        rows[name] = [at, *[step] * has_steps, round(factor, 4), forces.get(owners, 0.0)]
    return _sheet("contacts", kinds, rows)


def _turned(state: ContactDeformation, name: str, direction: Array) -> Vector:
    return q.rotate(q.rotation_at(state.rotation_of(name).tolist(), 0), direction.tolist())


def _seats(state: ContactDeformation) -> dict[str, list[Value]]:
    """What the wire does to each obstacle, along its normal or axis and across it; the moment
    that would tilt it about its point; and how far from that point a plane's force acts."""
    point, model = state.point, state.model
    rows: dict[str, list[Value]] = {}

    def place_of(name: str) -> Vector:
        return add(model.position_of(name), state.displacement(model.node_of[name]))

    for number, (name, obstacle) in enumerate(model.obstacles.items(), point.mesh.wires):
        is_plane = obstacle.shape == "plane"
        axis = _turned(state, name, obstacle_axes(obstacle)[2 * is_plane])
        origin = add(obstacle.point, state.displacement(model.node_of[name]))
        force, moment, whole = wrench_on(number, origin, point.contacts, point.forces)
        least = _ROUNDING * max(whole, state.largest_force)
        for grip, wrench in zip(model.constraints, state.reactions, strict=True):
            if grip.base == f"{name} seat":  # a spring's plate also keeps it from sliding
                arm, pull = (
                    subtract(place_of(grip.at), place_of(name)),
                    (wrench[0], wrench[1], wrench[2]),
                )
                force = add(force, pull)
                moment = add(add(moment, (wrench[3], wrench[4], wrench[5])), cross(arm, pull))
        axial = abs(dot(force, axis))
        side, tilt = norm(cross(force, axis)), norm(cross(moment, axis))
        axial, side, tilt = (
            axial * (axial > least),
            side * (side > least),
            tilt * (tilt > least * model.size),
        )
        rows[name] = [axial, side, tilt, tilt / axial if is_plane and axial else None]
    return rows


def _is_free_to_tilt(state: ContactDeformation, name: str) -> bool:
    """Whether it is tied to no wire, and has fewer than two supports or springs against turning."""
    holds, body = state.structure.holds, state.model.body_at(name)
    is_loose = body not in state.point.mesh.links[: state.point.mesh.wires]
    is_loose &= not state.model.obstacles[name].part  # a spring's plate may be meant as a pivot
    return (
        is_loose and holds[(holds[:, [j.BODY, j.BASE]] == body).any(axis=1), j.IS_ROTARY].sum() < 2
    )


def _idle_obstacle(state: ContactDeformation) -> str | None:
    """One that has moved by the end, and yet leaves the wire unloaded: it has missed the wire, or
    the wire has got away."""
    model, point = state.model, state.point
    turning = max(largest(point.wrenches, 0) * model.size, largest(point.wrenches, 3))
    if turning * (compliance := point.mesh.cuts.compliances.sum()) > UNMOVED:
        return None
    has_borne = any(x.owners[1] in model.obstacles for x in state.onsets)
    has_borne &= bool(state.largest_force * model.size * compliance > UNMOVED)
    if state.loading.step != model.loading.step or (
        has_borne and not any(path.events for path in state.paths)
    ):
        return None
    moved = (
        x
        for x in model.obstacles
        if any(abs(y) > UNMOVED * model.size for y in state.displacement(model.node_of[x]))
    )
    return next(moved, None)


def _slide(state: ContactDeformation) -> float:
    """How far all of a loose wire has moved, if that is much further than anything pushed it."""
    mesh, nodes = state.point.mesh, state.point.nodes
    if state.model.timeline or not mesh.is_adrift or largest(nodes, 0) < 0.5 * state.model.size:
        return 0.0
    travels, is_wire = np.linalg.norm(nodes[:, :3], axis=1), mesh.wire_shares > 0
    least = float(travels[is_wire].min())
    return least if least > state.model.size + 2 * travels[~is_wire].max(initial=0) else 0.0


def about_seating(state: Deformation) -> list[Caution]:
    seated, warnings = _seated(state), []
    for event in state.path.events[:1] if state.path else ():
        kind = "snaps_seated" if event.kind == LIMIT else "buckled"
        warnings.append(caution(kind, factor=Figure(event.factor, u.SHARE)))
    if slide := _slide(seated):
        warnings.append(caution("slides_away", distance=Figure(slide, u.LENGTH)))
    elif idle := _idle_obstacle(seated):
        warnings.append(caution("bears_nothing", idle))
    if part := slipped_coil(seated.point):
        warnings.append(caution("turns_slip", part))
    for name, obstacle in state.model.obstacles.items():
        normal = obstacle_axes(obstacle)[2]
        angle = math.acos(min(normal @ _turned(seated, name, normal), 1.0))
        if obstacle.shape == "plane" and angle > _TILTED and _is_free_to_tilt(seated, name):
            warnings.append(caution("seat_tilts", name, angle=Figure(angle, u.ANGLE)))
    if state.path and seated.path_error > max(_ROUGH, state.model.analysis.tolerance):
        warnings.append(caution("rough_path", error=Figure(seated.path_error, u.SHARE)))
    if seated.increment.overlap > _CRUSHED:
        warnings.append(caution("crushed", overlap=Figure(seated.increment.overlap, u.SHARE)))
    if seated.may_flutter:
        warnings.append(caution("may_flutter"))
    return warnings
