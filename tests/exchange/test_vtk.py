import math

import meshio
import numpy as np
import pytest
import pyvista
from builders import (
    TEMPLATES,
    assert_close,
    cantilever,
    circle,
    helix,
    line,
    load,
    motion,
    rectangle,
)

import rodfem

ELL = [[0, 0], [6, 0], [6, 1], [1, 1], [1, 4], [0, 4]]


@pytest.mark.parametrize("suffix", [".vtu", ".vtk", ".VTU"])
def test_both_readers_find_the_fields(tmp_path, suffix):
    result, path = rodfem.solve(cantilever(helix(), force=(0, 1, 5))), tmp_path / f"пружина{suffix}"
    result.write_vtk(path)
    ours, theirs = meshio.read(path, suffix[1:].lower()), pyvista.read(path)
    np.testing.assert_array_equal(ours.point_data["displacement"], theirs["displacement"])
    assert theirs["von_mises"].max() == pytest.approx(result["max_von_mises"], rel=0.01)
    tip = ours.cells_dict["line"][-1, 1]
    assert_close(ours.points[tip], [16, 0, 36])
    assert_close(theirs["displacement"][tip], motion(result)[:3])
    axes = np.array([theirs[name][tip] for name in ("tangent", "width_axis", "height_axis")])
    assert_close(theirs["section_force"][tip] @ axes, [0, 1, 5], 1e-6)


@pytest.mark.parametrize(
    ("section", "area"),
    [
        (circle(4), 4 * math.pi),
        (rectangle(4, 2), 8),
        ({"shape": "tube", "d": 4, "wall": 1}, 3 * math.pi),
        ({"shape": "ellipse", "width": 4, "height": 2}, 2 * math.pi),
        ({"shape": "polygon", "points": ELL}, 9),
    ],
)
def test_the_surface_is_closed_and_holds_the_wires_volume(tmp_path, section, area):
    result = rodfem.solve(cantilever(helix(), section, force=(0, 0, 1)))
    result.write_vtk(tmp_path / "a.vtu")
    mesh, volume = meshio.read(tmp_path / "a.vtu"), 0.0
    for block in mesh.cells:
        corners = mesh.points[block.data]
        normals = np.cross(corners, np.roll(corners, -1, axis=1)).sum(axis=1)
        volume += np.sum(normals * corners.mean(axis=1)) / 6
    assert volume == pytest.approx(area * result["length"], rel=0.015)


def test_deformed_is_one_warp(tmp_path):
    result = rodfem.solve(cantilever(line(), moment=(500, 0, 0)))
    result.write_vtk(tmp_path / "plain.vtu")
    result.write_vtk(tmp_path / "moved.vtu", deformed=True)
    plain = pyvista.read(tmp_path / "plain.vtu")
    assert_close(plain.warp_by_vector().points, pyvista.read(tmp_path / "moved.vtu").points)
    assert np.linalg.norm(plain["displacement"], axis=1).max() == pytest.approx(
        2 * result["rod.end.rx"]
    )


def test_stress_lies_on_the_right_side(tmp_path):
    rodfem.solve(cantilever(line(), force=(400, 0, 0), moment=(0, 30, -40))).write_vtk(
        tmp_path / "a.vtu"
    )
    mesh = meshio.read(tmp_path / "a.vtu")
    skin = np.unique(mesh.cells_dict["quad"])
    wanted = (400 + mesh.points[skin] @ [0, 40, 30]) / (4 * math.pi)
    assert_close(mesh.point_data["von_mises"][skin], wanted, 1e-4)


def test_a_slotted_spring_is_a_tube(tmp_path):
    (template,) = [path for path in TEMPLATES if path.stem == "slotted"]
    rodfem.solve(load(template)).write_vtk(tmp_path / "a.vtu")
    mesh = meshio.read(tmp_path / "a.vtu")
    x, y, z = mesh.points[np.unique(mesh.cells_dict["quad"])].T
    assert [np.hypot(x, y).min(), np.hypot(x, y).max(), z.max()] == pytest.approx([20, 27.5, 88])


def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch):
    def fail(self, path, **_):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(meshio.Mesh, "write", fail)
    (tmp_path / "a.vtu").write_text("old")
    with pytest.raises(rodfem.CaseError, match="No space"):
        rodfem.solve(cantilever(line())).write_vtk(tmp_path / "a.vtu")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("a.vtu", "old")]
