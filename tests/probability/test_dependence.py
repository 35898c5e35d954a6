"""Nataf's model, against the closed forms for the correlation of transformed normal variables."""

import math

import numpy as np
import pytest
from scipy import stats

from reliab_cli.errors import FieldError
from reliab_cli.probability.dependence import contradiction, factor_of, matrix_of, pearson, score_correlation
from reliab_cli.probability.distributions import Lognormal, Normal, Student, Uniform
from reliab_cli.probability.listed import Discrete

NORMAL = Normal(3.0, 2.0)
UNIFORM = Uniform(2.0, 7.0)
COIN = Discrete((4.0, 10.0), (0.5, 0.5))
CORRELATIONS = [-0.98, -0.4, 0.1, 0.7, 0.98]


def of_lognormals(first_sigma, second_sigma, rho):
    variances = math.expm1(first_sigma**2) * math.expm1(second_sigma**2)
    return math.expm1(rho * first_sigma * second_sigma) / math.sqrt(variances)


def normals(names):
    return dict.fromkeys(names, NORMAL)


@pytest.mark.parametrize("rho", CORRELATIONS)
def test_smooth_variables_have_the_correlation_of_their_closed_form(rho):
    assert pearson(UNIFORM, UNIFORM, rho) == pytest.approx(6 / math.pi * math.asin(rho / 2), abs=1e-10)
    assert pearson(NORMAL, UNIFORM, rho) == pytest.approx(rho * math.sqrt(3 / math.pi), abs=1e-10)
    skewed = pearson(Lognormal(1.0, 0.5), Lognormal(-2.0, 2.0), rho)
    assert skewed == pytest.approx(of_lognormals(0.5, 2.0, rho), abs=1e-10)


@pytest.mark.parametrize("rho", CORRELATIONS)
def test_two_coins_have_sheppards_correlation_to_three_digits(rho):
    assert pearson(COIN, COIN, rho) == pytest.approx(2 / math.pi * math.asin(rho), abs=5e-4)


def test_uneven_steps_have_the_correlation_of_the_bivariate_normal():
    rare, common = Discrete((1.0, 3.0), (0.9, 0.1)), Discrete((-5.0, 0.0), (0.3, 0.7))
    both_low = stats.multivariate_normal(cov=[[1, 0.6], [0.6, 1]]).cdf(stats.norm.ppf([0.9, 0.3]))
    truth = (both_low - 0.9 * 0.3) / math.sqrt(0.9 * 0.1 * 0.3 * 0.7)
    assert pearson(rare, common, 0.6) == pytest.approx(truth, abs=3e-4)


@pytest.mark.parametrize("wanted", [-0.999, -0.3, 0.0, 0.5, 0.999])
def test_the_scores_of_uniforms_need_twice_the_sine_of_a_sixth(wanted):
    truth = 2 * math.sin(math.pi * wanted / 6)
    assert score_correlation(UNIFORM, UNIFORM, wanted) == pytest.approx(truth, abs=1e-10)


def test_only_two_normals_keep_their_correlation():
    assert score_correlation(NORMAL, Normal(0.0, 9.0), 0.37) == 0.37
    for pair in [(NORMAL, UNIFORM), (UNIFORM, NORMAL)]:
        assert score_correlation(*pair, 0.37) == pytest.approx(0.37 * math.sqrt(math.pi / 3))


@pytest.mark.parametrize("end", [-1, 1])
def test_the_most_that_can_be_reached_makes_the_scores_exactly_dependent(end):
    first, second = Lognormal(0.0, 0.5), Lognormal(0.0, 1.0)
    assert score_correlation(first, second, of_lognormals(0.5, 1.0, end) - end * 1e-10) == end


@pytest.mark.parametrize("wanted", [-0.5633, 0.9287])
def test_the_range_that_a_refusal_offers_is_rounded_inwards(wanted):
    assert of_lognormals(0.5, 1.0, -1) == pytest.approx(-0.56323, abs=1e-5)
    assert of_lognormals(0.5, 1.0, 1) == pytest.approx(0.92861, abs=1e-5)
    with pytest.raises(FieldError, match=r"can only reach -0\.5632 to 0\.9286\."):
        score_correlation(Lognormal(0.0, 0.5), Lognormal(0.0, 1.0), wanted)


