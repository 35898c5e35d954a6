"""Every figure of a fit, against SciPy's distributions and textbook formulas."""

import numpy as np
import pytest
import yaml
from scipy import stats
from studies.fit.samples import ideal, measured

from reliab_cli.studies.fit import fit
from reliab_cli.studies.fit.families import penalised_aic

VALUES = np.sort(stats.gumbel_r(30, 5).rvs(40, random_state=4))
# SciPy's distribution for the parameters that a case takes.
LAWS = {
    "normal": lambda mean, sd: stats.norm(mean, sd),
    "lognormal": lambda median, sigma_ln: stats.lognorm(sigma_ln, scale=median),
    "gumbel": lambda loc, scale: stats.gumbel_r(loc, scale),
    "gumbel_min": lambda loc, scale: stats.gumbel_l(loc, scale),
    "gev": lambda loc, scale, shape: stats.genextreme(-shape, loc, scale),
    "weibull": lambda shape, scale: stats.weibull_min(shape, scale=scale),
    "frechet": lambda shape, scale: stats.invweibull(shape, scale=scale),
    "gamma": lambda shape, scale: stats.gamma(shape, scale=scale),
    "exponential": lambda mean: stats.expon(scale=mean),
    "pareto": lambda shape, scale: stats.pareto(shape, scale=scale),
    "uniform": lambda min, max: stats.uniform(min, max - min),
}
UNBOUNDED = [name for name in LAWS if name not in ("pareto", "uniform")]


def by_family(result):
    return {each.dist: each for each in result.fits}


@pytest.fixture(scope="module")
def exact():
    return fit(measured(VALUES))


@pytest.fixture(scope="module")
def censored():
    """The five least values are only upper bounds, and the eight greatest only lower bounds."""
    values = np.clip(VALUES, VALUES[5], VALUES[-9])
    return fit(measured(values, sides=[-1] * 5 + [0] * 27 + [1] * 8))


def exact_likelihood(law):
    return law.logpdf(VALUES).sum()


def censored_likelihood(law):
    return 5 * law.logcdf(VALUES[5]) + law.logpdf(VALUES[5:-8]).sum() + 8 * law.logsf(VALUES[-9])


def assert_is_a_maximum(likelihood, each):
    """No parameter can move by a part in 10,000 without lowering the likelihood."""
    greatest = likelihood(LAWS[each.dist](**each.parameters))
    for name, value in each.parameters.items():
        for factor in (0.9999, 1.0001):
            moved = LAWS[each.dist](**each.parameters | {name: value * factor})
            assert likelihood(moved) < greatest, (each.dist, name)


def test_each_fit_maximises_the_likelihood(exact):
    for name in LAWS:
        assert_is_a_maximum(exact_likelihood, by_family(exact)[name])


def test_each_fit_maximises_the_likelihood_of_censored_values(censored):
    for name in UNBOUNDED:
        assert_is_a_maximum(censored_likelihood, by_family(censored)[name])


def test_aic_charges_two_for_each_parameter(exact):
    for name, law in LAWS.items():
        each = by_family(exact)[name]
        expected = 2 * len(each.parameters) - 2 * exact_likelihood(law(**each.parameters))
        assert each.aic == pytest.approx(expected, rel=1e-10), name


def test_aic_counts_a_bound_by_the_area_beyond_it(censored):
    for name in UNBOUNDED:
        each = by_family(censored)[name]
        expected = 2 * len(each.parameters) - 2 * censored_likelihood(LAWS[name](**each.parameters))
        assert each.aic == pytest.approx(expected, rel=1e-10), name
        assert each.anderson_darling is None


def test_the_aic_of_log_pearson_is_on_the_scale_of_the_values(exact):
    each = by_family(exact)["logpearson3"]
    mean, sd, skew = (each.parameters[key] for key in ("mean_log", "sd_log", "skew"))
    logs = stats.pearson3(skew, mean, sd)
    densities = (logs.cdf(np.log10(VALUES + 1e-5)) - logs.cdf(np.log10(VALUES - 1e-5))) / 2e-5
    assert each.aic == pytest.approx(6 - 2 * np.log(densities).sum(), rel=1e-8)
    assert each.anderson_darling == pytest.approx(anderson_darling(logs.cdf(np.log10(VALUES))))


def test_log_pearson_maximises_the_likelihood_of_censored_values(censored):
    def likelihood(mean_log, sd_log, skew):
        law = stats.pearson3(skew, mean_log, sd_log)
        logs = np.log10(VALUES)
        return 5 * law.logcdf(logs[5]) + law.logpdf(logs[5:-8]).sum() + 8 * law.logsf(logs[-9])

    best = by_family(censored)["logpearson3"].parameters
    for name, value in best.items():
        for factor in (0.999, 1.001):
            assert likelihood(**best | {name: value * factor}) < likelihood(**best), name


