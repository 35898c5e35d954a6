"""Wear, repairs and seasons. Each takes a share of the capacity by the end of the life."""

from ..draft import LENGTH, Draft, Gauge, rounded
from .families import usual

DEPTH = 10  # A loss of so many millimetres leaves 1 / e of the capacity.


def mean_loss_a_year(draft: Draft) -> float:
    return rounded(DEPTH * draft.between(0.12, 0.4) / draft.last_age)


def lose(draft: Draft, loss: str) -> None:
    draft.add("thickness", DEPTH, LENGTH)
    draft.capacity.append(f"exp(-{loss} / thickness)")
    draft.wears = True


def _corrosion_rate(draft: Draft) -> tuple[float, float]:
    """In millimetres a year. It gives the mean and the coefficient of variation."""
    mean = mean_loss_a_year(draft)
    cov = draft.between(0.25, 0.55)
    draft.add("corrosion", usual(draft, mean, cov), LENGTH)
    return mean, cov


def _age_within_life(draft: Draft) -> float:
    return (draft.age or 0) + round(draft.between(0.2, 0.8) * max(draft.life.span, 1), draft.pick((0, 1)))


def no_wear(draft: Draft) -> None:
    """The age may still act through a parameter, a season or a total."""


def fixed_wear(draft: Draft) -> None:
    draft.capacity.append(f"exp(-{rounded(mean_loss_a_year(draft) / DEPTH)} * {draft.years_old})")
    draft.wears = True


def random_wear(draft: Draft) -> None:
    mean, cov = _corrosion_rate(draft)
    loss = f"corrosion * {draft.years_old}"
    lose(draft, loss)
    draft.gauges.append(Gauge(loss, LENGTH, lambda age: (mean * age, cov * mean * age)))


def mean_zero_when_new(draft: Draft) -> None:
    mean = mean_loss_a_year(draft)
    draft.add("lost", usual(draft, mean, 0.4) | {"mean": f"{mean} * {draft.years_old}"}, LENGTH)
    lose(draft, "lost")
    draft.gauges.append(Gauge("lost", LENGTH, lambda age: (mean * age, 0.4 * mean * age)))


def repair(draft: Draft) -> None:
    _corrosion_rate(draft)
    age = draft.years_old
    repaired = _age_within_life(draft)
    lose(draft, f"corrosion * where({age} > {repaired:g}, {age} - {repaired:g}, {age})")
    draft.wears = False  # Its years do not grow steadily worse.


def planned_inspection(draft: Draft) -> None:
    """What is found is repaired."""
    mean, _ = _corrosion_rate(draft)
    age = draft.years_old
    inspected = _age_within_life(draft)
    draft.add("detectable", usual(draft, mean * max(inspected, 1), 0.5), LENGTH)
    is_repaired = f"{age} > {inspected:g} and corrosion * {inspected:g} > detectable"
    lose(draft, f"corrosion * where({is_repaired}, {age} - {inspected:g}, {age})")
    draft.wears = False


def season(draft: Draft) -> None:
    wave = f"sin(2 * pi * {draft.years_old} + {draft.between(0, 6)})"
    draft.capacity.append(f"(1 + {draft.between(0.05, 0.2)} * {wave})")
