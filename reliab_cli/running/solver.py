"""Runs the user's own solver on many points at once, and never on the same point twice."""

import math
import threading
from collections.abc import Callable, Sequence
from functools import partial

from .pool import Pool
from .processes import Row, SolverSpec, halt, halted
from .solver_command import run_command
from .solver_function import run_function

_USUAL_BATCH = 100


def _run(spec: SolverSpec, note: Callable[[Row, Row], None] | None, points: Sequence[Row]) -> list[Row]:
    answers = []
    for i, answer in enumerate((run_function if spec.is_python else run_command)(spec, points)):
        answers.append(answer)
        if note:
            note(points[i], answer)
    return answers


class Solver:
    """Points and answers are in the user's units. `keep` is told of each run as soon as it is known here."""

    def __init__(
        self,
        spec: SolverSpec,
        pool: Pool,
        known: dict[Row, Row],
        keep: Callable[[Row, Row], None] | None,
        is_careful: bool = False,
    ) -> None:
        self.spec, self.pool, self._known, self._keep = spec, pool, known, keep
        self.new_runs, self._lock, self._is_careful = 0, threading.Lock(), is_careful

    def _note(self, point: Row, answer: Row) -> None:
        with self._lock:
            if point not in self._known:
                self._known[point], self.new_runs = answer, self.new_runs + 1
                if self._keep:
                    self._keep(point, answer)

    def __call__(self, points: Sequence[Row]) -> list[Row]:
        spec, pool = self.spec, self.pool
        fresh = [point for point in dict.fromkeys(points) if point not in self._known]
        # A call that fails gives none of its rows, so with --runs each has a call of its own.
        is_single = self._is_careful and (pool.cluster or not spec.is_python)
        size = max(
            1, min(spec.batch or (1 if is_single else _USUAL_BATCH), math.ceil(len(fresh) / pool.width))
        )
        batches = [fresh[i : i + size] for i in range(0, len(fresh), size)]
        halted.clear()
        try:
            done = pool.map(partial(_run, spec, None if pool.cluster else self._note), batches)
            for batch, answers in zip(batches, done):
                for point, answer in zip(batch, answers):
                    self._note(point, answer)
        except BaseException:
            halt()
            raise
        return [self._known[point] for point in points]
