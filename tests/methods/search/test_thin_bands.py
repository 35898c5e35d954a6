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
    assert moved[1:].std() == pytest.approx(1, abs=0.1)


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


def test_in_many_variables_the_steps_are_short_enough_to_be_accepted():
    start = np.vstack([stalled_at(3), rng(2).standard_normal((29, 400))])[:, :60]
    moved = along_band(meter_for(30, flat_band, [(0, 1)]), [0], start, rng())
    assert np.mean(moved[1] != start[1]) > 0.9


def points_asked_for(piece, start):
    asked = []

    def pieces(u):
        asked.append(u)
        return [piece(u)]

    moved = along_band(meter_for(len(start), pieces), [0], start, rng())
    return moved, np.hstack(asked)


def test_a_projection_is_not_thrown_far_where_the_limit_state_levels_off():
    _, asked = points_asked_for(lambda u: np.tanh(20 * np.abs(np.hypot(*u) - 4)) - 0.002, stalled_at(4, 0))
    assert np.abs(asked).max() < 25


def test_a_band_with_no_slope_is_left_alone():
    moved, asked = points_asked_for(lambda u: np.sign(np.abs(u[0] - 3) - HALF_WIDTH), stalled_at(3, 0))
    assert moved is None
    assert np.isfinite(asked).all()


def test_points_are_in_a_band_only_if_most_of_them_are():
    meter = meter_for(2, lambda u: [*flat_band(u), 3 + u[0]], [(0, 1), (2,)])
    start = stalled_at(3, 0)
    start[0, 350:] = -3.5
    assert along_band(meter, [0, 1], start, rng()) is not None
    start[0, 200:] = -3.5
    assert along_band(meter, [0, 1], start, rng()) is None
