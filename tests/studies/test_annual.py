"""Annual targets and reference periods, against quadrature over the one time-invariant variable, x1."""

import csv
import io
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import normals, refusal, reliab, result
from matplotlib.figure import Figure
from scipy import optimize, stats

from reliab_cli.engine.solution import LifeEstimates
from reliab_cli.probability.growth import Cumulative
from reliab_cli.probability.life import Life
from reliab_cli.studies.design.annual_life import first_miss

N = stats.norm
X = np.linspace(-9, 9, 1801)
PRIOR = N.pdf(X) / N.pdf(X).sum()
QUICK = "case.yaml --target-cov 0.03 --jobs 1"
STEADY = normals("3.5 + 0.5 * x1 - x2", more="per_event: [x2]")
FLOOD = "{dist: table, values: [3, 4, 5], return_period: [2, 100, 10000]"


def ageing(loss="0.05 * age", load="x2"):
    text = normals(f"size + 0.5 * x1 - {loss} - {load}", more="per_event: [x2]\n" if load == "x2" else "")
    return text.replace("variables:", "time: age\nvariables:\n  age: 0\n  size: 5")


def hazards(margins):
    """In each year, given survival until then."""
    standing = PRIOR @ N.cdf(np.array(margins) + 0.5 * X[:, None]).cumprod(axis=1)
    return 1 - standing / [1, *standing[:-1]]


def worn(years, size=5):
    return hazards(size - 0.05 * np.arange(1, years + 1))


def assert_worst(found, truth, year, most=0.03):
    assert found["worst_year"] == year
    assert (
        abs(found["annual_pf"] - truth) <= 4 * found["annual_pf_std_error"] <= 4 * most * found["annual_pf"]
    )
    assert found["annual_beta"] == pytest.approx(N.isf(found["annual_pf"]))
    assert found["annual_ci_low"] < found["annual_pf"] < found["annual_ci_high"]


def test_the_worst_year_of_what_wears_is_its_last_given_survival():
    found = result(f"lifetime {QUICK} --years 70 --annual", ageing())
    assert_worst(found, worn(70)[-1], 70)
    assert found["pf"] == pytest.approx(1 - (1 - worn(70)).prod(), abs=4 * found["std_error"])


def test_the_worst_year_may_be_the_one_before_a_repair():
    found = result(f"lifetime {QUICK} --years 30 --annual", ageing("0.1 * where(age > 20, age - 20, age)"))
    assert_worst(found, hazards(5 - 0.1 * np.arange(1, 21))[-1], 20)


def test_the_worst_year_of_wear_alone_is_held_to_the_target():
    found = result("lifetime case.yaml --jobs 1 --years 80 --annual", ageing(load="0"))
    assert_worst(found, 1 - N.cdf(2) / N.cdf(2.1), 80, most=0.01)


@pytest.mark.parametrize(
    ("flags", "truth"),
    [("", PRIOR @ N.sf(3.5 + 0.5 * X)), ("--rate 40", PRIOR @ -np.expm1(-40 * N.sf(3.5 + 0.5 * X)))],
)
def test_without_ageing_the_first_year_is_the_worst(flags, truth):
    assert_worst(result(f"lifetime {QUICK} --years 50 {flags} --annual", STEADY), truth, 1)


def test_independent_years_are_all_alike():
    found = result(f"lifetime {QUICK} --years 50 --rate 3", normals("3 - x1", 1, "per_event: [x1]"))
    assert found["annual_pf"] == pytest.approx(-np.expm1(-3 * N.sf(3)), rel=0.05)


@pytest.mark.parametrize(("above", "status"), [(-0.05, 0), (0.05, 1)])
def test_a_requirement_applies_to_the_worst_year(above, status):
    beta = N.isf(worn(30)[-1]) + above
    ran = reliab(f"lifetime {QUICK} --years 30 --annual --require-beta {beta}", ageing(), status)
    assert "Required: annual Pf" in ran.stdout


def test_a_size_meets_the_target_in_the_worst_year():
    found = result(f"design {QUICK} --years 10 --annual --solve size --target-beta 3.5", ageing())
    truth = optimize.brentq(lambda size: N.isf(worn(10, size)[-1]) - 3.5, 3, 6)
    assert found["solved"]["value"] == pytest.approx(truth, abs=0.02)
    assert found["pf"] == pytest.approx(1 - (1 - worn(10, truth)).prod(), rel=0.08)


def test_least_cost_is_held_by_the_annual_target():
    cost = "cost: {build: size, failure: 1, discount_rate: 0}"
    text = normals("size - x1", 1, f"per_event: [x1]\n{cost}").replace("variables:", "variables:\n  size: 5")
    found = result(f"design {QUICK} --years 50 --annual --solve size --least-cost --target-beta 4", text)
    assert found["solved"]["value"] == pytest.approx(4, abs=0.02)


def test_the_remaining_life_ends_before_the_first_year_that_misses_the_target():
    target = np.sqrt(worn(34)[-2:].prod())
    found = result(f"design {QUICK} --annual --solve years --target-pf {target}", ageing())
    assert found["solved"]["value"] == found["reference_period"] == 33


