"""Tests of a spring alone, away from the case's own loads: solid, surge and buckling."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from rodfem.analysis.contact.buckling import search
from rodfem.analysis.contact.seating import state_of, tracer_for
from rodfem.analysis.contact.slip import slipped_coil
from rodfem.analysis.contact.states import ContactDeformation
from rodfem.analysis.contact.tangent import State
from rodfem.analysis.contact.tracer import StuckError, Tracer
from rodfem.analysis.contact.vibration import seated_modes
from rodfem.case.case import Spec
from rodfem.case.parts import Part
from rodfem.case.places import Place
from rodfem.case.schema import EVERY_MOTION, GLOBAL, Constraint, Loading
from rodfem.case.shapes import WORKING_KEYS
from rodfem.errors import NoSolutionError
from rodfem.geometry.segments import ZERO, Z
from rodfem.kernels.fields import DISPLACEMENT, POSITION
from rodfem.kernels.jit import Array
from rodfem.model.model import Model, build_model
from rodfem.results.coils import coils_of
from rodfem.verdict.handbook import Handbook
from rodfem.verdict.readings import Reading, reading_of, stresses_of

_TOLERANCE = 1e-3
_STEADY_SPAN = 0.6  # mean diameters
_SLENDER = 0.7  # a seating factor with room to spare over that of two parallel plates
_BEFORE_SOLID = 0.95  # of the travel
_STOPS = (0.8, 0.85, 0.9, _BEFORE_SOLID, 0.97, 0.985, 1.0)  # at which it is read on the way there
_EARLY = 0.97  # of the travel: if its force runs away before this, the solid figures are rough
_STACKED = 1.5  # a force, over the most that the wire's stress accounts for
_MODES, _BOWING_STRIDE = 10, 0.05
_STRONG = 0.5  # a mode's share of the working motion, over the largest
_APART = 1.5  # a ratio of frequencies, short of the next harmonic's

Seating = tuple[tuple[int, ...], tuple[int, ...]]  # the motions held at the start and the end
PLATES: Seating = (EVERY_MOTION, EVERY_MOTION)


class Solid(NamedTuple):
    reading: Reading
    stress: float
    growth: float
    is_rough: bool  # its turns close fast, stack up or slip before the end


class _Stop(NamedTuple):
    share: float  # of the travel to solid
    state: ContactDeformation
    reading: Reading
    stress: float


def seating_of(model: Model, part: Part) -> Seating:
    """As the case's supports have it. An end that is held in another way counts as fixed."""
    held = []
    for body in (model.body_at(f"{part.name}.{end}") for end in ("start", "end")):
        mine = [x for x in model.constraints if body in model.bodies_of(x) and x.at[-5:] != " wire"]
        is_plain = mine and all(x.base is None and x.axes is GLOBAL for x in mine)
        motions = {2, *(i for x in mine for i in x.resisted)} if is_plain else EVERY_MOTION
        held.append(tuple(sorted(motions)))
    return held[0], held[1]


def seating_factor(seating: Seating) -> float:
    """Euler's factor on the length."""
    clamps = sum({3, 4} <= set(held) for held in seating)
    sways = any(not {0, 1} <= set(held) for held in seating)
    return (2.0, 2.0, 1.0)[clamps] if sways else (1.0, 0.707, 0.5)[clamps]


def _alone(
    spec: Spec, part: Part, lengths: Sequence[float], seating: Seating, steadies: Sequence[float]
) -> Model:
    """With no rod or bore, but with the wire held from swaying at the turns of the `steadies`."""
    assert part.body.spring is not None
    table = part.body.spring.table
    sizes = {key: x for key, x in part.sizes.items() if key not in WORKING_KEYS}
    body = replace(part.body, spring=part.body.spring._replace(guides={}))
    part = part._replace(sizes=sizes | {"lengths": list(lengths)}, body=body)
    ends = [f"{part.name}.start", f"{part.name}.end"]
    places = {end: Place(end, None) for end in ends}
    supports = [Constraint("", end, None, held) for end, held in zip(ends, seating, strict=True)]
    rows, hand = np.transpose(table), -1 if sizes.get("hand") == "left" else 1
    turns = np.linspace(0, rows[0, -1], math.ceil(8 * rows[0, -1]))
    speeds = np.hypot(np.interp(turns, *rows[:2]), math.pi * np.interp(turns, *rows[::2]))
    along = np.append(0, np.cumsum(speeds[1:] + speeds[:-1]))
    for i, turn in enumerate(steadies):
        x, y = math.cos(math.tau * turn), hand * math.sin(math.tau * turn)
        places[f"{part.name} steady {i}"] = Place(
            part.name, float(np.interp(turn, turns, along) / along[-1])
        )
        supports.append(
            Constraint(
                "", f"{part.name} steady {i}", None, (0,), {}, ((x, y, 0.0), (-y, x, 0.0), Z)
            )
        )
    alone = replace(
        spec,
        parts={part.name: part},
        places=places,
        constraints=supports,
        obstacles={},
        masses=[],
        analysis=spec.analysis._replace(type="nonlinear", tolerance=_TOLERANCE, modes=_MODES),
        steps=[Loading(ZERO, [], [], {}, f"bench{i}") for i in range(len(lengths))],
    )
    return build_model(alone)


