"""The linear solver against closed forms and a plain ODE integration."""

import math

import numpy as np
import pytest
from builders import (
    DENSITY,
    NU,
    E,
    G,
    arc,
    assert_close,
    cantilever,
    circle,
    helix,
    line,
    motion,
    reaction,
    rectangle,
)
from scipy.integrate import quad, solve_ivp
from scipy.interpolate import CubicSpline

import rodfem

AREA, INERTIA = math.pi * 4, math.pi * 4  # of a circle of diameter 4


@pytest.mark.parametrize("theory", ["curved", "timoshenko", "euler", "kirchhoff"])
def test_cantilever_has_the_terms_of_each_theory(theory):
    result = rodfem.solve(cantilever(line(), theory=theory, force=(7, 3, 0), moment=(5, 0, 0)))
    shear = (
        100 * (7 + 6 * NU) / (6 * (1 + NU) * G * AREA) if theory in ("curved", "timoshenko") else 0
    )
    stretch = 0 if theory == "kirchhoff" else 100 / (E * AREA)
    assert result["rod.end.uy"] == pytest.approx(3 * (1e6 / (3 * E * INERTIA) + shear), rel=1e-12)
    assert result["rod.end.ux"] == pytest.approx(7 * stretch, rel=1e-10, abs=1e-15)
    assert result["rod.end.rx"] == pytest.approx(5 * 100 / (G * 2 * INERTIA), rel=1e-12)


SQUARE = [[0, 0], [6, 0], [6, 3], [0, 3]]


@pytest.mark.parametrize(
    ("section", "area", "iy", "iz", "torsion", "tolerance"),
    [
        (
            {"shape": "tube", "d": 6, "wall": 1},
            5 * math.pi,
            *[65 * math.pi / 4] * 2,
            32.5 * math.pi,
            1e-12,
        ),
        (
            {"shape": "ellipse", "width": 6, "height": 2},
            3 * math.pi,
            0.75 * math.pi,
            6.75 * math.pi,
            2.7 * math.pi,
            1e-12,
        ),
        # Timoshenko and Goodier's table gives 0.229 for sides of 2 to 1.
        (rectangle(6, 3), 18, 13.5, 54, 0.22868 * 6 * 27, 1e-5),
        ({"shape": "polygon", "points": SQUARE}, 18, 13.5, 54, 0.22868 * 6 * 27, 2e-4),
        ({"shape": "general", "area": 2, "Iy": 3, "Iz": 4, "J": 5}, 2, 3, 4, 5, 1e-12),
    ],
)
def test_section_constants(section, area, iy, iz, torsion, tolerance):
    result = rodfem.solve(cantilever(line(), section, force=(1, 0, 0), moment=(1, 1, 1)))
    found = [
        100 / (modulus * result[f"rod.end.{name}"])
        for modulus, name in ((E, "ux"), (E, "ry"), (E, "rz"), (G, "rx"))
    ]
    assert found == pytest.approx([area, iy, iz, torsion], rel=tolerance)


def test_taper_against_quadrature():
    result = rodfem.solve(cantilever(line(), circle([6, 0.5]), "euler", force=(0, 1, 0)))
    wanted = quad(
        lambda x: 64 * (100 - x) ** 2 / (E * math.pi * (6 - 0.055 * x) ** 4), 0, 100, epsrel=1e-13
    )
    assert result["rod.end.uy"] == pytest.approx(wanted[0], rel=1e-10)
    assert result["mass"] == pytest.approx(DENSITY * 1e-9 * math.pi * 100 * (36 + 3 + 0.25) / 12)


def integrate_plainly(curve, t_end, twist, force):
    """The tip motion of a 3 x 1 Kirchhoff strip, by an ODE solver with its own frame transport."""
    stiffness = np.array([G * 0.26331693 * 3, E * 3 / 12, E * 27 / 12])
    length = quad(lambda t: np.linalg.norm(curve(t, 1)), 0, t_end, epsrel=1e-12, limit=400)[0]

    def rates(t, y):
        speed = np.linalg.norm(curve(t, 1))
        tangent, up, angle = curve(t, 1) / speed, y[:3], twist * y[3] / length
        turning = (curve(t, 2) - tangent * (tangent @ curve(t, 2))) / speed
        height = math.cos(angle) * up + math.sin(angle) * np.cross(tangent, up)
        axes, lever = (
            np.array([tangent, np.cross(height, tangent), height]),
            curve(t_end) - curve(t),
        )
        bend = speed * axes.T @ (axes @ np.cross(lever, force) / stiffness)
        return [*(-(up @ turning) * tangent), speed, *np.cross(bend, lever), *bend]

    tangent = curve(0, 1) / np.linalg.norm(curve(0, 1))
    up = np.array([0, 0, 1]) - tangent[2] * tangent
    start = [*up / np.linalg.norm(up), *[0] * 7]
    return solve_ivp(rates, (0, t_end), start, "DOP853", rtol=1e-11, atol=1e-13).y[4:, -1]


