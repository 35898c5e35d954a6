"""The adaptation against the closed forms for a plane, and each of its safeguards."""

import numpy as np
import pytest
from methods.sampling.support import (
    assert_mean,
    beyond_plane,
    design_point,
    evenly_weighted,
    generator,
    meter_of,
    shifted_variance,
    sum_of,
    tail,
    unit_gaussian,
)

from reliab_cli.methods.sampling import cross_entropy
from reliab_cli.methods.sampling.at_chains import SubsetSkipped
from reliab_cli.methods.sampling.cross_entropy import CrossEntropy, greatest_weight, relative_variance
from reliab_cli.methods.sampling.initial import Initial
from reliab_cli.methods.sampling.mixture import Mixture
from reliab_cli.methods.search.probes import Shell
from reliab_cli.probability.estimate import Sample


def started(limit_state, means, known=(), budget=None, points=(), wide=1e-12):
    """The adaptation after its first round, from unit Gaussians and next to no defensive share."""
    dimension = len(means[0])
    meter = meter_of(f"{limit_state} + 0 * {sum_of(1, dimension)}", dimension, budget)
    mixture = Mixture.of(dimension, [unit_gaussian(*mean) for mean in means], np.ones(len(means)), wide)
    first = Initial(tuple(points), mixture, tuple(known), SubsetSkipped.NO_CUTS, 0, False)
    return CrossEntropy.start(meter, first, generator())


def test_a_pilot_of_one_density_gives_the_closed_form_variance_of_another():
    u = np.linspace(3, 12, 90_001)[:-1] + 5e-5
    probabilities = np.exp(-(u**2) / 2) / np.sqrt(2 * np.pi) * 1e-4
    assert relative_variance(probabilities, np.exp(4.5 - 3 * u)) == pytest.approx(shifted_variance(3))


def test_the_first_round_measures_pf_and_the_variance_of_a_shifted_gaussian():
    density = started("4 - x1", [[4, 0]])
    assert density.pf == pytest.approx(tail(4), rel=4 * np.sqrt(shifted_variance(4) / 3000))
    assert density.relative_variance == pytest.approx(shifted_variance(4), rel=0.2)
    assert (density.round, density.pilot_size, density.meter.used) == (0, 3000, 3000)


def test_rounds_lower_the_variance_from_a_poor_start_and_leave_the_estimate_unbiased():
    density = started("4 - x1", [[3, 1.2]], wide=0.06)
    assert density.relative_variance > 10
    for _ in range(3):
        density.adapt()
    u = density.mixture.draw(generator(2), 10_000)
    terms = density.mixture.weights(u) * (u[0] > 4) / tail(4)
    assert_mean(terms, 1)
    assert terms.var() < 1
    assert density.relative_variance == pytest.approx(terms.var(), rel=0.25)
    assert len(density.pilots) == 2


def test_clusters_are_fitted_to_regions_that_one_gaussian_cannot_follow():
    density = started("4 - abs(x1)", [[4], [-4]])
    for _ in range(2):
        density.adapt()
    assert density.relative_variance < 1.2


def test_the_shares_move_towards_the_probabilities_of_the_regions():
    shares = started("min(4 - x1, 4.5 + x1)", [[4], [-4.5]]).mixture.shares
    assert shares[2] == pytest.approx(0.8 * tail(4.5) / (tail(4) + tail(4.5)) + 0.2 * 0.5, abs=0.02)


def test_a_variance_measured_on_the_fitted_points_is_never_taken_for_0():
    assert started("-1 - x1^2", [[0]]).relative_variance == 0.1


def test_the_pilot_doubles_in_each_round_but_the_last(monkeypatch):
    monkeypatch.setattr(cross_entropy, "_FIRST_PILOT", 100)
    density = started("4 - x1", [[4]])
    sizes = [density.pilot_size]
    while density.can_adapt:
        density.adapt()
        sizes.append(density.pilot_size)
    assert sizes == [100, 200, 400, 800, 1600, 1600]


@pytest.mark.parametrize(
    ("budget", "size", "goes_on"),
    [(6400, 200, True), (200, 50, False), (1699, 100, False), (1700, 100, True)],
)
def test_adaptation_leaves_most_of_a_budget_for_the_estimate(budget, size, goes_on):
    density = started("4 - x1", [[4]], budget=budget)
    assert (density.pilot_size, density.can_adapt) == (size, goes_on)


def test_adaptation_stops_when_its_time_is_spent():
    density = started("4 - x1", [[4]])
    density.meter.charge(10**9)
    assert not density.can_adapt


