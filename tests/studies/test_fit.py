"""Zeros, frequency tables and censored values, against SciPy's own fits."""

from pathlib import Path

import numpy as np
import pytest
from helpers import refusal, reliab, result
from scipy import stats

LIVES = stats.weibull_min(3, scale=25).rvs(200, random_state=2).round(2)


def fitted(line, dist):
    return next(each for each in result(f"fit data.csv {line}")["fits"] if each["dist"] == dist)


def save(header, *columns):
    Path("data.csv").write_text("\n".join([header, *(",".join(map(str, row)) for row in zip(*columns))]))


def test_zeros_say_how_often_and_the_rest_how_much():
    save("flow", [*LIVES, *[0] * 50])
    found, (shape, _, scale) = fitted("", "weibull"), stats.weibull_min.fit(LIVES, floc=0)
    assert found["parameters"] == pytest.approx({"shape": shape, "scale": scale, "present": 0.8}, rel=1e-3)
    case = f"variables:\n  flow: {found['line']}\nlimit_state: 50 - flow"
    assert result("run case.yaml", case)["pf"] == pytest.approx(
        0.8 * np.exp(-((50 / scale) ** shape)), rel=0.05
    )


def test_a_frequency_table_fits_as_its_rows_written_out():
    values, counts = np.unique((LIVES / 4).round() * 4 + 2, return_counts=True)
    save("x", np.repeat(values, counts))
    long = fitted("", "gamma")
    save("x,seen", values, counts)
    assert fitted("--counts seen", "gamma")["parameters"] == pytest.approx(long["parameters"])
    assert "add --counts" in refusal("fit data.csv --column x --strict")
    save("x,seen", values, counts * 10_000)
    assert fitted("--counts seen", "gamma")["parameters"] == pytest.approx(long["parameters"], rel=1e-4)


def test_bounds_are_fitted_as_bounds():
    stopped, lives = LIVES > 22, np.minimum(LIVES, 22)
    shape, _, scale = stats.weibull_min.fit(stats.CensoredData.right_censored(lives, stopped), floc=0)
    save("life,run-out", lives, stopped)
    flagged = fitted("--column life --censored run-out", "weibull")["parameters"]
    assert flagged == pytest.approx({"shape": shape, "scale": scale}, rel=1e-3)
    assert "add --censored" in reliab("fit data.csv --column life").stderr
    save("life", [f"{'>' * int(s)}{x}" for x, s in zip(lives, stopped)])
    assert fitted("", "weibull")["parameters"] == pytest.approx(flagged)
    faint = LIVES < 18
    save("x", ["<18" if f else x for x, f in zip(LIVES, faint)])
    mean, sd = stats.norm.fit(stats.CensoredData.left_censored(np.maximum(LIVES, 18), faint))
    assert fitted("", "normal")["parameters"] == pytest.approx({"mean": mean, "sd": sd}, rel=1e-3)


@pytest.mark.parametrize("header", ["level (m)", "level (yearly peak)", "level (t)", "and"])
def test_every_line_runs_and_keeps_a_small_spread(header):
    save(header, 1234567.0 + LIVES / 100)
    fits = result("fit data.csv")["fits"]
    assert len(fits) >= 3
    for each in fits:
        limit = f"{each['q0.95']!r} {'m' * ('(m)' in header)}"
        case = f"variables:\n  x: {each['line']}\n  top: {limit}\nlimit_state: top - x"
        assert result("run case.yaml --method mc --samples 4e4", case)["pf"] == pytest.approx(0.05, rel=0.1)


def test_a_heavy_tail_is_fitted_as_a_gev_with_its_return_levels():
    law = stats.genextreme(-0.25, 290, 17)
    Path("peaks.csv").write_text("peak\n" + "\n".join(map(str, law.ppf((np.arange(400) + 0.5) / 400))))
    best = result("fit peaks.csv")["fits"][0]
    assert (best["dist"], best["parameters"]["shape"]) == ("gev", pytest.approx(0.25, abs=0.02))
    assert best["return_levels"]["100"] == pytest.approx(law.isf(0.01), rel=0.01)