@pytest.mark.parametrize("twist", [0, 250])
def test_spline_strip_is_carried_without_twisting(twist):
    points = np.array(
        [[0, 0, 0], [20, 5, 3], [30, 25, 15], [10, 35, 30], [-10, 20, 35], [0, 0, 60.0]]
    )
    chords = np.append(0, np.cumsum(np.linalg.norm(np.diff(points, axis=0), axis=1)))
    wanted = integrate_plainly(
        CubicSpline(chords, points), chords[-1], math.radians(twist), [1, 2, 3]
    )
    part = {"shape": "spline", "points": points, "twist": twist}
    got = motion(rodfem.solve(cantilever(part, rectangle(3, 1), "kirchhoff", force=(1, 2, 3))))
    assert_close(got[:3], wanted[:3], 2e-7)
    assert_close(got[3:], wanted[3:], 2e-7)


def test_formula_strip_through_inflections():
    def curve(t, order=0):
        phase = order * math.pi / 2
        return np.array(
            [
                [10 * t, 10, 0][order],
                8 * math.sin(t + phase),
                3 * 2**order * math.cos(2 * t + phase),
            ]
        )

    part = {"shape": "formula", "x": "10*t", "y": "8*sin(t)", "z": "3*cos(2*t)", "t": [0, 9]}
    got = motion(rodfem.solve(cantilever(part, rectangle(3, 1), "kirchhoff", force=(1, 2, 3))))
    assert_close(got[:3], integrate_plainly(curve, 9, 0, [1, 2, 3])[:3], 2e-7)


@pytest.mark.parametrize("theory", ["curved", "euler"])
@pytest.mark.parametrize("hand", ["right", "left"])
def test_a_coil_equals_its_formula(theory, hand):
    coil = helix(40, 8, 3.3, end_diameter=24, end_pitch=5, hand=hand)
    radius, sign = "(20 - 8*t)", "" if hand == "right" else "-"
    formula = {
        "shape": "formula",
        "x": f"{radius}*cos(6.6*pi*t)",
        "y": f"{sign}{radius}*sin(6.6*pi*t)",
        "z": "3.3*(8*t - 1.5*t^2)",
        "t": [0, 1],
    }
    first, second = (
        rodfem.solve(cantilever(p, theory=theory, force=(1, 2, 3))) for p in (coil, formula)
    )
    assert_close(motion(first), motion(second))
    assert first["max_von_mises"] == pytest.approx(second["max_von_mises"], rel=1e-4)


def test_flat_spiral_under_a_moment():
    spiral = helix(10, 0, 4, end_diameter=60)
    result = rodfem.solve(cantilever(spiral, rectangle(0.5, 8), "euler", moment=(0, 0, 10)))
    length = quad(
        lambda a: math.hypot(5 + 25 * a / (8 * math.pi), 25 / (8 * math.pi)), 0, 8 * math.pi
    )[0]
    assert result["length"] == pytest.approx(length, rel=1e-11)
    assert result["stiffness"] == pytest.approx(E * 8 * 0.5**3 / 12 / length, rel=1e-10)


def test_tine_is_a_coil_and_a_line():
    coil = helix(92, 26, 3.25, end_diameter=115)
    tine = rodfem.solve(cantilever(coil | {"shape": "tine", "finger": 300}, force=(1, 2, 3)))
    parts = {"coil": coil, "rod": line((0, 57.5, 84.5), (-300, 57.5, 84.5))}
    clamp = [{"at": "coil.start", "fix": "all"}]
    built = rodfem.solve(cantilever(None, force=(1, 2, 3), parts=parts, supports=clamp))
    assert_close(motion(tine), motion(built))


def test_ring_pinched_across_its_diameter():
    case = cantilever(arc(), theory="kirchhoff", loads=[{"at": "rod@0.5", "force": [1, 0, 0]}])
    wanted = (math.pi / 4 - 2 / math.pi) * 40**3 / (E * INERTIA)
    assert 1 / rodfem.solve(case)["stiffness"] == pytest.approx(wanted, rel=1e-11)


def test_own_weight_and_a_point_mass():
    masses = [{"at": "rod.end", "mass": 0.2}]
    result = rodfem.solve(cantilever(line(), theory="euler", gravity=[0, 0, -9810], masses=masses))
    weight = DENSITY * 1e-9 * AREA * 9.81
    wanted = (weight * 1e8 / 8 + 0.2 * 9.81 * 1e6 / 3) / (E * INERTIA)
    assert result["rod.end.uz"] == pytest.approx(-wanted, rel=1e-12)
    assert result["rod.start.fz"] == pytest.approx(result["mass"] * 9.81, rel=1e-12)
    assert "stiffness" not in result


def test_elastic_supports_are_per_millimetre_and_per_degree():
    support = {
        "at": "rod.start",
        "fix": ["ux", "uz", "rx", "ry"],
        "stiffness": {"uy": 5, "rz": 900},
    }
    result = rodfem.solve(cantilever(line(), theory="euler", force=(0, 1, 0), supports=[support]))
    wanted = 1 / 5 + 100 * math.radians(100 / 900) + 1e6 / (3 * E * INERTIA)
    assert result["rod.end.uy"] == pytest.approx(wanted, rel=1e-12)
    assert_close(reaction(result), [0, -1, 0, 0, 0, -100])


