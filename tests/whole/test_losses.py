"""Expected losses, and the figures of each mode, against quadrature and closed forms."""

import math
from pathlib import Path

import losses
import numpy as np
import pytest
from helpers import normals, reliab, result, solved
from scipy import integrate, optimize, stats

tail = stats.norm.sf
LOAD = stats.gumbel_r(250 - np.euler_gamma * 37.5 * math.sqrt(6) / math.pi, 37.5 * math.sqrt(6) / math.pi)
TWO_MODES = """
variables:
  x: 400
  A: {dist: lognormal, mean: x, cov: 0.1}
  B: {dist: lognormal, mean: 2.25 * x, cov: 0.15}
  S: {dist: gumbel, mean: 250, cov: 0.15}
limit_states: {cracking: A - S, collapse: B - S}
system: series
"""


def lognormal(mean, cov):
    return stats.lognorm(math.sqrt(math.log1p(cov**2)), scale=mean / math.hypot(1, cov))


def over_load(f):
    loads = np.linspace(50, 2000, 8001)
    return integrate.trapezoid(f(loads) * LOAD.pdf(loads), loads)


def two_modes(x):
    """The probabilities of any failure, and of collapse."""
    a, b = lognormal(x, 0.1), lognormal(2.25 * x, 0.15)
    return over_load(lambda s: a.cdf(s) + a.sf(s) * b.cdf(s)), over_load(b.cdf)


def assert_loss(found, truth, target=0.01):
    assert found["converged"], found["warnings"]
    assert found["expected_loss_std_error"] <= 1.1 * target * found["expected_loss"]
    assert found["expected_loss"] == pytest.approx(truth, abs=4 * found["expected_loss_std_error"])
    assert found["expected_loss_ci_low"] < found["expected_loss"] < found["expected_loss_ci_high"]


@pytest.mark.parametrize("method", ["auto", "mc", "form", "integral"])
def test_a_rare_and_costly_mode_is_found_whatever_the_method(method):
    any_failure, collapse = two_modes(400)
    found = result(
        f"run case.yaml --method {method}", TWO_MODES + "cost: {failure: 'where(B < S, 1e9, 1e4)'}"
    )
    assert_loss(found, 1e4 * any_failure + (1e9 - 1e4) * collapse)


def test_the_target_serves_the_loss_even_under_form():
    found = result(
        "run case.yaml --method form --target-cov 0.005", normals("3 - x1", 1, "cost: {failure: x1}")
    )
    assert_loss(found, stats.norm.pdf(3), 0.005)
    assert not any("no effect" in warning for warning in found["warnings"])


def test_a_level_that_adds_nothing_does_not_hide_a_costlier_one():
    cost = "cost: {failure: 'where(x3 > 6, 1e12, where(x2 > 4, 10, 1))'}"
    truth = tail(2) * (1e12 * tail(6) + 1 + 9 * tail(4))
    assert_loss(result("run case.yaml", normals("2 - x1", 3, cost)), truth)


def test_a_step_in_a_table_of_losses_is_found_among_many_variables():
    first, second = (" + ".join(f"x{i}" for i in range(start, start + 25)) for start in (1, 26))
    more = f"cost:\n  failure: loss(({second}) / 5)\n"
    more += "tables: {loss: {x: [-9, -8, 6.5, 6.5001], y: [0, 1, 1, 1e12], beyond: hold}}"
    found = result("run case.yaml --target-cov 0.03", normals(f"5 - ({first}) / 5", 50, more))
    assert_loss(found, tail(5) * (1 + 1e12 * tail(6.5)), 0.03)


@pytest.mark.parametrize(
    ("evidence", "mean_loss"),
    [
        ("observed: x2 > 1", math.exp(0.5) * tail(0) / tail(1)),
        ("{measured: x2, values: [2], sd: 1}", math.exp(1 + 0.25)),
    ],
)
def test_evidence_moves_the_loss(evidence, mean_loss):
    more = f"cost: {{failure: exp(x2)}}\nevidence:\n- {evidence}"
    assert_loss(result("run case.yaml", normals("3 - x1", 2, more)), tail(3) * mean_loss)


# Between them, these have every kind of loss, evidence and period that the first dozen seeds have.
@pytest.mark.parametrize("seed", [2, 5, 6, 7, 9, 11])
def test_a_generated_loss_is_right(seed):
    scored = losses.score(seed)
    assert scored.verdict == "right", scored.line


