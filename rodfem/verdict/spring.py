"""One spring of a case at its working points, and the rules that it must meet."""

import math
from collections.abc import Callable, Iterable, Iterator
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np

from rodfem import progress
from rodfem import units as u
from rodfem.analysis.contact.states import ContactDeformation
from rodfem.analysis.state import Deformation
from rodfem.case.parts import Part
from rodfem.errors import NoSolutionError
from rodfem.findings import Line, Sheet, Value, one_column
from rodfem.formulas import springs
from rodfem.kernels.fields import DISPLACEMENT
from rodfem.results.coils import coils_of
from rodfem.results.fatigue import Fatigue, fatigue
from rodfem.results.solution import Solution
from rodfem.verdict.bench import Bench, Solid, seating_factor, seating_of, winding_frequency
from rodfem.verdict.handbook import Cycle, Handbook
from rodfem.verdict.readings import Reading, Stresses, reading_of, stresses_of
from rodfem.verdict.rules import UNKNOWN, Endurance, Rule, endurance, static

Found = TypeVar("Found")

SURGE_MARGIN = 15  # Shigley's least ratio to the working frequency
THICKER = "use thicker wire, or less load"
_COAXIAL = 1e-6
_SEATED = 0.75  # of the handbook's rate: touching turns resist within the play too, but less
_DOUBT = 0.2  # of the buckling travel of a spring that bows gradually
_SLACK = 1e-4  # radians: wound less, a torsion spring is still within its play
_WIDEST_GUIDE = 0.25  # its clearance, over the mean diameter; makers ask for 0.05 to 0.1


class Point(NamedTuple):
    name: str
    rod: Reading
    stresses: Stresses
    book: Reading


def _tried(test: Callable[[], Found]) -> Found | str:
    try:
        return test()
    except NoSolutionError:
        return UNKNOWN


