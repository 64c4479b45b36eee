"""The [section] and [parts.NAME] tables: which keys each shape takes, and who builds it."""

import math
from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from rodfem import limits, units
from rodfem.case import values as v
from rodfem.case.expression import parse
from rodfem.case.material import Material, make_material, material_keys
from rodfem.case.quantity import value_as
from rodfem.case.scope import Scope
from rodfem.cautions import Caution
from rodfem.errors import CaseError, at_place, shorten, under
from rodfem.geometry import shapes
from rodfem.geometry.formula import formula
from rodfem.geometry.grinding import grind_ends
from rodfem.geometry.segments import Z
from rodfem.geometry.slotted import slotted
from rodfem.geometry.spline import spline_through
from rodfem.geometry.strand import Body, keep_square_to
from rodfem.kernels.vectors import Vector, scale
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


Keys = Mapping[str, v.Reader]


class Shape(NamedTuple):
    build: Callable[..., Any]
    keys: v.Table


def _section(build: Callable[..., Section], required: Keys, optional: Keys | None = None) -> Shape:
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


@v.deferring
def _turns(raw: object, scope: Scope) -> float:
    turns = scope.number(raw, NUMBER)
    if not 1e-9 <= turns <= limits.MAX_TURNS:
        raise CaseError(f"is {turns:g}. Give more than 0, up to the limit of {limits.MAX_TURNS:,}.")
    return turns


@v.deferring
def _twist(raw: object, scope: Scope) -> float:
    twist = scope.number(raw, ANGLE)
    if abs(twist) > math.tau * limits.MAX_TURNS:
        raise CaseError(f"is past the limit of {limits.MAX_TURNS:,} turns. Give it in degrees.")
    return twist


@v.deferring
def _value_of_t(raw: object, scope: Scope) -> float:
    quantity = scope.quantity(raw)
    if quantity.dimension in (ANGLE.dimension, LENGTH.dimension):
        return float(quantity.value)
    return float(value_as(quantity, NUMBER))


_of_parameters_and_t = v.deferring(lambda raw, scope: scope.coordinate(raw))


def _coordinate(raw: object, scope: Scope) -> object:
    if isinstance(raw, str):
        raw = parse(raw, {*scope.definitions, "t"})
        raw = raw._replace(names=raw.names - {"t"})
    return _of_parameters_and_t(raw, scope)


def _file(raw: object, scope: Scope) -> Path:
    name = v.text(raw, scope)
    if not name.isprintable():
        raise CaseError("has a backslash that TOML read as an escape. Use forward slashes.")
    path = (scope.folder or Path()) / name.replace("\\", "/")
    scope.files.append(path)
    return path


def read_length_unit(raw: object, scope: Scope) -> float:
    from rodfem.exchange.cad.point_file import length_unit

    factor = length_unit(v.text(raw, scope))
    if factor is None:
        raise CaseError(f"'{shorten(raw)}' is not a unit of length. Write mm, m or in.")
    return factor


def _spline(
    points: list[Vector] | None = None,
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
    line = (
        read_centerline(file, unit, layer, smooth)
        if file
        else smoothed(np.array(points), smooth or 0.0)
    )
    body = spline_through(line.pieces)
    body.warnings += line.remarks
    return body


_EVERY_PART = {"shape": v.unchanged, "material": v.unchanged}
_EVERY_ROD = {**_EVERY_PART, "section": v.unchanged, "up": v.direction, "twist": _twist}
_KEEP_UP = {"keep_up": v.flag}
_LENGTH, _LENGTH_OR_ZERO = v.positive(LENGTH), v.positive(LENGTH, or_zero=True)
_POINTS = v.list_of(v.point, "[[0, 0, 0], [10, 0, 0]]", 2, limits.MAX_POINTS)
_TURN = v.within(0, limits.MAX_TURNS)


def _coil_row(raw: Any, scope: Scope) -> tuple[float, ...]:
    turn, pitch, diameter = v.several(v.unchanged, 3, "[turn, pitch, diameter]")(raw, scope)
    return _TURN(turn, scope), _LENGTH_OR_ZERO(pitch, scope), _LENGTH(diameter, scope)


_COIL = {
    "diameter": _LENGTH,
    "pitch": _LENGTH_OR_ZERO,
    "turns": _turns,
    "table": v.list_of(_coil_row, "[[0, 3, 20], [5, 7, 20]]", 2),
    "end_diameter": _LENGTH,
    "end_pitch": _LENGTH_OR_ZERO,
    "hand": v.keyword("right", "left"),
    "origin": v.point,
    "axis": v.direction,
}


def _rod(build: Callable[..., Body], required: Keys, optional: Keys | None = None) -> Shape:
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
        {},
        {
            **_COIL,
            "legs": v.several(_LENGTH_OR_ZERO, 2, "[at start, at end]"),
            "grind": v.several(v.number(LENGTH), 2, "[at start, at end]"),
        },
    ),
    "tine": _rod(shapes.helix, {"finger": _LENGTH}, _COIL),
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
        {**dict.fromkeys("xyz", _coordinate), "t": v.several(_value_of_t, 2, "[from, to]")},
        _KEEP_UP,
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
            **_KEEP_UP,
        },
    ),
}


