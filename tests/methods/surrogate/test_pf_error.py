"""The error that a surrogate leaves in Pf, for predictions whose mean and standard deviation are known."""

import math

import numpy as np
import pytest
from scipy import stats

from reliab_cli.methods.settings import Settings
from reliab_cli.methods.surrogate import pf_error as module
from reliab_cli.methods.surrogate.pf_error import likelihood_change, pf_error
from reliab_cli.methods.surrogate.surrogate import error_key
from reliab_cli.probability.distributions import Normal
from reliab_cli.probability.evidence import Evidence
from reliab_cli.probability.joint import Joint
from reliab_cli.probability.problem import Problem

N = stats.norm()
U = np.linspace(-10, 10, 40_001)


def event(mean, *sds):
    """Its margin is predicted to be mean(x), and each output's error adds so much to it."""

    def margin(values):
        return mean(values["x"]) + sum(sd * values.get(error_key(i), 0) for i, sd in enumerate(sds))

    return Problem(Joint({"x": Normal(0.0, 1.0)}, {}), margin, str)


@pytest.fixture
def precise(monkeypatch):
    monkeypatch.setattr(module, "_SAMPLING_COV", 0.005)


@pytest.mark.usefixtures("precise")
@pytest.mark.parametrize("sds", [(0.4,), (0.24, -0.32)])
def test_the_error_is_the_probability_of_the_wrong_side(sds):
    found = pf_error(event(lambda x: 3 - x, *sds), len(sds), None, Settings())
    wrong_side = np.trapezoid(N.pdf(U) * N.cdf(-abs(3 - U) / 0.4), U)
    assert found.pf == pytest.approx(N.sf(3), rel=0.05)
    assert found.failures.weights.sum() == pytest.approx(N.sf(3 / math.hypot(1, 0.4)), rel=0.02)
    assert found.misclassified.weights.sum() == pytest.approx(wrong_side, rel=0.04)
    assert found.cov == pytest.approx(math.sqrt(math.pi / 2) * wrong_side / N.sf(3), rel=0.07)


@pytest.mark.usefixtures("precise")
def test_a_small_error_is_what_one_standard_deviation_does_to_pf():
    found = pf_error(event(lambda x: 2 - x, 0.05), 1, None, Settings())
    assert found.cov == pytest.approx(0.05 * N.pdf(2) / N.sf(2), rel=0.08)
    assert np.abs(found.misclassified.u[0] - 2).max() < 5 * 0.05


def test_an_exact_surrogate_leaves_no_error():
    found = pf_error(event(lambda x: 3 - x, 0), 1, None, Settings())
    assert (found.cov, found.misclassified) == (0, None)
    assert found.pf == pytest.approx(N.sf(3), rel=4 * 0.07)


def test_failures_that_only_the_error_makes_leave_pf_unknown():
    found = pf_error(event(lambda x: 3 + 0 * x, 1), 1, None, Settings())
    assert found.pf == pytest.approx(N.sf(3), rel=4 * 0.07)
    assert found.cov == pytest.approx(1250, rel=0.2)


def test_a_surrogate_that_never_fails_has_no_pf():
    found = pf_error(event(lambda x: 3 + 0 * x, 0), 1, None, Settings())
    assert (found.pf, found.cov, found.failures) == (0, 0, None)


def test_an_error_in_a_measured_output_counts_by_its_change_to_the_log_likelihood():
    evidence = Evidence(misfits=lambda v: [v["a"], 2 * v["a"]], solved_at=(0.0,))
    drawn, predicted = np.array([0.1, 0.5, 3]), np.array([0.2, 0.4, 0])
    truth = N.logpdf([drawn, 2 * drawn]).sum(axis=0) - N.logpdf([predicted, 2 * predicted]).sum(axis=0)
    assert likelihood_change(evidence, {"a": drawn}, {"a": predicted}) == pytest.approx(
        np.abs(truth).clip(max=2)
    )


@pytest.mark.usefixtures("precise")
@pytest.mark.parametrize(("solved_at", "turned"), [((0.0,), N.sf(1)), ((), 0)])
def test_an_observation_that_the_error_turns_counts_twice(solved_at, turned):
    evidence = Evidence(holds=lambda v: 1.0 * (v[error_key(0)] < 1), solved_at=solved_at)
    found = pf_error(event(lambda x: 2 - x, 0), 1, evidence, Settings())
    assert found.cov == pytest.approx(1.25 * 2 * turned, rel=0.07)
    if turned:
        assert found.misclassified.weights.sum() == pytest.approx(2 * turned * N.sf(2), rel=0.07)
