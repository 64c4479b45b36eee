"""What an analysis found, as the named quantities of the case format."""

import math
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from importlib import import_module
from typing import NamedTuple

import numpy as np

from rodfem import units
from rodfem.analysis import cautions
from rodfem.analysis.fields import EXTREMES, Field, extreme
from rodfem.analysis.linear import LinearDeformation, Network
from rodfem.analysis.state import Deformation
from rodfem.case.places import find_place
from rodfem.case.reader import split_quantity
from rodfem.case.spec import MOTIONS, REACTIONS, Spec
from rodfem.case.usage import about_overrides
from rodfem.cautions import Caution
from rodfem.errors import CaseError, NoSolutionError, QuantityError, shorten, suggest
from rodfem.findings import Chart, Sheet
from rodfem.kernels.flexibility import VOLUME
from rodfem.kernels.jit import Array
from rodfem.model.loads import Drive, drives, only_drive
from rodfem.model.model import build_model
from rodfem.units import Kind

WHOLE_CASE = (
    "stiffness",
    "max_von_mises",
    "safety_factor",
    "mass",
    "length",
    "buckling_factor",
    "linearised_buckling_factor",
    *EXTREMES,
)
_FREQUENCY = re.compile(r"f([1-9][0-9]{0,5})")

Measure = tuple[float, Kind]  # in inside units


def is_quantity(name: str) -> bool:
    point, component = split_quantity(name)
    return bool(point) or component in WHOLE_CASE or bool(_FREQUENCY.fullmatch(component))


def analyse(spec: Spec) -> "Solution":
    kind = spec.analysis.type
    if kind == "linear":
        return Solution(spec)
    # Loaded only now, so that a linear run starts no slower for them.
    module = import_module(
        f"rodfem.analysis.{'dynamics' if kind in ('modal', 'harmonic') else 'cosserat'}.{kind}"
    )
    solution: Solution = getattr(module, f"{kind.capitalize()}Solution")(spec)
    return solution


class UnfinishedError(NoSolutionError):
    """It keeps the way as far as the analysis came."""

    def __init__(self, message: str, solution: "Solution") -> None:
        super().__init__(message)
        self.solution = solution


class Frame(NamedTuple):
    """A load step, an instant, or a mode whose size means nothing."""

    label: str
    fields: list[Field]
    is_mode: bool = False


