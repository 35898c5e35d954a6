"""How `renewal` and `lasting` are read, and what is refused."""

import pytest
from helpers import case_of, refusal, reliab

from reliab_cli.errors import InputError
from reliab_cli.probability.renewal import Renewal

CASE = """
variables:
  a: {dist: normal, mean: 0, sd: 1}
  b: {dist: normal, mean: 0, sd: 1}
  c: {dist: normal, mean: 0, sd: 1}
define: {sum: a + b + c}
limit_state: 6 - sum
"""
FOLLOWER = CASE.replace("c: {dist: normal, mean: 0", "c: {dist: normal, mean: a + b")


def renewals(section, text=CASE):
    return case_of(f"{text}renewal: {section}\n").renewals


def test_equal_intervals_share_their_instants_and_equal_rates_do_not():
    assert renewals("{a: {every: 0.5}, b: {every: 6 months}}") == (Renewal(interval=0.5, held=("a", "b")),)
    assert len(renewals("{a: {rate: 2}, b: {rate: 2}}")) == 2
    shared = Renewal(rate=2, pulsed=("a", "b"), summed=("c",))
    assert renewals("{a: {pulses: 2}, b: {with: a}, c: {with: a, accumulates: yes}}") == (shared,)


def test_times_and_rates_may_have_units_or_be_formulas():
    assert renewals("{a: {every: 1 day}}")[0].interval == pytest.approx(1 / 365.25)
    assert renewals("{a: {Pulses: 2 /week}}")[0].rate == pytest.approx(2 * 365.25 / 7)
    with_number = case_of(CASE.replace("define", "  stay: 5\ndefine") + "renewal: {a: {rate: 1 / stay}}")
    assert (with_number.renewals[0].rate, with_number.warnings) == (0.2, ())


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ("renewal: [a]", "needs a line for each variable"),
        ("renewal: {a: 1}", "just one of every, rate, pulses and with"),
        ("renewal: {a: {every: 1, rate: 1}}", "just one of"),
        ("renewal: {a: {evry: 1}}", "Did you mean every"),
        ("renewal: {d: {every: 1}}", "not under variables"),
        ("renewal: {a: {every: 0}}", "must lie from"),
        ("renewal: {a: {pulses: 3, duration: 1 day}}", "rate: 1 / duration"),
        ("renewal: {a: {every: 2 m}}", "must be a time"),
        ("renewal: {a: {rate: 5 yr}}", "must be a number a year"),
        ("renewal: {a: {rate: b}}", "only fixed numbers"),
        ("renewal: {a: {rate: 1, accumulates: true}}", "Write pulses"),
        ("renewal: {a: {every: 1, accumulates: maybe}}", "not known"),
        ("renewal: {a: {with: b}}", "needs every, rate or pulses of its own"),
        ("renewal: {a: {every: 1, accumulates: true}, b: {with: a}}", "Add accumulates"),
        ("renewal: {a: {every: 1}}\nper_event: [b]", "cannot stand beside renewal"),
        ("renewal: {a: {every: 1}}\nlasting: [a]", "also renewed"),
        ("renewal: {a: {rate: 1}, b: {rate: 1}}\ncorrelation: [[a, b, 0.5]]", "b: {with: a}"),
        ("renewal: {a: {every: 1}, b: {every: 0.4}}\ncorrelation: [[a, b, 0.5]]", "unrelated times"),
        ("renewal: {a: {pulses: 1}, b: {pulses: 2}}\ncorrelation: [[a, b, 0.5]]", "unrelated times"),
        ("renewal: {a: {every: 1}}\nevidence: {observed: a > 0}", "time-invariant or that accumulate"),
        ("renewal: {a: {every: 1}}\nevidence: {survived: {events: 5}}", "takes only years"),
        ("renewal: {a: {every: 1, accumulates: true}}\nevidence: {observed: a > 0}", "needs the present age"),
    ],
)
def test_a_fault_is_refused_with_its_line_and_its_fix(more, message):
    with pytest.raises(InputError, match=r"^case:\d+: ") as error:
        case_of(CASE + more)
    assert message in str(error.value)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("lifetime case.yaml --events 5", "--years T alone"),
        ("lifetime case.yaml --rate 2 --years 5", "--years T alone"),
        ("sweep case.yaml --years 5 --vary rate=1,2", "--years T alone"),
        ("run case.yaml --method form", "--method mc"),
    ],
)
def test_a_flag_that_cannot_go_with_renewal_is_refused(flags, message):
    assert message in refusal(flags, CASE + "renewal: {a: {every: 1}}")


@pytest.mark.parametrize(
    ("interval", "is_warned"), [("365 day", True), (0.0833, True), ("1/12", False), (0.3, False)]
)
def test_an_interval_that_just_misses_a_whole_part_of_a_year_is_a_slip(interval, is_warned):
    assert bool(case_of(f"{CASE}renewal: {{a: {{every: {interval}}}}}").warnings) == is_warned


def test_a_variable_whose_parameters_are_renewed_follows_them_with_a_warning():
    case = case_of(FOLLOWER + "renewal: {a: {rate: 1}}")
    assert case.renewals == (Renewal(rate=1, held=("a", "c")),)
    assert "lasting: [c]" in case.warnings[0]
    assert not case_of(FOLLOWER + "renewal: {a: {rate: 1}}\nlasting: [c]").warnings
    assert not case_of(FOLLOWER + "renewal: {a: {rate: 1}, c: {with: a}}").warnings
    with pytest.raises(InputError, match="renewed at different times"):
        renewals("{a: {rate: 1}, b: {every: 1}}", FOLLOWER)


def test_what_rests_on_a_total_only_ages_with_it():
    case = case_of(FOLLOWER + "renewal: {a: {every: 1, accumulates: true}}")
    assert (case.joint().redrawn, case.warnings) == ({"a"}, ())


@pytest.mark.parametrize("timing", ["{a: {every: 1 day}}", "{a: {rate: 1}}", "{b: {every: 1}}"])
def test_an_annual_maximum_that_is_not_drawn_each_year_is_a_slip(timing):
    curve = "a: {dist: table, values: [1, 2, 9], return_period: [2, 10, 1e6]}"
    text = CASE.replace("a: {dist: normal, mean: 0, sd: 1}", curve)
    assert "a: {every: 1 yr}" in refusal("run case.yaml --strict", f"{text}renewal: {timing}")


def test_a_built_in_model_says_which_of_its_loads_renewal_leaves_out():
    example = reliab("new stopping").stdout
    warnings = case_of(f"{example}\nrenewal: {{speed: {{every: 1 day}}}}\nlasting: [friction]").warnings
    assert len(warnings) == 1
    assert "does not name reaction_time" in warnings[0]
    with pytest.raises(InputError, match="own variable dynamic"):
        case_of(reliab("new tainter").stdout + "\nrenewal: {modulus: {every: 1}}")


def test_a_built_in_model_takes_a_common_cause_and_an_age_that_only_a_total_needs():
    text = """
model: stopping
variables:
  age: 10
  site: {dist: normal, mean: 0, sd: 1}
  speed: {dist: lognormal, mean: 65, cov: 0.1}
  reaction_time: 2
  friction: 0.36
  growth: {dist: gamma, shape: 1, scale: 0.2}
  sight_distance: 140 - growth
time: age
correlation: [[site, speed, 0.3]]
renewal: {speed: {every: 1 day}, growth: {every: 1, accumulates: true}}
"""
    assert not case_of(text).warnings