def _steadies(book: Handbook) -> list[float]:
    """Each holds the wire along its radius, a third of the way further round than the last."""
    if not (book.spring.solid_length and book.buckling_travel(_SLENDER)):
        return []
    span = _STEADY_SPAN * book.mean_coil.D * book.turns / book.spring.free_length
    return list(np.arange(2.01, book.total_turns - 2, max(math.floor(span - 1 / 3), 1) + 1 / 3))


def _next_state(
    model: Model, before: list[ContactDeformation], stride: float
) -> ContactDeformation:
    tracer = tracer_for(model, len(before), before)
    tracer.rescale(stride)
    while tracer.found.state.factor < 1:
        tracer.advance(1.0)
    return state_of(tracer, before, False)


class Bench:
    """It moves a spring to a working length, and a compression spring on to solid. Each test may
    raise NoSolutionError."""

    def __init__(self, spec: Spec, book: Handbook, travel: float, seating: Seating) -> None:
        self.spec, self.part, self.seating, spring = spec, book.part, seating, book.spring
        self._to_solid = spring.free_length - spring.solid_length
        lengths, self._radius = [spring.free_length + travel], book.mean_coil.D / 2
        if spring.solid_length:
            travel = min(max(travel, 0.1 * self._to_solid), _STOPS[0] * self._to_solid)
            lengths = [spring.free_length - travel, spring.solid_length]
        spins = all(5 in held for held in seating)
        held = PLATES if spins else (EVERY_MOTION, EVERY_MOTION[:5])
        self._model = _alone(spec, self.part, lengths, held, _steadies(book))
        self._travel, self._book = travel, book

    @cached_property
    def _working(self) -> ContactDeformation:
        return _next_state(self._model, [], 1 / 3)

    def surge_frequency(self) -> float:
        """Of the modes that move most mass along the axis."""
        vibration = seated_modes(self._working)
        return _resonance(vibration.frequencies, vibration.effective_mass[:, 2])

    def _stops(self) -> Iterator[_Stop]:
        """With any increments between them. At the last, one that fails would crush the wire."""
        tracer, start = tracer_for(self._model, 1, [self._working]), self._travel / self._to_solid
        tracer.rescale(1 / 5)
        for stop in _STOPS:
            end, share = round((stop - start) / (1 - start), 12), 0.0
            while share < stop:
                try:
                    if tracer.found.state.factor < end:
                        tracer.advance(end)
                except NoSolutionError:
                    if stop < 1:
                        raise
                    return
                if (share := stop - (1 - start) * (end - tracer.found.state.factor)) >= _STOPS[0]:
                    state = state_of(tracer, [self._working], False)
                    stress = stresses_of(state, self.part).body
                    yield _Stop(share, state, reading_of(state, self.part), stress)

    def solid(self) -> Solid:
        """Flat wire and open ends tilt, and so stack up early; more force then only presses the
        turns together. So it counts while it grows no faster than the square of the stress or of
        the travel. From where it runs away, both are carried on."""
        stops = (x for x in self._stops() if min(x.reading.load, x.stress) > 0)
        if (last := next(stops, None)) is None:
            raise NoSolutionError("it only rocks on its ends.")
        load, stress, power, slips, in_full = last.reading.load, last.stress, 1.0, False, [last]
        for stop in stops:
            further, harder = stop.share / last.share, stop.stress / last.stress
            most = load * max(further, harder) ** 2
            if stop.reading.load > _STACKED * most:
                break
            slips |= stop.reading.load < last.reading.load
            load, stress = max(load, min(stop.reading.load, most)), max(stress, stop.stress)
            last, power = stop, max(math.log(harder, further), 1.0)
            if stop.reading.load == load:
                in_full.append(stop)
        if _bow(last.state.point) > self._radius:
            raise NoSolutionError("it does not stay straight.")
        # As steeply as before to the next stop, and then in proportion.
        beyond = next((share for share in _STOPS if share > last.share), 1.0)
        gain = (beyond / last.share) ** power / beyond
        plain = next((x for x in in_full[::-1] if x.share <= _BEFORE_SOLID), in_full[0])
        travel, force, rate = plain.reading
        growth = coils_of(plain.state)[self.part.name].growth / plain.share
        is_rough = slips or (rate or 0.0) * travel > 3 * force or in_full[-1].share < _EARLY
        return Solid(Reading(self._to_solid, gain * load, rate), gain * stress, growth, is_rough)

    def buckling_travel(self) -> float | None:
        """None if it goes solid first. A real spring bows long before its critical load, so it has
        also buckled once its axis has bowed by the coil's radius."""
        factor = seating_factor(self.seating)
        if self._book.is_squat(2 * factor):  # even if its ends rock; its turns may only slip
            return None
        model = _alone(self.spec, self.part, [self._book.spring.solid_length], self.seating, [])
        tracer, radius = tracer_for(model, 0, []), self._radius
        guess = self._book.buckling_travel(factor) or math.inf
        tracer.rescale(min(tracer.stride, guess / self._to_solid / 4))
        found = search(tracer, [], 1, _BEFORE_SOLID, lambda state: _bow(state) > radius)[0]
        factors = [critical.factor for critical in found.criticals]
        near = 0.8 * min(factors, default=math.inf)
        if any(slipped_coil(x.state) for x in tracer.increments if x.state.factor > near):
            gives_way = _gives_way_before_bowing(tracer, radius)  # a cone's slip is no buckling
            found.reached = tracer.found.state.factor
            factors = [found.reached] if gives_way else []
        last = [increment.state for increment in tracer.increments[-2:]]
        if _bow(last[-1]) > radius:
            factors.append(float(np.interp(radius, [*map(_bow, last)], [x.factor for x in last])))
        if not factors and found.reached < _STOPS[0]:
            raise NoSolutionError("the search ended well before solid.")
        return min(factors) * self._to_solid if min(factors, default=1) < 1 else None


