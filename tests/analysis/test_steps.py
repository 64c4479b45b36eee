import json
import math
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from builders import (
    DENSITY,
    E,
    assert_close,
    cantilever,
    circle,
    helix,
    line,
    motion,
    rectangle,
    warned,
)
from scipy.optimize import brentq
from scipy.special import ellipk

import rodfem
from rodfem.case.editing import toml_text

EI, AREA = E * math.pi * 4**4 / 64, math.pi * 4
EULER = math.pi**2 * EI / 4 / 100**2


def stepped(case, kind="linear", **steps):
    """Each keyword is a step, with what it sets. Those parameters start at zero."""
    case["parameters"] = {x: 0 for sets in steps.values() for x in sets} | case.get(
        "parameters", {}
    )
    case["steps"] = [{"name": name, "set": sets} for name, sets in steps.items()]
    case["analysis"]["type"] = kind
    return case


def coil(kind, **steps):
    case = cantilever(helix(turns=2), force=("side", 0, "pull"), moment=(0, 0, "torque"))
    case["material"]["expansion"] = 1e-4
    case["loads"].append(
        {"on": "rod", "per_length": [0, "drag", 0], "follow": True, "heat": "rise"}
    )
    case["supports"][0] = {
        "at": "rod.start",
        "fix": "all",
        "move": {"rx": "tilt", "ry": "lean", "uz": "lift"},
    }
    case |= {"gravity": [0, 0, "g"], "masses": [{"at": "rod@0.5", "mass": 0.3}]}
    case["parameters"] = dict.fromkeys(FIRST | SECOND, 0)
    return (
        stepped(case, kind, **steps)
        if steps
        else case | {"analysis": {"type": kind, "theory": "timoshenko"}}
    )


FIRST = {"pull": 120, "tilt": 25, "g": -30000, "drag": 0.1, "rise": 60}
SECOND = {"side": 90, "torque": 900, "lean": -40, "lift": 3, "pull": 40, "rise": 150, "drag": -0.2}


@pytest.mark.parametrize("kind", ["linear", "nonlinear"])
def test_an_elastic_state_does_not_depend_on_the_way_to_it(kind):
    rest = dict.fromkeys(FIRST | SECOND, 0)
    result = rodfem.solve(coil(kind, first=FIRST, wait={}, second=SECOND, release=rest))
    for step, values in (("first", FIRST), ("wait", FIRST), ("second", FIRST | SECOND)):
        direct = rodfem.solve(coil(kind), values)
        assert_close(motion(result, f"{step}.rod.end"), motion(direct), 1e-7)
        assert result[f"steps.{step}.max_von_mises"] == pytest.approx(direct["max_von_mises"], 1e-4)
        found = result.to_dict()["steps"][step]["reactions"]["rod.start"]
        assert_close(found["moment"], direct.to_dict()["reactions"]["rod.start"]["moment"], 1e-7)
    assert np.abs(motion(result)).max() < 1e-7
    assert result["first.rod@0.37.uz"] == pytest.approx(
        rodfem.solve(coil(kind), FIRST)["rod@0.37.uz"]
    )


def test_a_snapped_arch_stays_snapped_when_it_is_unloaded():
    case = cantilever(line(end=(100, 0, 15)), circle(1), "euler", (0, 0, "-F"))
    case["supports"] = [
        {"at": "rod.start", "fix": ["uy", "uz", "rx", "rz"], "stiffness": {"ux": 0.05}},
        {"at": "rod.end", "fix": ["ux", "uy"]},
    ]
    result = rodfem.solve(stepped(case, "nonlinear", press={"F": 0.02}, release={"F": 0}))
    assert result["rod.end.uz"] == pytest.approx(-30)
    assert warned(result, "In step 'press': It snaps through")


@pytest.mark.parametrize("section", [circle(4), rectangle(8, 2)], ids=["round", "flat"])
def test_a_buckled_column_straightens_when_it_is_unloaded(section):
    critical = EULER * (1 if "d" in section else 8 * 2**3 / 12 / (EI / E))
    case = cantilever(line(), section, "kirchhoff", ("-P", 0, 0))
    loads = {"bend": 1.3, "ease": 1.1, "release": 0.5}
    result = rodfem.solve(
        stepped(case, "nonlinear", **{x: {"P": y * critical} for x, y in loads.items()})
    )
    for step in ("bend", "ease"):
        k = brentq(lambda k, x=loads[step]: (2 * ellipk(k * k) / math.pi) ** 2 - x, 0.01, 0.99)
        sway = math.hypot(result[f"{step}.rod.end.uy"], result[f"{step}.rod.end.uz"])
        assert sway == pytest.approx(200 * k / ellipk(k * k), 1e-6)
    assert np.abs(motion(result)).max() < 1e-6