class Solution:
    """A linear one. The other analyses build on it."""

    finished = True
    frequencies: Sequence[float] = ()
    buckling_factors: Sequence[float] = ()
    linearised_factors: Sequence[float] = ()

    def __init__(self, spec: Spec) -> None:
        self.spec, self.model = spec, build_model(spec)
        self.state = self._solve()

    def _solve(self) -> Deformation:
        return LinearDeformation(self.model)

    @property
    def error(self) -> float:
        return self.state.error

    @property
    def sheets(self) -> list[Sheet]:
        return []

    @property
    def extras(self) -> dict[str, object]:
        """More for the JSON."""
        return {}

    @property
    def notes(self) -> list[str]:
        return []

    @property
    def charts(self) -> list[Chart]:
        return []

    @property
    def caption(self) -> str:
        """What a picture of its state must say first."""
        return ""

    def frames(self) -> Iterator[Frame]:
        yield from ()

    @cached_property
    def _network(self) -> Network:
        return (
            self.state.network if isinstance(self.state, LinearDeformation) else Network(self.model)
        )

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
            known = [f"{at}.{c}" for at in list(self.spec.places)[:50] for c in MOTIONS + REACTIONS]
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

    def motion_at(self, name: str) -> list[float]:
        spec, model = self.spec, self.model
        if name not in model.node_of:
            try:
                place = find_place(name, spec.parts, spec.points, spec.scope)
            except CaseError as error:
                raise QuantityError(error.message) from None
            twin = next((other for other, known in spec.places.items() if known == place), None)
            if twin is None:  # a point that the case did not name needs a cut there
                return analyse(replace(spec, places={**spec.places, name: place})).motion_at(name)
            name = twin
        motion = self.state.motion(model.node_of[name])
        for index, value in self._imposed.get(model.node_of[name], {}).items():
            if abs(motion[index] - value) <= 1e-9 * (abs(value) + max(map(abs, motion)) + 1e-9):
                motion[index] = value  # exactly, not to rounding error
        return motion

    @cached_property
    def _imposed(self) -> dict[int, dict[int, float]]:
        imposed: dict[int, dict[int, float]] = {}
        for support in self.spec.supports:
            imposed.setdefault(self.model.node_of[support.at], {}).update(support.held)
        return imposed

    @cached_property
    def reactions(self) -> dict[str, Array]:
        totals: dict[str, Array] = {}
        for support, reaction in zip(self.spec.supports, self.state.reactions, strict=True):
            totals[support.at] = totals.get(support.at, 0.0) + reaction
        return totals

    def _reaction_at(self, name: str) -> list[float]:
        spec = self.spec
        try:
            place = find_place(name, spec.parts, spec.points, spec.scope)
        except CaseError as error:
            raise QuantityError(error.message) from None
        own = [value for at, value in self.reactions.items() if spec.places[at] == place]
        if not own:
            supported = ", ".join(list(self.reactions)[:8]) or "none"
            raise QuantityError(f"'{name}' has no support, so no reaction. Supported: {supported}.")
        return list(np.sum(own, axis=0).tolist())

    @cached_property
    def drive(self) -> Drive | None:
        return only_drive(self.model)

    def load_and_travel(self) -> tuple[float, float]:
        """Both along the one force, moment or move."""
        drive, model = self.drive, self.model
        if drive is None:
            raise QuantityError(
                "stiffness exists only where one force, one moment or one move drives the case, "
                "with no gravity or spread load."
            )
        half = slice(3, 6) if drive.is_rotary else slice(3)
        size = math.hypot(*drive.vector)
        direction = np.array(drive.vector) / size
        if not drive.is_move:
            return size, float(direction @ self.motion_at(drive.at)[half])
        here = (model.body_at(drive.at), model.position_of(drive.at))
        load = sum(
            direction @ reaction[half]
            for at, reaction in self.reactions.items()
            if (model.body_at(at), model.position_of(at)) == here
        )
        return float(load), size

    def _stiffness(self) -> Measure:
        load, travel = self.load_and_travel()
        assert self.drive is not None
        first = 3 if self.drive.is_rotary else 0
        flexibilities, noise = (
            self._network.flexibilities,
            1e-14 if isinstance(self.state, LinearDeformation) else 1e-9,
        )
        give = float(flexibilities[:, range(first, first + 3), range(first, first + 3)].max())
        if not self.drive.is_move and abs(travel) <= noise * give * load * self._network.taut.max():
            raise QuantityError(
                f"the stiffness is infinite: {self.drive.at} cannot move along its load."
            )
        return load / travel, units.TURN_RATE if self.drive.is_rotary else units.RATE

    def _max_von_mises(self) -> Measure:
        if self.state.peak is None:
            raise QuantityError(
                "no stress is known: a general section needs width, height and torsion_modulus."
            )
        return self.state.peak.von_mises, units.STRESS

    @cached_property
    def safety_factors(self) -> list[tuple[float, str, Field]]:
        return cautions.safety_factors(self.state.fields)

    def _safety_factor(self) -> Measure:
        if not self.safety_factors or math.isinf(self.safety_factors[0][0]):
            raise QuantityError("a safety factor needs a stress, and a strength in [material].")
        return self.safety_factors[0][0], units.NUMBER

    def _mass(self) -> Measure:
        volumes, mass = self._network.totals[:, VOLUME], 0.0
        for rod in self.model.rods:
            if rod.part.material.density is None:
                raise QuantityError(f"mass needs a density in the material of '{rod.part.name}'.")
            mass += float(rod.record[0]["density"] * volumes[rod.pieces].sum())
        return mass + sum(point.mass for point in self.spec.masses), units.MASS

    def _linearised_buckling_factor(self) -> Measure:
        return self._first_factor(self.linearised_factors)

    def _buckling_factor(self) -> Measure:
        return self._first_factor(self.buckling_factors)

    def _first_factor(self, factors: Sequence[float]) -> Measure:
        if not factors:
            asked = self.spec.analysis.type == "buckling"
            raise QuantityError(
                "it does not buckle."
                if asked
                else 'buckling_factor needs type = "buckling" in [analysis].'
            )
        return factors[0], units.NUMBER

    def _length(self) -> Measure:
        return self.model.length, units.LENGTH

    @cached_property
    def loaded_point(self) -> str | None:
        """The first point that is loaded or moved."""
        return next((drive.at for drive in drives(self.model)), None)

    @cached_property
    def stiffness_matrix(self) -> Array | None:
        return self.state.stiffness_matrix(self.loaded_point) if self.loaded_point else None

    def _own_warnings(self) -> list[Caution]:
        return cautions.about_rotation(self.state) + cautions.about_contact(self.state)

    @cached_property
    def warnings(self) -> list[Caution]:
        state = self.state
        return [
            *list(dict.fromkeys(self.spec.scope.warnings))[:12],
            *about_overrides(self.spec),
            *cautions.about_the_model(self.model, state.restraints, state.fields),
            *self._own_warnings(),
            *cautions.about_strength(self.safety_factors),
            *cautions.about_error(self.error, self.spec.analysis.tolerance),
        ]
