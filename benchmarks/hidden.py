"""Scores `auto` on generated problems that are hidden in a solver: python benchmarks/hidden.py [COUNT] [SEED]

The solver has one output, the whole margin, and the target is 5 %. No problem has over ten variables.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import statistics
import sys
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import count as counting
from itertools import islice
from typing import NamedTuple

import numpy as np
from generator import generate

from reliab_cli.engine.question import Question
from reliab_cli.engine.route import solve
from reliab_cli.formulas.formula import parse
from reliab_cli.inputs.case.draft import from_text
from reliab_cli.methods.settings import Settings
from reliab_cli.methods.surrogate.replay import Replay
from reliab_cli.methods.surrogate.solver import Row
from reliab_cli.methods.surrogate.surrogate import Surrogate
from reliab_cli.models import model_of
from reliab_cli.models.solver_spec import SolverSpec
from reliab_cli.running.pool import Pool, cores

MOST_VARIABLES = 10
FIRST_SEED = 450_000


class Hidden:
    """Stands for the solver, so that no process need start."""

    def __init__(self, text: str) -> None:
        case = from_text(text, "problem").check()
        self.margin, names = model_of(case).failure.margin, tuple(case.inputs)
        self.spec = SolverSpec(("hidden",), ".", {"g": 1.0}, 1, 0, 4, "hidden", names)
        self.case = replace(case, solver=self.spec, define={}, limit_states={"": parse("g")}, system="series")
        self.surrogate = Surrogate(self, dict.fromkeys(names, 1.0), {}, Replay({}))

    def __call__(self, points: Sequence[Row]) -> list[Row]:
        margins = self.margin(dict(zip(self.spec.inputs, np.array(points).T)))
        return [
            (x,) for x in np.nan_to_num(margins, nan=-1, posinf=1e30, neginf=-1e30).clip(-1e30, 1e30).tolist()
        ]


class Score(NamedTuple):
    verdict: str  # right, declined (exit 3), or wrong: over 25 % off, with exit 0.
    covered: bool
    runs: int
    seconds: float
    line: str


def score(name: str, text: str, truth: float, seed: int = 1970, most: int | None = None) -> Score:
    hidden, start = Hidden(text), time.perf_counter()
    settings = Settings(target_cov=0.05, seed=seed, max_evaluations=most)
    found = solve(model_of(hidden.case, hidden.surrogate), Question(), settings).probability
    ratio, seconds = (found.pf or 0) / truth, time.perf_counter() - start
    verdict = "declined" if not found.converged else "right" if abs(ratio - 1) <= 0.25 else "wrong"
    error = (found.std_error or 0) / truth
    line = f"{verdict:8} {found.evaluations:5} runs {seconds:5.1f} s  ratio {ratio:.3f} ± {error:.3f}  {name}"
    return Score(
        verdict, (found.ci_low or 0) <= truth <= (found.ci_high or 1), found.evaluations, seconds, line
    )


def generated(seed: int) -> Score:
    problem = generate(seed)
    return score(
        f"{seed}: {problem.variables} variables, Pf {problem.pf:.0e}, {problem.kind}",
        problem.text,
        problem.pf,
        seed,
    )


def summary(scores: Sequence[Score]) -> None:
    answered = [each for each in scores if each.verdict != "declined"]
    verdicts, held = Counter(each.verdict for each in scores), sum(each.covered for each in answered)
    print(", ".join(f"{n} {verdict}" for verdict, n in verdicts.most_common()))
    print(f"95 % intervals held the truth in {held} of the {len(answered)} answered")
    print(f"runs: median {statistics.median(each.runs for each in scores)}, ", end="")
    print(f"and {statistics.median(each.runs for each in answered)} of those answered")
    print(f"seconds on one core: median {statistics.median(each.seconds for each in scores):.1f}, ", end="")
    print(f"most {max(each.seconds for each in scores):.1f}")


def seeds(count: int, first: int) -> list[int]:
    return list(
        islice((seed for seed in counting(first) if generate(seed).variables <= MOST_VARIABLES), count)
    )


def main(count: int = 100, first: int = FIRST_SEED) -> None:
    scores = []
    for each in Pool(cores()).map(generated, seeds(count, first), processes=True):
        scores.append(each)
        print(each.line, flush=True)
    summary(scores)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
