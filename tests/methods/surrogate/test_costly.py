"""Learning for an expected loss: which levels of loss are learnt, how well, and with how many runs."""

import math

import numpy as np
import pytest
from helpers import case_of, normals
from scipy import stats

from reliab_cli.errors import NoAnswer
from reliab_cli.methods.loss.levels import Level
from reliab_cli.methods.settings import Settings
from reliab_cli.methods.surrogate import costly
from reliab_cli.methods.surrogate.learning import Learnt
from reliab_cli.models import model_of, question_of

RUNS_PER_LEVEL = 10


def level(threshold, loss, probability):
    return Level(threshold, None, (), np.array([loss]), np.array([probability]))


@pytest.fixture
def learnt_for(surrogate_of, monkeypatch):
    """The loss is 1000 where x2 > 3, and otherwise 1. Learning a level only notes what it was asked for."""
    case = case_of(normals("2 - x1", more="cost: {failure: 1 + 999 * (x2 > 3)}"))
    model = model_of(case)
    loss = model.quantities[question_of(case, model).consequence.quantity]

    def run(levels, why_stopped="", **options):
        asked = []

        def learn(surrogate, problem, settings, *_):
            asked.append(settings)
            return Learnt(settings.target_cov, RUNS_PER_LEVEL, 0, why_stopped if len(asked) == 2 else "")

        monkeypatch.setattr(costly, "learn", learn)
        monkeypatch.setattr(costly, "loss_levels", lambda *_: levels)
        surrogate = surrogate_of(max, {"x1": 1.0, "x2": 1.0}, earlier={(0, 9): (9,)})
        settings = Settings(target_cov=0.05, **options)
        learnt = costly.learn_costly_failures(
            surrogate, model.failure, settings, loss, None, lambda p: p, None
        )
        return learnt, asked, surrogate

    return run


def test_the_errors_of_the_levels_add_up_to_the_target(learnt_for):
    learnt, (_, *major), _ = learnt_for([level(None, 1, 0.075), level(4, 1000, 2.5e-5)], why_stopped="Rough.")
    assert [each.target_cov for each in major] == pytest.approx([0.05 / math.sqrt(0.75), 0.1])
    assert [each.sought_pf for each in major] == [None, None]
    assert learnt == (pytest.approx(0.05), 3 * RUNS_PER_LEVEL, 0, "Rough.")


def test_a_level_of_a_fiftieth_of_the_loss_is_learnt_to_the_loosest_target(learnt_for):
    learnt, asked, _ = learnt_for([level(None, 1, 0.098), level(4, 1000, 2e-6)])
    assert (asked[-1].target_cov, asked[-1].sought_pf) == (0.3, None)
    assert learnt.error == pytest.approx(math.hypot(0.05 * math.sqrt(0.98), 0.02 * 0.3))


def test_a_minor_level_is_learnt_only_to_tell_whether_it_could_hold_a_hundredth_of_the_loss(learnt_for):
    learnt, (minor, beyond, _), surrogate = learnt_for([level(None, 1, 0.0995), level(4, 1000, 5e-7)])
    assert (minor.sought_pf, beyond.sought_pf) == pytest.approx((0.001 / 4, 0.001 / 4000))
    assert learnt.error == pytest.approx(0.05 * math.sqrt(0.995))
    assert learnt.runs == 3 * RUNS_PER_LEVEL + len(surrogate.runs) - 1


@pytest.mark.parametrize(("times_as_much", "runs"), [(50, 4), (200, 0)])
def test_the_solver_is_run_where_a_failure_would_cost_a_hundredth_of_the_loss(
    learnt_for, times_as_much, runs
):
    at_stake = 1000 * stats.norm.sf(3)
    *_, surrogate = learnt_for([level(None, 200, times_as_much * at_stake / 200)])
    assert len(surrogate.runs) == 1 + runs
    assert all(x2 > 3 for _, x2 in surrogate.runs)


def test_the_levels_share_one_budget(learnt_for):
    levels = [level(None, 1, 0.1)]
    _, asked, _ = learnt_for(levels, max_evaluations=15)
    assert [each.max_evaluations for each in asked] == [15 - 4, 15 - 4 - RUNS_PER_LEVEL]
    with pytest.raises(NoAnswer, match="needs more runs"):
        learnt_for(levels, max_evaluations=14)