@pytest.mark.parametrize("dead", [-3, 0.5, 0.999])
def test_a_buckling_factor_scales_only_the_last_step(dead):
    case = cantilever(line(), theory="kirchhoff", force=("-P", 0, 0))
    result = rodfem.solve(stepped(case, "buckling", dead={"P": dead * EULER}, live={"P": "P + 10"}))
    for name in ("buckling_factor", "linearised_buckling_factor"):
        assert result[name] == pytest.approx((1 - dead) * EULER / 10, 1e-5)
    assert result.to_dict()["buckling_factors"][2] == pytest.approx((9 - dead) * EULER / 10, 1e-5)
    assert dead < 0 or result["dead.buckling_factor"] == pytest.approx(1 / dead, 1e-6)


def test_weight_is_dead_load_in_an_earlier_step():
    """The tip load that half of the critical weight leaves, by Ritz's method."""
    weight = 0.5 * 7.8373474 * EI / 100**3
    case = cantilever(line(), theory="kirchhoff", force=("-P", 0, 0))
    case["gravity"] = [-weight / (DENSITY * 1e-12 * AREA), 0, 0]
    x, w = np.polynomial.legendre.leggauss(30)
    x, powers = (x + 1) / 2, np.arange(1, 9)[:, None]
    slopes, bends = x**powers, powers * x ** (powers - 1)
    left = (bends * w) @ bends.T - 0.5 * 7.8373474 * (slopes * w * (1 - x)) @ slopes.T
    wanted = np.linalg.eigvals(np.linalg.solve((slopes * w) @ slopes.T, left)).real.min()
    result = rodfem.solve(stepped(case, "buckling", stand={}, press={"P": 1}))
    assert result["buckling_factor"] == pytest.approx(wanted * EI / 100**2, 1e-6)


def taut(kind, **more):
    case = cantilever(line(), theory="kirchhoff", force=("T", 0, 0))
    case["supports"] = [
        {"at": "rod.start", "fix": ["ux", "uy", "uz", "rx"]},
        {"at": "rod.end", "fix": ["uy", "uz"]},
    ]
    case["loads"].append({"at": "rod@0.5", "force": [0, 0, "F"]})
    case["parameters"] = {"F": 0}
    return stepped(case, kind, slack={}, taut={"T": 5000}, **more)


def omega_squared(n, tension):
    wave = n * math.pi / 100
    return (EI * wave**4 + tension * wave**2) / (DENSITY * 1e-12 * AREA)


def test_modes_are_about_each_step():
    result = rodfem.solve(taut("modal"))
    for name, tension in (("f1", 5000), ("taut.f1", 5000), ("slack.f1", 0)):
        assert result[name] == pytest.approx(omega_squared(1, tension) ** 0.5 / math.tau, 1e-7)


def test_the_last_step_is_the_amplitude_about_its_state():
    case = taut("harmonic", shake={"F": 1e-3})
    case["analysis"] |= {"frequencies": [900], "damping": 0}
    result, n = rodfem.solve(case), np.arange(1, 2001, 2)
    series = np.sum(
        2e-3 / (DENSITY * 1e-12 * AREA * 100) / (omega_squared(n, 5000) - (900 * math.tau) ** 2)
    )
    assert result["rod@0.5.uz"] == pytest.approx(abs(series), 1e-6)
    assert result["max_von_mises"] < 0.01 < result["taut.max_von_mises"]


def test_every_output_has_every_step(run):
    case = stepped(
        cantilever(line(), force=(0, 0, "F")), **{"pre--load": {"F": 2}, "work": {"F": 5}}
    )
    case["expect"] = [{"quantity": "work.rod.end.uz / pre--load.rod.end.uz", "value": 2.5}]
    for kind, series in (("linear", "a.pvd"), ("nonlinear", "a.pvd"), ("modal", "a_steps.pvd")):
        case["analysis"]["type"] = kind
        Path("a.toml").write_text(toml_text(case))
        status, out, _ = run(
            "solve", "a.toml", "--vtk", "a.vtu", "--csv", "a.csv", "--plot", "a.png"
        )
        assert status == 0 and "pre--load.rod.end" in out
        assert len(ElementTree.parse(series).findall(".//DataSet")) >= 2
        assert "step work" in Path(series).read_text()
        found = json.loads(run("solve", "a.toml", "--json")[1])
        assert list(found["steps"]) == ["pre--load", "work"]
        assert found["steps"]["work"]["points"] == found["points"]


