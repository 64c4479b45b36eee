"""The lightest compression or extension springs in stock wire for two working points. The handbook
picks them; the rod then tunes each to the forces, and gives its verdict."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

from rodfem import progress
from rodfem import units as u
from rodfem.case import values as v
from rodfem.case.arguments import Inputs, MaterialInput, Number
from rodfem.case.expression import is_plain_number
from rodfem.case.material import Material
from rodfem.case.reader import read_case
from rodfem.case.schema import Service
from rodfem.case.scope import OTHER_UNIT
from rodfem.case.wires import INCH_SIZES, METRIC_SIZES, WIRES
from rodfem.cautions import Figure
from rodfem.design.candidates import Candidate, Request, candidates, missing_length
from rodfem.design.common import material_table
from rodfem.errors import CaseError, NoSolutionError, QuantityError
from rodfem.findings import Findings, Line, Phrase, Sheet
from rodfem.formulas.springs import Coil, beside_preferred
from rodfem.geometry.springs import IDLE_TURNS
from rodfem.results.solution import solved
from rodfem.verdict.asking import verdicts_of
from rodfem.verdict.bench import quick_readings

Materials = MaterialInput | Sequence[MaterialInput]
Sizes = Sequence[Number] | str | None

_WANTED, _MOST_CHECKS, _MOST_TUNINGS = 3, 5, 4
_NEAR = 0.003  # of the larger force
_USUAL_SHORTFALL = 1.05  # the rod's stress over the handbook's, until a check shows it
_STRESSES = ("static", "solid", "hook_bending", "hook_shear", "fatigue")
_LONG_HOOK = 1.2  # in inner diameters

# For each limit: the argument that it belongs to, the trouble, and the cure.
_LIMITS = {
    "max_outer": ("max_outer", "it is too narrow", "Allow {outer:.4g} mm"),
    "bore": ("bore", "it is too narrow", "Allow {bore:.4g} mm"),
    "min_inner": ("min_inner", "it is too wide", "Allow {inner:.4g} mm"),
    "rod": ("rod", "it is too thick", "Allow {rod:.4g} mm"),
    "solid_gap": ("l2", "the spring would be solid", "Allow more length, or a shorter stroke"),
    "hooks": ("l1", "it is too short when unloaded", "Add {missing:.3g} mm to both lengths"),
    "long_hooks": ("l1", "the hooks would be too long", "Shorten both lengths"),
    "fatigue": ("cycles", "the wire would break", "{peen}sk for a shorter life or stroke"),
    "solid": ("l2", "it would take a set if pressed solid", "{preset}se less length"),
    "buckling_travel": ("l1", "so long a spring buckles", "Guide it with a rod or a bore"),
    "surge": ("frequency", "the spring would surge", "Use a shorter stroke, or more force"),
    "pitch": ("l1", "the pitch is too steep", "Use less length"),
}
_OVERSTRESSED = ("f2", "it overstresses the wire", "Use a stronger material, or more room")
_LABELS = {
    ".force_1": "force at l1",
    ".force_2": "force at l2",
    ".static_factor": "static factor, at l2",
    ".solid_factor": "solid factor",
    ".surge": "surge frequency",
    **{f".{key}_factor": f"{key.replace('_', ' ')} factor" for key in _STRESSES[2:]},
}


class _Checked(NamedTuple):
    candidate: Candidate
    case: dict[str, Any]
    verdict: Findings
    mass: float | None


def _rounded(request: Request, value: float, inch_unit: float = u.INCH) -> float:
    """To the four figures of a drawing."""
    unit = inch_unit if request.in_inches else 1.0
    return float(f"{value / unit:.4g}") * unit


def _in_inches(case: dict[str, Any]) -> dict[str, Any]:
    def inches(length: float) -> str:
        return f"{length / u.INCH:.10g} in"

    sizes, d = dict(case["parts"]["spring"]), inches(case["section"]["d"])
    for key in sizes.keys() & {"outer_diameter", "free_length", "rod", "bore"}:
        sizes[key] = inches(sizes[key])
    sizes["lengths"] = list(map(inches, sizes["lengths"]))
    if "initial_tension" in sizes:
        sizes["initial_tension"] = f"{sizes['initial_tension'] / u.POUND_FORCE:.10g} lbf"
    return case | {"section": case["section"] | {"d": d}, "parts": {"spring": sizes}}


def _case(request: Request, spring: Candidate) -> dict[str, Any]:
    sizes: dict[str, Any] = {
        "shape": request.shape,
        "outer_diameter": _rounded(request, spring.D + spring.d),
    }
    sizes["free_length"] = _rounded(request, spring.free_length)
    if request.shape == "compression":
        sizes |= {"total_turns": spring.turns, "ends": request.ends}
    else:
        hooks = (spring.free_length - spring.d * (spring.turns + 1)) / 2
        kind = "extended loop" if hooks > _LONG_HOOK * (spring.D - spring.d) else "full loop"
        sizes |= {
            "body_turns": spring.turns,
            "initial_tension": _rounded(request, spring.tension, u.POUND_FORCE),
            "hooks": kind,
        }
    sizes |= {key: request.room[key] for key in ("rod", "bore") if key in request.room}
    service = {
        key: x for key, x in request.service._asdict().items() if x or (key, x) == ("cycles", 0)
    }
    size = f"{spring.d / u.INCH:g} in" if request.in_inches else f"{spring.d:g} mm"
    return {
        "title": f"{request.shape.capitalize()} spring in {size} wire",
        "material": material_table(spring.material),
        "section": {"shape": "circle", "d": spring.d},
        "parts": {"spring": sizes | {"lengths": list(request.lengths)}},
    } | ({"verdict": service} if service else {})


def _tuned(request: Request, spring: Candidate) -> Candidate:
    """By its diameter for the rate; and by its free length, or its tension, for the forces."""
    for _ in range(_MOST_TUNINGS):
        first, second = (x.load for x in quick_readings(read_case(_case(request, spring))))
        misses = (request.forces[0] - first, request.forces[1] - second)
        if max(map(abs, misses)) < _NEAR * request.forces[1]:
            break
        stiffer = (request.forces[1] - request.forces[0]) / (second - first)
        short = request.forces[0] - spring.tension - (first - spring.tension) * stiffer
        spring = spring._replace(D=spring.D / stiffer ** (1 / 3))
        if request.shape == "compression":
            spring = spring._replace(
                free_length=max(spring.free_length + short / request.rate, request.lengths[0])
            )
        else:
            spring = spring._replace(tension=max(spring.tension + short, 0.0))
    return spring


def _check(request: Request, spring: Candidate) -> tuple[_Checked, dict[str, float]]:
    """With the rod's margin on each limit."""
    spring = _tuned(request, spring)
    solution = solved(read_case(case := _case(request, spring)))
    verdict, margins = verdicts_of(solution)[0], {}
    checks = next(sheet for sheet in verdict.sheets if sheet.name == "checks")
    for name, rod, _, limit, result, _ in zip(
        checks.columns, *(x.values for x in checks.lines), strict=True
    ):
        if isinstance(rod, float) and isinstance(limit, float):
            key = name.removesuffix("_if_preset").removesuffix("_clearance")
            margins[key] = rod / limit if key in _STRESSES else 1.0 if result == "pass" else 0.97
    outer, inner = (_rounded(request, spring.D + spring.d) - x * spring.d for x in (0, 2))
    loads = (verdict.measure(f"point{i}.force")[0] for i in (1, 2))
    miss = max(abs(float(x or 0) - y) for x, y in zip(loads, request.forces, strict=True))
    if miss > 2 * _NEAR * request.forces[1] or (
        request.shape == "extension" and spring.tension > request.forces[0]
    ):
        raise NoSolutionError(
            "is missed by every spring that fits. Give more force there, or a longer stroke.", "f1"
        )
    margins["max_outer"] = request.room.get("max_outer", math.inf) / outer
    margins["min_inner"] = inner / request.room.get("min_inner", 1e-300)
    return _Checked(spring, case, verdict, solution.optional("mass")), margins


