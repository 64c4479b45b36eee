"""Where surfaces meet, whatever the lengths of their elements: sides, edges and end faces."""

import math
import re

import numpy as np
import pytest
from builders import STEEL, E, cantilever, circle, line, rectangle
from scipy.optimize import lsq_linear

import rodfem


def pair(a, b, *supports, **more):
    held = [{"at": at, "fix": "all"} for at in supports]
    return {
        "material": STEEL, "parts": {"a": a, "b": b}, "supports": held,
        "analysis": {"contact": True, "theory": "euler"}, **more,
    }  # fmt: skip


@pytest.mark.parametrize("angle", [15, 30, 60])
def test_a_long_wire_rests_on_a_short_one_at_any_angle(angle):
    x, y = 20 * math.cos(math.radians(angle)), 20 * math.sin(math.radians(angle))
    long, short = line((0, 0, 2), (1000, 0, 2)), line((997 - x, -y, 0), (997 + x, y, 0))
    case = pair(long, short, "a.start", "b.start", "b.end", section=circle(2))
    result = rodfem.solve(case | {"loads": [{"at": "a.end", "force": [0, 0, -0.002]}]})
    prop = 0.002 * (1 + 1.5 * 3 / 997)
    assert result["b.start.fz"] + result["b.end.fz"] == pytest.approx(prop, rel=1e-3)


@pytest.mark.parametrize("section", [circle(2), rectangle(3, 2)], ids=["wire", "strip"])
@pytest.mark.parametrize(("up", "span"), [([1, 0, 0], 3), ([0, 1, 0], 6)])
def test_a_struts_end_bends_a_beam_with_its_two_edges(section, up, span):
    strut = line((50, 0, 1), (50, 0, 31), up=up, section=rectangle(6, 3))
    case = pair(strut, line(section=section, up=[0, 0, 1]), "b.start", "b.end")
    case["supports"].append({"at": "a.end", "fix": "all", "move": {"uz": -0.05}})
    inertia, arm = math.pi / 4 if section["shape"] == "circle" else 2.0, 50 - span / 2
    rate = 12 * E * inertia * 100 / (arm**3 * (200 - 3 * arm))
    assert -rodfem.solve(case)["a.end.fz"] == pytest.approx(0.05 * rate, rel=0.01)


def test_tips_that_lap_do_not_touch_end_to_end():
    """The bent one is clear of the other, though its last piece is in line with that one's tip."""
    bent = {"shape": "polyline", "points": [[200, 0, 2.1], [0, 0, 2.1], [-2, 0, 3]]}
    case = pair(line((-400, 0, 0), (3, 0, 0)), bent, "a.start", "b.start", section=circle(2))
    assert rodfem.solve(case).to_dict()["contacts"] == []


def sunk_bars(seed, depth):
    """A flat bar, tilted or not and off centre, sunk into a flat or round one away from its ends.
    Their nearest points come from a bounded least-squares problem."""
    random = np.random.default_rng(seed)
    angle, tilt = random.choice([0, math.pi / 2]), random.choice([0, 0.05, 0.8, 1.55, math.pi / 2])
    flat = np.array([math.cos(angle), math.sin(angle), 0])
    along = math.cos(tilt) * flat + [0, 0, math.sin(tilt)]
    up = [0, 0, math.cos(tilt)] - math.sin(tilt) * flat
    sizes = random.uniform([2, 1, 2, 1], [6, 2, 6, 2])
    radius = sizes[3] * (seed % 2)
    start = np.array(
        [30, random.uniform(-0.45, 0.45) * sizes[2 if angle else 0], 8]
    ) - 10 * along * (tilt == 0)
    spans = [20 * along, sizes[0] * np.cross(up, along), sizes[1] * up]
    spans += list(-np.diag([60, *sizes[2:] * (radius == 0)]))
    bounds = [0, -0.5, -0.5] * 2, [1, 0.5, 0.5] * 2
    apart = lsq_linear(np.transpose(spans), -start, bounds, "bvls", 1e-14).fun
    start -= apart * (1 - (radius - depth) / np.linalg.norm(apart))
    a = line(start, start + 20 * along, up=list(up), section=rectangle(*sizes[:2]))
    section = circle(2 * radius) if radius else rectangle(*sizes[2:])
    return pair(a, line(end=(60, 0, 0), up=[0, 0, 1], section=section), "a.end", "b.start")


