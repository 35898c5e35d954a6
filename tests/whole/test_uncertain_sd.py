"""Readings whose error has an uncertain standard deviation, against quadrature."""

import numpy as np
import pytest
from helpers import case_of, refusal, result
from scipy import stats

from reliab_cli.models import model_of, question_of

N = stats.norm
Z = np.linspace(-9, 9, 3601)
LOGNORMAL = "{dist: lognormal, median: 0.3, sigma_ln: 0.8}"
UNIFORM = "{dist: uniform, min: 0, max: 1}"
GAUGES = "{dist: discrete, values: [0.05, 0.5], probabilities: [0.5, 0.5]}"
SIGMAS = {LOGNORMAL: 0.3 * np.exp(0.8 * Z), UNIFORM: N.cdf(Z), GAUGES: np.where(Z < 0, 0.05, 0.5)}


def gauged(prior, readings):
    return f"""
variables:
  x: {{dist: normal, mean: 0, sd: 1}}
  load: {{dist: normal, mean: 0, sd: 0.3}}
  sigma: {prior}
limit_state: 1.5 - x - load
evidence: [{{measured: x, values: {readings}, sd: sigma}}]
"""


def assert_near(found, truth):
    assert found["converged"] and not found["warnings"]
    assert abs(found["pf"] - truth) < 4 * found["std_error"] < 0.125 * truth


@pytest.mark.parametrize("readings", [[0.5], [0.5, 0.5, 0.5], [0.2, 0.5, 0.9]])
def test_the_misfits_are_those_of_a_product_of_normal_densities(readings):
    case = case_of(gauged(LOGNORMAL, readings))
    x = np.array([0.5, -1, 0.3, 2])
    sigma = np.array([1e-3, 0.7, 0.2, 30])
    rows = question_of(case, model_of(case)).evidence.misfits({"x": x, "sigma": sigma})
    log_likelihood = -sum(row**2 for row in rows) / 2
    truth = sum(N.logpdf(reading, x, sigma) for reading in readings)
    assert log_likelihood - log_likelihood[2] == pytest.approx(truth - truth[2])


@pytest.mark.parametrize(
    ("prior", "readings"),
    [
        (LOGNORMAL, [0.5]),
        (LOGNORMAL, [0.5, 0.5, 0.5]),
        (LOGNORMAL, [0.2, 0.5, 0.9, 0.6] * 10),
        (UNIFORM, [0.5]),
        (GAUGES, [0.45, 0.6]),
    ],
)
def test_readings_update_both_the_quantity_and_their_own_sd(prior, readings):
    """Given sigma, x is conjugate."""
    sigma = SIGMAS[prior]
    count = len(readings)
    error = sigma**2 / count
    weights = N.pdf(Z) * sigma ** (1 - count) * np.exp(-np.var(readings) / error / 2)
    weights *= N.pdf(np.mean(readings), 0, np.sqrt(1 + error))
    pfs = N.sf(1.5, np.mean(readings) / (1 + error), np.sqrt(error / (1 + error) + 0.3**2))
    found = result("run case.yaml --strict --target-cov 0.03", gauged(prior, readings))
    assert_near(found, np.average(pfs, weights=weights))
    moved = next(each for each in found["variables"] if each["name"] == "sigma")
    assert moved["updated_mean"] == pytest.approx(np.average(sigma, weights=weights), rel=0.08)


@pytest.mark.parametrize("readings", [[9.0], [8.1, 9.0, 9.6]])
def test_an_sd_in_proportion_to_the_thickness_takes_the_thickness_at_the_reading(readings):
    case = f"""
variables:
  age: 40 yr
  built: 12 mm
  corrosion: {{dist: lognormal, median: 0.1 mm/yr, sigma_ln: 0.4}}
  least: 6.5 mm
time: age
define: {{thickness: built - corrosion * age}}
limit_state: thickness - least
evidence: [{{measured: thickness, values: {readings}, values_unit: mm, sd: 0.1 * thickness, at: 30}}]
"""
    z = np.linspace(-6, 3.4, 40_001)
    corrosion = 0.1 * np.exp(0.4 * z)
    then = 12 - 30 * corrosion
    weights = N.pdf(z) * np.prod([N.pdf(reading, then, 0.1 * then) for reading in readings], axis=0)
    found = result("run case.yaml --target-cov 0.03", case)
    assert_near(found, np.average(12 - 40 * corrosion < 6.5, weights=weights))


@pytest.mark.parametrize("prior", [UNIFORM, "{dist: normal, mean: 0.3, sd: 0.1}"])
def test_equal_readings_are_declined_where_their_sd_can_fall_to_zero(prior):
    found = result("run case.yaml", gauged(prior, [0.5, 0.5]), status=3)
    assert found["pf"] is None and "lower bound" in found["warnings"][-1]


@pytest.mark.parametrize("readings", [[-0.5, 0.5, 1.5], [5]])
def test_readings_that_no_likely_sd_explains_are_still_hard_to_believe(readings):
    case = gauged("{dist: lognormal, mean: 0.1, cov: 0.1}", readings)
    assert "hard to believe" in refusal("run case.yaml --strict --target-cov 0.2", case)


def test_an_sd_that_is_renewed_or_has_another_unit_is_refused():
    assert "uses sigma, which is renewed" in refusal(
        "run case.yaml", gauged(LOGNORMAL, [1]) + "per_event: sigma"
    )
    assert "unit like" in refusal("run case.yaml", gauged("{dist: lognormal, mean: 1 mm, cov: 0.2}", [1]))


def test_vague_readings_of_a_bounded_variable_are_reached_from_the_prior():
    """Towards its bound the variable flattens out, which no chart about a mode follows."""
    readings = [110, 119, 110]
    case = f"""
variables:
  R: {{dist: lognormal, median: 100, sigma_ln: 0.15, upper: 126}}
  sigma: {{dist: lognormal, median: 15, sigma_ln: 0.36}}
limit_state: R - 90
evidence: [{{measured: R, values: {readings}, sd: sigma}}]
"""
    strength = np.linspace(40, 126, 1721)[:, None]
    sigma = 15 * np.exp(0.36 * Z[::10])
    likelihood = np.prod([N.pdf(each, strength, sigma) for each in readings], axis=0)
    weights = stats.lognorm.pdf(strength[:, 0], 0.15, scale=100) * (likelihood @ N.pdf(Z[::10]))
    found = result("run case.yaml --target-cov 0.03", case)
    assert_near(found, np.average(strength[:, 0] < 90, weights=weights))
