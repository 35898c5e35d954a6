"""Correlations, of each kind that the renewals of two variables allow."""

from collections.abc import Callable
from itertools import permutations

from ..draft import Draft, Gauge, Parameters

Link = Callable[[Draft, str, str], bool]

_STRONGEST = 0.45  # Any two families can reach this, and so can a variable with two partners.
_MOST_PARTNERS = 2


def _takes_correlation(variable: object) -> bool:
    """One whose parameters are formulas, or rest on a few tests, takes none."""
    if not isinstance(variable, dict) or "tests" in variable:
        return False
    values = [value for key, value in variable.items() if key != "dist"]
    return not any(isinstance(each, str) for each in [*values, *variable.get("values", ())])


def _partners(draft: Draft, name: str) -> int:
    return sum(name in pair[:2] for pair in draft.correlation)


def pairs(link: Link, draft: Draft) -> list[tuple[str, str]]:
    """The second has no partner yet, so the correlations form no loop."""
    names = [name for name, variable in draft.variables.items() if _takes_correlation(variable)]
    return [
        (one, other)
        for one, other in permutations(names, 2)
        if _partners(draft, one) < _MOST_PARTNERS and not _partners(draft, other) and link(draft, one, other)
    ]


def correlate(link: Link, draft: Draft) -> None:
    one, other = draft.pick(pairs(link, draft))
    correlation = draft.pick((1, 1, -0.7)) * draft.between(0.2, _STRONGEST)
    if "present" in draft.variables[one] or "present" in draft.variables[other]:
        correlation = abs(correlation)  # A load that is mostly 0 cannot reach much of a negative one.
    draft.correlation.append((one, other, correlation))


def _timing(draft: Draft, name: str) -> Parameters:
    line = draft.renewal.get(name, {})
    return draft.renewal[line["with"]] | line if "with" in line else line


def _is_held(draft: Draft, name: str) -> bool:
    timing = _timing(draft, name)
    return bool(timing) and not {"pulses", "accumulates"} & set(timing)


def both_time_invariant(draft: Draft, one: str, other: str) -> bool:
    return one not in draft.renewed and other not in draft.renewed


def time_invariant_and_renewed(draft: Draft, one: str, other: str) -> bool:
    return one not in draft.renewed and other in draft.renewed


def renewed_together(draft: Draft, one: str, other: str) -> bool:
    if draft.has_renewal:
        return draft.renewal.get(other, {}).get("with") == one
    return one in draft.renewed and other in draft.renewed


def held_and_pulse(draft: Draft, one: str, other: str) -> bool:
    """The pulse may be an increment."""
    return _is_held(draft, one) and other in draft.renewal and not _is_held(draft, other)


def load_has_years_between(draft: Draft) -> bool:
    interval = draft.renewal.get(draft.load, {}).get("every")
    return isinstance(interval, int | float) and load_takes_partner(draft)


def load_takes_partner(draft: Draft) -> bool:
    return _takes_correlation(draft.variables[draft.load]) and _partners(draft, draft.load) < _MOST_PARTNERS


def nested_intervals(draft: Draft) -> None:
    interval = round(draft.whole(2, 5) * draft.renewal[draft.load]["every"], 6)
    draft.add_load("climate", {"dist": "normal", "mean": 20, "sd": 8})
    draft.renew("climate", 1 / interval, every=interval)
    draft.correlation.append(("climate", draft.load, draft.between(0.2, _STRONGEST)))


def only_through_correlation(draft: Draft) -> None:
    """No limit state names it."""
    draft.add("site", {"dist": "normal", "mean": 10, "sd": 2})
    draft.correlation.append(("site", draft.load, draft.between(0.3, _STRONGEST)))
    draft.gauges.append(Gauge("site", "", lambda _: (10, 2)))
