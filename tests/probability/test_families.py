"""Each family's parameters, its moments, and the rules that its parameters must meet."""

import math

import numpy as np
import pytest
from scipy import stats

from reliab_cli.errors import FieldError
from reliab_cli.probability.recipe import build, make, parameters_of
from reliab_cli.probability.rules import Rules

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")  # The far tails overflow, as they may.

SCORES = np.linspace(-3, 3, 7)


@pytest.mark.parametrize(
    ("family", "parameters", "law"),
    [
        ("normal", {"mean": -4, "cov": 0.5}, stats.norm(-4, 2)),
        ("normal", {"mean": 4, "cov": 0.5, "sd": 2}, stats.norm(4, 2)),
        ("lognormal", {"mu_ln": 1, "sigma_ln": 0.5}, stats.lognorm(0.5, scale=math.e)),
        ("exponential", {"mean": 3, "shift": 1}, stats.expon(1, 2)),
        ("beta", {"mean": 2.5, "sd": 0.75, "min": 1, "max": 5}, stats.beta(2.125, 2.125 * 5 / 3, 1, 4)),
        ("pert", {"min": 2, "mode": 5, "max": 6}, stats.beta(4, 2, 2, 4)),
        ("triangular", {"min": 2, "mode": 2, "max": 6}, stats.triang(0, 2, 4)),
        ("triangular", {"min": 2, "mode": 5, "max": 6}, stats.triang(0.75, 2, 4)),
        ("triangular", {"min": 2, "mode": 6, "max": 6}, stats.triang(1, 2, 4)),
        ("uniform", {"mean": 4, "sd": 2 / math.sqrt(3)}, stats.uniform(2, 4)),
        ("lognormal", {"mean": 5, "cov": 0.75}, stats.lognorm(math.sqrt(2 * math.log(1.25)), scale=4)),
        ("genpareto", {"loc": 3, "scale": 2, "shape": 0}, stats.expon(3, 2)),
        ("genpareto", {"loc": 3, "scale": 2, "shape": 0.3}, stats.genpareto(0.3, 3, 2)),
        ("gev", {"loc": 3, "scale": 2, "shape": -0.6}, stats.genextreme(0.6, 3, 2)),
        ("frechet", {"shape": 2.5, "scale": 2}, stats.invweibull(2.5, scale=2)),
        ("pareto", {"shape": 2.5, "scale": 2}, stats.pareto(2.5, scale=2)),
        ("student", {"loc": 3, "scale": 2, "df": 2.5}, stats.t(2.5, 3, 2)),
    ],
)
def test_quantiles_scores_and_moments_are_scipys(family, parameters, law):
    variable, values = build(family, parameters), law.ppf(stats.norm.cdf(SCORES))
    assert variable.at(SCORES) == pytest.approx(values, rel=1e-8)
    assert variable.score(values) == pytest.approx(SCORES, abs=1e-8)
    assert (variable.median, variable.mean, variable.sd) == pytest.approx(
        (law.median(), law.mean(), law.std())
    )
    assert variable.unsigned == (law.support()[0] >= 0)
    outside = np.array(law.support()) + [-0.5, 0.5]
    assert variable.score(outside).tolist() == [-math.inf, math.inf]


@pytest.mark.parametrize(
    ("family", "parameters_for"),
    [
        ("frechet", lambda order: {"shape": order, "scale": 3}),
        ("pareto", lambda order: {"shape": order, "scale": 3}),
        ("student", lambda order: {"loc": 0, "scale": 3, "df": order}),
        ("gev", lambda order: {"loc": 0, "scale": 3, "shape": 1 / order}),
        ("genpareto", lambda order: {"loc": 0, "scale": 3, "shape": 1 / order}),
        ("logpearson3", lambda order: {"mean_log": 0, "sd_log": 0.25, "skew": 8 / order / math.log(10)}),
    ],
)
def test_a_power_tail_has_moments_only_below_its_exponent(family, parameters_for):
    assert build(family, parameters_for(3)).moments == pytest.approx(3)
    assert math.isfinite(build(family, parameters_for(1.5)).mean)
    if family != "logpearson3":  # Its order is not exact.
        assert build(family, parameters_for(2)).sd == math.inf
        assert build(family, parameters_for(1)).mean == math.inf


def test_a_mean_is_zero_only_where_the_rest_is_rounding():
    assert build("gumbel", {"mean": 0, "sd": 1e6}).mean == 0
    assert build("gumbel", {"mean": 1e-12, "sd": 1e-6}).mean == pytest.approx(1e-12, rel=1e-4, abs=0)


def test_tabulated_quantiles_hold_ten_digits_on_both_sides_of_the_tables_edge():
    u = np.array([-12, -10.001, -10, -9.997, -0.003, 0.77, 9.997, 10, 10.001, 12])
    law = stats.gamma(7.5, scale=2)
    truth = np.where(u < 0, law.ppf(stats.norm.cdf(u)), law.isf(stats.norm.sf(u)))
    assert build("gamma", {"shape": 7.5, "scale": 2}).at(u) == pytest.approx(truth, rel=1e-10, abs=0)


def test_a_gamma_whose_lower_tail_underflows_is_still_exact():
    found = build("gamma", {"shape": 0.02, "scale": 1}).at(np.array([-10.0, 2]))
    assert found == pytest.approx([0, stats.gamma.isf(stats.norm.sf(2), 0.02)], rel=1e-10)


