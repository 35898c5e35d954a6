"""In-plane buckling of a Tainter gate's arm (Hoshiya and Spence, 1970).

Arrays have a row for each strut and a column for each point. A strut's `squeeze` is u^2 = X l^2 / (E I),
which is pi^2 at its own Euler load and negative in tension.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from itertools import combinations

import numpy as np

from ..errors import FieldError, Slip
from ..probability import normal
from ..probability.dependence import factor_of, matrix_of
from ..probability.distributions import Normal
from ..probability.inputs import Input, is_fixed
from ..probability.joint import Joint
from ..probability.normal import Array
from ..probability.problem import Problem, Shortcuts
from ..probability.roots import bisect
from ..probability.streams import Use, stream
from ..probability.values import Values
from .base import Column, Facts, Field, Model, describe_undefined
from .case import Case

POLE = 4.493409457909064  # tan u = u: a strut buckles here even with its trunnion end clamped.


def static_shares(depth: Array) -> Array:
    """The thrust between the midpoints to each strut's neighbours, over P."""
    edges = np.concatenate([depth[:1], (depth[:-1] + depth[1:]) / 2, depth[-1:]])
    return (edges[1:] ** 2 - edges[:-1] ** 2) / (2 * depth[0] ** 2)


def exact_margin(squeeze: Array, inertia: Array) -> Array:
    """The joint's stiffness against rotation over its unloaded value, bent to stay finite at the pole.

    A strut resists with (E I / l) u^2 / (1 - u cot u). The sum of these is zero at the paper's eq. 26.
    """
    slack = not squeeze.min(initial=1) > 1e-3
    u = np.sqrt(np.abs(squeeze) if slack else squeeze)
    tangent = np.where(squeeze < 0, np.tanh(u), np.tan(u)) if slack else np.tan(u)
    worst = (np.where(squeeze < 0, 0, u) if slack else u).max(axis=0)
    stiffness = np.divide(tangent, np.subtract(tangent, u, out=u), out=tangent)
    stiffness *= squeeze
    if slack:
        stiffness = np.where(np.abs(squeeze) < 1e-3, 3 - squeeze / 5 - squeeze**2 / 175, stiffness)
    stiffness *= inertia / (3 * inertia.sum(axis=0))
    joint = stiffness.sum(axis=0)
    joint /= 1 - np.minimum(joint, 0)
    return joint if worst.max(initial=0) < POLE else np.where(worst < POLE, joint, POLE - 1 - worst)


def approximate_margin(squeeze: Array, inertia: Array) -> Array:
    """1 - sqrt(P / P_cr) by the paper's eq. 28. It has no value in tension, where the exact one stands in."""
    force = squeeze * inertia
    total = force.sum(axis=0)
    force *= np.sqrt(squeeze)
    margin = 1 - force.sum(axis=0) / (math.pi * total)
    if (undefined := np.isnan(margin)).any():
        margin[undefined] = exact_margin(
            squeeze[:, undefined], np.broadcast_to(inertia, squeeze.shape)[:, undefined]
        )
    return margin


CRITERIA = {"exact": exact_margin, "approximate": approximate_margin}


def critical_factor(squeeze: Array, inertia: Array, criterion: str) -> Array:
    """The multiple of these loads at which the arm buckles."""
    worst = np.maximum(squeeze.max(axis=0), 0)
    most = (POLE**2 if criterion == "exact" else 1e4) / worst
    return bisect(
        lambda factor: CRITERIA[criterion](factor * squeeze, inertia) < 0, 1 / worst, most, steps=56
    )


def _rows(values: Values, names: Sequence[str]) -> Array:
    rows = [values[name] for name in names]
    if len({type(row) is float for row in rows}) > 1:
        rows = list(np.broadcast_arrays(*rows))
    table = np.array(rows)
    return table if table.ndim == 2 else table[:, None]


