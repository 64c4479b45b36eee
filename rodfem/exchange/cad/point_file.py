"""A spline's points from a text or CSV file, as spreadsheets and CAD programs save them."""

import re
from pathlib import Path

import numpy as np

from rodfem import limits
from rodfem.errors import CaseError, in_file, shorten
from rodfem.exchange.tables.cells import NUMBER_CELL, Row, count_numbers, read_grid
from rodfem.exchange.tables.headings import find_header
from rodfem.kernels.jit import Array
from rodfem.units import LENGTH, find_unit

_AXIS = re.compile(r"(?<![^\W_])[xyzху](?![^\W_])", re.IGNORECASE)
_HEIGHT = re.compile(r"(h|height|elev(ation)?|level|depth|rise|высота)(?![^\W_])", re.IGNORECASE)
# The word that may be a unit: in "x_cm" after the axis, in "in." or in "in mm".
_FIRST_WORD = re.compile(r"(?:in (?=\w+$)|[\s_,/(\[]*)([^\W\d_]*).*", re.DOTALL)
_UNIT_IN_TITLE = re.compile(r"\b(cm|m|in|inch|inches|meters|metres|см|м)\b\W*$")
_UNIT_STATED = re.compile(r"(?:\bunits?|единицы|\b(?:dimensions|coordinates) in)\W+(\w+)", re.I)
_POLAR = re.compile(r"\b(deg|degrees?|rad|theta|phi|angle|угол)\b|[°θφ]", re.IGNORECASE)
_AXES = {"x": 0, "х": 0, "y": 1, "у": 1, "z": 2}


def length_unit(name: str) -> float | None:
    unit = find_unit(name.strip())
    return unit[0] if unit and unit[1] == LENGTH.dimension else None


def read_points(path: Path, unit: float | None = None) -> tuple[Array, list[str]]:
    """(points, 3) in mm, and what is left out. A unit on the number comes first, then its
    heading's, then `unit`."""
    with in_file(str(path)):
        return _read(*read_grid(path), unit or 1.0)


def _read(rows: list[Row], separator: str, unit: float) -> tuple[Array, list[str]]:
    first = next((i for i, (_, cells) in enumerate(rows) if count_numbers(cells) > 1), len(rows))
    if len(rows) - first < 2:
        raise CaseError("has fewer than two points. Write x, y and z on each line.")
    columns = _from_headings(rows[:first], separator) or _from_position(rows[first:])
    width = len(rows[first][1])
    unused = [i for i, cell in enumerate(rows[first][1]) if cell and i not in columns]
    for column in unused if len(columns) == 2 else ():
        if _may_be_z([cells[column] for _, cells in rows[first:] if len(cells) > column]):
            raise CaseError(
                f"has x and y but no z, and other numbers in column {column + 1}. Head that "
                "column z; or, for a flat curve, remove it or add a z of 0.",
                f"line {rows[first][0]}",
            )
    points = np.zeros((len(rows) - first, 3))
    for point, (number, cells) in zip(points, rows[first:], strict=True):
        if len(cells) <= max(columns) or (len(cells) != width and separator in ", "):
            raise CaseError(
                f"has {len(cells)} columns, unlike the first point or the headings. Complete or "
                "remove the line; with decimal commas, separate the columns by semicolons.",
                f"line {number}",
            )
        for column, (axis, factor) in columns.items():
            point[axis] = _length(cells[column], factor or unit, number)
    return points, [f"column {i + 1}" for i in unused]


def _may_be_z(cells: list[str]) -> bool:
    """Numbers that are not a count of the rows."""
    if count_numbers(cells) < len(cells):
        return False
    return len(set(cells)) > 1 and not _counts_rows(cells)


def _counts_rows(cells: list[str]) -> bool:
    return any(cells == [str(i + start) for i in range(len(cells))] for start in (0, 1))


def _axes(names: list[str]) -> dict[int, int]:
    """Column -> axis, if x and y are each named once: at the start of a name, or else in it."""
    for find in (_AXIS.match, _AXIS.search):
        axes = {i: _AXES[x[0].lower()] for i, name in enumerate(names) if (x := find(name))}
        heights = [i for i, name in enumerate(names) if _HEIGHT.match(name)]
        if sorted(axes.values()) == [0, 1] and len(heights) == 1:
            axes[heights[0]] = 2
        if sorted(axes.values()) in ([0, 1], [0, 1, 2]):
            return axes
    return {}


def _from_headings(rows: list[Row], separator: str) -> dict[int, tuple[int, float | None]]:
    """Column -> (axis, unit), if a line above the points names x and y."""
    header = find_header(rows, lambda names: bool(_axes(names)), data=2)
    if header is None:
        for number, cells in rows:
            if cells[1:] and _POLAR.search(separator.join(cells)):
                raise CaseError("heads a column of angles. Give x, y and z.", f"line {number}")
            if named := _UNIT_IN_TITLE.search(separator.join(cells)):
                raise CaseError(
                    f"may give the unit '{named[1]}'. Put it in headings such as x ({named[1]}), "
                    "or start the line with #.",
                    f"line {number}",
                )
        return {}
    (number, cells), columns = header.row, {}
    titles = (_UNIT_STATED.search(" ".join(row)) for line, row in rows if line < number)
    stated = next((length_unit(found[1]) for found in titles if found), None)
    for column, axis in _axes([name for name, _ in header.columns]).items():
        name, unit = header.columns[column]
        named = _AXIS.search(name) or _HEIGHT.match(name)
        after = name[named.end() if named else 0 :]
        texts = (unit.replace('"', "in"), after, *re.findall(r"[\s_/]([^\W\d_]+)\W*$", after))
        words = [word for text in texts if (word := _FIRST_WORD.sub(r"\1", text))]
        factor = next(filter(None, map(length_unit, words)), None)
        if words and factor is None and re.search(r"[(\[]", cells[column]):
            raise CaseError(f"'{words[0]}' is not a unit of length. Write mm.", f"line {number}")
        columns[column] = (axis, factor or stated)
    return columns


def _from_position(rows: list[Row]) -> dict[int, tuple[int, float | None]]:
    number, cells = rows[0]
    # By any of the first rows, so that a slip in one cell does not hide its column.
    sample = [row for _, row in rows[:20] if len(row) == len(cells)]
    columns = [i for i in range(len(cells)) if any(NUMBER_CELL.fullmatch(x[i]) for x in sample)]
    if len(columns) == 4:
        counted = [row[columns[0]] for _, row in rows if len(row) > columns[0]]
        if _counts_rows(counted):
            del columns[0]
    if len(columns) > 3:
        raise CaseError(
            f"has {len(columns)} numbers. Keep x, y and z only, or head their columns x, y, z; "
            "with decimal commas, separate the columns by semicolons.",
            f"line {number}",
        )
    return {column: (axis, None) for axis, column in enumerate(columns)}


def _length(cell: str, unit: float, line: int) -> float:
    match = NUMBER_CELL.fullmatch(cell)
    factor = (length_unit(match[2]) if match[2] else unit) if match else None
    if match and factor:
        value = float(match[1].replace(",", ".")) * factor
        if abs(value) <= limits.LARGEST_LENGTH:
            return value
    raise CaseError(
        f"'{shorten(cell, 30)}' is not a length. Write a plain number, or remove the line.",
        f"line {line}",
    )
