"""`--method mc` simulates whole lives of `per_event` cases too, with any evidence."""

import math

import numpy as np
import pytest
from helpers import result
from scipy import stats

SCORES = np.linspace(-8, 8, 641)
PRIOR = stats.norm.pdf(SCORES) / stats.norm.pdf(SCORES).sum()
P = stats.norm.sf(2.5 + SCORES)  # In one event, for each strength.
TIE = """
variables:
  R: {dist: normal, mean: 2.5, sd: 1}
  S: {dist: normal, mean: 0, sd: 1}
per_event: [S]
limit_state: R - S
"""
READING = "evidence:\n- {measured: R, values: [1.9], sd: 0.5}\n"
GIVEN_READING = PRIOR * stats.norm.pdf(2.5 + SCORES, 1.9, 0.5)
MC = "--method mc --target-cov 0.02"


def mean(weights, figure):
    return weights @ figure / weights.sum()


def agrees(found, truth, key="pf", error="std_error"):
    return abs(found[key] - truth) < 4 * found[error]


@pytest.mark.parametrize(
    ("flags", "failing"),
    [("--events 7", 1 - (1 - P) ** 7), ("--rate 0.4 --years 2.5", -np.expm1(-P))],
    ids=["counted", "Poisson"],
)
def test_a_life_is_simulated_with_its_next_event(flags, failing):
    found = result(f"lifetime case.yaml {flags} {MC}", TIE)
    assert "whole lives" in found["summary"]
    assert agrees(found, PRIOR @ failing)
    assert agrees(found, PRIOR @ P, "single_event_pf", "single_event_pf_std_error")


def test_a_reading_and_a_survived_past_weigh_the_lives():
    found = result(f"lifetime case.yaml --years 5 {MC}", f"{TIE}{READING}- survived: {{rate: 2, years: 3}}\n")
    posterior = GIVEN_READING * np.exp(-6 * P)
    assert agrees(found, mean(posterior, 1 - (1 - P) ** 5))
    assert found["variables"][0]["updated_mean"] == pytest.approx(mean(posterior, 2.5 + SCORES), abs=0.02)
    in_sixth = mean(posterior * (1 - P) ** 5, P)
    assert agrees(found["curve"][-1], in_sixth, "failure_rate", "failure_rate_std_error")


def test_the_stated_error_of_weighted_lives_is_their_true_scatter():
    line = "run case.yaml --method mc --samples 2000 --seed"
    runs = [result(f"{line} {seed}", TIE + READING) for seed in range(60)]
    errors = [(run["pf"] - mean(GIVEN_READING, P)) / run["std_error"] for run in runs]
    assert 0.75 < np.std(errors) < 1.3
    assert abs(np.mean(errors)) < 0.5


def test_a_loss_counts_at_the_end_of_its_year():
    found = result(f"lifetime case.yaml --years 3 {MC}", f"{TIE}cost: {{failure: 10, discount_rate: 50%}}")
    truth = 10 * sum(PRIOR @ (P * (1 - P) ** (year - 1)) / 1.5**year for year in (1, 2, 3))
    assert agrees(found, truth, "expected_loss", "expected_loss_std_error")


def test_a_life_of_too_many_events_still_gets_its_answer_and_says_how():
    found = result(f"lifetime case.yaml --events 1e7 {MC}", TIE.replace("2.5", "4"))
    assert "too long to simulate" in found["warnings"][0]
    assert agrees(found, PRIOR @ -np.expm1(1e7 * stats.norm.logcdf(4 + SCORES)))


def test_evidence_that_no_life_fits_gives_no_answer():
    found = result(
        "run case.yaml --method mc --samples 1000", f"{TIE}evidence: {{observed: R > 9}}", status=3
    )
    assert found["pf"] is None


def test_a_strength_said_to_last_keeps_its_score_at_each_event():
    text = TIE.replace("mean: 2.5,", "mean: 2.5 - S,").replace("R - S\n", "R\n")
    line = "lifetime case.yaml --events 7 --target-cov 0.02"
    renewed = result(line, text)
    assert "lasting: [R]" in renewed["warnings"][0]
    assert agrees(renewed, 1 - stats.norm.cdf(2.5 / math.sqrt(2)) ** 7)
    for method in ("auto", "mc"):
        lasting = result(f"{line} --strict --method {method}", f"{text}lasting: [R]")
        assert agrees(lasting, PRIOR @ (1 - (1 - P) ** 7))
    assert not result(f"{line} --strict", text.replace("[S]", "[S, R]"))["warnings"]


@pytest.mark.parametrize("method", ["auto", "mc"])
def test_among_poisson_events_the_next_one_is_taken_at_the_present_age(method):
    case = """
variables: {age: 9, load: {dist: normal, mean: 0, sd: 1}}
time: age
per_event: [load]
limit_state: 2 + 3 * sin(2 * pi * age) - load
"""
    found = result(f"lifetime case.yaml --years 3 --rate 0.8 --target-cov 0.03 --method {method}", case)
    assert abs(found["single_event_pf"] - stats.norm.sf(2)) < 4 * found["single_event_pf_std_error"] + 1e-5
