"""The quadratic programme in a step of HL-RF."""

import numpy as np
import pytest
from methods.search.standard_space import rng

from reliab_cli.methods.search.nearest_point import nearest_point


def unit_normals(problems, planes, dimension):
    normals = rng(1).standard_normal((problems, planes, dimension))
    return normals / np.linalg.norm(normals, axis=2, keepdims=True)


@pytest.mark.parametrize("planes", [1, 2, 4, 7])
def test_the_nearest_point_meets_the_karush_kuhn_tucker_conditions(planes):
    normals = unit_normals(500, planes, planes + 2)
    offsets = rng(2).normal(1, 2, (500, planes))
    point, multipliers = nearest_point(normals, offsets)
    slack = np.einsum("ipd,id->ip", normals, point) - offsets
    assert point == pytest.approx(np.einsum("ip,ipd->id", multipliers, normals))
    assert slack.min() > -1e-5
    assert multipliers.min() >= 0
    assert np.abs(slack[multipliers > 0]).max() < 1e-5


def test_a_plane_that_is_given_twice_is_not_singular():
    point, multipliers = nearest_point(np.array([[[0.0, 1], [0, 1]]]), np.array([[3.0, 3]]))
    assert point[0] == pytest.approx([0, 3])
    assert multipliers.sum() == pytest.approx(3)


def test_pivoting_ends_on_planes_for_which_swapping_all_at_once_would_cycle():
    normals = np.array([[-3.0, 0, -2], [-3, 1, -2], [1, -1, 0]])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    point, _ = nearest_point(normals[None], np.array([[1.0, 2, -3]]))
    assert point[0] == pytest.approx(2 * normals[1])
