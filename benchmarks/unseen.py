"""Scores `auto` on generated problems: python benchmarks/unseen.py [COUNT] [FIRST_SEED]"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import statistics
import sys
import time
from collections import Counter
from typing import NamedTuple

from generator import generate

from reliab_cli.inputs.case.draft import from_text
from reliab_cli.methods import estimate
from reliab_cli.models import MODELS
from reliab_cli.probability.settings import Settings
from reliab_cli.running.pool import Pool, cores


class Score(NamedTuple):
    verdict: str  # right, declined (exit 3), or wrong: over 5 % or 4.5 standard errors off, with exit 0.
    covered: bool
    seconds: float
    line: str


def score(seed: int) -> Score:
    problem = generate(seed)
    case, settings = from_text(problem.text, f"problem {seed}").check(), Settings(seed=seed)
    start = time.perf_counter()
    found = estimate(MODELS[case.model].problem(case, settings), settings)
    seconds = time.perf_counter() - start
    pf, error = found.pf or 0.0, found.std_error or 0.0
    right = abs(pf - problem.pf) <= min(0.05 * problem.pf, 4.5 * error)
    verdict = "declined" if not found.converged else "right" if right else "wrong"
    covered = (found.ci_low or 0) <= problem.pf <= (found.ci_high or 1)
    line = (
        f"{seed:6} {verdict:8} {seconds:5.1f} s  {problem.variables:3} variables  Pf {problem.pf:.1e}  "
        f"ratio {pf / problem.pf:.3f} ± {error / problem.pf:.3f}  {problem.kind}"
    )
    return Score(verdict, covered, seconds, line)


def main(count: int = 2000, first: int = 400_000) -> None:
    scores = []
    for each in Pool(cores()).map(score, range(first, first + count), processes=True):
        scores.append(each)
        if each.verdict != "right" or each.seconds > 3:
            print(each.line, flush=True)
    seconds = sorted(each.seconds for each in scores)
    answered = [each.covered for each in scores if each.verdict != "declined"]
    print(
        ", ".join(f"{n} {verdict}" for verdict, n in Counter(each.verdict for each in scores).most_common())
    )
    print(f"95 % intervals held the truth in {statistics.mean(answered):.1%} of those answered")
    print(f"seconds on one core: median {statistics.median(seconds):.2f}, ", end="")
    print(f"95th percentile {seconds[count * 95 // 100]:.2f}, most {seconds[-1]:.1f}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
