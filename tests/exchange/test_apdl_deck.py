"""The APDL deck of a case with steps and fittings, solved by a frame code of this file's own."""

import numpy as np
import pytest
from deck_cases import (
    BALL,
    SKEW,
    bar,
    changing,
    dead_load,
    flywheel,
    heated,
    jointed,
    pushed,
    skew,
    stepped,
)

import rodfem

MOTIONS = ["UX", "UY", "UZ", "ROTX", "ROTY", "ROTZ"]
LOADS = ["FX", "FY", "FZ", "MX", "MY", "MZ"]


def deck_of(case, folder, to="apdl"):
    rodfem.export(case, to, folder / "a.inp")
    return (folder / "a.inp").read_text().splitlines()


def beam_stiffness(length, material, width, height):
    """Euler-Bernoulli, in the element's axes, from the flexibility of a cantilever."""
    e, (a, b) = material["EX"], sorted((width, height), reverse=True)
    odd = np.arange(1, 200, 2)
    series = (np.tanh(odd * np.pi * a / (2 * b)) / odd**5).sum()
    torsion = a * b**3 / 3 * (1 - 192 * b / (np.pi**5 * a) * series)
    flexibility = np.zeros((6, 6))
    flexibility[0, 0] = length / (e * width * height)
    flexibility[3, 3] = length * 2 * (1 + material["PRXY"]) / (e * torsion)
    for pair, sign, moment in (((1, 5), 1, height * width**3), ((2, 4), -1, width * height**3)):
        block = [[length**3 / 3, sign * length**2 / 2], [sign * length**2 / 2, length]]
        flexibility[np.ix_(pair, pair)] = 12 * np.array(block) / (e * moment)
    strain = np.hstack([-np.eye(6), np.eye(6)])
    strain[1, 5], strain[2, 4] = -length, length
    return strain.T @ np.linalg.solve(flexibility, strain)


class Frame:
    """Reads the commands in order, and keeps the motion at each SOLVE."""

    def __init__(self, lines):
        self.nodes, self.materials, self.sections, self.reals = {}, {}, [], {}
        self.now, self.beams, self.springs, self.equations = {}, [], [], []
        self.held, self.forces, self.heat, self.solved = {}, {}, {}, []
        for command, *x in (line.split(",") for line in lines):
            self.now[command] = x
            getattr(self, command.lower(), lambda *_: None)(*x)

    def n(self, node, *position):
        self.nodes[node] = np.array(position, float)

    def mp(self, label, number, value):
        self.materials.setdefault(number, {})[label] = float(value)

    def secdata(self, width, height, *_):
        self.sections.append((float(width), float(height)))

    def e(self, *nodes):
        kind = int(self.now["TYPE"][0])
        if kind == 1:
            i, j, middle, top = nodes
            up, section = self.nodes[top] - self.nodes[middle], int(self.now["SECNUM"][0]) - 1
            for ends in ((i, middle), (middle, j)):
                self.beams.append((ends, up, self.now["MAT"][0], self.sections[section]))
        elif kind > 2:
            self.springs.append(((nodes[0], kind - 3), float(self.now["R"][1])))

    def ce(self, which, _, node, label, factor):
        self.equations += [{}] * (which == "NEXT")
        self.equations[-1][node, MOTIONS.index(label)] = float(factor)

    def d(self, node, label, value):
        self.held[node, MOTIONS.index(label)] = float(value)

    def f(self, node, label, value):
        self.forces[node, LOADS.index(label)] = float(value)

    def esel(self, how, what, _, number):
        if what == "MAT":
            self.chosen = number

    def bfe(self, *fields):
        self.heat[self.chosen] = float(fields[-1])

    def solve(self):
        rows = [*self.equations, *({x: 1.0} for x in self.held)]
        freedoms = [(n, i) for ends, *_ in self.beams for n in ends for i in range(6)]
        index = {x: i for i, x in enumerate(dict.fromkeys(freedoms + [x for r in rows for x in r]))}
        size = len(index) + len(rows)
        matrix, side = np.zeros((size, size)), np.zeros(size)
        gravity = -np.array(self.now.get("ACEL", [0, 0, 0]), float)
        for ends, up, number, (width, height) in self.beams:
            chord, material = self.nodes[ends[1]] - self.nodes[ends[0]], self.materials[number]
            axes = np.array([x / np.linalg.norm(x) for x in (chord, np.cross(up, chord), up)])
            turn, length = np.kron(np.eye(4), axes), np.linalg.norm(chord)
            at = [index[n, i] for n in ends for i in range(6)]
            matrix[np.ix_(at, at)] += (
                turn.T @ beam_stiffness(length, material, width, height) @ turn
            )
            strain, area = material.get("ALPX", 0) * self.heat.get(number, 0), width * height
            push = material["EX"] * area * strain * axes[0]
            weight = material.get("DENS", 0) * area * length * gravity / 2
            side[at[:3]] += weight - push
            side[at[6:9]] += weight + push
        for freedom, stiffness in self.springs:
            matrix[index[freedom], index[freedom]] += stiffness
        for freedom, force in self.forces.items():
            side[index[freedom]] += force
        for i, row in enumerate(rows, len(index)):
            for freedom, factor in row.items():
                matrix[i, index[freedom]] = matrix[index[freedom], i] = factor
        side[size - len(self.held) :] = list(self.held.values())
        motion = np.linalg.solve(matrix, side)
        tip = next(n for n, x in self.nodes.items() if np.allclose(x, (60, 0, 0)))
        self.solved.append([motion[index[tip, i]] for i in range(3)])


