"""The search for every design point, against closed forms, with a test for each of its special cases."""

import math

import numpy as np
import pytest
from methods.search.standard_space import assert_mean, meter_for, rng
from scipy import stats

from reliab_cli.methods.search.design_points import design_points, distinct, hlrf_for, search
from reliab_cli.methods.search.hlrf import HLRF
from reliab_cli.methods.search.region import Region
from reliab_cli.probability.estimate import DesignPoint

PROBES = 3072


def betas(points):
    return [point.beta for point in points]


def test_each_cut_has_its_design_point_and_the_nearest_comes_first():
    meter = meter_for(3, lambda u: [5 - u[0], 1e9 * (4 + u[1]), 1e-9 * (3 - u[2])], [(0,), (0, 2), (1,)])
    found = search(meter, rng())
    assert betas(found.points) == pytest.approx([4, 5, math.sqrt(34)])
    assert [point.cut for point in found.points] == [2, 0, 1]
    assert found.unexplained.size == 0
    assert not found.gradient_failed
    assert not found.flat
    assert found.probe_count == PROBES
    assert meter.used < PROBES + 400


def test_the_failed_probes_are_an_unbiased_estimate_of_pf():
    meter = meter_for(2, lambda u: [3 - u[0]])
    estimates = [search(meter, rng(seed)).probes.weights.sum() for seed in range(40)]
    assert_mean(estimates, stats.norm.sf(3))
    assert np.std(estimates) < 0.25 * stats.norm.sf(3)


def test_a_precise_search_has_four_digits_where_convergence_is_slow():
    """Beta times the curvature is 1.2, so the point on the axis is not the nearest."""
    points = design_points(meter_for(2, lambda u: [3 - u[0] - 0.2 * u[1] ** 2]), precise=True)
    for side in (-1, 1):
        assert points[0].beta == pytest.approx(math.sqrt(8.75), abs=1e-5)
        assert any(point.u == pytest.approx([2.5, side * math.sqrt(2.5)], abs=2e-3) for point in points)


def test_the_tolerance_is_never_finer_than_a_solvers_finite_difference_step():
    meter = meter_for(2, lambda u: [3 - u[0]], difference_step=0.01)
    assert hlrf_for(meter, precise=True).tolerance > 0.01


def two_small_regions(u):
    return [(u[0] ** 2 - 16) ** 2 + (u[1:] ** 2).sum(axis=0) - 0.01]


def test_starts_at_the_best_probes_find_regions_that_no_probe_hits_and_the_origin_has_no_slope_to():
    found = search(meter_for(4, two_small_regions), rng(), precise=True)
    assert found.probes.weights.size == 0
    assert sorted(point.u[0] for point in found.points) == pytest.approx([-(15.9**0.5), 15.9**0.5], abs=1e-3)


def polygon(sides, beta=4.0):
    """One piece, which fails outside a regular polygon."""
    angles = 0.1 + np.arange(sides) * math.tau / sides
    normals = np.column_stack([np.cos(angles), np.sin(angles)])
    return lambda u: [beta - (normals @ u[:2]).max(axis=0)]


def test_restarts_find_regions_beyond_those_that_the_first_starts_reach():
    """Each of 30 further cuts takes a share of the first starts, which leaves the square at most three."""
    meter = meter_for(2, lambda u: [*polygon(4)(u), 1 + 0 * u[0]], [(1,)] * 30 + [(0,)])
    found = search(meter, rng())
    assert betas(found.points) == pytest.approx([4] * 4)
    assert {point.cut for point in found.points} == {30}
    assert found.unexplained.size == 0


def test_restarts_stop_on_a_ridge_of_equally_near_points():
    found = search(meter_for(5, lambda u: [5 - np.linalg.norm(u, axis=0)]), rng())
    assert betas(found.points) == pytest.approx([5] * len(found.points), abs=1e-3)
    assert 16 < len(found.points) <= 1 + 6 + 16
    assert found.unexplained.size


def test_failures_with_no_slope_are_reported_nearest_first_after_one_round_of_restarts():
    meter = meter_for(3, lambda u: [np.where(u[0] > 3, -1.0, 1.0)])
    found = search(meter, rng())
    assert not found.points
    assert found.gradient_failed
    assert found.unexplained.shape == found.probes.u.shape
    assert (np.diff(np.linalg.norm(found.unexplained, axis=0)) >= 0).all()
    assert not found.flat
    assert meter.used <= PROBES + 4 * (1 + 6 + 16)


