import math

import numpy as np
import pytest
from helpers import assert_holds, estimated, refusal
from scipy import stats

from reliab_cli.probability import normal
from reliab_cli.probability.dependence import score_correlation
from reliab_cli.probability.distributions.base import fine_scores
from reliab_cli.probability.joint import Joint
from reliab_cli.probability.recipe import build
from reliab_cli.probability.streams import Use, stream

LAWS = [
    ("normal", {"mean": 3, "sd": 2}, stats.norm(3, 2)),
    ("lognormal", {"median": 5, "sigma_ln": 0.7}, stats.lognorm(0.7, scale=5)),
    ("gumbel", {"loc": 3, "scale": 2}, stats.gumbel_r(3, 2)),
    ("gumbel_min", {"loc": 3, "scale": 2}, stats.gumbel_l(3, 2)),
    ("weibull", {"shape": 2.5, "scale": 4}, stats.weibull_min(2.5, scale=4)),
    ("frechet", {"shape": 4, "scale": 2}, stats.invweibull(4, scale=2)),
    ("gamma", {"shape": 0.7, "scale": 3}, stats.gamma(0.7, scale=3)),
    ("exponential", {"rate": 4}, stats.expon(scale=0.25)),
    ("pareto", {"shape": 3, "scale": 2}, stats.pareto(3, scale=2)),
    ("uniform", {"min": 0, "max": 5}, stats.uniform(0, 5)),
    ("triangular", {"min": 0, "mode": 1, "max": 4}, stats.triang(0.25, 0, 4)),
    ("beta", {"min": 0, "max": 2, "a": 2, "b": 5}, stats.beta(2, 5, 0, 2)),
    ("normal", {"mean": 0, "sd": 1, "lower": -1, "upper": 2}, stats.truncnorm(-1, 2)),
    ("exponential", {"mean": 1, "lower": 50}, stats.expon(50)),
    ("exponential", {"mean": 1, "upper": 3}, stats.truncexpon(3)),
    ("gev", {"loc": 3, "scale": 2, "shape": 0.2}, stats.genextreme(-0.2, 3, 2)),
    ("gev", {"loc": 3, "scale": 2, "shape": -0.2}, stats.genextreme(0.2, 3, 2)),
    ("gev", {"loc": 3, "scale": 2, "shape": 0}, stats.gumbel_r(3, 2)),
    ("genpareto", {"loc": 3, "scale": 2, "shape": 0.3}, stats.genpareto(0.3, 3, 2)),
    ("genpareto", {"loc": 0, "scale": 2, "shape": -0.3}, stats.genpareto(-0.3, 0, 2)),
    ("student", {"loc": 3, "scale": 2, "df": 4}, stats.t(4, 3, 2)),
    ("rayleigh", {"scale": 2}, stats.rayleigh(0, 2)),
    ("rayleigh", {"mean": 3, "shift": 1}, stats.rayleigh(1, 2 / math.sqrt(math.pi / 2))),
    ("pert", {"min": 0, "mode": 1, "max": 4}, stats.beta(2, 4, 0, 4)),
    ("weibull", {"shape": 2, "scale": 4, "shift": -9}, stats.weibull_min(2, -9, 4)),
    ("lognormal", {"median": 7, "sigma_ln": 0.7, "shift": 2}, stats.lognorm(0.7, 2, 5)),
    ("gumbel", {"loc": 3, "scale": 2, "maximum_of": 1e6}, stats.gumbel_r(3 + 2 * math.log(1e6), 2)),
    ("uniform", {"min": 0, "max": 1, "maximum_of": 2.5}, stats.beta(2.5, 1)),
    ("table", {"values": (5, -1), "exceedance": tuple(stats.norm.sf([1, -1]))}, stats.norm(2, 3)),
    ("normal", {"characteristic": 5, "fractile": stats.norm.cdf(1), "sd": 2}, stats.norm(3, 2)),
]


@pytest.mark.parametrize(("family", "parameters", "law"), LAWS)
def test_quantiles_are_exact_to_beyond_1e_16_in_both_tails(family, parameters, law):
    u, variable = np.linspace(0, 8.5, 50), build(family, parameters)
    with np.errstate(all="ignore"):
        assert variable.at(-u) == pytest.approx(law.ppf(stats.norm.sf(u)), rel=1e-8, abs=0)
        assert variable.at(u) == pytest.approx(law.isf(stats.norm.sf(u)), rel=1e-7, abs=0)


@pytest.mark.parametrize(("family", "parameters", "law"), LAWS)
def test_plain_draws_follow_the_distribution(family, parameters, law):
    with np.errstate(all="ignore"):
        draws = build(family, parameters).draw(stream(3, Use.TRIALS), 50_001)
    assert stats.kstest(draws, law.cdf).pvalue > 0.001


@pytest.mark.parametrize(("family", "parameters", "law"), LAWS)
def test_scores_invert_values_and_the_mean_is_true(family, parameters, law):
    u, variable = np.linspace(-4, 4, 9), build(family, parameters)
    with np.errstate(all="ignore"):
        assert variable.score(variable.at(u)) == pytest.approx(u, abs=1e-6)
        assert variable.mean == pytest.approx(law.mean(), rel=1e-6)


