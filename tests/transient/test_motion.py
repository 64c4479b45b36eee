import math

import numpy as np
import pytest
from builders import (
    DENSITY,
    GUIDED,
    STEEL,
    E,
    arc,
    assert_close,
    cantilever,
    circle,
    helix,
    line,
    motion,
    rectangle,
    warned,
)
from motions import MASS, OMEGA, RATE, in_time, miss, one_mass
from scipy.optimize import brentq
from scipy.special import ellipk
from springs import drawn

import rodfem
from rodfem.analysis.transient import implicit

BOTH = pytest.mark.parametrize("way", ["small", "large"])


@pytest.mark.parametrize(("method", "order"), [(implicit.SMOOTH, 4), (implicit.ROUGH, 2)])
def test_each_method_has_its_order(method, order):
    table, weights, places = method.rows, method.rows[-1], method.rows.sum(axis=1)
    for power in range(order):
        assert weights @ places**power == pytest.approx(1 / (power + 1))
        assert weights @ np.linalg.matrix_power(table, power).sum(axis=1) == pytest.approx(
            1 / math.factorial(power + 1)
        )
    assert method.embedded @ np.vander(places, method.order - 1) == pytest.approx(0, abs=1e-12)


@BOTH
@pytest.mark.parametrize("ratio", [0, 0.05])
def test_a_sudden_load_on_one_mass(way, ratio):
    result = rodfem.solve(one_mass(0.01, damping=ratio, motion=way))
    t, damped = result.history("time"), OMEGA * math.sqrt(1 - ratio**2)
    ringing = np.exp(-ratio * OMEGA * t) * (
        np.cos(damped * t) + ratio * OMEGA / damped * np.sin(damped * t)
    )
    assert miss(result.history("rod.end.uz"), 0.01 / RATE * (1 - ringing)) < 3e-4
    assert result.to_dict()["motion"] == way


@pytest.mark.parametrize(("way", "within"), [("small", 1e-3), ("large", 1e-2)])
def test_a_sudden_load_on_a_beam_follows_the_series(way, within):
    roots = np.array(
        [
            brentq(
                lambda x: math.cos(x) + 1 / math.cosh(x), (i + 0.1) * math.pi, (i + 0.9) * math.pi
            )
            for i in range(40)
        ]
    )
    rigidity, mass = E * 4 * math.pi, DENSITY * 4e-12 * math.pi
    analysis = in_time(0.005, motion=way)
    result = rodfem.solve(
        cantilever(line(), theory="kirchhoff", force=(0, 0, 1), analysis=analysis)
    )
    phases = np.outer(result.history("time"), roots**2 * math.sqrt(rigidity / mass) / 1e4)
    assert (
        miss(result.history("rod.end.uz"), (1 - np.cos(phases)) @ (4e6 / rigidity / roots**4))
        < within
    )


@BOTH
def test_a_shaken_base_settles_to_the_harmonic_response(way):
    def shaken(move, analysis):
        case = cantilever(helix(turns=2), analysis=analysis | {"damping": 0.15})
        case["supports"][0]["move"] = {"uz": move}
        return rodfem.solve(case)

    steady = shaken(0.01, {"type": "harmonic", "frequencies": [400]})
    result = shaken("0.01*sin(2*pi*400*time)", in_time(0.025, motion=way))
    late = result.history("time") > 0.02
    phases = math.tau * 400 * result.history("time")[late]
    for name in ("rod.end.uz", "rod.end.ux", "rod.start.fz", "rod.start.my"):
        fit = np.linalg.lstsq(
            np.c_[np.sin(phases), np.cos(phases)], result.history(name)[late], None
        )[0]
        assert np.hypot(*fit) == pytest.approx(steady[name], rel=5e-3)


SETTLING = {
    "ellipse": cantilever(
        arc(angle=200), {"shape": "ellipse", "width": 3, "height": 5}, force=(0.01, 0, 0.02)
    ),
    "twisted strip": cantilever(line(twist=90), rectangle(6, 2), "curved", moment=(3, 0, 4)),
    "weight": cantilever(helix(turns=2), gravity=[0, 9810, -9810]),
    "large": cantilever(line(), circle(1), "euler", force=(0, 0, 2)),
    "follower": cantilever(
        line(), circle(1), loads=[{"at": "rod.end", "force": [0, 0, 1], "follow": True}]
    ),
    "sprung": cantilever(
        line(),
        force=(0, 0.3, 0),
        supports=[{"at": "rod.start", "fix": [*GUIDED[:4], "uz"], "stiffness": {"rz": 900}}],
    ),
}


