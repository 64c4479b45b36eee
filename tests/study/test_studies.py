import json
import math
import shutil
import subprocess
from pathlib import Path

import pytest
from builders import ROOT, THESIS_HELIX, E, cantilever, circle, line, rectangle
from scipy.stats import norm

import rodfem
from rodfem.case.arguments import Inputs
from rodfem.case.editing import toml_text

BEAM = cantilever(line(), rectangle("w", "h"), "euler", (0, 0, 50), parameters={"w": 5, "h": 5})
WIRE = cantilever(
    line(end=("L", 0, 0)), circle("d"), "euler", (0, 0, 1), parameters={"d": 4, "L": 100}
)
EXAMPLES = ROOT / "cases/examples"


def test_the_lightest_beam_of_a_given_stiffness():
    limits = ["stiffness >= 20", "h <= 3*w", "rod.end.uz <= 9"]
    best = rodfem.optimize(BEAM, {"w": "1:10", "h": "1:20"}, minimize="mass", limits=limits)
    width = (20 * 4 * 100**3 / (27 * E)) ** 0.25
    assert [best["design.w"], best["design.h"]] == pytest.approx([width, 3 * width], rel=1e-5)
    assert [x["binds"] for x in best.to_dict()["limits"]] == [True, True, False]
    assert rodfem.solve(best.case)["stiffness"] == pytest.approx(20, rel=1e-5)


def test_a_target_with_stock_sizes_and_whole_numbers():
    def length(d):
        return (3 * E * math.pi * d**4 / 64 / 7) ** (1 / 3)

    best = rodfem.optimize(
        WIRE, {"d": [2, 3, 4, 5], "L": "60:200"}, minimize="mass", target="stiffness = 7"
    )
    assert [best["design.d"], best["design.L"]] == pytest.approx([3, length(3)], rel=1e-6)
    best = rodfem.optimize(WIRE, {"L": "60:200"}, maximize="L", limits="stiffness >= 7", whole="L")
    assert best["design.L"] == math.floor(length(4))


def test_what_blocks_is_named(run):
    Path("a.toml").write_text(toml_text(WIRE))
    flags = [
        "--vary",
        "d=2:3",
        "--minimize",
        "mass",
        "--limit",
        "stiffness >= 50",
        "--limit",
        "mass <= 1",
    ]
    status, out, err = run("optimize", "a.toml", *flags)
    assert (status, out) == (3, "")
    assert "blocked by stiffness >= 50 N/mm (it gives 2.457" in err
    assert "d at its most" in err


@pytest.mark.parametrize("name", ["lightest_tine", "conical_spring"])
def test_the_examples_are_met_by_the_case_that_is_written(run, name):
    status, out, _ = run("optimize", EXAMPLES / f"{name}.toml", "--json", "--case", "best.toml")
    record, best = json.loads(out), rodfem.solve("best.toml")
    assert status == 0
    assert any(limit["binds"] for limit in record["limits"])
    assert {key: best[key] for key in record["result"]} == pytest.approx(record["result"])


def test_tolerances_against_the_linear_law():
    rate = 3 * E * math.pi * 4 / 100**3
    spread = rate * math.hypot(4 * 0.006 / 4, 3 * 0.001) / 3
    given = {
        "vary": {"d": 0.006, "L": "0.1 %", "G": "5 %"},
        "limits": f"stiffness <= {rate + spread}",
    }
    record = rodfem.tolerance(WIRE, **given).to_dict()
    assert record["spread"][0]["deviation"] == pytest.approx(spread, rel=0.02)
    assert record["within"][0]["low"] < norm.cdf(1) < record["within"][0]["high"]
    shares = record["variance"]["stiffness"]
    assert list(shares)[:3] == ["d", "L", "G"]
    assert [shares[name] for name in "dLG"] == pytest.approx([0.8, 0.2, 0], abs=0.01)
    assert rodfem.tolerance(WIRE, **given).to_dict() == record
    assert rodfem.tolerance(WIRE, **given, seed=1).to_dict() != record


BROWSER = shutil.which("chromium") or shutil.which("chromium-browser")


@pytest.mark.skipif(not BROWSER, reason="needs Chromium")
@pytest.mark.parametrize(
    ("command", "pictures"),
    [
        ("solve a.toml", 2),
        ("sweep a.toml --vary d=2:6:9 --vary L=50:90:9", 2),
        ("tolerance a.toml --vary d=0.1 -q stiffness", 2),
        ("compare a.toml a.vtu", 2),
        (f"verify {THESIS_HELIX.parent.as_posix()}/thesis", 0),
    ],
)
def test_a_report_is_one_page_that_works_offline(run, tmp_path, command, pictures):
    title = '<img src=x onerror="document.title=1"> $x^$'
    Path("a.toml").write_text(toml_text(WIRE | {"title": title}))
    rodfem.solve("a.toml").write_vtk("a.vtu")
    assert run(*command.split(), "--report", "a.html").status == 0
    page = Path("a.html").read_text(encoding="utf-8")
    assert "http" not in page.replace("base64", "").split("data:")[0]
    loaded = "[...document.images].map(x => x.naturalWidth > 0)"
    probe = f"<script>onload = () => document.title = {loaded}</script>"
    Path("probe.html").write_text(page + probe, encoding="utf-8")
    flags = [
        "--headless",
        "--no-sandbox",
        "--disable-gpu",
        "--disable-background-networking",
        f"--user-data-dir={tmp_path}/profile",
    ]
    shown = subprocess.run(
        [BROWSER, *flags, "--dump-dom", (tmp_path / "probe.html").as_uri()],
        capture_output=True,
        check=True,
        timeout=120,
    ).stdout.decode()
    assert f"<title>{','.join(['true'] * pictures)}</title>" in shown
    assert f"rodfem {rodfem.__version__}" in shown


