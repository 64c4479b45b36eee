import json
import math

import numpy as np
import pytest
from builders import (
    GUIDED,
    NU,
    ROOT,
    TEMPLATES,
    E,
    G,
    arc,
    assert_close,
    cantilever,
    circle,
    helix,
    line,
    load,
    motion,
    reaction,
    rectangle,
    warned,
)
from scipy.special import ellipk
from shooting import tip_of

import rodfem
from rodfem.analysis.cosserat.mesh import Mesh
from rodfem.analysis.cosserat.newton import Sizes, converge
from rodfem.analysis.cosserat.structure import Structure, ends_of
from rodfem.analysis.cosserat.tangent import Tangent
from rodfem.case.editing import toml_text
from rodfem.case.reader import read_case
from rodfem.model.model import build_model

EI, GJ, EA = E * math.pi * 4, G * math.pi * 8, E * math.pi * 4
SHEAR = G * math.pi * 4 * 6 * (1 + NU) / (7 + 6 * NU)
LARGE = {"type": "nonlinear"}
CRITICAL = math.pi**2 * EI / (4 * 500**2)
FREE = [
    x
    for x in sorted((ROOT / "cases").rglob("*.toml"))
    if x.parent.name not in ("contact", "motion")
]
SHIPPED = [path for path in FREE if "loads" in load(path)]


def column(ratio, side=0.0, section=None, **more):
    force = (side * CRITICAL, 0, -ratio * CRITICAL)
    return cantilever(line(end=(0, 0, 500)), section, "kirchhoff", force, analysis=LARGE, **more)


@pytest.mark.parametrize("path", TEMPLATES + SHIPPED, ids=lambda path: path.stem)
def test_small_loads_give_the_linear_answer(path):
    case = {key: value for key, value in load(path).items() if key != "expect"}
    for entry in case.get("loads", ()):
        for key in entry.keys() & {"force", "moment", "per_length"}:
            entry[key] = [f"1e-9*({x})" for x in entry[key]]
    for support in case["supports"]:
        support["move"] = {key: f"1e-9*({x})" for key, x in support.get("move", {}).items()}
    case["gravity"] = [1e-9 * x for x in case.get("gravity", (0, 0, 0))]
    theory = case.get("analysis", {}).get("theory", "curved")
    linear, large = (
        rodfem.solve(case | {"analysis": {"type": kind, "theory": theory}})._solution
        for kind in ("linear", "nonlinear")
    )
    size, reach = (
        linear.model.size,
        max(np.abs(x.stations[:, 21:24]).max() for x in linear.state.fields),
    )
    for name in linear.spec.places:
        gap = np.subtract(large.motion_at(name), linear.motion_at(name)) * np.repeat([1, size], 3)
        assert np.abs(gap).max() < 1e-6 * reach + 1e-16
    assert_close(
        large.state.reactions / np.repeat([1, size], 3),
        linear.state.reactions / np.repeat([1, size], 3),
        1e-6,
    )
    stresses = [x.optional("max_von_mises") or 0 for x in (large, linear)]
    assert stresses[0] == pytest.approx(stresses[1], rel=1e-5)


@pytest.mark.parametrize("follow", [False, True])
def test_every_kind_of_load_against_shooting(follow):
    force, moment, spread = (30, -20, 60), (3000, 2000, -2500), (0.1, 0.3, 0.2)
    part = {"shape": "arc", "center": [0, 200, 0], "start": [0, 0, 0], "angle": math.degrees(1.25)}
    loads = [{"at": "rod.end", "force": force, "moment": moment, "follow": follow}]
    loads.append(
        {"on": "rod", "per_length": spread if not follow else (0, 0, 0.4), "follow": follow}
    )
    result = rodfem.solve(cantilever(part, analysis=LARGE, loads=loads))
    tip = tip_of(
        250,
        1 / 200,
        np.array([EA, SHEAR, SHEAR]),
        np.array([GJ, EI, EI]),
        force,
        moment,
        follow,
        np.array(loads[1]["per_length"]),
    )
    assert_close(
        motion(result)[:3], tip - [200 * math.sin(1.25), 200 - 200 * math.cos(1.25), 0], 1e-7
    )


@pytest.mark.parametrize("degrees", [180, 360, 720, 3600])
@pytest.mark.parametrize("by", ["moment", "move"])
def test_rolling_up_reports_the_whole_angle(degrees, by):
    angle = math.radians(degrees)
    case = cantilever(
        line(end=(1000, 0, 0)), analysis=LARGE, moment=(0, 0, angle * EI / 1000 * (by == "moment"))
    )
    if by == "move":
        case["supports"].append(
            {"at": "rod.end", "move": {"rz": degrees}, "fix": ["uz", "rx", "ry"]}
        )
        case["section"] = {"shape": "general", "area": 10, "Iz": EI / E, "Iy": 1e5, "J": 1e5}
    result, radius = rodfem.solve(case), 1000 / angle
    assert_close(
        motion(result),
        [radius * math.sin(angle) - 1000, radius * (1 - math.cos(angle)), 0, 0, 0, angle],
        1e-8,
    )
    assert result["stiffness"] == pytest.approx(EI / 1000)
    assert result.along("rod")["rotation"][-1, 2] == pytest.approx(angle)


