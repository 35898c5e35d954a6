"""Divides a life into stages, each of which has draws of its own.

A year inside a long stage gets only a few of them. So for an annual target the worst year is made a stage by
itself, with short stages around it, and each longer stage is judged by its mean annual probability.
"""

import math
from collections.abc import Iterable, Sequence

import numpy as np

from ...probability.growth import Cumulative, annual_hazards
from ...probability.normal import Array
from ...probability.renewal import TIME_DECIMALS
from ...probability.service import Service
from ...probability.structure import Ages

_PHASE_DECIMALS = 6  # Of a year. The end of one phase and the start of the next then make a single edge.
_AROUND_WORST = (-16, -8, -4, -2, -1, 0, 1, 3)  # Edges, in years from the end of the worst year.
_SIGNIFICANT = 3  # Standard errors.
_ALIKE = 0.01


def first_edges(service: Service) -> list[float]:
    """The first and last years, and the last before a repair, are stages, since one is usually the worst."""
    assert service.life
    listed = [stage.span for stage in service.life.stages()] if service.looks_ahead else []
    edges = {0.0, 1.0, service.span, service.end, *listed}
    if service.changes_with_time:
        edges.update([service.span - 1, *(span + 1 for span in listed)])
        for phase in service.problem.stated_structure().phases(Ages(0.0, service.end, yearly=False)):
            edge = round(phase.ages.first, _PHASE_DECIMALS)
            edges.update([edge, math.ceil(edge) - 1])
    found = _within(service, edges)
    return (
        with_year(service, found, service.span) if service.is_annual and service.changes_with_time else found
    )


def with_year(service: Service, edges: Sequence[float], year: float) -> list[float]:
    """With the year that ends at this time as a stage, and short stages around it."""
    return _within(service, [*edges, *(year + offset for offset in _AROUND_WORST)])


def _within(service: Service, edges: Iterable[float]) -> list[float]:
    return sorted({round(float(edge), TIME_DECIMALS) for edge in edges if 0 <= edge <= service.end})


def pooled(cumulative: Cumulative, edges: Sequence[float]) -> Cumulative:
    """With the failures of each stage spread evenly over its years."""
    at_edges = np.union1d(np.floor(edges), [edge for edge in edges if edge in cumulative.edges])
    return Cumulative(at_edges, cumulative.at(at_edges))


def year_to_measure(cumulative: Cumulative, edges: Sequence[float], span: float) -> float | None:
    """One within a longer stage that is plainly worse than every year that has its own, if there is one."""
    yearly = annual_hazards(cumulative, span)
    worst_own = yearly.means[_is_own(yearly.years, edges)].max(initial=0)
    for hazards in (yearly, annual_hazards(pooled(cumulative, edges), span)):
        is_worse = hazards.means - _SIGNIFICANT * hazards.errors > worst_own
        is_worse &= ~_is_own(hazards.years, edges)
        if is_worse.any():
            # The years of one stage are alike when pooled, and then the middle one is taken.
            is_worst = is_worse & (hazards.means >= (1 - _ALIKE) * hazards.means[is_worse].max())
            return float(np.quantile(hazards.years[is_worst], 1 / 2, method="lower"))
    return None


def _is_own(years: Array, edges: Sequence[float]) -> Array:
    return np.isin(years, edges) & np.isin(years - 1, edges)