def test_a_moved_support_gives_the_stiffness():
    case = cantilever(line(), theory="euler")
    case["supports"].append({"at": "rod.end", "move": {"rx": 2}})
    result = rodfem.solve(case)
    assert result["rod.end.rx"] == math.radians(2)
    assert result["stiffness"] == pytest.approx(G * 2 * INERTIA / 100, rel=1e-12)


def test_stiffness_matrix_of_a_beam():
    record = rodfem.solve(cantilever(line(), theory="euler", force=(0, 1, 0))).to_dict()
    bend = E * INERTIA
    wanted = np.diag(
        [E * AREA / 100, 12e-6 * bend, 12e-6 * bend, G * INERTIA / 50, bend / 25, bend / 25]
    )
    wanted[1, 5] = wanted[5, 1] = -6e-4 * bend
    wanted[2, 4] = wanted[4, 2] = 6e-4 * bend
    assert record["stiffness_matrix"]["at"] == "rod.end"
    np.testing.assert_allclose(record["stiffness_matrix"]["matrix"], wanted, rtol=1e-10, atol=1e-7)


@pytest.mark.parametrize("end", [(100, 0, 0), (36, 48, 80)])
def test_kirchhoff_bar_between_two_clamps(end):
    along, across = np.array(end) / 100, np.array([0.8, -0.6, 0] if end[1] else [0, 1, 0])
    loads = [{"at": "rod@0.3", "force": 10 * along + across}]
    result = rodfem.solve(cantilever(line(end=end), theory="kirchhoff", end="all", loads=loads))
    assert reaction(result)[:3] @ along == pytest.approx(-7, rel=1e-7)
    wanted = 30**3 * 70**3 / (3e6 * E * INERTIA)
    assert_close(motion(result, "rod@0.3")[:3], wanted * across, 1e-8)


def test_kirchhoff_bar_cannot_be_stretched():
    pushed = rodfem.solve(cantilever(line(end=(30, 40, 10)), theory="kirchhoff", force=(3, 4, 1)))
    assert pushed.to_dict()["stiffness"] is None
    assert pushed.to_dict()["stiffness_matrix"] is None
    case = cantilever(line(), theory="kirchhoff")
    case["supports"].append({"at": "rod.end", "move": {"ux": 1}})
    with pytest.raises(rodfem.NoSolutionError, match="euler"):
        rodfem.solve(case)


@pytest.mark.parametrize("theory", ["timoshenko", "kirchhoff"])
def test_many_parts_equal_one(theory):
    parts = {f"p{i}": line((i / 3, 0, 0), ((i + 1) / 3, 0, 0)) for i in range(299)}
    parts["rod"] = line((299 / 3, 0, 0))
    clamp = [{"at": "p0.start", "fix": "all"}]
    chain = rodfem.solve(cantilever(None, None, theory, (1, 2, 3), parts=parts, supports=clamp))
    assert_close(motion(chain), motion(rodfem.solve(cantilever(line(), None, theory, (1, 2, 3)))))


def test_any_point_can_be_asked_for():
    result = rodfem.solve(cantilever(line(), theory="euler", force=(0, 1, 0)))
    assert result["rod@0.37.uy"] == pytest.approx(37**2 * 263 / (6 * E * INERTIA), rel=1e-12)


def test_fields_end_where_the_joints_are():
    spread = [{"on": "rod", "per_length": [0.01, 0, -0.02]}]
    case = cantilever(helix(twist=100), rectangle([4, 3], 2), "curved", loads=spread)
    result = rodfem.solve(case)
    along = result.along("rod")
    assert_close(along["displacement"][-1], motion(result)[:3])
    assert np.abs(along["moment"][-1]).max() < 1e-9 * np.abs(along["moment"]).max()


def test_the_error_estimate_covers_the_error():
    part = {"shape": "formula", "x": "t", "y": "9/(1 + (t - 20)^2/9)", "z": "0", "t": [0, 50]}

    def solved(tolerance):
        case = cantilever(part, circle(0.4), force=(1, 1, 1), analysis={"tolerance": tolerance})
        return rodfem.solve(case)

    rough, exact = solved(1e-3), solved(1e-13)
    error = abs(rough["stiffness"] / exact["stiffness"] - 1)
    assert error <= rough.to_dict()["error_estimate"] <= 1e-3
    assert solved(1e-9).to_dict()["error_estimate"] <= 1e-9


@pytest.mark.parametrize("analysis", ["linear", "nonlinear"])
def test_the_largest_motion_is_that_of_the_tip(analysis):
    result = rodfem.solve(cantilever(line(), force=(0, 0, 1), analysis={"type": analysis}))
    assert f"{result['rod.end.uz']:.4g} mm" in result.report().split("Largest motion")[1][:30]
