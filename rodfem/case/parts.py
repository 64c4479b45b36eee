"""The [section] and [parts.NAME] tables: which keys each shape takes, and who builds it."""

import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from rodfem import limits, units
from rodfem.case import values as v
from rodfem.case.material import Material, read_material
from rodfem.case.quantity import value_as
from rodfem.case.scope import Scope
from rodfem.errors import CaseError, shorten
from rodfem.geometry import shapes
from rodfem.geometry.formula import formula
from rodfem.geometry.slotted import slotted
from rodfem.geometry.spline import spline_through
from rodfem.geometry.strand import Body
from rodfem.kernels.vectors import Vector
from rodfem.sections import outlines
from rodfem.sections.outlines import Section
from rodfem.sections.polygon import polygon
from rodfem.units import ANGLE, LENGTH, NUMBER


class Part(NamedTuple):
    name: str
    shape: str
    sizes: dict[str, Any]  # the shape's own keys, in inside units
    body: Body
    section: Section | None  # None where the shape brings its own
    material: Material
    up: Vector | None
    twist: float


class Shape(NamedTuple):
    build: Callable[..., Any]
    keys: v.Table


def _section(build: Callable[..., Section], required: Any, optional: Any = None) -> Shape:
    return Shape(build, v.Table(required, {**(optional or {}), "shape": v.unchanged}))


def _size(kind: units.Kind = LENGTH) -> v.Reader:
    return v.tapering(v.positive(kind))


_CORNERS = v.list_of(
    v.several(v.number(LENGTH), 2, "[y, z]"),
    "[[0, 0], [4, 0], [0, 3]]",
    3,
    limits.MAX_POLYGON_POINTS,
)
_BOX = {"width": _size(), "height": _size()}
SECTIONS = {
    "circle": _section(outlines.circle, {"d": _size()}),
    "tube": _section(outlines.tube, {"d": _size(), "wall": _size()}),
    "rectangle": _section(outlines.rectangle, _BOX),
    "ellipse": _section(outlines.ellipse, _BOX),
    "polygon": _section(polygon, {"points": _CORNERS}, {"scale": _size(NUMBER)}),
    "general": _section(
        outlines.general,
        {"area": _size(units.AREA), **dict.fromkeys(("Iy", "Iz", "J"), _size(units.INERTIA))},
        {
            "Iyz": v.tapering(v.number(units.INERTIA)),
            **dict.fromkeys(("shear_y", "shear_z"), v.tapering(v.within(1e-3, 10))),
            **_BOX,
            "torsion_modulus": _size(units.VOLUME),
        },
    ),
}


def _turns(raw: Any, scope: Scope) -> float:
    turns = scope.number(raw, NUMBER)
    if not 1e-9 <= turns <= limits.MAX_TURNS:
        raise CaseError(f"is {turns:g}. Give more than 0, up to the limit of {limits.MAX_TURNS:,}.")
    return turns


def _twist(raw: Any, scope: Scope) -> float:
    twist = scope.number(raw, ANGLE)
    if abs(twist) > math.tau * limits.MAX_TURNS:
        raise CaseError(f"is past the limit of {limits.MAX_TURNS:,} turns. Give it in degrees.")
    return twist


def _value_of_t(raw: Any, scope: Scope) -> float:
    quantity = scope.quantity(raw)
    if quantity.dimension in (ANGLE.dimension, LENGTH.dimension):
        return float(quantity.value)
    return float(value_as(quantity, NUMBER))


def _file(raw: Any, scope: Scope) -> Path:
    name = v.text(raw, scope)
    if not name.isprintable():
        raise CaseError("has a backslash that TOML read as an escape. Use forward slashes.")
    path = (scope.folder or Path()) / name.replace("\\", "/")
    scope.files.append(path)
    return path


def read_length_unit(raw: Any, scope: Scope) -> float:
    from rodfem.exchange.cad.point_file import length_unit

    factor = length_unit(v.text(raw, scope))
    if factor is None:
        raise CaseError(f"'{shorten(raw)}' is not a unit of length. Write mm, m or in.")
    return factor


def _spline(
    points: Any = None,
    file: Path | None = None,
    unit: float | None = None,
    layer: str | None = None,
    smooth: float | None = None,
) -> Body:
    from rodfem.exchange.cad.centerline import read_centerline, smoothed

    if (points is None) == (file is None):
        raise CaseError("a spline takes its points from `points` or from `file`. Give just one.")
    if file is None and (unit or layer):
        raise CaseError(
            'is for a file. Write units on the points, as in "2 in".', "unit" if unit else "layer"
        )
    line = read_centerline(file, unit, layer, smooth) if file else smoothed(points, smooth or 0.0)
    body = spline_through(line.pieces)
    body.warnings += line.remarks
    return body


_EVERY_PART = {"shape": v.unchanged, "material": v.unchanged}
_EVERY_ROD = {**_EVERY_PART, "section": v.unchanged, "up": v.direction, "twist": _twist}
_LENGTH, _LENGTH_OR_ZERO = v.positive(LENGTH), v.positive(LENGTH, or_zero=True)
_POINTS = v.list_of(v.point, "[[0, 0, 0], [10, 0, 0]]", 2, limits.MAX_POINTS)
_COIL = {"diameter": _LENGTH, "pitch": _LENGTH_OR_ZERO, "turns": _turns}
_COIL_OPTIONS = {
    "end_diameter": _LENGTH,
    "end_pitch": _LENGTH_OR_ZERO,
    "hand": v.keyword("right", "left"),
    "origin": v.point,
    "axis": v.direction,
}


