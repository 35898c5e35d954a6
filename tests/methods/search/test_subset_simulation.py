"""One run of subset simulation: its value and its error against closed forms, and its special cases."""

import math

import numpy as np
import pytest
from methods.search.standard_space import assert_mean, meter_for, rng
from scipy import stats

from reliab_cli.methods.search import subset_simulation as module
from reliab_cli.methods.search.markov_chains import grow_chains
from reliab_cli.methods.search.subset_simulation import log_standard_error, subset_simulation

tail = stats.norm.sf


def run(meter, groups=([0],), count=800, seed=0, scales=None):
    if scales is None:
        scales = np.ones(1 + max(map(max, meter.cuts)))
    return subset_simulation(meter, groups, scales, count, rng(seed))


@pytest.mark.parametrize("dimension", [2, 10])
def test_the_estimate_is_unbiased_and_its_error_formula_matches_its_scatter(dimension):
    meter = meter_for(dimension, lambda u: [3.8 - u[0]])
    runs = [run(meter, seed=seed) for seed in range(100)]
    estimates = np.array([each.pf for each in runs])
    assert_mean(estimates, tail(3.8))
    assert np.log(estimates).std() == pytest.approx(np.mean([each.log_error for each in runs]), rel=0.35)


def test_the_samples_weights_give_the_conditional_mean():
    meter = meter_for(2, lambda u: [3 - u[0]])
    runs = [run(meter, seed=seed) for seed in range(30)]
    moments = [sum(sample.u[0] @ sample.weights for sample in each.samples) / each.pf for each in runs]
    assert_mean(moments, stats.norm.pdf(3) / tail(3))


def test_a_common_failure_is_counted_in_the_first_level():
    meter = meter_for(1, lambda u: [0.5 - u[0]])
    found = run(meter, count=16_000)
    failures = sum(sample.weights.size for sample in found.samples)
    assert found.pf == pytest.approx(failures / 16_000)
    assert found.pf == pytest.approx(tail(0.5), rel=4 * found.log_error)
    assert found.log_error == pytest.approx(1 / math.sqrt(failures), rel=0.03)
    assert meter.used == 16_000 + failures


def test_each_level_keeps_exactly_one_point_in_eight():
    found = run(meter_for(1, lambda u: [1.7 - u[0]]), count=1600)
    assert np.concatenate([sample.weights for sample in found.samples]) == pytest.approx(1 / 8 / 1600)


def test_each_group_is_followed_though_another_falls_faster_at_first():
    meter = meter_for(2, lambda u: [0.01 * (4.5 - u[0]), 4 - u[1]])
    found = run(meter, [[0], [1]], count=4000)
    assert sorted(found.groups) == [0, 0, 1, 1]
    for group, beta in enumerate([4.5, 4]):
        own = [sample for sample, owner in zip(found.samples, found.groups) if owner == group]
        assert abs(math.log(sum(sample.weights.sum() for sample in own) / tail(beta))) < 0.9


def test_cuts_of_one_group_are_compared_in_units_of_their_scales():
    meter = meter_for(2, lambda u: [1e-6 * (5.5 - u[0]), 4 - u[1]])
    found = run(meter, [[0, 1]], count=4000, scales=np.array([1e-6, 1]))
    assert abs(math.log(found.pf / tail(4))) < 4 * found.log_error


def test_the_overlap_of_two_groups_is_counted_once():
    meter = meter_for(2, lambda u: [-u[0], -u[1]])
    assert run(meter, [[0], [1]], count=16_000).pf == pytest.approx(0.75, abs=0.02)


def test_a_point_inside_a_cut_counts_only_if_the_limit_state_itself_fails_there():
    meter = meter_for(2, lambda u: [-u[0]], margin=lambda u: np.maximum(-u[0], -u[1]))
    assert run(meter, count=16_000).pf == pytest.approx(0.25, abs=0.015)


def test_a_pass_or_fail_margin_is_counted_though_most_points_tie_at_the_threshold():
    meter = meter_for(2, lambda u: [np.where(u[0] > 2, -1.0, 1.0)])
    assert_mean([run(meter, seed=seed).pf for seed in range(30)], tail(2))


def test_a_plateau_ends_the_run_at_once():
    meter = meter_for(2, lambda u: [1 + 0 * u[0]])
    found = run(meter)
    assert found.pf == 0
    assert found.samples == ()
    assert meter.used == 800


def levels_spent(meter, count):
    return 1 + (meter.used - count) / (count * 7 / 8)


