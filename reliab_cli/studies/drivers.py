"""What drives the risk: the design points, each variable's share, and its partial factor."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..models.case import Case
from ..probability.estimate import Estimate
from ..probability.inputs import typical
from ..probability.normal import tail_area
from ..probability.problem import Problem
from .records import Record, finite, optional

_MOST_POINTS = 8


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


@dataclass(frozen=True)
class PointValues(Record):
    beta: float
    values: Mapping[str, float]


@dataclass(frozen=True)
class Drivers(Record):
    variables: Sequence[Driver] = optional(())  # Greatest share first.
    design_points: Sequence[PointValues] = optional(())


def drivers(case: Case, problem: Problem, found: Estimate) -> Drivers:
    if not found.design_points:
        return Drivers()
    joint, points = problem.joint, found.design_points
    odds = np.array([tail_area(abs(point.beta)) for point in points]) + 1e-300
    # A correlated variable's weight is the slope along its own score, not along an arbitrary factor.
    slopes = np.linalg.lstsq(joint.factor.T, np.array([point.towards for point in points]).T, rcond=None)[0]
    slopes /= np.linalg.norm(slopes, axis=0)
    shares = np.nan_to_num(slopes**2) @ odds / odds.sum()
    at = joint.at(np.array([point.u for point in points]).T)
    values = {name: (at[name] / case.unit(name).size).tolist() for name in joint.variables}
    rows = []
    for (name, x), share, slope in zip(joint.variables.items(), shares.tolist(), slopes[:, 0].tolist()):
        (unit, size), design = case.unit(name), values[name][0]
        mean, spread = typical(x) / size, abs(x.at(np.ones(1))[0] - x.median) / size
        design = design if abs(design) > 1e-9 * spread else 0.0
        role = "neither" if not abs(slope) > 0.01 else "load" if slope > 0 else "resistance"
        rows.append(Driver(name, unit, mean, finite(design), share, role, _factor(role, design, mean)))
        if name in case.characteristic:
            coded = case.characteristic[name] / size
            rows[-1] = replace(
                rows[-1], characteristic_value=coded, characteristic_factor=_factor(role, design, coded)
            )
    listed = [
        PointValues(point.beta, {name: each[i] for name, each in values.items()})
        for i, point in enumerate(points[:_MOST_POINTS])
    ]
    return Drivers(variables=sorted(rows, key=lambda row: -round(row.share, 3)), design_points=listed)


def _factor(role: str, design: float, reference: float) -> float | None:
    if role == "neither" or not (design > 0 and reference > 1e-6 * abs(design - reference)):
        return None
    return finite(design / reference if role == "load" else reference / design)
