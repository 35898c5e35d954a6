"""Run as a script: serves a user's Python function, in a process of its own, until its input ends.

Usage: python -m reliab_cli.solvers.solver_host FILE FUNCTION OUTPUT...
Each line in is a JSON object of inputs, and each line out is the outputs with commas between.
"""

import importlib.machinery
import importlib.util
import inspect
import json
import os
import sys
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any


def _numbers(result: Any) -> Iterator[float]:
    """An array of one element is its number."""
    if hasattr(result, "tolist"):
        result = result.tolist()
    if isinstance(result, list | tuple):
        yield from (number for each in result for number in _numbers(each))
    else:
        yield float(result)


def serve(path: Path, name: str, outputs: list[str]) -> None:
    points = os.fdopen(os.dup(0), encoding="utf-8")
    answers = os.fdopen(os.dup(1), "w", encoding="utf-8", buffering=1)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)  # Whatever the function prints is its log, not its answer.
    sys.path.insert(0, str(path.absolute().parent))
    # As a module that has a name, so that multiprocessing can find its functions.
    title = f"_{path.stem}" if path.stem in sys.modules else path.stem
    loader = importlib.machinery.SourceFileLoader(title, str(path.absolute()))
    spec = importlib.util.spec_from_loader(title, loader)
    assert spec
    module = sys.modules[title] = importlib.util.module_from_spec(spec)
    exec(compile(path.read_bytes(), str(path), "exec"), vars(module))
    if not callable(function := getattr(module, name, None)):
        sys.exit(f"{path} has no function {name}")
    parameters = inspect.signature(function).parameters
    takes_all = any(p.kind is p.VAR_KEYWORD for p in parameters.values())
    for line in points:
        result = function(**{key: x for key, x in json.loads(line).items() if takes_all or key in parameters})
        if isinstance(result, Mapping):
            result = [result[output] for output in outputs]
        print(",".join(map(repr, _numbers(result))), file=answers)


if __name__ == "__main__":
    try:
        serve(Path(sys.argv[1]), sys.argv[2], sys.argv[3:])
    except Exception as error:
        print(f"{type(error).__name__}: {error}", file=sys.stderr, flush=True)
        os._exit(1)  # Without waiting for whatever the function started.
