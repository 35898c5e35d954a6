"""Settles the branches of a formula that only the age decides, and drops terms that a 0 has switched off.

A repair, `where(age > 50, age - 50, age)`, is one smooth formula up to the age of 50 and another after it.
Left to the search, the branch that cannot apply would look like a flat part of the limit state.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from ..probability.normal import Array
from .formula import COMPARISONS, LOGIC
from .graph import Graph, Program

_STEPS = (*COMPARISONS, *LOGIC, "at_least", "sign", "floor", "ceil")  # Their values are piecewise constant.
_CHOICES = ("min", "max", "abs")


class Switches:
    """The nodes under `root` at which a formula branches on nothing but the input `clock`."""

    def __init__(self, graph: Graph, root: int, clock: str) -> None:
        self.graph = graph
        self.root = root
        self.clock = clock
        known = _decided_by(graph, root, clock)
        self.places = [place for place in sorted(known) if graph.nodes[place].op in (*_STEPS, *_CHOICES)]

    def positions(self, ages: Array) -> Array:
        """(switches, ages): the value of each step, and the branch that each min, max or abs takes."""
        table = np.empty((len(self.places), ages.size))
        for row, place in enumerate(self.places):
            table[row] = self._position(place, ages)
        return np.where(np.isnan(table), np.inf, table)  # So that an undefined position equals itself.

    def _position(self, place: int, ages: Array) -> Array:
        op, arguments, _ = self.graph.nodes[place]
        terms = np.broadcast_arrays(*Program(self.graph, arguments)({self.clock: ages}))
        if op == "min":
            return np.argmin(terms, axis=0)
        if op == "max":
            return np.argmax(terms, axis=0)
        if op == "abs":
            return terms[0] < 0
        return self.graph.function(op)(*terms)

    def settled(self, positions: Array) -> int:
        """The root, with each switch that keeps one position in every column replaced by that branch."""
        graph = self.graph
        held = {
            place: float(row[0])
            for place, row in zip(self.places, positions)
            if np.isfinite(row[0]) and (row == row[0]).all()
        }

        def branch(place: int, arguments: Sequence[int]) -> int | None:
            if place not in held:
                return None
            op = graph.nodes[place].op
            if op == "abs":
                return graph.apply("neg", arguments[0]) if held[place] else arguments[0]
            if op in _CHOICES:
                return arguments[int(held[place])]
            return graph.number(held[place])

        return graph.rewrite(self.root, branch)


def _decided_by(graph: Graph, root: int, name: str) -> set[int]:
    """The nodes under `root` that use no input but this one."""
    decided: set[int] = set()
    for place in graph.under([root]):
        node = graph.nodes[place]
        is_other_input = node.op == "name" and node.value != name
        if not is_other_input and decided.issuperset(node.arguments):
            decided.add(place)
    return decided


def with_inputs_fixed(graph: Graph, root: int, fixed: Mapping[str, float]) -> int:
    """With these numbers in place of those inputs, and all that follows from them worked out."""

    def number(place: int, _: Sequence[int]) -> int | None:
        op, _, name = graph.nodes[place]
        return graph.number(fixed[name]) if op == "name" and name in fixed else None

    return graph.rewrite(root, number)


def without_null_terms(graph: Graph, root: int) -> int:
    """With 0 * x as 0, and the like. It loses where x is undefined, so it serves only to guide a search."""

    def simpler(place: int, arguments: Sequence[int]) -> int | None:
        op = graph.nodes[place].op
        known = [graph.constant(argument) for argument in arguments]
        if (op == "*" and 0 in known) or (op == "/" and known[0] == 0 and known[1] is None):
            return graph.number(0)
        if op == "**" and (known[0] == 1 or known[1] == 0):
            return graph.number(1)
        if op == "**" and known == [0, None]:  # A power law at the age of 0.
            zero, exponent = arguments
            if exponent in graph.unsigned:
                return zero
            return graph.apply("where", graph.apply("<", exponent, zero), graph.number(np.inf), zero)
        return None

    return graph.rewrite(root, simpler)
