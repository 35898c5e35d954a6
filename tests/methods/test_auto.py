"""Which route `auto` takes, and when it declines. The search is scripted, so that each limit can be tried."""

import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import estimated, normals
from meters import meter_of
from scipy.special import ndtr

from reliab_cli.methods import auto as routes
from reliab_cli.methods.auto import auto, by_search
from reliab_cli.methods.settings import Settings
from reliab_cli.probability.estimate import Estimate, with_error
from reliab_cli.probability.problem import Shortcuts

SETTINGS = Settings(target_cov=0.05, explain=False)
COUNTED = Estimate(0.1, "Counted")
SAMPLED = with_error(1e-6, 1e-8, "Sampled")
UNCONVERGED = replace(SAMPLED, converged=False)


def run(meter, **changes):
    with np.errstate(all="ignore"):
        return auto(meter, replace(SETTINGS, **changes))


def proposal(check=1e-6, log_error=0.1, pf=1e-6, draws=1e4, **changes):
    """What a search leaves. `check` is subset simulation's Pf, and `pf` the pilots'."""
    plan = SimpleNamespace(pf=pf, draws=draws, blend=SimpleNamespace(cost=10))
    fields = {
        "densities": [object()],
        "regions": [],
        "points": ("point",),
        "probe_count": 77,
        "check": None if check is None else SimpleNamespace(pf=check, log_error=log_error),
        "plan": lambda _: plan,
    }
    return SimpleNamespace(**fields | changes)


@pytest.fixture
def script(monkeypatch):
    """Sets what each search and the sampling will give, and records what was asked of them."""

    def scripted(*proposals, sampled=SAMPLED):
        log = SimpleNamespace(efforts=[], sampled=[])

        def search(meter, rng, effort, **_):
            log.efforts.append(effort)
            return proposals[len(log.efforts) - 1]

        def sample(meter, settings, chosen):
            log.sampled.append(chosen)
            return sampled

        monkeypatch.setattr(routes, "Proposal", search)
        monkeypatch.setattr(routes, "sample_regions", sample)
        monkeypatch.setattr(routes, "monte_carlo", lambda *_: COUNTED)
        return log

    return scripted


class Cells:
    """Stands for the other cells of a sweep."""

    def __init__(self, answer=None):
        self.answer = answer
        self.remembered = []

    def estimate(self, meter, settings):
        return self.answer

    def remember(self, meter, settings, plan, found):
        self.remembered.append(found)


@pytest.mark.parametrize(
    ("limit_state", "truth", "words"),
    [
        ("1 - x1", ndtr(-1), "Plain Monte Carlo"),
        ("max(3 - x1, 3 - x2)", ndtr(-3) ** 2, "The product of 2"),
        ("min(4 - x1, 4 + x2)", 2 * ndtr(-4), "subset simulation"),
    ],
)
def test_each_route_reaches_the_target_and_ignores_a_number_of_samples(limit_state, truth, words):
    found = estimated(normals(limit_state), target_cov=0.05, samples=10)
    assert words in found.description
    assert found.converged
    assert abs(found.pf - truth) < 4 * found.std_error < 4 * 0.05 * found.pf


def test_a_models_own_integral_comes_first_if_sampling_bears_it_out():
    assert run(
        meter_of("1 - x1", shortcuts=Shortcuts(integral=lambda: Estimate(ndtr(-1), "Own")))
    ).description.startswith("Own;")
    assert run(
        meter_of("1 - x1", shortcuts=Shortcuts(integral=lambda: Estimate(0.5, "Own")))
    ).description.startswith("Plain")


@pytest.mark.parametrize(("count", "on_lines"), [(4, True), (5, False)])
def test_a_convex_safe_set_in_up_to_four_variables_is_integrated_on_lines(count, on_lines):
    terms = " - ".join(f"x{i + 1}" for i in range(count))
    assert (
        "lines" in run(meter_of(f"1 - {terms}", count, shortcuts=Shortcuts(is_convex=True))).description
    ) == on_lines


@pytest.mark.parametrize(
    "route", [Shortcuts(is_convex=True), Shortcuts(integral=lambda: Estimate(ndtr(-1), "Own"))]
)
def test_a_small_budget_is_not_spent_on_an_integral(route):
    assert run(meter_of("1 - x1", limit=100_000, shortcuts=route)).description.startswith("Plain")
    assert not run(meter_of("1 - x1", limit=100_001, shortcuts=route)).description.startswith("Plain")


