"""Saint-Venant's problem for a sector of a ring, by Ritz's method on its section.

Far from the ends of a ring, any load makes section forces that are either constant round it or
vary as one sine wave. For each of those six states the section's rigid strains and its warping,
in and out of plane, minimise the energy of 3-D elasticity. That holds Winkler's bar, Goehner's
twisted ring, the ovalling of a tube and the flattening of a wide strip. See docs/theory.md.
"""

import math

import numpy as np

from rodfem.kernels.jit import Array
from rodfem.sections.ritz_basis import Basis

XX, YY, ZZ, YZ, XY, XZ = range(6)
ALONG, U_Y, U_Z = range(3)
VALUE, SLOPE_Y, SLOPE_Z = range(3)  # values are divided by the fibre's relative length

# The strain of the functions (1, y, z) for each rigid strain, conjugate to (N, My, Mz, T, Vy, Vz).
_RIGID = np.zeros((6, 3, 6))
_RIGID[XX, 0, 0] = _RIGID[XX, 2, 1] = _RIGID[XZ, 1, 3] = _RIGID[XY, 0, 4] = _RIGID[XZ, 0, 5] = 1
_RIGID[XX, 1, 2] = _RIGID[XY, 2, 3] = -1


def solve_sector(basis: Basis, nu: float, ky: float, kz: float) -> tuple[Array, Array]:
    """Compliance (2, 3, 3) and outline stress (9, points) for E = 1 and curvature (ky, kz) != 0."""
    inside = len(basis.weights)
    fibre = 1.0 - basis.points @ [ky, kz]
    values = basis.values.copy()
    values[VALUE] /= fibre
    values = values.reshape(-1, len(fibre))
    weighted = values[:, :inside] * np.sqrt(basis.weights * fibre[:inside])
    gram, moduli = weighted @ weighted.T, _moduli(nu)

    steady, waving = _load_states(ky, kz)
    first = _strains(gram, moduli, ky, kz, 0.0, steady)
    second = _strains(gram, moduli, ky, kz, math.hypot(ky, kz), waving)
    strains, states = np.concatenate([first, second], axis=2), np.hstack([steady, waving])
    # Normal strains follow (N, My, Mz) alone, and the two axial shears follow (T, Vy, Vz).
    normal = strains[:XY] @ np.linalg.inv(states[:3])
    shear = strains[XY:] @ np.linalg.inv(states[3:])
    compliance = np.array(
        [
            np.einsum("cai,caj->ij", np.tensordot(block, strain, 1), gram @ strain)
            for block, strain in ((moduli[:XY, :XY], normal), (moduli[XY:, XY:], shear))
        ]
    )

    # The surface is free, so two strains along it give the stress best.
    normal, shear = (strain.transpose(0, 2, 1) @ values[:, inside:] for strain in (normal, shear))
    ty, tz = basis.tangents.T
    hoop = normal[YY] * ty * ty + normal[ZZ] * tz * tz + normal[YZ] * ty * tz
    hoop_stress = (hoop + nu * normal[XX]) * (ty * ty + tz * tz) / (1 - nu * nu)
    shear_stress = moduli[XY, XY] * (shear[0] * ty + shear[1] * tz)
    return compliance, np.vstack([normal[XX] + nu * hoop_stress, hoop_stress, shear_stress])


def _moduli(nu: float) -> Array:
    shear = 0.5 / (1 + nu)
    moduli = np.diag([2 * shear] * 3 + [shear] * 3)
    moduli[:3, :3] += 2 * shear * nu / (1 - 2 * nu)
    return moduli


def _load_states(ky: float, kz: float) -> tuple[Array, Array]:
    """Section loads in equilibrium. In a wave, (N, My, Mz) go as cosine and (T, Vy, Vz) as sine."""
    k = math.hypot(ky, kz)
    y, z = ky / k, kz / k
    steady = [[0, -z, y, 1, -kz, ky]]  # the two halves do not interact, so one solve serves both
    waving = [[0, y, z, 1, 0, 0], [-k, -z, y, 0, ky, kz]]
    return np.array(steady, dtype=float).T, np.array(waving, dtype=float).T


def _strains(gram: Array, moduli: Array, ky: float, kz: float, wave: float, loads: Array) -> Array:
    """(6, 3 * functions, loads): each strain in terms of the functions' values and slopes."""
    count = len(gram) // 3
    of_warping = np.zeros((6, 3, 3))
    of_warping[XX, :, VALUE] = wave, -ky, -kz
    of_warping[XY, :, VALUE] = ky, -wave, 0.0
    of_warping[XZ, :, VALUE] = kz, 0.0, -wave
    of_warping[XY, ALONG, SLOPE_Y] = of_warping[XZ, ALONG, SLOPE_Z] = 1.0
    of_warping[YY, U_Y, SLOPE_Y] = of_warping[ZZ, U_Z, SLOPE_Z] = 1.0
    of_warping[YZ, U_Y, SLOPE_Z] = of_warping[YZ, U_Z, SLOPE_Y] = 1.0

    blocks = gram.reshape(3, count, 3, count)
    stresses = np.tensordot(moduli, of_warping, 1)
    pairs = np.einsum("cit,cju->ijtu", of_warping, stresses)
    stiffness = np.tensordot(pairs, blocks, axes=((2, 3), (0, 2)))
    stiffness = stiffness.transpose(0, 2, 1, 3).reshape(3 * count, -1)
    mixed = np.einsum("cit,cbr->itbr", stresses, _RIGID)
    mixed = np.tensordot(mixed, blocks[:, :, VALUE, :3], axes=((1, 2), (0, 2)))
    mixed = mixed.transpose(0, 2, 1).reshape(3 * count, 6)
    # Warping must not move the section rigidly. The six rigid strains take those six places.
    rigid = [0, 1, 2, count, count + 2, 2 * count]
    mixed[rigid] = np.einsum(
        "car,cd,ab,dbs->rs", _RIGID, moduli, gram[:3, :3], _RIGID, optimize=False
    )
    stiffness[:, rigid], stiffness[rigid] = mixed, mixed.T
    right = np.zeros((3 * count, loads.shape[1]))
    right[rigid] = loads
    solution = np.linalg.solve(stiffness, right)

    rigid_strains = solution[rigid]
    solution[rigid] = 0.0
    strains = np.tensordot(of_warping, solution.reshape(3, count, -1), axes=(1, 0))
    strains[:, VALUE, :3] += _RIGID @ rigid_strains
    return strains.reshape(6, 3 * count, -1)
