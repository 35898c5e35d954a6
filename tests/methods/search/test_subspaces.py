"""Splitting a problem into regions, each in the subspace of its own gradients."""

import numpy as np
import pytest
from methods.search.standard_space import assert_follows, meter_for, rng
from scipy import stats

from reliab_cli.methods.search.region import Region
from reliab_cli.methods.search.subspaces import deal, gradients_of, split
from reliab_cli.probability.structure import Vote

ROTATION = stats.ortho_group.rvs(12, random_state=0)


def regions_of(meter, above=6):
    return split(meter, rng(), above)


def assert_spans(region, directions):
    assert region.span.T @ region.span == pytest.approx(directions.T @ directions, abs=1e-4)


def test_gradients_are_unit_rows_for_each_piece():
    def pieces(u):
        return [1e-9 * (5 - 3 * u[0] + 4 * u[1]), 0 * u[0], np.sqrt(u[2])]

    plane, constant, half_defined = gradients_of(meter_for(3, pieces), rng())
    assert plane == pytest.approx(np.tile([-0.6, 0.8, 0], (23, 1)), abs=1e-6)
    assert len(constant) == 0
    assert 0 < len(half_defined) < 23
    assert half_defined[:, 2] == pytest.approx(1)


def test_a_difference_that_is_only_rounding_is_not_a_gradient():
    [gradients] = gradients_of(meter_for(3, lambda u: [np.sin(u[0]) ** 2 + np.cos(u[0]) ** 2]), rng())
    assert len(gradients) == 0


def test_planes_make_one_region_and_each_curved_cut_another_in_its_own_subspace():
    def pieces(u):
        v = ROTATION @ u
        return [4 - v[0], 4 - v[1] - 0.1 * v[2] ** 2, 5 - v[3], 3 - v[4], 3 - v[5]]

    planes, parabola, corner = regions_of(meter_for(12, pieces, [(0,), (1,), (2,), (3, 4)]))
    assert [list(region.cut_indices) for region in (planes, parabola, corner)] == [[0, 2], [1], [3]]
    assert_spans(planes, ROTATION[[0, 3]])
    assert_spans(parabola, ROTATION[[1, 2]])
    assert_spans(corner, ROTATION[[4, 5]])


def test_a_slightly_curved_cut_is_not_a_plane_and_keeps_its_weak_direction():
    plane, curved = regions_of(meter_for(12, lambda u: [4 - u[0], 4 - u[1] + 0.005 * u[2] ** 2]))
    assert_spans(curved, np.eye(12)[[1, 2]])


def test_a_cut_that_seldom_has_a_slope_is_not_taken_for_a_plane():
    regions = regions_of(meter_for(12, lambda u: [4 - u[0], np.minimum(7 - u[1], 1)]))
    assert [list(region.cut_indices) for region in regions] == [[0], [1]]
    assert regions[1].span is None


def test_curved_cuts_are_dealt_into_at_most_twelve_regions():
    regions = regions_of(meter_for(30, lambda u: list(25 - u**2)))
    assert len(regions) == 12
    assert sorted(cut for region in regions for cut in region.cut_indices) == list(range(30))


def test_a_cut_that_depends_on_every_direction_keeps_the_whole_space():
    [region] = regions_of(meter_for(12, lambda u: [50 - (u**2).sum(axis=0)]))
    assert region.span is None
    assert region.dimension == 12


def test_a_span_is_not_trusted_if_nearly_every_gradient_adds_a_direction():
    """It never fails, so the probes cannot show that 90 gradients are too few for 100 variables."""
    [region] = regions_of(meter_for(100, lambda u: [1 + (u**2).sum(axis=0)]))
    assert region.span is None


def test_a_span_that_misses_a_direction_with_no_slope_is_refused():
    [region] = regions_of(meter_for(12, lambda u: [np.where(u[1] > 6, -1, 4 - u[0])]))
    assert region.span is None


def voting_meter():
    """Two of three members must fail. Each has a variable of its own, and shares the first."""

    def pieces(u):
        members = [3 - u[0] - np.maximum(u[own], 0) for own in (1, 2, 3)]
        return [9 - u[7] ** 2, *members, np.sort(members, axis=0)[1], 9 - u[8] ** 2]

    return meter_for(12, pieces, [(0,), (4,), (1, 5)], votes=[Vote(4, 2, (1, 2, 3))])


