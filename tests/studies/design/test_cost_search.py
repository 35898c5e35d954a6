"""The search for the least cost and its response surfaces, on costs that are known functions."""

import math
from statistics import NormalDist

import numpy as np
import pytest
from scipy import optimize

from reliab_cli.studies.design.cost_search import CostSearch, UnknownLoss
from reliab_cli.studies.design.response_surface import (
    Limits,
    Point,
    Stencil,
    fit_surface,
    least_of_fit,
    polynomial_terms,
    standard_errors,
    stencil_offsets,
)
from reliab_cli.studies.design.scan import Range


class Known:
    """The index is the first input. The loss has lognormal noise, five times as great in a rough estimate."""

    def __init__(self, build, loss, cov=0.0, seed=0, is_valid=lambda *x: True):
        self.build = build
        self.loss = loss
        self.cov = cov
        self.rng = np.random.default_rng(seed)
        self.is_valid = is_valid
        self.rough = []
        self.precise = []

    def build_cost_at(self, x):
        return self.build(*x) if self.is_valid(*x) else None

    def point_at(self, x, rough):
        if not self.is_valid(*x):
            return None
        (self.rough if rough else self.precise).append(x)
        cov = 5 * self.cov if rough else self.cov
        noise = cov * self.rng.normal()
        return Point(
            tuple(x), self.build(*x), self.loss(*x) * math.exp(noise), cov, x[0] - noise / 4, cov / 4
        )


def failure(beta):
    return 1000 * NormalDist().cdf(-beta)


LEAST = math.sqrt(2 * math.log(1000 / math.sqrt(math.tau)))  # Of x + failure(x).


def least(function, *start, ranges=None, target=-math.inf):
    return CostSearch(function, start, ranges, target).minimise(np.random.default_rng(1))


def stencil_of(function, centre, half_widths):
    places = np.array(centre) + np.array(half_widths) * stencil_offsets(len(centre))
    points = [function.point_at(x, rough=False) for x in places.tolist()]
    return Stencil(np.array(centre, float), np.array(half_widths, float), points)


def limits(low=-np.inf, high=np.inf, target=-np.inf):
    return Limits(np.array([low]), np.array([high]), target)


def test_the_terms_are_every_product_that_a_stencil_can_fix():
    assert polynomial_terms(np.array([2.0, 3.0]), 2).tolist() == [1, 2, 3, 4, 6, 9]
    assert polynomial_terms(np.array([2.0, 3.0]), 3)[6:].tolist() == [8, 18, 12, 27]
    for inputs in range(1, 7):
        offsets = stencil_offsets(inputs)
        terms = polynomial_terms(offsets, 3)
        assert np.linalg.matrix_rank(terms) == terms.shape[1] < len(offsets)
        assert np.linalg.norm(offsets, axis=1).max() == 1
        assert offsets.sum(axis=0) == pytest.approx(0)


def test_a_surface_is_exact_where_the_logarithm_of_the_loss_is_a_cubic():
    function = Known(lambda x, y: 1e6 + x + y * y, lambda x, y: math.exp(3 - x - y + 0.02 * x * y * y))
    stencil = stencil_of(function, [2.2, 0.7], [0.8, 0.4])
    truth = optimize.minimize(lambda x: x[0] + x[1] ** 2 + function.loss(*x), [2, 1], tol=1e-12).x
    found = least_of_fit(stencil, limits(), 3)
    assert found.is_found
    assert stencil.at(found.offset) == pytest.approx(truth, abs=1e-4)


EXPONENTIAL = Known(lambda x: x, lambda x: math.exp(3 - x))  # Its least is at 3.


