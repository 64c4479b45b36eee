"""Warnings: reasons not to trust an answer."""

import math
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from rodfem import units as u
from rodfem.analysis.clearance import Contact, first_contact, first_pressing, overlap_at_rest
from rodfem.analysis.fields import Field, place_name
from rodfem.analysis.state import AIM_SLACK, Deformation
from rodfem.case.schema import GLOBAL, Analysis
from rodfem.cautions import Caution, Figure, caution, few
from rodfem.geometry.shapes import SHARP_CORNER
from rodfem.kernels import fields as f
from rodfem.kernels import section as s
from rodfem.model.model import Model
from rodfem.model.welding import near_misses
from rodfem.results import shape_limits
from rodfem.results.stress import Margin

LARGE_ROTATION = 0.1  # radians; a cantilever's tip deflection is then 0.5 % off
_ASKEW = 0.2  # radians; equal springs on three axes are then about 1 % too stiff
TIGHT_BEND = 0.4  # curvature times half size: a spring index of 2.5


def about_the_model(state: Deformation) -> list[Caution]:
    """What holds whatever the analysis."""
    model, fields = state.model, state.fields
    held = {(x.at, motion) for x in model.supports if x.axes is GLOBAL for motion in x.held}
    misses = (
        caution("near_miss", a.name, other=b.name, gap=Figure(gap, u.LENGTH))
        for a, b, gap in near_misses(model.ends, model.linked)
    )
    idle = (
        caution("load_on_support", load.at)
        for load in state.loading.point_loads
        if all((load.at, i) in held for i, x in enumerate(load.force + load.moment) if x)
        and any(load.force + load.moment)
    )
    kinds = (
        misses,
        _shared(state),
        idle,
        _spacers(model),
        _section_limits(model),
        _tight_bends(fields),
        _kinks(fields),
        shape_limits.wide_leaves(model),
        shape_limits.welded_corners(model, fields),
        shape_limits.section_axes(fields),
    )
    return [warning for kind in kinds for warning in few(kind)]


def _spacers(model: Model) -> Iterator[Caution]:
    """Of nested springs that share their top plate, but do not reach equally high."""
    nests = defaultdict(list)
    for name, part in model.parts.items():
        if part.shape == "compression" and (spring := part.body.spring):
            nests[model.body_at(f"{name}.end")].append((spring.seats[1].point[2], name))
    for (low, name), (high, other) in ((min(x), max(x)) for x in nests.values()):
        if high - low > 1e-3 * model.size:
            yield caution("spacer", name, other=other, gap=Figure(high - low, u.LENGTH))


def _shared(state: Deformation) -> Iterator[Caution]:
    for numbers in state.restraints.redundant:
        constraints = [state.model.constraints[number] for number in numbers]
        supports = tuple(dict.fromkeys(x.at for x in constraints if x.base is None))
        joints = tuple(x.key for x in constraints if x.base is not None)
        if supports[1:]:
            yield caution("redundant_supports", supports[0], points=supports[:4])
        elif joints[1:]:
            yield caution("redundant_joints", joints[0], joints=joints[:4])


def about_sprung_rotations(state: Deformation) -> list[Caution]:
    """Twists about several axes are not the parts of one rotation, once they are large."""
    found = []
    pairs = zip(state.model.constraints, state.reactions, strict=False)
    for constraint, wrench in (pair for pair in pairs if pair[0].springs):
        moments, rates = np.dot(constraint.axes, wrench[3:]), constraint.springs
        angles = [abs(moments[i]) / rates[3 + i] if rates.get(3 + i) else 0.0 for i in range(3)]
        _, second, most = sorted(angles)
        if most > _ASKEW and second > 0.05 * most:
            found.append(caution("coupled_twists", constraint.at, angle=Figure(most, u.ANGLE)))
    return few(found)


