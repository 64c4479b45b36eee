"""Cycles whose worst states lie within a step."""

import pytest
from builders import circle, line, warned

import rodfem

FIGURES = ("verdict.static.rod", "verdict.fatigue.rod", "fatigue_factor")


def detent(depth, *stops, start=0, fit=(), **part):
    """A pin slides past the bump of a wire, whose crest it reaches at 8."""
    points = [[start, 0, 0], [20, 0, 0], [25, -depth, 0], [30, 0, 0], [36, 0, 0]]
    pin = {"shape": "cylinder", "point": [17, -2, 0], "axis": [0, 0, 1], "diameter": 3}
    return {
        "material": {"name": "music wire"}, "section": circle(1), "analysis": {"contact": True},
        "parameters": {"slide": 0, "lift": 0}, "verdict": {"cycles": 1e7},
        "parts": {"w": {"shape": "polyline", "points": points, "bend_radius": 2, **part}},
        "obstacles": {"pin": pin}, "steps": [*fit, *({"set": {"slide": x}} for x in stops)],
        "supports": [
            {"at": "w@0.4" if start else "w.start", "fix": "all"},
            {"at": "pin", "fix": "all", "move": {"ux": "slide", "uy": "lift"}},
        ],
    }  # fmt: skip


FIT = [{"name": "fit", "set": {"slide": 0}}]


def beside_a_harder_pressed_leg(*stops):
    loads = [{"at": "w.start", "force": [0, 5, 0]}]
    return detent(3.2, *stops, start=-30, fit=FIT) | {"loads": loads}


def beside_a_stronger_spring(*stops):
    case = detent(4, *stops, fit=FIT, material={"name": "phosphor bronze"})
    case["parts"]["b"] = line((0, 20, 0), (30, 20, 0))
    case["supports"].append({"at": "b.start", "fix": "all"})
    return case | {"loads": [{"at": "b.end", "force": [0, 3.5, 0]}]}


def into_a_notch(*stops):
    return detent(-4, *stops, fit=[{"set": {"lift": 1.3}}])


@pytest.mark.parametrize(
    "case", [beside_a_harder_pressed_leg, beside_a_stronger_spring, into_a_notch]
)
def test_a_crest_or_a_dip_is_judged_as_if_the_last_step_ended_there(case):
    passing, ended = (rodfem.solve(case(stop)) for stop in (14, 8))
    for figure in FIGURES[case is into_a_notch :]:
        assert passing[figure] == pytest.approx(ended[figure], rel=0.02)


def test_a_named_cycle_takes_in_the_way_between_its_steps_alone():
    case = detent(3.2, 14, 15, fit=FIT)
    for number, step in enumerate(case["steps"]):
        step["name"] = f"s{number}"
    case["supports"][1]["move"]["uy"] = 0.1
    over, beyond = (
        rodfem.solve(case | {"verdict": {"between": pair, "cycles": 1e7}})["fatigue_factor"]
        for pair in (["s0", "s1"], ["s1", "s2"])
    )
    assert over == pytest.approx(rodfem.solve(case)["fatigue_factor"], rel=0.02)
    assert beyond > 10 * over


def test_a_detent_that_a_force_snaps_over_its_crest_does_not_pass():
    case = detent(2.4, 0) | {"loads": [{"at": "pin", "force": [4, 0, 0]}]}
    held = ["uy", "uz", "rx", "ry", "rz"]
    case["supports"][1] = {"at": "pin", "fix": held, "stiffness": {"ux": 0.05}}
    result = rodfem.solve(case)
    assert warned(result, "stress during the snap is not known")
    assert not result["verdict.passed"]


@pytest.mark.parametrize("stops", [(16,), (5, 16)])
def test_a_peak_within_a_step_is_warned_of(stops):
    material = {"name": "music wire", "yield_strength": 1200}
    passing, ended = (rodfem.solve(detent(3.2, *x, material=material)) for x in (stops, (8, 16)))
    for figure in FIGURES:
        assert passing[figure] == pytest.approx(ended[figure], rel=0.01)
    assert warned(passing, "peaks on the way")
    assert warned(passing, "past its yield strength")
    assert not warned(ended, "peaks on the way")
