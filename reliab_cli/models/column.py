"""A column on three equal lateral springs (Spence and Hoshiya, 1970).

In the dimensionless forms, stiffness is K l^3 / (E I) and load is X l^2 / (E I) = 4 U^2.
"""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from ..errors import Slip
from ..probability import normal
from ..probability.distributions import Distribution
from ..probability.estimate import Estimate, integrated_mode, with_error
from ..probability.normal import Array
from ..probability.problem import Modes, Problem, Shortcuts
from ..probability.quadrature import expect
from ..probability.roots import crossing
from ..probability.structure import Structure
from ..probability.values import Values
from .base import Column, Facts, Field, Model, describe_undefined
from .case import Case

MODES = ("sway", "symmetric", "unsymmetric")
U1 = crossing(lambda u: math.tan(u) + 2 * u, 1.6, 3)
SWAY_ENDS = 8 * U1**2
SYMMETRIC_ENDS = 24 * math.pi**2
FULLY_BRACED = 4 * math.pi**2


def symmetric_load(stiffness: Array, exact: bool) -> Array:
    """The root of tan U / U - 1 = -24 U^2 / stiffness, or its chord. Beyond its range, the chord."""
    slope = (FULLY_BRACED - SWAY_ENDS / 2) / (SYMMETRIC_ENDS - SWAY_ENDS)
    within = np.clip(stiffness, SWAY_ENDS, SYMMETRIC_ENDS)
    load = SWAY_ENDS / 2 + slope * (within - SWAY_ENDS)
    if exact:
        u = np.sqrt(load) / 2
        softness = 24 / within
        for _ in range(4):  # Newton's method: the chord is within 2 %, so four steps reach rounding.
            tangent = np.tan(u)
            cubic = softness * u * u
            u = u - (tangent - u + cubic * u) / (tangent * tangent + 3 * cubic)
        load = 4 * u * u
    return load + slope * (stiffness - within)


def _scales(values: Values) -> tuple[Array, Array]:
    """The dimensionless stiffness, and the force that a dimensionless load of 1 stands for."""
    length = np.maximum(values["length"], 1e-100)
    force = np.maximum(values["modulus"], 1e-100) * np.maximum(values["inertia"], 1e-100) / length**2
    return np.atleast_1d(values["spring"] * length / force), force


def mode_capacities(values: Values, exact: bool) -> list[Array]:
    stiffness, force = _scales(values)
    return [stiffness / 2 * force, symmetric_load(stiffness, exact) * force, FULLY_BRACED * force]


def capacity(values: Values, exact: bool) -> Array:
    sway, symmetric, unsymmetric = mode_capacities(values, exact)
    return np.maximum(np.minimum(np.minimum(sway, symmetric), unsymmetric), 0)


def governing(values: Values) -> Array:
    stiffness, _ = _scales(values)
    sway = stiffness <= SWAY_ENDS
    unsymmetric = stiffness >= SYMMETRIC_ENDS
    return np.array([sway, ~sway & ~unsymmetric, unsymmetric])


def boundaries(values: Values) -> Array:
    """The spring stiffnesses a and c at which the mode changes."""
    return (
        np.array([SWAY_ENDS, SYMMETRIC_ENDS]) * values["modulus"] * values["inertia"] / values["length"] ** 3
    )


def _integral(case: Case, spring: Distribution) -> Estimate:
    """The paper's eqs. 34 to 36, with the load conditioned on the spring."""
    load: Any = case.inputs["load"]
    exact = case.criterion == "exact"
    rho = next((r for pair, r in case.correlation.items() if set(pair) == {"spring", "load"}), 0.0)
    bounds = spring.score(boundaries(case.inputs))
    calls = []

    def chances(_: Array, z: Array) -> Array:
        calls.append(z.size)
        holds = capacity({**case.inputs, "spring": spring.at(z)}, exact)
        if not isinstance(load, Distribution):
            fails = 1.0 * (load > holds)
        elif abs(rho) == 1:
            fails = 1.0 * (load.at(rho * z) > holds)
        else:
            fails = normal.tail((load.score(holds) - rho * z) / math.sqrt(1 - rho**2))
        mode = np.searchsorted(bounds, z) == np.arange(3)[:, None]
        return np.vstack([fails, mode * fails, mode * (1 - fails)])

    edges = np.unique([*np.arange(-8, 8.1, 0.5), *np.arange(-36, 37, 2), *np.clip(bounds, -36, 36)])
    total, error = expect(chances, edges, 1e-7, floor=1e-12)
    pf, *parts = np.minimum(total[:, 0], 1).tolist()
    pf = 1 - sum(parts[3:]) if pf > 0.5 else pf
    estimate = with_error(
        pf, error[0, 0] / 2 + 1e-10 * min(pf, 1 - pf), "Integrated over the spring's stiffness"
    )
    bounds = (error[1:, 0] + 1e-10 * total[1:, 0]).tolist()
    modes = tuple(integrated_mode(name, parts[i], bounds[i], parts[3 + i]) for i, name in enumerate(MODES))
    return replace(estimate, modes=modes, evaluations=sum(calls))


