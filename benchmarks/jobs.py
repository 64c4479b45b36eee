"""The jobs that people run, under the default theory and on one core, beside OpenSees on the cone
with 100 elements a turn. Every call has new numbers."""

import sys

import numpy as np
import peers
from workload import DENSITY, E, G, cone, timed

import rodfem

STEEL = {"E": E, "G": G, "density": DENSITY}


def swept(case: dict, ranges: dict, quantities: list, count: int, nudge: float) -> int:
    shares = np.random.default_rng(0).random((len(ranges), count)) * 0.999 + nudge
    columns = {
        x: a + (b - a) * row for (x, (a, b)), row in zip(ranges.items(), shares, strict=True)
    }
    parameters = {name: low for name, (low, _) in ranges.items()}
    table = rodfem.sweep(case | {"parameters": parameters}, columns, quantities, workers=1)
    assert np.isfinite(table[quantities[-1]]).all()
    return count


def cones(nudge: float, quantities: list, count: int) -> int:
    case = cone(theory="curved")
    case["section"]["d"], case["parts"]["coil"]["end_diameter"] = "d", "top"
    return swept(case, {"d": (3, 5), "top": (20, 30)}, quantities, count, nudge)


def clamped(part: dict, section: dict | None, force: list) -> dict:
    return {
        "material": STEEL,
        "parts": {"rod": part},
        "supports": [{"at": "rod.start", "fix": "all"}],
        "loads": [{"at": "rod.end", "force": force}],
    } | ({"section": section} if section else {})


def brackets(nudge: float) -> int:
    part = {"shape": "bracket", "fixed_leg": 30, "free_leg": 50, "radius": "R"}
    case = clamped(part, {"shape": "rectangle", "width": "t", "height": 10}, [0, -1, 0])
    return swept(case, {"t": (1, 3), "R": (8, 20)}, ["stiffness", "max_von_mises"], 8192, nudge)


def slotted_part(ring: object = 3) -> dict:
    sizes = {"outer_diameter": 40, "wall": 3, "ring_height": ring, "slot_height": 2, "rings": 6}
    return {"shape": "slotted", **sizes, "webs": 2, "web_width": 6, "end_ring_height": 8}


def other_shape(nudge: float, shape: str) -> int:
    points = [[0, 0, 0], [20, "a", 0], [40, 0, "a"], [60, "-a", 5], [80, 0, 0]]
    part = {
        "slotted": slotted_part("a"),
        "formula": {"shape": "formula", "x": "20*t", "y": "a*sin(2*t)", "z": "t^2", "t": [0, 4]},
        "spline": {"shape": "spline", "points": points},
    }[shape]
    case = clamped(part, None if shape == "slotted" else {"shape": "circle", "d": 2}, [0, 0, -1])
    return swept(case, {"a": (2.5, 4)}, ["stiffness"], 4096, nudge)


def deflection(nudge: float) -> int:
    rodfem.solve(cone(10, 100, nudge, type="nonlinear", theory="curved")).to_dict()
    return 1


def buckling(nudge: float, part: dict | None = None) -> int:
    coil = {"shape": "helix", "diameter": 10.8 * (1 + nudge), "pitch": 4, "turns": 30}
    case = clamped(
        part or coil, None if part else {"shape": "circle", "d": 1.4}, [0, 0, -1 - nudge]
    )
    case["supports"].append({"at": "rod.end", "fix": ["ux", "uy", "rx", "ry", "rz"]})
    rodfem.solve(case | {"analysis": {"type": "buckling"}})["buckling_factor"]
    return 1


def modes(nudge: float, whole: bool = False) -> int:
    result = rodfem.solve(cone(10, 0, nudge, type="modal", modes=10, theory="curved"))
    result.to_dict() if whole else result["f10"]
    return 1


PEERS = {
    "linear solve": lambda _: peers.opensees_linear(100),
    "100 N solve": lambda _: peers.opensees_nonlinear(100),
    "ten modes": lambda _: peers.opensees_modal(100),
}
JOBS = {
    "sweep of the cone's rate, a design": (
        lambda x: cones(x, ["stiffness"], 32_768),
        "linear solve",
    ),
    "the same with `max_von_mises`": (
        lambda x: cones(x, ["stiffness", "max_von_mises"], 8192),
        "linear solve",
    ),
    "sweep of a flat bracket's thickness and radius, with stress": (brackets, "linear solve"),
    "100 N on the cone, with the whole of `to_dict()`": (deflection, "100 N solve"),
    "buckling of a guided coil of 30 turns": (buckling, "100 N solve"),
    "ten modes": (modes, "ten modes"),
    "the same with the whole of `to_dict()`": (lambda x: modes(x, True), "ten modes"),
    **{
        f"sweep of a {x} part's rate": (lambda n, x=x: other_shape(n, x), "linear solve")
        for x in ("slotted", "formula", "spline")
    },
    "buckling of a slotted spring": (lambda x: buckling(x, slotted_part()), "100 N solve"),
}


def main(words: list[str]) -> None:
    """Of the jobs that have any of these `words`; or of all."""
    print("| Job | rodfem, ms | OpenSees's, ms | Times faster |\n|---|---|---|---|")
    for name, (job, peer) in JOBS.items():
        if not words or any(word in name for word in words):
            (seconds, count), (theirs, _) = timed({"ours": job, "theirs": PEERS[peer]}, 3).values()
            ours = seconds / count
            print(
                f"| {name} | {1e3 * ours:.4g} | {peer}, {1e3 * theirs:.4g} | {theirs / ours:.4g} |",
                flush=True,
            )


if __name__ == "__main__":
    main(sys.argv[1:])
