"""From results files to values at known positions."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rodfem.errors import CaseError, in_file, shorten
from rodfem.exchange.results import apdl, meshes, tables
from rodfem.exchange.results.listing import MOTIONS, SOME_MOTION, SOME_STRESS, STRESSES, Listing
from rodfem.exchange.tables.cells import WORKBOOKS, read_grid
from rodfem.exchange.text import read_bytes, read_text
from rodfem.kernels.jit import Array

_MOST_BYTES, _MOST_ROWS = 1_000_000_000, 2_000_000  # room for a mesh of a million nodes


class Nodes(NamedTuple):
    positions: Array
    length_unit: float | None  # None where the files do not say
    values: dict[str, Array]  # NaN where a node has none
    units: dict[str, float | None]
    formats: list[str]


def _text(path: Path) -> str:
    if path.suffix.lower() in WORKBOOKS:
        return "".join("\t".join(cells) + "\n" for _, cells in read_grid(path, _MOST_ROWS)[0])
    return read_text(path, _MOST_BYTES)


def read_file(path: Path) -> list[Listing]:
    with in_file(str(path)):
        suffix = path.suffix.lower()
        if suffix in (".rst", ".cwr", ".odb", ".op2"):
            raise CaseError("is a solver's own database. Export the result as text or CSV.")
        if meshes.is_mesh(path):
            read_bytes(path, _MOST_BYTES)  # refuses one that is missing or too large
            listings = [meshes.read_mesh(path)]
        elif (text := _text(path)).startswith("    1C") or suffix == ".frd":
            listings = meshes.read_frd(text)
        else:
            table = tables.read_table(text)
            listings = [table] if table else apdl.read_listings(text)
        if not listings:
            raise CaseError(
                "is not a result that rodfem knows. Give a text export of Ansys Mechanical, an "
                "APDL listing, a SolidWorks Simulation CSV, a .frd or a mesh such as .vtu."
            )
    for listing in listings:
        listing.file = str(path)
    return listings


def _name_axes(listings: list[Listing], quantities: Sequence[str]) -> None:
    waiting = list(quantities)
    for listing in listings:
        for vague, choices in ((SOME_MOTION, MOTIONS[:3]), (SOME_STRESS, STRESSES[1:4])):
            if vague in listing.values:
                name = next((x for x in waiting if x in choices), None)
                if name is None:
                    raise CaseError(
                        f"holds {vague}, but does not say along which axis. Say so with --quantity "
                        f"{', '.join(choices[:2])} or {choices[2]}.",
                        file=listing.file,
                    )
                waiting.remove(name)
                listing.values[name] = listing.values.pop(vague)
                listing.units[name] = listing.units.pop(vague)


def read_results(paths: Sequence[Path], quantities: Sequence[str] = ()) -> Nodes:
    """Files with no positions take them, by node number, from those that have. `quantities` name
    the axes that files leave unsaid, in their order; others are then left out."""
    listings = [listing for path in paths for listing in read_file(path)]
    results = [x for x in listings if x.values]
    if not results:
        held = ", ".join(other for x in listings for other in x.others) or "positions alone"
        raise CaseError(
            f"has nothing that can be compared, only {shorten(held, 80)}. Add a file that has, "
            "with headings such as UX, URES or von Mises.",
            file=listings[0].file,
        )
    placed = [x for x in listings if x.positions is not None]
    if not placed:
        raise CaseError(
            "has no node positions. Give a file of the nodes too (NLIST, or a node export); in "
            "Mechanical, turn on Options > Export > Include Locations.",
            file=results[0].file,
        )
    _name_axes(results, quantities)
    if len({x.length_unit for x in placed}) > 1:
        placed = [x for x in placed if x.length_unit or x.values]
    groups: list[tuple[Listing, Array, dict[str, Array]]] = []
    units: dict[str, float | None] = {}
    for listing in results:
        values = {}
        for name in (name for name in listing.values if not quantities or name in quantities):
            unit = listing.units.get(name)
            if units.setdefault(name, unit and 1.0) != (unit and 1.0):
                raise CaseError(
                    f"gives {name} with a unit and without. Compare the files one by one.",
                    file=listing.file,
                )
            values[name] = listing.values[name] * (unit or 1.0)
        for other, _, merged in groups:
            ours, theirs = np.asarray(listing.numbers), other.numbers
            if theirs is not None and np.array_equal(ours, theirs) and not merged.keys() & values:
                merged.update(values)
                break
        else:
            if values:
                groups.append((listing, _positions(listing, placed), values))
    if not groups:
        held = ", ".join(name for x in results for name in x.values)
        raise CaseError(f"these files hold {held}, not {', '.join(quantities)}.", "quantity")
    values = {
        name: np.concatenate([found.get(name, np.full(len(at), np.nan)) for _, at, found in groups])
        for name in units
    }
    formats = list(dict.fromkeys(x.format for x in results))
    positions = np.concatenate([at for _, at, _ in groups])
    return Nodes(positions, placed[0].length_unit, values, units, formats)


def _positions(listing: Listing, placed: list[Listing]) -> Array:
    if listing.positions is not None:
        return listing.positions
    known = [x for x in placed if x.numbers is not None and x.positions is not None]
    if listing.numbers is None or not known:
        raise CaseError(
            "has neither positions nor node numbers that another file has.", file=listing.file
        )
    numbers = np.concatenate([np.asarray(x.numbers) for x in known])
    order = np.argsort(numbers, kind="stable")
    found = order.take(np.searchsorted(numbers, listing.numbers, sorter=order), mode="clip")
    missing = listing.numbers[numbers[found] != listing.numbers]
    if len(missing):
        raise CaseError(
            f"has {len(missing):,} nodes with no position, such as node {missing[0]}. Give the "
            "nodes of the same mesh.",
            file=listing.file,
        )
    return np.asarray(np.concatenate([np.asarray(x.positions) for x in known])[found])
