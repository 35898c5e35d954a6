"""Kriging, against its equations solved plainly with dense matrices, and against finite differences."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import optimize, special, stats

from reliab_cli.methods.surrogate.covariance import Hyperparameters, covariance, prior_variance
from reliab_cli.methods.surrogate.kriging import Likelihood, cholesky_with_jitter, fit_kriging, maximise

VARIANCES = [0.7, 0.2, 0.05, 1.3, 0.01]
LENGTHS = [0.4, 1.1, 2.5]
SOME = Hyperparameters(np.log([*VARIANCES, *LENGTHS]))


def points(count, inputs=3, seed=1):
    return np.random.default_rng(seed).uniform(-1, 1, (count, inputs))


def wavy(x):
    return 40 + 7 * np.sin(3 * x[:, 0]) + 2 * x[:, 1]


def plain_covariance(a, b, logs):
    """The trend from its basis functions, and Matérn's correlation from its Bessel function."""
    linear, squares, products, matern, _, *lengths = np.exp(logs)

    def basis(x):
        pairs = np.einsum("pi,pj->pij", x, x).reshape(len(x), -1)
        parts = [(10, np.ones((len(x), 1))), (linear, x), (squares, x**2), (products, pairs)]
        return np.hstack([math.sqrt(variance) * part for variance, part in parts])

    s = math.sqrt(5) * np.linalg.norm((a[:, None] - b) / lengths, axis=2).clip(min=1e-12)
    return basis(a) @ basis(b).T + matern * 2**-1.5 / special.gamma(2.5) * s**2.5 * special.kv(2.5, s)


def with_noise(x, logs):
    return plain_covariance(x, x, logs) + math.exp(logs[4]) * np.eye(len(x))


def plain_cost(x, y, logs, mean=0.0, sd=1.0):
    likelihood = stats.multivariate_normal.logpdf(y, np.full(y.size, mean), sd**2 * with_noise(x, logs))
    prior = -np.sum((logs[5:] - logs[5:].mean()) ** 2) / (2 * 1.5**2)
    return -likelihood - prior - y.size * math.log(math.tau) / 2


@pytest.fixture(scope="module")
def noisy():
    x = points(60)
    y = wavy(x) + 0.3 * np.random.default_rng(2).standard_normal(len(x))
    return x, y, fit_kriging(x, y, SOME)  # The usual starts all take the solver to be nearly exact.


def test_the_covariance_is_a_quadratic_trend_and_materns_correlation():
    a, b = points(5), points(7, seed=2)
    assert covariance(a, b, SOME) == pytest.approx(plain_covariance(a, b, SOME.logs), rel=1e-12)
    assert prior_variance(a, SOME) == pytest.approx(plain_covariance(a, a, SOME.logs).diagonal(), rel=1e-12)


def test_the_likelihood_is_the_multivariate_normal_density():
    x = points(12)
    y = np.sin(3 * x[:, 0])
    assert Likelihood(x, y).at(SOME).cost == pytest.approx(plain_cost(x, y, SOME.logs), rel=1e-8)


def test_the_gradient_agrees_with_finite_differences():
    x = points(12)
    y = np.sin(3 * x[:, 0])
    steps = 1e-4 * np.eye(SOME.logs.size)
    slopes = [(plain_cost(x, y, SOME.logs + h) - plain_cost(x, y, SOME.logs - h)) / 2e-4 for h in steps]
    assert Likelihood(x, y).at(SOME).gradient == pytest.approx(slopes, abs=1e-6)


def test_the_prediction_is_the_conditional_normal_distribution(noisy):
    x, y, kriging = noisy
    logs, new = kriging.hyperparameters.logs, points(9, seed=3) * 1.5
    between = plain_covariance(new, x, logs)
    solved = np.linalg.solve(with_noise(x, logs), between.T)
    mean = y.mean() + (y - y.mean()) @ solved
    posterior = y.var() * (with_noise(new, logs) - between @ solved)
    sd = np.sqrt(posterior.diagonal())

    assert kriging.mean(new) == pytest.approx(mean, rel=1e-7)
    assert kriging.predict(new).mean == pytest.approx(mean, rel=1e-7)
    assert kriging.predict(new).sd == pytest.approx(sd, rel=1e-6)
    assert kriging.correlation(new) == pytest.approx(posterior / np.outer(sd, sd), abs=1e-6)
    assert kriging.negative_log_likelihood == pytest.approx(
        plain_cost(x, y, logs, y.mean(), y.std()), abs=1e-5
    )


def test_a_prediction_is_the_same_in_any_block(noisy):
    *_, kriging = noisy
    few = points(7, seed=3)
    many = np.tile(few, (300, 1))
    assert kriging.mean(many) == pytest.approx(np.tile(kriging.mean(few), 300))
    assert np.array(kriging.predict(many)) == pytest.approx(np.tile(kriging.predict(few), 300))


