"""A solver that is a command: CSV in, CSV out, and nothing trusted."""

import csv
import io
import math
import subprocess
import tempfile
from collections.abc import Sequence

from ..errors import brief
from ..methods.surrogate.solver import Row
from ..models.solver_spec import SolverSpec
from .processes import end, failure, halted, start, written_to


def run_command(spec: SolverSpec, points: Sequence[Row]) -> list[Row]:
    # Files, not pipes: a child of the solver that outlives it cannot then hold us up.
    with (
        tempfile.TemporaryFile() as given,
        tempfile.TemporaryFile() as printed,
        tempfile.TemporaryFile() as logged,
    ):
        given.write(
            "".join(f"{','.join(row)}\n" for row in [spec.inputs, *(map(repr, p) for p in points)]).encode()
        )
        given.seek(0)
        process = start(spec, spec.command, given, printed, logged)
        trouble = ""
        try:
            if status := process.wait(0 if halted.is_set() else spec.timeout):
                trouble = f"crashed with exit status {status}"
        except subprocess.TimeoutExpired:
            trouble = f"timed out after {spec.timeout:g} s on a batch of {len(points)} (see solver.timeout)"
        finally:
            end(process)
        output = written_to(printed)
        log = written_to(logged)
    answers, fault = parse_answers(output, list(spec.outputs), len(points))
    if trouble or fault:
        raise failure(spec, trouble or fault, points[min(len(answers), len(points) - 1)], output, log)
    return answers


def parse_answers(output: str, wanted: Sequence[str], count: int) -> tuple[list[Row], str]:
    """The rows that are sound, and what is wrong with the next."""
    try:
        rows = [
            [cell.strip() for cell in row]
            for row in csv.reader(io.StringIO(output, newline=""))
            if "".join(row).strip()
        ]
    except csv.Error:
        return [], "printed something that is not CSV"
    if not rows or any(rows[0].count(name) != 1 for name in wanted):
        return [], f"did not begin with a CSV header that names {', '.join(wanted)}"
    header, *rows = rows
    answers: list[Row] = []
    for row in rows[:count]:
        try:
            answer = (
                tuple(float(row[header.index(name)]) for name in wanted)
                if len(row) == len(header)
                else (math.nan,)
            )
        except ValueError:
            answer = (math.nan,)
        if not all(map(math.isfinite, answer)):
            return answers, f"printed '{brief(','.join(row))}' in place of a finite number for each output"
        answers.append(answer)
    return answers, "" if len(rows) == count else f"printed {len(rows)} rows for {count} points"
