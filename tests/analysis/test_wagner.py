"""Axial force and the stiffness in twist, against Timoshenko and Gere's Theory of Elastic
Stability, chapter 5."""

import math

import numpy as np
import pytest
from builders import DENSITY, GUIDED, E, G, cantilever, line, rectangle, warned

import rodfem
from rodfem.analysis.cosserat.tangent import Tangent
from rodfem.kernels import section as s

HELD_BUT_ALONG = ["uy", "uz", "rx", "ry", "rz"]
STRIP, STRIP_J = rectangle(10, 0.1), 10 * 0.1**3 / 3 * (1 - 0.630 * 0.01)
STRIP_R2 = (10**2 + 0.1**2) / 12
CROSS = {"shape": "general", "area": 1264, "Iy": 1366200, "Iz": 1366200, "J": 6913.4}
NONLINEAR, BUCKLING = {"type": "nonlinear"}, {"type": "buckling"}


def strip(theory, tension, torque=0.1):
    loads = {"force": [tension, 0, 0], "moment": [torque, 0, 0]}
    return rodfem.solve(cantilever(line(), STRIP, theory, analysis=NONLINEAR, **loads))


@pytest.mark.parametrize("tension", [200, 20, -0.02])
def test_axial_force_adds_to_the_torsional_stiffness(tension):
    twist = strip("curved", tension, 0.01)["rod.end.rx"]
    assert twist == pytest.approx(1 / (G * STRIP_J + tension * STRIP_R2), rel=1e-5)


@pytest.mark.parametrize("theory", ["timoshenko", "euler"])
def test_the_other_theories_keep_their_definitions(theory):
    assert strip(theory, 200)["rod.end.rx"] == pytest.approx(10 / (G * STRIP_J), rel=1e-5)


def test_twisting_shortens_a_strip():
    result = strip("curved", 0, 0.5)
    assert result["rod.end.ux"] == pytest.approx(-STRIP_R2 * result["rod.end.rx"] ** 2 / 200)


def test_shear_stress_follows_the_twist_and_not_the_whole_torque():
    result = strip("curved", 200, 20)
    shear = G * result["rod.end.rx"] / 100 * 0.1
    assert result["max_von_mises"] == pytest.approx(math.hypot(200, 3**0.5 * shear), rel=1e-3)


def test_a_taut_strip_twists_at_the_frequency_of_a_stiffer_shaft():
    modal = {"type": "modal", "modes": 2}
    case = cantilever(line(), STRIP, "curved", [200, 0, 0], end=HELD_BUT_ALONG, analysis=modal)
    speed = math.sqrt((G * STRIP_J + 200 * STRIP_R2) / (DENSITY * 1e-12 * STRIP_R2))
    assert rodfem.solve(case)["f2"] == pytest.approx(speed / 200, rel=1e-5)


def test_a_cross_column_buckles_by_twisting():
    case = cantilever(line(end=(1000, 0, 0)), CROSS, "curved", [-1000, 0, 0], end=HELD_BUT_ALONG)
    result = rodfem.solve(case | {"analysis": BUCKLING})
    factor = 1264 * G * 6913.4 / 2732400 / 1000
    assert result.to_dict()["buckling_factors"] == pytest.approx([factor], rel=1e-6)
    assert warned(result, "by twisting")
    case["loads"][0]["force"][0] *= 2 * factor
    assert warned(rodfem.solve(case), "buckles at about 50 %")
    assert warned(rodfem.solve(case | {"analysis": NONLINEAR}), "buckles at 50")


def angle_column(length, analysis):
    corners = [[0, 0], [40, 0], [40, 2], [2, 2], [2, 40], [0, 40]]
    section = {"shape": "polygon", "points": corners}
    return cantilever(
        line(end=(0, 0, length)), section, "curved", [0, 0, -1000], end=GUIDED, analysis=analysis
    )


def test_an_angle_bends_and_twists_together():
    result = rodfem.solve(angle_column(1400, BUCKLING | {"modes": 1}))
    sizes = result._solution.model.rods[0].section.sizes_at(np.zeros(1))[0]
    area, iy, iyz, torsion = sizes[[s.AREA, s.IY, s.IYZ, s.TORSION]] * sizes[s.SCALE] ** np.array(
        [2, 4, 4, 4]
    )
    offset = (sizes[s.CENTRE_Y] ** 2 + sizes[s.CENTRE_Z] ** 2) * sizes[s.SCALE] ** 2
    polar = 2 * iy / area + offset
    bending, twisting = 4 * math.pi**2 * E * (iy + abs(iyz)) / 1400**2, G * torsion / polar
    load = np.roots([1 - offset / polar, -bending - twisting, bending * twisting]).min()
    assert load < 0.98 * twisting
    assert 1000 * result["buckling_factor"] == pytest.approx(load, rel=2e-3)


def test_the_tangent_is_the_slope_of_the_path():
    case = angle_column(300, NONLINEAR)
    case["supports"].pop()
    case["loads"][0] |= {"force": [100, 0, -8000], "moment": [0, 0, 5000]}
    state = rodfem.solve(case)._solution.state
    node = state.model.node_of["rod.end"]
    change = Tangent(state.structure, state.point).newton()[1]
    slope = state.small_motion(node, state.point.parts_of(change)[1])[:3]
    ends = []
    for factor in (1 - 1e-4, 1 + 1e-4):
        load = {key: list(factor * np.array(case["loads"][0][key])) for key in ("force", "moment")}
        result = rodfem.solve(case | {"loads": [{"at": "rod.end", **load}]})
        ends.append([result[f"rod.end.u{axis}"] for axis in "xyz"])
    np.testing.assert_allclose(slope, np.diff(ends, axis=0)[0] / 2e-4, rtol=1e-4)
