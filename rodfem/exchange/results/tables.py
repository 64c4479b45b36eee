"""Tables with a row a node: Ansys Mechanical's text export, SolidWorks Simulation's CSV."""

import re

import numpy as np

from rodfem import units as u
from rodfem.case.scope import Scope
from rodfem.errors import CaseError, shorten
from rodfem.exchange.results.listing import MOTIONS, SOME_MOTION, SOME_STRESS, STRESSES, Listing
from rodfem.exchange.tables.cells import split_cells
from rodfem.kernels.jit import Array

_NAMES = {
    "node": r"node( number| no\.?| id)?|узел|номер узла|knoten(nummer)?",
    **{axis: rf"{axis}([ -](location|coordinate|position))?" for axis in "xyz"},
    **{f"u{axis}": rf"u{axis}(:.*)?|{axis} displacement" for axis in "xyz"},
    **{f"s{axis}": rf"s{axis}(:.*)?|{axis} normal( stress)?" for axis in "xyz"},
    "usum": r"total deformation|ures(:.*)?|usum|resultant displacement|gesamtverformung",
    "von_mises": r"(?!.*strain).*mises.*|von|seqv|equivalent stress",
    "s1": r"maximum principal stress|p1(:.*)?|s1|1st principal( stress)?",
    "s3": r"minimum principal stress|p3(:.*)?|s3|3rd principal( stress)?",
    "max_shear": r"maximum shear stress",
    "intensity": r"stress intensity|int(:.*)?|sint",
    SOME_MOTION: r"directional deformation",
    SOME_STRESS: r"normal stress",
}


def name_of(heading: str) -> str | None:
    return next(
        (name for name, pattern in _NAMES.items() if re.fullmatch(pattern, heading.strip(), re.I)),
        None,
    )


def _split(heading: str) -> tuple[str, str]:
    match = re.fullmatch(r"(.*?)\s*[(\[]((?:[^()]|\([^()]*\))*)[)\]]", heading.strip())
    return (
        (match[1], re.sub(r"\s*\(.*", "", match[2]))
        if match and "mises" not in match[2].lower()
        else (heading, "")
    )


def _unit(text: str, kind: u.Kind, heading: str) -> float | None:
    try:
        return Scope({}).number(f"1 {text.replace('micron', 'um')}", kind) if text else None
    except CaseError:
        raise CaseError(
            f"the unit of '{shorten(heading)}' is not {kind.name}. Export it in mm or MPa."
        ) from None


def _headings(line: str) -> tuple[str, list[str], list[str | None]]:
    separator = next((mark for mark in "\t;," if mark in line), "")
    headings = split_cells(line, separator) if separator else []
    return separator, headings, [name_of(_split(heading)[0]) for heading in headings]


def _is_heading(line: str) -> bool:
    names = set(_headings(line)[2])
    return "node" in names or {"x", "y", "z"} <= names


def read_table(text: str) -> Listing | None:
    """None if it is no such table."""
    top = text[:20_000].split("\n")[:40]
    if any(line.lstrip('" ').startswith("X Title") for line in top):
        raise CaseError(
            "is a probe graph, which has no positions. Save the probe's table or List Results "
            "instead."
        )
    number = next((i for i, line in enumerate(top) if _is_heading(line)), None)
    if number is None:
        return None
    separator, headings, names = _headings(top[number])
    title = "\n".join(top[:number])
    if re.search(r'^"?Selected reference\s*:(?!\s*N/A)\s*\w', title, re.M):
        raise CaseError("lists its results in a local reference. Export them in the global one.")
    stated = re.search(r'Result Type:\s*([^,;\t\n"]*)', title)
    columns = [
        i for i, heading in enumerate(headings) if names[i] or _split(heading)[0].lower() == "value"
    ]
    body = text.split("\n", number + 1)[number + 1 :] or [""]
    rows = _numbers(body[0], separator, columns, len(headings), number + 2)
    listing = Listing(
        "Ansys Mechanical"
        if headings[0].lower() == "node number"
        else "SolidWorks Simulation"
        if "Study name" in title
        else "a table"
    )
    listing.others = [heading for i, heading in enumerate(headings) if i not in columns]
    positions = {}
    for values, column in zip(rows.T, columns, strict=True):
        heading, unit = headings[column], _split(headings[column])[1]
        name = names[column] or name_of(stated[1] if stated else "") or "a value with no name"
        if name == "intensity":
            name, values = "max_shear", values / 2
        if name == "node":
            listing.numbers = values.astype(np.int64)
        elif name in ("x", "y", "z"):
            listing.length_unit = 1.0 if unit else None
            positions[name] = values * (_unit(unit, u.LENGTH, heading) or 1.0)
        elif name in (*MOTIONS, *STRESSES, SOME_MOTION, SOME_STRESS):
            listing.values[name] = values
            listing.units[name] = _unit(
                unit, u.LENGTH if name in (*MOTIONS, SOME_MOTION) else u.STRESS, heading
            )
        else:
            listing.others.append(stated[1] if stated else heading)
    if len(positions) == 3:
        listing.positions = np.column_stack([positions[axis] for axis in "xyz"])
    return listing


def _numbers(body: str, separator: str, columns: list[int], width: int, first_line: int) -> Array:
    lines = body.split("\n")
    if separator == "," and '"' in body:  # the quotes may guard decimal commas
        lines = ["\t".join(split_cells(line, ",")) for line in lines]
        separator = "\t"
    if separator != ",":
        lines = [line.replace(",", ".").replace('"', "") for line in lines]
    kept = [line for line in lines if line.strip(" \t,;")]
    if not kept:
        raise CaseError("has headings but no nodes. Export it again.")
    check_ending(body, kept[-6:])
    marks = width - 1
    try:
        if all(line.rstrip(" " + separator).count(separator) <= marks for line in kept):
            rows = np.loadtxt(kept, delimiter=separator, usecols=columns, ndmin=2, comments=None)
            if np.abs(rows).max() < 1e18:
                return rows
    except ValueError:
        pass
    for number, line in enumerate(lines, first_line):
        cells = line.rstrip(" " + separator).split(separator)
        if line.strip(" \t,;") and not (
            max(columns) < len(cells) <= width and all(_is_number(cells[i]) for i in columns)
        ):
            raise CaseError(
                f"is not {width} numbers: the file is cut off or changed, or has decimal commas "
                "between "
                "commas. Export it again.",
                f"line {number} ({shorten(line.strip(), 40)})",
            )
    raise CaseError("has numbers that cannot be read. Export it again.")


def _is_number(cell: str) -> bool:
    return bool(
        re.fullmatch(
            r"\s*[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE](-[0-9]+|\+?0*(1[0-6]|[0-9])))?\s*", cell
        )
    )


def check_ending(text: str, last_lines: list[str]) -> None:
    """A file cut inside its last number would give a wrong one."""
    *before, last = (re.search(r"(?:[eE][-+]?\d*)?\s*$", line)[0].strip() for line in last_lines)  # type: ignore[index]
    if not text.endswith("\n") and before and len(last) < min(map(len, before)):
        raise CaseError("is cut off in its last line. Export it again.")
