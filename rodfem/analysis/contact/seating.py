"""Large deflection with contact: the state at the end of each step, and the way to it."""

from collections.abc import Sequence
from itertools import islice

import numpy as np

from rodfem.analysis.contact.complementarity import Scales
from rodfem.analysis.contact.mesh import first_mesh
from rodfem.analysis.contact.newton import Found
from rodfem.analysis.contact.refining import difference, polished
from rodfem.analysis.contact.start import require_clear
from rodfem.analysis.contact.states import ContactDeformation, ContactPath
from rodfem.analysis.contact.tangent import State, at_rest
from rodfem.analysis.contact.tracer import StuckError, Tracer, increment_of
from rodfem.analysis.cosserat.bodies import Bodies
from rodfem.analysis.state import States, UnfinishedError
from rodfem.errors import shorten
from rodfem.model.loads import is_loaded, loading_before
from rodfem.model.model import Model

_INCREMENTS, _LEAST_IN_A_STEP = 16, 2


def unstrained(step: Bodies) -> tuple[State, Scales]:
    mesh = first_mesh(step.model)
    require_clear(step, mesh)
    return at_rest(step, mesh), Scales(1e-9 * step.model.size, 0.0, 0.0)


def tracer_for(
    model: Model, number: int, before: Sequence[ContactDeformation], last: Found | None = None
) -> Tracer:
    """For that step, from the states `before` it. The way to them ended at `last`."""
    restraints = before[-1].restraints if before else None
    step = Bodies(model, loading_before(model, number), model.steps[number], restraints)
    state, scales = before[-1].restart if before else unstrained(step)
    count = max(_INCREMENTS // len(model.steps), _LEAST_IN_A_STEP)
    return Tracer(step, state, scales, 1 / count if is_loaded(model, step.change) else 1.0, last)


def seated(model: Model, count: int | None = None) -> list[ContactDeformation]:
    """The state at the end of each step, or of the first `count`."""
    states: list[ContactDeformation] = []
    tracer = None
    for number in islice(range(len(model.steps)), count):
        tracer = tracer_for(model, number, states, tracer.found if tracer else None)
        try:
            while tracer.found.state.factor < 1:
                tracer.advance(1.0)
        except StuckError as error:
            states.append(state_of(tracer, states, False))
            raise UnfinishedError(_failure(tracer, error), States(states, finished=False)) from None
        states.append(state_of(tracer, states, True))
    return states


def state_of(
    tracer: Tracer, before: Sequence[ContactDeformation], polish: bool
) -> ContactDeformation:
    step, increments, found = tracer.step, list(tracer.increments), tracer.found
    restart, coarser, error, change = (found.state, found.scales), None, 0.0, 0.0
    if polish:
        founds, error = polished(step, found)
        found, coarser = founds[-1], founds[-2:][0].state
        change = 3 * error if len(founds) == 2 else difference(step, founds[0], found)
        rates = founds[:3][-1].rates  # on finer meshes, rounding would swamp them
        increments[-1] = increment_of(found, increments[-1].event, rates)
    if not before and len(increments) > 1:  # with no load, it is not known which contacts close
        increments[0] = increments[0]._replace(rates=None)
    state = ContactDeformation(step, increments[-1], error)
    state.coarser, state.restart, state.path_error = coarser, restart, change
    state.largest_force = found.scales.force
    state.may_flutter = bool(found.equations.negatives) and not step.conservative
    earlier = before[-1].onsets if before else []
    new = [x for x in tracer.onsets if all(x.owners != old.owners for old in earlier)]
    state.onsets, state.paths = earlier + new, before[-1].paths if before else ()
    if is_loaded(step.model, step.change):
        state.path = ContactPath(step, increments, new, before[-1].path if before else None)
        state.paths = [*state.paths, state.path]
    return state


def _failure(tracer: Tracer, error: StuckError) -> str:
    found = tracer.found
    if error.message:
        cause = "It is solid there, and any more would crush the wire. Lower the load or the move."
    elif (
        found.state.mesh.freedoms
        and np.abs(found.rates.motion[:, :3]).max() > 30 * found.scales.motion
    ):
        cause = (
            "This is a mechanism there: a load drives a motion that no support or contact "
            "resists, and contact has no friction. Check the sign of the load, or hold that motion."
        )
    else:
        cause = (
            "It may have buckled, slipped off its seat or become a mechanism there, for contact "
            "has no friction. Check the supports, and guide it."
        )
    name = tracer.step.loading.step
    whole = f"step '{shorten(name)}'" if name else "the load"
    return f"no convergence: it reached {100 * found.state.factor:.4g} % of {whole}. {cause}"
