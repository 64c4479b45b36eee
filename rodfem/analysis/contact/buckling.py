"""Buckling with contact: along the load path, each state keeping the contacts that are closed."""

import copy
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from rodfem.analysis.contact.complementarity import FAINT, Equations
from rodfem.analysis.contact.newton import converge, softest_shapes
from rodfem.analysis.contact.refining import final_accuracy, refined
from rodfem.analysis.contact.seating import state_of, tracer_for
from rodfem.analysis.contact.slip import slipped_coil
from rodfem.analysis.contact.states import ContactDeformation
from rodfem.analysis.contact.symmetry import Symmetry
from rodfem.analysis.contact.tangent import State, Tangent
from rodfem.analysis.contact.tracer import (
    MOST_ROTATION,
    Increment,
    StuckError,
    Tracer,
    increment_of,
)
from rodfem.analysis.cosserat.bodies import Bodies
from rodfem.analysis.cosserat.buckling import (
    NEAR,
    PASSED,
    REACHED,
    USUAL_MODES,
    Approach,
    Critical,
    require_change,
)
from rodfem.analysis.fields import Field
from rodfem.analysis.state import BIFURCATION, States
from rodfem.kernels.contact.equilibrium import largest_change
from rodfem.model.model import Model

_AHEAD = 4.0  # how far past a state's load its critical load is sought
_MOST_INCREMENTS = 150
_NEAR_SOLID = 0.05  # of the load: how closely the search runs up to where turns slip
_LEAST_FIRST = 1e-3  # of the load, in the first increment
_SOON, _MOST_AFTER = 1.25, 30  # times the load, and increments
_MOST_OVERLAP, _MOST_STRAIN = 0.03, 0.1  # beyond either, no real part is elastic


class _Scaled:
    """The tangent at a state, with what its forces have gained since the `dead` one scaled."""

    def __init__(self, step: Bodies, state: State, dead: State) -> None:
        for cuts in state.mesh.lineage[dead.mesh.depth + 1 :]:
            dead = refined(step, dead, dead.mesh.cuts.parts_in(cuts))
        self.state, self.tangent = state, Tangent(step, state, closed=True)
        self._symmetry = Symmetry(step, state)
        self._live, self._dead = self.tangent.matrix(), self.tangent.matrix(dead)

    def equations(self, stress: float) -> tuple[Equations, int]:
        blocks, skew = (a + stress * (b - a) for a, b in zip(self._dead, self._live, strict=True))
        energy = float(np.vdot(self.state.wrenches, self.tangent.strains))
        self._symmetry.hold(self.tangent, blocks, stress**2 * energy)
        equations = Equations(self.tangent, (blocks, skew), FAINT)
        return equations, equations.factor(1 / self.tangent.compliances)

    def roots(self, most: float, wanted: int, kind: str, width: float = 1e-5) -> list[Critical]:
        found: list[Critical] = []
        low, beyond = 1.0, self.equations(most)[1]
        while len(found) < min(wanted, beyond):
            high = most
            while high - low > width * high:
                middle = (low * high) ** 0.5
                low, high = (
                    (low, middle) if self.equations(middle)[1] > len(found) else (middle, high)
                )
            found.append(Critical(self.state, (low + high) / 2, kind))
        return found


@dataclass
class SeatedBuckling:
    structure: Bodies
    start: State
    criticals: list[Critical] = field(default_factory=list)
    linearised: list[Critical] = field(default_factory=list)
    error: float = 0.0
    extrapolation_error: float = 0.0
    reached: float = 0.0  # the load factor up to which it was sought
    contact = dead = path = None  # what only a free rod's buckling has
    ends_in_twist = False

    def scaled(self, state: object) -> _Scaled:
        assert isinstance(state, State)
        return _Scaled(self.structure, state, self.start)

    def extrapolate(self, approach: Approach, wanted: int) -> None:
        self.extrapolation_error = approach.error_estimate
        self.criticals = approach.extrapolated(
            lambda x: self.scaled(x.point).roots(100.0, wanted, "estimate")
        )

    def shapes(self) -> Iterator[list[Field]]:
        for number, critical in enumerate(self.criticals):
            twins = [abs(x.factor / critical.factor - 1) < 1e-3 for x in self.criticals]
            scaled = self.scaled(critical.point)
            shapes = softest_shapes(
                scaled.equations(critical.stress * (1 - 1e-4))[0], sum(twins), True
            )
            state = ContactDeformation(self.structure, Increment(scaled.state, None, 0.0))
            yield state.shape_fields(shapes[sum(twins[:number])])


def seated_buckling(model: Model, dead: Sequence[ContactDeformation]) -> States:
    """With the state at the given load; or the last one before it buckles, if that comes first."""
    tracer = tracer_for(model, len(model.steps) - 1, dead)
    require_change(tracer.step, bool(dead))
    found, given = search(tracer, dead, model.analysis.modes or USUAL_MODES)
    if found.criticals:
        found.error = _mesh_error(found, tracer)
    if found.criticals and found.criticals[0].kind == "imperfect":
        aim = found.criticals[0].factor
        doubt = (_snap_after(tracer, aim) or aim) / aim - 1
        found.extrapolation_error = max(found.extrapolation_error, doubt)
    return States([*dead, given or _last_settled(tracer, dead)], buckling=found)


