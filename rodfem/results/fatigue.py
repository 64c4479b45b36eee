"""Fatigue between two states, from the stress range of every fibre on the wire's surface."""

import math
from collections.abc import Iterator, Sequence
from itertools import groupby, islice
from typing import NamedTuple

import numpy as np

from rodfem.analysis.fields import Field, place_name
from rodfem.analysis.state import PASSING_ERROR, Deformation
from rodfem.case.parts import Part
from rodfem.case.schema import Service
from rodfem.case.wires import USUAL_LIVES, WIRES
from rodfem.errors import QuantityError
from rodfem.formulas.springs import SHEAR_STRENGTH, ZIMMERLI, FatigueLimit
from rodfem.kernels import fields as f
from rodfem.kernels.jit import Array
from rodfem.kernels.stress import HOOP, NORMAL, SHEAR
from rodfem.model.rods import Rod

_LIVES = (5, 6, 7)  # the powers of ten of the cycles in `Lives`
# Zimmerli tested spring steels under 10 mm. Less than these figures is no such steel.
_STEEL_MODULUS, _SPRING_STRENGTH, _THICKEST = 170e3, 1100.0, 10.0
_METAL_MODULUS = 50e3
_UNSTRESSED = "there is no stress, so no fatigue factor."
_FORCES = [*range(f.FORCE, f.DISPLACEMENT), f.TENSION]
_MOST_PAIRS = 8  # of states that are tried for a rod
_MOST_KEPT = 100  # states that keep their fields

_Named = tuple[str, Deformation | None]  # None for no load


class Limits(NamedTuple):
    shear: FatigueLimit
    normal: FatigueLimit
    rule: str  # "given", "Zimmerli", "lives" or "assumed"


class Fatigue(NamedTuple):
    """At the worst place. The stresses are of the kind that does most of the harm there, raised to
    stand for both."""

    factor: float
    steps: tuple[str, str] | None  # the first has no name if it is no load; none of a motion
    place: str
    part: Part
    is_shear: bool
    amplitude: float
    mean: float
    limits: Limits

    @property
    def limit(self) -> FatigueLimit:
        return self.limits.shear if self.is_shear else self.limits.normal


def limits_of(part: Part, service: Service) -> Limits:
    material, wire = part.material, WIRES.get(part.material.name)
    if not (tensile := float(material.tensile_strength or 0)):
        raise QuantityError(f"fatigue needs a tensile_strength in the material of '{part.name}'.")
    ultimate, thickness = SHEAR_STRENGTH * tensile, part.section.thickness if part.section else 0.0
    if given := service.endurance_limit:
        shear = FatigueLimit(given / math.sqrt(3), 0, ultimate)
        return Limits(shear, FatigueLimit(given, 0, tensile), "given")
    if material.E < _METAL_MODULUS:
        raise QuantityError("fatigue in what is no metal needs an endurance_limit in [verdict].")
    is_steel = wire.is_steel if wire else material.E > _STEEL_MODULUS
    is_tested = is_steel and tensile > _SPRING_STRENGTH and 0 < thickness < _THICKEST
    if is_tested and (service.cycles is None or service.cycles > 10 ** _LIVES[-1]):
        shear = FatigueLimit(*ZIMMERLI[service.peened], ultimate)
        return Limits(shear, FatigueLimit(math.sqrt(3) * shear.endurance, 0, tensile), "Zimmerli")
    lives, power = wire.lives if wire else USUAL_LIVES, math.log10(max(service.cycles or 1e7, 1))
    bending = lives.bending
    if part.shape == "torsion":
        bending = (lives.peened_torsion if service.peened else None) or lives.torsion or bending
    shear_half, normal_half = (
        float(np.interp(power, _LIVES, shares)) * tensile / 200
        for shares in (lives.peened_shear if service.peened else lives.shear, bending)
    )
    return Limits(
        FatigueLimit(shear_half, shear_half, ultimate),
        FatigueLimit(normal_half, normal_half, tensile),
        "lives" if wire else "assumed",
    )


