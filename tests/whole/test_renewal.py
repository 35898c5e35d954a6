"""Loads at their own rates. Plain simulation and the rare-event route are each held against closed forms."""

import math
from pathlib import Path

import numpy as np
import pytest
import rare_lives
from helpers import case_of, reliab, result, solved
from scipy import integrate, stats

from reliab_cli.models import model_of
from reliab_cli.probability.life import Life

NORMAL = "{dist: normal, mean: 0, sd: 1}"
SCORES = np.linspace(-8, 8, 641)
WEIGHTS = stats.norm.pdf(SCORES) / stats.norm.pdf(SCORES).sum()
tail = stats.norm.sf
BOTH = pytest.mark.parametrize("method", ["mc", "importance"])


def case(renewal, limit_state, more="", **variables):
    lines = "".join(f"  {name}: {text}\n" for name, text in {"x": NORMAL, **variables}.items())
    time = "time: age\n" if "age" in variables else ""
    return f"variables:\n{lines}{time}renewal: {renewal}\nlimit_state: {limit_state}\n{more}"


def holds(found, truth):
    assert found.converged, found.warnings
    assert abs(found.pf - truth) <= 4 * found.std_error + 1e-3 * truth, (found.pf, truth)


def over(text, years, method, cov=0.02):
    return solved(text, Life(years=years), method=method, target_cov=cov)


def any_of(probabilities):
    return 1 - np.prod(1 - np.asarray(probabilities), axis=0)


