import math

import pytest
from builders import GUIDED, cantilever, circle, helix, line, rectangle
from hypothesis import given, settings
from hypothesis import strategies as st

import rodfem
from rodfem.formulas import helix as formulas

TURNS = ["rx", "ry", "rz"]


def checks(case):
    return {check["source"]: check for check in rodfem.solve(case).to_dict()["checks"]}


def test_formulas_give_the_recomputed_figures():
    spring = {"D": 50, "d": 3, "h": 10, "E": 3500, "G": 1286}
    for formula, turns, rate in (
        (formulas.k1, 1, 0.0557156513),
        (formulas.k2, 1, 0.0557156513),
        (formulas.k4, 1, 0.1041069559),
        (formulas.k5, 1, 0.1041069559),
        (formulas.k1, 1.75, 0.0290122574),
        (formulas.k4, 1.75, 0.0606618112),
    ):
        assert formula(n=turns, **spring) == pytest.approx(rate, abs=6e-11)


@settings(max_examples=60)
@given(
    st.floats(0.02, 40),
    st.floats(0, 200),
    st.floats(0, 0.5),
    st.sampled_from(["left", "right"]),
    st.sampled_from([("K1", ()), ("K4", TURNS)]),
)
def test_k1_and_k4_are_exact_under_kirchhoff(turns, pitch, nu, hand, form):
    if pitch < 1e-3:
        pitch, turns = 0, min(turns, 0.99)
    coil, material = helix(50, pitch, turns, hand=hand), {"E": 3500, "nu": nu}
    case = cantilever(coil, circle(3), "kirchhoff", (0, 0, 1), end=form[1], material=material)
    assert abs(checks(case)[form[0]]["difference"]) < 1e-9


@given(st.integers(0, 9000), st.integers(0, 9000), st.floats(2, 80), st.booleans())
def test_the_bracket_formula_is_exact_under_kirchhoff(fixed, free, radius, reversed_ends):
    part = {"shape": "bracket", "fixed_leg": fixed / 50, "free_leg": free / 50, "radius": radius}
    case = cantilever(part, rectangle(1.5, 8), "kirchhoff", (0, -3, 0))
    if reversed_ends:
        case["supports"][0]["at"], case["loads"][0]["at"] = "rod.end", "rod.start"
    assert abs(checks(case)["bracket formula"]["difference"]) < 1e-9


@pytest.mark.parametrize(
    ("case", "sources"),
    [
        (cantilever(helix(turns=20), force=(0, 0, 1), end=GUIDED), {"K6 (handbook)", "Wahl, √3·τ"}),
        (cantilever(helix(turns=20), moment=(0, 0, 1)), {"torsion spring", "Wahl, bending"}),
        (
            cantilever(helix(turns=20, end_diameter=24), force=(0, 0, 1), end=GUIDED),
            {"conical spring", "Wahl, √3·τ"},
        ),
    ],
)
def test_handbook_formulas_come_close_on_a_long_coil(case, sources):
    case["analysis"]["theory"] = "curved"
    found = checks(case)
    assert found.keys() == sources
    assert all(abs(check["difference"]) < 0.04 and check["leaves_out"] for check in found.values())


@pytest.mark.parametrize(
    "case",
    [
        cantilever(helix(), force=(1, 0, 1)),
        cantilever(helix(), rectangle(3, 2), force=(0, 0, 1)),
        cantilever(helix(), circle([4, 3]), force=(0, 0, 1)),
        cantilever(helix(), force=(0, 0, 1), gravity=[0, 0, -9810]),
        cantilever(helix(), loads=[{"at": "rod@0.5", "force": [0, 0, 1]}]),
    ],
)
def test_no_formula_is_shown_where_none_applies(case):
    assert checks(case) == {}


def test_expectations_are_in_the_units_of_a_case():
    twist = math.degrees(100 * 100 / (206000 / 2.6 * 8 * math.pi))
    expect = [
        {"quantity": "rod.end.rx", "value": twist, "tolerance": 1e-9},
        {"quantity": "stiffness", "value": 100 / twist, "tolerance": 1e-9},
        {"quantity": "rod.start.mx", "value": "-0.1 N*m", "tolerance": 1e-9},
        {"quantity": "mass", "value": "9.8646 g", "tolerance": 1e-5},
        {"quantity": "rod@0.5.uz", "value": 0, "tolerance": 1e-9},
    ]
    assert rodfem.solve(cantilever(line(), moment=(100, 0, 0), expect=expect)).passed
    expect[0]["value"] *= 1.001
    assert not rodfem.solve(cantilever(line(), moment=(100, 0, 0), expect=expect)).passed


def test_an_unknown_quantity_is_bad_input():
    result = rodfem.solve(cantilever(line(), expect=[{"quantity": "stifness", "value": 1}]))
    with pytest.raises(rodfem.CaseError, match=r"expect\[1\]\.quantity.*'stiffness'"):
        result.to_dict()
