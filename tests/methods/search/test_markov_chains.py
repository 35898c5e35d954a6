"""The chains keep the standard normal distribution, conditional on failure, and they move."""

import numpy as np
import pytest
from methods.search.standard_space import assert_follows, beyond_plane, meter_for, rng
from scipy import stats

from reliab_cli.methods.search.markov_chains import (
    Chains,
    adapted,
    burn_in,
    conditional_proposal,
    grow_chains,
    mcmc_moves,
    rotated_proposal,
)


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


def test_a_conditional_proposal_keeps_the_standard_normal_and_has_the_stated_correlation():
    u, noise = rng().standard_normal((2, 1, 20_000))
    proposal = conditional_proposal(u, 0.6, noise)
    assert_follows(proposal[0], stats.norm)
    assert np.corrcoef(u[0], proposal[0])[0, 1] == pytest.approx(0.8, abs=0.01)


def test_a_rotation_keeps_the_distances_along_and_from_its_axis_and_turns_by_arcsin_sigma():
    u, noise = rng().standard_normal((2, 200, 300))
    u *= 3
    axis = stats.ortho_group.rvs(200, random_state=0)[:, :1]
    rotated = rotated_proposal(u, 0.6, noise, axis)
    assert axis.T @ rotated == pytest.approx(axis.T @ u)
    assert np.linalg.norm(rotated, axis=0) == pytest.approx(np.linalg.norm(u, axis=0))
    assert np.mean((u * rotated).sum(axis=0) / (u * u).sum(axis=0)) == pytest.approx(0.8, abs=0.01)


def test_a_rotation_keeps_the_standard_normal_even_with_noise_along_its_axis():
    u, noise = rng().standard_normal((2, 3, 5000))
    for row in rotated_proposal(u, 0.9, noise, np.array([[0.6], [0.8], [0]])):
        assert_follows(row, stats.norm)


def test_the_step_follows_the_acceptance_rate_and_never_passes_one():
    shorter, same, longer = adapted(0.5, np.array([0.1, 0.4, 0.7]))
    assert same == pytest.approx(0.5)
    assert 0.3 < shorter < 0.4
    assert shorter * longer == pytest.approx(0.25)
    assert adapted(0.9, 1.0) == 1


@pytest.mark.parametrize("rotates", [False, True])
def test_chains_keep_the_conditional_distribution_of_each_run(rotates):
    count = 3000
    betas = np.array([1.0, 3.0])
    u = np.stack([beyond_plane(beta, 4, count) for beta in betas], axis=1)
    seeds = Chains(u, -u[0], np.full(2, 0.7), np.full(2, 0.7))
    axis = np.full((4, 2, 1), 0.5) if rotates else None  # Far from the plane's normal, so that some fail.
    chains = grow_chains(seeds, lambda u: -u[0], -betas, axis, rng())
    assert chains.u.shape == (4, 2, 8 * count)
    assert np.array_equal(chains.u[..., :count], u)
    assert np.array_equal(chains.g, -chains.u[0])
    for run, beta in enumerate(betas):
        last = chains.u[:, run, -count:]
        assert_follows(last[0], stats.truncnorm(beta, np.inf))
        assert_follows(last[1], stats.norm)
        assert np.mean(last[0] != u[0, run]) > 0.8
    assert chains.sigma[1] < chains.sigma[0]
    assert (chains.rotation_sigma[1] < chains.rotation_sigma[0]) == rotates


def test_moves_go_round_a_sphere_where_only_rotations_are_accepted():
    meter = meter_for(5, lambda u: [np.abs(np.linalg.norm(u, axis=0) - 5) - 1e-9])
    z = rng(1).standard_normal((5, 1000))
    start = 5 * z / np.linalg.norm(z, axis=0)
    moved = mcmc_moves(meter, start, 8, rng())
    assert np.mean((start * moved).sum(axis=0)) / 25 < 0.3  # The part along the axis alone gives 0.2.


def test_moves_shorten_their_steps_to_fit_a_small_region():
    meter = meter_for(4, lambda u: [np.abs(u - 2).max(axis=0) - 0.02])
    start = rng(1).uniform(1.98, 2.02, (4, 300))
    moved = mcmc_moves(meter, start, 40, rng())
    assert np.mean(np.abs(moved.sum(axis=0) - start.sum(axis=0)) > 1e-3) > 0.8
