"""The solid, as CalculiX solves it, against the rod."""

import re
import shutil
import subprocess

import pytest
from builders import cantilever, circle, helix, line, rectangle
from deck_cases import (
    BALL,
    SKEW,
    bar,
    changing,
    dead_load,
    flywheel,
    heated,
    held,
    jointed,
    pushed,
    skew,
    stepped,
)

import rodfem

pytestmark = pytest.mark.skipif(not shutil.which("ccx"), reason="needs CalculiX (ccx)")

STATIC = {
    "linear steps": changing("linear"),
    "large steps": changing("nonlinear"),
    "skew support": skew("linear"),
    "large skew support": skew("nonlinear"),
    "sprung hinge": jointed(free=["ry"], stiffness={"ry": 300}, axes=SKEW),
    "sprung slider": jointed(free=["ux", "uz"], stiffness={"uz": 20}, axes=SKEW),
    "large ball joint": jointed("nonlinear", free=BALL),
    "heat": heated(),
}


@pytest.mark.parametrize("name", STATIC)
def test_statics(name):
    assert rodfem.compare(STATIC[name], calculix=True, quantity="ux,uy,uz")["max_deviation"] < 0.04


@pytest.mark.parametrize("clamps", [1, 2])
def test_the_stress_of_heat_agrees_away_from_the_clamps(clamps):
    case = bar(loads=[{"on": "rod", "heat": 100}])
    assert rodfem.compare(held(case, fix="all") if clamps > 1 else case, calculix=True)["passed"]


def eigenvalues(case, folder):
    """Frequencies in Hz, or buckling factors."""
    rodfem.export(case, "calculix", folder / "job.inp")
    subprocess.run(["ccx", "job"], cwd=folder, capture_output=True, check=True)
    table = (folder / "job.dat").read_text().split("P A R T I C")[0]
    rows = [x.split() for x in re.findall(r"^ +\d+ .*E.*$", table, re.M)]
    return [float(row[3] if len(row) > 2 else row[1]) for row in rows]


def clamped(**more):
    return held(bar("buckling", **more), fix="all")


MODAL = {
    "preload": stepped(pushed(["-a", 0, 0], "modal"), {"a": 50}, {"a": 200}),
    "heat": held(bar("modal", loads=[{"on": "rod", "heat": 150}]), fix="all"),
    "inertia": flywheel(),
    "weight": bar("modal", masses=[{"at": "rod.end", "mass": 15}], gravity=[-9810, 0, 0]),
    "hinge": jointed("modal", free=["ry"], stiffness={"ry": 300}, axes=SKEW) | {"loads": []},
}


@pytest.mark.parametrize("name", MODAL)
def test_modes(tmp_path, name):
    case = MODAL[name] | {"analysis": {"type": "modal", "modes": 4}}
    result = rodfem.solve(case)
    wanted = [result[f"f{i}"] for i in (1, 2, 3)]
    got = eigenvalues(case, tmp_path)[:3]
    assert got == pytest.approx(wanted, rel=0.04)


BUCKLING = {
    "dead force": dead_load(),
    "dead weight": stepped(
        pushed(["-b", 0, 0], "buckling", gravity=["-a", 0, 0]), {"a": 1.5e8}, {"b": 30}
    ),
}


@pytest.mark.parametrize("name", BUCKLING)
def test_buckling(tmp_path, name):
    wanted = rodfem.solve(BUCKLING[name])["buckling_factor"]
    got = eigenvalues(BUCKLING[name], tmp_path)[0]
    assert got == pytest.approx(wanted, rel=0.05)


@pytest.mark.parametrize(
    ("case", "says"),
    [
        (clamped(loads=[{"on": "rod", "heat": 50}]), "heat in buckling"),
        (
            stepped(held(bar("buckling"), fix="all", move={"ux": "-a"}), {"a": 0.1}, {"a": 0.12}),
            "lose the dead load",
        ),
    ],
)
def test_buckling_that_calculix_has_wrong_is_refused(tmp_path, case, says):
    with pytest.raises(rodfem.CaseError, match=says):
        rodfem.export(case, "calculix", tmp_path / "job.inp")


def test_a_relative_path_to_ccx(run, tmp_path, monkeypatch):
    (tmp_path / "bin").mkdir()
    shutil.copy(shutil.which("ccx"), tmp_path / "bin" / "solver")
    monkeypatch.setenv("RODFEM_CCX", "bin/solver")
    (tmp_path / "a.toml").write_text(run("new", "line").out, encoding="utf-8")
    assert run("compare", "a.toml", "--calculix").status == 0


def test_stress_is_judged_at_the_surface(run, tmp_path):
    (tmp_path / "a.toml").write_text(run("new", "polyline").out, encoding="utf-8")
    assert run("compare", "a.toml", "--calculix").status == 0


@pytest.mark.parametrize("section", [circle(4), rectangle(3, 4)])
def test_ground_ends_agree_with_their_solid(section):
    coil = helix(30, 6, 1.5, grind=[0.8, 0], hand="left")
    case = cantilever(coil, section, "curved", force=[0.3, 0, 1], end=["rx", "ry", "rz"])
    found = rodfem.compare(case, calculix=True)
    # A clamp stiffens the wide, thin tip, and no rod has that.
    assert found["displacement.peak_difference"] < 0.04
    assert found["von_mises.rms_difference"] < 0.025


def test_the_solid_meets_its_obstacles():
    case = cantilever(
        line(end=(30, 0, 0)), rectangle(3, 2), force=[0, 0, -40], analysis={"contact": True}
    )
    case["obstacles"] = {
        "pin": {"shape": "cylinder", "point": [15, 0, -4.05], "axis": [0, 1, 0], "diameter": 6}
    }
    assert rodfem.compare(case, calculix=True)["displacement.peak_difference"] < 0.03


@pytest.mark.parametrize("gap", [0, 0.05])
def test_a_leaf_of_the_solid_bears_on_the_shorter_one_below(gap):
    case = cantilever(
        line(end=(40, 0, 0)), rectangle(2, 1), force=[0, 0, -2], analysis={"contact": True}
    )
    case["parts"]["under"] = line((0, 0, -1 - gap), (20, 0, -1 - gap))
    case["supports"].append({"at": "under.start", "fix": "all"})
    found = rodfem.compare(case, calculix=True)
    assert found["displacement.peak_difference"] < 0.03
    assert found["von_mises.peak_difference"] < 0.1