@pytest.mark.parametrize(
    ("centre", "degree", "bounds", "expected"),
    [
        (2, 2, {}, 3),
        (1, 2, {}, 2.5),
        (4, 3, {}, 3.5),
        (3, 3, {"low": 3.2}, 3.2),
        (3, 3, {"high": 2.9}, 2.9),
        (3, 3, {"target": 3.3}, 3.3),
        (3, 3, {"target": 2.7}, 3),
        (3, 3, {"target": 3.3, "high": 3.29}, 3.29),
    ],
)
def test_the_least_of_a_fit_keeps_to_its_reach_the_range_and_the_target(centre, degree, bounds, expected):
    stencil = stencil_of(EXPONENTIAL, [centre], [0.5])
    found = least_of_fit(stencil, limits(**bounds), degree)
    assert found.is_found and stencil.at(found.offset) == pytest.approx([expected], abs=1e-4)


@pytest.mark.parametrize(
    ("end", "target", "is_found"), [(1, 4, True), (0.5, 4, False), (1, 3, False), (math.nan, 4, False)]
)
def test_an_optimiser_may_give_up_only_at_a_limit_short_of_the_target(monkeypatch, end, target, is_found):
    result = optimize.OptimizeResult(x=np.array([end]), success=False)
    monkeypatch.setattr(optimize, "minimize", lambda *arguments, **options: result)
    found = least_of_fit(stencil_of(EXPONENTIAL, [3], [0.5]), limits(target=target), 3)
    assert found.is_found == is_found and np.isfinite(found.offset).all()


def test_nothing_is_fitted_to_a_cost_that_is_undefined_or_to_points_that_coincide():
    undefined = stencil_of(Known(lambda x: x if x > 2.6 else math.nan, failure), [3], [0.5])
    assert fit_surface(undefined, 2) is None
    assert fit_surface(stencil_of(EXPONENTIAL, [3], [1e-17]), 2) is None
    found = least_of_fit(undefined, limits(), 2)
    assert not found.is_found and found.offset == [0]


class Unit:
    """Stands for a generator. Its rows move each of the five estimates in turn, with a variance of 1."""

    def standard_normal(self, shape):
        rows, points = shape
        moves = np.vstack([np.eye(points), -np.eye(points), np.zeros((rows - 2 * points, points))])
        return moves * math.sqrt(rows / 2)


def with_errors(stencil, loss_cov, beta_error):
    points = [point._replace(loss_cov=loss_cov, beta_error=beta_error) for point in stencil.points]
    return Stencil(stencil.centre, stencil.half_widths, points)


def test_the_error_of_the_least_follows_from_those_of_the_fitted_level_and_slope():
    """With ln L = a + b t, the least moves by (δa + δb / b) / |b| half-widths."""
    stencil = with_errors(stencil_of(EXPONENTIAL, [3], [0.5]), 0.005, 0)
    terms = np.vander([0, -1, -0.5, 0.5, 1], 4, increasing=True)
    weights = np.array([1, -2, 0, 0])
    expected = 0.005 * math.sqrt(weights @ np.linalg.inv(terms.T @ terms) @ weights)
    errors = standard_errors(stencil, limits(), np.zeros(1), Unit())
    assert errors == pytest.approx([math.hypot(expected, 0.5 * 0.003)], rel=0.05)


def test_the_error_of_a_design_that_the_target_decides_is_that_of_the_fitted_index():
    stencil = with_errors(stencil_of(EXPONENTIAL, [4], [0.5]), 0, 0.004)
    at_centre = math.sqrt(17 / 35)  # The error of a five-point parabola at its middle.
    errors = standard_errors(stencil, limits(target=4), np.zeros(1), Unit())
    assert errors == pytest.approx([math.hypot(0.004 * at_centre, 0.5 * 0.003)], rel=0.01)


def test_a_fifth_of_what_the_cubic_terms_moved_is_counted_as_error():
    stencil = stencil_of(Known(lambda x: x, lambda x: math.exp(3 - x + 0.3 * (x - 3) ** 3)), [3], [0.5])
    moved = stencil.at(least_of_fit(stencil, limits(), 2).offset)[0] - 3
    errors = standard_errors(stencil, limits(), np.zeros(1), Unit())
    assert abs(moved) > 0.05
    assert errors == pytest.approx([math.hypot(moved / 5, 0.5 * 0.003)], rel=1e-3)


