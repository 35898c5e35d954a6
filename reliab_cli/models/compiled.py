"""A case's formulas as one graph of array operations, which gives its limit states and quantities."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..errors import brief
from ..formulas.formula import Formula, is_table, table_name
from ..formulas.graph import Graph, Program
from ..probability.distributions import Distribution
from ..probability.inputs import Derived, Input
from ..probability.values import Values
from .base import inputs_at
from .case import Case

if TYPE_CHECKING:
    from ..methods.surrogate.surrogate import Surrogate

_WHY_UNDEFINED = {
    "sqrt": "the square root of a negative number",
    "log": "the logarithm of a negative number",
    "log10": "the logarithm of a negative number",
    "**": "a negative number to a fractional power",
    "asin": "asin of a number beyond 1",
    "acos": "acos of a number beyond 1",
    "Phi_inv": "Phi_inv of a number outside 0 to 1",
}


class _Completed(NamedTuple):
    given: Values
    state: object  # Of the surrogate, when it was called.
    with_outputs: Values


class Formulas:
    """The inputs, the solver's outputs and the definitions are nodes, and further formulas can be added."""

    def __init__(
        self,
        case: Case,
        surrogate: Surrogate | None = None,
        only_for: Iterable[Formula] | None = None,
        fold: bool = True,
    ) -> None:
        """Without a surrogate, a solver's outputs must already be among the values.

        `only_for` leaves out the definitions, and the solver, that those formulas do not need. `fold` works
        out at once every term that only fixed inputs enter.
        """
        self.case = case
        self.graph = Graph(case.tables)
        self.names = {name: self._input_node(name, x, fold) for name, x in case.inputs.items()}
        for name, size in case.to_si.items():
            self.names[name] = self.graph.apply("*", self.names[name], self.graph.number(size))

        outputs = list(case.solver.outputs) if case.solver else []
        needed = {*outputs, *case.define} if only_for is None else case.needs(only_for)
        self.surrogate = None
        if needed.intersection(outputs):
            self.surrogate = surrogate
            self.names |= {name: self.graph.variable(name) for name in outputs}
        for name, formula in case.define.items():
            if name in needed:
                self.names[name] = self.add(formula)
        self._last: _Completed | None = None

    def _input_node(self, name: str, x: Input, fold: bool) -> int:
        is_age = self.case.clock is not None and name == self.case.clock.name
        if fold and not (isinstance(x, Distribution | Derived) or is_age):
            return self.graph.number(x)
        return self.graph.variable(name, isinstance(x, Distribution) and x.unsigned)

    def add(self, formula: Formula) -> int:
        """The formula's node in the graph."""
        return self.graph.add(formula, self.names)

    def completed(self, values: Values) -> Values:
        """The values with the solver's outputs beside them.

        The margin and its pieces are often asked for at the same points, so the last call is remembered.
        """
        if not self.surrogate:
            return values
        last = self._last  # Another thread may replace it.
        if last is None or last.given is not values or last.state != self.surrogate.state:
            last = _Completed(values, self.surrogate.state, {**values, **self.surrogate(values)})
            self._last = last
        return last.with_outputs

    def describe(self, values: Values) -> str:
        """Names the first formula that is undefined here, the step that made it so, and its inputs."""
        graph = self.graph
        values = self.completed(values)
        for label, formula in self._labelled_formulas().items():
            places = graph.under([self.add(formula)])
            is_undefined = [bool(np.isnan(x).any()) for x in Program(graph, places)(values)]
            if not is_undefined[-1]:
                continue
            why = _why_undefined(graph.nodes[places[is_undefined.index(True)]].op)
            names = [graph.nodes[place].value for place in places if graph.nodes[place].op == "name"]
            at = f" at {inputs_at(self.case, values, names)}" if names else ""
            return f"{label} ({brief(formula.text)}) is undefined{at}: it takes {why}."
        return "The limit state is undefined."

    def _labelled_formulas(self) -> dict[str, Formula]:
        """The limit states, after the definitions that they use, each under its key in the case file."""
        case = self.case
        used = case.needs(case.limit_states.values())
        labelled = {f"define.{name}": formula for name, formula in case.define.items() if name in used}
        for name, formula in case.limit_states.items():
            labelled[f"limit_states.{name}" if name else "limit_state"] = formula
        return labelled


def _why_undefined(operation: str) -> str:
    if is_table(operation):
        return f"{table_name(operation)} beyond its scale"
    return _WHY_UNDEFINED.get(operation, "0/0 or an overflow")
