"""`--method subset`: independent runs, their error, and when they stop."""

import numpy as np
import pytest
from helpers import estimated, normals
from methods.search.standard_space import meter_for
from scipy import stats

from reliab_cli.methods import subset as module
from reliab_cli.methods.settings import Settings

tail = stats.norm.sf
PLANE = normals("2.5 - x1")


def subset(case=PLANE, **options):
    return estimated(case, method="subset", **options)


def test_the_standard_error_matches_the_scatter_and_the_interval_covers_the_truth():
    found = [subset(samples=160, seed=seed) for seed in range(60)]
    estimates = np.array([each.pf for each in found])
    typical_error = np.sqrt(np.mean([each.std_error**2 for each in found]))
    assert abs(estimates.mean() - tail(2.5)) < 4 * stats.sem(estimates)
    assert estimates.std(ddof=1) == pytest.approx(typical_error, rel=0.37)
    assert sum(each.ci_low < tail(2.5) < each.ci_high for each in found) >= 50


def test_a_fixed_level_size_gives_eight_runs_and_students_interval_whatever_the_error():
    found = subset(samples=160)
    assert found.summary == "Subset simulation: 8 independent runs with 160 points in each level"
    assert found.converged
    assert np.log(found.ci_high / found.pf) == pytest.approx(
        stats.t.ppf(0.975, 7) * found.std_error / found.pf, rel=2e-3
    )


def test_runs_stop_as_soon_as_the_target_is_met():
    progress = []
    found = subset(normals("1 - x1", 1), target_cov=0.003, progress=progress.append)
    errors = np.array([error / pf for _, pf, error in found.history])
    assert "16,000 points" in found.summary
    assert found.converged
    assert abs(found.pf - tail(1)) < 4 * found.std_error
    assert errors[-1] <= 0.003 < errors[:-1].min()
    assert progress == pytest.approx(np.minimum((0.003 / errors) ** 2, 1))
    assert found.history[-1] == (found.evaluations, found.pf, found.std_error)


def test_a_budget_shrinks_the_levels_and_a_missed_target_is_declined():
    found = subset(max_evaluations=96_000, target_cov=0.001)
    assert "1,000 points" in found.summary
    assert abs(found.pf - tail(2.5)) < 4 * found.std_error
    assert not found.converged
    assert "raise --max-evaluations, or use --method auto" in found.warnings[-1]


def test_a_level_has_at_least_400_points_and_three_runs_measure_an_error():
    found = subset(normals("0.5 - x1"), max_evaluations=2300)
    assert "3 independent runs with 400 points" in found.summary
    assert found.std_error


def test_two_runs_give_their_mean_with_no_error():
    found = subset(normals("0.5 - x1"), max_evaluations=1700)
    assert found.pf == pytest.approx(tail(0.5), abs=0.065)
    assert found.std_error is None
    assert not found.converged


def test_certain_failure_has_the_binomial_interval():
    found = subset(normals("-1 - x1^2"), samples=160)
    assert found.pf == 1
    assert found.ci_low == pytest.approx(0.025 ** (1 / (8 * 160)))


def test_two_runs_that_find_nothing_leave_the_rest_of_the_budget_to_plain_trials():
    found = subset(normals("1 + floor(x1^2 / 1e9)"), samples=160, max_evaluations=5000)
    assert found.pf == 0
    assert not found.converged
    # The scales take 100 evaluations, and each run ends on the plateau in its first level.
    assert found.summary == "No failure was found by subset simulation, or in 4,580 plain trials"


def test_each_mode_has_its_own_probability_and_error_whatever_its_units():
    modes = "limit_states: {a: 1e6 * (2.5 - x1), b: 1e-6 * (3 - x2)}\nsystem: series"
    found = subset(normals("", more=modes), samples=1600)
    for mode, truth in zip(found.modes, [tail(2.5), tail(3)], strict=True):
        assert abs(mode.pf - truth) < 6 * mode.std_error < 0.6 * truth  # Student's t, from eight runs.


def test_levels_too_large_for_memory_are_declined():
    found = subset(normals("4 - x1 - x2"), samples=10_000_001, max_evaluations=1000)
    assert found.pf is None
    assert "Lower --samples" in found.warnings[0]
    assert found.evaluations == 0


def test_without_a_budget_the_runs_stop_at_the_methods_own_limit(monkeypatch):
    monkeypatch.setattr(module, "_MOST_EVALUATIONS", 100_000)
    found = subset(normals("0.5 - x1"), target_cov=5e-4)
    assert 100_000 <= found.evaluations < 130_000
    assert not found.converged


def test_levels_are_smaller_in_many_variables(monkeypatch):
    monkeypatch.setattr(module, "_USUAL_LEVEL_NUMBERS", 4000)
    found = module.subset(meter_for(5, lambda u: [-u[0]]), Settings(target_cov=0.1))
    assert "800 points" in found.summary


def test_cuts_that_share_a_group_are_compared_in_units_of_their_scales():
    """There are six groups, so the first cut and the seventh share one. Only the seventh can matter."""

    def pieces(u):
        return [1e-6 * (7 - u[0]), *[1 + 0 * u[0]] * 5, 3.5 - u[1]]

    found = module.subset(meter_for(2, pieces), Settings(samples=800))
    assert found.pf == pytest.approx(tail(3.5), rel=0.4)


def test_a_limit_state_with_no_cuts_is_bounded_by_plain_trials():
    found = subset(normals("max(1, x1)"), max_evaluations=1100)
    assert found.summary == "No failure was found by subset simulation, or in 1,000 plain trials"


def test_failure_is_not_certain_if_any_run_has_a_safe_point():
    assert all(subset(normals("-2.33 - x1"), samples=160, seed=seed).pf < 1 for seed in range(3))


def test_runs_that_find_nothing_count_as_zero_once_another_has_found_failure():
    """Each run has about an even chance of seeing this failure."""
    case = normals("1 - 2 * floor((tanh(x1 - 2.6) + 2) / 2)")
    found = [subset(case, samples=160, seed=seed, max_evaluations=10_000) for seed in range(12)]
    assert sum("8 independent runs" in each.summary for each in found) >= 3