def search(
    tracer: Tracer,
    dead: Sequence[ContactDeformation],
    wanted: int,
    most: float = np.inf,
    is_enough: Callable[[State], bool] = lambda _: False,
) -> tuple[SeatedBuckling, ContactDeformation | None]:
    """Up to that load factor at `most`, or until a state `is_enough`. With the state at the given
    load, if it is reached."""
    found, approach, given = SeatedBuckling(tracer.step, tracer.found.state), Approach(), None
    weak = bent = None  # the approach as the path reached its aim; and once it stayed hardly stable
    while (
        not found.criticals and len(tracer.increments) < _MOST_INCREMENTS and found.reached < most
    ):
        before = tracer.found
        try:
            step = tracer.advance(min(most, 1.0) if given is None else 2 * before.state.factor)
        except StuckError as error:
            if not error.message and approach.aim < before.state.factor:
                found.extrapolate(approach, wanted)
            elif not error.message:
                found.criticals = [Critical(before.state, 1.0, "limit")]
            break
        is_first = before.state.factor == 0 and step.state.factor > _LEAST_FIRST
        if is_first and largest_change(before.state.spins, step.state.spins) > MOST_ROTATION:
            tracer.retreat(before)  # with no rates to go by, it may have leapt past buckling
            tracer.rescale(step.state.factor / 4)
            continue
        if given and not step.event and slipped_coil(step.state):
            stride = step.state.factor - before.state.factor
            if stride < _NEAR_SOLID * before.state.factor:
                break
            tracer.retreat(before)
            tracer.rescale(stride / 4)
            continue
        found.reached = step.state.factor
        ahead = [] if step.event else found.scaled(step.state).roots(_AHEAD, 1, "imperfect")
        if step.event:
            tracer.retreat(before)
        elif step.state.factor == 1:
            given = state_of(tracer, dead, True)
            found.linearised = found.scaled(step.state).roots(1e6, wanted, "linearised")
        if not ahead or ahead[0].stress >= NEAR:
            weak = None
        elif found.reached > REACHED * (weak or approach).aim:
            weak = weak or copy.copy(approach)
            bent = bent or (weak if found.reached > PASSED * weak.aim else None)
        has_bent = step.event and approach.aim < before.state.factor
        if has_bent or (ahead and approach.has_passed(ahead[0])):
            found.extrapolate(approach, wanted)
        elif step.event:
            found.criticals = _at_event(found, before.state, step, wanted)
        if step.overlap > _MOST_OVERLAP or _strain(tracer) > _MOST_STRAIN or is_enough(step.state):
            break
        reach = max(0.5 * (ahead[0].stress - 1), 0.05) if ahead else 1.0
        tracer.rescale(min(reach * step.state.factor, 2 * tracer.stride))
    # Turns that close on the inside of a bow hold it up, and make the later aims erratic.
    least = min((x.factor for x in found.criticals), default=np.inf)
    if (bent := bent or weak) and least > NEAR * bent.aim:
        found.extrapolate(bent, wanted)
    found.criticals.sort(key=lambda x: x.factor)
    return found, given


def _snap_after(tracer: Tracer, aim: float) -> float | None:
    """The load factor at which it snaps, if that is soon after it bends away. A seat that lifts
    bends the path early, and then the extrapolation is only a lower bound."""
    tracer = copy.copy(tracer)
    tracer.increments, tracer.onsets = list(tracer.increments), []
    tracer.rescale(_NEAR_SOLID * aim)
    for _ in range(_MOST_AFTER):
        if (reached := tracer.found.state.factor) >= _SOON * aim:
            break
        try:
            if tracer.advance(_SOON * aim).event:
                return reached
        except StuckError as error:
            return None if error.message else reached
    return None


def _last_settled(tracer: Tracer, dead: Sequence[ContactDeformation]) -> ContactDeformation:
    """On the brink of buckling, a state may be too loose to be solved to the full accuracy."""
    increments, accuracy = tracer.increments, final_accuracy(tracer.step)
    for last in range(len(increments) - 1, 0, -1):
        if found := converge(tracer.step, increments[last].state, tracer.found.scales, accuracy):
            tracer.found, tracer.increments = found, [*increments[:last], increment_of(found)]
            break
    return state_of(tracer, dead, False)


def _strain(tracer: Tracer) -> float:
    mesh, strains = tracer.found.state.mesh, tracer.found.equations.tangent.strains
    return float(
        (np.abs(strains) * np.repeat([1, mesh.thickness / 2], 3) / mesh.lengths[:, None]).max()
    )


def _at_event(found: SeatedBuckling, before: State, step: Increment, wanted: int) -> list[Critical]:
    """If the tangent was not about to be singular, a contact has opened and let it snap."""
    roots, reached = found.scaled(before).roots(100.0, wanted, "estimate"), step.state.factor
    if roots and roots[0].factor < 1.01 * reached:
        return [x._replace(kind=BIFURCATION) if x.factor < 1.01 * reached else x for x in roots]
    return [Critical(before, 1.0, step.event, (before.factor + reached) / 2), *roots][:wanted]


def _mesh_error(found: SeatedBuckling, tracer: Tracer) -> float:
    """How far the critical load moves with halved elements, as seen from some way before it."""
    first = found.criticals[0].factor
    state = next(x.state for x in reversed(tracer.increments) if x.state.factor < 0.9 * first)
    fine = converge(tracer.step, refined(tracer.step, state), tracer.found.scales, 1e-5, True)
    if fine is None:
        return np.inf
    roots = [found.scaled(x).roots(1e3, 1, "", 1e-6) for x in (state, fine.state)]
    return abs(roots[0][0].factor / roots[1][0].factor - 1) * 4 / 3 if all(roots) else 0.0
