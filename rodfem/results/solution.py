"""What an analysis found, as the named quantities of the case format."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cached_property, reduce

import numpy as np

from rodfem import units
from rodfem.analysis.analyses import analysed
from rodfem.analysis.linear.deformation import LinearDeformation, small_deflection
from rodfem.analysis.linear.network import Network
from rodfem.analysis.state import States
from rodfem.case.case import Spec
from rodfem.case.places import Place, find_place
from rodfem.case.quantity import EXACT, Quantity
from rodfem.case.quantity_names import (
    EXTREMES,
    FREQUENCY,
    OF_A_COIL,
    VERDICT,
    WHOLE_CASE,
    Named,
    evaluated,
    no_quantity,
    split_quantity,
)
from rodfem.case.schema import GLOBAL, MOTIONS, REACTIONS, STILL, Constraint
from rodfem.cautions import Caution, caution
from rodfem.errors import CaseError, NeverBucklesError, QuantityError, shorten
from rodfem.findings import Sheet
from rodfem.kernels.flexibility import VOLUME
from rodfem.kernels.jit import Array
from rodfem.kernels.vectors import norm
from rodfem.model.loads import Drive, drives, only_drive
from rodfem.model.model import build_model
from rodfem.model.rods import Rod
from rodfem.results import cautions
from rodfem.results.fatigue import Fatigue, fatigue
from rodfem.results.of_parts import OF_THE_PARTS
from rodfem.results.stability import about_the_analysis, in_step
from rodfem.results.stress import Margin, Peak, extreme, find_peak, margins
from rodfem.results.tables import table_of
from rodfem.results.travel import follower_travel
from rodfem.units import Kind
from rodfem.varied import larger, plain, smaller, unstack

_MOST_INPUT_WARNINGS = 12
COMPONENT_KINDS = ((units.LENGTH, units.ANGLE), (units.FORCE, units.MOMENT))

Measure = tuple[float, Kind]  # in inside units


def solved(spec: Spec) -> "Solution":
    return solution_of(spec, analysed(build_model(spec)))


def solution_of(spec: Spec, states: States) -> "Solution":
    if states.history:
        from rodfem.results.history import TimedSolution

        return TimedSolution(spec, states)
    return Solution(spec, states)


class Solution:
    """In a batch its numbers are Varied, as far as the analysis has them so."""

    def __init__(self, spec: Spec, states: States) -> None:
        self.spec = spec
        self.states = states
        self.state = states.last
        self.model = states.last.model
        self.frequencies = states.vibration.frequencies if states.vibration else []
        self.buckling_factors = (
            [x.factor for x in states.buckling.criticals] if states.buckling else []
        )
        self._supports_at: dict[int, list[tuple[int, Constraint]]] = {}
        for number, support in enumerate(self.model.supports):
            self._supports_at.setdefault(self.model.node_of[support.at], []).append(
                (number, support)
            )
        self._peaks: list[tuple[Rod, float]] | None = None

    @cached_property
    def steps(self) -> dict[str, "Solution"]:
        """The static state at the end of each named step."""
        named = (state for state in self.states.steps if state.loading.step)
        return {state.loading.step: Solution(self.spec, States([state])) for state in named}

    def quantity(self, text: str, verdict: Callable[[str], Measure] | None = None) -> Quantity:
        """Of a quantity's name, or of arithmetic on quantities and parameters."""

        def term(named: Named) -> Quantity:
            if verdict and not named.step and named.component.startswith(VERDICT):
                return _exact(verdict(named.component.removeprefix(VERDICT)))
            return self._term(named, text)

        return evaluated(self.spec.names, text, term, self.state.loading.step)

    def measure(self, text: str) -> Measure:
        _, point, component = split_quantity(text)
        if point in self.model.places or component in WHOLE_CASE:
            return self._measure(point, component, text)
        quantity = self.quantity(text)
        return quantity.value, quantity.kind

    def _term(self, named: Named, text: str) -> Quantity:
        solution, scope = self, self.spec.scope
        if named.step and not named.is_quantity and named.component in scope.values:
            return scope.with_units([named.component], named.step)[named.component]
        if named.step and (FREQUENCY.fullmatch(named.component) or "buckling" in named.component):
            solution = self._ending_with(named.step)
        elif named.step in self.steps:
            solution = self.steps[named.step]
        elif named.step:
            raise QuantityError(f"step '{named.step}' was not reached.")
        return _exact(solution._measure(named.point, named.component, text))

    def _ending_with(self, step: str) -> "Solution":
        count = [loading.step for loading in self.model.steps].index(step) + 1
        if count == len(self.model.steps) or self.model.analysis.type not in ("modal", "buckling"):
            return self
        model = replace(self.model, steps=self.model.steps[:count])
        return Solution(self.spec, analysed(model))

    def _measure(self, point: str, component: str, text: str) -> Measure:
        if point:
            half, index = divmod((MOTIONS + REACTIONS).index(component), len(MOTIONS))
            values = self._reaction_at(point) if half else self.motion_at(point)
            return values[index], COMPONENT_KINDS[half][index // 3]
        if match := FREQUENCY.fullmatch(component):
            if int(match[1]) > len(self.frequencies):
                raise QuantityError(
                    f'{component} needs type = "modal" and modes = {match[1]} in [analysis].'
                )
            return self.frequencies[int(match[1]) - 1], units.FREQUENCY
        if match := OF_A_COIL.fullmatch(component):
            return self._of_a_coil(*match.groups())
        if component not in WHOLE_CASE:
            has_spring = any(part.body.spring for part in self.model.parts.values())
            raise no_quantity(text, list(self.model.places), list(self.steps), has_spring)
        if component in EXTREMES:
            self._max_von_mises()
            return extreme(self.state.fields, component), units.STRESS
        if component in OF_THE_PARTS:
            return OF_THE_PARTS[component](self.model)
        measure: Measure = getattr(self, f"_{component}")()
        return measure

    def _of_a_coil(self, part: str, figure: str) -> Measure:
        if not self.model.analysis.contact:
            raise QuantityError(f"{part}.{figure} needs contact = true in [analysis].")
        from rodfem.results.contact import coil_figure

        return coil_figure(self.state, part, figure)

    def optional(self, name: str) -> float | None:
        try:
            return self.measure(name)[0]
        except QuantityError:
            return None

    def _place(self, name: str) -> Place:
        try:
            return find_place(name, self.spec.parts, self.spec.points, self.spec.scope)
        except CaseError as error:
            raise QuantityError(error.message) from None

    def motion_at(self, name: str) -> list[float]:
        model = self.model
        if name not in model.node_of:
            place = self._place(name)
            twin = next((other for other, known in model.places.items() if known == place), None)
            if twin is None:  # a point that the case did not name needs a cut there
                cut = solved(self.spec.with_points([name]))
                return cut.steps.get(
                    "" if self.states.response else self.state.loading.step, cut
                ).motion_at(name)
            name = twin
        motion = self.state.motion(model.node_of[name])
        for number, support in self._supports_at.get(model.node_of[name], ()):
            move = self.state.loading.moves.get(number, STILL)
            for i in support.held if support.axes is GLOBAL else ():
                if abs(motion[i] - move[i]) <= 1e-9 * (abs(move[i]) + sum(map(abs, motion)) + 1e-9):
                    motion[i] = move[i]  # exactly, not to rounding error
        return motion

    @cached_property
    def reactions(self) -> dict[str, list[float]]:
        shares: dict[str, list[list[float]]] = {}
        for support, reaction in zip(self.model.supports, self.state.reactions, strict=False):
            shares.setdefault(support.at, []).append(reaction)
        return {at: _total(rows) for at, rows in shares.items()}

    @property
    def joint_forces(self) -> list[tuple[Constraint, list[float]]]:
        """What each joint's first point does to its second."""
        pairs = zip(self.model.constraints, self.state.reactions, strict=True)
        return [(joint, wrench) for joint, wrench in pairs if joint.key.startswith("joints")]

    def _reaction_at(self, name: str) -> list[float]:
        place = self._place(name)
        here = [value for at, value in self.reactions.items() if self.model.places[at] == place]
        if not here:
            supported = ", ".join(list(self.reactions)[:8]) or "none"
            raise QuantityError(f"'{name}' has no support, so no reaction. Supported: {supported}.")
        return _total(here)

    @cached_property
    def drive(self) -> Drive | None:
        return only_drive(self.model, self.state.loading)

    def load_and_travel(self) -> tuple[float, float]:
        """Both along the one force, moment or move."""
        drive, model = self.drive, self.model
        if drive is None:
            raise QuantityError(
                "stiffness exists only where one force, one moment or one move drives the case, "
                "with no gravity, spread load or heat."
            )
        if self.state.factor < 1:
            raise QuantityError("there is no stiffness, since it does not reach the full load.")
        size = plain(norm(drive.vector))
        if not drive.is_move:
            return size, self.travel_of(drive)
        here = (model.body_at(drive.at), model.position_of(drive.at))
        acting = self.reactions.items()
        total = _total(
            [x for at, x in acting if (model.body_at(at), model.position_of(at)) == here]
        )
        return _along(drive, total), size

    def travel_of(self, drive: Drive) -> float:
        """The motion on which it does work."""
        travel = follower_travel(drive, self.state)
        return _along(drive, self.motion_at(drive.at)) if travel is None else travel

    @property
    def _network(self) -> Network:
        state = self.state
        return (
            state.network
            if isinstance(state, LinearDeformation)
            else Network(self.model, state.loading)
        )

    def _stiffness(self) -> Measure:
        if self.states.response and self.steps:
            return self.steps[self.model.loading.step].measure("stiffness")
        if self.states.response and self.states.response.response.shift:
            raise QuantityError("a free body has no static stiffness.")
        if self.states.response:
            return Solution(self.spec, small_deflection(self.model)).measure("stiffness")
        (load, travel), drive, least = self.load_and_travel(), self.drive, 0.0
        assert drive is not None
        if self.model.analysis.theory == "kirchhoff":
            network = self._network
            noise = 1e-14 if isinstance(self.state, LinearDeformation) else 1e-9
            compliance = network.flexibilities[..., drive.half, drive.half].max(axis=(1, 2, 3))
            least = noise * unstack(compliance) * load * network.taut.max()
        if not drive.is_move and abs(travel) <= least:
            raise QuantityError(
                f"the stiffness is infinite: {drive.at} cannot move along its load."
            )
        return load / travel, units.TURN_RATE if drive.is_rotary else units.RATE

    def _peak_stresses(self) -> list[tuple[Rod, float]]:
        # Python 3.11's cached_property would make a sweep's threads wait for each other.
        self._peaks = self._peaks or self.state.peak_stresses()
        return self._peaks

    @cached_property
    def peak(self) -> Peak | None:
        return find_peak(self.state.fields)

    def _max_von_mises(self) -> Measure:
        if not all(rod.section.has_stress for rod in self.model.rods):
            raise QuantityError(
                "no stress is known: a general section needs width, height and torsion_modulus."
            )
        return reduce(larger, (peak for _, peak in self._peak_stresses())), units.STRESS

    @property
    def margins(self) -> list[Margin]:
        peaks = self._peak_stresses()
        if self.states.response and self.steps:  # at worst, the amplitude adds to the mean
            means = self.steps[self.model.loading.step]._peak_stresses()
            peaks = [
                (rod, peak + mean) for (rod, peak), (_, mean) in zip(peaks, means, strict=True)
            ]
        return margins(peaks)

    def _safety_factor(self) -> Measure:
        least = reduce(smaller, (margin.factor for margin in self.margins), math.inf)
        if least == math.inf:
            raise QuantityError("a safety factor needs a stress, and a strength in [material].")
        return least, units.NUMBER

    def _mass(self) -> Measure:
        for part in (x for x in self.model.parts.values() if x.material.density is None):
            raise QuantityError(f"mass needs a density in the material of '{part.name}'.")
        volumes = self._network.totals[..., VOLUME]
        mass = sum(
            rod.record["density"] * volumes[:, rod.pieces].sum(axis=1) for rod in self.model.rods
        )
        added = sum(point.mass for point in self.model.masses)
        return unstack(np.asarray(mass)) + added, units.MASS

    def _linearised_buckling_factor(self) -> Measure:
        found = self.states.buckling
        return self._first_factor([x.factor for x in found.linearised] if found else [])

    def _buckling_factor(self) -> Measure:
        return self._first_factor(self.buckling_factors)

    def _first_factor(self, factors: Sequence[float]) -> Measure:
        if not self.states.buckling:
            raise QuantityError('buckling_factor needs type = "buckling" in [analysis].')
        if not factors:
            raise NeverBucklesError("it does not buckle.")
        return factors[0], units.NUMBER

    def fatigue(self) -> Fatigue:
        if self.states.response:
            raise QuantityError("fatigue_factor is taken between static steps. Add two [[steps]].")
        self.model.require_one_design()
        return fatigue(self.states.steps, self.spec.service, on_the_way=True)

    def _fatigue_factor(self) -> Measure:
        return self.fatigue().factor, units.NUMBER

    def _peak_time(self) -> Measure:
        raise QuantityError('this quantity needs type = "transient" in [analysis].')

    _stress_range = _peak_time

    def _about_the_motion(self) -> list[Caution]:
        return []

    @cached_property
    def loaded_point(self) -> str | None:
        """The first point that is loaded or moved."""
        return next((drive.at for drive in drives(self.model, self.state.loading)), None)

    @cached_property
    def stiffness_matrix(self) -> Array | None:
        return self.state.stiffness_matrix(self.loaded_point) if self.loaded_point else None

    @cached_property
    def table(self) -> Sheet | None:
        return table_of(self.states, self.spec.case.watched)

    @cached_property
    def contact_sheets(self) -> list[Sheet]:
        if not self.model.analysis.contact:
            return []
        from rodfem.results.contact import sheets_of

        last = self.steps.get(self.state.loading.step) if len(self.states.steps) > 1 else None
        return last.contact_sheets if last and last.state is self.state else sheets_of(self.state)

    @cached_property
    def warnings(self) -> list[Caution]:
        return [
            *list(dict.fromkeys(self.spec.scope.warnings))[:_MOST_INPUT_WARNINGS],
            *(caution("unused_parameter", shorten(name)) for name in self.spec.unused_overrides),
            *cautions.about_the_model(self.state),
            *about_the_analysis(self.states, self.optional("safety_factor")),
            *self._about_the_motion(),
            *self._about_strength(),
            *cautions.about_error(self.states.error, self.model.analysis),
        ]

    @property
    def passing(self) -> list["Solution"]:
        """The states within steps at which the stress peaks."""
        return [Solution(self.spec, States([state])) for state in self.states.passing_peaks()]

    def _about_strength(self) -> list[Caution]:
        """Of the state with the least margin."""
        shown = (
            [*self.steps.values(), self]
            if self.states.response or self.states.history or not self.steps
            else [*self.steps.values()]
        )
        worst = min(shown + self.passing, key=lambda x: x.optional("safety_factor") or math.inf)
        return in_step(worst.state, cautions.about_strength(worst.margins))


def _exact(measure: Measure) -> Quantity:
    return Quantity(measure[0], measure[1].dimension if measure[1].unit else None, EXACT)


def _along(drive: Drive, six: list[float]) -> float:
    products = (a * b for a, b in zip(drive.vector, six[drive.half], strict=True))
    return sum(products) / plain(norm(drive.vector))


def _total(rows: list[list[float]]) -> list[float]:
    return [sum(column) for column in zip(*rows, strict=True)]