def test_the_path_runs_through_all_steps():
    case = stepped(
        cantilever(line(), force=(0, 0, "F")), "nonlinear", on={"F": 300}, off={"F": 100}
    )
    path = rodfem.solve(case).to_dict()["path"]
    on, off = (
        [(x["load"], x["travel"]) for x in path if x["step"] == name] for name in ("on", "off")
    )
    assert on[-1] == pytest.approx(off[0]) and off[-1][0] == pytest.approx(100)
    assert off[-1][1] == pytest.approx(np.interp(100, *zip(*on, strict=True)), 1e-3)


def test_an_earlier_step_that_overloads_is_told():
    case = stepped(cantilever(line(), force=(0, 0, "F")), set={"F": 60}, work={"F": 1})
    case["material"]["yield_strength"] = 500
    assert warned(rodfem.solve(case), "In step 'set': The stress")


def test_a_sweep_has_steps():
    case = cantilever(line(), circle("d"), force=(0, 0, "F"), parameters={"d": 4, "most": 5})
    case, sizes = stepped(case, low={"F": "most/2"}, high={"F": "most"}), np.linspace(2, 5, 9)
    table = rodfem.sweep(case, {"d": sizes, "most": sizes}, "low.rod.end.uz, high.rod.end.uz")
    assert_close(2 * table["low.rod.end.uz"], table["high.rod.end.uz"])
    assert table["high.rod.end.uz"][0] == pytest.approx(
        rodfem.solve(case, {"d": 2, "most": 2})["rod.end.uz"]
    )


@pytest.mark.parametrize(
    ("steps", "kind", "says"),
    [
        ([{"set": {"L": 5}}], "linear", r"steps\[1\].set.L: would change parts.rod.end.*sweep"),
        ([{}, {"set": {"a": 5}}], "linear", r"steps\[2\].set.a: would change section.d"),
        ([{"set": {"f": 5}}], "linear", r"steps\[1\].set.f: is not in .*Did you mean 'F'"),
        ([{"set": {"F": "1/0"}}], "linear", r"steps\[1\].set.F: .*not a finite"),
        ([{"set": {"F": "2 mm^2*s"}}], "linear", r"steps\[1\].loads\[1\].force: .*must be a force"),
        ([{"name": "a"}, {"name": "a"}], "linear", r"steps\[2\].name: 'a' is taken"),
        ([{}] * 201, "linear", "limit of 200"),
        ([{}, {}], "buckling", r"steps\[2\]: changes no load"),
        (
            [{"set": {"F": 700}}, {"set": {"F": 800}}],
            "buckling",
            "buckled by the end of step 'step1'",
        ),
    ],
)
def test_bad_steps_are_refused(steps, kind, says):
    case = cantilever(
        line(end=("L", 0, 0)), circle("d"), force=("-F", 0, 0), analysis={"type": kind}
    )
    case |= {"parameters": {"L": 100, "a": 2, "d": "2*a", "F": 1}, "steps": steps}
    with pytest.raises(rodfem.RodfemError, match=says):
        rodfem.solve(case)


def pressed_then_pushed(kind="linear", **steps):
    loads = [{"at": "rod.end", "force": ["-P", 0, "F"]}]
    case = cantilever(line(), circle(4), "euler", loads=loads, parameters={"P": 0, "F": 0})
    case["analysis"] = {"type": kind, "theory": "euler"}
    steps = steps or {"preload": {"P": 300, "F": 1}, "work": {"F": 10}}
    return case | {"steps": [{"name": name, "set": x} for name, x in steps.items()]}


def test_a_parameter_in_arithmetic_has_its_steps_value():
    result, rate = rodfem.solve(pressed_then_pushed()), 3 * EI / 100**3
    assert (result["preload.F"], result["work.P"]) == (1, 300)
    assert result["F / rod.end.uz"] == pytest.approx(rate)
    assert result["(F - preload.F) / (rod.end.uz - preload.rod.end.uz)"] == pytest.approx(rate)
    swept = rodfem.sweep(pressed_then_pushed(), {"d": [4, 2]}, ["F / rod.end.uz"])
    assert swept["F / rod.end.uz"] == pytest.approx([rate, rate / 16])
    with pytest.raises(rodfem.RodfemError, match="Did you mean 'preload'"):
        result["prelod.rod.end.uz"]


def test_the_table_follows_what_the_last_step_changes():
    report = " ".join(str(rodfem.solve(pressed_then_pushed())).split())
    assert f"work 10 {10 * 100**3 / (3 * EI):.5g}" in report
    assert "at rod.end, along (0, 0, 1)" in report


def test_buckling_past_the_strength_is_told_with_steps_too():
    for yield_strength, is_told in ((20, True), (1000, False)):
        case = pressed_then_pushed("buckling", preload={"P": 100}, work={"P": 200})
        case["material"] = case["material"] | {"yield_strength": yield_strength}
        assert bool(warned(rodfem.solve(case), "past its strength before")) == is_told
