import math
from pathlib import Path

import numpy as np
import pytest
import pyvista
from builders import (
    DENSITY,
    NU,
    ROOT,
    TEMPLATES,
    E,
    G,
    arc,
    cantilever,
    circle,
    helix,
    line,
    load,
    rectangle,
    warned,
)
from PIL import Image

import rodfem
from rodfem.formulas.slotted import torsion_constant

RHO, AREA, EI = DENSITY * 1e-12, 4 * math.pi, E * 4 * math.pi
PINNED = [
    {"at": "rod.start", "fix": ["ux", "uy", "uz", "rx"]},
    {"at": "rod.end", "fix": ["uy", "uz"]},
]
MASSLESS = {"E": E, "nu": NU, "density": 0}


def frequencies(part, modes, section=None, theory="kirchhoff", **more):
    case = cantilever(part, section, theory, analysis={"type": "modal", "modes": modes}, **more)
    record = rodfem.solve(case).to_dict()
    assert record["error_estimate"] < 1e-7
    return record["frequencies"]


def pinned(n, length):
    return math.pi / 2 * (n / length) ** 2 * math.sqrt(EI / (RHO * AREA))


def test_forty_modes_of_a_pinned_wire_with_none_skipped():
    twisting = [(n - 0.5) / 6000 * math.sqrt(G / RHO) for n in range(1, 9)]
    wanted = sorted([pinned(n, 3000) for n in range(1, 30) for _ in "yz"] + twisting)[:40]
    assert frequencies(line(end=(3000, 0, 0)), 40, supports=PINNED) == pytest.approx(
        wanted, rel=1e-7
    )


def test_a_free_ring_has_six_zeros_then_every_pair():
    found = frequencies(arc(1000), 14, supports=[])
    unit = math.sqrt(EI / (RHO * AREA)) / (2 * math.pi * 1000**2)
    pairs = [
        n * (n * n - 1) / math.sqrt(n * n + 1 + x) for n in (2, 3) for x in (NU, 0) for _ in "ab"
    ]
    assert found[:6] == [0] * 6
    assert found[6:] == pytest.approx([unit * x for x in pairs], rel=1e-5)


def test_a_strips_torsion_has_saint_venants_stiffness_and_the_polar_inertia():
    wanted = math.sqrt(G * torsion_constant(10, 1) / (RHO * (1000 + 10) / 12)) / 400
    assert min(abs(x / wanted - 1) for x in frequencies(line(), 8, rectangle(10, 1))) < 1e-7


def test_a_mass_on_a_massless_rod_and_its_effective_mass():
    case = cantilever(
        line(),
        theory="euler",
        material=MASSLESS,
        masses=[{"at": "rod.end", "mass": 2}],
        analysis={"type": "modal", "modes": 5},
    )
    result = rodfem.solve(case)
    rates = [3 * EI / 100**3] * 2 + [E * AREA / 100]
    modes = result.to_dict()["modes"]
    assert [x["frequency"] for x in modes] == pytest.approx(
        [math.sqrt(k / 2e-3) / math.tau for k in rates]
    )
    assert [[x[f"effective_mass_{a}"] for x in modes] for a in "yzx"] == pytest.approx(np.eye(3))
    assert warned(result, "only 3 of the modes")


@pytest.mark.parametrize("share", [-0.9, 30])
def test_an_axial_load_tunes_a_pinned_wire(share):
    force = (share * math.pi**2 * EI / 500**2, 0, 0)
    found = frequencies(line(end=(500, 0, 0)), 2, supports=PINNED, force=force)
    assert found == pytest.approx([pinned(1, 500) * math.sqrt(1 + share)] * 2, rel=1e-7)


def test_becks_column_flutters_at_20_05():
    def solve(load):
        loads = [{"at": "rod.end", "force": [-load * E * 2 / 500**2, 0, 0], "follow": True}]
        case = cantilever(
            line(end=(500, 0, 0)),
            rectangle(2, 3),
            "kirchhoff",
            loads=loads,
            analysis={"type": "modal", "modes": 4},
        )
        return rodfem.solve(case)

    assert solve(20.0)["f1"] > 0
    with pytest.raises(rodfem.NoSolutionError, match="flutter"):
        solve(20.1)


@pytest.mark.parametrize("scale", [1e-3, 1e3])
def test_a_scaled_coil_has_scaled_frequencies(scale):
    plain, scaled = (
        frequencies(helix(32 * k, 9 * k), 8, circle(4 * k), "curved", supports=[])
        for k in (1, scale)
    )
    assert np.multiply(scaled, scale) == pytest.approx(plain, rel=1e-7)


