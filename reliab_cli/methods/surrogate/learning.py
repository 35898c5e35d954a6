"""Chooses the solver's runs, until the doubt that is left about Pf is small and has stood a test.

1. Run the centre, both ends of each axis, and some points at random. 2. Give each output's error a standard
normal coordinate of its own, and let the usual search find every way to fail in that wider space (after
Dubourg, Sudret and Deheeger, 2013). The failures that would be safe without that error, or with its opposite,
are the doubt. 3. Run those of them that tell most about the rest, and go back to 2. 4. When the doubt is
small, test it on new runs: where it should fail, and far out in all directions.
"""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from datetime import timedelta
from typing import NamedTuple

import numpy as np

from ...errors import NoAnswer
from ...probability import normal
from ...probability.estimate import Sample
from ...probability.evidence import Evidence
from ...probability.joint import Extended
from ...probability.normal import Array
from ...probability.problem import Problem, failing
from ...probability.streams import Branch, Use, branched, stream
from ...probability.values import Values
from ..importance import importance
from ..sampling.fitting import resample
from ..search.meter import Meter
from ..settings import Settings
from .stand_in import Surrogate, doubt_key

SHARE = 0.8  # Of the target error, for the surrogate. Sampling it is cheap, and has the rest.
_FIRST_REACH = 4.0  # Of the first runs, in standard deviations.
_UNSEEN = 0.05  # Probes go out to where a missed region would hold this share of Pf.
_PROBES = 10  # Pairs.
_INSIDE = 6  # Runs in a test that should fail.
_ROUGH_TESTS = 3  # A solver that has once surprised must pass so many tests, and not one.
_MOST_RUNS = 400  # In one estimate, unless it has very many variables.
_CANDIDATES = 200
_SURPRISE = 3.5  # In spreads.
_SEARCH = 400_000  # Evaluations of the surrogate in one round.


class Learnt(NamedTuple):
    error: float  # That the surrogate leaves, over Pf.
    runs: int
    tests: int
    trouble: str = ""


class _KeptRunsAdopted(Exception):
    """The surrogate has gained runs that were not asked for, so the learning begins again."""


class _Doubt(NamedTuple):
    pf: float
    error: float
    view: Problem
    doubtful: Sample | None
    failures: Sample | None


def _widened(view: Problem, outputs: int) -> Problem:
    def at(u: Array) -> Values:
        return {**view.joint.at(u[:-outputs]), **{doubt_key(i): u[i - outputs] for i in range(outputs)}}

    return replace(view, joint=Extended(view.joint, outputs, at), split=lambda: view.structure, modes=None)


