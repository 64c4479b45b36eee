"""The [material] table."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from rodfem.case import library
from rodfem.case.scope import Scope
from rodfem.case.values import Table, positive, text, within
from rodfem.cautions import caution
from rodfem.errors import CaseError
from rodfem.units import DENSITY, STRESS


class Material(NamedTuple):
    E: float
    G: float
    name: str = ""
    density: float | None = None
    yield_strength: float | None = None
    tensile_strength: float | None = None
    allowable_stress: float | None = None

    @property
    def nu(self) -> float:
        return self.E / (2 * self.G) - 1


STRENGTHS = ("yield_strength", "tensile_strength", "allowable_stress")
_TABLE = Table(
    {},
    {
        "name": lambda raw, scope: library.find(text(raw, scope)),
        "E": positive(STRESS),
        "G": positive(STRESS),
        "nu": within(-0.9, 0.5),
        "density": positive(DENSITY, or_zero=True),
        **dict.fromkeys(STRENGTHS, positive(STRESS)),
    },
)

# The range of real materials in a case's bare units, and the usual slip on each side of it.
_MODULUS = (500, 1.3e6, "MPa", ("GPa",), ("Pa", "psi"))
_PLAUSIBLE = {
    "E": _MODULUS,
    "G": (150, *_MODULUS[1:]),
    "density": (25, 25_000, "kg/m³", ("g/cm^3", "t/mm^3", "lb/in^3"), ("kg/m^3",)),
    **dict.fromkeys(STRENGTHS, (3, 8000, *_MODULUS[2:])),
}


def read_material(raw: Mapping[str, Any], scope: Scope, place: str) -> Material:
    values = _TABLE(raw, scope)
    for key, (least, most, unit, if_low, if_high) in _PLAUSIBLE.items():
        if values.get(key) and not (isinstance(raw[key], str) and scope.quantity(raw[key])[1]):
            bare = values[key] / (DENSITY.bare if key == "density" else 1.0)
            if not least <= bare <= most:
                spellings = tuple(f'"{bare:g} {x}"' for x in (if_low if bare < least else if_high))
                scope.warnings.append(
                    caution(
                        "unusual_value",
                        f"{place}.{key}",
                        value=bare,
                        unit=unit,
                        spellings=spellings,
                    )
                )
    if "name" in values:
        values = _with_library_values(values)
    e, g, nu = (values.pop(key, None) for key in ("E", "G", "nu"))
    if (e is None) + (g is None) + (nu is None) > 1:
        raise CaseError(
            "is missing. Give E with G or nu, or a name from `rodfem materials`.",
            "E" if e is None else "G",
        )
    e = e or 2 * g * (1 + nu)
    if g and nu is not None and abs(e / (2 * (1 + nu)) - g) > 0.03 * g:
        raise CaseError(
            f"is {nu:g}, but E and G make it {e / (2 * g) - 1:.3g}. Leave out G or nu.", "nu"
        )
    material = Material(e, g or e / (2 * (1 + nu)), **values)
    if not -0.01 <= material.nu <= 0.505:
        scope.warnings.append(caution("unusual_poisson", place, nu=material.nu))
    return material


def _with_library_values(given: dict[str, Any]) -> dict[str, Any]:
    entry = given["name"]
    values = {key: value for key, (value, _) in entry.values.items()}
    values["density"] *= DENSITY.bare
    if "G" in given or "nu" in given:
        for key in ("G", "nu", "E") if "G" in given and "nu" in given else ("G", "nu"):
            values.pop(key, None)
    return values | given | {"name": entry.names[0]}
