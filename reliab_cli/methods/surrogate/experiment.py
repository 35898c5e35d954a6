"""The new runs of one estimate: their budget, and the way from standard normal space to their inputs."""

import numpy as np

from ...probability.evidence import Evidence
from ...probability.normal import Array
from ...probability.problem import Problem
from ...probability.streams import Use, stream
from ..settings import Settings
from .surrogate import Surrogate

MOST_RUNS = 400  # In one estimate. A solver that needs more is too rough to learn. It was set by trial.
# With very many variables the first design alone would use most of those, so this many are allowed instead.
_RUNS_PER_COORDINATE = 5
_MORE_RUNS = 100

_PROBING_SCORE = 4  # A coordinate is moved this far each way, to see whether the solver's inputs change.


class KeptRunsAdopted(Exception):
    """The surrogate has gained runs that were not asked for, so the learning must begin again."""


class Experiment:
    def __init__(
        self, surrogate: Surrogate, problem: Problem, evidence: Evidence | None, settings: Settings
    ) -> None:
        self.surrogate = surrogate
        self.active = active_coordinates(surrogate, problem)
        self.rng = stream(settings.seed, Use.SOLVER_RUNS, len(surrogate.runs))
        self.budget = max(MOST_RUNS, _MORE_RUNS + _RUNS_PER_COORDINATE * self.active.size)
        if settings.max_evaluations:
            self.budget = min(self.budget, settings.max_evaluations)
        self._dimension = problem.dimension
        self._evidence_times = evidence.solved_at if evidence else ()
        self._runs_before = len(surrogate.runs)

    @property
    def used(self) -> int:
        return len(self.surrogate.runs) - self._runs_before

    @property
    def left(self) -> int:
        return self.budget - self.used

    def stop(self) -> None:
        """Gives up what is left of the budget."""
        self.budget = self.used

    def embedded(self, design: Array, event: Problem) -> Array:
        """A design in the active coordinates, as points of `event`.

        The other variables are at their medians. Coordinates that the event adds, such as its age, are drawn.
        """
        u = self.rng.standard_normal((event.dimension, design.shape[1]))
        u[: self._dimension] = 0
        u[self.active] = design
        return u

    def new_points(self, event: Problem, u: Array) -> Array:
        """The solver's inputs at these points that have not yet been run, as far as the budget goes."""
        surrogate = self.surrogate
        x = self._solver_inputs(event, u)
        unseen = {row: i for i, row in enumerate(surrogate.rows(x)) if row not in surrogate.runs}
        defined = [i for i in unseen.values() if np.isfinite(x[i]).all()]
        x = x[defined[: self.left]]
        # Points at the very end of the budget may never have been run, even by the study that is replayed.
        if len(x) < self.left and surrogate.adopt_kept_runs(surrogate.rows(x)):
            raise KeptRunsAdopted
        return x

    def _solver_inputs(self, event: Problem, u: Array) -> Array:
        """Each point at the event's time, and then at each time at which the evidence uses the solver."""
        values = event.joint.at(u[: event.dimension])
        at_each_time = [values, *(event.joint.later(values, years) for years in self._evidence_times)]
        x = np.stack(
            [self.surrogate.points(each) for each in at_each_time], axis=1
        )  # (points, times, inputs)
        return x.reshape(-1, x.shape[2])


def active_coordinates(surrogate: Surrogate, problem: Problem) -> Array:
    """The indices of the standard normal coordinates that move any of the solver's inputs."""
    n = problem.dimension
    ends = np.hstack([np.eye(n) * score for score in (_PROBING_SCORE, -_PROBING_SCORE)])
    x = surrogate.points(problem.joint.at(ends))
    if len(x) == 1:  # None of the solver's inputs is random.
        return np.empty(0, int)
    return np.flatnonzero((x[:n] != x[n:]).any(axis=1))
