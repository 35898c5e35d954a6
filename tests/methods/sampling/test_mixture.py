"""The mixture's density against SciPy's, its draws against its density, and EM for its shares."""

import numpy as np
import pytest
from methods.sampling.support import assert_mean, evenly_weighted, generator, tail, unit_gaussian
from scipy import optimize, special, stats

from reliab_cli.methods.sampling.mixture import Blend, Components, Gaussian, Mixture, blend_of
from reliab_cli.methods.search.probes import Shell
from reliab_cli.probability.estimate import Sample

AXES = np.array([[0.6, 0.8, 0.0], [0.0, 0.0, 1.0]])
SKEW = Gaussian(np.array([1.0, -2.0, 0.5]), AXES, np.array([0.3, 1.7]), 1.2)
SKEW_COVARIANCE = AXES.T @ np.diag([0.09, 2.89]) @ AXES + 1.44 * (np.eye(3) - AXES.T @ AXES)
ROUND = Gaussian.round(np.array([-3.0, 0.0, 1.0]))


def shell_density(u, shell):
    """A uniform radius, over the area of the sphere that has it."""
    dimension, radius = len(u), np.linalg.norm(u, axis=0)
    area = 2 * np.pi ** (dimension / 2) / special.gamma(dimension / 2) * radius ** (dimension - 1)
    return stats.uniform.pdf(radius, shell.inner, shell.outer - shell.inner) / area


def standard_density(u):
    return stats.norm.pdf(u).prod(axis=0)


def test_the_weight_is_the_standard_normal_density_over_scipys_mixture():
    mixture = Mixture.of(3, [SKEW, ROUND, Shell(3, 2, 4)], [5, 3, 2], 0.1)
    u = 2.5 * generator().standard_normal((3, 25_000))  # More than are weighed at once.
    density = (
        0.1 * shell_density(u, Shell.wide(3))
        + 0.45 * stats.multivariate_normal(SKEW.mean, SKEW_COVARIANCE).pdf(u.T)
        + 0.27 * stats.multivariate_normal(ROUND.mean).pdf(u.T)
        + 0.18 * shell_density(u, Shell(3, 2, 4))
    )
    np.testing.assert_allclose(mixture.weights(u), standard_density(u) / density, rtol=1e-9)


def test_weights_keep_their_digits_where_the_densities_underflow():
    mixture = Mixture.of(1, [unit_gaussian(30)], [1], 0.5)
    np.testing.assert_allclose(np.log(mixture.weights(np.array([[31.0]]))), np.log(2) - 31 * 30 + 450)


def test_a_point_that_no_component_reaches_has_an_enormous_weight_and_not_nan():
    assert Mixture.of(1, [Shell(1, 2, 3)], [1], 0.5).weights(np.array([[-30.0]]))[0] > 1e200


def test_a_gaussians_draws_have_its_mean_and_covariance():
    origin = SKEW.shape(np.zeros((3, 1)), generator())
    factor = SKEW.shape(np.eye(3), generator()) - origin
    np.testing.assert_allclose(origin[:, 0], SKEW.mean)
    np.testing.assert_allclose(factor @ factor.T, SKEW_COVARIANCE, atol=1e-12)


@pytest.mark.parametrize(
    ("across", "variances"), [(0.5, [1, 1, 2.89]), (1.2, [1.44, 1.44, 2.89]), (2, [4] * 3)]
)
def test_a_widened_gaussian_is_nowhere_narrower_than_the_standard_normal(across, variances):
    widened = Gaussian(np.zeros(3), AXES, np.array([0.8, 1.7]), across).widened()
    factor = widened.shape(np.eye(3), generator())
    np.testing.assert_allclose(factor @ factor.T, np.diag(variances), atol=1e-12)


