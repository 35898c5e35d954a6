"""A reliab case as a job for peers.py: marginals, a normal copula and one symbolic formula."""

import dataclasses
import math
from typing import Any

from reliab_cli.inputs.case.draft import from_text
from reliab_cli.models import model_of
from reliab_cli.models.case import Case
from reliab_cli.models.compiled import Formulas
from reliab_cli.models.tainter import POLE, Arm
from reliab_cli.probability.distributions import Distribution
from reliab_cli.probability.joint import Joint

_SPELLING = {"**": "^", "where": "if", "neg": "-"}


def stopping_at(distance: float) -> Case:
    text = f"""
variables:
  v: {{dist: lognormal, mean: 65, cov: 0.1}}
  t: {{dist: normal, mean: 2.15, cov: 0.1}}
  f: {{dist: weibull, mean: 0.36, cov: 0.1}}
limit_state: {distance} - 0.278 * v * t - v^2 / (254 * f)
"""
    return from_text(text, "stopping as a formula").check()


STOPPING = stopping_at(140)


def _marginal(x: Distribution) -> list[Any]:
    fields = (getattr(x, field.name) for field in dataclasses.fields(x))
    return [type(x).__name__, *(_marginal(f) if isinstance(f, Distribution) else f for f in fields)]


def _symbolic(case: Case, joint: Joint) -> str:
    formulas = Formulas(case)
    graph, roots = formulas.graph, [formulas.add(each) for each in case.limit_states.values()]
    root = graph.apply("max" if case.system == "parallel" else "min", *roots) if roots[1:] else roots[0]
    names, text = list(joint.variables), {}
    for place in graph.under([root]):
        op, arguments, value = graph.nodes[place]
        terms, spelled = [text[each] for each in arguments], _SPELLING.get(op, op)
        if not arguments:
            text[place] = f"x{names.index(value)}" if op == "name" else f"({value!r})"
        elif op.isalpha() and op not in ("and", "or"):
            text[place] = f"({spelled}({','.join(terms)}))"
        else:
            text[place] = f"({terms[0]} {spelled} {terms[1]})"
    return f"g := {text[root]};"


def _gate(case: Case) -> str:
    static, mean, per_share, _ = Arm(case).typical
    struts, lines = range(len(static)), []
    for i in struts:
        lines.append(f"var a{i} := {float((static + mean)[i, 0])!r} + x{i};")
        lines.append(f"var u{i} := sqrt(a{i} * {float(per_share[i, 0])!r});")
    if case.criterion == "approximate":
        pushed, total = (" + ".join(form.format(i) for i in struts) for form in ("a{0} * u{0}", "a{0}"))
        return " ".join([*lines, f"g := {math.pi!r} - ({pushed}) / ({total});"])
    worst = f"max({', '.join(f'u{i}' for i in struts)})"
    joint = " + ".join(f"a{i} / (u{i} / tan(u{i}) - 1)" for i in struts)
    return " ".join([*lines, f"g := if({worst} < {math.pi!r}, 1, if({worst} < {POLE!r}, -({joint}), -1));"])


def job_of(case: Case) -> dict[str, Any]:
    joint = model_of(case).joint
    matrix = joint.factor @ joint.factor.T
    return {
        "marginals": [_marginal(x) for x in joint.variables.values()],
        "correlation": matrix.round(14).tolist(),
        "formula": _gate(case) if case.model == "tainter" else _symbolic(case, joint),
    }
