"""Line sampling against one-dimensional integrals, and each reason for which it stands aside."""

import math

import numpy as np
import pytest
from meters import meter_of
from numpy.testing import assert_allclose
from scipy import integrate, stats
from scipy.special import ndtr

from reliab_cli.methods import lines as method
from reliab_cli.methods.lines import along_lines, basis_across
from reliab_cli.methods.settings import Settings
from reliab_cli.probability.estimate import with_error

KINKED = "3 - x1 - 0.05*max(x2 - 2, 0)"  # A kink leaves the lattice an error that can be measured.


def lines(limit_state, count=2, **options):
    with np.errstate(all="ignore"):
        return along_lines(meter_of(limit_state, count), Settings(**options))


def mean_tail(distance, across=stats.norm):
    """Pf, where x1 fails beyond a distance that depends on one other variable."""
    return across.expect(lambda v: ndtr(-distance(v)), epsabs=0, epsrel=1e-9)


@pytest.mark.parametrize(
    ("limit_state", "count", "beta"),
    [
        ("3 - x1", 1, 3),
        ("1e-6*(15 + 3*x1 - 4*x2)", 2, 3),
        ("1e6*(45 - x1 - 2*x2 + 2*x3)", 3, 15),
        ("-5 - x1 - x2 - x3 - x4", 4, -2.5),
    ],
)
def test_a_plane_is_integrated_to_five_digits(limit_state, count, beta):
    found = lines(limit_state, count)
    assert_allclose(found.pf, ndtr(-beta), rtol=3e-5)
    assert found.converged


def test_a_paraboloid_is_integrated_to_five_digits_with_few_evaluations():
    meter = meter_of("3 - x1 - 0.03*(x2**2 + x3**2 + x4**2)", 4)
    found = along_lines(meter, Settings())
    assert_allclose(found.pf, mean_tail(lambda r2: 3 - 0.03 * r2, stats.chi2(3)), rtol=1e-5)
    assert meter.used < 18_000


def test_the_secant_method_follows_a_curved_margin():
    found = lines("20 - exp(x1 + 2) / exp(0.3*x1)", 1)
    assert_allclose(found.pf, ndtr(-(math.log(20) - 2) / 0.7), rtol=1e-6)


def test_the_error_is_never_below_what_the_lattice_leaves_out():
    found = lines("3 - x1", 1)
    assert_allclose(found.std_error, 2e-6 * found.pf)


def test_the_interval_is_students_for_six_shifts():
    found = lines(KINKED)
    multiple = math.log(found.ci_high / found.pf) * found.pf / found.std_error
    assert multiple == pytest.approx(stats.t.ppf(0.975, 5), rel=1e-3)


def test_the_estimates_are_unbiased_and_scatter_as_their_standard_error_says():
    def tail(v):
        return stats.norm.pdf(v) * ndtr(-3 + 0.05 * (v - 2))

    truth = ndtr(-3) * ndtr(2) + integrate.quad(tail, 2, 12, epsabs=0)[0]
    meter = meter_of(KINKED)
    found = [along_lines(meter, Settings(seed=seed)) for seed in range(200)]
    found = [each for each in found if each]
    misses = np.array([each.pf - truth for each in found])
    error = math.sqrt(np.mean([each.std_error**2 for each in found]))
    assert len(found) > 180
    assert abs(misses.mean()) < 4 * error / math.sqrt(len(found))
    assert misses.std() == pytest.approx(error, rel=0.25)


def test_the_checks_draws_are_a_weighted_sample_of_the_failures():
    failures = lines("15 + 3*x1 - 4*x2").failures
    assert failures.weights.sum() == pytest.approx(ndtr(-3), rel=0.25)
    assert np.mean(failures.weights > 0) == pytest.approx(0.5, abs=0.07)
    mean = np.average(failures.u, axis=1, weights=failures.weights)
    assert_allclose(mean, np.array([-0.6, 0.8]) * stats.norm.pdf(3) / ndtr(-3), atol=0.3)


@pytest.mark.parametrize("limit_state", ["16.1 - x1", "-3.1 - x1", "3 + 0*x1"])
def test_lines_stand_aside_at_once_without_a_linear_index_in_range(limit_state):
    meter = meter_of(limit_state, 1)
    assert along_lines(meter, Settings()) is None
    assert meter.used == 2


def test_lines_stand_aside_if_their_far_ends_fail():
    assert lines("min(3 - x1, 3.5 + x1)", 1) is None


def test_lines_stand_aside_if_the_margin_only_flattens_short_of_zero():
    meter = meter_of("max(3 - x1, 0.5)", 1)
    with np.errstate(all="ignore"):
        assert along_lines(meter, Settings()) is None
    assert meter.used < 100  # The weighted trials were not needed to show it.


def test_lines_that_hold_a_negligible_probability_may_go_unsolved():
    assert lines("min(3 - x1, 100*(5.9 - x2))") is not None
    assert lines("min(3 - x1, 100*(4.5 - x2))") is None


def test_lines_stand_aside_if_the_shifts_disagree():
    assert lines("3 - x1 - 0.3*max(x2 - 0.5, 0)", target_cov=0.2) is None


def test_the_error_must_be_a_fifth_of_the_target():
    found = lines(KINKED)
    cov = found.std_error / found.pf
    assert lines(KINKED, target_cov=5.1 * cov) is not None
    assert lines(KINKED, target_cov=4.9 * cov) is None


def test_lines_stand_aside_if_weighted_trials_find_failures_that_they_stepped_over():
    assert lines("where(abs(x1 - 2.2) < 0.3, -1, 3 - x1)", 1) is None
    assert lines("where(abs(x1 - 3.3) < 0.25, 1, 3 - x1)", 1) is None


@pytest.mark.parametrize("alpha", [[1, 0, 0], [-1, 0, 0], [-0.6, 0, 0.8], [0, 0.6, 0.8]])
def test_the_basis_across_a_direction_completes_it_to_a_rotation(alpha):
    axes = np.column_stack([alpha, basis_across(np.array(alpha, float))])
    assert_allclose(axes.T @ axes, np.eye(3), atol=1e-15)


def with_shifts_giving(monkeypatch, pf, cov):
    monkeypatch.setattr(method, "from_replicates", lambda *_: with_error(pf, cov * pf, ""))
    return lines("3 - x1", 1)


@pytest.mark.parametrize(("cov", "kept"), [(4.9e-4, True), (5.1e-4, False)])
def test_the_error_must_be_a_twentieth_of_a_percent_whatever_the_target(monkeypatch, cov, kept):
    assert (with_shifts_giving(monkeypatch, ndtr(-3), cov) is not None) == kept


def test_the_weighted_trials_must_agree_to_five_standard_errors_and_a_hundredth(monkeypatch):
    weights = 1000 * lines("3 - x1", 1).failures.weights
    highest = (weights.mean() + 5 * weights.std() / math.sqrt(1000)) / 0.99
    assert with_shifts_giving(monkeypatch, 0.998 * highest, 0) is not None
    assert with_shifts_giving(monkeypatch, 1.002 * highest, 0) is None


@pytest.mark.parametrize("radius", [6, 17])
def test_what_lies_beyond_the_lattice_is_bounded_closely(radius):
    lattice = method._lattice(1, 1, radius)
    all_solved = method._Exits(lattice.weights, np.zeros(lattice.weights.size, bool))
    assert 1 < method._unseen_probability(lattice, all_solved, radius) / stats.chi.sf(radius, 3) < 1.3
