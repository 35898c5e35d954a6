"""Weighted samples keep their probability and their distribution."""

import numpy as np
import pytest
from methods.sampling.support import assert_mean, generator

from reliab_cli.methods.sampling.resampling import averaged, effective_size, joined, resample, thin, truncated
from reliab_cli.probability.estimate import Sample

FOUR = Sample(np.array([[0.0, 1, 2, 3]]), 1e-6 * np.array([0.05, 0.0, 0.62, 0.33]))


def test_joined_probabilities_add_and_averaged_ones_do_not():
    other = Sample(np.array([[7.0]]), np.array([3e-6]))
    assert joined([FOUR, other]).weights.sum() == pytest.approx(4e-6)
    mean = averaged([FOUR, other])
    assert (mean.weights.sum(), mean.u[0, -1], mean.weights[-1]) == pytest.approx((2e-6, 7, 1.5e-6))


def test_the_effective_size_is_kishs():
    weights = np.array([1.0, 2, 5])
    assert effective_size(weights / 8) == pytest.approx(64 / 30)


def test_resampling_takes_each_point_its_expected_number_of_times_rounded_either_way():
    rng = generator()
    counts = np.array([np.bincount(resample(FOUR, 10, rng)[0].astype(int), minlength=4) for _ in range(300)])
    for column, expected in zip(counts.T, [0.5, 0, 6.2, 3.3]):
        assert np.abs(column - expected).max() < 1
        assert_mean(column, expected)


def test_thinning_keeps_the_probability_and_the_mean():
    u = np.linspace(0, 1, 5001)[None]
    thinned = thin(Sample(u, u[0] ** 3), 100, generator())
    assert thinned.weights.size == 100
    assert thinned.weights.sum() == pytest.approx((u**3).sum())
    assert np.average(thinned.u[0], weights=thinned.weights) == pytest.approx(4 / 5, abs=0.01)


def test_a_point_that_is_taken_twice_in_thinning_has_twice_the_weight():
    thinned = thin(Sample(FOUR.u, np.array([0.0, 2, 0, 4])), 3, generator())
    assert (thinned.u.tolist(), thinned.weights.tolist()) == ([[1, 3]], [2, 4])
    assert thin(FOUR, 4, generator()) is FOUR


@pytest.mark.parametrize("wanted", [10, 40, 1000])
def test_weights_are_cut_at_the_highest_cap_that_leaves_the_wanted_effective_size(wanted):
    weights = np.exp(4 * generator().standard_normal(300))
    capped = [np.minimum(weights, cap) for cap in np.sort(weights)]
    enough = [each for each in capped if each.sum() ** 2 / (each @ each) >= min(wanted, 100)]
    np.testing.assert_allclose(truncated(1e-200 * weights, wanted), enough[-1] / weights.max())
