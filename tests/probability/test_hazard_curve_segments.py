"""A hazard curve between and beyond its points, on normal paper where each segment is straight."""

import math

import numpy as np
import pytest
from scipy import stats

from reliab_cli.errors import FieldError
from reliab_cli.probability.recipe import build

NORMAL = stats.norm()


def curve(values, scores, **more):
    return build("table", {"values": values, "cumulative": tuple(NORMAL.cdf(scores)), **more})


def test_each_segment_is_straight_and_the_ends_go_on():
    variable = curve((10, 14, 20), (-1, 1, 1.5))
    scores, values = np.array([-3, -1, 0.5, 1.25, 1.5, 3]), np.array([6, 10, 13, 17, 20, 38.0])
    assert variable.at(scores) == pytest.approx(values)
    assert variable.score(values) == pytest.approx(scores)


def test_each_draw_has_the_curve_of_its_own_values():
    rise = np.arange(6.0)
    variable = curve((10 + rise, 14 + rise, 20 + rise), (-1, 1, 1.5))
    scores, values = np.array([-3, -1, 0.5, 1.25, 1.5, 3]), np.array([6, 10, 13, 17, 20, 38]) + rise
    assert variable.at(scores) == pytest.approx(values)
    assert variable.score(values) == pytest.approx(scores)
    assert variable.atoms == ()


@pytest.mark.parametrize("way", [1, -1])
def test_an_end_that_jumps_takes_the_slope_of_the_next_segment(way):
    variable = curve((10, 12, 14, 20, 30)[::way], (0, 0, 1, 2, 2)[::way])
    assert variable.at(np.array([-1, 0.5, 3])) == pytest.approx([8, 13, 36])
    assert variable.score(np.array([11, 25.0])) == pytest.approx([0, 2])


def test_a_repeated_value_and_a_bound_that_is_reached_are_atoms():
    variable = curve((1, 2, 2, 3), (-1, 0, 1, 2), upper=5)
    assert set(variable.atoms) == {0, 2, 5}
    assert variable.steps == pytest.approx([-2, 0, 1, 4])
    assert curve((100, 101), (0, 1), upper=200).atoms == ()


def test_a_flat_end_is_never_exceeded():
    assert curve((1, 2, 2), (0, 1, 2)).score(np.array([2, 3.0])).tolist() == [math.inf, math.inf]


def test_a_curve_that_is_held_at_zero_has_the_moments_of_a_rectified_normal():
    variable = curve((0, 2), (0, 1))
    assert variable.mean == pytest.approx(2 / math.sqrt(math.tau), rel=1e-6)
    assert variable.sd == pytest.approx(2 * math.sqrt(0.5 - 1 / math.tau), rel=1e-6)


@pytest.mark.parametrize(
    ("bounds", "held"),
    [({}, [1, 9]), ({"lower": 0, "upper": 20}, [1, 9]), ({"lower": 2, "upper": 8}, [2, 8])],
)
def test_points_that_are_always_or_never_exceeded_are_bounds(bounds, held):
    variable = curve((1, 4, 5, 9), (-np.inf, 0, 1, np.inf), **bounds)
    assert variable.at(np.array([-8.0, 8])).tolist() == held


def test_a_curve_is_annual_if_its_frequencies_speak_of_years():
    assert not curve((1, 2), (0, 1)).is_annual
    assert not build("table", {"values": (1, 2), "exceedance": (0.5, 0.1)}).is_annual
    assert curve((1, 2), (0, 1), period=1).is_annual
    assert build("table", {"values": (1, 2), "rate": (0.5, 0.1)}).is_annual


@pytest.mark.parametrize(
    ("keys", "says"),
    [
        ({}, "needs values, and one of"),
        ({"rate": (2, 1), "exceedance": (0.5, 0.1)}, "needs values, and one of"),
        ({"rate": (3, 2, 1)}, "has 3 entries, but values has 2"),
        ({"rate": (1, -0.5)}, "has -0.5, but each must be 0 or more"),
        ({"rate": (1, 2)}, "must rise as rate falls"),
        ({"return_period": (9, 2)}, "must rise as return_period rises"),
        ({"recurrence_interval": (0, 1)}, "has 0, but each must be above 0"),
        ({"return_period": (0.9, 10)}, "has 0.9, but each must be 1 or more"),
        ({"cumulative": (-0.1, 0.5)}, "has -0.1, but each must lie between"),
        ({"cumulative": (0.5, 1.1)}, "has 1.1, but each must lie between"),
        ({"cumulative": (0, 1)}, "at least two points"),
        ({"cumulative": (0.1, 0.5), "period": 2e9}, "a number of years"),
        ({"rate": (2, 1), "values": (1, 1)}, "two different values"),
        ({"rate": (2, 1), "lower": 1.5, "upper": 1.5}, "must be below upper"),
        ({"rate": (2, 1), "lower": 2}, "not below the curve's last value"),
        ({"rate": (2, 1), "upper": 1}, "not above the curve's first value"),
    ],
)
def test_a_curve_that_cannot_be_a_distribution_is_refused(keys, says):
    with pytest.raises(FieldError, match=says):
        build("table", {"values": (1, 2), **keys})