@pytest.mark.parametrize(("dimension", "count", "last"), [(25, 25, 1), (24, 25, 5), (25, 24, 5)])
def test_many_regions_in_many_dimensions_get_only_one_more_round(dimension, count, last):
    mean = 4 * np.eye(dimension)[0]
    assert started("4 - x1", [mean], points=[design_point(mean)] * count, budget=9000).last_round == last


def test_a_density_under_which_nothing_fails_is_given_up_after_three_rounds():
    meter = meter_of("20 - x1", 1)
    first = Initial((), Mixture.of(1, [unit_gaussian(0)], [1], 0.06), (), SubsetSkipped.NO_CUTS, 0, False)
    assert CrossEntropy.start(meter, first, generator()) is None
    assert meter.used == 3000 + 6000 + 12_000


def test_a_pilot_with_no_failure_falls_back_on_the_known_failures():
    density = started("4 - x1", [[-4]], known=[beyond_plane(5, 1, 50), beyond_plane(4, 1, 200)])
    assert density.pf == pytest.approx(tail(4)) and density.relative_variance > 1e5


@pytest.mark.parametrize(
    ("place", "probability", "count", "is_covered"),
    [(-6, 2e-3, 20, True), (-6, 0.5e-3, 20, False), (-6, 5e-3, 1000, False), (3.5, 2e-3, 20, False)],
)
def test_known_failures_get_components_if_they_are_neglected_and_matter(
    place, probability, count, is_covered
):
    density = started("4 - x1", [[4]])
    density.known_failures.append(evenly_weighted(np.full((1, count), place), probability * tail(4)))
    density.adapt()
    means = [part.mean[0] for part in density.mixture.parts[1:]]
    assert (min(means) == pytest.approx(place)) == is_covered


@pytest.mark.parametrize(("claimed", "mass"), [(2, 0.4 / 1.4), (4, 0)])
def test_known_failures_count_for_a_fifth_in_the_shares_unless_they_would_swamp_the_pilot(claimed, mass):
    known = evenly_weighted(np.full((1, 5), -9.0), claimed * tail(4))
    shares = started("4 - x1", [[4], [-9]], known=[known]).mixture.shares
    assert shares[2] == pytest.approx(0.8 * mass + 0.1, abs=0.04)


def test_chains_carry_a_poor_density_to_failures_that_its_pilot_missed():
    density = started("4 - x1", [[4, 4, 0, 0]])
    moved = density.moved_failures
    assert (moved.u[0] > 4).all() and moved.weights.sum() == pytest.approx(density.pf)
    assert moved.u[1].min() < density.pilots[0].u[1].min() - 0.5
    before = len(density.mixture.parts)
    density.pilots = ()
    density.adapt()
    assert len(density.mixture.parts) > before


def test_no_chains_are_run_in_few_dimensions_for_a_good_density_or_on_a_small_budget():
    assert started("4 - x1", [[4, 4, 0]]).moved_failures is None
    assert started("1 - x1", [[1, 0, 0, 0]]).moved_failures is None
    assert started("4 - x1", [[4, 4, 0, 0]], budget=190_000).moved_failures is None


@pytest.mark.parametrize(("ignored", "weight"), [(0, 9), (0.09, 9), (0.11, 5), (0.31, 2), (1.01, 0)])
def test_the_greatest_weight_leaves_out_the_heaviest_points_up_to_a_probability(ignored, weight):
    assert greatest_weight(np.array([5.0, 2, 9]), np.array([0.2, 0.7, 0.1]), ignored) == weight


def test_the_greatest_known_weight_is_over_the_pilot_the_known_failures_and_the_chains():
    density = started("3 - x1", [[3]])
    assert density.greatest_known_weight(0) == pytest.approx(np.exp(4.5 - 3 * 3), rel=0.05)
    density.known_failures.append(Sample(np.array([[2.0]]), np.ones(1)))
    assert density.greatest_known_weight(0) == pytest.approx(np.exp(4.5 - 3 * 2))
    density.moved_failures = Sample(np.array([[1.0]]), np.ones(1))
    assert density.greatest_known_weight(0) == pytest.approx(np.exp(4.5 - 3 * 1))


def test_more_variables_get_more_chains():
    few, many = (started("4 - x1", [[4, 3, *[0] * others]]).moved_failures for others in (2, 10))
    assert few.weights.size < many.weights.size


def test_a_round_fits_a_single_gaussian_too_and_so_gives_a_sphere_its_shells():
    density = started("9 - x1^2 - x2^2", [[0, 0]], wide=0.5)
    density.adapt()
    assert any(isinstance(part, Shell) and part.inner > 2 for part in density.mixture.parts)
