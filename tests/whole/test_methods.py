"""Each method from a case's text to its answer, on hard and on generated problems."""

import math
import statistics
from functools import cache

import pytest
from helpers import assert_holds, estimated, normals, result
from scipy import integrate, stats
from unseen import score

from reliab_cli.probability.estimate import from_count

tail = stats.norm.sf


def either(*chances):
    return -math.expm1(sum(math.log1p(-p) for p in chances))


def beside_the_pole(x):
    width = abs(math.cos(x))
    return stats.norm.pdf(x) * (tail((0.5 - 1 / 3000) / width) - tail(0.5 / width))


POLE_PF = integrate.quad(beside_the_pole, -8, 8, limit=200, epsabs=0)[0]
HARD = {
    "far tail": (normals("8.2 - x1"), tail(8.2)),
    "fails at the mean": (normals("x1 + x2 - 2"), tail(-math.sqrt(2))),
    "four regions": (normals("min(5 - abs(x1), 5.2 - abs(x2))"), either(2 * tail(5), 2 * tail(5.2))),
    "scales apart": (normals("min(1e9 * (4.5 - x1), 1e-9 * (4.6 - x2))"), either(tail(4.5), tail(4.6))),
    "misleading slope": (normals("where(x1 < 5, 9 + x1 / 9 - tanh(x2), -1)"), tail(5)),
    "pass or fail": (normals("where(x1 + x2 > 7, -1, 1)"), tail(7 / math.sqrt(2))),
    "narrow band": (normals("(x1 - 4)^2 - 1e-6"), tail(3.999) - tail(4.001)),
    "sphere": (normals("40 - x1^2 - x2^2 - x3^2 - x4^2", 4), stats.chi2.sf(40, 4)),
    "thin shell": (
        normals("abs(sqrt(x1^2 + x2^2 + x3^2) - 6) - 0.001", 3),
        stats.chi.sf(5.999, 3) - stats.chi.sf(6.001, 3),
    ),
    "underflow": (
        normals("min(5.5 - x3, 1 - 2^(1 - ((x1 - 4.4)^2 + x2^2) / 0.0016))", 3),
        either(tail(5.5), stats.ncx2.cdf(0.0016, 2, 4.4**2)),
    ),
    "a pole": (normals("3000 - 1 / (x1 * cos(x2) + 0.5)"), POLE_PF),
    "a hundred variables": (normals(" - ".join(["50", *(f"x{i + 1}" for i in range(100))]), 100), tail(5)),
}


@pytest.mark.parametrize("name", HARD)
def test_auto_needs_no_help(name):
    case, truth = HARD[name]
    assert_holds(estimated(case), truth)


@pytest.mark.parametrize("seed", [*range(12), 215, 201_339])
def test_a_generated_problem_is_never_answered_wrongly(seed):
    """Nor is it declined, or a method that answered nothing would pass."""
    scored = score(seed)
    assert scored.verdict == "right", scored.line


# Each special case of the search, with a problem that is wrong, declined or very slow without it.
NEEDS = {
    "spreading along a thin band": 500_069,
    "a second search by subspaces": 500_124,
    "denser probes": 500_635,
    "a second try with more effort": 500_056,
    "shells about the origin": 500_022,
    "a slab at a corner": 500_113,
    "chains from unexplained probes": 500_063,
    "a finer design point": 200_854,
    "moved points, and a shrunk mean": 500_252,
    "turns, and components for neglected points": 500_304,
}


@pytest.mark.parametrize("special_case", NEEDS)
def test_each_special_case_earns_its_place(special_case):
    assert score(NEEDS[special_case]).verdict == "right"


def test_a_region_that_was_hit_only_by_chance_is_doubted():
    found = estimated(normals("0.5 + tanh(1e12 * ((x1 - 4)^2 + (x2 - 4)^2 - 0.01))"))
    assert found.pf and not found.converged


def test_form_finds_a_small_region_that_no_probe_hits_from_a_flat_start():
    found = estimated(normals("(x1^2 - 16)^2 + x2^2 + x3^2 + x4^2 - 0.01", 4), method="form")
    assert (
        abs(found.design_points[0].u[0]) == pytest.approx(15.9**0.5, rel=1e-3)
        and len(found.design_points) == 2
    )


@pytest.mark.parametrize(
    ("case", "truth", "options"),
    [
        (*HARD["four regions"], {}),
        (normals("2 - x1"), tail(2), {"method": "mc", "samples": 500}),
        (normals("3 - x1"), tail(3), {"method": "mc", "samples": 500}),
    ],
)
def test_intervals_cover_the_truth_95_times_in_100(case, truth, options):
    runs = [estimated(case, seed=seed, **options) for seed in range(150)]
    assert sum(run.ci_low <= truth <= run.ci_high for run in runs) >= stats.binom.ppf(0.005, 150, 0.95)
    # An interval from 0 to 1 would cover it too. A sound one is about 4 to 7 standard errors wide.
    scatter = statistics.stdev(run.pf for run in runs)
    assert statistics.median(run.ci_high - run.ci_low for run in runs) < 10 * scatter


def test_the_gates_intervals_cover_its_many_seed_mean():
    with open("cases/tainter.yaml") as file:
        case = file.read().replace("dynamic_sd: 0.01", "dynamic_sd: 0.0014")
    runs = [estimated(case, seed=seed) for seed in range(150)]
    mean = sum(run.pf for run in runs) / len(runs)
    assert mean < 2e-6
    assert_holds(estimated(case, method="importance"), mean)
    assert sum(run.ci_low <= mean <= run.ci_high for run in runs) >= stats.binom.ppf(0.005, 150, 0.95)


