"""VTK files, through meshio."""

from collections.abc import Iterable
from contextlib import redirect_stderr
from io import StringIO
from pathlib import Path

from rodfem.analysis.fields import Field
from rodfem.exchange.files import replacing
from rodfem.exchange.surface import build_mesh

SUFFIXES = (".vtu", ".vtk")


def write_vtk(fields: list[Field], path: Path, deformed: bool, inputs: Iterable[Path] = ()) -> None:
    import meshio

    with replacing(path, SUFFIXES, inputs) as temporary:
        points, cells, values = build_mesh(fields)
        if deformed:
            points += values["displacement"]
        # Older ParaView reads only version 4.2 of the legacy format.
        name = "vtu" if path.suffix.lower() == ".vtu" else "vtk42"
        with redirect_stderr(StringIO()):
            meshio.Mesh(points, cells, point_data=values).write(temporary, file_format=name)
        if name == "vtu":
            _mark_active_fields(temporary)


def _mark_active_fields(path: Path) -> None:
    """So that ParaView colours by stress and Warp By Vector picks the displacement."""
    text = path.read_bytes()
    place = text.index(b"<PointData") + len(b"<PointData")
    with path.open("wb") as file:
        file.write(memoryview(text)[:place])
        file.write(b' Scalars="von_mises" Vectors="displacement"')
        file.write(memoryview(text)[place:])
