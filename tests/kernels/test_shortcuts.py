"""What a kernel does for speed's sake, against the plain way."""

from types import SimpleNamespace

import numpy as np
import pytest
from builders import NU, E, G, assert_close, cantilever, circle, helix, rectangle
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import simpson

import rodfem
from rodfem.analysis.condensation import Plan, condensed
from rodfem.analysis.cosserat.tangent import Tangent
from rodfem.analysis.dynamics.spectrum import Inertia, Krylov
from rodfem.kernels import chain
from rodfem.kernels.sparse import list_fill
from rodfem.sections import keeping


@given(
    st.floats(0.3, 60), st.floats(12, 70), st.floats(4.5, 30), st.sampled_from(["left", "right"])
)
def test_a_cone_of_any_length_has_castiglianos_flexibility(turns, top, pitch, hand):
    share = np.linspace(0, 1, 100_001)
    rate = 2 * np.pi * turns * (1 if hand == "right" else -1)
    radius, turning = 20 + (top / 2 - 20) * share, np.exp(1j * rate * share)
    flat, flat_rate = radius * turning, (top / 2 - 20 + 1j * rate * radius) * turning
    points = np.column_stack([flat.real, flat.imag, pitch * turns * share])
    velocity = np.column_stack([flat_rate.real, flat_rate.imag, pitch * turns + 0 * share])
    speed, force = np.linalg.norm(velocity, axis=1), np.array([1.0, -2.0, 3.0])
    moment, tangent = np.cross(points[-1] - points, force), velocity / speed[:, None]
    torque, pull = np.sum(moment * tangent, axis=1), tangent @ force
    bending = np.sum(moment**2, axis=1) - torque**2
    density = (bending + (1 + NU) * torque**2 + pull**2) / (4 * np.pi * E)  # A = I for this wire
    assert pytest.approx(E / (2 * (1 + NU))) == G
    part = helix(40, pitch, turns, end_diameter=top, hand=hand)
    result = rodfem.solve(cantilever(part, circle(4), "euler", force))
    motion = np.array([result[f"rod.end.u{axis}"] for axis in "xyz"])
    assert motion @ force == pytest.approx(simpson(density * speed, x=share), rel=1e-8)


@pytest.mark.parametrize("stress", [1.0, 3.0])
def test_rigid_motions_give_the_half_of_the_transfers_that_is_not_integrated(stress):
    loads = {"force": (9, -6, -60), "moment": (0, 200, 500), "analysis": {"type": "nonlinear"}}
    state = rodfem.solve(cantilever(helix(), rectangle(2, 4), "curved", **loads))._solution.state
    half = Tangent(state.structure, state.point, stress)
    whole = Tangent(state.structure, state.point, stress, foundation_stiffness=1e-300)
    for block in (chain.T11, chain.T21):
        assert_close(half.blocks[:, block], whole.blocks[:, block], 1e-10)


def test_a_small_network_deflects_in_one_call_as_it_does_in_several():
    loads = {"force": (9, -6, -60), "moment": (0, 200, 500), "analysis": {"type": "nonlinear"}}
    state = rodfem.solve(cantilever(helix(), rectangle(2, 4), "curved", **loads))._solution.state
    inertia = Inertia(Tangent(state.structure, state.point))
    momenta = np.random.default_rng(0).normal(size=(11, inertia.size))
    assert inertia.tangent.is_small
    assert_close(inertia.deflect(momenta), inertia.motions(*inertia.respond(momenta)), 1e-12)


@given(st.integers(0, 10**6), st.integers(1, 5), st.integers(2, 40), st.booleans())
def test_a_krylov_basis_stays_orthonormal_until_the_masses_are_used_up(seed, block, heavy, told):
    rng = np.random.default_rng(seed)
    mass = np.append(rng.uniform(0.1, 1, heavy), np.zeros(5))
    root = np.linalg.qr(rng.normal(size=(len(mass),) * 2))[0] / np.arange(1, len(mass) + 1) ** 2
    flexibility = root @ root.T
    model = SimpleNamespace(size=len(mass), times=mass.__mul__, deflect=flexibility.__rmatmul__)
    krylov = Krylov(model, model.deflect(mass * rng.normal(size=(block, len(mass)))), told)
    while krylov.grow():
        values, blends = krylov.ritz()
        left = blends @ krylov.images / values[:, None] - blends @ krylov.basis
        assert krylov.misfits(values, blends) == pytest.approx(left**2 @ mass, 1e-6, 1e-12)
        assert_close(krylov.basis @ (mass * krylov.basis).T, np.eye(krylov.count), 1e-11)
    wanted = np.linalg.eigvalsh(np.sqrt(np.outer(mass, mass)) * flexibility)[::-1]
    assert_close(krylov.ritz()[0], wanted[:heavy], 1e-11)


