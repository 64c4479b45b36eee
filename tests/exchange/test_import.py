import math
import tomllib
from pathlib import Path

import ezdxf
import gmsh
import numpy as np
import openpyxl
import pytest
from builders import GUIDED, cantilever, circle, helix, rectangle, warned
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.interpolate import BPoly

import rodfem

COIL = helix(32, 9, 4, end_diameter=24)
FORM = {"shape": "polyline", "points": [[0, 0, 0], [50, 0, 0], [50, 40, 0]], "bend_radius": 10}


def solve(part, section=None):
    return rodfem.solve(cantilever(part, section or circle(3), "curved", (0, 0, 1), end=GUIDED))


def from_file(path, section=None, **keys):
    return solve({"shape": "spline", "file": str(path), **keys}, section)


def coil_points(count):
    share = np.linspace(0, 1, count)
    radius, angle = 16 - 4 * share, 8 * np.pi * share
    return np.column_stack([radius * np.cos(angle), radius * np.sin(angle), 36 * share])


@pytest.mark.parametrize(
    ("count", "digits", "noise"),
    [(400, 2, 0), (2000, 2, 0), (200, 1, 0), (600, 6, 0.03), (5000, 6, 0.05)],
)
def test_rounding_and_noise_make_no_false_stress(tmp_path, count, digits, noise):
    points = coil_points(count) + np.random.default_rng(1).normal(0, noise, (count, 3))
    np.savetxt(tmp_path / "a.txt", points, f"%.{digits}f")
    exact, read = solve(COIL), from_file(tmp_path / "a.txt")
    assert read["stiffness"] == pytest.approx(exact["stiffness"], rel=0.005)
    assert read["max_von_mises"] == pytest.approx(exact["max_von_mises"], rel=0.02)
    assert warned(read, "were smoothed")
    assert not warned(read, "too tight")


@pytest.mark.parametrize("count", [25, 49, 400])
def test_exact_points_are_left_alone(tmp_path, count):
    np.savetxt(tmp_path / "a.txt", coil_points(count))
    assert not warned(from_file(tmp_path / "a.txt"), "smoothed")


def test_a_rounded_closed_curve_stays_closed(run):
    angles = np.linspace(0, 2 * np.pi, 301)
    points = np.round(25 * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles]), 2) + 0.0
    Path("a.sldcrv").write_text("".join(f"{x}mm\t{y}mm\t{z}mm\r\n" for x, y, z in points))
    result = rodfem.solve(tomllib.loads(run("import", "a.sldcrv", "--wire", 2).out))
    assert result["length"] == pytest.approx(50 * math.pi, rel=1e-4)
    assert result["wire.end.uz"] == pytest.approx(0)


def test_a_workbook_with_a_title_an_index_and_repeats(tmp_path):
    book, points = openpyxl.Workbook(), coil_points(200).repeat(2, axis=0) / 25.4
    for row in (
        ["Coil"],
        ["No", "X (in)", "Y (in)", "Z (in)"],
        *([i, *x] for i, x in enumerate(points.tolist())),
    ):
        book.active.append(row)
    book.save(tmp_path / "a.xlsx")
    assert from_file(tmp_path / "a.xlsx")["stiffness"] == pytest.approx(
        solve(COIL)["stiffness"], rel=1e-4
    )


def drawing(units=4):
    document = ezdxf.new(units=units)
    return document, document.modelspace()


@pytest.mark.parametrize("as_polyline", [False, True])
def test_dxf_pieces_in_any_order_and_direction(tmp_path, as_polyline):
    document, space = drawing(units=5)
    if as_polyline:
        space.add_lwpolyline(
            [(0, 0, 0), (4, 0, math.tan(math.pi / 8)), (5, 1, 0), (5, 4, 0)], "xyb"
        )
    else:
        space.add_line((5, 4), (5, 1))
        space.add_line((0, 0), (4, 0))
        space.add_line((4, 0), (0, 0))
        space.add_arc((4, 1), 1, 270, 0)
    space.add_text("not a curve")
    document.saveas(tmp_path / "a.dxf")
    for name in ("stiffness", "length", "max_von_mises"):
        assert from_file(tmp_path / "a.dxf")[name] == pytest.approx(solve(FORM)[name], rel=1e-4)


def test_a_dxf_helix_and_spline(tmp_path):
    document, space = drawing()
    space.add_helix(16, 9, 4, dxfattribs={"layer": "coil"})
    space.add_spline(coil_points(150), dxfattribs={"layer": "cone"})
    document.saveas(tmp_path / "a.dxf")
    for layer, part in (("coil", helix(32, 9, 4)), ("cone", COIL)):
        assert from_file(tmp_path / "a.dxf", layer=layer)["stiffness"] == pytest.approx(
            solve(part)["stiffness"], rel=0.01
        )
    with pytest.raises(rodfem.CaseError, match="Did you mean 'cone'"):
        from_file(tmp_path / "a.dxf", layer="cones")


