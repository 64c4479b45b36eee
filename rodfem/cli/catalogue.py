"""`rodfem new` and `rodfem materials`."""

import argparse
from pathlib import Path
from typing import Any

from rodfem.cli.console import print_json
from rodfem.report.document import Document, Table

TEMPLATES = Path(__file__).parent.parent / "case" / "templates"
_COLUMNS = {
    "E": "E",
    "G": "G",
    "density": "density",
    "yield_strength": "yield",
    "tensile_strength": "tensile",
    "allowable_stress": "allowable",
    "expansion": "expansion",
}


def add_commands(commands: Any) -> None:
    purpose = "print a commented, working case for a shape"
    new = commands.add_parser("new", help=purpose, description=purpose)
    shapes = sorted(path.stem for path in TEMPLATES.glob("*.toml"))
    new.add_argument(
        "shape", type=str.lower, choices=shapes, metavar="SHAPE", help=", ".join(shapes)
    )
    new.set_defaults(run=run_new)

    purpose = "list the material library, with the origin of each value"
    materials = commands.add_parser("materials", help=purpose, description=purpose)
    materials.add_argument("--json", action="store_true", help="print one JSON object instead")
    materials.set_defaults(run=run_materials)


def run_new(options: argparse.Namespace) -> int:
    print((TEMPLATES / f"{options.shape}.toml").read_text(encoding="utf-8"), end="")
    return 0


def run_materials(options: argparse.Namespace) -> int:
    from rodfem.case.library import LIBRARY, SOURCES
    from rodfem.report.display import figure

    if options.json:
        print_json(
            {
                names[0]: {"names": names}
                | {key: {"value": x, "source": SOURCES[by]} for key, (x, by) in values.items()}
                for names, values in LIBRARY
            }
        )
        return 0
    letters = dict(zip(SOURCES, "abcdefghij", strict=False))
    rows = []
    for names, values in LIBRARY:
        cells = {
            key: f"{figure(value)} {letters[source]}" for key, (value, source) in values.items()
        }
        if "nu" in cells:
            cells["G"] = f"nu {cells['nu']}"
        rows.append([", ".join(names[:2]), *(cells.get(key, "") for key in _COLUMNS)])
    table = Table(rows, [["name", *_COLUMNS.values()]], "lr")
    origins = Table([[letters[key], text] for key, text in SOURCES.items()])
    units = "In MPa, kg/m³ and 1/K. The letter gives each value's origin."
    print(Document("Materials", units, [table, origins]).text())
    return 0
