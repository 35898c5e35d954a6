"""Asks `--method mc` the question of a draft, in the plain form of its case."""

from typing import NamedTuple

from .draft import Draft
from .running import DONE, Result, run
from .text import CASE_FILE, files_of, life_flags

_INSTANTS = 4_000_000  # Over all the lives of one simulation. They take about half a second.
_LEAST_LIVES = 3_000  # With a Pf of 0.1, the standard error is then 5 % of it.
_MOST_LIVES = 100_000  # The standard error is then well below the 1 % that the rule allows anyway.
_CHECKS_A_YEAR = 4  # A rough count of those that ageing adds under `renewal`.


class NoTruth(Exception):
    """Plain simulation gave no answer."""


class Effort(NamedTuple):
    times: float  # The usual number of lives.
    seed: int


def simulated(draft: Draft, effort: Effort) -> Result:
    return simulated_lives(draft, round(effort.times * usual_lives(draft)), effort.seed)


def simulated_lives(draft: Draft, lives: int, seed: int) -> Result:
    command = "lifetime" if draft.has_life else "run"
    words = [command, CASE_FILE, *life_flags(draft.life)]
    words += ["--method", "mc", "--samples", str(lives), "--seed", str(seed)]
    status, result, messages = run(files_of(draft, is_plain=True), words)
    if status != DONE:
        raise NoTruth(f"mc declined: {result.get('warnings', [messages])[-1]}")
    if "Monte Carlo" not in result["summary"]:
        raise NoTruth(f"mc did not simulate: {result['summary']}")
    return result


def usual_lives(draft: Draft) -> int:
    affordable = _INSTANTS / (draft.slowness * (1 + _instants_in_a_life(draft)))
    return int(min(max(affordable, _LEAST_LIVES), _MOST_LIVES))


def _instants_in_a_life(draft: Draft) -> float:
    if not draft.has_renewal:
        return draft.survived + draft.life.span * (draft.life.rate or 1)
    past = (draft.age or 0) if draft.totals else draft.survived
    frequency = draft.instants_a_year + (_CHECKS_A_YEAR if draft.has_time else 0)
    return frequency * (past + (draft.life.span or 1))
