"""The test on unseen runs passes a surrogate that is right, and catches one that has missed a region."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from reliab_cli.methods.settings import Settings
from reliab_cli.methods.surrogate.experiment import Experiment
from reliab_cli.methods.surrogate.pf_error import PfError
from reliab_cli.methods.surrogate.validation import Validation, has_outlying_run, radius_to_test
from reliab_cli.probability.estimate import Sample
from reliab_cli.probability.joint import Extended

NEAR_THE_CENTRE = np.random.default_rng(1).uniform(-1, 1, (10, 2))
FAR_RUNS = 14  # Four pairs, and six points within.


def plane(x, y):
    return 0.5 - x


@pytest.fixture
def validation_of(hidden):
    def make(margin, most=None, tested_radius=0.0, trusts=False):
        surrogate, problem = hidden(margin)
        surrogate.run(NEAR_THE_CENTRE)
        surrogate.record.tested_radius = tested_radius
        experiment = Experiment(surrogate, problem, None, Settings(max_evaluations=most))
        return Validation(experiment, problem, trusts), experiment, problem

    return make


def test_the_radius_is_where_a_missed_plane_would_hold_a_twentieth_of_pf():
    assert stats.norm.sf(radius_to_test(1e-4, 7)) == pytest.approx(5e-6)
    assert (radius_to_test(0.5, 7), radius_to_test(1e-30, 7)) == (2.5, 9)


def test_the_radius_grows_while_no_failure_is_found():
    assert (radius_to_test(0, 4), radius_to_test(0, 8)) == (6.5, 9)


@pytest.mark.parametrize(("miss", "is_outlying"), [(3.4, False), (-3.4, False), (3.6, True), (-3.6, True)])
def test_a_small_miss_is_not_outlying_however_sure_the_surrogate_was(validation_of, miss, is_outlying):
    least_sd = 0.02 * NEAR_THE_CENTRE[:, 0].std()
    _, experiment, _ = validation_of(lambda x, y: plane(x, y) + miss * least_sd * (y == 0))
    assert has_outlying_run(experiment.surrogate, np.array([[0.1, 0.1], [0, 0]])) == is_outlying


def test_a_true_surrogate_passes_one_test_as_far_out_as_it_went(validation_of):
    validation, experiment, problem = validation_of(plane)
    assert not validation.is_passed(0)
    validation.test(PfError(problem), 4)
    assert validation.runs == experiment.used == FAR_RUNS
    assert validation.is_passed(4.5)
    assert not validation.is_passed(4.6)
    validation.start_again()
    assert not validation.is_passed(4)


def test_a_region_that_no_run_has_met_fails_the_test_and_marks_the_solver_rough(validation_of):
    validation, experiment, problem = validation_of(lambda x, y: -1 if x < -3 else plane(x, y), None, 4, True)
    assert validation.is_passed(4)
    validation.test(PfError(problem), 4)
    assert experiment.surrogate.record.is_rough
    experiment.surrogate.record.is_rough = False
    assert not validation.is_passed(4)


def test_a_point_that_the_surrogate_was_unsure_of_may_go_either_way(validation_of):
    validation, _, problem = validation_of(lambda x, y: np.sin(1e4 * x))
    validation.test(PfError(problem), 4)
    assert validation.is_passed(4)


def test_a_rough_solver_must_pass_three_tests(validation_of):
    validation, experiment, problem = validation_of(plane)
    experiment.surrogate.record.is_rough = True
    verdicts = []
    for _ in range(3):
        validation.test(PfError(problem), 4)
        verdicts.append(validation.is_passed(4))
    assert verdicts == [False, False, True]


@pytest.mark.parametrize("has_own_coordinates", [False, True])
@pytest.mark.parametrize("has_safe_island", [False, True])
def test_predicted_failures_are_run_too(validation_of, has_own_coordinates, has_safe_island):
    validation, _, problem = validation_of(lambda x, y: 1 if has_safe_island and x == 2 else plane(x, y))
    event = (
        replace(problem, joint=Extended(problem.joint, 0, problem.joint.at))
        if has_own_coordinates
        else problem
    )
    failures = Sample(np.array([np.full(50, 2), np.linspace(-1, 1, 50), np.zeros(50)]), np.ones(50))
    validation.test(PfError(event, failures=failures), 4)
    assert validation.runs == FAR_RUNS + 6
    assert validation.is_passed(4) != has_safe_island


@pytest.mark.parametrize(("tested", "radius", "axes"), [(0, 4.2, 0), (0, 4.4, 4), (6, 6.2, 0), (6, 5, 0)])
def test_the_axes_are_run_again_only_well_beyond_earlier_runs(validation_of, tested, radius, axes):
    validation, experiment, problem = validation_of(plane, tested_radius=tested)
    validation.test(PfError(problem), radius)
    assert validation.runs == FAR_RUNS + axes
    assert ((0, -radius - 0.3) in experiment.surrogate.runs) == bool(axes)
    assert experiment.surrogate.record.tested_radius == max(tested, radius)


@pytest.mark.parametrize(
    ("tested", "trusts", "is_passed"), [(4, True, True), (4, False, False), (0, True, False)]
)
def test_an_earlier_estimates_tests_count_if_they_were_made_and_are_trusted(
    validation_of, tested, trusts, is_passed
):
    validation, experiment, _ = validation_of(plane, None, tested, trusts)
    experiment.surrogate.record.is_rough = True
    assert validation.is_passed(0) == is_passed


def test_a_test_that_the_budget_would_cut_short_is_not_begun(validation_of):
    validation, experiment, problem = validation_of(plane, most=FAR_RUNS - 1)
    validation.test(PfError(problem), 4)
    assert (experiment.used, experiment.left, validation.is_passed(4)) == (0, 0, False)
