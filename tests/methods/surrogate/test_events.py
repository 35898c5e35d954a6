"""The events that a surrogate must be right about, for a life and for evidence."""

import numpy as np
import pytest
from helpers import problem_of

from reliab_cli.methods.settings import Settings
from reliab_cli.methods.surrogate import learnt
from reliab_cli.probability.evidence import Evidence
from reliab_cli.probability.life import Life, Timeline

TIE = """
variables: {age: 30, R: {dist: normal, mean: 5, sd: 1}, S: {dist: normal, mean: 1, sd: 1}}
limit_state: R - S - age / 100
"""
SCORES = np.linspace(-4, 4, 50)


@pytest.fixture
def events_of(monkeypatch):
    monkeypatch.setattr(learnt, "learn_events", lambda surrogate, problem, events, *_: events.current())
    return lambda text, evidence, timeline: learnt.learn(
        None, problem_of(text), Settings(), evidence, timeline
    )


def values_of(event):
    return event.joint.at(np.tile(SCORES, (event.dimension, 1)))


def test_a_life_is_also_learnt_for_a_structure_near_its_median_strength(events_of):
    own, usual = map(values_of, events_of(f"{TIE}per_event: [S]", None, Timeline(Life(years=50))))
    assert own["R"] == pytest.approx(5 + SCORES)
    assert usual["R"] == pytest.approx(5 + 0.4 * SCORES)
    assert usual["S"] == pytest.approx(own["S"])


@pytest.mark.parametrize(
    ("renewed", "timeline"), [("S", None), ("R, S", Timeline(Life(years=50))), ("", Timeline(Life(years=50)))]
)
def test_one_event_is_enough_without_both_a_life_and_both_kinds_of_variable(events_of, renewed, timeline):
    assert len(events_of(TIE + (f"per_event: [{renewed}]" if renewed else ""), None, timeline)) == 1


def test_a_past_is_no_event_of_its_own_if_nothing_ages(events_of):
    assert len(events_of(f"{TIE}per_event: [S]", Evidence(survived=Life(years=20)), None)) == 2


def test_a_past_that_was_survived_is_learnt_at_its_own_ages(events_of):
    now, past, _ = events_of(f"{TIE}per_event: [S]\ntime: age", Evidence(survived=Life(years=20)), None)
    assert values_of(now)["age"] == 30
    ages = values_of(past)["age"]
    assert (ages.min(), ages.max()) == pytest.approx((10, 30), abs=1)
