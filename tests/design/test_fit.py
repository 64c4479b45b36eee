import json
import runpy

import numpy as np
import openpyxl
import pytest
from builders import ROOT, E, G, cantilever, circle, helix, line, warned

import rodfem

SPRINGS = ROOT / "cases/thesis/printed_springs.toml"


def beam():
    return cantilever(line(end=("L", 0, 0)), circle(4), "euler", (0, 0, 1), parameters={"L": 100})


def test_exact_measurements_give_back_both_moduli():
    case = cantilever(helix(pitch="p"), force=(0, 0, 1), parameters={"p": 9})
    true = case | {"material": {"E": 0.8 * E, "G": 0.9 * G}}
    pitches = [6, 30, 80, 150]
    table = {"p": pitches, "rate": [rodfem.solve(true, {"p": p})["stiffness"] for p in pitches]}
    answer = rodfem.fit(case, table, "E,G")
    assert [answer["E.value"], answer["G.value"]] == pytest.approx([0.8 * E, 0.9 * G], rel=1e-6)
    assert rodfem.solve(answer.case)["stiffness"] == pytest.approx(rodfem.solve(true)["stiffness"])


def test_the_interval_is_students():
    lengths, noise = np.array([80, 100, 120, 140, 160]), np.array([3, -2, 1, -4, 5]) / 100
    measured = lengths**3 / (3 * E * np.pi * 4) * np.exp(noise)
    answer = rodfem.fit(beam(), {"L": lengths, "deflection": measured}, ["E"])
    half = 2.776445 * noise.std(ddof=1) / np.sqrt(5)
    wanted = E * np.exp(-noise.mean() + np.array([-half, half]))
    assert [answer["E.low"], answer["E.high"]] == pytest.approx(wanted, rel=1e-6)


def test_what_the_data_cannot_give_is_said():
    table = {"L": [80, 100, 120, 140], "stiffness": [15.1, 7.8, 4.4, 2.8]}
    answer = rodfem.fit(beam(), table, "E,d")
    assert warned(answer, "cannot tell E and d apart")
    assert (answer["E.determined"], answer["E.low"]) == (False, None)
    assert warned(rodfem.fit(beam(), table, "E,G"), "do not depend on G")
    assert warned(rodfem.fit(SPRINGS, SPRINGS.with_suffix(".csv"), "E,G"), "cannot tell E and G")


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (
            "Опыт 1, 2022;;\r\n\r\nd, мм;n;Жесткость, Н/мм\r\n3;1,5;0,0266\r\n2;1;0,0099\r\n;;\r\n",
            "cp1251",
        ),
        ("d\tn\trate\tnote\nmm\t-\tN/m\n3\t1.5\t26.6\tok\n2\t1\t9.9\n", "utf-16"),
        ('sep=,\n"d [cm]",n,stiffness\n"0,3","1,5","0,0266"\n"0,2",1,"0,0099"\n', "utf-8-sig"),
        (None, None),
    ],
)
def test_a_table_from_any_spreadsheet(run, tmp_path, text, encoding):
    clean = rodfem.fit(SPRINGS, {"d": [3, 2], "n": [1.5, 1], "stiffness": [0.0266, 0.0099]}, "G")
    file = tmp_path / ("a.csv" if text else "a.xlsx")
    if text:
        file.write_bytes(text.encode(encoding))
    else:
        book = openpyxl.Workbook()
        for row in (["Tests"], ["d", "n", "stiffness"], [3, 1.5, 0.0266], [2, 1, 0.0099]):
            book.active.append(row)
        book.save(file)
    record = json.loads(run("fit", SPRINGS, file, "--estimate", "G", "--json").out)
    assert record["estimates"][0]["value"] == pytest.approx(clean["G.value"])


@pytest.mark.parametrize(
    ("text", "says"),
    [
        ("d,n,stiffness\n3,1,5,0,02\n2,1,0,01\n", "semicolons"),
        ("d;n;stiffness\n3;1;0,04\n;2;0,02\n", "line 3"),
        ("d;n;stiffness\n#REF!;1;0,04\n3;2;0,02\n", "not a number"),
        ("d,n,c\n3,1,0.04\n3,2,0.02\n", "--measured"),
        ("d,n,stiffness\n3,1,-0.04\n3,2,0.02\n", "sign"),
        ("3,1,0.04\n3,2,0.02\n", "headings"),
    ],
)
def test_a_doubtful_table_is_refused(run, tmp_path, text, says):
    (tmp_path / "a.csv").write_text(text)
    status, _, err = run("fit", SPRINGS, "a.csv", "--estimate", "G")
    assert status == 2
    assert says in err


def test_the_thesis_curves_are_drawn(tmp_path):
    runpy.run_path(str(ROOT / "benchmarks/thesis_curves.py"))["draw"](tmp_path / "a.png")
    assert (tmp_path / "a.png").stat().st_size > 20_000


def test_a_length_column_is_not_taken_for_the_springs():
    case = cantilever(helix(), force=(0, 0, "F"), parameters={"F": 1})
    table = {"F": [10, 20], "length": [38, 40]}
    with pytest.raises(rodfem.CaseError, match="headed deflection"):
        rodfem.fit(case, table, "G")
    assert warned(rodfem.fit(case, table, "G", measured="length=length"), "do not depend on G")
