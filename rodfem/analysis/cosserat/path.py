"""The whole way from no load to the full load, and the steps of it that a result shows."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from rodfem.analysis.clearance import first_contact, first_pressing, overlap_at_rest
from rodfem.analysis.cosserat.newton import converge, length, polish
from rodfem.analysis.cosserat.states import CosseratDeformation, Stations
from rodfem.analysis.cosserat.structure import Structure
from rodfem.analysis.cosserat.tracer import (
    BRANCH,
    REJOINED,
    Increment,
    StuckError,
    Tracer,
    largest_rotation,
)
from rodfem.analysis.state import BIFURCATION, LIMIT, Event, Pace, Path, Survey
from rodfem.errors import NoSolutionError
from rodfem.kernels import fields as f

MOST_STEPS, MOST_BRANCH_STEPS = 5000, 600
SHOWN_STEPS, SHOWN_ROTATION = 20, 0.15


def follow(structure: Structure, start: Increment | None) -> Tracer:
    """To the full load, or as far as it goes."""
    tracer = Tracer(structure, start, 1.0, structure.conservative, 1.0)
    fork: tuple[int, Increment] | None = None  # where the path was left, to come back to
    may_switch = True
    while not tracer.done:
        try:
            step, before = tracer.advance(), tracer.steps[-2]
            turns_back = step.direction[-1] < 0 < before.direction[-1]
            if start and turns_back and not (step.unstable or before.unstable):
                tracer.rejoin()
            if (
                len(tracer.steps) > MOST_STEPS
                or step.point.factor < -10
                or (fork and _is_lost(tracer, *fork))
            ):
                raise StuckError
        except (StuckError, NoSolutionError):
            if fork is None:
                return tracer
            tracer.steps[fork[0] :], tracer.reach = [fork[1]], 0.01
            fork, may_switch = None, False
            continue
        if step.event == BIFURCATION and may_switch and not tracer.steps[-2].unstable:
            here = (len(tracer.steps) - 1, step)
            fork = here if tracer.switch_branch() else fork
    return tracer


def _is_lost(tracer: Tracer, index: int, fork: Increment) -> bool:
    """An unstable branch may close on itself, and never reach a higher load."""
    since = tracer.steps[index + 1 :]
    turned = sum(a.direction[-1] * b.direction[-1] < 0 for a, b in pairwise(since))
    higher = since[-1].point.factor > 1.001 * fork.point.factor
    return not higher and (turned > 5 or len(since) > MOST_BRANCH_STEPS)


class LoadPath(Path):
    structure: Structure

    def __init__(self, structure: Structure, steps: list[Increment], places: Stations) -> None:
        self.structure, self.steps, self.places = structure, steps, places

    @property
    def events(self) -> list[Event]:
        return [Event(x.event, x.critical) for x in self.steps if x.event in (LIMIT, BIFURCATION)]

    @cached_property
    def paces(self) -> list[Pace]:  # type: ignore[override]
        paces = []
        for step in self.shown:
            _, motions, forces = step.point.parts_of(step.direction)
            rates = (step.direction[-1], motions, self.structure.reactions(step.point, forces))
            paces.append(Pace(step.point.factor, not step.unstable, *rates))
        return paces

    @cached_property
    def shown(self) -> list[Increment]:
        """Even enough to plot: long steps are divided, and the short ones near events dropped."""
        steps, size = self.steps, self.structure.model.size
        pairs = [(a, b) for a, b in pairwise(steps) if a.point.mesh is b.point.mesh]
        chords = [a.point.change_to(b.point) for a, b in pairs]
        spans = [
            length(x, steps[-1].sizes.weights(a.point, size))
            for x, (a, _) in zip(chords, pairs, strict=True)
        ]
        shown, gone, usual = steps[:1], 0.0, sum(spans) / SHOWN_STEPS + 1e-300
        for (before, after), chord, span in zip(pairs, chords, spans, strict=True):
            parts = math.ceil(
                max(span / usual, largest_rotation(before.point, chord) / SHOWN_ROTATION) - 0.2
            )
            for share in np.arange(1, 0 if after.event in (BRANCH, REJOINED) else parts) / max(
                parts, 1
            ):
                if between := self._settled(replace(after, event=""), before, chord, share):
                    shown.append(between)
            gone += span
            if after is steps[-1] or after.event:
                shown.append(after)
            elif gone > 0.4 * usual or largest_rotation(before.point, chord) > 0.3 * SHOWN_ROTATION:
                shown.append(self._settled(after, before, chord, 1.0) or after)
                gone = 0.0
        return shown

    def _settled(
        self, after: Increment, before: Increment, chord: np.ndarray, share: float
    ) -> Increment | None:
        structure = self.structure
        guess = structure.moved(before.point, share * chord)
        weights = after.sizes.weights(guess, structure.model.size)
        found = converge(structure, guess, weights, chord, 1e-6, after.foundation_stiffness)
        return found and replace(after, point=found.point, direction=found.slope)

    @cached_property
    def states(self) -> list[CosseratDeformation]:  # type: ignore[override]
        return [CosseratDeformation(self.structure, step.point, self.places) for step in self.shown]

    @cached_property
    def survey(self) -> Survey:  # type: ignore[override]
        model, stresses = self.structure.model, []
        before = first = at_rest = None
        past, shrink = len(self.shown), 0.0
        for index, state in enumerate(self.states):
            peaks = [peak for _, peak in state.peak_stresses()]
            stresses.append(max(peaks) if all(x.section.has_stress for x in model.rods) else None)
            now = [field.deformed() for field in state.fields]
            if before is None:
                at_rest, shrink = overlap_at_rest(model, now)
            elif first is None:
                for old, new in zip(before, now, strict=True):
                    old.stations[:, f.DISPLACEMENT : f.ROTATION] = new.vectors(
                        f.POSITION
                    ) - old.vectors(f.POSITION)
                starts = index == 1 and not self.steps[0].point.starts[:, :3].any()
                contact = (first_pressing if starts else first_contact)(model, before, shrink)
                if contact and (contact.factor or at_rest is None):
                    low, high = (step.point.factor for step in self.shown[index - 1 : index + 1])
                    first = contact._replace(factor=low + contact.factor * (high - low))
                    past = index
            before = now
            state.forget_fields()
        return Survey(stresses, first, past, at_rest)


def final_state(tracer: Tracer, places: Stations, before: Sequence[Path]) -> CosseratDeformation:
    structure, last, error = tracer.structure, tracer.steps[-1], 0.0
    point = last.point
    if tracer.done and tracer.found is not None:
        point, error = polish(
            structure, tracer.found, last.sizes, structure.model.analysis.tolerance
        )
        last.point = point if point.mesh is last.point.mesh else last.point
    state = CosseratDeformation(structure, point, places, error, replace(last, point=point))
    state.path = LoadPath(structure, tracer.steps, places)
    state.paths = [*before, state.path]
    return state