def test_a_sweep_over_proportions_has_each_sections_own_law():
    part = {"shape": "bracket", "fixed_leg": 30, "free_leg": 50, "radius": "R"}
    case = cantilever(part, rectangle("t", 4), "curved", (1, -2, 1), parameters={"t": 3, "R": 20})
    columns = {"t": np.linspace(2.6, 3.4, 32), "R": np.linspace(24, 16, 32)}
    table = rodfem.sweep(case, columns, ["stiffness", "max_von_mises"])
    for row in (0, 13, 31):
        alone = rodfem.solve(case, {name: float(x[row]) for name, x in columns.items()})
        assert table["stiffness"][row] == pytest.approx(alone["stiffness"], rel=1e-7)
        assert table["max_von_mises"][row] == pytest.approx(alone["max_von_mises"], rel=1e-6)


def test_a_kept_table_is_made_once_and_again_when_damaged(tmp_path, monkeypatch):
    monkeypatch.setattr(keeping, "cache_folder", lambda: tmp_path)
    made = []

    def table(name):
        return keeping.kept(name, lambda: made.append(name) or [np.arange(99.0), np.eye(2)])[0][7]

    assert [table("a"), table("a"), made] == [7, 7, ["a"]]
    (path,) = tmp_path.iterdir()
    path.write_bytes(path.read_bytes()[:300])
    assert [table("a"), table("b"), table("a"), made] == [7, 7, 7, ["a", "a", "b"]]


@given(st.integers(0, 10**6), st.integers(2, 40))
def test_the_fill_is_that_of_elimination(seed, count):
    joined = np.tril(np.random.default_rng(seed).random((count, count)) < 0.1, -1)
    firsts, rows = list_fill(np.arange(count), np.ascontiguousarray(np.argwhere(joined)))
    for column in range(count):
        joined |= np.tril(np.outer(joined[:, column], joined[:, column]), -1)
    joined |= np.eye(count, dtype=bool)
    assert np.diff(firsts).tolist() == joined.sum(axis=0).tolist()
    assert rows.tolist() == np.nonzero(joined.T)[1].tolist()


@given(st.integers(0, 10**6), st.integers(3, 12), st.integers(1, 8))
def test_condensing_keeps_the_signs_the_determinant_and_the_solution(seed, bodies, holds):
    rng = np.random.default_rng(seed)
    ends, held = rng.integers(bodies, size=(2 * bodies, 2)), rng.integers(bodies, size=(holds, 2))
    first_restraint = 6 * (len(ends) + bodies)
    joined = np.eye(len(ends) + bodies + holds)
    joined[np.arange(len(ends))[:, None], len(ends) + ends] = 1
    joined[np.arange(-holds, 0)[:, None], len(ends) + held] = 1
    owners = np.append(np.arange(first_restraint) // 6, np.arange(-holds, 0))
    matrix = joined[np.ix_(owners, owners)] * rng.normal(size=(len(owners),) * 2)
    matrix += np.diag(rng.choice([-30.0, 30.0], len(owners)))
    places, symmetric = np.array(np.nonzero(matrix)), (matrix + matrix.T) / 2
    plan, values = Plan(ends, bodies, held), matrix[tuple(places)]
    found = condensed(plan, places, values, len(owners))
    left = found.left
    negatives = [(np.linalg.eigvalsh(x) < 0).sum() for x in (left, symmetric)]
    assert found.negatives + negatives[0] == negatives[1]
    size = found.log_determinant + np.linalg.slogdet(left)[1]
    assert size == pytest.approx(np.linalg.slogdet(symmetric)[1])
    right, places = rng.normal(size=len(owners)), np.array(np.nonzero(symmetric))
    solution, _ = found.solved(places, symmetric[tuple(places)], right)
    assert symmetric @ solution == pytest.approx(right, abs=1e-10)


@pytest.mark.parametrize("stiff", [E, 1e12, 1e18])
def test_a_sweep_of_many_parts_adds_their_stretches_however_stiff_some_are(stiff):
    parts = {
        f"p{i}": {"shape": "line", "start": [0, 0, i], "end": [0, 0, i + 1]}
        | ({"material": {"E": stiff, "nu": 0.3}} if i % 2 else {})
        for i in range(20)
    }
    case = cantilever(None, circle("d"), "euler", parameters={"d": 1}) | {"parts": parts}
    case["supports"] = [{"at": "p0.start", "fix": "all"}]
    case["loads"] = [{"at": "p19.end", "force": [0, 0, 1]}]
    sizes = np.linspace(1, 2, 16)
    table = rodfem.sweep(case, {"d": sizes}, ["p19.end.uz"])
    assert table["p19.end.uz"] == pytest.approx((10 / E + 10 / stiff) / (np.pi * sizes**2 / 4))
