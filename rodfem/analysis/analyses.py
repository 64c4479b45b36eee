"""Each type of analysis: a Model in, States out. A linear run loads none of the others."""

from collections.abc import Callable

from rodfem.analysis.linear.deformation import small_deflection
from rodfem.analysis.state import States
from rodfem.model.loads import is_loaded
from rodfem.model.mechanisms import require_held
from rodfem.model.model import Model


def _nonlinear(model: Model) -> States:
    from rodfem.analysis.cosserat.nonlinear import large_deflection

    require_held(model)
    return large_deflection(model)[0]


def _modal(model: Model) -> States:
    from rodfem.analysis.cosserat.nonlinear import large_deflection
    from rodfem.analysis.dynamics.modal import natural_modes

    rigid_modes = require_held(model, may_float=not is_loaded(model, model.loading))
    states, last = large_deflection(model)
    return states._replace(vibration=natural_modes(last, rigid_modes))


def _buckling(model: Model) -> States:
    from rodfem.analysis.cosserat.buckling import buckling

    return small_deflection(model)._replace(buckling=buckling(model))


def _harmonic(model: Model) -> States:
    from rodfem.analysis.dynamics.harmonic import steady_response

    return States([], response=steady_response(model))


ANALYSIS_OF: dict[str, Callable[[Model], States]] = {
    "linear": small_deflection,
    "nonlinear": _nonlinear,
    "modal": _modal,
    "buckling": _buckling,
    "harmonic": _harmonic,
}
