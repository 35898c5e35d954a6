"""Exponential twisting against the binomial distribution."""

import numpy as np
import pytest
from methods.sampling.support import assert_mean, evenly_weighted, generator, tail, vote_meter, vote_pf
from scipy import linalg, stats

from reliab_cli.methods.sampling.mixture import Mixture
from reliab_cli.methods.sampling.votes import Twisted, odds_factor, own_directions, twisted


def independent(needed, modes, threshold):
    zeros = np.zeros((modes, modes))
    return Twisted(needed, np.eye(modes), np.full(modes, threshold), zeros, np.zeros(modes))


def vote_failures():
    """Points at which five of twelve modes fail, and one at which none does."""
    u = np.zeros((13, 13))
    u[:12, :12] = 3 * np.array([np.roll(np.arange(12) < 5, i) for i in range(12)])
    u[12] = [*[3] * 12, -9]
    return evenly_weighted(u)


def test_the_factor_on_the_odds_makes_about_the_wanted_number_fail():
    p = np.geomspace(1e-4, 1e-2, 20)[:, None]
    odds = odds_factor(p, 4.5) * p / (1 - p)
    assert (odds / (1 + odds)).sum() == pytest.approx(4.5, rel=0.02)


def test_the_odds_are_never_lowered():
    assert odds_factor(np.full((10, 1), 0.9), 3.5) == [1]


def test_the_density_ratio_is_that_of_two_binomials():
    p = tail(2.5)
    odds = odds_factor(np.full((10, 1), p), 3.5)[0] * p / (1 - p)
    u = 3.0 * np.tri(11, 10, -1).T  # In column j, j modes fail.
    failures = np.arange(11)
    expected = stats.binom.logpmf(failures, 10, odds / (1 + odds)) - stats.binom.logpmf(failures, 10, p)
    np.testing.assert_allclose(independent(3, 10, 2.5).log_ratio(u), expected, rtol=1e-9)


def test_twisted_draws_follow_the_stated_density():
    density, rng = independent(2, 4, 0.5), generator()
    u = density.shape(rng.standard_normal((4, 20_000)), rng)
    weights = np.exp(-density.log_ratio(u))
    for level in (-1, 0.2, 0.5, 1.5):
        assert_mean(weights * (u[0] > level), tail(level))


def test_modes_that_can_never_fail_still_give_finite_weights():
    assert np.isfinite(independent(2, 4, 60).log_ratio(np.zeros((4, 1)))).all()


def test_a_mode_with_a_variable_of_its_own_takes_that_direction():
    descents = np.array([[2.0, 0, 1e-5, 5], [1e-5, 0, -3, 5]])
    np.testing.assert_allclose(own_directions(descents, None), [[1, 0, 0, 0], [0, 0, -1, 0]], atol=1e-12)
    span = stats.ortho_group.rvs(4, random_state=1)
    np.testing.assert_allclose(own_directions(descents @ span.T, span), [span.T[0], -span.T[2]], atol=1e-12)


def test_modes_with_no_variable_of_their_own_take_the_nearest_orthonormal_directions():
    np.testing.assert_allclose(own_directions(np.array([[30.0, 10], [1, 3]]), None), np.eye(2), atol=1e-12)


def test_linear_modes_are_linearised_exactly():
    meter = vote_meter()
    densities = twisted(meter, meter.votes[0], vote_failures())
    for density, allowance in zip(densities, [0, 0.1, 0.35], strict=True):
        np.testing.assert_allclose(density.thresholds, 3.5 - allowance, atol=1e-4)
        np.testing.assert_allclose(density.slopes, np.outer(np.ones(12), 0.5 * np.eye(13)[12]), atol=1e-4)
        np.testing.assert_allclose(density.shift, 3 * np.eye(13)[12], atol=1e-9)


def test_a_vote_with_a_shared_load_is_estimated_rightly_and_with_little_variance():
    meter = vote_meter()
    mixture = Mixture.of(13, twisted(meter, meter.votes[0], vote_failures()), np.ones(3), 0.06)
    u = mixture.draw(generator(), 4000)
    terms = mixture.weights(u) * (meter.margin(u) < 0) / vote_pf()
    assert_mean(terms, 1)
    assert terms.var() < 30


def test_a_vote_that_no_failure_carries_gets_no_density():
    meter = vote_meter()
    assert twisted(meter, meter.votes[0], evenly_weighted(np.zeros((13, 1)))) == []


def test_a_failed_factorisation_gives_no_density(monkeypatch):
    def refuse(*matrix, **options):
        raise np.linalg.LinAlgError

    meter = vote_meter()
    monkeypatch.setattr(np.linalg, "svd", refuse)
    assert twisted(meter, meter.votes[0], vote_failures()) == []


def test_whole_gradients_are_used_if_even_one_mode_has_no_variable_of_its_own():
    descents = np.array([[3.0, 4, 0], [0, 1, 0]])
    nearest, _ = linalg.polar(descents / [[5], [1]])
    np.testing.assert_allclose(own_directions(descents, None), nearest, atol=1e-12)
