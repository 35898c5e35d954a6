"""Statistical uncertainty: averaged over its errors, a law must be the known predictive distribution."""

import math

import numpy as np
import pytest
from scipy import stats

from reliab_cli.errors import FieldError
from reliab_cli.probability.estimated import ESTIMATED
from reliab_cli.probability.families import FAMILIES
from reliab_cli.probability.recipe import build, make
from reliab_cli.probability.rules import Rules

NODES, WEIGHTS = np.polynomial.hermite_e.hermegauss(48)
WEIGHTS = WEIGHTS / WEIGHTS.sum()


def with_errors(family, parameters, tests, errors):
    return make(family, {**parameters, "tests": tests}, Rules(), [np.array(each) for each in errors]).law


def predictive_exceedance(family, parameters, tests, value):
    """P(X > value), by Gauss and Hermite's rule over the errors of the estimates."""
    count = ESTIMATED[family]
    errors = [each.ravel() for each in np.meshgrid(*[NODES] * count)]
    weights = np.prod(np.meshgrid(*[WEIGHTS] * count), axis=0).ravel()
    with np.errstate(all="ignore"):
        scores = with_errors(family, parameters, tests, errors).score(np.full(weights.size, value))
    return weights @ stats.norm.sf(scores)


def gumbel_posterior_exceedance(tests, value):
    """Lawless's conditional method is Bayes's rule with a prior of 1 / scale. The estimates are 0 and 1."""
    sample = stats.gumbel_r.ppf((np.arange(tests) + 0.5) / tests)
    loc, scale = stats.gumbel_r.fit(sample)
    sample = (sample - loc) / scale
    reach = 1 / math.sqrt(tests)
    locs, log_scales = np.meshgrid(np.linspace(-25, 25, 201) * reach, np.linspace(-5, 9, 71) * reach)
    scales = np.exp(log_scales)
    with np.errstate(over="ignore"):
        posterior = np.exp(stats.gumbel_r.logpdf(sample[:, None, None], locs, scales).sum(axis=0))
        return np.average(stats.gumbel_r.sf(value, locs, scales), weights=posterior)


@pytest.mark.parametrize("tests", [5, 30])
@pytest.mark.parametrize("k", [-3, 0.5, 4])
def test_a_normal_from_few_tests_predicts_by_students_t(tests, k):
    truth = stats.t.sf(k / math.sqrt(1 + 1 / tests), tests - 1)
    normal = predictive_exceedance("normal", {"mean": 10, "sd": 2}, tests, 10 + 2 * k)
    shifted = {"mu_ln": 1, "sigma_ln": 0.3, "shift": 7}
    lognormal = predictive_exceedance("lognormal", shifted, tests, 7 + math.exp(1 + 0.3 * k))
    assert (normal, lognormal) == pytest.approx((truth, truth), rel=1e-5)


@pytest.mark.parametrize("tests", [1, 3, 20])
def test_an_exponential_from_few_tests_predicts_by_lomaxs_law(tests):
    truth = (1 + 4 / tests) ** -tests
    assert predictive_exceedance("exponential", {"mean": 2}, tests, 8) == pytest.approx(truth, rel=1e-5)
    rayleigh = predictive_exceedance("rayleigh", {"scale": 3}, tests, 3 * math.sqrt(8))
    assert rayleigh == pytest.approx(truth, rel=1e-5)


@pytest.mark.parametrize("tests", [8, 40])
@pytest.mark.parametrize("k", [-1, 6])
def test_the_extreme_value_families_predict_as_bayes_rule_does(tests, k):
    truth = pytest.approx(gumbel_posterior_exceedance(tests, k), rel=1e-3)
    located, powered = {"loc": 10, "scale": 2}, {"shape": 4, "scale": 3}
    assert predictive_exceedance("gumbel", located, tests, 10 + 2 * k) == truth
    assert 1 - predictive_exceedance("gumbel_min", located, tests, 10 - 2 * k) == truth
    assert predictive_exceedance("frechet", powered, tests, 3 * math.exp(k / 4)) == truth
    assert 1 - predictive_exceedance("weibull", powered, tests, 3 * math.exp(-k / 4)) == truth


