"""Sound models that no support holds whole: one that hangs, and one that is shaken."""

import math

import numpy as np
import pytest
from builders import DENSITY, E, cantilever, circle, line, reaction, warned

import rodfem

PIN = [{"at": "rod.start", "fix": ["ux", "uy", "uz", "rz"]}]
MASS, EI = DENSITY * 1e-12 * math.pi * 4, E * math.pi * 4  # of the 4 mm wire, by length


def hanging(end=(0, 0, -100), kind="modal", **more):
    case = cantilever(line(end=end), None, "euler", analysis={"type": kind})
    return case | {"gravity": [0, 0, -9810], "supports": PIN} | more


@pytest.mark.parametrize("length", [5, 100])
def test_a_rod_swings_as_a_pendulum(length):
    result = rodfem.solve(hanging((0, 0, -length)))
    hertz = math.sqrt(1.5 * 9810 / length) / math.tau
    assert [result["f1"], result["f2"]] == pytest.approx([hertz] * 2, rel=1e-5)
    assert result["rod.start.fz"] == pytest.approx(MASS * length * 9810)


def test_a_double_pendulum():
    case = hanging(masses=[{"at": at, "mass": 1} for at in ("rod.end", "lower.end")])
    case["material"]["density"] = 0
    case["parts"]["lower"] = line((0, 0, -100), (0, 0, -200))
    case["joints"] = [{"points": ["rod.end", "lower.start"], "free": ["rx", "ry"]}]
    case["analysis"]["modes"] = 4
    wanted = np.sqrt(98.1 * (2 + np.repeat([-1, 1], 2) * 2**0.5)) / math.tau
    assert rodfem.solve(case).to_dict()["frequencies"] == pytest.approx(wanted, rel=1e-4)


def test_it_settles_where_it_hangs():
    result = rodfem.solve(hanging((10, 0, -100), "nonlinear"))
    assert result["rod.end.ux"] == pytest.approx(-10, rel=1e-6)


def test_a_pull_holds_it_too():
    case = hanging(kind="nonlinear", loads=[{"at": "rod.end", "force": [1, 0, -100]}])
    del case["gravity"]
    assert rodfem.solve(case)["rod.end.ry"] == pytest.approx(-math.atan(0.01), rel=1e-6)


@pytest.mark.parametrize(
    "case",
    [
        hanging((0, 0, 100)),
        hanging((100, 0, 0)),
        hanging(kind="linear"),
        hanging(supports=[{"at": "rod.start", "fix": ["ux", "uy", "uz"]}]),
        hanging(supports=[{"at": "rod.start", "fix": ["uy", "uz", "rz"]}]),
        hanging(supports=[]),
    ],
    ids=["upside down", "level", "linear", "spins", "slides", "falls"],
)
def test_what_the_weight_does_not_hold_is_a_mechanism(case):
    with pytest.raises(rodfem.NoSolutionError, match="mechanism"):
        rodfem.solve(case)


def shaken(hertz, supports=(), damping=0):
    analysis = {"type": "harmonic", "frequencies": hertz, "damping": damping}
    case = cantilever(line(), circle(4), "kirchhoff", [0, 0, 1], analysis=analysis)
    return case | {"supports": list(supports)}


@pytest.mark.parametrize("hertz", [0.01, 500, 6000])
def test_the_end_receptance_of_a_free_beam(hertz):
    """Bishop and Johnson, The Mechanics of Vibration, table 7.1."""
    x = 100 * (MASS * (math.tau * hertz) ** 2 / EI) ** 0.25
    wanted = (math.cos(x) * math.sinh(x) - math.sin(x) * math.cosh(x)) / (
        EI * (x / 100) ** 3 * (1 - math.cos(x) * math.cosh(x))
    )
    result = rodfem.solve(shaken([hertz]))
    assert result["rod.end.uz"] == pytest.approx(abs(wanted), rel=1e-5)
    assert warned(result, "free body")
    assert "stiffness" not in {key for key, x in result.to_dict().items() if x is not None}
    assert "rod.end.uz" in str(result.report())


def test_a_pinned_beam_is_damped_as_one_on_a_faint_spring():
    pin = {"at": "rod.start", "fix": ["ux", "uy", "uz", "rx", "rz"]}
    for move in ({}, {"move": {"uz": 0.01}}):
        free, sprung = (
            rodfem.solve(shaken([1200], [pin | move | more], 0.05))
            for more in ({}, {"stiffness": {"ry": 1e-4}})
        )
        assert free["rod.end.uz"] == pytest.approx(sprung["rod.end.uz"], rel=1e-3)
        assert reaction(free)[2] == pytest.approx(reaction(sprung)[2], rel=1e-3)


def test_a_free_body_has_no_static_response():
    with pytest.raises(rodfem.CaseError, match="0 Hz"):
        rodfem.solve(shaken([0, 100]))