class Arm:
    """The gate's inputs as arrays, and its joint normal dynamic shares."""

    def __init__(self, case: Case) -> None:
        self.case = case
        self.depth = case.entries("depth")
        self.inertia = case.entries("inertia")
        self.mean = case.entries("dynamic_mean") or ["dynamic_mean"]
        self.dynamic = [f"dynamic.{i + 1}" for i in range(len(self.depth))]
        self.means = means = case.means
        depth = [means[name] for name in self.depth]
        span = depth[-1] - depth[0] or 1
        self.sd = [
            means["dynamic_sd"] * math.sqrt(max(1 - (1 - means["B"]) * (h - depth[0]) / span, 0))
            for h in depth
        ]
        self.pairs = {
            (a, b): 1 - means["D"] * (hb - ha)
            for (a, ha), (b, hb) in combinations(zip(self.dynamic, depth), 2)
        }
        self.is_fixed = all(map(is_fixed, case.inputs.values()))
        self.typical = self.terms(means)

    def terms(self, values: Values) -> tuple[Array, Array, Array, Array]:
        """Static shares, mean dynamic shares, squeeze for a share of 1, and inertia."""
        depth = _rows(values, self.depth)
        inertia = _rows(values, self.inertia)
        pressure = values["unit_weight"] * values["width"] * depth[0] ** 2
        per_share = pressure * values["length"] ** 2 / (values["modulus"] * inertia)
        return static_shares(depth), _rows(values, self.mean), per_share, inertia

    def loading(self, values: Values) -> tuple[Array, Array]:
        """Each strut's squeeze and inertia."""
        squeeze = _rows(values, self.dynamic)
        if self.is_fixed:
            static, mean, per_share, inertia = self.typical
            squeeze += static + mean
            squeeze *= per_share
            return squeeze, inertia
        static, mean, per_share, inertia = self.terms(values)
        squeeze = squeeze * (values["dynamic_sd"] / (self.means["dynamic_sd"] or 1))
        return (squeeze + static + mean) * per_share, inertia

    def margin(self, values: Values) -> Array:
        squeeze, inertia = self.loading(values)
        margin = CRITERIA[self.case.criterion](squeeze, inertia)
        if self.is_fixed:
            return margin
        limp = (inertia <= 0).any(axis=0) | (values["modulus"] <= 0)
        depth = _rows(values, self.depth)
        disordered = (np.diff(depth, axis=0, prepend=0) <= 0).any(axis=0)
        return np.where(disordered, np.nan, np.where(limp, -np.inf, margin))

    def sigmas_to_tension(self) -> Array:
        static, mean, _, _ = self.typical
        share = (static + mean)[:, 0]
        return np.where(np.array(self.sd) > 0, share / self.sd, np.where(share < 0, -np.inf, np.inf))


def _problem(case: Case, _surrogate: object) -> Problem:
    arm = Arm(case)
    dynamic: dict[str, Input] = {
        name: Normal(0.0, sd) if sd else 0.0 for name, sd in zip(arm.dynamic, arm.sd)
    }
    joint = Joint(
        {**case.inputs, **dynamic},
        {**case.correlation, **arm.pairs},
        {*dynamic, *(case.per_event or ())},
        case.clock,
    )
    # Stable loads form a convex set: the stiffness matrix is linear in them. So is eq. 28's, in compression.
    convex = arm.is_fixed and (case.criterion == "exact" or bool(arm.sigmas_to_tension().min() > 9))
    return Problem(
        joint, arm.margin, partial(describe_undefined, case), shortcuts=Shortcuts(is_convex=convex)
    )


def _faults(means: Mapping[str, float]) -> Iterator[FieldError]:
    depth, inertia, mean = (
        [x for name, x in means.items() if name.startswith(f"{field}.")]
        for field in ("depth", "inertia", "dynamic_mean")
    )
    for field, entries in (("inertia", inertia), ("dynamic_mean", mean)):
        if entries and len(entries) != len(depth):
            yield FieldError(
                f"has {len(entries)} entries, but depth has {len(depth)}. Give one for each strut.", field
            )
    if any(upper >= lower for upper, lower in zip(depth, depth[1:])):
        yield FieldError(
            "must increase from each strut to the next. List the struts from the top down.", "depth"
        )
    elif means["D"] * (depth[-1] - depth[0]) > 1 + 1e-9:
        span = depth[-1] - depth[0]
        yield FieldError(
            f"is {{D:{means['D']}}}, but struts {{depth.1:{span}}} "
            f"apart allow at most {{D:{1 / span}}}. Lower D.",
            "D",
        )
    if means["B"] > 1:
        yield FieldError(
            f"is {means['B']:g}, but the variance cannot grow with depth. Keep B from 0 to 1.", "B"
        )


