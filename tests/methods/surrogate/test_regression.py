"""The scales of inputs and outputs, and the choice among them by likelihood."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import stats

from reliab_cli.errors import NoAnswer
from reliab_cli.methods.surrogate import regression
from reliab_cli.methods.surrogate.regression import Fitter
from reliab_cli.methods.surrogate.transforms import InputScale, output_scales
from reliab_cli.probability.distributions import Lognormal, Normal, Uniform
from reliab_cli.probability.listed import Discrete

STANDARD = Normal(0.0, 1.0)
SKEWED = Lognormal(1.0, 0.5)


def coordinates(runs, law, by_score, at=None):
    scale = InputScale(np.array(runs, dtype=float)[:, None], [law], by_score)
    return scale(np.array(runs if at is None else at, dtype=float)[:, None]).ravel()


def scores(count, seed=1):
    return 1.5 * np.random.default_rng(seed).standard_normal((count, 2))


@pytest.fixture
def fits(monkeypatch):
    """The responses and the start that each call of `fit_kriging` was given."""
    calls, fit = [], regression.fit_kriging
    monkeypatch.setattr(
        regression, "fit_kriging", lambda x, y, start: calls.append((y, start)) or fit(x, y, start)
    )
    return calls


@pytest.mark.parametrize(
    ("y", "other"),
    [
        ([0.5, 2, 3], {"log"}),
        ([-0.5, -2, -3], {"log"}),
        ([0, 2, 3], set()),
        ([0, -2, -3], set()),
        ([-1, 1, 1, 2, 3, 15], set()),
        ([-0.01, 0.01, 0.01, 0.02, 0.03, 0.17], {"arcsinh"}),
        ([-1, 1, 1, 2, 3, -17], {"arcsinh"}),
        ([0, 0, 0, 0, 0, 17], set()),
    ],
)
def test_each_scale_that_suits_an_output_has_a_true_inverse_and_slope(y, other):
    y = np.array(y, dtype=float)
    scales = output_scales(y)
    assert scales.keys() == {"plain", *other}
    for forward, backward, slope in scales.values():
        assert backward(forward(y)) == pytest.approx(y)
        assert slope(y) == pytest.approx(np.abs(forward(y + 1e-6) - forward(y - 1e-6)) / 2e-6)


def test_a_random_input_is_one_at_three_standard_deviations():
    assert coordinates([4, 10, 13], Normal(10.0, 2.0), by_score=False) == pytest.approx([-1, 0, 0.5])
    values = np.exp(1 + 0.5 * np.array([-3, 0, 1.5]))
    assert coordinates(values, SKEWED, by_score=True) == pytest.approx([-1, 0, 0.5])
    sd = (math.exp(2) - 1) / 4  # A quarter of the way between its quantiles at scores of -2 and 2.
    assert coordinates(values, SKEWED, by_score=False) == pytest.approx((values - math.e) / (3 * sd))


def test_the_end_of_an_inputs_range_has_a_finite_coordinate():
    assert np.isfinite(coordinates([0.2, 0.7], Uniform(0.0, 1.0), by_score=True, at=[0, 1])).all()
    from_another_case = coordinates([0.5, 1.5, 2.5], Uniform(0.0, 1.0), by_score=True)
    assert np.diff(from_another_case) == pytest.approx(4 / 3 / (1 - 2 * stats.norm.sf(2)))


@pytest.mark.parametrize(
    ("runs", "law", "by_score"),
    [
        ([1, 2, 6], None, False),
        ([0, 2, 6], None, True),
        ([1, 2, 6], Discrete((1, 2, 6), (0.2, 0.3, 0.5)), True),
    ],
)
def test_a_swept_or_discrete_input_is_scaled_by_its_runs(runs, law, by_score):
    assert coordinates(runs, law, by_score) == pytest.approx((np.array(runs) - 2) / (2 * np.std(runs)))


def test_a_positive_swept_input_may_be_logarithmic_but_a_narrow_sweep_is_not_stretched():
    assert coordinates([0.1, 10, 1000], None, by_score=True) == pytest.approx(
        np.array([-1, 0, 1]) * 0.375**0.5
    )
    assert coordinates([0.99, 1, 1.01], None, by_score=True) == pytest.approx(np.log([0.99, 1, 1.01]) / 0.3)


def test_an_input_that_no_run_varies_is_left_out():
    runs = np.array([[5, 3.0, 1], [5, -3, 1]])
    assert InputScale(runs, [None, STANDARD, None], False)(runs).tolist() == [[1], [-1]]
    assert InputScale(runs[:1], [None, None, None], False)(runs[:1]).tolist() == [[0]]


@pytest.mark.parametrize("unit", [1e-6, -1e6])
@pytest.mark.parametrize("function", [lambda a, b: a**3 / b**2, lambda a, b: 1 + 3 * a + b])
def test_a_product_and_a_sum_of_lognormals_are_each_fitted_where_they_are_planes(function, unit):
    x, far = SKEWED.at(scores(12)), SKEWED.at(np.array([[5.0, -5], [-5, 5]]))
    fitted = Fitter("g").fit(x, unit * function(*x.T), [SKEWED, SKEWED])
    assert fitted.median(far) == pytest.approx(unit * function(*far.T), rel=0.01)


def test_an_error_and_a_residual_are_inverses_on_the_outputs_scale():
    x, new = scores(15), scores(3, seed=2)
    fitted = Fitter("g").fit(x, np.exp(2 * x[:, 0] + np.sin(2 * x[:, 1])), [STANDARD, STANDARD])
    errors = np.array([-2, 0, 1.5])
    moved = fitted.with_error(new, errors)
    assert np.log(moved / fitted.median(new)) == pytest.approx(errors * fitted.predict(new).sd)
    assert fitted.standardised_residuals(new, moved, least_sd=0) == pytest.approx(errors)
    floor = 5 * np.std(2 * x[:, 0] + np.sin(2 * x[:, 1]))
    assert fitted.standardised_residuals(new, moved, 5) == pytest.approx(
        np.log(moved / fitted.median(new)) / floor
    )


def test_normal_inputs_are_not_fitted_again_by_their_scores(fits):
    x = np.column_stack([scores(10), np.ones(10)])
    Fitter("g").fit(x, x[:, 0], [STANDARD, STANDARD, None])
    assert len(fits) == 1


def test_with_many_runs_only_the_two_best_scales_are_fitted_again_from_where_they_were(fits):
    x, fitter = SKEWED.at(scores(121)), Fitter("g")
    y = x[:, 0] ** 3 / x[:, 1] ** 2
    first = fitter.fit(x[:12], y[:12], [SKEWED, SKEWED])
    assert len(fits) == 4
    fitter.fit(x, y, [SKEWED, SKEWED])
    assert len(fits) == 4 + 2
    responses, start = fits[4]
    assert responses == pytest.approx(np.log(y))
    assert start is first.kriging.hyperparameters


def test_an_output_whose_variance_overflows_is_fitted_by_its_logarithm():
    x = scores(10)
    fitted = Fitter("g").fit(x, 1e200 * np.exp(x[:, 0]), [STANDARD, STANDARD])
    assert fitted.median(np.array([[2.0, 0]])) == pytest.approx(1e200 * math.exp(2), rel=1e-3)


def test_an_output_that_no_scale_can_hold_is_declined():
    x = scores(10)
    with pytest.raises(NoAnswer, match="No surrogate can be fitted to the solver's sag"):
        Fitter("sag").fit(x, 1e200 * np.sign(x[:, 0]), [STANDARD, STANDARD])


def test_scales_that_were_fitted_to_different_numbers_of_runs_are_ranked_by_their_cost_for_each(monkeypatch):
    tried = []

    def fitted(x, y, input_scale, output_scale, earlier):
        """The four scales first cost 1, 2, 3 and 4 for each run. Later the best two cost 2.5."""
        tried.append(earlier)
        cost = len(tried) if len(tried) <= 4 else 2.5
        kriging = SimpleNamespace(hyperparameters=len(tried))
        return SimpleNamespace(kriging=kriging, negative_log_likelihood=cost * y.size)

    monkeypatch.setattr(regression, "_fitted", fitted)
    x, fitter = SKEWED.at(scores(200)), Fitter("g")
    for count in (12, 150, 200):
        fitter.fit(x[:count], x[:count, 0], [SKEWED, SKEWED])
    assert tried[4:] == [1, 2, 5, 6]
