"""Each type of analysis: a Model in, States out. A linear run loads none of the others."""

from collections.abc import Callable

from rodfem.analysis.linear.deformation import LinearDeformation, small_deflection
from rodfem.analysis.state import States
from rodfem.model.loads import is_loaded
from rodfem.model.mechanisms import require_held
from rodfem.model.model import Model
from rodfem.model.restraints import build_restraints


def _nonlinear(model: Model) -> States:
    from rodfem.analysis.cosserat.nonlinear import large_deflection

    require_held(model, is_loaded(model, model.steps[0]))
    return States(large_deflection(model))


def _modal(model: Model) -> States:
    from rodfem.analysis.cosserat.nonlinear import large_deflection
    from rodfem.analysis.dynamics.modal import natural_modes

    is_unloaded = not any(is_loaded(model, loading) for loading in model.steps)
    free = require_held(model, is_unloaded or is_loaded(model, model.steps[0]))
    steps = large_deflection(model)
    rigid_modes = sum(len(x.motions) for x in free) if is_unloaded else 0
    return States(steps, vibration=natural_modes(steps[-1], rigid_modes))


def _buckling(model: Model) -> States:
    """A single load is reported by linear theory, and so is a last step that buckles."""
    from rodfem.analysis.cosserat.buckling import buckling
    from rodfem.analysis.cosserat.nonlinear import large_deflection

    require_held(model)
    linear = LinearDeformation(model, model.loading, build_restraints(model))
    dead = large_deflection(model, len(model.steps) - 1)
    found = buckling(model, dead[-1] if dead else None)
    stands = bool(dead) and all(x.factor > 1 for x in found.criticals)
    return States(large_deflection(model, done=dead) if stands else [*dead, linear], buckling=found)


def _harmonic(model: Model) -> States:
    from rodfem.analysis.cosserat.nonlinear import large_deflection
    from rodfem.analysis.dynamics.harmonic import steady_response

    require_held(model, not model.loading.step or is_loaded(model, model.steps[0]))
    steps = large_deflection(model) if model.loading.step else []
    return States(steps, response=steady_response(model, steps[-1] if steps else None))


def _transient(model: Model) -> States:
    from rodfem.analysis.transient.history import transient

    return transient(model)


def _with_contact(model: Model) -> States:
    from rodfem.analysis.contact.seating import seated

    if model.analysis.type == "buckling":
        from rodfem.analysis.contact.buckling import seated_buckling

        return seated_buckling(model, seated(model, len(model.steps) - 1))
    if model.analysis.type == "modal":
        from rodfem.analysis.contact.vibration import seated_modes

        return States(steps := seated(model), vibration=seated_modes(steps[-1]))
    return States(seated(model))


def analysed(model: Model) -> States:
    is_seated = model.analysis.contact and model.analysis.type != "transient"
    return (_with_contact if is_seated else ANALYSIS_OF[model.analysis.type])(model)


ANALYSIS_OF: dict[str, Callable[[Model], States]] = {
    "linear": small_deflection,
    "nonlinear": _nonlinear,
    "modal": _modal,
    "buckling": _buckling,
    "harmonic": _harmonic,
    "transient": _transient,
}
