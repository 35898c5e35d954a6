"""Scales a draft's capacity until failures are common, and gives a design a target that it can reach.

Only plain simulation is used, so a case does not depend on the method that it tests.
"""

import math
from dataclasses import replace
from statistics import NormalDist

from .draft import Draft, rounded
from .simulation import for_pf_alone, simulated_lives

_PF_RANGE = (0.04, 0.3)  # Of the prior Pf that is aimed for.
_NEAR_ENOUGH = 1.35  # As a factor on that aim.
_MOST_PAST_FAILURES = 1.0  # Their mean number in a past that was survived. So a third or more do survive it.
_TRIAL_LIVES = 600  # They give a Pf of 0.1 to 12 %.
_MOST_TRIALS = 12
_FIRST_FACTOR = 1.8
_LOG_SPREAD = 0.2  # A typical standard deviation of ln(capacity / demand), which is d ln(factor) / dβ.
_PILOT_LIVES = 4_000  # For a design's target, which need only be roughly the case's own Pf.
_LEAST_TARGET = 0.005  # A rarer failure would leave the simulation too rough to check the design.
_CLEAR_RISE = 2.5  # The worst year's Pf over the first's. With less, the annual target might fix no life.
_START_RANGE = (0.9, 1.25)  # Where a design starts, over the factor that meets its target.
_SEED = 1


def calibrate(draft: Draft) -> None:
    draft.factor = _factor_for(draft, _aim(draft))
    if draft.solved:
        _set_target(draft)


def _aim(draft: Draft) -> float:
    aim = math.exp(draft.rng.uniform(*map(math.log, _PF_RANGE)))
    if not draft.survived:
        return aim
    exposure = max(draft.life.span * (draft.life.rate or 1), 1)
    return min(aim, _MOST_PAST_FAILURES * exposure / draft.survived)


def _factor_for(draft: Draft, aim: float) -> float:
    """Steps along a line in β until the aim is bracketed, and then bisects."""
    prior = for_pf_alone(replace(draft, evidence=[]))
    too_weak = 0.0
    too_strong = math.inf
    factor = _FIRST_FACTOR
    for _ in range(_MOST_TRIALS):
        pf = simulated_lives(replace(prior, factor=factor), _TRIAL_LIVES, _SEED)["pf"]
        if aim / _NEAR_ENOUGH <= pf <= aim * _NEAR_ENOUGH:
            return factor
        if pf > aim:
            too_weak = factor
        else:
            too_strong = factor
        factor = rounded(factor * math.exp(_LOG_SPREAD * (_index(aim) - _index(pf))))
        if too_weak and too_strong < math.inf:
            factor = rounded(math.sqrt(too_weak * too_strong))
    return too_weak or factor


def _index(pf: float) -> float:
    half_a_life = 0.5 / _TRIAL_LIVES
    return -NormalDist().inv_cdf(min(max(pf, half_a_life), 1 - half_a_life))


def _set_target(draft: Draft) -> None:
    pilot = simulated_lives(for_pf_alone(draft), _PILOT_LIVES, _SEED)
    target = pilot["pf"]
    if draft.is_annual:
        target = pilot["annual_pf"] or 0
    if draft.is_annual and draft.solved == "years":
        first_year = next((row["pf"] or 0 for row in pilot.get("curve", ()) if row["years"] == 1), 0)
        draft.is_annual = target > _CLEAR_RISE * max(first_year, _LEAST_TARGET)
        target = (target + first_year) / 2 if draft.is_annual else pilot["pf"]
        if not draft.is_annual:
            draft.words[draft.words.index("design years annual")] = "design years"
    draft.target_pf = rounded(max(target, _LEAST_TARGET))
    if draft.solved == "factor":
        draft.factor = rounded(draft.factor * draft.between(*_START_RANGE))
