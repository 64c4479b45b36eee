"""Welds, rigid bodies, supports that overlap, and mechanisms."""

import pytest
from builders import arc, assert_close, cantilever, helix, line, motion, reaction, warned

import rodfem

PIN = ["ux", "uy", "uz"]


def two_lines(gap=0.0, **more):
    parts = {"rod": line(end=(50, 0, 0)), "next": line((50 + gap, 0, 0))}
    return cantilever(None, parts=parts, **more)


def test_loads_and_supports_on_either_welded_end_count():
    loads = [{"at": at, "force": [1, 1, 1]} for at in ("rod.end", "next.start")]
    case = two_lines(loads=loads, end=["uy"])
    case["supports"].append({"at": "next.start", "fix": ["uz"]})
    result = rodfem.solve(case)
    assert (result["rod.start.fx"], result["rod.end.fy"], result["next.start.fz"]) == pytest.approx(
        (-2,) * 3
    )


def test_rounding_is_welded():
    result = rodfem.solve(two_lines(1e-7, loads=[{"at": "next.end", "force": [0, 1, 0]}]))
    assert result["rod.start.mz"] == pytest.approx(-100, rel=1e-12)


def test_a_narrow_gap_is_not_welded_and_is_pointed_out():
    with pytest.raises(
        rodfem.NoSolutionError, match=r"'next'.*rod\.end.*misses next\.start by 0\.001"
    ):
        rodfem.solve(two_lines(1e-3))
    case = two_lines(1e-3, force=(0, 1, 0))
    case["supports"].append({"at": "next.end", "fix": "all"})
    result = rodfem.solve(case)
    assert result["next.start.uy"] == 0
    assert warned(result, "not welded")


def test_a_wire_pinned_at_both_ends_is_free_to_spin():
    supports = [{"at": at, "fix": PIN} for at in ("rod.start", "rod.end")]
    with pytest.raises(rodfem.NoSolutionError, match=r"mechanism.*spin.*about x \(rx\)"):
        rodfem.solve(
            cantilever(line(), supports=supports, loads=[{"at": "rod@0.5", "force": [0, 1, 0]}])
        )
    with pytest.raises(rodfem.NoSolutionError, match=r"about z \(rz\) through \(16, 0, 0\)"):
        rodfem.solve(cantilever(helix(), supports=supports))
    with pytest.raises(rodfem.NoSolutionError, match=r"about \(0.6, 0.8, 0\)"):
        rodfem.solve(cantilever(line(end=(30, 40, 0)), supports=supports))


def test_a_free_slide_is_named():
    supports = [{"at": "rod.start", "fix": ["ux", "uz", "rx", "ry", "rz"]}]
    with pytest.raises(rodfem.NoSolutionError, match=r"free to slide along y \(uy\)\."):
        rodfem.solve(cantilever(line(), supports=supports))


def test_three_pins_hold_a_ring():
    supports = [{"at": f"rod@{i}/3", "fix": PIN} for i in range(3)]
    result = rodfem.solve(cantilever(arc(), supports=supports, gravity=[0, 0, -9810]))
    assert result["rod@1/3.fz"] == pytest.approx(result["mass"] * 9.81 / 3)


def test_things_joined_to_nothing_are_named():
    with pytest.raises(rodfem.NoSolutionError, match="part 'next' is joined to nothing"):
        rodfem.solve(two_lines(20))
    with pytest.raises(rodfem.CaseError, match=r"points\.hub: is joined to nothing"):
        rodfem.solve(cantilever(line(), points={"hub": [0, 5, 0]}))


def test_a_rigid_arm_carries_force_and_motion():
    arm = {"points": {"tip": [100, 30, 0]}, "rigid": [{"points": ["tip", "rod.end"]}]}
    result = rodfem.solve(cantilever(line(), loads=[{"at": "tip", "force": [0, 0, 1]}], **arm))
    same = rodfem.solve(cantilever(line(), force=(0, 0, 1), moment=(30, 0, 0)))
    assert_close(motion(result), motion(same))
    assert result["tip.uz"] == pytest.approx(same["rod.end.uz"] + 30 * same["rod.end.rx"])


def test_two_clamps_on_one_weld_share_the_reaction():
    result = rodfem.solve(
        cantilever(arc(), end="all", loads=[{"at": "rod@0.5", "force": [2, 0, 0]}])
    )
    assert_close(reaction(result) + reaction(result, "rod.end"), [-2, 0, 0, 0, 0, 0])
    assert warned(result, "shared evenly")


def test_supports_that_disagree_are_refused():
    case = cantilever(arc())
    case["supports"].append({"at": "rod.end", "move": {"uz": 1}})
    with pytest.raises(rodfem.CaseError, match=r"different motions \(uz\)"):
        rodfem.solve(case)
