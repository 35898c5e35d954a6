"""A result as plain data, in the user's units. Every output format is made from it.

Keys that start with _ serve tables and plots, and are left out of JSON.
"""

import math
from collections.abc import Iterable
from typing import Any

from ..models.case import Case
from ..probability.estimate import Estimate
from ..probability.normal import index_of
from ..probability.settings import Settings

Record = dict[str, Any]
FORMAT = 1
SCALAR_KEYS = (
    "format", "title", "model", "method", "pf", "reliability", "beta", "std_error", "ci_low", "ci_high",
    "evaluations", "seed", "converged", "summary", "warnings",
)  # fmt: skip


def finite(value: Any) -> float | None:
    """What is unknown or infinite is null."""
    return float(value) if value is not None and math.isfinite(value) else None


def figures(estimate: Estimate) -> Record:
    return {
        "pf": finite(estimate.pf),
        "reliability": None if estimate.pf is None else finite(1 - estimate.pf),
        "beta": finite(estimate.beta),
        "std_error": finite(estimate.std_error),
        "ci_low": finite(estimate.ci_low),
        "ci_high": finite(estimate.ci_high),
    }


def record_of(case: Case, settings: Settings, estimate: Estimate, notes: Iterable[str] = ()) -> Record:
    record: Record = {"format": FORMAT, "title": case.title, "model": case.model, "method": settings.method}
    record |= figures(estimate) | {
        "evaluations": estimate.evaluations,
        "seed": settings.seed,
        "converged": estimate.converged,
        "summary": estimate.summary,
        "warnings": [*case.warnings, *notes, *estimate.warnings],
    }
    if estimate.modes:
        record["modes"] = modes_of(estimate)
    return record


def modes_of(estimate: Estimate) -> list[Record]:
    return [
        {"name": mode.name, "pf": finite(mode.pf), "std_error": finite(mode.std_error)}
        | {"share": min(mode.pf / estimate.pf, 1.0) if estimate.pf else None}
        | {"pf_alone": mode.alone, "beta_alone": finite(index_of(mode.alone or 0))}
        | ({} if mode.survival is None else {"survival": finite(mode.survival)})
        for mode in estimate.modes
    ]