@pytest.mark.parametrize("seed", range(60))
def test_the_depth_of_an_overlap_is_that_of_the_solids(seed):
    with pytest.raises(rodfem.CaseError, match="overlaps") as refusal:
        rodfem.solve(sunk_bars(seed, 0.06))
    depth = float(re.search(r"depth of ([\d.]+)", str(refusal.value))[1])
    assert depth == pytest.approx(0.06, abs=0.01)


def test_a_short_leg_bears_on_the_turn_beside_it():
    spring = {
        "shape": "torsion", "diameter": 7.64, "body_turns": 11, "legs": [5.3, 7.6],
        "mandrel": 6.02, "angles": [36.4, 91],
    }  # fmt: skip
    result = rodfem.solve({"material": STEEL, "section": circle(1.2), "parts": {"s": spring}})
    rate = E * 1.2**4 / (64 * 7.64 * (11 + 12.9 / (3 * math.pi * 7.64)))
    assert result["verdict.point2.moment"] == pytest.approx(rate * math.radians(91), rel=0.1)


@pytest.mark.parametrize("height", [0.307, -0.293], ids=["deep", "shallow"])
@pytest.mark.parametrize(("ahead", "travel"), [(4.4, 20), (10, 20), (36.5, 50), (700, 2000)])
def test_the_path_has_the_crest_of_a_latch_wherever_its_pin_is(height, ahead, travel):
    points = [[0, 0, 1], [7, 0, 1], [8, 0, 0], [9, 0, 1]]
    pin = {"shape": "cylinder", "point": [8 + ahead, 0, height], "axis": [0, 1, 0], "diameter": 1}
    case = {
        "material": STEEL, "section": rectangle(1.5, 0.3), "analysis": {"contact": True},
        "parts": {"a": {"shape": "polyline", "points": points, "bend_radius": 0.5}},
        "obstacles": {"pin": pin},
    }  # fmt: skip
    passing, on_top = (
        rodfem.solve(case | {"supports": [{"at": "a.start", "fix": "all", "move": {"ux": x}}]})
        for x in (travel, ahead)
    )
    peak = max(row["max_von_mises"] for row in passing.to_dict()["path"])
    assert peak == pytest.approx(on_top["max_von_mises"], rel=0.02)


@pytest.mark.parametrize("seed", range(48))
def test_long_legs_do_not_meet_beyond_their_tight_bend(seed):
    random = np.random.default_rng(seed)
    length, angle, radius = random.uniform([200, 0.3, 0.8], [1000, 2.5, 3])
    angle /= 10 ** (seed % 2)
    points = [[-length, 0, 0], [0, 0, 0], [length * math.cos(angle), length * math.sin(angle), 0]]
    bent = {"shape": "polyline", "points": points, "bend_radius": radius}
    case = cantilever(bent, circle(1), force=list(random.normal(size=3) * 100 / length**2))
    free, seated = (
        rodfem.solve(case | {"analysis": {"type": "nonlinear", "contact": x}})
        for x in (False, True)
    )
    assert seated.to_dict()["contacts"] == []
    assert seated["rod.end.uz"] == pytest.approx(free["rod.end.uz"], rel=1e-3)


@pytest.mark.parametrize("tolerance", [1e-4, 1e-5])
def test_a_strip_wraps_a_drum_whose_elements_are_shorter_than_it_is_wide(tolerance):
    strip = line((0, 0, 10.05), (60, 0, 10.05), section=rectangle(3, 0.1))
    drum = line((0, -50, 0), (0, 50, 0), section=circle(20))
    case = pair(strip, drum, "a.start", "b.start", "b.end")
    case["loads"], case["analysis"]["tolerance"] = (
        [{"at": "a.end", "force": [0, 0, -0.3]}],
        tolerance,
    )
    assert rodfem.solve(case)["max_von_mises"] == pytest.approx(E * 0.05 / 10.05, rel=0.01)


