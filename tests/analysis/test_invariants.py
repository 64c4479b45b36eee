"""What must not change, and what must balance."""

import numpy as np
import pytest
from builders import (
    GUIDED,
    MOTIONS,
    TEMPLATES,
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
)
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import rodfem

CORNERS = np.array([[0, 0, 0], [60, 0, 0], [60, 40, 0], [60, 50, 45], [10, 70, 45.0]])
seeds = st.integers(0, 2**31)


def frame(turn, shift=0.0, factor=1.0, theory="curved"):
    """A strip and a tube in a loop, with every kind of load."""

    def at(point):
        return factor * turn.apply(point) + shift

    up = turn.apply([0, 0.3, 1])
    form = {"shape": "polyline", "points": at(CORNERS), "bend_radius": 8 * factor, "up": up}
    tube = {"shape": "tube", "d": 4 * factor, "wall": factor}
    back = {"shape": "spline", "points": at([CORNERS[-1], [-20, 40, 30], [-15, 10, 5], CORNERS[0]])}
    return cantilever(
        None,
        rectangle(4 * factor, 2 * factor),
        theory,
        parts={"rod": form | {"twist": 40}, "back": back | {"section": tube, "up": up}},
        gravity=turn.apply([0, 0, -9810]) / factor,
        loads=[
            {"at": "rod@0.6", "force": turn.apply([1, 2, -3]) * factor**2},
            {"at": "rod.end", "moment": turn.apply([30, 0, 20]) * factor**3},
            {"on": "back", "per_length": turn.apply([0.01, 0, 0.02]) * factor},
        ],
    )


@given(seeds)
def test_turning_a_whole_model_changes_nothing_in_it(seed):
    turn = Rotation.random(random_state=seed)
    plain, turned = (rodfem.solve(frame(*how)) for how in ([Rotation.identity()], [turn, 500.0]))
    assert_close(motion(turned)[:3], turn.apply(motion(plain)[:3]))
    assert turned["max_von_mises"] == pytest.approx(plain["max_von_mises"], rel=1e-7)
    for name in ("force", "moment", "von_mises"):
        assert_close(turned.along("rod")[name], plain.along("rod")[name], 1e-7)


@pytest.mark.parametrize("factor", [1e-6, 1e-3, 1e3])
@pytest.mark.parametrize("theory", ["curved", "kirchhoff"])
def test_a_scaled_model_gives_the_scaled_answer(factor, theory):
    plain, scaled = (rodfem.solve(frame(Rotation.identity(), 0, k, theory)) for k in (1, factor))
    assert_close(motion(scaled) / np.repeat([factor, 1], 3), motion(plain))
    assert scaled["max_von_mises"] == pytest.approx(plain["max_von_mises"], rel=1e-8)
    assert [text for text in scaled.warnings if "gravity" not in text] == plain.warnings


def test_height_is_along_x_on_a_vertical_member():
    result = rodfem.solve(cantilever(line(end=(0, 0, 100)), rectangle(6, 2), "euler", (1, 1, 0)))
    assert result["rod.end.ux"] / result["rod.end.uy"] == pytest.approx(9)
    assert_close(result.along("rod")["height_axis"][0], [1, 0, 0])


def test_up_along_the_member_names_the_part():
    with pytest.raises(rodfem.CaseError, match=r"parts\.rod\.up"):
        rodfem.solve(cantilever(line(up=[-2, 0, 0])))


@given(seeds)
def test_reactions_balance_every_load(seed):
    random = np.random.default_rng(seed)
    force, moment, spread, gravity = random.normal(size=(4, 3)) * [[1], [30], [0.01], [9810]]
    hub, ring = np.array([5.0, -8, 20]), np.array([40.0, 0, 0])
    case = cantilever(
        arc(),
        theory="curved",
        gravity=gravity,
        points={"hub": hub},
        rigid=[{"points": ["hub", "rod@0.3"]}],
        masses=[{"at": "hub", "mass": 0.05}],
        loads=[
            {"at": "hub", "force": force, "moment": moment},
            {"on": "rod", "per_length": spread},
        ],
    )
    case["supports"].append(
        {"at": "rod@0.5", "move": {"uz": 0.1}, "stiffness": {"rx": 50, "uy": 3}}
    )
    result = rodfem.solve(case)
    at_hub = force + 0.05e-3 * gravity
    on_ring = spread * result["length"] + (result["mass"] - 0.05) * 1e-3 * gravity
    first, second = reaction(result), reaction(result, "rod@0.5")
    assert_close(first[:3] + second[:3], -at_hub - on_ring)
    held = first[3:] + second[3:] + np.cross(ring, first[:3] - second[:3])
    assert_close(held, -moment - np.cross(hub, at_hub))


WAVE = {"shape": "formula", "x": "t", "y": "t^3/900", "z": "0", "t": [-30, 30]}


@pytest.mark.parametrize("part", [helix(), WAVE, {"shape": "polyline", "points": CORNERS}])
def test_no_load_and_a_rigid_turn_leave_no_stress(part):
    case = cantilever(part, rectangle(3, 2), "curved")
    assert rodfem.solve(case)["max_von_mises"] == 0
    case["supports"][0]["move"] = {"rx": 2, "rz": -3, "uy": 1}
    assert rodfem.solve(case)["max_von_mises"] < 1e-9


@pytest.mark.parametrize("template", TEMPLATES, ids=lambda path: path.stem)
def test_flexibility_inverts_the_stiffness_matrix(template):
    case = load(template)
    name = next(iter(case["parts"]))
    case["supports"], columns = [{"at": f"{name}.start", "fix": "all"}], []
    for unit in np.eye(6):
        case["loads"] = [{"at": f"{name}.end", "force": unit[:3], "moment": unit[3:]}]
        result = rodfem.solve(case)
        columns.append([result[f"{name}.end.{motion}"] for motion in MOTIONS])
    matrix = np.array(result.to_dict()["stiffness_matrix"]["matrix"])
    np.testing.assert_allclose(matrix @ np.array(columns).T, np.eye(6), atol=1e-8)


def test_naming_points_does_not_change_the_answer():
    case = cantilever(helix(), circle([4, 3]), "curved", (0, 0, 5), end=GUIDED)
    points = [f"rod@{x}" for x in (1e-13, 1e-9, 0.125, 0.25, 0.3, 0.30000001, 1 - 1e-13, "1/3", 1)]
    plain, cut = rodfem.solve(case), rodfem.solve(case | {"output": {"points": points}})
    assert cut["stiffness"] == pytest.approx(plain["stiffness"], rel=1e-11)
    assert cut["max_von_mises"] == pytest.approx(plain["max_von_mises"], rel=1e-5)
    assert cut.warnings == plain.warnings
    assert set(points) <= cut.to_dict()["points"].keys()
