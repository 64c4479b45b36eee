"""Writing a file whole or not at all, and never over an input."""

import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from rodfem.errors import CaseError


def check_output(path: Path, suffixes: tuple[str, ...], inputs: Iterable[Path]) -> None:
    def refuse(message: str) -> CaseError:
        return CaseError(message, file=str(path))

    try:
        if path.exists() and any(other.exists() and path.samefile(other) for other in inputs):
            raise refuse("is an input of this run, and would be overwritten. Choose another name.")
        if path.is_dir():
            raise refuse("is a folder. Name a file in it.")
        if path.suffix.lower() not in suffixes:
            raise refuse(f"has the wrong extension. End the name with {' or '.join(suffixes)}.")
        if not path.parent.is_dir():
            raise refuse(f"the folder {path.parent} does not exist. Create it first.")
    except CaseError:
        raise
    except (OSError, ValueError) as error:
        raise refuse(f"cannot be used ({error}). Choose another name.") from None


@contextmanager
def replacing(path: Path, suffixes: tuple[str, ...], inputs: Iterable[Path] = ()) -> Iterator[Path]:
    """A temporary path to write to, which takes the place of `path` once it is complete."""
    check_output(path, suffixes, inputs)
    temporary = path.with_name(f".rodfem-{os.urandom(6).hex()}{path.suffix.lower()}")
    try:
        yield temporary
        os.replace(temporary, path)
    except OSError as error:
        raise CaseError(
            f"cannot be written ({error.strerror or error}). Close any program that has it open, "
            "or choose another place.",
            file=str(path),
        ) from None
    finally:
        with suppress(OSError):
            temporary.unlink(missing_ok=True)


def write_text(
    path: Path, text: str, suffixes: tuple[str, ...], inputs: Iterable[Path] = ()
) -> None:
    with replacing(path, suffixes, inputs) as temporary:
        temporary.write_text(text, encoding="utf-8", errors="replace", newline="\n")