@pytest.mark.parametrize(("start", "most"), [(0, 100), (0.3, 55), (3, 30), (9, 30)])
def test_the_least_is_found_from_any_start_in_few_estimates(start, most):
    function = Known(lambda x: x if x >= 0 else 1e6, failure)
    found = least(function, start)
    assert abs(found.x[0] - LEAST) < 2 * found.errors[0] < 0.004
    assert len(function.precise) <= 10
    assert len(function.rough) <= most


def test_the_stated_error_of_the_least_is_its_scatter():
    found = [least(Known(lambda x: x, failure, cov=0.01, seed=seed), 3) for seed in range(10)]
    misses = np.array([(each.x[0] - LEAST) / each.errors[0] for each in found])
    assert 0.3 < math.sqrt(np.mean(misses**2)) < 2
    assert max(each.errors[0] for each in found) < 0.02


def test_two_inputs_that_interact_are_found_together():
    function = Known(lambda x, y: x + y * y / 4, lambda x, y: failure((x + y) / 2))
    found = least(function, 3, 3)
    beta = math.sqrt(2 * math.log(500 / math.sqrt(math.tau)))
    assert found.x == pytest.approx([2 * beta - 2, 2], abs=0.01)


def test_a_design_that_costs_more_to_build_than_the_best_in_all_is_not_estimated():
    function = Known(lambda x: x, failure)
    least(function, LEAST)
    assert max(function.rough) < [1.1 * LEAST]


def test_a_target_or_a_range_holds_the_design_at_its_limit():
    function = Known(lambda x: x, failure)
    assert least(function, 3, target=4.5).x == pytest.approx([4.5])
    assert least(function, 3, ranges=[Range(1, 3.2)]).x == pytest.approx([3.2])
    function = Known(lambda x: x, failure)
    found = least(function, 3, ranges=[Range(1, 4)], target=4.5)
    assert (found.x, found.errors) == ([4], None)
    assert not function.precise


def test_a_stencil_narrows_to_fit_beside_invalid_values():
    found = least(Known(lambda x: x, failure, is_valid=lambda x: 0 < x < 3.7), 3.6)
    assert found.x == pytest.approx([LEAST], abs=0.01)


def test_a_loss_that_ignores_an_input_has_no_clear_least():
    found = least(Known(lambda x: (x - 3) ** 2, lambda x: 5.0), 2.5)
    assert found.errors is None and found.x == pytest.approx([3], abs=0.05)


def proof_load(saving):
    """Each unit costs 1, and the loss of 10 falls by `saving` around a load of 6."""
    return Known(lambda x: x, lambda x: 10 - saving * NormalDist(6, 0.5).cdf(x), is_valid=lambda x: x >= 0)


def test_an_input_that_saves_less_than_its_price_is_not_bought():
    found = least(proof_load(7), 0)
    assert found.is_uneconomic and found.x == [0]


def test_a_valley_beyond_a_plateau_is_found():
    found = least(proof_load(9), 0)
    assert not found.is_uneconomic
    assert found.x == pytest.approx([6 + 0.5 * math.sqrt(2 * math.log(18 / math.sqrt(math.tau)))], abs=0.02)


def test_doing_without_is_tried_beside_the_valley_at_the_start():
    assert least(proof_load(7), 7).is_uneconomic


def test_an_unknown_loss_is_passed_over_unless_no_loss_is_known():
    def loss(x):
        if x < 2:
            raise UnknownLoss("too rough")
        return failure(x)

    assert least(Known(lambda x: x, loss), 3).x == pytest.approx([LEAST], abs=0.01)
    with pytest.raises(UnknownLoss):
        least(Known(lambda x: x, loss), 1)
    assert least(Known(lambda x: x, loss, is_valid=lambda x: False), 3) is None


