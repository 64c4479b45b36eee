"""Arithmetic on quantities."""

import math

import numpy as np
import pytest
from builders import assert_close, cantilever, circle, line

import rodfem


def bar(**more):
    parameters = {"d": 4, "F": 2} | more.pop("parameters", {})
    return cantilever(line(), circle("d"), "kirchhoff", (0, 0, "F"), parameters=parameters, **more)


def test_results_follow_the_published_units():
    result = rodfem.solve(bar())
    mass, rate, turn = result["mass"], result["stiffness"], result["rod.end.ry"]
    assert result["mass / stiffness"] == pytest.approx(mass / rate)
    assert result["1/mass^2"] == pytest.approx(mass**-2)
    assert [result["mass + 5 g"], result["mass + 0.005"]] == pytest.approx([mass + 0.005] * 2)
    assert result["rod.end.ry / F"] == pytest.approx(turn / 2)
    assert result["sqrt(stiffness/mass)"] == pytest.approx(math.sqrt(1000 * rate / mass))
    assert result["rod@0.5.uz/rod.end.uz"] == pytest.approx(5 / 16)


def test_an_expectation_has_units():
    ratio = rodfem.solve(bar())["mass/stiffness"]
    for value, holds in ((ratio, True), (f"{1e6 * ratio} g*mm/kN", True), (2 * ratio, False)):
        assert (
            rodfem.solve(bar(expect=[{"quantity": "mass / stiffness", "value": value}])).passed
            is holds
        )
    with pytest.raises(rodfem.CaseError, match=r"must be in kg\*mm/N"):
        _ = rodfem.solve(bar(expect=[{"quantity": "mass / stiffness", "value": "2 mm"}])).passed


def test_studies_take_arithmetic():
    names = "mass, stiffness, mass / stiffness, max(rod.end.uz, 0.2 mm)"
    table = rodfem.sweep(bar(), {"d": np.linspace(2, 5, 12)}, names)
    assert_close(table["mass / stiffness"], table["mass"] / table["stiffness"])
    assert table["max(rod.end.uz, 0.2 mm)"].min() == 0.2
    assert "kg·mm/N" in table.report()
    best = rodfem.optimize(
        bar(), {"d": "2:9"}, minimize="mass / stiffness", limits="mass/length <= 0.2 g/mm"
    )
    assert best["design.d"] == pytest.approx(math.sqrt(0.2 / 7.85e-3 * 4 / math.pi), 1e-5)
    spread = rodfem.tolerance(
        bar(), {"d": 0.1}, "stiffness / d^4", limits="stiffness*rod.end.uz < 3", samples=50
    )
    assert spread.to_dict()["spread"][0]["deviation"] < 1e-12


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("mass + stiffness", "mixes a mass and a force per length"),
        ("mass / stifness", "Did you mean 'stiffness'"),
        ("mass / length", "length may be the parameter or the quantity"),
        ("mass / (stiffness", r'"mass / \(stiffness" ends too early'),
        ("2 * coil.end.uz", "there is no point 'coil.end'"),
        ("mass / rod.start.uz", "not a finite number"),
    ],
)
def test_slips_are_named(text, says):
    with pytest.raises(rodfem.QuantityError, match=says):
        rodfem.solve(bar(parameters={"length": 3}))[text]
