"""Whether an answer rests on what lies past the last point of a table or a hazard curve."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from typing import TYPE_CHECKING

from ..errors import Slip, brief
from ..formulas.formula import parse
from ..methods import estimate
from ..models.base import inputs_at
from ..models.case import Case
from ..models.custom import CUSTOM, narrowed
from ..probability.estimate import Estimate
from ..probability.hazard_curve import HazardCurve
from ..probability.modifiers import Modified
from ..probability.problem import Problem
from ..probability.settings import Settings

if TYPE_CHECKING:
    from .outlook import Outlook

_MATTERS = 0.01  # Of Pf.


def past_the_ends(case: Case, settings: Settings, problem: Problem, found: Estimate) -> Iterator[str]:
    """`found` is of one event."""
    own = replace(
        settings, method="auto", samples=None, explain=False, progress=None, pool=settings.pool.local
    )
    own = replace(own, target_cov=0.1, max_evaluations=400_000, neighbours=None)
    for op, argument in case.open_calls if found.pf is not None else ():
        table = case.tables[op]
        sides = {"first": f"({argument}) - ({table.x[0]!r})", "last": f"({table.x[-1]!r}) - ({argument})"}
        beyond = narrowed(case, {end: parse(text) for end, text in sides.items()})
        passed = estimate(replace(CUSTOM.problem(beyond, own), surrogate=None), own)
        if ends := [mode.name for mode in passed.modes if mode.pf > _MATTERS * (found.pf or 0)]:
            yield Slip(
                f"{case.source}: {brief(argument, 30)} passes the {' and the '.join(ends)} point "
                f"of the table {op[1:]} with probability {passed.pf:.2g}, where its end value is held. "
                "Add points, or say what is meant with beyond: hold or beyond: extend."
            )
    for point in found.design_points[:1]:
        values = problem.joint.at(point.u[:, None])
        for name, x in problem.joint.variables.items():
            while isinstance(x, Modified):
                x = x.whole
            if (
                isinstance(x, HazardCurve)
                and values[name][0]
                and not x.values[0] <= values[name][0] <= x.values[-1]
            ):
                yield (
                    f"The design fails most likely at {inputs_at(case, values, [name])}, "
                    "beyond the points of that curve, where its end segment is extended. "
                    "Add points there if you can."
                )


def ends_over_life(case: Case, settings: Settings, problem: Problem, seen: Outlook) -> list[str]:
    """At the start of the life, or else at its end."""
    life = seen.timeline.life
    if not case.clock:
        return list(past_the_ends(case, settings, problem, seen.single))
    each_event = Estimate((seen.whole.pf or 0) / max(life.exposure, 1), "")
    found = (
        list(past_the_ends(case.later(years), settings, problem, each_event)) for years in (0, life.span)
    )
    return next(filter(None, found), [])
