"""The warnings that belong to one type of analysis."""

import math
from typing import TYPE_CHECKING

from rodfem import units as u
from rodfem.analysis.linear.deformation import LinearDeformation
from rodfem.analysis.linear.screening import screen
from rodfem.analysis.state import LIMIT, Deformation, Path, States
from rodfem.cautions import Caution, Figure, caution
from rodfem.model.loads import is_loaded
from rodfem.results import cautions
from rodfem.results.stress import margins

if TYPE_CHECKING:
    from rodfem.analysis.contact.buckling import SeatedBuckling
    from rodfem.analysis.cosserat.buckling import Buckling, Critical
    from rodfem.analysis.cosserat.path import LoadPath
    from rodfem.analysis.dynamics.harmonic import Envelope

_SECOND_ORDER = 0.2  # the share by which a linear answer may be off without a word


def in_step(state: Deformation, warnings: list[Caution]) -> list[Caution]:
    return [x.within({"step": state.loading.step}) if state.loading.step else x for x in warnings]


def about_the_analysis(states: States, safety: float | None) -> list[Caution]:
    """What recurs in several steps is told of the first."""
    warnings: list[Caution] = []
    vibration, state = states.vibration, states.last
    for number, step in enumerate(states.steps):
        if isinstance(step, LinearDeformation):
            found = cautions.about_rotation(step) + cautions.about_contact(step.model, step.fields)
            found = [x for x in found if x.kind == "touches_unloaded" or not states.buckling]
            if not states.buckling and all(x.kind != "linear_buckling" for x in warnings):
                found = _screened(step, found)
        elif step.model.analysis.contact or step.model.timeline:
            from rodfem.results.contact import about_seating

            examined = "may_flutter" if step is state and vibration else ""
            found = [x for x in about_seating(step) if x.kind != examined]
        elif step.path:
            found = _about_path(step.path, step is state and bool(vibration or not states.finished))
        else:
            found = [] if number else cautions.about_contact(step.model, step.fields)
        if not isinstance(step, LinearDeformation):
            found += cautions.about_sprung_rotations(step)
        told = {x.kind for x in warnings} | ({"touches_unloaded"} if number else set())
        warnings += in_step(step, [x for x in found if x.kind not in told])
    if peak := states.passing_peak:
        stress, factor = Figure(peak.stress, u.STRESS), Figure(peak.factor, u.SHARE)
        warnings += in_step(peak.state, [caution("passing_peak", stress=stress, factor=factor)])
    if states.jumps_under_load:
        warnings.append(caution("unseen_jump"))
    if states.response:
        warnings += _about_response(states.response)
    if states.buckling:
        if state.factor < 1:
            warnings.insert(0, caution("stops_early", factor=Figure(state.factor, u.SHARE)))
        elif state.model.analysis.contact and any(x.factor < 1 for x in states.buckling.criticals):
            warnings.insert(0, caution("buckles_seated"))
        warnings[:0] = _about_buckling(states.buckling, None if states.paths else safety)
    if vibration and not vibration.counted:
        warnings.append(caution("modes_uncounted"))
    if vibration and len(vibration.frequencies) < (state.model.analysis.modes or 0):
        warnings.append(caution("few_modes", modes=len(vibration.frequencies)))
    return warnings


def _screened(state: LinearDeformation, found: list[Caution]) -> list[Caution]:
    share, change = screen(state)
    if share:
        return [caution("linear_buckling", factor=Figure(share, u.SHARE)), *found]
    if change > _SECOND_ORDER and all(x.kind != "large_rotation" for x in found):
        return [caution("second_order", change=Figure(change, u.SHARE)), *found]
    return found


def _about_path(path: Path, flutter_examined: bool) -> list[Caution]:
    from rodfem.analysis.cosserat.path import LoadPath
    from rodfem.analysis.cosserat.tangent import Tangent
    from rodfem.analysis.cosserat.tracer import BRANCH

    assert isinstance(path, LoadPath)
    warnings, last = [], path.steps[-1]
    for number, event in enumerate(path.events):
        factor = Figure(event.factor, u.SHARE)
        if event.kind == LIMIT:
            warnings.append(
                caution("later_snap_through" if number else "snap_through", factor=factor)
            )
            break
        if not number:
            followed = any(step.event == BRANCH for step in path.steps)
            warnings.append(caution("buckled" if followed else "unbuckled_path", factor=factor))
    if last.unstable:
        warnings.append(caution("unstable"))
    elif (
        not (path.structure.conservative or flutter_examined)
        and Tangent(path.structure, last.point).negatives
    ):
        warnings.append(caution("may_flutter"))
    _, contact, past, at_rest = path.survey
    if contact:  # a real part jumps over a falling stretch of the path
        carried = max(step.point.factor for step in path.shown[:past])
        contact = contact._replace(factor=max(contact.factor, carried))
    return warnings + cautions.describe_contact(at_rest, contact)


def _about_buckling(found: "Buckling | SeatedBuckling", safety: float | None) -> list[Caution]:
    from rodfem.analysis.cosserat.buckling import Buckling

    first, contact, warnings = next(iter(found.criticals), None), found.contact, []
    if first is None and contact:
        warnings.append(caution("no_buckling_before_contact", factor=contact.factor))
    elif first is None and not isinstance(found, Buckling):
        warnings.append(caution("no_buckling_seated", factor=found.reached))
    elif first is None:
        warnings.append(caution("no_buckling"))
    elif first.kind == "linearised":
        warnings.append(caution("linearised_buckling"))
    elif contact:
        warnings.append(caution("contact_before_buckling", factor=contact.factor))
    if first and first.kind == "imperfect":
        error = Figure(max(found.extrapolation_error, found.error, 1e-3), u.SHARE)
        warnings.append(caution("extrapolated_buckling", error=error))
    if found.ends_in_twist:
        warnings.append(caution("twist_buckling", factor=found.criticals[-1].factor))
    if first and first.factor < 1 and isinstance(found, Buckling):
        warnings.append(caution("buckles_early"))
    if first and safety and safety < first.factor:
        warnings.append(caution("yields_before_buckling", factor=safety))
    elif first and found.path and found.dead and _is_overstressed_at(first, found.path):
        warnings.append(caution("overstressed_at_buckling"))
    change = found.structure.change
    others = change._replace(gravity=(0.0, 0.0, 0.0))
    if first and any(change.gravity) and is_loaded(found.structure.model, others):
        warnings.append(caution("factor_scales_gravity"))
    if not found.structure.conservative:
        warnings.append(
            caution("follower_flutter" if found.structure.follows else "semi_tangential")
        )
    return warnings


def _is_overstressed_at(critical: "Critical", path: "LoadPath") -> bool:
    from rodfem.analysis.cosserat.states import CosseratDeformation

    state = CosseratDeformation(path.structure, critical.point, path.places)
    return any(margin.factor < 1 for margin in margins(state.peak_stresses()))


def _about_response(state: "Envelope") -> list[Caution]:
    analysis = state.model.analysis
    warnings = cautions.about_rotation(state, "large_amplitude")
    warnings += cautions.about_contact(state.model, state.fields) or cautions.about_contact(
        state.model, state.instant(math.pi)
    )
    warnings = [
        x.within({"frequency": Figure(state.worst_frequency, u.FREQUENCY)}) for x in warnings
    ]
    if state.response.shift:
        warnings.append(caution("free_body"))
    if not analysis.damping and state.response.resonances.min(initial=math.inf) < max(
        analysis.frequencies
    ):
        warnings.append(caution("undamped_resonance"))
    return warnings