@pytest.mark.parametrize("path", TEMPLATES, ids=lambda path: path.stem)
def test_every_shape_vibrates(path):
    case = load(path) | {
        "loads": [],
        "gravity": [0, 0, 0],
        "expect": [],
        "analysis": {"type": "modal"},
    }
    record = rodfem.solve(case).to_dict()
    assert record["none_skipped"]
    assert record["error_estimate"] < 1e-7
    assert 0.3 < max(sum(x[f"effective_mass_{a}"] for x in record["modes"]) for a in "xyz") <= 1


def test_a_coil_surges_as_the_formula_says():
    (check,) = rodfem.solve(ROOT / "cases/examples/valve_spring.toml").to_dict()["checks"]
    assert abs(check["difference"]) < 0.02


@pytest.mark.parametrize("by", ["force", "move"])
def test_a_damped_oscillator(by):
    rate, analysis = 3 * EI / 100**3, {"type": "harmonic", "frequencies": [0, 30], "damping": "5 %"}
    case = cantilever(
        line(),
        None,
        "euler",
        (0, 0, (by == "force" and 1.0) or 0),
        material=MASSLESS,
        analysis=analysis,
    )
    case |= {"masses": [{"at": "rod.end", "mass": 2}], "output": {"points": ["rod.end"]}}
    case["supports"][0]["move"] = {"uz": 0.1 * (by == "move")}
    for row in rodfem.solve(case).to_dict()["response"]:
        ratio = math.tau * row["frequency"] / math.sqrt(rate / 2e-3)
        bent = (1 / rate if by == "force" else 0.1 * ratio**2) / (1 - ratio**2 + 0.1j * ratio)
        got = row["rod.end.uz"] * np.exp(1j * row["rod.end.uz_phase"])
        assert got == pytest.approx(bent + 0.1 * (by == "move"), rel=1e-7)
        assert row["max_von_mises"] == pytest.approx(
            abs(bent) * rate * 100 / (2 * math.pi), rel=1e-6, abs=1e-9
        )


def test_a_driven_bar_against_the_wave_equation():
    hertz = [100, 5000, 20000, 33000]
    analysis = {"type": "harmonic", "frequencies": hertz, "damping": 0}
    rows = rodfem.solve(cantilever(line(), force=(1, 0, 0), analysis=analysis)).to_dict()[
        "response"
    ]
    waves = math.tau * np.array(hertz) * math.sqrt(RHO / E)
    assert [x["rod.end.ux"] for x in rows] == pytest.approx(
        np.abs(np.tan(100 * waves) / (E * AREA * waves)), rel=1e-7
    )
    assert [x["rod.start.fx"] for x in rows] == pytest.approx(
        np.abs(1 / np.cos(100 * waves)), rel=1e-7
    )


@pytest.mark.parametrize("name", ["valve_spring", "wound_spring", "slender_coil", "slotted_driven"])
def test_series_tables_and_plots(run, name):
    case = ROOT / f"cases/examples/{name}.toml"
    assert (
        run(
            "solve",
            case,
            "--vtk",
            "a&b.vtu",
            "--csv",
            "a.csv",
            *["--plot", "a.png"] * (name != "valve_spring"),
        ).status
        == 0
    )
    reader = pyvista.get_reader("a&b.pvd")
    reader.set_active_time_point(reader.number_time_points - 1)
    assert reader.number_time_points == len(list(Path().glob("a&b_*.vtu"))) > 1
    assert np.abs(reader.read()[0]["displacement"]).max() > 0.1


def test_a_mode_as_a_gif(run):
    assert (
        run("view", ROOT / "cases/examples/valve_spring.toml", "--mode", 3, "--gif", "a.gif").status
        == 0
    )
    assert Image.open("a.gif").n_frames > 8
    assert (
        run("view", ROOT / "cases/examples/valve_spring.toml", "--mode", 9, "--png", "a.png").status
        == 2
    )


def test_a_guitar_string():
    found = frequencies(line(end=(650, 0, 0)), 1, circle(0.3), supports=PINNED, force=(70, 0, 0))
    pull = 70 + (math.pi / 650) ** 2 * E * math.pi * 0.3**4 / 64
    assert found == pytest.approx([math.sqrt(pull / (RHO * math.pi * 0.15**2)) / 1300], rel=1e-6)


def test_the_largest_harmonic_motion_is_that_of_the_whole_range():
    case = cantilever(line(), analysis={"type": "harmonic", "frequencies": [1, 3000]})
    case["supports"][0]["move"] = {"uz": 0.01}
    result = rodfem.solve(case)
    assert f"Largest motion  {result['rod.end.uz']:.4g} mm" in result.report()