STATIC = {
    "steps": changing("linear"),
    "skew support": skew("linear"),
    "sprung hinge": jointed(free=["ry"], stiffness={"ry": 300}, axes=SKEW),
    "sprung slider": jointed(free=["ux", "uz"], stiffness={"uz": 20}, axes=SKEW),
    "heat": heated(),
}


@pytest.mark.parametrize("name", STATIC)
def test_the_deck_is_the_same_problem(tmp_path, name):
    case = STATIC[name] | {"analysis": {"theory": "euler"}}
    result, steps = rodfem.solve(case), len(case.get("steps", [1]))
    prefixes = [f"step{i + 1}." for i in range(steps)] if steps > 1 else [""]
    wanted = np.array([[result[f"{x}rod.end.u{axis}"] for axis in "xyz"] for x in prefixes])
    got = np.array(Frame(deck_of(case, tmp_path)).solved)
    assert got == pytest.approx(wanted, abs=1e-3 * np.abs(wanted).max())


def test_a_mass_has_its_rotary_inertia(tmp_path):
    rows = [x.split(",")[2:] for x in deck_of(flywheel(), tmp_path) if x.startswith("R,")]
    assert list(map(float, rows[-1])) == pytest.approx([5e-6] * 3 + [4e-3, 1e-3, 2e-3])


def test_buckling_scales_the_last_step_alone(tmp_path):
    lines = deck_of(dead_load(), tmp_path)
    order = [x.split(",")[-1] for x in lines if x.startswith(("F,", "PERTURB", "NLGEOM"))]
    assert order == ["ON", "-150", "PARKEEP", "-40"]


def test_modes_are_taken_about_the_last_step(tmp_path):
    lines = deck_of(stepped(pushed(["-a", 0, 0], "modal"), {"a": 50}, {"a": 200}), tmp_path)
    order = [x.split(",")[-1] for x in lines if x.startswith(("F,", "PERTURB"))]
    assert order == ["-50", "-200", "MODAL"]


@pytest.mark.parametrize("to", ["apdl", "calculix"])
@pytest.mark.parametrize(
    ("case", "says"),
    [
        (jointed("nonlinear", free=["ry"]), "joints.*axes would not turn"),
        (jointed("buckling", free=BALL, stiffness={"ry": 5}), "axes would not turn"),
        (bar("harmonic") | {"analysis": {"type": "harmonic", "frequencies": [5]}}, "harmonic"),
    ],
)
def test_what_a_deck_cannot_carry_is_refused(tmp_path, to, case, says):
    with pytest.raises(rodfem.CaseError, match=says):
        deck_of(case, tmp_path, to)
    assert not list(tmp_path.iterdir())
