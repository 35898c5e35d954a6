"""When a design is declined or warned of, and what its search spends. FORM is exact on these cases."""

import math
from dataclasses import replace
from itertools import pairwise

import pytest
from helpers import refusal, result
from scipy import stats

from reliab_cli.engine.solution import LifeEstimates
from reliab_cli.inputs.case.draft import from_text
from reliab_cli.methods.settings import DEFAULT_SEED
from reliab_cli.probability.estimate import Estimate
from reliab_cli.studies.analysis import Analysis
from reliab_cli.studies.design import response_surface, root
from reliab_cli.studies.design.goal import Goal
from reliab_cli.studies.design.least_cost import is_plainly_cheaper, is_plainly_short
from reliab_cli.studies.design.remaining_life import years_to_reach
from reliab_cli.studies.design.sizing import nearest_miss
from reliab_cli.studies.options import Options
from reliab_cli.studies.task import Task

COST = "cost: {build: t, failure: 1000}"
LEAST = math.sqrt(2 * math.log(1000 / math.sqrt(math.tau)))


def design(flags, margin="t - x", more="", status=0):
    case = f"variables: {{t: 3, x: {{dist: normal, mean: 0, sd: 1}}}}\nlimit_state: {margin}\n{more}"
    return result(f"design case.yaml --method form --solve {flags}", case, status)


@pytest.fixture
def runs(monkeypatch):
    """Every analysis that is solved."""
    made = []
    solve = Analysis.solve

    def recorded(analysis):
        made.append(analysis)
        return solve(analysis)

    monkeypatch.setattr(Analysis, "solve", recorded)
    return made


@pytest.fixture
def fresh_run_gives(monkeypatch):
    """Replaces the Pf of each run that does not have the search's seed."""
    solve = Analysis.solve

    def give(pf, std_error):
        def altered(analysis):
            solution = solve(analysis)
            if analysis.settings.seed == DEFAULT_SEED:
                return solution
            found = Estimate(pf, "", std_error)
            life = solution.over_life
            over_life = life and replace(life, whole=found)
            return replace(solution, probability=found, over_life=over_life)

        monkeypatch.setattr(Analysis, "solve", altered)

    return give


@pytest.mark.parametrize(("errors", "status"), [(4.4, 0), (4.6, 3), (-4.4, 0), (-4.6, 3)])
def test_a_fresh_run_may_miss_the_target_by_four_and_a_half_errors(fresh_run_gives, errors, status):
    beta = 3.5 + 0.01 * errors
    fresh_run_gives(stats.norm.sf(beta), 0.01 * stats.norm.pdf(beta))
    design("t --target-beta 3.5", status=status)
    fresh_run_gives(1e-3 + errors * 1e-5, 1e-5)
    design("years --rate 1 --target-pf 1e-3", "t + 1 - x", "per_event: [x]", status)


def test_whole_years_may_be_safer_than_the_target_but_not_less_safe(fresh_run_gives):
    for pf, status in ((0.9e-3, 0), (1.1e-3, 3)):
        fresh_run_gives(pf, 1e-5)
        design("years --target-pf 1e-3", "t + 1 - x", "per_event: [x]", status)


def test_a_least_cost_is_declined_if_a_fresh_run_falls_short_of_the_target(fresh_run_gives):
    fresh_run_gives(stats.norm.sf(3.9), None)
    found = design("t --least-cost --target-beta 4", more=COST, status=3)
    assert "3.900, short of the target" in found["warnings"][-1]


def test_a_scan_is_rough_and_only_the_confirmation_has_other_random_numbers(runs):
    design("t --target-pf 1e-4")
    first, *_, last_of_search, fresh = (analysis.settings for analysis in runs)
    assert (first.target_cov, first.sought_pf) == (0.05, pytest.approx(1e-4))
    assert (last_of_search.target_cov, last_of_search.sought_pf) == (0.01, None)
    assert {analysis.settings.seed for analysis in runs[:-1]} == {DEFAULT_SEED} != {fresh.seed}


@pytest.mark.parametrize("flags", ["t --target-beta 4", "years --rate 1 --target-beta 3"])
def test_each_estimate_is_given_what_is_left_of_one_budget(runs, flags):
    found = design(f"{flags} --max-evaluations 1000000", more="per_event: [x]")
    budgets = [analysis.settings.max_evaluations for analysis in runs]
    each = found["evaluations"] // len(runs)
    assert budgets == pytest.approx([1_000_000 - i * each for i in range(len(runs))], abs=each / 10)


@pytest.mark.parametrize(("years", "most_runs"), [(0.2, 5), (40, 4), (9000, 8)])
def test_a_remaining_life_takes_few_runs_and_its_last_is_little_longer(runs, years, most_runs):
    pf = -math.expm1(-years * stats.norm.sf(5))
    design(f"years --rate 1 --target-pf {pf}", "t + 2 - x", "per_event: [x]")
    *rough, precise, fresh = runs
    assert len(runs) <= most_runs
    spans = [analysis.question.life.span for analysis in rough]
    assert all(later <= 4 * earlier for earlier, later in pairwise(spans))
    assert years < rough[-1].question.life.span < 2 * years
    assert years < precise.question.life.span < 1.2 * years
    assert (rough[-1].settings.target_cov, precise.settings.target_cov) == (0.05, 0.01)


