"""Runs one of reliab's commands in this process, on files in a folder of their own."""

import json
import signal
import tempfile
import traceback
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from typer.testing import CliRunner

from reliab_cli.commands.app import build

Result = dict[str, Any]

DONE = 0
DECLINED = 3
_MOST_SECONDS = 300  # Of the processor's time, for one command. A case should take a few.
_FRAMES_SHOWN = 4
_FLAGS = ("--format", "json", "--jobs", "1")
_RAISE_FAULTS = {"RELIAB_DEBUG": "1"}  # Otherwise a sweep marks the cell and exits 3, as if it had declined.
_app = cache(build)


class Crash(Exception):
    """A traceback, or a refusal of a generated case."""


class Ran(NamedTuple):
    status: int
    result: Result
    messages: str


class OutOfTime(Exception):
    """Raised within a command that runs on and on, so that it counts as a crash."""


@contextmanager
def _time_limit() -> Iterator[None]:
    def stop(*_: object) -> None:
        raise OutOfTime(f"no answer in {_MOST_SECONDS} s")

    if not hasattr(signal, "setitimer"):  # As on Windows.
        yield
        return
    before = signal.signal(signal.SIGPROF, stop)
    signal.setitimer(signal.ITIMER_PROF, _MOST_SECONDS)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, before)


def run(files: Mapping[str, str], words: Sequence[str]) -> Ran:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for file, text in files.items():
            (folder / file).write_text(text, encoding="utf-8")
        arguments = [str(folder / word) if word in files else word for word in words]
        with _time_limit():
            ran = CliRunner(env=_RAISE_FAULTS).invoke(_app(words[0]), [*arguments, *_FLAGS])
    command = " ".join(words)
    if ran.exception and not isinstance(ran.exception, SystemExit):
        raise Crash(f"{command}: {ran.exception!r} at {_places(ran.exception)}")
    messages = " ".join(ran.stderr.replace(name, "").split())
    if ran.exit_code not in (DONE, DECLINED):
        raise Crash(f"{command}: exit {ran.exit_code}: {messages}")
    return Ran(ran.exit_code, json.loads(ran.stdout or "{}"), messages)


def _places(error: BaseException) -> str:
    """Where it was raised, and then the nearest callers."""
    frames = traceback.extract_tb(error.__traceback__)[-_FRAMES_SHOWN:]
    return ", ".join(f"{Path(frame.filename).name}:{frame.lineno}" for frame in reversed(frames))