P = tail(2)
CLOSED_FORMS = {
    "an interval that the life cuts short counts whole": (
        case("{x: {every: 2}}", "2 - x"), 5, 1 - (1 - P) ** 3,
    ),
    "twelve months are one year": (case("{x: {every: 1 month}}", "2 - x"), 1, 1 - (1 - P) ** 12),
    "a life may be part of a year": (case("{x: {every: 1 month}}", "2 - x"), 0.25, 1 - (1 - P) ** 3),
    "a square wave has a value from the start": (
        case("{x: {rate: 0.5}}", "2 - x"), 4, 1 - (1 - P) * math.exp(-2 * P),
    ),
    "a margin that a season lowers is checked when a short life ends": (
        case("{x: {every: 100}}", "3 - 2 * sin(pi * age) - x", age=0), 1 / 6, P,
    ),
    "pulses have no value at the start": (case("{x: {pulses: 0.5}}", "2 - x"), 8, 1 - math.exp(-4 * P)),
    "a pulse is 0 between its instants": (
        case("{x: {pulses: 0.5}}", "R + abs(x)", R="{dist: normal, mean: 1, sd: 1}"), 3, tail(1),
    ),
    "two pulses never coincide": (
        case("{x: {pulses: 1}, y: {pulses: 2}}", "2 - x - y", y=NORMAL), 2, 1 - math.exp(-6 * P),
    ),
    "unless one is with the other": (
        case("{x: {pulses: 1}, y: {with: x}}", "2 - x - y", "correlation: [[x, y, 0.5]]", y=NORMAL),
        2, 1 - math.exp(-2 * tail(2 / math.sqrt(3))),
    ),
    "a pulse of a fixed size": (
        case("{x: {every: 100}, truck: {pulses: 0.3}}", "2 - x - truck", truck=1),
        2, P + (tail(1) - P) * (1 - math.exp(-0.6)),
    ),
    "a fixed increment counts its instants": (
        case("{x: {every: 100}, hits: {pulses: 0.5, accumulates: true}}", "4.5 - hits + 0 * x", hits=1),
        6, stats.poisson.sf(4, 3),
    ),
    "increments come at ages, and not from now": (
        case("{x: {every: 2, accumulates: true}}", "6 - x", age=3.5, x="{dist: exponential, mean: 1}"),
        3, stats.gamma.sf(6, 3),
    ),
    "an increment may grow with the age": (
        case("{x: {every: 1, accumulates: true}}", "12 - x", age=1, x="{dist: normal, mean: age, sd: 1}"),
        3, tail((12 - 10) / 2),
    ),
    "increments are drawn given a common cause": (
        case("{x: {every: 1, accumulates: true}}", "35 - x", "correlation: [[x, site, 0.6]]",
             x="{dist: normal, mean: 8, sd: 1}", site=NORMAL),
        4, tail(3 / math.sqrt(16 * 0.36 + 4 * 0.64)),
    ),
    "loads with a common cause are otherwise independent": (
        case("{x: {rate: 1}, y: {pulses: 2}}", "2 - max(x, y)",
             "correlation: [[x, site, 0.8], [y, site, 0.5]]",
             y=NORMAL, site=NORMAL),
        2,
        WEIGHTS @ (1 - (1 - (px := tail((2 - 0.8 * SCORES) / 0.6)))
                   * np.exp(-2 * px - 4 * tail((2 - 0.5 * SCORES) / math.sqrt(0.75)))),
    ),
    "a daily load is drawn given its season": (
        case("{x: {every: 1/360}, season: {every: 1/4}}", "3.3 - x", "correlation: [[x, season, 0.6]]",
             season=NORMAL),
        1, 1 - (WEIGHTS @ stats.norm.cdf((3.3 - 0.6 * SCORES) / 0.8) ** 90) ** 4,
    ),
    "a frequent square wave": (
        case("{x: {rate: 40}}", "3 - x"), 3, 1 - (1 - tail(3)) * math.exp(-120 * tail(3)),
    ),
    "a year's load meets the wear at its end": (
        case("{x: {every: 1}}", "4 - 0.3 * age - x", age=2), 5, any_of(tail(4 - 0.3 * np.arange(3, 8))),
    ),
    "and the worst wear before a repair within it": (
        case("{x: {every: 1}}", "3 - where(age > 1.6, age - 1.6, age) - x", age=0),
        2, any_of(tail([2, 1.4])),
    ),
    "but the next year's load does not meet the wear before a repair": (
        case("{x: {every: 1}}", "3 - where(age > 2, 0, age) - x", age=0), 3, any_of(tail([2, 1, 3])),
    ),
    "a winter lies between the ends of the years": (
        case("{x: {every: 1}}", "3 + sin(2 * pi * age) - x", age=0), 4, 1 - (1 - P) ** 4,
    ),
    "and so does a repair at a random age": (
        case("{x: {every: 50}}", "3 - where(age > T, 0, 0.2 * age) - x",
             age=0, T="{dist: uniform, min: 2, max: 8}"),
        10, integrate.quad(lambda t: tail(3 - 0.2 * t) / 6, 2, 8)[0],
    ),
    "a lasting strength keeps its score while its mean moves": (
        case("{x: {every: 1}}", "R", "lasting: [R]", R="{dist: normal, mean: 2 - 0.3 * x, sd: 1}"),
        6, WEIGHTS @ (1 - stats.norm.cdf((2 + SCORES) / 0.3) ** 6),
    ),
    "a square wave that was survived goes on": (
        case("{x: {rate: 0.5}}", "1.5 - x", "evidence: {survived: {years: 2.5}}"),
        3, 1 - math.exp(-1.5 * tail(1.5)),
    ),
    "an inspection bounds a total": (
        case("{x: {every: 1, accumulates: true}}", "7 - x", "evidence: {observed: x < 1.5, at: 2}",
             age=3, x="{dist: exponential, mean: 1}"),
        3,
        integrate.quad(lambda x: stats.gamma.pdf(x, 2) * stats.gamma.sf(7 - x, 4), 0, 1.5)[0]
        / stats.gamma.cdf(1.5, 2),
    ),
    "increments keep to whole ages, and not to whole years from now": (
        case("{x: {every: 1, accumulates: true}}", "7 - x", age=2.5, x="{dist: exponential, mean: 1}"),
        0.25, stats.gamma.sf(7, 2),
    ),
    "pulses grow more frequent by the share that are present": (
        case("{x: {pulses: 0.2}}", "0.5 - x", age=0, x="{dist: uniform, min: 1, max: 3, present: 0.1 * age}"),
        5, 1 - math.exp(-0.2 * 0.1 * 5**2 / 2),
    ),
    "a reading of increments that are far from gamma": (
        case("{x: {every: 1, accumulates: true}}", "2.5 - x",
             "evidence: {measured: x, values: [1.9], sd: 0.5}",
             age=2, x="{dist: discrete, values: [0, 1], probabilities: [0.7, 0.3]}"),
        2,
        np.average(stats.binom.sf([2, 1, 0], 2, 0.3),
                   weights=stats.binom.pmf([0, 1, 2], 2, 0.3) * stats.norm.pdf([0, 1, 2], 1.9, 0.5)),
    ),
    "a reading of increments that are not gamma": (
        case("{x: {every: 1, accumulates: true}}", "2.6 - x",
             "evidence: {measured: x, values: [0.9], sd: 0.1}",
             age=1, x="{dist: uniform, min: 0, max: 1}"),
        2,
        integrate.quad(lambda x: stats.norm.pdf(x, 0.9, 0.1) * (x - 0.6) ** 2 / 2, 0.6, 1)[0]
        / stats.norm.cdf(1),
    ),
}  # fmt: skip


