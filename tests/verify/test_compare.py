import json
import math
from pathlib import Path

import meshio
import numpy as np
import pytest
from builders import GUIDED, E, cantilever, circle, helix, line
from hypothesis import given
from hypothesis import strategies as st
from scipy.spatial.transform import Rotation

import rodfem
from rodfem.case.editing import toml_text

BEAM = cantilever(line(), circle(4), "euler", (0, 0, 1))
COIL = cantilever(helix(32, 9, 2.25, end_diameter=26), circle(3), "curved", (0, 0, 2))


def beam_nodes():
    """Positions, motion and bending stress from the textbook, inside the wire too."""
    rng, bending = np.random.default_rng(0), E * 4 * math.pi
    x, radius, angle = (
        rng.uniform(0, 100, 600),
        np.minimum(rng.uniform(0, 4, 600), 2),
        rng.uniform(0, 7, 600),
    )
    y, z = radius * np.cos(angle), radius * np.sin(angle)
    motion = np.column_stack([-z * x * (200 - x) / 2, 0 * x, x**2 * (300 - x) / 6]) / bending
    return np.column_stack([x, y, z]), motion, -(100 - x) * z / (4 * math.pi)


POINTS, MOTION, STRESS = beam_nodes()
NUMBERS = np.arange(1, 601)


def table(heading, columns, separator="\t", numbers=NUMBERS):
    rows = (
        separator.join([str(n), *(f"{x:.4e}" for x in row)])
        for n, row in zip(numbers, np.column_stack(columns), strict=True)
    )
    return "\r\n".join([heading, *rows, ""])


def mechanical(name, values, unit="mm", scale=1.0):
    places = "\t".join(f"{axis} Location ({unit})" for axis in "XYZ")
    return table(f"Node Number\t{places}\t{name}", [POINTS * scale, values])


def listing(labels, values):
    pages = []
    for first in range(0, 600, 200):
        rows = (
            f"{n:8d} " + "".join(f"{x:11.4E}" for x in row)
            for n, row in zip(NUMBERS[first:], values[first : first + 200], strict=False)
        )
        pages += [" 00000000  VERSION=LINUX x64  CP=  0.665", f"    NODE   {labels}", *rows]
    return "\n".join([*pages, " MAXIMUM ABSOLUTE VALUES", " NODE     7", " VALUE   0.37665", ""])


def frd():
    def block(head, values):
        return [
            head,
            *(
                f" -1{n:10d}" + "".join(f"{x:12.5E}" for x in row)
                for n, row in zip(NUMBERS, values, strict=True)
            ),
            " -3",
        ]

    return "\n".join(
        [
            "    1C",
            *block("    2C   600", POINTS),
            *block(" -4  DISP        4    1", MOTION),
            " 9999",
            "",
        ]
    )


TOTAL = np.linalg.norm(MOTION, axis=1)
SOLIDWORKS = "18:18, Sunday, May 10, 2026\r\nStudy name:Static 1\r\n"
FILES = {
    "total": ({"a.txt": mechanical("Total Deformation (m)", TOTAL / 1000, "m", 1e-3)}, ()),
    "commas": (
        {
            "a.txt": mechanical("Total Deformation (µm)", TOTAL * 1000)
            .replace(".", ",")
            .encode("cp1252")
        },
        (),
    ),
    "axis": (
        {"a.txt": mechanical("Directional Deformation (in)", MOTION[:, 0] / 25.4).encode("utf-16")},
        ("--quantity", "ux"),
    ),
    "normal": ({"a.xls": mechanical("Normal Stress (MPa)", STRESS)}, ("--quantity", "sx")),
    "joined": (
        {
            "a.txt": table(
                "Node Number\tEquivalent (von-Mises) Stress (Pa)",
                [1e6 * abs(STRESS[::-1])],
                numbers=NUMBERS[::-1],
            ),
            "b.txt": table(
                "Node Number\tX Location (mm)\tY Location (mm)\tZ Location (mm)", [POINTS]
            ),
        },
        (),
    ),
    "apdl in metres": (
        {"a.lis": listing("X   Y   Z", POINTS / 1000) + listing("UX  UY  UZ", MOTION / 1000)},
        (),
    ),
    "list": (
        {
            "a.csv": SOLIDWORKS
            + table("Node  ,X (mm)  ,Y (mm)  ,Z (mm)  ,URES (mm)", [POINTS, TOTAL], "  ,")
        },
        (),
    ),
    "probe": (
        {
            "a.csv": SOLIDWORKS
            + "Result Type: von Mises \r\n"
            + table(
                "Node  ,Value (N/m^2)  ,X (mm)  ,Y (mm)  ,Z (mm)",
                [1e6 * abs(STRESS), POINTS],
                "  ,",
            )
        },
        (),
    ),
    "frd": ({"a.frd": frd()}, ()),
}


def compare(run, files, *flags):
    Path("case.toml").write_text(toml_text(BEAM))
    for name, data in files.items():
        Path(name).write_bytes(data.encode() if isinstance(data, str) else data)
    return run("compare", "case.toml", *files, "--json", *flags)


@pytest.mark.parametrize("name", FILES)
def test_every_format_agrees_with_the_textbook(run, name):
    status, out, _ = compare(run, FILES[name][0], *FILES[name][1])
    record = json.loads(out)
    assert (status, record["nodes"]) == (0, 600)
    # The textbook's von Mises stress leaves out the shear, and ours has 64 points round a section.
    assert record["max_deviation"] < (0.015 if name in ("joined", "probe") else 2e-3)


