"""The `solver` section. It is loaded only for a case that has one."""

import re
import shlex
import sys
from collections.abc import Mapping
from pathlib import Path

from ...errors import FieldError, brief
from ...formulas.formula import NAME
from ...models.case import Unit
from ...running.solver import SolverSpec
from ..units.angles import BARE
from ..units.measures import read_count, read_number
from ..units.names import Meaning, look_up
from .reading import Reading
from .tree import Node, text_of


def read_solver(
    reading: Reading, section: Node, folder: str, pound: str
) -> tuple[SolverSpec | None, dict[str, tuple[Unit, Meaning]]]:
    """The solver, and the unit of each of its outputs."""
    parts = reading.keys(section, "solver", ("command", "python", "outputs", "timeout", "batch"))
    outputs: dict[str, tuple[Unit, Meaning]] = {}
    listed = parts.get("outputs", section._replace(value=None))
    with reading.field(listed, "solver.outputs"):
        plain = listed.plain()
        named = (
            plain
            if isinstance(plain, dict)
            else dict.fromkeys(map(str, plain if isinstance(plain, list) else [plain]))
        )
        if not plain or not all(NAME.fullmatch(name) for name in named):
            raise FieldError(
                "must name what the solver returns: [deflection], or {deflection: mm} with units."
            )
        for name, unit in named.items():
            meaning = look_up(str(unit), pound) if unit else Meaning(turns=BARE)
            outputs[name] = Unit(unit or "", meaning.size), meaning
            reading.pending += meaning.guesses
    timeout, batch = 600.0, 100
    if "timeout" in parts:
        with reading.field(parts["timeout"], "solver.timeout"):
            timeout = read_number(text_of(parts["timeout"]).removesuffix("s"), 0, 1e9)
    if "batch" in parts:
        with reading.field(parts["batch"], "solver.batch"):
            batch = read_count(text_of(parts["batch"]))
    with reading.field(section, "solver", parts):
        command, label = _command(parts, folder, tuple(outputs))
        sizes = {name: unit.size for name, (unit, _) in outputs.items()}
        return SolverSpec(command, folder, sizes, timeout, batch, brief(label)), outputs
    return None, outputs


def _command(parts: Mapping[str, Node], folder: str, outputs: tuple[str, ...]) -> tuple[tuple[str, ...], str]:
    if ("command" in parts) == ("python" in parts):
        raise FieldError("needs either command: [program, argument, ...] or python: file.py:function.")
    if "python" in parts:
        file, _, function = str(parts["python"].value).rpartition(":")
        if not file or not function.isidentifier():
            raise FieldError("must be a file and a function, such as frame.py:solve.", "python")
        if len(file) > 250 or not Path(folder, file).is_file():
            raise FieldError(
                f"names {brief(file)}, which is not in {folder}. Put it beside the case.", "python"
            )
        return (
            "",
            "-P",
            "-m",
            "reliab_cli.running.solver_host",
            file,
            function,
            *outputs,
        ), f"{file}:{function}"
    words = parts["command"].plain()
    try:
        words = _split(words) if isinstance(words, str) else words
    except ValueError:
        words = None
    if not words or not isinstance(words, list) or not all(word and isinstance(word, str) for word in words):
        raise FieldError("must be a list of words, such as [python, frame.py].", "command")
    return tuple(words), " ".join(words)


def _split(command: str) -> list[str]:
    """As a shell would, except that the backslashes of a Windows path stay."""
    lexer = shlex.shlex(command, posix=True)
    lexer.whitespace_split, lexer.commenters = True, ""
    if sys.platform == "win32" or re.search(r"\\[\w.]", command):
        lexer.escape = ""
    return list(lexer)