def test_the_standard_error_of_a_loss_is_its_scatter():
    case = normals("3 - x1", 2, "cost: {failure: exp(2 * x2)}")
    losses = [solved(case, target_cov=0.05, seed=seed).consequence for seed in range(30)]
    misses = [(loss.mean - tail(3) * math.exp(2)) / loss.std_error for loss in losses]
    assert 0.65 < math.sqrt(np.mean(np.square(misses))) < 1.4


@pytest.mark.parametrize("lasting", ["x1, x2", "nothing"])
def test_a_loss_over_a_life_of_like_events(lasting):
    renewed = "x3" if lasting == "x1, x2" else "x1, x2"
    more = f"per_event: [{renewed}]\ncost: {{failure: exp(x2), discount_rate: 5%}}"
    found = result("lifetime case.yaml --years 30", normals("2 - x1", 3, more))
    years = [1] if lasting == "x1, x2" else range(1, 31)
    firsts = sum(tail(2) * (1 - tail(2)) ** (year - 1) / 1.05**year for year in years)
    assert_loss(found, firsts * math.exp(0.5), 0.012)


def test_a_fixed_loss_has_the_interval_of_pf():
    found = result("run case.yaml", normals("4 - x1", 1, "cost: {failure: 1000}"))
    for key in ("std_error", "ci_low", "ci_high"):
        assert found[f"expected_loss_{key}"] == pytest.approx(1000 * found[key])


def test_a_loss_that_is_certain_with_the_failure():
    assert_loss(result("run case.yaml", normals("-1 - 0 * x1", 1, "cost: {failure: exp(x1)}")), math.exp(0.5))


def test_a_loss_that_misses_its_target_is_not_to_be_relied_on():
    case = normals("1 - x1", 2, "cost: {failure: exp(3 * x2)}")
    plain = result("run case.yaml --max-evaluations 110000", normals("1 - x1"))
    found = result("run case.yaml --max-evaluations 110000", case, status=3)
    assert plain["converged"] and found["evaluations"] <= 110_000
    assert "expected loss" in found["warnings"][-1]


PARETO = "variables: {S: {dist: pareto, shape: 2.5, scale: 1}}\nlimit_state: 20 - S\n"


@pytest.mark.parametrize("power", [2.5, 3])
def test_a_loss_that_diverges_slowly_is_unknown(power):
    found = result("run case.yaml --target-cov 0.03", PARETO + f"cost: {{failure: S^{power}}}", status=3)
    assert found["expected_loss"] is None


def test_a_heavy_tail_that_has_a_mean_is_summed():
    assert_loss(result("run case.yaml", PARETO + "cost: {failure: S^2}"), 5 / math.sqrt(20))


def test_a_loss_with_no_mean_is_unknown():
    found = result("run case.yaml", normals("2 - x1", 2, "cost: {failure: exp(0.6 * x2^2)}"), status=3)
    assert found["expected_loss"] is None and "may be infinite" in found["warnings"][-1]


@pytest.mark.parametrize("formula", ["sqrt(x2)", "x2 - 5"])
def test_an_undefined_or_negative_loss_is_refused(formula):
    found = result("run case.yaml", normals("3 - x1", 2, f"cost: {{failure: {formula}}}"), status=3)
    assert found["expected_loss"] is None and "cost.failure is" in found["warnings"][-1]


def test_least_cost_pays_for_a_rare_collapse():
    def cost(x):
        any_failure, collapse = two_modes(x)
        return 0.5 * x + 1e4 * any_failure + 1e10 * collapse

    case = TWO_MODES + "cost: {build: 0.5 * x, failure: 'where(B < S, 1e10, 1e4)'}"
    found = result("design case.yaml --solve x --least-cost --target-cov 0.03", case)
    best = optimize.minimize_scalar(cost, bounds=(400, 700), method="bounded")
    assert found["solved"]["value"] == pytest.approx(best.x, rel=0.01)
    assert found["cost"] == pytest.approx(best.fun, abs=5 * found["cost_std_error"])


PROOF = """
variables:
  proof: 350
  R: {dist: lognormal, mean: 500, cov: 0.15}
  S: {dist: gumbel, mean: 250, cov: 0.15}
limit_state: R - S
evidence: [{observed: R > proof}]
"""