def test_noise_in_a_slowly_rising_hazard_does_not_end_the_life_early():
    rising = 1e-4 * (1 + np.arange(1, 71) / 100)
    found = []
    for seed in range(100):
        rows = rising * (1 + 0.2 * np.random.default_rng(seed).standard_normal((16, 70)))
        cumulative = Cumulative(np.arange(71.0), np.insert(1 - (1 - rows).cumprod(axis=1), 0, 0, axis=1))
        growth = SimpleNamespace(cumulative=lambda cumulative=cumulative: cumulative)
        found.append(first_miss(LifeEstimates(Life(years=70), None, None, growth), 1.5e-4))
    years, errors = np.array([each[:2] for each in found if each.years < 70]).T
    assert np.median(years) == pytest.approx(50, abs=3)  # The first noisy year over the target is 40.
    assert np.mean(np.abs(years - 50) < 2 * errors) > 0.85


@pytest.mark.parametrize(("beta", "words", "years"), [(3, "met for ever", None), (3.3, "never met", 0)])
def test_a_falling_hazard_meets_an_annual_target_for_ever_or_never(beta, words, years):
    found = result(f"design {QUICK} --annual --solve years --target-beta {beta}", STEADY, status=3)
    assert words in found["warnings"][-1]
    assert found["solved"]["value"] == years


def test_the_worst_year_is_unknown_if_hardly_any_reach_the_last():
    found = result(f"lifetime {QUICK} --years 120 --annual", ageing(), status=3)
    assert found["annual_pf"] is None
    assert "hardly any structure survives" in found["warnings"][-1]


def test_events_that_are_only_counted_have_no_year():
    found = result(f"lifetime {QUICK} --events 50", STEADY)
    assert (found["annual_pf"], found["reference_period"]) == (None, None)
    assert "needs years" in refusal("lifetime case.yaml --events 50 --annual")
    assert "Add --years" in refusal("design case.yaml --solve x1.mean --target-beta 3 --annual")


@pytest.mark.parametrize(
    ("variables", "more", "period"),
    [
        (f"h: {FLOOD}}}", "", 1),
        (f"h: {FLOOD}, maximum_of: 50}}", "", None),
        (f"h: {{dist: normal, mean: 3, sd: 1}}, unused: {FLOOD}}}", "", None),
        ("h: {dist: normal, mean: 3, sd: 0.6}", "per_event: [h]\nevidence: {survived: {years: 9}}", 1),
        ("h: {dist: normal, mean: 3, sd: 0.6}", "per_event: [h]\nevidence: {survived: {events: 9}}", None),
    ],
)
def test_one_event_covers_a_year_only_where_the_case_says_so(variables, more, period):
    text = f"variables: {{{variables}}}\nlimit_state: 4.5 - h\n{more}"
    assert result(f"run {QUICK}", text)["reference_period"] == period
    assert ("failure in 1 year" in reliab(f"run {QUICK}").stdout) == bool(period)


def test_a_sweep_shows_and_judges_the_annual_figure():
    text = normals("3 - x1", 1, "per_event: [x1]")
    ran = reliab("sweep case.yaml --vary years=10,50 --annual --method form", text)
    assert ran.stdout.count("0.00135") == 2
    reliab(f"sweep {QUICK} --vary years=10,50 --annual --require-beta 2.9")


def test_a_varied_input_keeps_a_name_that_a_new_key_has_too():
    text = "variables: {annual_pf: 3 m, x: {dist: normal, mean: 0 m, sd: 1 m}}\n"
    text += "limit_state: annual_pf - x\nper_event: [x]"
    printed = reliab(f"sweep {QUICK} --years 5 --vary annual_pf=2m,3m --format csv", text).stdout
    header, *rows = csv.reader(io.StringIO(printed))
    assert [row[0] for row in rows] == ["2.0", "3.0"]
    assert header.count("annual_pf") == 1
    assert header.index("annual_pf.unit") < header.index("reference_period")
    assert rows[0][header.index("reference_period")] == "5.0"


@pytest.mark.parametrize("flag", ["", "--annual"])
def test_the_plot_has_both_indices_and_the_target_crosses_the_right_one(flag, reports):
    reliab(f"lifetime {QUICK} --years 40 --require-beta 3 {flag}", ageing(), status=1)
    axes = Figure().add_subplot()
    reports[-1].panels()[0](axes)
    cumulative, annual, _, crossed = axes.lines
    betas = N.isf(worn(40) if flag else 1 - (1 - worn(40)).cumprod())
    assert annual.get_xydata()[-1] == pytest.approx([40, N.isf(worn(40)[-1])], abs=0.03)
    assert cumulative.get_ydata()[-1] == pytest.approx(N.isf(1 - (1 - worn(40)).prod()), abs=0.03)
    assert crossed.get_xdata()[0] == pytest.approx(np.interp(-3, -betas, np.arange(1, 41)), abs=0.5)
