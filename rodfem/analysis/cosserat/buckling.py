"""Buckling: the loads at which the path of equilibrium stops being stable."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rodfem import progress
from rodfem import units as u
from rodfem.analysis import cautions
from rodfem.analysis.clearance import Contact
from rodfem.analysis.cosserat.mesh import parts_for
from rodfem.analysis.cosserat.newton import converge, polish
from rodfem.analysis.cosserat.path import Path
from rodfem.analysis.cosserat.states import CosseratDeformation, Stations
from rodfem.analysis.cosserat.structure import State, Structure
from rodfem.analysis.cosserat.tangent import Tangent
from rodfem.analysis.cosserat.tracer import LIMIT, Increment, StuckError, Tracer, largest_rotation
from rodfem.analysis.solution import Frame, Solution
from rodfem.case.spec import Spec
from rodfem.cautions import Caution, Figure, caution
from rodfem.errors import CaseError, NoSolutionError
from rodfem.findings import Axis, Chart, Line, Series, Sheet, Value
from rodfem.kernels import collocation as g
from rodfem.kernels.shooting import FORCE, ROTATION
from rodfem.model.loads import is_loaded

USUAL_MODES = 3
NEAR = 1.15  # a path that comes this close to a critical state has buckled, imperfectly
MOST_STEPS = 1500


class Critical(NamedTuple):
    point: State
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
        aim = self.point.factor + (self.factor - self.point.factor) / (1 - drift)
        return self._replace(aim=aim) if drift < 0.8 else None


class _Approach:
    """Watches a path that nears a critical state. A coil, like any imperfect column, bends away
    just short of that, so it is found from the steps at which its extrapolation is steadiest."""

    def __init__(self) -> None:
        self.seen: list[Critical] = []
        self.pair: list[Critical] = []
        self._aims: list[float] = []
        self.aim = self.error_estimate = math.inf
        self.has_bent = False

    def has_passed(self, ahead: Critical) -> bool:
        earlier, self.seen = self.seen[-1:], [*self.seen, ahead]
        if not earlier or ahead.point.factor <= earlier[0].point.factor:
            return False
        aimed = ahead.extrapolated(earlier[0])
        if aimed is None:
            self.has_bent |= ahead.point.factor > self.aim and ahead.stress < NEAR
            return self.has_bent and ahead.point.factor > 1.05 * self.aim
        error_estimate = abs(aimed.factor / self._aims[-1] - 1) if self._aims else 1.0
        self._aims.append(aimed.factor)
        if error_estimate < self.error_estimate:
            self.aim, self.error_estimate, self.pair = aimed.factor, error_estimate, self.seen[-2:]
        return False


class BucklingSolution(Solution):
    """Its state is the linear one at the given load."""

    _extrapolation_error = 0.0
    _steps: list[Increment]
    criticals: Sequence[Critical] = ()

    def __init__(self, spec: Spec) -> None:
        super().__init__(spec)
        if not is_loaded(self.model):
            raise CaseError("buckling needs a load or a move to multiply. Add one.", "loads")
        self.structure, self._places = Structure(self.model), Stations(self.model)
        self._wanted, self._steps, self._error = spec.analysis.modes or USUAL_MODES, [], 0.0
        self.linearised = self._linearised()
        self.criticals = self._along_the_path() if self.linearised else []
        if not self.criticals and self.linearised and not self._contact:
            self.criticals = self.linearised
        self.linearised_factors = [critical.factor for critical in self.linearised]
        self.buckling_factors = [critical.factor for critical in self.criticals]
        if self.criticals:
            self._error += self._mesh_error(self.criticals[0])

    def _count(self, point: State, stress: float) -> int:
        try:
            tangent = Tangent(self.structure, point, stress)
        except NoSolutionError:  # exactly critical
            tangent = Tangent(self.structure, point, stress * (1 + 1e-11))
        return tangent.parity if self.structure.follows else tangent.negatives

    def _roots(
        self, point: State, low: float, most: float, wanted: int, width: float, kind: str
    ) -> list[Critical]:
        """Where the count changes as the forces of `point` are scaled, with its shape frozen."""
        growth, spread = (
            1.04 if self.structure.follows else 2.0,
            point.factor * self.structure.spread,
        )
        found: list[Critical] = []
        count = None
        while low < most and len(found) < wanted:
            high = min(low * growth, most)
            while (
                parts := parts_for(point.mesh.severity(point.starts, high, spread=spread))
            ) is not None:
                if parts.sum() > max(3000, 2 * len(self.structure.mesh)):
                    return found
                point = self.structure.refined(point, parts)
            count = self._count(point, low) if count is None else count
            beyond = self._count(point, high)
            while beyond != count and high - low > width * high:
                own = self._count(point, middle := (low + high) / 2)
                low, high, beyond = (middle, high, beyond) if own == count else (low, middle, own)
            gained = beyond - count if not self.structure.follows else abs(beyond - count)
            found += [Critical(point, (low + high) / 2, kind)] * max(gained, 0)
            low, count = high, beyond
            progress.report(f"searching at {low * point.factor:.4g} times the load")
        return found[:wanted]

    def _linearised(self) -> list[Critical]:
        """From a load so small that the shape has not changed."""
        structure, rest = self.structure, self.structure.at_rest()
        tangent = Tangent(structure, rest)
        changes, rows = tangent.load_parts()
        slope, rows = changes.sum(axis=0), rows.sum(axis=0)
        slope[-1], mesh = 1.0, rest.mesh
        force, moment = (
            np.linalg.norm(rows[..., 6:].reshape(len(mesh), -1, 2, 3), axis=3).max(axis=1).T
        )
        extent = np.ptp(np.array(self.model.positions), axis=0).max() + self.model.size
        turning = float((force * extent + moment) @ mesh.compliances)
        if turning <= 1e-12 * largest_rotation(rest, slope) or not turning:
            return []
        thickness = min(rod.section.thickness for rod in self.model.rods)
        strain = float(
            (mesh.summaries[:, g.BENDING] * (moment + force * thickness) * thickness).max()
        )
        compliance = np.abs(structure.compliances * rest.parts_of(slope)[2]).max(initial=0) / min(
            self.model.size, 1
        )
        tiny = 1e-11 / max(turning, largest_rotation(rest, slope), compliance)
        point = structure.moved(rest, tiny * slope)
        return self._roots(point, 1e8, 30 / strain / tiny, self._wanted, 1e-10, "linearised")

    def _along_the_path(self) -> list[Critical]:
        first, last = self.linearised[0].factor, self.linearised[-1].factor
        tracer = Tracer(self.structure, 4 * last, not self.structure.follows, 0.43 * first)
        found: list[Critical] = []
        approach, passed = _Approach(), False
        try:
            while len(found) < self._wanted and not (tracer.done or passed):
                step, before = tracer.advance(), tracer.steps[-2]
                if step.unstable != before.unstable and approach.has_bent:
                    passed = True
                elif step.unstable != before.unstable:
                    if step.unstable < before.unstable and not self.structure.follows:
                        break
                    found += [Critical(point, 1.0, step.event) for point in tracer.crossing()]
                    approach = _Approach()
                    if step.event == LIMIT:
                        break
                elif not tracer.is_creeping:
                    ahead = self._roots(step.point, 1.0, 4.0, 1, 1e-6, "imperfect")
                    if ahead:
                        tracer.reach = min(tracer.reach, max(0.7 * (ahead[0].stress - 1), 0.06))
                        passed = approach.has_passed(ahead[0])
                far = (
                    np.abs(step.point.spins).max() > 4 * math.tau or len(tracer.steps) > MOST_STEPS
                )
                if far or (not found and step.point.factor > 4 * first):
                    break
        except (StuckError, NoSolutionError):
            pass  # what was found before stands
        self._steps, left = tracer.steps, self._wanted - len(found)
        if passed:
            self._extrapolation_error = approach.error_estimate
            pair = (
                self._roots(x.point, 1.0, 4 * last / x.point.factor, left, 1e-8, "estimate")
                for x in approach.pair
            )
            more = [now.extrapolated(earlier) or now for earlier, now in zip(*pair, strict=False)]
            found += [
                x._replace(kind="imperfect") if x.factor < 1.05 * approach.aim else x for x in more
            ]
        elif found and left > 0:
            point = found[-1].point
            found += self._roots(point, 1 + 1e-6, 4 * last / point.factor, left, 1e-8, "estimate")
        if found:
            self._error = self._state_error(found[0], tracer.steps)
        return sorted(found, key=lambda critical: critical.factor)[: self._wanted]

    def _state_error(self, first: Critical, steps: list[Increment]) -> float:
        """That of the path, some way before the critical point."""
        step = next((x for x in reversed(steps) if 0 < x.point.factor < 0.9 * first.factor), None)
        found = step and converge(
            self.structure, step.point, step.sizes.weights(step.point, self.model.size), None, 1e-9
        )
        return polish(self.structure, found, step.sizes, math.inf)[1] if step and found else 0.0

    def _mesh_error(self, critical: Critical) -> float:
        """The least bracket round the factor that still holds it with halved elements."""
        if critical.kind == LIMIT:  # there the factor stands still, so the state's error is its own
            return 0.0
        finer = self.structure.refined(critical.point)
        for width in (1e-9, 1e-8, 5e-8, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2):
            if self._count(finer, critical.stress * (1 - width)) != self._count(
                finer, critical.stress * (1 + width)
            ):
                break
        return width

    @property
    def error(self) -> float:
        return self._error + self.state.error

    @cached_property
    def _contact(self) -> Contact | None:
        steps = self._steps
        if self.criticals:
            steps = [x for x in steps if x.point.factor <= self.criticals[0].factor * (1 + 1e-3)]
        return Path(self.structure, steps, self._places).survey[1] if len(steps) > 1 else None

    @cached_property
    def sheets(self) -> list[Sheet]:
        count = max(len(self.criticals), len(self.linearised))

        def padded(values: Sequence[Value]) -> list[Value]:
            return [*values, *[None] * (count - len(values))]

        lines = [
            Line("factor", u.NUMBER, padded(self.buckling_factors)),
            Line("kind", u.NUMBER, padded([x.kind for x in self.criticals])),
            Line("linearised", u.NUMBER, padded([x.factor for x in self.linearised])),
        ]
        return [Sheet("buckling", [str(i + 1) for i in range(count)], lines, is_list=True)]

    @property
    def notes(self) -> list[str]:
        if self.linearised and not self.criticals:
            return ["There is no buckling factor: the linearised ones mislead here."]
        if self.criticals and self._contact:
            return [
                f"The wire touches at {self._contact.factor:.4g} times the load, before it buckles."
            ]
        return []

    @property
    def charts(self) -> list[Chart]:
        rotations = [
            np.linalg.norm(step.point.starts[:, ROTATION + 1 : FORCE], axis=1).max()
            for step in self._steps
        ]
        angles = 2 * np.arcsin(np.minimum(rotations, 1))
        series = [Series("path", angles, [step.point.factor for step in self._steps], ".-")]
        series += [
            Series(x.kind, [0, angles.max()], [x.factor] * 2, "--")
            for x in self.criticals[:1]
            if rotations
        ]
        return (
            [Chart(Axis("largest rotation", u.ANGLE), Axis("load factor"), series)]
            if rotations
            else []
        )

    def frames(self) -> Iterator[Frame]:
        done = 0
        while done < len(self.criticals):
            point, stress, *_ = first = self.criticals[done]
            count = sum(abs(x.factor / first.factor - 1) < 1e-6 for x in self.criticals[done:])
            rows = Tangent(self.structure, point, stress * (1 - 1e-6)).null_shapes(count)[1]
            state = CosseratDeformation(self.structure, point, self._places)
            for own in rows:
                done += 1
                label = f"buckling shape {done}, factor {first.factor:.6g}"
                yield Frame(label, state.shape_fields(point.mesh, own), is_mode=True)

    def _own_warnings(self) -> list[Caution]:
        first, contact, warnings = next(iter(self.criticals), None), self._contact, []
        if first is None and contact:
            warnings.append(caution("no_buckling_before_contact", factor=contact.factor))
        elif first is None:
            warnings.append(caution("no_buckling"))
        elif first.kind == "linearised":
            warnings.append(caution("linearised_buckling"))
        elif contact:
            warnings.append(caution("contact_before_buckling", factor=contact.factor))
        if first and first.kind == "imperfect":
            error = Figure(max(self._extrapolation_error, 1e-3), u.SHARE)
            warnings.append(caution("extrapolated_buckling", error=error))
        if first and first.factor < 1:
            warnings.append(caution("buckles_early"))
        if first and (safety := self.optional("safety_factor")) and safety < first.factor:
            warnings.append(caution("yields_before_buckling", factor=safety))
        if not self.structure.conservative:
            warnings.append(
                caution("follower_flutter" if self.structure.follows else "semi_tangential")
            )
        return warnings + [
            x for x in cautions.about_contact(self.state) if x.kind == "touches_unloaded"
        ]
