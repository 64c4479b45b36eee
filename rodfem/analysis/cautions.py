"""Warnings: reasons not to trust an answer."""

import math
from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from rodfem.analysis.clearance import Contact, first_contact
from rodfem.analysis.fields import Field, crest, place_name
from rodfem.analysis.state import Deformation
from rodfem.geometry.shapes import SHARP_CORNER
from rodfem.kernels import fields as f
from rodfem.kernels import section as s
from rodfem.model.model import Model
from rodfem.model.restraints import Restraints
from rodfem.model.welding import near_misses

LARGE_ROTATION = 0.1  # radians; a cantilever's tip deflection is then 0.5 % off
TIGHT_BEND = 0.4  # curvature times half size: a spring index of 2.5
MOST_OF_A_KIND = 3


def few(warnings: Iterable[str]) -> list[str]:
    first = list(islice(warnings, MOST_OF_A_KIND + 1))
    if len(first) > MOST_OF_A_KIND:
        first[-2:] = [f"{first[-2]} There are more like this."]
    return first


def about_the_model(model: Model, restraints: Restraints, fields: list[Field]) -> list[str]:
    """What holds whatever the analysis."""
    misses = (
        f"{a.name} misses {b.name} by {gap:.3g} mm, so they are not welded. If they should be, "
        "make them coincide or join them with [[rigid]]."
        for a, b, gap in near_misses(model.ends, model.body_of)
    )
    shared = (
        f"The supports at {' and '.join(names[:4])} hold the same motion of one rigid body. Only "
        "the sum of their reactions is known; it is shown shared evenly."
        for names in restraints.redundant
        if len(names) > 1
    )
    idle = (
        f"The load at {load.at} acts only on motions that its support holds, so it goes straight "
        "into that support. Free the motion, or move the load."
        for load in model.spec.point_loads
        for support in model.spec.supports
        if support.at == load.at
        and {i for i, x in enumerate(load.force + load.moment) if x} <= support.held.keys()
        and any(load.force + load.moment)
    )
    kinds = (
        misses,
        shared,
        idle if len(model.spec.point_loads) < 100 else (),
        _section_limits(model),
        _tight_bends(fields),
        _kinks(fields),
    )
    return [warning for kind in kinds for warning in few(kind)]


def _section_limits(model: Model) -> Iterator[str]:
    for name, (rod, *_) in model.rods_of.items():
        section, bend = rod.section, rod.bends[2]
        if not section.has_curved_law and bend * rod.length > 1e-9:
            curved = model.spec.analysis.theory == "curved"
            fallback = "it falls back to timoshenko, and " if curved else ""
            yield (
                f"parts.{name}: a {section.shape} section is not corrected for curvature: "
                f"{fallback}its stress is that of a straight bar."
            )
        if not section.has_stress:
            yield (
                f"parts.{name}: no stress is given. For that, a general section needs width, "
                "height and torsion_modulus."
            )
        radius, wall = section.largest(s.HALF_WIDTH), section.largest(s.WALL)
        if section.kind == s.TUBE and wall < bend * radius**2:
            yield (
                f"parts.{name}: this thin tube flattens where it is bent. The curved theory and "
                "the stress allow for that in a long bend; a short or flanged bend is stiffer."
            )


def _tight_bends(fields: list[Field]) -> Iterator[str]:
    for field in fields:
        section = field.rod.section
        if field.rod.bends[2] * math.hypot(*map(section.largest, (0, 1))) <= TIGHT_BEND:
            continue
        tight = np.abs(field.vectors(f.CURVATURE)[:, 1:]) * section.sizes_at(field.fractions)[:, :2]
        tightness = tight.sum(axis=1) if section.kind == s.RECTANGLE else np.hypot(*tight.T)
        worst = int(tightness.argmax())
        if tightness[worst] > TIGHT_BEND * (1 + 1e-9):
            yield (
                f"The bend at {place_name(field.rod, field.fractions[worst])} is too tight for rod "
                f"theory: its index (diameter over thickness) is {1 / tightness[worst]:.3g}, "
                f"below {1 / TIGHT_BEND:g}. Check it with a solid model."
            )


