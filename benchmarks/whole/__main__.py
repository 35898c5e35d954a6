"""Holds `auto` against plain simulation, on generated whole cases.

python -m benchmarks.whole COUNT FIRST_SEED [JOBS]    scores so many, and exits 1 if any is wrong or crashes
python -m benchmarks.whole --show SEED                prints one case and its command
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import argparse
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress

from .calibration import calibrate
from .report import case_and_command, line_of, summary
from .running import Crash
from .scoring import Score, Verdict, score
from .simulation import NoTruth
from .words import draft_of

_SLOW = 15  # Seconds. A case that takes longer is listed, even if it is right.
_PROGRESS_EVERY = 50  # Cases.


def show(seed: int) -> None:
    draft = draft_of(seed)
    with suppress(Crash, NoTruth):  # The case is then shown as it was when that happened.
        calibrate(draft)
    print(*case_and_command(draft), sep="\n")


def scored(seeds: range, jobs: int) -> Iterator[Score]:
    if jobs == 1:
        yield from map(score, seeds)
        return
    with ProcessPoolExecutor(jobs) as pool:
        yield from pool.map(score, seeds)


def main() -> int:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("count", type=int, nargs="?", default=100)
    parser.add_argument("first_seed", type=int, nargs="?", default=0)
    parser.add_argument("jobs", type=int, nargs="?", default=1)
    parser.add_argument("--show", type=int, metavar="SEED")
    given = parser.parse_args()
    if given.show is not None:
        show(given.show)
        return 0

    scores = []
    for each in scored(range(given.first_seed, given.first_seed + given.count), given.jobs):
        scores.append(each)
        if each.verdict is not Verdict.RIGHT or each.seconds > _SLOW:
            print(line_of(each), flush=True)
        if len(scores) % _PROGRESS_EVERY == 0:
            print(f"{len(scores)} of {given.count} are done", file=sys.stderr, flush=True)
    print(*summary(scores), sep="\n")
    return int(any(each.verdict in (Verdict.WRONG, Verdict.CRASH) for each in scores))


if __name__ == "__main__":
    sys.exit(main())
