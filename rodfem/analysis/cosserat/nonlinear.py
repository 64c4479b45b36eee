"""Large deflection: the state at the full load, and the curve that leads to it."""

import math
from collections.abc import Iterator
from functools import cached_property

import numpy as np

from rodfem import units as u
from rodfem.analysis import cautions
from rodfem.analysis.cosserat.path import Path, final_state, follow
from rodfem.analysis.cosserat.states import CosseratDeformation, Stations
from rodfem.analysis.cosserat.structure import Structure
from rodfem.analysis.cosserat.tangent import Tangent
from rodfem.analysis.cosserat.tracer import BIFURCATION, BRANCH, LIMIT, Increment
from rodfem.analysis.equations import TAUT
from rodfem.analysis.solution import Frame, Solution, UnfinishedError
from rodfem.case.spec import Spec
from rodfem.cautions import Caution, Figure, caution
from rodfem.errors import NoSolutionError
from rodfem.findings import Axis, Chart, Line, Series, Sheet
from rodfem.kernels.collocation import DEAD, STRETCHING
from rodfem.kernels.shooting import FORCE, MOMENT
from rodfem.model.loads import drives, is_loaded, point_loads
from rodfem.model.mechanisms import require_held


class NonlinearSolution(Solution):
    state: CosseratDeformation

    def _solve(self) -> CosseratDeformation:
        structure, places = Structure(self.model), Stations(self.model)
        self.structure, self.path = structure, None
        if not is_loaded(self.model):
            self._require_support()
            return CosseratDeformation(structure, structure.at_rest(), places)
        require_held(self.model)
        tracer, self._cause = follow(structure)
        self.path, self.finished = Path(structure, tracer.steps, places), tracer.done
        return final_state(tracer, places)

    def _require_support(self) -> None:
        require_held(self.model)

    def __init__(self, spec: Spec) -> None:
        super().__init__(spec)
        if not self.finished:
            raise UnfinishedError(self._failure(), self)
        if spec.analysis.theory == "kirchhoff" and self._is_pulled_taut():
            raise NoSolutionError(TAUT, "analysis.theory")

    def _is_pulled_taut(self) -> bool:
        """Then the faint stretch that stands in for none would set the answer."""
        point = self.state.point
        rows = self.structure.states(point)
        force, moment = (
            np.linalg.norm(rows[..., i : i + 3], axis=2).max(axis=1) for i in (FORCE, MOMENT)
        )
        length, _, stretching, *_ = point.mesh.summaries.T
        stretch, bending = force**2 @ (length * stretching), moment**2 @ point.mesh.compliances
        applied = sum(math.hypot(*load.force) for load in point_loads(self.model))
        applied += float(np.abs(point.mesh.stages[..., DEAD:]).max(axis=(1, 2)) @ length)
        return bool(1e-5 * bending < stretch < 1e8 * bending and force.max() > 30 * applied)

    def _failure(self) -> str:
        assert self.path is not None
        steps = self.path.steps
        most, last = max(step.point.factor for step in steps), steps[-1].point
        stretch = last.mesh.summaries[:, STRETCHING] * np.linalg.norm(
            last.starts[:, FORCE:MOMENT], axis=1
        )
        if any(step.event == LIMIT for step in steps):
            cause = (
                "The structure collapses at that load. Lower the load, or impose a move instead."
            )
        elif self.spec.analysis.theory == "kirchhoff":
            cause = 'A rod that cannot stretch may have been pulled taut. Use theory = "euler".'
        elif stretch.max() > 0.3:
            cause = "The wire's strain has passed any elastic range. Check the units of the load."
        else:
            cause = (
                "It may have buckled or become a mechanism there. Check the supports and the load."
            )
        return f"no convergence: it reached {100 * most:.4g} % of the load. {cause}"

    def _curve(self, state: CosseratDeformation, step: Increment) -> tuple[float, float, float]:
        """The load, the travel and the tangent rate, along the first force, moment or move."""
        drive, model = drives(self.model)[0], self.model
        half, size = slice(3 * drive.is_rotary, 3 * drive.is_rotary + 3), math.hypot(*drive.vector)
        along, node = np.array(drive.vector) / size, model.node_of[drive.at]
        travel, moving = (
            along @ state.motion(node)[half],
            along @ state.small_motion(node, step.direction)[half],
        )
        load, rising = size * step.point.factor, size * step.direction[-1]
        if drive.is_move:
            own = [model.node_of[support.at] == node for support in self.spec.supports]
            more = self.structure.support_reactions(
                step.point, step.point.parts_of(step.direction)[2]
            )
            load, rising = (along @ x[own].sum(axis=0)[half] for x in (state.reactions, more))
        return float(load), float(travel), float(rising / moving) if moving else math.nan

    @cached_property
    def sheets(self) -> list[Sheet]:
        if self.path is None:
            return []
        steps, states, (stresses, _, past, _) = self.path.shown, self.path.states, self.path.survey
        lines = [Line("factor", u.NUMBER, [step.point.factor for step in steps])]
        if found := drives(self.model):
            kinds = (
                (u.MOMENT, u.ANGLE, u.TURN_RATE)
                if found[0].is_rotary
                else (u.FORCE, u.LENGTH, u.RATE)
            )
            columns = zip(*map(self._curve, states, steps), strict=True)
            lines += map(Line, ("load", "travel", "tangent_rate"), kinds, columns)
        else:
            largest = [
                np.linalg.norm(
                    np.vstack([x.point.starts[:, :3], x.point.bodies[:, :3]]), axis=1
                ).max()
                for x in steps
            ]
            lines.append(Line("travel", u.LENGTH, largest))
        lines += [
            Line("max_von_mises", u.STRESS, stresses),
            Line("stable", u.NUMBER, [not step.unstable for step in steps]),
            Line("past_contact", u.NUMBER, [index >= past for index in range(len(steps))]),
        ]
        return [Sheet("path", [str(i) for i in range(len(steps))], lines, is_list=True)]

    @property
    def extras(self) -> dict[str, object]:
        contact = self.path and self.path.survey[1]
        return {
            "converged": self.finished,
            "contact_factor": contact and contact.factor,
            "critical_points": [{"kind": x.event, "factor": x.critical} for x in self._events],
        }

    @property
    def charts(self) -> list[Chart]:
        if not self.sheets:
            return []
        lines = {line.name: line for line in self.sheets[0].lines}
        travel, charts = np.array(lines["travel"].values), []
        doubtful = {
            "unstable": ~np.array(lines["stable"].values),
            "past contact": np.array(lines["past_contact"].values),
        }
        for name in ("load" if "load" in lines else "factor", "tangent_rate", "max_von_mises"):
            if name in lines:
                values = np.array(lines[name].values, dtype=float)
                series = [Series("", travel, values, ".-")]
                series += [
                    Series(key, travel[x], values[x], "x") for key, x in doubtful.items() if x.any()
                ]
                axes = (Axis(x.replace("_", " "), lines[x].kind_of(0)) for x in ("travel", name))
                charts.append(Chart(next(axes), next(axes), series))
        return charts

    def frames(self) -> Iterator[Frame]:
        for state in self.path.states if self.path else ():
            yield Frame(f"{100 * state.point.factor:.4g} % of the load", state.fields)
            state.forget_fields()

    @property
    def _events(self) -> list[Increment]:
        return [
            x for x in (self.path.steps if self.path else ()) if x.event in (LIMIT, BIFURCATION)
        ]

    def _own_warnings(self) -> list[Caution]:
        if self.path is None:
            return cautions.about_contact(self.state)
        _, contact, past, at_rest = self.path.survey
        if contact:  # a real part jumps over a falling stretch of the path
            carried = max(step.point.factor for step in self.path.shown[:past])
            contact = contact._replace(factor=max(contact.factor, carried))
        return self._stability_warnings() + cautions.describe_contact(at_rest, contact)

    def _stability_warnings(self) -> list[Caution]:
        assert self.path is not None
        steps, warnings = self.path.steps, []
        for number, event in enumerate(self._events):
            factor = Figure(event.critical, u.SHARE)
            if event.event == LIMIT:
                warnings.append(
                    caution("later_snap_through" if number else "snap_through", factor=factor)
                )
                break
            if not number:
                followed = any(step.event == BRANCH for step in steps)
                warnings.append(caution("buckled" if followed else "unbuckled_path", factor=factor))
        if steps[-1].unstable:
            warnings.append(caution("unstable"))
        elif (
            not self.structure.conservative
            and self.finished
            and Tangent(self.structure, self.state.point).negatives
        ):
            warnings.append(caution("may_flutter"))
        return warnings
