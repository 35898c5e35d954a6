"""Long lives, many events a year and survived pasts, against closed forms and quadrature over x1."""

import numpy as np
import pytest
from helpers import normals, refusal, result
from scipy import stats

from reliab_cli.methods.life.pooling import pooled
from reliab_cli.methods.life.replicates import EventMean, Replicate, Replicates, Undefined
from reliab_cli.probability.estimate import Sample
from reliab_cli.probability.life import Life, Timeline

N = stats.norm
X = np.linspace(-9, 9, 3601)
PRIOR = N.pdf(X) / N.pdf(X).sum()


def case(limit_state, more="", age=0, count=1):
    return normals(limit_state, count, more).replace("variables:", f"time: age\nvariables:\n  age: {age}")


def answer(line, text, status=0, cov=0.03):
    return result(f"{line} case.yaml --target-cov {cov} --jobs 1", text, status)


def assert_near(found, truth, key="pf", error="std_error", most=0.03):
    assert abs(found[key] - truth) <= 4 * found[error] <= 4 * most * found[key], (found[key], truth)


def test_the_worst_age_before_a_repair_counts_in_a_life_of_a_thousand_years():
    found = answer("lifetime --years 1000", case("6.2 + x1 - 0.1 * where(age <= 42, age, 0)"))
    assert_near(found, N.sf(2))


def test_one_year_of_severe_loads_counts_in_full_in_a_long_life():
    text = case("where(age == 303, 2 + 3 * x1, 30) - x2", "per_event: [x2]", count=2)
    assert_near(answer("lifetime --years 600", text), N.sf(2 / np.sqrt(10)))


def test_the_year_after_a_past_of_400_years_takes_those_that_wear_out_in_it():
    text = case("4 + x1 - 0.005 * age", "evidence: {survived: {years: 400}}", age=400)
    found = answer("lifetime --years 1", text)
    assert_near(found, 1 - N.cdf(1.995) / N.cdf(2))
    assert found["evaluations"] < 20_000_000


def test_every_row_of_a_long_life_of_wear_has_its_rate():
    found = answer("lifetime --years 1000", case("5 + x1 - 0.004 * age"))
    for stage in found["curve"]:
        margin = 5 - 0.004 * stage["years"]
        truth = 1 - N.cdf(margin - 0.004) / N.cdf(margin)
        assert_near(stage, truth, "failure_rate", "failure_rate_std_error", most=0.2)


def test_annual_events_beyond_ten_thousand_years_are_declined():
    found = answer("lifetime --years 20000", case("4 + x1 - 1e-4 * age"), status=3, cov=0.2)
    assert "up to 10,000 years" in found["warnings"][-1]
    assert found["annual_pf"] is None


@pytest.mark.parametrize("rate", [0.5, 1000])
def test_what_only_wears_fails_at_the_first_poisson_event_after_its_margin_is_gone(rate):
    found = answer(f"lifetime --rate {rate} --years 30", case("5 + x1 - 0.1 * age"))

    def pf_by(years):
        worn_for = np.linspace(0, years, 20_001)
        waiting = -np.expm1(-rate * worn_for)
        density = 0.1 * N.pdf(5 - 0.1 * (years - worn_for))
        return N.sf(5) * waiting[-1] + np.trapezoid(density * waiting, worn_for)

    assert_near(found, pf_by(30))
    for stage in found["curve"]:
        years = stage["years"]
        assert_near(stage, pf_by(years), most=0.3)
        if stage["failure_rate"] is not None:
            truth = (pf_by(years + 1) - pf_by(years)) / (1 - pf_by(years))
            assert_near(stage, truth, "failure_rate", "failure_rate_std_error", most=0.3)


def test_next_years_rate_is_right_at_a_million_events_a_year():
    modes = "limit_states: {deck: 32 + 7 * x1 - x2, lane: 'where(age > 10, 5.5 - x3, 9)'}\nsystem: series\n"
    found = answer("lifetime --rate 1e6 --years 40", case("", f"{modes}per_event: [x2, x3]", count=3))
    hazard = 1e6 * N.sf(32 + 7 * X)
    for stage in found["curve"][:3]:
        standing = PRIOR * np.exp(-stage["years"] * hazard)
        truth = standing @ -np.expm1(-hazard) / standing.sum()
        assert_near(stage, truth, "failure_rate", "failure_rate_std_error", most=0.15)