@pytest.mark.parametrize("loss", [1e5, 3e6], ids=["no valley", "a valley that costs more than no test"])
def test_a_proof_load_may_not_be_worth_its_price(loss):
    case = PROOF + f"cost: {{build: 10 * proof, failure: {loss}}}"
    found = result("design case.yaml --solve proof --least-cost --target-cov 0.03", case)
    assert found["solved"]["value"] == 0 and "not worth its price" in found["warnings"][-1]
    truth = loss * over_load(lognormal(500, 0.15).cdf)
    assert found["cost"] == pytest.approx(truth, abs=4 * found["cost_std_error"])


def modes(line, case, status=0):
    return {mode["name"]: mode for mode in result(line, case, status)["modes"]}


def assert_mode(mode, truth, cov):
    assert mode["pf"] == pytest.approx(truth, abs=4 * mode["std_error"])
    assert mode["std_error"] <= cov * mode["pf"]
    assert mode["ci_low"] < mode["pf"] < mode["ci_high"]


@pytest.mark.parametrize("method", ["auto", "importance", "subset --target-cov 0.03", "integral"])
def test_a_rare_mode_of_a_series_system_has_its_own_pf(method):
    collapse = modes(f"run case.yaml --method {method}", TWO_MODES)["collapse"]
    assert_mode(collapse, two_modes(400)[1], 0.04)
    assert collapse["pf_alone"] == pytest.approx(two_modes(400)[1], abs=4 * collapse["pf_alone_std_error"])


THREE = "limit_states: {a: 2.5 - x1, b: 1 - x2, c: 5 - x3}\n"


def test_a_rare_mode_of_another_system_has_its_own_pf():
    found = modes("run case.yaml", normals("", 3, THREE + "system: a and (b or c)"))
    assert_mode(found["c"], tail(2.5) * tail(5), 0.03)
    assert found["c"]["pf_alone"] == pytest.approx(tail(5), rel=0.1)


def test_a_count_of_no_failures_has_an_interval():
    c = modes("run case.yaml --method mc --samples 10000", normals("", 3, THREE + "system: series"))["c"]
    assert c["pf"] == 0 and c["ci_low"] == 0 and c["ci_high"] == pytest.approx(3.7e-4, rel=0.05)


@pytest.mark.parametrize(
    "line", ["run case.yaml --method form", "design case.yaml --solve x --target-beta 2.5"]
)
def test_a_mode_that_was_not_measured_is_unknown(line):
    collapse = modes(line, TWO_MODES.replace("2.25", "4"))["collapse"]
    assert collapse["pf"] is None and collapse["share"] is None and collapse["std_error"] is None


def test_modes_given_survival_have_true_errors():
    case = normals(
        "", 3, "limit_states: {a: 3 - x1 - x2, b: 3.5 - x1 - x3}\nsystem: series\nper_event: [x2, x3]\n"
    )
    case += "evidence: [{survived: {years: 20}}]"
    x = np.linspace(-8, 8, 2001)
    weights = stats.norm.pdf(x) * (stats.norm.cdf(3 - x) * stats.norm.cdf(3.5 - x)) ** 20
    found = modes("run case.yaml --target-cov 0.03", case)
    for name, margin in (("a", 3), ("b", 3.5)):
        assert_mode(found[name], np.average(tail(margin - x), weights=weights), 0.1)


def test_the_table_marks_an_unknown_loss():
    ran = reliab("run case.yaml", normals("2 - x1", 2, "cost: {failure: exp(0.6 * x2^2)}"), status=3)
    assert "Expected loss" in ran.stdout and "unknown" in ran.stdout


def with_solver(body, count, more):
    Path("model.py").write_text(f"def solve(x1, x2):\n    return {body}\n")
    return normals("g", count, f"solver: {{python: 'model.py:solve', outputs: g, inputs: [x1, x2]}}\n{more}")