@pytest.mark.parametrize(("family", "parameters", "law"), [each for each in LAWS if each[0] != "table"])
def test_parameters_that_differ_by_draw_give_each_draw_its_own_law(family, parameters, law):
    u, factors = np.array([-3.0, 0.5, 4.0]), np.array([1.0, 1.01, 0.99])
    with np.errstate(all="ignore"):
        together = build(family, {key: x * factors for key, x in parameters.items()}).at(u)
        for i, factor in enumerate(factors):
            alone = build(family, {key: x * factor for key, x in parameters.items()}).at(u)[i]
            assert together[i] == pytest.approx(alone, rel=1e-7)


@pytest.mark.parametrize(
    "family", ["normal", "lognormal", "gumbel", "weibull", "frechet", "gamma", "uniform"]
)
@pytest.mark.parametrize("spread", [{"cov": 0.2}, {"sd": 30}])
def test_a_code_value_lies_at_its_fractile(family, spread):
    variable = build(family, {"characteristic": 355, "fractile": 0.05, **spread})
    assert variable.at(stats.norm.ppf([0.05]))[0] == pytest.approx(355, rel=1e-7)
    assert variable.sd == pytest.approx(spread.get("sd") or 0.2 * variable.mean, rel=1e-6)


def test_the_cut_comes_first_then_present_then_the_maximum():
    variable = build("exponential", {"mean": 1, "upper": 3, "present": 0.1, "maximum_of": 7})
    x = np.array([0, 0.5, 2.9])
    assert stats.norm.cdf(variable.score(x)) == pytest.approx((0.9 + 0.1 * stats.truncexpon(3).cdf(x)) ** 7)


def test_a_discrete_variable_keeps_a_correlation():
    a, b = (
        build("discrete", {"values": (0, 1), "probabilities": (0.8, 0.2)}),
        build("normal", {"mean": 0, "sd": 1}),
    )
    point_biserial = stats.norm.pdf(stats.norm.isf(0.2)) / 0.4
    assert score_correlation(a, b, 0.5) == pytest.approx(0.5 / point_biserial, rel=1e-3)


def test_the_quick_normal_draws_have_true_tails_and_independent_halves():
    draws = normal.plain_draws(stream(5, Use.TRIALS), 20_000_000)
    for level in (1, 3, 4.3):
        expected = draws.size * stats.norm.sf(level)
        for side in (draws, -draws):
            assert abs((side > level).sum() - expected) < 4 * math.sqrt(expected)
    first, second = draws.reshape(2, -1)
    assert abs(np.corrcoef(first**2, second**2)[0, 1]) < 4 / math.sqrt(first.size)


@pytest.mark.parametrize(
    "family", ["normal", "lognormal", "gumbel", "gumbel_min", "weibull", "frechet", "gamma", "uniform"]
)
def test_a_mean_and_cov_are_the_distributions_own(family):
    count = 400_000
    values = build(family, {"mean": 10, "cov": 0.15}).at(stats.norm.ppf((np.arange(count) + 0.5) / count))
    assert (values.mean(), values.std()) == pytest.approx((10, 1.5), rel=1e-3)


def test_nataf_matches_the_closed_form_for_lognormals():
    first, second = (build("lognormal", {"mean": 1, "cov": cov}) for cov in (0.5, 0.8))
    truth = math.log1p(0.6 * 0.5 * 0.8) / math.sqrt(math.log(1.25) * math.log(1.64))
    assert score_correlation(first, second, 0.6) == pytest.approx(truth, abs=1e-9)


def test_correlated_draws_have_the_pearson_correlation_asked_for():
    a, b = build("gumbel", {"mean": 1, "sd": 1}), build("exponential", {"mean": 1})
    values = Joint({"a": a, "b": b}, {("a", "b"): score_correlation(a, b, -0.5)}).draw(
        stream(1, Use.TRIALS), 10**6
    )
    assert np.corrcoef(values["a"], values["b"])[0, 1] == pytest.approx(-0.5, abs=0.003)


@pytest.mark.parametrize("rho", [-1, -0.5, 0.9, 1])
def test_correlation_reaches_both_ends(rho):
    case = f"""
variables: {{r: {{dist: normal, mean: 9, sd: 2}}, s: {{dist: normal, mean: 3, sd: 1}}}}
correlation: [[r, s, {rho}]]
limit_state: r - s"""
    assert_holds(estimated(case), stats.norm.sf(6 / math.sqrt(5 - 4 * rho)))


def test_a_correlation_out_of_reach_is_refused_with_the_range():
    case = """
variables: {a: {dist: exponential, mean: 1}, b: {dist: exponential, mean: 1}}
correlation: [[a, b, -0.9]]
limit_state: 9 - a - b"""
    assert f"can only reach {1 - math.pi**2 / 6:.4f} to 1" in refusal("run case.yaml", case)


def test_the_fine_rule_has_the_moments_of_the_standard_normal_and_a_cell_edge_at_zero():
    scores, weights = fine_scores()
    assert [weights @ scores**power for power in range(5)] == pytest.approx([1, 0, 1, 0, 3], abs=1e-9)
    assert scores.tolist() == (-scores[::-1]).tolist()