def _lightest(request: Request, springs: list[Candidate]) -> list[_Checked]:
    """One in each wire. What a check shows of the handbook's error counts for the next pick."""
    needed = dict.fromkeys(_STRESSES, _USUAL_SHORTFALL)
    found: list[_Checked] = []
    waiting, missed = sorted(springs, key=lambda spring: spring.mass), None
    for _ in range(_MOST_CHECKS):
        fits = (x for x in waiting if all(y >= needed.get(key, 1) for key, y in x.margins.items()))
        if len(found) == _WANTED or (spring := next(fits, None)) is None:
            break
        progress.report(f"checking {spring.d:g} mm wire")
        waiting.remove(spring)
        try:
            checked, margins = _check(request, spring)
        except (CaseError, NoSolutionError) as error:  # once tuned, it no longer fits
            missed = error if error.key == "f1" else missed
            continue
        if checked.verdict.passed and min(margins.values()) >= 1:
            found.append(checked)
            waiting = [x for x in waiting if x[1:3] != spring[1:3]]
        for key in (key for key in spring.margins if margins.get(key, 1) < 1):
            needed[key] = max(
                1.005 * min(spring.margins[key], 2) / margins[key], needed.get(key, 1)
            )
    if not found:
        raise missed or _blocked(request, springs, needed)
    return sorted(found, key=lambda x: x.mass or x.candidate.mass)


