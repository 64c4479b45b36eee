"""Compression springs between their plates."""

import json
import math
import re

import meshio
import numpy as np
import pytest
import tomlkit
from builders import DENSITY, ROOT, E, G, circle, motion, rectangle, warned
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.interpolate import CubicSpline
from scipy.spatial import KDTree
from springs import closed_ends, random_spring, seated, travel_to_solid

import rodfem

D, WIRE = 20.0, 2.5
TABLE = closed_ends(WIRE, 6, 6.5, [D] * 3)
SOLID, TURN_RATE = travel_to_solid(TABLE, WIRE), G * WIRE**4 / (8 * D**3)


def spring(travel=6.0, **more):
    return seated(TABLE, WIRE, travel, **more)


def in_steps(*travels, **more):
    return spring(
        steps=[{"name": f"s{i}", "set": {"travel": x}} for i, x in enumerate(travels)], **more
    )


def least_gap(result, d):
    """Between turns, over the wire, from the centerline alone."""
    along = result.along("coil")
    places = along["position"] + along["displacement"]
    dense = np.arange(0, along["arc_length"][-1], d / 20)
    kept = np.append(True, np.diff(along["arc_length"]) > 1e-9)
    points = CubicSpline(along["arc_length"][kept], places[kept])(dense)
    pairs = KDTree(points).query_pairs(1.2 * d, output_type="ndarray")
    pairs = pairs[np.ptp(pairs, axis=1) > 60]
    return np.linalg.norm(points[pairs[:, 0]] - points[pairs[:, 1]], axis=1).min() / d - 1


@settings(max_examples=12)
@given(st.integers(0, 2**31))
def test_any_spring_goes_to_solid(seed):
    case = random_spring(seed)
    result, d = rodfem.solve(case), case["section"]["d"]
    assert -0.01 < least_gap(result, d) < 0.002
    assert result["plate.fz"] == pytest.approx(-result["base.fz"], rel=1e-5)


def test_unloading_from_solid_retraces_the_way():
    result = rodfem.solve(in_steps(6, SOLID + 0.05, 6, 0))
    assert result["s2.plate.fz"] == pytest.approx(result["s0.plate.fz"], rel=1e-5)
    for name in ("ux", "uy", "uz", "rz"):
        assert result[f"s2.coil.end.{name}"] == pytest.approx(
            result[f"s0.coil.end.{name}"], abs=1e-3
        )
    assert np.abs(motion(result, "coil.end")).max() < 1e-3
    path = result.to_dict()["path"]
    at_solid = max(path, key=lambda row: row["travel"])
    assert at_solid["tangent_rate"] > 50 * path[2]["tangent_rate"]
    assert at_solid["active_turns"] < 0.1


def test_the_active_turns_give_the_rate_and_the_rate_is_the_slope():
    result = rodfem.solve(in_steps(5.99, 6.01))
    slope = (result["s0.plate.fz"] - result["s1.plate.fz"]) / 0.02
    assert result.to_dict()["path"][-1]["tangent_rate"] == pytest.approx(slope, rel=0.01)
    assert TURN_RATE / result["coil.active_turns"] == pytest.approx(slope, rel=0.03)
    assert result["s0.coil.active_turns"] == pytest.approx(result["coil.active_turns"], rel=0.01)


def test_a_loose_spring_starts_to_press_on_both_plates_at_once():
    case = spring()
    case["obstacles"]["base"]["point"][2] -= 0.1
    case["obstacles"]["plate"]["point"][2] += 0.9
    onsets = {x["name"]: x["factor"] for x in rodfem.solve(case).to_dict()["contacts"]}
    assert [onsets["coil on base"], onsets["coil on plate"]] == pytest.approx([1 / 6] * 2, abs=0.02)


@pytest.mark.parametrize(
    "case",
    [seated(closed_ends(3, 3.5, 3.25, [12] * 3), 3, 0.3, None), spring(-2.0), random_spring(1034)],
    ids=["it only rocks", "the wrong sign", "it is brushed as it rocks"],
)
def test_a_plate_that_moves_and_loads_nothing_is_told_of(case):
    result = rodfem.solve(case)
    assert result["plate.fz"] == pytest.approx(0, abs=1e-6)
    assert ["carries no load" in x for x in result.warnings] == [True]


