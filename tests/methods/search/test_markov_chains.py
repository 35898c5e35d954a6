"""The chains keep the standard normal distribution, conditional on failure, and they move."""

import numpy as np
import pytest
from methods.search.standard_space import assert_follows, beyond_plane, meter_for, rng
from scipy import stats

from reliab_cli.methods.search.markov_chains import burn_in, mcmc_moves


def test_moves_keep_the_distribution_beyond_a_plane_and_forget_their_start():
    start = beyond_plane(4, 5, 4000)
    moved = mcmc_moves(meter_for(5, lambda u: [4 - u[0]]), start, 16, rng())
    assert_follows(moved[0], stats.truncnorm(4, np.inf))
    assert_follows(moved[1], stats.norm)
    assert_follows(np.linalg.norm(moved[1:], axis=0), stats.chi(4))
    assert abs(np.corrcoef(start[1], moved[1])[0, 1]) < 0.08
    assert abs(np.corrcoef(start[0], moved[0])[0, 1]) < 0.3


def test_far_points_settle_into_the_likely_part_of_their_own_region():
    meter = meter_for(3, lambda u: [np.where(np.abs(u[0]) > 4, -1.0, 1.0)])
    sides = np.tile([-1, 1], 500)
    far = np.array([12 * sides, np.full(1000, 9), np.zeros(1000)])
    settled = burn_in(meter, far, 150, rng())
    assert (settled[0] * sides > 4).all()
    assert np.abs(settled[0]).mean() == pytest.approx(stats.truncnorm.mean(4, np.inf), abs=0.05)
    assert settled[1].mean() == pytest.approx(0, abs=0.3)
    assert settled[2].std() == pytest.approx(1, abs=0.12)


def test_far_points_are_first_moved_along_their_rays_to_just_inside_the_boundary():
    far = np.array([[10.0, 20, 4.1], [5, -10, 0]])
    settled = burn_in(meter_for(2, lambda u: [4 - u[0]]), far, 0, rng())
    assert settled == pytest.approx(far * np.ceil(32 * 4 / far[0]) / 32)


def test_each_chains_step_shrinks_to_fit_a_small_region():
    meter = meter_for(2, lambda u: [np.abs(u - 3).max(axis=0) - 1e-3])
    settled = burn_in(meter, np.full((2, 1000), 3.0), 120, rng())
    assert (settled - 3).std() == pytest.approx(1e-3 / np.sqrt(3), rel=0.1)
