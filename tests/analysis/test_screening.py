"""The buckling screen of a linear case, against closed forms and the buckling analysis."""

import copy
import math
import re

import numpy as np
import pytest
from builders import GUIDED, STEEL, E, G, arc, cantilever, circle, helix, line, rectangle, warned

import rodfem
from rodfem.analysis.linear.screening import screen

EI = E * math.pi * 4**4 / 64
PINNED = [
    {"at": "rod.start", "fix": ["ux", "uy", "uz", "rx"]},
    {"at": "rod.end", "fix": ["uy", "uz"]},
]
LONG = line(end=(400, 0, 0))


def share_of(case):
    return screen(rodfem.solve(case)._solution.state).buckling_share


def scaled(case, factor):
    case = copy.deepcopy(case)
    for load in case["loads"]:
        for key in {"force", "moment", "per_length"} & set(load):
            load[key] = [factor * x for x in load[key]]
    return case


def portal():
    parts = {
        "rod": line(end=(0, 0, 300)),
        "beam": line((0, 0, 300), (200, 0, 300)),
        "post": line((200, 0, 300), (200, 0, 0)),
    }
    case = cantilever(None, force=[0, 0, -1]) | {"parts": parts}
    case["supports"].append({"at": "post.end", "fix": "all"})
    return case


def on_a_stalk():
    case = cantilever(LONG) | {"points": {"top": [700, 0, 0]}}
    loads = [{"at": "top", "force": [-1, 0, 0]}]
    return case | {"rigid": [{"points": ["rod.end", "top"]}], "loads": loads}


def hinged():
    case = cantilever(LONG)
    case["parts"]["strut"] = line((400, 0, 0), (600, 0, 0))
    case["supports"].append({"at": "strut.end", "fix": ["uy", "uz"]})
    joints = [{"points": ["rod.end", "strut.start"], "free": ["ry", "rz"]}]
    return case | {"joints": joints, "loads": [{"at": "strut.end", "force": [-1, 0, 0]}]}


SPRUNG = [{"at": "rod.start", "fix": ["ux", "uy", "uz", "rx"], "stiffness": {"ry": 1, "rz": 1}}]
CLOSED_FORMS = {
    "cantilever": (cantilever(LONG, force=[-1, 0, 0]), math.pi**2 * EI / 800**2),
    "kirchhoff": (cantilever(LONG, None, "kirchhoff", [-1, 0, 0]), math.pi**2 * EI / 800**2),
    "pinned": (cantilever(LONG, force=[-1, 0, 0], supports=PINNED), math.pi**2 * EI / 400**2),
    "on a spring": (cantilever(LONG, force=[-1, 0, 0], supports=SPRUNG), math.degrees(1) / 400),
    "own weight": (
        cantilever(LONG, loads=[{"on": "rod", "per_length": [-1, 0, 0]}]),
        7.837 * EI / 400**3,
    ),
    "lateral": (
        cantilever(LONG, rectangle(0.5, 20), force=[0, 0, -1]),
        4.013 * 20 * 0.5**3 * math.sqrt(E / 12 * G / 3 * (1 - 0.63 / 40)) / 400**2,
    ),
}


@pytest.mark.parametrize("name", CLOSED_FORMS)
def test_it_finds_the_classical_load(name):
    case, critical = CLOSED_FORMS[name]
    assert share_of(scaled(case, 3 * critical)) == pytest.approx(1 / 3, rel=0.02)
    assert share_of(scaled(case, 0.95 * critical)) is None


SHAPES = {
    "slender coil": cantilever(helix(9, 3.5, 28), circle(1), force=[0, 0, -1], end=GUIDED),
    "coil that shortens": cantilever(helix(10, 6, 11), circle(0.5), force=[0, 0, -1], end=GUIDED),
    "portal": portal(),
    "rigid stalk": on_a_stalk(),
    "hinged": hinged(),
}


