"""The scales on which a solver's inputs and outputs may be fitted.

A product of lognormal inputs, for one, is a plane once the inputs are normal scores and the output is its
logarithm. `regression.py` chooses among the scales by likelihood, as Box and Cox do for a power (1964, An
analysis of transformations, Journal of the Royal Statistical Society B).
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ...probability.distributions import Distribution
from ...probability.normal import Array

Map = Callable[[Array], Array]

_TINY = 1e-300  # Stands for 0 in a logarithm or a divisor.

# An output of both signs has a long tail if its largest size is so many times its usual one, which is this
# quantile of its sizes. Both were set by trial.
_LONG_TAIL = 8
_USUAL_QUANTILE = 0.6

_SDS_PER_UNIT = 3  # Of a random input. The priors and bounds of `kriging.py` assume this unit.
_QUANTILE_SCORE = 2  # A skewed input's standard deviation is judged from its quantiles at this score.
_RUN_SDS_PER_UNIT = 2  # Of an input that has no distribution, so that evenly swept values lie within ±1.
_LEAST_LOG_UNIT = 0.3  # A narrow sweep is not stretched, since the response changes little across it.
_FARTHEST_RUN_SCORE = 20  # A run beyond this is outside the input's range, and was made for another case.
_FARTHEST_SCORE = 30  # A point at the very end of the range has an infinite score, and is held here.


class OutputScale(NamedTuple):
    forward: Map
    backward: Map
    slope: Map  # Of `forward`. It is the Jacobian that makes likelihoods on different scales comparable.


def output_scales(y: Array) -> dict[str, OutputScale]:
    """Those that are worth trying for these responses, by name."""
    scales = {"plain": OutputScale(np.asarray, np.asarray, np.ones_like)}
    usual_size = float(np.quantile(np.abs(y), _USUAL_QUANTILE))
    if (y > 0).all() or (y < 0).all():
        scales["log"] = _log_scale(np.sign(y[0]))
    elif 0 < _LONG_TAIL * usual_size < np.abs(y).max():
        scales["arcsinh"] = _arcsinh_scale(usual_size)
    return scales


def _log_scale(sign: float) -> OutputScale:
    return OutputScale(
        forward=lambda y: np.log(np.maximum(sign * y, _TINY)),
        backward=lambda t: sign * np.exp(t),
        slope=lambda y: sign / y,
    )


def _arcsinh_scale(size: float) -> OutputScale:
    """Linear within `size` of 0, and logarithmic beyond it on both sides."""
    return OutputScale(
        forward=lambda y: np.arcsinh(y / size),
        backward=lambda t: size * np.sinh(t),
        slope=lambda y: 1 / np.hypot(y, size),
    )


class InputScale:
    """From the solver's inputs to the coordinates of kriging. An input that no run varies is left out."""

    def __init__(self, runs: Array, laws: Sequence[Distribution | None], by_score: bool) -> None:
        """`runs` is (runs, inputs). An input that is fixed or derived has no law.

        Each coordinate is linear in its input, or with `by_score` in the input's normal score.
        """
        self._columns = np.flatnonzero(np.ptp(runs, axis=0)).tolist() or [0]
        self._maps = [_input_map(runs[:, i], laws[i], by_score) for i in self._columns]

    def __call__(self, x: Array) -> Array:
        return np.column_stack([each(x[:, i]) for i, each in zip(self._columns, self._maps)])


def _input_map(runs: Array, law: Distribution | None, by_score: bool) -> Map:
    if law is None:
        return _logarithmic_in_runs(runs) if by_score and runs.min() > 0 else _linear_in_runs(runs)
    if law.atoms:  # Its score jumps, and its quantiles may coincide.
        return _linear_in_runs(runs)
    if by_score and np.abs(law.score(runs)).max() < _FARTHEST_RUN_SCORE:
        return lambda x: law.score(x).clip(-_FARTHEST_SCORE, _FARTHEST_SCORE) / _SDS_PER_UNIT
    return _linear_in_law(law)


def _linear_in_law(law: Distribution) -> Map:
    low, median, high = law.at(_QUANTILE_SCORE * np.array([-1.0, 0, 1]))
    unit = _SDS_PER_UNIT / (2 * _QUANTILE_SCORE) * (high - low)
    return lambda x: (x - median) / unit


def _linear_in_runs(runs: Array) -> Map:
    median = np.median(runs)
    unit = max(runs.std() * _RUN_SDS_PER_UNIT, _TINY)
    return lambda x: (x - median) / unit


def _logarithmic_in_runs(runs: Array) -> Map:
    log_median = np.log(np.median(runs))
    unit = max(np.log(runs).std() * _RUN_SDS_PER_UNIT, _LEAST_LOG_UNIT)
    return lambda x: (np.log(np.maximum(x, _TINY)) - log_median) / unit
