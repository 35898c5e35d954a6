"""Sensitivity factors, design values, partial factors and posterior moments, against closed forms."""

import math

import numpy as np
import pytest
from helpers import case_of, normals, problem_of, result
from scipy import stats

from reliab_cli.probability.estimate import Estimate, Sample
from reliab_cli.studies.figures.posterior import posterior_moments, prior_of
from reliab_cli.studies.figures.sensitivity import (
    mean_squared_factors,
    partial_factor,
    role_of,
    sensitivity_factors,
)

MARGIN = """
variables:
  r: {dist: normal, mean: 20, sd: 2}
  dead: {dist: normal, mean: 5, sd: 1}
  live: {dist: normal, mean: 4, sd: 3}
limit_state: r - dead - live
"""


def by_name(line, case):
    return {row["name"]: row for row in result(line, case)["variables"]}


def column(rows, key):
    return {name: row[key] for name, row in rows.items()}


def test_a_linear_margin_shares_its_variance_among_the_variables():
    rows = by_name("run case.yaml --method form", MARGIN)
    assert list(rows) == ["live", "r", "dead"]
    assert column(rows, "share") == pytest.approx({"live": 9 / 14, "r": 4 / 14, "dead": 1 / 14})
    assert column(rows, "role") == {"live": "load", "r": "resistance", "dead": "load"}


def test_a_partial_factor_raises_a_load_and_lowers_a_resistance():
    rows = by_name("run case.yaml --method form", MARGIN)
    design = {"r": 20 - 4 * 11 / 14, "dead": 5 + 11 / 14, "live": 4 + 9 * 11 / 14}
    assert column(rows, "design_value") == pytest.approx(design)
    factors = {"r": 20 / design["r"], "dead": design["dead"] / 5, "live": design["live"] / 4}
    assert column(rows, "partial_factor") == pytest.approx(factors)


@pytest.mark.parametrize("order", [("x1", "x2", "x3"), ("x3", "x1", "x2")])
def test_the_shares_of_correlated_variables_do_not_depend_on_their_order(order):
    """For a linear margin of normal variables, each factor is the slope times the standard deviation."""
    lines = "".join(f"  {name}: {{dist: normal, mean: 0, sd: 1}}\n" for name in order)
    case = (
        f"variables:\n{lines}correlation: [[x1, x2, 0.8], [x2, x3, 0.3]]\nlimit_state: 9 - 3*x1 + x2 - 2*x3"
    )
    rows = by_name("run case.yaml --method form", case)
    assert column(rows, "share") == pytest.approx({"x1": 9 / 14, "x2": 1 / 14, "x3": 4 / 14})
    assert column(rows, "role") == {"x1": "load", "x2": "resistance", "x3": "load"}


def test_several_design_points_count_by_their_probabilities():
    found = result("run case.yaml --method form", normals("min(3 - x1, 3.2 - x2)"))
    pfs = stats.norm.sf([3, 3.2])
    assert [row["share"] for row in found["variables"]] == pytest.approx(pfs / pfs.sum())
    assert [row["role"] for row in found["variables"]] == ["load", "neither"]
    first, second = found["design_points"]
    assert (first["beta"], second["beta"]) == pytest.approx((3, 3.2))
    assert second["values"] == pytest.approx({"x1": 0, "x2": 3.2}, abs=1e-6)


def test_a_characteristic_value_has_its_own_factor_in_the_users_unit():
    case = """
variables:
  r: {dist: normal, mean: 20 kN, sd: 3 kN, fractile: 0.05}
  s: {dist: normal, mean: 5 kN, sd: 4 kN, characteristic: 10 kN}
limit_state: r - s
"""
    rows = by_name("run case.yaml --method form", case)
    strength = stats.norm.ppf(0.05, 20, 3)
    assert column(rows, "unit") == {"r": "kN", "s": "kN"}
    assert column(rows, "mean") == pytest.approx({"r": 20, "s": 5})
    assert column(rows, "design_value") == pytest.approx({"r": 14.6, "s": 14.6})
    assert column(rows, "characteristic_value") == pytest.approx({"r": strength, "s": 10})
    assert column(rows, "characteristic_factor") == pytest.approx({"r": strength / 14.6, "s": 1.46})


