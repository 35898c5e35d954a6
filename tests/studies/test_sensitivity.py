"""Sensitivity factors, design values, partial factors and posterior moments, against closed forms."""

import math

import pytest
from helpers import normals, result
from scipy import stats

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
    (row,) = result("lifetime case.yaml --events 2 --target-cov 0.03", case)["variables"]
    assert (row["name"], row["mean"], row["sd"]) == ("r", pytest.approx(20), pytest.approx(2))
    assert row["updated_mean"] == pytest.approx(16, abs=0.1)
    assert row["updated_sd"] == pytest.approx(math.sqrt(0.8), abs=0.07)
    updated = by_name("run case.yaml --target-cov 0.03", case)["r"]
    assert (updated["updated_mean"], updated["updated_sd"]) == pytest.approx((16, math.sqrt(0.8)), abs=0.1)
