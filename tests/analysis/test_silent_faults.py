"""Shapes and loads on which a rod solver can be wrong without a word."""

import math

import numpy as np
import pytest
from builders import GUIDED, STEEL, E, cantilever, circle, helix, line, rectangle, warned
from scipy.integrate import simpson

import rodfem
from rodfem.kernels.fields import MOMENT
from rodfem.report.scene import build_scene


@pytest.mark.parametrize(("root", "tip"), [(20, 2), (20, 0.5), (6, 3)])
def test_the_peak_stress_of_a_taper(root, tip):
    case = cantilever(line(end=(1000, 0, 0)), circle([root, tip]), force=(0, 0, 1))
    arm = np.linspace(0, 1000, 200_001)
    wanted = np.max(32 * arm / (math.pi * (tip + (root - tip) * arm / 1000) ** 3))
    assert rodfem.solve(case)["max_von_mises"] == pytest.approx(wanted, rel=1e-3)


@pytest.mark.parametrize("ratio", [0.5, 1, 3])
def test_an_isolators_support_carries_the_damping(ratio):
    natural, damping = math.sqrt(3 * E * math.pi / 4 / 100**3 / 2e-4), 0.1
    case = cantilever(line(), circle(2), material=STEEL | {"density": 0}, loads=[])
    case["supports"][0]["move"] = {"uz": 0.1}
    case["masses"] = [{"at": "rod.end", "mass": 0.2}]
    hertz = [ratio * natural / math.tau]
    case["analysis"] = {"type": "harmonic", "theory": "kirchhoff", "frequencies": hertz}
    case["analysis"]["damping"] = damping
    passed = abs((1 + 2j * damping * ratio) / (1 - ratio**2 + 2j * damping * ratio))
    wanted = 2e-4 * (ratio * natural) ** 2 * 0.1 * passed
    assert rodfem.solve(case)["rod.start.fz"] == pytest.approx(wanted, rel=1e-5)


@pytest.mark.parametrize("count", [6, 16, 60])
def test_a_strip_through_points_that_starts_along_z(count):
    angles = np.linspace(0, math.pi / 2, count)
    points = 50 * np.column_stack([0 * angles, 1 - np.cos(angles), np.sin(angles)])
    case = cantilever({"shape": "spline", "points": points.round(5).tolist()}, rectangle(5, 1))
    case |= {"analysis": {"theory": "kirchhoff"}, "loads": [{"at": "rod.end", "force": [0, 0, 1]}]}
    wanted = math.pi * 50**3 / (4 * E * 5**3 / 12)
    assert rodfem.solve(case)["rod.end.uz"] == pytest.approx(wanted, rel=0.01)


def test_a_small_lean_that_turns_the_section_is_told():
    def is_told(end, section, **keys):
        return bool(warned(rodfem.solve(cantilever(line(end=end, **keys), section)), "small lean"))

    assert is_told((0, 1, 100), rectangle(5, 1))
    assert not is_told((0, 1, 100), rectangle(5, 1), up=[1, 0, 0])
    assert not is_told((1, 0, 100), rectangle(5, 1))
    assert not is_told((0, 1, 100), circle(2))


def test_flat_wire_on_a_formula_rolls_unless_it_keeps_up():
    coil = {"shape": "formula", "x": "15*cos(2*pi*t)", "y": "15*sin(2*pi*t)", "z": "9*t"}
    coil["t"] = [0, 3]
    assert warned(rodfem.solve(cantilever(coil, rectangle(4, 1))), "rolls by")
    kept = rodfem.solve(cantilever(coil | {"keep_up": True}, rectangle(4, 1), force=(0, 0, 1)))
    wanted = rodfem.solve(cantilever(helix(30, 9, 3), rectangle(4, 1), force=(0, 0, 1)))[
        "stiffness"
    ]
    assert kept["stiffness"] == pytest.approx(wanted, rel=1e-6)
    assert not warned(kept, "rolls by")
    with pytest.raises(rodfem.CaseError, match=r"keep_up.*runs along"):
        rodfem.solve(cantilever(coil | {"keep_up": True, "up": [0, 10, 1]}, rectangle(4, 1)))


@pytest.mark.parametrize(("length", "is_told"), [(18, True), (180, False)])
def test_a_short_wide_leaf_is_told(length, is_told):
    result = rodfem.solve(cantilever(line(end=(length, 0, 0)), rectangle(12, 0.4)))
    assert bool(warned(result, "is a plate")) == is_told


@pytest.mark.parametrize(("end", "is_told"), [((100, 50, 0), True), ((150, 0, 0), False)])
def test_a_corner_between_parts_is_told(end, is_told):
    case = cantilever(line())
    case["parts"]["leg"] = line((100, 0, 0), end)
    assert bool(warned(rodfem.solve(case), "sharp corner")) == is_told


def column(**more):
    return cantilever(line(), rectangle(2, 3), force=(-10, 0, 0), **more) | {
        "analysis": {"type": "buckling"}
    }


