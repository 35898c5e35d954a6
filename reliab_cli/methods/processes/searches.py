"""The searches for the failures at one instant, from which the densities of the anchors start."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...probability.estimate import Estimate, Sample
from ...probability.normal import Array, Random
from ...probability.problem import Problem
from ...probability.service import Service
from ..auto import by_search
from ..evidence.as_event import with_evidence
from ..evidence.likelihood import Likelihood
from ..importance import importance
from ..loss.levels import loss_levels
from ..search.meter import Meter
from ..settings import Settings
from .anchors import Kind, Stage
from .instant import at_an_instant, at_any_instant

_CHECKED_COV = 0.1  # The target of the search over the whole life, which subset simulation checks.
_ROUGH_COV = 0.2  # That of the search of one stage.
_MOST_POINTS = 24  # Design points of one search.


class Start(NamedTuple):
    """In the coordinates of the anchors."""

    points: list[Array]
    samples: list[Sample]
    bound: float  # Roughly the mean number of these checks that fail, together with the evidence.


class Searches:
    def __init__(self, meter: Meter, settings: Settings, service: Service, likelihood: Likelihood) -> None:
        self.meter = meter
        self.settings = replace(settings, samples=None, progress=None, neighbours=None)
        self.service = service
        self.likelihood = likelihood
        self.of_whole_life: dict[int | None, Estimate] = {}  # By the renewal whose instants they are.
        self._costly: dict[int | None, list[Array]] = {}
        self._of_stage: dict[tuple[int | None, Stage], Estimate] = {}

    def start_for(self, kind: Kind, dimension: int, rng: Random) -> Start | None:
        """None if no such check was found to fail. `dimension` is that of an instant."""
        whole = self._whole(kind.firing)
        if not (whole.pf and whole.failures):
            return None
        own = self._own(kind) if self.service.changes_with_time else whole
        if not (own.pf and own.failures):
            return None
        found = [point.u for point in whole.design_points[:_MOST_POINTS]] + self._costly.get(kind.firing, [])
        points = [np.append(u[:dimension], 0.0) for u in found]
        if self.service.changes_with_time:
            points += [point.u[: dimension + 1] for point in own.design_points[:_MOST_POINTS]]
            u = own.failures.u[: dimension + 1]
        else:
            u = np.vstack([own.failures.u[:dimension], rng.standard_normal(own.failures.weights.size)])
        return Start(points, [Sample(u, own.failures.weights)], kind.count * own.pf)

    def _view(self, instant: Problem, stage: Stage) -> Problem:
        return with_evidence(self.likelihood, at_any_instant(instant, *stage))

    def _whole(self, firing: int | None) -> Estimate:
        if firing not in self.of_whole_life:
            life = Stage(0.0, self.service.end)
            instant = at_an_instant(self.service, life.end, firing)
            settings = replace(self.settings, target_cov=_CHECKED_COV)
            with self.meter.on(self._view(instant, life)) as meter:
                found = by_search(meter, settings)
            self.of_whole_life[firing] = found
            loss = self.service.loss
            if found.pf and loss and loss.constant is None:
                with self.meter.on(instant) as meter:
                    levels = loss_levels(meter, settings, loss, lambda problem: self._view(problem, life))
                self._costly[firing] = [point.u for level in levels[1:] for point in level.design_points]
        return self.of_whole_life[firing]

    def _own(self, kind: Kind) -> Estimate:
        key = (kind.firing, kind.stage)
        if key not in self._of_stage:
            instant = at_an_instant(self.service, kind.stage.end, kind.firing)
            with self.meter.on(self._view(instant, kind.stage)) as meter:
                self._of_stage[key] = importance(meter, replace(self.settings, target_cov=_ROUGH_COV))
        return self._of_stage[key]