@pytest.mark.parametrize(
    "shape", ["-(max(x2 - 4, 0) ** 2)", "2 * x2 - 0.001 * 5.75**x2", "2 * x2 - 8 * max(x2 - 4.2, 0) ** 2"]
)
def test_a_solver_is_learnt_where_its_failures_are_costly(shape):
    """The margin falls away at a high x2, which no run that serves Pf would show."""
    case = with_solver(f"2 - x1 + {shape}", 2, "cost: {failure: 'where(x2 > 5.5, 1e7, 1)'}")
    x = np.linspace(-8, 12, 40001)
    failing = stats.norm.pdf(x) * tail(2 + eval(shape, {"x2": x, "max": np.maximum}))
    truth = integrate.trapezoid(failing * np.where(x > 5.5, 1e7, 1), x)
    assert_loss(result("run case.yaml --allow-exec --target-cov 0.05", case), truth, 0.05)


def test_a_loss_keeps_within_the_runs_allowed():
    case = with_solver("2 - x1 + 2 * x2 - 0.001 * 5.75**x2", 2, "cost: {failure: 'where(x2 > 5.5, 1e7, 1)'}")
    found = result("run case.yaml --allow-exec --target-cov 0.05 --max-evaluations 40", case, status=3)
    assert found["solver_runs"] <= 40 and "Raise" in found["warnings"][-1]


def test_a_solver_gives_a_loss_over_a_life():
    case = with_solver("4 - x1 - x2", 3, "per_event: [x2, x3]\ncost: {failure: exp(x3)}")
    x = np.linspace(-8, 8, 2001)
    pf = np.average(1 - stats.norm.cdf(4 - x) ** 10, weights=stats.norm.pdf(x))
    found = result("lifetime case.yaml --years 10 --allow-exec --target-cov 0.05", case)
    assert_loss(found, pf * math.exp(0.5), 0.05)


WEARS = "variables: {age: 0}\ntime: age\ncost: {failure: 100 + age, discount_rate: 10%}\n"


def test_a_failure_whose_year_is_certain_has_its_discounted_loss():
    found = result("lifetime case.yaml --years 10", WEARS + "limit_state: 7.5 - age")
    assert found["expected_loss"] == pytest.approx(108 / 1.1**8)
    assert result("run case.yaml --set age=9")["expected_loss"] == 109
    Path("model.py").write_text("def solve(age):\n    return 7.5 - age\n")
    case = WEARS + "limit_state: g\nsolver: {python: 'model.py:solve', outputs: g}"
    found = result("lifetime case.yaml --years 10 --allow-exec --target-cov 0.05", case)
    assert found["expected_loss"] == pytest.approx(108 / 1.1**8)


def test_a_loss_that_begins_late_in_the_life():
    more = "  age: 0\ntime: age\nper_event: [x1]\ncost: {failure: 'where(age > 28, 1e6, 0)'}\n"
    more += "limit_state: 3 - x1"
    found = result("lifetime case.yaml --years 30 --target-cov 0.03", normals("", 1, more))
    assert_loss(found, 1e6 * ((1 - tail(3)) ** 28 - (1 - tail(3)) ** 30), 0.03)
    assert result("run case.yaml")["expected_loss"] == 0


def test_a_fixed_loss_is_sampled_again_where_discounting_moves_its_weight():
    more = "  age: 0\ntime: age\nper_event: [x1]\ncost: {failure: 1, discount_rate: 30%}\n"
    found = result(
        "lifetime case.yaml --years 100 --target-cov 0.03",
        normals("", 2, more + "limit_state: 7 - x1 - x2 - age / 20"),
    )
    x, years = np.linspace(-8, 8, 1601)[:, None], np.arange(1, 101)
    p = tail(7 - x - years / 20)
    firsts = p * np.cumprod(np.hstack([np.ones_like(x), 1 - p[:, :-1]]), axis=1)
    assert_loss(found, np.average(firsts @ 1.3**-years, weights=stats.norm.pdf(x[:, 0])), 0.03)


def test_one_event_and_the_failure_rate_have_their_errors():
    found = result("lifetime case.yaml --years 10", normals("4 - x1 - x2", 2, "per_event: [x2]"))
    assert found["single_event_pf"] == pytest.approx(tail(8**0.5), abs=4 * found["single_event_pf_std_error"])
    x, last = np.linspace(-8, 8, 2001), found["curve"][-1]
    rate = np.average(tail(4 - x), weights=stats.norm.pdf(x) * stats.norm.cdf(4 - x) ** 10)
    assert last["failure_rate"] == pytest.approx(rate, abs=4 * last["failure_rate_std_error"])
    assert last["failure_rate_std_error"] < 0.02 * rate