@pytest.mark.parametrize("failures", [0, 1, 7, 499, 500])
def test_few_failures_get_the_exact_binomial_interval(failures):
    found, truth = from_count(failures, 500, ""), stats.binomtest(failures, 500).proportion_ci()
    assert (found.ci_low, found.ci_high) == pytest.approx(truth)


PARABOLA = normals("3 - x1 + 0.1 * x2^2")
PARABOLA_PF = integrate.quad(lambda x: stats.norm.pdf(x) * tail(3 + 0.1 * x * x), -9, 9)[0]


@pytest.mark.parametrize("method", ["mc", "integral", "importance", "subset"])
def test_each_unbiased_method_finds_a_curved_limit_state(method):
    assert_holds(estimated(PARABOLA, method=method), PARABOLA_PF)


def test_form_gives_the_tangent_and_sorm_the_curvature_and_both_say_so():
    form, sorm = (estimated(PARABOLA, method=method) for method in ("form", "sorm"))
    assert form.pf == pytest.approx(tail(3), rel=1e-4)
    assert sorm.pf == pytest.approx(PARABOLA_PF, rel=0.01)
    for found in (form, sorm):
        assert found.ci_low is None and "approximation" in found.warnings[0]


@pytest.mark.parametrize(
    ("margin", "truth"),
    [
        ("x1 - 1", tail(-1)),
        ("9 - x1^2", 2 * tail(3)),
        ("81 - x1^4", 2 * tail(3)),
        ("1e-12 * (4 - x1)", tail(4)),
    ],
)
def test_form_takes_either_sign_a_flat_start_and_any_scale(margin, truth):
    assert estimated(normals(margin), method="form").pf == pytest.approx(truth, rel=2e-3)


def test_form_keeps_a_corner_whose_wedge_turns_away_from_the_origin():
    truth = integrate.quad(lambda x: stats.norm.pdf(x) * tail(4 - x), -9, 1)[0]
    assert estimated(normals("max(4 - x1 - x2, x1 - 1)"), method="form").pf == pytest.approx(truth, rel=0.03)


usual_answer = cache(result)


@pytest.mark.parametrize("method", ["mc", "integral", "form", "sorm", "importance", "subset"])
@pytest.mark.parametrize("model", ["tainter", "column", "stopping"])
def test_every_method_works_on_every_model(model, method):
    found, usual = result(f"{model} --method {method} --target-cov 0.03"), usual_answer(model)
    assert found["pf"] == pytest.approx(usual["pf"], rel=0.25 if method == "form" else 0.12)


def test_the_design_point_shares_and_factors_match_the_closed_form():
    case = """
variables: {r: {dist: normal, mean: 30, sd: 3}, s: {dist: normal, mean: 10, sd: 4}}
limit_state: r - s"""
    load, resistance = result("run case.yaml", case)["variables"]
    assert (load["name"], load["share"], resistance["share"]) == pytest.approx(("s", 0.64, 0.36), abs=1e-3)
    assert (load["design_value"], resistance["design_value"]) == pytest.approx((22.8, 22.8), abs=0.05)
    assert (load["partial_factor"], resistance["partial_factor"]) == pytest.approx(
        (2.28, 30 / 22.8), abs=0.01
    )


def test_systems_report_each_mode():
    modes = "limit_states: {a: 3 - x1, b: 3.5 - x2}\nsystem: "
    series = result("run case.yaml", normals("", more=modes + "series"))
    assert_holds(series, either(tail(3), tail(3.5)))
    assert [mode["pf"] for mode in series["modes"]] == pytest.approx([tail(3), tail(3.5)], rel=0.1)
    assert_holds(result("run case.yaml", normals("", more=modes + "parallel")), tail(3) * tail(3.5))


@pytest.mark.parametrize("method", ["auto", "mc", "importance", "subset", "integral"])
def test_undefined_draws_are_named_and_never_safe(method):
    found = result(f"run case.yaml --method {method}", normals("5 + sqrt(x1 + 2) - x2"), status=3)
    assert found["pf"] == pytest.approx(tail(2), rel=0.05)
    assert "limit_state" in found["warnings"][-1] and "x1 = -" in found["warnings"][-1]


def test_a_guarded_formula_is_not_undefined():
    assert_holds(estimated(normals("4 - x2 + 0 * where(x1 > 0, sqrt(x1), 0)")), tail(4))


def test_no_failure_gives_a_bound_and_says_what_it_rests_on():
    found = result("run case.yaml", normals("2 + sin(x1)"), status=3)
    assert found["pf"] == 0 and 0 < found["ci_high"] < 1e-5 and found["beta"] is None
    assert "plain trials" in found["warnings"][-1]


def test_a_mode_with_no_slope_and_no_failure_found_is_doubted():
    found = estimated(normals("min(6 - x3, 1 - exp(1 - 1e4 * ((x1 - 4)^2 + x2^2)) - exp(-1e9 - x1))", 3))
    assert not found.converged and "flat" in found.warnings[-1]


@pytest.mark.parametrize("method", ["auto", "mc", "integral", "form", "sorm", "importance", "subset"])
@pytest.mark.parametrize("most", [1, 30, 700, 20_000])
def test_the_budget_is_kept_and_a_small_one_gives_no_false_confidence(method, most):
    found = estimated(normals("4 - x1 - 0.1 * x2"), method=method, max_evaluations=most)
    assert found.evaluations <= most
    is_enough = most >= {"form": 30, "sorm": 30, "auto": 20_000, "importance": 20_000}.get(method, math.inf)
    assert found.converged or not is_enough
    assert not found.converged or found.pf == pytest.approx(tail(4 / math.sqrt(1.01)), rel=0.05)
