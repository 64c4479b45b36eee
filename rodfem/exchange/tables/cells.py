"""The rows and cells of a text, CSV or xlsx file, however it is separated."""

import csv
import re
import warnings
from pathlib import Path

from rodfem import limits
from rodfem.errors import CaseError, needs_package
from rodfem.exchange.text import PLAIN_CHARACTERS, read_text

NUMBER_CELL = re.compile(r"([-+]?(?:\d+[.,]?\d*|[.,]\d+)(?:[eE][-+]?\d+)?)\s*([^\W\d]*)")
# A comment or Excel's separator hint; but not an error such as #N/A or ####, nor a heading "#".
_REMARK = re.compile(r'\s*#(?![A-ZА-Я/0#]*[!?]?(?:[\t,;]|\s+[-+.\d]+[\s,;]+[-+.\d]))|"?sep=')
WORKBOOKS = (".xlsx", ".xlsm")
_SPARE_ROWS = 100  # titles and repeated headings do not count against a limit
_STRAY_NUMBERS = 3  # a cover sheet may have a date and a revision

Row = tuple[int, list[str]]  # its line number, and its cells


def read_grid(path: Path, most: int = limits.MAX_POINTS) -> tuple[list[Row], str]:
    """The rows that are neither empty nor comments, and their separator."""
    if path.suffix.lower() in (".xls", ".ods"):
        raise CaseError("cannot be read. Save it as .xlsx or .csv.")
    if path.suffix.lower() in WORKBOOKS and path.is_file():
        return _workbook_rows(path, most), "\t"
    lines = [
        (number, line)
        for number, line in enumerate(read_text(path).translate(PLAIN_CHARACTERS).split("\n"), 1)
        if line.strip(' \t,;|"') and not _REMARK.match(line)
    ]
    _check_size(len(lines), most)
    separator = find_separator([line for _, line in lines[len(lines) // 2 :][:50]])
    return [(number, split_cells(line, separator)) for number, line in lines], separator


def _check_size(count: int, most: int) -> None:
    if count > most + _SPARE_ROWS:
        raise CaseError(f"has more than the limit of {most:,} rows. Use fewer.")


def _workbook_rows(path: Path, most: int) -> list[Row]:
    """Of the one sheet that has numbers."""
    with needs_package("openpyxl", "an xlsx file"):
        import openpyxl

    sheets: dict[str, list[Row]] = {}
    try:
        with warnings.catch_warnings(action="ignore"), path.open("rb") as file:
            for sheet in openpyxl.load_workbook(file, read_only=True, data_only=True).worksheets:
                rows = sheets[sheet.title] = []
                sheet.reset_dimensions()  # some programs write a wrong size, which would cut it
                for number, values in enumerate(sheet.iter_rows(values_only=True), 1):
                    texts = ("" if x is None else str(x) for x in values)
                    if cells := _trimmed([text.translate(PLAIN_CHARACTERS) for text in texts]):
                        rows.append((number, cells))
                        _check_size(len(rows), most)
    except CaseError:
        raise
    except Exception:  # openpyxl raises whatever its zip and XML readers do
        raise CaseError("is cut off, or is not a workbook. Save it again.") from None
    counts = {name: sum(count_numbers(row[1]) for row in rows) for name, rows in sheets.items()}
    filled = [name for name, count in counts.items() if count > _STRAY_NUMBERS]
    if len(filled) > 1:
        raise CaseError(f"has numbers on several sheets ({', '.join(filled[:4])}). Save just one.")
    return sheets[filled[0]] if filled else max(sheets.values(), key=len, default=[])


def split_cells(line: str, separator: str) -> list[str]:
    if separator == " ":
        return re.sub(r'\s+(?=[(\[])|(?<=\d)\s+(?=[^\W\d])|"', "", line).split()
    try:
        return _trimmed(next(csv.reader([line], delimiter=separator, skipinitialspace=True)))
    except csv.Error:
        return [line]


def _trimmed(cells: list[str]) -> list[str]:
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def count_numbers(cells: list[str]) -> int:
    return sum(1 for cell in cells if NUMBER_CELL.fullmatch(cell))


def find_separator(lines: list[str]) -> str:
    """The first that makes most lines into numbers; a comma comes last, as it may be decimal."""
    for separator in ";\t| ":
        rows = [split_cells(line, separator) for line in lines]
        if separator == " " and any(cell.endswith(",") for cells in rows for cell in cells):
            break
        if 2 * sum(count_numbers(cells) > 1 for cells in rows) >= len(rows):
            return separator
    return common_mark(lines)


def common_mark(lines: list[str]) -> str:
    """The separator of lines that have no numbers to go by, such as headings."""
    return next((mark for mark in ";\t" if all(mark in line for line in lines)), ",")
