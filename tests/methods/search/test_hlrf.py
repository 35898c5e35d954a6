"""HL-RF from given starts, against closed forms and SciPy's constrained optimiser."""

import math
from dataclasses import replace

import numpy as np
import pytest
from methods.search.standard_space import meter_for, rng
from scipy import optimize

from reliab_cli.methods.search.hlrf import HLRF, merit, penalty


def solve(pieces, start, tolerance=1e-5, iterations=100):
    """The design point of the one cut that has all the pieces, and the evaluations that it took."""
    meter = meter_for(len(start), pieces)
    cut = tuple(range(len(meter.cuts)))
    [point] = HLRF(meter.pieces, [cut], tolerance, iterations).run(np.array([start], float), np.array([0]))
    return point, meter.used


def by_scipy(pieces, start):
    constraint = {"type": "ineq", "fun": lambda u: -np.array(pieces(u))}
    found = optimize.minimize(lambda u: u @ u / 2, start, constraints=constraint, method="SLSQP", tol=1e-10)
    assert found.success
    return found.x


@pytest.mark.parametrize("scale", [1, 1e-200, 1e200])
def test_a_plane_of_any_scale_is_solved_in_one_step(scale):
    point, evaluations = solve(lambda u: [scale * (20 - 3 * u[0] + 4 * u[1])], [1, 1])
    assert point.u == pytest.approx([2.4, -3.2])
    assert point.beta == pytest.approx(4)
    assert point.alpha == pytest.approx([0.6, -0.8])
    assert point.normals[0] == pytest.approx([0.6, -0.8])
    assert point.offsets == pytest.approx([4])
    assert point.is_planar
    assert evaluations == 3 + 7 + 3  # A gradient, a line search, and the gradient that confirms it.


def test_a_hyperbola_has_its_design_point_on_the_diagonal():
    point, _ = solve(lambda u: [8 - u[0] * u[1]], [0.5, 3])
    assert point.u == pytest.approx([math.sqrt(8), math.sqrt(8)], abs=1e-4)
    assert not point.is_planar


def test_the_line_search_converges_where_whole_steps_would_cycle():
    """A whole step multiplies the error across the axis by beta times the curvature, which is 3."""
    point, evaluations = solve(lambda u: [3 - u[0] + 0.5 * u[1] ** 2], [1, 1])
    assert point.u == pytest.approx([3, 0], abs=1e-4)
    assert evaluations < 200


def test_a_sum_of_cubes_agrees_with_scipy():
    def pieces(u):
        return [(10 + 5 * u[0]) ** 3 + (9.9 + 5 * u[1]) ** 3 - 18]

    point, _ = solve(pieces, [0, 0], tolerance=1e-4)
    assert point.u == pytest.approx(by_scipy(pieces, [-1.5, -1.5]), abs=1e-3)


def test_a_nearly_flat_start_is_not_thrown_out_of_reach():
    point, _ = solve(lambda u: [81 - u[0] ** 4], [0.05])
    assert point.u == pytest.approx([3])


def test_a_corner_keeps_the_plane_of_each_piece():
    point, _ = solve(lambda u: [3 - u[0], 100 * (4 - u[1]), -1 - u[2]], [0, 0, 0])
    assert point.u == pytest.approx([3, 4, 0], abs=1e-6)
    assert point.beta == pytest.approx(5)
    assert point.alpha == pytest.approx([0.6, 0.8, 0], abs=1e-6)
    assert point.normals == pytest.approx(np.eye(3))
    assert point.offsets == pytest.approx([3, 4, -1])


def test_a_curved_corner_agrees_with_scipy():
    def pieces(u):
        return [3 - u[0] + 0.2 * u[1] ** 2, np.exp(2 - u[1] - 0.3 * u[2]) - 1]

    point, _ = solve(pieces, [0, 0, 0])
    assert point.u == pytest.approx(by_scipy(pieces, [4, 2, 0]), abs=1e-3)


def test_cuts_of_different_widths_are_solved_side_by_side():
    meter = meter_for(2, lambda u: [3 - u[0], 4 - u[1]])
    hlrf = HLRF(meter.pieces, [(0,), (0, 1), (1,)], 1e-5, 20)
    points = hlrf.run(np.zeros((3, 2)), np.array([2, 0, 1]))
    assert np.array([point.u for point in points]) == pytest.approx(np.array([[0, 4], [3, 0], [3, 4]]))
    assert [point.cut for point in points] == [2, 0, 1]
    assert [len(point.normals) for point in points] == [1, 1, 2]


def test_pieces_that_exclude_one_another_have_no_design_point():
    point, _ = solve(lambda u: [3.02 - u[0], u[0] - 3, u[1] - 1], [0, 0])
    assert point is None


def test_a_point_on_a_kink_is_kept_though_it_never_settles():
    point, _ = solve(lambda u: [3 - u[0] + 0.1 * np.abs(u[1])], [0, 1], iterations=14)
    assert point.u == pytest.approx([3, 0], abs=0.05)
    assert not point.is_planar


def test_a_point_still_far_from_the_limit_state_is_not_kept():
    point, _ = solve(lambda u: [np.exp(3 * (5 - u[0])) - 1, -9 - u[0]], [0], iterations=3)
    assert point is None


def test_a_start_is_given_up_once_it_is_beyond_any_probability():
    point, evaluations = solve(lambda u: [900 - u[0]], [0])
    assert point is None
    assert evaluations < 70


