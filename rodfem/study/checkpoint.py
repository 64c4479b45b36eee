"""The finished chunks of a sweep, kept beside its output until that is whole."""

import hashlib
import json
import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from zipfile import BadZipFile

import numpy as np

from rodfem._version import __version__
from rodfem.case.case import Spec
from rodfem.case.editing import as_dict, toml_text
from rodfem.errors import CaseError
from rodfem.study.designs import Designs
from rodfem.study.evaluating import Values


class Checkpoint:
    def __init__(
        self, out: Path, spec: Spec, designs: Designs, quantities: Sequence[str], restart: bool
    ) -> None:
        self.folder = out.with_name(out.name + ".rodfem-parts")
        case = toml_text(as_dict(spec, anywhere=False)).encode()
        study = {
            "case": hashlib.sha256(
                b"".join([case, *(x.read_bytes() for x in spec.case.files)])
            ).hexdigest(),
            "designs": designs.fingerprint(),
            "quantities": list(quantities),
            "version of rodfem": __version__,
        }
        record = self.folder / "study.json"
        with self._explained():
            try:
                before = json.loads(record.read_bytes())
            except (FileNotFoundError, ValueError):
                before = None
            if restart or before is None:
                self.remove()
                self.folder.mkdir()
                record.write_text(json.dumps(study))
            elif changed := [key for key in study if before.get(key) != study[key]]:
                raise CaseError(
                    f"a sweep to this file was stopped, but the {' and the '.join(changed)} "
                    "changed since. "
                    "Undo that to resume, or start again with --restart.",
                    file=str(out),
                )

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise CaseError(
                f"cannot be written ({error.strerror}). Choose another place.",
                file=str(self.folder),
            ) from None

    def load(self, start: int) -> Values | None:
        try:
            with np.load(self.folder / f"{start}.npz") as saved:
                return Values(
                    saved["table"],
                    {int(k): x for k, x in json.loads(bytes(saved["reasons"])).items()},
                )
        except (OSError, ValueError, EOFError, KeyError, BadZipFile):
            return None

    def save(self, start: int, values: Values) -> None:
        temporary = self.folder / f"{os.getpid()}.npz.new"
        with self._explained():
            with temporary.open("wb") as file:
                np.savez(
                    file,
                    table=values.table,
                    reasons=np.frombuffer(json.dumps(values.reasons).encode(), np.uint8),
                )
            os.replace(temporary, self.folder / f"{start}.npz")

    def remove(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)
