"""Bisection, against roots that are known."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from reliab_cli.probability.roots import bisect, crossing


def test_bisection_solves_many_equations_to_the_last_digit():
    squares = np.array([0.5, 2.0, 9.0])
    found = bisect(lambda x: x**2 > squares, np.zeros(3), np.full(3, 4.0))
    assert_allclose(found, np.sqrt(squares), rtol=1e-15)


def test_bisection_runs_downwards_too():
    assert_allclose(bisect(lambda x: x < 0.3, np.ones(1), np.zeros(1)), 0.3, rtol=1e-15)


def test_bisection_returns_the_middle_of_its_last_bracket():
    assert bisect(lambda x: x > 0.3, np.zeros(1), np.ones(1), steps=3) == (0.25 + 0.375) / 2


@pytest.mark.parametrize("root", [-7.3, 0.1, math.pi, 1e9 / 3])
def test_a_crossing_is_found_to_the_last_digit(root):
    assert abs(crossing(lambda x: x - root, -10, 1e9) - root) <= math.ulp(root)


def test_a_crossing_at_zero_does_not_chase_the_smallest_doubles():
    tried = []

    def identity(x):
        tried.append(x)
        return x

    assert abs(crossing(identity, -1, 2)) <= 1e-17
    assert len(tried) < 64


def test_a_function_that_never_crosses_gives_the_nearer_end():
    assert crossing(lambda x: x + 5, 1, 2) == pytest.approx(1)
    assert crossing(lambda x: x - 5, 1, 2) == pytest.approx(2)
