"""Hazard curves and log-Pearson III, against closed forms, quadrature and SciPy."""

import math

import numpy as np
import pytest
from helpers import refusal, reliab, result
from scipy import stats

from reliab_cli.probability.hazard_curve import HazardCurve
from reliab_cli.probability.recipe import build

NORMAL = stats.norm()
PGA = (0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.4, 0.8, 1.6, 3.2)
PGA_EXCEEDANCE = (0.09, 0.085, 0.072, 0.043, 0.021, 0.008, 0.0024, 0.0005, 4e-05, 6e-07)
SEISMIC = f"values: {list(PGA)}, exceedance: {list(PGA_EXCEEDANCE)}"
TORNADO = "values: [62, 80, 112, 165, 215], return_period: [1700, 3000, 10000, 100000, 1000000]"


def exceedance(variable, values):
    return NORMAL.sf(variable.score(np.array(values, dtype=float)))


def assert_near(found, truth):
    assert found["converged"], found["warnings"]
    assert abs(found["pf"] - truth) <= 4 * found["std_error"] + 0.002 * truth


def capacities(median, sigma):
    """Equally likely values of a lognormal capacity."""
    return stats.lognorm(sigma, scale=median).ppf((np.arange(200_000) + 0.5) / 200_000)


def on_normal_paper(x, values, probabilities):
    return NORMAL.sf(np.interp(x, values, NORMAL.isf(probabilities)))


@pytest.mark.parametrize(
    ("frequencies", "annual"),
    [
        ({"exceedance": (0.5, 0.1, 0.01)}, (0.5, 0.1, 0.01)),
        ({"cumulative": (0.5, 0.9, 0.99)}, (0.5, 0.1, 0.01)),
        ({"return_period": (2, 10, 100)}, (0.5, 0.1, 0.01)),
        ({"rate": (3, 0.1, 1e-9)}, stats.poisson.sf(0, (3, 0.1, 1e-9))),
        ({"recurrence_interval": (0.5, 1, 100)}, stats.poisson.sf(0, (2, 1, 0.01))),
        ({"exceedance": (0.5, 0.1, 0.02), "period": 50}, 1 / np.array([72.636, 475.06, 2475.4])),
        ({"cumulative": (0.5, 0.9, 0.98), "period": 50}, 1 / np.array([72.636, 475.06, 2475.4])),
    ],
)
def test_each_way_to_state_a_frequency_gives_its_annual_probability(frequencies, annual):
    curve = build("table", {"values": (1, 2, 4), **frequencies})
    assert exceedance(curve, [1, 2, 4]) == pytest.approx(annual, rel=1e-4)


def test_bounds_hold_the_values_and_leave_the_stated_probabilities():
    curve = build("table", {"values": PGA, "exceedance": PGA_EXCEEDANCE, "lower": 0.001, "upper": 4})
    assert exceedance(curve, PGA) == pytest.approx(PGA_EXCEEDANCE)
    assert curve.at(np.array([-8.0, 8.0])).tolist() == [0.001, 4]


def test_only_a_curve_with_a_negative_value_goes_below_zero():
    far_below, periods = np.array([-8.0]), (10, 100)
    assert build("table", {"values": (1, 9), "return_period": periods}).at(far_below) == 0
    assert build("table", {"values": (-1, 9), "return_period": periods}).at(far_below) < -50


def test_a_flat_start_and_trailing_zeros_keep_every_stated_probability():
    values, stated = (0.001, 0.002, *PGA, 4.8, 7.2), (0.09, 0.09, *PGA_EXCEEDANCE, 0, 0)
    curve = build("table", {"values": values, "exceedance": stated})
    assert exceedance(curve, values) == pytest.approx(stated, abs=1e-15)


def test_a_return_period_of_one_year_is_always_reached():
    curve = build("table", {"values": (70, 92, 125), "return_period": (1, 2, 5)})
    assert exceedance(curve, [69.9, 92, 125]) == pytest.approx([1, 0.5, 0.2])


def test_the_points_may_come_in_any_order():
    curve = build("table", {"values": (2, 8, 1, 4), "exceedance": (0.1, 0.001, 0.5, 0.01)})
    assert exceedance(curve, [1, 2, 4, 8]) == pytest.approx([0.5, 0.1, 0.01, 0.001])


def test_a_tornado_that_does_not_come_has_no_speed():
    case = f"""
variables:
  v: {{dist: table, {TORNADO}}}
  capacity: {{dist: lognormal, median: 60, sigma_ln: 0.2}}
limit_state: capacity - 0.00256 * v^2"""
    speeds = np.sqrt(capacities(60, 0.2) / 0.00256)
    annual = on_normal_paper(speeds, [62, 80, 112, 165, 215], 1 / np.array([1700, 3000, 1e4, 1e5, 1e6]))
    assert_near(result("run case.yaml --strict", case), annual.mean())
    life = result("lifetime case.yaml --years 50 --strict", f"{case}\nper_event: [v]")
    assert_near(life, np.mean(1 - (1 - annual) ** 50))