def test_a_buckling_factor_that_scales_gravity_is_told():
    assert warned(rodfem.solve(column(gravity=[-9810, 0, 0])), "multiply gravity too")
    assert not warned(rodfem.solve(column()), "multiply gravity too")


ARM = {"points": {"top": [150, 0, 0]}, "rigid": [{"points": ["rod.end", "top"]}]}
SKEW = cantilever(line(), rectangle(2, 3), loads=[{"at": "rod.end", "moment": [0, 900, 900]}])


@pytest.mark.parametrize(
    ("to", "case", "says"),
    [
        ("apdl", column(**ARM), "rigid arm"),
        ("calculix", column(**ARM), "rigid arm"),
        ("calculix", column(loads=[{"at": "rod.end", "force": [-5000, 0, 0]}]), "miss the least"),
        ("calculix", SKEW | {"analysis": {"type": "nonlinear"}}, "fixed in space"),
    ],
)
def test_a_deck_that_would_solve_another_problem_is_refused(tmp_path, to, case, says):
    with pytest.raises(rodfem.CaseError, match=says):
        rodfem.export(case, to, tmp_path / "a.inp")


@pytest.mark.parametrize("kind", ["nonlinear", "modal", "buckling"])
@pytest.mark.parametrize("force", [1e-3, 1e3])
def test_a_load_that_goes_straight_into_a_support(kind, force):
    case = cantilever(helix(), force=(0, 0, force), end=["ux", "uy", "uz"], analysis={"type": kind})
    result = rodfem.solve(case)
    assert result["rod.end.fz"] == pytest.approx(-force)
    assert warned(result, "straight into that support")


def wound_by_its_leg(turn, **more):
    """A rigid lever of 50 mm on a spring of 10 N·mm a degree."""
    case = cantilever(line(end=(50, 0, 0)), circle(20), analysis={"type": "nonlinear"}, **more)
    case["material"]["E"] = 1e9
    held = ["ux", "uy", "uz", "rx", "ry"]
    case["supports"] = [{"at": "rod.start", "fix": held, "stiffness": {"rz": 10}}]
    return case | {"loads": [{"at": "rod.end", "force": [0, turn, 0], "follow": True}]}


def test_a_follower_travels_the_arc_on_which_it_works():
    result, rate = rodfem.solve(wound_by_its_leg(200 / 5)), np.degrees(10) / 50**2
    assert result["stiffness"] == pytest.approx(rate, rel=1e-5)
    path = result.to_dict()["path"]
    assert [x["tangent_rate"] for x in path] == pytest.approx([rate] * len(path), rel=1e-5)
    assert [x["travel"] for x in path] == pytest.approx([x["load"] / rate for x in path], rel=1e-5)
    arrow = build_scene(result._solution, 1.0, False).markers[-1].direction
    assert arrow == pytest.approx(
        40 * np.array([-np.sin(np.radians(200)), np.cos(np.radians(200)), 0]), abs=1e-3
    )


def test_a_followers_travel_runs_on_through_steps():
    steps = [{"name": name, "set": {"F": x}} for name, x in (("a", 30), ("b", 30), ("c", 10))]
    result = rodfem.solve(wound_by_its_leg("F", parameters={"F": 0}, steps=steps))
    for step in "abc":
        assert result[f"{step}.stiffness"] == pytest.approx(np.degrees(10) / 50**2, rel=1e-4)


@pytest.mark.parametrize("key", ["force", "moment"])
def test_the_work_of_a_follower_is_the_energy_stored(key):
    vector = {"force": [0, 150, 200], "moment": [2e4, 3e4, 1e4]}[key]
    case = cantilever(line(), rectangle(4, 3), "kirchhoff", analysis={"type": "nonlinear"})
    result = rodfem.solve(case | {"loads": [{"at": "rod.end", key: vector, "follow": True}]})
    load, travel = np.array([(x["load"], x["travel"]) for x in result.to_dict()["path"]]).T
    field = result._solution.state.fields[0]
    density = field.vectors(MOMENT) ** 2 @ field.rod.compliances_at(np.zeros(1))[0, [6, 1, 2]] / 2
    energy = simpson(density, x=100 * field.fractions)
    assert load[-1] * travel[-1] - simpson(travel, x=load) == pytest.approx(energy, rel=1e-4)


@pytest.mark.parametrize("kind", ["linear", "nonlinear"])
@pytest.mark.parametrize("diameter", [6, 24])
def test_a_close_wound_coil_is_no_error_until_it_is_pressed(kind, diameter):
    def says(force, pitch=2):
        case = cantilever(helix(diameter, pitch, 8), circle(2), force=[0, 0, force], end=GUIDED)
        result = rodfem.solve(case | {"analysis": {"type": kind}})
        return [
            x.kind for x in result._solution.warnings if x.kind in ("contact", "touches_unloaded")
        ]

    assert says(5) == []
    assert says(-5) == says(-1e-3) == ["contact"]
    assert says(5, pitch=1.8) == ["touches_unloaded"]
