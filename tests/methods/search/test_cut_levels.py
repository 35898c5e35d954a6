"""The limit-state function of each cut, and the scales of its pieces."""

import numpy as np
import pytest
from methods.search.standard_space import rng
from scipy import stats

from reliab_cli.methods.search.cut_levels import cut_levels, piece_scales, union_level


def test_a_cuts_level_is_its_greatest_piece_and_an_undefined_piece_counts_as_failed():
    pieces = np.array([[1, -2, np.nan], [-1, -3, 2]])
    assert cut_levels(pieces, [(0,), (0, 1)]).tolist() == [[1, -2, -np.inf], [1, -2, 2]]


def test_a_pieces_scale_is_its_interquartile_range_or_else_one():
    z = rng().permutation(stats.norm.ppf((np.arange(1000) + 0.5) / 1000))
    pieces = np.array([7 + 1e6 * z, 0 * z, np.where(z > 0, np.inf, z), np.where(z > 0, np.nan, z)])
    assert piece_scales(pieces) == pytest.approx([1e6 * 2 * stats.norm.ppf(0.75), 1, 1, 1], rel=1e-3)
    assert piece_scales(pieces[:, :3]).tolist() == [1, 1, 1, 1]


def test_a_union_fails_where_any_cut_does_and_an_empty_one_never():
    pieces = np.array([[1.0, -2], [-1, 3]])
    assert union_level(pieces, [(0,), (1,)]).tolist() == [-1, -2]
    assert union_level(pieces, []).tolist() == [np.inf, np.inf]