def _problem(case: Case, _surrogate: object) -> Problem:
    exact = case.criterion == "exact"
    joint = case.joint(COLUMN.per_event)

    def pieces(values: Values) -> list[Array]:
        stiffness, _ = _scales(values)  # The mode boundaries are in no cut, but quadrature must know them.
        margins = [each - values["load"] for each in mode_capacities(values, exact)]
        return [*margins, stiffness - SWAY_ENDS, stiffness - SYMMETRIC_ENDS]

    spring = case.inputs["spring"]
    integrable = set(joint.variables) <= {"spring", "load"} and not (joint.dependents or joint.stepped)
    integral = partial(_integral, case, spring) if integrable and isinstance(spring, Distribution) else None
    return Problem(
        joint,
        lambda values: capacity(values, exact) - values["load"],
        partial(describe_undefined, case),
        split=lambda: Structure(pieces, [(0,), (1,), (2,)]),
        modes=Modes(MODES, governing, is_partition=True),
        shortcuts=Shortcuts(integral=integral),
    )


def _cautions(case: Case) -> Iterator[str]:
    means = case.means
    holds = float(capacity(means, False)[0])
    if means["load"] and holds and not 0.01 < holds / means["load"] < 1000:
        yield Slip(
            f"The capacity is {holds / means['load']:.2g} times the load. "
            "Check that all inputs use the same units."
        )


def _facts(case: Case, _seed: int) -> list[Facts]:
    means = case.means
    exact = case.criterion == "exact"
    holds = float(capacity(means, exact)[0])
    a, c = boundaries(means).tolist()
    columns = [
        Column("a", "sway governs up to K", "spring"),
        Column("c", "unsymmetric governs from K", "spring"),
        Column("mode", "governing mode"),
        Column("capacity", f"capacity ({case.criterion})", "load"),
        Column("safety_factor", "central safety factor"),
    ]
    row = (
        a,
        c,
        MODES[governing(means)[:, 0].argmax()],
        holds,
        holds / means["load"] if means["load"] else math.inf,
    )
    return [Facts("at_mean", "At the mean inputs", columns, [row], listed=True)]


def _equations(case: Case) -> list[str]:
    return [
        "Sway, K ≤ a = 8·E·I·U₁²/l³:  capacity = K·l/2",
        "Symmetric, a < K < c:  capacity = 4·E·I·U²/l², where tan U / U − 1 = −24·E·I·U²/(K·l³)"
        if case.criterion == "exact"
        else "Symmetric, a < K < c:  capacity on the chord from (a, a·l/2) to (c, 4π²·E·I/l²)",
        "Unsymmetric, K ≥ c = 24π²·E·I/l³:  capacity = 4π²·E·I/l²",
        "Failure: load > capacity",
    ]


COLUMN: Model = Model(
    "column",
    _problem,
    _equations,
    lambda case, values: (capacity(values, case.criterion == "exact"), values["load"]),
    "load",
    fields={
        "spring": Field("the stiffness of each spring", "stiffness", sign="not negative"),
        "load": Field("the axial load", "force", sign="not negative"),
        "modulus": Field("Young's modulus", "stress"),
        "inertia": Field("the second moment of area", "inertia"),
        "length": Field("the column's whole length", "length"),
    },
    criteria=("exact", "approximate"),
    per_event=("load",),
    cautions=_cautions,
    facts=_facts,
)
