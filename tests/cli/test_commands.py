import json
import os
import subprocess
import sys
from pathlib import Path

import matplotlib.image
import numpy as np
import pytest
from builders import TEMPLATES, THESIS_HELIX

import rodfem
from rodfem.report import viewer


def in_a_new_process(*arguments, **environment):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, env=os.environ | environment, check=False)


@pytest.mark.parametrize("template", TEMPLATES[:-1], ids=lambda path: path.stem)
def test_a_new_case_solves_and_its_report_fits_one_screen(run, template):
    Path("case.toml").write_text(run("new", template.stem.upper()).out)
    status, out, _ = run("solve", "case.toml")
    lines = out.splitlines()
    assert status == 0
    assert lines[3].startswith("Stiffness")
    assert len(lines) <= 24
    assert max(map(len, lines)) <= 100


def test_json_is_the_python_result(run):
    status, out, _ = run("solve", THESIS_HELIX, "--json", "--vtk", "a.vtu")
    assert status == 0
    assert json.loads(out) == rodfem.solve(THESIS_HELIX).to_dict()
    assert Path("a.vtu").stat().st_size


def test_set_and_inch(run):
    Path("case.toml").write_text(run("new", "helix").out)
    rate = rodfem.solve("case.toml", {"d": 2.54, "turns": 5})["stiffness"]
    out = run("solve", "case.toml", "--set", "d=0.1 in", "--set", "turns=5", "--inch").out
    assert f"{rate * 25.4 / 4.4482216152605:.6g} lbf/in" in out
    assert " mm" not in out


def test_a_failed_expectation_is_status_1(run):
    expect = (
        '[[expect]]\nquantity = "stiffness"\nvalue = 0.0532\ntolerance = 0.01\nsource = "Ansys"'
    )
    Path("case.toml").write_text(THESIS_HELIX.read_text() + expect)
    status, out, _ = run("solve", "case.toml")
    assert status == 1
    assert any("Ansys" in row and "FAILED" in row for row in out.splitlines())


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["solve", "nowhere.toml"], "no such file"),
        (["slove", "a.toml"], "Did you mean 'solve'"),
        (["solve", THESIS_HELIX, "--jsno"], "Did you mean '--json'"),
        (["solve", THESIS_HELIX, "--set", "d"], "NAME=VALUE"),
        (["solve", THESIS_HELIX, "--vtk", THESIS_HELIX], "would be overwritten"),
        (["solve", THESIS_HELIX, "--vtk", "a.stl"], ".vtu or .vtk"),
        (["solve", THESIS_HELIX, "--vtk", "no/a.vtu"], "does not exist"),
        (["new", "helics"], "Did you mean 'helix'"),
    ],
)
def test_bad_commands(run, arguments, words):
    status, out, err = run(*arguments)
    assert (status, out, os.listdir()) == (2, "", [])
    assert words in err


def test_materials_name_their_origin(run):
    assert "65Г" in run("materials").out
    assert "Duben" in json.loads(run("materials", "--json").out)["65G"]["E"]["source"]


@pytest.mark.parametrize("encoding", ["ascii", "cp866"])
def test_a_console_without_greek(encoding):
    (helix,) = [path for path in TEMPLATES if path.stem == "helix"]
    done = in_a_new_process("-m", "rodfem", "solve", helix, PYTHONIOENCODING=encoding)
    assert done.returncode == 0
    assert b"tau" in done.stdout


def test_help_does_not_load_numba():
    code = (
        "import sys; from rodfem.cli.main import main; main([]); sys.exit('numpy' in sys.modules)"
    )
    assert in_a_new_process("-c", code).returncode == 0


@pytest.mark.parametrize("has_opengl", [True, False])
def test_a_picture_needs_no_display(run, monkeypatch, has_opengl):
    monkeypatch.delenv("DISPLAY", raising=False)
    if not has_opengl:
        draw = viewer._draw
        monkeypatch.setattr(viewer, "_draw", lambda s, p, t: p != "pyvista" and draw(s, p, t))
    assert run("view", THESIS_HELIX, "--png", "a.png").status == 0
    pixels = matplotlib.image.imread("a.png")[:, :900, :3]
    assert (np.ptp(pixels, axis=2) > 0.25).mean() > 0.01


@pytest.mark.skipif(sys.platform != "linux", reason="other systems always have a display")
def test_no_display_suggests_a_picture(run, monkeypatch):
    for name in ("DISPLAY", "WAYLAND_DISPLAY"):
        monkeypatch.delenv(name, raising=False)
    status, _, err = run("view", THESIS_HELIX)
    assert status == 2
    assert "--png" in err


def test_an_error_gains_inches_for_one_who_works_in_them(run):
    Path("a.toml").write_text(run("new", "compression").out)
    flags = ["solve", "a.toml", "--set", "L0=0.5 in"]
    assert "12.7 mm (0.5 in)" in run(*flags, "--inch").err
    assert " in)" not in run(*flags).err


def test_ctrl_c_that_numba_wraps_stops_the_command_quietly(run, monkeypatch):
    def interrupted(*_, **__):
        raise SystemError from KeyboardInterrupt()

    monkeypatch.setattr("rodfem.case.toml_file.parse_toml", interrupted)
    assert run("solve", THESIS_HELIX) == (130, "", "Stopped.\n")