@BOTH
@pytest.mark.parametrize("fact", CLOSED_FORMS)
def test_a_life_has_its_closed_form(fact, method):
    text, years, truth = CLOSED_FORMS[fact]
    holds(over(text, years, method).probability, truth)


@BOTH
@pytest.mark.parametrize("rate", [5, 200])
def test_it_is_the_first_failure_that_costs_and_it_is_discounted(rate, method):
    """Many pulses pass the level, so the greatest of a year is far above the first that does."""
    level = stats.norm.isf(1.5 / rate)
    cost = "cost: {failure: x^4, discount_rate: 30%}"
    loss = over(case(f"{{x: {{pulses: {rate}}}}}", f"{level} - x", cost), 3, method).consequence
    given_failure = stats.truncnorm.moment(4, level, np.inf)
    decay = 1.5 + math.log(1.3)
    assert abs(loss.mean - given_failure * 1.5 / decay * -math.expm1(-3 * decay)) < 4 * loss.std_error


@BOTH
def test_a_failure_by_wear_is_counted_and_discounted_when_it_happens(method):
    cost = "cost: {failure: 1, discount_rate: 15%}"
    text = case("{x: {every: 100}}", "2 - age / 2 - x", cost, age=0)
    found = result(f"lifetime case.yaml --years 2.5 --method {method}", text)
    assert abs(found["pf"] - tail(0.75)) < 4 * found["std_error"]
    later, _ = integrate.quad(lambda t: 1.15**-t * stats.norm.pdf(2 - t / 2) / 2, 0, 2.5)
    assert abs(found["expected_loss"] - (P + later)) < 4 * found["expected_loss_std_error"]


def test_a_rare_and_costly_pulse_is_in_the_expected_loss():
    text = case("{x: {pulses: 2}}", "2 - x", "cost: {failure: 'where(x > 5.5, 1e6, 1)'}")
    loss = over(text, 5, "auto").consequence
    truth = -math.expm1(-10 * P) * (1 + 1e6 * tail(5.5) / P)
    assert abs(loss.mean - truth) < 4 * loss.std_error


@pytest.mark.parametrize("method", ["mc", "auto"])
def test_the_table_and_the_worst_year_follow_a_repair(method):
    text = case("{x: {every: 1}}", "3.2 - 0.2 * where(age > 7, age - 7, age) - x", age=0)
    found = result(f"lifetime case.yaml --years 10 --annual --target-cov 0.03 --method {method}", text)
    hazards = tail(3.2 - 0.2 * np.array([1, 2, 3, 4, 5, 6, 7, 1, 2, 3, 4]))
    assert found["worst_year"] == 7
    assert abs(found["annual_pf"] - hazards[6]) < 4 * found["annual_pf_std_error"] < 0.14 * hazards[6]
    for row in found["curve"]:
        years = int(row["years"])
        assert abs(row["pf"] - any_of(hazards[:years])) < 4 * row["std_error"]
        assert abs(row["failure_rate"] - hazards[years]) < 4 * row["failure_rate_std_error"]