def test_a_failure_well_short_of_the_only_tangent_plane_is_unexplained():
    meter = meter_for(2, lambda u: [np.where(u[1] > 3, -1.0, 4 - u[0])])
    found = search(meter, rng())
    short = found.probes.u[:, found.probes.u[0] < 4 - 0.3]
    assert betas(found.points) == pytest.approx([4])
    assert np.array_equal(found.unexplained, short)


def test_in_hundreds_of_variables_only_two_restarts_are_paid_for():
    meter = meter_for(200, lambda u: [np.where(u[0] + u[1] > 0.1, -1.0, 1.0)])
    search(meter, rng(), probes=100)
    starts = 1 + 1 + 2 + 2  # The origin, one probe, the restarts, and the two axes that fail.
    assert meter.used == 100 + 201 * starts + 400 + 398 + 398


def test_a_cut_is_flat_only_if_it_never_fails_and_nearly_every_probe_gives_the_same_value():
    def pieces(u):
        plateau = np.where(u[0] > 8, 0.5, 1.0)
        return [4 - u[0], plateau, 2 + np.sin(u[1]), np.minimum(2 + np.sin(u[1]), 2.5), plateau - 0.7]

    assert search(meter_for(2, pieces), rng()).flat == {1}


def test_a_cut_with_a_design_point_is_not_flat():
    meter = meter_for(
        6, lambda u: [np.minimum(np.hypot(u[0] - 0.01, np.linalg.norm(u[1:], axis=0)) - 1e-3, 0.1)]
    )
    found = search(meter, rng(), probes=50)
    assert found.points
    assert not found.flat


def any_one_variable(beta):
    return lambda u: [beta - np.abs(u).max(axis=0)]


@pytest.mark.parametrize("beta", [4, 6, 8.5])
def test_axis_probes_find_the_region_of_each_variable_on_both_sides(beta):
    found = search(meter_for(40, any_one_variable(beta)), rng(), probes=200)
    assert betas(found.points) == pytest.approx([beta] * 80)


def test_axis_probes_follow_the_problems_own_variables_within_a_subspace():
    rotation = stats.ortho_group.rvs(40, random_state=1)
    whole = meter_for(50, lambda u: any_one_variable(4)(u[:40]))
    found = search(Region(whole, [0], rotation @ np.eye(40, 50)), rng(), probes=200)
    assert betas(found.points) == pytest.approx([4] * 80)


def axis_radii_tried(dimension, pieces):
    radii = set()

    def watched(u):
        if u.shape[1] > 1 and (np.count_nonzero(u, axis=0) == 1).all() and np.ptp(np.abs(u).sum(axis=0)) == 0:
            radii.add(float(np.abs(u).max()))
        return pieces(u)

    search(meter_for(dimension, watched), rng(), probes=100)
    return sorted(radii)


@pytest.mark.parametrize(("beta", "radii"), [(2, [4.5]), (3, [4.5, 6.5]), (5, [4.5, 6.5, 9])])
def test_axis_probes_stop_well_beyond_the_nearest_design_point(beta, radii):
    assert axis_radii_tried(7, lambda u: [beta - u[0], 8 - u[1]]) == radii


def test_a_few_variables_need_no_axis_probes():
    assert axis_radii_tried(6, lambda u: [5 - u[0]]) == []


def levee(sections):
    return lambda u: list(5 - 0.6 * u[0] - 0.8 * u[1 : sections + 1])


def test_many_cuts_of_a_few_variables_each_cost_a_few_evaluations_each():
    meter = meter_for(61, levee(60))
    found = search(meter, rng(), probes=100)
    assert betas(found.points) == pytest.approx([5] * 60)
    assert meter.used < 60 * 61  # Less than one whole gradient for each cut.


def test_many_cuts_that_each_depend_on_every_variable_are_found_too():
    normals = stats.ortho_group.rvs(40, random_state=1)
    found = search(meter_for(40, lambda u: list(5 - normals @ u)), rng(), probes=100)
    assert betas(found.points) == pytest.approx([5] * 40)


def test_where_the_origin_fails_the_design_points_are_the_nearest_safe_points():
    meter = meter_for(2, lambda u: [u[0] - 1, -1.2 - u[0]], [(0, 1)])
    nearest, other = design_points(meter, precise=True)
    assert betas([nearest, other]) == pytest.approx([-1, -1.2])
    assert nearest.u == pytest.approx([1, 0], abs=1e-6)
    assert nearest.alpha == pytest.approx([-1, 0], abs=1e-6)


