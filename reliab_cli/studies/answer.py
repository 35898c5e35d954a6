"""What every study of a case has: Pf, its error, and whether to rely on it."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from ..models.case import Case
from ..probability.estimate import Estimate
from ..probability.normal import index_of
from ..probability.settings import Settings
from .records import FORMAT, INLINE, Record, finite, optional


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
    pf: float
    std_error: float | None
    share: float | None
    pf_alone: float | None
    beta_alone: float | None
    survival: float | None = optional()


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
        modes=modes_of(found),
    )


def modes_of(found: Estimate) -> list[ModeFigures]:
    return [
        ModeFigures(
            m.name, m.pf, m.std_error, share, m.alone, finite(index_of(m.alone or 0)), survival=m.survival
        )
        for m in found.modes
        for share in [min(m.pf / found.pf, 1.0) if found.pf else None]
    ]