@pytest.mark.parametrize("name", SETTLING)
def test_damped_motion_ends_at_the_static_state(name):
    case = SETTLING[name]
    unloaded = case | {"loads": [], "gravity": [0, 0, 0], "analysis": {"type": "modal"}}
    timed = case["analysis"] | in_time(4 / rodfem.solve(unloaded)["f1"], 0.7)
    static = rodfem.solve(case | {"analysis": case["analysis"] | {"type": "nonlinear"}})
    assert_close(motion(rodfem.solve(case | {"analysis": timed}))[:3], motion(static)[:3], 2e-3)


def test_a_stiff_pendulum_has_the_elliptic_period():
    period = 4 * math.sqrt(2 * 100 / 3 / 9810) * ellipk(0.5)
    hinge = [{"at": "rod.start", "fix": ["ux", "uy", "uz", "rx", "rz"]}]
    case = cantilever(
        line(), theory="euler", supports=hinge, gravity=[0, 0, -9810], analysis=in_time(period / 4)
    )
    assert_close(motion(rodfem.solve(case))[[0, 2]], [-100, -100], 1e-3)


def test_a_thrown_bar_keeps_its_momentum_and_its_spin():
    case = cantilever(line(), supports=[], gravity=[0, 0, -9810], analysis=in_time(0.2))
    case["velocities"] = [{"velocity": ["0.1 m/s", 0, 0], "spin": [0, 0, "450 rpm"]}]
    middle = motion(rodfem.solve(case), "rod@0.5")
    assert_close(middle[:3], [20, 0, -196.2], 1e-5)
    assert middle[5] == pytest.approx(3 * math.pi, rel=1e-3)


@BOTH
def test_an_initial_velocity(way):
    result = rodfem.solve(
        one_mass(motion=way, velocities=[{"at": "rod.end", "velocity": [0, 0, 1]}])
    )
    assert miss(result.history("rod.end.uz"), np.sin(OMEGA * result.history("time")) / OMEGA) < 1e-3


@BOTH
@pytest.mark.parametrize("what", ["load", "support"])
def test_release_from_a_step(way, what):
    case = one_mass(motion=way, steps=[{"name": "held"}])
    if what == "load":
        case["loads"] = [{"at": "rod.end", "force": [0, 0, 0.1 * RATE], "release": True}]
    else:
        case["supports"].append({"at": "rod.end", "move": {"uz": 0.1}, "release": True})
    result = rodfem.solve(case)
    assert result["held.rod.end.uz"] == pytest.approx(0.1, rel=1e-4)
    assert miss(result.history("rod.end.uz"), 0.1 * np.cos(OMEGA * result.history("time"))) < 1e-3


def test_a_load_in_time_adds_to_what_a_step_holds():
    case = one_mass("F + 0.01*step(time - 0.1)", parameters={"F": 0}, steps=[{"set": {"F": 0.02}}])
    result = rodfem.solve(case)
    since = (result.history("time") - 0.1).clip(0)
    assert miss(result.history("rod.end.uz"), (0.03 - 0.01 * np.cos(OMEGA * since)) / RATE) < 1e-3


def test_a_mass_strikes_a_light_spring_and_leaves_as_fast():
    impact = {"at": "rod.end", "mass": 0.2, "velocity": [0, 0, -10], "gap": 0.1}
    result = rodfem.solve(one_mass(duration=0.1, masses=[], impacts=[impact]))
    (parting,) = result.to_dict()["partings"]
    assert result["min.rod.end.uz"] == pytest.approx(-10 / OMEGA, rel=1e-3)
    assert parting["last"] == pytest.approx(0.01 + math.pi / OMEGA, rel=0.01)
    assert parting["final_speed"] == pytest.approx(-10, rel=1e-3)
    assert result.history("impact1.force").max() == pytest.approx(10 * OMEGA * MASS, rel=2e-3)


def test_large_motion_is_chosen_when_a_taut_wire_stiffens():
    case = cantilever(line(), circle(0.3), end="all", analysis=in_time(0.004), loads=[])
    case["loads"] = [{"on": "rod", "per_length": [0, 0, 2e-4]}]
    assert rodfem.solve(case).to_dict()["motion"] == "large"
    case["analysis"]["motion"] = "small"
    assert warned(rodfem.solve(case), "change its stiffness")


def clashing(contact):
    case = cantilever(helix(20, 2.3, 3), circle(2), force=(0, 0, -12), end=GUIDED)
    return rodfem.solve(case | {"analysis": in_time(0.002, 0.02, contact=contact)})


