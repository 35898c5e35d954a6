"""Pairs each figure that a command printed with the same figure from plain simulation.

`--method mc` takes a few of its own figures from `auto`. Here each is simulated as a case of its own.
"""

import math
from collections.abc import Collection, Iterator
from dataclasses import replace
from typing import NamedTuple

from .draft import FORCE, TYPICAL, Draft
from .figures import Figure, Figures, figures_of
from .running import Result
from .simulation import Effort, NoTruth, for_pf_alone, simulated
from .text import swept_values, with_value

STANDARD_ERRORS = 4.5  # Chance alone passes so many in 7 of a million figures.
_Z95 = 1.96
_FOR_A_ROUGH_YEAR = 10  # Times as many lives.
_BELOW_ANY_STRENGTH = -1000 * TYPICAL


class Pair(NamedTuple):
    name: str
    stated: Figure
    true: Figure


class Comparison(NamedTuple):
    pairs: list[Pair]
    intervals_hold: list[bool]  # One for each Pf of a whole period.


def compared(draft: Draft, result: Result, effort: Effort) -> Comparison:
    if draft.varied:
        return _of_sweep(draft, result["rows"], effort)
    if draft.solved:
        return _of_design(draft, result, effort)
    return _of_one(draft, result, effort)


def _of_one(draft: Draft, result: Result, effort: Effort) -> Comparison:
    stated = figures_of(result)
    true = _true_figures(draft, stated, effort)
    pairs = [Pair(name, figure, true[name]) for name, figure in stated.items() if name in true]
    pairs = [_with_error_of_count(pair, true["pf"]) for pair in pairs]
    pairs += _against_bounds(stated, true["pf"])
    pairs += _against_each_year(stated, true, draft.life.span)
    return Comparison(pairs, [_holds(result, true["pf"])])


def _of_sweep(draft: Draft, rows: list[Result], effort: Effort) -> Comparison:
    """Each cell is simulated by itself, from a file with that value written in."""
    assert draft.varied
    name = draft.varied[0]
    share = effort._replace(times=effort.times / len(rows))
    whole = Comparison([], [])
    for value, row in zip(swept_values(draft), rows, strict=True):
        cell = _of_one(with_value(draft, name, value), row, share)
        whole.pairs.extend(pair._replace(name=f"{name}={value:g}: {pair.name}") for pair in cell.pairs)
        whole.intervals_hold.extend(cell.intervals_hold)
    return whole


def _of_design(draft: Draft, result: Result, effort: Effort) -> Comparison:
    """The figures at the solved value, and whether the target is met within that value's own error."""
    assert draft.solved and draft.target_pf
    value = result["solved"]["value"]
    draft = replace(draft, cost={})
    comparison = _of_one(with_value(draft, draft.solved, value), result, effort)
    key = _judged_key(draft)
    judged = next((pair for pair in comparison.pairs if pair.name == key), None)
    if judged is None:  # The simulation was too rough to state it.
        judged = Pair(key, figures_of(result)[key], _judged_at(draft, value, effort))
        comparison.pairs.append(judged)
    target = Figure(draft.target_pf, is_probability=True)

    reach = STANDARD_ERRORS * (result["solved"]["std_error"] or 0)
    if draft.solved == "years" and (draft.is_annual or not draft.life.rate):
        # It is rounded down to whole years, so the target lies between its Pf and the next year's.
        ends = [judged.true, _judged_at(draft, value + 1, effort)]
        target = target._replace(error=judged.stated.error)
    elif reach and abs(judged.true.value - target.value) > judged.true.error * STANDARD_ERRORS:
        ends = [_judged_at(draft, end, effort) for end in (max(value - reach, value / 2), value + reach)]
    else:
        ends = [judged.true]
    comparison.pairs.append(Pair(f"target at {draft.solved}={value:.5g}", target, _nearest(target, ends)))
    return comparison


def _judged_key(draft: Draft) -> str:
    return "annual_pf" if draft.is_annual else "pf"