def _blocked(
    request: Request, springs: list[Candidate], needed: Mapping[str, float]
) -> NoSolutionError:
    """By a limit that alone stands in the way, the room first; or else by the nearest miss."""
    if not springs:
        return NoSolutionError(
            "no stock wire gives this rate with 2 to 80 turns and an index of 4 to 16. Check the "
            "units, or give other sizes.",
            "sizes",
        )

    def shortfalls(spring: Candidate) -> dict[str, float]:
        shares = {key: x / needed.get(key, 1) for key, x in spring.margins.items()}
        return {
            key: shares[key] for key in sorted(shares, key=shares.__getitem__) if shares[key] < 1
        }

    def rank(spring: Candidate) -> tuple[int, bool, float]:
        short = shortfalls(spring)
        return (
            len(short) or 99,
            short.keys().isdisjoint(list(_LIMITS)[:4]),
            -min(short.values(), default=1),
        )

    nearest = min(springs, key=rank)
    keys = list(shortfalls(nearest))
    if not keys:
        return NoSolutionError(
            "the rod does not confirm any spring that the handbook finds. Allow more room.", "l2"
        )
    (argument, trouble, cure), *others = (_LIMITS.get(key, _OVERSTRESSED) for key in keys)
    outer, inner = 1.02 * (nearest.D + nearest.d), 0.98 * (nearest.D - nearest.d)
    peen = "A" if request.service.peened else "Have it peened, or a"
    preset = "U" if request.service.preset else "Have it preset, or u"
    sizes = {"outer": outer, "inner": inner, "bore": 1.06 * outer, "rod": 0.98 * inner}
    cure = cure.format(**sizes, missing=1.2 * missing_length(nearest), peen=peen, preset=preset)
    if argument in ("l1", "l2"):
        cure += f" (l2 is {request.lengths[1]:.4g} mm)"
    also = "".join(f" Also {x[0]}: {x[1]}." for x in dict.fromkeys(others))
    return NoSolutionError(f"blocks the design: {trouble}. {cure}.{also}", argument)


def _stock(read: Inputs, material: Material, sizes: Sizes, in_inches: bool) -> list[float]:
    if sizes is not None and str(sizes).lower() not in ("inch", "metric"):
        return read.sizes(sizes)
    inch, wire = (
        in_inches if sizes is None else str(sizes).lower() == "inch",
        WIRES.get(material.name),
    )
    return wire.sizes(inch) if wire else list(INCH_SIZES if inch else METRIC_SIZES)


def _request(read: Inputs, shape: str, given: dict[str, Any]) -> Request:
    forces = (
        read.positive("f1", given["f1"], u.FORCE, shape == "compression"),
        read.positive("f2", given["f2"], u.FORCE),
    )
    lengths = (
        read.positive("l1", given["l1"], u.LENGTH),
        read.positive("l2", given["l2"], u.LENGTH),
    )
    if forces[1] <= forces[0]:
        raise CaseError("must be the larger force. Give the lighter working point first.", "f2")
    if (lengths[1] - lengths[0]) * (-1 if shape == "compression" else 1) <= 0:
        way = "shorter" if shape == "compression" else "longer"
        raise CaseError(f"must be {way} than l1. Give the spring's length at each force.", "l2")
    room = {
        key: read.positive(key, given[key], u.LENGTH)
        for key in list(_LIMITS)[:4]
        if given.get(key) is not None
    }
    cycles = given["cycles"]
    service = Service(
        cycles=None if cycles is None else read.positive("cycles", cycles, u.NUMBER, True),
        peened=bool(given["peened"]),
        preset=bool(given.get("preset")),
        frequency=read.optional("frequency", given["frequency"], u.FREQUENCY) or 0.0,
    )
    ends = (
        read.read("ends", given["ends"], v.phrase(*IDLE_TURNS)) if "ends" in given else "full loop"
    )
    units = (OTHER_UNIT.search(str(given[key])) for key in ("l1", "l2"))
    in_inches = any(x and x[1].startswith(("in", '"')) for x in units)
    return Request(shape, forces, lengths, ends, room, service, in_inches)


