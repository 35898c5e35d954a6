"""The small estimators behind `fit`, against SciPy, NumPy and simulation."""

import math

import numpy as np
import pytest
from scipy import optimize, stats
from studies.fit.samples import ideal, measured

from reliab_cli.errors import InputError
from reliab_cli.studies.fit import fit
from reliab_cli.studies.fit.empirical import plotting_positions, sample_quantiles
from reliab_cli.studies.fit.goodness import anderson_darling, pareto_shape_error, sd_relative_error
from reliab_cli.studies.fit.likelihood import FITTED, fit_excesses, fit_family
from reliab_cli.studies.fit.lines import case_line
from reliab_cli.studies.fit.log_pearson import LOG_PEARSON, sample_moments
from reliab_cli.studies.fit.observations import NotConverged, Observations, Unsuited, log_likelihood


def observed(values, counts=None, sides=None):
    return Observations.of(measured(values, counts, sides))


def test_the_likelihood_weighs_densities_and_both_kinds_of_bound_by_their_counts():
    observations = observed([1, 2, 3], counts=[2, 3, 4], sides=[-1, 0, 1])
    expected = 2 * math.log(1 - math.exp(-1 / 5)) + 3 * (-math.log(5) - 2 / 5) + 4 * (-3 / 5)
    assert log_likelihood(stats.expon, (0, 5), observations) == pytest.approx(expected)


def test_a_censored_exponential_has_the_total_time_over_the_failures_as_its_mean():
    observations = observed([1e-9, 2e-9, 7e-9], counts=[2, 3, 4], sides=[0, 0, 1])
    assert fit_family(FITTED["exponential"], observations) == pytest.approx((0, 36e-9 / 5), rel=1e-6, abs=0)


def test_anderson_darling_of_a_frequency_table_is_that_of_its_rows():
    values = np.array([-1.5, -0.2, 0.1, 2.0])
    counts = np.array([2, 5, 1, 3])
    rows = np.repeat(values, counts)
    tabled = anderson_darling(stats.norm.logcdf(values), stats.norm.logsf(values), counts)
    written_out = anderson_darling(stats.norm.logcdf(rows), stats.norm.logsf(rows), np.ones(rows.size))
    assert tabled == pytest.approx(written_out)


def test_the_error_of_a_pareto_shape_is_that_of_fishers_information():
    excesses = ideal(stats.genpareto(0.3), 20_000)
    step = 1e-5
    by_shape = stats.genpareto.logpdf(excesses, 0.3 + step) - stats.genpareto.logpdf(excesses, 0.3)
    by_scale = stats.genpareto.logpdf(excesses, 0.3, scale=1 + step) - stats.genpareto.logpdf(excesses, 0.3)
    information = 80 * np.cov([by_shape / step, by_scale / step])
    assert pareto_shape_error(0.3, 80) == pytest.approx(math.sqrt(np.linalg.inv(information)[0, 0]), rel=0.01)
    assert pareto_shape_error(-0.8, 100) == pareto_shape_error(-0.5, 100) == pytest.approx(0.05)


def test_the_error_of_a_standard_deviation_is_that_of_the_chi_distribution():
    assert sd_relative_error(20) == pytest.approx(stats.chi(19).std() / stats.chi(19).mean(), rel=0.01)


def test_quantiles_are_numpys_wherever_a_value_lies_beyond_them():
    values = np.array([1.0, 4, 5, 9, 20])
    counts = np.array([1, 3, 1, 2, 1])
    levels = [0.125, 0.3, 0.5, 0.6, 0.875]
    assert sample_quantiles(values, counts, levels) == pytest.approx(
        np.quantile(values.repeat(counts), levels)
    )
    assert sample_quantiles(values, counts, [0.12, 0.88]) == [None, None]


def test_plotting_positions_are_the_middles_of_kaplan_and_meiers_steps():
    values = np.array([1.0, 2, 3, 5, 6, 8])
    counts = np.array([2, 1, 3, 1, 2, 1])
    sides = np.array([0, 1, 0, 0, 1, 0])
    curve = stats.ecdf(stats.CensoredData.right_censored(values.repeat(counts), sides.repeat(counts) > 0)).cdf
    exact = values[sides == 0]
    middles = (curve.evaluate(exact) + curve.evaluate(exact - 0.1)) / 2
    assert plotting_positions(observed(values, counts, sides)) == pytest.approx(middles)


def test_an_upper_bound_raises_the_positions_of_the_values_above_it():
    assert plotting_positions(observed([1, 2, 3], [2, 1, 1], [-1, 0, 0])) == pytest.approx([2.5 / 4, 3.5 / 4])


