"""Expected losses from the command line, against closed forms and quadrature."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import normals, result
from scipy import stats

from reliab_cli.methods.loss import expected_loss
from reliab_cli.methods.settings import Settings
from reliab_cli.probability.life import Life

N = stats.norm
X = np.linspace(-9, 9, 1801)
PRIOR = N.pdf(X) / N.pdf(X).sum()
TARGET = 0.03


def answer(line, text, status=0):
    return result(f"{line} case.yaml --target-cov {TARGET} --jobs 1", text, status)


def assert_loss(found, truth):
    assert found["converged"], found["warnings"]
    assert found["expected_loss_std_error"] <= 1.01 * TARGET * found["expected_loss"]
    assert abs(found["expected_loss"] - truth) <= 4 * found["expected_loss_std_error"]


def loss_above(margin):
    """E[exp(x2); x2 > margin]."""
    return math.exp(0.5) * N.sf(margin - 1)


def test_a_loss_that_grows_with_the_load():
    assert_loss(answer("run", normals("3 - x2", 2, "cost: {failure: exp(x2)}")), loss_above(3))


def test_a_loss_given_a_reading():
    more = "cost: {failure: exp(x2)}\nevidence: {measured: x1, values: -1, sd: 0.5}"
    posterior = PRIOR * N.pdf(X, -1, 0.5) / (PRIOR @ N.pdf(X, -1, 0.5))
    assert_loss(answer("run", normals("4 + x1 - x2", 2, more)), posterior @ loss_above(4 + X))


def test_a_loss_given_survival():
    more = "cost: {failure: exp(x2)}\nper_event: [x2]\nevidence: {survived: {events: 40}}"
    posterior = PRIOR * N.cdf(3 + X) ** 40 / (PRIOR @ N.cdf(3 + X) ** 40)
    assert_loss(answer("run", normals("3 + x1 - x2", 2, more)), posterior @ loss_above(3 + X))


def test_only_the_first_failure_of_an_ageing_life_costs_and_it_is_discounted():
    more = "cost: {failure: exp(x2), discount_rate: 10%}\nper_event: [x2]\ntime: age"
    text = normals("2.5 + 0.5 * x1 - 0.1 * age - x2", 2, more).replace("variables:", "variables:\n  age: 0")
    surviving, truth = PRIOR, 0.0
    for year in range(1, 11):
        margin = 2.5 + 0.5 * X - 0.1 * year
        truth += surviving @ loss_above(margin) / 1.1**year
        surviving = surviving * N.cdf(margin)
    assert_loss(answer("lifetime --years 10", text), truth)


@pytest.mark.parametrize(
    ("loss", "words"),
    [("sqrt(x2)", "cost.failure is undefined"), ("-x1", "cost.failure is negative")],
)
def test_an_unsound_loss_is_declined(loss, words):
    found = answer("run", normals("5 - x1", 2, f"cost: {{failure: {loss}}}"), status=3)
    assert found["expected_loss"] is None
    assert words in found["warnings"][-1]


def test_failures_that_cost_nothing_give_a_loss_of_zero():
    found = answer("run", normals("2 - x1", 1, "cost: {failure: 'max(-x1, 0)'}"))
    assert found["expected_loss"] == 0


def test_the_error_of_a_loss_includes_that_of_the_evidence(monkeypatch):
    marginal_of = expected_loss.marginal_of
    monkeypatch.setattr(expected_loss, "marginal_of", lambda *given: marginal_of(*given)._replace(cov=0.2))
    found = answer("run", normals("3 - x2", 2, "cost: {failure: x2}\nevidence: {observed: x1 > 0}"), status=3)
    cov = found["expected_loss_std_error"] / found["expected_loss"]
    assert 0.2 < cov < math.hypot(0.2, TARGET)


def test_one_event_gets_its_share_of_the_target_and_only_a_rough_one_if_it_starts_a_life():
    def target(is_informative, period):
        likelihood = SimpleNamespace(is_informative=is_informative)
        return expected_loss._one_event_settings(Settings(target_cov=0.01), likelihood, period).target_cov

    assert target(False, None) == 0.01
    assert 0.0099 < math.hypot(target(True, None), 0.01 * expected_loss.EVIDENCE_SHARE) <= 0.01
    assert target(True, expected_loss.Period.of_next_event(Life(5), ageing=False)) == 0.05
