"""Following the load with contact, through stable states. Where there are none near, it jumps as
the real part would."""

import math
from typing import NamedTuple

import numpy as np

from rodfem import progress
from rodfem.analysis.contact.complementarity import Scales
from rodfem.analysis.contact.newton import ON_THE_WAY, Found, Rates, converge, motion_size
from rodfem.analysis.contact.refining import UNMOVED, final_accuracy, refined, strained_parts
from rodfem.analysis.contact.tangent import State
from rodfem.analysis.cosserat.bodies import Bodies
from rodfem.analysis.state import BIFURCATION, LIMIT
from rodfem.errors import NoSolutionError
from rodfem.kernels import junctions as j
from rodfem.kernels.contact.equilibrium import deepest, largest, largest_change

MOST_ROTATION = 0.15  # radians in one increment
_FINEST = 1 / 64  # of the usual stride
_MOST_INCREMENTS = 2000
_MOST_SLIDE, _WITH_COILS = 0.25, 1.0  # in one increment, as `near_pairs` measures it
_IN_PLAY = 10.0  # a fall by so many times all the strain energy is the rate of a loose part
_CREST = 0.02  # the share of the strain energy by which its peak may be missed
CRUSHED = 0.15  # an overlap, over the thickness


class Increment(NamedTuple):
    state: State
    rates: Rates | None  # none at rest, where it is not known which contacts will close
    overlap: float  # the deepest, over the thickness
    event: str = ""  # what happened since the one before


class Onset(NamedTuple):
    """Two parts, or a part and an obstacle, begin to press on each other."""

    owners: tuple[str, str]
    places: tuple[str, str]
    step: str
    factor: float


class StuckError(NoSolutionError):
    pass


def increment_of(found: Found, event: str = "", rates: Rates | None = None) -> Increment:
    state = found.state
    overlap = deepest(state.contacts, state.forces, state.mesh.thicknesses)
    return Increment(state, rates or found.rates, overlap, event)


def _distance(a: State, b: State) -> float:
    shift, turn = largest_change(a.nodes, b.nodes), largest_change(a.spins, b.spins)
    return max(shift, 0.1 * a.mesh.model.size * turn)


