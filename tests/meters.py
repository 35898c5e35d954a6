"""A limit state of standard normal variables, ready to hand to one method."""

from dataclasses import replace

from helpers import normals, problem_of

from reliab_cli.methods.search.meter import Meter
from reliab_cli.probability.problem import Evaluation


def meter_for(text, limit=None, work=0, runs_solver=False, **changes):
    """`changes` replace fields of the case's problem."""
    evaluation = Evaluation(work=work, runs_solver=runs_solver)
    return Meter(replace(problem_of(text), evaluation=evaluation, **changes), limit)


def meter_of(limit_state, count=2, limit=None, **changes):
    return meter_for(normals(limit_state, count), limit, **changes)


def system(kind, count=2, **modes):
    """The text of a case with these named modes."""
    listed = "".join(f"  {name}: {formula}\n" for name, formula in modes.items())
    return normals("", count, f"limit_states:\n{listed}system: {kind}\n")
