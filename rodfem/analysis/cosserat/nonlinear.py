"""Large deflection: the state at the full load, and the path that leads to it."""

import math
from collections.abc import Sequence
from itertools import islice

import numpy as np

from rodfem.analysis.cosserat.path import final_state, follow
from rodfem.analysis.cosserat.states import CosseratDeformation, Stations
from rodfem.analysis.cosserat.structure import State, Structure
from rodfem.analysis.cosserat.tracer import Increment
from rodfem.analysis.equations import TAUT
from rodfem.analysis.state import LIMIT, States, UnfinishedError
from rodfem.errors import NoSolutionError, shorten
from rodfem.kernels.collocation import GROWTH, STRETCHING
from rodfem.kernels.shooting import FORCE, MOMENT
from rodfem.model.loads import is_loaded, loading_before, point_loads
from rodfem.model.model import Model

_PAST_ELASTIC = 0.3  # a strain
_ROUNDING = 1e-13  # in radians


def large_deflection(
    model: Model, count: int | None = None, done: Sequence[CosseratDeformation] = ()
) -> list[CosseratDeformation]:
    """The state at the end of each step, or of the first `count`, going on from those `done`."""
    states, places = list(done), Stations(model)
    for number, loading in islice(enumerate(model.steps), len(done), count):
        structure = Structure(model, loading_before(model, number), loading)
        start = states[-1].increment if states else None
        paths = states[-1].paths if states else ()
        if not is_loaded(model, structure.change):
            point = start.point if start else structure.at_rest()
            states.append(CosseratDeformation(structure, point, places, 0.0, start))
            states[-1].paths = paths
            continue
        tracer = follow(structure, start)
        states.append(final_state(tracer, places, paths))
        if not tracer.done:
            failure = _failure(tracer.steps, model.analysis.theory, loading.step)
            raise UnfinishedError(failure, States(states, finished=False))
        if model.analysis.theory == "kirchhoff" and _is_pulled_taut(structure, states[-1].point):
            raise NoSolutionError(TAUT, "analysis.theory")
    return states


def _is_pulled_taut(structure: Structure, point: State) -> bool:
    """Then the faint stretch that stands in for none would set the answer."""
    rows = structure.states(point)
    force, moment = (
        np.linalg.norm(rows[..., i : i + 3], axis=2).max(axis=1) for i in (FORCE, MOMENT)
    )
    length, _, stretching, *_ = point.mesh.summaries.T
    stretch, bending = force**2 @ (length * stretching), moment**2 @ point.mesh.compliances
    applied = sum(
        math.hypot(*load.force) for load in point_loads(structure.model, structure.loading)
    )
    spread = structure.spread_at(point.mesh, 1.0)[..., :GROWTH]
    applied += float(np.sum(np.abs(spread).max(axis=(1, 2)) * length))
    is_strained = moment @ point.mesh.compliances > _ROUNDING  # not so once it is unloaded
    return bool(
        1e-5 * bending < stretch < 1e8 * bending and force.max() > 30 * applied and is_strained
    )


def _failure(steps: list[Increment], theory: str, name: str) -> str:
    most, last = max(step.point.factor for step in steps), steps[-1].point
    stretch = last.mesh.summaries[:, STRETCHING] * np.linalg.norm(
        last.starts[:, FORCE:MOMENT], axis=1
    )
    if any(step.event == LIMIT for step in steps):
        cause = "The structure collapses at that load. Lower the load, or impose a move instead."
    elif theory == "kirchhoff":
        cause = 'A rod that cannot stretch may have been pulled taut. Use theory = "euler".'
    elif stretch.max() > _PAST_ELASTIC:
        cause = "The wire's strain has passed any elastic range. Check the units of the load."
    else:
        cause = "It may have buckled or become a mechanism there. Check the supports and the load."
    whole = f"step '{shorten(name)}'" if name else "the load"
    return f"no convergence: it reached {100 * most:.4g} % of {whole}. {cause}"
