"""The times under `evidence`, which may be formulas of the age."""

import csv
import io

import numpy as np
import pytest
from helpers import case_of, refusal, reliab, result
from scipy import optimize, stats

N = stats.norm
Z = np.linspace(-9, 9, 1801)


def aged(age, evidence):
    return f"""
variables:
  age: {age}
  lag: 24 month
  two: 2
  x: {{dist: normal, mean: 0, sd: 1}}
  load: {{dist: normal, mean: 0, sd: 1}}
time: age
define: {{last: age / 2}}
per_event: [load]
limit_state: 3 + x - load
evidence: [{evidence}]
"""


@pytest.mark.parametrize("age", ["40", "40 yr", "480 month"])
@pytest.mark.parametrize(
    ("time", "years"),
    [
        ("age", 40),
        ("age - 2", 38),
        ("age - lag", 38),
        ("age - two", 38),
        ("last", 20),
        ("max(age - 50, 0)", 0),
    ],
)
def test_a_formula_of_the_age_is_worked_out_in_years(age, time, years):
    case = case_of(aged(age, f"{{observed: x > 0, at: '{time}'}}, {{survived: {{years: '{time}'}}}}"))
    assert case.evidence[0].when == pytest.approx(years - 40)
    assert (case.survived.span if case.survived else 0) == years


def test_a_part_of_a_year_holds_poisson_events_but_no_yearly_one():
    assert case_of(aged(40.5, "{survived: {years: age}}")).survived.exposure == 40
    assert case_of(aged(40.5, "{survived: {years: age, rate: 2}}")).survived.exposure == 81


def pf_after(years):
    p = N.sf(3 + Z)
    return np.average(p, weights=N.pdf(Z) * (1 - p) ** years)


def surviving(age):
    case = aged(age, "{survived: {years: age}}")
    return case.replace("  lag: 24 month\n  two: 2\n", "").replace("define: {last: age / 2}\n", "")


def test_a_sweep_over_the_age_lengthens_the_past_and_starts_with_none():
    line = "sweep case.yaml --vary age=0,1,20yr --strict --target-cov 0.03 --format csv"
    rows = list(csv.DictReader(io.StringIO(reliab(line, surviving("20 yr")).stdout)))
    assert [float(row["pf"]) for row in rows] == pytest.approx([pf_after(n) for n in (0, 1, 20)], rel=0.1)


def test_a_design_finds_the_age_at_which_survival_has_proved_the_structure():
    truth = optimize.brentq(lambda years: N.isf(pf_after(years)) - 2.5, 1, 100)
    line = "design case.yaml --solve age --target-beta 2.5 --strict --target-cov 0.05"
    found = result(line, surviving(10).replace("years: age", "years: age, rate: 1"))
    assert found["solved"]["value"] == pytest.approx(truth, rel=0.25)


@pytest.mark.parametrize(
    ("evidence", "says"),
    [
        ("{observed: x > 0, at: age + 1}", "from 0 to the present"),
        ("{observed: x > 0, at: age - x}", "uses x, but only age"),
        ("{survived: {years: age - 50}}", "cannot be negative"),
        ("{survived: {years: 2 * age}}", "spans 80 years"),
        ("{survived: {years: 0}}", "above 0"),
        ("{survived: {years: 9, rate: age}}", "only fixed numbers"),
        ("{survived: {years: 9}, at: 30}", "must end now"),
        ("{survived: {years: 9, as: built}}", "Choose from changed"),
    ],
)
def test_an_impossible_time_is_refused(evidence, says):
    assert says in refusal("run case.yaml", aged(40, evidence))


@pytest.mark.parametrize(
    ("age", "at", "is_warned"),
    [
        ("480 month", "36", True),
        ("480 month", "age - 2", True),
        ("480 month", "36 month", False),
        ("480 month", "age - lag", False),
        ("480 month", "0", False),
        ("40 years", "36", False),
        ("40", "age - 2", False),
    ],
)
def test_a_bare_date_is_warned_of_only_where_the_age_is_not_in_years(age, at, is_warned):
    warnings = case_of(aged(age, f"{{observed: x > 0, at: {at}}}")).warnings
    assert any(each.startswith("case:12: evidence.1.at") for each in warnings) == is_warned