@pytest.mark.parametrize("seed", range(8))
def test_a_coils_frequencies_are_within_the_tolerance_of_a_far_finer_solve(seed):
    """With no load, they are given before the halved elements have checked them."""
    rng = np.random.default_rng(seed)
    sizes = {"diameter": 30, "end_diameter": rng.uniform(12, 50), "pitch": rng.uniform(5, 50)}
    case = {
        "material": {"E": E, "nu": NU, "density": DENSITY},
        "section": {"shape": "rectangle", "width": 2, "height": 3} if seed % 2 else circle(3),
        "parts": {"coil": {"shape": "helix", "turns": rng.uniform(0.3, 15), **sizes}},
        "supports": [{"at": "coil.start", "fix": "all"}],
    }
    analysis = {"type": "modal", "modes": int(rng.integers(1, 25))}
    usual, fine = (
        rodfem.solve(case | {"analysis": analysis | x}).to_dict()
        for x in ({}, {"tolerance": 1e-11})
    )
    assert usual["frequencies"] == pytest.approx(fine["frequencies"], rel=1e-7)
    assert usual["error_estimate"] < 1e-7


@pytest.mark.parametrize("ratio", [1e6, 1e8])
def test_a_wire_under_a_far_heavier_mass_vibrates_as_if_pinned_there(ratio):
    """The mass has three slow modes. Then come the clamped and pinned beam's, in pairs."""
    masses = [{"at": "rod.end", "mass": ratio * RHO * AREA * 400 * 1e3}]
    case = cantilever(
        line(end=(400, 0, 0)), None, "euler", masses=masses, analysis={"type": "modal"}
    )
    case["analysis"]["modes"] = 7
    roots = np.repeat([3.92660231205, 7.06858274563], 2)
    wanted = (roots / 400) ** 2 * math.sqrt(EI / (RHO * AREA)) / math.tau
    assert rodfem.solve(case).to_dict()["frequencies"][3:] == pytest.approx(wanted, rel=1e-6)


@pytest.mark.parametrize("part", [line(), helix()], ids=["line", "helix"])
def test_a_free_spin_that_moves_no_mass_is_refused(part):
    masses = [{"at": f"rod.{end}", "mass": 0.1} for end in ("start", "end")]
    case = cantilever(part, masses=masses, analysis={"type": "modal"}, material=MASSLESS)
    with pytest.raises(rodfem.NoSolutionError, match="moves next to no mass"):
        rodfem.solve(case | {"supports": []})


def test_a_mass_on_the_clamp_alone_is_told_that_nothing_moves():
    masses = [{"at": "rod.start", "mass": 0.1}]
    with pytest.raises(rodfem.NoSolutionError, match="no mass is free to move"):
        rodfem.solve(
            cantilever(helix(), masses=masses, analysis={"type": "modal"}, material=MASSLESS)
        )


def shaken_becks_column(thrust, hertz, damping):
    analysis = {"type": "harmonic", "frequencies": hertz, "damping": damping}
    case = cantilever(line(), None, "kirchhoff", (0, 0, "a"), analysis=analysis)
    case["loads"].append({"at": "rod.end", "force": ["-P", 0, 0], "follow": True})
    steps = [{"set": {"P": thrust * EI / 100**2}}, {"set": {"a": 1e-3}}]
    return rodfem.solve(case | {"parameters": {"a": 0, "P": 0}, "steps": steps})


@pytest.mark.parametrize("thrust", [5, 15])
def test_the_response_under_a_follower_force_is_that_of_the_beam_equation(thrust):
    """EI w'''' + P w'' = m ω² w, with no moment and a unit shear force at the tip."""
    hertz = [100, 900, 2500]
    rows = shaken_becks_column(thrust, hertz, 0).to_dict()["response"]
    for frequency, row in zip(hertz, rows, strict=True):
        inertia = RHO * AREA * (math.tau * frequency) ** 2 * 100**4 / EI
        roots = np.roots([1, 0, thrust, 0, -inertia]).astype(complex)
        ends = [roots**0, roots, roots**2 * np.exp(roots), roots**3 * np.exp(roots)]
        wanted = abs(np.linalg.solve(ends, [0, 0, 0, 1]) @ np.exp(roots)) * 100**3 / EI
        assert row["rod.end.uz"] == pytest.approx(1e-3 * wanted, rel=1e-7)


def test_past_flutter_there_is_no_steady_response():
    with pytest.raises(rodfem.NoSolutionError, match="unstable by flutter"):
        shaken_becks_column(23, [100, 900, 2500], 0.02)
