"""What a method returns, and the intervals that go with it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from ..errors import ImpossibleEvidence, NoAnswer
from ..frozen import frozen
from .normal import Z95, Array, index_of

ROUGHEST_STATED = 0.3  # A standard error above this share of its figure is itself too uncertain to state.
_ROUGHEST_MODE = 0.2  # Its standard error over its Pf. That is about 25 failed draws.
_ROUNDING = 1e-9  # An error that meets its target exactly must not miss it in the last digit.
_GREATEST_EXPONENT = 700  # The exponential overflows at 710.
_TAIL = 0.025  # The probability on each side of a 95 % confidence interval.
_LARGE_COUNT = 1000  # From here the ends of Wilson's interval are within about 0.1 % of the exact ones.


@frozen
class Mode:
    """The estimate for one named way of failing."""

    name: str
    pf: float  # That the system fails, and this mode with it.
    std_error: float | None = None
    survival: float | None = None  # Where modes partition the space: that this one governs, and holds.
    alone: float | None = None  # Its Pf by itself, whatever the other modes do.
    alone_error: float | None = None
    interval: tuple[float, float] | None = None  # Where it is known otherwise than from the standard error.

    def is_within(self, cov: float) -> bool:
        """Whether its standard error is known, and at most `cov` of its Pf."""
        return self.pf > 0 and self.std_error is not None and self.std_error <= cov * self.pf

    @property
    def is_exact(self) -> bool:
        return self.interval == (self.pf, self.pf)

    @property
    def is_known(self) -> bool:
        """Whether its Pf can be stated. FORM's can, with no error. That of a few weighted draws cannot."""
        return self.is_within(_ROUGHEST_MODE) or (self.pf > 0 and self.std_error is None)

    def with_more_error(self, error: float) -> "Mode":
        """With an independent error added, which its own interval no longer covers."""
        return replace(self, std_error=math.hypot(self.std_error or 0, error), interval=None)


def integrated_mode(name: str, pf: float, bound: float, survival: float | None) -> Mode:
    """A mode from a quadrature. The `bound` on its error is its interval, and two standard errors."""
    return Mode(name, pf, bound / 2, survival, interval=(max(pf - bound, 0), min(pf + bound, 1)))


@dataclass(frozen=True, eq=False)
class DesignPoint:
    """A locally most likely point on the limit state, in standard normal space."""

    u: Array
    beta: float  # Its distance from the origin, below 0 where the origin fails.
    alpha: Array  # The unit vector that points into failure.
    normals: Array  # (pieces, coordinates). Its cut set, made linear, fails where normals @ u >= offsets.
    offsets: Array
    cut: int  # The place of that cut set in the problem's structure.
    is_planar: bool = False  # Found at once, as on a plane.


@dataclass(frozen=True, eq=False)
class Sample:
    """Points in standard normal space, with the probability that each stands for."""

    u: Array  # (coordinates, points)
    weights: Array


@frozen
class Estimate:
    """A probability of failure, with the error of the calculation and what was found on the way."""

    pf: float | None  # None where there is no answer at all.
    summary: str  # What was done, as a sentence without its full stop.
    std_error: float | None = None
    ci_low: float | None = None  # The 95 % confidence interval of the calculation.
    ci_high: float | None = None
    evaluations: int = 0
    converged: bool = True  # False once it is declined. The last warning then usually says why.
    cross_check: str = ""  # How a second method bore it out, as a clause.
    warnings: tuple[str, ...] = ()
    modes: tuple[Mode, ...] = ()
    design_points: tuple[DesignPoint, ...] = ()
    history: tuple[tuple[int, float, float], ...] = ()  # Draws so far, Pf and its standard error.
    impossible_evidence: bool = False  # Why there is no Pf, which tells a search for a design to turn back.
    failures: Sample | None = field(default=None, repr=False)
    posterior: Sample | None = field(default=None, repr=False)  # Of the time-invariant coordinates.

    @property
    def beta(self) -> float | None:
        """The generalised reliability index, for which Pf = Phi(-beta)."""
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
        if self.std_error > target_cov * self.pf * (1 + _ROUNDING):
            reached = 100 * self.std_error / self.pf
            return self.decline(
                f"The standard error is {reached:.3g} % of Pf, not {100 * target_cov:g} %: {why}"
            )
        return self


def no_answer(reason: str | NoAnswer, evaluations: int = 0) -> Estimate:
    """An estimate without a Pf, declined for this reason."""
    impossible = isinstance(reason, ImpossibleEvidence)
    nothing = Estimate(None, "No estimate", evaluations=evaluations, impossible_evidence=impossible)
    return nothing.decline(str(reason))


def with_error(pf: float, std_error: float, summary: str, multiple: float = Z95) -> Estimate:
    """An estimate whose error is about normal.

    The interval is Pf exp(+-multiple * std_error / Pf). It is even in log Pf, so that it stays above 0.
    """
    pf = min(float(pf), 1.0)
    std_error = float(std_error)
    log_half_width = multiple * std_error / pf if pf > 0 else 0.0
    ratio = math.exp(min(log_half_width, _GREATEST_EXPONENT))
    return Estimate(pf, summary, std_error, ci_low=pf / ratio, ci_high=min(pf * ratio, 1.0))