@pytest.mark.parametrize("draw", [Mixture.draw, Mixture.draw_evenly])
def test_draws_follow_the_stated_density(draw):
    mixture = Mixture.of(3, [SKEW, ROUND, Shell(3, 2, 4)], [5, 3, 2], 0.1)
    u = draw(mixture, generator(), 40_000)
    weights = mixture.weights(u)
    assert_mean(weights, 1)
    assert_mean(weights * (u[0] < -3), tail(3))
    assert_mean(weights * (u[1] < -3), tail(3))
    assert_mean(u[0], 0.45 * 1 + 0.27 * -3)


def test_even_draws_have_a_far_smaller_error_than_independent_ones():
    mixture = Mixture.of(2, [unit_gaussian(0, 0)], [1], 0)
    rng = generator()
    both_positive = np.array([(mixture.draw_evenly(rng, 500) > 0).all(axis=0).mean() for _ in range(60)])
    assert_mean(both_positive, 0.25)
    assert both_positive.std() < 0.3 * np.sqrt(0.25 * 0.75 / 500)


def test_even_draws_give_each_component_its_share_to_within_one_and_without_bias():
    mixture = Mixture.of(1, [unit_gaussian(-50), unit_gaussian(50)], [0.33, 0.67], 0)
    rng = generator()
    counts = np.array([(mixture.draw_evenly(rng, 10) < 0).sum() for _ in range(200)])
    assert set(counts) == {3, 4}
    assert_mean(counts, 3.3)


def test_even_draws_in_many_dimensions_do_not_tie_neighbouring_coordinates():
    mixture = Mixture.of(200, [Gaussian.round(np.zeros(200))], [1], 0)
    correlations = np.corrcoef(mixture.draw_evenly(generator(), 64))
    assert np.abs(np.diag(correlations, 1)).mean() < 0.15


def test_the_defensive_share_bounds_the_weights_far_from_every_gaussian():
    u = np.array([[-4.0], [0.0]])
    weight = Mixture.of(2, [unit_gaussian(4, 0)], [1], 0.06).weights(u)
    np.testing.assert_allclose(
        weight, standard_density(u) / (0.06 * shell_density(u, Shell.wide(2))), rtol=1e-6
    )


def test_new_components_take_their_fraction_and_half_of_it_as_a_floor():
    mixture = Mixture.of(1, [unit_gaussian(3)], [1], 0.1)
    grown = mixture.plus([unit_gaussian(4), unit_gaussian(5)], np.array([3.0, 1.0]), 0.4)
    np.testing.assert_allclose(grown.shares, [0.06, 0.54, 0.3, 0.1])
    np.testing.assert_allclose(grown.floor, [0.08, 0.72, 0.15, 0.05])


def test_em_finds_the_shares_of_greatest_weighted_likelihood():
    u = np.linspace(-6, 6, 241)
    left, right = stats.norm.pdf(u, -1.5), stats.norm.pdf(u, 1.5)
    weights = 1e-7 * stats.norm.pdf(u, 0.8, 1.5)
    best = optimize.minimize_scalar(
        lambda share: -weights @ np.log(share * left + (1 - share) * right) * 1e7, bounds=(0, 1)
    ).x
    mixture = Mixture.of(1, [unit_gaussian(-1.5), unit_gaussian(1.5)], [1, 1], 0)
    shares = mixture.refitted(Sample(u[None], weights)).shares
    np.testing.assert_allclose(shares[1:], 0.8 * np.array([best, 1 - best]) + 0.2 * 0.5, atol=1e-4)


def test_a_component_with_no_points_keeps_a_fifth_of_its_floor():
    mixture = Mixture.of(1, [unit_gaussian(-20), unit_gaussian(20)], [1, 1], 0.1)
    refitted = mixture.refitted(evenly_weighted(np.array([[19.0, 21.0]])))
    np.testing.assert_allclose(refitted.shares, [0.02, 0.09, 0.89])


