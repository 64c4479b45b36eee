"""The table of each analysis: its load path, modes, buckling factors or frequency response."""

import math
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from rodfem import units as u
from rodfem.analysis.state import Path, States
from rodfem.case.schema import EVERY_MOTION, MOTIONS, REACTIONS, Loading
from rodfem.findings import Line, Sheet, Value
from rodfem.kernels.jit import Array
from rodfem.kernels.vectors import dot, unit
from rodfem.model.loads import Drive, drives, loading_before, turns_with_it
from rodfem.model.model import Model
from rodfem.results.travel import along_path, direction

if TYPE_CHECKING:
    from rodfem.analysis.contact.buckling import SeatedBuckling
    from rodfem.analysis.cosserat.buckling import Buckling
    from rodfem.analysis.cosserat.large import LargeDeformation
    from rodfem.analysis.dynamics.harmonic import Envelope

_MOST_WATCHED = 6


def table_of(states: States, watched: Sequence[str]) -> Sheet | None:
    if states.response:
        return _listed("response", _response(states.response, watched))
    if states.buckling:
        return _listed("buckling", _buckling(states.buckling))
    if found := states.vibration:
        shares = zip("xyz", found.effective_mass.T.tolist(), strict=True)
        lines = [Line(f"effective_mass_{axis}", u.SHARE, values) for axis, values in shares]
        return _listed("modes", [Line("frequency", u.FREQUENCY, found.frequencies), *lines])
    return path_table(states)


def _listed(name: str, lines: list[Line], first: int = 1) -> Sheet:
    return Sheet(name, [str(first + i) for i in range(len(lines[0].values))], lines, is_list=True)


def _buckling(found: "Buckling | SeatedBuckling") -> list[Line]:
    count = max(len(found.criticals), len(found.linearised))
    columns: dict[str, list[Value]] = {
        "factor": [x.factor for x in found.criticals],
        "kind": [x.kind for x in found.criticals],
        "linearised": [x.factor for x in found.linearised],
    }
    return [Line(name, u.NUMBER, x + [None] * (count - len(x))) for name, x in columns.items()]


def leading_drive(model: Model) -> Drive | None:
    """The first force, moment or move that the last step changes, as it first acts."""
    acting = [drive for loading in model.steps for drive in drives(model, loading)]
    for number in reversed(range(len(model.steps))):
        for change in drives(model, model.steps[number].less(loading_before(model, number))):
            alike = (x for x in acting if x._replace(vector=change.vector) == change)
            along = (x for x in alike if abs(dot(unit(x.vector), unit(change.vector))) > 1 - 1e-9)
            return next(along, change)
    return None


def load_along(drive: Drive, model: Model, loading: Loading, reactions: list[Any]) -> Array:
    """The force or moment along `drive` at its point: the load, or the reaction to a move. There is
    one for each state's `reactions`."""
    along, body = np.array(unit(drive.vector)), model.body_at(drive.at)

    def is_here(name: str) -> bool:
        return model.body_at(name) == body and model.position_of(name) == model.position_of(
            drive.at
        )

    if drive.is_move:
        chosen = [x.base is None and is_here(x.at) for x in model.constraints]
        wrenches = np.array(reactions)[:, chosen].sum(axis=1)
    else:
        loads = (x for x in loading.point_loads if turns_with_it(model, x) == drive.follows)
        wrenches = np.array([x.force + x.moment for x in loads if is_here(x.at)]).sum(axis=0)
    return np.full(len(reactions), wrenches[..., drive.half] @ along)


