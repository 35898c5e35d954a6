"""Made-up curves and measurements, in the layouts that agencies and their programs write."""

import math
from pathlib import Path

import numpy as np
import pytest
from helpers import refusal, reliab, result
from scipy import stats

GUSTS = (23.3, 26.9, 21.7, 26.1, 25.9, 20.9, 21.3, 29.7)

SITES = """\
name,lon,lat,0.05,0.1,0.2,0.4,0.8
Bay,-120.5,36.2,1.5,0.27,0.072,0.0183,0
Hill,-121.5,37.2,0.5,0.09,0.024,0.0061,0
"""
FIFTY_YEARS = """\
#,,,,,,"generated_by='a hazard program', kind='mean', investigation_time=50.0, imt='PGA'"
lon,lat,depth,poe-0.0500000,poe-0.1000000,poe-0.2000000,poe-0.4000000
9.10000,45.20000,0.00000,1.000000E+00,5.000000E-01,1.000000E-01,2.000000E-02
9.10000,45.30000,0.00000,9.000000E-01,4.000000E-01,2.000000E-02,1.000000E-03
"""
RAINFALL = """\
Point precipitation frequency estimates (millimeters)
Time series type: Partial duration
Location name: Mill Town, Somewhere, USA

PRECIPITATION FREQUENCY ESTIMATES
by duration for ARI (years):, 1,2,10,100
60-min:, 20,26,40,61
24-hr:, 48,61,90,151

PRECIPITATION FREQUENCY ESTIMATES AT UPPER BOUND OF 90% CONFIDENCE INTERVAL
by duration for ARI (years):, 1,2,10,100
60-min:, 25,33,52,85
24-hr:, 58,75,115,199

Date/time (GMT):  Mon Jan  5 10:00:00 2015
"""
ONE_IN = "by duration for AEP:, '1/2,'1/10,'1/100\n24-hr:, 55,88,150\n"


def curve_case(text, keys, limit):
    Path("curve.csv").write_text(text, encoding="utf-8")
    return f"variables:\n  x: {{dist: table, file: curve.csv, {keys}}}\nlimit_state: {limit} - x"


@pytest.mark.parametrize(
    ("text", "keys", "limit", "pf"),
    [
        (SITES, "row: Hill, values: header, rate: row", 0.2, 1 - math.exp(-0.024)),
        (SITES.replace("0.05,", "０.０５,"), "row: Bay, values: header, rate: row", 0.05, 1 - math.exp(-1.5)),
        (FIFTY_YEARS, 'row: "9.1, 45.3", values: header, exceedance: row, period: 50', 0.2, 1 / 2475.4),
        (
            FIFTY_YEARS,
            "row: 9.1, occurrence: 1, values: header, exceedance: row, period: 50",
            0.2,
            1 / 475.06,
        ),
        (RAINFALL, "row: 24-hr, values: row, recurrence_interval: header", 61, 1 - math.exp(-0.5)),
        (RAINFALL, "row: 24-hr, values: row, return_period: header", 90, 0.1),
        (ONE_IN, "row: 24-hr, values: row, exceedance: header", 88, 0.1),
        ("level,AEP %\n1,50\n2,10\n3,1\n", "values: level, exceedance: AEP %", 2, 0.1),
    ],
)
def test_a_published_curve_gives_its_own_probability(text, keys, limit, pf):
    found = result("run case.yaml --method form", curve_case(text, keys, limit))
    assert found["pf"] == pytest.approx(pf, rel=1e-4)


@pytest.mark.parametrize(
    ("text", "keys", "says"),
    [
        (FIFTY_YEARS, 'row: "9.1, 45.3", values: header, exceedance: row', "Add period: 50"),
        (FIFTY_YEARS, 'row: "9.1, 45.3", values: header, exceedance: row, period: 5', "Write period: 50"),
        (FIFTY_YEARS, "row: 9.1, values: header, exceedance: row, period: 50", "rows 3, 4 are all called"),
        (RAINFALL, "row: 24-hr, values: header, return_period: row", "swap the words"),
        (SITES, "row: Hil, values: header, rate: row", "Did you mean Hill?"),
        (SITES, "values: header, rate: row", "Add row: NAME"),
        (SITES.replace("0.024", "low"), "row: Hill, values: header, rate: row", "row 3, column F"),
    ],
)
def test_a_curve_that_may_be_misread_stops_a_strict_run(text, keys, says):
    assert says in refusal("run case.yaml --strict", curve_case(text, keys, 0.2))


def test_a_partial_duration_table_and_a_gap_in_a_row_are_pointed_out():
    case = curve_case(RAINFALL, "row: 24-hr, values: row, return_period: header", 90)
    assert "recurrence_interval" in reliab("run case.yaml --method form", case).stderr
    case = curve_case(SITES.replace("0.024", ""), "row: Hill, values: header, rate: row", 0.1)
    assert "row 3, column F: was passed over" in reliab("run case.yaml --method form", case).stderr


def test_a_sweep_takes_each_site_from_its_row():
    case = curve_case(SITES, "row: Hill, values: header, rate: row", 0.2)
    rows = result("sweep case.yaml --vary x.row=Bay,Hill --method form", case)["rows"]
    assert [row["pf"] for row in rows] == pytest.approx(-np.expm1([-0.072, -0.024]))


