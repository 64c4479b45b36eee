"""The `rodfem` command. Nothing heavy is imported until a command needs it."""

import argparse
import atexit
import gc
import os
import re
import sys
from collections.abc import Sequence
from typing import Any, NoReturn

from rodfem._version import __version__
from rodfem.cli import catalogue, checking, designing, exchanging, serving, solving, studying
from rodfem.cli.console import tell, tolerate_any_console
from rodfem.errors import NoSolutionError, RodfemError, suggest
from rodfem.report.document import printable

BAD_INPUT, NO_SOLUTION, INTERRUPTED = 2, 3, 130


class Parser(argparse.ArgumentParser):
    """Short errors that name the near match. Flags are never abbreviated, so that a new one
    cannot break a script."""

    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)
        self._negative_number_matcher = re.compile(r"-[.\d]")  # as in --shift -5,0,0

    def parse_known_args(self, args: Any = None, namespace: Any = None) -> Any:
        parsed, rest = super().parse_known_args(args, namespace)
        if rest and rest[0].startswith("-"):
            flags = [flag for flag in self._option_string_actions if flag.startswith("--")]
            given = rest[0].split("=")[0]
            actions = self._option_string_actions
            files = [flag for flag in flags if actions[flag].metavar == "FILE"]
            cure = suggest(given, flags)
            if files and given in ("-o", "--out", "--output") and "--out" not in files:
                cure = f"To write a file use {', '.join(files)}."
            self.error(f"unknown option {rest[0]}. {cure}")
        if rest:
            cure = "Put a name with spaces in quotes."
            if "=" in rest[0]:
                cure = "Repeat the flag for each NAME=VALUE."
            elif rest[0].lower().endswith(".json"):
                cure = f"--json prints; to save that, write --json > {rest[0]}."
            self.error(f"did not expect '{rest[0]}'. {cure}")
        return parsed, rest

    def _check_value(self, action: argparse.Action, value: Any) -> None:
        if action.choices is not None and value not in action.choices:
            hint = f"To solve it: rodfem solve {value}" if str(value).endswith(".toml") else ""
            self.error(f"unknown choice '{value}'. {hint or suggest(str(value), action.choices)}")

    def error(self, message: str) -> NoReturn:
        stop = "" if message.endswith((".", "?")) else "."
        self.exit(BAD_INPUT, f"Error: {message}{stop} See `{self.prog} --help`.\n")


def build_parser() -> Parser:
    parser = Parser(
        prog="rodfem",
        description="Springs, wire forms and curved rods, solved on the true centerline.",
        epilog="Start with: rodfem new helix > coil.toml, then: rodfem solve coil.toml",
    )
    parser.add_argument("--version", action="version", version=f"rodfem {__version__}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", parser_class=Parser)
    for module in (solving, serving, designing, studying, exchanging, checking, catalogue):
        module.add_commands(commands)
    return parser


def _is_interrupt(error: BaseException | None) -> bool:
    """With most versions of numba, Ctrl-C in a kernel comes as the cause of a SystemError."""
    while isinstance(error, SystemError):
        error = error.__cause__
    return isinstance(error, KeyboardInterrupt)


def main(arguments: Sequence[str] | None = None) -> int:
    if arguments is None:  # a fifth of a short run would go on collecting garbage, most at its exit
        gc.set_threshold(200_000)
        atexit.register(gc.freeze)
    tolerate_any_console()
    parser = build_parser()
    options = parser.parse_args(arguments)
    if "run" not in options:
        parser.print_help()
        return 0
    try:
        status: int = options.run(options)
        sys.stdout.flush()
        return status
    except RodfemError as error:
        from rodfem.report.display import Display

        tell(f"Error: {printable(Display(getattr(options, 'inch', False)).message(str(error)))}")
        return NO_SOLUTION if isinstance(error, NoSolutionError) else BAD_INPUT
    except MemoryError:
        tell("Error: out of memory. Use fewer turns, points or parts.")
        return NO_SOLUTION
    except (KeyboardInterrupt, SystemError) as error:
        if not _is_interrupt(error):
            raise
        tell("Stopped.")
        return INTERRUPTED
    except BrokenPipeError:  # the reader, such as `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
