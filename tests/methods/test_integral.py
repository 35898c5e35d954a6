"""Quadrature of a limit state against closed forms, and its check by sampling."""

import numpy as np
import pytest
from helpers import estimated, normals
from meters import meter_of, system
from numpy.testing import assert_allclose
from scipy import stats
from scipy.special import ndtr

from reliab_cli.errors import InputError
from reliab_cli.methods import integral, line_quadrature
from reliab_cli.methods.settings import Settings
from reliab_cli.probability.estimate import Estimate, seen_from, with_error
from reliab_cli.probability.problem import Modes, Shortcuts


def integrated(limit_state, count):
    return estimated(normals(limit_state, count), method="integral")


@pytest.mark.parametrize(
    ("limit_state", "count", "truth", "precision"),
    [
        ("3 - x1", 1, ndtr(-3), 1e-7),
        ("12 + x1", 1, ndtr(-12), 1e-7),
        ("-1 - x1", 1, ndtr(1), 1e-7),
        ("min(2 - x1, 6 + x1)", 1, ndtr(-2) + ndtr(-6), 1e-7),
        ("16 - x1**2 - x2**2", 2, np.exp(-8), 2e-6),
        ("max(2 - x1, 3 - x2)", 2, ndtr(-2) * ndtr(-3), 2e-6),
        ("(x1 - 3)**2 + x2**2 - 1", 2, stats.ncx2.cdf(1, 2, 9), 2e-6),
        ("9 - x1 - 2*x2 + 2*x3", 3, ndtr(-3), 2e-4),
        ("16 - x1**2 - x2**2 - x3**2", 3, stats.chi2.sf(16, 3), 2e-4),
    ],
)
def test_the_interval_is_narrow_and_holds_the_truth(limit_state, count, truth, precision):
    found = integrated(limit_state, count)
    assert found.converged
    assert found.ci_low < truth < found.ci_high
    assert found.std_error < precision * truth
    assert found.description.startswith(f"Quadrature in {count} dimension{'s' * (count > 1)};")
    assert "importance sampling agrees" in found.description


def test_a_dip_between_two_nodes_of_the_grid_is_found():
    assert_allclose(integrated("x1**2 - 4.2*x1 + 4.4099", 1).pf, ndtr(-2.09) - ndtr(-2.11), rtol=1e-6)


def test_each_mode_is_integrated_with_its_own_interval():
    found = estimated(system("series", a="2 - x1", b="3 - x2"), method="integral")
    for mode, truth in zip(found.modes, ndtr([-2, -3]), strict=True):
        low, high = mode.interval
        assert low < truth < high < low + 1e-5 * found.pf
        assert mode.survival is None


def test_a_mode_counts_only_where_the_system_fails():
    found = estimated(system("parallel", 1, a="1 - x1", b="2 - x1"), method="integral")
    assert_allclose([mode.pf for mode in found.modes], ndtr(-2), rtol=1e-7)


def test_modes_that_partition_the_space_have_their_survivals():
    def sides(values):
        return np.array([values["x1"] > -3, values["x1"] <= -3])

    meter = meter_of("min(2 - x1, 3 + x1)", 1, modes=Modes(("up", "down"), sides, is_partition=True))
    up, down = integral.integral(meter, Settings()).modes
    assert_allclose([up.pf, down.pf], ndtr([-2, -3]), rtol=1e-7)
    assert_allclose([up.survival, down.survival], [ndtr(2) - ndtr(-3), 0], rtol=1e-7)


def test_an_undefined_region_counts_as_failure_and_declines():
    found = integrated("3 - x1 + 1e-9*sqrt(x1 + 2.5)", 1)
    assert_allclose(found.pf, ndtr(-3) + ndtr(-2.5), rtol=1e-7)
    assert not found.converged
    assert f"probability {ndtr(-2.5):.2g}" in found.warnings[0]


def test_four_variables_are_refused():
    with pytest.raises(InputError, match="up to 3 random variables, and this case has 4"):
        integrated("3 - x1 - x2 - x3 - x4", 4)


def test_quadrature_gives_up_beyond_its_most_evaluations(monkeypatch):
    monkeypatch.setattr(line_quadrature, "_MOST_EVALUATIONS", 100)
    assert "too intricate" in integrated("max(2 - x1, 3 - x2)", 2).warnings[0]


def with_sampling(monkeypatch, sampled):
    """The estimate of a model whose own integral is 1e-3, where importance sampling gives `sampled`."""
    monkeypatch.setattr(integral, "importance", lambda *_: sampled)
    meter = meter_of(
        "3 - x1", shortcuts=Shortcuts(integral=lambda: Estimate(1e-3, "Own", 1e-9, evaluations=77))
    )
    found = integral.integral(meter, Settings())
    assert (found.pf, meter.used) == (1e-3, 77)
    return found