@pytest.mark.parametrize("limit", [1, 5, 30, 200, 3000])
def test_a_search_keeps_what_it_has_when_the_budget_runs_out(limit):
    meter = meter_for(8, lambda u: [4 - u[0]], limit=limit)
    found = search(meter, rng())
    assert found.probe_count == max(1, limit // 16)
    assert betas(found.points) == pytest.approx([4] if limit >= 30 else [])


def test_a_limit_state_that_cannot_fail_has_no_cuts_and_no_design_points():
    found = search(meter_for(8, lambda u: [], [], margin=lambda u: 1 + 0 * u[0]), rng())
    assert not found.points


def test_the_scales_are_measured_among_likely_points():
    """Their radius is uniform up to 3 beyond the typical one, and half of that is its interquartile range."""
    found = search(meter_for(25, lambda u: [99 - np.linalg.norm(u, axis=0)]), rng())
    assert found.scales[0] == pytest.approx((5 + 3) / 2, rel=0.25)


def point_at(x, cut=0, plain=False):
    return DesignPoint(np.array([x]), abs(x), np.sign([x]), np.sign([[x]]), np.abs([x]), cut, plain)


def test_of_points_that_nearly_coincide_a_known_one_is_kept_or_a_plain_one_or_else_the_nearest():
    known, plain, nearest = point_at(3.1), point_at(5.2, plain=True), point_at(-4)
    found = [point_at(3), None, point_at(5), plain, point_at(-4.3), nearest]
    assert distinct([known], found) == [known, plain, nearest]


def test_points_of_different_cuts_or_half_a_standard_deviation_apart_are_distinct():
    assert len(distinct([], [point_at(3), point_at(3, cut=1), point_at(3.5)])) == 3


def test_restarts_go_on_for_another_round_while_they_find_new_regions():
    """In so many variables there are two first starts, and two in each round. No variable fails alone."""
    normals = np.kron(np.eye(20), np.ones(10)) / math.sqrt(10)
    found = search(meter_for(200, lambda u: [3 - (normals @ u).max(axis=0)]), rng(), probes=200)
    assert 2 + 2 < len(found.points) <= 2 + 3 * 2


def test_a_dependence_that_shows_only_far_out_is_in_the_sparsity_pattern():
    """Each section fails by its own variable, which has no effect while all are near their means."""

    def pieces(u):
        mean_square = (u**2).mean(axis=0)
        is_far = (mean_square > 2.5) & (mean_square < 40)
        return list(30 - u[0] - np.where(is_far, u[1:], 0))

    found = search(meter_for(41, pieces), rng(), probes=50)
    assert betas(found.points) == pytest.approx([30 / math.sqrt(2)] * 40)


def test_a_budget_is_not_spent_on_more_starts_than_it_can_finish():
    meter = meter_for(30, any_one_variable(4), limit=4000)
    assert 2 < len(search(meter, rng()).points) < 10
    assert meter.used < 1500


def test_failures_in_no_cut_are_left_unexplained():
    found = search(meter_for(2, lambda u: [], [], margin=lambda u: 3 - u[0]), rng())
    assert found.unexplained.size == found.probes.u.size > 0


@pytest.fixture
def hlrf_runs(monkeypatch):
    """HL-RF finds nothing, and each of its runs is noted with the number of starts."""
    runs = []

    def run(hlrf, starts, _):
        runs.append((hlrf, len(starts)))
        return [None] * len(starts)

    monkeypatch.setattr(HLRF, "run", run)
    return runs


def test_in_hundreds_of_variables_not_every_failed_axis_is_followed(hlrf_runs):
    search(meter_for(400, any_one_variable(4)), rng(), probes=10)
    _, starts = hlrf_runs[-1]
    assert 100 < starts < 400


@pytest.mark.parametrize(("variables", "is_sparse"), [(0, False), (9, True), (10, False)])
def test_a_sparsity_pattern_is_used_only_if_each_piece_has_few_variables(hlrf_runs, variables, is_sparse):
    search(meter_for(40, lambda u: [5 - u[:variables].sum(axis=0)], [(0,)] * 40), rng(), probes=10)
    hlrf, _ = hlrf_runs[0]
    assert (hlrf.sparsity is not None) == is_sparse


def test_restarts_stop_after_a_round_that_adds_nothing_to_the_known_points(monkeypatch):
    runs = []
    monkeypatch.setattr(HLRF, "run", lambda *_: runs.append(1) or [point_at(4.0)])
    search(meter_for(1, lambda u: [4 - np.abs(u[0])]), rng())
    assert len(runs) == 2
