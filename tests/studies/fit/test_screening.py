"""The tests for gaps, piles, serial correlation and incomplete years, and where each starts to warn."""

import datetime

import numpy as np
import pytest
from scipy import stats
from studies.fit.samples import ideal, measured

from reliab_cli.studies.fit import screening
from reliab_cli.studies.fit.coverage import coverage_of
from reliab_cli.studies.fit.extremes import annual_maxima, peaks_over
from reliab_cli.studies.fit.gaps_and_piles import (
    dwarfs_the_range,
    exponential_gap_chance,
    gap_chance,
    last_digit,
    pile_at_top,
    pile_chance,
    rounding_step,
)

# The mean order statistics of 40 exponential values, so the k-th gap from the top is 1 / k.
EXPONENTIAL = np.cumsum(1 / np.arange(40, 0, -1)) - 100
GUSTS = ideal(stats.gumbel_r(24, 3), 40).round(1)


@pytest.mark.parametrize("rank", [1, 3])
def test_the_chance_of_a_gap_is_uniform_in_exponential_samples(rank):
    samples = -np.sort(-np.random.default_rng(rank).exponential(size=(500, 30)))
    chances = [exponential_gap_chance(sample[rank - 1 : rank + 6], rank) for sample in samples]
    assert stats.kstest(chances, "uniform").pvalue > 1e-4


@pytest.mark.parametrize(("size", "gaps"), [(39, 20), (12, 8), (4, 3)])
def test_a_gap_is_judged_by_up_to_twenty_of_those_next_to_it(size, gaps):
    rest = EXPONENTIAL[-size - 1 : -1]
    expected = (1 + 6 / gaps) ** -gaps
    assert gap_chance(rest[-1] + 6, 1, rest) == pytest.approx(expected)
    assert gap_chance(-rest[-1] - 6 - 200, 1, -rest[::-1] - 200) == pytest.approx(expected)
    assert gap_chance(rest[-1] + 6, 1, rest[-3:]) == 1


def test_a_gap_in_a_power_law_is_judged_by_its_logarithm():
    rest = np.exp(EXPONENTIAL[:-1] + 100)
    assert gap_chance(rest[-1] * np.exp(6), 1, rest) == pytest.approx((1 + 6 / 20) ** -20)


def test_a_crowded_or_rounded_tail_does_not_make_a_small_gap_look_wide():
    crowded = np.append(np.linspace(-9, -5, 30), np.linspace(-1.001, -1, 21))
    assert gap_chance(0.0, 1, crowded) == pytest.approx((1 + 4 / stats.iqr(crowded) / 20) ** -20)
    classes = np.repeat([-9.0, -8, -7], [5, 5, 30])
    assert gap_chance(-5.0, 1, classes) == 1
    assert gap_chance(-4.0, 1, classes) == pytest.approx((1 + 3 / 20) ** -20)
    assert gap_chance(-50.0, 1, 10 * classes) == 1


@pytest.mark.parametrize(
    ("value", "rest", "is_slip"),
    [
        (29, np.linspace(10, 11, 7), True),
        (27, np.linspace(10, 11, 7), False),
        (3.9, np.linspace(10, 11, 7), True),
        (115, np.linspace(10, 20, 7), True),
        (110, np.linspace(10, 20, 7), False),
        (900, np.linspace(10, 11, 6), False),
        (900, np.repeat([10.0, 11, 12], 3), False),
        (-900, np.linspace(10, 11, 7), False),
    ],
)
def test_a_slip_must_dwarf_the_range_of_enough_positive_values(value, rest, is_slip):
    assert dwarfs_the_range(value, rest) == is_slip


@pytest.mark.parametrize(("chance", "warnings"), [(0.004, 1), (0.006, 0)])
def test_an_outlier_is_beyond_a_gap_that_one_sample_in_200_would_have(chance, warnings):
    rest = EXPONENTIAL[:-1]
    value = rest[-1] + 20 * (chance ** (-1 / 20) - 1)
    assert len(list(screening.outliers(measured([*rest, value])))) == warnings


def test_three_outliers_do_not_hide_one_another_and_zeros_and_bounds_are_none():
    (warning,) = screening.outliers(measured([250, *GUSTS, 251, 2500, 0]))
    assert "3 outlier(s) far above the other measurements: 250, 251, 2500 (row 2, 43, 44)" in warning
    assert not list(screening.outliers(measured([*GUSTS, 2500], sides=[0] * 40 + [1])))
    assert not list(screening.outliers(measured([*GUSTS, 2500], counts=[1] * 40 + [14])))


def test_a_code_is_suspected_on_less_evidence_than_an_outlier():
    def codes(values):
        return list(screening.likely_codes(measured(values)))

    rest = EXPONENTIAL[:-1] - EXPONENTIAL[-2] - 999
    assert codes([*(rest - 2.6), -999]) == [-999]  # The chance of this gap is 0.087.
    assert codes([*(rest - 2.3), -999]) == []
    wide = np.linspace(0, 5000, 30)
    assert codes([*wide, -9, -1, 999, 1e20]) == [-9, 1e20]


def test_the_chance_of_a_pile_is_binomial():
    values = np.array([0, *range(5, 15), 20, 20, 20.0])
    assert pile_chance(values, 3, step=1) == pytest.approx(stats.binom.sf(1, 12, 1 / 16))
    values[-3:] = [18, 19, 20]
    assert pile_chance(values, 3, step=1) == pytest.approx(stats.binom.sf(1, 12, 3 / 16))


