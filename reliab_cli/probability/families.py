"""From a family's name and the parameters that a user gave, to a distribution."""

import math
from collections.abc import Callable, Mapping
from functools import lru_cache

from ..errors import FieldError
from . import distributions as d
from .roots import crossing

Input = float | d.Distribution
EULER = 0.5772156649015329
_POSITIVE = {"shape", "rate", "a", "b", "median"}
_SPREADS = {"sd", "cov", "sigma_ln", "scale"}


def _positive_mean(mean: float) -> None:
    if mean <= 0:
        raise FieldError(
            f"is {mean:g}, but this distribution is never negative. Give a mean above 0.", "mean"
        )


def _lognormal(mean: float, sd: float) -> Input:
    _positive_mean(mean)
    variance = math.log1p((sd / mean) ** 2)
    return d.Lognormal(math.log(mean) - variance / 2, math.sqrt(variance))


def _log_lognormal(mu_ln: float, sigma_ln: float) -> Input:
    return d.Lognormal(mu_ln, sigma_ln) if sigma_ln else math.exp(mu_ln)


def _gumbel(mean: float, sd: float) -> Input:
    scale = sd * math.sqrt(6) / math.pi
    return d.Gumbel(mean - EULER * scale, scale)


@lru_cache(maxsize=256)
def _inverse_shape(cov: float, sign: int) -> float:
    """1 / shape of the Weibull (sign 1) or Frechet (sign -1) distribution with this cov."""
    if cov < 1e-5:  # Here the gamma functions cancel, and Gumbel's limit is good to six digits.
        return sign * cov * math.sqrt(6) / math.pi

    def excess(t: float) -> float:
        return math.lgamma(1 + 2 * sign * t) - 2 * math.lgamma(1 + sign * t) - math.log1p(cov**2)

    return sign * crossing(excess, 0, 100 if sign > 0 else 0.5 - 1e-15)


def _power_law(mean: float, sd: float, sign: int) -> Input:
    _positive_mean(mean)
    t = _inverse_shape(sd / mean, sign)
    return d.Weibull(1 / t, mean / math.gamma(1 + t))


def _gamma(mean: float, sd: float) -> Input:
    _positive_mean(mean)
    return d.Gamma((mean / sd) ** 2, sd**2 / mean)


def _exponential(mean: float) -> Input:
    _positive_mean(mean)
    return d.Weibull(1, mean)


def _triangular(low: float, mode: float, high: float) -> Input:
    if not low <= mode <= high:
        raise FieldError("must lie between min and max.", "mode")
    return d.Triangular(low, mode, high) if low < high else low


def _beta(mean: float, sd: float, low: float, high: float) -> Input:
    if not low < mean < high:
        raise FieldError("must lie strictly between min and max.", "mean")
    most = math.sqrt((mean - low) * (high - mean))
    if sd >= most:
        raise FieldError(f"has a spread that min and max cannot hold. Keep its sd below {most:.4g}.")
    total, fraction = (most / sd) ** 2 - 1, (mean - low) / (high - low)
    return d.Beta(total * fraction, total * (1 - fraction), low, high)


# Each family's sets of parameters. `cov` may stand wherever `sd` does.
FAMILIES: dict[str, dict[str, Callable[..., Input]]] = {
    "normal": {"mean sd": d.Normal},
    "lognormal": {
        "mean sd": _lognormal,
        "mu_ln sigma_ln": _log_lognormal,
        "median sigma_ln": lambda median, s: d.Lognormal(math.log(median), s) if s else median,
    },
    "gumbel": {"mean sd": _gumbel, "loc scale": lambda loc, s: d.Gumbel(loc, s) if s else loc},
    "gumbel_min": {
        "mean sd": lambda mean, sd: _gumbel(mean, -sd),
        "loc scale": lambda loc, s: d.Gumbel(loc, -s) if s else loc,
    },
    "weibull": {"mean sd": lambda mean, sd: _power_law(mean, sd, 1), "shape scale": d.Weibull},
    "frechet": {
        "mean sd": lambda mean, sd: _power_law(mean, sd, -1),
        "shape scale": lambda shape, scale: d.Weibull(-shape, scale),
    },
    "gamma": {"mean sd": _gamma, "shape scale": d.Gamma},
    "exponential": {"mean": _exponential, "rate": lambda rate: d.Weibull(1, 1 / rate)},
    "pareto": {"shape scale": d.Pareto},
    "uniform": {
        "min max": lambda low, high: d.Uniform(low, high) if low < high else low,
        "mean sd": lambda mean, sd: d.Uniform(mean - sd * math.sqrt(3), mean + sd * math.sqrt(3)),
    },
    "triangular": {"min mode max": _triangular},
    "beta": {
        "a b min max": lambda a, b, low, high: d.Beta(a, b, low, high) if low < high else low,
        "mean sd min max": _beta,
    },
}


