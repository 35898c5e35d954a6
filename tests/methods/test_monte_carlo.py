"""Plain Monte Carlo: its count, its interval, when it stops, and what it says when it falls short."""

import math

import numpy as np
import pytest
from helpers import normals, result
from meters import meter_for, meter_of, system
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import ndtr

from reliab_cli.methods.monte_carlo import bound_by_trials, monte_carlo
from reliab_cli.methods.search.meter import OutOfBudget
from reliab_cli.methods.settings import Settings
from reliab_cli.running.pool import Pool

SMALL_BLOCKS = {"runs_solver": True}  # A solver's trials come 64 at a time.


def first_fail(count):
    """A margin at which the first `count` trials of each block fail."""
    return lambda values: np.arange(values["x1"].size) - count + 0.5


def test_a_fixed_number_of_trials_is_counted_exactly():
    meter = meter_of("2 - x1")
    found = monte_carlo(meter, Settings(samples=250_001))
    failures = round(found.pf * 250_001)
    assert meter.used == 250_001
    assert found.description == f"Plain Monte Carlo: {failures:,} failures in 250,001 trials."
    assert found.std_error == pytest.approx(math.sqrt(found.pf * (1 - found.pf) / 250_001))
    assert abs(found.pf - ndtr(-2)) < 4 * found.std_error
    assert (found.converged, found.warnings) == (True, ())


def test_the_estimates_scatter_as_their_standard_error_says():
    """Each is of four blocks, so blocks that shared a stream would double the scatter."""
    meter = meter_of("0.5 - x1", **SMALL_BLOCKS)
    found = [monte_carlo(meter, Settings(samples=256, seed=seed)) for seed in range(200)]
    scores = np.array([(each.pf - ndtr(-0.5)) / each.std_error for each in found])
    assert abs(scores.mean()) < 4 / math.sqrt(200)
    assert abs(scores.std() - 1) < 4 / math.sqrt(400)


def test_trials_stop_at_the_first_block_that_meets_the_target():
    meter = meter_of("x1", margin=first_fail(16), **SMALL_BLOCKS)
    fractions = []
    found = monte_carlo(meter, Settings(target_cov=0.05, progress=fractions.append))
    needed = 0.75 / 0.25 / 0.05**2
    assert meter.used == 64 * math.ceil(needed / 64)
    assert found.converged
    assert_allclose(fractions, np.minimum(np.arange(64, meter.used + 1, 64) / needed, 1))


def test_a_loose_target_still_waits_for_thirty_failures():
    meter = meter_of("x1", margin=first_fail(1), **SMALL_BLOCKS)
    assert monte_carlo(meter, Settings(target_cov=0.9)).warnings == ()
    assert meter.used == 30 * 64


def test_the_history_grows_by_a_fifth_at_a_time_and_ends_at_the_estimate():
    found = monte_carlo(meter_of("x1", margin=first_fail(16), **SMALL_BLOCKS), Settings(samples=6400))
    draws, pf, error = np.array(found.history).T
    assert (draws[0], draws[-1]) == (64, 6400)
    assert (draws[1:-1] > 1.2 * draws[:-2]).all()
    assert (draws[1:] <= 1.2 * draws[:-1] + 64).all()
    assert_allclose(pf, 0.25)
    assert_allclose(error, np.sqrt(0.25 * 0.75 / draws))


def test_threads_do_not_change_the_count():
    one, two = (
        monte_carlo(meter_of("2 - x1", work=4000), Settings(samples=140_000, pool=Pool(jobs)))
        for jobs in (1, 2)
    )
    assert one == two
    assert "140,000 trials" in one.description


def test_few_failures_are_warned_of_and_have_the_exact_interval():
    found = monte_carlo(meter_of("x1", margin=first_fail(29)), Settings(samples=1000))
    assert found.converged
    assert found.warnings == ("Only 29 trials failed: rely on the interval, not on Pf.",)
    assert_allclose((found.ci_low, found.ci_high), stats.binomtest(29, 1000).proportion_ci(), rtol=1e-7)


def test_no_failure_gives_only_a_bound():
    found = monte_carlo(meter_of("9 - x1"), Settings(samples=1000))
    assert found.pf == 0
    assert f"below {1 - 0.025 ** (1 / 1000):.3g}" in found.warnings[0]


def test_a_budget_below_the_trials_asked_for_declines():
    found = monte_carlo(meter_of("1 - x1", limit=900), Settings(samples=1000))
    assert not found.converged
    assert found.warnings == ("--max-evaluations stopped the run at 900 of 1,000 trials.",)


def test_a_budget_that_misses_the_target_declines():
    found = monte_carlo(meter_of("1 - x1", limit=900), Settings())
    assert not found.converged
    assert "900 trials did not bring the standard error to 1 % of Pf" in found.warnings[0]


def test_a_spent_budget_gives_no_answer():
    meter = meter_of("1 - x1", limit=5)
    meter.charge(5)
    with pytest.raises(OutOfBudget):
        monte_carlo(meter, Settings())
    with pytest.raises(OutOfBudget):
        bound_by_trials(meter, Settings(), "a search")


def test_each_mode_has_its_own_count_and_wilsons_interval():
    found = monte_carlo(meter_for(system("series", a="1 - x1", b="2 - x2")), Settings(samples=5000))
    for mode, truth in zip(found.modes, ndtr([-1, -2]), strict=True):
        wilson = stats.binomtest(round(mode.pf * 5000), 5000).proportion_ci(method="wilson")
        assert abs(mode.pf - truth) < 4 * mode.std_error
        assert_allclose(mode.interval, wilson)


def test_an_undefined_trial_counts_as_a_failure_and_declines():
    with np.errstate(invalid="ignore"):
        found = monte_carlo(meter_of("sqrt(x1 + 1)"), Settings(samples=5000))
    assert abs(found.pf - ndtr(-1)) < 4 * found.std_error
    assert not found.converged


def test_a_search_that_found_nothing_leaves_a_bound_from_plain_trials():
    found = bound_by_trials(meter_of("9 - x1", 1, work=997), Settings(), "a search")
    assert found.description == "No failure was found by a search, or in 4,000 plain trials."
    assert found.ci_high == pytest.approx(1 - 0.025 ** (1 / 4000))
    assert not found.converged
    assert len(found.warnings) == 1


def test_plain_trials_that_contradict_a_search_decline():
    found = bound_by_trials(meter_of("1 - x1", limit=2000), Settings(), "a search")
    assert not found.converged
    assert found.warnings == ("Plain trials found failures that a search had missed. Use --method mc.",)


def test_a_mode_that_failed_in_only_a_few_trials_keeps_its_count_and_interval():
    case = normals("", 2, "limit_states: {common: 1 - x1, rare: 3.3 - x2}\nsystem: series")
    rare = result("run case.yaml --method mc --samples 10000", case)["modes"][1]
    assert 0 < rare["pf"] < 15 / 10_000
    assert rare["ci_low"] < stats.norm.sf(3.3) < rare["ci_high"]