@pytest.mark.parametrize(
    ("gap", "error", "agrees"),
    [(5e-5, 1e-5, True), (5.2e-5, 1e-5, False), (-5.2e-5, 1e-5, False), (9e-7, 0, True), (11e-7, 0, False)],
)
def test_sampling_must_agree_to_five_standard_errors_and_a_thousandth(monkeypatch, gap, error, agrees):
    found = with_sampling(monkeypatch, with_error(1e-3 + gap, error, ""))
    assert found.converged == agrees
    assert found.description.startswith("Own; importance sampling agrees") == agrees


@pytest.mark.parametrize(("bound", "agrees"), [(2e-3, True), (5e-4, False)])
def test_sampling_that_saw_no_failure_contradicts_only_an_integral_above_its_bound(
    monkeypatch, bound, agrees
):
    assert with_sampling(monkeypatch, Estimate(0.0, "", None, 0.0, bound)).converged == agrees


def test_no_quadrature_is_tried_where_sampling_finds_no_failure(monkeypatch):
    nothing = Estimate(0.0, "Nothing")
    monkeypatch.setattr(integral, "importance", lambda *_: nothing)
    assert integral.integral(meter_of("3 - x1"), Settings()) is nothing


def test_the_integral_does_not_depend_on_the_seed_or_the_target():
    case = normals("3 - x1 - 0.1*x2**2")
    one = estimated(case, method="integral", seed=1, target_cov=0.2)
    other = estimated(case, method="integral", seed=2, samples=10)
    assert (one.pf, one.evaluations) == (other.pf, other.evaluations)
    assert one.design_points[0].beta == pytest.approx(3, abs=0.02)


def test_an_integral_that_is_not_a_number_is_declined():
    meter = meter_of("3 - x1")
    assert not integral.checked(Estimate(float("nan"), "Own"), meter, Settings()).converged


def test_the_vertex_of_a_parabola_is_found_from_three_heights():
    left, centre, right = (np.array([[-0.5], [0], [0.5]]) - 0.2) ** 2 + 1
    assert_allclose(line_quadrature.vertex_offset(left, centre, right, 0.5), 0.2)


def test_the_error_of_the_inner_integrals_is_measured():
    """The step is in the inner coordinate alone, so the outer integral cannot see its error."""
    totals = line_quadrature._across_lines(lambda feet: (feet[1] > 2.3)[None], 2, 7.0)
    assert abs(totals.probabilities[0] / ndtr(-2.3) - 1) < totals.inner_error < 2e-5


def test_the_standard_error_is_half_the_sum_of_the_outer_inner_and_line_errors(monkeypatch):
    totals = line_quadrature._Totals(np.array([1e-3, 0]), np.array([3e-10, 0]), 2e-7)
    monkeypatch.setattr(line_quadrature, "_across_lines", lambda *_: totals)
    found = line_quadrature.integrate(meter_of("3 - x1"), Estimate(1e-3, ""))
    assert_allclose(found.std_error, (3e-10 + 2e-10 + 1e-10) / 2)


def test_a_thin_band_along_the_design_points_direction_is_crossed_by_the_lines():
    meter = meter_of("min(3 - x1, abs(x2 - 2.1) - 0.001)")
    point = seen_from(np.zeros(2), np.array([3.0, 0]), 3)
    found = line_quadrature.integrate(meter, Estimate(1e-3, "", design_points=(point,)))
    assert_allclose(found.pf, ndtr(-3) + ndtr(3) * (ndtr(-2.099) - ndtr(-2.101)), rtol=1e-5)


def test_bands_with_no_slope_are_all_found_if_wider_than_the_grid():
    starts = 1 + 0.83 * np.arange(5)

    def margin(values):
        offsets = values["x1"][:, None] - starts
        return np.where(((offsets > 0) & (offsets < 0.32)).any(axis=1), -1.0, 1.0)

    with np.errstate(all="ignore"):
        found = line_quadrature.integrate(meter_of("x1", 1, margin=margin, split=None), Estimate(0.1, ""))
    assert_allclose(found.pf, (ndtr(-starts) - ndtr(-starts - 0.32)).sum(), rtol=1e-7)


def test_the_undefined_point_that_is_named_is_undefined():
    found = integrated("3 - x1 + 1e-9*sqrt(x2 + 2.5)", 2)
    assert "the square root of a negative number" in found.warnings[0]
