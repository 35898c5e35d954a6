"""The searches for the failures at one instant, from which the densities of the anchors start."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...probability.estimate import Estimate, Sample
from ...probability.normal import Array, Random, tail_area
from ...probability.problem import Problem, failing
from ...probability.service import Service
from ...probability.streams import Use, stream
from ..auto import by_search
from ..evidence.as_event import with_evidence
from ..evidence.likelihood import Likelihood
from ..importance import importance
from ..loss.levels import loss_levels
from ..search.design_points import design_points
from ..search.meter import Meter
from ..settings import Settings
from .anchors import Kind, Stage
from .instant import Instant, at_an_instant, at_any_instant, firings_of

_CHECKED_COV = 0.1  # The target of the search over the whole life, which subset simulation checks.
_ROUGH_COV = 0.2  # That of the search of one stage.
_MOST_POINTS = 24  # Design points of one search.
_PLAIN_POINTS = 500
_OF_NO_ACCOUNT = 1e-8  # Of the probability of failure at a pulse, even if a life has a million of those.


class Start(NamedTuple):
    """In the coordinates of the anchors."""

    points: list[Array]
    samples: list[Sample]
    bound: float  # Roughly the most of these checks that fail on average, together with the evidence.


class Searches:
    def __init__(self, meter: Meter, settings: Settings, service: Service, likelihood: Likelihood) -> None:
        self.meter = meter
        self.settings = replace(settings, samples=None, progress=None, neighbours=None)
        self.service = service
        self.likelihood = likelihood
        self.life = Stage(0.0, service.end)
        # By the renewal whose instants they are.
        self.of_whole_life: dict[int | None, Estimate] = {}
        self._costly: dict[int | None, list[Array]] = {}

    def bound(self, kind: Kind) -> float:
        """As if all of the life's failures at such instants came in this stage. It is 0 if none was found."""
        share = kind.stage.duration / self.life.duration if self.service.changes_with_time else 1
        return kind.draws * (self._whole(kind.firing).pf or 0) / share

    def start(self, kind: Kind, instant: Instant, rng: Random) -> Start:
        """From the search of the whole life."""
        dimension = instant.dimension
        whole = self._whole(kind.firing)
        found = [point.u for point in whole.design_points[:_MOST_POINTS]] + self._costly.get(kind.firing, [])
        points = [np.append(u[:dimension], 0.0) for u in found]  # Their times are not within this stage.
        assert whole.failures
        u = np.vstack([whole.failures.u[:dimension], rng.standard_normal(whole.failures.weights.size)])
        samples = [Sample(u, whole.failures.weights)]
        if instant.summed and kind.stage.start:  # What the whole life gained may have come before this stage.
            samples.append(Sample(instant.with_epochs_swapped(u), whole.failures.weights))
        return Start(points, samples, self.bound(kind))

    def own_points(self, kind: Kind, dimension: int) -> list[Array]:
        """The design points of one stage."""
        with self.meter.on(self._of_kind(kind)) as meter:
            return [point.u[: dimension + 1] for point in design_points(meter, precise=False)[:_MOST_POINTS]]

    def own_start(self, kind: Kind, dimension: int) -> Start | None:
        """From a full search of the stage, if the other start leads nowhere. None if nothing fails."""
        with self.meter.on(self._of_kind(kind)) as meter:
            own = importance(meter, replace(self.settings, target_cov=_ROUGH_COV))
        if not (own.pf and own.failures):
            return None
        points = [point.u[: dimension + 1] for point in own.design_points[:_MOST_POINTS]]
        return Start(
            points, [Sample(own.failures.u[: dimension + 1], own.failures.weights)], kind.draws * own.pf
        )

    def _view(self, instant: Problem, stage: Stage) -> Problem:
        return with_evidence(self.likelihood, at_any_instant(instant, *stage))

    def _of_kind(self, kind: Kind) -> Problem:
        return self._view(
            at_an_instant(self.service, kind.stage.end, kind.firing, kind.stage.start), kind.window
        )

    def _of_life(self, firing: int | None) -> Problem:
        return self._view(at_an_instant(self.service, self.life.end, firing), self.life)

    def _whole(self, firing: int | None) -> Estimate:
        if firing is None and None not in self.of_whole_life and self._needs_a_pulse_to_fail():
            self.of_whole_life[None] = Estimate(0.0, "")
        if firing not in self.of_whole_life:
            with self.meter.on(self._of_life(firing)) as meter:
                found = by_search(meter, replace(self.settings, target_cov=_CHECKED_COV))
            self.of_whole_life[firing] = (
                found if found.failures or not found.pf else self._counted(firing, found)
            )
            if found.pf:
                self._costly[firing] = self._costly_points(firing)
        return self.of_whole_life[firing]

    def _needs_a_pulse_to_fail(self) -> bool:
        """A full search is slowest where there is nothing to find, so two quick signs are tried first.

        No failure at a pulse may fail without it, and no design point without one may be of any account.
        """
        joint = self.service.problem.joint
        pulsing = [
            firing for firing in firings_of(joint) if firing is not None and joint.renewals[firing].pulsed
        ]
        samples = [failures for firing in pulsing if (failures := self._whole(firing).failures)]
        if not samples:
            return False
        least = _OF_NO_ACCOUNT * max(self._whole(firing).pf or 0 for firing in pulsing)
        with self.meter.on(self._of_life(None)) as meter:
            if any(failing(meter.margin(sample.u)).any() for sample in samples):
                return False
            return all(tail_area(point.beta) < least for point in design_points(meter, precise=False))

    def _counted(self, firing: int | None, found: Estimate) -> Estimate:
        """Plain trials found failures that the search missed, so the anchors start as plain trials."""
        dimension = self._of_life(firing).dimension
        u = stream(self.settings.seed, Use.PILOT_TRIALS).standard_normal((dimension, _PLAIN_POINTS))
        return replace(found, failures=Sample(u, np.ones(_PLAIN_POINTS)))

    def _costly_points(self, firing: int | None) -> list[Array]:
        """The failures that cost most are often not the likeliest."""
        loss = self.service.loss
        if not loss or loss.constant is not None:
            return []
        rough = replace(self.settings, target_cov=_CHECKED_COV)
        with self.meter.on(at_an_instant(self.service, self.life.end, firing)) as meter:
            levels = loss_levels(meter, rough, loss, lambda problem: self._view(problem, self.life))
        return [point.u for level in levels[1:] for point in level.design_points]
