"""The confidence intervals against SciPy's, and the marks that an estimate carries."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from reliab_cli.errors import ImpossibleEvidence, NoAnswer
from reliab_cli.probability.estimate import (
    Estimate,
    Mode,
    from_count,
    from_replicates,
    integrated_mode,
    modes_from_replicates,
    no_answer,
    seen_from,
    wilson_interval,
    with_error,
)


def interval(found):
    return found.ci_low, found.ci_high


@pytest.mark.parametrize(
    ("failures", "trials"), [(0, 50), (1, 50), (7, 1000), (999, 10**6), (49, 50), (50, 50), (4001, 5000)]
)
def test_a_small_count_has_clopper_and_pearsons_interval(failures, trials):
    exact = stats.binomtest(failures, trials).proportion_ci(method="exact")
    assert_allclose(interval(from_count(failures, trials, "")), exact, rtol=1e-7)


@pytest.mark.parametrize(("failures", "trials"), [(1000, 10**6), (4000, 5000)])
def test_a_large_count_has_wilsons_interval(failures, trials):
    wilson = stats.binomtest(failures, trials).proportion_ci(method="wilson")
    assert_allclose(interval(from_count(failures, trials, "")), wilson, rtol=1e-12)


@pytest.mark.parametrize("failures", [0, 1, 12, 39, 40])
def test_wilsons_interval_is_scipys(failures):
    wilson = stats.binomtest(failures, 40).proportion_ci(method="wilson")
    assert_allclose(wilson_interval(failures / 40, 40), wilson, rtol=1e-12)


def test_wilsons_interval_ends_exactly_at_zero_and_one():
    for trials in range(1, 60):
        assert wilson_interval(0.0, trials)[0] == 0
        assert wilson_interval(1.0, trials)[1] == 1


def test_a_count_has_the_binomial_standard_error():
    found = from_count(30, 100, "")
    assert found.pf == 0.3
    assert found.std_error == pytest.approx(stats.binom(100, 0.3).std() / 100)


def test_a_count_of_none_or_all_claims_no_standard_error():
    assert from_count(0, 100, "").std_error is None
    assert from_count(100, 100, "").std_error is None


def test_a_normal_error_gives_an_interval_that_is_even_in_log_pf():
    assert_allclose(interval(with_error(1e-4, 2e-5, "")), stats.lognorm(0.2, scale=1e-4).interval(0.95))


def test_an_interval_stays_within_zero_and_one():
    assert with_error(0.9, 0.2, "").ci_high == 1
    assert with_error(1.01, 0.01, "").pf == 1
    assert interval(with_error(0, 0, "")) == (0, 0)
    assert interval(with_error(1e-300, 1, "")) == (0, 1)


@pytest.mark.parametrize(
    ("count", "within"), [(2, 2e-4), (3, 2e-4), (4, 2e-4), (5, 2e-4), (6, 2e-3), (12, 1e-4), (40, 2e-6)]
)
def test_replicates_have_students_interval(count, within):
    values = np.random.default_rng(count).uniform(1e-3, 2e-3, count)
    found = from_replicates(values, "")
    assert_allclose([found.pf, found.std_error], [values.mean(), stats.sem(values)], rtol=1e-12)
    multiple = math.log(found.ci_high / found.pf) * found.pf / found.std_error
    assert multiple == pytest.approx(stats.t.ppf(0.975, count - 1), rel=within)


def test_the_interval_of_six_replicates_holds_the_truth_95_times_in_100():
    runs = np.random.default_rng(1).normal(1e-3, 5e-5, (2000, 6))
    found = [from_replicates(values, "") for values in runs]
    held = np.mean([each.ci_low < 1e-3 < each.ci_high for each in found])
    assert held == pytest.approx(0.95, abs=4 * math.sqrt(0.95 * 0.05 / len(runs)))


def test_replicates_too_small_to_square_keep_their_error():
    values = np.arange(1.0, 7.0)
    assert_allclose(from_replicates(1e-200 * values, "").std_error, 1e-200 * stats.sem(values))


def test_a_bias_is_added_to_the_replicates_error_in_quadrature():
    values = np.arange(1.0, 7.0) / 100
    assert from_replicates(values, "", 0.01).std_error == pytest.approx(math.hypot(stats.sem(values), 0.01))


def test_replicates_whose_mean_is_not_positive_give_zero():
    found = from_replicates(np.array([-2e-9, 1e-9, 0, 0]), "")
    assert (found.pf, found.std_error) == (0, 0)


def test_each_mode_has_the_interval_of_its_own_replicates():
    values = np.arange(1.0, 7.0) / 100
    seen, unseen = modes_from_replicates(["seen", "unseen"], np.column_stack([values, 0 * values]))
    assert seen.name == "seen"
    assert_allclose([seen.pf, seen.std_error], [values.mean(), stats.sem(values)])
    assert seen.interval == interval(from_replicates(values, ""))
    assert (unseen.pf, unseen.interval) == (0, None)


def test_an_integrated_modes_interval_is_its_error_bound():
    assert integrated_mode("m", 0.5, 0.125, 0.2) == Mode("m", 0.5, 0.0625, 0.2, interval=(0.375, 0.625))
    assert integrated_mode("m", 0.5, 0.75, None).interval == (0, 1)


def test_a_mode_is_known_to_a_fifth_of_its_pf_or_if_it_has_no_error():
    assert Mode("m", 0.1, 0.0199).is_known
    assert Mode("m", 0.1).is_known
    assert not Mode("m", 0.1, 0.0201).is_known
    assert not Mode("m", 0.0).is_known
    assert not Mode("m", 0.0, 0.0).is_known
    assert not Mode("m", 0.1).is_within(1.0)


def test_a_mode_is_exact_only_if_its_interval_is_a_point():
    assert Mode("m", 0.1, interval=(0.1, 0.1)).is_exact
    assert not Mode("m", 0.1, interval=(0.1, 0.2)).is_exact


def test_more_error_adds_in_quadrature_and_voids_a_modes_interval():
    mode = Mode("m", 0.5, 0.03, interval=(0.4, 0.6)).with_more_error(0.04)
    assert mode.std_error == pytest.approx(0.05)
    assert mode.interval is None
    assert Mode("m", 0.5).with_more_error(0.04).std_error == 0.04


def test_an_estimate_is_held_to_its_target():
    found = Estimate(1e-3, "", 2e-5)
    assert found.held_to(0.02, "why.") == found
    missed = found.held_to(0.0199, "why.")
    assert not missed.converged
    assert missed.warnings == ("The standard error is 2 % of Pf, not 1.99 %: why.",)


@pytest.mark.parametrize("found", [Estimate(1e-3, ""), Estimate(0.0, "", 0.0)])
def test_an_estimate_with_no_measured_error_meets_no_target(found):
    assert not found.held_to(1.0, "").converged


def test_a_warning_leaves_an_estimate_converged():
    found = Estimate(stats.norm.sf(3), "").warn("one").warn("two")
    assert found.converged
    assert found.warnings == ("one", "two")
    assert found.beta == pytest.approx(3)


def test_no_answer_keeps_its_reason():
    found = no_answer(NoAnswer("Why."), 7)
    assert (found.pf, found.beta, found.converged) == (None, None, False)
    assert (found.warnings, found.evaluations, found.impossible_evidence) == (("Why.",), 7, False)
    assert no_answer(ImpossibleEvidence("Why.")).impossible_evidence


def test_a_point_seen_from_a_centre_has_the_plane_across_that_line():
    point = seen_from(np.array([1.0, 1.0]), np.array([4.0, 5.0]), 2.5)
    assert point.beta == 2.5
    assert_allclose(point.alpha, [0.6, 0.8])
    assert_allclose(point.normals, [[0.6, 0.8]])
    assert_allclose(point.offsets, [6.4])
    assert not seen_from(np.ones(2), np.ones(2), 0).alpha.any()
