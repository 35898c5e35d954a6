"""A new model, distribution or format needs its own code and one line in a table, and nothing else."""

import sys
from dataclasses import dataclass
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest
from helpers import reliab, result
from scipy import special, stats

from reliab_cli.models import MODELS
from reliab_cli.models.base import Field, Model, describe_undefined
from reliab_cli.output.formats import FORMATS, Format
from reliab_cli.probability import normal
from reliab_cli.probability.distributions import Distribution
from reliab_cli.probability.families import FAMILIES
from reliab_cli.probability.problem import Problem


def test_a_new_model_works_with_every_study(monkeypatch):
    def problem(case, _):
        return Problem(case.joint(), lambda x: x["strength"] - x["pull"], partial(describe_undefined, case))

    fields = {"strength": Field("the rope's strength", "force"), "pull": Field("the pull", "force")}
    monkeypatch.setitem(
        MODELS, "rope", Model("rope", problem, lambda _: ["pull > strength"], lambda *_: None, fields=fields)
    )
    case = "model: rope\nvariables: {strength: 13 kN, pull: {dist: normal, mean: 10 kN, sd: 1000 N}}"
    assert result("run case.yaml", case)["pf"] == pytest.approx(stats.norm.sf(3), rel=0.05)
    assert result("design case.yaml --solve strength --target-beta 4")["solved"]["value"] == pytest.approx(
        14, rel=1e-3
    )
    row = result("sweep case.yaml --vary events=10", case + "\nper_event: [pull]")["rows"][0]
    assert row["pf"] == pytest.approx(1 - stats.norm.cdf(3) ** 10, rel=0.05)


@dataclass(frozen=True)
class Logistic(Distribution):
    loc: float
    scale: float

    def at(self, u):
        return self.loc + self.scale * np.log(normal.tail(-u) / normal.tail(u))

    def areas(self, x):
        return special.expit((x - self.loc) / self.scale), special.expit((self.loc - x) / self.scale)


def test_a_new_distribution_takes_units_and_cuts(monkeypatch):
    monkeypatch.setitem(FAMILIES, "logistic", {"loc scale": Logistic})
    case = (
        "variables: {x: {dist: logistic, loc: 0 m, scale: 100 cm, lower: 0}, top: 9 m}\nlimit_state: top - x"
    )
    assert result("run case.yaml", case)["pf"] == pytest.approx(2 * stats.logistic.sf(9), rel=0.05)


def test_a_new_format_writes_every_report(monkeypatch):
    writer = SimpleNamespace(write=lambda report, file: print(f"{len(list(report.rows))} row(s)"))
    monkeypatch.setitem(sys.modules, "reliab_cli.output.formats.tally", writer)
    monkeypatch.setitem(FORMATS, "tally", Format("tally", (".tally",)))
    assert [reliab(f"{command} --format tally").stdout[0] for command in ("stopping", "sweep")] == ["1", "9"]