def test_the_errors_of_estimated_parameters_count_towards_their_variable():
    case = MARGIN.replace("sd: 2}", "sd: 2, tests: 5}")
    shares = column(by_name("run case.yaml --method form", case), "share")
    assert set(shares) == {"r", "dead", "live"}
    assert sum(shares.values()) == pytest.approx(1)
    assert shares["live"] == pytest.approx(9 * shares["dead"], rel=1e-3)


def test_a_reading_gives_the_conjugate_posterior_moments():
    case = """
variables:
  r: {dist: normal, mean: 20 kN, sd: 2 kN}
  s: {dist: normal, mean: 12 kN, sd: 1 kN}
per_event: [s]
evidence: [{measured: r, values: [15], values_unit: kN, sd: 1 kN}]
limit_state: r - s
"""
    updated = by_name("run case.yaml --target-cov 0.03", case)["r"]
    assert (updated["updated_mean"], updated["updated_sd"]) == pytest.approx((16, math.sqrt(0.8)), abs=0.1)


def test_perfectly_correlated_variables_have_equal_factors():
    """The first two variables are one coordinate, and the third is another."""
    factors = sensitivity_factors(np.array([[0.8], [-0.6]]), np.array([[1.0, 0], [1, 0], [0, 1]]))
    assert factors[:, 0] == pytest.approx(np.array([0.4, 0.4, -0.6]) / math.sqrt(0.68))


def test_a_design_point_counts_by_its_distance_whichever_side_the_origin_is_on():
    pfs = stats.norm.sf([1, 2])
    assert mean_squared_factors(np.eye(2), np.array([-1.0, -2])) == pytest.approx(pfs / pfs.sum())
    assert mean_squared_factors(np.eye(2), np.array([50.0, 60])) == pytest.approx([0.5, 0.5])


def test_a_factor_near_zero_gives_no_role():
    roles = [role_of(factor) for factor in (0.011, 0.009, -0.009, -0.011, math.nan)]
    assert roles == ["load", "neither", "neither", "resistance", "neither"]


@pytest.mark.parametrize(
    ("role", "design_value", "reference"),
    [("neither", 3, 2), ("resistance", -1, 2), ("resistance", 0, 2), ("load", 3, -2), ("load", 3, 1e-12)],
)
def test_a_partial_factor_needs_a_role_and_two_positive_values(role, design_value, reference):
    assert partial_factor(role, design_value, reference) is None


def test_posterior_moments_are_those_of_the_weighted_points_in_the_users_unit():
    case = """
variables:
  site: {dist: normal, mean: 20 kN, sd: 3 kN}
  r: {dist: normal, mean: site, sd: 4 kN}
  s: {dist: normal, mean: 5 kN, sd: 1 kN}
per_event: [s]
limit_state: r - s
"""
    posterior = Sample(u=np.array([[-1.0, 1, np.nan], [0, 0.5, 0]]), weights=np.array([6.0, 2, 0]))
    site, r = posterior_moments(case_of(case), problem_of(case).joint, Estimate(0.1, "", posterior=posterior))
    assert (site.mean, site.sd) == pytest.approx((20, 3))
    assert (site.updated_mean, site.updated_sd) == pytest.approx((18.5, 6 * math.sqrt(3 / 16)))
    assert (r.mean, r.sd) == pytest.approx((20, 5), abs=0.09)
    assert (r.updated_mean, r.updated_sd) == pytest.approx((19, 8 * math.sqrt(3 / 16)))


def test_a_prior_that_was_declined_is_not_shown():
    found = Estimate(0.1, "", std_error=0.002)
    assert (prior_of(found).prior_pf, prior_of(found).prior_pf_std_error) == (0.1, 0.002)
    assert prior_of(found.decline("why")).prior_pf is None


@pytest.mark.parametrize("unit", ["GPa", "nanometer"])
def test_only_a_design_value_that_rounds_to_zero_is_shown_as_zero_whatever_its_unit(unit):
    case = f"""
variables:
  r: {{dist: normal, mean: 20 {unit}, sd: 3 {unit}}}
  s: {{dist: normal, mean: 5 {unit}, sd: 4 {unit}}}
  idle: {{dist: normal, mean: 0 {unit}, sd: 1 {unit}}}
limit_state: r - s + 1e-11 * idle
"""
    values = column(by_name("run case.yaml --method form", case), "design_value")
    assert values == {"r": pytest.approx(14.6), "s": pytest.approx(14.6), "idle": 0}
