"""From a family's name and the parameters that a user gave, to a distribution.

A parameter is a number, or an array with an entry for each draw where it rests on other variables.
"""

import math
import re
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np

from ..errors import FieldError
from . import distributions as d
from .modifiers import Shifted, Vanishing
from .normal import Array
from .roots import bisect, crossing

Parameters = Mapping[str, Any]
EULER = 0.5772156649015329
FROM_ZERO = ("lognormal", "weibull", "frechet", "gamma", "exponential", "rayleigh")
_POSITIVE = {"shape", "rate", "a", "b", "median", "df"}
_SPREADS = {"sd", "cov", "sigma_ln", "sd_log", "scale"}
_ANY_SHAPE = ("gev", "genpareto")


class Rules:
    """What parameters must meet. A number that breaks a rule is an error, and a draw that does is noted."""

    def __init__(self) -> None:
        self.broken: Any = False
        self.first = ""

    def need(self, holds: Any, field: str, message: str, *figures: Any) -> None:
        """`message` has a {} for each of the figures."""
        if not (isinstance(holds, np.ndarray) and holds.ndim):
            if not holds:
                raise FieldError(message.format(*figures), field)
        elif not holds.all():
            self.broken = self.broken | ~holds
            i = holds.argmin()
            shown = (np.broadcast_to(figure, holds.shape)[i] for figure in figures)
            self.first = self.first or f"{field or 'it'} {message.format(*shown)}"


def _lognormal(mean: Any, sd: Any) -> d.Distribution:
    variance = np.log1p((sd / mean) ** 2)
    return d.Lognormal(np.log(mean) - variance / 2, np.sqrt(variance))


def _gumbel(mean: Any, sd: Any) -> d.Distribution:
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


@lru_cache(maxsize=2)
def _shape_table(sign: int) -> tuple[Array, Array]:
    """The same for many covs, as logarithms to interpolate in."""
    from scipy.special import gammaln

    covs = np.geomspace(1e-4, 1e3, 20_000)

    def is_past(t: Array) -> Array:
        return gammaln(1 + 2 * sign * t) - 2 * gammaln(1 + sign * t) > np.log1p(covs**2)

    return np.log(covs), np.log(bisect(is_past, 0 * covs, 0 * covs + (100 if sign > 0 else 0.5)) / covs)


def _power_law(mean: Any, sd: Any, sign: int) -> d.Distribution:
    if np.ndim(cov := abs(sd / mean)):
        from scipy.special import gamma

        t = sign * cov * np.exp(np.interp(np.log(cov), *_shape_table(sign)))
        return d.Weibull(1 / t, mean / gamma(1 + t))
    t = _inverse_shape(float(cov), sign)
    return d.Weibull(1 / t, mean / math.gamma(1 + t))


def _beta(mean: Any, sd: Any, low: Any, high: Any) -> d.Distribution:
    total = (mean - low) * (high - mean) / sd**2 - 1
    fraction = (mean - low) / (high - low)
    return d.Beta(total * fraction, total * (1 - fraction), low, high)


def _pert(low: Any, mode: Any, high: Any) -> d.Distribution:
    lean = 4 * (mode - low) / (high - low)
    return d.Beta(1 + lean, 5 - lean, low, high)


def _not_zero(shape: Any) -> Any:
    """At a shape of 0 the formulas are 0 / 0, and this near it they are their limits to every digit."""
    return shape + 1e-100 * (shape == 0)


# Each family's sets of parameters. `cov` may stand wherever `sd` does.
FAMILIES: dict[str, dict[str, Callable[..., d.Distribution]]] = {
    "normal": {"mean sd": d.Normal},
    "lognormal": {
        "mean sd": _lognormal,
        "mu_ln sigma_ln": d.Lognormal,
        "median sigma_ln": lambda median, sigma: d.Lognormal(np.log(median), sigma),
    },
    "logpearson3": {"mean_log sd_log skew": d.LogPearson3},
    "gumbel": {"mean sd": _gumbel, "loc scale": d.Gumbel},
    "gumbel_min": {
        "mean sd": lambda mean, sd: _gumbel(mean, -sd),
        "loc scale": lambda loc, scale: d.Gumbel(loc, -scale),
    },
    "weibull": {"mean sd": lambda mean, sd: _power_law(mean, sd, 1), "shape scale": d.Weibull},
    "frechet": {
        "mean sd": lambda mean, sd: _power_law(mean, sd, -1),
        "shape scale": lambda shape, scale: d.Weibull(-shape, scale),
    },
    "gamma": {"mean sd": lambda mean, sd: d.Gamma((mean / sd) ** 2, sd**2 / mean), "shape scale": d.Gamma},
    "exponential": {"mean": lambda mean: d.Weibull(1, mean), "rate": lambda rate: d.Weibull(1, 1 / rate)},
    "rayleigh": {
        "scale": lambda scale: d.Weibull(2, scale * math.sqrt(2)),
        "mean": lambda mean: d.Weibull(2, mean * 2 / math.sqrt(math.pi)),
    },
    "pareto": {"shape scale": d.Pareto},
    "gev": {"loc scale shape": lambda loc, scale, xi: d.GeneralExtreme(loc, scale, _not_zero(xi))},
    "genpareto": {"loc scale shape": lambda loc, scale, xi: d.GeneralPareto(loc, scale, _not_zero(xi))},
    "student": {"loc scale df": d.Student},
    "uniform": {
        "min max": d.Uniform,
        "mean sd": lambda mean, sd: d.Uniform(mean - sd * math.sqrt(3), mean + sd * math.sqrt(3)),
    },
    "triangular": {"min mode max": d.Triangular},
    "pert": {"min mode max": _pert},
    "beta": {"a b min max": d.Beta, "mean sd min max": _beta},
}