@pytest.mark.parametrize(("beta", "says"), [(5.1, "very first year"), (2.7, "still met after 10,000 years")])
def test_a_life_may_be_none_or_endless(beta, says):
    found = design(f"years --target-beta {beta}", "t + 2 - x", "per_event: [x]", status=3)
    assert says in found["warnings"][-1]


def test_a_chart_cell_starts_between_its_neighbours_and_needs_no_scan(runs):
    def cell(mean, near=()):
        case = f"variables: {{t: 3, x: {{dist: normal, mean: {mean}, sd: 2}}}}\nlimit_state: t - x"
        return Task(
            from_text(case, "case"), Options({"method": "form"}, near=near), goal=Goal(["t"], 3)
        ).run()

    near = (cell(0), cell(2))
    assert (near[0].slope, near[0].safer) == (pytest.approx(0.5), "more")
    runs.clear()
    assert cell(1.5, near).solved.value == pytest.approx(7.5)
    assert [analysis.case.numbers["t"].value for analysis in runs] == pytest.approx([7, 7.5, 7.5])

    slopes_the_other_way = replace(near[1], slope=-0.1)
    was_declined = replace(near[1], answer=replace(near[1].answer, converged=False))
    has_another_unit = replace(near[1], solved=replace(near[1].solved, unit="m"))
    for no_guide in (slopes_the_other_way, was_declined, has_another_unit, None):
        runs.clear()
        cell(1.5, (near[0], no_guide))
        assert runs[0].case.numbers["t"].value == 3


def test_the_nearest_miss_is_that_nearest_the_start_among_those_within_noise():
    def nearest(beta):
        return nearest_miss([root.Point(1, 2.5, 0.01), root.Point(5, beta, 0.01)], target=3, start=6).x

    assert (nearest(2.481), nearest(2.478)) == (5, 1)


def test_a_target_that_is_always_met_fixes_no_value():
    found = design("t --target-beta 2 --between 3 5", status=3)
    assert "exceeded for every t from 3 to 5" in found["warnings"][-1]
    assert "The nearest is an index of 3.00, at 3." in found["warnings"][-1]


def test_a_jump_is_warned_of():
    found = design("t --target-beta 3 --between 3 5", "2 + 2 * floor(t / 4.1) - x")
    assert "jumps past the target" in found["warnings"][-1]
    assert (found["solved"]["value"], found["beta"]) == pytest.approx((4.1, 4))


def test_a_check_of_the_least_cost_must_fail_by_six_errors():
    def point(build, beta=4.0):
        return response_surface.Point((0,), build, loss=20, loss_cov=0.01, beta=beta, beta_error=0.002)

    assert is_plainly_short(point(80, 3.982), target=4)
    assert not is_plainly_short(point(80, 3.984), target=4)
    margin = 6 * 0.2 * math.sqrt(2) + 0.1
    assert is_plainly_cheaper(point(80 - margin - 0.01), point(80))
    assert not is_plainly_cheaper(point(80 - margin + 0.01), point(80))


@pytest.mark.parametrize(
    ("flags", "more", "says"),
    [
        (f"--target-beta {LEAST - 0.05}", COST, None),
        (f"--target-beta {LEAST - 0.01}", COST, "The target, not the cost, decides"),
        ("--between 2 3", COST, "at an end of --between"),
        ("", COST.replace("}", ", discount_rate: 5%}"), "no effect without --years"),
        ("--years 1", COST + "\nper_event: [x]", "not discounted"),
    ],
)
def test_what_else_decides_a_least_cost_is_remarked_on(flags, more, says):
    warnings = design(f"t --least-cost {flags}", more=more)["warnings"]
    own = [warning for warning in warnings if not warning.startswith("FORM")]
    assert [says in warning for warning in own] == ([True] if says else [])


def test_a_least_cost_whose_target_is_out_of_reach_gives_the_best_index():
    found = design("t --least-cost --target-beta 5 --between 2 4", more=COST, status=3)
    assert "The best index found is 4.00" in found["warnings"][-1]


def test_the_error_of_the_cost_is_that_of_the_loss():
    found = design(
        "t --least-cost --method mc --samples 20000", more="cost: {build: t, failure: 20}", status=None
    )
    assert found["cost_std_error"] == found["expected_loss_std_error"]
    assert found["cost_std_error"] == pytest.approx(20 * found["std_error"])


@pytest.mark.parametrize(
    ("name", "fix"),
    [("x", "Solve for one of x.mean, x.sd"), ("x.dist", "Give it a value in the case first.")],
)
def test_only_a_single_number_can_be_solved_for(name, fix):
    case = "variables: {t: 3, x: {dist: normal, mean: 0, sd: 1}}\nlimit_state: t - x"
    assert fix in refusal(f"design case.yaml --solve {name} --target-beta 3", case)


def test_one_target_fixes_only_one_input():
    case = "variables: {t: 3, x: {dist: normal, mean: 0, sd: 1}}\nlimit_state: t - x"
    assert "one target fixes one input" in refusal(
        "design case.yaml --solve t --solve x.sd --target-beta 3", case
    )


def test_a_life_in_which_nothing_fails_never_reaches_the_allowed_pf():
    never = Estimate(0.0, "")
    assert years_to_reach(LifeEstimates(None, never, never, None), 1e-3) == math.inf