@pytest.mark.parametrize("diameter", [8.94, 8.96, 9.0, 9.9, 9.91])
def test_a_spring_that_rocks_on_its_touching_end_turns_settles(diameter):
    case = rodfem.Case(ROOT / "cases" / "contact" / "guided_long_spring.toml").to_dict()
    for row in case["parts"]["coil"]["table"]:
        row[2] = diameter
    case["supports"][0]["move"]["uz"] = -1
    result = rodfem.solve(case)
    assert -result["plate.fz"] == pytest.approx(79_300 / (8 * diameter**3 * 20), rel=0.08)


def test_a_buckling_factors_error_reaches_to_the_snap_that_follows():
    """Its seats lift at 4.4 mm, and it bows. It falls over only at 5.2 mm."""
    table = closed_ends(1.2, 4, 18.5, [10] * 3)
    falls = rodfem.solve(seated(table, 1.2, 6)).to_dict()["critical_points"][0]["factor"] * 6
    record = rodfem.solve(seated(table, 1.2, 35, analysis={"type": "buckling"})).to_dict()
    share = sum(map(float, re.findall(r"to about ([\d.]+) %", str(record["warnings"])))) / 100
    assert 35 * record["buckling_factors"][0] == pytest.approx(falls, rel=max(1.3 * share, 0.03))


def test_growth_and_twist_are_a_long_helixs():
    """Wahl, Mechanical Springs, chapter 20: an open coil whose ends are free to turn."""
    result = rodfem.solve(seated(closed_ends(1, 5, 8.5, [18] * 3), 1, 18))
    active = result["coil.active_turns"]
    angle = math.atan(5 / (math.pi * 18))
    force, bending, twisting = -result["plate.fz"], E * math.pi / 64, G * math.pi / 32
    curvature, torsion = math.cos(angle) ** 2 / 9, math.sin(angle) * math.cos(angle) / 9
    radius, now = 9.0, angle
    for _ in range(50):
        k = curvature + force * radius * math.sin(now) / bending
        t = torsion - force * radius * math.cos(now) / twisting
        radius, now = k / (k * k + t * t), math.atan2(t, k)
    turns = active / math.cos(angle) * 9 * math.hypot(k, t) - active
    assert result["coil.growth"] == pytest.approx(2 * radius - 18, rel=0.15)
    assert result["coil.twist"] == pytest.approx(math.tau * turns, rel=0.3)


def test_the_force_meets_the_tolerance_and_a_force_gives_the_move_back():
    usual, fine = (rodfem.solve(spring(analysis={"tolerance": x})) for x in (1e-4, 2e-6))
    error = abs(usual["plate.fz"] / fine["plate.fz"] - 1)
    assert max(error, usual.to_dict()["error_estimate"]) < 1e-4
    case = spring(loads=[{"at": "plate", "force": [0, 0, fine["plate.fz"]]}])
    case["supports"] = [{"at": "plate", "fix": ["ux", "uy", "rx", "ry", "rz"]}]
    assert rodfem.solve(case)["plate.uz"] == pytest.approx(-6, rel=2e-4)


@pytest.mark.parametrize("factor", [1e-3, 1e3])
def test_a_scaled_or_mirrored_spring_gives_the_scaled_answer(factor):
    case = seated(TABLE * [1, factor, factor], WIRE * factor, 6 * factor, coil={"hand": "left"})
    assert rodfem.solve(case)["plate.fz"] == pytest.approx(
        factor**2 * rodfem.solve(spring())["plate.fz"], rel=1e-5
    )


def test_flat_wire_goes_solid_as_a_stack():
    case = seated(closed_ends(2, 4, 6, [D] * 3), 2, 0) | {"section": rectangle(4, 2)}
    height = case["obstacles"]["plate"]["point"][2] - 0.5
    case["supports"] = [{"at": "plate", "fix": ["ux", "uy", "rx", "ry", "rz"]}]
    result = rodfem.solve(case | {"loads": [{"at": "plate", "force": [0, 0, -2000]}]})
    assert height + result["plate.uz"] == pytest.approx(6 * 2 - 1, rel=5e-3)


