"""What drives the risk: the design points, each variable's share, and its partial factor."""

from dataclasses import replace

import numpy as np

from ...models.case import Case
from ...probability.estimate import Estimate
from ...probability.inputs import typical
from ...probability.normal import tail_area
from ...probability.problem import Problem
from ...results.figures import Driver, Drivers, PointValues
from ...results.records import finite
from .posterior import moved

_MOST_POINTS = 8


def drivers(case: Case, problem: Problem, found: Estimate) -> Drivers:
    plain = _at_design_points(case, problem, found)
    changes = moved(case, problem.joint, found)
    rows = {row.name: row for row in plain.variables}
    for each in changes:
        row = rows.get(each.name) or Driver(each.name, each.unit, each.mean, None, 0.0, "neither", None)
        rows[each.name] = replace(row, updated_mean=each.updated_mean, updated_sd=each.updated_sd)
    return replace(plain, variables=list(rows.values()), moved=changes)


def _at_design_points(case: Case, problem: Problem, found: Estimate) -> Drivers:
    if not found.design_points:
        return Drivers()
    joint = problem.joint
    points = found.design_points
    odds = np.array([tail_area(abs(point.beta)) for point in points]) + 1e-300
    # A correlated variable's weight is the slope along its own score, not along an arbitrary factor.
    slopes = np.linalg.lstsq(joint.factor.T, np.array([point.alpha for point in points]).T, rcond=None)[0]
    slopes /= np.linalg.norm(slopes, axis=0)
    shares = np.nan_to_num(slopes**2) @ odds / odds.sum()
    at = joint.at(np.array([point.u for point in points]).T)
    values = {name: (at[name] / case.unit(name).size).tolist() for name in joint.named}
    rows = []
    owned = dict.fromkeys(joint.named, 0.0)  # The errors of a variable's parameters count as its own.
    for name, share in zip(joint.variables, shares.tolist()):
        owned[joint.owner(name)] += share
    for (name, x), slope in zip(joint.variables.items(), slopes[:, 0].tolist()):
        if (share := owned.get(name, -1.0)) < 0:
            continue
        (unit, size) = case.unit(name)
        design = values[name][0]
        mean = typical(x) / size
        spread = abs(x.at(np.ones(1))[0] - x.median) / size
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
