"""The table of each analysis: its load path, modes, buckling factors or frequency response."""

import math
from collections.abc import Iterator, Sequence
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from rodfem import units as u
from rodfem.analysis.state import States
from rodfem.case.schema import EVERY_MOTION, MOTIONS, REACTIONS
from rodfem.findings import Line, Sheet, Value
from rodfem.kernels.jit import Array
from rodfem.kernels.vectors import norm
from rodfem.model.loads import Drive, drives

if TYPE_CHECKING:
    from rodfem.analysis.cosserat.buckling import Buckling
    from rodfem.analysis.cosserat.path import LoadPath
    from rodfem.analysis.cosserat.states import CosseratDeformation
    from rodfem.analysis.cosserat.tracer import Increment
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
    return _listed("path", _path(states.path), first=0) if states.path else None


def _listed(name: str, lines: list[Line], first: int = 1) -> Sheet:
    return Sheet(name, [str(first + i) for i in range(len(lines[0].values))], lines, is_list=True)


def _buckling(found: "Buckling") -> list[Line]:
    count = max(len(found.criticals), len(found.linearised))
    columns: dict[str, list[Value]] = {
        "factor": [x.factor for x in found.criticals],
        "kind": [x.kind for x in found.criticals],
        "linearised": [x.factor for x in found.linearised],
    }
    return [Line(name, u.NUMBER, x + [None] * (count - len(x))) for name, x in columns.items()]


def _path(path: "LoadPath") -> list[Line]:
    steps, model, (stresses, _, past, _) = path.shown, path.structure.model, path.survey
    lines = [Line("factor", u.NUMBER, [step.point.factor for step in steps])]
    if found := drives(model, model.loading):
        rotary = found[0].is_rotary
        kinds = (u.MOMENT, u.ANGLE, u.TURN_RATE) if rotary else (u.FORCE, u.LENGTH, u.RATE)
        columns = zip(*map(partial(_curve, found[0]), path.states, steps), strict=True)
        lines += map(Line, ("load", "travel", "tangent_rate"), kinds, columns)
    else:
        moved = (np.vstack([x.point.starts[:, :3], x.point.bodies[:, :3]]) for x in steps)
        lines.append(Line("travel", u.LENGTH, [np.linalg.norm(x, axis=1).max() for x in moved]))
    return [
        *lines,
        Line("max_von_mises", u.STRESS, stresses),
        Line("stable", u.NUMBER, [not step.unstable for step in steps]),
        Line("past_contact", u.NUMBER, [index >= past for index in range(len(steps))]),
    ]


def _curve(
    drive: Drive, state: "CosseratDeformation", step: "Increment"
) -> tuple[float, float, float]:
    """The load, the travel and the tangent rate, along one force, moment or move."""
    model, size = state.model, norm(drive.vector)
    along, node = np.array(drive.vector) / size, model.node_of[drive.at]
    travel = along @ state.motion(node)[drive.half]
    moving = along @ state.small_motion(node, step.direction)[drive.half]
    load, rising = size * step.point.factor, size * step.direction[-1]
    if drive.is_move:
        here = [x.base is None and model.node_of[x.at] == node for x in model.constraints]
        more = state.structure.support_reactions(step.point, step.point.parts_of(step.direction)[2])
        load, rising = (
            along @ x[here].sum(axis=0)[drive.half] for x in (np.array(state.reactions), more)
        )
    return float(load), float(travel), float(rising / moving) if moving else math.nan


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
    reactions = state.support_waves[:, : len(supports), half]
    support, axis = divmod(int(np.abs(reactions).max(axis=0).argmax()), 3)
    name = f"{supports[support].at}.{REACTIONS[half][axis]}"
    yield name, reactions[:, support, axis], u.MOMENT if is_rotary else u.FORCE