@pytest.mark.parametrize(
    ("top", "count"),
    [
        ([2001] * 3, 3),
        ([1995, 1998, 2001], 0),
        ([3997, 3999, 4001, 4001], 4),
        ([2001] * 2, 0),
        ([2000] * 2, 2),
        ([3999, 4000], 0),
        ([1201] * 3, 0),
        ([1200] * 2, 0),
        ([1200] * 3, 3),
    ],
)
def test_a_pile_takes_three_values_or_two_at_a_round_number(top, count):
    assert pile_at_top(np.array([*range(1001, 1200, 10), *top], float)) == count


def test_a_pile_at_the_bottom_is_a_limit_of_detection_unless_it_is_zero_or_marked():
    values = np.maximum(ideal(stats.lognorm(1), 40), 0.5).round(3)
    (warning,) = screening.piles(measured(values))
    assert "10 measurements stand at 0.5 (row 2, 3, 4, 5, 6, 7 and 4 more)" in warning and "<0.5" in warning
    assert not list(screening.piles(measured(values - 0.5)))
    assert not list(screening.piles(measured(values, sides=[-1] + [0] * 39)))


def test_the_rounding_step_is_read_from_the_digits_or_the_classes():
    assert [last_digit(x) for x in (1e7, -250.0, 0.1 + 0.2, 12.345, 0.0)] == [7, 1, -1, -3, 0]
    assert rounding_step(np.array([98.7, 99.9, 101, 104])) == 1
    assert rounding_step(np.array([98.7, 99.9, 101])) == pytest.approx(0.1)
    assert rounding_step(np.repeat([5.0, 10, 15, 25], 3)) == 5


def test_a_series_is_serial_if_it_is_long_strongly_correlated_and_not_just_sorted():
    def is_serial(correlation, size):
        return screening.is_serial(measured(np.sin(np.arccos(correlation) * np.arange(size))))

    assert is_serial(0.76, 100)
    assert not is_serial(0.76, 99)
    assert not is_serial(0.68, 100)
    assert not screening.is_serial(measured(np.tile(np.arange(100), 5)))


@pytest.mark.parametrize(("pairs", "warnings"), [(31, 1), (29, 0)])
def test_peaks_are_clustered_if_more_follow_one_another_than_chance_explains(pairs, warnings):
    """Of 100 peaks in 2,500 values, 4 ± 2 follow another by chance, and 20 more are allowed."""
    values = [2, 2, 0] * pairs + [2, 0] * (100 - 2 * pairs)
    assert len(peaks_over(measured(values + [1] * (2500 - len(values))), 1).warnings) == warnings


def dates_of(*years):
    """Each year is a list of its days, from 0."""
    days = [
        datetime.date(2001 + i, 1, 1) + datetime.timedelta(day)
        for i, year in enumerate(years)
        for day in year
    ]
    return np.array([(day.year, day.month, day.day) for day in days])


def coverage(*years):
    dates = dates_of(*years)
    return coverage_of(dates, dates[:, 0] - 2001)


def test_a_gap_counts_for_what_it_adds_to_the_step_even_over_the_new_year():
    found = coverage(
        range(365), range(0, 365, 5), [*range(0, 100, 5), *range(200, 365, 5)], [], range(20, 350)
    )
    assert found.fractions[[0, 1, 2, 4]] == pytest.approx([1, 1, 1 - 100 / 365, 330 / 365])
    assert found.steps[[0, 1, 2, 4]].tolist() == [1, 5, 5, 1]
    assert found.finest_step == 1


def test_seasonal_years_are_judged_by_their_days_beside_a_full_year():
    summers = [range(100, 200)] * 4
    assert coverage(*summers, [*range(100, 160)] * 2).fractions == pytest.approx([1, 1, 1, 1, 0.6])


def test_a_list_of_events_has_a_short_year_only_beyond_chance():
    """With 14 as the mean, 3 or fewer have a chance of 0.0005, and 4 or fewer of 0.002."""
    found = coverage(*(range(count) for count in (30, 25, 20, 14, 12, 4, 3)))
    assert found.fractions == pytest.approx([1, 1, 1, 1, 1, 1, 3 / 14])


def test_a_year_is_a_lower_bound_once_a_tenth_of_it_is_missing():
    dates = dates_of(range(365), range(329), range(328))
    maxima = annual_maxima(measured(np.arange(len(dates)), dates=dates))
    assert maxima.values.tolist() == [364, 693, 1021]
    assert maxima.sides.tolist() == [0, 0, 1]


def test_one_year_of_daily_readings_shows_that_the_others_lack_days():
    assert coverage(range(330), range(100), range(73)).fractions == pytest.approx([330 / 365, 100 / 365, 0.2])


@pytest.mark.parametrize(
    ("readings", "is_warned"), [([1, 1, 1, 1, 2], True), ([1, 1, 1, 3, 2], False), ([1, 2, 1, 2], False)]
)
def test_water_years_are_suspected_only_where_a_few_years_have_two_values_and_none_more(readings, is_warned):
    dates = [(2000 + year, 2 + 4 * each, 1) for year, count in enumerate(readings) for each in range(count)]
    maxima = annual_maxima(measured(np.arange(len(dates)), dates=dates))
    assert any("two for" in warning for warning in maxima.warnings) == is_warned
