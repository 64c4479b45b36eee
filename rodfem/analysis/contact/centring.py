"""Holding a motion that nothing resists or drives, as a spring's slide and spin between plates."""

import numpy as np

from rodfem.analysis.contact.surfaces import obstacle_axes
from rodfem.analysis.contact.tangent import Shape, State
from rodfem.analysis.cosserat.bodies import Bodies
from rodfem.analysis.fields import rotated
from rodfem.kernels import junctions as j
from rodfem.kernels import shooting as k
from rodfem.kernels.jit import Array
from rodfem.model.loads import spread_on_parts

_FREE = 1e-7


def centred(step: Bodies, state: State) -> State:
    """With all the wire moved as one, in the ways that change nothing, so that its mean motion in
    them is nil. The answer then does not depend on the way to it."""
    model, mesh = step.model, state.mesh
    if mesh.spin_axes is None:
        return state
    is_wire = np.ones(len(mesh.origins), bool)
    is_wire[mesh.links[mesh.wires :, 0]] = False
    joined = [is_wire[list(model.bodies_of(joint))].all() for joint in model.joints]
    if not (all(joined) and is_wire[mesh.links[: mesh.wires]].all()):
        return state
    places = mesh.origins + state.nodes[:, :3]
    centre, size = places[is_wire].mean(axis=0), model.size
    conditions = _conditions(step, state, places - centre, is_wire) / np.repeat([1, size], 3)
    conditions /= np.linalg.norm(conditions, axis=1, keepdims=True) + 1e-300
    _, sizes, ways = np.linalg.svd(np.vstack([conditions, np.zeros((6, 6))]), full_matrices=False)
    free = ways[sizes < _FREE]
    mean = np.append(
        state.nodes[is_wire, :3].mean(axis=0), size * state.spins[is_wire].mean(axis=0)
    )
    shift, spin = np.split(-free.T @ (free @ mean) / np.repeat([1, size], 3), 2)
    turn = k.changed(np.array([[0.0, 0, 0, 1, 0, 0, 0]]), np.append(shift, spin)[None])[0, 3:]
    change = np.zeros((len(places), 6))
    arms = places[is_wire] - centre
    change[is_wire, :3] = shift + np.cross(spin, shift) / 2 + rotated(turn, arms) - arms
    change[is_wire, 3:] = spin
    return state._replace(nodes=k.changed(state.nodes, change), spins=state.spins + change[:, 3:])


def _conditions(step: Bodies, state: State, arms: Array, is_wire: np.ndarray) -> Array:
    """Wrenches about the centre, on none of which such a motion works."""
    model, mesh, rows = step.model, state.mesh, []
    holds = Shape(step, state).balance(state.reactions, state.factor)[3][:, 0]
    for hold, row in zip(step.holds, holds, strict=True):
        if hold[j.BASE] < 0 and is_wire[body := int(hold[j.BODY])]:
            rows.append(np.append(row[:3], row[3:] + np.cross(arms[body], row[:3])))
    fixed = [step.loads[:, i : i + 3] for i in (j.LOAD_FORCE, j.LOAD_MOMENT)]
    for loading in (step.before, step.loading) if step.is_spread else ():
        fixed.append(
            np.array([loading.gravity, *(x.dead for x in spread_on_parts(model, loading).values())])
        )
    for obstacle, body in zip(model.obstacles.values(), mesh.links[mesh.wires :, 0], strict=True):
        axes, turn = obstacle_axes(obstacle), state.nodes[body, 3:]
        axes, arm = (
            rotated(turn, axes),
            arms[body] + rotated(turn, obstacle.point - mesh.origins[body]),
        )
        is_plane = obstacle.shape == "plane"
        rows += [np.append(x, np.cross(arm, x)) for x in axes[1 + is_plane :]]
        fixed.append(axes[2 * is_plane][None])
    turning = np.cross(np.concatenate(fixed)[:, None], np.eye(3)).reshape(-1, 3)
    turning = turning[
        np.linalg.norm(turning, axis=1)
        > _FREE * np.linalg.norm(np.concatenate(fixed), axis=1).repeat(3)
    ]
    return np.vstack([rows, np.hstack([0 * turning, turning])])
