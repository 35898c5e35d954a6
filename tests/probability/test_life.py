"""A life's slices and curves, against sums taken one event at a time."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

from reliab_cli.errors import InputError
from reliab_cli.probability.life import Life, Timeline, check_life

# One event's probability of failure in each of five years, and in the year after them.
RISING = np.array([0.01, 0.03, 0.1, 0.2, 0.35, 0.5])


def first_failures(annual):
    """The probability that each year is the first to fail."""
    surviving = 1.0
    firsts = []
    for each in annual:
        firsts.append(surviving * each)
        surviving *= 1 - each
    return np.array(firsts)


def middles(timeline):
    return (timeline.edges[:-1] + timeline.edges[1:]) / 2


@pytest.mark.parametrize(
    ("life", "span", "exposure"),
    [(Life(7), 7, 7), (Life(years=30), 30, 30), (Life(rate=2.5, years=4), 4, 10)],
)
def test_exposure_is_the_mean_number_of_events(life, span, exposure):
    assert (life.span, life.exposure) == (span, exposure)


def test_a_life_of_another_span_keeps_its_kind():
    assert Life(50).of_span(20.0) == Life(20)
    assert Life(rate=2, years=50).of_span(0.5) == Life(rate=2, years=0.5)


@pytest.mark.parametrize(
    ("life", "spans"),
    [
        (Life(1), [1]),
        (Life(years=50), [1, 2, 5, 10, 20, 50]),
        (Life(years=7), [1, 2, 5, 7]),
        (Life(rate=2, years=3), [0.1, 0.2, 0.5, 1, 2, 3]),
        (Life(rate=2, years=30), [1, 2, 5, 10, 20, 30]),
        (Life(rate=2, years=0.3), [0.01, 0.02, 0.05, 0.1, 0.2, 0.3]),
        (Life(1000), [1, 2, 5, 10, 20, 50, 100, 200, 500, 1000]),
        (Life(2000), [1, 10, 100, 1000, 2000]),
        (Life(rate=1, years=2000), [1, 10, 100, 1000, 2000]),
        (Life(10**10), [10**power for power in range(11)]),
        (Life(10**12), [10**power for power in range(0, 13, 2)]),
    ],
)
def test_stages_are_round_numbers_and_thin_out_in_a_long_life(life, spans):
    assert [stage.span for stage in life.stages()] == spans


@pytest.mark.parametrize("years", [1, 7, 50, 200])
def test_up_to_200_annual_events_each_has_its_own_slice(years):
    assert Life(years=years).edges().tolist() == list(range(years + 1))
    assert Timeline(Life(years=years), ageing=True).has_slice_per_event


def test_a_longer_life_has_about_200_slices_of_whole_years_that_end_at_every_stage():
    edges = Life(years=1000).edges()
    assert set(edges) == {*range(0, 1001, 5), 1, 2}


def test_a_short_poisson_life_still_has_24_slices():
    edges = Life(rate=1, years=0.024).edges()
    assert edges == pytest.approx(np.arange(25) / 1000)


@pytest.mark.parametrize(
    "timeline",
    [
        Timeline(Life(years=10_001), ageing=True),
        Timeline(Life(years=5), Life(years=10_001), ageing=True),
        Timeline(Life(rate=1, years=5), ageing=True),
        Timeline(Life(years=5), Life(rate=1, years=5), ageing=True),
        Timeline(Life(years=5)),
    ],
)
def test_a_slice_that_holds_several_events_can_bias_an_estimate(timeline):
    assert not timeline.has_slice_per_event


@pytest.mark.parametrize("p", [1e-18, 1e-3, 0.4, 1.0])
def test_like_events_fail_by_the_binomial_and_poisson_laws(p):
    counted = Timeline(Life(50)).failing(20)(np.array([p]))
    poisson = Timeline(Life(rate=2.5, years=50)).failing(4)(np.array([p]))
    assert counted == pytest.approx([stats.binom.sf(0, 20, p)], rel=1e-12, abs=0)
    assert poisson == pytest.approx([stats.poisson.sf(0, 10 * p)], rel=1e-12, abs=0)


def test_an_estimate_above_1_is_kept_for_one_event_and_capped_for_several():
    timeline = Timeline(Life(5))
    assert timeline.failing(1)(np.array([1.3])) == [1.3]
    assert timeline.failing(2)(np.array([1.3])) == pytest.approx([1])


def test_a_structure_fails_only_once():
    timeline = Timeline(Life(years=5), ageing=True)
    p = np.array([RISING, RISING[::-1]])
    expected = np.array([first_failures(row) for row in p])
    assert timeline.failing(5)(p) == pytest.approx(expected * [1, 1, 1, 1, 1, 0])
    assert timeline.failing(3)(p) == pytest.approx(expected * [1, 1, 1, 0, 0, 0])


def test_wide_slices_count_every_year_in_them():
    timeline = Timeline(Life(years=20_000), ageing=True)
    p = 1e-6 * timeline.edges[1:]
    annual = np.repeat(p, np.diff(timeline.edges).astype(int))
    assert timeline.failing(503)(p).sum() == pytest.approx(first_failures(annual[:503]).sum())


def test_poisson_failures_follow_the_integral_of_their_rate():
    timeline = Timeline(Life(rate=3, years=10), ageing=True)
    found = timeline.failing(10)(0.004 * middles(timeline)).cumsum()
    assert found[:-1] == pytest.approx(1 - np.exp(-3 * 0.002 * timeline.edges[1:-1] ** 2))


def test_survival_is_of_the_past_slices_and_failure_of_the_future_ones():
    timeline = Timeline(Life(years=2), Life(years=3), ageing=True)
    assert timeline.slices == 6
    assert timeline.survival(RISING) == pytest.approx([0.99 * 0.97 * 0.9])
    assert timeline.failing(2)(RISING) == pytest.approx([0.2, 0.8 * 0.35, 0])
    assert timeline.next_event(RISING) == pytest.approx([0.2, 0, 0])
    assert timeline.any_event(RISING) == pytest.approx([0.1, 0.175, 0])


@pytest.mark.parametrize(
    ("past", "survival"), [(None, 1), (Life(30), 0.98**30), (Life(rate=2, years=7), math.exp(-14 * 0.02))]
)
def test_without_ageing_one_slice_serves_the_past_and_the_future(past, survival):
    timeline = Timeline(Life(10), past)
    p = np.full((3, 1), 0.02)
    assert timeline.slices == 1
    assert timeline.survival(p) == pytest.approx(np.full((3, 1), survival))
    assert timeline.next_event(p) == pytest.approx(p)
    assert timeline.any_event(p) == pytest.approx(p)


def test_the_next_year_counts_only_those_that_survive_to_it():
    ageing = Timeline(Life(years=5), ageing=True)
    for years in (2, 5):
        assert ageing.failing_next(years)(RISING).sum() == pytest.approx(first_failures(RISING)[years])
    p = np.array([0.1])
    assert Timeline(Life(9)).failing_next(4)(p) == pytest.approx([0.9**4 * 0.1])
    poisson = Timeline(Life(rate=2, years=9)).failing_next(4)(p)
    assert poisson == pytest.approx([math.exp(-0.8) - math.exp(-1)])


@pytest.mark.parametrize("p", [0, 1e-9, 0.07, 1])
def test_an_annual_failure_is_discounted_from_the_end_of_its_year(p):
    expected = first_failures([p] * 30) @ 1.05 ** -np.arange(1.0, 31)
    found = Timeline(Life(years=30)).discounted(math.log(1.05))(np.array([p]))
    assert found == pytest.approx([expected], rel=1e-9, abs=0)


def test_an_ageing_structure_is_discounted_year_by_year():
    expected = first_failures(RISING)[:5] / 1.05 ** np.arange(1, 6)
    found = Timeline(Life(years=5), ageing=True).discounted(math.log(1.05))(RISING)
    assert found == pytest.approx([*expected, 0])


@pytest.mark.parametrize(("ageing", "tolerance"), [(False, 1e-9), (True, 3e-4)])
def test_a_poisson_failure_is_discounted_from_its_own_time(ageing, tolerance):
    expected = integrate.quad(lambda t: stats.expon.pdf(t, scale=1 / 0.06) * math.exp(-0.04 * t), 0, 10)[0]
    timeline = Timeline(Life(rate=3, years=10), ageing=ageing)
    found = timeline.discounted(0.04)(np.full(timeline.slices, 0.02)).sum()
    assert found == pytest.approx(expected, rel=tolerance)


@pytest.mark.parametrize(("life", "interest"), [(Life(10), 0.05), (Life(years=10), 0)])
def test_nothing_is_discounted_without_years_or_without_interest(life, interest):
    assert Timeline(life).discounted(interest)(np.array([0.1])) == pytest.approx([1 - 0.9**10])


def test_annual_events_end_each_year_and_the_last_past_one_is_now():
    ages = Timeline(Life(years=2), Life(years=3), ageing=True).draw_times(np.random.default_rng(1), 4, 2)
    assert ages.shape == (4, 6, 2)
    assert (ages == np.array([-2, -1, 0, 1, 2, 3])[:, None]).all()


def test_a_life_that_starts_earlier_has_no_year_after_it():
    ages = Timeline(Life(1), Life(years=2), ageing=True, lead=-1).draw_times(np.random.default_rng(1), 1, 1)
    assert ages.ravel().tolist() == [-1, 0, 0]


def test_the_years_of_a_wide_slice_are_equally_likely():
    timeline = Timeline(Life(years=20_000), ageing=True)
    ages = timeline.draw_times(np.random.default_rng(1), 50, 40)[:, 10]
    years, counts = np.unique(ages, return_counts=True)
    assert years.tolist() == list(range(int(timeline.edges[10]) + 1, int(timeline.edges[11]) + 1))
    assert years.size > 90
    assert stats.chisquare(counts).pvalue > 1e-4


def test_poisson_events_are_uniform_within_their_slice():
    timeline = Timeline(Life(rate=2, years=3), ageing=True)
    ages = timeline.draw_times(np.random.default_rng(1), 10, 10)
    within = (ages - timeline.edges[:-1, None]) / np.diff(timeline.edges)[:, None]
    assert stats.kstest(within.ravel(), "uniform").pvalue > 1e-4


@pytest.mark.parametrize(
    ("life", "varied"),
    [(Life(3), []), (Life(years=3), []), (Life(rate=1, years=0.5), []), (None, ["years"])]
    + [(Life(years=0.5), ["rate"])],
)
def test_three_kinds_of_life_are_accepted(life, varied):
    check_life(life, varied)


@pytest.mark.parametrize(
    ("life", "words"),
    [
        (None, "Give one"),
        (Life(rate=2), "Give one"),
        (Life(3, years=3), "Give one"),
        (Life(years=2.5), "2.5 years is not a whole number"),
    ],
)
def test_any_other_life_is_refused(life, words):
    with pytest.raises(InputError, match=words):
        check_life(life)
