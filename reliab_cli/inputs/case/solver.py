"""The `solver` section. It is loaded only for a case that has one."""

import ast
import re
import shlex
import sys
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path

from ...errors import FieldError, brief, suggest
from ...formulas.formula import NAME
from ...models.case import Unit
from ...models.solver_spec import SolverSpec
from ..units.angles import BARE
from ..units.measures import read_count, read_number
from ..units.names import Meaning, look_up
from .reading import Reading, canonical
from .tree import Node, text_of


def read_solver(
    reading: Reading, section: Node, folder: str, pound: str
) -> tuple[SolverSpec | None, dict[str, tuple[Unit, Meaning]]]:
    """The solver, and the unit of each of its outputs."""
    parts = reading.keys(
        section, "solver", ("command", "python", "outputs", "inputs", "timeout", "batch", "together")
    )
    outputs: dict[str, tuple[Unit, Meaning]] = {}
    listed = parts.get("outputs", section._replace(value=None))
    with reading.field(listed, "solver.outputs"):
        plain = listed.plain()
        names = plain if isinstance(plain, list) else [plain]
        named = plain if isinstance(plain, dict) else dict.fromkeys(map(str, names))
        if not plain or not all(NAME.fullmatch(name) for name in named):
            raise FieldError(
                "must name what the solver returns: [deflection], or {deflection: mm} with units."
            )
        for name, unit in named.items():
            meaning = look_up(str(unit), pound) if unit else Meaning(turns=BARE)
            outputs[name] = Unit(unit or "", meaning.size), meaning
            reading.pending += meaning.guesses
    timeout = 600.0
    counts = {"batch": 0, "together": 4}
    if "timeout" in parts:
        with reading.field(parts["timeout"], "solver.timeout"):
            timeout = read_number(text_of(parts["timeout"]).removesuffix("s"), 0, 1e9)
    for key in counts.keys() & parts.keys():
        with reading.field(parts[key], f"solver.{key}"):
            counts[key] = read_count(text_of(parts[key]))
    with reading.field(section, "solver", parts):
        command, label = _command(parts, folder)
        sizes = {name: unit.size for name, (unit, _) in outputs.items()}
        return SolverSpec(
            command, folder, sizes, timeout, counts["batch"], counts["together"], brief(label)
        ), outputs
    return None, outputs


def _command(parts: Mapping[str, Node], folder: str) -> tuple[tuple[str, ...], str]:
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
        return ("", file, function), f"{file}:{function}"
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
    lexer.whitespace_split = True
    lexer.commenters = ""
    if sys.platform == "win32" or re.search(r"\\[\w.]", command):
        lexer.escape = ""
    return list(lexer)


def with_inputs(reading: Reading, section: Node, spec: SolverSpec, inputs: Collection[str]) -> SolverSpec:
    """Those that the case lists; or else those that a Python function names; or else all."""
    listed = next((node for key, node in section.value.items() if canonical(key, ["inputs"])), None)
    names = [] if listed else _parameters(spec)
    if listed:
        with reading.field(listed, "solver.inputs"):
            names = [text_of(each) for each in (listed.value if isinstance(listed.value, list) else [listed])]
            for name in (name for name in names if name not in inputs):
                raise FieldError(
                    f"names {brief(name)}, which is not under variables. {suggest(name, inputs)}"
                )
    return replace(spec, inputs=tuple(name for name in inputs if name in (names or ())) or tuple(inputs))


def _parameters(spec: SolverSpec) -> list[str] | None:
    """Read from the file's text, since nothing may be run yet."""
    if not spec.is_python:
        return None
    try:
        tree = ast.parse(Path(spec.folder, spec.command[1]).read_bytes())
    except (OSError, SyntaxError, ValueError, RecursionError):
        return None
    name = spec.command[2]
    found = [each for each in ast.walk(tree) if isinstance(each, ast.FunctionDef) and each.name == name]
    is_rebound = any(
        isinstance(x, ast.Name) and x.id == name and isinstance(x.ctx, ast.Store) for x in ast.walk(tree)
    )
    if len(found) != 1 or is_rebound or found[0].decorator_list or found[0].args.kwarg:
        return None
    return [each.arg for each in (*found[0].args.args, *found[0].args.kwonlyargs)]
