"""The verdict on one seed.

A figure is suspect if it differs from the simulated one by more than 4.5 combined standard errors plus 1 %.
The case is then simulated again, with other random numbers and many more lives. It is wrong if that figure is
still suspect. So the simulation's own noise gives no false alarm, and with some 20 figures in a case, honest
errors of 3 % give about one in 30,000 cases.
"""

import math
import time
from enum import StrEnum, auto
from typing import NamedTuple

from .calibration import calibrate
from .draft import Draft
from .running import DECLINED, Crash, Ran, Result, run
from .simulation import Effort, NoTruth
from .text import command_of, files_of
from .truth import STANDARD_ERRORS, Comparison, Pair, compared
from .words import draft_of

TARGET_COV = 0.03
_SLACK = 0.01  # Of the true value.
_FIRST_LOOK = Effort(times=1, seed=2)
_SECOND_LOOK = Effort(times=10, seed=3)


class Verdict(StrEnum):
    RIGHT = auto()
    WRONG = auto()
    DECLINED = auto()
    CRASH = auto()
    UNCHECKED = auto()  # Plain simulation gave no answer to hold it against.


class Score(NamedTuple):
    seed: int
    verdict: Verdict
    reason: str
    words: list[str]
    seconds: float = 0.0  # Of the processor, for the command under test.
    figures: int = 0  # That were compared.
    intervals_hold: tuple[bool, ...] = ()


def score(seed: int) -> Score:
    draft = draft_of(seed)
    seconds = 0.0
    try:
        calibrate(draft)
        start = time.process_time()
        ran = answered(draft)
        seconds = time.process_time() - start
        if ran.status == DECLINED:
            return Score(seed, Verdict.DECLINED, _why_declined(ran), draft.words, seconds)
        return judged(draft, ran.result)._replace(seconds=seconds)
    except Crash as crash:
        return Score(seed, Verdict.CRASH, str(crash), draft.words, seconds)
    except NoTruth as reason:
        return Score(seed, Verdict.UNCHECKED, str(reason), draft.words, seconds)


def command_under_test(draft: Draft) -> list[str]:
    return [*command_of(draft), "--target-cov", str(TARGET_COV), "--seed", str(draft.seed)]


def answered(draft: Draft) -> Ran:
    return run(files_of(draft), command_under_test(draft))


def judged(draft: Draft, result: Result) -> Score:
    try:
        first = compared(draft, result, _of_case(_FIRST_LOOK, draft))
    except NoTruth:  # A late failure that is discounted may need more lives to measure its loss.
        first = compared(draft, result, _of_case(_FIRST_LOOK._replace(times=_SECOND_LOOK.times), draft))
    wrong = _suspects(first)
    if wrong:
        names = {pair.name for pair in wrong}
        second = compared(draft, result, _of_case(_SECOND_LOOK, draft))
        wrong = [pair for pair in _suspects(second) if pair.name in names]
    return Score(
        seed=draft.seed,
        verdict=Verdict.WRONG if wrong else Verdict.RIGHT,
        reason="; ".join(map(_described, wrong)),
        words=draft.words,
        figures=len(first.pairs),
        intervals_hold=tuple(first.intervals_hold),
    )


def is_suspect(pair: Pair) -> bool:
    _, stated, true = pair
    allowed = STANDARD_ERRORS * math.hypot(stated.error, true.error) + _SLACK * abs(true.value)
    return abs(stated.value - true.value) > allowed


def _of_case(effort: Effort, draft: Draft) -> Effort:
    """Each case and each look has random numbers of its own, which are not those of the command."""
    return effort._replace(seed=10 * (draft.seed + 1) + effort.seed)


def _suspects(comparison: Comparison) -> list[Pair]:
    return list(filter(is_suspect, comparison.pairs))


def _described(pair: Pair) -> str:
    name, stated, true = pair
    return f"{name} is {stated.value:.4g} ± {stated.error:.2g}, against {true.value:.4g} ± {true.error:.2g}"


def _why_declined(ran: Ran) -> str:
    rows = ran.result.get("rows", [ran.result])
    warnings = [row["warnings"][-1] for row in rows if row.get("warnings") and not row["converged"]]
    return warnings[0] if warnings else ran.messages
