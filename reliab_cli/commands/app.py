"""The commands: their arguments, their help, and the exit status of whatever goes wrong."""

import errno
import os
import sys
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

import typer

from .. import __version__
from ..errors import InputError, NoAnswer
from .flags import Aim, Layout, Out, Run, Span, Strict, Text, option, with_groups

CaseFile = Annotated[
    str, typer.Argument(metavar="CASE", help="A YAML case file, or - for standard input.", show_default=False)
]
MaybeCase = Annotated[
    Text,
    typer.Argument(
        metavar="CASE",
        help="A YAML case file, or - for standard input. Without it, the published example.",
        show_default=False,
    ),
]


def _actions() -> Any:
    from . import actions

    return actions


def tainter(run: Run, out: Out, case: MaybeCase = None) -> int:
    """In-plane buckling of a Tainter gate's arm."""
    return _actions().built_in("tainter", case, run, out)


def column(run: Run, out: Out, case: MaybeCase = None) -> int:
    """Buckling of a column braced by three springs."""
    return _actions().built_in("column", case, run, out)


def stopping(run: Run, out: Out, case: MaybeCase = None) -> int:
    """Stopping within the sight distance on a road."""
    return _actions().built_in("stopping", case, run, out)


def run(
    run: Run,
    out: Out,
    cases: Annotated[
        list[str], typer.Argument(metavar="CASE...", help="YAML case files of any model.", show_default=False)
    ],
) -> int:
    """Any model or your own limit state: one result for each case."""
    return _actions().run_cases(cases, run, out)


def sweep(
    run: Run,
    span: Span,
    aim: Aim,
    layout: Layout,
    out: Out,
    case: MaybeCase = None,
    vary: Annotated[
        list[str] | None,
        option("Sweep", "--vary", "NAME=VALUES", "0.1,0.5,0.7 or LO:HI:COUNT. The last changes fastest."),
    ] = None,
    rows: Annotated[
        Text, option("Sweep", "--rows", "FILE", "One result for each row of a CSV file or workbook.")
    ] = None,
    resume: Annotated[
        bool, option("Sweep", "--resume", None, "Finish an interrupted sweep into the same --output.")
    ] = False,
) -> int:
    """A grid of results. With no case, the gate paper's Table 1."""
    return _actions().sweep(case, vary or [], rows, resume, run, span, aim, layout, out)


def lifetime(span: Span, run: Run, out: Out, case: CaseFile) -> int:
    """Reliability under repeated loads."""
    return _actions().lifetime(case, run, span, out)


def design(aim: Aim, span: Span, run: Run, out: Out, case: CaseFile) -> int:
    """Size an input for a target reliability, or for least cost."""
    return _actions().design(case, run, span, aim, out)


def fit(
    layout: Layout,
    out: Out,
    data: Annotated[
        str,
        typer.Argument(
            metavar="DATA", help="A CSV file or workbook, or - for standard input.", show_default=False
        ),
    ],
    column: Annotated[
        Text, option("Data file", "--column", "NAME", "The header of the measurements.")
    ] = None,
    counts: Annotated[
        Text, option("Data file", "--counts", "NAME", "The column of how often each value was seen.")
    ] = None,
    censored: Annotated[
        Text,
        option("Data file", "--censored", "NAME", "The column that is true where a value is a lower bound."),
    ] = None,
    strict: Strict = False,
) -> int:
    """A distribution from a column of measurements."""
    return _actions().fit(data, (column, counts, censored), strict, layout, out)


def verify(out: Out) -> int:
    """Every published table beside the computed one."""
    return _actions().verify(out)


def new(
    model: Annotated[
        str, typer.Argument(metavar="MODEL", help="tainter, column, stopping or custom.", show_default=False)
    ],
) -> int:
    """Print a commented case to start from."""
    return _actions().new(model)


# Each command, with its examples.
COMMANDS: dict[Callable[..., int], list[str]] = {
    tainter: ["", "gate.yaml --format csv", "--method mc --samples 500"],
    column: ["", "--set load=200000 --plot column.png"],
    stopping: ["--set grade=-6%", "stopping.yaml --require-beta 2.5"],
    run: ["beam.yaml --output report.html", "beam.yaml slope.yaml --require-beta 3.5"],
    sweep: [
        "",
        "stopping.yaml --vary speed.mean=50:90:5 --vary grade=-0.06,0,0.06",
        "stopping.yaml --rows sections.csv --output results.xlsx",
    ],
    lifetime: ["column.yaml --events 1e6", "gate.yaml --rate 2.5 --years 50"],
    design: [
        "stopping.yaml --solve sight_distance --target-beta 3.5",
        "floor.yaml --solve strength --least-cost",
    ],
    fit: ["coupons.csv --column fy --plot fit.png"],
    verify: ["", "--format csv"],
    new: ["tainter > gate.yaml"],
}


def is_closed_pipe(error: OSError) -> bool:
    """Windows reports one as an invalid argument."""
    invalid = sys.platform == "win32" and error.errno == errno.EINVAL and not error.filename
    return invalid or isinstance(error, BrokenPipeError)


def _guarded(command: Callable[..., int]) -> Callable[..., None]:
    @wraps(command)
    def guarded(**given: Any) -> None:
        try:
            status = command(**given)
            sys.stdout.flush()
        except (InputError, NoAnswer) as error:
            from .console import say

            for message in error.args:
                say(message)
            status = 2 if isinstance(error, InputError) else 3
        except KeyboardInterrupt:
            status = 130
        except OSError as error:
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # Or Python complains as it exits.
            status = 141 if is_closed_pipe(error) else 2
            if status == 2:
                print(f"{error.filename or 'output'}: {error.strerror or error}.", file=sys.stderr)
        raise typer.Exit(status)

    return guarded


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"reliab {__version__}")
        raise typer.Exit


def build(only: str = "") -> typer.Typer:
    """The app. Building just the command that is about to run saves a tenth of the start-up."""
    app = typer.Typer(
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"]},
        epilog="Start with:\n\nreliab new tainter > gate.yaml\n\nreliab tainter gate.yaml\n\n"
        "Exit status: 0 done, 1 a requirement is not met, 2 bad input, 3 no trustworthy answer.",
    )

    @app.callback()
    def reliab(
        _: Annotated[
            bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
        ] = False,
    ) -> None:
        """The probability that a design fails, from a YAML case file, and how far to trust it."""

    for command in [command for command in COMMANDS if command.__name__ == only] or COMMANDS:
        examples = "".join(f"\n\nreliab {command.__name__} {example}" for example in COMMANDS[command])
        app.command(epilog=f"Examples:{examples}")(_guarded(with_groups(command)))
    return app
