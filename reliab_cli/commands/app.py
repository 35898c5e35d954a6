"""The table of commands, and the exit status of whatever goes wrong."""

import errno
import importlib
import os
import sys
from collections.abc import Callable
from functools import wraps
from typing import Annotated, Any

import typer

from .. import __version__
from ..errors import InputError, NoAnswer
from .flags import with_groups

# A command is the function of its name in one of these files. Its docstring is its help, then examples.
COMMANDS = dict.fromkeys(["tainter", "column", "stopping"], "run")
COMMANDS |= {name: name for name in ("run", "sweep", "lifetime", "design", "fit", "verify", "new")}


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
        epilog="Start with:\n\nreliab new radial_gate > gate.yaml\n\nreliab tainter gate.yaml\n\n"
        "Exit status: 0 done, 1 a requirement is not met, 2 bad input, 3 no trustworthy answer.",
    )

    @app.callback()
    def reliab(
        _: Annotated[
            bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
        ] = False,
    ) -> None:
        """The probability that a design fails, from a YAML case file, and how far to trust it."""

    for name in [only] if only in COMMANDS else COMMANDS:
        command = getattr(importlib.import_module(f".{COMMANDS[name]}", __package__), name)
        summary, _, *examples = map(str.strip, command.__doc__.strip().splitlines())
        app.command(help=summary, epilog="\n\n".join(["Examples:", *examples]))(
            _guarded(with_groups(command))
        )
    return app