def test_a_failure_of_the_optimiser_leaves_the_best_point_and_no_error(monkeypatch):
    def gives_up(function, start, **options):
        return optimize.OptimizeResult(x=start, success=False, status=9)

    monkeypatch.setattr(optimize, "minimize", gives_up)
    found = least(Known(lambda x: x, failure), 3)
    assert found.errors is None and found.x == pytest.approx([LEAST], abs=0.1)


def stencils(points):
    """The centre and half-width of each stencil among these points of one input."""
    return [(points[i][0], points[i + 4][0] - points[i][0]) for i in range(0, len(points), 5)]


def test_a_scan_stops_at_half_and_twice_the_start_if_both_are_plainly_worse():
    function = Known(lambda x: 0.01 * x, lambda x: 1 + (x - 3) ** 2)
    least(function, 3)
    scan = [x for (x,) in function.rough[:10]]
    steps = [0, -0.1, 0.1, -0.3, 0.3, -0.7, 0.7]
    assert scan == pytest.approx([*(3 * np.exp(steps)), 0, 3, 3 * 0.96])


@pytest.mark.parametrize(("decay", "half_width"), [(4, 0.6 / 4), (1.5, 0.1 * 3), (30, 0.6 / 30)])
def test_a_stencil_is_sized_so_that_the_loss_changes_by_a_factor_of_about_three(decay, half_width):
    """It starts at 4 % of the input, and grows at most two and a half times in a move."""
    function = Known(
        lambda x: x, lambda x: math.exp(min(decay * (3 - x), 99)) / decay, is_valid=lambda x: x > 0
    )
    assert least(function, 3).x == pytest.approx([3], abs=1e-4)
    assert stencils(function.precise) == [pytest.approx((3, half_width), abs=1e-4)]


@pytest.mark.parametrize(("within", "half_width"), [(Range(-8, 8), 0.04 * 8), (None, 0.04)])
def test_a_stencil_at_zero_takes_its_size_from_the_range(within, half_width):
    function = Known(lambda x: x, lambda x: math.exp(min(-x, 99)))
    least(function, 0, ranges=within and [within])
    assert stencils(function.rough[-5:]) == [(0, half_width)]


def test_a_stencil_is_never_wider_than_the_range():
    function = Known(lambda x: x, failure)
    assert least(function, 3.45, ranges=[Range(3.4, 3.5)]).x == pytest.approx([LEAST], abs=1e-3)
    assert stencils(function.precise) == [pytest.approx((3.45, 0.05))]


@pytest.mark.parametrize(("shift", "count"), [(0.2, 1), (0.3, 2)])
def test_a_stencil_follows_the_least_of_its_cubic_if_that_is_a_quarter_of_the_way_out(shift, count):
    class Biased(Known):
        def point_at(self, x, rough):
            point = super().point_at(x, rough)
            return point if rough or not point else point._replace(loss=point.loss * math.exp(0.6 * shift))

    function = Biased(lambda x: x, lambda x: math.exp(4 * (3 - x)) / 4, is_valid=lambda x: x > 0)
    assert least(function, 3).x == pytest.approx([3 + 0.15 * shift], abs=1e-4)
    assert len(stencils(function.precise)) == count


def test_doing_without_is_no_answer_if_it_misses_the_target_when_it_is_estimated_precisely():
    class Biased(Known):
        def point_at(self, x, rough):
            point = super().point_at(x, rough)
            return point if rough or not point else point._replace(beta=point.beta - 0.5)

    function = Biased(lambda x: x, lambda x: 10.0, is_valid=lambda x: x >= 0)
    assert not least(function, 0, target=-0.1).is_uneconomic


def test_a_first_stencil_that_reaches_invalid_values_is_narrowed():
    found = least(Known(lambda x: x, failure, is_valid=lambda x: 0 < x < LEAST + 0.06), LEAST)
    assert found.x == pytest.approx([LEAST], abs=0.01)
    assert found.errors is not None


def test_doing_without_is_not_tried_outside_the_range():
    function = Known(lambda x: x, failure)
    least(function, 3, ranges=[Range(2, 5)])
    assert min(x for (x,) in function.rough + function.precise) >= 2
