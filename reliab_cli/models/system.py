"""A system of failure modes as one margin, and the cut sets and independent parts of that margin."""

from collections.abc import Iterable, Mapping, Sequence
from functools import partial

from ..formulas.cuts import cuts_of, undefined_cuts
from ..formulas.formula import Step, parse
from ..formulas.graph import Graph, Program
from ..probability.joint import Joint
from ..probability.problem import Factors, Problem
from ..probability.structure import Pieces, Structure, Vote
from .ageing import by_age
from .compiled import Formulas

_MOST_FACTORS = 12  # Each part of a parallel system is tested against every other for independence.


def system_margin(graph: Graph, system: str, modes: Mapping[str, int]) -> int:
    """The node that is below 0 exactly where the system has failed, from those of its modes' margins.

    A union of failures is the least margin, an intersection the greatest, and k out of n the k-th least.
    """
    if system in ("series", "parallel"):
        return _one_of(graph, "min" if system == "series" else "max", list(modes.values()))
    logic = parse(system)

    def visit(step: Step, terms: list[int]) -> int:
        if not terms:
            text = logic.term(step)
            return modes[text] if step.op == "name" else graph.number(float(text))
        if step.op != "at_least":
            return _flattened(graph, "min" if step.op == "or" else "max", terms)
        count, *members = terms
        needed = graph.constant(count)
        if needed == len(members):
            return _flattened(graph, "max", members)
        if needed == 1:
            return _flattened(graph, "min", members)
        return graph.apply("ranked", *terms)

    return logic.fold(visit)


def _one_of(graph: Graph, extreme: str, terms: Sequence[int]) -> int:
    """The `min` or the `max` of one or more terms."""
    return graph.apply(extreme, *terms) if len(terms) > 1 else terms[0]


def _flattened(graph: Graph, extreme: str, terms: Iterable[int]) -> int:
    """As `_one_of`, with min(min(a, b), c) made into min(a, b, c)."""
    flat: list[int] = []
    for term in terms:
        node = graph.nodes[term]
        flat += node.arguments if node.op == extreme else [term]
    return _one_of(graph, extreme, flat)


def structure_of(formulas: Formulas, margin: int, modes: Sequence[int] = ()) -> Structure:
    """The cut sets of a margin, at any age. The modes' own margins are kept among the pieces."""
    return by_age(formulas.case, formulas.graph, margin, partial(_cut_sets, formulas, modes=modes))


def _cut_sets(formulas: Formulas, margin: int, modes: Sequence[int]) -> Structure:
    graph = formulas.graph
    cuts = list(dict.fromkeys([*cuts_of(graph, margin), *undefined_cuts(graph, margin)]))
    cuts = [cut or (graph.number(-1),) for cut in cuts]  # An empty cut set always fails.
    pieces = list(dict.fromkeys(node for cut in cuts for node in cut))
    votes = []
    for piece in pieces:
        if graph.nodes[piece].op == "ranked":
            needed, *members = graph.nodes[piece].arguments
            votes.append(Vote(piece, int(graph.constant(needed) or 1), tuple(members)))
    nodes = list(dict.fromkeys([*pieces, *modes, *(node for vote in votes for node in vote.members)]))
    row_of = {node: row for row, node in enumerate(nodes)}.__getitem__

    def select(rows: Sequence[int]) -> Pieces:
        chosen = Program(graph, [nodes[row] for row in rows])
        return lambda values: chosen(formulas.completed(values))

    return Structure(
        select(range(len(nodes))),
        [tuple(map(row_of, cut)) for cut in cuts],
        select,
        [vote.moved(row_of) for vote in votes],
    )


def factors_of(formulas: Formulas, joint: Joint, margin: int) -> Factors | None:
    """None unless the margin is that of a parallel system."""
    graph = formulas.graph
    parts = graph.nodes[margin].arguments
    if graph.nodes[margin].op != "max" or len(parts) > _MOST_FACTORS:
        return None

    def together(some: Sequence[int]) -> Problem:
        root = _one_of(graph, "max", [parts[i] for i in some])
        program = Program(graph, [root])
        return Problem(
            joint, lambda values: program(values)[0], formulas.describe, partial(structure_of, formulas, root)
        )

    def inputs_of(part: int) -> list[str]:
        return [graph.nodes[place].value for place in graph.under([part]) if graph.nodes[place].op == "name"]

    return Factors([inputs_of(part) for part in parts], together)
