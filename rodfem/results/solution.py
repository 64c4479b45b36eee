"""What an analysis found, as the named quantities of the case format."""

import math
import re
from collections.abc import Sequence
from functools import cached_property, reduce

import numpy as np

from rodfem import units
from rodfem.analysis.analyses import ANALYSIS_OF
from rodfem.analysis.linear.deformation import LinearDeformation, small_deflection
from rodfem.analysis.linear.network import Network
from rodfem.analysis.state import States
from rodfem.case.case import Spec
from rodfem.case.places import Place, find_place
from rodfem.case.quantity import EXACT, Quantity
from rodfem.case.reader import split_quantity
from rodfem.case.schema import MOTIONS, REACTIONS
from rodfem.cautions import Caution, caution
from rodfem.errors import CaseError, QuantityError, shorten, suggest
from rodfem.findings import Sheet
from rodfem.geometry.segments import ZERO
from rodfem.kernels.flexibility import VOLUME
from rodfem.kernels.jit import Array
from rodfem.kernels.vectors import norm
from rodfem.model.loads import Drive, drives, only_drive
from rodfem.model.model import build_model
from rodfem.model.rods import Rod
from rodfem.results import cautions
from rodfem.results.stability import about_the_analysis
from rodfem.results.stress import EXTREMES, Margin, Peak, extreme, find_peak, margins
from rodfem.results.tables import table_of
from rodfem.units import Kind
from rodfem.varied import larger, plain, smaller, unstack

WHOLE_CASE = (
    *("stiffness", "max_von_mises", "safety_factor", "mass", "length"),
    *("buckling_factor", "linearised_buckling_factor", *EXTREMES),
)
_FREQUENCY = re.compile(r"f([1-9][0-9]{0,5})")
_MOST_INPUT_WARNINGS = 12

Measure = tuple[float, Kind]  # in inside units


def is_quantity(name: str) -> bool:
    point, component = split_quantity(name)
    return bool(point) or component in WHOLE_CASE or bool(_FREQUENCY.fullmatch(component))


def solved(spec: Spec) -> "Solution":
    return Solution(spec, ANALYSIS_OF[spec.analysis.type](build_model(spec)))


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
        self._peaks: list[tuple[Rod, float]] | None = None

    def quantity(self, text: str) -> Quantity:
        """Of a quantity's name, or of arithmetic over the parameters."""
        if is_quantity(text) or re.fullmatch(r"[^\W\d][\w.@]*", text):
            value, kind = self.measure(text)
            return Quantity(value, kind.dimension if kind.unit else None, EXACT)
        return self.spec.scope.quantity(text)

    def measure(self, name: str) -> Measure:
        point, component = split_quantity(name)
        if component in MOTIONS and point:
            index = MOTIONS.index(component)
            return self.motion_at(point)[index], units.LENGTH if index < 3 else units.ANGLE
        if component in REACTIONS and point:
            index = REACTIONS.index(component)
            return self._reaction_at(point)[index], units.FORCE if index < 3 else units.MOMENT
        if match := _FREQUENCY.fullmatch(component):
            if int(match[1]) > len(self.frequencies):
                raise QuantityError(
                    f'{name} needs type = "modal" and modes = {match[1]} in [analysis].'
                )
            return self.frequencies[int(match[1]) - 1], units.FREQUENCY
        if component not in WHOLE_CASE:
            known = [
                f"{at}.{c}" for at in list(self.model.places)[:50] for c in MOTIONS + REACTIONS
            ]
            cure = suggest(name, [*WHOLE_CASE, *known])
            raise QuantityError(f"there is no quantity '{shorten(name)}'. {cure}")
        if component in EXTREMES:
            self._max_von_mises()
            return extreme(self.state.fields, component), units.STRESS
        measure: Measure = getattr(self, f"_{component}")()
        return measure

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
                return solved(self.spec.with_points([name])).motion_at(name)
            name = twin
        motion = self.state.motion(model.node_of[name])
        for index, value in self._imposed.get(model.node_of[name], {}).items():
            if abs(motion[index] - value) <= 1e-9 * (abs(value) + sum(map(abs, motion)) + 1e-9):
                motion[index] = value  # exactly, not to rounding error
        return motion

    @cached_property
    def _imposed(self) -> dict[int, dict[int, float]]:
        imposed: dict[int, dict[int, float]] = {}
        for number, support in enumerate(self.model.supports):
            move = self.state.loading.moves.get(number, ZERO + ZERO)
            imposed.setdefault(self.model.node_of[support.at], {}).update(
                {i: move[i] for i in support.held}
            )
        return imposed

    @cached_property
    def reactions(self) -> dict[str, list[float]]:
        shares: dict[str, list[list[float]]] = {}
        for support, reaction in zip(self.model.supports, self.state.reactions, strict=False):
            shares.setdefault(support.at, []).append(reaction)
        return {at: _total(rows) for at, rows in shares.items()}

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
                "with no gravity or spread load."
            )
        size = plain(norm(drive.vector))
        if drive.is_move:
            here = (model.body_at(drive.at), model.position_of(drive.at))
            answer = _total(
                [
                    x
                    for at, x in self.reactions.items()
                    if (model.body_at(at), model.position_of(at)) == here
                ]
            )
        else:
            answer = self.motion_at(drive.at)
        along = sum(a * b for a, b in zip(drive.vector, answer[drive.half], strict=True)) / size
        return (along, size) if drive.is_move else (size, along)

    @property
    def _network(self) -> Network:
        state = self.state
        return (
            state.network
            if isinstance(state, LinearDeformation)
            else Network(self.model, state.loading)
        )

    def _stiffness(self) -> Measure:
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
        return margins(self._peak_stresses())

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
        return unstack(np.asarray(mass)) + sum(
            point.mass for point in self.model.masses
        ), units.MASS

    def _linearised_buckling_factor(self) -> Measure:
        found = self.states.buckling
        return self._first_factor([x.factor for x in found.linearised] if found else [])

    def _buckling_factor(self) -> Measure:
        return self._first_factor(self.buckling_factors)

    def _first_factor(self, factors: Sequence[float]) -> Measure:
        if not self.states.buckling:
            raise QuantityError('buckling_factor needs type = "buckling" in [analysis].')
        if not factors:
            raise QuantityError("it does not buckle.")
        return factors[0], units.NUMBER

    def _length(self) -> Measure:
        return self.model.length, units.LENGTH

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
    def warnings(self) -> list[Caution]:
        return [
            *list(dict.fromkeys(self.spec.scope.warnings))[:_MOST_INPUT_WARNINGS],
            *(caution("unused_parameter", shorten(name)) for name in self.spec.unused_overrides),
            *cautions.about_the_model(self.state),
            *about_the_analysis(self.states, self.optional("safety_factor")),
            *cautions.about_strength(self.margins),
            *cautions.about_error(self.states.error, self.model.analysis.tolerance),
        ]


def _total(rows: list[list[float]]) -> list[float]:
    return [sum(column) for column in zip(*rows, strict=True)]
