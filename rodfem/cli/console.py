"""Printing to any console, also one that has no Greek letters."""

import codecs
import io
import sys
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
    print(wrap(message, "  ") if sys.stderr.isatty() else message, file=sys.stderr, flush=True)


def print_json(record: object) -> None:
    import json

    print(json.dumps(record, allow_nan=False))
