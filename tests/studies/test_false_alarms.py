"""Sound cases that must raise no alarm, and names that must take effect wherever they are used."""

import math

import numpy as np
import pytest
from helpers import assert_holds, result
from scipy import stats

N = stats.norm

MARGIN = """
variables:
  c: 0.4
  R: {dist: normal, mean: 500, sd: 50}
  S: {dist: normal, mean: 320, sd: 40}
limit_state: R - S
"""


def pf_at(rho):
    return N.sf(180 / math.sqrt(50**2 + 40**2 - 2 * rho * 50 * 40))


@pytest.mark.parametrize(
    "correlation",
    [
        "correlation: [[R, S, c]]",
        "correlation: [R, S, c]",
        "correlation: [[R, S, half]]\ndefine: {half: 0.2 + c / 2}",
        "correlation: [[R, S, by_distance(c)]]\ntables: {by_distance: {x: [0, 0.8], y: [0.8, 0]}}",
    ],
)
def test_a_named_correlation_counts_as_used(correlation):
    assert_holds(result("run case.yaml --strict", MARGIN + correlation), pf_at(0.4))


def test_a_named_correlation_can_be_swept_and_solved_for():
    case = MARGIN + "correlation: [[R, S, c]]"
    rows = result("sweep case.yaml --vary c=-0.5,0,0.5 --strict", case)["rows"]
    for row, rho in zip(rows, [-0.5, 0, 0.5], strict=True):
        assert_holds(row, pf_at(rho))
    solved = result(f"design case.yaml --solve c --target-pf {pf_at(0.6):.6g} --strict")["solved"]
    assert solved["value"] == pytest.approx(0.6, abs=0.005)


def test_a_variable_that_is_only_correlated_still_has_no_effect_on_one_event():
    case = MARGIN.replace("c: 0.4", "c: {dist: normal, mean: 0, sd: 1}") + "correlation: [[c, S, 0.5]]"
    assert "variables.c is in no formula" in result("run case.yaml", case)["warnings"][0]


@pytest.mark.parametrize(
    "use",
    [
        "evidence: {observed: R > 1000 * c}",
        "evidence: {measured: R, values: [450], sd: 50 * c}",
        "evidence: {measured: R, values: [400 + 100 * c, 450], sd: 20}",
        "evidence: {survived: {years: 25 * c}}\nper_event: [S]",
        "evidence: {survived: {rate: c, years: 20}}\nper_event: [S]",
        "cost: {failure: 100 * c}",
        "cost: {failure: loss(S)}\ntables: {loss: {x: [0, 1000 * c], y: [0, 1], beyond: hold}}",
    ],
)
def test_a_constant_in_evidence_or_a_cost_is_used_and_can_be_set(use):
    first = result("run case.yaml --strict --target-cov 0.03", MARGIN + use)
    second = result("run case.yaml --strict --target-cov 0.03 --set c=0.2", MARGIN + use)
    key = "expected_loss" if use.startswith("cost") else "pf"
    assert first[key] != second[key]


def test_a_site_factor_that_is_only_correlated_with_the_load_links_its_events():
    case = """
variables:
  spread: 1
  site: {dist: normal, mean: 0, sd: spread}
  load: {dist: normal, mean: 0, sd: 1}
correlation: [[site, load, 0.9]]
per_event: [load]
limit_state: 3 - load
"""
    site = np.linspace(-9, 9, 3601)
    safe_at_one_event = N.cdf((3 - 0.9 * site) / math.sqrt(1 - 0.9**2))
    truth = np.average(1 - safe_at_one_event**100, weights=N.pdf(site))
    assert_holds(result("lifetime case.yaml --events 100 --strict", case), truth)


@pytest.mark.parametrize(("budget", "is_suspected"), [(10, False), (100_000, True)])
def test_a_slip_in_units_is_not_suspected_after_a_run_too_short_to_see_an_ordinary_pf(budget, is_suspected):
    case = "variables: {R: {dist: uniform, min: 5, max: 6}, S: 2}\nlimit_state: R - S"
    found = result(f"run case.yaml --max-evaluations {budget}", case, status=3)
    assert any("slip in units" in warning for warning in found["warnings"]) == is_suspected