@pytest.mark.parametrize(
    ("bound", "other", "margin"),
    [
        ("", "{dist: lognormal, median: 1.1, sigma_ln: 0.4}", "x - pga"),
        ("", "{dist: uniform, min: 0, max: 1}", "x - Phi(log(pga / 1.1) / 0.4)"),
        (", lower: 0", "{dist: uniform, min: 0, max: 1}", "x - Phi(log(pga / 1.1) / 0.4)"),
        ("", "{dist: lognormal, median: 0.02 * pga, sigma_ln: 0.4}", "0.022 - x"),
    ],
)
def test_a_seismic_fragility_gives_one_pf_however_it_is_written(bound, other, margin):
    case = f"variables:\n  pga: {{dist: table, {SEISMIC}{bound}}}\n  x: {other}\nlimit_state: {margin}"
    truth = on_normal_paper(capacities(1.1, 0.4), PGA, PGA_EXCEEDANCE).mean()
    assert_near(result("run case.yaml --strict --target-cov 0.02", case), truth)


def test_an_acceleration_is_never_negative_and_its_mean_is_small():
    curve = build("table", {"values": (0.1, 0.22, 0.5, 0.9), "return_period": (100, 475, 2475, 10000)})
    assert curve.at(np.linspace(-8, 8, 100)).min() == 0
    assert 0 < curve.mean < 0.05


def test_values_may_rest_on_another_variable():
    case = """
variables:
  rise: {dist: normal, mean: 0.5, sd: 0.3}
  level: {dist: table, values: [10 + rise, 11 + rise], exceedance: [0.5, 0.158655254]}
limit_state: 13 - level"""
    assert_near(result("run case.yaml --target-cov 0.02", case), NORMAL.sf(2.5 / math.hypot(1, 0.3)))


def test_values_may_rise_with_the_age():
    case = """
variables:
  age: 0
  level: {dist: table, values: [10 + age / 50, 11 + age / 50], exceedance: [0.5, 0.158655254]}
time: age
per_event: [level]
limit_state: 13.5 - level"""
    annual = NORMAL.sf(3.5 - (np.arange(50) + 0.5) / 50)
    found = result("lifetime case.yaml --years 50 --target-cov 0.02", case)
    assert found["pf"] == pytest.approx(1 - np.prod(1 - annual), rel=0.07)


def test_rates_and_periods_may_carry_units():
    case = "variables:\n  x: {{dist: table, values: [1 m, 2 m], {}}}\n  top: 200 cm\nlimit_state: top - x"
    by_rate = result("run case.yaml --method form", case.format("rate: [2 /yr, 0.01 /month]"))
    assert by_rate["pf"] == pytest.approx(1 - math.exp(-0.12))
    by_period = result(
        "run case.yaml --method form", case.format("exceedance: [50%, 19%], period: 24 months")
    )
    assert by_period["pf"] == pytest.approx(0.1)


@pytest.mark.parametrize(
    ("keys", "says"),
    [
        ("values: [1, 2], rate: [1, 0.1], period: 50", "already annual"),
        ("values: [1, 2], exceedance: [1.4, 0.1]", "annual rates under rate"),
        ("values: [1, 2], exceedance: [0.5, 0.1], period: 0", "above 0"),
        ("values: [1, 2], exceedance: [0.5, 0.1], upper: 0.5", "first value"),
        ("values: [1, 2, 3], exceedance: [0.5, 0.01, 0.1]", "out of order at points 2 and 3"),
        ("values: [1, 2, 3], exceedance: [0.1, 0.1, 0]", "two points with different probabilities"),
    ],
)
def test_a_faulty_curve_is_refused_with_its_fix(keys, says):
    assert says in refusal("run case.yaml", f"variables:\n  x: {{dist: table, {keys}}}\nlimit_state: 2 - x")


def test_a_probability_that_repeats_inside_a_curve_is_pointed_out():
    keys = "values: [1, 2, 3, 4], exceedance: [0.5, 0.1, 0.1, 0.01]"
    case = f"variables:\n  x: {{dist: table, {keys}}}\nlimit_state: 3.5 - x"
    assert "same at points 2 and 3" in reliab("run case.yaml --method form", case).stderr


@pytest.mark.parametrize("skew", [-1.5, -0.3, -0.005, 0, 0.005, 0.02, 0.8])
def test_log_pearson_has_scipys_quantiles(skew):
    flow, scores = (
        build("logpearson3", {"mean_log": 3.6, "sd_log": 0.24, "skew": skew}),
        np.linspace(-4, 4, 9),
    )
    truth = 10 ** stats.pearson3.ppf(NORMAL.cdf(scores), skew, 3.6, 0.24)
    assert flow.at(scores) == pytest.approx(truth, rel=1e-5)
    assert flow.score(truth) == pytest.approx(scores, abs=1e-4)


def test_log_pearson_takes_the_unit_of_its_values():
    case = """
variables:
  flow: {dist: logpearson3, mean_log: 3.6, sd_log: 0.24, skew: -0.3, values_unit: cfs}
  capacity: 566.337 m^3/s
limit_state: capacity - flow"""
    truth = stats.pearson3.sf(math.log10(20_000), -0.3, 3.6, 0.24)
    assert result("run case.yaml --method form", case)["pf"] == pytest.approx(truth, rel=1e-4)


@pytest.mark.parametrize("random", ["values", "lower", "upper"])
def test_a_curve_with_any_random_number_has_no_fixed_atoms(random):
    fixed = {"values": (1.0, 2.0, 2.0, 3.0), "lower": 0.0, "upper": 4.0}
    drawn = {"values": (np.ones(3), 2.0, 2.0, 3.0), "lower": np.zeros(3), "upper": np.full(3, 4.0)}
    assert HazardCurve(scores=(0, 1, 2, 3), **fixed).atoms == (2, 0, 4)
    assert HazardCurve(scores=(0, 1, 2, 3), **fixed | {random: drawn[random]}).atoms == ()
