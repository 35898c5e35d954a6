"""Readings that rest on variables with steps, against Bayes' rule summed over their values."""

import numpy as np
import pytest
from helpers import estimated, result
from scipy import stats

from reliab_cli.methods.evidence.transport import covering, explore

N = stats.norm
Z = np.linspace(-9, 9, 1801)
LOAD = N(160, 30)


def strength(grade, cov):
    sigma = np.sqrt(np.log1p(cov**2))
    return stats.lognorm(sigma, scale=1.12 * grade * np.exp(-(sigma**2) / 2))


def likelihood(grade, cov, reading, sd):
    return np.average(strength(grade, cov).pdf(reading + sd * Z), weights=N.pdf(Z))


def pf_of(grade, cov, events=1):
    law = strength(grade, cov)
    safe = LOAD.logcdf(law.median() * np.exp(law.args[0] * Z))
    return np.average(-np.expm1(events * safe), weights=N.pdf(Z))


def graded(prior, cov, reading, sd, more=""):
    """A coupon is tested, and another piece of the same unknown grade carries the load."""
    return f"""
variables:
  grade: {{dist: discrete, values: {list(prior)}, probabilities: {list(prior.values())}}}
  coupon: {{dist: lognormal, mean: 1.12 * grade, cov: {cov}}}
  member: {{dist: lognormal, mean: 1.12 * grade, cov: {cov}}}
  S: {{dist: normal, mean: 160, sd: 30}}
limit_state: member - S
evidence: {{measured: coupon, values: [{reading}], sd: {sd}}}
{more}"""


def posterior_pf(prior, cov, reading, sd, events=1):
    posterior = [chance * likelihood(grade, cov, reading, sd) for grade, chance in prior.items()]
    return np.average([pf_of(grade, cov, events) for grade in prior], weights=posterior)


def assert_near(case, truth):
    found = estimated(case, target_cov=0.03)
    assert found.converged, found.warnings
    assert found.pf == pytest.approx(truth, abs=4 * found.std_error)


THREE_GRADES = {235: 0.2, 275: 0.3, 355: 0.5}


@pytest.mark.parametrize(
    ("prior", "cov", "reading", "sd"),
    [
        (THREE_GRADES, 0.06, 345, 3),  # Two grades fit, and the median lies on the step between them.
        ({235: 0.085, 275: 0.00001, 300: 0.22699, 355: 0.688}, 0.01, 306.7, 3),  # A rare grade fits best.
        ({235: 0.9, 275: 0.0005, 355: 0.0995}, 0.01, 308, 0.001),  # Only a rare grade fits.
    ],
)
def test_a_coupon_updates_the_grade(prior, cov, reading, sd):
    assert_near(graded(prior, cov, reading, sd), posterior_pf(prior, cov, reading, sd))


def test_a_coupon_updates_the_grade_over_a_life():
    case = graded(THREE_GRADES, 0.06, 345, 3, "per_event: [S]")
    found = result("lifetime case.yaml --years 20 --target-cov 0.03", case)
    truth = posterior_pf(THREE_GRADES, 0.06, 345, 3, events=20)
    assert found["pf"] == pytest.approx(truth, abs=4 * found["std_error"])


def test_a_reading_of_two_discrete_variables_finds_their_rare_pair():
    prior, factors = {235: 0.9777, 275: 0.0013, 300: 0.0005, 420: 0.0205}, {0.9: 0.25, 1: 0.25, 1.2: 0.5}
    case = graded(prior, 0.01, 335.3, 0.3).replace("mean: 1.12 * grade", "mean: 1.12 * grade * h", 1)
    law = f"{{dist: discrete, values: {list(factors)}, probabilities: {list(factors.values())}}}"
    posterior = [
        chance * sum(odds * likelihood(grade * h, 0.01, 335.3, 0.3) for h, odds in factors.items())
        for grade, chance in prior.items()
    ]
    truth = np.average([pf_of(grade, 0.01) for grade in prior], weights=posterior)
    assert_near(case.replace("variables:", f"variables:\n  h: {law}"), truth)


def test_a_defect_that_is_seldom_present_and_is_measured():
    case = """
variables:
  pit: {dist: normal, mean: 5, sd: 1, present: 0.001}
  S: {dist: normal, mean: 0, sd: 1}
limit_state: 7 - pit - S
evidence: {measured: pit, values: 2.5, sd: 0.7}
"""
    depth = 5 + Z
    present = 0.001 * N.pdf(Z) * (Z[1] - Z[0]) * N.pdf(2.5, depth, 0.7)
    absent = 0.999 * N.pdf(2.5, 0, 0.7)
    assert_near(case, (present @ N.sf(7 - depth) + absent * N.sf(7)) / (present.sum() + absent))


def test_five_sites_of_which_two_have_a_pit():
    depths = [0, 5.2, 0, 0, 4.4]
    law = "{dist: normal, mean: 5, sd: 0.4, present: 0.3}"
    case = "variables:\n  S: {dist: normal, mean: 0, sd: 1}\n"
    case += "".join(f"  p{i}: {law}\n" for i in range(5))
    case += "limit_state: 13 - S - p0 - p1 - p2 - p3 - p4\nevidence:\n"
    case += "".join(f"- {{measured: p{i}, values: {x}, sd: 0.05}}\n" for i, x in enumerate(depths))
    gain = 0.4**2 / (0.4**2 + 0.05**2)
    total = sum(5 + gain * (x - 5) for x in depths if x)
    assert_near(case, N.sf((13 - total) / np.sqrt(1 + 2 * gain * 0.05**2)))


def test_a_rare_value_among_too_many_to_list_is_declined():
    prior = {grade: 1e-6 if grade == 300 else (1 - 1e-6) / 99 for grade in range(200, 400, 2)}
    case = graded(prior, 0.06, 300, 0.3).replace("measured: coupon", "measured: grade")
    found = result("run case.yaml", case, status=3)
    assert found["pf"] is None
    assert "sharp reading of grade" in found["warnings"][-1]


def test_a_sharp_reading_of_two_correlated_discrete_variables_is_declined():
    case = graded(THREE_GRADES, 0.03, 345, 3, "correlation: [[grade, h, 0.2]]")
    case = case.replace("mean: 1.12 * grade", "mean: 1.12 * grade * h", 1)
    law = "{dist: discrete, values: [0.9, 1.2], probabilities: [0.5, 0.5]}"
    found = result("run case.yaml", case.replace("  coupon:", f"  h: {law}\n  coupon:"), status=3)
    assert "sharp reading of h" in found["warnings"][-1]


def test_a_step_at_the_origin_is_not_taken_for_a_slope():
    def misfits(u):
        return (np.where(u[:1] > 0, 2.0, -2.0) + u[1:] - 0.5) / 0.01

    with np.errstate(all="ignore"):
        rng = np.random.default_rng(1)
        moved, _ = covering(misfits, explore(misfits, 2, rng), rng)
        log_weights = moved(np.random.default_rng(2).standard_normal((2, 20_000)))[1]
    evidence = (N.pdf(1.5) + N.pdf(2.5)) / 2 * 0.01 * np.sqrt(2 * np.pi)
    assert np.exp(log_weights).mean() == pytest.approx(evidence, rel=0.03)
