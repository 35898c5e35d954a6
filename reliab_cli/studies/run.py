"""One case, one result: the estimate, what drives it, and the model's own facts."""

import math
from dataclasses import replace

import numpy as np

from ..methods import estimate
from ..methods.integral import MOST_DIMENSIONS
from ..models import MODELS
from ..models.case import Case, typical
from ..probability.estimate import Estimate
from ..probability.normal import tail_area
from ..probability.problem import Problem
from ..probability.settings import Settings
from .doubts import impossible_values, too_extreme
from .options import Options
from .records import Record, finite, modes_of, record_of

_COMPANION_TRIALS = 1_000_000
_MOST_POINTS = 8
_ALONE_COV = 0.02


def assess(case: Case, options: Options) -> Record:
    settings = options.settings(case)
    problem = MODELS[case.model].problem(case, settings)
    found = estimate(problem, settings)
    if options.modes_alone:
        found = _with_modes_alone(problem, settings, found)
    doubts = [
        *([] if options.on_grid else too_extreme(problem, found)),
        *impossible_values(case, problem, found),
    ]
    record = record_of(case, settings, found, [*options.idle(case), *doubts])
    if options.explain:
        record |= (
            drivers(case, problem, found) | _facts(case, settings) | _second_opinion(problem, settings, found)
        )
        record["_history"] = found.history
    return record


def _with_modes_alone(problem: Problem, settings: Settings, found: Estimate) -> Estimate:
    """Each mode's own Pf. The system's draws give it where they can, and a run of its own where not."""
    own = Settings(target_cov=_ALONE_COV, seed=settings.seed, explain=False, pool=settings.pool.local)
    modes = []
    for i, mode in enumerate(found.modes):
        alone: float | None = mode.pf
        measured = found.converged and mode.pf and (mode.std_error or math.inf) <= 1.25 * _ALONE_COV * mode.pf
        if problem.modes_partition or not problem.dimension:
            alone = mode.pf if mode.pf or not found.std_error else None
        elif not (measured and problem.series) and problem.alone:
            fresh = None if problem.costly or settings.max_evaluations else estimate(problem.alone(i), own)
            alone = fresh.pf if fresh and fresh.converged else None
        modes.append(replace(mode, alone=alone))
    return replace(found, modes=tuple(modes))


def drivers(case: Case, problem: Problem, found: Estimate) -> Record:
    """The design points in the user's units, each variable's share of the risk, and its partial factor."""
    if not found.design_points:
        return {}
    joint, points = problem.joint, found.design_points
    odds = np.array([tail_area(abs(point.beta)) for point in points]) + 1e-300
    # A correlated variable's weight is the slope along its own score, not along an arbitrary factor.
    slopes = np.linalg.lstsq(joint.factor.T, np.array([point.towards for point in points]).T, rcond=None)[0]
    slopes /= np.linalg.norm(slopes, axis=0)
    shares = np.nan_to_num(slopes**2) @ odds / odds.sum()
    values = joint.at(np.array([point.u for point in points]).T)
    rows = []
    for (name, variable), share, slope in zip(
        joint.variables.items(), shares.tolist(), slopes[:, 0].tolist()
    ):
        unit, mean, design = case.unit(name), typical(variable), float(values[name][0])
        design = design if abs(design) > 1e-9 * abs(variable.at(np.ones(1))[0] - variable.median) else 0.0
        role = "neither" if not abs(slope) > 0.01 else "load" if slope > 0 else "resistance"
        scaled = mean > 0 and design > 0 and mean > 1e-6 * abs(design - mean) and role != "neither"
        rows.append(
            {
                "name": name,
                "unit": unit.label,
                "mean": finite(mean / unit.size),
                "design_value": finite(design / unit.size),
                "share": share,
                "role": role,
                "partial_factor": finite(design / mean if role == "load" else mean / design)
                if scaled
                else None,
            }
        )
    listed = [
        {
            "beta": point.beta,
            "values": {name: finite(values[name][i] / case.unit(name).size) for name in joint.variables},
        }
        for i, point in enumerate(points[:_MOST_POINTS])
    ]
    return {
        "variables": sorted(rows, key=lambda driver: -round(driver["share"], 3)),
        "design_points": listed,
    }


def _facts(case: Case, settings: Settings) -> Record:
    details: Record = {}
    tables = []
    for facts in MODELS[case.model].facts(case, settings):
        units = [case.unit(column.unit) for column in facts.columns]
        rows = [
            {
                c.key: x if isinstance(x, str | int) else finite(x / u.size)
                for c, u, x in zip(facts.columns, units, row)
            }
            for row in facts.rows
        ]
        details[facts.key] = rows[0] if facts.listed else rows
        if labels := {column.key: unit.label for column, unit in zip(facts.columns, units) if unit.label}:
            details.setdefault("units", {})[facts.key] = labels
        tables.append((facts.key, facts.title, {column.key: column.label for column in facts.columns}))
    return {"details": details, "_tables": tables} if details else {}


def _second_opinion(problem: Problem, settings: Settings, found: Estimate) -> Record:
    """Where modes partition the outcomes, show them both by integral and by simulation."""
    if (
        not problem.modes_partition
        or not 0 < problem.dimension <= MOST_DIMENSIONS
        or settings.max_evaluations
    ):
        return {}
    plain = replace(settings, explain=False, progress=None, pool=settings.pool.local)
    integrated = any(mode.survival is not None for mode in found.modes) and settings.method != "mc"
    integral = found if integrated else estimate(problem, replace(plain, method="integral"))
    trials = (
        found
        if settings.method == "mc"
        else estimate(problem, replace(plain, method="mc", samples=_COMPANION_TRIALS))
    )
    if not integral.modes:
        return {}
    return {
        "modes_by_integral": modes_of(integral),
        "modes_by_simulation": modes_of(trials),
        "_trials": trials.evaluations,
    }
