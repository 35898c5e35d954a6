"""Times OpenTURNS. Runs in its own environment: a JSON job in, a JSON answer out."""

import json
import sys
import time
from collections.abc import Callable
from typing import Any

import openturns as ot

Job = dict[str, Any]
Answer = tuple[float, float | None]  # Pf, and its standard error over Pf.

ot.Log.Show(ot.Log.NONE)


def marginal(kind: str, *p: Any) -> Any:
    if kind == "Truncated":
        return ot.TruncatedDistribution(marginal(*p[0]), ot.Interval(p[1], p[2]))
    if kind == "Weibull":
        return ot.Exponential(1 / p[1]) if p[0] == 1 else ot.WeibullMin(p[1], p[0])
    if kind == "Gamma":
        return ot.Gamma(p[0], 1 / p[1])
    if kind == "Gumbel":
        return ot.Gumbel(p[1], p[0])
    return {"Normal": ot.Normal, "Lognormal": ot.LogNormal, "Uniform": ot.Uniform}[kind](*p)


def event_of(job: Job) -> Any:
    size, matrix = len(job["marginals"]), ot.CorrelationMatrix(job["correlation"])
    if all(kind == "Normal" for kind, *_ in job["marginals"]):  # Much quicker than a copula.
        law = ot.Normal([m[1] for m in job["marginals"]], [m[2] for m in job["marginals"]], matrix)
    else:
        copula = ot.IndependentCopula(size) if matrix.isDiagonal() else ot.NormalCopula(matrix)
        law = ot.JointDistribution([marginal(*each) for each in job["marginals"]], copula)
    margin = ot.SymbolicFunction([f"x{i}" for i in range(size)], ["g"], job["formula"])
    return ot.ThresholdEvent(ot.CompositeRandomVector(margin, ot.RandomVector(law)), ot.Less(), 0)


def simulate(event: Any, experiment: Any, block: int, cov: float = 0.01, blocks: int = 10**6) -> Answer:
    algorithm = ot.ProbabilitySimulationAlgorithm(event, experiment)
    algorithm.setBlockSize(block)
    algorithm.setMaximumOuterSampling(blocks)
    algorithm.setMaximumCoefficientOfVariation(cov)
    algorithm.setMaximumTimeDuration(2 if cov > 0 else 600)
    return outcome(algorithm)


def outcome(algorithm: Any) -> Answer:
    algorithm.run()
    result = algorithm.getResult()
    return result.getProbabilityEstimate(), result.getCoefficientOfVariation()


def design_point(event: Any, start: Any = None) -> Any:
    mean = event.getAntecedent().getDistribution().getMean()
    for solver in (ot.AbdoRackwitz(), ot.Cobyla()):
        solver.setStartingPoint(mean if start is None else start)
        solver.setMaximumCallsNumber(5000)
        solver.setMaximumTimeDuration(2)
        try:
            form = ot.FORM(solver, event)
            form.run()
            return form.getResult()
        except (RuntimeError, TypeError):
            continue
    raise RuntimeError("no design point")


def importance(event: Any, found: Any = None) -> Answer:
    centre = (found or design_point(event)).getStandardSpaceDesignPoint()
    density = ot.Normal(centre, [1.0] * len(centre))
    return simulate(ot.StandardEvent(event), ot.ImportanceSamplingExperiment(density), 5000)


def subset(event: Any) -> Answer:
    algorithm = ot.SubsetSampling(event)
    algorithm.setBlockSize(10_000)
    algorithm.setMaximumOuterSampling(5)
    return outcome(algorithm)


def cross_entropy(event: Any) -> Answer:
    algorithm = ot.StandardSpaceCrossEntropyImportanceSampling(event, 0.3)
    algorithm.setBlockSize(10_000)
    algorithm.setMaximumOuterSampling(2)
    return outcome(algorithm)


METHODS: dict[str, Callable[[Any], Answer]] = {
    "form": lambda event: (design_point(event).getEventProbability(), None),
    "mc": lambda event: simulate(event, ot.MonteCarloExperiment(), 10_000),
    "importance": importance,
    "subset": subset,
    "cross-entropy": cross_entropy,
}


def timed(work: Callable[[], Answer]) -> Job:
    start = time.perf_counter()
    pf, cov = work()
    return {"pf": pf, "cov": cov, "seconds": time.perf_counter() - start}


def method(job: Job) -> Job:
    """The quicker of two runs, where a run is short enough for first-call costs to matter."""

    def once() -> Job:
        ot.RandomGenerator.SetSeed(1)
        return timed(lambda: METHODS[job["method"]](event_of(job)))

    first = once()
    return min(first, once(), key=lambda run: run["seconds"]) if first["seconds"] < 0.5 else first


def trials(job: Job) -> Job:
    """Plain Monte Carlo at whichever block size is quickest."""
    event, count = event_of(job), job["trials"]
    runs = [
        timed(lambda b=block: simulate(event, ot.MonteCarloExperiment(), b, -1, count // b))
        for block in (10_000, 100_000, 1_000_000)
    ]
    return min(runs, key=lambda run: run["seconds"])


def loop(job: Job) -> Job:
    start = time.perf_counter()
    pfs = [simulate(event_of(cell), ot.MonteCarloExperiment(), 5000)[0] for cell in job["cells"]]
    return {"pfs": pfs, "seconds": time.perf_counter() - start}


def rare_loop(job: Job) -> Job:
    """FORM from the last design point, then importance sampling to 1 %."""
    start, point, pfs = time.perf_counter(), None, []
    for cell in job["cells"]:
        found = design_point(event := event_of(cell), point)
        point = found.getPhysicalSpaceDesignPoint()
        pfs.append(importance(event, found)[0])
    return {"pfs": pfs, "seconds": time.perf_counter() - start}


if __name__ == "__main__":
    asked = json.load(sys.stdin)
    print(json.dumps({f.__name__: f for f in (method, trials, loop, rare_loop)}[asked["do"]](asked)))
