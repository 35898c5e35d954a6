"""Inspections and survival. Each is likely and vague enough for plain weights to take it."""

from ..draft import Draft, Gauge, Measure, Parameters, rounded

_READING_RANGE = (-0.9, 1.1)  # In prior standard deviations from the prior mean.
_ERROR_RANGE = (0.7, 1.5)  # A reading's standard deviation over the prior one.


def _readable(draft: Draft, age: float) -> list[Gauge]:
    """A loss has no scatter at the age of 0."""
    return [gauge for gauge in draft.gauges if gauge.moments(age)[1]]


def _dated(draft: Draft) -> tuple[float, Parameters]:
    """The age of an inspection, and the key that states it."""
    age = draft.age or 0
    if not draft.has_time or draft.happens(0.2):
        return age, {}
    if draft.happens(0.3):
        draft.words.append("at: age")
        return age, {"at": "age"}
    draft.words.append("at")
    earlier = draft.whole(int(age) // 2, int(age))
    return earlier, {"at": earlier}


def _readings(draft: Draft, gauge: Gauge, age: float, score: float) -> Parameters:
    mean, sd = gauge.moments(age)
    error = rounded(sd * draft.between(*_ERROR_RANGE))
    values = [mean + score * sd + error * draft.between(-0.7, 0.7) for _ in range(draft.whole(1, 3))]
    return {
        "measured": gauge.formula,
        "values": [Measure(rounded(value), gauge.unit) for value in values],
        "sd": Measure(error, gauge.unit),
    }


def observed(draft: Draft) -> None:
    """A proof load that held, or a loss that was not found."""
    age, date = _dated(draft)
    gauge = draft.pick(_readable(draft, age))
    mean, sd = gauge.moments(age)
    sign, side = (">", -1) if gauge.formula == "R" else ("<", 1)
    level = draft.with_unit(rounded(mean + side * sd * draft.between(0.4, 1.4)), gauge.unit)
    draft.evidence.append({"observed": f"{gauge.formula} {sign} {level}"} | date)


def measured(draft: Draft) -> None:
    age, date = _dated(draft)
    gauge = draft.pick(_readable(draft, age))
    draft.evidence.append(_readings(draft, gauge, age, draft.between(*_READING_RANGE)) | date)


def measured_total(draft: Draft) -> None:
    now = int(draft.age or 0)
    ages = {draft.whole((now + 1) // 2, now) for _ in range(draft.whole(1, 3))}
    score = draft.between(*_READING_RANGE)
    for age in sorted(ages):
        draft.evidence.append(_readings(draft, draft.totals[0], age, score) | {"at": age})


def observed_total(draft: Draft) -> None:
    gauge = draft.totals[0]
    age = draft.whole(1, int(draft.age or 0))
    mean, sd = gauge.moments(age)
    level = draft.with_unit(rounded(mean + sd * draft.between(0.3, 1.2)), gauge.unit)
    draft.evidence.append({"observed": f"{gauge.formula} < {level}", "at": age})


def readings_of(draft: Draft) -> list[Parameters]:
    return [entry for entry in draft.evidence if "measured" in entry]


def uncertain_sd(draft: Draft) -> None:
    entry = draft.pick(readings_of(draft))
    error, unit = entry["sd"]
    draft.add("sigma", {"dist": "lognormal", "mean": error, "cov": draft.between(0.2, 0.4)}, unit)
    draft.only_for["sigma"] = "evidence"
    entry["sd"] = "sigma"


def no_survival(draft: Draft) -> None:
    """Most cases say nothing of their past."""


def _years_survived(draft: Draft) -> int:
    most = int(draft.age) if draft.age else 2 if draft.frequent else 15
    return draft.whole(1, most)


def survived_years(draft: Draft) -> None:
    draft.survived = _years_survived(draft)
    draft.evidence.append({"survived": {"years": draft.survived}})


def survived_whole_age(draft: Draft) -> None:
    draft.survived = draft.age or 0
    draft.evidence.append({"survived": {"years": "age"}})


def survived_events(draft: Draft) -> None:
    draft.survived = _years_survived(draft)
    draft.evidence.append({"survived": {"events": draft.survived}})


def survived_at_rate(draft: Draft) -> None:
    years = _years_survived(draft)
    rate = draft.life.rate or draft.between(0.3, 2)
    draft.survived = rate * years
    draft.evidence.append({"survived": {"years": years, "rate": rate}})
