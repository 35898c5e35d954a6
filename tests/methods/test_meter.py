"""Every evaluation is counted, and no budget is passed."""

import numpy as np
import pytest
from helpers import normals, problem_of

from reliab_cli.methods.search.meter import Meter, OutOfBudget

PROBLEM = problem_of(normals("min(3 - x1, 2 + x2)"))


def test_each_point_costs_one_evaluation_and_the_last_of_the_budget_can_be_spent():
    meter = Meter(PROBLEM, 6)
    u = np.array([[0.0, 4.0], [0.0, 1.0]])
    assert meter.margin(u).tolist() == [2, -1]
    assert meter.pieces(u).min(axis=0).tolist() == meter.both(u)[0].tolist()
    assert (meter.used, meter.left) == (6, 0)
    with pytest.raises(OutOfBudget, match="6 evaluations are too few"):
        meter.charge(1)
    assert meter.used == 6


def test_another_problem_spends_the_same_budget_even_if_it_runs_out():
    meter = Meter(PROBLEM, 10)
    meter.charge(3)
    with pytest.raises(OutOfBudget), meter.on(PROBLEM) as other:
        other.charge(4)
        other.charge(4)
    assert meter.used == 7


def test_a_step_may_take_only_its_share_of_what_is_left():
    meter = Meter(PROBLEM, 1100)
    meter.charge(100)
    assert (meter.afford(500), meter.afford(500, each=5, share=4), meter.afford(9)) == (125, 50, 9)


def test_a_budget_replaces_a_methods_own_limit():
    free, limited = Meter(PROBLEM, None), Meter(PROBLEM, 10**12)
    for meter in (free, limited):
        meter.charge(10)
        assert not meter.is_past_tuning
        meter.charge(10**8)
    assert (free.limit_or(5), free.left_or(5), free.is_past_tuning) == (5, 5, True)
    assert (limited.limit_or(5), limited.left_or(5)) == (10**12, 10**12 - 10**8 - 10)
    assert not limited.is_past_tuning
