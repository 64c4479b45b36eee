"""Large deflection: the state at the full load, and the path that leads to it."""

import math

import numpy as np

from rodfem.analysis.cosserat.path import LoadPath, final_state, follow
from rodfem.analysis.cosserat.states import CosseratDeformation, Stations
from rodfem.analysis.cosserat.structure import State, Structure
from rodfem.analysis.cosserat.tracer import LIMIT, Increment
from rodfem.analysis.equations import TAUT
from rodfem.analysis.state import States, UnfinishedError
from rodfem.errors import NoSolutionError
from rodfem.kernels.collocation import DEAD, STRETCHING
from rodfem.kernels.shooting import FORCE, MOMENT
from rodfem.model.loads import is_loaded, point_loads
from rodfem.model.model import Model

_PAST_ELASTIC = 0.3  # a strain


def large_deflection(model: Model) -> tuple[States, CosseratDeformation]:
    """And the last of them, which other analyses start from."""
    structure, places = Structure(model), Stations(model)
    if not is_loaded(model, model.loading):
        state = CosseratDeformation(structure, structure.at_rest(), places)
        return States([state]), state
    tracer = follow(structure)
    state = final_state(tracer, places)
    states = States([state], LoadPath(structure, tracer.steps, places), tracer.done)
    if not tracer.done:
        raise UnfinishedError(_failure(tracer.steps, model.analysis.theory), states)
    if model.analysis.theory == "kirchhoff" and _is_pulled_taut(structure, state.point):
        raise NoSolutionError(TAUT, "analysis.theory")
    return states, state


def _is_pulled_taut(structure: Structure, point: State) -> bool:
    """Then the faint stretch that stands in for none would set the answer."""
    rows = structure.states(point)
    force, moment = (
        np.linalg.norm(rows[..., i : i + 3], axis=2).max(axis=1) for i in (FORCE, MOMENT)
    )
    length, _, stretching, *_ = point.mesh.summaries.T
    stretch, bending = force**2 @ (length * stretching), moment**2 @ point.mesh.compliances
    applied = sum(
        math.hypot(*load.force) for load in point_loads(structure.model, structure.model.loading)
    )
    applied += float(np.abs(point.mesh.stages[..., DEAD:]).max(axis=(1, 2)) @ length)
    return bool(1e-5 * bending < stretch < 1e8 * bending and force.max() > 30 * applied)


def _failure(steps: list[Increment], theory: str) -> str:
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
    return f"no convergence: it reached {100 * most:.4g} % of the load. {cause}"
