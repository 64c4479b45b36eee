"""The whole way from no load to the full load, and the steps of it that a result shows."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from rodfem.analysis.clearance import Contact, first_contact, first_pressing, overlap_at_rest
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
from rodfem.analysis.fields import Field, highest_stress
from rodfem.analysis.state import BIFURCATION, LIMIT, Event, Pace, Path, Survey
from rodfem.errors import NoSolutionError
from rodfem.kernels import fields as f
from rodfem.kernels.jit import Array
from rodfem.kernels.shooting import FORCE, ROTATION

_MOST_AT_ONCE = 6  # states, between which wire is taken to move straight
_MOST_KEPT = 200  # elements
MOST_STEPS, MOST_BRANCH_STEPS = 5000, 600
SHOWN_STEPS, SHOWN_ROTATION = 20, 0.15
_SHOWN_ERROR = 1e-6  # of the last correction, and so of the tangent rate
# The weights by which a polynomial carries so many even values on to the next.
_ONWARD = [[], [1], [-1, 2], [1, -3, 3]]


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
        steps = (x for x in self.steps if x.event in (LIMIT, BIFURCATION))
        return [Event(x.event, x.criticals[0].factor) for x in steps]

    @cached_property
    def paces(self) -> list[Pace]:  # type: ignore[override]
        paces = []
        for step, state in zip(self.shown, self.states, strict=True):
            _, motions, forces = step.point.parts_of(step.direction)
            rates = (step.direction[-1], motions, state.reactions_to(forces))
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
            if after.event not in (BRANCH, REJOINED):
                shown += self._between(before, replace(after, event=""), parts)
            gone += span
            if after is steps[-1] or after.event:
                shown.append(after)
            elif gone > 0.4 * usual or largest_rotation(before.point, chord) > 0.3 * SHOWN_ROTATION:
                weights = after.sizes.weights(before.point, size)
                shown.append(self._settled(before, after, 1.0, weights, []) or after)
                gone = 0.0
        return shown

    def _between(self, before: Increment, after: Increment, parts: int) -> list[Increment]:
        known = [before]
        misses: list[Array] = []
        weights = after.sizes.weights(before.point, self.structure.model.size)
        for left in range(parts, 1, -1):
            if len(known) == parts - left + 1 > 1:  # they are even, so the last two lead on
                found = self._settled(known[-2], known[-1], 2.0, weights, misses)
            else:
                found = self._settled(known[-1], after, 1 / left, weights, [])
            known += filter(None, [found])
        return known[1:]

    def _settled(
        self, before: Increment, after: Increment, share: float, weights: Array, misses: list[Array]
    ) -> Increment | None:
        """From Hermite's cubic through the two, and the trend of the last cubics' `misses`. That is
        so near that one correction will mostly do."""
        structure, chord = self.structure, before.point.change_to(after.point)
        normal, change = chord * weights**2, share * chord
        square = normal.dot(chord)
        for end, lean in ((before, 1 - share), (after, -share)):
            along = normal.dot(end.direction)
            if abs(along) > 0.5 * math.sqrt(square) * length(end.direction, weights):
                change += lean * share * (1 - share) * (square / along * end.direction - chord)
        trend = np.dot(_ONWARD[len(misses[-3:])], misses[-3:])
        guess = structure.moved(before.point, change + trend)
        found = converge(structure, guess, weights, chord, _SHOWN_ERROR, after.foundation_stiffness)
        if found is None:
            return None
        misses.append(before.point.change_to(found.point) - change)
        rows = found.tangent.states if len(guess.mesh) <= _MOST_KEPT else None
        return replace(after, point=found.point, direction=found.slope, rows=rows)

    @cached_property
    def states(self) -> list[CosseratDeformation]:  # type: ignore[override]
        return [CosseratDeformation(self.structure, step.point, self.places) for step in self.shown]

    @cached_property
    def survey(self) -> Survey:  # type: ignore[override]
        model, count = self.structure.model, len(self.shown)
        stresses: list[float | None] = []
        contact, past, kept = None, count, []
        for index, state in enumerate(self.states):
            kept.append(fields := state.rough_fields(self.shown[index].rows))
            stresses.append(
                highest_stress(fields) if all(x.section.has_stress for x in model.rods) else None
            )
            if not index:
                at_rest, shrink = overlap_at_rest(model, [x.deformed() for x in fields])
            elif (
                contact
                or index + 1 == count
                or len(kept) > _MOST_AT_ONCE
                or self._turn(index + 1 - len(kept), index + 1) > SHOWN_ROTATION
            ):
                if not contact and (
                    touch := self._first_touch(index + 1 - len(kept), kept, shrink, at_rest)
                ):
                    contact, past = touch
                kept = kept[-1:]
        return Survey(stresses, contact, past, at_rest)

    def _turn(self, first: int, last: int) -> float:
        a, b = self.shown[first].point, self.shown[last].point
        if a.mesh is not b.mesh:
            return math.inf
        pairs = ((a.starts, b.starts), (a.bodies, b.bodies))
        cosine = min(np.abs((x * y)[:, ROTATION:FORCE].sum(axis=1)).min() for x, y in pairs)
        return 2 * math.acos(min(cosine, 1.0))

    def _first_touch(
        self, first: int, states: list[list[Field]], shrink: float, at_rest: Contact | None
    ) -> tuple[Contact, int] | None:
        """Among the fields of these `states`, from that one on; and the first state past it. Only
        if the straight way from the first to the last has a contact is each step looked at."""
        before = [field.deformed() for field in states[0]]
        for moved, old, new in zip(before, states[0], states[-1], strict=True):
            moved.stations[:, f.DISPLACEMENT : f.ROTATION] = new.vectors(
                f.DISPLACEMENT
            ) - old.vectors(f.DISPLACEMENT)
        starts = not (first or self.steps[0].point.starts[:, :3].any())
        contact = (first_pressing if starts else first_contact)(
            self.structure.model, before, shrink
        )
        if contact and states[2:]:
            touches = (
                self._first_touch(first + i, states[i : i + 2], shrink, at_rest)
                for i in range(len(states) - 1)
            )
            return next(filter(None, touches), None)
        if not (contact and (contact.factor or at_rest is None)):
            return None
        low, high = (step.point.factor for step in self.shown[first : first + 2])
        return contact._replace(factor=low + contact.factor * (high - low)), first + 1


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
