"""Asks `--method mc` the question of a draft, in the plain form of its case."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple
from unittest.mock import patch

from .draft import Draft, Life
from .running import DONE, Result, run
from .text import CASE_FILE, files_of, life_flags

_INSTANTS = 4_000_000  # Over all the lives of one simulation. They take about half a second.
_LEAST_LIVES = 3_000  # With a Pf of 0.1, the standard error is then 5 % of it.
_MOST_LIVES = 100_000  # The standard error is then well below the 1 % that the rule allows anyway.
_CHECKS_A_YEAR = 4  # A rough count of those that ageing adds under `renewal`.
_COV_OF_UNUSED = 0.3  # It applies only to the figures that mc takes from auto, which are not used.
_USUAL_VARIABLES = 4  # A case with more takes longer in proportion.


class NoTruth(Exception):
    """Plain simulation gave no answer."""


class Effort(NamedTuple):
    times: float  # The usual number of lives.
    seed: int


def simulated(draft: Draft, effort: Effort) -> Result:
    return simulated_lives(draft, round(effort.times * usual_lives(draft)), effort.seed)


def for_pf_alone(draft: Draft) -> Draft:
    """The same Pf, with no time spent on the loss or the modes."""
    life = Life(years=1) if draft.has_renewal and not draft.has_life else draft.life
    return replace(draft, cost={}, life=life)


def simulated_lives(draft: Draft, lives: int, seed: int) -> Result:
    command = "lifetime" if draft.has_life else "run"
    words = [command, CASE_FILE, *life_flags(draft.life)]
    words += ["--method", "mc", "--samples", str(lives), "--seed", str(seed)]
    words += ["--target-cov", str(_COV_OF_UNUSED)]
    with _without_unused_work():
        status, result, messages = run(files_of(draft, is_plain=True), words)
    if status != DONE:
        raise NoTruth(f"mc declined: {result.get('warnings', [messages])[-1]}")
    if "Monte Carlo" not in result["summary"]:
        raise NoTruth(f"mc did not simulate: {result['summary']}")
    return result


@contextmanager
def _without_unused_work() -> Iterator[None]:
    """The warnings on the ends of curves, and a life's prior, can take ten times as long as the lives."""
    with (
        patch("reliab_cli.studies.run.past_the_ends", return_value=[]),
        patch("reliab_cli.studies.lifetime.past_the_ends", return_value=[]),
        patch("reliab_cli.studies.lifetime._before_the_evidence", return_value=None),
    ):
        yield


def usual_lives(draft: Draft) -> int:
    random = sum(isinstance(variable, dict) for variable in draft.variables.values())
    slowness = draft.slowness * max(1, random / _USUAL_VARIABLES)
    if draft.has_renewal and not draft.has_life:  # Each mode is then simulated again by itself.
        slowness *= max(1, len(draft.modes))
    affordable = _INSTANTS / (slowness * (1 + _instants_in_a_life(draft)))
    return int(min(max(affordable, _LEAST_LIVES), _MOST_LIVES))


def _instants_in_a_life(draft: Draft) -> float:
    if not draft.has_renewal:
        return draft.survived + draft.life.span * (draft.life.rate or 1)
    past = (draft.age or 0) if draft.totals else draft.survived
    frequency = draft.instants_a_year + (_CHECKS_A_YEAR if draft.has_time else 0)
    return frequency * (past + (draft.life.span or 1))
