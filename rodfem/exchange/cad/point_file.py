"""A spline's points from a text or CSV file, as spreadsheets and CAD programs save them."""

import re
from pathlib import Path

import numpy as np

from rodfem import limits
from rodfem.errors import CaseError, shorten
from rodfem.exchange.tables.cells import NUMBER_CELL, Row, count_numbers, read_grid
from rodfem.kernels.jit import Array
from rodfem.units import LENGTH, find_unit

_HEADING = re.compile(r"([xyzху])(?![^\W_])[\s_,/]*[(\[]?\s*([^\W\d_]*).*", re.IGNORECASE)
_AXES = {"x": 0, "х": 0, "y": 1, "у": 1, "z": 2}


def length_unit(name: str) -> float | None:
    unit = find_unit(name.strip())
    return unit[0] if unit and unit[1] == LENGTH.dimension else None


def read_points(path: Path, unit: float | None = None) -> Array:
    """(points, 3) in mm. A unit on the number comes first, then its heading's, then `unit`."""
    try:
        return _read(*read_grid(path), unit or 1.0)
    except CaseError as error:
        error.file = str(path)
        raise


def _read(rows: list[Row], separator: str, unit: float) -> Array:
    first = next((i for i, (_, cells) in enumerate(rows) if count_numbers(cells) > 1), len(rows))
    if len(rows) - first < 2:
        raise CaseError("has fewer than two points. Write x, y and z on each line.")
    columns = _from_headings(rows[:first], separator) or _from_position(rows[first:])
    width = len(rows[first][1])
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
    return points


def _from_headings(rows: list[Row], separator: str) -> dict[int, tuple[int, float | None]]:
    """Column -> (axis, unit), if a line above the points names x and y."""
    for index in reversed(range(len(rows))):
        number, cells = rows[index]
        found = {i: match for i, cell in enumerate(cells) if (match := _HEADING.fullmatch(cell))}
        axes = [_AXES[match[1].lower()] for match in found.values()]
        if sorted(axes) not in ([0, 1], [0, 1, 2]):
            continue
        below = rows[index + 1][1] if index + 1 < len(rows) else []
        columns = {}
        for (column, match), axis in zip(found.items(), axes, strict=True):
            name = match[2] or (below[column].strip("()[]") if column < len(below) else "")
            factor = length_unit(name) if name else None
            if name and factor is None and re.search(r"[(\[]", cells[column]):
                raise CaseError(f"'{name}' is not a unit of length. Write mm.", f"line {number}")
            columns[column] = (axis, factor)
        return columns
    for number, cells in rows:
        named = re.search(
            r"\b(cm|m|in|inch|inches|meters|metres|см|м)\b\W*$", separator.join(cells)
        )
        if named:
            raise CaseError(
                f"may give the unit '{named[1]}'. Put it in headings such as x ({named[1]}), "
                "or start the line with #.",
                f"line {number}",
            )
    return {}


def _from_position(rows: list[Row]) -> dict[int, tuple[int, float | None]]:
    number, cells = rows[0]
    # By any of the first rows, so that a slip in one cell does not hide its column.
    sample = [row for _, row in rows[:20] if len(row) == len(cells)]
    columns = [i for i in range(len(cells)) if any(NUMBER_CELL.fullmatch(x[i]) for x in sample)]
    if len(columns) == 4:
        counted = [row[columns[0]] for _, row in rows if len(row) > columns[0]]
        if any(counted == [str(i + start) for i in range(len(rows))] for start in (0, 1)):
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