def with_further_error(found: Estimate, error: float) -> Estimate:
    """With an independent error added in quadrature. Each side of the interval grows so too, in log Pf."""
    if not (error and found.pf and found.ci_low and found.ci_high):
        return found
    more = Z95 * error / found.pf
    below = math.hypot(math.log(found.pf / found.ci_low), more)
    above = min(math.hypot(math.log(found.ci_high / found.pf), more), _GREATEST_EXPONENT)
    return replace(
        found,
        std_error=math.hypot(found.std_error or 0, error),
        ci_low=found.pf * math.exp(-below),
        ci_high=min(found.pf * math.exp(above), 1.0),
    )


def from_replicates(values: Array, summary: str, bias: float = 0.0) -> Estimate:
    """The mean of n independent estimates, with the standard error s / sqrt(n) and Student's interval.

    `bias` is the size of an error that they all share, and that their scatter therefore does not show.
    """
    mean = float(values.mean())
    error = 0.0
    if mean > 0:
        cov = float(np.std(values / mean, ddof=1))  # Dividing first keeps tiny squares from underflowing.
        error = mean * cov / math.sqrt(values.size)
    return with_error(max(mean, 0), math.hypot(error, bias), summary, student_multiple(values.size - 1))


_STUDENT_TABLE = {1: 12.706, 2: 4.303, 3: 3.182, 4: 2.776}  # By degrees of freedom.


def student_multiple(freedom: int) -> float:
    """The 97.5 % point of Student's t, without importing SciPy: from a table, and then by Fisher's series.

    With z = 1.96 the series' coefficients are (z^3 + z) / 4, (5 z^5 + 16 z^3 + 3 z) / 96 and
    (3 z^7 + 19 z^5 + 17 z^3 - 15 z) / 384. It is 0.11 % low at five degrees of freedom, and better beyond.
    """
    if freedom in _STUDENT_TABLE:
        return _STUDENT_TABLE[freedom]
    return Z95 + 2.3723 / freedom + 2.8225 / freedom**2 + 2.5558 / freedom**3


def modes_from_replicates(names: Sequence[str], values: Array) -> tuple[Mode, ...]:
    """Each mode as by `from_replicates`. `values` is (replicates, modes)."""
    modes = []
    for name, column in zip(names, values.T):
        found = from_replicates(column, "")
        interval = (found.ci_low, found.ci_high) if found.ci_low and found.ci_high else None
        modes.append(Mode(name, found.pf or 0.0, found.std_error, interval=interval))
    return tuple(modes)


def from_count(failures: int, trials: int, summary: str) -> Estimate:
    """The proportion of independent trials that failed, with the binomial standard error.

    If none or all failed, that error would be 0, so none is stated. The interval still holds.
    """
    pf = failures / trials
    error = math.sqrt(pf * (1 - pf) / trials)
    if min(failures, trials - failures) >= _LARGE_COUNT:
        low, high = wilson_interval(pf, trials)  # It spares importing SciPy.
    else:
        low, high = _clopper_pearson_interval(failures, trials)
    return Estimate(pf, summary, error or None, ci_low=low, ci_high=high)


def wilson_interval(pf: float, trials: int) -> tuple[float, float]:
    """The 95 % interval for a proportion: every p for which (pf - p)^2 <= z^2 p (1 - p) / trials.

    Wilson (1927), Probable inference, the law of succession, and statistical inference, Journal of the
    American Statistical Association.
    """
    t = Z95**2 / trials
    centre = pf + t / 2
    half_width = Z95 * math.sqrt(pf * (1 - pf) / trials + t / (4 * trials))
    # At a proportion of 0 or 1, rounding would leave the end just off it.
    low = (centre - half_width) / (1 + t) if pf > 0 else 0.0
    high = (centre + half_width) / (1 + t) if pf < 1 else 1.0
    return low, high


def _clopper_pearson_interval(failures: int, trials: int) -> tuple[float, float]:
    """The exact 95 % interval: at each end, a count as extreme as this one has a probability of 2.5 %.

    Clopper and Pearson (1934), The use of confidence or fiducial limits illustrated in the case of the
    binomial, Biometrika.
    """
    from scipy.special import betaincinv

    survivals = trials - failures
    low = float(betaincinv(failures, survivals + 1, _TAIL)) if failures else 0.0
    high = float(betaincinv(failures + 1, survivals, 1 - _TAIL)) if survivals else 1.0
    return low, high


def seen_from(centre: Array, u: Array, beta: float) -> DesignPoint:
    """A likely failure `u` as a design point, whose alpha points to it from `centre` and not the origin."""
    distance = np.linalg.norm(u - centre)
    alpha = (u - centre) / (distance or 1)
    return DesignPoint(u, beta, alpha, normals=alpha[None], offsets=np.array([alpha @ u]), cut=0)
