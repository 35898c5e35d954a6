"""Log-Pearson III, the distribution whose base-10 logarithm has Pearson's type III, and its fit.

The fit is by the moments of the logarithms, as in the Interagency Advisory Committee on Water Data (1982),
Guidelines for determining flood flow frequency, Bulletin 17B. It has none of that bulletin's regional skew,
historic floods or test for low outliers.
"""

from typing import NamedTuple

import numpy as np
from scipy import stats

from ...probability.normal import Array
from .observations import Observations, Parameters, Unsuited, maximise_likelihood

LEAST_FOR_SKEW = 10  # Exact values. Bulletin 17B asks for a record of at least ten years.
_GREATEST_SKEW = 1.9  # Beyond 2 the density is infinite at its limit, so the likelihood has no maximum.


class _LogPearson3(stats.rv_continuous):
    """Its three shapes are the mean, the standard deviation and the skew of the base-10 logarithm."""

    def _argcheck(self, mean: Array, sd: Array, skew: Array) -> Array:
        return sd > 0

    def _logpdf(self, x: Array, mean: Array, sd: Array, skew: Array) -> Array:
        return stats.pearson3.logpdf(np.log10(x), skew, mean, sd) - np.log(x * np.log(10))

    def _cdf(self, x: Array, mean: Array, sd: Array, skew: Array) -> Array:
        return stats.pearson3.cdf(np.log10(x), skew, mean, sd)

    def _sf(self, x: Array, mean: Array, sd: Array, skew: Array) -> Array:
        return stats.pearson3.cdf(-np.log10(x), -skew, -mean, sd)

    def _ppf(self, q: Array, mean: Array, sd: Array, skew: Array) -> Array:
        return 10 ** stats.pearson3.ppf(q, skew, mean, sd)


LOG_PEARSON = _LogPearson3(a=0)


class Moments(NamedTuple):
    mean: float
    sd: float
    skew: float

    def as_parameters(self) -> Parameters:
        """With SciPy's loc of 0 and scale of 1."""
        return self.mean, self.sd, self.skew, 0.0, 1.0


def sample_moments(values: Array, counts: Array) -> Moments:
    """The mean m, the sample standard deviation s, and the skew n Σ(x − m)³ / ((n − 1)(n − 2) s³)."""
    n = counts.sum()
    mean = counts @ values / n
    sd = np.sqrt(counts @ (values - mean) ** 2 / (n - 1))
    skew = n * (counts @ (values - mean) ** 3) / ((n - 1) * (n - 2) * sd**3)
    return Moments(float(mean), float(sd), float(skew))


def fit_log_pearson(observations: Observations) -> Parameters:
    """By moments. Censored values have no moments, so with any of those it is by maximum likelihood."""
    if observations.exact_count < LEAST_FOR_SKEW:
        raise Unsuited(
            f"Its skew needs at least {LEAST_FOR_SKEW} exact values, "
            f"and there are {observations.exact_count:.0f}."
        )
    is_exact = observations.sides == 0
    moments = sample_moments(np.log10(observations.values[is_exact]), observations.counts[is_exact])
    if not observations.is_censored:
        _check_limit(moments, observations.values)
        return moments.as_parameters()

    def parameters_at(coordinates: Array) -> Parameters:
        shift, log_stretch, skew = coordinates
        moved = Moments(
            mean=moments.mean + moments.sd * shift,
            sd=moments.sd * np.exp(log_stretch),
            skew=_GREATEST_SKEW * np.tanh(skew),
        )
        return moved.as_parameters()

    return maximise_likelihood(LOG_PEARSON, parameters_at, 3, observations)


def _check_limit(moments: Moments, values: Array) -> None:
    """Pearson's type III ends at mean − 2 sd / skew, and a fit by moments can put that among the values."""
    mean, sd, skew = moments
    extreme = values[-1] if skew < 0 else values[0]
    if skew * (np.log10(extreme) - mean) > -2 * sd or not np.isfinite(skew):
        return
    limit = 10 ** (mean - 2 * sd / skew)
    end = "an upper" if skew < 0 else "a lower"
    beyond = "below the greatest" if skew < 0 else "above the least"
    raise Unsuited(
        f"The base-10 logarithms have the mean {mean:.6g}, standard deviation {sd:.4g} and skew {skew:.4g}. "
        f"These set {end} limit of {limit:.5g}, {beyond} value, {extreme:.10g}."
    )