def test_levels_stop_at_the_floor_of_1e_minus_24():
    meter = meter_for(2, lambda u: [30 - u[0]])
    assert run(meter, count=160).pf == 0
    assert levels_spent(meter, 160) == pytest.approx(math.log(1e24, 8), abs=2)


def test_a_probability_just_above_the_floor_is_reached():
    found = run(meter_for(2, lambda u: [9.3 - u[0]]), count=4000)
    assert abs(math.log(found.pf / tail(9.3))) < 4 * found.log_error


def test_a_group_a_million_times_rarer_than_another_is_given_up():
    betas = [0.5, 3.7, 6.5]  # Pf is 0.3, 1e-4 and 4e-11.
    found = run(meter_for(3, lambda u: list(np.array(betas)[:, None] - u)), [[0], [1], [2]])
    assert set(found.groups) == {0, 1}


def test_the_error_is_that_of_the_likeliest_group():
    meter = meter_for(2, lambda u: [-u[0], 3 - u[1]])
    assert run(meter, [[0], [1]]).log_error == pytest.approx(1 / math.sqrt(400), rel=0.1)


def test_the_step_shrinks_to_fit_a_thin_band_and_is_reported():
    meter = meter_for(2, lambda u: [np.abs(u[0] - 1) - 1e-5, 3 - u[1]])
    found = run(meter, [[0], [1]])
    assert found.last_sigmas[0] < 1e-3
    assert 0.15 < found.last_sigmas[1] < 0.8


def test_rotations_let_the_chains_go_round_a_sphere_in_many_variables():
    """Without rotations the last level descends from a few seeds, and their directions do not cancel."""
    meter = meter_for(10, lambda u: [7.5 - np.linalg.norm(u, axis=0)])
    found = run(meter)
    u = np.hstack([sample.u for sample in found.samples])
    directions = u / np.linalg.norm(u, axis=0)
    assert np.linalg.eigvalsh(directions @ directions.T / u.shape[1]).min() > 0.02


def test_the_error_is_au_and_becks_sum_over_levels_with_gamma_of_three():
    points = 2 * 400
    each_level = (1 - 1 / 8) / (points / 8) * (1 + 3)
    last_level = 1 / (points * 0.25)
    assert log_standard_error(5, 400, 100) == pytest.approx(math.sqrt(4 * each_level + last_level))


@pytest.fixture
def chains_grown(monkeypatch):
    """The seeds, thresholds and axis of each call for Markov chains."""
    calls = []

    def watched(seeds, limit_state, threshold, axis, rng):
        calls.append((seeds, threshold, axis))
        return grow_chains(seeds, limit_state, threshold, axis, rng)

    monkeypatch.setattr(module, "grow_chains", watched)
    return calls


def test_each_run_rotates_about_the_mean_of_the_other_run_of_its_group(chains_grown):
    run(meter_for(7, lambda u: [3 - u[0], 3 - u[1]]), [[0], [1]])
    seeds, _, axis = chains_grown[0]
    means = seeds.u.mean(axis=2)
    assert axis[..., 0] == pytest.approx((means / np.linalg.norm(means, axis=0))[:, [1, 0, 3, 2]])


def test_a_few_variables_need_no_rotations(chains_grown):
    run(meter_for(6, lambda u: [3 - u[0]]))
    assert all(axis is None for _, _, axis in chains_grown)


def test_the_thresholds_are_the_quantiles_of_powers_of_one_eighth(chains_grown):
    run(meter_for(2, lambda u: [3.2 - u[0]]), count=16_000)
    thresholds = [threshold.mean() for _, threshold, _ in chains_grown]
    assert thresholds == pytest.approx(3.2 - stats.norm.isf([1 / 8, 1 / 64, 1 / 512]), abs=0.07)


def test_where_ties_leave_too_few_seeds_each_is_reused_equally_and_the_extra_turn_is_random(chains_grown):
    meter = meter_for(1, lambda u: [np.minimum(3 - u[0], 1.3)])  # About 18 of 400 points are below 1.3.
    lowest_has_extra_turn = []
    for seed in range(30):
        chains_grown.clear()
        run(meter, seed=seed)
        seeds, _, _ = chains_grown[0]
        values, turns = np.unique(seeds.g[0], return_counts=True)
        assert values.max() < 1.3
        assert np.ptp(turns) <= 1
        lowest_has_extra_turn.append(turns[0] == turns.max())
    assert not all(lowest_has_extra_turn)


def test_a_run_has_at_least_two_chains():
    meter = meter_for(2, lambda u: [1 + 0 * u[0]])
    run(meter, count=1)
    assert meter.used == 2 * 2 * 8
