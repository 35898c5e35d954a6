"""How loads recur, the structure's age, and the life that is asked about."""

from ..draft import TIME, Draft, Life, Loading

_WEEKS = 52
_DAYS = 365


def one_event(draft: Draft) -> None:
    draft.loading = Loading.ONE_EVENT


def per_event(draft: Draft) -> None:
    draft.loading = Loading.PER_EVENT


def wear_only(draft: Draft) -> None:
    draft.loading = Loading.WEAR_ONLY


def renewal(draft: Draft) -> None:
    draft.loading = Loading.RENEWAL


def weekly(draft: Draft) -> None:
    draft.frequent = ("7 day", _WEEKS)


def daily(draft: Draft) -> None:
    draft.frequent = ("1 day", _DAYS)


def is_daily(draft: Draft) -> bool:
    return bool(draft.frequent and draft.frequent[1] == _DAYS)


def _most_years(draft: Draft) -> int:
    """Of the life or of the past. A frequent load or a slow model must stay quick to simulate."""
    if draft.frequent:
        return 2 if is_daily(draft) else 6
    return 40 if draft.is_custom else 10


def no_time(draft: Draft) -> None:
    draft.age = None


def new_structure(draft: Draft) -> None:
    draft.age = 0
    draft.units["age"] = TIME


def existing_structure(draft: Draft) -> None:
    draft.age = draft.whole(2, _most_years(draft))
    draft.units["age"] = TIME


def fractional_age(draft: Draft) -> None:
    existing_structure(draft)
    draft.age = (draft.age or 0) + draft.pick((0.25, 0.5, 0.7))


def no_life(draft: Draft) -> None:
    draft.life = Life()


def years(draft: Draft) -> None:
    draft.life = Life(years=draft.whole(2, _most_years(draft)))


def fractional_years(draft: Draft) -> None:
    draft.life = Life(years=draft.whole(0, min(_most_years(draft) - 1, 8)) + draft.pick((0.25, 0.5, 0.8)))


def long_life(draft: Draft) -> None:
    draft.life = Life(years=draft.whole(201, 450))


def events(draft: Draft) -> None:
    draft.life = Life(events=draft.whole(2, _most_years(draft)))


def poisson_events(draft: Draft) -> None:
    span = draft.whole(2, _most_years(draft)) + draft.pick((0, 0, 0.5))
    draft.life = Life(years=span, rate=draft.between(0.3, 4))