def tension_chance(arm: Arm) -> float:
    """How often some strut is in tension: the sum over struts where that is rare, else by trials."""
    sigmas = arm.sigmas_to_tension()
    if sigmas.min() > 9:
        return 0.0
    if (total := float(normal.tail(np.clip(sigmas, -30, 30)).sum())) < 1e-3:
        return total
    factor = factor_of(matrix_of(arm.dynamic, arm.pairs))
    scores = factor @ stream(0, Use.MODEL_FACTS).standard_normal(
        (factor.shape[1], 2_000_000 // max(sigmas.size, 10))
    )
    return float((scores < -sigmas[:, None]).any(axis=0).mean())


def _cautions(case: Case) -> Iterator[str]:
    arm = Arm(case)
    static, _, per_share, inertia = arm.typical
    if case.criterion == "approximate" and (chance := tension_chance(arm)) > 1e-9:
        yield (
            f"A strut is in tension in about {100 * chance:.2g} % of draws. "
            "The approximate criterion does not "
            "apply there, so those draws are judged by the exact one."
        )
    if len(arm.depth) == 1:
        yield (
            "A lone strut spans no depth, so it has no static load: only dynamic_mean and dynamic_sd load it."
        )
    elif not 0.1 < (factor := (1 - float(approximate_margin(static * per_share, inertia)[0])) ** -2) < 1000:
        yield Slip(
            f"The static safety factor is about {factor:.2g}. Check that all inputs use the same units."
        )


def _facts(case: Case, _seed: int) -> list[Facts]:
    arm = Arm(case)
    static, _mean, per_share, inertia = arm.typical
    depth = [arm.means[name] for name in arm.depth]
    load = arm.means["unit_weight"] * arm.means["width"] * depth[0] ** 2
    factor = float(critical_factor(static * per_share, inertia, case.criterion)[0])
    rows = [
        (i + 1, depth[i], share, share * load, arm.sd[i] * load, math.pi**2 * load / per_share[i, 0])
        for i, share in enumerate(static[:, 0].tolist())
    ]
    struts = [
        Column("strut", "strut"),
        Column("depth", "depth", "depth.1"),
        Column("share", "load share"),
        Column("force", "static force", "force"),
        Column("force_sd", "dynamic sd", "force"),
        Column("euler_load", "Euler load", "force"),
    ]
    static_case = [
        Column("load", "water load P", "force"),
        Column("critical_load", f"critical load ({case.criterion})", "force"),
        Column("safety_factor", "static safety factor"),
    ]
    return [
        Facts("struts", "Struts", struts, rows),
        Facts("static", "Under still water", static_case, [(load, factor * load, factor)], listed=True),
    ]


def _sides(case: Case, values: Values) -> tuple[Array, Array]:
    arm = Arm(case)
    values = {**dict.fromkeys(arm.dynamic, 0.0), **values}
    load = values["unit_weight"] * values["width"] * values["depth.1"] ** 2
    return critical_factor(*arm.loading(values), case.criterion) * load, load


def _equations(case: Case) -> list[str]:
    return [
        "P = unit_weight · width · h₁²;  Xᵢ = αᵢ · P;  αᵢ = static share + dynamic share",
        "Dynamic shares are jointly normal: variance from σ₁² down to B·σ₁², ρᵢⱼ = 1 − D·|hᵢ − hⱼ|",
        "P_cr is the lowest root of Σ αᵢ / (uᵢ·cot uᵢ − 1) = 0,  uᵢ = l·√(Xᵢ / (E·Iᵢ))"
        if case.criterion == "exact"
        else "P_cr = (π²·E·I₁ / l²) · [Σ αᵢ / Σ √(I₁/Iᵢ)·αᵢ^1.5]²",
        "Failure: P > P_cr (elastic buckling in the arm's plane only)",
    ]


TAINTER = Model(
    "tainter",
    _problem,
    _equations,
    _sides,
    "force",
    fields={
        "depth": Field("the water depth at each strut", "length", shape="list"),
        "inertia": Field("each strut's second moment of area", "inertia", shape="list"),
        "modulus": Field("Young's modulus", "stress"),
        "length": Field("the struts' length", "length"),
        "unit_weight": Field("the unit weight of water", "unit weight"),
        "width": Field("the width of skin plate that the arm carries", "length"),
        "dynamic_mean": Field(
            "the mean dynamic share", sign="any", plausible=(-1, 1), shape="either", default=0.0
        ),
        "dynamic_sd": Field("the sd of the top strut's dynamic share", sign="not negative", plausible=(0, 1)),
        "B": Field(
            "the variance at the deepest strut over that at the top", sign="not negative", random=False
        ),
        "D": Field(
            "the loss of correlation per unit depth", "inverse length", sign="not negative", random=False
        ),
    },
    criteria=tuple(CRITERIA),
    own_variables=("dynamic",),
    faults=_faults,
    cautions=_cautions,
    facts=_facts,
)