def test_a_worst_year_within_a_long_stage_is_found():
    text = case("{x: {pulses: 1}}", "4.5 - exp(-((age - 11.5) / 3)^2) - x", age=0)
    worst = solved(text, Life(years=50), target_cov=0.03, annual=True).over_life.worst_year
    assert worst.year == 12
    holds(worst.estimate, integrate.quad(lambda t: tail(4.5 - math.exp(-((t / 3) ** 2))), -0.5, 0.5)[0])


@pytest.mark.parametrize("method", ["mc", "auto"])
def test_run_answers_for_one_year_with_each_mode(method):
    text = f"""
variables: {{x: {NORMAL}, y: {NORMAL}}}
renewal: {{x: {{every: 1/4}}, y: {{every: 1/4}}}}
limit_states: {{a: 1 - x, b: 0.5 - y}}
system: parallel
"""
    found = result(f"run case.yaml --target-cov 0.03 --method {method}", text)
    assert found["reference_period"] == 1
    both = 1 - (1 - tail(1) * tail(0.5)) ** 4
    assert abs(found["pf"] - both) < 4 * found["std_error"]
    for mode, level in zip(found["modes"], (1, 0.5), strict=True):
        assert abs(mode["pf"] - both) < 4 * mode["std_error"]
        assert abs(mode["pf_alone"] - (1 - stats.norm.cdf(level) ** 4)) < 4 * mode["pf_alone_std_error"]


@pytest.mark.parametrize("seed", [0, 22, 2, 17, 10, 18, 33, 20])
def test_a_rare_life_and_each_row_of_its_table_agree_with_quadrature(seed):
    verdict = rare_lives.judged(seed, target_cov=0.03)
    assert verdict.outcome == "right", verdict.remark


def test_a_frequent_load_whose_extremes_miss_its_failures_gets_more_of_them():
    """Only a band of ordinary draws fails, and a year's highest and lowest are nearly never in it."""
    text = case("{x: {every: 1/24}}", "abs(x - 0.5) - 0.002")
    holds(over(text, 2, "importance", cov=0.03).probability, 1 - (1 - tail(0.498) + tail(0.502)) ** 48)


def test_a_daily_load_takes_few_more_evaluations_than_a_yearly_one_and_they_grow_as_the_years():
    def evaluations(every, years):
        scale = 0.05
        load = f"{{dist: gumbel, loc: {1 + scale * math.log(every)}, scale: {scale}}}"
        strength = "{dist: lognormal, mean: 2, cov: 0.08}"
        text = case(f"{{x: {{every: {every}}}}}", "R - x", x=load, R=strength)
        return over(text, years, "auto", cov=0.03).probability.evaluations

    daily = evaluations(1 / 365, 100)
    assert daily < 6 * evaluations(1, 100)
    assert evaluations(1 / 365, 400) < 5 * daily


@BOTH
def test_the_number_of_jobs_changes_nothing_and_a_budget_is_kept(method):
    text = case("{x: {rate: 2}, y: {pulses: 3}}", "4 - x - y", y=NORMAL)
    line = f"lifetime case.yaml --years 5 --method {method}"
    assert result(f"{line} --target-cov 0.03 --jobs 1", text) == result(f"{line} --target-cov 0.03 --jobs 2")
    for budget in (50, 30_000, 400_000):
        found = result(f"{line} --target-cov 0.003 --max-evaluations {budget}", status=3)
        assert found["evaluations"] <= budget


def test_a_solver_is_learnt_for_a_pulse_on_a_total():
    Path("model.py").write_text("def solve(x, lost):\n    return x + 0.5 * lost\n")
    text = case(
        "{x: {pulses: 1}, lost: {every: 1, accumulates: true}}",
        "5 - effect",
        "solver: {python: model.py:solve, outputs: [effect]}",
        lost=1,
    )
    found = result("lifetime case.yaml --years 4 --allow-exec --target-cov 0.05 --jobs 1", text)
    assert abs(found["pf"] - -math.expm1(-tail(5 - 0.5 * np.arange(4)).sum())) < 4 * found["std_error"]
    assert found["solver_runs"] < 100