def hook(sign, radius, apex, reach):
    """Its two bends leave a sliver of straight wire at its `apex`."""
    x, y = [apex - sign * reach, apex, apex, apex - sign * 12], [radius, radius, -radius, -radius]
    points = [[a, b, 0] if sign > 0 else [a, 0, b] for a, b in zip(x, y, strict=True)]
    return {"shape": "polyline", "points": points, "bend_radius": 0.9999 * radius}


def test_linked_hooks_flatten_alike_on_any_elements():
    case = pair(
        hook(1, 1.92, 1.92, 166), hook(-1, 1.92, 0.785, 166), "a.start", section=circle(1.1)
    )
    case["supports"].append({"at": "b.start", "fix": ["uy", "uz", "rx", "ry", "rz"]})
    case["loads"], travels = [{"at": "b.start", "force": [30, 0, 0]}], []
    for case["analysis"]["tolerance"] in (1e-4, 1e-6):
        travels.append(rodfem.solve(case)["b.start.ux"])
    assert travels[0] == pytest.approx(travels[1], rel=4e-3)


def test_a_leg_settles_on_the_sliver_at_the_top_of_a_hook():
    points = [
        [285.142, y * 2.178, z] for y, z in [(-1, -95.05), (-1, 3.667), (1, 3.667), (1, -4.5)]
    ]
    catch = {"shape": "polyline", "points": points, "bend_radius": 2.1777822}
    case = pair(line(end=(293.635, 0, 0)), catch, "b.start", section=circle(1.489))
    case["supports"].append({"at": "a.start", "fix": "all", "move": {"ry": -11.41}})
    gap, rate = 3.667 - 1.489, 3 * E * math.pi * 1.489**4 / 64 / 285.142**3
    force = rate * (math.radians(11.41) * 285.142 - gap)
    assert -rodfem.solve(case)["b.start.fz"] == pytest.approx(force, rel=0.03)


def test_a_clock_spring_whose_contacts_chatter_reaches_the_end_of_its_step():
    coil = {"shape": "helix", "diameter": 14.6265, "end_diameter": 32.83854, "pitch": 0}
    arbor = {"shape": "cylinder", "point": [0, 0, 0], "axis": [0, 0, 1], "diameter": 13.5555}
    case = {
        "material": {"name": "music wire"}, "section": rectangle(1.05, 7.623),
        "parts": {"w": coil | {"turns": 3.96}}, "obstacles": {"arbor": arbor},
        "points": {"hub": [0, 0, 0]}, "rigid": [{"points": ["hub", "w.start"]}],
        "analysis": {"contact": True},
    }  # fmt: skip
    rates = []
    for angle in (144, 144.9989):
        wound = {"at": "hub", "fix": "all", "move": {"rz": -angle}}
        case["supports"] = [{"at": "w.end", "fix": ["ux", "uy", "uz", "rx", "ry"]}, wound]
        rates.append(rodfem.solve(case)["hub.mz"] / angle)
    assert rates[1] == pytest.approx(rates[0], rel=0.005)


@pytest.mark.parametrize("theory", ["curved", "euler", "kirchhoff"])
@pytest.mark.parametrize("sliver", [1e-2, 1e-4, 1e-7])
def test_a_sliver_between_two_bends_does_not_stiffen_the_wire(theory, sliver):
    points = [[0, 0, 0], [300, 0, 0], [300, 4 + sliver, 0], [150, 4 + sliver, 0]]
    hairpin = {"shape": "polyline", "points": points, "bend_radius": 2}
    case, travels = cantilever(hairpin, circle(1), force=(0, 0, 0.03)), []
    for contact in (False, True):
        case["analysis"] = {"type": "nonlinear", "theory": theory, "contact": contact}
        travels.append(rodfem.solve(case)["rod.end.uz"])
    assert travels[1] == pytest.approx(travels[0], rel=1e-5)