class WorkedSpring:
    def __init__(self, solution: Solution, part: Part, reach: float | None = None) -> None:
        """`reach` is the most travel of a motion in time."""
        self.solution, self.part, self.book = solution, part, Handbook(part)
        self.model, self.service, self.spring = (
            solution.model,
            solution.spec.service,
            self.book.spring,
        )
        self.states = [x for x in solution.states.steps if isinstance(x, ContactDeformation)]
        self.points = [
            self._point(state) for state in self.states if state.path or state.loading.step
        ]
        self.seating = seating_of(self.model, part)
        self._travels = [(x.rod.travel, x.book.travel) for x in self.points]
        self._travels += [] if reach is None else [(reach, reach)]

    def _point(self, state: ContactDeformation) -> Point:
        """The handbook starts from what the case gives: the load, or else the travel."""
        rod, book, end = (
            reading_of(state, self.part),
            self.book,
            self.model.body_at(f"{self.part.name}.end"),
        )
        if self.part.shape == "torsion" and state.path:  # its slope wavers as the turns shift
            rates = [x.rate for x in self._wound(state.path.states[1:][-3:]) if x.rate]
            rod = rod._replace(rate=rod.rate and float(np.median(rates or rod.rate)))
        theirs = Reading(rod.travel, book.load_at(rod.travel), book.rate)
        if any(self.model.body_at(load.at) == end for load in state.loading.point_loads):
            theirs = Reading(book.travel_at(rod.load), rod.load, book.rate)
        return Point(state.loading.step or "loaded", rod, stresses_of(state, self.part), theirs)

    def _wound(self, states: Iterable[Deformation]) -> Iterator[Reading]:
        """Those of a torsion spring that are past its play."""
        readings = (reading_of(x, self.part) for x in states if isinstance(x, ContactDeformation))
        return (x for x in readings if abs(x.load) > _SLACK * self.book.rate)

    @cached_property
    def hardest(self) -> Point | None:
        return max(self.points, key=lambda point: point.stresses.body, default=None)

    @cached_property
    def bench(self) -> Bench:
        """An extension spring surges only where its coils are open."""
        pick = max if self.part.shape == "extension" else min
        travel = pick((ours for ours, _ in self._travels), default=0.0)
        return Bench(self.solution.spec, self.book, max(travel, 0.0), self.seating)

    @cached_property
    def solid(self) -> Solid | None:
        progress.report("pressing the spring solid, for its verdict")
        found = _tried(self.bench.solid)
        return found if isinstance(found, Solid) else None

    @property
    def book_solid(self) -> Reading:
        travel = self.spring.free_length - self.book.solid_length
        return Reading(travel, self.book.load_at(travel), self.book.rate)

    @property
    def working_rate(self) -> float | None:
        """Between the least and the most travel, as a test machine would measure it."""
        ends = sorted((point.rod for point in self.points), key=lambda x: x.travel)
        stroke = ends[-1].travel - ends[0].travel if ends else 0.0
        return (ends[-1].load - ends[0].load) / stroke if stroke > 1e-6 else None

    def notes(self) -> Iterator[str]:
        book, loads, shape = self.book, [x.rod.load for x in self.points], self.part.shape
        if (
            shape == "compression"
            and self.solid
            and max(loads, default=0) > self.solid.reading.load
        ):
            yield "At its hardest point it is solid, so more force only presses the turns together."
        if shape == "compression" and self.solid and self.solid.is_rough:
            yield "Its rate changes fast before solid, so the solid figures are only rough ones."
        is_tapered = book.outer - book.inner > 2.01 * book.coil.width
        if shape == "compression" and ("second_pitch" in self.part.sizes or is_tapered):
            yield "The handbook takes no turn as closing or nesting, so it keeps its first rate."
        is_soft = any(
            x.rod.load * x.book.travel < 0.9 * x.book.load * x.rod.travel for x in self.points
        )
        if shape == "compression" and self.spring.ends != "closed ground" and is_soft:
            yield "Its ends do not sit flat at first, so it is softer than the handbook says."
        if shape == "extension" and min(loads, default=math.inf) < book.tension:
            state = "never opens" if max(loads) < book.tension else "is closed at first"
            yield f"It {state}: the force is under its initial tension."
        if shape == "extension" and "initial_tension" not in self.part.sizes:
            yield "It is given no initial_tension, so it has none."
        if shape == "torsion" and min(loads, default=0) < -1e-6 * max(map(abs, loads), default=0):
            yield "The load unwinds it, and the allowed stress holds only for winding up."

    def sizes(self) -> Sheet:
        book, lines = self.book, []
        if strength := self.part.material.tensile_strength:
            lines.append(("tensile_strength", u.STRESS, float(strength)))
        if "mandrel" in self.guides:
            lines.append(("mandrel", u.LENGTH, self.guides["mandrel"][1]))
        if rate := self.working_rate:
            lines.append(
                ("working_rate", u.TURN_RATE if self.part.shape == "torsion" else u.RATE, rate)
            )
        return one_column(
            "sizes",
            ("outer_diameter", u.LENGTH, book.outer),
            ("inner_diameter", u.LENGTH, book.inner),
            ("index", u.NUMBER, book.coil.spring_index),
            ("free_length", u.LENGTH, self.spring.free_length),
            ("handbook_active_turns", u.NUMBER, book.turns),
            *lines,
        )

    def points_sheet(self) -> Sheet:
        rows: dict[str, list[Value]] = {}
        shape, free, book = self.part.shape, self.spring.free_length, self.book
        sign = {"compression": -1, "extension": 1}.get(shape)

        def row(rod: Reading | None, stress: float | None, theirs: Reading) -> list[Value]:
            ours = rod or (None,) * 3
            places = [x if x is None or not sign else free + sign * x for x in (ours[0], theirs[0])]
            return [
                *places,
                ours[1],
                theirs.load,
                ours[2],
                theirs.rate,
                stress,
                book.stress(theirs.load),
            ]

        for name, rod, stresses, theirs in self.points:
            rows[name] = row(rod, stresses.body, theirs)
        if shape == "compression":
            solid = self.solid
            name = "solid" if "solid" not in rows else "pressed solid"
            rows[name] = row(solid and solid.reading, solid and solid.stress, self.book_solid)
        kinds = {"length": u.LENGTH, "force": u.FORCE, "rate": u.RATE, "shear_stress": u.STRESS}
        if shape == "torsion":
            kinds = {
                "angle": u.ANGLE,
                "moment": u.MOMENT,
                "rate": u.TURN_RATE,
                "bending_stress": u.STRESS,
            }
        names = [(lead + key, kind) for key, kind in kinds.items() for lead in ("", "handbook_")]
        lines = [
            Line(name, kind, [x[i] for x in rows.values()]) for i, (name, kind) in enumerate(names)
        ]
        return Sheet("points", list(rows), lines, is_list=True)

    def _set(self, name: str, rod: float | None, load: float, cure: str) -> Iterator[Rule]:
        """Presetting is not simulated: the rod's stress is relieved in the handbook's ratio."""
        coil, is_preset = self.book.coil, self.service.preset
        relief = coil.preset_shear(1.0) / coil.shear(1.0)
        stresses = (rod and rod * relief, coil.preset_shear(load))
        preset = static(f"{name}_if_preset", self.part, "preset_shear", stresses, cure, is_preset)
        if preset._replace(limit=1.0).result == "pass":
            cure = "have it preset, and set preset = true in [verdict]; or " + cure
        yield static(name, self.part, "shear", (rod, coil.shear(load)), cure, not is_preset)
        yield preset

    def set_at_solid(self) -> Iterator[Rule]:
        if self.part.shape == "compression":
            stress, cure = (
                self.solid and self.solid.stress,
                "use a shorter free length, or more turns",
            )
            yield from self._set("solid", stress, self.book_solid.load, cure)

    def strength(self) -> Iterator[Rule]:
        part, book, point = self.part, self.book, self.hardest
        if point and part.shape == "compression":
            yield from self._set("static", point.stresses.body, point.book.load, THICKER)
        elif point:
            rule = "torsion_spring" if part.shape == "torsion" else "shear"
            yield static(
                "static", part, rule, (point.stresses.body, book.stress(point.book.load)), THICKER
            )
        yield from self.set_at_solid()
        if self.points and part.shape == "extension":
            point = max(self.points, key=lambda x: x.rod.load)
            pairs = zip(point.stresses[1:], book.hook_stresses(point.book.load), strict=True)
            cures = (THICKER, f"give a larger bend_radius, or {THICKER}")
            for name, stresses, cure in zip(
                ("hook_bending", "hook_shear"), pairs, cures, strict=True
            ):
                yield static(name, part, name, stresses, cure)

    def endurance(self) -> Endurance:
        def cycle(found: Fatigue) -> Cycle:
            loads = {x.name: x.book.load for x in self.points}
            first, second = found.steps or ("", "")
            return self.book.cycle((loads.get(first, 0.0), loads[second or "loaded"]), self.service)

        def find() -> Fatigue:
            return fatigue(self.states, self.service, self.part.name)

        return endurance(find, cycle, self.service, len(self.states))

    @cached_property
    def guides(self) -> dict[str, tuple[str, float]]:
        """Each cylinder and bore on its axis, with its shape and diameter."""
        base, found = np.array(self.spring.seats[0].point), {}
        for name, (shape, point, axis, diameter, part) in self.model.obstacles.items():
            aside = math.hypot(*(point - base)[:2]) / self.book.outer + math.hypot(
                *axis[:2]
            ) / math.hypot(*axis)
            if shape != "plane" and part in ("", self.part.name) and aside < _COAXIAL:
                found[name.removeprefix(f"{self.part.name}.")] = shape, diameter
        return found

    def _is_thrown_aside(self) -> bool:
        """By more than its radius, at a working point and after a snap, as in a tall stack."""
        fields = (
            field
            for state in self.states
            if any(path.events for path in state.paths)
            for field in state.fields
            if field.rod.part.name == self.part.name
        )
        moves = (np.hypot(*x.vectors(DISPLACEMENT)[:, :2].T).max() for x in fields)
        return bool(max(moves, default=0.0) > self.book.mean_coil.D / 2)

    def stability(self) -> Iterator[Rule]:
        book, travels = self.book, self._travels
        most = np.max(travels, axis=0).tolist() if travels else None
        if self.part.shape == "compression":
            if most:
                gaps = (
                    self.spring.free_length - self.spring.solid_length - most[0],
                    self.book_solid.travel - most[1],
                )
                cure = "use fewer turns, " + (
                    "or less force" if "forces" in self.part.sizes else "or a longer working length"
                )
                yield Rule("solid_gap", u.LENGTH, *gaps, book.least_gap, "EN 13906-1", cure)
            progress.report("looking for buckling")
            factor = seating_factor(self.seating)
            rod, theirs = _tried(self.bench.buckling_travel), book.buckling_travel(factor)
            play = [
                x - book.outer if shape == "bore" else book.inner - x
                for shape, x in self.guides.values()
            ]
            is_guided = bool(min(play, default=math.inf) <= _WIDEST_GUIDE * book.coil.D)
            source = f"Haringx, seating factor {factor:g}" + "; it is guided" * is_guided
            limit = None if is_guided or not most else most[0]
            figures = (x for x in (rod, theirs) if isinstance(x, float))
            if limit and any(abs(limit / x - 1) < _DOUBT for x in figures):
                source += "; too close to be sure"
            elif limit and theirs and theirs < limit and rod is None:
                source += "; only the handbook buckles: be wary"
            if limit and self._is_thrown_aside() and not (isinstance(rod, float) and rod < limit):
                rod, source = UNKNOWN, "it snaps aside as it is mounted, though not on its own"
            cure = "guide it with a `rod` or a `bore`, or use a larger diameter"
            cure = "its guide is too loose to hold it; use a closer one" if play else cure
            yield Rule(
                "buckling_travel", u.LENGTH, rod or "none", theirs or "none", limit, source, cure
            )
        is_open = self.part.shape == "compression" or (most and most[1] > 0)
        is_wound, limit = (
            self.part.shape == "torsion",
            SURGE_MARGIN * self.service.frequency or None,
        )
        if book.surge_frequency and (limit and self.states if is_wound else is_open):
            source = (
                f"{SURGE_MARGIN} times the working frequency; Shigley"
                if limit
                else "both ends held"
            )
            found = _tried(self._winding_frequency if is_wound else self.bench.surge_frequency)
            cure = "use fewer turns, or a smaller diameter"
            yield Rule("surge", u.FREQUENCY, found, book.surge_frequency, limit, source, cure)
        elif limit and not book.surge_frequency:
            yield Rule("surge", u.FREQUENCY, UNKNOWN, None, limit, "needs a density in [material]")

    def _winding_frequency(self) -> float:
        return winding_frequency(self.states[-1], self.part)

    def clearances(self) -> Iterator[Rule]:
        """On the diameter. A compression spring is widest at solid."""
        book, growths = (
            self.book,
            [coils_of(x)[self.part.name].growth for x in self.states if self.guides],
        )
        for name, (shape, diameter) in self.guides.items():
            if shape == "bore":
                is_pressed = self.part.shape == "compression"
                rod = max(0.0, *growths, self.solid.growth if is_pressed and self.solid else 0.0)
                theirs = book.growth_at_solid if is_pressed else 0.0
                gaps = (diameter - book.outer - rod, diameter - book.outer - theirs)
                source, cure = "on the diameter, at solid; EN 13906-1", "give it a wider bore"
            else:
                angle = max((theirs for _, theirs in self._travels), default=0.0)
                inner = book.wound_inner(angle) if self.part.shape == "torsion" else book.inner
                gaps = (book.inner + min([0.0, *growths]) - diameter, inner - diameter)
                source, cure = "on the diameter, at its least", f"give it a thinner {name}"
            # A coil that binds is held at no clearance, so the handbook's must count too.
            binds = self.part.shape == "torsion" and gaps[1] < 0
            yield Rule(
                f"{name}_clearance",
                u.LENGTH,
                min(gaps) if binds else gaps[0],
                gaps[1],
                0.0,
                source,
                cure,
            )

    def remarks(self) -> Iterator[Rule]:
        book = self.book
        if book.tension:
            low, high, _ = springs.initial_tensions(*book.coil)
            within = springs.beside_preferred(book.tension, book.coil)
            source = f"{within} the preferred range; Shigley eq. 10-41"
            yield Rule("initial_tension", u.FORCE, book.tension, (low + high) / 2, None, source)
        if self.part.shape == "torsion" and (play := self._play()) is not None:
            yield Rule("play", u.ANGLE, play, 0.0, None, "until the coil bears on its mandrel")

    def _play(self) -> float | None:
        """From the first slope that is the spring's own; None unless that winds it up."""
        states = (state for x in self.states if x.path for state in x.path.states)
        for travel, load, rate in self._wound(states):
            if rate and rate > _SEATED * self.book.rate:
                return max(travel - load / rate, 0.0) if load > 0 else None
        return None
