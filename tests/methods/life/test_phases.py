"""One event at a random time: its age, and its cut sets against the limit state itself."""

import numpy as np
import pytest
from helpers import normals, problem_of
from scipy import stats

from reliab_cli.methods.life.phases import at_any_time
from reliab_cli.probability.life import Life, Timeline


def ageing(limit_state, count=1):
    return problem_of(normals(limit_state, count).replace("variables:", "time: age\nvariables:\n  age: 10"))


def at_shares(shares, x1=0.0):
    return np.array([np.broadcast_to(x1, len(shares)), stats.norm.ppf(shares)])


@pytest.mark.parametrize(
    ("timeline", "ages"),
    [
        (Timeline(Life(years=50), ageing=True), [11, 15, 30]),
        (Timeline(Life(rate=2, years=50), ageing=True), [10.2, 14.4, 29.8]),
        (Timeline(Life(years=20), ageing=True, lead=-20), [-9, -5, 10]),
    ],
)
def test_the_age_is_uniform_over_the_span(timeline, ages):
    problem = at_any_time(ageing("age - x1"), timeline, 20)
    assert problem.joint.at(at_shares([0.01, 0.22, 0.99]))["age"] == pytest.approx(ages)


def test_without_ageing_time_adds_no_coordinate():
    problem = problem_of(normals("3 - x1", 1))
    assert at_any_time(problem, Timeline(Life(5)), 5) is problem


@pytest.mark.parametrize("life", [Life(years=20), Life(rate=1, years=20)])
def test_the_cut_sets_of_the_phases_together_are_the_failure_region(life):
    limit_state = "where(age > 15, where(age > 22, 1 - x1, x1 + 0.5), min(0.3 - x1, x1 + 2))"
    problem = at_any_time(ageing(limit_state), Timeline(life, ageing=True), 20)
    rng = np.random.default_rng(1)
    values = problem.joint.at(rng.standard_normal((2, 3000)))
    pieces = np.array(np.broadcast_arrays(*problem.structure.pieces(values)))
    in_cuts = np.array([(pieces[list(cut)] < 0).all(axis=0) for cut in problem.structure.cuts])
    assert len(in_cuts) == 4
    assert (in_cuts.sum(axis=0) == (problem.margin(values) < 0)).all()


def test_within_a_phase_the_search_sees_the_age_rise_and_beyond_it_stand_still():
    timeline = Timeline(Life(rate=1, years=20), ageing=True)
    problem = at_any_time(ageing("where(age > 20, age - x1, 3 - x1)"), timeline, 20)
    pieces = problem.structure.pieces(problem.joint.at(at_shares([0.1, 0.6, 0.9])))
    assert pieces[problem.structure.cuts[-1][0]] == pytest.approx([20, 22, 28])


def test_each_phase_keeps_its_vote():
    modes = ", ".join(f"x{i + 1} > where(age > 20, 1, 0)" for i in range(14))
    text = f"where(at_least(7, {modes}), -1, 1)"
    problem = at_any_time(ageing(text, 14), Timeline(Life(years=20), ageing=True), 20)
    values = problem.joint.at(np.random.default_rng(1).standard_normal((15, 200)) + 0.5)
    pieces = np.array(np.broadcast_arrays(*problem.structure.pieces(values)))
    assert len({vote.piece for vote in problem.structure.votes}) == 2
    for vote in problem.structure.votes:
        assert ((pieces[vote.piece] < 0) == ((pieces[list(vote.members)] < 0).sum(axis=0) >= 7)).all()


def test_the_next_event_is_searched_at_the_present_age():
    problem = ageing("where(age > 9.5, age - 7 - x1, 1 + x1)")
    (cut,) = problem.structure.cuts
    pieces = problem.structure.pieces(problem.joint.at(np.array([[0.0, 1]])))
    assert [pieces[piece].tolist() for piece in cut] == [[3, 2]]
