"""A case's `cost` formulas as functions of its inputs, whatever the model."""

from collections.abc import Callable

import numpy as np

from ..formulas.cuts import Cuts, cuts_of
from ..formulas.formula import Formula
from ..formulas.graph import Graph, Program
from ..probability.events import Event, Loss
from ..probability.inputs import Values
from ..probability.normal import Array
from ..probability.problem import Structure
from ..probability.settings import Settings
from .ageing import by_age
from .case import Case
from .custom import Formulas, narrowed


def _compiled(case: Case, formula: Formula) -> tuple[Graph, int]:
    formulas = Formulas(narrowed(case, {"": formula}), Settings())
    return formulas.graph, formulas.add(formula)


def build_cost(case: Case) -> float:
    assert case.cost and case.cost.build
    graph, root = _compiled(case, case.cost.build)
    return graph.constant(root) or 0.0


def fixed_loss(case: Case) -> float | None:
    """The cost of failure, if every failure costs the same."""
    assert case.cost
    graph, root = _compiled(case, case.cost.failure)
    return graph.constant(root)


def function_of(case: Case, formula: Formula) -> Callable[[Values], Array]:
    return _function(*_compiled(case, formula))


def _function(graph: Graph, root: int) -> Callable[[Values], Array]:
    program = Program(graph, [root])
    return lambda values: np.asarray(program(values)[0])


def loss_of(case: Case) -> Loss:
    assert case.cost
    graph, root = _compiled(case, case.cost.failure)
    value = _function(graph, root)

    def above(level: float) -> Event:
        def margin(values: Values) -> Array:
            return np.nan_to_num(level - value(values), nan=1.0)

        def split(loss: int) -> Structure:
            return _structure(graph, cuts_of(graph, graph.apply("-", graph.number(level), loss)))

        return Event(margin, by_age(case, graph, root, split))

    return Loss(value, above)


def _structure(graph: Graph, cuts: Cuts) -> Structure:
    pieces = list(dict.fromkeys(node for cut in cuts for node in cut))
    return Structure(Program(graph, pieces), [tuple(map(pieces.index, cut)) for cut in cuts])