def test_each_family_estimates_as_many_parameters_as_it_takes():
    for family, count in ESTIMATED.items():
        assert {len(names.split()) for names in FAMILIES[family]} == {count}


def test_very_many_tests_leave_gumbels_asymptotic_errors():
    """n times the covariance of the estimates, in units of the scale, is the inverse of Fisher's matrix."""
    law = with_errors("gumbel", {"loc": 0, "scale": 1}, 10_000, [[1, -1, 0, 0], [0, 0, 1, -1]])
    slopes = np.array([law.loc[::2] - law.loc[1::2], law.scale[::2] - law.scale[1::2]]) / 2
    c = 1 - np.euler_gamma
    information = np.array([[1, -c], [-c, math.pi**2 / 6 + c**2]])
    assert 10_000 * slopes @ slopes.T == pytest.approx(np.linalg.inv(information), rel=0.02)


def test_a_gamma_has_the_errors_of_a_normal_on_its_score():
    """Its estimates are by likelihood, whose variance has n in place of n - 1."""
    value = stats.gamma.isf(stats.norm.sf(2.5), 3, scale=2)
    found = predictive_exceedance("gamma", {"shape": 3, "scale": 2}, 10, value)
    assert found == pytest.approx(stats.t.sf(2.5 * math.sqrt(9 / 11), 9), rel=1e-5)
    law, u = with_errors("gamma", {"shape": 3, "scale": 2}, 10, [[1, -2], [0.5, 1]]), np.array([-1.0, 2])
    assert law.score(law.at(u)) == pytest.approx(u)


@pytest.mark.parametrize("shape", [0, 0.2, -0.2])
def test_the_error_of_a_gevs_shape_follows_fishers_information(shape):
    z = stats.gumbel_r.ppf((np.arange(200_000) + 0.5) / 200_000)
    by_loc = -np.expm1(-z)
    covariance = np.linalg.inv(np.cov([by_loc, z * by_loc - 1, z * z * by_loc / 2 - z]))
    law = with_errors("gev", {"loc": 10, "scale": 2, "shape": shape}, 20, [[0.5, 0.5], [1, 1], [0, 1]])
    change = law.shape[1] - shape
    assert change == pytest.approx((1 + abs(shape)) * math.sqrt(covariance[2, 2] / (20 - 7.5)), rel=0.01)
    moves = [np.diff(law.loc)[0] / 2, np.diff(np.log(law.scale))[0]]
    assert moves == pytest.approx(change * covariance[2, :2] / covariance[2, 2], rel=0.01)

    gumbel = with_errors("gumbel", {"loc": 10, "scale": 2}, 20, [[0.5], [1]])
    assert (law.loc[0], law.scale[0], law.shape[0]) == pytest.approx((gumbel.loc[0], gumbel.scale[0], shape))
    assert np.isfinite(law.at(np.ones(2))).all()


@pytest.mark.parametrize(
    ("family", "parameters", "least"),
    [
        ("exponential", {"mean": 1}, 1),
        ("normal", {"mean": 1, "sd": 1}, 2),
        ("gev", {"loc": 1, "scale": 1, "shape": 0.1}, 15),
    ],
)
def test_the_number_of_tests_is_whole_and_enough_for_the_family(family, parameters, least):
    for tests in (least, 1e6):
        assert build(family, {**parameters, "tests": tests}) == build(family, parameters)
    for tests in (least - 1, least + 0.5, 1e6 + 1, np.array([20, 30])):
        with pytest.raises(FieldError, match=f"a whole number from {least} to"):
            build(family, {**parameters, "tests": tests})


@pytest.mark.parametrize(
    ("family", "parameters"), [("uniform", {"min": 0, "max": 1}), ("normal", {"mean": 1, "sd": 0})]
)
def test_only_a_random_variable_of_a_fitted_family_has_tests(family, parameters):
    with pytest.raises(FieldError, match="and one of normal, lognormal"):
        build(family, {**parameters, "tests": 10})
