"""Formulas that branch on the age or on a constant, against quadrature over the time-invariant variables."""

import numpy as np
import pytest
from helpers import assert_holds, problem_of, result
from scipy import stats

from reliab_cli.probability.structure import Ages

REPAIRED = "R * exp(-k * where(age > 50, age - 50, age)) - S"
Z = np.linspace(-8, 8, 161)
PRIOR = np.outer(stats.norm.pdf(Z), stats.norm.pdf(Z))  # Its axes are R and k.


def lognormal(mean, cov):
    sigma = np.sqrt(np.log1p(cov**2))
    return mean * np.exp(sigma * Z - sigma**2 / 2)


R, K = lognormal(1000, 0.1)[:, None], lognormal(0.005, 0.4)[None]
SCALE = 300 * 0.18 * np.sqrt(6) / np.pi
LOAD = stats.gumbel_r(300 - np.euler_gamma * SCALE, SCALE)


def case(*modes, age=0, more=""):
    listed = ", ".join(f"m{i}: '{mode}'" for i, mode in enumerate(modes))
    return f"""
variables:
  age: {age}
  R: {{dist: lognormal, mean: 1000, cov: 0.1}}
  k: {{dist: lognormal, mean: 0.005, cov: 0.4}}
  S: {{dist: gumbel, mean: 300, cov: 0.18}}
time: age
per_event: [S]
limit_states: {{{listed}}}
system: series
{more}"""


def repaired(age):
    return R * np.exp(-K * (age - 50 if age > 50 else age))


def survival(capacity, ages):
    return np.exp(sum(LOAD.logcdf(capacity(age)) for age in ages))


def pf(capacity, ages, weights=PRIOR):
    return np.average(1 - survival(capacity, ages), weights=weights)


def assert_near(found, truth):
    assert found["converged"], found["warnings"]
    assert abs(found["pf"] - truth) < 4 * found["std_error"]


@pytest.mark.parametrize("age", [0, 50, 51])
def test_a_repair_is_answered_at_any_present_age(age):
    assert_holds(result(f"run case.yaml --set age={age}", case(REPAIRED)), pf(repaired, [age]))


@pytest.mark.parametrize(("age", "years"), [(0, 1), (0, 30), (0, 80), (45, 6), (60, 10)])
def test_a_life_may_end_before_its_repair_span_it_or_start_after_it(age, years):
    found = result(f"lifetime case.yaml --years {years} --target-cov 0.03", case(REPAIRED, age=age))
    assert_near(found, pf(repaired, range(age + 1, age + years + 1)))


def test_a_repair_among_poisson_events():
    found = result("lifetime case.yaml --years 60 --rate 2 --target-cov 0.03", case(REPAIRED))
    exposure = 2 * sum(LOAD.sf(repaired(age)) for age in np.arange(0.25, 60, 0.5)) / 2
    assert_near(found, np.average(-np.expm1(-exposure), weights=PRIOR))


def test_a_repaired_structure_that_has_survived():
    known = case(REPAIRED, age=55, more="evidence: {survived: {years: 55}}")
    posterior = PRIOR * survival(repaired, range(1, 56))
    assert_near(result("run case.yaml --target-cov 0.03", known), pf(repaired, [55], posterior))


def test_an_observation_takes_the_branch_of_its_own_age():
    evidence = "evidence: {observed: 'where(age > 50, R, R * exp(-k * age)) > 800', at: 40}"
    plain = "evidence: {observed: 'R * exp(-k * 40) > 800'}"
    found, truth = (result("run case.yaml", case(REPAIRED, age=55, more=each)) for each in (evidence, plain))
    assert_holds(found, truth["pf"])


def test_the_longest_life_may_pass_a_repair():
    target = pf(repaired, range(1, 96))
    found = result(f"design case.yaml --solve years --target-pf {target:.4g}", case(REPAIRED))
    assert found["solved"]["value"] == pytest.approx(95, abs=1)


def test_a_mode_that_can_fail_only_later_in_the_life():
    found = result("lifetime case.yaml --years 45 --target-cov 0.03", case(f"where(age > 40, {REPAIRED}, 1)"))
    assert_near(found, pf(repaired, range(41, 46)))


@pytest.mark.parametrize(
    "idle",
    [
        "3 - k * age",
        "3 - k * max(age - 10, 0)",
        "3 - k * max(age - R / 100, 0)",
        "3 - k * age^(R / 1000)",
        "3 - k * age^(1 + (R - 1000) / 10000)",
        "3 - 0 * k",
        "0.5 - at_least(2, age > 60, age > 70, k > 0.004)",
    ],
)
def test_a_mode_that_is_switched_off_is_not_taken_for_a_flat_one(idle):
    assert_holds(result("run case.yaml", case("R - S", idle)), pf(repaired, [0]))


def test_an_expected_loss_that_changes_with_a_repair():
    cost = "cost: {failure: 'where(age > 50, 2, 1) * worth(age)'}\n"
    table = "tables: {worth: {x: [0, 55, 100], y: [10, 20, 20], beyond: hold}}"
    found = result("run case.yaml --target-cov 0.03", case(REPAIRED, more=cost + table))
    assert found["expected_loss"] == pytest.approx(10 * pf(repaired, [0]), rel=0.1)


@pytest.mark.parametrize(
    ("margin", "ages", "phases"),
    [
        (REPAIRED, Ages(1, 50, True), [(1, 50)]),
        (REPAIRED, Ages(1, 10**6, True), [(1, 50), (51, 10**6)]),
        ("R - S * where(age == 10, 2, 1)", Ages(1, 20, True), [(1, 9), (10, 10), (11, 20)]),
        ("R - S * (abs(age - 7.02) < 1e-3)", Ages(0, 90, False), [(0, 7.019), (7.019, 7.02)]),
        ("R - S * k * floor(age)", Ages(1, 50, True), [(1, 50)]),
    ],
)
def test_a_life_is_divided_where_its_formula_branches(margin, ages, phases):
    problem = problem_of(case(margin))
    found = [phase.ages[:2] for phase in problem.phases(ages)]
    assert np.array(found[: len(phases)]) == pytest.approx(np.array(phases), abs=1e-6)
