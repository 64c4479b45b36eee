"""A sweep's table as CSV or Parquet, written a chunk at a time."""

import csv
from collections.abc import Iterable
from pathlib import Path

from rodfem.errors import needs_package
from rodfem.exchange.files import check_output, replacing
from rodfem.kernels.jit import Array
from rodfem.report.display import Display
from rodfem.report.sheets import as_text_cell, heading
from rodfem.units import Kind

SUFFIXES = (".csv", ".parquet")
_ROWS = 50_000


def check_table_file(path: Path, inputs: Iterable[Path]) -> None:
    check_output(path, SUFFIXES, inputs)
    if path.suffix.lower() == ".parquet":
        with needs_package("pyarrow", "Parquet", str(path)):
            import pyarrow  # noqa: F401


def write_table(
    path: Path,
    columns: dict[str, Array],
    kinds: dict[str, Kind],
    reasons: dict[int, str],
    show: Display,
    inputs: Iterable[Path],
) -> None:
    check_table_file(path, inputs)
    units = [show.unit(kinds[name]) for name in columns]
    names = [heading(name, unit) for name, (_, unit) in zip(columns, units, strict=True)] + [
        "reason"
    ]
    count = len(next(iter(columns.values())))
    chunks = (
        (
            [
                column[start : start + _ROWS] / worth
                for column, (worth, _) in zip(columns.values(), units, strict=True)
            ],
            [reasons.get(row, "") for row in range(start, min(start + _ROWS, count))],
        )
        for start in range(0, count, _ROWS)
    )
    with replacing(path, SUFFIXES, inputs) as temporary:
        if path.suffix.lower() == ".csv":
            # Excel reads UTF-8 only after its mark, which other programs do not want.
            plain = "".join([*names, *set(reasons.values())]).isascii()
            with temporary.open(
                "w", newline="", encoding="utf-8" if plain else "utf-8-sig"
            ) as file:
                writer = csv.writer(file)
                writer.writerow(names)
                for numbers, texts in chunks:
                    cells = [
                        [f"{x:.15g}" if x == x else "" for x in column.tolist()]
                        for column in numbers
                    ]
                    writer.writerows(zip(*cells, map(as_text_cell, texts), strict=True))
            return
        import pyarrow as pa
        from pyarrow import parquet

        schema = pa.schema(
            [*((name, pa.float64()) for name in names[:-1]), (names[-1], pa.string())]
        )
        with parquet.ParquetWriter(temporary, schema) as output:
            for numbers, texts in chunks:
                output.write_table(pa.table([*numbers, texts], schema=schema))
