"""One design's model, with the varied numbers written over it for every design."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from rodfem import units as u
from rodfem.case.parts import Part
from rodfem.case.spec import MOTIONS, Spec
from rodfem.geometry.segments import X, Z
from rodfem.kernels import curve as c
from rodfem.kernels import section as s
from rodfem.kernels.jit import Array
from rodfem.model.model import Model
from rodfem.model.rods import Rod
from rodfem.study.batch.curves import BUILDERS
from rodfem.study.columns import Columns, Formulas, within

_SECTION_SIZES = {
    "d": (s.HALF_WIDTH, s.HALF_HEIGHT),
    "width": (s.HALF_WIDTH,),
    "height": (s.HALF_HEIGHT,),
    "wall": (s.WALL,),
}
_NOT_SIZES = ("shape", "section", "material", "twist", "hand", "axis", "up")
_SIZE_KINDS = {"angle": u.ANGLE, "turns": u.NUMBER}


def _listed(raw: Mapping[str, Any], key: str) -> list[Mapping[str, Any]]:
    entries = raw.get(key, [])
    return [entries] if isinstance(entries, Mapping) else list(entries)


def _section_of(raw: Mapping[str, Any], name: str) -> Mapping[str, Any]:
    own = raw["parts"][name].get("section", {})
    return dict(own) if "shape" in own else {**raw.get("section", {}), **own}


def _material_of(raw: Mapping[str, Any], name: str) -> Mapping[str, Any]:
    own = raw["parts"][name].get("material", raw.get("material", {}))
    return {"name": own} if isinstance(own, str) else own


def fixed_inputs(spec: Spec) -> Iterator[Any]:
    """What cannot differ within one batch. Designs that vary it are grouped by its values."""
    raw = spec.raw
    yield [raw.get(key, ()) for key in ("analysis", "output", "rigid")]
    yield [
        entry.get("at") for key in ("supports", "loads", "masses") for entry in _listed(raw, key)
    ]
    for name, part in spec.parts.items():
        own, material = raw["parts"][name], _material_of(raw, name)
        yield [value for key, value in own.items() if key in ("axis", "up")]
        turned_coil = part.shape in ("helix", "tine") and part.up is not None
        if part.shape not in BUILDERS or turned_coil or len(part.sizes.get("points", ())) > 200:
            yield [value for key, value in own.items() if key not in _NOT_SIZES]
        if part.section is not None and part.section.kind == s.TYPED:
            yield _section_of(raw, name)
        moduli = material.keys() & {"E", "G", "nu"}
        if "material" in own and not material.keys() & {"name", "E"}:
            yield [material, raw.get("material")]
        elif len(moduli) != 2 and moduli not in ({"G"}, {"nu"}):
            yield [material[key] for key in moduli]


class Varied:
    def __init__(self, model: Model, columns: Columns) -> None:
        self.model, self.spec, self.count = model, model.spec, columns.size
        self.formulas, self.sound = Formulas(model.spec, columns), np.ones(columns.size, bool)
        raw = self.spec.raw
        self.gravity = self._table(raw.get("gravity", (0, 0, 0)), u.ACCELERATION)
        self.masses = [
            self._positive(x["mass"], u.MASS, or_zero=True) for x in _listed(raw, "masses")
        ]
        self.rods = np.empty((self.count, len(model.rods)), model.rods[0].record.dtype)
        curves = [self._rod(rod, self.rods[:, i]) for i, rod in enumerate(model.rods)]
        self.first_segments = np.cumsum([0, *(curve.shape[1] for curve in curves)])
        self.curves = np.zeros(
            (max(map(len, curves)), self.first_segments[-1], max(x.shape[2] for x in curves))
        )
        for first, curve in zip(self.first_segments, curves, strict=False):
            self.curves[:, first : first + curve.shape[1], : curve.shape[2]] = curve
        self.positions = np.tile(model.positions, (self.count, 1, 1))
        for name in self.spec.points:
            self.positions[:, model.node_of[name]] = self._table(raw["points"][name], u.LENGTH)
        self._loads()
        self._supports()

    def _value(self, raw: Any, kind: u.Kind) -> Any:
        if isinstance(raw, list | tuple | np.ndarray):
            return [self._value(entry, kind) for entry in raw]
        value = self.formulas.value(raw, kind)
        self.sound &= np.abs(value) < (1e9 if kind is u.LENGTH else 1e17)
        return value

    def _positive(self, raw: Any, kind: u.Kind, or_zero: bool = False) -> Any:
        value = self._value(raw, kind)
        self.sound &= (value > 1e-8 * kind.bare) | (or_zero & (value == 0))
        return value

    def _table(self, raw: Any, kind: u.Kind) -> Array:
        """(designs, entries)"""
        return np.column_stack([np.broadcast_to(x, self.count) for x in self._value(raw, kind)])

    def _rod(self, rod: Rod, records: Any) -> Array:
        records[:] = rod.record[0]
        raw, part, varies = self.spec.raw, rod.part, self.formulas.sources
        self._material(rod, records)
        records["gravity"] = self.gravity
        own = [x["per_length"] for x in _listed(raw, "loads") if x.get("on") == part.name]
        records["per_length"] = sum(self._table(x, u.RATE) for x in own)
        if part.section is not None and part.section.kind != s.TYPED:
            self._section(_section_of(raw, part.name), records)
        if varies(twist := raw["parts"][part.name].get("twist")):
            records["twist_rate"] = self._value(twist, u.ANGLE) / rod.length
            self.sound &= np.abs(records["twist_rate"]) * rod.length < 1e3
        sizes = {
            k: x for k, x in raw["parts"][part.name].items() if k not in _NOT_SIZES and varies(x)
        }
        turned_coil = rod.strand.axis is not None and part.up is not None
        if (
            not sizes
            or part.shape not in BUILDERS
            or turned_coil
            or len(part.sizes.get("points", ())) > 200
        ):
            return rod.strand.curve[None]
        values = {key: self._value(x, _SIZE_KINDS.get(key, u.LENGTH)) for key, x in sizes.items()}
        rows, sound = BUILDERS[part.shape](**part.sizes | values)
        curve = np.empty((self.count, len(rows), c.HELIX_WIDTH))
        for i, row in enumerate(rows):
            for j, entry in enumerate(row):
                curve[:, i, j] = entry
        self.sound &= sound & np.isfinite(curve).all(axis=(1, 2))
        if rod.strand.axis is None:
            self._orient(part, curve[:, 0], records)
        return curve

    def _orient(self, part: Part, first: Array, records: Any) -> None:
        """As geometry/strand.py does."""
        column = c.POWERS + 3 if first[0, c.KIND] == c.POLYNOMIAL else c.ROUND
        tangent = (
            first[:, column : column + 3]
            / np.linalg.norm(first[:, column : column + 3], axis=1)[:, None]
        )
        up = (
            np.where(np.hypot(*tangent.T[:2])[:, None] < 1e-6, X, Z)
            if part.up is None
            else np.array(part.up)
        )
        up = up - np.sum(up * tangent, axis=1)[:, None] * tangent
        sizes = np.linalg.norm(up, axis=1)
        records["up"], self.sound = up / sizes[:, None], self.sound & (sizes > 1e-5)

    def _section(self, raw: Mapping[str, Any], records: Any) -> None:
        sizes = records["sizes"]
        for key in (key for key in _SECTION_SIZES if self.formulas.sources(raw.get(key))):
            ends = raw[key] if isinstance(raw[key], list | tuple) else [raw[key]] * 2
            for end, value in enumerate(ends):
                for column in _SECTION_SIZES[key]:
                    sizes[:, end, column] = self._positive(value, u.LENGTH) / (
                        1 if key == "wall" else 2
                    )
        records["tapered"] = (sizes[:, 0, :3] != sizes[:, 1, :3]).any(axis=1)
        self.sound &= (sizes[:, :, s.WALL] < sizes[:, :, s.HALF_WIDTH]).all(axis=1)

    def _material(self, rod: Rod, records: Any) -> None:
        raw = _material_of(self.spec.raw, rod.part.name)
        inherits = "material" in self.spec.raw["parts"][rod.part.name] and not raw.keys() & {
            "name",
            "E",
        }
        moduli = raw.keys() & {"E", "G", "nu"}
        if not inherits and (len(moduli) == 2 or moduli in ({"G"}, {"nu"})):
            for key in moduli - {"nu"}:
                records[key] = self._positive(raw[key], u.STRESS)
            if "nu" in raw:
                nu = self._value(raw["nu"], u.NUMBER)
                self.sound &= within(nu, -0.9, 0.5)
                key, value = (
                    ("E", records["G"] * 2 * (1 + nu))
                    if "G" in raw
                    else ("G", records["E"] / (2 * (1 + nu)))
                )
                records[key] = value
        if "density" in raw and not rod.strand.hidden:
            records["density"] = self._positive(raw["density"], u.DENSITY, or_zero=True)

    def strength(self, part: Part) -> Any:
        raw = _material_of(self.spec.raw, part.name)
        for key in ("yield_strength", "tensile_strength", "allowable_stress"):
            if getattr(part.material, key):
                return (
                    self._positive(raw[key], u.STRESS)
                    if key in raw
                    else getattr(part.material, key)
                )
        return np.inf

    def _loads(self) -> None:
        spec, entries = self.spec, [x for x in _listed(self.spec.raw, "loads") if "at" in x]
        names = [load.at for load in spec.point_loads] + [mass.at for mass in spec.masses]
        self.load_nodes = np.array([self.model.node_of[name] for name in names], dtype=np.int64)
        self.loads = np.zeros((self.count, len(names), 6))
        for i, entry in enumerate(entries):
            for key, kind, first in (("force", u.FORCE, 0), ("moment", u.MOMENT, 3)):
                self.loads[:, i, first : first + 3] = self._table(entry.get(key, (0, 0, 0)), kind)
        for i, mass in enumerate(self.masses, len(entries)):
            self.loads[:, i, :3] = self.gravity * np.reshape(mass, (-1, 1))

    def _supports(self) -> None:
        """One restraint for each motion that is held or sprung."""
        self.holds: list[tuple[int, int]] = []  # the support's number, and the motion
        columns = []
        for number, (support, raw) in enumerate(
            zip(self.spec.supports, _listed(self.spec.raw, "supports"), strict=True)
        ):
            moves, springs = (
                {str(k).lower(): x for k, x in raw.get(key, {}).items()}
                for key in ("move", "stiffness")
            )
            for motion, name in enumerate(MOTIONS):
                turns = motion > 2
                if motion in support.held:
                    columns.append(
                        (self._value(moves.get(name, 0), u.ANGLE if turns else u.LENGTH), 0.0)
                    )
                elif motion in support.springs:
                    columns.append(
                        (
                            0.0,
                            1
                            / np.asarray(
                                self._positive(springs[name], u.TURN_RATE if turns else u.RATE)
                            ),
                        )
                    )
                else:
                    self.sound &= (
                        np.asarray(
                            self._value(springs.get(name, 0), u.RATE if not turns else u.TURN_RATE)
                        )
                        == 0
                    )
                    continue
                self.holds.append((number, motion))
        self.restraints = np.zeros((self.count, len(columns), 2))
        for i, (value, give) in enumerate(columns):
            self.restraints[:, i, 0], self.restraints[:, i, 1] = value, give
