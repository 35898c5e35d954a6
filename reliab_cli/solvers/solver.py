"""Runs the user's own solver on many points at once, and checks that its calls leave each other alone.

No point is run twice, except by such a check.
"""

import math
import threading
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from functools import partial
from typing import Protocol

from ..errors import InputError, NoAnswer
from ..methods.surrogate.solver import Row
from ..models.solver_spec import SolverSpec
from ..running.pool import Pool
from .command import run_command
from .function import run_function
from .processes import describe_point, halt, halted
from .repeats import Mismatch, Repeater, twins

_USUAL_BATCH = 100
_LATER_CHECKS = 2  # Of twins, after the first parallel batch. A sound solver may give twins for ever.
_SECONDS_TO_END = 10  # For calls that have been killed.

Call = Sequence[Row]  # The points that one call of the solver is given.


class Keeper(Protocol):
    """Where runs are kept."""

    def keep(self, point: Row, answer: Row) -> None: ...

    def forget(self, points: Collection[Row]) -> None: ...


def _run(spec: SolverSpec, note: Callable[[Row, Row], None] | None, points: Call) -> list[Row]:
    answers = []
    for i, answer in enumerate((run_function if spec.is_python else run_command)(spec, points)):
        answers.append(answer)
        if note:
            note(points[i], answer)
    return answers


class Solver:
    """Points and answers are in the user's units. The keeper is told of each run as soon as it is known."""

    def __init__(
        self,
        spec: SolverSpec,
        pool: Pool,
        reserve: int | None,
        known: dict[Row, Row] | None = None,
        keeper: Keeper | None = None,
        is_careful: bool = False,
    ) -> None:
        """`reserve` is the most runs that may be repeated, if there is a budget."""
        self.spec = spec
        self.pool = pool
        self.new_runs = 0
        self.repeater = Repeater(self._run_alone, reserve)
        self._known = {} if known is None else known
        self._keeper = keeper
        self._is_careful = is_careful
        self._lock = threading.Condition()
        self._calls_in_progress = 0
        self._made_in_parallel: list[Row] = []
        self._is_proved_parallel = False
        self._later_checks = _LATER_CHECKS

    def __call__(self, points: Sequence[Row]) -> list[Row]:
        fresh = [point for point in dict.fromkeys(points) if point not in self._known]
        # Calls that could not be checked are not run side by side.
        may_overlap = self._is_proved_parallel or self.repeater.left > 0
        calls = self._calls_for(fresh, self.pool.width if may_overlap else 1)
        if may_overlap and len(calls) > 1 and (self.pool.cluster or self.pool.jobs > 1):
            self._run_in_parallel(calls)
        else:
            for call in calls:
                self._run_calls([call])
        return [self._known[point] for point in points]

    def _calls_for(self, points: Sequence[Row], width: int) -> list[Call]:
        # A call that fails gives none of its rows, so with --runs each has a call of its own.
        is_single = self._is_careful and (self.pool.cluster or not self.spec.is_python)
        most = self.spec.batch or (1 if is_single else _USUAL_BATCH)
        size = max(1, min(most, math.ceil(len(points) / width)))
        return [points[i : i + size] for i in range(0, len(points), size)]

    def _run_calls(self, calls: Sequence[Call]) -> None:
        task = partial(_run, self.spec, None) if self.pool.cluster else self._run_here
        halted.clear()
        try:
            for call, answers in zip(calls, self.pool.map(task, calls), strict=True):
                for point, answer in zip(call, answers):
                    self._note(point, answer)
        except BaseException:
            halt()
            raise

    def _run_here(self, call: Call) -> list[Row]:
        with self._lock:
            self._calls_in_progress += 1
        try:
            return _run(self.spec, self._note, call)
        finally:
            with self._lock:
                self._calls_in_progress -= 1
                self._lock.notify_all()

    def _run_alone(self, point: Row) -> Row:
        halted.clear()
        try:
            (answers,) = self.pool.map(partial(_run, self.spec, None), [[point]])
        except BaseException:
            halt()
            raise
        return answers[0]

    def _note(self, point: Row, answer: Row) -> None:
        with self._lock:
            if point in self._known:
                return
            self._known[point] = answer
            self.new_runs += 1
            if self._keeper:
                self._keeper.keep(point, answer)

    def _run_in_parallel(self, calls: Sequence[Call]) -> None:
        try:
            self._run_calls(calls)
        except NoAnswer as crash:
            # A shared file may crash one call and mislead others, whose runs are already kept.
            with self._lock:
                self._lock.wait_for(lambda: not self._calls_in_progress, _SECONDS_TO_END)
            with suppress(NoAnswer):
                self._check_parallel(calls)
            raise NoAnswer(f"{crash} (Calls ran in parallel. If they share a file, add --jobs 1.)") from None
        self._check_parallel(calls)
        self._is_proved_parallel = True

    def _check_parallel(self, calls: Sequence[Call]) -> None:
        """Repeats some of these runs alone. If one differs, no run that was made in parallel is kept."""
        finished = [[point for point in call if point in self._known] for call in calls]
        runs = {point: self._known[point] for call in finished for point in call}
        self._made_in_parallel += runs
        suspects = twins(runs)
        if not self._is_proved_parallel:
            suspects += _side_by_side([call for call in finished if call])
        elif suspects and self._later_checks and self.repeater.left >= len(suspects):
            self._later_checks -= 1
        else:
            return
        if mismatch := self.repeater.first_mismatch(suspects, self._known):
            if self._keeper:
                self._keeper.forget(self._made_in_parallel)
            raise self._interference(mismatch)

    def _interference(self, mismatch: Mismatch) -> InputError:
        output = list(self.spec.outputs)[mismatch.output]
        one_at_a_time = "--jobs 1 and no --cluster" if self.pool.cluster else "--jobs 1"
        dropped = " The runs that it has just made in parallel were not kept." if self._keeper else ""
        return InputError(
            f"The solver {self.spec.label} gave {output} = {mismatch.before:.7g} in parallel, but "
            f"{mismatch.now:.7g} alone, at {describe_point(self.spec, mismatch.point)}. "
            f"Its calls may share a scratch file. Give each call its own, or run with {one_at_a_time}."
            f"{dropped}{mismatch.caveat}"
        )


def _side_by_side(calls: Sequence[Call]) -> list[Row]:
    """A point from each of two calls that ran at the same time. The last to write a shared file is right.

    The first calls are passed over where there are others, since they start unevenly.
    """
    pair = calls[:4][-2:]
    return [call[len(call) // 2] for call in pair]
