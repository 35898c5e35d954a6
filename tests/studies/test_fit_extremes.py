"""Annual maxima, peaks over a threshold, log-Pearson III, and the screening of the data before a fit."""

import datetime
from pathlib import Path

import numpy as np
import pytest
from helpers import refusal, reliab, result
from scipy import stats

from reliab_cli.inputs.sheets.measurements import Measurements
from reliab_cli.studies.fit import screening

GUSTS = stats.gumbel_r(24, 3).rvs(40, random_state=3).round(1)
PEAKS = stats.genpareto(0.15, 204, 0.25).rvs(80, random_state=5).round(3)
FLOWS = (10 ** stats.pearson3(-0.3, 3.6, 0.24).rvs(60, random_state=1)).round()


def save(header, *columns):
    Path("data.csv").write_text("\n".join([header, *(",".join(map(str, row)) for row in zip(*columns))]))


def daily_series(first, last):
    days = [first + datetime.timedelta(i) for i in range((last - first).days + 1)]
    values = stats.weibull_min(2, scale=9).rvs(len(days), random_state=1).round(2)
    save("date,gust", days, values)
    return days, values


def maxima_by(years, values):
    years = np.array(years)
    return np.array([values[years == year].max() for year in np.unique(years)])


def family(found, dist):
    return next(each for each in found["fits"] if each["dist"] == dist)


def test_annual_maxima_are_those_of_calendar_years():
    days, values = daily_series(datetime.date(2001, 1, 1), datetime.date(2012, 12, 31))
    maxima = maxima_by([day.year for day in days], values)
    found = result("fit data.csv --column gust --annual-maxima date --strict")
    assert (found["n"], found["data"]["mean"]) == (12, pytest.approx(maxima.mean()))
    assert "uniform" not in [each["dist"] for each in found["fits"]]


def test_a_water_year_starts_in_its_month():
    days, values = daily_series(datetime.date(2000, 10, 1), datetime.date(2012, 9, 30))
    maxima = maxima_by([(day + datetime.timedelta(92)).year for day in days], values)
    found = result("fit data.csv --column gust --annual-maxima date --year-starts October --strict")
    assert (found["n"], found["data"]["mean"]) == (12, pytest.approx(maxima.mean()))


def test_the_maximum_of_an_incomplete_year_is_a_lower_bound():
    days, values = daily_series(datetime.date(2001, 1, 1), datetime.date(2012, 3, 31))
    maxima = maxima_by([day.year for day in days], values)
    loc, scale = stats.gumbel_r.fit(stats.CensoredData(maxima[:-1], right=maxima[-1:]))
    found = result("fit data.csv --column gust --annual-maxima date")
    assert family(found, "gumbel")["parameters"] == pytest.approx({"loc": loc, "scale": scale}, rel=1e-3)
    assert "2012 (25 %)" in refusal("fit data.csv --column gust --annual-maxima date --strict")


def test_a_short_year_shows_among_readings_at_irregular_times():
    readings = (20, 31, 26, 40, 22, 35, 28, 3)
    dates = [
        datetime.date(2000 + i, 1, 1) + datetime.timedelta(9 * k)
        for i, n in enumerate(readings)
        for k in range(n)
    ]
    save("date,level", dates, np.resize(GUSTS, len(dates)) + np.arange(len(dates)) / 100)
    assert "1 year(s) are incomplete: 2007" in reliab("fit data.csv --annual-maxima date").stderr


def test_the_maxima_of_water_years_are_not_merged_in_silence():
    dates = [f"{year - 1}-12-05" if year == 1995 else f"{year}-03-05" for year in range(1990, 2000)]
    save("date,flow", dates, FLOWS)
    assert "two for 1994" in refusal("fit data.csv --annual-maxima date --strict")
    assert result("fit data.csv --annual-maxima date --year-starts 10 --strict")["n"] == 10


def test_peaks_get_scipys_generalised_pareto_and_its_line_runs():
    save("level (m)", [*PEAKS, 203.5, 204])
    shape, _, scale = stats.genpareto.fit(PEAKS[PEAKS > 204] - 204, floc=0)
    (fit,) = result("fit data.csv --threshold '20400 cm' --strict")["fits"]
    assert fit["parameters"] == pytest.approx({"loc": 204, "scale": scale, "shape": shape}, rel=2e-3)
    level = stats.genpareto.isf(0.001, shape, 204, scale)
    assert fit["return_levels"]["1000"] == pytest.approx(level, abs=0.005)
    case = f"variables:\n  x: {fit['line']}\n  crest: {level} m\nlimit_state: crest - x"
    assert result("run case.yaml --method form", case)["pf"] == pytest.approx(0.001, rel=0.01)


