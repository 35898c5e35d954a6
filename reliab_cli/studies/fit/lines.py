"""A fit as the line that is pasted into a case, such as `{dist: gumbel, mean: 27.1 m/s, sd: 3.9 m/s}`."""

import math
from collections.abc import Mapping

from ...probability.distributions import Distribution

_UNITLESS = ("shape", "sigma_ln", "present", "mean_log", "sd_log", "skew")
_STANDARD_DEVIATIONS = ("sd", "sigma_ln")  # Of the normal and lognormal families.
_USUAL_DIGITS = 6
_MOST_DIGITS = 17  # These give a double exactly.
_WIDTH_DIGITS = 5  # A parameter is written to this many digits of the distribution's width.
_LEAST_MOMENTS = 2.1  # The variance exists above 2, but so close to 2 it changes too fast with the shape.
_GREATEST_COV = 30  # Beyond this the mean is too near 0, beside the standard deviation, to be worth stating.


def stated_parameters(parameters: Mapping[str, float], variable: Distribution) -> Mapping[str, float]:
    """The mean and standard deviation, if they fix the distribution well, or else its own parameters.

    With moments in the line, `--set NAME.dist=...` tries a rival family.
    """
    has_moments = variable.moments > _LEAST_MOMENTS and variable.sd < _GREATEST_COV * abs(variable.mean)
    if len(parameters) == 2 and has_moments:
        return {"mean": variable.mean, "sd": variable.sd}
    return parameters


def with_sample_sd(parameters: Mapping[str, float], tests: int) -> Mapping[str, float] | None:
    """A normal or lognormal fit with the divisor n − 1, which `tests` expects. None for any other family."""
    for key in _STANDARD_DEVIATIONS:
        if key in parameters:
            return {**parameters, key: parameters[key] * math.sqrt(tests / (tests - 1))}
    return None


def case_line(dist: str, parameters: Mapping[str, float], unit: str, width: float, tests: int = 0) -> str:
    """`width` is about two standard deviations, and `tests` the sample's size if that is to be stated."""
    entries = [f"dist: {dist}"]
    for key, value in parameters.items():
        if key == "mean_log":
            entries.append(f"{key}: {_rounded(value, parameters['sd_log'])}")
        elif key in _UNITLESS:
            entries.append(f"{key}: {value:.{_USUAL_DIGITS}g}")
        else:
            entries.append(f"{key}: {_rounded(value, width)} {unit}".strip())
    if unit and dist == "logpearson3":
        entries.append(f"values_unit: {'percent' if unit == '%' else unit}")
    if tests:
        entries.append(f"tests: {tests}")
    return "{" + ", ".join(entries) + "}"


def _rounded(value: float, width: float) -> str:
    """Six digits, or more where the width is small beside the value, as that of a water level is."""
    needed = _WIDTH_DIGITS + math.ceil(math.log10(abs(value) / width + 1))
    digits = min(_MOST_DIGITS, max(_USUAL_DIGITS, needed))
    return f"{value:.{digits}g}"
