"""Runs one of reliab's commands in this process, on files in a folder of their own."""

import json
import tempfile
import traceback
from collections.abc import Mapping, Sequence
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

from typer.testing import CliRunner

from reliab_cli.commands.app import build

Result = dict[str, Any]

DONE = 0
DECLINED = 3
_app = cache(build)


class Crash(Exception):
    """A traceback, or a refusal of a generated case."""


class Ran(NamedTuple):
    status: int
    result: Result
    messages: str


def run(files: Mapping[str, str], words: Sequence[str]) -> Ran:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        for file, text in files.items():
            (folder / file).write_text(text, encoding="utf-8")
        arguments = [str(folder / word) if word in files else word for word in words]
        ran = CliRunner().invoke(_app(words[0]), [*arguments, "--format", "json", "--jobs", "1"])
    command = " ".join(words)
    if ran.exception and not isinstance(ran.exception, SystemExit):
        place = traceback.extract_tb(ran.exception.__traceback__)[-1]
        raise Crash(f"{command}: {ran.exception!r} at {Path(place.filename).name}:{place.lineno}")
    messages = " ".join(ran.stderr.replace(name, "").split())
    if ran.exit_code not in (DONE, DECLINED):
        raise Crash(f"{command}: exit {ran.exit_code}: {messages}")
    return Ran(ran.exit_code, json.loads(ran.stdout or "{}"), messages)
