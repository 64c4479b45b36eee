"""`rodfem solve` and `rodfem view`."""

import argparse
from collections.abc import Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Any

from rodfem.cli import outputs
from rodfem.cli.console import tell
from rodfem.errors import CaseError, shorten

if TYPE_CHECKING:
    from rodfem.api.solving import Case


def add_commands(commands: Any) -> None:
    solve = add_case_command(commands, "solve", "solve a case and print the report")
    outputs.add_outputs(solve, "vtk")
    solve.add_argument("--full", action="store_true", help="every point, and the 6x6 stiffness")
    solve.add_argument("--deformed", action="store_true", help="write the VTK points as loaded")
    solve.set_defaults(run=run_solve)

    view = add_case_command(commands, "view", "show the deformed shape, coloured by stress")
    view.add_argument("--png", type=Path, metavar="FILE", help="save a picture; needs no display")
    view.add_argument("--scale", type=float, help="multiply the motion; 1 is true scale")
    view.set_defaults(run=run_view)


def add_case_command(commands: Any, name: str, purpose: str) -> argparse.ArgumentParser:
    parser: argparse.ArgumentParser = commands.add_parser(name, help=purpose, description=purpose)
    parser.add_argument("case", type=Path, metavar="CASE", help="a case file (TOML)")
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="NAME=VALUE",
        help='override one of [parameters], as in d=3.5 or "D=2 in"; may be repeated',
    )
    outputs.add_inch(parser)
    return parser


def compile_notice() -> AbstractContextManager[None]:
    from rodfem.kernels.jit import cache_folder, on_first_compile

    if cache_folder() is None:
        when = "on every run, as no cache folder can be written: set NUMBA_CACHE_DIR to one"
    else:
        when = "once; later runs start at once"
    return on_first_compile(lambda: tell(f"Compiling the solver ({when})..."))


def load_case(options: argparse.Namespace, more_inputs: Sequence[Path] = ()) -> "Case":
    from rodfem.api.solving import Case

    overrides = {}
    for setting in options.set:
        name, equals, value = setting.partition("=")
        if not (equals and name.strip() and value.strip()):
            raise CaseError(f"'{shorten(setting)}' is not NAME=VALUE. Write d=3.5, say.", "--set")
        overrides[name.strip()] = value
    case = Case(options.case, overrides)
    outputs.check_outputs(options, [*case._spec.inputs, *more_inputs])
    return case


def run_solve(options: argparse.Namespace) -> int:
    from rodfem.api.solving import solve

    if options.deformed and not options.vtk_file:
        raise CaseError("applies to the VTK file. Add --vtk FILE.", "--deformed")
    case = load_case(options)
    with compile_notice():
        result = solve(case)
        passed = result.passed
        outputs.finish(result, options)
    if not passed:
        tell("An [[expect]] entry failed.")
    return 0 if passed else 1


def run_view(options: argparse.Namespace) -> int:
    from rodfem.api.solving import solve
    from rodfem.exchange.files import check_output

    case = load_case(options)
    if options.png:
        check_output(options.png, (".png",), case._spec.inputs)
    with compile_notice():
        result = solve(case)
        outputs.warn(result.warnings)
        result.view(options.png, scale=options.scale, inch=options.inch)
    if options.png:
        tell(f"Wrote {options.png}")
    return 0