def _judged_at(draft: Draft, value: float, effort: Effort) -> Figure:
    """The worst year of a long life may need more lives than its other figures do."""
    assert draft.solved
    key = _judged_key(draft)
    for times in (effort.times, _FOR_A_ROUGH_YEAR * effort.times):
        figures = figures_of(simulated(with_value(draft, draft.solved, value), effort._replace(times=times)))
        if key in figures:
            return figures[key]
    raise NoTruth(f"mc could not measure {key}")


def _nearest(target: Figure, ends: list[Figure]) -> Figure:
    """The point of a range that is nearest the target."""
    low = min(ends)
    high = max(ends)
    if target.value < low.value:
        return low
    return high if target.value > high.value else high._replace(value=target.value)


def _true_figures(draft: Draft, wanted: Collection[str], effort: Effort) -> Figures:
    found = figures_of(simulated(_with_simulated_loss(draft), effort))
    true = {name: figure for name, figure in found.items() if not name.endswith(("prior_pf", "pf_alone"))}
    if "prior_pf" in wanted:
        true["prior_pf"] = _pf(replace(draft, evidence=[], survived=0), effort)
    for mode in draft.modes:
        name = f"modes[{mode}].pf_alone"
        if name not in wanted:
            continue
        if not draft.survived:
            true[name] = _pf(replace(draft, modes={mode: draft.modes[mode]}, system=None), effort)
        elif draft.has_renewal and name in found:  # There it is simulated.
            true[name] = found[name]
        elif draft.system == "series" and f"modes[{mode}].pf" in found:
            true[name] = found[f"modes[{mode}].pf"]
    return true


def _pf(draft: Draft, effort: Effort) -> Figure:
    return figures_of(simulated(for_pf_alone(draft), effort))["pf"]


def _with_simulated_loss(draft: Draft) -> Draft:
    """The loss in one event is simulated only under evidence, so it is given some that is always true."""
    if not draft.cost or draft.has_life or draft.evidence or draft.has_renewal:
        return draft
    return replace(draft, evidence=[{"observed": f"R > {draft.with_unit(_BELOW_ANY_STRENGTH, FORCE)}"}])


def _with_error_of_count(pair: Pair, pf: Figure) -> Pair:
    """A count that is low by chance understates its error. So it gets at least that of the stated value."""
    is_share = pair.name.endswith(".share")
    if not ((pair.true.is_probability or is_share) and pf.error and 0 < pair.stated.value < 1):
        return pair
    effective_lives = pf.value * (1 - pf.value) / pf.error**2
    counted = effective_lives * pf.value if is_share else effective_lives  # A share is one of the failures.
    error = math.sqrt(pair.stated.value * (1 - pair.stated.value) / counted)
    return pair._replace(true=pair.true._replace(error=max(pair.true.error, error)))


def _against_bounds(stated: Figures, pf: Figure) -> Iterator[Pair]:
    """Cornell's bounds must also hold the simulated Pf."""
    if "cornell_low" in stated and stated["cornell_low"].value > pf.value:
        yield Pair("cornell_low as a bound", stated["cornell_low"], pf)
    if "cornell_high" in stated and stated["cornell_high"].value < pf.value:
        yield Pair("cornell_high as a bound", stated["cornell_high"], pf)


def _against_each_year(stated: Figures, true: Figures, span: float) -> Iterator[Pair]:
    """Both methods pick their worst year in the same way. So it is also held against the years themselves."""
    if "annual_pf" not in stated:
        return
    worst = stated["annual_pf"]
    for years in range(1, int(span)):
        rate = true.get(f"curve[{years}].failure_rate")
        if rate and rate.value > worst.value:
            yield Pair(f"annual_pf as a bound on year {years + 1}", worst, rate)


def _holds(result: Result, pf: Figure) -> bool:
    """Whether the 95 % interval holds the simulated Pf, once it is widened by the simulation's own."""
    end = result["ci_high"] if pf.value > result["pf"] else result["ci_low"]
    return abs(pf.value - result["pf"]) <= math.hypot(end - result["pf"], _Z95 * pf.error)