@pytest.mark.parametrize(
    ("files", "says"),
    [
        (FILES["axis"][0], "--quantity"),
        ({"a.txt": FILES["joined"][0]["a.txt"]}, "no node positions"),
        ({"a.txt": FILES["total"][0]["a.txt"][:-7]}, "cut off"),
        ({"a.txt": FILES["total"][0]["a.txt"][:-20]}, "cut off"),
        ({"a.frd": frd()[:-100]}, "cut off"),
        ({"a.vtu": "<VTKFile"}, "cut off"),
        ({"a.csv": "X Title: Node\nPoint, X, Y1 (URES (mm))\n1, 0,2.1"}, "no positions"),
        ({"a.lis": listing("FX  FY  FZ", MOTION)}, "reactions"),
        ({"a.txt": "Dear reader"}, "not a result"),
        (
            {"a.txt": mechanical("Total Deformation (mm)", TOTAL, scale=np.array([1, 1.3, 1.3]))},
            "does not fit",
        ),
        (
            {"a.txt": mechanical("Total Deformation (mm)", TOTAL, scale=np.array([1, 0.8, 0.8]))},
            "does not fit",
        ),
    ],
)
def test_what_cannot_be_compared_is_refused(run, files, says):
    status, out, err = compare(run, files)
    assert (status, out) == (2, "")
    assert says in err


@given(
    st.sampled_from(["total", "apdl in metres", "probe", "frd"]),
    st.integers(0, 10**6),
    st.text("0-.,E \n\tx", max_size=4),
    st.integers(0, 30),
)
def test_a_damaged_file_is_read_or_refused(run, name, at, text, cut):
    ((file, data),) = FILES[name][0].items()
    at = at % len(data) if at % 2 else at % 200
    assert compare(run, {file: data[:at] + text + data[at + cut :]}, "--shift", "0,0,0").status in (
        0,
        1,
        2,
    )


def other_model(tmp_path, case, turn=(0, 0, 0), shift=(0, 0, 0), factor=1.0, mounts=0):
    rodfem.solve(case).write_vtk(tmp_path / "own.vtu")
    mesh, rotation = (
        meshio.read(tmp_path / "own.vtu"),
        Rotation.from_euler("xyz", turn, degrees=True),
    )
    mount = np.random.default_rng(0).uniform([12, -12, -4], [20, -1, 4], (mounts, 3))
    points, motion = (
        np.vstack([mesh.points, mount]),
        np.vstack([mesh.point_data["displacement"], 0 * mount]),
    )
    fields = {"U": factor * rotation.apply(motion)}
    meshio.Mesh(rotation.apply(points) + shift, [("vertex", [[0]])], fields).write(
        tmp_path / "a.vtu"
    )
    return tmp_path / "a.vtu"


@pytest.mark.parametrize(
    ("turn", "shift"),
    [
        ((0, 0, 0), (0, 0, 0)),
        ((-90, 0, 0), (0, 0, 0)),
        ((-90, 0, 0), (70, -15, 3)),
        ((20, 50, 110), (5, 300, -40)),
    ],
)
def test_another_position_is_found_or_taken_and_mounts_are_left_out(tmp_path, turn, shift):
    file = other_model(tmp_path, COIL, turn, shift, mounts=800)
    found, taken = rodfem.compare(COIL, file), rodfem.compare(COIL, file, rotate=turn, shift=shift)
    assert taken["max_deviation"] < 1e-3
    assert found["max_deviation"] < 0.01
    assert taken["off_the_rod"] == 800


@pytest.mark.parametrize("change", [{"hand": "left"}, {"pitch": 11}, {"diameter": 35}])
def test_another_coil_is_refused(tmp_path, change):
    file = other_model(tmp_path, COIL | {"parts": {"rod": COIL["parts"]["rod"] | change}})
    with pytest.raises(rodfem.CaseError, match="does not fit"):
        rodfem.compare(COIL, file)


@pytest.mark.parametrize(
    ("case", "mistake", "factor", "says"),
    [
        (COIL, {}, 1000, "units"),
        (COIL, {}, -1, "other way"),
        (COIL, {"material": {"E": 0.8 * E, "nu": 0.3}}, 1, "modulus is 0.8 times"),
        (COIL, {"loads": [{"at": "rod.end", "force": [0, 0, 3]}]}, 1, "load 1.5 times"),
        (COIL, {"supports": [*COIL["supports"], {"at": "rod.end", "fix": GUIDED}]}, 1, "rod.end"),
        (
            cantilever(line(), force=(0, 0, 300)),
            {"analysis": {"type": "nonlinear"}},
            1,
            "large deflection on",
        ),
    ],
)
def test_a_planted_mistake_is_named(tmp_path, case, mistake, factor, says):
    answer = rodfem.compare(case, other_model(tmp_path, case | mistake, factor=factor))
    assert not answer.passed
    assert says in answer["causes"][0]


def test_the_exit_status_the_plot_and_our_own_vtk(run):
    assert compare(run, {"a.txt": mechanical("Total Deformation (mm)", 1.1 * TOTAL)}).status == 1
    assert run("solve", "case.toml", "--vtk", "own.vtk").status == 0
    assert (
        run("compare", "case.toml", "own.vtk", "--tolerance", "0.1 %", "--plot", "a.png").status
        == 0
    )


def test_a_coil_that_lies_end_for_end_is_named(tmp_path):
    case = cantilever(helix(32, 9, 2), circle(3), "curved", (0, 0, 2))
    answer = rodfem.compare(case, other_model(tmp_path, case, (180, 0, 0), (0, 0, 18)))
    assert "end for end" in answer["causes"][0]