def test_a_design_point_at_the_edge_of_double_precision_is_still_reached():
    point, _ = solve(lambda u: [36 - u[0]], [0])
    assert point.beta == pytest.approx(36)


def test_a_flat_piece_that_already_fails_is_left_out():
    point, _ = solve(lambda u: [3 - u[0], 0 * u[0] - 0.5], [0, 0])
    assert point.u == pytest.approx([3, 0])
    assert len(point.normals) == 1


@pytest.mark.parametrize("pieces", [lambda u: [3 - u[0], 0 * u[0] + 0.5], lambda u: [0 * u[0] - 1]])
def test_a_start_with_no_slope_to_follow_stops_at_once(pieces):
    assert solve(pieces, [0, 0]) == (None, 3)


def test_the_line_search_steps_short_of_where_the_limit_state_is_undefined():
    point, _ = solve(lambda u: [np.sqrt(4 - u[0]) - 0.5], [0])
    assert point.u == pytest.approx([3.75])


def test_where_every_trial_step_is_undefined_the_shortest_is_taken():
    asked = []

    def pieces(u):
        asked.append(u[0])
        return np.where(u < 0.01, 3 - u, np.nan)

    HLRF(pieces, [(0,)], 1e-5, 2).run(np.zeros((1, 1)), np.array([0]))
    _, trial_steps, next_gradient = asked
    assert next_gradient[0] == trial_steps.min()


def test_a_cut_that_holds_the_origin_points_across_its_nearest_face():
    point, _ = solve(lambda u: [-2 - u[0], u[1] - 1], [0, 0])
    assert point.beta == 0
    assert point.alpha == pytest.approx([0, -1])
    assert not point.is_planar


def test_many_starts_in_many_variables_are_evaluated_in_batches():
    sizes = []

    def pieces(u):
        sizes.append(u.size)
        return (3 - u[0])[None]

    points = HLRF(pieces, [(0,)], 1e-3, 5).run(rng().normal(0, 0.1, (15, 400)), np.zeros(15, int))
    assert [point.beta for point in points] == pytest.approx([3] * 15)
    assert 1e6 < max(sizes) <= 2e6


def test_only_the_variables_that_a_cut_depends_on_are_differenced():
    meter = meter_for(30, lambda u: [15 - 3 * u[7] - 4 * u[20], 2 - u[29], 2 + u[0] + u[1]], [(0,), (1, 2)])
    sparsity = np.zeros((3, 30), bool)
    sparsity[[0, 0, 1, 2, 2], [7, 20, 29, 0, 1]] = True
    hlrf = replace(HLRF(meter.pieces, meter.cuts, 1e-5, 20), sparsity=sparsity)
    first, second = hlrf.run(np.zeros((2, 30)), np.array([0, 1]))
    assert first.u[[7, 20]] == pytest.approx([1.8, 2.4])
    assert second.u[[0, 1, 29]] == pytest.approx([-1, -1, 2])
    assert meter.used == 2 * (4 + 7 + 4)


def test_the_merit_adds_the_penalised_distance_to_each_piece_that_is_still_safe():
    trials = np.array([[[3.0, 4], [0, 2], [0, 0]]])
    g = np.array([[[6.0, -1, np.nan], [5, 10, -1]]])
    merits = merit(trials, g, gradient_norms=np.array([[2.0, 5]]), c=np.array([10.0]))
    assert merits.tolist() == [[12.5 + 10 * (3 + 1), 2 + 10 * 2, np.inf]]


def test_the_penalty_exceeds_the_multipliers_and_the_distance_from_the_origin_and_is_bounded():
    u = np.array([[3.0, 4], [3, 4], [0, 0], [3, 4]])
    by_multiplier, by_distance, at_origin, bounded = penalty(
        u, np.array([[0, 20], [1, 2], [0, 0], [1e12, 0]])
    )
    assert 1.2 * 20 < by_multiplier < 2 * 20
    assert 1.2 * 5 < by_distance < 2 * 5
    assert at_origin > 0
    assert bounded < 1e5


def test_a_sharp_corner_whose_multipliers_far_exceed_beta_is_reached_in_one_step():
    point, evaluations = solve(lambda u: [1 - 0.2 * u[0] - u[1], 1 - 0.2 * u[0] + u[1]], [0, 0])
    assert point.u == pytest.approx([5, 0], abs=1e-5)
    assert evaluations == 3 + 7 + 3


def test_a_converged_point_is_put_on_the_tangent_plane_even_in_the_last_iteration():
    point, evaluations = solve(lambda u: [3 - u[0]], [2.98, 0], tolerance=0.03, iterations=1)
    assert point.u == pytest.approx([3, 0])
    assert evaluations == 3


def test_a_start_that_is_on_the_limit_state_but_still_moving_is_not_kept_if_it_then_gets_lost():
    point, _ = solve(lambda u: [np.where(u[1] > 1.999, 3 - u[0], np.nan)], [3, 2])
    assert point is None


def test_each_start_goes_on_after_others_have_finished():
    meter = meter_for(2, lambda u: [3 - u[0], 8 - u[0] * u[1]])
    starts = np.array([[3, 0], [0.5, 3], [0, 0]])
    points = HLRF(meter.pieces, meter.cuts, 1e-5, 100).run(starts, np.array([0, 1, 0]))
    assert [point.beta for point in points] == pytest.approx([3, 4, 3])
    assert [point.cut for point in points] == [0, 1, 0]