def test_coils_that_clash_are_warned_of_or_stopped():
    assert warned(free := clashing(False), "meets itself")
    assert free["min.rod.end.uz"] < -1.2 < clashing(True)["min.rod.end.uz"]


def test_a_dropped_ring_bounces():
    floor = {"shape": "plane", "point": [0, -21.001, 0], "normal": [0, 1, 0]}
    case = {
        "material": STEEL,
        "section": circle(2),
        "parts": {"rod": arc(20)},
        "obstacles": {"floor": floor},
        "velocities": [{"velocity": [0, -100, 0]}],
        "analysis": in_time(6e-4, contact=True),
    }
    result = rodfem.solve(case)
    t, record = result.history("time"), result.to_dict()
    impulse, mass = result.history("floor.force").sum() * t[1], result["mass"] * 1e-3
    assert 1.7 < impulse / (100 * mass) < 2.005  # some energy stays in it, as vibration
    assert record["partings"][0]["last"] < 5e-4


def test_a_sprung_hinge_is_damped_alike_in_small_and_large_motion():
    def released(way):
        case = cantilever(line(end=(60, 0, 0)), circle(2), analysis=in_time(0.02, 0.05, motion=way))
        case["parts"]["arm"] = line((60, 0, 0), (120, 0, 0))
        hinge = {"points": ["rod.end", "arm.start"], "free": ["ry"], "stiffness": {"ry": 50}}
        load = {"at": "arm.end", "force": [0, 0, 0.05], "release": True}
        return rodfem.solve(case | {"joints": [hinge], "loads": [load], "steps": [{}]})

    assert (
        miss(released("large").history("arm.end.uz"), released("small").history("arm.end.uz"))
        < 5e-3
    )


def test_a_mass_falls_from_rest_on_a_spring_whose_plate_waits_for_it():
    case = drawn("compression", 2, outer_diameter=20, free_length=30, total_turns=4)
    impact = {"at": "s.end", "mass": 1, "gap": 5}
    result = rodfem.solve(
        case | {"gravity": [0, 0, -9810], "impacts": [impact], "analysis": in_time(0.002, 0.02)}
    )
    assert abs(result.history("s.end.uz")).max() < 0.01
    assert warned(result, "does not reach its point")
    checks = result.to_dict()["verdict"]["parts"][0]["checks"]
    assert (checks[-1]["name"], checks[-1]["result"]) == ("impact_force", "unknown")


def test_a_bouncing_bars_peak_stress_is_the_top_of_its_history():
    floor = {"shape": "plane", "point": [0, 0, -1.001], "normal": [0, 0, 1]}
    case = cantilever(line(end=(60, 0, 3)), circle(2), supports=[], obstacles={"floor": floor})
    case["velocities"] = [{"velocity": [0, 0, -500]}]
    result = rodfem.solve(case | {"analysis": in_time(2e-4, contact=True)})
    top = result.history("max_von_mises").max()
    assert top > 5
    assert result["max_von_mises"] == pytest.approx(top, rel=0.05)


@pytest.mark.parametrize(("mass", "duration"), [(0.5, 3e-3), (50, 5e-5), (0.02, 2e-5)])
def test_a_release_starts_with_the_reactions_of_its_step(mass, duration):
    case = drawn("compression", 3, outer_diameter=27, free_length=60, total_turns=9)
    case["loads"] = [{"at": "s.end", "force": [0, 0, -100], "release": True}]
    case |= {"masses": [{"at": "s.end", "mass": mass}], "steps": [{"name": "held"}]}
    result = rodfem.solve(case | {"analysis": in_time(duration, 0.02, motion="large")})
    for name in ("s.end.fx", "s.end.fy", "s.start.fx", "s.start.fy"):
        extremes = [result[f"{x}.{name}"] for x in ("min", "max")]
        assert extremes == pytest.approx([result[f"held.{name}"]] * 2, abs=2)


def test_a_brief_tap_is_not_passed_off_as_the_load():
    impact = {"at": "rod.end", "mass": 0.2, "velocity": [0, 0, -10], "gap": 0.1}
    assert not rodfem.solve(one_mass(duration=0.1, masses=[], impacts=[impact])).warnings
    case = drawn("compression", 2, outer_diameter=20, free_length=30, total_turns=4)
    case["impacts"] = [{"at": "s.end", "mass": 1, "velocity": [0, 0, -1400], "gap": 0.01}]
    assert warned(rodfem.solve(case | {"analysis": in_time(1e-3, 0.02)}), "brief tap")
