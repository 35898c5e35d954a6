"""Small problems and samples whose answers are known, for the tests of importance sampling."""

import helpers
import numpy as np
from scipy import stats

from reliab_cli.methods.sampling.gaussian import Gaussian
from reliab_cli.methods.search.meter import Meter
from reliab_cli.probability.estimate import DesignPoint, Sample

tail = stats.norm.sf


def generator(seed=1):
    return np.random.default_rng(seed)


def problem_of(limit_state, dimension=2, more=""):
    """A limit state in the standard normal variables x1, x2 and so on, which are its coordinates too."""
    return helpers.problem_of(helpers.normals(limit_state, dimension, more))


def meter_of(limit_state, dimension=2, budget=None, more=""):
    return Meter(problem_of(limit_state, dimension, more), budget)


def sum_of(first, last, term="x{}"):
    return "(" + " + ".join(term.format(i) for i in range(first, last + 1)) + ")"


def evenly_weighted(u, probability=1.0):
    return Sample(u, np.full(u.shape[1], probability / u.shape[1]))


def beyond_plane(beta, dimension, count, axis=0, sign=1):
    """Exact draws from the standard normal density, given that sign * u[axis] > beta."""
    rng = generator(7)
    u = rng.standard_normal((dimension, count))
    u[axis] = sign * stats.norm.isf(tail(beta) * rng.uniform(size=count))
    return evenly_weighted(u, tail(beta))


def assert_mean(values, truth):
    """The mean of independent values is within four standard errors of the truth."""
    assert abs(values.mean() - truth) <= 4 * values.std() / np.sqrt(values.size), (values.mean(), truth)


def vote_meter():
    """At least five of twelve modes, each with a resistance of its own and all with one load."""
    names = ", ".join(f"m{i}" for i in range(1, 13))
    modes = ", ".join(f"m{i}: 3.5 - x{i} - 0.5 * x13" for i in range(1, 13))
    return meter_of("", 13, more=f"limit_states: {{{modes}}}\nsystem: at_least(5, {names})")


def vote_pf():
    load = np.linspace(-10, 10, 2001)
    return np.trapezoid(stats.norm.pdf(load) * stats.binom.sf(4, 12, tail(3.5 - 0.5 * load)), load)


def design_point(u, normals=None, cut=0, plain=True):
    u = np.array(u, float)
    beta = float(np.linalg.norm(u))
    normals = u[None] / beta if normals is None else np.array(normals, float)
    return DesignPoint(u, beta, u / beta, normals, normals @ u, cut, plain)


def unit_gaussian(*mean):
    return Gaussian.round(np.array(mean, float))


def shifted_variance(beta):
    """The variance of one draw over Pf squared, for a unit Gaussian at the design point of a plane."""
    return np.exp(beta**2) * tail(2 * beta) / tail(beta) ** 2 - 1
