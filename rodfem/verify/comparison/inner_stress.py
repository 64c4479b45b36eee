"""The stress tensor anywhere in a section, from the stress round its outline."""

import math

import numpy as np

from rodfem.analysis.fields import Field
from rodfem.kernels import fields as f
from rodfem.kernels import section as s
from rodfem.kernels import stress
from rodfem.kernels.jit import Array


def _on_outline(
    field: Field, rings: Array, row: Array, unit: Array, sizes: Array, first: int = 0
) -> Array:
    """The stress (nodes, 3, 3), in section axes, where the ray through `unit` meets the outline."""
    outline = field.rod.section.outline_at(np.zeros(1))[0][
        : None if field.rod.section.kind == s.TYPED else stress.AROUND
    ]
    outline = outline / np.abs(outline).max(axis=0)
    count = len(outline)
    order = np.argsort(angles := np.arctan2(outline[:, 1], outline[:, 0]))
    slot = np.searchsorted(angles[order], np.arctan2(unit[:, 1], unit[:, 0]))
    before, after = order[(slot - 1) % count], order[slot % count]
    sides = [
        np.abs(unit[:, 0] * outline[i, 1] - unit[:, 1] * outline[i, 0]) for i in (before, after)
    ]
    share = (sides[0] / np.maximum(sides[0] + sides[1], 1e-300))[:, None]
    low = np.minimum(row.astype(int), len(rings) - 2)
    onward = (row - low)[:, None]
    normal, shear, hoop = sum(
        rings[low + i, first + point] * (onward if i else 1 - onward) * weight
        for i in (0, 1)
        for point, weight in ((before, 1 - share), (after, share))
    ).T  # type: ignore[union-attr]
    along = np.zeros((len(row), 3))
    along[:, 1:] = (outline[after] - outline[before]) * sizes[:, :2]
    along /= np.linalg.norm(along, axis=1)[:, None]
    tensors = hoop[:, None, None] * along[:, :, None] * along[:, None, :]
    tensors[:, 0] = tensors[:, :, 0] = shear[:, None] * along
    tensors[:, 0, 0] = normal
    return np.asarray(tensors)


def tensors_at(
    field: Field, rings: Array, stations: Array, row: Array, offset: Array, depths: Array
) -> Array:
    """Inside, the stress follows a parabola through the centre and the outline on both sides."""
    section = field.rod.section
    sizes = section.sizes_at(stations[:, f.ARC_LENGTH] / field.rod.length)
    unit = offset / sizes[:, :2] + [1e-12, 0]
    near = _on_outline(field, rings, row, unit, sizes)
    if section.kind == s.TUBE:
        inward = np.clip((1 - np.linalg.norm(unit, axis=1)) * sizes[:, 0] / sizes[:, s.WALL], 0, 1)
        return near + inward[:, None, None] * (
            _on_outline(field, rings, row, unit, sizes, stress.AROUND) - near
        )
    if section.kind == s.TYPED:
        return np.where(depths[:, None, None] > 0.95, near, np.nan)
    far, centre = _on_outline(field, rings, row, -unit, sizes), np.zeros_like(near)
    area = sizes[:, 0] * sizes[:, 1] * (4 if section.kind == s.RECTANGLE else math.pi)
    (_, ky, kz), (n, vy, vz), (twist, my, mz) = stations[:, f.CURVATURE : f.DISPLACEMENT].T.reshape(
        3, 3, -1
    )
    centre[:, 0] = centre[:, :, 0] = (
        np.column_stack([n + mz * ky - my * kz, 1.4 * vy, 1.4 * vz]) / area[:, None]
    )
    depth = np.minimum(depths, 1)[:, None, None]
    inside = centre + depth * (near - far) / 2 + depth**2 * ((near + far) / 2 - centre)
    if section.kind == s.RECTANGLE:
        # A strip's stress runs straight through its thickness, and torsion or a bend follows no
        # such
        # rule.
        thin, faces = int(sizes[0, 1] < sizes[0, 0]), np.array([unit, unit])
        faces[:, :, thin] = [[-1], [1]]
        low, high = (_on_outline(field, rings, row, face, sizes) for face in faces)
        through = low + (high - low) * (1 + unit[:, thin, None, None]) / 2
        inside = np.where(depth < 0.95, through, inside)
        bending = np.abs(my) / sizes[:, 1] + np.abs(mz) / sizes[:, 0] + np.abs(n) / 3
        twisted = np.abs(twist) / sizes[:, :2].min(axis=1) > 0.2 * bending + 1e-9 * bending.max()
        curved = np.hypot(ky, kz) * sizes[:, :2].max(axis=1) > 0.05
        inside[(depths < 0.95) & (twisted | curved)] = np.nan
    return np.asarray(inside)


def measure(tensors: Array, axes: Array, name: str) -> Array:
    if name in ("sx", "sy", "sz"):
        direction = axes[:, :, "xyz".index(name[1])]
        return np.asarray(np.einsum("ni,nij,nj->n", direction, tensors, direction))
    if name == "von_mises":
        return np.asarray(
            np.sqrt(
                np.maximum(
                    1.5 * np.einsum("nij,nij->n", tensors, tensors)
                    - 0.5 * np.einsum("nii->n", tensors) ** 2,
                    0,
                )
            )
        )
    low, _, high = np.linalg.eigvalsh(np.nan_to_num(tensors)).T + 0 * tensors[:, 0, 0]
    return np.asarray({"s1": high, "s3": low, "max_shear": (high - low) / 2}[name])
