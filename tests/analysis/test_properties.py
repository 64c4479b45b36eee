"""Whole kinds of fault, on seeded random models."""

import numpy as np
import pytest
from builders import DENSITY, assert_close, cantilever, circle, line, motion, reaction, rectangle
from hypothesis import given, settings
from hypothesis import strategies as st

import rodfem

seeds = st.integers(0, 2**31)


def random_frame(random, analysis):
    """A bent wire on a clamp and a sprung prop, with a point mass, a force and a moment."""
    corners = np.cumsum(
        random.uniform(20, 50, (4, 3)) * [[0] * 3, [1, 0, 0], [0, 1, 0], [1, 0, 1]], 0
    )
    part = {"shape": "polyline", "points": corners, "bend_radius": 6}
    force, moment = random.normal(size=(2, 3)) * [[30], [500]]
    case = cantilever(part, rectangle(3, 2), "curved", analysis=analysis)
    case["loads"] = [{"at": "rod.end", "force": force, "moment": moment}]
    case["supports"].append({"at": "rod@0.4", "fix": ["uz"], "stiffness": {"ux": 5, "rz": 20}})
    case["masses"] = [{"at": "rod.end", "mass": 0.2}]
    case["material"]["density"] = 0
    return case, force, moment


@pytest.mark.parametrize("kind", ["linear", "nonlinear", "buckling", "modal"])
@settings(max_examples=5)
@given(seeds)
def test_reactions_balance_the_loads(kind, seed):
    analysis = {"type": kind} | ({"modes": 1} if kind in ("buckling", "modal") else {})
    case, force, moment = random_frame(np.random.default_rng(seed), analysis)
    case["loads"][0]["moment"] = moment = moment * (kind != "modal")  # it may cause flutter
    result = rodfem.solve(case | {"gravity": [0, 0, -9810]})
    wrenches = {at: reaction(result, at) for at in ("rod.start", "rod@0.4")}
    wrenches["rod.end"] = np.append(force - [0, 0, 0.2 * 9.81], moment)
    total = np.zeros(6)
    for at, wrench in wrenches.items():
        place = np.array(result._solution.model.position_of(at))
        place += motion(result, at)[:3] * (kind in ("nonlinear", "modal"))
        total += wrench + np.append(np.zeros(3), np.cross(place, wrench[:3]))
    assert np.abs(total).max() < 1e-7 * np.abs(wrenches["rod.start"]).max()


@settings(max_examples=10)
@given(seeds, st.floats(5, 400), st.floats(0, 0.3))
def test_harmonic_reactions_balance_the_loads_and_the_inertia(seed, hertz, damping):
    analysis = {"type": "harmonic", "frequencies": [hertz], "damping": damping}
    case, force, _ = random_frame(np.random.default_rng(seed), analysis)
    state = rodfem.solve(case)._solution.state
    inertia = 0.2e-3 * (2 * np.pi * hertz) ** 2 * state.waves(state.model.node_of["rod.end"])[0, :3]
    assert_close(state.support_waves[0, :, :3].sum(axis=0), -force - inertia, 1e-6)


@settings(max_examples=15)
@given(seeds, st.sampled_from(["circle", "rectangle", "ellipse"]), st.booleans())
def test_no_sampled_stress_exceeds_the_peak(seed, shape, is_coil):
    random = np.random.default_rng(seed)
    tapers = np.exp(random.uniform(-1, 1.2, (2, 2))).tolist()
    section = circle(tapers[0]) if shape == "circle" else rectangle(*tapers) | {"shape": shape}
    coil = {"shape": "helix", "diameter": 30, "end_diameter": 20, "pitch": 12, "turns": 2.3}
    force, moment = random.normal(size=(2, 3)) * [[1], [10]]
    case = cantilever(coil if is_coil else line(), section, "curved", force, moment)
    case |= {"gravity": [0, 0, -1e-4 / (DENSITY * 1e-12)]}
    peak = rodfem.solve(case)["max_von_mises"]
    cuts = [f"rod@{x:.6f}" for x in random.uniform(0, 1, 40)]  # each piece gets its own stations
    sampled = rodfem.solve(case | {"output": {"points": cuts}}).along("rod")["von_mises"]
    assert peak * (1 - 1e-3) < sampled.max() < peak * (1 + 1e-3)
