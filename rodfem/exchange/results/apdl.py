"""Listings from Ansys APDL: NLIST, PRNSOL and PRRSOL. They have no units."""

import re
from array import array

import numpy as np

from rodfem.errors import CaseError, shorten
from rodfem.exchange.results.listing import Listing, von_mises
from rodfem.exchange.results.tables import check_ending
from rodfem.kernels.jit import Array

_HEADING = re.compile(r"^ *NODE(?: +[A-Z][A-Z0-9]*)+ *$", re.M)
_ROW = re.compile(r" *(\d+)(?= +[-.\d]|-)")
_STEP = re.compile(r" *LOAD STEP= *(\d+) +SUBSTEP= *(\d+)")  # over a table; not a command's echo
# Negative numbers run together, and Fortran drops the E of a three-digit exponent.
_NUMBER = re.compile(r"([-+]?\d*\.\d*(?:E[-+]?\d+)?)([-+]\d{3}(?![.\d]))?")
_NAMES = {name.upper(): name for name in ("ux", "uy", "uz", "usum", "sx", "sy", "sz", "s1", "s3")}
_NAMES["SEQV"] = "von_mises"


def read_listings(text: str) -> list[Listing]:
    """One for each kind of table in it; none if it is no such listing."""
    if not _HEADING.search(text):
        return []
    if re.search(r"DSYS=\s*[1-9]|IN COORDINATE SYSTEM\s+[1-9]", text):
        raise CaseError("is in a local coordinate system. List it again after DSYS,0 and RSYS,0.")
    tables: dict[tuple[str, ...], array[float]] = {}
    labels: tuple[str, ...] = ()
    steps, lines = None, text.split("\n")
    for number, line in enumerate(lines, 1):
        if (row := _ROW.match(line)) and labels:
            found = _NUMBER.findall(line, row.end())
            values = [0.0 if tiny else float(x) for x, tiny in found if x.strip("-+.")]
            if len(values) == len(labels):
                tables[labels].extend([int(row[1]), *values])
            elif labels[0][0] not in "FM":  # reactions leave blanks
                raise CaseError(
                    f"has {len(values)} numbers under {len(labels)} headings: the file is cut "
                    "off or changed. List it again.",
                    f"line {number} ({shorten(line.strip(), 30)})",
                )
        elif _HEADING.match(line):
            labels = tuple(line.split()[1:])
            tables.setdefault(labels, array("d"))
        elif step := _STEP.match(line):
            steps = steps or step.groups()
            if step.groups() != steps:
                raise CaseError(
                    "lists several load steps. List the one to compare alone.", f"line {number}"
                )
        elif re.match(r" *(MAXIMUM|MINIMUM|TOTAL) .*VALUES", line):
            labels = ()
    if labels and lines[-1].strip():
        check_ending(text, lines[-4:])
    return [_listing(labels, np.array(numbers)) for labels, numbers in tables.items()]


def _listing(labels: tuple[str, ...], numbers: Array) -> Listing:
    rows = numbers.reshape(-1, len(labels) + 1)
    listing = Listing("Ansys APDL", rows[:, 0].astype(np.int64))
    columns = dict(zip(labels, rows.T[1:], strict=True))
    if labels[:3] == ("X", "Y", "Z"):
        listing.positions = rows[:, 1:4]
        if rows[:, 4:].any():
            raise CaseError(
                "has nodes with turned axes. List the results after RSYS,0, and the nodes with "
                "NLIST,ALL,,,COORD."
            )
        return listing
    if labels[:6] == ("SX", "SY", "SZ", "SXY", "SYZ", "SXZ"):
        listing.values = {"von_mises": von_mises(rows[:, 1:7])}
    elif "SEQV" in labels:
        listing.values = {"von_mises": columns["SEQV"]}
    else:
        listing.values = {_NAMES[x]: values for x, values in columns.items() if x in _NAMES}
    if not listing.values:
        names = ", ".join(labels)
        listing.others = [f"reactions ({names})" if labels[0][0] in "FM" else names]
    return listing