class Learner:
    def __init__(
        self,
        surrogate: Surrogate,
        problem: Problem,
        evidence: Evidence | None,
        settings: Settings,
        views: Callable[[], Sequence[Problem]],
    ) -> None:
        """`views` makes the one-event problems that the answer rests on, afresh in each round."""
        self.problem = problem
        self.settings = settings
        self.views = views
        self.evidence = evidence
        self.surrogate = surrogate
        self.surrogate.laws = problem.joint.variables
        self.rng = stream(settings.seed, Use.SOLVER_RUNS, len(self.surrogate.runs))
        self.before = len(self.surrogate.runs)
        # The coordinates that move what the solver sees.
        x = self.surrogate.points(
            problem.joint.at(np.hstack([np.eye(problem.dimension) * sign for sign in (4, -4)]))
        )
        self.seen = np.flatnonzero(
            (x != np.roll(x, problem.dimension, axis=0)).any(axis=1)[: problem.dimension]
        )
        self.most = min(settings.max_evaluations or 10**9, max(_MOST_RUNS, 100 + 5 * self.seen.size))
        self.tests = 0
        self.start = time.monotonic()

    @property
    def used(self) -> int:
        return len(self.surrogate.runs) - self.before

    def _points(self, view: Problem, u: Array) -> Array:
        """What the solver would be given and has not yet run, as far as the budget goes."""
        values = view.joint.at(u[: view.dimension])
        times = self.evidence.solved_at if self.evidence else ()
        x = np.stack(
            [self.surrogate.points(each) for each in (values, *(view.joint.later(values, t) for t in times))],
            axis=1,
        )
        x = x.reshape(-1, x.shape[2])
        fresh = {row: i for i, row in enumerate(self.surrogate.rows(x)) if row not in self.surrogate.runs}
        x = x[[i for i in fresh.values() if np.isfinite(x[i]).all()][: self.most - self.used]]
        is_within_budget = len(x) < self.most - self.used  # Otherwise they may never have been run.
        if is_within_budget and self.surrogate.adopts_kept_runs(self.surrogate.rows(x)):
            raise _KeptRunsAdopted
        return x

    def _spread(self, z: Array, view: Problem) -> Array:
        """Points that are `z` in the coordinates that the solver sees, and at any age."""
        u = self.rng.standard_normal((view.dimension, z.shape[1]))
        u[: self.problem.dimension] = 0
        u[self.seen] = z
        return u

    def _axes(self, reach: float) -> Array:
        return reach * np.hstack([np.eye(self.seen.size), -np.eye(self.seen.size)])

    def _probes(self, reach: float) -> Array:
        """Both ends of the axes of random frames, of which one lies beyond any plane within `reach`. Then
        points at every distance within that.
        """
        size = max(self.seen.size, 1)
        count = min(_PROBES, 2 * size)
        frames = np.hstack([np.linalg.qr(self.rng.standard_normal((size, size)))[0] for _ in range(2)])
        ends = frames[: self.seen.size, :count] * reach * math.sqrt(size) * self.rng.uniform(0.85, 1.1, count)
        within = self.rng.standard_normal((self.seen.size, 4 + count // 2))
        within *= (
            self.rng.uniform(0.4, 1.1, within.shape[1])
            * math.hypot(reach, math.sqrt(size - 1))
            / np.linalg.norm(within, axis=0)
        )
        return np.hstack([ends, -ends, within]).clip(-reach - 1, reach + 1)

    def _doubt(self, view: Problem) -> _Doubt:
        wide = _widened(view, count := len(self.surrogate.outputs))
        own = replace(self.settings, target_cov=0.07, samples=None, progress=None)
        try:
            found = importance(
                Meter(wide, _SEARCH), replace(own, seed=branched(own.seed, Branch.LEARNING_ROUND, self.used))
            )
        except NoAnswer:
            return _Doubt(0.0, 0.0, view, None, None)
        if not (found.pf and (failures := found.failures)):
            return _Doubt(0.0, 0.0, view, None, None)
        values = wide.joint.at(failures.u)
        level, opposite = (
            {**values, **{doubt_key(i): k * values[doubt_key(i)] for i in range(count)}} for k in (0, -1)
        )
        adds, takes = (~failing(view.margins(each, failures.weights.size)) for each in (level, opposite))
        doubts = np.maximum(adds | takes, self._of_evidence(values, level))
        pf = float(failures.weights @ (1.0 - adds + (takes & ~adds)))
        # An error of one spread everywhere moves Pf by 1.25 times the chance of a wrong side.
        error = 1.25 * float(failures.weights @ doubts) / max(pf, 1e-3 * found.pf)
        doubtful = Sample(failures.u[:, doubts > 0], (failures.weights * doubts)[doubts > 0])
        return _Doubt(pf or found.pf, error, view, doubtful if doubtful.weights.size else None, failures)

    def _of_evidence(self, moved: Values, level: Values) -> Array:
        """By what share the errors change each point's likelihood."""
        evidence = self.evidence
        change = np.zeros(1)
        if evidence and evidence.solved_at and evidence.holds:
            change = 2.0 * (evidence.holds(moved) != evidence.holds(level))
        if evidence and evidence.solved_at and evidence.misfits:
            change = (
                change
                + np.abs(sum(a * a - b * b for a, b in zip(evidence.misfits(moved), evidence.misfits(level))))
                / 2
            )
        return np.minimum(change, 2)

    def _most_telling(self, doubt: _Doubt, count: int) -> Array:
        """One by one, the candidate that explains most of what is still unknown about them all."""
        sample = doubt.doubtful
        assert sample
        u = resample(sample, _CANDIDATES, self.rng)
        x = np.nan_to_num(self.surrogate.points(doubt.view.joint.at(u[: doubt.view.dimension])))
        matrices = [
            np.broadcast_to(fit.kriging.correlation(fit.coordinates(x)), (_CANDIDATES,) * 2).copy()
            for fit in self.surrogate.fits
        ]
        chosen: list[int] = []
        for _ in range(min(count, _CANDIDATES)):
            gains = np.sum(
                [(each**2).sum(axis=0) / (each.diagonal().clip(min=0) + 0.02) for each in matrices], axis=0
            )
            gains[
                [i for i in range(_CANDIDATES) if any((x[i % len(x)] == x[k % len(x)]).all() for k in chosen)]
            ] = -1
            chosen.append(best := int(gains.argmax()))
            for each in matrices:
                each -= np.outer(each[best], each[best]) / (max(each[best, best], 0) + 0.02)
        return u[:, chosen]

    def _run_near(self, doubt: _Doubt) -> None:
        surrogate = self.surrogate
        x = self._points(
            doubt.view, self._most_telling(doubt, max(surrogate.solver.spec.together, self.used // 7))
        )
        if len(x):
            surrogate.misses = np.vstack([surrogate.misses, surrogate.test(x)])

    def _passes(self, view: Problem, u: Array) -> bool:
        """Runs these points. Whether each failed or held as foreseen, where the surrogate was sure."""
        surrogate = self.surrogate
        count = u.shape[1]
        x = self._points(view, u)
        if len(x) >= self.most - self.used:
            self.most = self.used  # A test that cannot be whole is not begun.
            return False
        if not len(x):
            return True
        values = view.joint.at(u[: view.dimension])
        ends = [{**values, **{doubt_key(i): k for i in range(len(surrogate.outputs))}} for k in (-2.5, 2.5)]
        foreseen = np.array([failing(view.margins(each, count)) for each in ends])
        surrogate.is_rough |= bool(np.abs(surrogate.test(x, 0.02)).max() > _SURPRISE)
        self.tests += len(x)
        with surrogate.real():
            return bool((failing(view.margins(values, count)) == foreseen).any(axis=0).all())

    def _stands_test(self, plain: Problem, doubt: _Doubt, reach: float) -> bool:
        surrogate = self.surrogate
        z = self._probes(reach)
        if reach > max(surrogate.probed, _FIRST_REACH) + 0.3:
            z = np.hstack([z, self._axes(reach + 0.3)])
        surrogate.probed, u = max(surrogate.probed, reach), self._spread(z, plain)
        if not doubt.failures:
            return self._passes(plain, u)
        near = resample(doubt.failures, _INSIDE, self.rng)[: doubt.view.dimension]
        if doubt.view.joint is plain.joint:  # Then they can all be run at once.
            return self._passes(plain, np.hstack([near, u]))
        return self._passes(doubt.view, near) & self._passes(plain, u)

    def _report(self, doubt: _Doubt, wanted: float) -> None:
        if self.settings.progress and doubt.pf:
            done = float(
                np.clip(math.log(3 / max(doubt.error, wanted)) / math.log(3 / min(wanted, 1)), 0.05, 0.9)
            )
            factor = math.exp(min(2 * doubt.error, 9))
            left = (time.monotonic() - self.start) * (1 - done) / done
            interval = f"Pf {doubt.pf / factor:.2g} to {min(doubt.pf * factor, 1):.2g}"
            self.settings.progress(
                done, f"{self.used} runs, {interval}, about {timedelta(seconds=round(left))} left"
            )

    def _begin(self, plain: Problem) -> bool:
        """The first runs, or a few at a fixed input's new value. Whether any earlier tests still stand."""
        surrogate = self.surrogate
        size = self.seen.size
        z = self.rng.standard_normal((size, 6 + size // 2)) * np.linspace(0.7, 2.2, 6 + size // 2)
        if len(surrogate.runs) < 2 * size + 6:
            z = np.hstack([np.zeros((size, 1)), z, self._axes(_FIRST_REACH)])
            surrogate.run(self._points(plain, self._spread(z, plain)))
            return False
        if surrogate.is_within_runs(plain.joint.fixed):
            return True
        x = self._points(plain, self._spread(1.5 * z[:, -3:], plain))
        return not len(x) or bool(np.abs(surrogate.test(x, 0.02)).max() < _SURPRISE)

    def learn(self, plain: Problem) -> Learnt:
        """`plain` is the problem before any evidence, at any age."""
        try:
            return self._learn(plain)
        except _KeptRunsAdopted:
            return Learner(self.surrogate, self.problem, self.evidence, self.settings, self.views).learn(
                plain
            )

    def _learn(self, plain: Problem) -> Learnt:
        surrogate = self.surrogate
        settings = self.settings
        # One that has stood its tests is trusted again, unless it must reach further or learn much more.
        passed = _ROUGH_TESTS if self._begin(plain) and surrogate.probed else 0
        reach = _FIRST_REACH
        if len(surrogate.runs) < min(self.seen.size + 1, self.most + 1):
            raise NoAnswer(f"{self.most} runs are too few to learn this solver. Raise --max-evaluations.")
        while True:
            before = self.used
            doubts = [self._doubt(view) for view in self.views()]
            first = doubts[0]
            worst = max(doubts, key=lambda each: each.error)
            wanted = SHARE * settings.target_cov
            if settings.sought_pf:
                wanted = max(wanted, 0.3 * abs(math.log(max(first.pf, 1e-300) / settings.sought_pf)))
            self._report(worst._replace(pf=first.pf), wanted)
            reach = (
                float(np.clip(normal.index_of(_UNSEEN * first.pf), 2.5, 9))
                if first.pf
                else min(reach + 2.5, 9)
            )
            is_guess = (
                bool(settings.sought_pf) and wanted > 0.1
            )  # Far from the aim, it only steers the search.
            is_tested = (
                passed >= (_ROUGH_TESTS if surrogate.is_rough else 1) and reach <= surrogate.probed + 0.5
            )
            if worst.error > wanted:
                self._run_near(worst)
                passed *= self.used < _PROBES or worst.error < 3 * wanted
            elif not (is_tested or is_guess):
                passed = passed + 1 if self._stands_test(plain, first, reach) else 0
            elif first.pf or reach >= 9 or is_guess:
                return Learnt(worst.error, self.used, self.tests)
            if self.used == before and (worst.error > wanted or self.used >= self.most):
                return Learnt(worst.error, self.used, self.tests, self._trouble(worst.error > wanted))

    def _trouble(self, is_doubtful: bool) -> str:
        if (self.settings.max_evaluations or math.inf) <= _MOST_RUNS:
            return f"--max-evaluations stopped the learning at {self.used} runs. Raise it."
        what = "too rough to learn" if is_doubtful else "still giving surprises far out"
        return f"After {self.used} runs the solver is {what}. Give each smooth part as an output of its own."
