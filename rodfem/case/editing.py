"""Changed copies of a case, and a case as a file."""

import copy
from collections.abc import Mapping
from typing import Any

import numpy as np

from rodfem.case.reader import read_case
from rodfem.case.spec import Spec


def with_changes(spec: Spec, parameters: Mapping[str, Any], **analysis: Any) -> Spec:
    raw = spec.raw
    if analysis:
        raw = {**raw, "analysis": {**raw.get("analysis", {}), **analysis}}
    return read_case(raw, spec.file, {**spec.overrides, **parameters})


def as_dict(spec: Spec) -> dict[str, Any]:
    """A copy shaped like the file, with the overrides written in."""
    raw = copy.deepcopy(dict(spec.raw))
    if spec.overrides:
        raw["parameters"] = {**raw["parameters"], **spec.overrides}
    for name, part in spec.parts.items():
        if "file" in part.sizes:  # a dict has no folder for it to be relative to
            raw["parts"][name]["file"] = part.sizes["file"].absolute().as_posix()
    return raw


def toml_text(raw: Mapping[str, Any]) -> str:
    import tomlkit

    document = tomlkit.document()
    for key, value in _plain(raw).items():
        item = tomlkit.item(value)
        for part in item.values() if key == "parts" else ():
            if len(part.get("points", ())) > 4:
                part["points"].multiline(True)
        document[key] = item
    return tomlkit.dumps(document)


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(entry) for entry in value]
    if isinstance(value, float):
        short = float(f"{value:.13g}")
        return int(short) if short.is_integer() and abs(short) < 1e15 else short
    return value.item() if isinstance(value, np.generic) else value