def test_idle_components_are_dropped_but_never_the_defensive_shell():
    parts = [unit_gaussian(-20), unit_gaussian(-30), unit_gaussian(20)]
    mixture = Mixture.of(1, parts, [0.002, 0.003, 0.995], 1e-6)
    refitted = mixture.refitted(evenly_weighted(np.array([[19.0, 21.0]])))
    assert list(refitted.parts) == [Shell.wide(1), *parts[1:]]
    assert (refitted.shares.sum(), refitted.floor.sum()) == pytest.approx((1, 1), abs=1e-12)


def test_the_last_component_beside_the_shell_is_never_dropped():
    mixture = Mixture.of(1, [unit_gaussian(30), unit_gaussian(40)], [1, 2], 1 - 1e-6)
    refitted = mixture.refitted(evenly_weighted(np.array([[1.0, 2.0]])))
    assert list(refitted.parts) == [mixture.parts[0], mixture.parts[2]]


@pytest.mark.parametrize(("points", "trust"), [(201, 0.1), (4020, 1)])
def test_hundreds_of_small_shares_follow_a_sample_only_as_far_as_its_size_allows(points, trust):
    mixture = Mixture.of(1, [unit_gaussian(20 + 20 * i) for i in range(200)], np.ones(200), 0)
    shares = mixture.refitted(evenly_weighted(np.full((1, points), 20.0))).shares
    assert shares[1] == pytest.approx(0.8 * (trust + (1 - trust) / 200) + 0.2 / 200)


def two_spans():
    span = np.array([[0.6, 0.8, 0.0]])
    in_span = Mixture.of(1, [unit_gaussian(3)], [1], 0)
    whole = Mixture.of(3, [ROUND], [1], 0)
    return Blend([in_span, whole], [span, None], np.array([0.3, 0.7]), 3)


def test_a_blend_is_standard_normal_across_each_span():
    u = 2 * generator().standard_normal((3, 50))
    density = 0.3 * stats.multivariate_normal([1.8, 2.4, 0]).pdf(u.T)
    density += 0.7 * stats.multivariate_normal(ROUND.mean).pdf(u.T)
    np.testing.assert_allclose(two_spans().weights(u), standard_density(u) / density, rtol=1e-9)


def test_a_blends_draws_follow_its_density():
    blend = two_spans()
    u = blend.draw(generator(), 30_000)
    assert_mean(blend.weights(u) * (0.6 * u[0] + 0.8 * u[1] > 3) * (u[2] > 1), tail(3) * tail(1))
    assert_mean(u[0], 0.3 * 1.8 + 0.7 * -3)
    assert_mean(u[1] ** 2, 1 + 0.3 * 2.4**2)


def test_a_blend_of_blends_has_the_weighted_sum_of_their_densities():
    first = two_spans()
    second = Blend([Mixture.of(3, [SKEW], [1], 0.1)], [None], np.ones(1), 3)
    u = generator().standard_normal((3, 20))
    both = blend_of([first, second], np.array([0.25, 0.75]))
    np.testing.assert_allclose(1 / both.weights(u), 0.25 / first.weights(u) + 0.75 / second.weights(u))


def test_a_draw_costs_more_with_more_variables_components_or_axes():
    def cost(dimension, components, axes):
        part = Gaussian(np.zeros(dimension), np.eye(dimension)[:axes], np.full(axes, 0.5))
        mixture = Mixture.of(dimension, [part] * components, np.ones(components), 0.1)
        return Blend([mixture], [None], np.ones(1), dimension).cost

    assert 0 < cost(2, 1, 0) < cost(8, 1, 0) < cost(8, 50, 0) < cost(8, 50, 4)


def test_normalised_components_keep_their_proportions():
    assert Components([ROUND, SKEW], np.array([1.0, 3])).normalised().shares.tolist() == [0.25, 0.75]


def test_every_draw_of_a_blend_is_shaped():
    far = [Mixture.of(1, [unit_gaussian(mean)], [1], 0) for mean in (50, -50)]
    u = Blend(far, [None, None], np.full(2, 0.5), 1).draw(generator(), 40)
    assert np.abs(np.abs(u) - 50).max() < 6