def _kinks(fields: list[Field]) -> Iterator[str]:
    for field in fields:
        if field.rod.part.shape in ("formula", "spline"):
            tangents = field.vectors(f.TANGENT)
            cosines = np.einsum("ij,ij->i", tangents[1:], tangents[:-1])
            if cosines.min() < math.cos(SHARP_CORNER):
                place = place_name(field.rod, field.fractions[cosines.argmin()])
                yield (
                    f"The curve has a sharp corner at {place}, too tight for rod theory: the "
                    "stress there is nominal."
                )


def about_rotation(state: Deformation) -> list[str]:
    largest = max(np.linalg.norm(x.vectors(f.ROTATION), axis=1).max() for x in state.fields)
    if largest <= LARGE_ROTATION:
        return []
    return [
        f"Sections rotate by up to {math.degrees(largest):.3g}°, too large for linear theory "
        f"(above {math.degrees(LARGE_ROTATION):.2g}°). "
        'For the real stiffness and stress, set type = "nonlinear" in [analysis].'
    ]


def about_contact(state: Deformation) -> list[str]:
    contact = first_contact(state.model, state.fields)
    if contact and contact.factor == 0:
        loaded = first_contact(state.model, state.fields, unloaded_too=False)
        return describe_contact(contact, loaded if loaded and loaded.factor else None)
    return describe_contact(None, contact)


def describe_contact(at_rest: Contact | None, contact: Contact | None) -> list[str]:
    warnings = []
    if at_rest:
        warnings.append(
            "The wire touches or passes through itself before loading, near "
            f"{_pair(at_rest.places)}. Contact is not modelled: check the pitch and the sizes."
        )
    if contact:
        warnings.append(
            f"The wire comes into contact near {_pair(contact.places)} at "
            f"{100 * contact.factor:.3g} % of the load, and then passes through itself. Contact "
            "is not modelled: beyond that load the real part is stiffer."
        )
    return warnings


def _pair(places: tuple[str, str]) -> str:
    return " and ".join(dict.fromkeys(places))


def safety_factors(fields: list[Field]) -> list[tuple[float, str, Field]]:
    """The least first: each rod's strength over its peak stress, and which strength that is."""
    factors = []
    for field in (field for field in fields if not field.rod.strand.stress_capped):
        material = field.rod.part.material
        for key in ("yield_strength", "tensile_strength", "allowable_stress"):
            if (strength := getattr(material, key)) and field.peaks is not None:
                peak = crest(field)[0]
                factors.append(
                    (strength / peak if peak > 1e-15 * strength else math.inf, key, field)
                )
                break
    return sorted(factors, key=lambda entry: entry[0])


def about_strength(factors: list[tuple[float, str, Field]]) -> list[str]:
    worst: dict[str, str] = {}
    for factor, key, field in factors:
        part = field.rod.part
        if factor < 1 and part.name not in worst:
            strength = getattr(part.material, key)
            outcome = {
                "yield_strength": "The part would take a permanent set, which is not modelled.",
                "tensile_strength": "It would yield well before that, which is not modelled.",
                "allowable_stress": "Lower the load or use more wire.",
            }[key]
            worst[part.name] = (
                f"The stress in '{part.name}' reaches {strength / factor:.4g} MPa, past its "
                f"{key.replace('_', ' ')} of {strength:.4g} MPa. {outcome}"
            )
    return few(worst.values())


def about_error(error: float, tolerance: float) -> list[str]:
    if error <= max(tolerance, 1e-12):
        return []
    return [
        f"The error estimate is {error:.1g}, above the tolerance of {tolerance:g}. Look for a "
        "cusp in a curve, a near mechanism, or parts of very different stiffness."
    ]
