"""How far two results differ, and what would explain it."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from rodfem.case.case import Spec
from rodfem.case.schema import GLOBAL, Constraint
from rodfem.errors import RodfemError
from rodfem.exchange.results.listing import MOTIONS
from rodfem.kernels.jit import Array
from rodfem.model.loads import drives
from rodfem.results.solution import Solution, solved
from rodfem.verify.comparison.wire import DISTURBED, Places, Wire

DISPLACEMENT = "displacement"
_SURFACE = 0.9  # of the way out from the centre: a coarse mesh has nodes on its chords
_FACTORS = {
    25.4: "inches against mm",
    1e3: "metres against mm, kN against N, or GPa against MPa",
    1e6: "Pa against MPa",
    145.038: "psi against MPa",
    4.44822: "lbf against N",
    9.80665: "kgf against N",
}


class Difference(NamedTuple):
    name: str
    theirs: Array  # (nodes, components); NaN where either has none
    ours: Array
    judged: np.ndarray
    apart: np.ndarray  # stress near clamps and joints, or inside the section
    floor: float = 0.0  # the least size to judge against

    @property
    def largest(self) -> float:
        counted = self.judged if self.judged.any() else self.apart
        ours, theirs = (
            np.linalg.norm(np.nan_to_num(x[counted]), axis=1).max(initial=0)
            for x in (self.ours, self.theirs)
        )
        ours = max(ours, self.floor)
        return float((ours if ours > 1e-9 * theirs else theirs) or 1.0)

    def deviations(self, factor: float = 1.0) -> Array:
        return np.asarray(
            np.linalg.norm(np.nan_to_num(self.theirs / factor - self.ours), axis=1) / self.largest
        )

    def peak(self, factor: float = 1.0) -> float:
        return float(self.deviations(factor)[self.judged].max(initial=0))

    @property
    def factor(self) -> float:
        """The constant by which theirs is best told from ours."""
        theirs, ours = (np.nan_to_num(x[self.judged]).ravel() for x in (self.theirs, self.ours))
        return float(theirs @ ours / (ours @ ours)) if ours.any() and theirs @ ours else 1.0


def differences(
    wire: Wire, places: Places, values: dict[str, Array], turn: Array
) -> list[Difference]:
    """`values` are in mm and MPa, and in the other model's axes, which `turn` leads to."""
    found, axes = [], [i for i, name in enumerate(MOTIONS[:3]) if name in values]
    if axes or "usum" in values:
        ours = wire.displacements(places) @ turn.T
        if "usum" in values and len(axes) < 3:
            found.append(
                _difference(
                    "total_displacement",
                    values["usum"][:, None],
                    np.linalg.norm(ours, axis=1)[:, None],
                )
            )
        if axes:
            name = DISPLACEMENT if len(axes) > 1 else MOTIONS[axes[0]]
            found.append(
                _difference(
                    name, np.column_stack([values[MOTIONS[i]] for i in axes]), ours[:, axes]
                )
            )
    # Between clamps a heated rod stands still, so judge it by how far it would grow if free.
    growth = np.abs(wire.growths * [field.rod.length for field in wire.fields]).max()
    found = [x._replace(floor=growth) for x in found]
    for name in (name for name in values if name not in MOTIONS):
        stresses = wire.stresses(places, name, turn)[:, None]
        # Stress peaks at the surface. Inside it is only interpolated, and judged if that is all.
        inside = places.depth <= _SURFACE
        inside &= np.isfinite(values[name][~inside]).any()
        # A slotted spring's stress is nominal all over.
        nominal = np.array([field.rod.part.shape == "slotted" for field in wire.fields])[places.rod]
        # A clamp keeps a heated section from swelling. That stress reaches further, and what is
        # left of it must not be judged against a rod that has none.
        reach = DISTURBED * np.where(wire.growths[places.rod], 3, 1)
        moduli = [field.rod.part.material.E for field in wire.fields]
        difference = _difference(
            name,
            values[name][:, None],
            stresses,
            nominal | inside | (wire.nearness(places) < reach),
        )
        found.append(difference._replace(floor=0.05 * np.abs(wire.growths * moduli).max()))
    return found


