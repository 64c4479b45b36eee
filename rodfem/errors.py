"""The exceptions that rodfem raises on purpose."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any


class RodfemError(Exception):
    """Something the user can put right. `file` and `key` say where, when they are known."""

    def __init__(self, message: str, key: str = "", file: str = "") -> None:
        super().__init__(message)
        self.message = message
        self.key = key
        self.file = file

    def __str__(self) -> str:
        return ": ".join(text for text in (self.file, self.key, self.message) if text)


class CaseError(RodfemError, ValueError):
    """Bad input."""


class NoSolutionError(RodfemError):
    """The case is well formed but has no solution, as with a mechanism.

    Where a nonlinear analysis stopped short, `partial` is the Result as far as it came.
    """

    partial: Any = None


class QuantityError(RodfemError, KeyError):
    """A quantity or part that this result does not have."""


class NeverBucklesError(QuantityError):
    """A buckling factor or travel that has no bound, and so is above any limit."""


class in_file:
    """Name `file` in any error that does not name one yet. A generator would be slower."""

    def __init__(self, file: str) -> None:
        self.file = file

    def __enter__(self) -> None:
        pass

    def __exit__(self, kind: object, error: BaseException | None, trace: object) -> None:
        if isinstance(error, RodfemError):
            error.file = error.file or self.file


def inside(outer: str, inner: str) -> str:
    return outer + ("." if inner[:1] not in ("", "[") else "") + inner


def under(key: str, error: RodfemError) -> CaseError:
    """`error` as bad input, with its key put inside `key` unless it is another file's."""
    return CaseError(error.message, error.key if error.file else inside(key, error.key), error.file)


@contextmanager
def at_place(key: str) -> Iterator[None]:
    try:
        yield
    except (CaseError, QuantityError) as error:
        raise under(key, error) from None


@contextmanager
def needs_package(package: str, purpose: str, file: str = "") -> Iterator[None]:
    """Answer a failed import with the command that installs the extra."""
    try:
        yield
    except ImportError:
        raise CaseError(
            f"{purpose} needs an extra package. Install it with: pip install {package}", file=file
        ) from None


def shorten(text: object, limit: int = 60) -> str:
    """User text, cut to fit one line of a message."""
    line = "".join(c if c.isprintable() else " " for c in str(text)[: limit + 1])
    return line if len(line) <= limit else line[: limit - 3] + "..."


def suggest(word: str, choices: Iterable[str]) -> str:
    """The cure for an unknown word: its near match, or else the choices."""
    from difflib import get_close_matches

    names = list(dict.fromkeys(choices))
    by_folded = {name.casefold(): name for name in names}
    close = get_close_matches(word.casefold()[:100], by_folded, n=1)
    if close:
        return f"Did you mean '{by_folded[close[0]]}'?"
    return f"Use one of: {', '.join(names[:16])}{', ...' if len(names) > 16 else '.'}"
