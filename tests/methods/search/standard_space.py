"""Limit states written directly in standard normal space, for the tests of the search."""

from types import SimpleNamespace

import numpy as np
from scipy import stats

from reliab_cli.methods.search.meter import Meter
from reliab_cli.probability.problem import Evaluation, Problem
from reliab_cli.probability.structure import Structure


def meter_for(dimension, pieces, cuts=None, *, margin=None, votes=(), limit=None, **evaluation):
    """`pieces` takes u, (variables, points), to a list of pieces. By default each piece is a cut."""
    if cuts is None:
        cuts = [(piece,) for piece in range(len(pieces(np.ones((dimension, 1)))))]

    def system_margin(u):
        table = np.array(pieces(u))
        return np.min([table[list(cut)].max(axis=0) for cut in cuts], axis=0)

    joint = SimpleNamespace(dimension=dimension, stepped=(), at=lambda u: u)
    structure = Structure(pieces, cuts, votes=votes)
    problem = Problem(
        joint, margin or system_margin, str, lambda: structure, evaluation=Evaluation(**evaluation)
    )
    return Meter(problem, limit)


def rng(seed=0):
    return np.random.default_rng(seed)


def beyond_plane(beta, dimension, count):
    """Independent draws of the standard normal, given that u[0] > beta."""
    u = rng(99).standard_normal((dimension, count))
    u[0] = stats.truncnorm(beta, np.inf).rvs(count, random_state=rng(98))
    return u


def assert_follows(values, distribution):
    """Kolmogorov and Smirnov's test, at the level of four standard errors."""
    assert stats.kstest(values, distribution.cdf).pvalue > 6e-5


def assert_mean(values, truth):
    assert abs(np.mean(values) - truth) < 4 * stats.sem(values), (np.mean(values), truth)
