"""The standard normal distribution against SciPy's, and the random streams."""

import math
from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

from reliab_cli.probability import normal
from reliab_cli.probability.normal import plain_draws
from reliab_cli.probability.streams import Use, stream

SCORES = np.linspace(-36.9, 36.9, 4001)


def test_the_tail_keeps_twelve_digits_as_far_as_a_double_reaches():
    assert_allclose(normal.tail(SCORES), special.ndtr(-SCORES), rtol=1e-12)


def test_the_tail_is_good_to_rounding_midway_between_knots():
    midway = (np.arange(256) + 0.499) / 128
    assert_allclose(normal.tail(midway), special.ndtr(-midway), rtol=4e-15)


def test_the_tail_takes_infinite_and_undefined_scores():
    assert_allclose(normal.tail(np.array([-np.inf, 0, 50, np.inf, np.nan])), [1, 0.5, 0, 0, np.nan])


def test_the_hazard_is_minus_the_logarithm_of_the_tail():
    assert_allclose(normal.hazard(SCORES), -special.log_ndtr(-SCORES), rtol=1e-12)


def test_the_density_is_scipys():
    assert_allclose(normal.density(SCORES), stats.norm.pdf(SCORES), rtol=1e-12)


def test_an_interval_keeps_its_digits_in_either_tail():
    far = special.ndtr(-20) - special.ndtr(-20.1)
    middle = special.ndtr(2) - special.ndtr(-1)
    found = normal.between(np.array([20, -20.1, -1, -np.inf]), np.array([20.1, -20, 2, np.inf]))
    assert_allclose(found, [far, far, middle, 1], rtol=1e-11)


def test_a_reversed_interval_is_empty():
    assert normal.between(np.array([2.0]), np.array([1.0])) == 0


def test_a_score_is_recovered_from_its_two_areas_in_either_tail():
    assert_allclose(normal.score(special.ndtr(SCORES), special.ndtr(-SCORES)), SCORES, atol=1e-12)


def test_an_area_rounded_below_zero_has_an_infinite_score():
    assert normal.score(np.array([-1e-18, 1]), np.array([1, -1e-18])).tolist() == [-np.inf, np.inf]


@pytest.mark.parametrize("beta", [-3.0, 0.0, 1.0, 4.75, 30.0])
def test_an_index_and_its_probability_are_inverses(beta):
    assert_allclose(normal.tail_area(beta), special.ndtr(-beta), rtol=1e-12)
    assert normal.index_of(special.ndtr(-beta)) == pytest.approx(beta, abs=1e-12)


def test_the_index_of_a_certainty_is_infinite_and_that_of_a_half_has_no_minus_sign():
    assert [normal.index_of(pf) for pf in (0, 1)] == [math.inf, -math.inf]
    assert str(normal.index_of(0.5)) == "0.0"


def test_z95_leaves_five_percent_in_the_two_tails():
    assert_allclose(2 * special.ndtr(-normal.Z95), 0.05, rtol=1e-14)


def test_a_stream_is_set_by_its_seed_its_use_and_its_key():
    keys = [(1, Use.TRIALS), (2, Use.TRIALS), (1, Use.LINES), (1, Use.TRIALS, 0), (1, Use.TRIALS, 1)]
    firsts = [stream(*key).random() for key in keys]
    assert len(set(firsts)) == len(keys)
    assert firsts == [stream(*key).random() for key in keys]


def test_plain_draws_are_standard_normal_into_the_tails():
    draws = plain_draws(stream(1, Use.TRIALS), 400_001)
    assert draws.shape == (400_001,)
    assert draws.dtype == float
    levels = np.array([-3.5, -2, -1, -0.3, 0, 0.3, 1, 2, 3.5])
    expected = special.ndtr(levels)
    found = (draws[:, None] < levels).mean(axis=0)
    assert (np.abs(found - expected) < 4.5 * np.sqrt(expected * (1 - expected) / draws.size)).all()


def test_the_two_draws_made_from_one_word_are_independent():
    first, second = plain_draws(stream(2, Use.TRIALS), 200_000).reshape(2, -1)
    for power in (1, 2):
        assert abs(np.corrcoef(first**power, second**power)[0, 1]) < 4 / math.sqrt(first.size)


def draws_from(word):
    generator = SimpleNamespace(random_raw=lambda count: np.full(count, word, np.uint64))
    return plain_draws(SimpleNamespace(bit_generator=generator), 2)


def test_a_words_high_bits_set_the_radius_and_its_low_bits_the_angle():
    half_and_an_eighth = 2**63 + 2**21
    assert_allclose(draws_from(half_and_an_eighth), math.sqrt(-2 * math.log(0.5) / 2), rtol=1e-6)


def test_plain_draws_end_at_seven_and_a_half_standard_deviations():
    assert_allclose(draws_from(0), [math.sqrt(-2 * math.log(0.5 / 2**40)), 0], rtol=1e-6)
