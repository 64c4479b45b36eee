"""Buckling: the loads at which the path of equilibrium stops being stable."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from rodfem.analysis.clearance import Contact
from rodfem.analysis.cosserat.bodies import Bodies
from rodfem.analysis.cosserat.newton import converge, polish
from rodfem.analysis.cosserat.path import LoadPath
from rodfem.analysis.cosserat.scaling import ROUGH, Scaling, twists_freely
from rodfem.analysis.cosserat.states import CosseratDeformation, Stations
from rodfem.analysis.cosserat.structure import State, Structure
from rodfem.analysis.cosserat.tangent import Tangent
from rodfem.analysis.cosserat.tracer import Increment, StuckError, Tracer, largest_rotation
from rodfem.analysis.fields import Field
from rodfem.analysis.state import LIMIT
from rodfem.errors import CaseError, NoSolutionError, shorten
from rodfem.kernels import collocation as g
from rodfem.kernels.junctions import COMPLIANCE
from rodfem.model.loads import is_loaded, loading_before
from rodfem.model.model import Model

USUAL_MODES = 3
NEAR = 1.15  # a path that comes this close to a critical state has buckled, imperfectly
REACHED, PASSED = 0.98, 1.05  # times the aim
MOST_STEPS, MOST_STEPS_TO_THE_NEXT = 1500, 50
_ONWARD = [1.02, 1.08, 1.3]  # times the stress
_GAINS = [0.8, 1.0, 1.2]  # times the gain that the drift so far would bring
_REPEATED = 1e-6  # factors this close count as one


class Critical(NamedTuple):
    point: Any  # a State, with or without contact
    stress: float  # the factor on that point's forces that makes it critical
    kind: str
    aim: float | None = None  # the load factor, where that is found by extrapolation

    @property
    def factor(self) -> float:
        return self.aim or self.point.factor * self.stress

    def extrapolated(self, earlier: "Critical") -> "Critical | None":
        """The critical load, as seen from each state, drifts with the load. Where it would meet the
        load, a perfect structure buckles. None if it runs ahead of the load."""
        drift = (self.factor - earlier.factor) / (self.point.factor - earlier.point.factor)
        if not drift < 0.8:
            return None
        return self._replace(
            aim=self.point.factor + (self.factor - self.point.factor) / (1 - drift)
        )


class Approach:
    """Watches a path that nears a critical state. A coil, like any imperfect column, bends away
    just short of that, so it is found from the steps at which its extrapolation is steadiest."""

    def __init__(self) -> None:
        self.seen: list[Critical] = []
        self.pair: list[Critical] = []
        self._aims: list[float] = []
        self.aim = self.error_estimate = math.inf
        self.has_bent = False

    @property
    def is_settled(self) -> bool:
        """Whether it has nearly reached its aim, and the later steps only drift away from it."""
        is_near = bool(self.seen) and self.seen[-1].point.factor > REACHED * self.aim
        return (
            is_near
            and self.error_estimate < 1e-2
            and all(x is not self.pair[-1] for x in self.seen[-2:])
        )

    def likely_stresses(self, factor: float) -> list[float]:
        """Round the critical one at that load. Then further on by degrees, since a high stress
        calls for a fine mesh."""
        if (
            len(self.seen) < 2
            or not self.seen[-2].point.factor < self.seen[-1].point.factor < factor
        ):
            return []
        before, last = self.seen[-2:]
        gain = (
            (last.factor - before.factor)
            * (factor - last.point.factor)
            / (last.point.factor - before.point.factor)
        )
        near = sorted((last.factor + x * gain) / factor for x in _GAINS)
        return [*near, *(x for x in _ONWARD if x > near[-1])]

    def has_passed(self, ahead: Critical) -> bool:
        earlier, self.seen = self.seen[-1:], [*self.seen, ahead]
        if not earlier or ahead.point.factor <= earlier[0].point.factor:
            return False
        aimed = ahead.extrapolated(earlier[0])
        if aimed is None:
            self.has_bent |= ahead.point.factor > self.aim and ahead.stress < NEAR
            return self.has_bent and ahead.point.factor > PASSED * self.aim
        error_estimate = abs(aimed.factor / self._aims[-1] - 1) if self._aims else 1.0
        self._aims.append(aimed.factor)
        if error_estimate < self.error_estimate:
            self.aim, self.error_estimate, self.pair = aimed.factor, error_estimate, self.seen[-2:]
        return False

    def extrapolated(self, roots: Callable[[Critical], list[Critical]]) -> list[Critical]:
        """Once it has passed: the `roots` of its steadiest pair of states, each extrapolated."""
        pairs = zip(*map(roots, self.pair), strict=False)
        found = [now.extrapolated(earlier) or now for earlier, now in pairs]
        return [x._replace(kind="imperfect") if x.factor < PASSED * self.aim else x for x in found]


@dataclass
class Buckling:
    structure: Structure
    dead: State | None
    criticals: list[Critical]
    linearised: list[Critical]
    path: LoadPath
    error: float
    extrapolation_error: float

    @cached_property
    def contact(self) -> Contact | None:
        """Before it buckles."""
        most = self.criticals[0].factor * (1 + 1e-3) if self.criticals else math.inf
        before = [x for x in self.path.steps if x.point.factor <= most]
        return LoadPath(self.structure, before, self.path.places).survey[1] if before[1:] else None

    @property
    def ends_in_twist(self) -> bool:
        """Whether the last factor is that at which a section has no torsional stiffness left."""
        return any(
            twists_freely(self.structure, x.point, x.stress, self.dead) for x in self.criticals[-1:]
        )

    def shapes(self) -> Iterator[list[Field]]:
        done = 0
        while done < len(self.criticals):
            point, stress, *_ = first = self.criticals[done]
            count = sum(abs(x.factor / first.factor - 1) < _REPEATED for x in self.criticals[done:])
            tangent = Tangent(self.structure, point, stress * (1 - _REPEATED), dead=self.dead)
            rows = tangent.null_shapes(count)[1]
            state = CosseratDeformation(self.structure, point, self.path.places)
            yield from (state.shape_fields(point.mesh, shape) for shape in rows)
            done += count


def require_change(step: Bodies, has_dead_load: bool) -> None:
    if has_dead_load and not is_loaded(step.model, step.change):
        raise CaseError(
            "changes no load, so a buckling factor has nothing to multiply. Give it a `set` with "
            "a new value.",
            f"steps[{len(step.model.steps)}]",
        )
    if not is_loaded(step.model, step.change):
        raise CaseError("buckling needs a load or a move to multiply. Add one.", "loads")


def buckling(model: Model, dead: CosseratDeformation | None) -> Buckling:
    """The factors multiply what the last step adds to the `dead` state before it."""
    structure = Structure(model, loading_before(model, len(model.steps) - 1), model.loading)
    require_change(structure, dead is not None)
    start = dead.increment if dead else None
    if dead and start and (start.unstable or start.foundation_stiffness):
        raise NoSolutionError(
            f"it has buckled by the end of step '{shorten(dead.loading.step)}', before the load "
            "that the factor multiplies. Lower the dead load, or make that step the last.",
            "steps",
        )
    search, places = _Search(structure, start), Stations(model)
    linearised = search.linearised()
    criticals = search.along_the_path(linearised) if linearised else []
    path = LoadPath(structure, search.steps, places)
    found = Buckling(
        structure,
        search.dead,
        criticals,
        linearised,
        path,
        search.error,
        search.extrapolation_error,
    )
    if not criticals and not found.contact:
        found.criticals = linearised
    found.error += search.mesh_error(found.criticals[0]) if found.criticals else 0.0
    return found


class _Search:
    def __init__(self, structure: Structure, start: Increment | None) -> None:
        self.start, self.dead = start, start.point._replace(factor=0.0) if start else None
        self.structure, self.model = structure, structure.model
        self._wanted = self.model.analysis.modes or USUAL_MODES
        self.steps: list[Increment] = []
        self.error = self.extrapolation_error = 0.0

    def _roots(
        self,
        point: State,
        low: float,
        most: float,
        wanted: int,
        width: float,
        kind: str,
        likely: Sequence[float] = (),
    ) -> list[Critical]:
        scaling = Scaling(self.structure, point, self.dead, width)
        return [
            Critical(scaling.point, x, kind)
            for x in islice(scaling.roots(low, most, likely), wanted)
        ]

    def linearised(self) -> list[Critical]:
        """From a load so small that the shape has not changed."""
        structure, rest = self.structure, self.dead or self.structure.at_rest()
        tangent = Tangent(structure, rest)
        changes, rows = tangent.load_parts()
        slope, rows = changes.sum(axis=0), rows.sum(axis=0)
        slope[-1], mesh = 1.0, rest.mesh
        force, moment = (
            np.linalg.norm(rows[..., 6:].reshape(len(mesh), -1, 2, 3), axis=3).max(axis=1).T
        )
        extent = np.ptp(np.array(self.model.positions), axis=0).max() + self.model.size
        turning = float((force * extent + moment) @ mesh.compliances)
        motion = max(largest_rotation(rest, slope), np.abs(rows[..., :3]).max() / extent)
        if turning <= 1e-12 * motion:
            return []
        thickness = min(rod.section.thickness for rod in self.model.rods)
        strain = float(
            (mesh.summaries[:, g.BENDING] * (moment + force * thickness) * thickness).max()
        )
        compliance = np.abs(
            structure.holds[:, COMPLIANCE]
            * structure.restraints.of_holds(rest.parts_of(slope[None])[2])
        ).max(initial=0) / min(self.model.size, 1)
        # Beside a dead load, the change must stand clear of rounding error.
        tiny, low = (1e-7, 2.0) if self.dead else (1e-11, 1e8)
        tiny /= max(turning, motion, compliance)
        point = structure.moved(rest, tiny * slope)
        return self._roots(point, low, 30 / strain / tiny, self._wanted, 1e-10, "linearised")

    def along_the_path(self, linearised: list[Critical]) -> list[Critical]:
        first, last = linearised[0].factor, linearised[-1].factor
        tracer = Tracer(
            self.structure, self.start, 4 * last, not self.structure.follows, 0.43 * first
        )
        found: list[Critical] = []
        approach, passed, twists, most = Approach(), False, False, MOST_STEPS
        try:
            while len(found) < self._wanted and not (tracer.done or passed):
                step, before = tracer.advance(), tracer.steps[-2]
                if step.unstable != before.unstable and approach.has_bent:
                    passed = True
                elif step.unstable != before.unstable:
                    if step.unstable < before.unstable and not self.structure.follows:
                        break
                    found += [Critical(point, 1.0, step.event) for point in step.criticals]
                    approach, most = Approach(), len(tracer.steps) + MOST_STEPS_TO_THE_NEXT
                    twists = twists_freely(self.structure, found[-1].point, 1.0, self.dead)
                    if step.event == LIMIT or twists:
                        break
                elif not tracer.is_creeping:
                    width = 1e-4 if approach.is_settled else ROUGH
                    likely = approach.likely_stresses(step.point.factor)
                    unstable = step.unstable if likely else None
                    likely = likely or _ONWARD * bool(found)
                    scaling = Scaling(self.structure, step.point, self.dead, width)
                    if ahead := next(scaling.roots(1.0, 4.0, likely, unstable), None):
                        if not approach.is_settled:
                            tracer.reach = min(tracer.reach, max(0.7 * (ahead - 1), 0.06))
                        passed = approach.has_passed(Critical(scaling.point, ahead, "imperfect"))
                far = np.abs(step.point.spins).max() > 4 * math.tau or len(tracer.steps) > most
                if far or (not found and step.point.factor > 4 * first):
                    break
        except (StuckError, NoSolutionError):
            pass  # what was found before stands
        self.steps, left = tracer.steps, self._wanted - len(found)
        if passed:
            self.extrapolation_error = approach.error_estimate
            found += approach.extrapolated(
                lambda x: self._roots(
                    x.point,
                    1.0,
                    4 * last / x.point.factor,
                    left,
                    1e-8,
                    "estimate",
                    [x.stress * (1 + y * ROUGH) for y in (-2, 2)],
                )
            )
        elif found and left > 0 and not twists:
            point = found[-1].point
            found += self._roots(point, 1 + 1e-6, 4 * last / point.factor, left, 1e-8, "estimate")
        if found:
            self.error = self._state_error(found[0], tracer.steps)
        return sorted(found, key=lambda critical: critical.factor)[: self._wanted]

    def _state_error(self, first: Critical, steps: list[Increment]) -> float:
        """That of the path, some way before the critical point."""
        step = next((x for x in reversed(steps) if 0 < x.point.factor < 0.9 * first.factor), None)
        found = step and converge(
            self.structure, step.point, step.sizes.weights(step.point, self.model.size), None, 1e-9
        )
        return polish(self.structure, found, step.sizes, math.inf)[1] if step and found else 0.0

    def mesh_error(self, critical: Critical) -> float:
        """The least bracket round the factor that still holds it with halved elements."""
        if critical.kind == LIMIT:  # there the factor stands still, so the state's error is its own
            return 0.0
        finer = self.structure.refined(critical.point)
        for width in (1e-9, 1e-8, 5e-8, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 0.1):
            scaling = Scaling(self.structure, finer, self.dead, width)
            below, above = (scaling.measured(critical.stress * (1 + x)) for x in (-width, width))
            if below.negatives != above.negatives:
                return width
        return 1.0
