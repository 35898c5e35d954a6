"""The hazard and fragility of the chief load, against the closed form for a normal margin."""

import math

import numpy as np
import pytest
from helpers import case_of
from scipy import stats

from reliab_cli.results.figures import Driver, Drivers
from reliab_cli.studies.allowance import Allowance
from reliab_cli.studies.analysis import Analysis
from reliab_cli.studies.figures.hazard import fragility_bands, hazard_of
from reliab_cli.studies.options import Options

CASE = """
variables:
  r: {dist: normal, mean: 14 kN, sd: 1 kN}
  s: {dist: normal, mean: 10 kN, sd: 1 kN}
  state: {dist: discrete, values: [0, 1], probabilities: [0.5, 0.5]}
limit_state: r - s * (1 + 1e-9 * state)
"""


def mean_fragility(edges):
    """Of a margin of 4 + x − y, for standard normal x and y, in bands of y."""
    scores = np.linspace(edges[:-1], edges[1:], 201)
    return np.average(stats.norm.cdf(scores - 4), weights=stats.norm.pdf(scores), axis=0)


def test_the_fragility_of_each_band_is_within_its_own_error():
    draws = 100_000
    x, y = np.random.default_rng(1).standard_normal((2, draws)) + [[-2], [2]]
    fails = 4 + x - y < 0
    weights = np.exp(4 + 2 * x - 2 * y)[fails] / draws
    bands = fragility_bands(y[fails], 7 * weights, weights.sum())
    misses = (bands.fragility / mean_fragility(bands.edges) - 1) / bands.fragility_cov
    assert np.abs(misses).max() < 4
    assert 0.5 < math.sqrt(np.mean(misses**2)) < 1.6
    assert bands.shares.sum() == pytest.approx(0.98, abs=0.001)


def test_equal_weights_give_the_error_of_a_count_and_no_fragility_passes_one():
    bands = fragility_bands(np.linspace(0, 3, 4900), np.ones(4900), pf=0.5)
    assert bands.edges[[0, -1]] == pytest.approx([0.03, 2.97], abs=1e-3)
    assert bands.fragility_cov == pytest.approx(np.full(24, 200**-0.5), rel=0.01)
    assert bands.fragility[-1] == 1


def hazard(text, *loads):
    case = case_of(text)
    options = Options()
    analysis = Analysis.of(case, options.settings(case), options.solvers)
    rows = [
        Driver("r", "", 0, 0, 0, "resistance", None),
        *(Driver(name, "", 0, 0, 0, "load", None) for name in loads),
    ]
    return hazard_of(analysis, Drivers(variables=rows), Allowance(None))


def test_the_first_continuous_load_is_shown_in_the_users_unit():
    found = hazard(CASE, "state", "s")
    assert found.name == "s"
    assert found.exceedance == pytest.approx(stats.norm.sf(found.edges, 10))
    misses = found.fragility / mean_fragility(found.edges - 10) - 1
    assert (np.abs(misses) < 5 * found.fragility_cov + 0.05).all()
    assert np.median(found.fragility_cov) < 0.15
    assert hazard(CASE, "state") is None