def write_cad(path, build):
    gmsh.initialize(interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        build(gmsh.model.occ)
        gmsh.model.occ.synchronize()
        gmsh.write(str(path))
    finally:
        gmsh.finalize()


def form_curves(occ):
    a, b, centre, c, d = (
        occ.addPoint(x, y, 0) for x, y in ((0, 0), (40, 0), (40, 10), (50, 10), (50, 40))
    )
    curves = [occ.addLine(a, b), occ.addCircleArc(b, centre, c), occ.addLine(c, d)]
    occ.remove([(0, centre)])
    return curves


@pytest.mark.parametrize("name", ["a.step", "a.igs"])
def test_curves_in_step_and_iges(tmp_path, name):
    write_cad(tmp_path / name, form_curves)
    assert from_file(tmp_path / name)["stiffness"] == pytest.approx(
        solve(FORM)["stiffness"], rel=1e-5
    )


def test_a_solid_of_cylinders_and_a_torus(tmp_path):
    def sweep(occ):
        disc = occ.addDisk(0, 0, 0, 1.5, 1.5, zAxis=[1, 0, 0])
        occ.addPipe([(2, disc)], occ.addWire(form_curves(occ)))
        occ.remove([(2, disc)])

    write_cad(tmp_path / "a.step", sweep)
    case = rodfem.import_case(tmp_path / "a.step").case
    assert case["section"]["d"] == pytest.approx(3)
    assert solve(case["parts"]["wire"])["stiffness"] == pytest.approx(
        solve(FORM)["stiffness"], rel=1e-4
    )


@pytest.mark.parametrize("part", [COIL, COIL | {"shape": "tine", "finger": 60}, FORM])
def test_step_and_back_keeps_the_stiffness(tmp_path, part):
    rodfem.export(cantilever(part, circle(3)), "step", tmp_path / "пружина.step")
    case = rodfem.import_case(tmp_path / "пружина.step").case
    again = solve(case["parts"]["wire"], case["section"])
    assert again["stiffness"] == pytest.approx(solve(part)["stiffness"], rel=1e-3)


@pytest.mark.parametrize(
    ("section", "says"),
    [(rectangle(2, 3), "not a round wire"), ({"shape": "tube", "d": 4, "wall": 0.5}, "hollow")],
)
def test_other_solids_are_refused_with_the_reason(tmp_path, section, says):
    rodfem.export(cantilever(FORM, section), "step", tmp_path / "a.step")
    with pytest.raises(rodfem.CaseError, match=says):
        rodfem.import_case(tmp_path / "a.step")


@pytest.mark.parametrize("name", ["a.step", "a.igs", "a.dxf", "a.xlsx"])
def test_a_cut_off_or_foreign_file_is_refused(run, name):
    if name == "a.dxf":
        document, space = drawing()
        space.add_line((0, 0), (9, 0))
        document.saveas(name)
    elif name == "a.xlsx":
        openpyxl.Workbook().save(name)
    else:
        write_cad(Path(name), form_curves)
    whole = Path(name).read_bytes()
    for data in (whole[: len(whole) // 2], b"\x89PNG\0\0", b"hello\n", b""):
        Path(name).write_bytes(data)
        status, out, err = run("import", name)
        assert (status, out, name in err) == (2, "", True)


@given(st.lists(st.text("0123456789.,;-e \tmx#", max_size=12), max_size=20))
def test_any_point_file_is_read_or_refused(tmp_path, lines):
    (tmp_path / "a.csv").write_text("\n".join(lines))
    try:
        assert "wire" in rodfem.import_case(tmp_path / "a.csv").case["parts"]
    except rodfem.CaseError as error:
        assert "a.csv" in str(error)


@pytest.mark.parametrize(("count", "digits"), [(5, 9), (19, 2), (31, 3)])
def test_legs_given_by_their_ends_alone_are_straight(tmp_path, count, digits):
    angles = np.linspace(0, np.pi / 2, count)
    bend = np.column_stack([40 + 10 * np.sin(angles), 10 - 10 * np.cos(angles), 0 * angles])
    np.savetxt(tmp_path / "a.txt", np.vstack([[0, 0, 0], bend, [50, 40, 0]]), f"%.{digits}f")
    for name in ("stiffness", "length"):
        assert from_file(tmp_path / "a.txt")[name] == pytest.approx(solve(FORM)[name], rel=1e-3)


def test_corners_read_as_a_spline_are_pointed_out():
    corners = [[0, 0, 0], [60, 0, 0], [60, 20, 0], [0, 20, 0], [0, 20, 30]]
    assert warned(solve({"shape": "spline", "points": corners}), "polyline")


@settings(max_examples=4)
@given(st.integers(0, 2**31))
def test_one_curve_gives_one_answer_from_points_dxf_and_step(tmp_path, seed):
    controls = np.random.default_rng(seed).uniform(-20, 20, (6, 3))
    controls[:, seed % 3] = np.linspace(0, 100, 6)
    points = BPoly(controls[:, None], [0, 1])(np.linspace(0, 1, 80))

    def spline(occ):
        tags = [occ.addPoint(*point) for point in controls]
        occ.addBezier(tags)
        occ.remove([(0, tag) for tag in tags[1:-1]])

    np.savetxt(tmp_path / "a.txt", points)
    document, space = drawing()
    space.add_open_spline(controls, degree=5)
    document.saveas(tmp_path / "a.dxf")
    write_cad(tmp_path / "a.step", spline)
    wanted = solve({"shape": "spline", "points": points}, rectangle(2, 1))
    for name in ("a.txt", "a.dxf", "a.step"):
        read = from_file(tmp_path / name, rectangle(2, 1))
        assert read["stiffness"] == pytest.approx(wanted["stiffness"], rel=2e-3)
        assert read["max_von_mises"] == pytest.approx(wanted["max_von_mises"], rel=0.02)