def test_a_neighbours_search_comes_before_counting_except_under_a_small_budget():
    cells = Cells(Estimate(0.2, "Reused"))
    assert run(meter_of("1 - x1", limit=20_000_001), neighbours=cells).description == "Reused."
    assert run(meter_of("1 - x1", limit=20_000_000), neighbours=cells).description.startswith("Plain")


@pytest.mark.parametrize(
    ("failures", "target_cov", "limit", "counted"),
    [
        (500, 1e-5, None, True),  # A quarter fail: counted whatever the work.
        (499, 1e-5, None, False),
        (20, 0.1, None, True),
        (19, 0.1, None, False),  # Too few to judge the work by.
        (200, 0.0043, None, True),  # 9 / 0.0043^2 trials at 3 each are just under 1.5 million.
        (200, 0.0042, None, False),
        (200, 0.01, 120_000, True),  # 90,000 trials and three tenths more, after the pilot's 2,000.
        (200, 0.01, 118_000, False),
    ],
)
def test_failures_are_counted_if_a_pilot_shows_them_common_or_cheap(
    script, failures, target_cov, limit, counted
):
    log = script(proposal())
    meter = meter_of("x1", limit=limit, margin=lambda values: np.arange(values["x1"].size) - failures + 0.5)
    assert (run(meter, target_cov=target_cov) is COUNTED) == counted
    assert bool(log.efforts) != counted
    assert meter.used == 2000


def test_the_pilot_takes_a_twentieth_of_a_budget_and_without_one_trials_are_counted(script):
    script(proposal())
    meter = meter_of("5 - x1", limit=1000)
    assert run(meter) is not COUNTED
    assert meter.used == 50
    assert run(meter_of("5 - x1", limit=19)) is COUNTED


@pytest.mark.parametrize(
    ("pf", "draws", "work", "counted"),
    [
        (1e-3, 61_000, 0, True),  # 399,600 trials at 3 each, against twice the draws at 10 each.
        (1e-3, 59_000, 0, False),
        (1e-3, 200_000, 1000, True),
        (1e-3, 197_000, 1000, False),
        (2.1e-6, 1e9, 0, True),  # Just under 600 million.
        (1.9e-6, 1e9, 0, False),
    ],
)
def test_trials_are_counted_after_a_search_if_that_is_quicker_and_bearable(script, pf, draws, work, counted):
    script(proposal(pf=pf, draws=draws))
    found = run(meter_of("9 - x1", work=work))
    assert (found.description == "Counted.") == counted
    assert (found.design_points == ("point",)) == counted


@pytest.mark.parametrize(("pf", "counted"), [(2.1e-6, True), (1.9e-6, False)])
def test_sampling_that_falls_short_gives_way_to_counting_if_that_is_bearable(script, pf, counted):
    script(proposal(), sampled=replace(UNCONVERGED, pf=pf))
    found = run(meter_of("9 - x1"))
    assert found.description == ("Counted." if counted else "Sampled.")
    assert found.converged == counted


def test_a_search_for_a_sample_of_failures_never_counts_and_is_not_remembered(script):
    cells = Cells()
    settings = replace(SETTINGS, neighbours=cells)
    script(proposal(pf=0.1), sampled=replace(UNCONVERGED, pf=0.1))
    assert by_search(meter_of("1 - x1"), settings).description == "Sampled."
    script(proposal())
    assert "agrees" in by_search(meter_of("9 - x1"), settings).description
    assert cells.remembered == []


@pytest.mark.parametrize(
    ("check", "log_error", "words"),
    [
        (1e-6 * math.exp(0.69), 0.2, "agrees (2e-06)"),
        (1e-6 * math.exp(-0.69), 0.2, "agrees (5e-07)"),
        (1e-6 * math.exp(0.17), 0.0, "agrees (1e-06)"),  # Its error is taken as 0.05 at the least.
        (1e-6 * math.exp(-0.71), 0.2, "is rough here (5e-07), and found no other region"),
        (0.0, 0.0, "had no slope to follow"),
    ],
)
def test_subset_simulation_passes_within_three_and_a_half_errors_or_below(script, check, log_error, words):
    log = script(proposal(check, log_error))
    found = run(meter_of("9 - x1"))
    assert found.description == f"Sampled; subset simulation {words}."
    assert found.converged
    assert log.efforts == [1]


