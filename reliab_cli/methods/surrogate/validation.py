"""The test of a surrogate on runs that it has not seen.

Kriging's variance knows nothing of a kink or a region of failure that no run has met. So a surrogate whose
error seems small is tried on new runs: some where it predicts failure, and others far out in all directions.
It passes if each fails or holds as it predicted, wherever it was sure. The test is our own, and its numbers
were set by trial.
"""

import numpy as np

from ...probability.normal import Array, index_of
from ...probability.problem import Problem, failing
from ..sampling.resampling import resample
from .designs import FIRST_RADIUS, axis_ends, far_design
from .experiment import Experiment
from .pf_error import PfError, with_errors
from .surrogate import Surrogate

_MISSED_SHARE = 0.05  # A test goes out to where a failure region that was missed would hold this much of Pf.
_LEAST_RADIUS = 2.5
LARGEST_RADIUS = 9  # The probability beyond a plane there is 1e-19.
_RADIUS_STEP = 2.5  # Each test goes so much further than the last, for as long as no failure is found.
_RADIUS_COVERED = 0.5  # A test still counts for a radius that is larger by this much.
_PAST_AXES = 0.3  # The axes are run again if the radius has grown by this much, and this much beyond it.

_FAILURES_TRIED = 6  # Runs of each test that are predicted to fail.
_SURE = 2.5  # The surrogate is sure of a point if an error of so many standard deviations would not turn it.
_OUTLYING = 3.5  # A standardised residual that marks the solver as rough.
_LEAST_SD = 0.02  # Of the output over all the runs. A miss that is smaller than this is never outlying.
_TESTS_IF_ROUGH = 3  # In a row. One test is enough for a solver that is not rough.


def radius_to_test(pf: float, last_radius: float) -> float:
    """How far out a failure region could lie, in standard normal space, and still matter beside `pf`."""
    if not pf:
        return min(last_radius + _RADIUS_STEP, LARGEST_RADIUS)
    return float(np.clip(index_of(_MISSED_SHARE * pf), _LEAST_RADIUS, LARGEST_RADIUS))


def has_outlying_run(surrogate: Surrogate, x: Array) -> bool:
    """Runs the solver at these inputs. Whether any output is far outside its prediction."""
    return bool(np.abs(surrogate.run_and_compare(x, _LEAST_SD)).max() > _OUTLYING)


class Validation:
    """The tests of one estimate. `prior_event` is its event before any evidence, at any age."""

    def __init__(self, experiment: Experiment, prior_event: Problem, trusts_earlier_tests: bool) -> None:
        self.runs = 0
        self._experiment = experiment
        self._prior_event = prior_event
        self._record = experiment.surrogate.record
        was_tested = self._record.tested_radius > 0
        self._passed_in_a_row = _TESTS_IF_ROUGH if trusts_earlier_tests and was_tested else 0

    def is_passed(self, radius: float) -> bool:
        """Whether enough tests have been passed, and far enough out."""
        needed = _TESTS_IF_ROUGH if self._record.is_rough else 1
        return self._passed_in_a_row >= needed and radius <= self._record.tested_radius + _RADIUS_COVERED

    def start_again(self) -> None:
        self._passed_in_a_row = 0

    def test(self, error: PfError, radius: float) -> None:
        """Makes one test, out to `radius`."""
        passes = [self._predicts(event, u) for event, u in self._batches(error, radius)]
        self._record.tested_radius = max(self._record.tested_radius, radius)
        self._passed_in_a_row = self._passed_in_a_row + 1 if all(passes) else 0

    def _batches(self, error: PfError, radius: float) -> list[tuple[Problem, Array]]:
        """The points of a test, each batch with the event whose coordinates it is in."""
        prior_event = self._prior_event
        far = self._far_points(radius)
        if not error.failures:
            return [(prior_event, far)]
        failed = resample(error.failures, _FAILURES_TRIED, self._experiment.rng)[: error.event.dimension]
        if error.event.joint is prior_event.joint:  # Then they can all be run side by side.
            return [(prior_event, np.hstack([failed, far]))]
        return [(error.event, failed), (prior_event, far)]

    def _far_points(self, radius: float) -> Array:
        experiment = self._experiment
        design = far_design(experiment.active.size, radius, experiment.rng)
        if radius > max(self._record.tested_radius, FIRST_RADIUS) + _PAST_AXES:
            design = np.hstack([design, axis_ends(experiment.active.size, radius + _PAST_AXES)])
        return experiment.embedded(design, self._prior_event)

    def _predicts(self, event: Problem, u: Array) -> bool:
        """Runs these points. Whether each failed or held as predicted, where the surrogate was sure."""
        experiment = self._experiment
        surrogate = experiment.surrogate
        x = experiment.new_points(event, u)
        if len(x) >= experiment.left:  # A test that may not be whole is not begun.
            experiment.stop()
            return False
        if not len(x):
            return True

        count = u.shape[1]
        values = event.joint.at(u[: event.dimension])
        extremes = [with_errors(values, [error for _ in surrogate.outputs]) for error in (-_SURE, _SURE)]
        possible = np.array([failing(event.margins(each, count)) for each in extremes])  # (extremes, points)
        if has_outlying_run(surrogate, x):
            self._record.is_rough = True
        self.runs += len(x)
        with surrogate.real():  # These are the runs that have just been made.
            actual = failing(event.margins(values, count))
        return bool((actual == possible).any(axis=0).all())
