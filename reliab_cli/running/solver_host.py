"""Run as a script: serves a user's Python function as a solver command, in a process of its own.

Usage: python -m reliab_cli.running.solver_host FILE FUNCTION OUTPUT...
"""

import csv
import inspect
import os
import runpy
import sys
from collections.abc import Mapping


def serve(path: str, name: str, outputs: list[str]) -> None:
    answers = os.fdopen(os.dup(1), "w", encoding="utf-8", buffering=1)
    os.dup2(2, 1)  # Whatever the function prints is its log, not its answer.
    sys.path.insert(0, os.path.dirname(os.path.abspath(path)))
    points = list(csv.DictReader(sys.stdin))
    function = runpy.run_path(path).get(name)
    if not callable(function):
        sys.exit(f"{path} has no function {name}")
    parameters = inspect.signature(function).parameters
    takes_all = any(p.kind is p.VAR_KEYWORD for p in parameters.values())
    print(",".join(outputs), file=answers)
    for point in points:
        result = function(
            **{key: float(text) for key, text in point.items() if takes_all or key in parameters}
        )
        if isinstance(result, Mapping):
            result = [result[output] for output in outputs]
        values = result if getattr(result, "ndim", 0) or isinstance(result, list | tuple) else [result]
        print(",".join(repr(float(value)) for value in values), file=answers)


if __name__ == "__main__":
    try:
        serve(sys.argv[1], sys.argv[2], sys.argv[3:])
    except Exception as error:
        sys.exit(f"{type(error).__name__}: {error}")
