"""A case's `cost` formulas as functions of its inputs, whatever the model."""

import numpy as np

from ..formulas.cuts import Cuts, cuts_of
from ..formulas.formula import Formula
from ..formulas.graph import Graph, Program
from ..probability.events import Event, Loss
from ..probability.inputs import Values
from ..probability.normal import Array
from ..probability.problem import Structure
from ..probability.settings import Settings
from .ageing import by_age, is_of_age_alone
from .case import Case
from .custom import Formulas, narrowed

_NEAR_PEAK = 0.01  # Of a table's segment. It gives a peak of one point some width.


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


def loss_of(case: Case) -> Loss:
    assert case.cost
    graph, root = _compiled(case, case.cost.failure)
    program = Program(graph, [root])

    def value(values: Values) -> Array:
        return np.asarray(program(values)[0])

    def above(level: float) -> Event:
        def margin(values: Values) -> Array:
            return np.nan_to_num(level - value(values), nan=1.0)

        def split(loss: int) -> Structure:
            cuts = cuts_of(graph, graph.apply("-", graph.number(level), loss))
            guides = _peaks_of_tables(case, graph, loss) if cuts else []
            return _structure(graph, [*cuts, *guides])

        return Event(margin, by_age(case, graph, root, split))

    return Loss(value, above)


def _peaks_of_tables(case: Case, graph: Graph, root: int) -> Cuts:
    """Where each table is greatest. Along a level stretch of it, no slope would lead the search there."""
    cuts: Cuts = []
    for place in graph.under([root]):
        op, arguments, _ = graph.nodes[place]
        if op not in graph.tables or is_of_age_alone(case, graph, place):
            continue
        table, argument = graph.tables[op], arguments[0]
        if table.span:  # The graph holds the ends as min(max(argument, first), last).
            argument = graph.nodes[graph.nodes[argument].arguments[0]].arguments[0]
        x, peak = table.x, np.flatnonzero(np.array(table.y) == max(table.y))
        first, last, pieces = peak[0], peak[-1], []
        if first > 0:
            start = x[first] - _NEAR_PEAK * (x[first] - x[first - 1])
            pieces.append(graph.apply("-", graph.number(start), argument))
        if last < len(x) - 1:
            end = x[last] + _NEAR_PEAK * (x[last + 1] - x[last])
            pieces.append(graph.apply("-", argument, graph.number(end)))
        if pieces:
            cuts.append(tuple(pieces))
    return cuts


def _structure(graph: Graph, cuts: Cuts) -> Structure:
    pieces = list(dict.fromkeys(node for cut in cuts for node in cut))
    return Structure(Program(graph, pieces), [tuple(map(pieces.index, cut)) for cut in cuts])