def test_a_long_sample_is_plotted_evenly_and_with_the_whole_of_each_tail():
    peaks = ideal(stats.expon(), 1000)
    result = fit(measured(peaks), threshold=0.0)
    assert 200 < result.values.size <= 240
    assert result.ranks == pytest.approx(stats.expon.cdf(result.values))
    assert [*result.values[:20], *result.values[-20:]] == [*peaks[:20], *peaks[-20:]]


def test_the_moments_of_a_frequency_table_have_the_small_sample_corrections():
    values = np.array([1.0, 2, 4, 9])
    counts = np.array([3, 4, 2, 1])
    rows = values.repeat(counts)
    assert sample_moments(values, counts) == pytest.approx(
        (rows.mean(), rows.std(ddof=1), stats.skew(rows, bias=False))
    )


def test_log_pearson_is_consistent_in_both_tails():
    law = LOG_PEARSON(0.2, 0.3, -0.6)
    areas = np.array([1e-4, 0.3, 0.999])
    values = 10 ** stats.pearson3.ppf(areas, -0.6, 0.2, 0.3)
    assert law.ppf(areas) == pytest.approx(values)
    assert law.cdf(values) == pytest.approx(areas)
    assert law.sf(values) == pytest.approx(1 - areas)


def test_the_shape_of_peaks_stops_short_of_where_the_likelihood_is_unbounded():
    shape, _, _ = fit_excesses(observed(ideal(stats.uniform(), 12)))
    assert shape == -0.95


def test_a_line_keeps_five_digits_of_the_width_however_high_the_datum():
    parameters = {"loc": 1234567.890123456, "scale": 0.01234567890, "shape": 0.1234567890}
    line = "{dist: gev, loc: 1234567.8901235 m, scale: 0.0123457 m, shape: 0.123457, tests: 7}"
    assert case_line("gev", parameters, "m", 0.01, tests=7) == line
    parameters = {"mean_log": 3.123456789, "sd_log": 0.001, "skew": 0.5}
    line = "{dist: logpearson3, mean_log: 3.12345679, sd_log: 0.001, skew: 0.5, values_unit: percent}"
    assert case_line("logpearson3", parameters, "%", 6.0) == line


@pytest.fixture
def hurried(monkeypatch):
    """SciPy's own search, with too few evaluations to converge."""
    minimize = optimize.minimize

    def briefly(cost, start, method, options):
        return minimize(cost, start, method=method, options=options | {"maxfev": 6})

    monkeypatch.setattr(optimize, "minimize", briefly)


def test_a_search_that_does_not_converge_gives_no_fit(hurried):
    values = ideal(stats.genpareto(0.1, 5), 30)
    with pytest.raises(NotConverged):
        fit_family(FITTED["weibull"], observed(values, sides=[0] * 29 + [1]))
    with pytest.raises(InputError, match="no generalised Pareto fits.*did not converge"):
        fit(measured(values), threshold=5.0)
    assert "gev" not in [each.dist for each in fit(measured(values)).fits]


def test_a_failure_of_scipys_own_fit_gives_no_fit(monkeypatch):
    def fails(*arguments, **options):
        raise stats.FitError

    monkeypatch.setattr(stats.gamma, "fit", fails)
    with pytest.raises(Unsuited, match="did not converge"):
        fit_family(FITTED["gamma"], observed([1, 2, 3]))


def test_a_long_frequency_table_keeps_the_closed_form_fits():
    values = np.array([2.0, 3, 4, 6, 9])
    counts = np.array([400_001, 300_002, 150_003, 50_004, 7])

    def fitted(name):
        return fit_family(FITTED[name], observed(values, counts))

    mean = np.average(values, weights=counts)
    sd = math.sqrt(np.average((values - mean) ** 2, weights=counts))
    assert fitted("normal") == pytest.approx((mean, sd), rel=1e-6)
    shape = 1 / np.average(np.log(values / 2), weights=counts)
    assert fitted("pareto") == pytest.approx((shape, 0, 2), rel=1e-9)
    assert fitted("uniform") == pytest.approx((2, 7), rel=1e-9)


@pytest.mark.parametrize(
    ("sign", "words"), [(-1, "an upper limit.*below the greatest"), (1, "a lower limit.*above the least")]
)
def test_log_pearson_is_refused_if_its_limit_rules_out_a_value(sign, words):
    logs = np.sort(sign * np.array([-0.3, *np.linspace(-0.05, 0.05, 30), 0.5, 0.7]))
    with pytest.raises(Unsuited, match=words):
        fit_family(FITTED["logpearson3"], observed(10**logs))
