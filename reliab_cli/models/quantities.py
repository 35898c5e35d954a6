"""The quantities that a case names, as functions of its inputs, whatever the model."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import numpy as np

from ..formulas.cuts import cuts_of
from ..formulas.formula import Formula, parse
from ..formulas.graph import Program
from ..probability.events import Event, Quantity
from ..probability.joint import Joint
from ..probability.normal import Array
from ..probability.structure import Structure
from ..probability.values import Values
from .ageing import by_age
from .case import Case
from .compiled import Formulas

if TYPE_CHECKING:
    from ..methods.surrogate.surrogate import Surrogate

COST_OF_FAILURE = "cost.failure"


class Quantities(Mapping[str, Quantity]):
    """The variables, the definitions, the solver's outputs, the modes' margins and the cost of failure.

    Each is compiled when it is asked for. One that uses a variable which the model has left out is not here.
    """

    def __init__(self, case: Case, joint: Joint, surrogate: Surrogate | None) -> None:
        self._case = case
        self._joint = joint
        self._surrogate = surrogate

    def _formula(self, name: str) -> Formula | None:
        case = self._case
        if name == COST_OF_FAILURE:
            return case.cost.failure if case.cost else None
        if name in case.inputs or name in case.define or (case.solver and name in case.solver.outputs):
            return parse(name) if name.isidentifier() else None  # No formula can name an entry of a list.
        return case.limit_states.get(name)

    def _is_computable(self, formula: Formula | None) -> bool:
        if formula is None:
            return False
        present = {*self._joint.fixed, *self._joint.variables, *self._joint.dependents}
        return present.issuperset(self._case.needs([formula]).intersection(self._case.inputs))

    def __getitem__(self, name: str) -> Quantity:
        formula = self._formula(name)
        if formula is None or not self._is_computable(formula):
            raise KeyError(name)
        return quantity_of(self._case, formula, self._surrogate)

    def __iter__(self) -> Iterator[str]:
        case = self._case
        outputs = case.solver.outputs if case.solver else ()
        names = dict.fromkeys([*case.inputs, *outputs, *case.define, *case.limit_states, COST_OF_FAILURE])
        return (name for name in names if self._is_computable(self._formula(name)))

    def __len__(self) -> int:
        return sum(1 for _ in self)


def quantity_of(case: Case, formula: Formula, surrogate: Surrogate | None = None) -> Quantity:
    formulas = Formulas(case, surrogate, only_for=[formula])
    graph = formulas.graph
    root = formulas.add(formula)
    program = Program(graph, [root])

    def value(values: Values) -> Array:
        return np.asarray(program(formulas.completed(values))[0])

    def above(level: float) -> Event:
        def margin(values: Values) -> Array:
            """A quantity that is undefined exceeds no level."""
            return np.nan_to_num(level - value(values), nan=1.0)

        def cut_sets(node: int) -> Structure:
            cuts = cuts_of(graph, graph.apply("-", graph.number(level), node))
            nodes = list(dict.fromkeys(piece for cut in cuts for piece in cut))
            pieces = Program(graph, nodes)
            rows = [tuple(map(nodes.index, cut)) for cut in cuts]
            return Structure(lambda values: pieces(formulas.completed(values)), rows)

        return Event(margin, by_age(case, graph, root, cut_sets))

    return Quantity(value, above, graph.constant(root))


def build_cost(case: Case) -> float:
    assert case.cost and case.cost.build
    return quantity_of(case, case.cost.build).constant or 0.0
