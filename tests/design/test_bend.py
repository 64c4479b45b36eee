import csv
import math

import numpy as np
import pytest
from builders import ROOT, E, arc, cantilever, circle, helix, line, rectangle, warned
from hypothesis import assume, given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import rodfem


def replay(plan):
    """The corners where the straight legs meet, as a bender would make them."""
    place, along, inward = np.zeros(3), np.array([1.0, 0, 0]), np.array([0.0, 1, 0])
    corners = [place]
    for bend in plan["bends"]:
        inward = Rotation.from_rotvec(bend["rotation"] * along).apply(inward)
        setback = bend["radius"] * math.tan(bend["angle"] / 2)
        corners.append(place + (bend["feed"] + setback) * along)
        along, inward = Rotation.from_rotvec(bend["angle"] * np.cross(along, inward)).apply(
            [along, inward]
        )
        place = corners[-1] + setback * along
    return np.array([*corners, place + plan["blank"]["last_feed"] * along])


@given(st.integers(0, 10**6), st.integers(3, 8))
def test_replaying_the_plan_rebuilds_the_shape(seed, count):
    points = np.random.default_rng(seed).uniform(-200, 200, (count, 3))
    case = cantilever({"shape": "polyline", "points": points.tolist(), "bend_radius": 3}, circle(1))
    try:
        plan = rodfem.bend(case, yield_strength=900).to_dict()
    except rodfem.CaseError:
        assume(False)
    rebuilt = replay(plan)
    turn, _ = Rotation.align_vectors(points - points[0], rebuilt)
    np.testing.assert_allclose(turn.apply(rebuilt) + points[0], points, atol=1e-6)
    assert plan["blank"]["length"] == pytest.approx(rodfem.solve(case)["length"])


@pytest.mark.parametrize(
    ("section", "width"),
    [
        (rectangle(2, 6), lambda y: 6 + 0 * y),
        (circle(2), lambda y: np.sqrt(1 - y**2)),
        (
            {"shape": "tube", "d": 2, "wall": 0.3},
            lambda y: np.sqrt(1 - y**2) - np.sqrt(np.maximum(0.49 - y**2, 0)),
        ),
    ],
)
def test_the_pin_springs_back_to_the_radius(section, width):
    bend = rodfem.bend(cantilever(arc(150, 90), section), yield_strength=1200).to_dict()["bends"][0]
    loaded, y = bend["pin_diameter"] / 2 + 1, (np.arange(20000) + 0.5) / 20000
    recovered = (np.minimum(E * y / loaded, 1200) * y) @ width(y) / (E * y**2 @ width(y))
    assert 1 / loaded - recovered == pytest.approx(1 / 150, rel=1e-5)
    assert bend["tool_angle"] * loaded == pytest.approx(math.pi / 2 * 150)


def test_parts_are_chained_in_any_order_and_direction():
    case = cantilever(line((40, -30, 0), (40, 0, 0)))
    case["parts"] |= {"far": line((-25, 40, 0), (0, 40, 0)), "bend": arc(40, 90)}
    plan = rodfem.bend(case)
    assert [plan["bends.1.feed"], plan["last_feed"]] == pytest.approx([30, 25])
    assert warned(plan, "springback")


def test_what_cannot_be_bent_says_why():
    assert warned(rodfem.bend(cantilever(arc(5, 90)), yield_strength=500), "least bend radius")
    with pytest.raises(rodfem.CaseError, match="lines and arcs"):
        rodfem.bend(cantilever(helix()))
    with pytest.raises(rodfem.CaseError, match="sharp corner"):
        rodfem.bend(cantilever({"shape": "polyline", "points": [[0, 0, 0], [9, 0, 0], [9, 9, 0]]}))


def test_the_csv_and_the_drawing(run, tmp_path):
    bracket = ROOT / "cases/thesis/bracket.toml"
    assert run("bend", bracket, "--csv", "a.csv", "--drawing", "a.svg").status == 0
    (row,) = csv.DictReader((tmp_path / "a.csv").read_text().splitlines())
    assert (row["feed (mm)"], row["angle (deg)"]) == ("10", "180")
    assert "blank 56.416" in (tmp_path / "a.svg").read_text(encoding="utf-8")
