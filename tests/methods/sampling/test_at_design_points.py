"""The components at design points, on planes, bands and corners."""

import numpy as np
import pytest
from methods.sampling.support import design_point, meter_of, tail
from scipy import stats

from reliab_cli.methods.sampling.at_design_points import DEPTHS, at_design_points, stretch_probabilities


def test_the_stretches_of_a_line_add_up_to_the_normal_probability_of_its_failed_part():
    fails = np.array([DEPTHS > 0, DEPTHS > 0.011, DEPTHS > 0])
    totals = stretch_probabilities(np.array([4.0, 2.0, 37.5]), fails).sum(axis=1)
    np.testing.assert_allclose(totals, [tail(4) - tail(7), tail(2.01) - tail(5), 0], rtol=1e-9)


def test_a_plane_gets_a_unit_gaussian_and_one_at_the_mean_of_the_truncated_normal():
    (unit, deep), shares = at_design_points(meter_of("4 - x1 + 0 * x2"), [design_point([4, 0])]).components
    depth = stats.truncnorm.mean(4, np.inf) - 4
    assert unit.mean.tolist() == [4, 0] and not unit.sd_along.size
    assert deep.mean - unit.mean == pytest.approx([depth, 0], rel=0.06)
    assert deep.sd_along == pytest.approx([1.1 * (deep.mean[0] - 4)])
    assert deep.axes.tolist() == [[1, 0]] and shares.tolist() == [1, 1]


def test_a_thin_band_gets_a_gaussian_as_thin_as_it_is():
    meter = meter_of("abs(x1 - 4.00005) - 0.00005 + 0 * x2")
    deep = at_design_points(meter, [design_point([4, 0])]).components.parts[1]
    assert 4 < deep.mean[0] < 4.0001 and 2e-5 < deep.sd_along[0] < 1e-4


def test_shares_go_as_the_root_of_the_probability_and_a_negligible_point_has_none():
    points = [design_point([0, 5]), design_point([4, 0]), design_point([-9, 0])]
    found = at_design_points(meter_of("min(4 - x1, 5 - x2, 9 + x1)"), points)
    assert found.points == (points[1], points[0])
    ratio = np.sqrt(tail(5) / tail(4))
    assert found.components.shares == pytest.approx([1, 1, ratio, ratio], rel=1e-4)


def test_a_point_that_stopped_beside_a_thin_band_is_searched_for_more_finely():
    meter = meter_of("(x1 - 4)^2 - 1e-8 + 0 * x2")
    (point,) = at_design_points(meter, [design_point([3.97, 0])]).points
    assert point.u == pytest.approx([3.9999, 0], abs=1e-6)


def test_a_point_that_leads_into_no_failure_is_not_reported_and_has_a_small_share():
    points = [design_point([4, 0]), design_point([0, 4])]
    found = at_design_points(meter_of("4 - x1 + 0 * x2", budget=500), points)
    assert found.points == (points[0],)
    assert found.components.shares == pytest.approx([1, 1, 1e-3], rel=1e-4)


@pytest.mark.parametrize(("count", "components"), [(100, 200), (101, 101)])
def test_beyond_a_hundred_design_points_each_gets_only_one_gaussian(count, components):
    points = [design_point([4 * np.cos(angle), 4 * np.sin(angle)]) for angle in np.arange(count)]
    assert len(at_design_points(meter_of("16 - x1^2 - x2^2"), points).components.parts) == components


@pytest.mark.parametrize(("half_width", "is_thin"), [(0.002, True), (0.3, False)])
def test_a_corner_that_is_thin_across_a_face_gets_a_slab(half_width, is_thin):
    meter = meter_of(f"max(4 - x1, abs(x2) - {half_width})")
    corner = design_point([4, 0], normals=[[1, 0], [0, 1], [0, -1]])
    parts, shares = at_design_points(meter, [corner]).components
    assert len(parts) == 2 + is_thin
    if is_thin:
        assert parts[2].axes.tolist() == [[0, 1]] and shares[2] == 2 * shares[0]
        assert 0.8 * half_width < parts[2].sd_along[0] <= 1.5 * half_width


def test_the_axes_of_a_slab_are_orthonormal_when_its_faces_are_not():
    meter = meter_of("max(4 - x1, abs(x2) - 0.002, abs(x3) - 0.002)", 3)
    corner = design_point([4, 0, 0], normals=[[1, 0, 0], [0, 1, 0], [0, 0.6, 0.8]])
    np.testing.assert_allclose(at_design_points(meter, [corner]).components.parts[2].axes, np.eye(3)[1:])