def _at_stations_of(field: Field, other: Field | None) -> Field:
    """`field` with the section forces of the `other`, which may have other stations."""
    stations = field.stations.copy()
    if other is None:
        stations[:, _FORCES] = 0.0
    elif np.array_equal(stations[:, f.ARC_LENGTH], other.stations[:, f.ARC_LENGTH]):
        stations[:, _FORCES] = other.stations[:, _FORCES]
    else:  # two stations at a jump are told apart by a nudge
        here, there = (
            x[:, f.ARC_LENGTH] + 1e-9 * field.rod.length * _side(x)
            for x in (stations, other.stations)
        )
        for column in _FORCES:
            stations[:, column] = np.interp(here, there, other.stations[:, column])
    return field._replace(stations=stations)


def _side(stations: Array) -> Array:
    """-1 just before a jump, and 1 just after it."""
    along = stations[:, f.ARC_LENGTH]
    is_jump = np.diff(along, prepend=-np.inf, append=np.inf) < 1e-10 * along[-1]
    return np.asarray(is_jump[:-1].astype(float) - is_jump[1:])


def _ranges(field: Field, other: Field | None) -> Iterator[Array]:
    """(2, 2, stations, points): for shear, then normal stress, the amplitude and the mean."""
    points = np.arange(field.rod.section.outline_at(np.zeros(1)).shape[1])
    pairs = zip(
        field.stresses_at(points), _at_stations_of(field, other).stresses_at(points), strict=True
    )
    for first, second in pairs:
        halves = np.array([first - second, first + second]) / 2
        along, hoop = halves[..., NORMAL], halves[..., HOOP]
        yield np.array([np.abs(halves[..., SHEAR]), np.sqrt(along * (along - hoop) + hoop**2)])


def _counted(state: Deformation, part: str) -> list[Field]:
    fields = [x for x in state.fields if part in ("", x.rod.part.name)]
    if any(field.peaks is None for field in fields):
        raise QuantityError("no stress is known: a general section needs its torsion_modulus.")
    return [field for field in fields if not field.rod.strand.stress_capped]


def _between(
    state: Deformation, other: Deformation | None, service: Service, part: str
) -> Fatigue | None:
    fields, found = _counted(state, part), []
    others: Sequence[Field | None] = _counted(other, part) if other else [None] * len(fields)
    for field, twin in zip(fields, others, strict=True):
        first = 0
        for ranges in _ranges(field, twin):
            found += _worst(ranges, field.rod, field.fractions[first:], service)
            first += ranges.shape[2]
    return min(found, key=lambda x: x.factor, default=None)


def _worst(ranges: Array, rod: Rod, fractions: Array, service: Service) -> list[Fatigue]:
    """None where there is no stress. Shear and normal stress each use a share of their own Goodman
    line, and these add as the sides of a right triangle."""
    limits = limits_of(rod.part, service)
    uses = np.array([limit.use(*x) for limit, x in zip(limits[:2], ranges, strict=True)])
    total = np.hypot(*uses)
    station, point = np.unravel_index(total.argmax(), total.shape)
    if not (worst := float(total[station, point])):
        return []
    kind = int(uses[:, station, point].argmax())
    amplitude, mean = ranges[kind, :, station, point] * worst / uses[kind, station, point]
    where = (None, place_name(rod, float(fractions[station])), rod.part, not kind)
    return [Fatigue(1 / worst, *where, float(amplitude), float(mean), limits)]


def fatigue_of_fibres(
    ranges: Array, places: Sequence[tuple[Rod, float]], service: Service
) -> Fatigue:
    """As if each fibre's whole range were one cycle. `ranges` are as `_ranges` gives them."""
    found, first = [], 0
    for _, group in groupby(places, lambda place: id(place[0])):
        rods, fractions = zip(*group, strict=True)
        found += _worst(
            ranges[:, :, first:][:, :, : len(rods)], rods[0], np.array(fractions), service
        )
        first += len(rods)
    if not found:
        raise QuantityError(_UNSTRESSED)
    return min(found, key=lambda x: x.factor)


def _difference(state: Deformation, other: Deformation, part: str) -> float:
    pairs = zip(_counted(state, part), _counted(other, part), strict=True)
    moments = ((a.vectors(f.MOMENT), _at_stations_of(a, b).vectors(f.MOMENT)) for a, b in pairs)
    return max(float(np.abs(a - b).max()) for a, b in moments)


