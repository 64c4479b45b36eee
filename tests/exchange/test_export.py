import shutil
from collections import Counter

import meshio
import numpy as np
import pytest
import pyvista
from builders import (
    GUIDED,
    ROOT,
    TEMPLATES,
    THESIS_HELIX,
    arc,
    cantilever,
    circle,
    helix,
    line,
    load,
    rectangle,
)

import rodfem

needs_ccx = pytest.mark.skipif(not shutil.which("ccx"), reason="needs CalculiX (ccx)")
BY_NAME = {path.stem: path for path in TEMPLATES}
CORNER = {"shape": "polyline", "points": [[0, 0, 0], [40, 0, 0], [40, 30, 10]]}
ANGLE = {"shape": "polygon", "points": [[0, 0], [6, 0], [6, 1], [1, 1], [1, 4], [0, 4]]}
TUBE = {"shape": "tube", "d": 5, "wall": 1}


@pytest.mark.parametrize(
    "case",
    [
        *map(load, TEMPLATES),
        cantilever(arc()),
        cantilever(CORNER, TUBE),
        cantilever(line(twist=90), ANGLE),
    ],
)
def test_stl_is_watertight_and_has_the_volume(tmp_path, case):
    case = case | {"material": {"E": 1000, "nu": 0.3, "density": 1e9}, "expect": []}
    rodfem.export(case, "stl", tmp_path / "a.stl")
    mesh = meshio.read(tmp_path / "a.stl")
    triangles = mesh.cells[0].data
    edges = Counter(
        map(
            tuple,
            np.stack([triangles, np.roll(triangles, 1, axis=1)], axis=2).reshape(-1, 2).tolist(),
        )
    )
    assert all(count == edges[b, a] == 1 for (a, b), count in edges.items())
    volume = np.linalg.det(mesh.points[triangles].astype(float)).sum() / 6
    assert volume == pytest.approx(rodfem.solve(case)["mass"], rel=0.01)


def test_a_curve_file_reads_back(tmp_path):
    case = cantilever(helix(), force=(0, 0, 1))
    rodfem.export(case, "sldcrv", tmp_path / "a.sldcrv")
    again = case | {"parts": {"rod": {"shape": "spline", "file": str(tmp_path / "a.sldcrv")}}}
    assert rodfem.solve(again)["stiffness"] == pytest.approx(
        rodfem.solve(case)["stiffness"], rel=1e-5
    )


def beam_answer(deck, position):
    """The deck's motion at a point, from its own nodes, sections, supports and loads."""
    rows = [line.split(",") for line in deck.splitlines()]
    nodes = {x[1]: np.array(x[2:], float) for x in rows if x[0] == "N"}
    (width, height), parts = next(map(float, x[1:3]) for x in rows if x[0] == "SECDATA"), {}
    for number, (_, i, j, k, top) in enumerate(x for x in rows if x[0] == "E"):
        for half, (a, b) in enumerate(((i, k), (k, j))):
            parts[f"e{number}_{half}"] = line(nodes[a], nodes[b], up=list(nodes[top] - nodes[k]))
    material = {
        "E" if x[1] == "EX" else "nu": float(x[3]) for x in rows if x[0] == "MP" and x[1] != "DENS"
    }

    def name(point):
        return next(
            f"{n}.{e}"
            for n, x in parts.items()
            for e in ("start", "end")
            if np.allclose(x[e], point)
        )

    supports = [
        {"at": name(nodes[x[1]]), "fix": [x[2].lower().replace("rot", "r")]}
        for x in rows
        if x[0] == "D"
    ]
    loads = [
        {"at": name(nodes[x[1]]), "force": [float(x[3]) * (x[2] == f"F{a}") for a in "XYZ"]}
        for x in rows
        if x[0] == "F"
    ]
    case = {"material": material, "section": rectangle(width, height), "parts": parts}
    result = rodfem.solve(
        case | {"supports": supports, "loads": loads, "analysis": {"theory": "timoshenko"}}
    )
    return [result[f"{name(position)}.u{axis}"] for axis in "xyz"]


