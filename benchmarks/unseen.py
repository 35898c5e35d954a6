"""Scores `auto` on generated problems: python benchmarks/unseen.py [COUNT] [FIRST_SEED] [SWEEPS]"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import statistics
import sys
import time
from collections import Counter
from typing import NamedTuple

from generator import generate, generate_sweep

from reliab_cli.engine.question import Question
from reliab_cli.engine.route import solve
from reliab_cli.inputs.case.axes import read_axes
from reliab_cli.inputs.case.draft import from_text
from reliab_cli.methods.settings import Settings
from reliab_cli.models import model_of
from reliab_cli.probability.estimate import Estimate
from reliab_cli.results.answer import Answer
from reliab_cli.running.pool import Pool, cores
from reliab_cli.studies.options import Options
from reliab_cli.studies.sweep.blocks import run
from reliab_cli.studies.sweep.cells import over_grid
from reliab_cli.studies.task import Task

CELLS = 257


class Score(NamedTuple):
    verdict: str  # right, declined (exit 3), or wrong: over 5 % or 4.5 standard errors off, with exit 0.
    covered: bool
    seconds: float
    line: str


def verdict_on(found: Estimate | Answer, truth: float) -> str:
    right = abs((found.pf or 0) - truth) <= min(0.05 * truth, 4.5 * (found.std_error or 0))
    return "declined" if not found.converged else "right" if right else "wrong"


def score(seed: int) -> Score:
    problem = generate(seed)
    case, settings = from_text(problem.text, f"problem {seed}").check(), Settings(seed=seed)
    start = time.perf_counter()
    found = solve(model_of(case), Question(), settings).probability
    seconds = time.perf_counter() - start
    pf, error = found.pf or 0.0, found.std_error or 0.0
    verdict = verdict_on(found, problem.pf)
    covered = (found.ci_low or 0) <= problem.pf <= (found.ci_high or 1)
    line = (
        f"{seed:6} {verdict:8} {seconds:5.1f} s  {problem.variables:3} variables  Pf {problem.pf:.1e}  "
        f"ratio {pf / problem.pf:.3f} ± {error / problem.pf:.3f}  {problem.kind}"
    )
    return Score(verdict, covered, seconds, line)


def score_sweep(seed: int) -> list[tuple[str, bool]]:
    """Each cell's verdict, and whether its interval held the truth."""
    text, truths = generate_sweep(seed, CELLS)
    draft = from_text(text, f"sweep {seed}")
    rows = run(over_grid(Task(draft, Options({"seed": seed})), read_axes(draft, [f"s=0:1:{CELLS}"])))
    return [
        (verdict_on(row.answer, pf), (row.answer.ci_low or 0) <= pf <= (row.answer.ci_high or 1))
        for row, pf in zip(rows, truths)
    ]


def main(count: int = 5000, first: int = 700_000, sweeps: int = 10) -> None:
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
    print(f"95 % intervals held the truth in {statistics.fmean(answered):.1%} of those answered")
    print(f"seconds on one core: median {statistics.median(seconds):.2f}, ", end="")
    print(f"95th percentile {seconds[count * 95 // 100]:.2f}, most {seconds[-1]:.1f}")
    swept = Pool(cores()).map(score_sweep, range(first, first + sweeps * (count > 1)), processes=True)
    if cells := [cell for each in swept for cell in each]:
        print("cells of sweeps:", dict(Counter(verdict for verdict, _ in cells)), end="; ")
        print(f"intervals held the truth in {statistics.fmean(covered for _, covered in cells):.1%}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
