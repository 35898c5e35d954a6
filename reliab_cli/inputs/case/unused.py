"""Which of a case's names count towards a result. One that does not is probably a slip."""

from collections.abc import Collection, Mapping

from ...models.case import common_causes, correlated_with
from ...probability.dependence import Pairs
from . import sections
from .in_time import InTime
from .tree import Node
from .variables import Variables


def without_effect(
    top: Mapping[str, Node], known: Variables, correlation: Pairs, in_time: InTime
) -> list[str]:
    """The names that no result can depend on."""
    roots = [top[key] for key in ("limit_state", "limit_states", "cost", "evidence", "renewal") if key in top]
    roots += [entry.value[-1] for entry in sections.correlation_entries(top.get("correlation"))]
    if "time" in top and in_time.accumulates:
        roots.append(top["time"])
    used = known.entries.keys() - known.unused(roots)
    causes = common_causes(correlation, in_time.per_event or (), used)
    if in_time.renewals:
        causes = correlated_with(correlation, used.intersection(in_time.renewed))
    return known.unused([*roots, *(Node(name, "") for name in causes)])


def acting_unnamed(known: Variables, correlation: Pairs, fields: Collection[str]) -> set[str]:
    """What counts in a built-in model though no formula names it: common causes, and the age."""
    names = correlated_with(correlation, [name for name in known.inputs if name.partition(".")[0] in fields])
    if known.clock:
        names.add(known.clock.name)
    return names | correlated_with(correlation, known.scope.used)