def test_a_built_in_model_takes_renewal_as_it_takes_a_rate():
    example = reliab("new stopping").stdout
    by_rate = result("lifetime case.yaml --rate 12 --years 2 --target-cov 0.02", example)
    together = "{speed: {pulses: 12}, reaction_time: {with: speed}, friction: {rate: 1e5}}"
    by_renewal = result("lifetime case.yaml --years 2 --target-cov 0.02", f"{example}\nrenewal: {together}\n")
    errors = math.hypot(by_rate["std_error"], by_renewal["std_error"])
    assert abs(by_rate["pf"] - by_renewal["pf"]) < 4 * errors


def test_a_cycle_too_quick_to_follow_is_declined():
    text = case("{x: {every: 1}}", "3 + sin(2 * pi * 365 * age) - x", age=0)
    assert "too quickly" in reliab("lifetime case.yaml --years 2", text, status=3).stderr


def test_too_many_increments_are_declined_with_advice():
    text = case("{x: {pulses: 1e6, accumulates: true}}", "1e4 - x")
    assert "their sum over a month or a year" in reliab("lifetime case.yaml --years 9", text, status=3).stderr


def test_the_end_of_a_table_is_noticed_when_only_a_total_reaches_it():
    table = "tables: {left: {x: [0, 6], y: [1, 0.5]}}"
    text = case("{x: {every: 1}, lost: {every: 1, accumulates: true}}", "5 * left(lost) - x", table, lost=1)
    assert (
        "last point of the table" not in reliab("lifetime case.yaml --years 5 --target-cov 0.05", text).stderr
    )
    assert "last point of the table" in reliab("lifetime case.yaml --years 8 --target-cov 0.05").stderr


def test_the_end_of_a_hazard_curve_is_noticed():
    curve = "{dist: table, values: [1, 2, 3], return_period: [2, 10, 100]}"
    text = case("{x: {every: 1}}", "4 - x", x=curve)
    assert "only extended" in reliab("lifetime case.yaml --years 5 --target-cov 0.05", text).stderr


def test_a_count_is_trusted_with_a_mild_loss_and_not_with_one_that_has_a_costly_tail():
    def summary(loss):
        text = case("{x: {pulses: 2}}", "2 - x", f"cost: {{failure: '{loss}'}}")
        return over(text, 5, "auto", cov=0.03).probability.summary

    assert "Plain Monte Carlo" in summary("x^2")
    assert "Importance sampling" in summary("where(x > 5.5, 1e6, 1)")


def test_a_design_for_a_common_failure_meets_its_closed_form():
    text = case("{x: {pulses: 2}}", "capacity - x", capacity=3)
    found = result("design case.yaml --solve capacity --years 5 --target-pf 0.1", text)
    truth = stats.norm.isf(-math.log(0.9) / 10)
    assert abs(found["solved"]["value"] - truth) < 4 * found["solved"]["std_error"]
    assert not found["warnings"]


def test_the_radial_gate_does_not_count_the_working_rows_of_a_total_as_points():
    problem = model_of(case_of(reliab("new radial_gate").stdout)).failure
    values = problem.joint.at(np.zeros((problem.dimension, 1000)))
    assert problem.margin({**values, "rows": np.zeros((100, 1000))}) == pytest.approx(problem.margin(values))


def test_a_built_in_model_is_told_of_an_age_that_nothing_uses():
    example = reliab("new stopping").stdout.replace("variables:\n", "variables:\n  age: 4\n")
    (warning,) = result("run case.yaml --target-cov 0.1", f"{example}\ntime: age\n")["warnings"]
    assert "nothing ages" in warning


def test_a_total_that_one_great_shock_leaves_just_short_of_failing_is_not_missed():
    """In this generated life the shocks are Pareto, and that way of failing is a tenth of the last year's."""
    verdict = rare_lives.judged(1020, target_cov=0.01)
    assert verdict.outcome == "right", verdict.remark
