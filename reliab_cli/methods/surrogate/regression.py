"""The regression of one output of a solver: kriging, on whichever scales give the greatest likelihood."""

import math
from collections.abc import Iterable, Sequence
from itertools import product
from typing import NamedTuple

import numpy as np

from ...errors import NoAnswer
from ...frozen import frozen
from ...probability.distributions import Distribution, Normal
from ...probability.normal import Array
from .covariance import Hyperparameters
from .kriging import Kriging, Prediction, fit_kriging
from .transforms import InputScale, OutputScale, output_scales

# With more runs than this a fit is slow and the ranking of the scales has settled, so only the best are
# fitted again. Both were set by trial.
_MANY_RUNS = 120
_SCALES_OF_MANY_RUNS = 2


@frozen
class Regression:
    """Its points are the solver's inputs, as (points, inputs)."""

    kriging: Kriging
    input_scale: InputScale
    output_scale: OutputScale
    negative_log_likelihood: float  # Of the output itself, whatever its scale.

    def median(self, x: Array) -> Array:
        """The predicted output. It is the mean on the output's scale, and so the median of the output."""
        return self.output_scale.backward(self.kriging.mean(self.input_scale(x)))

    def with_error(self, x: Array, error: Array | float) -> Array:
        """The output if the prediction is off by so many of its standard deviations."""
        predicted = self.predict(x)
        return self.output_scale.backward(predicted.mean + error * predicted.sd)

    def predict(self, x: Array) -> Prediction:
        """On the output's scale, where the error is normal."""
        return self.kriging.predict(self.input_scale(x))

    def correlation(self, x: Array) -> Array:
        return self.kriging.correlation(self.input_scale(x))

    def standardised_residuals(self, x: Array, y: Array, least_sd: float) -> Array:
        """(y - μ) / σ, where σ counts as at least `least_sd` times the standard deviation of the runs."""
        predicted = self.predict(x)
        sd = np.maximum(predicted.sd, least_sd * self.kriging.response_sd)
        return (self.output_scale.forward(y) - predicted.mean) / sd


class _Scales(NamedTuple):
    by_score: bool  # Of the inputs.
    output: str


class Fitter:
    """Fits one output again and again as runs are added. Each fit starts from the last on the same scales."""

    def __init__(self, name: str) -> None:
        self._name = name
        self._hyperparameters: dict[_Scales, Hyperparameters] = {}
        self._cost_per_run: dict[_Scales, float] = {}

    def fit(self, x: Array, y: Array, laws: Sequence[Distribution | None]) -> Regression:
        """`x` is (runs, inputs), and `laws` has the distribution of each input that has one."""
        of_output = output_scales(y)
        regressions = []
        for scales in self._scales_to_try(x, laws, of_output):
            input_scale = InputScale(x, laws, scales.by_score)
            try:
                regression = _fitted(
                    x, y, input_scale, of_output[scales.output], self._hyperparameters.get(scales)
                )
            except np.linalg.LinAlgError:  # An output that overflows may still be fitted by its logarithm.
                self._cost_per_run[scales] = math.inf
                continue
            self._hyperparameters[scales] = regression.kriging.hyperparameters
            self._cost_per_run[scales] = regression.negative_log_likelihood / y.size
            regressions.append(regression)
        if not regressions:
            raise NoAnswer(
                f"No surrogate can be fitted to the solver's {self._name}, which runs from {y.min():.3g} to "
                f"{y.max():.3g}. Check its inputs and outputs for extreme values, or use --method mc."
            )
        return min(regressions, key=lambda regression: regression.negative_log_likelihood)

    def _scales_to_try(
        self, x: Array, laws: Sequence[Distribution | None], of_output: Iterable[str]
    ) -> list[_Scales]:
        """Any that are new come first, and then the others from the best to the worst."""
        varied = [law for law, extent in zip(laws, np.ptp(x, axis=0)) if extent]
        is_linear_in_scores = all(isinstance(law, Normal) for law in varied)
        by_score = [False] if is_linear_in_scores else [False, True]
        candidates = [_Scales(*each) for each in product(by_score, of_output)]
        candidates.sort(key=lambda scales: self._cost_per_run.get(scales, -math.inf))
        return candidates[:_SCALES_OF_MANY_RUNS] if len(x) > _MANY_RUNS else candidates


def _fitted(
    x: Array, y: Array, input_scale: InputScale, output_scale: OutputScale, earlier: Hyperparameters | None
) -> Regression:
    kriging = fit_kriging(input_scale(x), output_scale.forward(y), earlier)
    log_jacobian = float(np.log(output_scale.slope(y)).sum())
    return Regression(kriging, input_scale, output_scale, kriging.negative_log_likelihood - log_jacobian)
