"""Other programs' results, in the forms that their versions and converters write."""

import meshio
import numpy as np
import pytest

from rodfem.exchange.results.apdl import read_listings
from rodfem.exchange.results.meshes import read_frd, read_mesh


@pytest.mark.parametrize("strain", ["E_Mises", "ME_Mises", "EPTO mises", "von_mises_strain"])
def test_strain_is_not_taken_for_stress(tmp_path, strain):
    data = {"S_Mises": np.array([10.0, 20.0]), strain: np.array([1e-4, 2e-4])}
    meshio.Mesh(np.eye(3)[:2], [("line", [[0, 1]])], data).write(tmp_path / "a.vtu")
    assert read_mesh(tmp_path / "a.vtu").values["von_mises"].tolist() == [10, 20]


@pytest.mark.parametrize("first", [(1, 2, 3), (1, -2, 3), (-1, -2, -3)])
def test_a_frd_with_three_digits_of_exponent(first):
    points = [first, (-0.5, 40, 0)]
    rows = (
        f" -1{i:10}" + "".join(f"{x:.5E}".replace("E+", "E+0").replace("E-", "E-0") for x in point)
        for i, point in enumerate(points, 1)
    )
    (nodes,) = read_frd("\n".join(["    1C", "    2C", *rows, " -3", " 9999", ""]))
    assert nodes.positions.tolist() == list(map(list, points))


def test_a_listing_that_echoes_its_commands():
    text = (
        " SET COMMAND GOT LOAD STEP=     1  SUBSTEP=     1  CUMULATIVE ITERATION=     1\n"
        "  LOAD STEP=     1  SUBSTEP=     1\n    NODE      UX\n       7  0.25000\n"
    )
    assert read_listings(text)[0].values["ux"].tolist() == [0.25]
