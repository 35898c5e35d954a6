"""The transport's points and weights, against conjugate normal updating and its own Jacobian."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

from reliab_cli.errors import NoAnswer
from reliab_cli.methods.evidence.least_squares import (
    Linearised,
    descend,
    gauss_newton_step,
    linearise_beside_jumps,
    objective,
)
from reliab_cli.methods.evidence.transport import covering, explore

N = stats.norm
DRAWS = 8000


@pytest.fixture(autouse=True)
def overflow_is_allowed():
    with np.errstate(all="ignore"):
        yield


def fitted(misfits, dimension):
    rng = np.random.default_rng(1)
    return covering(misfits, explore(misfits, dimension, rng), rng)


def draws(dimension, count=DRAWS):
    return np.random.default_rng(2).standard_normal((dimension, count))


def effective_share(weights):
    return weights.mean() ** 2 / (weights**2).mean()


def assert_mean(terms, truth):
    assert abs(terms.mean() - truth) <= 4 * terms.std() / math.sqrt(terms.size) + 1e-9 * abs(truth)


def linear_readings(dimension, errors):
    """Of readings y = A u + e: the misfits, the mean likelihood, and the posterior mean and covariance."""
    rng = np.random.default_rng(3)
    errors = np.array(errors)
    matrix = rng.standard_normal((errors.size, dimension))
    readings = matrix @ rng.standard_normal(dimension)
    predictive = matrix @ matrix.T + np.diag(errors**2)
    gain = matrix.T @ np.linalg.inv(predictive)
    likelihood = stats.multivariate_normal(cov=predictive).pdf(readings) / N.pdf(0, scale=errors).prod()

    def misfits(u):
        return (matrix @ u - readings[:, None]) / errors[:, None]

    return misfits, likelihood, gain @ readings, np.eye(dimension) - gain @ matrix


@pytest.mark.parametrize(
    ("dimension", "errors", "least_share"),
    [
        pytest.param(3, [1.0], 0.96, id="vague"),
        pytest.param(3, [1e-4], 0.96, id="sharp"),
        pytest.param(4, [1e-3, 0.1, 2.0], 0.9, id="both"),
        pytest.param(2, [0.01, 0.01], 0.93, id="all sharp"),
        pytest.param(8, [0.01] * 6, 0.82, id="too many sharp to follow"),
        pytest.param(30, [0.5] * 24, 0.65, id="many"),
        pytest.param(2, [500.0], 0.999, id="too vague to count"),
    ],
)
def test_linear_readings_give_the_conjugate_posterior_with_even_weights(dimension, errors, least_share):
    misfits, likelihood, mean, covariance = linear_readings(dimension, errors)
    transport, _ = fitted(misfits, dimension)
    u, log_weights = transport(draws(dimension))
    weights = np.exp(log_weights) / likelihood
    assert len(transport.charts) == 1
    assert effective_share(weights) > least_share
    assert_mean(weights, 1)
    variances, axes = np.linalg.eigh(covariance)
    for i in (0, -1):
        standardised = axes[:, i] @ (u - mean[:, None]) / math.sqrt(variances[i])
        assert_mean(weights * standardised, 0)
        assert_mean(weights * standardised**2, 1)


def curved(u):
    """A sharp reading of a parabola, and a vague one."""
    return np.array([(u[1] + 0.1 * u[0] ** 2 - 0.5 * u[0] - 1) / 0.01, (u[2] + 0.3 * u[0] - 0.5) / 0.8])


def test_the_weight_is_prior_times_likelihood_times_jacobian_over_the_normal_density():
    chart = fitted(curved, 3)[0].charts[0]
    v, step = draws(3, 20), 1e-4
    u, log_weights = chart(v)
    columns = [
        (chart(v + move[:, None])[0] - chart(v - move[:, None])[0]) / (2 * step) for move in step * np.eye(3)
    ]
    log_jacobian = np.linalg.slogdet(np.array(columns).transpose(2, 1, 0))[1]
    log_target = N.logpdf(u).sum(axis=0) - (curved(u) ** 2).sum(axis=0) / 2
    expected = log_target + log_jacobian - N.logpdf(v).sum(axis=0)
    assert log_weights - objective(curved, u) == pytest.approx(expected, abs=2e-3)


def test_the_weight_can_be_found_again_from_the_moved_point():
    transport, _ = fitted(curved, 3)
    u, log_weights = transport(draws(3, 200))
    assert transport.log_weights_at(u) == pytest.approx(log_weights, abs=1e-6)


def test_points_follow_a_curved_sheet():
    u, log_weights = fitted(curved, 3)[0](draws(3))
    x = np.linspace(-9, 9, 3601)
    density = N.pdf(x) * N.pdf(1 + 0.5 * x - 0.1 * x**2) * N.pdf(0.5 - 0.3 * x, scale=math.hypot(1, 0.8))
    density *= (x[1] - x[0]) * math.tau * 0.01 * 0.8
    weights = np.exp(log_weights)
    assert effective_share(weights) > 0.8
    assert_mean(weights, density.sum())
    assert_mean(weights * u[0], density @ x)


def test_stretched_tails_keep_the_weights_below_the_stated_greatest():
    transport, log_greatest = fitted(curved, 3)
    log_weights = transport(draws(3))[1]
    assert (log_weights > log_greatest).mean() < 0.015
    assert log_greatest < np.median(log_weights) + 1


def test_the_greatest_weight_allows_for_explored_points_that_few_draws_reach():
    def misfits(u):
        return (u[:1] - 1) / 0.5

    rng = np.random.default_rng(1)
    explored = explore(misfits, 1, rng)
    transport, log_greatest = covering(misfits, explored, rng)
    assert log_greatest >= transport.log_weights_at(explored.points).max()


def two_roots(u):
    return (u[:1] - 2) * (u[:1] + 1) / 0.01


def test_each_root_of_a_reading_gets_a_chart_and_its_own_probability():
    transport, _ = fitted(two_roots, 2)
    u, log_weights = transport(draws(2))
    weights = np.exp(log_weights) / (math.sqrt(math.tau) * 0.01 / 3)
    assert len(transport.charts) == 2
    assert_mean(u[0] > 0, 0.5)
    assert_mean(weights * (u[0] > 0), N.pdf(2))
    assert_mean(weights * (u[0] < 0), N.pdf(1))
    assert_mean(weights * u[1] ** 2, N.pdf(1) + N.pdf(2))


def test_charts_at_right_angles_share_a_corner():
    def misfits(u):
        return (u.max(axis=0, keepdims=True) - 1) / 0.002

    u, log_weights = fitted(misfits, 2)[0](draws(2))
    weights = np.exp(log_weights) / (math.sqrt(math.tau) * 0.002 * N.pdf(1))
    assert_mean(weights, 2 * N.cdf(1))
    assert_mean(weights * (u[1] < -1), N.cdf(-1))
    assert effective_share(weights) > 0.5


def test_a_root_too_unlikely_to_matter_gets_no_chart():
    assert len(fitted(lambda u: (u[:1] - 9) * (u[:1] + 1) / 0.01, 2)[0].charts) == 1


def test_a_root_that_could_matter_to_a_rare_failure_gets_a_chart():
    assert len(fitted(lambda u: (u[:1] - 6) * (u[:1] + 1) / 0.01, 2)[0].charts) == 2


def test_a_reading_with_too_many_roots_is_declined():
    with pytest.raises(NoAnswer, match="too many separate values"):
        fitted(lambda u: np.sin(6 * u[:1]) / 0.001, 1)


def test_a_reading_that_is_undefined_everywhere_is_declined():
    with pytest.raises(NoAnswer, match="undefined everywhere"):
        fitted(lambda u: np.full((1, u.shape[1]), np.nan), 2)


def test_where_a_reading_is_undefined_the_weight_is_zero():
    def misfits(u):
        return np.where(u[1] > 1, np.nan, (u[:1] - 0.5) / 0.01)

    weights = np.exp(fitted(misfits, 2)[0](draws(2))[1])
    assert_mean(weights, N.cdf(1) * N.pdf(0.5, scale=math.hypot(1, 0.01)) * math.sqrt(math.tau) * 0.01)


def test_descent_finds_the_least_squares_point_about_each_centre():
    centres = np.array([[0.0, 0.0, 0.0], [1.0, -0.5, 2.0]]).T
    found = descend(curved, centres + 1, centres)
    for point, centre in zip(found.T, centres.T):
        best = optimize.least_squares(lambda u, centre=centre: [*(u - centre), *curved(u)], centre)
        assert point == pytest.approx(best.x, abs=5e-3)
        assert objective(curved, point[:, None], centre[:, None]) == pytest.approx([best.cost], abs=1e-4)


def test_exploring_puts_the_posterior_mode_first():
    misfits, _, mean, _ = linear_readings(4, [0.01, 1.0])
    found = explore(misfits, 4, np.random.default_rng(1))
    assert found.points[:, 0] == pytest.approx(mean, abs=1e-5)
    assert found.least_objective == pytest.approx((mean @ mean + (misfits(mean[:, None]) ** 2).sum()) / 2)


@pytest.mark.parametrize("factorisation", ["inv", "svd", "cholesky"])
def test_a_factorisation_that_fails_declines_the_answer(monkeypatch, factorisation):
    def singular(*_, **__):
        raise np.linalg.LinAlgError

    monkeypatch.setattr(np.linalg, factorisation, singular)
    with pytest.raises(NoAnswer, match="too sharp to be fitted together"):
        fitted(curved, 3)


@pytest.mark.parametrize("side", [-1, 1])
def test_a_jump_on_either_side_is_not_taken_for_a_slope(side):
    def misfits(u):
        return 2 * u[:1] + 3 * u[1:] + 100 * (side * u[:1] > 0)

    assert linearise_beside_jumps(misfits, np.zeros((2, 1))).jacobians[0, 0] == pytest.approx([2, 3])


def test_a_step_reaches_the_mode_of_a_linear_reading_unless_that_is_over_2_away():
    linear = Linearised(np.array([[-5.0], [-50.0]]), np.array([[3.0, 4.0]]))
    step = gauss_newton_step(np.zeros((2, 2)), linear)
    assert step.change == pytest.approx(np.array([[15 / 26, 20 / 26], [1.2, 1.6]]))
    assert step.hessians == pytest.approx(np.array([[10, 12], [12, 17]]))


def test_a_charts_first_axis_is_its_sharpest_direction():
    transport = fitted(lambda u: (0.6 * u[:1] + 0.8 * u[1:] - 1) / 0.01, 2)[0]
    assert np.abs(transport.charts[0].first_axis) == pytest.approx([0.6, 0.8], abs=1e-4)


def test_a_vague_reading_with_as_many_roots_is_covered_by_the_prior():
    u, log_weights = fitted(lambda u: np.sin(6 * u[:1]) / 0.2, 1)[0](draws(1))
    x = np.linspace(-8, 8, 16001)
    density = N.pdf(x) * np.exp(-((np.sin(6 * x) / 0.2) ** 2) / 2) * (x[1] - x[0])
    assert_mean(np.exp(log_weights), density.sum())
    assert_mean(np.exp(log_weights) * (u[0] > 1.3), density[x > 1.3].sum())