def test_a_seated_spring_surges_between_its_plates(tmp_path):
    result = rodfem.solve(spring(analysis={"type": "modal", "modes": 4}))
    modes = result.to_dict()["modes"]
    surge = max(modes, key=lambda mode: mode["effective_mass_z"])["frequency"]
    turns = result["coil.active_turns"]
    wanted = WIRE / (math.tau * D**2 * turns) * math.sqrt(G / (2 * DENSITY * 1e-12))
    assert surge == pytest.approx(wanted, rel=0.05)
    assert modes[0]["frequency"] > 0.2 * surge
    result.write_vtk(tmp_path / "a.vtu")
    assert (
        np.linalg.norm(meshio.read(tmp_path / "a.vtu").point_data["displacement"], axis=1).max()
        > 0.9
    )


def test_a_slender_spring_buckles_on_smooth_plates_as_one_whose_ends_may_sway():
    table = closed_ends(1, 3, 24, [8] * 3)
    result = rodfem.solve(seated(table, 1, 2, analysis={"type": "buckling", "modes": 1}))
    ratio, length = G / E, 21.75 * 3 + 0.5
    slender = (1 - ratio) / (0.5 + ratio) * (math.pi * 8 / length) ** 2
    haringx = length * (1 - math.sqrt(1 - slender)) / (2 * (1 - ratio))
    assert 0.5 * haringx < 2 * result["buckling_factor"] < 1.05 * haringx
    assert len(list(result._solution.states.buckling.shapes())) == 1


def test_a_spring_that_buckles_early_is_shown_in_balance_and_has_no_stiffness():
    table = closed_ends(2, 6, 16, [16] * 3)
    pressed = {
        "supports": [{"at": "plate", "fix": ["ux", "uy", "rx", "ry", "rz"]}],
        "loads": [{"at": "plate", "force": [0, 0, -50]}],
    }
    result = rodfem.solve(seated(table, 2, 0, analysis={"type": "buckling"}) | pressed)
    record = result.to_dict()
    assert record["stiffness"] is None
    assert record["buckling_factors"] == sorted(record["buckling_factors"])
    for seat in record["seats"]:
        assert seat["axial_force"] == pytest.approx(result["base.fz"], rel=2e-3)
    assert warned(result, "before the full load")


def test_turns_that_slip_past_solid_are_told_of():
    table = closed_ends(2, 6, 6, [16] * 3)
    solid = travel_to_solid(table, 2)
    assert warned(rodfem.solve(seated(table, 2, solid + 3)), "slide off each other")
    assert not warned(rodfem.solve(seated(table, 2, 0.95 * solid)), "slide off each other")


def test_a_plate_that_nothing_holds_square_is_told_of():
    loose = {"supports": [{"at": "plate", "fix": ["uz"], "move": {"uz": -8}}]}
    assert warned(rodfem.solve(seated(closed_ends(2, 6, 6, [16] * 3), 2, 0) | loose), "tilts by")


def test_crushing_the_wire_gives_the_path_so_far(run, tmp_path):
    case = spring(2 * WIRE)
    case["parts"] = {
        "ring": {"shape": "arc", "center": [0, 0, 0], "start": [9, 0, 0], "angle": 300}
    }
    case["obstacles"]["base"]["point"][2], case["obstacles"]["plate"]["point"][2] = -WIRE / 2, WIRE
    (tmp_path / "a.toml").write_text(tomlkit.dumps(case), encoding="utf-8")
    status, out, err = run("solve", "a.toml", "--json")
    assert (status, json.loads(out)["converged"]) == (3, False)
    assert WIRE / 2 < json.loads(out)["path"][-1]["travel"] < WIRE
    assert "would crush the wire" in err


def test_the_contact_force_goes_to_vtk_and_the_picture(run, tmp_path):
    case = ROOT / "cases/contact/progressive_valve_spring.toml"
    assert run("solve", case, "--vtk", "a.vtu", "--plot", "a.png", "--report", "a.html").status == 0
    assert meshio.read(tmp_path / "a.vtu").point_data["contact_force"].max() > 10
    assert run("view", case, "--gif", "a.gif").status == 0


