"""Cases with `renewal` whose text follows its rules, but probably not their author's meaning."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

from ...errors import Slip
from ...formulas.formula import COMPARISONS, parse
from ...inputs.case.draft import Draft
from ...inputs.case.overrides import line_of, node_at
from ...models import MODELS, model_of
from ...models.case import Case
from ...models.compiled import Formulas
from ...probability.problem import failing


def misread_processes(draft: Draft, case: Case) -> Iterator[str]:
    yield from _pulses_at_one_rate(draft, case)
    yield from _failing_between_pulses(draft, case)
    yield from _totals_tested_after_an_age(draft, case)
    yield from _members_that_recover(draft, case)


def _pulses_at_one_rate(draft: Draft, case: Case) -> Iterator[str]:
    """Equal intervals share their instants, so an author may expect equal rates of pulses to do so too."""
    rates = {
        name: node.plain()
        for each in case.renewals
        for name in each.names
        if (node := node_at(draft, ("renewal", name, "pulses")))
    }
    for first, second in combinations(rates, 2):
        if rates[first] == rates[second]:
            yield Slip(
                f"{draft.top['renewal'].where}: {first} and {second} have the same pulses, but never come "
                f"together. If they do, write {second}: {{with: {first}}}. If they are independent, give "
                "each rate a name of its own under variables."
            )
            return


def _failing_between_pulses(draft: Draft, case: Case) -> Iterator[str]:
    """A strength, a factor or a divisor that is written as a pulse is 0 for almost all of the life."""
    pulsed = [name for each in case.renewals for name in each.pulsed]
    if case.solver or not pulsed:
        return
    problem = model_of(case).failure
    joint = problem.joint
    medians = joint.as_built(np.zeros((joint.dimension, 1)))

    @np.errstate(all="ignore")
    def fails_without(idle: list[str]) -> bool:
        values = joint.at_instant(medians, 0.0, lambda name, draw, _: 0 * draw if name in idle else draw)
        return bool(failing(problem.margins(values, 1))[0])

    totals = list(joint.summed)
    if fails_without([*totals, *pulsed]) and not fails_without(totals):
        name = next((name for name in pulsed if fails_without([*totals, name])), pulsed[0])
        yield Slip(
            f"{line_of(draft, name)}: {name} is 0 between its pulses, and the structure fails then. If it "
            f"always has a value, write {name}: {{every: 1 day}} or the like under renewal. If the structure "
            "is at risk only in an event, use per_event and --rate in place of renewal."
        )


def _totals_tested_after_an_age(draft: Draft, case: Case) -> Iterator[str]:
    """`age > 25 and loss > 2` reads like one inspection, but it tests the total of every later instant."""
    totals = [name for each in case.renewals for name in each.summed]
    if not (case.clock and totals):
        return
    formulas = Formulas(case)
    graph = formulas.graph
    roots = [formulas.add(formula) for formula in case.limit_states.values()]
    tested = [
        {graph.nodes[each].value for each in graph.under([place]) if graph.nodes[each].op == "name"}
        for place in graph.under(roots)
        if graph.nodes[place].op in COMPARISONS
    ]
    clock = case.clock.name
    if {clock} not in tested:
        return
    for name in totals:
        if any(name in names for names in tested) and clock not in case.needs([parse(name)]):
            yield Slip(
                f"{line_of(draft, name)}: {name} is tested at every instant, with its total then, and not "
                "once at an inspection. For its total at the age of 25, add a second total whose increments "
                f'stop there, with a mean such as "where({clock} <= 25, 0.1, 0)". If it is watched all the '
                f"time, say so with a mean that names the age, such as 0.1 + 0 * {clock}."
            )


def _members_that_recover(draft: Draft, case: Case) -> Iterator[str]:
    """Members that carry different loads may each fail in the life, yet never at the same instant."""
    if case.system == "series" or len(case.limit_states) < 2:
        return
    renewed = case.joint(MODELS[case.model].per_event).redrawn
    loads = {frozenset(case.needs([formula]) & set(renewed)) for formula in case.limit_states.values()}
    if len(loads - {frozenset()}) > 1:
        yield Slip(
            f"{draft.top['system'].where}: the modes carry different loads, and count together only while "
            "they fail at the same instant, as if a member recovered. If it stays broken, give it the "
            "greatest load of the whole life, with maximum_of. If it does recover, write one limit_state, "
            "with max for modes that must all fail."
        )
