"""Runs the user's own solver on batches of points: CSV in, CSV out, and nothing trusted."""

import csv
import io
import math
import os
import shutil
import signal
import subprocess
import sys
import tempfile
import threading
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import IO, Any

import numpy as np

from ..errors import InputError, NoAnswer, brief
from .pool import Pool

Row = tuple[float, ...]
_MOST_OUTPUT = 16_000_000
_running: set["subprocess.Popen[bytes]"] = set()
_halted = threading.Event()


@dataclass(frozen=True)
class SolverSpec:
    command: tuple[str, ...]
    folder: str
    outputs: Mapping[str, float]  # The size of each one's unit.
    timeout: float
    batch: int
    label: str


class Solver:
    """Remembers every answer, so that no point is computed twice. Points go out in the user's units."""

    def __init__(self, spec: SolverSpec, sizes: Mapping[str, float], pool: Pool) -> None:
        self._spec, self._sizes, self._pool = spec, sizes, pool
        self._known: dict[Row, Row] = {}

    def __call__(self, values: Mapping[str, Any]) -> dict[str, Any]:
        columns = np.broadcast_arrays(
            *(np.atleast_1d(values[name]) / size for name, size in self._sizes.items())
        )
        points = list(map(tuple, np.transpose(columns).tolist()))
        fresh = [point for point in dict.fromkeys(points) if point not in self._known]
        size = max(1, min(self._spec.batch, math.ceil(len(fresh) / self._pool.width)))
        batches = [fresh[i : i + size] for i in range(0, len(fresh), size)]
        _halted.clear()
        try:
            for batch, answers in zip(
                batches, self._pool.map(partial(run_batch, self._spec, list(self._sizes)), batches)
            ):
                self._known.update(zip(batch, answers))
        except BaseException:
            halt()
            raise
        table = np.array([self._known[point] for point in points]).reshape(
            len(points), len(self._spec.outputs)
        )
        return {name: column * size for (name, size), column in zip(self._spec.outputs.items(), table.T)}


def halt() -> None:
    """End every solver that this process is running."""
    _halted.set()
    for process in list(_running):
        _end(process)


def _end(process: "subprocess.Popen[bytes]") -> None:
    """End the solver and whatever it started."""
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/F", "/T", "/PID", str(process.pid)], capture_output=True, check=False)
    else:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
    process.wait()


def _command(spec: SolverSpec) -> list[str]:
    """An empty program name stands for the Python that is running, on this machine or on a worker."""
    program, *arguments = spec.command
    if not program or (program in ("python", "python3") and not shutil.which(program)):
        return [sys.executable, *arguments]
    # Windows looks for a program from our folder, not from the one it is to run in, and never for a .bat.
    beside = shutil.which(os.path.join(spec.folder, program))
    found = beside if os.path.dirname(program) else shutil.which(program) or beside
    return [found or program, *arguments]


def run_batch(spec: SolverSpec, names: Sequence[str], points: Sequence[Row]) -> list[Row]:
    # Files, not pipes: a child of the solver that outlives it cannot then hold us up.
    with (
        tempfile.TemporaryFile() as given,
        tempfile.TemporaryFile() as printed,
        tempfile.TemporaryFile() as logged,
    ):
        given.write(
            "".join(f"{','.join(row)}\n" for row in [names, *(map(repr, p) for p in points)]).encode()
        )
        given.seek(0)
        try:
            process = subprocess.Popen(
                _command(spec),
                cwd=spec.folder,
                stdin=given,
                stdout=printed,
                stderr=logged,
                env={**os.environ, "PYTHONUNBUFFERED": "1", "PYTHONIOENCODING": "utf-8"},
                start_new_session=True,
            )
        except (OSError, ValueError) as error:
            reason = getattr(error, "strerror", error)
            raise InputError(
                f"The solver {spec.label} could not start in {spec.folder}: {reason}. Check solver.command."
            ) from None
        _running.add(process)
        trouble = ""
        try:
            if status := process.wait(0 if _halted.is_set() else spec.timeout):
                trouble = f"crashed with exit status {status}"
        except subprocess.TimeoutExpired:
            trouble = (
                f"timed out after {spec.timeout:g} s on a batch of "
                f"{len(points)} (see solver.timeout, solver.batch)"
            )
        finally:
            _end(process)
            _running.discard(process)
        output, log = _text(printed), _text(logged)

    answers, fault = _parse(output, list(spec.outputs), len(points))
    if trouble or fault:
        point = points[min(len(answers), len(points) - 1)]
        at = ", ".join(f"{name} = {value:.10g}" for name, value in zip(names, point))
        last = " | ".join(
            brief(line, 160) for text in (output, log) for line in text.strip().splitlines()[-2:]
        )
        raise NoAnswer(
            f"The solver {spec.label} {trouble or fault}, at {brief(at, 600)}. "
            f"Its last output: {last or 'none'}"
        )
    return answers


def _text(file: IO[bytes]) -> str:
    file.seek(max(0, file.seek(0, os.SEEK_END) - _MOST_OUTPUT))
    data = file.read()
    return data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "replace")


def _parse(output: str, wanted: Sequence[str], count: int) -> tuple[list[Row], str]:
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
