"""The figures in a result, each by name and with its standard error."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from .running import Result

# An updated mean has no stated error. It is held to that of a posterior sample of this effective size,
_POSTERIOR_SIZE = 1_000
_KURTOSIS = 11  # and an updated standard deviation to that of such a sample of a lognormal with a cov of 0.6.


class Figure(NamedTuple):
    value: float
    error: float = 0.0
    is_probability: bool = False


Figures = dict[str, Figure]


def figures_of(result: Result) -> Figures:
    """Those that are null are left out."""
    parts = (_of_whole(result), _of_life(result), _of_curve(result), _of_modes(result), _of_variables(result))
    return {name: figure for part in parts for name, figure in part if figure.value is not None}


def _probability(record: Result, key: str, error_key: str | None = None) -> Figure:
    return Figure(record.get(key), record.get(error_key or f"{key}_std_error") or 0.0, is_probability=True)


def _in_proportion(value: float | None, source: Figure) -> Figure:
    """A figure with no stated error, which is a multiple of one that has."""
    return Figure(value, value * source.error / source.value if value and source.value else 0.0)


def _of_whole(result: Result) -> Iterator[tuple[str, Figure]]:
    yield "pf", _probability(result, "pf", "std_error")
    yield "reliability", _probability(result, "reliability", "std_error")
    yield "prior_pf", _probability(result, "prior_pf")
    yield "expected_loss", Figure(result.get("expected_loss"), result.get("expected_loss_std_error") or 0.0)
    yield "reference_period", Figure(result.get("reference_period"))


def _of_life(result: Result) -> Iterator[tuple[str, Figure]]:
    single = _probability(result, "single_event_pf")
    yield "single_event_pf", single
    yield from _cornell_bounds(result, single, "")
    yield "annual_pf", _probability(result, "annual_pf")
    if result.get("yearly_failure_rate") is not None and result["reliability"]:
        error = (result["std_error"] or 0.0) / (result["reliability"] * result["years"])
        yield "yearly_failure_rate", Figure(result["yearly_failure_rate"], error)


def _cornell_bounds(record: Result, single: Figure, prefix: str) -> Iterator[tuple[str, Figure]]:
    if single.value:
        for key in ("cornell_low", "cornell_high"):
            yield prefix + key, _in_proportion(record.get(key), single)


def _of_curve(result: Result) -> Iterator[tuple[str, Figure]]:
    single = _probability(result, "single_event_pf")
    for row in result.get("curve", ()):
        prefix = f"curve[{row.get('years') or row.get('events'):g}]."
        yield f"{prefix}pf", _probability(row, "pf", "std_error")
        yield f"{prefix}failure_rate", _probability(row, "failure_rate")
        yield from _cornell_bounds(row, single, prefix)


def _of_modes(result: Result) -> Iterator[tuple[str, Figure]]:
    for mode in result.get("modes", ()):
        prefix = f"modes[{mode['name']}]."
        pf = _probability(mode, "pf", "std_error")
        yield f"{prefix}pf", pf
        yield f"{prefix}pf_alone", _probability(mode, "pf_alone")
        if mode["share"] is not None and result["pf"]:
            error = math.hypot(pf.error, mode["share"] * (result["std_error"] or 0)) / result["pf"]
            yield f"{prefix}share", Figure(mode["share"], error)


def _of_variables(result: Result) -> Iterator[tuple[str, Figure]]:
    for variable in result.get("variables", ()):
        sd = variable.get("updated_sd")
        if sd is not None:
            error = sd / math.sqrt(_POSTERIOR_SIZE)
            yield f"{variable['name']}.updated_mean", Figure(variable["updated_mean"], error)
            yield f"{variable['name']}.updated_sd", Figure(sd, error * math.sqrt(_KURTOSIS - 1) / 2)
