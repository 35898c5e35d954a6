"""A span of service, the load events in it, and the chance of failing at one of them."""

import math
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from ..errors import InputError
from .normal import Array, Random

# From p, one event's chance of failure in each slice of time (the last axis), to a figure for each slice.
Curve = Callable[[Array], Array]
_LEAST_SLICES = 24
_MOST_SLICES = 200


@dataclass(frozen=True)
class Life:
    """Poisson events at `rate` a year for `years`; or else one a year, for `years` or `events` of them."""

    events: int | None = None
    rate: float | None = None
    years: float | None = None

    @property
    def span(self) -> float:
        return self.events or self.years or 0

    @property
    def exposure(self) -> float:
        """The mean number of events."""
        return self.span * (self.rate or 1)

    def of_span(self, span: float) -> "Life":
        return Life(int(span)) if self.events else replace(self, years=span)

    def stages(self) -> list["Life"]:
        """Shorter lives at round numbers, and last this one."""
        decades = math.log10(self.span)
        steps, first = ((1, 2, 5), min(0, math.floor(decades) - 1)) if decades < 3.1 else ((1,), 0)
        powers = range(first if self.rate else 0, math.ceil(decades) + 1, 1 + max(int(decades), 0) // 11)
        marks = [mark for power in powers for step in steps if (mark := float(f"{step}e{power}")) < self.span]
        return [*map(self.of_span, marks), self]

    def edges(self) -> Array:
        """Of the slices of time, each of which is about a year unless the life is very long."""
        even = np.linspace(0, self.span, int(np.clip(math.ceil(self.span), _LEAST_SLICES, _MOST_SLICES)) + 1)
        return np.unique([*even.round(9 if self.rate else 0)[:-1], *(stage.span for stage in self.stages())])

    def chances(self, p: Array, years: Array) -> Array:
        """Of failing in each slice, having reached it, where so many of its years are lived."""
        if self.rate:
            return -np.expm1(-self.rate * years * p)
        # An estimate of p may pass 1. Left as it is for a single event, a product of such terms has no bias.
        several = -np.expm1(years * np.log1p(-np.minimum(p, 1 - 1e-16))) if (years > 1).any() else 0.0
        return np.where(years > 1, several, years * p)


def check_life(life: Life | None, varied: Iterable[str] = ()) -> None:
    given = {name for name, value in vars(life or Life()).items() if value} | set(varied)
    if given not in ({"events"}, {"years"}, {"rate", "years"}):
        raise InputError(
            "A life is --events N, --years T (one event a year), or --rate R with --years T. Give one."
        )
    if life and life.years and life.years % 1 and "rate" not in given:
        raise InputError(
            f"{life.years:g} years is not a whole number, as one event a year needs. Add --rate."
        )


def _firsts(chances: Array) -> Array:
    """Of failing in each slice and in none before."""
    firsts = chances.copy()
    firsts[..., 1:] *= np.cumprod(1 - chances[..., :-1], axis=-1)
    return firsts


class Timeline:
    """The slices of a past that was survived and of a life to come. Without ageing, one serves for all."""

    def __init__(self, life: Life, past: Life | None = None, ageing: bool = False, lead: float = 0.0) -> None:
        """The life starts `lead` years from now. One year more is followed, for its last failure rate."""
        self.life = life
        self.past = past
        self.ageing = ageing
        self.lead = lead
        self.edges = (
            np.append(life.edges(), [life.span + 1] * (not lead)) if ageing else np.array([0, np.inf])
        )
        self._past_edges = past.edges() if past and ageing else self.edges
        before = self._past_edges.size - 1 if past and ageing else 0
        self.future = slice(before, None)
        self.behind = slice(0, before or None)
        self.slices = before + self.edges.size - 1
        self.is_yearly = not (life.rate or (past and past.rate))
        # With a slice for each single event, no power is taken of an estimate.
        self.is_unbiased = (
            ageing and self.is_yearly and max(life.span, past.span if past else 0) <= _MOST_SLICES
        )

    @classmethod
    def of_next_event(cls, past: Life | None, ageing: bool) -> "Timeline":
        """One event at the present age, after a past that was survived."""
        return cls(Life(1), past, ageing, lead=-1)

    def years(self, span: float) -> Array:
        """How many of the first so many years lie in each slice of the future."""
        return np.diff(np.minimum(self.edges, span))

    def ages(self, rng: Random, rows: int, each: int) -> Array:
        """(rows, slices, each) times of events, in years from now."""
        spans = [(self.life, self.edges + self.lead)]
        spans[:0] = [(self.past, self._past_edges - self.past.span)] if self.past else []
        parts = []
        for life, edges in spans:
            shape = (rows, edges.size - 1, each)
            widths = np.diff(edges)[:, None]
            into = widths * rng.random(shape) if life.rate or widths.max() > 1 else np.zeros(shape)
            parts.append(edges[:-1, None] + (into if life.rate else np.floor(into) + 1))
        return np.concatenate(parts, axis=1)

    def survival(self, p: Array) -> Array:
        """The chance of having come through the past, with the last axis kept."""
        if not self.past:
            return np.ones((*p.shape[:-1], 1))
        years = np.diff(np.minimum(self._past_edges, self.past.span))
        return (1 - self.past.chances(p[..., self.behind], years)).prod(axis=-1, keepdims=True)

    def failing(self, span: float) -> Curve:
        """Within the first so many years or events."""
        return lambda p: _firsts(self.life.chances(p[..., self.future], self.years(span)))

    def next_event(self, p: Array) -> Array:
        return p[..., self.future] * (np.arange(self.edges.size - 1) == 0)

    def any_event(self, p: Array) -> Array:
        """At one event, taken at random from the life."""
        return p[..., self.future] * (self.years(self.life.span) / self.life.span)

    def failing_next(self, span: float) -> Curve:
        """In the year or event after so many, and not before."""
        step = self.years(span + 1) - self.years(span) if self.ageing else np.ones(1)

        def curve(p: Array) -> Array:
            ahead = p[..., self.future]
            survival = (1 - self.life.chances(ahead, self.years(span))).prod(axis=-1, keepdims=True)
            return survival * _firsts(self.life.chances(ahead, step))

        return curve

    def discounted(self, interest: float) -> Curve:
        """The first failure within the life, each weighed by exp(-interest * its time in years)."""
        life = self.life
        whole = self.failing(self.life.span)
        if not (interest and life.years):
            return whole
        if self.ageing:
            middles = (self.edges[:-1] + self.edges[1:] + (0 if life.rate else 1)) / 2
            return lambda p: whole(p) * np.exp(-interest * middles)

        def curve(p: Array) -> Array:
            if life.rate:
                decay = life.rate * p + interest
                return life.rate * p / decay * -np.expm1(-decay * life.span)
            decay = interest - np.log1p(-np.minimum(p, 1 - 1e-16))
            return p * math.exp(-interest) * np.expm1(-decay * life.span) / np.expm1(-decay)

        return curve
