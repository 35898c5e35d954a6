"""What a method returns, and the intervals that go with it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..errors import ImpossibleEvidence, NoAnswer
from .normal import Z95, Array, index_of

ROUGHEST_STATED = 0.3  # A standard error above this share of its figure is itself too uncertain to state.
_ROUGHEST_MODE = 0.2  # Its standard error over its Pf. That is about 25 failed draws.


@dataclass(frozen=True)
class Mode:
    name: str
    pf: float
    std_error: float | None = None
    survival: float | None = None
    alone: float | None = None  # Its Pf by itself, whatever the other modes do.
    alone_error: float | None = None
    interval: tuple[float, float] | None = None  # Where it is known otherwise than from the standard error.

    def is_within(self, cov: float) -> bool:
        return self.pf > 0 and self.std_error is not None and self.std_error <= cov * self.pf

    @property
    def is_exact(self) -> bool:
        return self.interval == (self.pf, self.pf)

    @property
    def is_known(self) -> bool:
        """FORM's figure has no error at all, and is marked so. A few weighted draws only seem to have one."""
        return self.is_within(_ROUGHEST_MODE) or (self.pf > 0 and self.std_error is None)

    def with_more_error(self, error: float) -> "Mode":
        return replace(self, std_error=math.hypot(self.std_error or 0, error), interval=None)


def integrated_mode(name: str, pf: float, bound: float, survival: float | None) -> Mode:
    """`bound` is on the error of the quadrature."""
    return Mode(name, pf, bound / 2, survival, interval=(max(pf - bound, 0), min(pf + bound, 1)))


@dataclass(frozen=True, eq=False)
class DesignPoint:
    """A locally most likely point on the limit state, in standard normal space."""

    u: Array
    beta: float
    alpha: Array  # The unit vector that points into failure.
    normals: Array  # With `offsets`, the cut made linear here: it fails where normals @ u >= offsets.
    offsets: Array
    cut: int
    plain: bool = False  # Found at once, as on a plane.


@dataclass(frozen=True, eq=False)
class Sample:
    """Points of the failure region, as columns, with the probability that each stands for."""

    u: Array
    weights: Array


@dataclass(frozen=True)
class Estimate:
    pf: float | None
    summary: str  # What was done, as a sentence without its full stop.
    std_error: float | None = None
    ci_low: float | None = None
    ci_high: float | None = None
    evaluations: int = 0
    converged: bool = True
    cross_check: str = ""  # How a second method bore it out, as a clause.
    warnings: tuple[str, ...] = ()
    modes: tuple[Mode, ...] = ()
    design_points: tuple[DesignPoint, ...] = ()
    history: tuple[tuple[int, float, float], ...] = ()  # Draws so far, Pf and its standard error.
    impossible_evidence: bool = False  # Why there is no Pf, which tells a search for a design to turn back.
    failures: Sample | None = field(default=None, repr=False)
    posterior: Sample | None = field(default=None, repr=False)  # The lasting coordinates, given the evidence.

    @property
    def beta(self) -> float | None:
        return None if self.pf is None else index_of(self.pf)

    @property
    def description(self) -> str:
        """The line that goes under a result."""
        return f"{self.summary}; {self.cross_check}." if self.cross_check else f"{self.summary}."

    def warn(self, *messages: str) -> "Estimate":
        return replace(self, warnings=(*self.warnings, *messages))

    def decline(self, message: str) -> "Estimate":
        """The same figures, marked as not to be relied on."""
        return replace(self.warn(message), converged=False)

    def held_to(self, target_cov: float, why: str) -> "Estimate":
        """Declined, unless it is as precise as was asked."""
        if not self.pf or self.std_error is None:
            return self.decline(f"The error of Pf could not be measured: {why}")
        if self.std_error > target_cov * self.pf * (1 + 1e-9):
            reached = 100 * self.std_error / self.pf
            return self.decline(
                f"The standard error is {reached:.3g} % of Pf, not {100 * target_cov:g} %: {why}"
            )
        return self


def no_answer(reason: str | NoAnswer, evaluations: int = 0) -> Estimate:
    impossible = isinstance(reason, ImpossibleEvidence)
    nothing = Estimate(None, "No estimate", evaluations=evaluations, impossible_evidence=impossible)
    return nothing.decline(str(reason))


def with_error(pf: float, std_error: float, summary: str, multiple: float = Z95) -> Estimate:
    """An estimate whose error is about normal. The interval is even in log Pf, so it stays above 0."""
    pf = min(float(pf), 1.0)
    std_error = float(std_error)
    ratio = math.exp(min(multiple * std_error / pf, 700)) if pf > 0 else 1.0
    return Estimate(pf, summary, std_error, pf / ratio, min(pf * ratio, 1.0))


def from_replicates(values: Array, summary: str, bias: float = 0.0) -> Estimate:
    """The mean of independent estimates, with Student's interval."""
    mean = float(values.mean())
    freedom = values.size - 1
    error = mean * float(np.std(values / mean, ddof=1)) / math.sqrt(values.size) if mean > 0 else 0.0
    # Fisher's series for the 97.5 % point of t: within 0.2 % from five degrees of freedom.
    student = Z95 + 2.3723 / freedom + 2.8225 / freedom**2 + 2.5558 / freedom**3
    return with_error(max(mean, 0), math.hypot(error, bias), summary, student)


def modes_from_replicates(names: Sequence[str], values: Array) -> tuple[Mode, ...]:
    """`values` is (replicates, modes)."""
    modes = []
    for name, column in zip(names, values.T):
        found = from_replicates(column, "")
        interval = (found.ci_low, found.ci_high) if found.ci_low and found.ci_high else None
        modes.append(Mode(name, found.pf or 0.0, found.std_error, interval=interval))
    return tuple(modes)


def wilson_interval(pf: float, trials: int) -> tuple[float, float]:
    """Wilson's (1927) 95 % interval for a proportion."""
    pull = Z95**2 / trials
    half = Z95 * math.sqrt(pf * (1 - pf) / trials + pull / (4 * trials))
    low = (pf + pull / 2 - half) / (1 + pull)
    high = (pf + pull / 2 + half) / (1 + pull)
    return low if pf > 0 else 0.0, high if pf < 1 else 1.0


def from_count(failures: int, trials: int, summary: str) -> Estimate:
    """Clopper and Pearson's exact interval, or Wilson's where counts are so large that they agree."""
    pf = failures / trials
    survivals = trials - failures
    error = math.sqrt(pf * (1 - pf) / trials)
    if min(failures, survivals) >= 1000:
        low, high = wilson_interval(pf, trials)
    else:
        from scipy.special import betaincinv

        low = float(betaincinv(failures, survivals + 1, 0.025)) if failures else 0.0
        high = float(betaincinv(failures + 1, survivals, 0.975)) if survivals else 1.0
    return Estimate(pf, summary, error or None, low, high)


def seen_from(centre: Array, u: Array, beta: float) -> DesignPoint:
    """A likely failure, and the way to it from what is typical."""
    towards = (u - centre) / (np.linalg.norm(u - centre) or 1)
    return DesignPoint(u, beta, towards, towards[None], np.array([towards @ u]), 0)
