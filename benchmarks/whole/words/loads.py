"""When the main load is renewed, and the further loads that join it."""

from ..draft import FORCE, Draft
from .families import usual

_INTERVALS = (
    (1, 1),
    (1, 1),
    ("6 month", 2),
    (0.25, 4),
    (2, 0.5),
    (5, 0.2),
    (0.7, 1.4),
)  # And how many a year.


def _rate(draft: Draft) -> float:
    return draft.frequent[1] if draft.frequent else draft.between(0.4, 3)


def at_each_event(draft: Draft) -> None:
    draft.renew(draft.load)


def every(draft: Draft) -> None:
    interval, frequency = draft.frequent or draft.pick(_INTERVALS)
    draft.renew(draft.load, frequency, every=interval)


def rate(draft: Draft) -> None:
    frequency = _rate(draft)
    draft.renew(draft.load, frequency, rate=frequency)


def pulses(draft: Draft) -> None:
    frequency = _rate(draft)
    draft.renew(draft.load, frequency, pulses=frequency)


def _further(draft: Draft, name: str) -> None:
    draft.add_load(name, usual(draft, draft.between(15, 45), draft.between(0.3, 0.7)))


def dead_load(draft: Draft) -> None:
    draft.add_load("dead", {"dist": "normal", "mean": draft.between(15, 50), "cov": 0.12})


def companion(draft: Draft) -> None:
    """It shares the main load's instants."""
    _further(draft, "companion")
    draft.renew_with_load("companion")


def second_every(draft: Draft) -> None:
    interval, frequency = draft.pick(_INTERVALS)
    _further(draft, "snow")
    draft.renew("snow", frequency, every=interval)


def second_frequent(draft: Draft) -> None:
    _further(draft, "traffic")
    draft.renew("traffic", 52, **draft.pick(({"every": "7 day"}, {"rate": 52}, {"pulses": 52})))


def second_rate(draft: Draft) -> None:
    frequency = draft.between(0.1, 1)
    _further(draft, "sustained")
    draft.renew("sustained", frequency, rate=frequency)


def intermittent(draft: Draft) -> None:
    frequency = draft.between(1, 4)
    draft.add_load("storm", usual(draft, draft.between(30, 60), 0.4) | {"present": draft.between(0.05, 0.4)})
    draft.renew("storm", frequency, rate=frequency)


def second_pulses(draft: Draft) -> None:
    """Beside a main load that is also pulsed, it must be as great to matter."""
    frequency = draft.between(0.2, 3)
    mean = 90 if "pulses" in draft.renewal[draft.load] else draft.between(20, 50)
    draft.add_load("crowd", usual(draft, mean, 0.35))
    draft.renew("crowd", frequency, pulses=frequency)


def fixed_pulse(draft: Draft) -> None:
    frequency = draft.between(0.2, 2)
    draft.add("blow", draft.whole(15, 50), FORCE)
    draft.demand.append("blow")
    draft.renew("blow", frequency, pulses=frequency)
