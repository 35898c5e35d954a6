"""Figures from replicates that are written by hand, against plain sums and the binomial distribution."""

import itertools
import math

import numpy as np
import pytest
from scipy import stats

from reliab_cli.methods.life.replicates import EventMean, Replicate, Replicates, Undefined, linearised_ratio
from reliab_cli.probability.estimate import Sample
from reliab_cli.probability.life import Life, Timeline

RNG = np.random.default_rng(1)
WEIGHTS = RNG.uniform(0.1, 0.5, (12, 3))  # (replicates, structures)
P = RNG.uniform(0, 0.2, (12, 3, 1))
NEW = Timeline(Life(5))
OLD = Timeline(Life(5), Life(8))
FAILING = 1 - (1 - P[..., 0]) ** 5
SURVIVAL = (1 - P[..., 0]) ** 8


def replicates_of(timeline, weights=WEIGHTS, p=P, even=None, loss=None, even_loss=None):
    """The halves agree with the whole unless they are given."""
    even = p if even is None else even
    even_loss = loss if even_loss is None else even_loss
    each = [
        Replicate(
            Sample(-p[i].T, weights[i]),
            EventMean(p[i], even[i]),
            None if loss is None else EventMean(loss[i], even_loss[i]),
        )
        for i in range(len(weights))
    ]
    return Replicates(each, timeline, is_conditional=timeline.past is not None)


def test_each_half_of_the_events_estimates_the_whole_sum():
    mean = EventMean.of_terms(np.array([[[1.0, 10, 2, 20]]]))
    assert (mean.of_all, mean.of_even, mean.of_odd) == (33, 6, 60)
    single = EventMean.of_terms(np.array([[[3.0]]]))
    assert (single.of_all, single.of_even, single.of_odd) == (3, 3, 3)
    assert EventMean.of_terms(np.array([[[3.0, 4.0]]])).of_odd == 8


def test_the_error_is_the_scatter_between_replicates_with_students_interval():
    totals = (WEIGHTS * FAILING).sum(axis=1)
    found = replicates_of(NEW).estimate(NEW.failing(5))
    assert (found.pf, found.std_error) == pytest.approx((totals.mean(), stats.sem(totals)))
    half_width = stats.t.isf(0.025, 11) * stats.sem(totals) / totals.mean()
    assert math.log(found.ci_high / found.pf) == pytest.approx(half_width, rel=1e-3)


def test_given_survival_the_estimate_is_a_ratio_with_the_delta_methods_error():
    above = (WEIGHTS * SURVIVAL * FAILING).sum(axis=1)
    below = (WEIGHTS * SURVIVAL).sum(axis=1)
    gradient = np.array([1 / below.mean(), -above.mean() / below.mean() ** 2])
    replicates = replicates_of(OLD)
    found = replicates.estimate(OLD.failing(5))
    assert found.pf == pytest.approx(above.sum() / below.sum())
    assert found.std_error**2 == pytest.approx(gradient @ np.cov(above, below) @ gradient / 12)
    assert replicates.by_slice(OLD.failing(5)).mean() == pytest.approx(found.pf)
    assert replicates.given_evidence(above[:, None]).mean() == pytest.approx(found.pf)
    assert replicates.evidence_probability == pytest.approx(below.mean())
    assert replicates.survival_probability == pytest.approx(np.average(SURVIVAL, weights=WEIGHTS))


def test_a_ratio_has_no_error_if_its_two_parts_move_together():
    below = np.array([[1.0], [2.0], [5.0]])
    assert linearised_ratio(below * [0.3, 0.1], below) == pytest.approx(np.tile([0.3, 0.1], (3, 1)))


def test_the_check_on_one_event_leaves_out_survival():
    assert replicates_of(OLD).any_event().pf == pytest.approx((WEIGHTS * P[..., 0]).sum(axis=1).mean())


def test_the_posterior_weighs_each_structure_by_its_survival():
    posterior = replicates_of(OLD).posterior
    assert posterior.u @ posterior.weights == pytest.approx(
        [np.average(-P[..., 0], weights=WEIGHTS * SURVIVAL)]
    )


def test_a_structure_whose_estimate_of_p_passes_1_is_not_in_the_posterior():
    p = np.array([[[1.5], [0.5]]])
    assert replicates_of(Timeline(Life(1), Life(1)), np.ones((1, 2)), p).posterior.weights.tolist() == [0, 1]


def every_outcome(p, events):
    """Two like replicates, with a structure for every way in which the events can fail or not."""
    failed = np.array(list(itertools.product([0.0, 1.0], repeat=events)))
    weights = np.where(failed, p, 1 - p).prod(axis=1)
    mean = EventMean.of_terms(failed[:, None] / events)
    return np.array([weights] * 2), np.array([mean.of_all] * 2), np.array([mean.of_even] * 2)


def test_the_jackknife_finds_the_whole_bias_of_a_quadratic_curve_and_counts_it_as_error():
    timeline = Timeline(Life(2))
    replicates = replicates_of(timeline, *every_outcome(0.3, 8))
    found = replicates.estimate(timeline.failing(2))
    bias = 0.3 * 0.7 / 8
    assert found.pf == pytest.approx(1 - 0.7**2 - bias)
    assert replicates.bias(timeline.failing(2)) == pytest.approx(bias)
    assert found.std_error == pytest.approx(bias)


def test_the_bias_of_a_loss_is_measured_with_each_halfs_own_losses():
    timeline = Timeline(Life(2))
    weights, p, even = every_outcome(0.3, 8)
    replicates = replicates_of(timeline, weights, p, even, 0.1 * p, 0.1 * even)
    assert replicates.bias(timeline.failing(2)) == pytest.approx(0.1 * 0.3 * 0.7 / 8)


def test_a_slice_for_each_event_needs_no_allowance_for_bias():
    timeline = Timeline(Life(years=2), ageing=True)
    p = P.repeat(3, axis=2)
    assert replicates_of(timeline, p=p, even=0.5 * p).bias(timeline.failing(2)) == 0


def test_a_first_failure_costs_the_mean_loss_of_its_own_slice():
    timeline = Timeline(Life(years=2), Life(years=1), ageing=True)
    p = np.tile([0.5, 0.1, 0.2, 0.0], (2, 1, 1))
    replicates = replicates_of(timeline, np.ones((2, 1)), p, loss=p * [0.9, 0.3, 0.7, 0.5])
    assert replicates.estimate(timeline.failing(2)).pf == pytest.approx(0.1 * 0.3 + 0.9 * 0.2 * 0.7)
    assert replicates.any_event().pf == pytest.approx((0.1 * 0.3 + 0.2 * 0.7) / 2)


def test_the_effect_of_undefined_draws_is_that_of_making_them_safe():
    plain = replicates_of(NEW)
    assert plain.sensitivity_to_undefined(NEW.failing(5)) == (0, None)
    shares = np.zeros(12)
    shares[[2, 5, 7]] = [0.01, 0.9, 0.02]
    each = [
        replicate._replace(
            undefined=Undefined(share * replicate.p.of_all, {"share": share}) if share else None
        )
        for replicate, share in zip(plain.each, shares)
    ]
    found = Replicates(each, NEW, False).sensitivity_to_undefined(NEW.failing(5))
    if_safe = 1 - (1 - (1 - shares[:, None]) * P[..., 0]) ** 5
    assert found.change == pytest.approx((WEIGHTS * (FAILING - if_safe)).sum(axis=1).mean())
    assert found.example == {"share": 0.9}
