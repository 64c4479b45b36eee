"""CalculiX's .frd, and every format that meshio reads. They have no units."""

import re
from contextlib import redirect_stderr, redirect_stdout
from io import StringIO
from pathlib import Path

import numpy as np

from rodfem.errors import CaseError
from rodfem.exchange.results.listing import Listing, von_mises
from rodfem.kernels.jit import Array, Indices

_MOTION = r"u|dis[pl].*|.*displacements?|deformation|depl.*"

_STRAIN = re.compile(
    r"strain|(?<![a-z])(e|me|le|ee|pe|ep[a-z]{0,2}|epsilon|peeq)(?![a-z])|^e(?=mises)"
)


def read_frd(text: str) -> list[Listing]:
    """The nodes, and the last step's displacements and stresses."""
    if not re.search(r"^ *9999\s*$", text[-200:], re.M):
        raise CaseError("is cut off, or its run did not finish. Run CalculiX again.")
    if re.search(r"^  100C.*MODAL|^    1PMODE", text, re.M):
        raise CaseError("holds mode shapes, whose size means nothing. Compare a static result.")
    listings = []
    for pattern, width in ((r"\n    2C", 3), (r"\n -4  DISP ", 3), (r"\n -4  STRESS ", 6)):
        starts = [match.start() for match in re.finditer(pattern, text)]
        if not starts:
            continue
        try:
            start = text.index("\n -1", starts[-1]) + 1
            numbers, values = _records(text[start : text.index("\n -3", start)].split("\n"), width)
        except ValueError:
            raise CaseError(
                "has a block that cannot be read. Write it again as text, with *NODE FILE."
            ) from None
        listing = Listing("CalculiX", numbers)
        if "2C" in pattern:
            listing.positions = values
        elif width == 3:
            listing.values = dict(zip(("ux", "uy", "uz"), values.T, strict=True))
        else:
            listing.values = {"von_mises": von_mises(values)}
        listings.append(listing)
    return listings


def _records(lines: list[str], width: int) -> tuple[Indices, Array]:
    """Fixed columns: a key of 3, a node number of 10 or 5, and values of 12 each."""
    first = 13 if len(lines[0].rstrip()) >= 13 + 12 * width else 8
    if not re.search(r"E[-+]\d{3}\s*$", lines[0]):
        layout = np.dtype([("key", "S3"), ("node", f"S{first - 3}"), ("values", "S12", width)])
        records = np.array(lines, dtype=f"S{layout.itemsize}").view(layout)
        numbers, values = records["node"].astype(np.int64), records["values"].astype(float)
    else:  # some Windows builds write three digits of exponent
        numbers = np.array([int(line[3:13]) for line in lines])
        values = np.array([re.findall(r"-?\d\.\d+E[-+]\d{3}", x[13:]) for x in lines], dtype=float)
    if values.shape[1:] != (width,) or not np.isfinite(values).all():
        raise ValueError
    return numbers, values


def is_mesh(path: Path) -> bool:
    import meshio

    return path.suffix.lower() in meshio.extension_to_filetypes.keys() - {".dat", ".node"}


def read_mesh(path: Path) -> Listing:
    import meshio

    kinds = meshio.extension_to_filetypes[path.suffix.lower()]
    try:
        with redirect_stdout(StringIO()), redirect_stderr(StringIO()):
            mesh = meshio.read(path, kinds[0] if len(kinds) == 1 else None)
    except ImportError as error:
        raise CaseError(
            f"needs an extra package. Install it with: pip install {error.name}"
        ) from None
    except (Exception, SystemExit):  # meshio exits on a damaged file
        raise CaseError(f"is cut off, or is not a {path.suffix} file. Write it again.") from None
    points = np.pad(np.asarray(mesh.points, dtype=float), ((0, 0), (0, 3 - mesh.points.shape[1])))
    listing = Listing(f"a {path.suffix.lower()} mesh", np.arange(1, len(points) + 1), points)
    for name, raw in mesh.point_data.items():
        values, word = np.asarray(raw, dtype=float).reshape(len(points), -1), name.lower()
        if values.shape[1] == 3 and re.fullmatch(_MOTION, word):
            listing.values |= dict(zip(("ux", "uy", "uz"), values.T, strict=True))
        elif values.shape[1] == 1 and re.search(r"mises|seqv", word) and not _STRAIN.search(word):
            listing.values["von_mises"] = values[:, 0]
        elif values.shape[1] in (6, 9) and re.fullmatch(r"s|sigma|(?!.*strain).*stress(es)?", word):
            stresses = values[:, [0, 4, 8, 1, 2, 5]] if values.shape[1] == 9 else values
            listing.values.setdefault("von_mises", von_mises(stresses))
        else:
            listing.others.append(name)
    if "section_force" in mesh.point_data and "von_mises" in listing.values:
        # rodfem's own centerline carries each section's peak, not the stress at that point.
        listing.values["von_mises"][mesh.cells_dict.get("line", [])] = np.nan
    listing.others += [f"{name} (on cells)" for name in mesh.cell_data]
    return listing