def test_a_pf_near_the_last_level_of_subset_simulation_is_said_to_be_so(script):
    script(proposal(0.0), sampled=with_error(1e-22, 1e-24, "Sampled"))
    assert run(meter_of("9 - x1")).description.endswith("also found nothing above 1e-24.")


@pytest.mark.parametrize(("excess", "log_error"), [(0.71, 0.2), (0.18, 0.0)])
def test_a_higher_check_repeats_the_search_with_more_effort(script, excess, log_error):
    log = script(proposal(1e-6 * math.exp(excess), log_error), proposal())
    assert "agrees" in run(meter_of("9 - x1")).description
    assert log.efforts == [1, 4]


@pytest.mark.parametrize(("check", "converged"), [(9.9e-6, True), (10.1e-6, False)])
def test_a_check_still_ten_times_higher_after_the_repeat_declines(script, check, converged):
    script(proposal(check), proposal(check))
    cells = Cells()
    found = run(meter_of("9 - x1"), neighbours=cells)
    assert found.converged == converged
    assert bool(cells.remembered) == converged
    assert any("gives 1e-05 where importance sampling gives 1e-06" in w for w in found.warnings) != converged


def test_an_estimate_that_a_budget_left_unchecked_says_so(script):
    script(proposal(None))
    found = run(meter_of("9 - x1", limit=5000))
    assert found.converged
    assert "no second method checked this. It rests on 77 wide probes" in found.warnings[0]
    script(proposal(None))
    assert run(meter_of("9 - x1")) is SAMPLED


@pytest.mark.parametrize(
    ("count", "limit", "is_warned"),
    [(6, 45_000, True), (6, 55_000, False), (7, 195_000, True), (7, 205_000, False)],
)
def test_a_search_that_a_budget_shortened_says_so(count, limit, is_warned):
    total = " + ".join(f"x{i + 1}" for i in range(count))
    found = estimated(normals(f"10 - ({total})", count), max_evaluations=limit, target_cov=0.1)
    assert found.converged
    assert found.cross_check
    assert any("shortened the search" in warning for warning in found.warnings) == is_warned


@pytest.mark.parametrize("sampled", [UNCONVERGED, Estimate(0.0, "Nothing")])
def test_an_estimate_that_fell_short_or_found_nothing_is_not_checked(script, sampled):
    script(proposal(), sampled=sampled)
    assert run(meter_of("9 - x1")) is sampled


THREE = "19 - x1 - x2 - x3"


@pytest.mark.parametrize(
    ("split", "taken"),
    [
        (proposal(draws=2e5, pf=0.71e-6), True),
        (proposal(draws=2e5, pf=0.69e-6), False),  # It has lost part of the failure region.
        (proposal(draws=4e5), False),
        (proposal(draws=2e5, densities=[]), False),
    ],
)
def test_a_region_that_is_hard_to_sample_is_split_if_that_saves_draws(script, split, taken):
    log = script(proposal(draws=3e5), split)
    run(meter_of(THREE, 3))
    assert log.efforts == [1, 1]
    assert (log.sampled[0] is split) == taken


@pytest.mark.parametrize(
    ("whole", "limit_state", "work", "spent", "budget"),
    [
        (proposal(draws=199_000), THREE, 0, 0, None),
        (proposal(draws=3e5, regions=[object()]), THREE, 0, 0, None),
        (proposal(draws=3e5, densities=[]), THREE, 0, 0, None),
        (proposal(draws=3e5), "19 - x1 - x2", 0, 0, None),
        (proposal(draws=3e5), THREE, 1, 0, None),
        (proposal(draws=3e5), THREE, 0, 10**9, None),
        (proposal(draws=3e5), THREE, 0, 0, 10**7),
    ],
    ids=["easy", "split already", "no failures", "two variables", "costly", "long run", "budget"],
)
def test_no_second_search_is_made_where_it_cannot_pay(script, whole, limit_state, work, spent, budget):
    log = script(whole)
    meter = meter_of(limit_state, 3, budget, work=work)
    meter.charge(spent)
    run(meter)
    assert log.efforts == [1]


def test_a_design_point_is_added_to_a_count_only_if_asked_for_and_affordable():
    assert run(meter_of("1 - x1"), explain=True).design_points[0].beta == pytest.approx(1, abs=0.01)
    assert run(meter_of("1 - x1")).design_points == ()
    spent = run(meter_of("0.1 - x1", limit=3000), explain=True)
    assert spent.converged
    assert spent.design_points == ()
