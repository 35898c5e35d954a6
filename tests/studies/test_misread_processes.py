"""Cases with `renewal` that have two readings get a warning, and each way of stating one ends it."""

import pytest
from helpers import refusal, result

from reliab_cli.inputs.case.draft import from_text
from reliab_cli.probability.life import Life
from reliab_cli.studies.checks.two_readings import two_readings

VARIABLES = """
variables:
  R: {dist: lognormal, mean: 100, cov: 0.1}
  a: {dist: lognormal, mean: 10, cov: 0.2}
  b: {dist: lognormal, mean: 10, cov: 0.2}
"""
BOTH = "limit_state: R - a - b\n"
YEARLY = "renewal: {a: {every: 1}, b: {every: 1}}\n"
WIND = "  wind: {dist: gumbel, mean: 30, cov: 0.2}\nlimit_state: R - a - b - wind\n"
AGED = "  age: 20\nlimit_state: R - a - b - age\n"
TWO_RATES = "  cars: 4\n  trains: 4\n" + BOTH + "renewal: {a: {pulses: cars}, b: {pulses: trains}}"


def inspected(mean, margin="R - where(age > 25 and loss > 2, 0, loss) - a - b"):
    total = f"  age: 0\n  loss: {{dist: gamma, mean: '{mean}', cov: 1}}\ntime: age\n"
    return f"{total}renewal: {{loss: {{every: 1, accumulates: true}}}}\nlimit_state: {margin}"


def members(second, system):
    return f"{YEARLY}limit_states: {{one: R - a, two: {second}}}\nsystem: {system}"


CASES = {
    "equal pulses": (BOTH + "renewal: {a: {pulses: 4}, b: {pulses: 4}}", "b: {with: a}"),
    "pulses that come together": (BOTH + "renewal: {a: {pulses: 4}, b: {with: a}}", None),
    "pulses with their own rates": (TWO_RATES, None),
    "a strength as a pulse": (BOTH + "renewal: {a: {pulses: 4}, R: {with: a}}", "R is 0 between"),
    "a divisor as a pulse": ("limit_state: R - a / b\nrenewal: {a: {pulses: 4}, b: {with: a}}", "b is 0"),
    "a strength that is held": (BOTH + "renewal: {a: {pulses: 4}, R: {every: 1 day}}", None),
    "a maximum with no line": (WIND + YEARLY, "wind: {every: 1 yr}"),
    "a maximum that lasts": (WIND + YEARLY + "lasting: [wind]", None),
    "a maximum with a line": (WIND + "renewal: {wind: {every: 1}}", None),
    "an age with no time": (AGED + YEARLY, "time: age"),
    "an age with no time, among events": (AGED + "per_event: [a]", "time: age"),
    "an age that moves": (AGED + YEARLY + "time: age", None),
    "an age that is kept": (AGED + YEARLY + "lasting: [age]", None),
    "a total that is always tested": (inspected(0.1), "tested at every instant"),
    "a total that stops": (inspected("where(age <= 25, 0.1, 0)"), None),
    "a total that is said to be watched": (inspected("0.1 + 0 * age"), None),
    "a total that is not tested": (inspected(0.1, "R - where(age > 25, 0, loss) - a - b"), None),
    "members with their own loads": (members("R - b", "parallel"), "as if a member recovered"),
    "members with one load": (members("90 - a", "parallel"), None),
    "members in series": (members("R - b", "series"), None),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", CASES)
def test_only_a_case_with_two_readings_is_warned_of(name):
    text, says = CASES[name]
    draft = from_text(VARIABLES + text, "case")
    found = list(two_readings(draft, draft.check(), Life(years=30)))
    assert [says in each for each in found] == [True] * bool(says), found


@pytest.mark.parametrize("line", ["pulses: 1/50 yr", "every: year"])
def test_a_timing_that_cannot_be_read_is_given_examples(line):
    assert "such as" in refusal("run case.yaml", f"{VARIABLES}{BOTH}renewal: {{a: {{{line}}}}}")


@pytest.mark.parametrize(("reading", "is_warned"), [(0.6, True), (6.3, False)])
def test_a_count_of_lives_still_warns_of_a_reading_that_is_hard_to_believe(reading, is_warned):
    case = f"""{VARIABLES}  age: 20
  loss: {{dist: gamma, mean: 0.3, cov: 0.1}}
time: age
renewal: {{a: {{every: 1}}, loss: {{every: 1, accumulates: true}}}}
limit_state: R - 6 * a - b - loss
evidence: {{measured: loss, values: [{reading}], sd: 1}}
"""
    found = result("run case.yaml --target-cov 0.05", case)
    assert "Plain Monte Carlo" in found["summary"]
    assert any("hard to believe" in each for each in found["warnings"]) == is_warned
