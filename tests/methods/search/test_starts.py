"""Where HL-RF starts from."""

from collections import Counter

import numpy as np
import pytest
from methods.search.standard_space import meter_for, rng

from reliab_cli.methods.search.probes import Probes, wide_probes
from reliab_cli.methods.search.region import Region
from reliab_cli.methods.search.starts import axis_starts, first_starts, restarts


def probes_at(degrees, radius, levels):
    angles = np.radians(degrees)
    u = np.array([np.cos(angles), np.sin(angles)]) * radius
    return Probes(u, np.array(radius), np.empty(0, int), np.ones(len(levels)), np.array(levels))


def test_the_origin_comes_first_then_the_nearest_failures_then_the_lowest_levels_in_new_directions():
    probes = probes_at([0, 15, 90, 180, 210], [5, 6, 4, 3, 9], [[-1, -9, -0.1, 2, 1]])
    radii = [np.linalg.norm(start.u) for start in first_starts(probes)]
    assert radii == pytest.approx([0, 4, 5, 9, 3])


@pytest.mark.parametrize(
    ("dimension", "cuts", "from_probes"), [(5, 1, 6), (5, 24, 3), (5, 49, 1), (100, 1, 4), (100, 4, 1)]
)
def test_each_cut_has_fewer_starts_where_cuts_or_variables_are_many(dimension, cuts, from_probes):
    probes = wide_probes(meter_for(dimension, lambda u: [4 - u[0]], [(0,)] * cuts), 300, rng())
    assert Counter(start.cut for start in first_starts(probes)) == dict.fromkeys(range(cuts), 1 + from_probes)


def test_a_restart_is_for_the_cut_that_its_probe_lies_deepest_in():
    probes = probes_at([0, 90, 180], [4, 5, 6], [[-1, -2, 3], [-3, -1, -1]])
    assert [start.cut for start in restarts(probes, np.array([0, 1]))] == [1, 0]


def test_each_axis_gives_one_start_at_the_least_radius_that_fails_for_its_deepest_cut():
    meter = meter_for(7, lambda u: [1e6 * (4.4 - u[0]), 4 - u[0], 6 + u[3]])
    first, second = axis_starts(meter, [], np.array([1e6, 1, 1]))
    assert (first.cut, first.u[0]) == (1, 4.5)
    assert (second.cut, second.u[3]) == (2, -6.5)


def test_variables_that_lie_mostly_outside_a_subspace_are_not_probed():
    whole = meter_for(14, lambda u: [4 - u[0]])
    axis_starts(Region(whole, [0], np.hstack([np.eye(7), np.eye(7)]) / np.sqrt(2)), [], np.ones(1))
    assert whole.used == 0


def test_axis_probes_are_left_out_where_they_would_take_much_of_a_budget():
    meter = meter_for(7, lambda u: [4 - u[0]], limit=200)
    assert axis_starts(meter, [], np.ones(1)) == []
    assert meter.used == 0
