"""Divides a life into phases, in each of which a formula takes the same branches of the age.

A formula such as `where(age > 50, age - 50, age)` is smooth within each phase, so each can be searched for
its own design points. `Switches` says which branches are taken at an age, and the ages at which they change
are found on a grid and then by bisection. This only guides the search, and is our own.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ..formulas.branches import Switches, with_inputs_fixed
from ..formulas.graph import Graph
from ..probability.normal import Array
from ..probability.structure import Ages, Phase, Structure
from .case import Case

_GRID = 2001  # Ages that are tried first. A change between two of them is then found by bisection.
_INSTANT = 1e-9  # Of a life with Poisson events: no shorter phase has a probability that counts.
_MOST_PHASES = 12  # Each is searched for itself. With more, the age is searched like any other variable.


def at_age(case: Case, graph: Graph, root: int, years: float) -> int:
    """The formula as it is so many years from now."""
    if not case.clock:
        return root
    with np.errstate(all="ignore"):
        return with_inputs_fixed(graph, root, {case.clock.name: float(_clock_after(case, np.array(years)))})


def by_age(case: Case, graph: Graph, root: int, structure_of: Callable[[int], Structure]) -> Structure:
    """The formula's structure at any age, which can also give the simpler one of each phase."""
    if not case.clock:
        return structure_of(root)
    clock = case.clock.name

    @np.errstate(all="ignore")
    def phases(ages: Ages) -> list[Phase]:
        if ages.first == ages.last:
            return [Phase(ages, structure_of(at_age(case, graph, root, ages.first)))]
        switches = Switches(graph, root, clock)
        years, positions = _across(ages, lambda years: switches.positions(_clock_after(case, years)))
        found = []
        for run in _runs(positions):
            own = ages._replace(first=float(years[run][0]), last=float(years[run][-1]))
            is_one_event = ages.yearly and own.first == own.last
            if is_one_event:
                found += phases(own)
            elif own.last - own.first > _INSTANT * (ages.last - ages.first):
                found.append(Phase(own, structure_of(switches.settled(positions[:, run]))))
        return found

    return replace(structure_of(root), by_age=phases)


def _clock_after(case: Case, years: Array) -> Array:
    """To the last bit as `Joint.later` has it, since an age may equal that of a repair."""
    assert case.clock
    return np.asarray(case.inputs[case.clock.name]) + years * case.clock.year


def _changes(positions: Array) -> Array:
    """The columns of (switches, ages) that differ from the next."""
    return np.flatnonzero((positions[:, 1:] != positions[:, :-1]).any(axis=0))


def _across(ages: Ages, positions_at: Callable[[Array], Array]) -> tuple[Array, Array]:
    """Rising years from now that close in on each change from both sides, and the positions at them."""
    span = ages.last - ages.first
    step = 1.0 if ages.yearly else _INSTANT * span / 2

    def on_steps(years: Array) -> Array:
        return np.unique(ages.first + np.round((years - ages.first) / step) * step)

    years = on_steps(np.linspace(ages.first, ages.last, _GRID))
    while True:
        positions = positions_at(years)
        before = _changes(positions)
        gaps = years[before + 1] - years[before]
        before = before[gaps > 1.5 * step]  # Two steps or more, whatever the rounding, can still be halved.
        if not 0 < before.size < _MOST_PHASES:
            return years, positions
        years = on_steps(np.concatenate([years, (years[before] + years[before + 1]) / 2]))


def _runs(positions: Array) -> list[slice]:
    """The stretches of columns that are alike, or all as one if there are too many."""
    starts = [0, *(_changes(positions) + 1).tolist()]
    if len(starts) > _MOST_PHASES:
        return [slice(None)]
    return [slice(start, end) for start, end in zip(starts, [*starts[1:], None])]