def test_peaks_without_their_threshold_are_pointed_out():
    save("level", PEAKS)
    assert "add --threshold" in refusal("fit data.csv --strict")


def test_the_readings_of_one_storm_are_not_taken_for_separate_peaks():
    hours = np.arange(3000)
    save("wave", (3 + np.sin(hours / 20) + np.sin(hours / 33)).round(3))
    assert "not separate events" in refusal("fit data.csv --threshold 4 --strict")
    assert "not independent" in reliab("fit data.csv").stderr


def test_log_pearson_has_the_moments_of_the_logarithms_and_its_line_runs():
    save("flow (cfs)", FLOWS)
    logs = np.log10(FLOWS)
    moments = {"mean_log": logs.mean(), "sd_log": logs.std(ddof=1), "skew": stats.skew(logs, bias=False)}
    fit = result("fit data.csv --dist lp3")["fits"][0]
    assert fit["parameters"] == pytest.approx(moments)
    level = 10 ** stats.pearson3.isf(0.01, moments["skew"], moments["mean_log"], moments["sd_log"])
    assert fit["return_levels"]["100"] == pytest.approx(level)
    case = f"variables:\n  x: {fit['line']}\n  top: {level * 0.3048**3} m3/s\nlimit_state: top - x"
    assert result("run case.yaml --method form", case)["pf"] == pytest.approx(0.01, rel=1e-3)


@pytest.mark.parametrize(
    ("flags", "says"),
    [
        ("--year-starts 10", "needs --annual-maxima"),
        ("--annual-maxima year --year-starts 13", "must be a month"),
        ("--annual-maxima year --threshold 25", "Drop --threshold"),
        ("--threshold 100", "0 exact peaks"),
        ("--threshold 25 --dist gumbel", "Drop one of them"),
        ("--dist genpareto", "Add --threshold"),
        ("--dist gumble", "Did you mean gumbel?"),
    ],
)
def test_flags_that_cannot_apply_are_refused(flags, says):
    save("year,gust", range(1970, 2010), GUSTS)
    assert says in refusal(f"fit data.csv --column gust {flags}")


@pytest.mark.parametrize("code", ["-999", "99.0", "999.9", "-9999.00", "9.96921e36"])
def test_a_code_stops_a_strict_fit_until_it_is_named(code):
    save("gust", [*GUSTS, code])
    assert "looks like a code" in refusal("fit data.csv --strict")
    found = result(f"fit data.csv --strict --missing {float(code)}")
    assert found["data"]["mean"] == pytest.approx(GUSTS.mean())


@pytest.mark.parametrize("word", ["NA", "NaN", "n/a"])
def test_the_usual_words_for_a_missing_value_need_no_flag(word):
    save("gust", [*GUSTS, word])
    assert result("fit data.csv --strict")["n"] == GUSTS.size


def test_a_nine_among_its_neighbours_is_a_measurement():
    save("gust", [*(GUSTS * 3.6).round(), 99])
    assert result("fit data.csv --strict")["n"] == GUSTS.size + 1


@pytest.mark.parametrize(("size", "slip"), [(40, 253), (40, 2.1), (10, 253)])
def test_a_slip_of_the_decimal_point_is_an_outlier(size, slip):
    save("gust", [*GUSTS[:size], slip])
    assert f"{slip} (row {size + 2})" in refusal("fit data.csv --strict")


def test_run_outs_are_noticed_without_a_column_to_mark_them():
    lives = stats.lognorm(1.5, scale=2e6).ppf((np.arange(30) + 0.5) / 30).round(-3)
    save("cycles", np.minimum(lives, 1e7))
    assert "4 measurements stand at 10000000" in refusal("fit data.csv --strict")


def test_clean_samples_seldom_raise_an_alarm():
    laws = (stats.norm(380, 25), stats.lognorm(1, scale=3000), stats.gumbel_r(70, 9), stats.weibull_min(2))
    random, alarms = np.random.default_rng(1), []
    for law in laws:
        for size in (10, 30, 100) * 25:
            values = np.sort([float(f"{x:.3g}") for x in law.rvs(size, random_state=random)])
            no_bounds, no_dates = np.zeros(size, int), np.empty((size, 0), int)
            data = Measurements("f", "x", "", values, np.ones(size), no_bounds, np.arange(size), no_dates)
            alarms.append([*screening.likely_codes(data), *screening.outliers(data), *screening.piles(data)])
    assert np.mean([bool(each) for each in alarms]) <= 0.02


