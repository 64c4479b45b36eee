"""Joints, supports in their own axes, heat and rotary inertia."""

import math

import numpy as np
import pytest
from builders import (
    DENSITY,
    MOTIONS,
    TEMPLATES,
    E,
    G,
    arc,
    assert_close,
    cantilever,
    helix,
    line,
    load,
    motion,
    reaction,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import brentq
from scipy.spatial.transform import Rotation

import rodfem
from rodfem.analysis.cosserat.nonlinear import large_deflection
from rodfem.analysis.cosserat.tangent import Tangent
from rodfem.case.reader import read_case
from rodfem.model.model import build_model

EI, AREA = E * math.pi * 4**4 / 64, math.pi * 4


def jointed(free, kind="linear", far="all", end=(100, 0, 0), **joint):
    case = cantilever(line(end=(60, 0, 0)), theory="euler", analysis={"type": kind})
    case["parts"]["link"] = line((60, 0, 0), end)
    case["joints"] = [{"points": ["rod.end", "link.start"], "free": free, **joint}]
    case["supports"] += [{"at": "link.end", "fix": far}] if far else []
    return case


def own_axes(rotation):
    return {"x": list(rotation.apply([1, 0, 0])), "z": list(rotation.apply([0, 0, 1]))}


@pytest.mark.parametrize("kind", ["linear", "nonlinear", "modal", "buckling"])
@settings(max_examples=3)
@given(st.integers(0, 10**6))
def test_a_model_turned_with_its_axes_gives_the_turned_answer(kind, seed):
    def solved(turn):
        case = jointed(
            ["ry", "uz"], kind, None, stiffness={"ry": 300, "uz": 40}, axes=own_axes(turn)
        )
        for part, ends in (("rod", [[0, 0, 0], [60, 0, 0]]), ("link", [[60, 0, 0], [100, 20, 0]])):
            case["parts"][part] = line(*turn.apply(ends))
        case["supports"].append(
            {
                "at": "link.end",
                "fix": ["uy", "rz"],
                "move": {"rx": 10},
                "stiffness": {"uz": 9, "ry": 50},
                "axes": own_axes(turn),
            }
        )
        case["loads"] = [{"at": "link.end", "force": list(turn.apply([-300, 0, 40]))}]
        return rodfem.solve(case)

    turn = Rotation.random(random_state=seed)
    plain, turned = solved(Rotation.identity()), solved(turn)
    for read in (motion, reaction):
        assert_close(
            turn.apply(read(plain, "link.end").reshape(2, 3)).ravel(),
            read(turned, "link.end"),
            1e-7,
        )
    for key in ("frequencies", "buckling_factors"):
        assert turned.to_dict()[key][:1] == pytest.approx(plain.to_dict()[key][:1], 1e-5)


def test_a_hinge_passes_force_and_no_moment():
    case = jointed(["ry"]) | {"loads": [{"at": "rod.end", "force": [0, 0, -1]}]}
    result = rodfem.solve(case)
    (joint,) = result.to_dict()["joints"]
    assert_close(joint["force"] + joint["moment"], [0, 0, -(60**3) / (60**3 + 40**3), 0, 0, 0])
    assert not result.warnings


@pytest.mark.parametrize("angle", [100, 180, 360, 720])
def test_a_sprung_hinge_winds_through_whole_turns(angle):
    case = jointed(["rz"], "nonlinear", None, stiffness={"rz": 2})
    case["loads"] = [{"at": "link.start", "moment": [0, 0, 2 * angle]}]
    result = rodfem.solve(case)
    assert result["rod.end.rz"] == pytest.approx(2 * angle * 60 / EI)
    assert result["link.end.rz - rod.end.rz"] == pytest.approx(math.radians(angle))


def test_a_slider_turns_with_its_first_point():
    case = jointed(["ux"], "nonlinear", None, stiffness={"ux": 0.01})
    case["supports"][0]["move"] = {"rz": 90}
    case["loads"] = [{"at": "link.start", "force": [0, 0.1, 0]}]
    result = rodfem.solve(case)
    assert_close(motion(result, "link.start")[:3] - motion(result)[:3], [0, 10, 0], 1e-7)


def test_a_crank_drives_a_slider_through_a_ball_joint():
    case = jointed(["rx", "ry", "rz"], "nonlinear", ["uy", "uz", "rx"], (260, 0, 0))
    case["supports"][0]["move"] = {"rz": 300}
    result, angle = rodfem.solve(case), math.radians(300)
    wanted = 60 * math.cos(angle) + math.sqrt(200**2 - (60 * math.sin(angle)) ** 2) - 260
    assert result["link.end.ux"] == pytest.approx(wanted, 1e-9)
    assert result["max_von_mises"] < 1e-6


def test_a_column_with_a_leaning_link_buckles_at_the_known_load():
    """A cantilever that steadies a pinned link: tan(ka) = k(a + b)."""
    case = jointed(["ry"], "buckling", ["uy", "uz", "rx", "rz"], (80, 0, 0))
    case["analysis"]["theory"] = "kirchhoff"
    case["loads"] = [{"at": "link.end", "force": [-1, 0, 0]}]
    k = brentq(lambda k: math.tan(60 * k) - 80 * k, 1e-3, 1.5 / 60)
    assert rodfem.solve(case)["buckling_factor"] == pytest.approx(k * k * EI, 1e-6)


@pytest.mark.parametrize("free", [["ry"], ["ux", "rx"], ["uy", "uz", "ry", "rz"], MOTIONS])
def test_the_tangent_of_a_joint_on_levers_is_the_true_slope(free):
    springs = {x: 300 if x[0] == "r" else 30 for x in free[1:]}
    case = jointed(
        free,
        "nonlinear",
        ["ux", "uy", "uz"],
        (100, 30, 0),
        stiffness=springs,
        axes={"x": [1, 1, 0], "z": [1, -1, 1]},
    )
    case["supports"][1]["stiffness"] = dict.fromkeys(MOTIONS[3:], 200)
    case["points"] = {"a": [60, 5, 9], "b": [60, 5, 9]}
    case["rigid"] = [{"points": ["rod.end", "a"]}, {"points": ["link.start", "b"]}]
    case["joints"][0]["points"], case["parts"]["link"]["start"] = ["a", "b"], [64, 0, 0]
    case["supports"][0]["move"] = {"rx": 20, "ry": 10}
    case["loads"] = [{"at": "link@0.5", "force": ["90*s", "-300*s", "500*s"]}]
    case["parameters"], case["steps"] = {"s": 0}, [{}, {"set": {"s": 1}}]

    def state(s):
        case["steps"][1]["set"]["s"], case["analysis"]["tolerance"] = s, 1e-11
        return large_deflection(build_model(read_case(case)))[-1]

    before, here, after = map(state, (0.9999, 1, 1.0001))
    slope = here.point.parts_of(Tangent(here.structure, here.point).newton()[1])[1]
    for node in range(len(here.model.positions)):
        moved = np.subtract(after.motion(node), before.motion(node))[:3] / 2e-4
        assert here.small_motion(node, slope)[:3] == pytest.approx(moved, abs=1e-5)


def test_an_unsupported_hinge_has_seven_rigid_modes():
    case = jointed(["ry"], "modal") | {"supports": []}
    frequencies = rodfem.solve(case).to_dict()["frequencies"]
    assert frequencies[:7] == [0] * 7 and frequencies[7] > 100


def test_joints_sweep():
    case = jointed(["ry"], stiffness={"ry": "k"}, axes={"x": [1, "s", 0], "z": [0, 0, 1]})
    case |= {"parameters": {"k": 1, "s": 0}, "loads": [{"at": "rod.end", "force": [0, 0, 1]}]}
    k, s = np.linspace(1, 900, 10), np.linspace(0, 1, 10)
    wanted = [rodfem.solve(case, {"k": a, "s": b})["stiffness"] for a, b in zip(k, s, strict=True)]
    assert_close(rodfem.sweep(case, {"k": k, "s": s}, "stiffness")["stiffness"], wanted)


def test_a_ring_stays_closed_at_a_joint():
    case = cantilever(arc(), force=(1, 0, 0))
    case["parts"]["link"] = line((40, 0, 0), (90, 0, 0))
    case["joints"] = [
        {"points": ["rod.start", "link.start"], "free": ["rz"], "stiffness": {"rz": 1}}
    ]
    case["supports"] = [{"at": "rod@0.5", "fix": "all"}]
    result = rodfem.solve(case)
    assert result["rod.end.ux"] == result["rod.start.ux"] == pytest.approx(result["link.end.ux"])


@pytest.mark.parametrize(
    ("change", "says"),
    [
        (
            lambda x: x["supports"].pop(),
            r"part 'link' is free to spin .* y \(ry\) through \(60, 0, 0\), since joints\[1\]",
        ),
        (lambda x: x["supports"].clear(), "free to move, since nothing is supported"),
        (
            lambda x: x["parts"]["link"].update(start=[60.5, 0, 0]),
            r"joints\[1\].points: .* 0.5 mm apart. Make them coincide",
        ),
        (
            lambda x: x["parts"].update(third=line((60, 0, 0), (60, 9, 0))),
            "third.start lies at this joint too",
        ),
        (
            lambda x: x.update(rigid=[{"points": ["rod.end", "link.start"]}]),
            "already move as one body",
        ),
        (lambda x: x["joints"][0].update(stiffness={"ux": 1}), "ux is not free"),
        (
            lambda x: x["joints"][0].update(axes={"x": [1, 0, 0], "z": [1, 0, 1]}),
            r"joints\[1\].axes: x and z are not square: they meet at 45°",
        ),
        (
            lambda x: x["supports"][1].update(axes={"x": [1, 0, 0]}),
            r"supports\[2\].axes: needs two",
        ),
        (
            lambda x: x["supports"][1].update(
                axes={"x": [1, 0, 0], "y": [0, -1, 0], "z": [0, 0, 1]}
            ),
            "left-handed",
        ),
        (lambda x: x["loads"].append({"on": "rod", "heat": 5}), "material.expansion: is missing"),
    ],
)
def test_bad_fittings_are_refused(change, says):
    case = jointed(["ry"])
    change(case)
    with pytest.raises(rodfem.RodfemError, match=says):
        rodfem.solve(case)


@pytest.mark.parametrize("kind", ["linear", "nonlinear"])
@pytest.mark.parametrize("path", TEMPLATES, ids=lambda path: path.stem)
def test_every_shape_expands_freely(path, kind):
    case = load(path)
    (name,), case["material"]["expansion"] = case["parts"], "20 um/m/K"
    case |= {"loads": [{"on": name, "heat": "90 °F"}], "analysis": {"type": kind}, "expect": []}
    case["supports"] = [{"at": f"{name}.start", "fix": "all"}]
    result = rodfem.solve(case)
    span = np.diff(result.along(name)["position"][[0, -1]], axis=0)[0]
    assert motion(result, f"{name}.end") == pytest.approx([*(1e-3 * span), 0, 0, 0], abs=1e-8)
    assert result["max_von_mises"] < 1e-5
    assert not any("error estimate" in x for x in result.warnings)


def test_a_clamped_bar_buckles_when_heated():
    case = cantilever(
        line(end=(400, 0, 0)), theory="euler", end="all", analysis={"type": "buckling"}
    )
    case["material"]["expansion"], case["loads"] = "12e-6 /K", [{"on": "rod", "heat": 10}]
    result = rodfem.solve(case)
    assert result["rod.start.fx"] == pytest.approx(E * AREA * 12e-5)
    assert result["buckling_factor"] == pytest.approx(
        4 * math.pi**2 * EI / 400**2 / (E * AREA * 12e-5), 1e-6
    )


def test_free_heat_does_not_buckle_and_the_library_has_expansion():
    case = cantilever(helix(), analysis={"type": "buckling"}) | {"material": {"name": "Monel"}}
    result = rodfem.solve(case | {"loads": [{"on": "rod", "heat": 100}]})
    assert result["rod.end.uz"] == pytest.approx(36 * 13.9e-4)
    assert result.to_dict()["buckling_factors"] == []


@pytest.mark.parametrize("turn", [0, 90])
def test_a_disc_keeps_its_own_axes_when_it_is_turned(turn):
    case = cantilever(
        line(),
        theory="kirchhoff",
        end=["uy", "uz"] * (not turn),
        analysis={"type": "modal", "modes": 1},
    )
    case["material"]["density"], case["supports"][0]["move"] = 0 * DENSITY, {"rz": turn}
    case["masses"] = [{"at": "rod.end", "mass": 0, "inertia": ["2 lb*in^2", 1, 1]}]
    inertia = 2 * 0.45359237e-3 * 25.4**2
    assert rodfem.solve(case)["f1"] == pytest.approx(
        math.sqrt(G * 2 * EI / E / 100 / inertia) / math.tau
    )