def test_studies_work_with_contact():
    case = spring()
    table = rodfem.sweep(case, {"travel": [3, 6]}, quantities=["plate.fz", "coil.active_turns"])
    assert table["plate.fz"][1] == pytest.approx(rodfem.solve(case)["plate.fz"], rel=1e-9)


@pytest.mark.parametrize(
    "path", sorted((ROOT / "cases/contact").glob("*.toml")), ids=lambda x: x.stem
)
def test_the_examples_touch_and_give_no_warning(path):
    record = rodfem.solve(path).to_dict()
    assert record["warnings"] == []
    assert any(contact["force"] for contact in record["contacts"])


def test_without_contact_the_warning_names_the_cure():
    case = {key: spring()[key] for key in ("material", "section", "parts")}
    case["supports"] = [
        {"at": "coil.start", "fix": "all"},
        {"at": "coil.end", "fix": "all", "move": {"uz": -SOLID}},
    ]
    assert warned(rodfem.solve(case), "contact = true")


def ground_spring():
    case = rodfem.Case(ROOT / "tests" / "reference" / "seated" / "ground.toml").to_dict()
    del case["steps"]
    return case


def test_a_spring_that_slides_out_from_between_leaning_plates_is_told_of():
    case = ground_spring() | {"parameters": {"travel": 8}}
    case["obstacles"]["plate"] |= {"normal": [0.035, 0, -1], "point": [0, 0, 29.3]}
    assert any("has slid" in x for x in rodfem.solve(case).warnings)


def test_a_slide_is_not_held_once_a_seat_has_tilted():
    """With no friction, a loaded spring is in balance only between parallel plates."""
    case = ground_spring()
    case["supports"] = [{"at": "plate", "fix": ["ux", "uy", "rz"]}]
    case["loads"] = [{"at": "plate", "force": [0, 0, -150], "follow": True}]
    result = rodfem.solve(case)
    assert [result["plate.rx"], result["plate.ry"]] == pytest.approx([0, 0], abs=1e-3)
    assert result["base.fz"] == pytest.approx(150, rel=1e-6)


def test_seated_frequencies_get_the_finer_elements_that_they_need():
    case = rodfem.Case(ROOT / "tests/reference/seated/ground.toml").to_dict()
    case["material"]["density"], case["steps"] = DENSITY, case["steps"][1:2]
    usual, fine = (
        rodfem.solve(case | {"analysis": {"type": "modal", "contact": True} | more}).to_dict()
        for more in ({}, {"tolerance": 1e-7})
    )
    assert usual["frequencies"] == pytest.approx(fine["frequencies"], rel=3e-3)
    assert not usual["warnings"]


def test_an_answer_that_no_finer_mesh_confirms_is_wholly_in_doubt(monkeypatch):
    monkeypatch.setattr("rodfem.analysis.contact.refining.converge", lambda *_: None)
    record = rodfem.solve(spring()).to_dict()
    assert record["error_estimate"] == pytest.approx(1, abs=1e-3)
    assert "contact_inaccurate" in [x["kind"] for x in record["warning_details"]]


@pytest.mark.parametrize("seed", [2, 7, 13])
def test_a_free_spin_on_fine_elements_is_neither_a_mode_nor_an_instability(seed):
    case = random_spring(seed)
    case["parameters"]["travel"] /= 2
    case["analysis"] |= {"type": "modal", "modes": 4, "tolerance": 2e-5}
    frequencies = rodfem.solve(case).to_dict()["frequencies"]
    assert frequencies[0] > 0.1 * frequencies[3]


def test_a_spring_that_snaps_sideways_comes_to_rest_in_the_same_state_by_any_way():
    sizes = {"diameter": 11, "free_length": 113.4, "total_turns": 21.8, "ends": "closed"}
    forces = []
    for lengths in ([92.3, 64.1], [64.1]):
        part = {"shape": "compression", "lengths": lengths, **sizes}
        case = {"material": {"name": "music wire"}, "section": circle(1.97), "parts": {"s": part}}
        result = rodfem.solve(case)
        assert warned(result, "snaps to another shape")
        forces.append(result["s.end.fz"])
    assert forces[0] == pytest.approx(forces[1], rel=1e-3)
