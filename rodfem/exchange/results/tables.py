"""Tables with a row a node: Ansys Mechanical's text export, SolidWorks Simulation's CSV."""

import re
from contextlib import suppress

import numpy as np

from rodfem import limits
from rodfem import units as u
from rodfem.case.scope import Scope
from rodfem.errors import CaseError, shorten
from rodfem.exchange.results.listing import MOTIONS, SOME_MOTION, SOME_STRESS, Listing
from rodfem.exchange.tables.cells import common_mark, split_cells
from rodfem.exchange.tables.headings import TOP_ROWS, find_header
from rodfem.kernels.jit import Array

_TOP_CHARACTERS = 20_000  # the title lies within them, so the whole file need not be split
# The exponent keeps it under limits.LARGEST.
_NUMBER = re.compile(r"\s*[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE](-[0-9]+|\+?0*(1[0-6]|[0-9])))?\s*")
_QUALIFIER = re.compile(r"^(top|bottom|nodal|(un)?averaged)\b[, ]*", re.I)  # where a unit may stand
_NAMES = {
    "node": r"node( number| no\.?| id)?|узел|номер узла|knoten(nummer)?",
    **{axis: rf"{axis}([ -](location|coordinate|position))?" for axis in "xyz"},
    **{
        f"u{axis}": rf"u({axis}(:.*)?|{number})|{axis} displacement|displacement {axis}"
        for number, axis in enumerate("xyz", 1)
    },
    **{f"s{axis}": rf"s{axis}(:.*)?|{axis} normal( stress)?" for axis in "xyz"},
    "usum": r"total deformation|ures(:.*)?|usum|resultant displacement|displacement magnitude"
    "|gesamtverformung",
    "von_mises": r"(?!.*strain).*mises.*|von|seqv|equivalent stress",
    "s1": r"maximum principal stress|p1(:.*)?|s1|1st principal( stress)?",
    "s3": r"minimum principal stress|p3(:.*)?|s3|3rd principal( stress)?",
    "max_shear": r"maximum shear stress",
    "intensity": r"stress intensity|int(:.*)?|sint",
    SOME_MOTION: r"directional deformation",
    SOME_STRESS: r"normal stress",
}


def _name_of(heading: str) -> str | None:
    return next((x for x in _NAMES if re.fullmatch(_NAMES[x], heading.strip(), re.I)), None)


def _unit(text: str, kind: u.Kind, heading: str) -> float | None:
    text = _QUALIFIER.sub("", text)
    try:
        return Scope({}).number(f"1 {text.replace('micron', 'um')}", kind) if text else None
    except CaseError:
        raise CaseError(
            f"the unit of '{shorten(heading)}' is not {kind.name}. Export it in mm or MPa."
        ) from None


def _names_nodes(headings: list[str]) -> bool:
    names = set(map(_name_of, headings))
    return len(headings) > 1 and ("node" in names or {"x", "y", "z"} <= names)


def read_table(text: str) -> Listing | None:
    """None if it is no such table."""
    top = text[:_TOP_CHARACTERS].split("\n")[:TOP_ROWS]
    if any(line.lstrip('" ').startswith("X Title") for line in top):
        raise CaseError(
            "is a probe graph, which has no positions. Save the probe's table or List Results "
            "instead."
        )
    split = [(i, split_cells(line, common_mark([line]))) for i, line in enumerate(top, 1)]
    filled = [row for row in split if row[1]]
    if (header := find_header(filled, _names_nodes)) is None:
        return None
    (number, headings), last = header.row, filled[header.end - 1][0]
    title = "\n".join(top[: number - 1])
    if re.search(r'^"?Selected reference\s*:(?!\s*N/A)\s*\w', title, re.M):
        raise CaseError("lists its results in a local reference. Export them in the global one.")
    stated = re.search(r'Result Type:\s*([^,;\t\n"]*)', title)
    names = {
        i: _name_of(name) or _name_of(stated[1] if stated else "")
        for i, (name, _) in enumerate(header.columns)
        if _name_of(name) or name.lower() == "value"
    }
    body = "".join(text.split("\n", last)[last:])
    rows = _numbers(body, common_mark([top[number - 1]]), list(names), len(headings), last + 1)
    program = "SolidWorks Simulation" if "Study name" in title else "a table"
    listing = Listing("Ansys Mechanical" if headings[0].lower() == "node number" else program)
    listing.others = [heading for i, heading in enumerate(headings) if i not in names]
    positions = {}
    for values, (column, name) in zip(rows.T, names.items(), strict=True):
        heading, unit = headings[column], header.columns[column][1]
        if name == "intensity":
            name, values = "max_shear", values / 2
        if name == "node" and (values % 1).any():
            raise CaseError("has node numbers with a fraction. Export it with no thousands marks.")
        if name == "node":
            listing.numbers = values.astype(np.int64)
        elif name in ("x", "y", "z"):
            listing.length_unit = 1.0 if unit else None
            positions[name] = values * (_unit(unit, u.LENGTH, heading) or 1.0)
        elif name:
            kind = u.LENGTH if name in (*MOTIONS, SOME_MOTION) else u.STRESS
            listing.values[name], listing.units[name] = values, _unit(unit, kind, heading)
        else:
            listing.others.append(stated[1] if stated else heading)
    if len(positions) == 3:
        listing.positions = np.column_stack([positions[axis] for axis in "xyz"])
    return listing


def _thousands_mark(body: str) -> str:
    """Of a comma and a point, the one that only ever has three digits after it, if there is one."""
    if "," not in body or "." not in body:
        return ""
    marks = [x for x in ",." if not re.search(rf"[{x}](?!\d{{3}}(?![\deE]))", body)]
    return marks[0] if len(marks) == 1 else ""


def _numbers(body: str, separator: str, columns: list[int], width: int, first_line: int) -> Array:
    lines = body.split("\n")
    if separator == "," and '"' in body:  # the quotes may guard decimal commas
        lines = ["\t".join(split_cells(line, ",")) for line in lines]
        separator = "\t"
    if separator != ",":
        grouping = _thousands_mark(body if separator != "\t" else "\n".join(lines))
        table = str.maketrans({",": ".", '"': None} | dict.fromkeys(grouping))
        lines = [line.translate(table) for line in lines]
    kept = [line for line in lines if line.strip(" \t,;")]
    if not kept:
        raise CaseError("has headings but no nodes. Export it again.")
    check_ending(body, kept[-6:])
    with suppress(ValueError):
        if all(line.rstrip(" " + separator).count(separator) < width for line in kept):
            rows = np.loadtxt(kept, delimiter=separator, usecols=columns, ndmin=2, comments=None)
            if np.abs(rows).max() < limits.LARGEST:
                return rows
    for number, line in enumerate(lines, first_line):
        cells = line.rstrip(" " + separator).split(separator)
        if line.strip(" \t,;") and not (
            max(columns) < len(cells) <= width and all(_NUMBER.fullmatch(cells[i]) for i in columns)
        ):
            raise CaseError(
                f"is not {width} numbers: the file is cut off or changed, or has decimal commas "
                "between commas. Export it again.",
                f"line {number} ({shorten(line.strip(), 40)})",
            )
    raise CaseError("has numbers that cannot be read. Export it again.")


def check_ending(text: str, last_lines: list[str]) -> None:
    """A file cut inside its last number would give a wrong one."""
    *before, last = (re.findall(r"(?:[eE][-+]?\d*)?$", line.rstrip())[0] for line in last_lines)
    if not text.endswith("\n") and before and len(last) < min(map(len, before)):
        raise CaseError("is cut off in its last line. Export it again.")
