"""The posterior Pf and its error, against closed forms."""

import math

import pytest
from scipy import stats

from reliab_cli.methods.evidence.updating import divided
from reliab_cli.probability.estimate import Estimate

N = stats.norm


def test_the_relative_errors_of_a_ratio_add_in_quadrature():
    joint = Estimate(0.002, "Sampled.", std_error=0.002 * 0.03, converged=False, warnings=("Rough.",))
    found = divided(joint, 0.1, 0.04)
    assert (found.pf, found.std_error) == pytest.approx((0.02, 0.02 * 0.05))
    assert found.ci_high == pytest.approx(0.02 * math.exp(N.isf(0.025) * 0.05))
    assert (found.summary, found.converged, found.warnings) == ("Sampled.", False, ("Rough.",))