@pytest.mark.parametrize(("moment", "is_told"), [((0, 3, 4), 0), ((0, 0, 50), 0), ((0, 30, 40), 1)])
def test_springs_about_several_axes_give_the_plain_angle_or_a_warning(moment, is_told):
    case = cantilever(line(), moment=moment, analysis=LARGE)
    springs = dict.fromkeys(("rx", "ry", "rz"), 1)
    case["supports"] = [{"at": "rod.start", "fix": ["ux", "uy", "uz"], "stiffness": springs}]
    result = rodfem.solve(case)
    turned = [result[f"rod.start.{x}"] for x in springs]
    assert np.allclose(np.degrees(turned), moment, atol=0.05) != is_told
    assert bool(warned(result, "about more than one axis")) == is_told


@pytest.mark.parametrize("contact", [False, True])
def test_a_torsion_bar_winds_a_support_spring_by_many_turns(contact):
    case = cantilever(line(), moment=(1000, 0, 0), analysis=LARGE | {"contact": contact})
    case["supports"] = [
        {"at": "rod.start", "fix": ["ux", "uy", "uz", "ry", "rz"], "stiffness": {"rx": 1}}
    ]
    assert rodfem.solve(case)["rod.end.rx"] == pytest.approx(math.radians(1000) + 1e5 / GJ)


@pytest.mark.parametrize("section", [None, rectangle(7, (48 * math.pi / 7) ** (1 / 3))])
@pytest.mark.parametrize("side", [0, -1e-9, -1e-12])
def test_a_column_past_its_critical_load_buckles(section, side):
    result = rodfem.solve(column((2 * ellipk(0.25) / math.pi) ** 2, side, section))
    assert np.linalg.norm(motion(result)[3:]) == pytest.approx(math.radians(60), rel=1e-6)
    assert side or warned(result, "buckles at 86.8267 %")
    assert side > -1e-10 or result["rod.end.ux"] < 0


def test_a_shallow_truss_snaps_through():
    case = cantilever(line(end=(100, 0, 5)), circle(10), "euler", (0, 0, -3000), analysis=LARGE)
    case["supports"] = [
        {"at": "rod.start", "fix": ["ux", "uy", "uz", "rx", "rz"]},
        {"at": "rod.end", "fix": ["ux", "uy"]},
    ]
    result, heights = rodfem.solve(case), np.linspace(0, 5, 10**6)

    def carried(height):
        return E * math.pi * 25 * height * (1 / np.hypot(100, height) - 1 / np.hypot(100, 5))

    record = result.to_dict()
    assert carried(5 + result["rod.end.uz"]) == pytest.approx(3000, rel=1e-7)
    assert [x["factor"] * 3000 for x in record["critical_points"]] == pytest.approx(
        [carried(heights).max(), -carried(heights).max()], rel=1e-6
    )
    assert warned(result, "snaps through")
    for step in record["path"]:
        height = 5 - step["travel"]
        assert step["load"] == pytest.approx(carried(height), abs=1e-3)
        assert step["tangent_rate"] == pytest.approx(
            (carried(height - 1e-4) - carried(height + 1e-4)) / 2e-4, abs=0.5
        )


@pytest.mark.parametrize("path", TEMPLATES, ids=lambda path: path.stem)
def test_no_load_and_a_rigid_turn_give_no_stress(path):
    case = load(path) | {"loads": [], "gravity": [0, 0, 0], "analysis": LARGE, "expect": []}
    case["supports"] = case["supports"][:1]
    assert rodfem.solve(case)["max_von_mises"] == 0
    case["supports"][0]["move"] = {"rx": 100, "ry": -200, "rz": 250, "ux": 30}
    assert rodfem.solve(case)["max_von_mises"] < 1e-3


def frame(scale=1.0):
    """A loop, a rigid arm, a spring, a mass and every load."""
    case = cantilever(
        arc(40 * scale), circle(2 * scale), "curved", analysis=LARGE, gravity=[0, 0, -1e6 / scale]
    )
    case["points"] = {"hub": [-60 * scale, 10 * scale, 20 * scale]}
    case["rigid"] = [{"points": ["hub", "rod@0.5"]}]
    case["supports"].append({"at": "hub", "stiffness": {"uy": 2 * scale, "rx": 20 * scale**3}})
    case["masses"] = [{"at": "hub", "mass": 0.03 * scale**3}]
    case["loads"] = [{"at": "hub", "force": [20 * scale**2, 70 * scale**2, -90 * scale**2]}]
    return case


