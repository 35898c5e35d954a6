"""A case's evidence as functions of its inputs, whatever the model."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from itertools import islice, product

import numpy as np

from ..formulas.cuts import true_cuts
from ..formulas.graph import OPERATIONS, Program
from ..probability.inputs import Values
from ..probability.joint import Joint
from ..probability.normal import Array
from ..probability.problem import Evidence, Pieces, Structure
from ..probability.settings import Settings
from .ageing import at_age
from .case import Case, Measured, Observed, Survived
from .custom import Formulas, narrowed

_MOST_CUTS = 40


def evidence_of(case: Case, joint: Joint, settings: Settings) -> Evidence:
    observed = [each for each in case.evidence if isinstance(each, Observed)]
    measured = [each for each in case.evidence if isinstance(each, Measured)]
    texts = {str(i): each.formula for i, each in enumerate(case.evidence) if not isinstance(each, Survived)}
    formulas = Formulas(narrowed(case, texts), settings)
    joint = joint.only(inputs := case.needs(texts.values()))
    graph, times = (
        formulas.graph,
        dict.fromkeys(each.when for each in case.evidence if not isinstance(each, Survived)),
    )

    def at_their_times(nodes: Sequence[tuple[float, int]]) -> Pieces:
        """One program for each age."""
        rows = {when: [i for i, each in enumerate(nodes) if each[0] == when] for when, _ in nodes}
        programs = {when: Program(graph, [nodes[i][1] for i in own]) for when, own in rows.items()}

        def pieces(values: Values) -> list[Array]:
            found: dict[int, Array] = {}
            for when, program in programs.items():
                found.update(zip(rows[when], program(formulas.completed(joint.later(values, when)))))
            return [found[i] for i in range(len(nodes))]

        return pieces

    evidence = Evidence(
        survived=case.survived, inputs=inputs, solved_at=tuple(times) if formulas.solver else ()
    )
    if measured:
        misfits = [
            (
                m.when,
                graph.apply(
                    "/",
                    graph.apply("-", formulas.add(m.formula), graph.number(m.mean)),
                    graph.number(m.error),
                ),
            )
            for m in measured
        ]
        evidence = replace(evidence, misfits=at_their_times(misfits))
    if observed:
        tests = [(each.when, at_age(case, graph, formulas.add(each.formula), each.when)) for each in observed]
        ways = [
            [[(when, n) for n in cut or [graph.number(-1)]] for cut in true_cuts(graph, test)]
            for when, test in tests
        ]
        cuts = [[piece for part in cut for piece in part] for cut in islice(product(*ways), _MOST_CUTS + 1)]
        if len(cuts) > _MOST_CUTS:  # Too many to list: each that has a choice of ways stays whole.
            whole = [[(when, graph.apply("-", graph.number(0.5), test))] for when, test in tests]
            cuts = [
                [piece for own, other in zip(ways, whole) for piece in (own[0] if len(own) == 1 else other)]
            ]
        place = {piece: i for i, piece in enumerate(dict.fromkeys(piece for cut in cuts for piece in cut))}
        region = Structure(at_their_times(list(place)), [tuple(map(place.__getitem__, cut)) for cut in cuts])
        each = at_their_times(tests)
        evidence = replace(
            evidence, holds=lambda values: reduce(OPERATIONS["and"], each(values), np.ones(())), region=region
        )
    return evidence
