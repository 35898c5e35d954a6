"""Adaptive quadrature against closed forms: its value, its error bound and its cost."""

import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from reliab_cli.probability.quadrature import expect

EDGES = np.linspace(-9, 9, 10)
UNIT = np.array([0.0, 1.0])


class Counted:
    """An integrand of one integral, which counts its points."""

    def __init__(self, *outputs):
        self.outputs = outputs
        self.points = 0

    def __call__(self, _, u):
        self.points += u.size
        return np.array([output(u) for output in self.outputs], float)


def test_the_moments_of_the_normal_distribution():
    value, _ = expect(Counted(np.ones_like, np.square, lambda u: u**4, np.exp), EDGES, 1e-10)
    assert_allclose(value[:, 0], [1, 1, 3, math.exp(0.5)], rtol=1e-10)


def test_one_panel_is_exact_for_degree_nine():
    integrand = Counted(lambda u: u**9 / stats.norm.pdf(u))
    value, _ = expect(integrand, UNIT, 1.0)
    assert integrand.points == 9
    assert_allclose(value, 1 / 10, rtol=1e-10)


def test_the_error_bound_is_the_gap_to_the_five_point_rule():
    """On [-1, 1] Clenshaw and Curtis's five weights are 1, 8, 12, 8 and 1 fifteenths."""
    five_point = 2 * (1 + 8 * math.sqrt(0.5) ** 6) / 15
    _, error = expect(Counted(lambda u: u**6 / stats.norm.pdf(u)), np.array([-1.0, 1.0]), 10.0)
    assert_allclose(error, 2 / 7 - five_point, rtol=1e-9)


LEVELS = np.random.default_rng(1).uniform(-2, 4, 40)


def misses_and_bounds(shape, truths, tolerance):
    """For the integrand `shape(u - level)` at each level, both as fractions of the truth."""
    found = [expect(lambda _, u, level=level: shape(u - level)[None], EDGES, tolerance) for level in LEVELS]
    values, bounds = np.squeeze(found).T
    return np.abs(values / truths - 1), bounds / truths


@pytest.mark.parametrize("tolerance", [1e-3, 1e-6])
def test_the_bound_holds_the_error_of_a_smooth_integrand_and_meets_the_tolerance(tolerance):
    truths = special.ndtr(-3 * LEVELS / math.sqrt(10))
    misses, bounds = misses_and_bounds(lambda x: special.ndtr(3 * x), truths, tolerance)
    assert (misses < bounds).all()
    assert tolerance / 30 < np.median(bounds) < bounds.max() < tolerance


def test_the_bound_holds_the_error_at_a_jump():
    misses, bounds = misses_and_bounds(lambda x: x > 0, special.ndtr(-LEVELS), 1e-6)
    assert (misses < bounds).all()
    assert bounds.max() < 1e-6


def test_the_bound_usually_holds_the_error_at_a_kink():
    """The two rules can agree by chance there."""
    truths = stats.norm.pdf(LEVELS) - LEVELS * special.ndtr(-LEVELS)
    misses, bounds = misses_and_bounds(lambda x: np.maximum(x, 0), truths, 1e-6)
    assert np.mean(misses < bounds) > 0.85
    assert misses.max() < 1e-5


def test_a_jump_just_inside_a_panels_edge_is_seen():
    value, _ = expect(Counted(lambda u: u > 2.9999), EDGES, 1e-8)
    assert_allclose(value, special.ndtr(-2.9999), rtol=1e-8)


def test_only_the_panel_with_a_jump_is_refined():
    integrand = Counted(lambda u: u > 2.3)
    expect(integrand, EDGES, 1e-6)
    assert integrand.points < 700


def test_a_jump_on_a_panels_edge_needs_no_refinement():
    integrand = Counted(lambda u: (u >= 0) / stats.norm.pdf(u))
    value, _ = expect(integrand, np.array([-1.0, 0.0, 1.0]), 1e-9)
    assert integrand.points == 18
    assert_allclose(value, 1)


def test_many_integrals_are_kept_apart():
    levels = np.array([-1.2, 0.4, 2.6])
    value, error = expect(lambda which, u: (u > levels[which])[None], EDGES, 1e-8, np.ones(3))
    assert error.shape == (1, 3)
    assert_allclose(value[0], special.ndtr(-levels), atol=1e-8)


def test_an_integral_of_no_importance_is_not_refined():
    _, error = expect(lambda _, u: (u > 0.3)[None], EDGES, 1e-8, np.array([1, 1e-12]))
    assert error[0, 0] < 1e-8
    assert error[0, 1] > 1e-4


def test_the_tolerance_is_shared_among_the_integrals():
    _, alone = expect(lambda _, u: (u > 0.3)[None], EDGES, 1e-5)
    _, each = expect(lambda _, u: (u > 0.3)[None], EDGES, 1e-5, np.full(16, 0.01))
    assert_allclose(each, alone.item())


def test_a_small_output_is_refined_to_its_own_size_unless_a_floor_excuses_it():
    integrand = Counted(np.ones_like, lambda u: u > 5.3)
    truth = special.ndtr(-5.3)
    value, _ = expect(integrand, EDGES, 1e-6)
    assert_allclose(value[1], truth, rtol=1e-6)
    _, error = expect(integrand, EDGES, 1e-6, floor=1e-8)
    assert 1e-4 * truth < error[1, 0] < 1e-8


def test_an_integrand_that_never_settles_ends_with_a_bound_that_says_so():
    rng = np.random.default_rng(1)
    integrand = Counted(lambda u: rng.random(u.size))
    value, error = expect(integrand, EDGES, 1e-12)
    assert integrand.points < 1_500_000
    assert abs(value.item() - 0.5) < error.item()


def test_a_singularity_ends_the_refinement_with_its_last_panel_counted():
    integrand = Counted(lambda u: u**-0.9 / stats.norm.pdf(u))
    value, error = expect(integrand, UNIT, 1e-6)
    assert integrand.points < 5000
    assert abs(value.item() - 10) < 2 * error.item()
