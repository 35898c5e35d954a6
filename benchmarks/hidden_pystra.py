"""Pystra 2 on the problems of hidden.py: python benchmarks/hidden_pystra.py [COUNT] [SECONDS]

It needs Python 3.12, with Pystra 2 and scikit-learn beside reliab. Its active learning is given the margin in
standard normal space, with PC-Kriging, subset simulation and both of its stopping rules on the index.
"""

import os

os.environ["OPENBLAS_NUM_THREADS"] = "1"

import signal
import sys
import time
import warnings
from functools import partial
from typing import Any

import numpy as np
import pystra
from generator import generate
from hidden import FIRST_SEED, Score, seeds, summary
from pystra import active_learning as learning

from reliab_cli.inputs.case.draft import from_text
from reliab_cli.models import model_of
from reliab_cli.running.pool import Pool, cores


class OutOfTime(BaseException):
    pass


class Thorough(learning.SubsetSimulationEstimator):
    """The default last sample declines a rare Pf, however well learnt. More costs no solver runs."""

    def estimate(self, *given: Any, **named: Any) -> Any:
        larger = learning.SubsetSimulationEstimator(n_samples=10_000, n_replications=16, max_levels=15)
        return larger.estimate(*given, **named)


def stop(*_: object) -> None:
    raise OutOfTime


def score(seconds: int, seed: int) -> Score:
    made, model, runs = generate(seed), pystra.StochasticModel(), [0]
    problem = model_of(from_text(made.text, "problem").check()).failure
    for i in range(problem.dimension):
        model.add_variable(pystra.Normal(f"u{i}", 0, 1))

    def margin(**u: float) -> np.ndarray:
        points = np.array([np.ravel(u[f"u{i}"]) for i in range(problem.dimension)])
        runs[0] += points.shape[1]
        return problem.margins(problem.joint.at(points), points.shape[1])

    rules = learning.AllCriteria(criteria=(learning.BetaBounds(), learning.BetaStability()))
    options = {"surrogate": "pc_kriging", "estimator": Thorough(max_levels=15), "rng": seed}
    signal.signal(signal.SIGALRM, stop)
    signal.alarm(seconds)
    start, ratio, verdict = time.perf_counter(), 0.0, "declined"
    try:
        with warnings.catch_warnings(action="ignore"):
            found = learning.ActiveLearning(
                model, pystra.LimitState(margin), stopping_criterion=rules, **options
            ).run()
        ratio = found.failure_probability / made.pf
        verdict = "declined" if not found.converged else "right" if abs(ratio - 1) <= 0.25 else "wrong"
        covered = abs(ratio - 1) <= 1.96 * found.sampling_cov * ratio
    except (OutOfTime, RuntimeError):  # The second is its fit giving up.
        verdict, covered = "declined", False
    signal.alarm(0)
    taken = time.perf_counter() - start
    return Score(
        verdict,
        covered,
        runs[0],
        taken,
        f"{verdict:8} {runs[0]:5} runs {taken:5.1f} s  ratio {ratio:.3f}  {seed}",
    )


def main(count: int = 40, seconds: int = 150) -> None:
    scores = []
    for each in Pool(cores()).map(partial(score, seconds), seeds(count, FIRST_SEED), processes=True):
        scores.append(each)
        print(each.line, flush=True)
    summary(scores)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
