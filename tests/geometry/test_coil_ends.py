"""A helix from a table, and its ground ends."""

import math

import gmsh
import meshio
import numpy as np
import pytest
from builders import DENSITY, GUIDED, E, assert_close, cantilever, circle, helix, motion, rectangle
from scipy.integrate import quad

import rodfem
from rodfem.kernels import section as s
from rodfem.kernels.ground import segment
from rodfem.sections.ground import warping

LOADS = {"force": [1, 2, 3], "moment": [10, 0, 20]}


def tabled(table, **more):
    return {"shape": "helix", "table": table, **more}


def test_a_table_is_its_rows_end_to_end():
    cone = helix(32, 9, 4, end_diameter=20, end_pitch=5, hand="left", legs=[5, 7])
    rows = tabled(
        [[0, 9, 32], [1.3, 7.7, 28.1], [1.3, 7.7, 28.1], [4, 5, 20]], hand="left", legs=[5, 7]
    )
    first, second = (rodfem.solve(cantilever(x, theory="curved", **LOADS)) for x in (cone, rows))
    assert_close(motion(second), motion(first))


def test_a_table_takes_parameters_and_sweeps():
    case = cantilever(
        tabled([[0, 4, 30], [1, 4, 30], ["n", "p", 30]], grind=[1, 1]),
        parameters={"n": 3, "p": 9},
        **LOADS,
    )
    table = rodfem.sweep(
        case, {"p": np.linspace(8, 12, 9)}, quantities=["rod.end.uz", "max_von_mises"]
    )
    for name in ("rod.end.uz", "max_von_mises"):
        assert table[name][2] == pytest.approx(rodfem.solve(case)[name], rel=1e-9)


@pytest.mark.parametrize(
    ("part", "says"),
    [
        (tabled([[1, 4, 30], [2, 4, 30]]), "from turn 0"),
        (tabled([[0, 4, 30], [2, 4, 30], [1, 4, 30]]), r"table\[3\]: is at turn 1"),
        (tabled([[0, 4, 30], [2, 4]]), r"table\[2\]: has 2 numbers"),
        (tabled([[0, 4, 30], [2, 4, 30]], turns=3), "Leave out"),
        ({"shape": "helix", "diameter": 30, "turns": 3}, "pitch: is missing"),
        (helix(grind=[3, 1]), "grind the tip away"),
        (helix(grind=[1, 1], legs=[3, 3]), "cannot go with legs"),
        (helix(30, 4, 1, grind=[1, 1]), "less than one wire"),
    ],
)
def test_refusals(part, says):
    with pytest.raises(rodfem.CaseError, match=says):
        rodfem.solve(cantilever(part))


def test_the_half_round_has_its_published_constants():
    """Timoshenko and Goodier, Theory of Elasticity, sections 111 and 124."""
    found = warping(s.CIRCLE, 1.0, 0.5)
    assert found.torsion == pytest.approx(math.pi / 2 - 4 / math.pi, rel=1e-4)
    assert found.centre == pytest.approx(8 / (5 * math.pi))
    assert np.abs(found.stresses[3]).max() * found.torsion == pytest.approx(
        8 / (3 * math.pi), rel=1e-3
    )


@pytest.mark.parametrize("share", [0.05, 0.25, 0.6, 0.9, 0.995, 1.0])
def test_the_kernels_series_follows_the_warping(share):
    found, (*_, torsion, centre) = warping(s.CIRCLE, 1.0, share), segment(1 - 2 * share)
    assert torsion == pytest.approx(found.torsion, rel=2e-4)
    assert centre == pytest.approx(found.centre, abs=1e-4)


def ground_coil(section, **more):
    return cantilever(
        helix(30, 6, 3, grind=[1, 0.5], **more), section, "curved", force=[0, 0, 1], end=GUIDED
    )


def volume_left(section):
    """Of `ground_coil`, whose wire is 4 high, slice by slice."""
    length = math.hypot(math.pi * 30, 6)
    cosine = math.pi * 30 / length

    def lost(turn, depth):
        z = np.clip((depth - 6 * turn) / cosine, -2, 2)
        if (
            section["shape"] == "rectangle"
        ):  # the inside of the coil is as long as the outside is short
            return section["width"] * (z + 2)
        return 4 * math.acos(-z / 2) + z * math.sqrt(4 - z * z)

    whole = 4 * section.get("width", math.pi)
    return length * (
        3 * whole - sum(quad(lost, 0, 1, (x,), points=[(x + 2 * cosine) / 6])[0] for x in (1, 0.5))
    )


@pytest.mark.parametrize("section", [circle(4), rectangle(3, 4)])
def test_grinding_takes_mass_from_every_result(section, tmp_path):
    case, volume = ground_coil(section), volume_left(section)
    result = rodfem.solve(case)
    assert result["mass"] == pytest.approx(DENSITY * 1e-9 * volume, rel=1e-6)
    result.write_vtk(tmp_path / "a.vtu")
    rodfem.export(case, "stl", tmp_path / "a.stl")
    mesh = meshio.read(tmp_path / "a.stl")
    assert np.linalg.det(mesh.points[mesh.cells[0].data]).sum() / 6 == pytest.approx(
        volume, rel=6e-3
    )
    surface = meshio.read(tmp_path / "a.vtu")
    for points in (mesh.points, surface.points[np.unique(surface.cells_dict["quad"])]):
        assert [points[:, 2].min(), points[:, 2].max()] == pytest.approx([1, 17.5], abs=1e-5)
    rodfem.export(case, "step", tmp_path / "a.step")
    gmsh.initialize(interruptible=False)
    try:
        gmsh.option.setNumber("General.Terminal", 0)
        (solid,) = gmsh.model.occ.importShapes(str(tmp_path / "a.step"))
        assert gmsh.model.occ.getMass(*solid) == pytest.approx(volume, rel=2e-3)
    finally:
        gmsh.finalize()


@pytest.mark.parametrize("hand", ["right", "left"])
def test_a_ground_tip_bends_as_the_half_round_that_it_is(hand):
    """The first hundredth of a turn of a wide coil, under a couple about its radius."""
    part = helix(4000, 8, 1, grind=[0, -2], hand=hand)
    case = cantilever(part, circle(4), "kirchhoff", output={"points": ["rod@0.0001"]})
    result = rodfem.solve(case | {"loads": [{"at": "rod@0.0001", "moment": [1, 0, 0]}]})
    inertia, centroid = 16 * (math.pi / 8 - 8 / (9 * math.pi)), 8 / (3 * math.pi)
    assert result["rod@0.0001.rx"] == pytest.approx(0.4 * math.pi / (E * inertia), rel=2e-3)
    assert result["max_von_mises"] == pytest.approx((2 - centroid) / inertia, rel=2e-3)


@pytest.mark.parametrize("section", [circle(4), rectangle(3, 4)])
def test_every_analysis_has_the_same_ground_ends(section):
    case = ground_coil(section)
    linear, large = (
        rodfem.solve(case | {"analysis": {"type": x}}) for x in ("linear", "nonlinear")
    )
    assert large["stiffness"] == pytest.approx(linear["stiffness"], rel=1e-3)
