"""Running sums against NumPy's statistics, and the rule for undefined draws."""

import math

import numpy as np
import pytest
from helpers import estimated
from methods.sampling.support import generator, problem_of
from scipy import stats

from reliab_cli.methods.sampling.tally import Tally, count, finish, judge_undefined
from reliab_cli.probability.estimate import Estimate
from reliab_cli.probability.problem import failing

TWO_MODES = "limit_states: {a: 1 - x1, b: 0.5 - x2}\nsystem: series"


def tally_of(problem, u, weights=None):
    values = problem.joint.at(u)
    margin = problem.margins(values, u.shape[1])
    failed = np.flatnonzero(failing(margin))
    return count(problem, values, margin, failed, None if weights is None else weights[failed])


def test_blocks_add_up_to_the_mean_and_standard_error_of_all_the_draws():
    problem, rng = problem_of("1 - x1 - x2"), generator()
    u, weights = rng.standard_normal((2, 300)), rng.uniform(size=300)
    tally = tally_of(problem, u[:, :100], weights[:100]) + tally_of(problem, u[:, 100:], weights[100:])
    terms = weights * (u.sum(axis=0) > 1)
    assert (tally.draws, tally.failures) == (300, np.count_nonzero(terms))
    assert (tally.mean(), tally.error()) == pytest.approx((terms.mean(), stats.sem(terms, ddof=0)))
    assert tally.cov == pytest.approx(stats.sem(terms, ddof=0) / terms.mean())


def test_plain_trials_have_the_binomial_standard_error():
    tally = tally_of(problem_of("1 - x1", 1), np.array([[2.0, 0, 0, 0, 0, 3, 0, 0]]))
    assert (tally.mean(), tally.error()) == pytest.approx((0.25, math.sqrt(0.25 * 0.75 / 8)))


def test_no_failure_has_an_infinite_coefficient_of_variation():
    assert tally_of(problem_of("1 - x1", 1), np.zeros((1, 5))).cov == math.inf


def test_equal_weights_have_no_error_whatever_the_rounding():
    for weight in np.linspace(0.1, 0.9, 9):
        tally = tally_of(problem_of("1 - x1", 1), np.full((1, 7), 2.0), np.full(7, weight))
        assert tally.error() == pytest.approx(0, abs=1e-8)


def test_each_mode_has_its_own_mean_and_standard_error_in_the_given_unit():
    problem, rng = problem_of("", more=TWO_MODES), generator()
    u, weights = rng.standard_normal((2, 300)), rng.uniform(size=300)
    modes = finish(Estimate(0.1, ""), problem, tally_of(problem, u, weights), 1e-3).modes
    for mode, failed in zip(modes, [u[0] > 1, u[1] > 0.5], strict=True):
        terms = 1e-3 * weights * failed
        assert (mode.pf, mode.std_error) == pytest.approx((terms.mean(), stats.sem(terms, ddof=0)))
        assert mode.survival is None


def test_modes_that_partition_the_space_share_out_failure_and_survival():
    with open("cases/column.yaml") as file:
        found = estimated(file.read(), method="mc", samples=120_000)
    assert sum(mode.pf for mode in found.modes) == pytest.approx(found.pf)
    assert sum(mode.survival for mode in found.modes) == pytest.approx(1 - found.pf, abs=1e-12)


def test_undefined_draws_are_failures_and_the_heaviest_is_named():
    problem = problem_of("3 - sqrt(x1)", 1)
    light = tally_of(problem, np.array([[-1.0, 1, 16]]), np.array([0.1, 1, 0.9]))
    heavy = tally_of(problem, np.array([[16.0, -2, -7]]), np.array([0.9, 0.2, 0.3]))
    for tally in (light + heavy, heavy + light):
        assert tally.mean() == pytest.approx(2.4 / 6)
        (warning,) = finish(Estimate(0.04, "", 0.001), problem, tally, 0.1).warnings
        assert "x1 = -7" in warning and "probability 0.01 " in warning


def judged(probability, std_error):
    problem = problem_of("3 - sqrt(x1)", 1)
    point = problem.joint.at(np.array([[-1.0]]))
    return judge_undefined(Estimate(0.01, "", std_error, 0.008, 0.012), problem, probability, point)


def test_undefined_draws_under_a_millionth_of_pf_are_not_mentioned():
    assert not judged(0.9e-8, 1e-3).warnings
    assert "too rare to move Pf" in judged(1.1e-8, 1e-3).warnings[0]


@pytest.mark.parametrize(("std_error", "limit"), [(1e-3, 2.5e-4), (None, 1e-6)])
def test_undefined_draws_that_could_move_pf_make_it_unreliable(std_error, limit):
    assert judged(0.9 * limit, std_error).converged
    assert not judged(1.1 * limit, std_error).converged


@pytest.mark.parametrize(("probability", "low"), [(0.0025, 0.006), (0.02, 0)])
def test_the_interval_reaches_down_to_pf_with_undefined_draws_safe(probability, low):
    found = judged(probability, 1e-3)
    assert (found.pf, found.ci_low, found.ci_high) == pytest.approx((0.01, low, 0.012))


@pytest.mark.parametrize(("load", "pf"), [(1, 0), (3, 1)])
def test_with_nothing_random_pf_is_exactly_0_or_1(load, pf):
    found = estimated(f"variables: {{s: {load}}}\nlimit_states: {{a: 2 - s, b: 9 - s}}\nsystem: series")
    assert (found.pf, found.std_error, found.ci_low, found.ci_high) == (pf, 0, pf, pf)
    assert [mode.interval for mode in found.modes] == [(pf, pf), (0, 0)]


def test_survival_is_shared_out_even_if_some_mode_was_never_drawn():
    sums = np.array([[2.0, 0, 2, 0]] * 2)
    tally = Tally(draws=10, failures=2, sums=sums, draws_by_mode=np.array([10, 0]))
    modes = finish(Estimate(0.2, ""), problem_of("", more=TWO_MODES), tally).modes
    assert [mode.survival for mode in modes] == pytest.approx([0.8, 0])


def test_weights_too_great_to_square_have_an_infinite_error():
    sums = np.array([[3e200, 0], [np.inf, 0]])
    assert Tally(10, 3, sums, np.zeros(0)).cov == np.inf
