"""What a handbook says of a spring, and the stresses that it allows."""

import math
from typing import NamedTuple

import numpy as np

from rodfem.case.parts import Part
from rodfem.case.schema import Service
from rodfem.case.wires import COLD_DRAWN, STAINLESS, WIRES
from rodfem.formulas import helix, springs
from rodfem.formulas.springs import Coil, FatigueLimit
from rodfem.geometry.springs import IDLE_TURNS, wire_size
from rodfem.results.fatigue import limits_of

_DEAD = 0.15  # of the widest gap: turns with less are closed
_CARBON_STEEL = 195e3  # a stiffer material with no name is taken as one


class Allowed(NamedTuple):
    stress: float
    share: float | None  # of the tensile strength; none where another strength is given
    strength: str  # its key in [material]


class Cycle(NamedTuple):
    amplitude: float
    mean: float
    limit: FatigueLimit

    @property
    def factor(self) -> float:
        return 1 / max(self.limit.use(self.amplitude, self.mean), 1e-300)


def allowed(part: Part, rule: str) -> Allowed | None:
    """By that field of `Family`. A yield or allowable stress outranks the tensile strength."""
    material, wire = part.material, WIRES.get(part.material.name)
    if not (key := material.judged_by):
        return None
    strength = float(getattr(material, key))
    if key != "tensile_strength":
        return Allowed(strength / math.sqrt(3) if "shear" in rule else strength, None, key)
    family = wire.family if wire else COLD_DRAWN if material.E > _CARBON_STEEL else STAINLESS
    return Allowed(getattr(family, rule) * strength, getattr(family, rule), key)


class Handbook:
    """A load is a force or a moment, and a travel a length or an angle."""

    def __init__(self, part: Part) -> None:
        assert part.body.spring is not None and part.section is not None
        self.part, self.spring, wire = part, part.body.spring, wire_size(part.section)
        turn, pitches, diameters = np.transpose(self.spring.table)
        self.total_turns, E, G = float(turn[-1]), part.material.E, part.material.G
        idle: float = IDLE_TURNS.get(self.spring.ends, 0)
        if "table" in part.sizes and self.spring.ends.startswith("closed"):  # it may have more
            gaps = np.interp(np.linspace(0, turn[-1], 1001), turn, pitches) - wire.height
            idle = max(idle, round(4 * turn[-1] * np.mean(gaps < _DEAD * gaps.max())) / 4)
        active = np.interp(np.linspace(idle / 2, turn[-1] - idle / 2, 201), turn, diameters)
        self.inner, self.outer = diameters.min() - wire.width, diameters.max() + wire.width
        self.coil = Coil(float(active.max()), *wire)  # the turn of the highest stress
        self.mean_coil = Coil(float(np.cbrt(np.mean(active**3))), *wire)
        self.tension = part.body.strands[0].tension
        if part.shape == "torsion":
            self.turns = self.total_turns + sum(part.sizes["legs"]) / (3 * math.pi * self.coil.D)
            self.rate = self.coil.torsion_rate(self.turns, E)
        else:
            self.turns = self.total_turns + (G / E if part.shape == "extension" else -idle)
            self.rate = self.mean_coil.rate(self.turns, G)
        self._least = -math.inf if part.shape == "torsion" else 0.0  # of the travel
        self.solid_length = springs.solid_length(self.spring.ends, self.total_turns, wire.height)

    def load_at(self, travel: float) -> float:
        return self.tension * (travel > 0) + self.rate * max(travel, self._least)

    def travel_at(self, load: float) -> float:
        most = self.spring.free_length - self.solid_length if self.spring.solid_length else math.inf
        return min(max((load - self.tension) / self.rate, self._least), most)

    def stress(self, load: float) -> float:
        """In the body: shear, or bending in a torsion spring."""
        if self.part.shape == "torsion":
            return self.coil.bending(abs(load))
        return self.coil.shear(max(load, self.tension))

    def hook_stresses(self, load: float) -> tuple[float, float | None]:
        """Bending in the loop; and shear where it leaves the body, which a side loop does not."""
        bend = self.spring.bend_radius
        return self.coil.hook_bending(load), self.coil.hook_shear(load, bend) if bend else None

    def cycle(self, loads: tuple[float, float], service: Service) -> Cycle:
        """At the worst of the body and the hooks."""
        limits = limits_of(self.part, service)
        in_body = limits.normal if self.part.shape == "torsion" else limits.shear
        ends = [([self.stress(x) for x in loads], in_body)]
        if self.part.shape == "extension":
            bending, shear = zip(*map(self.hook_stresses, loads), strict=True)
            ends += [(list(bending), limits.normal)] + [(list(shear), limits.shear)] * (
                None not in shear
            )
        cycles = (Cycle(abs(a - b) / 2, (a + b) / 2, limit) for (a, b), limit in ends)
        return min(cycles, key=lambda cycle: cycle.factor)

    def _haringx_travel(self, seating: float) -> float:
        material, length = self.part.material, self.spring.free_length
        return float(
            helix.haringx_shortening(self.mean_coil.D, length, seating, material.E, material.G)
        )

    def buckling_travel(self, seating: float) -> float | None:
        travel = self._haringx_travel(seating)
        return travel if travel < self.spring.free_length - self.solid_length else None

    def is_squat(self, seating: float) -> bool:
        """Whether it would be stable at any length."""
        return not math.isfinite(self._haringx_travel(seating))

    @property
    def surge_frequency(self) -> float | None:
        coil, density = self.mean_coil, self.part.material.density
        mass = (density or 0.0) * coil.area * math.pi * coil.D * self.turns
        mass *= (coil.D / 2) ** 2 if self.part.shape == "torsion" else 1
        return springs.surge_frequency(self.rate, mass) if mass else None

    @property
    def least_gap(self) -> float:
        return springs.least_gap(self.mean_coil.D, self.coil.height, self.turns)

    @property
    def growth_at_solid(self) -> float:
        height, is_ground = self.coil.height, self.spring.ends.endswith("ground")
        pitch = (self.spring.free_length - height * (1 if is_ground else 2.5)) / self.turns
        return springs.growth_at_solid(self.coil.D, height, pitch)

    def wound_inner(self, angle: float) -> float:
        turns = self.total_turns
        return self.coil.D * turns / (turns + angle / math.tau) - self.coil.width