def _difference(
    name: str, theirs: Array, ours: Array, near: np.ndarray | bool = False
) -> Difference:
    known = np.isfinite(theirs - ours).any(axis=1)
    return Difference(
        name,
        theirs,
        np.where(np.isfinite(theirs), ours, np.nan),
        known & np.logical_not(near),
        np.logical_and(known, near),
    )


def worst(found: list[Difference]) -> float:
    return max(difference.peak() for difference in found)


def is_motion(difference: Difference) -> bool:
    return difference.name in MOTIONS or difference.name.endswith(DISPLACEMENT)


def explain(
    wire: Wire,
    places: Places,
    values: dict[str, Array],
    turn: Array,
    found: list[Difference],
    tolerance: float,
) -> list[str]:
    """The likeliest cause first."""
    causes, limit = [], min(max(tolerance, 0.03), worst(found) / 2)
    failing = [x for x in found if x.peak() > tolerance]
    if (left := max(x.peak(x.factor) for x in failing)) <= limit and abs(failing[0].factor) < 1e9:
        causes.append((left, _about_factor(failing, found)))
    for change, spec in _variants(wire.solution):
        try:
            left = worst(differences(Wire(solved(spec)), places, values, turn))
        except RodfemError:
            continue
        if left <= limit:
            causes.append(
                (left, f"The other model agrees, to {100 * left:.2g} %, if it has {change}.")
            )
    texts = [text for _, text in sorted(causes)]
    return texts or [
        "Neither a constant factor, the loaded end's restraint nor large deflection explains this. "
        "Check the loads, the supports, the mounts' stiffness and the other model's mesh."
    ]


def _about_factor(failing: list[Difference], found: list[Difference]) -> str:
    factor, names = failing[0].factor, " and ".join(x.name.replace("_", " ") for x in failing)
    text = f"The other model's {names} is {factor:.4g} times ours, a constant factor"
    if factor < 0:
        return f"{text}: its load points the other way."
    for known, meaning in _FACTORS.items():
        if abs(abs(math.log(factor)) - math.log(known)) < 0.03:
            return f"{text}: check the units ({meaning})."
    stresses = [x for x in found if not is_motion(x) and x.judged.any()]
    modulus = f"its modulus is {1 / factor:.3g} times the case's"
    if not all(map(is_motion, failing)):
        return f"{text}: its load is {factor:.3g} times the case's" + (
            ", or its units differ." if len(failing) > 1 else ", or its modulus is, under a move."
        )
    if stresses:
        return f"{text}, while the stress agrees: {modulus}."
    return f"{text}: {modulus}, or its load {factor:.3g} times."


def _variants(solution: Solution) -> Iterator[tuple[str, Spec]]:
    spec, model = solution.spec, solution.model
    large = spec.analysis.type == "nonlinear"
    other = spec.analysis._replace(type="linear" if large else "nonlinear", tolerance=1e-6)
    yield (
        "large deflection " + ("off" if large else 'on (type = "nonlinear")'),
        replace(spec, analysis=other),
    )
    for drive in drives(model, model.loading)[: all(x.axes is GLOBAL for x in model.supports)]:
        here = {
            n
            for n, x in enumerate(model.supports)
            if model.body_at(x.at) == model.body_at(drive.at)
        }
        driven = {3 * drive.is_rotary + i for i in range(3) if drive.vector[i]}
        now = {motion for number in here for motion in model.constraints[number].held} - driven
        for change, held in (
            ("free", set()),
            ("kept from turning", {3, 4, 5}),
            ("guided", set(range(6))),
        ):
            if held - driven != now:
                constraints, motions = list(spec.constraints), held - driven
                for number in here:  # each keeps its moves alone
                    moves = (step.moves.get(number, ()) for step in model.steps)
                    moved = {i for move in moves for i, x in enumerate(move) if x}
                    constraints[number] = constraints[number]._replace(
                        held=tuple(moved), springs={}
                    )
                    motions -= moved
                constraints.insert(
                    len(model.supports), Constraint("", drive.at, None, tuple(motions))
                )
                yield f"{drive.at} {change}", replace(spec, constraints=constraints)
