"""Whether a formula plainly rises or falls with one of its terms, by the chain rule on signs alone.

A trend is 1 where the formula never falls as the term rises, -1 where it never rises, and 0 where neither
is plain.
"""

from collections.abc import Collection, Sequence

from .graph import Graph, Node

_RISING = {"+", "exp", "log", "log10", "sqrt", "atan", "tanh", "asin", "radians", "degrees"}
_RISING |= {"sinh", "erf", "Phi", "Phi_inv", "floor", "ceil"}
_FALLING = {"neg", "erfc"}


def trend_with(graph: Graph, order: Sequence[int], term: int) -> int:
    """The trend of the last node of `order`, which lists that node and all under it."""
    trends = {term: 1}  # Of each node that depends on the term.
    for place in order:
        node = graph.nodes[place]
        by_argument = {
            _trend_in_argument(graph, node, i, trends) * trends[argument]
            for i, argument in enumerate(node.arguments)
            if argument in trends
        }
        if by_argument:
            trends[place] = by_argument.pop() if len(by_argument) == 1 else 0
    return trends[order[-1]]


def _trend_in_argument(graph: Graph, node: Node, i: int, dependent: Collection[int]) -> int:
    """Of one operation with its i-th argument. `dependent` are the nodes that move along with that."""
    if node.op in _RISING:
        return 1
    if node.op in _FALLING:
        return -1
    if node.op == "-":
        return 1 if i == 0 else -1
    if node.op in graph.tables:
        return graph.tables[node.op].trend
    if node.op == "*" or (node.op == "/" and i == 0):
        other = node.arguments[1 - i]
        return 0 if other in dependent else _sign(graph, other)
    return 0


def _sign(graph: Graph, place: int) -> int:
    """1 for a node that cannot be negative, -1 for a negative number, and else 0."""
    if place in graph.unsigned:
        return 1
    return 0 if graph.constant(place) is None else -1
