"""Small cases that between them call every kernel."""

from typing import Any

from rodfem.api.solving import solve
from rodfem.api.studying import sweep

_COIL: dict[str, Any] = {
    "parameters": {"d": 2},
    "material": {"name": "music wire"},
    "section": {"shape": "circle", "d": "d"},
    "parts": {"coil": {"shape": "helix", "diameter": 20, "pitch": 5, "turns": 2}},
    "supports": [{"at": "coil.start", "fix": "all"}],
    "loads": [{"at": "coil@0.9", "force": [0, 0, -1]}],
}
_SPRING = {"shape": "compression", "diameter": 20, "free_length": 20, "total_turns": 4}
_IN_TIME = {"type": "transient", "duration": 1e-4}


def run_everything() -> None:
    for analysis in (
        *({"type": name} for name in ("linear", "nonlinear", "modal", "buckling")),
        {"type": "harmonic", "frequencies": [100]},
        _IN_TIME,
        _IN_TIME | {"motion": "large"},
        _IN_TIME | {"motion": "large", "contact": True},
    ):
        solve(_COIL | {"analysis": analysis}).to_dict()
    seated = {"parts": {"coil": _SPRING | {"lengths": [18]}}, "supports": [], "loads": []}
    solve(_COIL | seated).to_dict()
    table = {"shape": "plane", "point": [0, 0, -2], "normal": [0, 0, 1]}
    loose = {"obstacles": {"table": table}, "supports": [], "loads": []}
    solve(_COIL | loose | {"analysis": {"contact": True}})
    many = {"loads": [{"at": f"coil@{i / 40}", "force": [0, 0, -1]} for i in range(1, 40)]}
    solve(_COIL | many | {"analysis": {"type": "buckling", "modes": 1}})
    for case in (_COIL, _COIL | many):
        sweep(case, {"d": [1 + i / 20 for i in range(16)]}, ["max_von_mises"], workers=1)
