"""What the data show with no distribution assumed. Values are in rising order, each with its count."""

import math
from collections.abc import Sequence

import numpy as np

from ...probability.normal import Array
from .observations import Observations


def sample_mean(values: Array, counts: Array) -> float:
    return float(values @ counts / int(counts.sum()))


def sample_sd(values: Array, counts: Array) -> float:
    """With n − 1 as the divisor."""
    deviations = values - sample_mean(values, counts)
    return math.sqrt(deviations**2 @ counts / (int(counts.sum()) - 1))


def sample_quantiles(values: Array, counts: Array, levels: Sequence[float]) -> list[float | None]:
    """NumPy's usual quantiles of the values written out, which put the i-th of n at (i − 1) / (n − 1).

    A quantile is None if less than one value is expected beyond it.
    """
    total = int(counts.sum())
    first_places = counts.cumsum() - counts
    last_places = counts.cumsum() - 1
    knots = np.column_stack([first_places, last_places]).ravel() / (total - 1)
    quantiles = np.interp(levels, knots, values.repeat(2)).tolist()
    return [x if total * min(level, 1 - level) >= 1 else None for level, x in zip(levels, quantiles)]


def plotting_positions(observations: Observations) -> Array:
    """The estimate of F at each exact value: the middle of its step in the product-limit curve.

    The curve is 1 − F(x) = Π (1 − d / m) over the values up to x, where d are seen at a value and m have not
    been passed yet. A lower bound leaves m without making a step. An upper bound is counted at its stated
    value. With no bounds, the positions are Hazen's (i − ½) / n.

    Kaplan and Meier (1958), Nonparametric estimation from incomplete observations, Journal of the American
    Statistical Association 53.
    """
    _, counts, sides = observations
    seen = np.where(sides <= 0, counts, 0)
    at_risk = counts[::-1].cumsum()[::-1]
    after_step = np.cumprod(1 - seen / at_risk)
    before_step = np.append(1, after_step[:-1])
    positions = 1 - (after_step + before_step) / 2
    return positions[sides == 0]
