"""A formula as a function of the inputs that it rests on, through any definitions."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ..probability.values import Values
from .formula import COMPARISONS, LOGIC, Formula
from .graph import Graph, Program
from .table import Lookup


def names_in(formulas: Iterable[Formula], define: Mapping[str, Formula]) -> set[str]:
    """Every name that these formulas use, directly or through `define`, which has each after its own."""
    used = {name for formula in formulas for name in formula.names}
    for name in reversed(list(define)):
        if name in used:
            used.update(define[name].names)
    return used


class Expression:
    def __init__(
        self,
        formula: Formula,
        define: Mapping[str, Formula],
        tables: Mapping[str, Lookup],
        fixed: Mapping[str, float],
        sizes: Mapping[str, float],
        unit: float = 1.0,
    ) -> None:
        """`sizes` has every other input, with the size in SI of the unit in which its values are kept."""
        graph = Graph(tables)
        used = names_in([formula], define)
        self.parents = tuple(name for name in sizes if name in used and name not in fixed)
        names = {name: graph.number(fixed[name]) for name in used if name in fixed}
        for name in self.parents:
            own = graph.variable(name)
            names[name] = own if sizes[name] == 1 else graph.apply("*", own, graph.number(sizes[name]))
        for name in define:
            if name in used and name not in names:
                names[name] = graph.add(define[name], names)
        root = graph.add(formula, names)
        self._program = Program(graph, [root if unit == 1 else graph.apply("/", root, graph.number(unit))])

    def __call__(self, values: Values) -> Any:
        (value,) = self._program(values)
        return value if np.ndim(value) else float(value)


def is_condition(formula: Formula, define: Mapping[str, Formula]) -> bool:
    while len(formula.steps) == 1 and formula.names and formula.names[0] in define:
        formula = define[formula.names[0]]
    return formula.steps[-1].op in (*COMPARISONS, *LOGIC, "at_least")