def test_the_fit_finds_the_noise_and_the_input_that_bends_the_response(noisy):
    _, y, kriging = noisy
    assert y.std() * math.sqrt(kriging.hyperparameters.noise_variance) == pytest.approx(0.3, rel=0.4)
    first, *others = kriging.hyperparameters.lengths
    assert 3 * first < min(others)


def test_the_standard_deviation_covers_new_runs(noisy):
    *_, kriging = noisy
    new = points(2000, seed=3)
    mean, sd = kriging.predict(new)
    residuals = (wavy(new) + 0.3 * np.random.default_rng(4).standard_normal(len(new)) - mean) / sd
    assert math.sqrt(np.mean(residuals**2)) == pytest.approx(1, abs=0.35)


def test_the_fit_is_near_the_greatest_likelihood_that_a_long_search_finds():
    x = points(40)
    y = wavy(x) + np.cos(4 * x[:, 1] * x[:, 2])
    likelihood = Likelihood(x, (y - y.mean()) / y.std())
    found = likelihood.at(fit_kriging(x, y).hyperparameters)

    def cost(logs):
        evaluation = likelihood.at(Hyperparameters(logs))
        return evaluation.cost, evaluation.gradient

    best = optimize.minimize(cost, found.hyperparameters.logs, jac=True, bounds=[(-20, 5)] * 8)
    assert found.cost < best.fun + 2


def test_a_smooth_response_is_interpolated():
    x, new = points(40, inputs=2), points(50, inputs=2, seed=3) * 0.8
    kriging = fit_kriging(x, wavy(x))
    assert kriging.mean(x) == pytest.approx(wavy(x), abs=0.01)
    assert kriging.mean(new) == pytest.approx(wavy(new), abs=0.05)
    assert 0 < kriging.predict(x).sd.max() < 0.02


@pytest.mark.parametrize(
    ("runs", "polynomial"),
    [
        (12, lambda x: 3 + x @ [1, -2, 0.5, 1] + x**2 @ [2, 1, -1, 0.5]),
        (19, lambda x: 3 + x @ [1, -2, 0.5, 1] + (x @ [2, 1, -1, 0.5]) ** 2),
    ],
)
def test_a_quadratic_is_learnt_from_few_more_runs_than_it_has_terms(runs, polynomial):
    x, far = points(runs, inputs=4), 2 * points(20, inputs=4, seed=3)
    assert fit_kriging(x, polynomial(x)).mean(far) == pytest.approx(polynomial(far), abs=0.02)


@pytest.mark.parametrize("level", [0.0, -3e-9, 7e9])
def test_a_constant_response_is_predicted_to_a_small_share_of_its_size(level):
    mean, sd = fit_kriging(points(8), np.full(8, level)).predict(points(4, seed=3))
    assert mean == pytest.approx(level, rel=1e-9, abs=0)
    assert sd.max() < 0.01 * (abs(level) or 1)


def test_a_fit_starts_from_an_earlier_one_with_as_many_inputs(noisy, monkeypatch):
    x, y, kriging = noisy
    monkeypatch.setattr(optimize, "minimize", lambda cost, start, **_: SimpleNamespace(x=start))
    earlier = kriging.hyperparameters
    assert fit_kriging(x, y, earlier).hyperparameters.logs.tolist() == earlier.logs.tolist()
    assert fit_kriging(x[:, :2], y, earlier).hyperparameters.lengths.size == 2


@pytest.mark.parametrize("end", [np.full(8, np.nan), np.full(8, -20.0)])
def test_an_optimiser_that_ends_badly_leaves_the_start(end, monkeypatch):
    x = points(12)
    likelihood = Likelihood(x, np.sin(3 * x[:, 0]))
    start = likelihood.at(SOME)
    monkeypatch.setattr(optimize, "minimize", lambda *_, **__: SimpleNamespace(x=end, success=False))
    assert maximise(likelihood, start) is start


@pytest.mark.parametrize(("excess", "jitter"), [(0, 1e-13), (1e-11, 1e-10), (1e-8, 1e-7), (1e-4, 1e-3)])
def test_a_singular_matrix_gets_the_least_jitter_that_will_do(excess, jitter):
    matrix = 50 * np.array([[1, 1 + excess], [1 + excess, 1]])
    factor = cholesky_with_jitter(matrix)
    assert factor @ factor.T - matrix == pytest.approx(50 * jitter * np.eye(2), abs=jitter)


@pytest.mark.parametrize("off_diagonal", [1.1, np.nan])
def test_a_matrix_that_is_no_covariance_is_reported(off_diagonal):
    with pytest.raises(np.linalg.LinAlgError):
        cholesky_with_jitter(np.array([[1, off_diagonal], [off_diagonal, 1]]))
