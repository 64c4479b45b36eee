"""Small cases with steps, joints, skew axes, heat and inertia, for both decks."""

from builders import STEEL, cantilever, line, rectangle

SKEW = {"x": [3, 1, 1], "z": [-1, 0, 3]}
PINNED = ["ux", "uy", "uz"]
BALL = ["rx", "ry", "rz"]


def bar(kind="linear", **more):
    case = cantilever(line(end=(60, 0, 0)), rectangle(2, 3), analysis={"type": kind})
    return case | {"material": STEEL | {"expansion": 12e-6}} | more


def stepped(case, *steps):
    names = {name: 0 for step in steps for name in step}
    return case | {"parameters": names, "steps": [{"set": step} for step in steps]}


def held(case, **support):
    return case | {"supports": [*case["supports"], {"at": "rod.end", **support}]}


def pushed(force, kind="linear", **more):
    return bar(kind, loads=[{"at": "rod.end", "force": force}], **more)


def changing(kind):
    """The second step ends every load of the first, and starts others."""
    case = bar(kind, gravity=[0, "2e7 * a", "2e7 * b"])
    case["supports"][0]["move"] = {"rz": "5 * a"}
    case["loads"] = [
        {"at": "rod.end", "force": [0, "40 * a", "60 * b"]},
        {"on": "rod", "per_length": [0, "a", 0], "heat": "900 * a"},
    ]
    if kind == "linear":
        return stepped(case, {"a": 1}, {"a": 0, "b": 1})
    del case["loads"][1]["heat"]  # CalculiX creeps where a heated rigid section turns
    return stepped(case, {"a": 0.25}, {"a": 0, "b": 0.25})


def skew(kind):
    support = {"move": {"uz": 2}, "stiffness": {"uy": 10}, "axes": SKEW}
    if kind == "linear":
        support |= {"fix": ["ry"], "stiffness": {"uy": 10, "rz": 200}}
    return held(pushed([0, 40, 10], kind), **support)


def jointed(kind="linear", **joint):
    case = pushed([5, 40, 60], kind, joints=[{"points": ["rod.end", "link.start"], **joint}])
    case["parts"]["link"] = line((60, 0, 0), (90, 0, 30))
    case["supports"].append({"at": "link.end", "fix": "all"})
    return case


def heated(kind="linear"):
    case = jointed(kind, free=BALL)
    return case | {"loads": [{"on": "rod", "heat": 200}, {"on": "link", "heat": 50}]}


def flywheel():
    return bar("modal", masses=[{"at": "rod.end", "mass": 0.005, "inertia": [4, 1, 2]}])


def dead_load():
    return stepped(pushed(["-a", 0, 0], "buckling"), {"a": 150}, {"a": 190})
