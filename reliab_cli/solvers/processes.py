"""The processes that a solver runs in. None may outlive reliab."""

import os
import shutil
import signal
import subprocess
import sys
import threading
from collections.abc import Sequence
from contextlib import suppress
from typing import IO, Any

from ..errors import InputError, NoAnswer, brief
from ..methods.surrogate.solver import Row
from ..models.solver_spec import SolverSpec

_MOST_OUTPUT = 16_000_000
_running: set["subprocess.Popen[bytes]"] = set()
halted = threading.Event()


def start(spec: SolverSpec, command: Sequence[str], *streams: Any) -> "subprocess.Popen[bytes]":
    """`streams` are its input, output and log."""
    try:
        process = subprocess.Popen(
            _found(command, spec.folder),
            cwd=spec.folder,
            stdin=streams[0],
            stdout=streams[1],
            stderr=streams[2],
            env={**os.environ, "PYTHONUNBUFFERED": "1", "PYTHONIOENCODING": "utf-8"},
            start_new_session=True,
        )
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", error)
        raise InputError(
            f"The solver {spec.label} could not start in {spec.folder}: {reason}. Check solver.command."
        ) from None
    _running.add(process)
    return process


def halt() -> None:
    """End every solver that this process is running."""
    halted.set()
    for process in list(_running):
        end(process)


def end(process: "subprocess.Popen[bytes]") -> None:
    """End the solver and whatever it started."""
    if sys.platform == "win32":
        subprocess.run(["taskkill", "/F", "/T", "/PID", str(process.pid)], capture_output=True, check=False)
    else:
        with suppress(ProcessLookupError, PermissionError):
            os.killpg(process.pid, signal.SIGKILL)
    process.wait()
    with suppress(OSError):
        if process.stdin:
            process.stdin.close()
    _running.discard(process)


def _found(command: Sequence[str], folder: str) -> list[str]:
    """An empty program name stands for the Python that is running, on this machine or on a worker."""
    program, *arguments = command
    if not program or (program in ("python", "python3") and not shutil.which(program)):
        return [sys.executable, *arguments]
    # Windows looks for a program from our folder, not from the one it is to run in, and never for a .bat.
    beside = shutil.which(os.path.join(folder, program))
    found = beside if os.path.dirname(program) else shutil.which(program) or beside
    return [found or program, *arguments]


def written_to(file: IO[bytes]) -> str:
    file.seek(max(0, file.seek(0, os.SEEK_END) - _MOST_OUTPUT))
    data = file.read()
    return data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "replace")


def describe_point(spec: SolverSpec, point: Row) -> str:
    return brief(", ".join(f"{name} = {value:.10g}" for name, value in zip(spec.inputs, point)), 600)


def failure(spec: SolverSpec, what: str, point: Row, *outputs: str) -> NoAnswer:
    at = describe_point(spec, point)
    last = " | ".join(brief(line, 160) for text in outputs for line in text.strip().splitlines()[-2:])
    return NoAnswer(f"The solver {spec.label} {what}, at {at}. Its last output: {last or 'none'}")
