"""A spreadsheet's table of named columns, with or without a title, units and decimal commas."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

from rodfem.errors import CaseError, in_file, shorten
from rodfem.exchange.tables.cells import NUMBER_CELL, Row, count_numbers, read_grid
from rodfem.units import COMMON_UNITS

_HEADING = re.compile(r"(.*?)\s*(?:,?\s*[(\[]([^()\[\]]*)[)\]]|,\s*(\S.*))?", re.DOTALL)
_SUMMARY = re.compile(
    r"(mean|average|avg|median|total|sum|min|max|st(d|andard)?\.? ?dev\w*|sd|среднее|итого)\W*",
    re.IGNORECASE,
)


class Column(NamedTuple):
    name: str
    values: list[str]  # each a number with its unit, as a case would write it; or empty


class NamedTable(NamedTuple):
    columns: list[Column]
    lines: list[int]  # where each row stands in the file
    ignored: list[str]


def split_heading(heading: str) -> tuple[str, str]:
    """The name and the unit of "d (mm)", "d [mm]" or "d, mm"."""
    match = _HEADING.fullmatch(heading.strip())
    assert match is not None
    unit = (match[2] or match[3] or "").strip()
    name, _, last = match[1].rpartition(" ")
    if name and not unit and all(x in COMMON_UNITS for x in re.split("[/*·]", last)):
        return name, last
    return match[1], "" if unit in ("-", "1") else unit


def read_table(path: Path, known: Callable[[str], bool], wanted: str, most: int) -> NamedTable:
    """The columns whose names are `known`. `wanted` tells the user what those are."""
    with in_file(str(path)):
        rows, separator = read_grid(path, most)
        counts = [sum(known(split_heading(cell)[0]) for cell in cells) for _, cells in rows[:30]]
        if not any(counts):
            raise CaseError(f"has no row of headings that names {wanted}. Add one.")
        top = len(counts) - 1 - counts[::-1].index(max(counts))
        headings, body = [split_heading(cell) for cell in rows[top][1]], rows[top + 1 :]
        if body and not count_numbers(body[0][1]):
            below = [cell.strip("()[]-") for cell in body.pop(0)[1]] + [""] * len(headings)
            headings = [(name, unit or below[i]) for i, (name, unit) in enumerate(headings)]
        body = [row for row in body if row[1] != rows[top][1]]
        for number, cells in body:
            if summary := next(filter(_SUMMARY.fullmatch, cells), None):
                raise CaseError(
                    f"'{summary}' looks like a summary, not a case. Remove the line.",
                    f"line {number}",
                )
        if not body:
            raise CaseError("has headings but no rows. Add one row for each case.")
        if len(headings) == 1 and separator == ",":
            body = [(number, [",".join(cells)]) for number, cells in body]
        kept = [i for i, (name, _) in enumerate(headings) if known(name)]
        _check_shape(body, [headings[i][0] for i in kept], len(headings), separator)
        _check_marks(body, kept)
        columns = [Column(headings[i][0], [_value(r, i, *headings[i]) for r in body]) for i in kept]
    ignored = [name for i, (name, _) in enumerate(headings) if name and i not in kept]
    return NamedTable(columns, [number for number, _ in body], ignored)


def _check_shape(body: list[Row], names: list[str], width: int, separator: str) -> None:
    for name in names:
        if names.count(name) > 1:
            raise CaseError(f"has two columns headed '{shorten(name)}'. Rename or remove one.")
    for number, cells in body:
        if (len(cells) > width and separator in ", ") or (len(cells) < width and separator == " "):
            raise CaseError(
                f"has {len(cells)} cells under {width} headings. Complete the line; with decimal "
                "commas, separate the columns by semicolons.",
                f"line {number}",
            )


def _check_marks(body: list[Row], kept: list[int]) -> None:
    cells = [(number, row[i]) for number, row in body for i in kept if i < len(row)]
    if any(re.search(r"\d\.\d", cell) for _, cell in cells):
        for number, cell in cells:
            if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", cell):
                raise CaseError(
                    f"'{cell}' may have a decimal comma or a thousands comma. Use one decimal "
                    "mark, and no thousands separator.",
                    f"line {number}",
                )


def _value(row: Row, index: int, name: str, unit: str) -> str:
    cell = row[1][index] if index < len(row[1]) else ""
    match = NUMBER_CELL.fullmatch(cell)
    if cell and match is None:
        raise CaseError(
            f"'{shorten(cell, 30)}' under '{shorten(name, 30)}' is not a number. Write a plain "
            "number, or remove the line.",
            f"line {row[0]}",
        )
    return f"{match[1].replace(',', '.')} {match[2] or unit}".strip() if match else ""