def _way(states: Sequence[Deformation]) -> list[_Named]:
    """Through these steps, with their ends."""
    way: list[_Named] = []
    for state in states:
        step, path = state.loading.step, state.path
        for within, pace in [*zip(path.states, path.paces, strict=True)][1:-1] if path else ():
            way.append((f"{100 * pace.factor:.3g} % of {step or 'the load'}", within))
        way.append((step, state))
    return way


def _wider(way: list[_Named], ends: tuple[_Named, _Named], part: str) -> set[tuple[int, int]]:
    """Pairs of states on the `way` between which some moment swings further than between the
    `ends`: for each rod, those that swing furthest."""
    last = way[-1][1]
    assert last is not None
    fields, tables = _counted(last, part), []
    for _, state in (*ends, *way):
        others = _counted(state, part) if state else [None] * len(fields)
        pairs = zip(fields, others, strict=True)
        tables.append([_at_stations_of(a, b).vectors(f.MOMENT).ravel() for a, b in pairs])
        if state and len(way) > _MOST_KEPT:
            state.forget_fields()
    found: set[tuple[int, int]] = set()
    for first, second, *rows in zip(*tables, strict=True):
        moments = np.array(rows)
        swings, lows, highs = np.ptp(moments, axis=0), moments.argmin(0), moments.argmax(0)
        order = np.argsort(-swings, kind="stable")
        is_wider = swings - np.abs(first - second) > PASSING_ERROR * np.abs(moments).max()
        order = order[is_wider[order]]
        ranked = dict.fromkeys(zip(lows[order].tolist(), highs[order].tolist(), strict=True))
        found |= {(min(x), max(x)) for x in islice(ranked, _MOST_PAIRS)}
    return found


def _ends(states: Sequence[Deformation], service: Service, part: str) -> tuple[_Named, _Named]:
    """Unless the service names two steps, the cycle runs from the most stressed step to the one
    least like it; a single load is cycled from none."""
    if service.between:
        by_name = {state.loading.step: state for state in states}
        if not by_name.keys() >= set(service.between):
            raise QuantityError("the steps of the cycle were not reached.")
        other, state = (by_name[name] for name in service.between)
    elif len(states) > 1:
        peaks = [
            max((y for rod, y in x.peak_stresses() if part in ("", rod.part.name)), default=0)
            for x in states
        ]
        state = states[int(np.argmax(peaks))]
        others = [x for x in states if x is not state]
        other = max(others, key=lambda x: _difference(state, x, part)) if others[1:] else others[0]
    else:  # initial tension is there before any load
        state = states[0]
        is_wound = any(rod.strand.tension for rod in state.model.rods)
        unloaded = state.path.states[0] if state.path and is_wound else None
        return ("", unloaded), (state.loading.step, state)
    return (other.loading.step, other), (state.loading.step, state)


def _cycle(states: Sequence[Deformation], service: Service, start: _Named) -> list[_Named]:
    """Every state of it, from the `start` of a single load; none if it passes over a step."""
    if len(states) == 1:
        return [start, *_way(states)]
    if service.between:
        first, last = sorted(map([x.loading.step for x in states].index, service.between))
        if last != first + 1:
            return []
        states = states[first : last + 1]
    return [(states[0].loading.step, states[0]), *_way(states[1:])]


def fatigue(
    states: Sequence[Deformation], service: Service, part: str = "", on_the_way: bool = False
) -> Fatigue:
    """Of one part, or of all, between the cycle's ends. Two other states `on_the_way` take their
    place if they are clearly worse."""
    ends = _ends(states, service, part)
    found = _named(ends, service, part)
    if on_the_way and len(way := _cycle(states, service, ends[0])) > 2:
        pairs = sorted(_wider(way, ends, part))
        wider = (_named((way[a], way[b]), service, part) for a, b in pairs)
        worst = min(filter(None, wider), key=lambda x: x.factor, default=None)
        if worst and not (found and worst.factor > (1 - PASSING_ERROR) * found.factor):
            found = worst
    if found is None:
        raise QuantityError(_UNSTRESSED)
    return found


def _named(pair: tuple[_Named, _Named], service: Service, part: str) -> Fatigue | None:
    (first, other), (second, state) = pair
    found = _between(state, other, service, part) if state else None
    return found and found._replace(steps=(first, second))
