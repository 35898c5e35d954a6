"""Distributions as increasing maps from a standard normal score u, which keep their digits in both tails.

    x = F⁻¹(Φ(u))    is `at`
    u = Φ⁻¹(F(x))    is `score`

Neither is computed through Φ(u) itself, which rounds to 1 a little beyond eight standard deviations.
`../families.py` makes these from the parameters that a case gives.
"""

from .base import FARTHEST_STEP, SCORE_WEIGHTS, SCORES, Distribution, Parameter, fine_scores
from .elementary import Lognormal, Normal, Triangular, Uniform
from .extremes import GeneralExtreme, GeneralPareto, Gumbel, Pareto, Weibull
from .gamma_beta import Beta, Gamma, LogPearson3, Student

__all__ = [
    "FARTHEST_STEP",
    "SCORES",
    "SCORE_WEIGHTS",
    "Beta",
    "Distribution",
    "Gamma",
    "GeneralExtreme",
    "GeneralPareto",
    "Gumbel",
    "LogPearson3",
    "Lognormal",
    "Normal",
    "Parameter",
    "Pareto",
    "Student",
    "Triangular",
    "Uniform",
    "Weibull",
    "fine_scores",
]
