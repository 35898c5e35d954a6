"""The parts that several studies' results share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from .records import Record, aside, optional


@dataclass(frozen=True)
class Prior(Record):
    prior_pf: float | None
    prior_pf_std_error: float | None = optional()


@dataclass(frozen=True)
class Moved(Record):
    name: str
    unit: str
    mean: float
    sd: float | None
    updated_mean: float | None
    updated_sd: float | None


@dataclass(frozen=True)
class Risk(Record):
    expected_loss: float | None
    expected_loss_std_error: float | None
    expected_loss_ci_low: float | None = optional()
    expected_loss_ci_high: float | None = optional()


@dataclass(frozen=True)
class Driver(Record):
    name: str
    unit: str
    mean: float
    design_value: float | None
    share: float
    role: str  # load, resistance or neither
    partial_factor: float | None
    characteristic_value: float | None = None
    characteristic_factor: float | None = None
    updated_mean: float | None = None
    updated_sd: float | None = None


@dataclass(frozen=True)
class PointValues(Record):
    beta: float
    values: Mapping[str, float]


@dataclass(frozen=True)
class Drivers(Record):
    variables: Sequence[Driver] = optional(())  # Greatest share first.
    design_points: Sequence[PointValues] = optional(())
    moved: Sequence[Moved] = aside(())