@pytest.mark.parametrize("name", SHAPES)
def test_it_agrees_with_the_buckling_analysis(name):
    case = SHAPES[name]
    critical = rodfem.solve(case | {"analysis": {"type": "buckling", "modes": 1}})[
        "buckling_factor"
    ]
    for overload in (1.2, 30):
        assert share_of(scaled(case, overload * critical)) == pytest.approx(1 / overload, rel=0.08)
    assert share_of(scaled(case, 0.9 * critical)) is None


def test_a_shallow_arch_is_caught_before_its_linearised_load():
    case = cantilever(arc(1000, 10), rectangle(2, 20), end="all")
    way = np.array([math.cos(math.radians(5)), math.sin(math.radians(5)), 0])
    case["loads"] = [{"at": "rod@0.5", "force": list(-way)}]
    found = rodfem.solve(case | {"analysis": {"type": "buckling", "modes": 1}})
    assert share_of(scaled(case, 0.9 * found["buckling_factor"])) is None
    assert share_of(scaled(case, 2 * found["buckling_factor"])) < 1
    assert 2 * found["buckling_factor"] < found["linearised_buckling_factor"]


@pytest.mark.parametrize(
    "case",
    [
        cantilever(LONG, force=[1e4, 0, 0]),
        cantilever(helix(9, 1.2, 60), circle(1), force=[0, 0, 40], end=GUIDED),
        cantilever(helix(20, 16, 5), circle(1), force=[0, 0, -14], end=GUIDED),
        cantilever(LONG, moment=[0, 0, 3000]),
    ],
    ids=["tie", "extension spring", "squat spring", "bent"],
)
def test_what_does_not_buckle_is_not_said_to(case):
    assert not warned(rodfem.solve(case), "buckl")
    assert not warned(rodfem.solve(scaled(case, 0.3)), "deflected shape")


@pytest.mark.parametrize("pull", [-0.9, -0.4, 3])
def test_it_tells_how_far_axial_force_changes_the_bending(pull):
    case = cantilever(LONG, force=[pull * math.pi**2 * EI / 800**2, 0, 0.01])
    linear, exact = (
        rodfem.solve(case | {"analysis": {"type": x}}) for x in ("linear", "nonlinear")
    )
    change = abs(exact["rod.end.ry"] / linear["rod.end.ry"] - 1)
    assert screen(linear._solution.state).second_order == pytest.approx(change, rel=0.25)
    assert warned(linear, "deflected shape")


def test_a_strut_is_found_beside_a_taut_tie():
    case = cantilever(LONG, force=[-2 * math.pi**2 * EI / 800**2, 0, 0])
    case["parts"]["tie"] = line((0, 50, 0), (400, 50, 0), section=circle(1))
    case["supports"].append({"at": "tie.start", "fix": "all"})
    case["loads"].append({"at": "tie.end", "force": [300, 0, 0]})
    assert share_of(case) == pytest.approx(0.5, rel=0.02)


def test_heat_buckles_a_held_bar_in_its_own_step():
    strain = 4 * math.pi**2 / 400**2  # the radius of gyration is 1
    case = cantilever(LONG, end="all", material=STEEL | {"expansion": 1e-5})
    case |= {"parameters": {"rise": 0}, "loads": [{"on": "rod", "heat": "rise"}]}
    case["steps"] = [
        {"name": n, "set": {"rise": x * strain / 1e-5}} for n, x in (("warm", 0.5), ("hot", 2))
    ]
    (warning,) = (x for x in rodfem.solve(case).warnings if "buckl" in x)
    assert "hot" in warning and re.search("49|50 %", warning)


def test_the_optimiser_refuses_a_winner_that_buckles():
    case = cantilever(LONG, circle("d"), force=[-200, 0, 0], parameters={"d": 8})
    search = {"minimize": "mass", "vary": {"d": "2:12"}}
    with pytest.raises(rodfem.NoSolutionError, match=r"d = 2 mm.*buckles"):
        rodfem.optimize(case, **search, limits=["max_von_mises <= 500"])
    case["analysis"] = {"type": "buckling", "modes": 1}
    found = rodfem.optimize(
        case, **search | {"vary": {"d": [4, 5, 6, 7, 8]}}, limits=["buckling_factor >= 1.5"]
    )
    assert found.case["parameters"]["d"] in (7, "7 mm")
