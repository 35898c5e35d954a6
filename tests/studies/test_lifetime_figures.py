"""Cornell's bounds, failure rates and the variance over a Poisson count, against closed forms."""

import math

import numpy as np
import pytest
from helpers import case_of, normals, result, solved
from scipy import stats

from reliab_cli.engine.solution import LifeEstimates
from reliab_cli.probability.estimate import Estimate
from reliab_cli.probability.growth import Cumulative
from reliab_cli.probability.life import Life
from reliab_cli.studies.figures.life import pf_by_age
from reliab_cli.studies.figures.repeated_loads import (
    failure_rate,
    mean_failure_rate,
    variance_over_poisson_count,
)
from reliab_cli.studies.lifetime import lifetime
from reliab_cli.studies.options import Options

P = stats.norm.sf(2)
# FORM is exact on this, so the figures can be held to many digits.
RENEWED = normals("2 - x1", count=1, more="per_event: [x1]")


def test_cornells_bounds_on_a_number_of_events():
    found = result("lifetime case.yaml --events 100 --method form", RENEWED)
    assert [stage["events"] for stage in found["curve"]] == [1, 2, 5, 10, 20, 50, 100]
    for stage in [*found["curve"], found]:
        bounds = (P, min(1, stage["events"] * P))
        assert (stage["cornell_low"], stage["cornell_high"]) == pytest.approx(bounds)


def test_cornells_lower_bound_allows_for_there_being_no_event():
    found = result("lifetime case.yaml --rate 0.3 --years 5 --method form", RENEWED)
    for stage in [*found["curve"], found]:
        mean = 0.3 * stage["years"]
        bounds = (P * (1 - math.exp(-mean)), P * mean)
        assert (stage["cornell_low"], stage["cornell_high"]) == pytest.approx(bounds)


def test_independent_events_have_a_constant_failure_rate_until_nearly_all_have_failed():
    found = result("lifetime case.yaml --years 500 --method form", RENEWED)
    *measured, last = found["curve"]
    assert measured[-1]["pf"] > 0.98
    assert [stage["failure_rate"] for stage in measured] == pytest.approx([P] * len(measured))
    assert last["failure_rate"] is None
    assert found["yearly_failure_rate"] == pytest.approx(-math.log1p(-P))
    assert found["reliability_variance"] is None


@pytest.mark.parametrize(("beta", "rate"), [(2, 0.01), (4, 900)])
def test_the_variance_over_a_poisson_count_is_that_of_its_generating_function(beta, rate):
    """With independent events the reliability is qᴺ, and E[zᴺ] = exp(−mean (1 − z))."""
    case = normals(f"{beta} - x1", count=1, more="per_event: [x1]")
    found = result(f"lifetime case.yaml --rate {rate} --years 10 --method form", case)
    mean = 10 * rate
    p = stats.norm.sf(beta)
    variance = math.exp(-2 * mean * p) * math.expm1(mean * p**2)
    assert found["reliability_variance"] == pytest.approx(variance, rel=1e-4)


@pytest.mark.parametrize("mean", [0.01, 1, 30, 5e4, 4e7])
def test_the_counts_and_their_weights_have_poissons_variance(mean):
    assert variance_over_poisson_count(float, mean) == pytest.approx(mean, rel=1e-8)


def test_the_error_of_a_failure_rate_is_its_change_if_both_estimates_move_together():
    rate, error = failure_rate(Estimate(0.6, "", 1e-6), Estimate(0.1, "", 4e-7))
    assert rate == pytest.approx(0.25)
    assert error == pytest.approx((0.1 + 4e-7) / (0.4 - 1e-6) - 0.25, rel=1e-4)
    assert failure_rate(Estimate(0.6, ""), Estimate(0.1, "")) == (pytest.approx(0.25), None)
    assert failure_rate(Estimate(0.6, ""), Estimate(None, "")) == (None, None)


def test_pf_by_age_starts_from_the_present_age_and_has_its_prior_beside_it():
    case = """
variables: {age: 10, r: {dist: normal, mean: 3, sd: 1}, s: {dist: normal, mean: 0, sd: 1}}
per_event: [s]
time: age
evidence: [{observed: r > 3}]
limit_state: r - 0.1 * age - s
"""
    found = lifetime(case_of(case), Options({"target_cov": 0.03}), Life(years=4))
    scores = stats.norm.ppf((np.arange(2000) + 0.5) / 2000)
    survivals = stats.norm.cdf(3 + scores[:, None] - 0.1 * np.arange(11, 15)).cumprod(axis=1)
    for curve, kept in zip(found.by_age, (scores > 0, slice(None)), strict=True):
        ages, pfs = zip(*curve)
        assert ages == (11, 12, 13, 14)
        assert pfs == pytest.approx(1 - survivals[kept].mean(axis=0), rel=0.15)
    assert found.prior.prior_pf == pytest.approx(1 - survivals[:, -1].mean(), rel=0.15)
    assert (found.lasting, found.renewed) == (["r"], ["s"])
    assert (found.life.cornell_low, found.life.cornell_high) == (None, None)


def test_the_failure_rate_is_known_for_every_year_so_that_its_peak_before_a_repair_shows():
    case = """
variables: {age: 0, r: {dist: normal, mean: 3, sd: 0.5}, s: {dist: normal, mean: 0, sd: 1}}
per_event: [s]
time: age
limit_state: r - 0.2 * where(age > 8, age - 8, age) - s
"""
    found = lifetime(case_of(case), Options({"target_cov": 0.02}), Life(years=12))
    strengths = 3 + 0.5 * stats.norm.ppf((np.arange(2000) + 0.5) / 2000)
    wear = 0.2 * np.array([*range(1, 9), *range(1, 6)])
    reliability = np.append(1, stats.norm.cdf(strengths[:, None] - wear).cumprod(axis=1).mean(axis=0))
    spans, rates = zip(*found.failure_rates)
    assert spans == tuple(range(13))
    assert rates == pytest.approx(1 - reliability[1:] / reliability[:-1], rel=0.1)
    assert rates[-1] == pytest.approx(found.curve[-1].failure_rate)


def test_pf_by_age_is_given_for_every_year_of_like_events():
    estimates = solved(RENEWED, Life(years=3), method="form").over_life
    assert pf_by_age(estimates, 10) == [pytest.approx((10 + n, 1 - (1 - P) ** n)) for n in (1, 2, 3)]


def test_an_age_whose_pf_has_an_error_over_30_per_cent_is_not_plotted():
    class Rows:
        def cumulative(self):
            """Of 100 rows, 9 fail in the first year and 3 more in the second: errors of 32 and 27 %."""
            rows = np.repeat([[0, 1, 1, 1], [0, 0, 1, 1], [0, 0, 0, 0]], [9, 3, 88], axis=0)
            return Cumulative(np.arange(4.0), rows)

    unused = Estimate(None, "")
    estimates = LifeEstimates(Life(years=2), unused, unused, Rows())
    assert pf_by_age(estimates, 0) == [(2, pytest.approx(0.12))]


def test_certain_failure_has_no_mean_failure_rate():
    assert mean_failure_rate(1.0, 10) is None
