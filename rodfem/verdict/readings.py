"""What a spring does in one state of a model, as a test machine would read it."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from rodfem.analysis.contact.states import ContactDeformation
from rodfem.analysis.contact.tangent import State
from rodfem.analysis.fields import rotated
from rodfem.case.parts import Part
from rodfem.geometry.segments import Z
from rodfem.kernels import curve as c
from rodfem.kernels import fields as f
from rodfem.kernels import stress
from rodfem.kernels import survey as p
from rodfem.kernels.contact import contacts as t
from rodfem.kernels.jit import Array
from rodfem.model.seats import working_motion, working_sign


class Reading(NamedTuple):
    """Along or about the axis, in the sense in which the spring is worked."""

    travel: float
    load: float
    rate: float | None


def _bear_on(point: State, plate: str) -> NDArray[np.bool_]:
    number = point.mesh.wires + list(point.mesh.model.obstacles).index(plate)
    return np.asarray(point.contacts[:, t.MASTER] == number)


def reading_of(state: ContactDeformation, part: Part) -> Reading:
    model, pace, rates = state.model, state.pace, state.increment.rates
    start, end, wire = (f"{part.name}.{x}" for x in ("start", "end", "end wire"))
    axis, sign = rotated(state.rotation_of(start), np.array(Z)), working_sign(part)
    grip = next(i for i, x in enumerate(model.constraints) if x.at == wire)
    force, more = np.array(state.reactions[grip][:3]), pace.reactions[grip, :3]

    def moved(name: str) -> Array:
        return np.array(state.motion(model.node_of[name]))

    def moving(name: str) -> Array:
        return np.array(state.small_motion(model.node_of[name], pace.motions))

    def place(name: str) -> Array:
        return np.asarray(model.position_of(name) + moved(name)[:3])

    if working_motion(part) > 2:
        lever, speed = place(wire) - place(end), (moving(end) - moving(start))[3:] @ axis
        sliding = (moving(wire) - moving(end))[:3] - np.cross(moving(end)[3:], lever)
        travel, load = (moved(end) - moved(start))[3:] @ axis, np.cross(lever, force) @ axis
        rising = (np.cross(lever, more) + np.cross(sliding, force)) @ axis
    else:
        assert part.body.spring is not None
        travel = (place(end) - place(start)) @ axis - part.body.spring.free_length
        speed, load, rising = (moving(end) - moving(start))[:3] @ axis, force @ axis, more @ axis
        if end in model.obstacles:
            load -= state.point.forces[_bear_on(state.point, end)].sum()
            rising -= rates.forces[_bear_on(rates.state, end)].sum() if rates else 0.0
    rate = float(rising / speed) if rates and speed else None
    return Reading(float(sign * travel) + 0.0, float(sign * load) + 0.0, rate)


class Stresses(NamedTuple):
    body: float  # von Mises; over the root of 3, unless it is a torsion spring
    hook_bending: float
    hook_shear: float


def stresses_of(state: ContactDeformation, part: Part) -> Stresses:
    field = next(x for x in state.fields if x.rod.part.name == part.name)
    assert field.peaks is not None
    peaks, panels = field.peaks[:, stress.VON_MISES], field.rod.panels
    if part.shape != "extension":
        peak = next(peak for rod, peak in state.peak_stresses() if rod is field.rod)
        return Stresses(peak / (1 if part.shape == "torsion" else math.sqrt(3)), 0.0, 0.0)
    rows = field.rod.strand.curve[panels[:, p.SEGMENT].astype(int)]
    wound = panels[(rows[:, c.KIND] == c.HELIX) & rows[:, c.AXIAL : c.RADIUS].any(axis=1)]
    along, margin = field.stations[:, f.ARC_LENGTH], 1e-6 * field.rod.length
    is_body = (wound[0, p.S0] + margin < along) & (along < wound[-1, p.S1] - margin)
    hooks = field._replace(stations=field.stations[~is_body])
    rings = np.abs(np.concatenate(list(hooks.stresses_at(np.arange(stress.AROUND)))))
    bending, shear = (float(rings[..., x].max()) for x in (stress.NORMAL, stress.SHEAR))
    return Stresses(float(peaks[is_body].max()) / math.sqrt(3), bending, shear)
