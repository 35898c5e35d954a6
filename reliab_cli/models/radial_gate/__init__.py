"""A radial gate's arm: yielding and buckling of its struts and braces, with friction at the pin."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ...probability.normal import Array
from ...probability.problem import Evaluation, Modes, Problem, failing
from ...probability.structure import Structure
from ...probability.values import Values, pick
from ..base import Column, Facts, Model, describe_undefined
from ..case import Case
from .arm import GateArm, at_the_means, lists_of
from .inputs import FIELDS, cautions, faults

_AT_ONCE = 4096  # Points. More would fall out of the cache, and with fewer the threads would wait on Python.


def _problem(case: Case, _surrogate: object) -> Problem:
    lists = lists_of(case)
    last: list[tuple[Values, bool, Array]] = [({}, True, np.empty(0))]
    struts = len(lists["strut_height"])
    segments = len(lists.get("brace_at", ())) + 1
    rows = {f"strut_{i + 1}": range(i * segments, (i + 1) * segments) for i in range(struts)}
    for i, name in enumerate(["brace", "buckling"][segments == 1 :], struts * segments):
        rows[name] = range(i, i + 1)

    def pieces(values: Values, with_buckling: bool = True) -> Array:
        """The margin, the modes and the pieces are often asked for at the same points."""
        if (known := last[0])[0] is not values or known[1] != with_buckling:
            count = max(np.size(x) for x in values.values())
            parts = (pick(values, slice(i, i + _AT_ONCE)) for i in range(0, max(count, 1), _AT_ONCE))
            table = np.hstack([GateArm(lists, part).pieces(with_buckling) for part in parts])
            known = last[0] = values, with_buckling, table
        return known[2]

    def of(own: Sequence[int]) -> Problem:
        def own_pieces(values: Values) -> Array:
            return pieces(values, rows["buckling"][0] in own)[list(own)]

        return Problem(
            case.joint(RADIAL_GATE.per_event),
            lambda values: own_pieces(values).min(axis=0),
            partial(describe_undefined, case),
            lambda: Structure(lambda values: list(own_pieces(values)), [(i,) for i in range(len(own))]),
            evaluation=Evaluation(work=25 * struts * segments**2 + 100),
        )

    def failed(values: Values) -> Array:
        return np.array([failing(pieces(values)[own]).any(axis=0) for own in rows.values()])

    modes = Modes(tuple(rows), failed, alone=lambda mode: of(list(rows.values())[mode]))
    return replace(of([row for own in rows.values() for row in own]), modes=modes)


def _facts(case: Case, _seed: int) -> list[Facts]:
    arm = at_the_means(case)
    loads = [
        Column("horizontal", "thrust", "force"),
        Column("vertical", "uplift", "force"),
        Column("pin_force", "force on the pin", "force"),
        Column("friction_moment", "friction moment", "moment"),
    ]
    struts = [
        Column("strut", "strut"),
        Column("force", "force", "force"),
        Column("moment", "moment", "moment"),
    ]
    struts.append(Column("interaction", "interaction ratio"))
    frame = [
        Column("brace_force", "greatest brace force", "force"),
        Column("buckling_factor", "buckling factor"),
    ]
    moments = np.where(arm.is_sound, arm.forces.moment, np.inf).max(axis=1)
    ratios = np.where(arm.is_sound, arm.interactions, np.inf).max(axis=1)
    members = [(i, *row) for i, row in enumerate(np.hstack([arm.pushes, moments, ratios]).tolist(), 1)]
    whole = np.concatenate([arm.thrust, arm.uplift, arm.pin_force, arm.friction_moment]).tolist()
    brace = float(np.abs(arm.forces.braces).max(initial=0)) if arm.is_sound[0] else np.inf
    return [
        Facts("loads", "Loads on one arm, at the mean inputs", loads, [whole], listed=True),
        Facts("struts", "Struts", struts, members),
        Facts("arm", "The arm", frame, [(brace, float(arm.buckling_factor()[0]))], listed=True),
    ]


def _sides(case: Case, values: Values) -> tuple[Array, Array]:
    margins = GateArm(lists_of(case), values).pieces(with_buckling=False)[:-1].min(axis=0)
    return np.ones(1), np.exp(-margins)


RADIAL_GATE: Model = Model(
    "radial_gate",
    _problem,
    lambda _: [
        "Pressure at depth d = γ·(d + ⅞·a·√(H·d)), H = head + sill_height, "
        "resolved onto the nearest two struts",
        "Friction moment = μ·r·|Σ strut forces|, on the hub, as the gate is raised",
        "The arm is a plane frame: axial forces to the first order, moments and brace forces to the second",
        "Strut: P/Pc + (8/9)·m where P/Pc ≥ 0.2, else P/(2·Pc) + m;  "
        "m = M/(Z·Fy) + |P|·e/(1 − P/Pe)/(Z_out·Fy)",
        "Pc = A·Fy·0.658^(Fy/Fe) for Fy/Fe ≤ 2.25, else 0.877·A·Fe;  A·Fy in tension",
        "Brace: force / brace_capacity.  Buckling: 1 / the frame's critical load factor",
        "Failure: model_error times any ratio passes 1, or the arm has buckled",
    ],
    _sides,
    "<ratio>",
    fields=FIELDS,
    command="tainter",
    per_event=("head", "acceleration"),
    faults=faults,
    cautions=cautions,
    facts=_facts,
)