def test_a_bare_tolerance_or_limit_shows_its_unit():
    case = WIRE | {"parameters": {"d": "0.2 in", "L": 100}}
    answer = rodfem.tolerance(case, {"d": 0.002}, limits="stiffness >= 20", samples=10)
    record = answer.to_dict()
    assert "taken as 0.002 mm" in answer.warnings[0]
    assert record["parameters"] == [{"name": "d", "nominal": 5.08, "tolerance": 0.002}]
    assert record["within"][0]["name"] == "stiffness >= 20 N/mm"
    assert not rodfem.tolerance(case, {"d": "0.002 in"}, samples=10).warnings


@pytest.mark.parametrize(
    "values", ["0.1:0.2:3 in", "0.1:0.2:3in", "0.1:0.2 in:3", "0.1,0.15,0.2 in"]
)
def test_a_unit_serves_the_whole_range(values):
    assert rodfem.sweep(WIRE, {"d": values}, "mass")["d"] == pytest.approx([2.54, 3.81, 5.08])


@pytest.mark.parametrize(
    ("command", "status", "words"),
    [
        ("sweep --vary d=-2,-1 --plot a.png", 3, "2 of the designs failed"),
        ("sweep --vary d=2,3kg", 2, "--vary.d: is a mass, but must be a length"),
        ("sweep --vary d=2:3:2.5", 2, "not FROM:TO:COUNT"),
        ("sweep --vary d=2,3 --set d=4", 2, "both give d"),
        ("optimize --vary d=2:3 --target stiffness=50", 3, "--target: no design"),
        ("optimize --vary d=2:3 --target stiffness=50", 3, "d at its most"),
        ("optimize --vary d=2:3 --target stiffness=50lbf/in", 3, "it gives 14.031 lbf/in"),
        ("optimize --vary d=2:9 --target stiffness=50 --inch", 0, "metric: stiffness = 50 N/mm"),
        ("tolerance --vary d=0.01 --inch --samples 10", 0, "metric: d ± 0.01 mm"),
        ("tolerance --vary d=+-0.01 --inch --samples 10", 0, "metric: d ± 0.01 mm"),
        ("optimize --vary d=2:3 --minimize mass+stiffness", 2, "mixes a mass and a force"),
        ("optimize --vary d=2:3 --maximize x*d", 2, '--maximize: "x*d" has an unknown name'),
        ("optimize --vary d=2:3 --minimize mass --limit stiffness<E/9", 2, "unknown name 'E'"),
        ("optimize --out a.csv", 2, "use --case, --report"),
        ("tolerance --vary d=3.9:4.1", 2, "Give the ± amount"),
    ],
)
def test_a_slip_in_a_study_is_named(run, command, status, words):
    Path("a.toml").write_text(toml_text(WIRE))
    name, *flags = command.split()
    ran = run(name, "a.toml", *flags)
    assert ran.status == status
    assert words in ran.err


@pytest.mark.parametrize(
    ("name", "values", "wanted"),
    [
        ("E", "1.9e5,2.1e5 MPa", [1.9e5, 2.1e5]),
        ("E", "28e6:30E+6:2 psi", [193053.2, 206842.7]),
        ("E", "28*10^6,30×10^6 lb/in^2", [193053.2, 206842.7]),
        ("E", [190, "2.1e2 GPa"], [1.9e5, 2.1e5]),
        ("d", "0.1,1.2e-1 in", [2.54, 3.048]),
        ("d", "1/8,1 1/8,1-1/4 in", [3.175, 28.575, 31.75]),
        ("d", "2 mm,0.1,0.2 in", [2, 2.54, 5.08]),
    ],
)
def test_only_the_unit_of_the_last_value_is_shared(name, values, wanted):
    assert rodfem.sweep(WIRE, {name: values}, "mass")[name] == pytest.approx(wanted)


@pytest.mark.parametrize("values", ["2,2 in*3", "2,1 in + 2 mm", "2 in,3"])
def test_a_unit_that_cannot_be_shared_is_refused(values):
    with pytest.raises(rodfem.CaseError, match="mixes units"):
        rodfem.sweep(WIRE, {"d": values}, "mass")


@pytest.mark.parametrize("limit", ["40 <= stiffness <= 50 lbf/in", "50 lbf/in >= stiffness >= 40"])
def test_one_unit_serves_both_ends_of_a_limit(limit):
    assert 40 < 3 * E * math.pi * 4 / 100**3 * 25.4 / 4.448 < 50
    record = rodfem.tolerance(WIRE, {"d": 0.001}, limits=limit, samples=10).to_dict()
    assert [row["share"] for row in record["within"]] == [1, 1, 1]


def test_stock_sizes_share_a_unit_too():
    assert Inputs().sizes("0.1,1/8,0.2 in") == pytest.approx([2.54, 3.175, 5.08])


def test_an_objective_of_parameters_is_reported():
    best = rodfem.optimize(WIRE, {"d": [2, 3, 4, 5]}, minimize="d + L", limits="stiffness >= 7")
    assert best.to_dict()["result"]["d + L"] == 104
    assert "best of 4 designs" in best.report()


def test_a_bare_value_is_headed_by_the_unit_that_it_is_taken_in(tmp_path):
    case = WIRE | {"parameters": {"r": "0.1 in", "d": "2*r", "L": 100}}
    rodfem.sweep(case, {"r": [2.54]}, "mass", out=tmp_path / "a.csv", inch=True)
    heading, row = (tmp_path / "a.csv").read_text(encoding="utf-8-sig").splitlines()
    assert "in" in heading.split(",")[0]
    assert float(row.split(",")[0]) == pytest.approx(0.1)
