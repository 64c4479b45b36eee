"""From a dict shaped like the case file to a checked Spec."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from rodfem import limits, units
from rodfem.case import values as v
from rodfem.case.parts import Part, PartReader
from rodfem.case.places import Place, find_place
from rodfem.case.scope import OTHER_UNIT, Scope
from rodfem.case.spec import (
    ANALYSES,
    MOTIONS,
    REACTIONS,
    THEORIES,
    Analysis,
    Expectation,
    Mass,
    PointLoad,
    Spec,
    SpreadLoad,
    Support,
)
from rodfem.cautions import caution
from rodfem.errors import CaseError, shorten, suggest
from rodfem.geometry.segments import ZERO
from rodfem.kernels.vectors import Vector, norm

_TOP_LEVEL = dict.fromkeys(
    (
        *v.TOP_LEVEL_VALUES,
        *("parameters", "material", "section", "parts", "points", "rigid", "supports", "loads"),
        *("masses", "output", "analysis", "expect", "optimize", "tolerance"),
    )
)


def _fixed(raw: Any, scope: Scope) -> list[str]:
    words = raw.replace(",", " ").split() if isinstance(raw, str) else v.as_list(raw, '["uz"]')
    if any(isinstance(word, str) and word.strip().lower() == "all" for word in words):
        return list(MOTIONS)
    return [v.keyword("all", *MOTIONS)(word, scope) for word in words]


def _by_motion(along: v.Reader, about: v.Reader) -> v.Reader:
    table = v.Table({}, {name: along if name[0] == "u" else about for name in MOTIONS})

    def read(raw: Any, scope: Scope) -> dict[str, Any]:
        lowered = {str(key).lower(): value for key, value in v.as_table(raw).items()}
        if len(lowered) < len(raw):
            raise CaseError("names one motion twice. Remove one.")
        return table(lowered, scope)

    return read


_NAMES = v.list_of(v.text, '["coil.end", "hub"]')
_RIGID = v.Table({"points": v.list_of(v.text, '["coil.end", "hub"]', least=2)}, {})
_SUPPORT = v.Table(
    {"at": v.text},
    {
        "fix": _fixed,
        "move": _by_motion(v.number(units.LENGTH), v.number(units.ANGLE)),
        "stiffness": _by_motion(v.positive(units.RATE, True), v.positive(units.TURN_RATE, True)),
    },
)
_LOAD = v.Table(
    {},
    {
        "at": v.text,
        "force": v.vector(units.FORCE),
        "moment": v.vector(units.MOMENT),
        "on": v.text,
        "per_length": v.vector(units.RATE),
        "follow": v.flag,
    },
)
_MASS = v.Table({"at": v.text, "mass": v.positive(units.MASS, or_zero=True)}, {})
_OUTPUT = v.Table({}, {"points": _NAMES})


_EXPECT = v.Table(
    {"quantity": v.text, "value": v.unchanged},
    {
        "tolerance": v.share,
        "source": v.text,
        "set": lambda raw, _: v.as_table(raw),
        "theory": v.keyword(*THEORIES),
        "corrected": v.unchanged,
        "judged": v.flag,
        "reason": v.text,
    },
)
_ANALYSIS = v.Table(
    {},
    {
        "type": v.keyword(*ANALYSES),
        "theory": v.keyword(*THEORIES),
        "modes": v.within(1, limits.MAX_MODES, whole=True),
        "frequencies": v.list_of(v.positive(units.FREQUENCY, or_zero=True), "[1, 200]", 1, 2000),
        "damping": v.share,
        "tolerance": v.within(1e-14, 0.1),
    },
)
_GRAVITY = v.vector(units.ACCELERATION)


def read_case(
    raw: Mapping[str, Any], file: Path | None = None, overrides: Mapping[str, Any] | None = None
) -> Spec:
    if "design" in raw and "parts" not in raw:
        raise CaseError(
            "this file holds a design tool's inputs, not a model. Run it with `rodfem verify`."
        )
    for key in raw:
        if key not in _TOP_LEVEL:
            raise v.unknown_key(key, _TOP_LEVEL)
    if not isinstance(raw.get("tolerance", {}), Mapping):
        raise CaseError("belongs in [analysis] or [[expect]]. Move it there.", "tolerance")
    return _Reader(raw, file, overrides or {}).spec()


def read_expectations(raw: Any, scope: Scope) -> list[Expectation]:
    try:
        return v.entries(v.as_list(raw, "[[expect]]"), lambda entry: _expected(entry, scope))
    except CaseError as error:
        raise v.under("expect", error) from None


def _expected(raw: Any, scope: Scope) -> Expectation:
    expectation = Expectation(**_EXPECT(raw, scope))
    if expectation.corrected is not None and not expectation.reason:
        raise CaseError("is missing. Say why the source's value is wrong.", "reason")
    return expectation


def split_quantity(name: str) -> tuple[str, str]:
    """The point and the component of "coil.end.uz"; no point for a name such as "mass"."""
    point, _, component = name.strip().rpartition(".")
    if point and component.lower() in MOTIONS + REACTIONS:
        return point, component.lower()
    return "", name.strip().lower()


class _Reader:
    def __init__(
        self, raw: Mapping[str, Any], file: Path | None, overrides: Mapping[str, Any]
    ) -> None:
        self.raw, self.file, self.overrides = raw, file, overrides
        parameters = self._one("parameters", self._named, {})
        for name in overrides:
            if name not in parameters:
                cure = suggest(str(name), parameters) if parameters else "Add it there first."
                raise CaseError(f"has no '{shorten(name)}' to set. {cure}", "parameters")
        self.scope = Scope({**parameters, **overrides}, file.parent if file else None)
        for name in overrides:
            before = parameters[name]
            if (
                OTHER_UNIT.search(str(before))
                and not self.scope.quantity(overrides[name]).dimension
            ):
                self.scope.warnings.append(caution("bare_override", name, text=shorten(before)))
        self.parts: dict[str, Part] = {}
        self.points: dict[str, Vector] = {}
        self.places: dict[str, Place] = {}

    def spec(self) -> Spec:
        scope = self.scope
        self._read_parts()
        self.points = self._one("points", self._read_points, {})
        loads = self._many("loads", self._load)
        spec = Spec(
            title=self._one("title", lambda raw: v.text(raw, scope), ""),
            gravity=self._one("gravity", self._gravity, ZERO),
            parts=self.parts,
            points=self.points,
            places=self.places,
            rigid=self._many("rigid", self._rigid),
            supports=self._many("supports", self._support),
            point_loads=[load for load in loads if isinstance(load, PointLoad)],
            spread_loads=[load for load in loads if isinstance(load, SpreadLoad)],
            masses=self._many("masses", self._mass),
            expectations=self._many("expect", self._expectation),
            analysis=self._one("analysis", self._analysis, Analysis()),
            scope=scope,
            file=self.file,
            raw=self.raw,
            overrides=self.overrides,
        )
        self._one("output", self._output, None)
        return spec

    def _one(self, key: str, read: Callable[[Any], Any], default: Any) -> Any:
        try:
            return read(self.raw[key]) if key in self.raw else default
        except CaseError as error:
            raise v.under(key, error) from None

    def _many(self, key: str, read: Callable[[Any], v.Value]) -> list[v.Value]:
        def read_all(raw: Any) -> list[v.Value]:
            return v.entries([raw] if isinstance(raw, dict) else v.as_list(raw, f"[[{key}]]"), read)

        entries: list[v.Value] = self._one(key, read_all, [])
        return entries

    @staticmethod
    def _named(raw: Any, limit: int = limits.MAX_ENTRIES) -> Mapping[str, Any]:
        table = v.as_table(raw)
        if len(table) > limit:
            raise CaseError(f"has {len(table):,} entries, past the limit of {limit:,}. Use fewer.")
        for name in table:
            if not isinstance(name, str) or not name or "@" in name or name != name.strip():
                raise CaseError(f"{shorten(repr(name))} cannot be a name. Use a word, without @.")
        return table

    def _read_parts(self) -> None:
        tables = self._one("parts", lambda raw: self._named(raw, limits.MAX_PARTS), {})
        if not tables or isinstance(tables.get("shape"), str):
            raise CaseError(
                "needs a named part, such as [parts.coil]. `rodfem new helix` prints a whole case.",
                "parts",
            )
        reader, turns, segments = PartReader(self.raw, self.scope), 0.0, 0
        for name, table in tables.items():
            try:
                part = self.parts[name] = reader.read(name, table)
                turns += part.sizes.get("turns", 0.0)
                segments += sum(len(strand.curve) for strand in part.body.strands)
                if turns > limits.MAX_TURNS or segments > 2 * limits.MAX_POINTS:
                    raise CaseError(
                        f"takes the case past the limit of {limits.MAX_TURNS:,} turns or "
                        f"{limits.MAX_POINTS:,} points in all. Use fewer."
                    )
            except CaseError as error:
                raise v.under(f"parts.{name}", error) from None
            self.places[f"{name}.start"] = Place(name, 0.0)
            self.places[f"{name}.end"] = Place(name, 1.0)

    def _read_points(self, raw: Any) -> dict[str, Vector]:
        points = v.Table({}, dict.fromkeys(self._named(raw), v.point))(raw, self.scope)
        for name in points:
            if name in self.places:
                raise CaseError("is already the name of a part's end. Choose another.", name)
            self.places[name] = Place(name, None)
        return points

    def _place(self, name: str, key: str) -> str:
        if name not in self.places:
            try:
                self.places[name] = find_place(name, self.parts, self.points, self.scope)
            except CaseError as error:
                raise v.under(key, error) from None
        return name

    def _analysis(self, raw: Any) -> Analysis:
        values = _ANALYSIS(raw, self.scope)
        if values.get("type", "linear") != "linear":
            values.setdefault("tolerance", 1e-7)
        if values.get("type") == "harmonic" and not any(values.get("frequencies", ())):
            raise CaseError("is missing. Give the range in Hz, as in [1, 200].", "frequencies")
        values["frequencies"] = tuple(values.get("frequencies", ()))
        return Analysis(**values)

    def _gravity(self, raw: Any) -> Vector:
        gravity: Vector = _GRAVITY(raw, self.scope)
        size = norm(gravity)
        for part in self.parts.values():
            if size and part.material.density is None:
                raise CaseError(f"needs a density for part '{part.name}'. Add it to the material.")
        for usual, unit in ((9.81, "m/s^2"), (32.2, "ft/s^2"), (386.1, "in/s^2")):
            if abs(size / usual - 1) < 0.03:
                self.scope.warnings.append(
                    caution("unusual_gravity", "gravity", value=size, unit=unit)
                )
        return gravity

    def _rigid(self, raw: Any) -> list[str]:
        return [self._place(name, "points") for name in _RIGID(raw, self.scope)["points"]]

    def _output(self, raw: Any) -> None:
        for name in _OUTPUT(raw, self.scope).get("points", ()):
            self._place(name, "points")

    def _support(self, raw: Any) -> Support:
        values = _SUPPORT(raw, self.scope)
        held = dict.fromkeys(values.get("fix", ()), 0.0) | values.get("move", {})
        springs = values.get("stiffness", {})
        if not held and not springs:
            raise CaseError('holds nothing. Add fix = "all", a move or a stiffness.')
        for motion in springs:
            if motion in held:
                raise CaseError(f"{motion} is also fixed or moved. Keep only one.", "stiffness")
        return Support(
            self._place(values["at"], "at"),
            {MOTIONS.index(motion): value for motion, value in held.items()},
            {MOTIONS.index(motion): value for motion, value in springs.items() if value},
        )

    def _load(self, raw: Any) -> PointLoad | SpreadLoad:
        values = _LOAD(raw, self.scope)
        follow = values.pop("follow", False)
        if values.keys() == {"on", "per_length"}:
            name = values["on"]
            if name not in self.parts:
                cure = suggest(name, self.parts)
                raise CaseError(f"there is no part '{shorten(name)}'. {cure}", "on")
            if len(self.parts[name].body.strands) > 1:
                shape = self.parts[name].shape
                raise CaseError(f"a {shape} part has no one centerline. Load its ends.", "on")
            return SpreadLoad(name, values["per_length"], follow)
        if not {"at"} < values.keys() <= {"at", "force", "moment"}:
            raise CaseError("give `at` with a force or a moment, or else `on` with per_length.")
        at = self._place(values["at"], "at")
        return PointLoad(at, values.get("force", ZERO), values.get("moment", ZERO), follow)

    def _mass(self, raw: Any) -> Mass:
        values = _MASS(raw, self.scope)
        return Mass(self._place(values["at"], "at"), values["mass"])

    def _expectation(self, raw: Any) -> Expectation:
        expectation = _expected(raw, self.scope)
        point, _ = split_quantity(expectation.quantity)
        if point:
            self._place(point, "quantity")
        return expectation
