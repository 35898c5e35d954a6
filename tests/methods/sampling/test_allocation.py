"""Neyman's allocation against a numerical minimum, and its draws against the variance of a mixture."""

import numpy as np
import pytest
from scipy import optimize

from reliab_cli.methods.sampling.allocation import allocate, ignored_probabilities

PFS = np.array([3e-6, 1e-6])
VARIANCES = np.array([3.0, 24.0])


def variance_of_one_draw(shares):
    """Over Pf squared. A draw from region k has its own density's weight, over that region's share."""
    return (PFS**2 * (1 + VARIANCES) / shares).sum() / PFS.sum() ** 2 - 1


def test_the_shares_are_those_of_least_variance_with_a_little_for_every_region():
    best = optimize.minimize_scalar(lambda a: variance_of_one_draw(np.array([a, 1 - a])), bounds=(0, 1)).x
    shares = allocate(PFS, VARIANCES, np.zeros(2), 0.01).shares
    np.testing.assert_allclose(shares, (np.array([best, 1 - best]) + 0.015) / 1.03, atol=1e-5)


def test_the_draws_are_the_variance_of_one_over_the_squared_target():
    found = allocate(PFS, VARIANCES, np.zeros(2), 0.02)
    assert found.pf == pytest.approx(4e-6)
    assert found.draws == pytest.approx(variance_of_one_draw(found.shares) / 0.02**2)
    assert found.draws_by_region == pytest.approx(np.array([1.5, 1.25]) ** 2 / found.shares / 0.02**2)


@pytest.mark.parametrize(("target", "step"), [(0.1, 0.05), (0.005, 0.005)])
def test_one_draw_at_the_greatest_weight_moves_pf_by_half_the_target_error(target, step):
    found = allocate(PFS, VARIANCES, np.array([1e-6, 0.1]), target)
    assert 0.1 / found.shares[1] / found.least_draws == pytest.approx(step * 4e-6)
    assert found.draws == found.least_draws == found.draws_by_region[1]


def test_what_is_ignored_of_the_regions_adds_in_squares_to_half_the_target_error():
    ignored = ignored_probabilities(PFS, 0.1)
    np.testing.assert_allclose(ignored**2, (0.05 * 4e-6) ** 2 * np.array([0.75, 0.25]))