def test_the_apdl_deck_is_the_same_structure(tmp_path):
    case = cantilever(
        helix(turns=1.5, twist=90), rectangle(4, 2), force=(1, 2, 3), title="a\n/SYS,x $ /EXIT"
    )
    case["loads"].append({"on": "rod", "per_length": [0, 0.02, -0.03]})
    rodfem.export(case, "apdl", tmp_path / "a.mac")
    deck, result = (tmp_path / "a.mac").read_text(), rodfem.solve(case)
    wanted = [result[f"rod.end.u{axis}"] for axis in "xyz"]
    assert beam_answer(deck, (-16, 0, 13.5)) == pytest.approx(
        wanted, abs=0.003 * max(map(abs, wanted))
    )
    assert "$" not in deck
    assert "/SYS" not in deck
    assert "NLIST,ALL,,,COORD\nPRNSOL,U,COMP" in deck
    assert deck.index("FINISH\n/CLEAR") < deck.index("/PREP7")


def seated():
    case = cantilever(helix(24, 8, 1.5), circle(3), "curved", gravity=[0, 0, -2e6])
    case |= {"points": {"seat": [0, 0, 12]}, "rigid": [{"points": ["seat", "rod.end"]}]}
    case["supports"].append({"at": "seat", "move": {"ux": 0.2}, "stiffness": {"uz": 20, "ry": 30}})
    case["masses"] = [{"at": "seat", "mass": 0.01}]
    case["loads"] = [
        {"at": "rod.end", "force": [0, 3, 5], "moment": [20, 0, 0]},
        {"on": "rod", "per_length": [0, 0.05, 0]},
    ]
    return case


def test_apdl_carries_bodies_springs_masses_and_gravity(tmp_path):
    rodfem.export(seated(), "apdl", tmp_path / "a.mac")
    counts = Counter(line.split(",")[0] for line in (tmp_path / "a.mac").read_text().splitlines())
    assert [counts[x] for x in ("CERIG", "R", "D", "ACEL")] == [1, 4, 9, 1]


@pytest.mark.parametrize(
    ("to", "case", "says"),
    [
        ("apdl", load(BY_NAME["slotted"]), "slotted"),
        ("calculix", cantilever(line(), ANGLE), "polygon"),
        ("sldcrv", cantilever(CORNER), "sharp corner"),
        (
            "apdl",
            cantilever(
                line(),
                analysis={"type": "nonlinear"},
                loads=[{"at": "rod.end", "force": [1, 0, 0], "follow": True}],
            ),
            "follower",
        ),
    ],
)
def test_what_a_format_cannot_carry_is_refused_by_name(tmp_path, to, case, says):
    with pytest.raises(rodfem.CaseError, match=says):
        rodfem.export(case, to, tmp_path / ("a.sldcrv" if to == "sldcrv" else "a.inp"))
    assert not list(tmp_path.iterdir())


def test_an_unnamed_export_replaces_nothing(run):
    assert run("export", THESIS_HELIX, "--to", "STL").status == 0
    assert run("export", THESIS_HELIX, "--to", "stl").status == 2


@needs_ccx
@pytest.mark.parametrize(
    "case", [THESIS_HELIX, ROOT / "cases/thesis/bracket.toml", BY_NAME["tine"], BY_NAME["slotted"]]
)
def test_a_second_opinion_from_calculix(run, case):
    status, out, _ = run("compare", case, "--calculix", "--vtk", "a.vtu")
    assert (status, "AGREES" in out) == (0, True)
    assert np.abs(pyvista.read("a.vtu")["displacement_difference"]).max() > 0


@needs_ccx
@pytest.mark.parametrize(
    "case",
    [
        seated(),
        cantilever(helix(24, 8, 1), TUBE, "curved", (0, 0, 5), end=GUIDED),
        cantilever(
            helix(24, 8, 1),
            {"shape": "ellipse", "width": 5, "height": 2.5},
            "curved",
            (0, 0, 5),
            end=GUIDED,
        ),
        cantilever(
            arc(40, 90), rectangle(2, 2), "curved", (0, 0, 60), analysis={"type": "nonlinear"}
        ),
    ],
)
def test_every_section_support_and_load_against_calculix(case):
    assert rodfem.compare(case, calculix=True, quantity="ux,uy,uz")["max_deviation"] < 0.02