class Tracer:
    def __init__(
        self, step: Bodies, state: State, scales: Scales, stride: float, last: Found | None
    ) -> None:
        """`last` is that state as the step before found it, if that is at hand."""
        self.step, self.stride, self._usual = step, stride, stride
        self.increments: list[Increment] = []
        self.onsets: list[Onset] = []
        self._seeks_crests = True
        self._pace = math.inf  # the mean rate of motion in the last increment
        self._travel = float(np.abs(step.holds[:, j.MOVE_RATE :]).max(initial=1e-100))
        self._pressing = set(map(tuple, state.mesh.owner_pairs(state.contacts).tolist()))
        found = last.starting(step) if last else None
        found = found or converge(step, state._replace(factor=0.0), scales, ON_THE_WAY, True)
        if found is None:
            raise StuckError("no convergence: the wire does not settle before any load.")
        self.found = found
        if found.scales.motion < UNMOVED * step.model.size:
            self.increments.append(Increment(state._replace(factor=0.0), None, 0.0))
        else:
            self._accept(found, "")

    def advance(self, end: float) -> Increment:
        """By one increment towards that load factor."""
        last, state = self.found, self.found.state
        if (parts := strained_parts(last)) is not None:
            state = refined(self.step, state, parts)
        finest = min(_FINEST * self._usual, 0.5 * state.mesh.thickness / self._travel)
        rotation = largest(last.rates.motion, 3)
        if self.increments[-1].rates:
            self.stride = max(min(self.stride, MOST_ROTATION / (rotation + 1e-300)), finest)
        while len(self.increments) < _MOST_INCREMENTS:
            count = math.ceil((end - state.factor) / self.stride - 0.25)
            guess = state._replace(
                factor=state.factor + (end - state.factor) / count if count > 1 else end
            )
            accuracy = final_accuracy(self.step) if guess.factor == 1 else ON_THE_WAY
            found = converge(self.step, guess, last.scales, accuracy, like=last)
            tried = min(self.stride, guess.factor - state.factor)
            skips = found and self._seeks_crests and tried > finest and self._skips(state, found)
            if found and not skips and not self._has_jumped(state, found):
                self._pace = _distance(state, found.state) / (guess.factor - state.factor)
                self.stride = min(self.stride * (1.5 if found.iterations < 6 else 1), self._usual)
                return self._accept(found, "")
            if tried > finest:
                self.stride = tried / 2
                continue
            found = found or converge(self.step, guess, last.scales, accuracy, True)
            if found is None and accuracy < ON_THE_WAY:  # contacts may chatter; refining will tell
                rough = converge(self.step, guess, last.scales, 10 * accuracy, True)
                found = rough if rough and rough.scales.motion < 1.1 * last.scales.motion else None
            if found is None:
                break
            # The least load can take up play, which is no snap.
            is_snap = bool(self.increments[-1].rates) and self._has_jumped(state, found)
            self.stride, self._pace = 4 * self.stride, math.inf
            return self._accept(found, LIMIT if is_snap else BIFURCATION * found.was_unstable)
        raise StuckError("")

    def retreat(self, before: Found) -> None:
        """Take back the last increment, which started from there."""
        self.found, self.increments = before, self.increments[:-1]

    def rescale(self, stride: float) -> None:
        """For a search, which has no use for the crests on its way."""
        self.stride, self._usual, self._seeks_crests = stride, stride, False

    def _has_jumped(self, before: State, found: Found) -> bool:
        """Whether it moved much further than the rates at either end would take it. On the brink
        of a snap they have no bound, so the mean rate on the way there may stand for them."""
        reach = self.step.model.size
        start, end = (motion_size(x.rates.motion, reach) for x in (self.found, found))
        beyond = _distance(before, found.state) - 0.1 * found.scales.motion
        return beyond > 3 * max(min(start, self._pace), end) * (found.state.factor - before.factor)

    def _skips(self, before: State, found: Found) -> bool:
        """Whether it may have passed a crest, as of a detent: the strain energy has begun to fall,
        or wire has slid too far to have felt all of what it bears on."""
        state, mesh = found.state, found.state.mesh
        start, end = (x.power * (state.factor - before.factor) for x in (self.found, found))
        energy = found.scales.energy
        is_crest = start > -UNMOVED * energy and _CREST * energy < -end < _IN_PLAY * energy
        if is_crest and energy * mesh.cuts.compliances.sum() > UNMOVED:
            return True
        most = _WITH_COILS if mesh.coils else _MOST_SLIDE  # a coil is even, and spins freely
        if largest_change(before.nodes, state.nodes) < 0.25 * most * mesh.thickness:
            return False
        back = np.hstack([before.nodes[:, :3] - state.nodes[:, :3], before.spins - state.spins])
        return found.equations.tangent.near(back)[2] > most

    def _accept(self, found: Found, event: str) -> Increment:
        increment = increment_of(found, event)
        if increment.overlap > CRUSHED:
            raise StuckError("" if event else "solid")
        self._note_onsets(found)
        self.found = found
        self.increments.append(increment)
        progress.report(f"at {100 * found.state.factor:.4g} % of the load")
        return increment

    def _note_onsets(self, found: Found) -> None:
        """Each is timed by the rate at which its gap was closing, or else its force is growing."""
        state, last = found.state, self.found
        if len(self._pressing) == state.mesh.owner_pair_count:
            return
        pairs = state.mesh.owner_pairs(state.contacts)
        is_real = state.forces > 1e-9 * found.scales.force
        for pair in sorted(set(map(tuple, pairs[is_real].tolist())) - self._pressing):
            self._pressing.add(pair)
            mine, tangent = (pairs == pair).all(axis=1), last.equations.tangent
            first = state.contacts[mine][state.forces[mine].argmax()]
            rising = (state.mesh.owner_pairs(found.rates.state.contacts) == pair).all(axis=1)
            places, growth = state.mesh.places_of(first), found.rates.forces[rising].sum()
            factor = state.factor - (state.forces[mine].sum() / growth if growth > 0 else 0.0)
            near = (tangent.mesh.owner_pairs(tangent.contacts) == pair).all(axis=1)
            is_at_rest = not (self.increments and self.increments[-1].rates)
            if is_at_rest and (last.step.gaps[near] < UNMOVED * self.step.model.size).any():
                factor = last.state.factor
            near &= last.rates.openings < 0
            if near.any() and not is_at_rest:
                waits = last.step.gaps[near] / -last.rates.openings[near]
                if last.state.factor + waits.min() < state.factor:
                    factor = last.state.factor + waits.min()
                    places = tangent.mesh.places_of(tangent.contacts[near][waits.argmin()])
            factor = min(max(factor, last.state.factor), state.factor)
            owners = state.mesh.names[pair[0]], state.mesh.names[pair[1]]
            self.onsets.append(Onset(owners, places, self.step.loading.step, float(factor)))