def path_table(states: States) -> Sheet | None:
    if not states.paths:
        return None
    drive, rows, touches = leading_drive(states.last.model), [], False
    travels = np.zeros(1)
    for path in states.paths:
        name, (stresses, _, past, _) = path.structure.loading.step, path.survey
        curves = _curve(drive, path) if drive else np.array([[_farthest(x)] for x in path.states])
        if drive and drive.follows:
            curves[:, 1] = travels = travels[-1] + along_path(drive, path)
        for index, (curve, pace) in enumerate(zip(curves.tolist(), path.paces, strict=True)):
            touches = touches or index >= past
            rows.append((name, pace.factor, *curve, stresses[index], pace.is_stable, touches))
    kinds = {"step": u.NUMBER, "factor": u.NUMBER} | (
        drive_kinds(drive) if drive else {"travel": u.LENGTH}
    )
    kinds |= {"max_von_mises": u.STRESS, "stable": u.NUMBER, "past_contact": u.NUMBER}
    lines = list(map(Line, kinds, kinds.values(), zip(*rows, strict=True)))
    if states.last.model.analysis.contact:  # each state is stable, and none passes through another
        from rodfem.results.contact import path_lines

        lines[-2:] = path_lines(states.paths)
    return _listed("path", lines if rows[0][0] else lines[1:], first=0)


def drive_kinds(drive: Drive) -> dict[str, u.Kind]:
    kinds = (u.MOMENT, u.ANGLE, u.TURN_RATE) if drive.is_rotary else (u.FORCE, u.LENGTH, u.RATE)
    return dict(zip(("load", "travel", "tangent_rate"), kinds, strict=True))


def _farthest(state: "LargeDeformation") -> float:
    farthest = max(float(sizes.max()) for sizes in state.travels())
    state.forget_fields()
    return farthest


def _curve(drive: Drive, path: Path) -> Array:
    """(states, 3): the load, the travel and the tangent rate, along one force, moment or move."""
    step, model, paces = path.structure, path.structure.model, path.paces
    along, node = np.array(unit(drive.vector)), model.node_of[drive.at]
    moved = [x.motion(node)[3:] if drive.is_rotary else x.displacement(node) for x in path.states]
    travels = np.array(moved) @ along
    travels *= np.abs(travels) > 1e-13 * model.size
    moving = [
        direction(drive, state) @ state.small_motion(node, pace.motions)[drive.half]
        for state, pace in zip(path.states, paces, strict=True)
    ]
    loads = load_along(drive, model, step.before, [x.reactions for x in path.states])
    rising = load_along(drive, model, step.change, [x.reactions for x in paces])
    if not drive.is_move:
        loads, rising = (
            loads + rising * [x.factor for x in paces],
            rising * [x.rising for x in paces],
        )
    is_driven = any(along @ x.vector for x in drives(model, step.change) if x.at == drive.at)
    rates = [a / b if b and is_driven else math.nan for a, b in zip(rising, moving, strict=True)]
    return np.column_stack([loads, travels, rates])


def _response(state: "Envelope", watched: Sequence[str]) -> list[Line]:
    lines = [Line("frequency", u.FREQUENCY, list(state.response.hertz))]
    for name, waves, kind in watched_waves(state, watched):
        lines += [
            Line(name, kind, list(np.abs(waves))),
            Line(f"{name}_phase", u.ANGLE, list(np.angle(waves))),
        ]
    return [*lines, Line("max_von_mises", u.STRESS, list(state.stresses[0]))]


def watched_waves(state: "Envelope", watched: Sequence[str]) -> Iterator[tuple[str, Array, u.Kind]]:
    """The `watched` points' motions, or else the liveliest point's; then the largest reaction."""
    model, supports = state.model, state.model.supports
    is_rotary = any(drive.is_rotary for drive in drives(model, state.loading)[:1])
    half = slice(3 * is_rotary, 3 * is_rotary + 3)
    waves = {name: state.waves(model.node_of[name])[:, half] for name in model.places}
    held = {support.at for support in supports if support.held == EVERY_MOTION}
    free = [name for name in waves if name not in held] or list(waves)
    for name in watched[:_MOST_WATCHED] or [max(free, key=lambda x: np.abs(waves[x]).max())]:
        axis = int(np.abs(waves[name]).max(axis=0).argmax())
        yield (
            f"{name}.{MOTIONS[half][axis]}",
            waves[name][:, axis],
            u.ANGLE if is_rotary else u.LENGTH,
        )
    if not supports:
        return
    reactions = state.support_waves[:, : len(supports), half]
    support, axis = divmod(int(np.abs(reactions).max(axis=0).argmax()), 3)
    name = f"{supports[support].at}.{REACTIONS[half][axis]}"
    yield name, reactions[:, support, axis], u.MOMENT if is_rotary else u.FORCE