def own_parameters(family: str) -> list[str]:
    names = re.sub(r"\bsd\b", "sd cov", " ".join(FAMILIES[family])).split()
    return [*dict.fromkeys(names), *["shift"] * (family in FROM_ZERO)]


def set_of(family: str, names: Mapping[str, Any]) -> str | None:
    """The family's set of parameters that these make, if any."""
    given = {"sd" if name == "cov" else name for name in names} - {"shift"}
    return next((each for each in FAMILIES[family] if set(each.split()) == given), None)


def wrong_set(family: str, names: Mapping[str, Any]) -> FieldError:
    sets = "; or ".join(re.sub(r"\bsd\b", "sd (or cov)", s.replace(" ", ", ")) for s in FAMILIES[family])
    return FieldError(f"has {', '.join(names) or 'no parameters'}, but a {family} takes {sets}.")


def member(family: str, parameters: Parameters, rules: Rules) -> d.Distribution | float:
    """The family's distribution, or the number that it shrinks to when it has no spread."""
    given = dict(parameters)
    if (names := set_of(family, given)) is None:
        raise wrong_set(family, given)
    shift = given.pop("shift", None)
    is_zero = _set_aside_zero_scales(given) if family in FROM_ZERO and shift is None else None
    _cov_to_sd(given, rules)
    if (fixed := _without_spread(given, 0.0 if shift is None else shift)) is not None:
        _check_signs(family, given, rules)
        return fixed if is_zero is None else np.where(is_zero, 0.0, fixed)  # type: ignore[return-value]
    for centre in given.keys() & ("mean", "median") if shift is not None else ():
        rules.need(given[centre] > shift, centre, "must be above shift, where the distribution starts.")
        given[centre] = given[centre] - shift
    _check_signs(family, given, rules)
    _check_ranges(family, given, rules)
    # A sign turns some laws round, and a broken draw must not do so for the rest.
    if rules.broken is not False:
        given |= {
            name: abs(given[name]) for name in given.keys() & {*_SPREADS, "shape"} if family not in _ANY_SHAPE
        }
    whole = FAMILIES[family][names](*(given[name] for name in names.split()))
    if is_zero is not None:
        return Vanishing(whole, is_zero)
    return whole if shift is None else Shifted(whole, shift)


def _set_aside_zero_scales(given: dict[str, Any]) -> Array | None:
    """The draws in which a formula brings the scale to 0, if there are any. They get a scale of 1 here."""
    centre = next((name for name in ("mean", "median", "scale") if name in given), None)
    if centre is None or not np.ndim(given[centre]):
        return None
    is_zero = (given[centre] == 0) & (given.get("sd", 0) == 0)
    if not is_zero.any():
        return None
    for name in (centre, "sd"):
        if np.ndim(given.get(name, 0)):
            given[name] = np.where(is_zero, 1.0, given[name])
    return is_zero


def _check_signs(family: str, given: Parameters, rules: Rules) -> None:
    for name, value in given.items():
        if name in _POSITIVE and not (name == "shape" and family in _ANY_SHAPE):
            rules.need(value > 0, name, "is {:g}, but must be above 0.", value)
        elif name in _SPREADS:
            rules.need(value >= 0, name, "is {:g}, but a spread cannot be negative. Drop the sign.", value)
    if "min" in given:
        rules.need(given["min"] <= given["max"], "min", "is above max. Swap them.")
    if "mode" in given:
        inside = (given["min"] <= given["mode"]) & (given["mode"] <= given["max"])
        rules.need(inside, "mode", "must lie between min and max.")


def _check_ranges(family: str, given: Parameters, rules: Rules) -> None:
    if "scale" in given and "loc" not in given:
        rules.need(given["scale"] > 0, "scale", "must be above 0.")
    if (mean := given.get("mean")) is None:
        return
    if family in FROM_ZERO:
        never = "is {:g}, but this distribution is never negative. Give a mean above 0."
        rules.need(mean > 0, "mean", never, mean)
    if family == "beta":
        room = (mean - given["min"]) * (given["max"] - mean)
        rules.need(room > 0, "mean", "must lie strictly between min and max.")
        too_wide = "has a spread that min and max cannot hold. Keep its sd below {:.4g}."
        rules.need(given["sd"] ** 2 < room, "", too_wide, np.sqrt(room))


def _without_spread(given: Parameters, shift: Any) -> Any:
    def is_zero(value: Any) -> bool:
        return np.ndim(value) == 0 and value == 0

    if is_zero(given.get("sd")):
        return given["mean"]
    if is_zero(given.get("sigma_ln")):
        return given["median"] if "median" in given else np.exp(given["mu_ln"]) + shift
    if is_zero(given.get("sd_log")):
        return 10 ** given["mean_log"]
    if "loc" in given and is_zero(given["scale"]):
        return given["loc"]
    return (
        given["min"]
        if "min" in given and "mean" not in given and is_zero(given["max"] - given["min"])
        else None
    )


def _cov_to_sd(given: dict[str, Any], rules: Rules) -> None:
    if "cov" not in given:
        return
    cov = given.pop("cov")
    mean = given["mean"]
    rules.need(cov >= 0, "cov", "is {:g}, but a spread cannot be negative. Drop the sign.", cov)
    if np.ndim(mean) == 0:
        rules.need((mean != 0) | (cov == 0), "cov", "means nothing when the mean is 0. Give sd instead.")
    sd = cov * abs(mean) if np.ndim(cov) or cov else 0.0
    both = "is {:g}, but cov {:g} makes it {:g}. Give sd or cov, not both."
    rules.need(abs(given.setdefault("sd", sd) - sd) <= 1e-6 * sd, "sd", both, given["sd"], cov, sd)