def has_centerline(shape: str) -> bool:
    """Other shapes bring their own sections, and have no points but their ends."""
    return "section" in SHAPES[shape].keys.optional


class Entry(NamedTuple):
    """A part, section or material as the case gives it."""

    key: str  # where
    shape: str
    values: dict[str, Any]


def read_shaped(raw: Any, scope: Scope, known: dict[str, Shape], key: str) -> Entry:
    shape = v.as_table(raw).get("shape")
    if shape is None:
        slip = next((key for key in raw if str(key).lower()[:3] == "sha"), None)
        if slip is not None:
            raise v.unknown_key(slip, ["shape"])
        raise CaseError(f"is missing. Use one of: {', '.join(known)}.", "shape")
    name = v.at_key("shape", v.keyword(*known), shape, scope)
    values = known[name].keys(raw, scope)
    del values["shape"]
    return Entry(key, name, values)


# A part's own table with one of these keys takes nothing from the case's.
STANDS_ALONE = {"material": {"name", "E"}, "section": {"shape"}}


class PartReader:
    """Reads parts, which fall back on the case's own [section] and [material]."""

    def __init__(self, case: Mapping[str, Any], scope: Scope) -> None:
        self._case, self._readers = case, {"section": self._section, "material": self._material}
        self._shared = {
            key: v.at_key(key, partial(read, key), case[key], scope)
            for key, read in self._readers.items()
            if key in case
        }

    def _section(self, key: str, raw: Any, scope: Scope) -> Entry:
        if STANDS_ALONE["section"].isdisjoint(v.as_table(raw)):
            raw = {**self._case.get("section", {}), **raw}
        return read_shaped(raw, scope, SECTIONS, key)

    def _material(self, key: str, raw: Any, scope: Scope) -> Entry:
        raw = {"name": raw} if isinstance(raw, str) else v.as_table(raw)
        if STANDS_ALONE["material"].isdisjoint(raw):
            shared = self._case.get("material", {})
            shared = {"name": shared} if isinstance(shared, str) else dict(shared)
            if "G" in raw or "nu" in raw:
                shared = {k: x for k, x in shared.items() if k not in ("G", "nu")}
            raw = {**shared, **raw}
        return Entry(key, "", material_keys(key)(raw, scope))

    def read(self, key: str, raw: object, scope: Scope) -> Entry:
        part = read_shaped(raw, scope, SHAPES, key)
        for table, example in (
            ("material", 'name = "music wire"'),
            ("section", 'shape = "circle" and d'),
        ):
            if table in part.values:
                read = partial(self._readers[table], f"{key}.{table}")
                part.values[table] = v.at_key(table, read, part.values[table], scope)
            elif table == "material" or has_centerline(part.shape):
                if table not in self._shared:
                    raise CaseError(f"has no {table}. Add [{table}] with {example}, say.")
                part.values[table] = self._shared[table]
        return part


def make_parts(entries: Mapping[str, Entry], warnings: list[Caution]) -> dict[str, Part]:
    """From entries whose numbers all have their values."""
    parts, turns, segments = {}, 0.0, 0
    sections: dict[str, Section] = {}
    materials: dict[str, Material] = {}
    for name, (key, shape, values) in entries.items():
        sizes = dict(values)
        section, material = sizes.pop("section", None), sizes.pop("material")
        if section and section.key not in sections:
            sections[section.key] = _built(SECTIONS, *section)
        if material.key not in materials:
            materials[material.key] = make_material(material.values, material.key, warnings)
        for direction in sizes.keys() & {"axis", "up"}:
            if not (largest := max(map(abs, sizes[direction]))):
                raise CaseError(v.NO_DIRECTION, f"{key}.{direction}")
            sizes[direction] = scale(sizes[direction], 1 / largest)
        up, twist = sizes.pop("up", None), sizes.pop("twist", 0.0)
        keeps_up, grind = sizes.pop("keep_up", False), sizes.pop("grind", None)
        body: Body = _built(SHAPES, key, shape, sizes)
        if keeps_up:
            with at_place(f"{key}.keep_up"):
                keep_square_to(body.strands[0], up or Z)
            up = None
        if grind:
            with at_place(f"{key}.grind"):
                if up or twist or any(sizes.get("legs", ())):
                    raise CaseError("cannot go with legs, `up` or `twist`. Leave one out.")
                grind_ends(body.strands[0], sections[section.key], grind)
        warnings += [warning._replace(place=key) for warning in body.warnings]
        turns += sizes["table"][-1][0] if "table" in sizes else sizes.get("turns", 0.0)
        segments += sum(strand.curves.shape[1] for strand in body.strands)
        if turns > limits.MAX_TURNS or segments > 2 * limits.MAX_POINTS:
            raise CaseError(
                f"takes the case past the limit of {limits.MAX_TURNS:,} turns or "
                f"{limits.MAX_POINTS:,} points in all. Use fewer.",
                key,
            )
        parts[name] = Part(
            name,
            shape,
            sizes,
            body,
            section and sections[section.key],
            materials[material.key],
            up,
            twist,
        )
    return parts


def _built(known: dict[str, Shape], key: str, shape: str, sizes: dict[str, Any]) -> Any:
    try:
        return known[shape].build(**sizes)
    except CaseError as error:
        raise under(key, error) from None