@pytest.mark.parametrize("family", ["weibull", "frechet"])
@pytest.mark.parametrize("cov", [3e-6, 1e-3, 0.4, 1.5])
def test_the_shape_gives_the_cov_that_was_asked_for(family, cov):
    alone = build(family, {"mean": 5, "cov": cov})
    assert (alone.mean, alone.sd) == pytest.approx((5, 5 * cov), rel=1e-5)
    assert (alone.shape > 0) == (family == "weibull")
    by_draw = build(family, {"mean": np.full(2, 5.0), "cov": cov})
    assert by_draw.shape == pytest.approx(alone.shape, rel=1e-4)
    assert by_draw.scale == pytest.approx(alone.scale, rel=1e-6)


@pytest.mark.parametrize(
    ("family", "parameters", "number"),
    [
        ("normal", {"mean": 0, "cov": 0}, 0),
        ("gamma", {"mean": 3, "sd": 0, "shift": 1}, 3),
        ("lognormal", {"median": 3, "sigma_ln": 0, "shift": 1}, 3),
        ("lognormal", {"mu_ln": 2, "sigma_ln": 0}, math.exp(2)),
        ("lognormal", {"mu_ln": 2, "sigma_ln": 0, "shift": 1}, math.exp(2) + 1),
        ("logpearson3", {"mean_log": 2, "sd_log": 0, "skew": 1}, 100),
        ("gumbel", {"loc": 3, "scale": 0}, 3),
        ("pert", {"min": 3, "mode": 3, "max": 3}, 3),
    ],
)
def test_a_distribution_without_scatter_is_a_number(family, parameters, number):
    assert build(family, parameters) == pytest.approx(number)


@pytest.mark.parametrize(
    ("family", "parameters", "field", "says"),
    [
        ("normal", {"mean": 1}, "", r"has mean, but a normal takes mean, sd \(or cov\)\.$"),
        ("exponential", {}, "", "has no parameters, but a exponential takes mean; or rate"),
        ("normal", {"mean": 1, "sd": -0.5}, "sd", "is -0.5, but .* cannot be negative"),
        ("normal", {"mean": 1, "cov": -0.5}, "cov", "is -0.5, but .* cannot be negative"),
        ("normal", {"mean": 0, "cov": 0.5}, "cov", "means nothing when the mean is 0"),
        ("normal", {"mean": 4, "cov": 0.5, "sd": 2.001}, "sd", "is 2.001, but cov 0.5 makes it 2"),
        ("weibull", {"shape": 0, "scale": 1}, "shape", "is 0, but must be above 0"),
        ("weibull", {"shape": 1, "scale": 0}, "scale", "must be above 0"),
        ("lognormal", {"median": -1, "sigma_ln": 0}, "median", "must be above 0"),
        ("lognormal", {"mean": 0, "sd": 1}, "mean", "never negative"),
        ("lognormal", {"mean": 2, "sd": 1, "shift": 2}, "mean", "must be above shift"),
        ("uniform", {"min": 2, "max": 1}, "min", "is above max"),
        ("pert", {"min": 1, "mode": 0, "max": 2}, "mode", "between min and max"),
        ("pert", {"min": 1, "mode": 3, "max": 2}, "mode", "between min and max"),
        ("beta", {"mean": 1, "sd": 1, "min": 1, "max": 2}, "mean", "strictly between"),
        ("beta", {"mean": 2, "sd": 2, "min": 1, "max": 6}, "", r"Keep its sd below 2\.$"),
        ("lognormal", {"mu_ln": 1000, "sigma_ln": 1}, "", "too large or too small"),
    ],
)
def test_parameters_that_break_a_rule_are_refused_by_name(family, parameters, field, says):
    with pytest.raises(FieldError, match=says) as refusal:
        build(family, parameters)
    assert refusal.value.field == field


def test_draws_that_break_a_rule_are_marked_and_leave_the_others_alone():
    rules = Rules()
    given = {"shape": np.array([2.0, -3, 2, 2]), "scale": np.array([1.0, 1, -1, 1])}
    law = make("frechet", given, rules).law
    assert rules.broken.tolist() == [False, True, True, False]
    assert rules.first == "shape is -3, but must be above 0."
    assert law.at(np.ones(4))[[0, 3]] == pytest.approx(stats.invweibull.isf(stats.norm.sf(1), 2))


def test_a_broken_draw_leaves_a_gevs_negative_shape_negative():
    law = make("gev", {"loc": 0, "scale": np.array([1.0, -1]), "shape": -0.3}, Rules()).law
    assert law.at(np.ones(2))[0] == pytest.approx(stats.genextreme.isf(stats.norm.sf(1), 0.3))


@pytest.mark.parametrize("scatter", [{"cov": 0.5}, {"sd": np.array([0.0, 1])}])
def test_a_draw_whose_scale_is_zero_is_exactly_zero(scatter):
    rules = Rules()
    law = make("gamma", {"mean": np.array([0.0, 2]), **scatter}, rules).law
    value = stats.gamma.isf(stats.norm.sf(1), 4, scale=0.5)
    assert rules.broken is False
    assert law.atoms == (0,)
    assert law.at(np.ones(2)) == pytest.approx([0, value])
    assert law.score(np.array([0, value])) == pytest.approx([math.inf, 1])
    assert law.score(np.array([-1, value]))[0] == -math.inf


def test_a_mean_of_zero_with_scatter_is_a_broken_draw():
    rules = Rules()
    make("gamma", {"mean": np.array([0.0, 2]), "sd": 1}, rules)
    assert rules.broken.tolist() == [True, False]


def test_a_draw_whose_median_is_zero_stays_zero_without_scatter():
    assert build("lognormal", {"median": np.array([0.0, 2]), "sigma_ln": 0}).tolist() == [0, 2]


def test_only_families_that_start_at_zero_take_a_shift():
    assert parameters_of("gamma")[:6] == ["mean", "sd", "cov", "shape", "scale", "shift"]
    assert not {"shift", "cov"} & set(parameters_of("logpearson3"))