def test_a_fragility_in_per_cent_is_not_read_as_probabilities_of_40():
    Path("f.csv").write_text("stage,breach %\n940,0\n942,5\n944,40\n945,100\n")
    case = """
variables:
  stage: {dist: gumbel, loc: 936, scale: 1.5}
  u: {dist: uniform, min: 0, max: 1}
tables:
  breach: {file: f.csv, x: stage, y: breach %, beyond: hold}
limit_state: u - breach(stage)"""
    stages = stats.gumbel_r(936, 1.5).ppf((np.arange(100_000) + 0.5) / 100_000)
    truth = np.interp(stages, [940, 942, 944, 945], [0, 0.05, 0.4, 1]).mean()
    assert result("run case.yaml --target-cov 0.02", case)["pf"] == pytest.approx(truth, rel=0.08)
    assert "read as per cents" in refusal("run case.yaml --strict")


def test_a_rating_is_read_past_its_row_of_field_widths():
    Path("rating.txt").write_text(
        "# //RATING\nINDEP\tDEP\tSTOR\n16N\t16N\t1S\n3\t30\t*\n21\t1.6E+04\t*\n28\t3E+04\t*\n"
    )
    case = """
variables: {q: {dist: lognormal, median: 6000, sigma_ln: 0.5}}
tables: {rating: {file: rating.txt, x: DEP, y: INDEP, beyond: extend}}
limit_state: 21 - rating(q)"""
    truth = stats.lognorm(0.5, scale=6000).sf(16_000)
    assert result("run case.yaml --method form", case)["pf"] == pytest.approx(truth, rel=1e-4)


def save(header, row, footer=""):
    """`row` has places for the year and the gust."""
    rows = "".join(row.format(year=1990 + i, gust=gust) + "\n" for i, gust in enumerate(GUSTS))
    Path("data.txt").write_text(f"{header}\n{rows}{footer}")


# The text above the data, each row, the column of dates, and the unit.
LAYOUTS = {
    "comments and field widths": (
        "# note\n" * 120 + "agency\tdate\tgust\tcode\n5s\t10d\t8s\t33s",
        "X\t{year}-04-02\t{gust}\t",
        "date",
        "",
    ),
    "field widths and an added column": (
        "agency\tdate\tgust\tmine\n5s\t10d\t8s\t",
        "X\t{year}-04-02\t{gust}\tchecked",
        "date",
        "",
    ),
    "a header and units in comments": (
        "#YY  MM DD WDIR gust\n#yr  mo dy degT m/s",
        "{year} 01 01 120 {gust}",
        "YY,MM,DD",
        "m/s",
    ),
    "aligned under notes": (
        "Mill Hill, 25m amsl\nA gap is marked by ---.\n  yyyy  mm   sun   gust\n           hours    m/s",
        "  {year}   1   ---   {gust}*",
        "yyyy,mm",
        "m/s",
    ),
    "aligned with a blank column": (
        "year   tilt   gust   depth",
        "{year}          {gust}     1.5",
        "year",
        "",
    ),
    "an odd unit in another column": (
        "year,gust,tilt\n(-),(m/s),(Grad)",
        "{year},{gust},0.2",
        "year",
        "m/s",
    ),
    "padded, with packed dates": ("ID;DATUM;  gust;eor", "  19;{year}0101;  {gust};eor", "DATUM", ""),
    "hours joined to the date": (
        "time (YYYY-MM-DD-HH); gust (m/s)",
        "{year}-01-01-00; {gust}",
        "time",
        "m/s",
    ),
    "dates with no header": (",gust", "{year}-01-01 00:00:00+00:00,{gust}", "'column 1'", ""),
    "names in quotes": ('"year" "gust"', "{year} {gust}", "year", ""),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_measurements_are_read_from_each_layout(name):
    header, row, dates, unit = LAYOUTS[name]
    save(header, row)
    found = result(f"fit data.txt --column gust --annual-maxima {dates} --strict")
    assert (found["n"], found["unit"]) == (len(GUSTS), unit)
    assert found["data"]["mean"] == pytest.approx(np.mean(GUSTS))


@pytest.mark.parametrize(
    ("header", "row", "says"),
    [
        ("year gust", "1 {year} {gust}", "do not line up"),
        ("", "{year},{gust}", "Add a header row"),
        ("year,gust", "01/02/{year},{gust}", "may have the day or the month first"),
        ("year,gust", "01/02/95,{gust}", "all four digits"),
        ("year,gust", "{year},{gust}", "has no month"),
    ],
)
def test_a_layout_that_is_unclear_is_refused_with_its_fix(header, row, says):
    save(header, row)
    assert says in refusal("fit data.txt --column gust --annual-maxima year --year-starts 10")


@pytest.mark.parametrize(
    ("header", "row", "column", "says"),
    [
        ("FXX = Highest gust (in 0.1 m/s)\n\nyear,FXX", "{year},{gust}", "FXX", "(in 0.1 m/s)"),
        ("year,peak_va,peak_cd", "{year},{gust},{year}", "peak_va", "peak_cd qualifies"),
        ("year,moisture %", "{year},{gust}", "'moisture %'", "40 % is 40"),
        ("year,moisture (%)", "{year},{gust}", "moisture", "40 % is 0.4"),
    ],
)
def test_fit_repeats_what_the_file_says_of_its_column(header, row, column, says):
    save(header, row)
    assert says in reliab(f"fit data.txt --column {column}").stderr


def test_the_stations_of_one_file_are_not_pooled_in_silence():
    header = "site_no\tdate\tflow\n15s\t10d\t8s\n"
    blocks = ["".join(f"{site}\t{1990 + i}-03-01\t{site * 10 + i}\n" for i in range(12)) for site in (1, 2)]
    Path("data.txt").write_text("# the next site\n".join(header + block for block in blocks))
    assert "names 2 stations" in refusal("fit data.txt --column flow --annual-maxima date --strict")
