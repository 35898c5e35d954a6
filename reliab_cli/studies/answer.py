"""What every study of a case has: Pf, its error, and whether to rely on it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

from ..models.case import Case
from ..probability.estimate import Estimate, Mode, with_error
from ..probability.normal import index_of
from ..probability.settings import Settings
from .records import FORMAT, INLINE, Record, aside, finite, optional

_MINOR = 0.005  # A share that is printed as under 1 %.


@dataclass(frozen=True)
class Figures(Record):
    pf: float | None = None
    reliability: float | None = None
    beta: float | None = None
    std_error: float | None = None
    ci_low: float | None = None
    ci_high: float | None = None


@dataclass(frozen=True)
class ModeFigures(Record):
    name: str
    pf: float | None
    std_error: float | None
    share: float | None
    pf_alone: float | None
    beta_alone: float | None
    survival: float | None = optional()
    ci_low: float | None = None
    ci_high: float | None = None
    pf_alone_std_error: float | None = None
    is_minor: bool = aside(False)  # Its share is unknown, but plainly under 1 %.


@dataclass(frozen=True)
class Heading(Record):
    format: int
    title: str
    model: str
    method: str


@dataclass(frozen=True)
class Answer(Figures, Heading):
    evaluations: int = 0
    seed: int = 0
    converged: bool = False
    summary: str = "No estimate."
    warnings: Sequence[str] = ()
    modes: Sequence[ModeFigures] = optional(())
    solver_runs: int | None = optional()


@dataclass(frozen=True)
class Result(Record):
    """Each study adds its own parts to this."""

    answer: Answer = field(metadata=INLINE)


def figures(found: Estimate) -> Figures:
    reliability = None if found.pf is None else 1 - found.pf
    return Figures(
        *map(finite, (found.pf, reliability, found.beta, found.std_error, found.ci_low, found.ci_high))
    )


def answer_of(case: Case, settings: Settings, found: Estimate, notes: Iterable[str] = ()) -> Answer:
    return Answer(
        **vars(Heading(FORMAT, case.title, case.model, settings.method)) | vars(figures(found)),
        evaluations=found.evaluations,
        seed=settings.seed,
        converged=found.converged,
        summary=found.summary,
        warnings=(*case.warnings, *notes, *found.warnings),
        modes=modes_of(found, settings.method == "mc"),
    )


def modes_of(found: Estimate, as_counted: bool = False) -> list[ModeFigures]:
    """`as_counted` keeps a count however small it is, since its interval is true."""
    return [_mode_figures(mode, found, as_counted) for mode in found.modes]


def _mode_figures(mode: Mode, found: Estimate, as_counted: bool) -> ModeFigures:
    share = min(mode.pf / found.pf, 1.0) if found.pf else None
    beta = finite(index_of(mode.alone or 0))
    unknown = ModeFigures(mode.name, None, None, None, mode.alone, beta, pf_alone_std_error=mode.alone_error)
    if not (mode.is_known or mode.is_exact or as_counted or mode.survival is not None):
        return replace(unknown, is_minor=found.converged and share is not None and share < _MINOR)
    low, high = mode.interval or (None, None)
    if mode.interval is None and mode.std_error is not None:
        normal = with_error(mode.pf, mode.std_error, "")
        low, high = normal.ci_low, normal.ci_high
    return replace(
        unknown,
        pf=mode.pf,
        std_error=mode.std_error,
        share=share,
        survival=mode.survival,
        ci_low=low,
        ci_high=high,
    )