def test_a_threshold_is_given_and_so_is_not_charged_in_aic():
    peaks = ideal(stats.genpareto(0.2, 10, 3), 50)
    (each,) = fit(measured(peaks), threshold=10.0).fits
    law = stats.genpareto(each.parameters["shape"], 10, each.parameters["scale"])
    assert each.aic == pytest.approx(4 - 2 * law.logpdf(peaks).sum(), rel=1e-10)


def anderson_darling(areas):
    size = areas.size
    weights = 2 * np.arange(1, size + 1) - 1
    return -size - weights @ (np.log(areas) + np.log1p(-areas[::-1])) / size


def test_anderson_darling_is_the_textbook_sum(exact):
    for name in UNBOUNDED:
        each = by_family(exact)[name]
        areas = LAWS[name](**each.parameters).cdf(VALUES)
        assert each.anderson_darling == pytest.approx(anderson_darling(areas), rel=1e-8), name


def test_moments_tails_and_return_levels_are_those_of_the_fitted_distribution(exact):
    for name, law_of in LAWS.items():
        each = by_family(exact)[name]
        law = law_of(**each.parameters)
        assert (each.mean, each.sd) == pytest.approx((law.mean(), law.std()), rel=1e-6), name
        assert each.quantiles == pytest.approx({f"q{p}": law.ppf(p) for p in (0.001, 0.05, 0.95, 0.999)})
        levels = {str(period): law.isf(1 / period) for period in (10, 50, 100, 1000, 10_000)}
        assert each.return_levels == pytest.approx(levels), name


def test_years_of_zero_lengthen_the_return_period():
    each = by_family(fit(measured([*VALUES[::5], 0, 0])))["gumbel"]
    law = stats.gumbel_r(*stats.gumbel_r.fit(VALUES[::5]))
    assert each.return_levels["100"] == pytest.approx(law.isf(0.01 / 0.8), rel=1e-6)
    assert (
        yaml.safe_load(each.line)["present"] == yaml.safe_load(each.line_with_uncertainty)["present"] == 0.8
    )


def numbers_in(line):
    return {key: value for key, value in yaml.safe_load(line).items() if key != "dist"}


def test_the_line_with_tests_has_the_sample_standard_deviation(exact):
    logs = np.log(VALUES)
    gumbel = stats.gumbel_r(*stats.gumbel_r.fit(VALUES))
    expected = {
        "normal": {"mean": VALUES.mean(), "sd": VALUES.std(ddof=1)},
        "lognormal": {"median": np.exp(logs.mean()), "sigma_ln": logs.std(ddof=1)},
        "gumbel": {"mean": gumbel.mean(), "sd": gumbel.std()},
    }
    for name, parameters in expected.items():
        line = by_family(exact)[name].line_with_uncertainty
        assert numbers_in(line) == pytest.approx(parameters | {"tests": 40}, rel=1e-5)
    assert by_family(exact)["uniform"].line_with_uncertainty is None


def test_a_bound_is_not_counted_as_a_test(censored):
    assert yaml.safe_load(by_family(censored)["normal"].line_with_uncertainty)["tests"] == 27


def test_a_line_has_moments_only_where_they_fix_the_distribution(exact):
    def keys(each):
        return list(yaml.safe_load(each.line))[1:]

    fits = by_family(exact)
    assert keys(fits["weibull"]) == ["mean", "sd"]
    assert keys(fits["gev"]) == ["loc", "scale", "shape"]
    assert keys(fits["pareto"]) == ["shape", "scale"]
    no_variance = by_family(fit(measured(ideal(stats.invweibull(1.8), 9))))["frechet"]
    assert keys(no_variance) == ["shape", "scale"]
    no_cov = by_family(fit(measured(ideal(stats.gumbel_r(-0.55), 9))))["gumbel"]
    assert keys(no_cov) == ["loc", "scale"]


def test_the_families_are_ranked_by_aic_and_their_penalties(exact):
    scores = [penalised_aic(each) for each in exact.fits]
    assert scores == sorted(scores)


def test_the_summary_of_a_frequency_table_is_that_of_its_rows():
    counts = [3, 9, 14, 8, 4, 2]
    classes = [10, 12, 14, 16, 18, 23]
    rows = np.repeat(classes, counts)
    summary = fit(measured(classes, counts)).data
    assert (summary.mean, summary.sd) == pytest.approx((rows.mean(), rows.std(ddof=1)))
    assert (summary.min, summary.max) == (10, 23)
    inner = {"q0.05": np.quantile(rows, 0.05), "q0.95": np.quantile(rows, 0.95)}
    assert summary.quantiles == pytest.approx(inner | {"q0.001": None, "q0.999": None})


def test_censored_values_have_no_moments_of_their_own(censored):
    assert (censored.data.mean, censored.data.sd) == (None, None)
    assert set(censored.data.quantiles.values()) == {None}
    assert (censored.bounds.lower, censored.bounds.upper) == (8, 5)


def test_exact_values_are_plotted_at_hazens_positions(exact):
    assert exact.values == pytest.approx(VALUES)
    assert exact.ranks == pytest.approx((np.arange(40) + 0.5) / 40)
    assert exact.bounds is None