def _rod(build: Callable[..., Body], required: Any, optional: Any = None) -> Shape:
    return Shape(build, v.Table(required, {**(optional or {}), **_EVERY_ROD}))


SHAPES = {
    "line": _rod(shapes.line, {"start": v.point, "end": v.point}),
    "arc": _rod(
        shapes.arc,
        {"center": v.point, "start": v.point, "angle": v.number(ANGLE)},
        {"axis": v.direction},
    ),
    "helix": _rod(
        shapes.helix,
        _COIL,
        {**_COIL_OPTIONS, "legs": v.several(_LENGTH_OR_ZERO, 2, "[at start, at end]")},
    ),
    "tine": _rod(shapes.helix, {**_COIL, "finger": _LENGTH}, _COIL_OPTIONS),
    "bracket": _rod(
        shapes.bracket,
        {"fixed_leg": _LENGTH_OR_ZERO, "free_leg": _LENGTH_OR_ZERO, "radius": _LENGTH},
    ),
    "slotted": Shape(
        slotted,
        v.Table(
            {
                **dict.fromkeys(("outer_diameter", "wall", "ring_height", "slot_height"), _LENGTH),
                "rings": v.within(1, 1000, whole=True),
                "webs": v.within(1, 100, whole=True),
                **dict.fromkeys(("web_width", "end_ring_height"), _LENGTH),
            },
            {"origin": v.point, **_EVERY_PART},
        ),
    ),
    "polyline": _rod(shapes.polyline, {"points": _POINTS}, {"bend_radius": _LENGTH_OR_ZERO}),
    "formula": _rod(
        formula,
        {
            **dict.fromkeys("xyz", lambda raw, scope: scope.coordinate(raw)),
            "t": v.several(_value_of_t, 2, "[from, to]"),
        },
    ),
    "spline": _rod(
        _spline,
        {},
        {
            "points": _POINTS,
            "file": _file,
            "unit": read_length_unit,
            "layer": v.text,
            "smooth": _LENGTH_OR_ZERO,
        },
    ),
}


def _read_shaped(raw: Any, scope: Scope, known: dict[str, Shape]) -> tuple[str, dict[str, Any]]:
    shape = v.as_table(raw).get("shape")
    if shape is None:
        slip = next((key for key in raw if str(key).lower()[:3] == "sha"), None)
        if slip is not None:
            raise v.unknown_key(slip, ["shape"])
        raise CaseError(f"is missing. Use one of: {', '.join(known)}.", "shape")
    try:
        name = v.keyword(*known)(shape, scope)
    except CaseError as error:
        raise v.under("shape", error) from None
    values = known[name].keys(raw, scope)
    del values["shape"]
    return name, values


def read_section(raw: Any, scope: Scope) -> Section:
    shape, values = _read_shaped(raw, scope, SECTIONS)
    section: Section = SECTIONS[shape].build(**values)
    return section


# A part's own table with one of these keys takes nothing from the case's.
STANDS_ALONE = {"material": {"name", "E"}, "section": {"shape"}}


class PartReader:
    """Reads parts, which fall back on the case's own [section] and [material]."""

    def __init__(self, case: Mapping[str, Any], scope: Scope) -> None:
        self.case, self.scope = case, scope
        self.section = self._section(case["section"]) if "section" in case else None
        self.material = self._material(case["material"], "") if "material" in case else None

    def _section(self, raw: Any) -> Section:
        try:
            if STANDS_ALONE["section"].isdisjoint(v.as_table(raw)):
                raw = {**self.case.get("section", {}), **raw}
            return read_section(raw, self.scope)
        except CaseError as error:
            raise v.under("section", error) from None

    def _material(self, raw: Any, place: str) -> Material:
        try:
            raw = {"name": raw} if isinstance(raw, str) else v.as_table(raw)
            if place and STANDS_ALONE["material"].isdisjoint(raw) and self.material is not None:
                shared = self.case["material"]
                shared = {"name": shared} if isinstance(shared, str) else dict(shared)
                if "G" in raw or "nu" in raw:
                    shared = {k: x for k, x in shared.items() if k not in ("G", "nu")}
                raw = {**shared, **raw}
            return read_material(raw, self.scope, place + "material")
        except CaseError as error:
            raise v.under("material", error) from None

    def read(self, name: str, raw: Any) -> Part:
        shape, sizes = _read_shaped(raw, self.scope, SHAPES)
        section = self._section(sizes.pop("section")) if "section" in sizes else self.section
        material = self.material
        if "material" in sizes:
            material = self._material(sizes.pop("material"), f"parts.{name}.")
        up, twist = sizes.pop("up", None), sizes.pop("twist", 0.0)
        if material is None:
            raise CaseError('has no material. Add [material] with name = "music wire", say.')
        body: Body = SHAPES[shape].build(**sizes)
        if body.strands[0].section is not None:
            section = None
        elif section is None:
            raise CaseError('has no section. Add [section] with shape = "circle" and d, say.')
        for warning in body.warnings:
            self.scope.warnings.append(warning._replace(place=f"parts.{name}"))
        return Part(name, shape, sizes, body, section, material, up, twist)