def _gives_way_before_bowing(tracer: Tracer, radius: float) -> bool:
    """Press on until it bows by that much, or is nearly solid."""
    tracer.rescale(_BOWING_STRIDE)
    try:
        while tracer.found.state.factor < _BEFORE_SOLID and _bow(tracer.found.state) <= radius:
            tracer.advance(_BEFORE_SOLID)
    except StuckError as error:
        return not error.message
    return False


def _resonance(frequencies: Sequence[float], shares: Array) -> float:
    """The mean of the modes near the first that has a strong share of the working motion. One
    mode alone would flit between two that share it."""
    ratios = np.divide(frequencies, frequencies[int(np.argmax(shares >= _STRONG * shares.max()))])
    is_near = (ratios < _APART) & (ratios > 1 / _APART)
    return float(np.average(frequencies, weights=is_near * shares**2))


def winding_frequency(state: ContactDeformation, part: Part) -> float:
    """Of the modes that wind a torsion spring most, with neither end free to turn. Lower ones only
    rock it on its mandrel."""
    assert part.body.spring is not None
    held = [(state.model.body_at(f"{part.name}.{end}"), 5) for end in ("start", "end")]
    vibration, shares = seated_modes(state, held), []
    for fields in vibration.shapes():
        field = next(x for x in fields if x.rod.part.name == part.name)
        arms, moves = (
            field.vectors(POSITION) - part.body.spring.seats[0].point,
            field.vectors(DISPLACEMENT),
        )
        shares.append(np.cross(arms, moves)[:, 2].sum() ** 2 / np.sum(moves**2))
    return _resonance(vibration.frequencies, np.array(shares))


def _bow(state: State) -> float:
    """How far the wire has moved aside. Its turns grow and twist by much less."""
    return float(
        np.linalg.norm(state.nodes[state.mesh.links[: state.mesh.wires], :2], axis=2).max()
    )


def quick_readings(spec: Spec) -> list[Reading]:
    """At the working lengths of a case's one spring, in few increments and on the first mesh."""
    (part,) = spec.parts.values()
    model = _alone(spec, part, part.sizes["lengths"], PLATES, _steadies(Handbook(part)))
    states: list[ContactDeformation] = []
    while len(states) < len(model.steps):
        states.append(_next_state(model, states, 1 / 2))
    return [reading_of(state, part) for state in states]
