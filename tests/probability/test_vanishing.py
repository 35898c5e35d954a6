"""A distribution that has shrunk to one value at the present age, and grows from there."""

import numpy as np
import pytest
from helpers import case_of, refusal, result
from scipy import stats

N = stats.norm
Z = np.linspace(-9, 9, 3601)
SIGMA = np.sqrt(np.log(1.16))  # Of a lognormal whose cov is 0.4.

# Each is 0 where t is, and this distribution where t is 2.
GROWING = {
    "normal, mean: t, cov: 0.4": stats.norm(2, 0.8),
    "normal, mean: t, sd: t, lower: 0": stats.truncnorm(-1, np.inf, 2, 2),
    "normal, mean: 1, sd: 1, lower: 0, upper: t": stats.truncnorm(-1, 1, 1, 1),
    "normal, characteristic: t, fractile: 0.5, cov: 0.1": stats.norm(2, 0.2),
    "lognormal, mean: t, cov: 0.4": stats.lognorm(SIGMA, scale=2 / np.sqrt(1.16)),
    "lognormal, mean: t, sd: 0.4 * t, shift: 0": stats.lognorm(SIGMA, scale=2 / np.sqrt(1.16)),
    "lognormal, median: t, sigma_ln: 0.3": stats.lognorm(0.3, scale=2),
    "lognormal, mu_ln: log(t), sigma_ln: 0.3": stats.lognorm(0.3, scale=2),
    "lognormal, characteristic: t, fractile: 0.5, sigma_ln: 0.3": stats.lognorm(0.3, scale=2),
    "logpearson3, mean_log: log10(t), sd_log: 0.1, skew: 0": stats.lognorm(0.1 * np.log(10), scale=2),
    "gamma, shape: t, scale: 3": stats.gamma(2, scale=3),
    "gamma, shape: 3, scale: t": stats.gamma(3, scale=2),
    "gamma, mean: t, sd: sqrt(t)": stats.gamma(2),
    "gamma, mean: t, cov: 1 / sqrt(t)": stats.gamma(2),
    "weibull, shape: 3, scale: t": stats.weibull_min(3, scale=2),
    "weibull, mean: t, cov: 1": stats.expon(scale=2),
    "frechet, shape: 3, scale: t": stats.invweibull(3, scale=2),
    "exponential, mean: t": stats.expon(scale=2),
    "exponential, rate: 1 / t": stats.expon(scale=2),
    "rayleigh, scale: t": stats.rayleigh(scale=2),
    "pareto, shape: 3, scale: t": stats.pareto(3, scale=2),
    "gumbel, loc: t, scale: t, maximum_of: 3": stats.gumbel_r(2 + 2 * np.log(3), 2),
    "gumbel, mean: t, cov: pi / sqrt(24)": stats.gumbel_r(2 - np.euler_gamma, 1),
    "gumbel_min, loc: t, scale: t": stats.gumbel_l(2, 2),
    "gev, loc: t, scale: t, shape: 0.1": stats.genextreme(-0.1, 2, 2),
    "genpareto, loc: 0, scale: t, shape: 0.1": stats.genpareto(0.1, 0, 2),
    "student, loc: t, scale: t, df: 5": stats.t(5, 2, 2),
    "uniform, min: 0, max: t": stats.uniform(0, 2),
    "triangular, min: 0, mode: t, max: 4 * t": stats.triang(0.25, 0, 8),
    "pert, min: 0, mode: t, max: 4 * t": stats.beta(2, 4, 0, 8),
    "beta, a: t, b: 3, min: 0, max: 1": stats.beta(2, 3),
    "beta, mean: t / 4, cov: 1 / sqrt(5), min: 0, max: 1": stats.beta(2, 2),
    "table, values: [t, 2 * t], cumulative: [0.5, 0.841344746068543], lower: -9": stats.norm(2, 2),
}


def growing(law, t="age", more="limit_state: 9 - lost"):
    return f"variables:\n  age: 0\n  lost: {{dist: {law}}}\ntime: age\ndefine:\n  t: {t}\n{more}\n"


