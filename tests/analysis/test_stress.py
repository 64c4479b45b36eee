"""Stress, and the curved theory, against elasticity's closed forms."""

import math

import numpy as np
import pytest
from builders import NU, E, G, arc, assert_close, cantilever, circle, helix, line, motion, rectangle

import rodfem


def peak(*arguments, **options):
    return rodfem.solve(cantilever(*arguments, **options))["max_von_mises"]


def test_round_bar_in_tension_bending_and_torsion():
    found = peak(line(), force=(100, 0, 0), moment=(700, 300, -400))
    normal, shear = 100 / (4 * math.pi) + 500 / (2 * math.pi), 700 / (4 * math.pi)
    assert found == pytest.approx(math.hypot(normal, math.sqrt(3) * shear), rel=1e-6)


@pytest.mark.parametrize(
    ("section", "modulus", "tolerance"),
    [
        (rectangle(6, 3), 0.24588 * 6 * 9, 3e-3),  # Saint-Venant's series
        (rectangle(1, 10), 0.31233 * 10, 3e-3),
        ({"shape": "ellipse", "width": 6, "height": 2}, math.pi * 3 / 2, 1e-4),
        ({"shape": "tube", "d": 6, "wall": 1}, math.pi * 65 / 6, 1e-5),
        ({"shape": "polygon", "points": [[0, 0], [4, 0], [2, 2 * 3**0.5]]}, 64 / 20, 5e-3),
    ],
)
def test_torsion_of_straight_bars(section, modulus, tolerance):
    assert peak(line(), section, moment=(1, 0, 0)) == pytest.approx(3**0.5 / modulus, rel=tolerance)


def test_a_rectangle_peaks_at_its_corner():
    result = rodfem.solve(cantilever(line(), rectangle(6, 3), force=(18, 0, 0), moment=(0, 9, -36)))
    assert result["max_von_mises"] == pytest.approx(1 + 1 + 2, rel=1e-4)
    assert result.to_dict()["stress"]["position"][1:] == pytest.approx([3, 1.5])


@pytest.mark.parametrize("turned", [False, True])
@pytest.mark.parametrize("angle", [90, -90])
def test_curved_bar_in_pure_bending(turned, angle):
    """Golovin's exact solution, for radii 3.5 and 6.5."""
    a, b = 3.5, 6.5
    below = (b * b - a * a) ** 2 - 4 * (a * b * math.log(b / a)) ** 2
    inside = 4 / below * (2 * b * b * math.log(b / a) - (b * b - a * a))
    part, section = (
        (arc(5, angle, up=[1, 0, 0]), rectangle(1, 3))
        if turned
        else (arc(5, angle), rectangle(3, 1))
    )
    result = rodfem.solve(
        cantilever(part, section, "curved", moment=(0, 0, 1), material={"E": E, "nu": 0})
    )
    assert result["max_von_mises"] == pytest.approx(inside, rel=1e-4)
    assert math.hypot(*result.to_dict()["stress"]["position"][:2]) == pytest.approx(a)
    assert result["rod.end.rz"] == pytest.approx(
        8 * (b * b - a * a) / (E * below) * math.pi / 2, rel=1e-5
    )


@pytest.mark.parametrize("index", [6, 10, 20])
def test_close_coil_follows_ancker_and_goodier(index):
    hub = {"points": {"hub": [0, 0, 0]}, "rigid": [{"points": ["hub", "rod.end"]}]}
    loads = [{"at": "hub", "force": [0, 0, 1]}]
    result = rodfem.solve(
        cantilever(helix(2 * index, 0, 0.8), circle(2), "curved", loads=loads, **hub)
    )
    plain = 8 * (2 * index) ** 3 * 0.8 / (G * 16)
    assert result["hub.uz"] / plain == pytest.approx(1 - 3 / (16 * index**2), abs=0.5 / index**4)
    goehner = 1 + 5 / (4 * index) + 7 / (8 * index**2) + 1 / index**3
    assert result["max_von_mises"] == pytest.approx(
        3**0.5 * goehner * 2 * index / math.pi, rel=1 / index**3
    )


def test_a_thin_bent_tube_has_von_karmans_flexibility():
    tube, radius = {"shape": "tube", "d": 41, "wall": 1}, 800
    turns = [
        rodfem.solve(cantilever(arc(radius, 90), tube, theory, moment=(0, 0, 1)))["rod.end.rz"]
        for theory in ("curved", "euler")
    ]
    square = (radius / 20**2) ** 2 / (1 - NU**2)
    assert turns[0] / turns[1] - 1 == pytest.approx(9 / (12 * square + 1), rel=0.02)


@pytest.mark.parametrize(
    "section", [circle(4), rectangle(4, 2), {"shape": "tube", "d": 4, "wall": 1}]
)
def test_curved_becomes_timoshenko_as_the_rod_straightens(section):
    curved, plain = (
        motion(rodfem.solve(cantilever(arc(1e7, 1e-4), section, theory, (1, 2, 3), (4, 5, 6))))
        for theory in ("curved", "timoshenko")
    )
    assert_close(curved, plain, 1e-6)


def test_a_round_ellipse_is_a_circle():
    ellipse = {"shape": "ellipse", "width": 4, "height": 4}
    first, second = (
        rodfem.solve(cantilever(helix(16, 7, 2, twist=70), section, "curved", (1, 2, 3)))
        for section in (circle(4), ellipse)
    )
    assert_close(motion(second), motion(first), 1e-6)
    assert second["max_von_mises"] == pytest.approx(first["max_von_mises"], rel=1e-4)


def test_the_peak_between_stations():
    case = cantilever(
        line(), theory="euler", end=["uy"], loads=[{"on": "rod", "per_length": [0, 1, 0]}]
    )
    case["supports"][0]["fix"] = ["ux", "uy", "uz", "rx", "ry"]
    case["loads"].append({"at": "rod.end", "moment": [0, 0, 333]})
    stress = rodfem.solve(case).to_dict()["stress"]
    assert stress["fraction"] == pytest.approx(0.4667, abs=1e-4)
    assert stress["max_von_mises"] == pytest.approx(46.67**2 / 2 / (2 * np.pi), rel=1e-6)


def test_safety_factor_is_the_least_of_all_parts():
    soft = {"E": E, "nu": NU, "yield_strength": 100}
    parts = {"root": line(end=(50, 0, 0)), "rod": line((50, 0, 0), material=soft)}
    case = cantilever(
        None, force=(0, 1, 0), parts=parts, supports=[{"at": "root.start", "fix": "all"}]
    )
    case["material"]["yield_strength"] = 1000
    assert rodfem.solve(case)["safety_factor"] == pytest.approx(100 * 2 * math.pi / 50, rel=1e-6)


@pytest.mark.parametrize("diameter", [30, 41, 50, 63])
def test_the_peak_between_stations_lies_on_the_wire(diameter):
    case = cantilever(helix(diameter, 10, 1), circle(3), "curved", force=(0, 0, 1))
    peak = rodfem.solve(case).to_dict()["stress"]
    angle = math.tau * peak["fraction"]
    center = diameter / 2 * math.cos(angle), diameter / 2 * math.sin(angle), 10 * peak["fraction"]
    parabola_error = diameter / 2 * math.radians(10) ** 3 / 16
    assert peak["fraction"] == pytest.approx(0.5, abs=0.01)
    assert math.dist(peak["position"], center) == pytest.approx(1.5, abs=parabola_error)
    if diameter > 30:  # in the tightest coil the peak lies beside the inner fibre
        assert peak["position"] == pytest.approx([1.5 - diameter / 2, 0, 5], abs=parabola_error)
