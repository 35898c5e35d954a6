"""Points that have stalled in a thin band are moved along the whole of it."""

import numpy as np
import pytest
from methods.search.standard_space import assert_follows, meter_for, rng
from scipy import stats

from reliab_cli.methods.search.thin_bands import along_band

HALF_WIDTH = 1e-4


def flat_band(u):
    return [3 - HALF_WIDTH - u[0], u[0] - 3 - HALF_WIDTH]


def stalled_at(*point):
    return np.tile(np.array(point, float)[:, None], 400) + rng(1).uniform(-1e-5, 1e-5, (len(point), 400))


def test_points_spread_along_a_flat_band_as_standard_normals_and_fill_its_thickness():
    moved = along_band(meter_for(3, flat_band, [(0, 1)]), [0], stalled_at(3, 1, 0), rng())
    assert np.abs(moved[0] - 3).max() < HALF_WIDTH
    assert_follows(moved[0], stats.uniform(3 - HALF_WIDTH, 2 * HALF_WIDTH))
    assert_follows(moved[1], stats.norm)
    assert_follows(moved[2], stats.norm)


def test_points_are_projected_back_onto_a_curved_band():
    meter = meter_for(2, lambda u: [np.abs(np.hypot(*u) - 4) - HALF_WIDTH])
    moved = along_band(meter, [0], stalled_at(4, 0), rng())
    assert np.abs(np.hypot(*moved) - 4).max() < HALF_WIDTH
    # Fourteen steps of 0.8 each, on a circle of radius 4.
    assert np.arctan2(moved[1], moved[0]).std() == pytest.approx(0.8 * np.sqrt(14) / 4, rel=0.15)


def test_a_band_is_followed_by_its_own_pieces_beside_a_cut_of_a_far_smaller_scale():
    meter = meter_for(2, lambda u: [np.abs(np.hypot(*u) - 4) - HALF_WIDTH, 1e-12 * (9 - u[1])])
    moved = along_band(meter, [0], stalled_at(4, 0), rng())
    assert np.arctan2(moved[1], moved[0]).std() > 0.6


@pytest.mark.parametrize("side", [-1, 1])
def test_a_half_space_is_not_a_band(side):
    meter = meter_for(2, lambda u: [3 - side * u[0]])
    assert along_band(meter, [0], stalled_at(side * 3.001, 0), rng()) is None
    assert meter.used < 50
