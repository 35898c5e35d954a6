"""Cornell's bounds, failure rates and the variance over a Poisson count, against closed forms."""

import math

import pytest
from helpers import normals, result
from scipy import stats

P = stats.norm.sf(2)
# FORM is exact on this, so the figures can be held to many digits.
RENEWED = normals("2 - x1", count=1, more="per_event: [x1]")


def test_cornells_bounds_on_a_number_of_events():
    found = result("lifetime case.yaml --events 100 --method form", RENEWED)
    assert [stage["events"] for stage in found["curve"]] == [1, 2, 5, 10, 20, 50, 100]
    for stage in [*found["curve"], found]:
        bounds = (P, min(1, stage["events"] * P))
        assert (stage["cornell_low"], stage["cornell_high"]) == pytest.approx(bounds)


def test_cornells_lower_bound_allows_for_there_being_no_event():
    found = result("lifetime case.yaml --rate 0.3 --years 5 --method form", RENEWED)
    for stage in [*found["curve"], found]:
        mean = 0.3 * stage["years"]
        bounds = (P * (1 - math.exp(-mean)), P * mean)
        assert (stage["cornell_low"], stage["cornell_high"]) == pytest.approx(bounds)


def test_independent_events_have_a_constant_failure_rate_until_nearly_all_have_failed():
    found = result("lifetime case.yaml --years 500 --method form", RENEWED)
    *measured, last = found["curve"]
    assert measured[-1]["pf"] > 0.98
    assert [stage["failure_rate"] for stage in measured] == pytest.approx([P] * len(measured))
    assert last["failure_rate"] is None
    assert found["yearly_failure_rate"] == pytest.approx(-math.log1p(-P))
    assert found["reliability_variance"] is None


@pytest.mark.parametrize(("beta", "rate"), [(2, 0.01), (2, 3), (4, 900), (5.5, 4e6)])
def test_the_variance_over_a_poisson_count_is_that_of_its_generating_function(beta, rate):
    """With independent events the reliability is qᴺ, and E[zᴺ] = exp(−mean (1 − z))."""
    case = normals(f"{beta} - x1", count=1, more="per_event: [x1]")
    found = result(f"lifetime case.yaml --rate {rate} --years 10 --method form", case)
    mean = 10 * rate
    p = stats.norm.sf(beta)
    variance = math.exp(-2 * mean * p) * math.expm1(mean * p**2)
    assert found["reliability_variance"] == pytest.approx(variance, rel=1e-4)