def _section_limits(model: Model) -> Iterator[Caution]:
    for name, (rod, *_) in model.rods_of.items():
        section, bend = rod.section, rod.bends[2]
        if not section.has_curved_law and bend * rod.length > 1e-9:
            curved = model.analysis.theory == "curved"
            yield caution(
                "timoshenko_fallback" if curved else "straight_stress",
                f"parts.{name}",
                shape=section.shape,
            )
        if not section.has_stress:
            yield caution("no_stress", f"parts.{name}")
        radius, wall = section.largest(s.HALF_WIDTH), section.largest(s.WALL)
        if section.kind == s.TUBE and wall < bend * radius**2:
            yield caution("thin_tube", f"parts.{name}")


def _tight_bends(fields: list[Field]) -> Iterator[Caution]:
    for field in fields:
        section = field.rod.section
        if field.rod.bends[2] * math.hypot(*map(section.largest, (0, 1))) <= TIGHT_BEND:
            continue
        tight = np.abs(field.vectors(f.CURVATURE)[:, 1:]) * section.sizes_at(field.fractions)[:, :2]
        tightness = tight.sum(axis=1) if section.kind == s.RECTANGLE else np.hypot(*tight.T)
        worst = int(tightness.argmax())
        if tightness[worst] > TIGHT_BEND * (1 + 1e-9):
            place = place_name(field.rod, field.fractions[worst])
            yield caution("tight_bend", place, index=1 / tightness[worst], least=1 / TIGHT_BEND)


def _kinks(fields: list[Field]) -> Iterator[Caution]:
    for field in fields:
        if field.rod.part.shape in ("formula", "spline"):
            tangents = field.vectors(f.TANGENT)
            cosines = np.einsum("ij,ij->i", tangents[1:], tangents[:-1])
            if cosines.min() < math.cos(SHARP_CORNER):
                place = place_name(field.rod, field.fractions[cosines.argmin()])
                yield caution("sharp_corner", place)


def about_rotation(state: Deformation, kind: str = "large_rotation") -> list[Caution]:
    largest = max(np.linalg.norm(x.vectors(f.ROTATION), axis=1).max() for x in state.fields)
    if largest <= LARGE_ROTATION:
        return []
    return [caution(kind, rotation=Figure(largest, u.ANGLE), limit=Figure(LARGE_ROTATION, u.ANGLE))]


def about_contact(model: Model, fields: list[Field]) -> list[Caution]:
    contact = first_contact(model, fields)
    if not contact or contact.factor:
        return describe_contact(None, contact)
    overlap, shrink = overlap_at_rest(model, fields)
    contact = first_pressing(model, fields, shrink)
    return describe_contact(overlap, contact if contact and contact.factor else None)


def describe_contact(at_rest: Contact | None, contact: Contact | None) -> list[Caution]:
    return [
        caution(
            kind,
            x.places[0],
            points=tuple(dict.fromkeys(x.places)),
            factor=Figure(x.factor, u.SHARE),
        )
        for kind, x in (("touches_unloaded", at_rest), ("contact", contact))
        if x
    ]


def about_strength(margins: list[Margin]) -> list[Caution]:
    worst: dict[str, Caution] = {}
    for factor, key, part in sorted(margins, key=lambda margin: margin.factor):
        if factor < 1 and part.name not in worst:
            strength = getattr(part.material, key)
            stress = Figure(strength / factor, u.STRESS)
            worst[part.name] = caution(
                f"past_{key}", part.name, stress=stress, strength=Figure(strength, u.STRESS)
            )
    return few(worst.values())


def about_error(error: float, analysis: Analysis) -> list[Caution]:
    """With contact or in time the tolerance is an aim, which a bounded effort may miss."""
    is_aim = analysis.contact or analysis.type == "transient"
    if error <= max(analysis.tolerance * (AIM_SLACK if is_aim else 1), 1e-12):
        return []
    kind = "contact_inaccurate" if is_aim else "inaccurate"
    return [caution(kind, estimate=error, tolerance=analysis.tolerance)]
