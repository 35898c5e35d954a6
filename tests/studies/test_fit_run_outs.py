"""Which rows of a file are run-outs, against SciPy's censored fit."""

import re
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from helpers import refusal, reliab, result
from scipy import stats

from reliab_cli.studies.fit.likelihood import FITTED

TRUE_LIVES = stats.weibull_min(2, scale=1000).rvs(60, random_state=4).round()
ENDS = stats.uniform(700, 500).rvs(60, random_state=5).round()
LIVES, STOPPED = np.minimum(TRUE_LIVES, ENDS), TRUE_LIVES > ENDS
FIT = "fit data.csv --column hours"


@pytest.fixture(autouse=True)
def only_weibull():
    """These tests are of how the marks are read, and each other family would add a slow censored fit."""
    every_family = dict(FITTED)
    FITTED.clear()
    FITTED["weibull"] = every_family["weibull"]
    yield
    FITTED.clear()  # So that they come back in their own order.
    FITTED.update(every_family)


def save(header, marks):
    rows = (f"{life},{mark}" for life, mark in zip(LIVES, marks))
    Path("data.csv").write_text("\n".join([f"hours,{header}", *rows]))


@cache
def scipys_fit(stopped):
    return stats.weibull_min.fit(stats.CensoredData.right_censored(LIVES, stopped), floc=0)


def assert_is_scipys_fit(flags, stopped=STOPPED):
    shape, _, scale = scipys_fit(tuple(stopped))
    found = result(f"{FIT} --dist weibull {flags}")
    assert found["fits"][0]["parameters"] == pytest.approx({"shape": shape, "scale": scale}, rel=1e-3)
    assert found["bounds"]["lower"] == stopped.sum()


@pytest.mark.parametrize(
    ("header", "run_out", "failure", "flag"),
    [
        ("status", "0", "1", "status=0"),
        ("status", "1", "2", "status=1"),
        ("status", "0.0", "1.0", "status=0"),
        ("result", "RunOut", "cracked", "result=runout"),
        ("mode", "", "weld", "mode="),
        ("failed=1", "0", "1", "failed=1=0"),
        ("result", "N>=limit", "cracked", "result=N>=limit"),
        ("runout=1", "1", "0", "runout=1"),
        ("runout", "1", "0", "runout"),
        ("censored", "true", "false", "censored"),
        ("status", "runout", "failed", "status"),
    ],
)
def test_the_marked_rows_are_the_bounds_and_need_no_warning(header, run_out, failure, flag):
    save(header, np.where(STOPPED, run_out, failure))
    assert_is_scipys_fit(f"--censored '{flag}' --strict")


@pytest.mark.parametrize(
    "header", ["status", "cens", "event", "failed", "delta", "uncensored", "censored", "k"]
)
def test_a_column_with_two_readings_keeps_its_meaning_but_stops_a_strict_fit(header):
    save(header, np.where(STOPPED, 0, 1))
    assert_is_scipys_fit(f"--censored {header}", ~STOPPED)
    said = refusal(f"{FIT} --censored {header} --strict")
    assert f"--censored {header}=0" in said and f"--censored {header}=1" in said


@pytest.mark.parametrize("header", ["status", "cens", "k"])
def test_bounds_at_the_top_do_not_settle_an_ambiguous_name(header):
    save(header, np.where(STOPPED, 1, 0))
    assert "Say which is meant" in refusal(f"{FIT} --censored {header} --strict")


def test_the_output_counts_the_bounds_and_names_their_value():
    save("status", np.where(STOPPED, 0, 1))
    said = reliab(f"{FIT} --censored status=0").stdout
    assert f"lower bounds: {STOPPED.sum()} of the 60 measurements, where status is 0." in said


@pytest.mark.parametrize("header", ["status", "cens", "event", "failed", "delta"])
@pytest.mark.parametrize(("run_out", "failure"), [("0", "1"), ("1", "2")])
def test_an_unused_status_column_is_noticed_and_its_meaning_is_not_guessed(header, run_out, failure):
    save(header, np.where(STOPPED, run_out, failure))
    advised = re.findall(r"--censored (\w+=\d)", refusal(f"{FIT} --strict"))
    assert advised == [f"{header}={run_out}", f"{header}={failure}"]


@pytest.mark.parametrize(("header", "run_out", "failure"), [("run out", "1", "0"), ("end", "runout", "weld")])
def test_the_advice_for_a_plain_column_can_be_pasted(header, run_out, failure):
    save(header, np.where(STOPPED, run_out, failure))
    (advice,) = re.findall(r"If so, add (--censored .*)\.", refusal(f"{FIT} --strict"))
    assert_is_scipys_fit(f"{advice} --strict")


def test_a_column_of_two_batches_is_not_taken_for_run_outs():
    save("batch", [1, 2] * 30)
    assert result(f"{FIT} --strict")["n"] == 60


def test_a_mark_that_cannot_be_read_is_refused_with_the_values_there_are():
    save("status", np.where(STOPPED, 1, 2))
    assert "--censored status=1 if" in refusal(f"{FIT} --censored status")
    assert "holds 1 and 2" in refusal(f"{FIT} --censored status=0")


@pytest.mark.parametrize("stray", ["NA", "", "run-out"])
def test_an_unknown_outcome_is_not_a_failure_in_silence(stray):
    save("result", [stray, *np.where(STOPPED, "runout", "weld")[1:]])
    assert "all taken as exact" in refusal(f"{FIT} --censored result=runout --strict")
