"""The distribution families. Each gives parameters for roughly a mean m and a standard deviation s."""

import math
from collections.abc import Callable

from ..draft import FORCE, TYPICAL, Draft, Gauge, Parameters, rounded

Family = Callable[[float, float], Parameters]

_BY_MOMENTS = ("normal", "lognormal", "gumbel", "gumbel_min", "weibull", "frechet", "gamma", "uniform")


def _by_moments(name: str) -> Family:
    return lambda m, s: {"dist": name, "mean": m, "cov": s / m}


def _hazard_curve(key: str, frequencies: list[float], **more: float) -> Family:
    return lambda m, s: (
        {"dist": "table", "values": [m, m + 1.3 * s, m + 3 * s, m + 7 * s], key: frequencies} | more
    )


FAMILIES: dict[str, Family] = {name: _by_moments(name) for name in _BY_MOMENTS} | {
    "lognormal by median": lambda m, s: {"dist": "lognormal", "median": m, "sigma_ln": s / m},
    "logpearson3": lambda m, s: {
        "dist": "logpearson3",
        "mean_log": math.log10(m),
        "sd_log": s / m / math.log(10),
        "skew": 0.3,
    },
    "exponential": lambda m, s: {"dist": "exponential", "mean": m, "shift": m - s},
    "rayleigh": lambda m, s: {"dist": "rayleigh", "scale": 1.5 * s, "shift": m - 1.9 * s},
    "gev": lambda m, s: {"dist": "gev", "loc": m - s / 2, "scale": 0.7 * s, "shape": 0.08},
    "genpareto": lambda m, s: {"dist": "genpareto", "loc": m - s, "scale": 1.2 * s, "shape": -0.15},
    "student": lambda m, s: {"dist": "student", "loc": m, "scale": 0.85 * s, "df": 9},
    "pareto": lambda m, s: {"dist": "pareto", "scale": m - s, "shape": 2 + m / s},
    "triangular": lambda m, s: {
        "dist": "triangular",
        "min": m - 2 * s,
        "mode": m - s / 2,
        "max": m + 2.7 * s,
    },
    "pert": lambda m, s: {"dist": "pert", "min": m - 3 * s, "mode": m + s / 4, "max": m + 2.3 * s},
    "beta": lambda m, s: {"dist": "beta", "min": m - 2.5 * s, "max": m + 4 * s, "mean": m, "sd": s},
    "discrete": lambda m, s: {
        "dist": "discrete",
        "values": [m - 1.5 * s, m - s / 3, m + s / 2, m + 2.2 * s],
        "probabilities": [0.15, 0.4, 0.37, 0.08],
    },
}
HAZARD_CURVES: dict[str, Family] = {
    "table of return periods": _hazard_curve("return_period", [2, 10, 100, 10000]),
    "table of exceedance": _hazard_curve("exceedance", [0.5, 0.1, 0.008, 2e-5]),
    "table of rates": _hazard_curve("rate", [1.2, 0.15, 0.01, 1e-4]),
    "table with a period": _hazard_curve("exceedance", [0.97, 0.4, 0.05, 5e-4], period=5),
}


def parameters(family: Family, mean: float, sd: float) -> Parameters:
    def short(value: object) -> object:
        if isinstance(value, list):
            return [short(each) for each in value]
        return rounded(value) if isinstance(value, float) else value

    return {key: short(value) for key, value in family(mean, sd).items()}


def usual(draft: Draft, mean: float, cov: float) -> Parameters:
    """For a further variable, which must not be negative."""
    return {"dist": draft.pick(("lognormal", "gamma", "weibull")), "mean": rounded(mean), "cov": cov}


def strength(family: Family, draft: Draft) -> None:
    sd = TYPICAL * draft.between(0.07, 0.16)
    draft.add("R", parameters(family, TYPICAL, sd), FORCE)
    draft.gauges.append(Gauge("R", FORCE, lambda _: (TYPICAL, sd)))


def main_load(family: Family, draft: Draft) -> None:
    draft.add_load(draft.load, parameters(family, TYPICAL, TYPICAL * draft.between(0.12, 0.26)))
