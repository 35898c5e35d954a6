"""Damage that accumulates: a gamma process, and damage by shocks."""

import math
from typing import Any

from ..draft import LENGTH, Draft, Gauge, rounded
from .ageing import lose, mean_loss_a_year
from .families import usual


def _accumulate(draft: Draft, name: str, frequency: float, cov: float, **timing: Any) -> float:
    """It gives the mean of one increment. `cov` is roughly that of a total of one increment."""
    mean = rounded(mean_loss_a_year(draft) / frequency)
    draft.renew(name, frequency, **timing, accumulates=True)
    lose(draft, name)

    def moments(age: float) -> tuple[float, float]:
        count = frequency * age
        return mean * count, mean * cov * math.sqrt(max(count, 1))

    draft.totals.append(Gauge(name, LENGTH, moments))
    return mean


def _evenly(draft: Draft, cov: float) -> float:
    interval = draft.pick((1, 1, 0.5, 2))
    return _accumulate(draft, "damage", 1 / interval, cov, every=interval)


def no_total(draft: Draft) -> None:
    """Most cases have none."""


def gamma_process(draft: Draft) -> None:
    cov = draft.between(0.5, 2)
    mean = _evenly(draft, cov)
    draft.add("damage", {"dist": "gamma", "shape": rounded(cov**-2), "scale": rounded(mean * cov**2)}, LENGTH)


def other_increments(draft: Draft) -> None:
    mean = _evenly(draft, 0.8)
    increments = (
        {"dist": "lognormal", "mean": mean, "cov": 0.8},
        {"dist": "exponential", "mean": mean},
        {"dist": "normal", "mean": mean, "cov": 0.8},
        {"dist": "weibull", "mean": rounded(2 * mean), "cov": 0.3, "present": 0.5},
        {"dist": "discrete", "values": [0, mean, rounded(3 * mean)], "probabilities": [0.3, 0.55, 0.15]},
    )
    draft.add("damage", draft.pick(increments), LENGTH)


def random_scale(draft: Draft) -> None:
    mean = _evenly(draft, 1.5)
    draft.add("severity", {"dist": "lognormal", "mean": 1, "cov": 0.3})
    draft.add("damage", {"dist": "gamma", "shape": 1.0, "scale": f"{mean} * severity"}, LENGTH)


def increments_rest_on_age(draft: Draft) -> None:
    mean = _evenly(draft, 1)
    growth = f"(0.5 + {draft.years_old} / {draft.last_age:g})"
    draft.add("damage", {"dist": "gamma", "mean": f"{mean} * {growth}", "cov": 0.9}, LENGTH)


def increments_rest_on_renewed(draft: Draft) -> None:
    mean = _evenly(draft, 1.2)
    draft.add("humidity", usual(draft, 1, 0.4))
    draft.renew("humidity", 0.5, **draft.pick(({"every": 2}, {"rate": 0.5})))
    draft.add("damage", {"dist": "gamma", "mean": f"{mean} * humidity", "cov": 0.8}, LENGTH)


def shocks(draft: Draft) -> None:
    frequency = draft.between(0.2, 2)
    mean = _accumulate(draft, "damage", frequency, 1.2, pulses=frequency)
    draft.add("damage", usual(draft, mean, 0.7), LENGTH)


def shocks_with_load(draft: Draft) -> None:
    """Each pulse of the main load also does damage."""
    frequency = draft.renewal[draft.load]["pulses"]
    mean = _accumulate(draft, "damage", frequency, 1.2, **{"with": draft.load})
    draft.add("damage", usual(draft, mean, 0.7), LENGTH)


def fixed_increment(draft: Draft) -> None:
    frequency = draft.pick((0.5, 1, 2))
    timing = draft.pick(({"pulses": frequency}, {"pulses": frequency}, {"every": 1 / frequency}))
    draft.add("damage", _accumulate(draft, "damage", frequency, 1, **timing), LENGTH)