def test_cuts_that_share_a_vote_stay_together_and_keep_each_members_variables():
    voted, other = regions_of(voting_meter())
    assert [list(voted.cut_indices), list(other.cut_indices)] == [[1, 2], [0]]
    assert_spans(voted, np.eye(12)[[0, 1, 2, 3, 8]])
    assert voted.cuts == [(3,), (0, 4)]
    assert voted.votes == [Vote(3, 2, (0, 1, 2))]
    assert other.votes == []


def test_a_vote_is_never_taken_for_a_plane():
    def pieces(u):
        members = [3 - u[0], 4 - u[0], 5 - u[0]]
        return [4 - u[1], *members, members[1]]

    regions = regions_of(meter_for(12, pieces, [(0,), (4,)], votes=[Vote(4, 2, (1, 2, 3))]))
    assert [list(region.cut_indices) for region in regions] == [[0], [1]]


@pytest.mark.parametrize(
    ("dimension", "cuts", "options", "is_split"),
    [
        (6, 1, {}, False),
        (7, 1, {}, True),
        (301, 1, {}, False),
        (7, 0, {}, False),
        (7, 200, {}, True),
        (7, 201, {}, False),
        (7, 1, {"limit": 199_999}, False),
        (7, 1, {"limit": 200_000}, True),
        (24, 1, {"work": 50}, False),
        (25, 1, {"work": 50}, True),
    ],
)
def test_a_problem_is_split_only_where_that_can_pay(dimension, cuts, options, is_split):
    meter = meter_for(dimension, lambda u: [4 - u[0]], [(0,)] * cuts, **options)
    assert bool(regions_of(meter)) == is_split
    assert bool(meter.used) == is_split


def test_a_region_evaluates_its_own_cuts_in_its_own_coordinates_on_the_whole_budget():
    whole = meter_for(12, lambda u: list(np.array([[1], [2], [3], [4]]) - ROTATION[:4] @ u), limit=100)
    region = Region(whole, [1, 3], ROTATION[[1, 3]])
    assert region.dimension == 2
    assert region.margin(np.array([[0.5, 0], [0, 5]])) == pytest.approx([1.5, -1])
    assert region.left == whole.left == 98


def test_lifted_points_keep_their_coordinates_and_are_standard_normal_in_all_others():
    region = Region(meter_for(12, lambda u: [4 - u[0]]), [0], ROTATION[:2])
    u = rng(1).uniform(4, 5, (2, 3000))
    lifted = region.lifted(u, rng())
    assert region.lowered(lifted) == pytest.approx(u)
    assert_follows((ROTATION[2:] @ lifted).ravel(), stats.norm)


def test_a_region_with_no_subspace_changes_no_point():
    region = Region(meter_for(12, lambda u: [4 - u[0]]), [0], None)
    assert region.lifted(ROTATION, rng()) is ROTATION
    assert region.lowered(ROTATION) is ROTATION


def test_dealing_leaves_no_hand_empty():
    assert deal([0, 1, 2, 3, 4], 3) == [[0, 3], [1, 4], [2]]
    assert deal([7], 3) == [[7]]


def test_a_factorisation_that_fails_leaves_the_whole_space(monkeypatch):
    def never_converges(*_, **__):
        raise np.linalg.LinAlgError

    monkeypatch.setattr(np.linalg, "svd", never_converges)
    [region] = regions_of(meter_for(12, lambda u: [4 - u[0]]))
    assert region.span is None


def test_a_span_is_not_trusted_on_seven_gradients_or_fewer():
    def with_gradients(count):
        """A plane that never fails, and that is flat about all but the first `count` centres."""
        return lambda u: [np.where(np.arange(u.shape[1]) < 13 * count, 99 - u[0], 99)]

    assert regions_of(meter_for(12, with_gradients(7)))[0].span is None
    assert regions_of(meter_for(12, with_gradients(8)))[0].dimension == 1


def test_gradients_are_taken_far_out_too():
    [gradients] = gradients_of(meter_for(70, lambda u: [np.maximum(np.abs(u[0]), 4)]), rng())
    assert 4 < len(gradients) < 40