def parameters_of(family: str) -> list[str]:
    names = " ".join(FAMILIES[family]).replace("sd", "sd cov").split()
    return [*dict.fromkeys(names), "lower", "upper", "present"]


def build(family: str, parameters: Mapping[str, float]) -> Input:
    """The distribution, or the number that it shrinks to when it has no spread."""
    given = dict(parameters)
    lower, upper = given.pop("lower", -math.inf), given.pop("upper", math.inf)
    present = given.pop("present", 1.0)
    if not 0 <= present <= 1:
        raise FieldError(f"is {present:g}, but a probability lies from 0 to 1.", "present")
    _check_signs(given)
    _cov_to_sd(given)
    names = next((s for s in FAMILIES[family] if set(s.split()) == set(given)), None)
    if names is None:
        sets = "; or ".join(s.replace(" ", ", ").replace("sd", "sd (or cov)") for s in FAMILIES[family])
        raise FieldError(f"has {', '.join(parameters) or 'no parameters'}, but a {family} takes {sets}.")
    if given.get("scale") == 0 and "shape" in given:
        raise FieldError("must be above 0.", "scale")
    try:
        arguments = [given[name] for name in names.split()]
        whole = given["mean"] if given.get("sd") == 0 else FAMILIES[family][names](*arguments)
        if isinstance(whole, d.Distribution) and not math.isfinite(whole.median):
            raise OverflowError
    except (ArithmeticError, ValueError):
        raise FieldError("has parameters too large or too small to compute with. Check them.") from None
    whole = _truncate(whole, lower, upper)
    if 0 < present < 1 and not isinstance(whole, d.Distribution):
        raise FieldError("needs a distribution that has a spread.", "present")
    return (
        d.Present(whole, present)
        if isinstance(whole, d.Distribution) and 0 < present < 1
        else whole
        if present
        else 0.0
    )


def _check_signs(given: Mapping[str, float]) -> None:
    for name, value in given.items():
        if name in _POSITIVE and value <= 0:
            raise FieldError(f"is {value:g}, but must be above 0.", name)
        if name in _SPREADS and value < 0:
            raise FieldError(f"is {value:g}, but a spread cannot be negative. Drop the sign.", name)
    if given.get("min", -math.inf) > given.get("max", math.inf):
        raise FieldError("is above max. Swap them.", "min")


def _cov_to_sd(given: dict[str, float]) -> None:
    if "cov" not in given or "mean" not in given:
        return
    cov = given.pop("cov")
    if given["mean"] == 0 and cov:
        raise FieldError("means nothing when the mean is 0. Give sd instead.", "cov")
    sd = cov * abs(given["mean"])
    if not math.isclose(given.setdefault("sd", sd), sd, rel_tol=1e-6):
        raise FieldError(
            f"is {given['sd']:g}, but cov {cov:g} makes it {sd:g}. Give sd or cov, not both.", "sd"
        )


def _truncate(whole: Input, lower: float, upper: float) -> Input:
    if (lower, upper) == (-math.inf, math.inf):
        return whole
    if lower >= upper:
        raise FieldError("must be below upper.", "lower")
    if isinstance(whole, d.Distribution):
        if (cut := d.Truncated(whole, lower, upper)).kept > 1e-100:
            return cut
    elif lower <= whole <= upper:
        return whole
    raise FieldError("has no probability left between lower and upper. Widen them.")