@pytest.mark.parametrize("law", GROWING)
@pytest.mark.parametrize(("t", "start"), [("age", 0), ("max(age - 10, 0)", 10)])
def test_it_is_zero_until_it_starts_and_its_own_distribution_afterwards(law, t, start):
    case = case_of(growing(law, t))
    joint = case.joint()
    u = np.array([[-1.5, 0.3, 2.0]])
    truth = GROWING[law].ppf(N.cdf(u[0]))
    with np.errstate(all="ignore"):
        now = joint.at(u)
        later = joint.later(now, start + 2.0)
        mixed = joint.later(now, np.array([start, start + 2.0, start + 2.0]))
    assert case.means["lost"] == 0 and not case.warnings
    assert now["lost"].tolist() == [0, 0, 0]
    assert later["lost"] == pytest.approx(truth, rel=1e-5)
    assert mixed["lost"] == pytest.approx([0, *truth[1:]], rel=1e-5)


@pytest.mark.parametrize("family", ["lognormal", "gamma", "weibull", "gumbel", "uniform"])
def test_a_mean_with_no_sd_yet_is_that_mean(family):
    joint = case_of(growing(f"{family}, mean: 5, sd: t")).joint()
    with np.errstate(all="ignore"):
        values = joint.later(joint.at(np.full((1, 2), 2.0)), np.array([0.0, 1]))["lost"]
    assert values[0] == 5 and 6.5 < values[1] < 8


def test_it_keeps_the_steps_that_it_will_have():
    lost = case_of(growing("lognormal, mean: t, cov: 0.4, present: 0.01")).inputs["lost"]
    with np.errstate(all="ignore"):
        assert lost.steps == pytest.approx([N.isf(0.01)])
    assert (lost.mean, lost.sd) == (0, 0)


@pytest.mark.parametrize(
    ("law", "says"),
    [
        ("lognormal, mean: t, sd: 1", "never negative"),
        ("lognormal, mean: -t, cov: 0.4", "never negative"),
        ("lognormal, mean: t, cov: -0.4", "cannot be negative"),
        ("lognormal, mean: 0, cov: 0.4", "means nothing"),
        ("lognormal, mean: t, cov: 0.4, lower: 1", "means nothing"),
        ("lognormal, mean: t, cov: 0.4, present: 2", "means nothing"),
        ("lognormal, mean: t, cov: 0.4, tests: 0.5", "number of measurements"),
        ("gamma, shape: t, scale: -1", "above 0"),
        ("gamma, mean: 1, cov: 1 / t", "is infinite"),
        ("weibull, shape: t, scale: 1", "above 0"),
        ("table, values: [2 * t, t], return_period: [2, 10]", "out of order"),
    ],
)
def test_parameters_that_are_truly_impossible_are_still_refused(law, says):
    assert says in refusal("run case.yaml", growing(law))


def test_a_mean_that_is_zero_only_now_must_still_have_the_unit_of_the_sd():
    case = growing("lognormal, mean: t, sd: c * t", more="limit_state: lost")
    assert "unit like" in refusal("run case.yaml", case.replace("  age: 0", "  age: 0\n  c: 1 mm"))


LOADED = "limit_state: 4 - lost - load\nper_event: load\n"
NEW = growing("lognormal, mean: 0.1 * t, cov: 0.4", more=LOADED).replace(
    "time:", "  load: {dist: normal, mean: 0, sd: 1}\ntime:"
)


def survival(ages):
    """For each score of the loss."""
    return N.cdf(4 - np.outer(ages, 0.1 * np.exp(SIGMA * Z - SIGMA**2 / 2))).prod(axis=0)


def test_a_new_structure_is_assessed_now_and_over_its_life():
    now = result("run case.yaml --target-cov 0.03", NEW)
    assert now["pf"] == pytest.approx(N.sf(4), rel=0.1)
    assert {each["name"]: each["mean"] for each in now["variables"]}["lost"] == 0
    life = result("lifetime case.yaml --years 10 --strict --target-cov 0.03")
    assert life["pf"] == pytest.approx(1 - np.average(survival(range(1, 11)), weights=N.pdf(Z)), rel=0.1)


def test_evidence_and_a_survived_past_may_reach_back_to_the_age_of_zero():
    evidence = "evidence: [{observed: lost < 0.01, at: 0}, {survived: {years: age}}]"
    found = result("run case.yaml --set age=20 --strict --target-cov 0.03", NEW + evidence)
    truth = 1 - np.average(survival([20]), weights=N.pdf(Z) * survival(range(1, 21)))
    assert found["pf"] == pytest.approx(truth, rel=0.1)
