"""Printing to any console, also one that has no Greek letters."""

import codecs
import io
import sys
import time
import unicodedata

from rodfem.report.document import wrap

_PLAIN = {"·": "*", "×": "x", "°": " deg", "√": "sqrt", "²": "^2", "³": "^3", "⁴": "^4", "−": "-"}
_PLAIN["→"] = "->"


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    spelled = []
    for character in error.object[error.start : error.end]:
        name = unicodedata.name(character, "")
        greek = name.split()[-1].lower() if name.startswith("GREEK") else "?"
        spelled.append(_PLAIN.get(character, greek))
    return "".join(spelled), error.end


def tolerate_any_console() -> None:
    codecs.register_error("rodfem-spell-out", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="rodfem-spell-out")


def tell(message: str) -> None:
    """To standard error, after whatever has gone to standard output."""
    sys.stdout.flush()
    if sys.stderr.isatty():
        print(" " * 79, end="\r", file=sys.stderr)  # over any line of progress
    print(wrap(message, "  ") if sys.stderr.isatty() else message, file=sys.stderr, flush=True)


class ProgressLine:
    """Silent for a short run. On a terminal it rewrites one line; in a log it is sparing."""

    def __init__(self) -> None:
        self._due: float | None = None

    def show(self, text: str) -> None:
        now = time.monotonic()
        self._due = self._due or now + 1.0
        if now >= self._due:
            live = sys.stderr.isatty()
            self._due = now + (0.2 if live else 5.0)
            print(
                f"{text:<79.79}" if live else text,
                end="\r" if live else "\n",
                file=sys.stderr,
                flush=True,
            )


def print_json(record: object) -> None:
    import json

    print(json.dumps(record, allow_nan=False))