def test_reactions_balance_the_loads_on_the_deformed_shape():
    case = frame() | {"material": {"E": E, "nu": NU, "density": 0}}
    result = rodfem.solve(case)
    hub, on_hub = (
        case["points"]["hub"] + motion(result, "hub")[:3] - [40, 0, 0],
        reaction(result, "hub"),
    )
    force = np.add(on_hub[:3], [20, 70, -120])
    assert_close(-reaction(result), [*force, *np.cross(hub, force) + on_hub[3:]], 1e-9)


@pytest.mark.parametrize("scale", [1e-3, 1e3])
def test_a_scaled_model_gives_the_scaled_answer(scale):
    plain, scaled = (motion(rodfem.solve(frame(k)), "hub") for k in (1.0, scale))
    assert np.linalg.norm(plain[3:]) > 0.3
    assert_close(scaled / np.repeat([scale, 1], 3), plain, 1e-8)


def test_the_tangent_matches_differences():
    case = frame()
    case["loads"] += [{"at": "hub", "force": [9, 5, 20], "moment": [300, 200, 100], "follow": True}]
    case["loads"] += [
        {"at": "rod@0.2", "moment": [100, -300, 200]},
        {"on": "rod", "per_length": [0, 0.1, 0.1], "follow": True},
    ]
    case["supports"].append({"at": "rod@0.8", "move": {"rz": 20, "uz": -9}, "fix": ["rx"]})
    state = rodfem.solve(case)._solution.state
    structure, point = state.structure, state.point
    slope = Tangent(structure, point).newton()[1]
    weights = Sizes().grown(point, 0 * slope, 80).weights(point, 80)
    before, after = (
        converge(structure, point._replace(factor=1 + h), weights, None, 1e-12).point
        for h in (-1e-4, 1e-4)
    )
    assert_close(
        (point.change_to(after) - point.change_to(before)) / 2e-4 * weights, slope * weights, 1e-6
    )


def test_the_order_of_convergence_is_16():
    model = build_model(read_case(cantilever(line(), analysis=LARGE)))
    structure, errors = Structure(model, model.loading, model.loading), []
    for count in (2, 4):
        mesh = Mesh(
            model, np.zeros(count, int), np.arange(count) / count, np.arange(1, count + 1) / count
        )
        point = structure.at_rest(mesh)
        point.starts[:, 12] = EI * 0.16
        shift = ends_of(structure.states(point))[0, :2] + [100 / count, 0]
        errors.append(
            np.abs(shift - np.array([math.sin(16 / count), 1 - math.cos(16 / count)]) / 0.16).max()
        )
    assert math.log2(errors[0] / errors[1]) > 16  # one element's error has an order more


def test_contact_is_found_and_later_steps_are_flagged():
    case = cantilever(helix(32, 9, 4), analysis=LARGE)
    case["supports"].append({"at": "rod.end", "fix": GUIDED, "move": {"uz": -25}})
    record = rodfem.solve(case).to_dict()
    assert 25 * record["contact_factor"] == pytest.approx(4 * (9 - 4), rel=0.05)
    assert all(
        x["past_contact"] == (x["factor"] > record["contact_factor"]) for x in record["path"]
    )
    rates = np.gradient([x["load"] for x in record["path"]], [x["travel"] for x in record["path"]])
    assert [x["tangent_rate"] for x in record["path"]] == pytest.approx(rates, rel=2e-3)


def test_no_convergence_keeps_the_path_so_far(run, tmp_path):
    case = cantilever(line(), theory="kirchhoff", analysis=LARGE)
    case["supports"].append({"at": "rod.end", "move": {"uz": 120}})
    (tmp_path / "a.toml").write_text(toml_text(case))
    status, out, err = run("solve", "a.toml", "--json", "--csv", "a.csv")
    record = json.loads(out)
    assert (status, record["converged"], "points" in record) == (3, False, False)
    assert "reached 82." in err
    assert "euler" in err
    assert len((tmp_path / "a.csv").read_text().splitlines()) == len(record["path"]) + 1


def test_a_kirchhoff_rod_pulled_taut_is_refused():
    loads = [{"at": "rod@0.5", "force": [0, 0, 100]}]
    case = cantilever(
        line(end=(200, 0, 0)), circle(2), "kirchhoff", end="all", loads=loads, analysis=LARGE
    )
    with pytest.raises(rodfem.NoSolutionError, match="cannot stretch"):
        rodfem.solve(case)
