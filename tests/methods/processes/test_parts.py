"""The exact constructions that paths are made from."""

import numpy as np
import pytest
from scipy import stats

from reliab_cli.methods.processes import extremes, increments
from reliab_cli.probability.distributions import Gamma, Lognormal, Normal, Weibull
from reliab_cli.probability.renewal import Renewal, factor_over_time

DRAWS = 20_000


def is_from(sample, law):
    return stats.kstest(sample, law.cdf).pvalue > 1e-3


@pytest.mark.parametrize("shape", [0.002, 0.3, 50])
def test_bridged_scores_are_independent_and_standard_normal(shape):
    rng = np.random.default_rng(1)
    scores = increments.bridge(shape, np.full(DRAWS, 4), rng.standard_normal(DRAWS), rng)
    assert is_from(scores[:, 0], stats.norm)
    assert is_from(scores.sum(axis=1) / 2, stats.norm)


def test_gamma_increments_add_up_to_the_total_that_their_coordinate_gives():
    counts = np.array([1, 7, 0, 30])
    totals = np.array([-2.0, 0.5, 1.0, 6.0])
    scores = increments.bridge(0.2, counts, totals, np.random.default_rng(1))
    sums = (Gamma(0.2, 1).at(scores) * (np.arange(30) < counts[:, None])).sum(axis=1)
    assert sums == pytest.approx(
        np.nan_to_num(stats.gamma.isf(stats.norm.sf(totals), 0.2 * counts)), rel=1e-4
    )


def test_the_likest_gamma_has_the_increments_own_skew():
    assert increments.likest_gamma(Gamma(0.37, 5)) == (0.37, True)
    assert increments.likest_gamma(Weibull(1.001, 2))[0] == pytest.approx(1, abs=0.01)
    assert increments.likest_gamma(Normal(0, 1))[0] > 900
    assert increments.likest_gamma(Lognormal(0, 0.1))[0] == pytest.approx(4 / 0.3018**2, rel=0.05)


@pytest.mark.parametrize("mean", [0.01, 3, 900])
def test_a_poisson_count_has_its_score(mean):
    scores = np.linspace(-5, 5, 41)
    counts = stats.poisson.isf(stats.norm.sf(scores), mean)
    assert (increments.poisson_count(mean, scores) == counts).all()
    assert np.abs(increments.smooth_count(mean, scores) - counts).max() <= 1 / 2


def test_extremes_are_the_order_statistics_of_a_gap():
    found = extremes.extremes_of(np.full(DRAWS, 9), 2, np.random.default_rng(1))
    for column, rank in enumerate((9, 8, 1, 2)):
        assert is_from(stats.norm.cdf(found.severities[:, column]), stats.beta(rank, 10 - rank))
    ordinary = stats.norm.cdf(extremes.between(found, np.random.default_rng(2)))
    assert ordinary.std() == pytest.approx(
        np.sort(np.random.default_rng(3).random((DRAWS, 9)))[:, 2:7].std(), rel=0.02
    )


def test_a_gap_of_few_draws_has_them_all():
    found = extremes.extremes_of(np.full(DRAWS, 3), 2, np.random.default_rng(1))
    assert (found.is_real.sum(axis=1) == 3).all()
    assert is_from(found.severities[found.is_real][::2], stats.norm)


def test_one_more_draw_is_an_extreme_as_often_as_any_other():
    rng = np.random.default_rng(1)
    others = extremes.extremes_of(np.full(DRAWS, 9), 2, rng)
    still, is_extreme = extremes.with_one_more(others, rng.standard_normal(DRAWS))
    assert is_extreme.mean() == pytest.approx(4 / 10, abs=0.012)
    assert (still.sum(axis=1) + is_extreme == 4).all()


def test_several_coordinates_are_standard_normal_at_a_standard_normal_severity():
    rng = np.random.default_rng(1)
    severities = rng.standard_normal(DRAWS)
    u = extremes.coordinates_at(severities, 3, rng)
    assert is_from(u[2], stats.norm)
    assert extremes.severity_of(u) == pytest.approx(severities, abs=1e-6)


def test_a_renewal_rests_only_on_what_lasts_and_on_the_held_loads_that_it_is_correlated_with():
    names = ["site", "season", "wind", "quake"]
    stated = np.array([[1, 0.5, 0.4, 0.3], [0.5, 1, 0.6, 0], [0.4, 0.6, 1, 0], [0.3, 0, 0, 1]])
    renewals = [
        Renewal(1, held=("season",)),
        Renewal(0.1, held=("wind",)),
        Renewal(rate=1, pulsed=("quake",)),
    ]
    factor, coordinates = factor_over_time(names, stated, renewals)
    assert coordinates == [slice(1, 2), slice(2, 3), slice(3, 4)]
    assert (factor @ factor.T)[:3, :3] == pytest.approx(stated[:3, :3])
    assert factor[3] == pytest.approx([0.3, 0, 0, np.sqrt(0.91)])
