"""The levels of loss, against closed forms."""

import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import case_of, normals
from scipy import stats

from reliab_cli.errors import NoAnswer
from reliab_cli.methods.loss import levels as module
from reliab_cli.methods.loss.levels import (
    Level,
    in_units,
    loss_levels,
    next_threshold,
    parts_of_loss,
    sample_levels,
    unit_of,
)
from reliab_cli.methods.search.meter import Meter
from reliab_cli.methods.settings import Settings
from reliab_cli.models import model_of
from reliab_cli.models.quantities import COST_OF_FAILURE
from reliab_cli.probability.events import Quantity

N = stats.norm
SETTINGS = Settings(target_cov=0.03)


@pytest.fixture(autouse=True)
def overflow_is_allowed():
    with np.errstate(all="ignore"):
        yield


def level(threshold, losses, weights):
    return Level(threshold, None, (), np.array(losses, float), np.array(weights, float))


def posed(limit_state, loss, count=2):
    model = model_of(case_of(normals(limit_state, count, f"cost: {{failure: '{loss}'}}")))
    return Meter(model.failure, None), model.quantities[COST_OF_FAILURE]


def test_each_loss_counts_in_just_one_level():
    levels = [level(None, [1, 10, 50], [0.1, 0.01, 0.001]), level(10, [20, 60], [0.002, 0.001])]
    assert parts_of_loss(levels) == pytest.approx([0.2, 0.1])
    assert levels[1].mean_loss == pytest.approx(0.1 / 0.003)
    assert unit_of(levels) == pytest.approx(10 * 0.1 / 0.003)


def test_the_next_threshold_is_four_mean_losses_or_skips_what_is_negligible():
    first = level(None, [2], [0.1])
    assert next_threshold([first], SETTINGS) == pytest.approx(8)
    skipped = next_threshold([first, level(8, [9], [1e-9])], SETTINGS)
    assert skipped * 1e-9 == pytest.approx(0.1 * 0.03 * 0.2)


def test_an_undefined_or_infinite_loss_counts_as_zero():
    loss = Quantity(lambda _: np.array([4, np.nan, np.inf, -np.inf]), None)
    assert in_units(loss, 8)({}).tolist() == [0.5, 0, 0, 0]


def test_a_rare_and_costly_failure_gets_a_level_and_its_share_of_the_draws():
    meter, loss = posed("2 - x1", "where(x2 > 5, 1e7, 1)")
    levels = loss_levels(meter, SETTINGS, loss, lambda problem: problem)
    assert parts_of_loss(levels) == pytest.approx([N.sf(2), 1e7 * N.sf(2) * N.sf(5)], rel=0.2)
    unit = unit_of(levels)
    searching = meter.used
    found = sample_levels(meter, SETTINGS, levels, replace(meter.problem, weight=in_units(loss, unit)))
    assert abs(unit * found.pf - N.sf(2) * (1 + 1e7 * N.sf(5))) < 4 * unit * found.std_error
    assert found.converged
    assert meter.used - searching < 30_000
    assert max(point.u[1] for point in found.design_points) == pytest.approx(5, abs=0.05)
    is_costly = found.failures.u[1] > 5
    assert 0.5 < is_costly.mean() < 0.9
    with pytest.raises(NoAnswer, match="Raise --max-evaluations"):
        spent = Meter(meter.problem, 10)
        spent.charge(10)
        sample_levels(spent, SETTINGS, levels, meter.problem)


def levels_found(monkeypatch, *found):
    """What `loss_levels` makes of these results of its searches."""
    results = iter(found)
    monkeypatch.setattr(module, "_search_level", lambda *_: next(results))
    meter, loss = posed("2 - x1", "exp(x2)")
    return loss_levels(meter, SETTINGS, loss, lambda problem: problem)


FIRST = level(None, [1], [0.01])


def test_the_search_ends_at_a_level_that_is_both_remote_and_negligible(monkeypatch):
    near_and_negligible = level(4, [5], [1e-16])
    remote_but_costly = level(1e12, [1e14], [1e-18])
    last = level(1e15, [1e16], [1e-22])
    assert len(levels_found(monkeypatch, FIRST, near_and_negligible, remote_but_costly, last)) == 4


@pytest.mark.parametrize(
    ("loss", "probability", "is_declined"), [(1e18, 1e-21, True), (1e17, 1e-21, False), (1e18, 1e-19, False)]
)
def test_a_loss_that_still_grows_where_the_search_must_stop_is_declined(
    monkeypatch, loss, probability, is_declined
):
    found = [FIRST, level(4, [loss], [probability]), None]
    if is_declined:
        with pytest.raises(NoAnswer, match="may be infinite"):
            levels_found(monkeypatch, *found)
    else:
        assert len(levels_found(monkeypatch, *found)) == 2


def test_a_loss_that_grows_at_every_level_is_declined(monkeypatch):
    endless = [level(4.0**i, [2 * 4.0**i], [0.01 / 4.0**i]) for i in range(1, 16)]
    with pytest.raises(NoAnswer, match="may be infinite"):
        levels_found(monkeypatch, FIRST, *endless)


@pytest.mark.parametrize(
    ("factor", "log_error", "is_declined"),
    [(math.exp(0.85), 0.1, True), (math.exp(0.55), 0.1, False), (9, 1, False)],
)
def test_costly_failures_that_only_subset_simulation_finds_decline_the_loss(
    monkeypatch, factor, log_error, is_declined
):
    class Contradicted(module.Proposal):
        def __init__(self, *arguments):
            super().__init__(*arguments)
            self.check = SimpleNamespace(pf=factor * N.sf(2), log_error=log_error)

    monkeypatch.setattr(module, "Proposal", Contradicted)
    meter, loss = posed("2 - x1", "min(x1, 1)", count=1)
    if is_declined:
        with pytest.raises(NoAnswer, match="Subset simulation finds costly failures"):
            loss_levels(meter, SETTINGS, loss, lambda problem: problem)
    else:
        assert len(loss_levels(meter, SETTINGS, loss, lambda problem: problem)) == 1


@pytest.mark.parametrize(("count", "limit"), [(2, 5), (2, 9000), (2, 15_000), (12, 19_000)])
def test_a_budget_that_would_starve_the_search_of_any_level_leaves_the_loss_unknown(count, limit):
    meter, loss = posed("3 - x1", "exp(x2)", count)
    with pytest.raises(NoAnswer, match="Too few evaluations were left"):
        loss_levels(Meter(meter.problem, limit), SETTINGS, loss, lambda problem: problem)


def test_a_search_that_finds_no_failure_at_all_does_not_make_the_loss_zero(monkeypatch):
    with pytest.raises(NoAnswer, match="found none of the failures"):
        levels_found(monkeypatch, None)