def _lines(request: Request, found: list[_Checked]) -> Iterator[Line]:
    parts = [x.case["parts"]["spring"] for x in found]
    yield Line("material", u.NUMBER, [x.candidate.material.name or "as given" for x in found])
    yield Line("wire", u.LENGTH, [x.candidate.d for x in found])
    kinds = {"outer_diameter": u.LENGTH, "free_length": u.LENGTH, "initial_tension": u.FORCE}
    for key in (key for key in parts[0] if key not in ("shape", "lengths", "rod", "bore")):
        yield Line(key, kinds.get(key, u.NUMBER), [part[key] for part in parts])
    yield Line("mass", u.MASS, [x.mass for x in found])
    figures = {"force_1": "point1.force", "force_2": "point2.force", "rate": "sizes.working_rate"}
    preset = "_if_preset" * request.service.preset
    figures |= {"solid_length": "solid.length", "static_factor": f"static{preset}.rod"}
    figures |= {"solid_factor": f"solid{preset}.rod", "surge": "surge.rod"}
    figures |= {f"{key}_factor": f"checks.{key}.rod" for key in _STRESSES[2:]}
    for name, path in figures.items():
        try:
            values, (kind, *_) = zip(*(x.verdict.measure(path) for x in found), strict=True)
        except QuantityError:
            continue
        yield Line(name, kind, values)


def _remarks(
    request: Request, names: list[str], found: list[_Checked], given: dict[str, Any]
) -> Iterator[str]:
    def told(key: str, unit: str = "mm") -> str:
        return f"{given[key]} {unit}" if is_plain_number(str(given[key])) else str(given[key])

    room = "".join(f"; {key.replace('_', ' ')} {told(key)}" for key in request.room)
    yield f"Wanted: {told('f1', 'N')} at {told('l1')}, and {told('f2', 'N')} at {told('l2')}{room}."
    for name, spring in zip(names, found, strict=True):
        tension, coil = spring.case["parts"]["spring"].get("initial_tension"), spring.candidate
        side = tension and beside_preferred(tension, Coil(coil.D, coil.d, coil.d, True))
        if side in ("under", "over"):
            yield f"The {name} spring's initial tension is {side} the range that makers prefer."


def _design(shape: str, given: dict[str, Any]) -> Findings:
    read = Inputs()
    request, material = _request(read, shape, given), given["material"]
    springs: list[Candidate] = []
    for metal in map(
        read.material, [material] if isinstance(material, str | Mapping) else material
    ):
        if not metal.tensile_strength:
            raise CaseError("needs a tensile_strength. Give one, or a wire's name.", "material")
        for d in _stock(read, metal, given["sizes"], request.in_inches):
            springs += candidates(request, metal, d)
    found = _lightest(request, springs)
    findings, best = Findings(f"{shape.capitalize()} springs", labels=_LABELS), found[0].candidate
    sizes = Phrase(
        "{} wire, {} outside, {} long",
        *(Figure(x, u.LENGTH) for x in (best.d, best.D + best.d, best.free_length)),
    )
    count = f"{len(found)} springs pass" if found[1:] else "One spring passes"
    findings.verdict = Phrase("{} every check. The lightest: {}.", count, sizes)
    findings.charted = findings.pictured = Phrase("the lightest ({})", sizes)
    names = ["first", "second", "third"][: len(found)]
    findings.sheets = [Sheet("springs", names, list(_lines(request, found)))]
    findings.notes += _remarks(request, names, found, given)
    cases = (_in_inches(x.case) if request.in_inches else x.case for x in found)
    findings.case, *findings.more_cases = cases
    findings.charts, findings.warnings = found[0].verdict.charts, list(read.scope.warnings)
    for spring in found:
        spring.candidate.material.drawn_to(spring.candidate.d, "sizes", findings.warnings)
    return findings


def design_compression(
    *,
    f1: Number,
    l1: Number,
    f2: Number,
    l2: Number,
    material: Materials = "music wire",
    max_outer: Number | None = None,
    min_inner: Number | None = None,
    bore: Number | None = None,
    rod: Number | None = None,
    cycles: Number | None = None,
    peened: bool = False,
    preset: bool = False,
    frequency: Number | None = None,
    ends: str = "closed ground",
    sizes: Sizes = None,
) -> Findings:
    """The lightest few springs that give force `f1` at length `l1`, and `f2` at the shorter `l2`.
    With no `cycles`, the life is endless."""
    return _design("compression", dict(locals()))


def design_extension(
    *,
    f1: Number,
    l1: Number,
    f2: Number,
    l2: Number,
    material: Materials = "music wire",
    max_outer: Number | None = None,
    min_inner: Number | None = None,
    cycles: Number | None = None,
    peened: bool = False,
    frequency: Number | None = None,
    sizes: Sizes = None,
) -> Findings:
    """The lightest few springs that give force `f1` at length `l1` inside the hooks, and `f2` at
    the longer `l2`. With no `cycles`, the life is endless."""
    return _design("extension", dict(locals()))