def test_a_first_year_that_noise_makes_too_safe_is_still_the_worst():
    modes = "limit_states: {deck: 32 + 7 * x1 - x2, lane: 'where(age > 10, 6.5 - x3, 19)'}\nsystem: series\n"
    text = case("", f"{modes}per_event: [x2, x3]", count=3)
    found = answer("lifetime --rate 1e6 --years 40 --seed 5", text)
    assert found["worst_year"] == 1
    truth = PRIOR @ -np.expm1(-1e6 * N.sf(32 + 7 * X))
    assert_near(found, truth, "annual_pf", "annual_pf_std_error", most=0.1)


def test_the_year_after_every_stage_of_a_poisson_life_has_its_own_edges():
    life = Life(rate=2, years=7.3)
    edges = Timeline(life, ageing=True).edges
    for edge in (*range(8), 6.3, *(stage.span + 1 for stage in life.stages())):
        assert np.abs(edges - edge).min() < 1e-9


@pytest.mark.parametrize("past", [Life(years=3), Life(rate=2, years=3)])
@pytest.mark.parametrize("life", [Life(years=4), Life(rate=3, years=4)])
@pytest.mark.parametrize("has_loss", [False, True])
def test_pooling_the_structures_changes_no_figure(life, past, has_loss):
    rng = np.random.default_rng(1)
    timeline = Timeline(life, past, ageing=True)

    def replicate():
        terms = 0.1 * rng.random((5, timeline.slices, 4)) ** 3
        loss = EventMean.of_terms(terms * rng.random(terms.shape)) if has_loss else None
        structures = Sample(rng.standard_normal((1, 5)), rng.random(5))
        return Replicate(structures, EventMean.of_terms(terms), loss, Undefined(terms[..., 0], {}))

    def figures(each):
        replicates = Replicates(each, timeline, is_conditional=True)
        found = [replicates.any_event(), *([] if has_loss else [replicates.next_event()])]
        found += map(
            replicates.estimate, [timeline.failing(2), timeline.failing_next(4), timeline.discounted(0.1)]
        )
        undefined = replicates.sensitivity_to_undefined(timeline.failing(4)).change
        return [
            *(x for one in found for x in (one.pf, one.std_error)),
            undefined,
            *replicates.posterior.weights,
        ]

    apart = [replicate() for _ in range(6)]
    assert figures([pooled(each, timeline) for each in apart]) == pytest.approx(figures(apart), rel=1e-9)


def test_what_only_wears_and_has_survived_has_not_failed_now():
    text = case("4 + x1 - 0.1 * age", "evidence: {survived: {years: 25}}", age=25)
    found = answer("run", text)
    assert (found["pf"], found["ci_high"]) == (0, 0)
    assert "reliab lifetime" in refusal("run case.yaml --strict")


@pytest.mark.parametrize("ageing", [False, True])
@pytest.mark.parametrize(
    ("system", "needed"),
    [("series", 1), ("parallel", 3), ("'at_least(2, a, b, c)'", 2)],
    ids=["series", "parallel", "voted"],
)
def test_a_mode_by_itself_is_given_that_the_whole_system_survived(system, needed, ageing):
    """One load meets three strengths, so the system fails with its first, second or third mode."""
    margins = {"a": 1.5, "b": 2.5, "c": 5.0}
    wear = 0.02 if ageing else 0
    modes = ", ".join(f"{name}: {margin} + x1 - x2 - {wear} * age" for name, margin in margins.items())
    more = (
        f"limit_states: {{{modes}}}\nsystem: {system}\nper_event: [x2]\nevidence: {{survived: {{years: 20}}}}"
    )
    text = case("", more, age=20, count=2)
    found = answer("run", text if ageing else text.replace("time: age\n", ""), cov=0.05)
    governing = list(margins.values())[needed - 1]
    posterior = PRIOR * np.prod([N.cdf(governing + X - wear * age) for age in range(1, 21)], axis=0)
    posterior /= posterior.sum()
    for mode in found["modes"]:
        alone = posterior @ N.sf(margins[mode["name"]] + X - wear * 20)
        assert_near(mode, alone, "pf_alone", "pf_alone_std_error", most=0.07)
        assert_near(mode, min(alone, posterior @ N.sf(governing + X - wear * 20)), most=0.2)
