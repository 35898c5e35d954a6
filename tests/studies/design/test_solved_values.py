"""The solved value of each kind of design and its standard error, through the command."""

import math

import numpy as np
import pytest
from helpers import result
from scipy import integrate, optimize, stats

TIE = """
variables:
  size: 12
  r: {dist: normal, mean: size, sd: 1}
  s: {dist: normal, mean: 5, sd: 1}
limit_state: r - s
"""
ONE_LOAD = "variables: {x: {dist: normal, mean: 0, sd: 1}}\nper_event: [x]\nlimit_state: 4 - x"
SCORES = np.linspace(-10, 10, 201)


def test_the_error_of_a_size_is_that_of_pf_over_its_slope():
    found = result("design case.yaml --solve size --target-pf 0.02 --method mc --samples 100000", TIE)
    beta = stats.norm.isf(0.02)
    slope = stats.norm.pdf(beta) / math.sqrt(2)
    error = math.sqrt(0.02 * 0.98 / 100_000) / slope
    assert found["solved"]["std_error"] == pytest.approx(error, rel=0.3)
    assert found["solved"]["value"] == pytest.approx(5 + beta * math.sqrt(2), abs=4 * error)
    assert found["summary"].startswith("Confirmed by a fresh run.")


def test_form_gives_an_exact_size_and_states_no_error():
    solved = result("design case.yaml --solve size --target-beta 3 --method form", TIE)["solved"]
    assert solved["value"] == pytest.approx(5 + 3 * math.sqrt(2), abs=1e-5)
    assert solved["std_error"] is None


def test_the_least_cost_is_where_the_loss_falls_as_fast_as_the_price_rises():
    case = TIE + "cost: {build: 2 * size, failure: 1000}"
    found = result("design case.yaml --solve size --least-cost --method form", case)
    beta = math.sqrt(2 * math.log(500 / math.sqrt(2 * math.tau)))
    size = 5 + beta * math.sqrt(2)
    solved = found["solved"]
    assert abs(solved["value"] - size) < 4 * solved["std_error"] < 0.02
    assert found["cost"] == pytest.approx(2 * size + 1000 * stats.norm.sf(beta))
    ratios = [row["value"] / solved["value"] for row in found["cost_around"]]
    assert ratios == pytest.approx([0.8, 0.9, 0.95, 1, 1.05, 1.1, 1.2])
    for row in found["cost_around"]:
        loss = 1000 * stats.norm.sf(row["value"], 5, math.sqrt(2))
        assert (row["build_cost"], row["expected_loss"]) == pytest.approx((2 * row["value"], loss))


@pytest.mark.parametrize("rate", [1e-3, 20])
def test_the_life_that_remains_under_independent_poisson_events(rate):
    found = result(f"design case.yaml --solve years --rate {rate} --target-pf 1e-4 --method form", ONE_LOAD)
    assert found["solved"]["value"] == pytest.approx(-math.log1p(-1e-4) / (rate * stats.norm.sf(4)))
    assert found["solved"]["std_error"] is None


def test_a_life_with_no_estimate_is_not_said_to_be_confirmed():
    line = "design case.yaml --solve years --target-beta 4 --max-evaluations 2000"
    found = result(line, TIE + "per_event: [s]", status=3)
    assert found["summary"] == "No estimate."


def test_yearly_events_give_whole_years_on_the_safe_side():
    found = result("design case.yaml --solve years --target-pf 1e-3 --method form", ONE_LOAD)
    assert found["solved"]["value"] == math.floor(math.log1p(-1e-3) / stats.norm.logcdf(4))


def test_a_life_is_as_uncertain_as_the_rate_of_failure_that_it_rests_on():
    case = ONE_LOAD.replace("4 - x", "2 - x")
    line = "design case.yaml --solve years --rate 0.01 --target-pf 0.01 --method mc --samples 100000"
    solved = result(line, case)["solved"]
    cov = math.sqrt((1 - 0.01) / (100_000 * 0.01))  # That of a count of the lives that fail.
    assert solved["std_error"] / solved["value"] == pytest.approx(cov, rel=0.05)
    assert solved["value"] == pytest.approx(-math.log(0.99) / (0.01 * stats.norm.sf(2)), rel=4 * cov)


def test_the_life_that_remains_while_the_strength_wears():
    def pf(years):
        times = np.linspace(0, years, 21)[:, None]
        failures = integrate.simpson(2 * stats.norm.sf(7 + SCORES - 0.05 * times), x=times[:, 0], axis=0)
        return integrate.simpson(-np.expm1(-failures) * stats.norm.pdf(SCORES), x=SCORES)

    case = """
variables: {age: 0, r: {dist: normal, mean: 12, sd: 1}, s: {dist: normal, mean: 5, sd: 1}}
per_event: [s]
time: age
limit_state: r - 0.05 * age - s
"""
    found = result("design case.yaml --solve years --rate 2 --target-pf 1e-3 --target-cov 0.05", case)
    years = optimize.brentq(lambda t: pf(t) - 1e-3, 1, 100)
    solved = found["solved"]
    assert solved["value"] == pytest.approx(years, abs=4 * solved["std_error"])
    slope = (pf(years + 0.01) - pf(years)) / 0.01
    # The confirming run is of the same kind as the one that was solved, so its error is about the same.
    assert 0.5 < solved["std_error"] / (found["std_error"] / slope) < 2
