"""A solver that is a Python function. Its processes live through the study, and take one point at a time."""

import atexit
import json
import queue
import subprocess
import tempfile
import threading
import weakref
from collections.abc import Iterator, Sequence
from contextlib import suppress

from ..methods.surrogate.solver import Row
from ..models.solver_spec import SolverSpec
from .command import parse_answers
from .processes import end, failure, halt, halted, start, written_to

_idle: dict[str, list["_Host"]] = {}
atexit.register(halt)


class _Host:
    def __init__(self, spec: SolverSpec) -> None:
        self.spec = spec
        self.log = tempfile.TemporaryFile()  # noqa: SIM115
        command = ["", "-P", "-m", f"{__package__}.solver_host", *spec.command[1:], *spec.outputs]
        self.process = start(spec, command, subprocess.PIPE, subprocess.PIPE, self.log)
        self.lines: queue.SimpleQueue[bytes] = queue.SimpleQueue()
        weakref.finalize(self, self.log.close)
        threading.Thread(target=self._listen, daemon=True).start()

    def _listen(self) -> None:
        """A thread, since Windows cannot wait on a pipe with a time limit."""
        assert self.process.stdout
        with self.process.stdout as answers:
            for line in answers:
                self.lines.put(line)
        self.lines.put(b"")

    def answer(self, point: Row) -> Row:
        spec = self.spec
        line = None
        waited = 0.0
        assert self.process.stdin
        with suppress(OSError):
            self.process.stdin.write(json.dumps(dict(zip(spec.inputs, point))).encode() + b"\n")
            self.process.stdin.flush()
        # A child of the function may hold the pipe open after a crash, so the process is watched too.
        while line is None and waited < spec.timeout and not halted.is_set():
            try:
                line = self.lines.get(timeout=min(0.5, spec.timeout))
            except queue.Empty:
                line = None if self.process.poll() is None else b""
                waited = waited + min(0.5, spec.timeout)
        answers, fault = parse_answers(
            f"{','.join(spec.outputs)}\n{(line or b'').decode()}", list(spec.outputs), 1
        )
        if not fault:
            return answers[0]
        if line == b"":
            with suppress(subprocess.TimeoutExpired):
                fault = f"crashed with exit status {self.process.wait(5)}"
        end(self.process)
        what = f"timed out after {spec.timeout:g} s (see solver.timeout)" if line is None else fault
        raise failure(spec, what, point, written_to(self.log))


def run_function(spec: SolverSpec, points: Sequence[Row]) -> Iterator[Row]:
    idle = _idle.setdefault(repr(spec), [])
    try:
        while (host := idle.pop()).process.poll() is not None:
            pass
    except IndexError:
        host = _Host(spec)
    yield from map(host.answer, points)
    idle.append(host)