def readings_every(steps, last_day=365):
    """`steps` gives the days between readings in each year from 2001."""
    days = [
        datetime.date(2001 + i, 1, 1) + datetime.timedelta(day)
        for i, step in enumerate(steps)
        for day in range(0, last_day, step)
    ]
    return days, stats.norm(20, 3).rvs(len(days), random_state=1).round(2)


def test_a_year_covered_at_a_coarser_step_is_complete_with_a_warning():
    days, values = readings_every([14] * 12 + [1] * 4)
    save("date,level", days, values)
    loc, scale = stats.gumbel_r.fit(maxima_by([day.year for day in days], values))
    found = result("fit data.csv --annual-maxima date")
    assert family(found, "gumbel")["parameters"] == pytest.approx({"loc": loc, "scale": scale}, rel=1e-3)
    said = refusal("fit data.csv --annual-maxima date --strict")
    assert "2001 to 2012" in said and "miss peaks" in said


@pytest.mark.parametrize(("year", "steps"), [(2003, [14] * 6 + [1] * 2), (2008, [14] * 7 + [3])])
def test_a_gap_is_judged_by_the_step_of_its_own_year(year, steps):
    days, values = readings_every(steps)
    kept = [not (day.year == year and 4 <= day.month <= 7) for day in days]
    save("date,level", np.array(days)[kept], values[kept])
    assert f"1 year(s) are incomplete: {year}" in reliab("fit data.csv --annual-maxima date").stderr


def test_a_gauge_that_is_read_for_the_same_season_each_year_has_no_incomplete_year():
    save("date,level", *readings_every([1] * 8, last_day=200))
    assert "bounds" not in result("fit data.csv --annual-maxima date --strict")


def test_a_record_of_one_coarse_step_is_remarked_on_but_may_be_of_maxima():
    save("date,level", *readings_every([30] * 10))
    assert "miss peaks" in reliab("fit data.csv --annual-maxima date --strict").stderr


def test_a_majority_of_bounds_is_pointed_out_and_their_list_ends_on_a_whole_year():
    days, values = readings_every([1] * 20)
    kept = [day.year > 2014 or day.month > 6 for day in days]
    save("date,level", np.array(days)[kept], values[kept])
    said = reliab("fit data.csv --annual-maxima date").stderr
    assert "14 of the 20 annual maxima are only lower bounds" in said
    assert "2012 (50 %) and 2 more." in said


def test_years_of_missing_values_are_named_even_at_the_ends_of_the_record():
    years = np.arange(1970, 2010)
    is_missing = (years < 1975) | (years == 1990) | (years == 2009)
    save("date,gust", [f"{year}-11-05" for year in years], np.where(is_missing, -999, GUSTS))
    line = "fit data.csv --annual-maxima date --missing -999"
    assert "7 year(s) have no reading, and were left out: 1970 to 1974, 1990, 2009." in reliab(line).stderr
    assert "1971 to 1975, 1991, 2010." in reliab(f"{line} --year-starts 10").stderr


@pytest.mark.parametrize(("sign", "end"), [(-1, "an upper"), (1, "a lower")])
def test_log_pearson_is_refused_with_its_moments_and_their_limit(sign, end):
    logs = 2 + sign * np.array([-0.3, *np.linspace(-0.05, 0.05, 30), 0.5, 0.7])
    save("flow", 10**logs)
    mean, sd, skew = logs.mean(), logs.std(ddof=1), stats.skew(logs, bias=False)
    limit = 10 ** stats.pearson3.ppf(1e-15, abs(skew), sign * mean, sd)
    said = refusal("fit data.csv --dist logpearson3")
    assert f"mean {mean:.6g}, standard deviation {sd:.4g} and skew {skew:.4g}" in said
    assert f"{end} limit of {limit**sign:.5g}" in said


@pytest.mark.parametrize(
    ("dist", "values", "reason"),
    [
        ("lognormal", [-2, *GUSTS], "the least value is -2"),
        ("uniform", [">30", *GUSTS], "where some are bounds"),
        ("gev", GUSTS[:12], "at least 15 exact values, and there are 12"),
        ("gev", 100 - np.linspace(0.1, 3, 30) ** 4, "Its shape runs to -"),
        ("logpearson3", GUSTS[:8], "at least 10 exact values, and there are 8"),
    ],
)
def test_a_family_is_refused_with_its_reason(dist, values, reason):
    save("x", values)
    assert reason in refusal(f"fit data.csv --dist {dist}")