@pytest.mark.parametrize("wanted", [-1.01, 1.01])
def test_a_correlation_lies_between_minus_one_and_one(wanted):
    with pytest.raises(FieldError, match="between -1 and 1"):
        score_correlation(NORMAL, NORMAL, wanted)


def test_a_variable_without_a_variance_can_only_be_independent():
    heavy = Student(0.0, 1.0, 2.0)
    assert score_correlation(heavy, NORMAL, 0.0) == 0
    for pair in [(heavy, NORMAL), (NORMAL, heavy)]:
        with pytest.raises(FieldError, match="no finite variance"):
            score_correlation(*pair, 0.2)


@pytest.mark.parametrize("sign", [-1, 1])
def test_steps_are_correlated_only_as_far_as_the_series_holds(sign):
    assert score_correlation(COIN, COIN, sign * 0.87) == pytest.approx(
        sign * math.sin(0.87 * math.pi / 2), abs=2e-4
    )
    with pytest.raises(FieldError, match=r"can only reach 0\.872 in size"):  # Sheppard's, at 0.98.
        score_correlation(COIN, COIN, sign * 0.88)
    for pair in [(COIN, NORMAL), (NORMAL, COIN)]:
        with pytest.raises(FieldError, match=f"can only reach {0.98 * math.sqrt(2 / math.pi):.3f} in size"):
            score_correlation(*pair, sign * 0.79)


def test_the_matrix_is_symmetric_and_leaves_out_other_variables():
    pairs = {("c", "a"): 0.3, ("a", "other"): 0.9, ("other", "b"): 0.8}
    assert matrix_of("abc", pairs).tolist() == [[1, 0, 0.3], [0, 1, 0], [0.3, 0, 1]]


def test_the_factor_is_choleskys():
    matrix = np.corrcoef(np.random.default_rng(1).standard_normal((5, 8)))
    assert factor_of(matrix) == pytest.approx(np.linalg.cholesky(matrix), abs=1e-12)


def test_only_a_variable_that_others_fix_loses_its_column():
    fixed = matrix_of("abc", {("a", "b"): -1, ("a", "c"): 0.6, ("b", "c"): -0.6})
    assert factor_of(fixed) == pytest.approx(np.array([[1, 0], [-1, 0], [0.6, 0.8]]))
    assert factor_of(matrix_of("ab", {("a", "b"): 1 - 1e-10})).shape == (2, 2)


def test_correlations_that_just_hold_together_are_no_contradiction():
    assert contradiction({}, {}) is None
    assert contradiction(normals("abc"), dict.fromkeys([("a", "b"), ("a", "c"), ("b", "c")], -0.5)) is None
    assert contradiction(normals("abc"), dict.fromkeys([("a", "b"), ("a", "c"), ("b", "c")], -0.5001))


@pytest.mark.parametrize("later", ["", "d", "defg"])
def test_a_contradiction_names_the_pair_that_completes_it_and_its_range(later):
    """Given r and s, the third correlation lies within rs ± sqrt((1 - r²)(1 - s²)), here 0 to 0.96."""
    pairs = {("a", "b"): 0.8, ("a", "c"): 0.6, ("b", "c"): -0.2} | {("a", name): 0.1 for name in later}
    pair, fix = contradiction(normals("abc" + later), pairs)
    assert pair == ("b", "c")
    assert fix == "Given the rest it can only reach about 0.00 to 0.96."


def test_the_range_of_a_contradiction_is_that_of_the_variables_and_not_their_scores():
    variables = {"a": NORMAL, "b": NORMAL, "c": UNIFORM}
    _, fix = contradiction(variables, {("a", "b"): 0.8, ("a", "c"): 0.6, ("b", "c"): -0.2})
    assert f"to {0.96 * math.sqrt(3 / math.pi):.2f}." in fix


def test_a_contradiction_that_no_one_pair_can_mend_names_its_variables():
    pairs = {("a", "b"): 0.01, ("c", "d"): 0.01} | {(name, "e"): 0.95 for name in "abcd"}
    assert contradiction(normals("abcde"), pairs) == (
        ("d", "e"),
        "Weaken the correlations among a, b, c, d, e.",
    )
