"""A span of service, the load events in it, and the probability that one of them causes failure.

Given its time-invariant variables, a structure meets independent events. The life is cut into slices of time,
and p_k is the probability that one event in slice k causes failure. If the slice lasts n_k years, a structure
that reaches it fails in it with probability

    h_k = 1 - (1 - p_k)^n_k          with one event a year,
    h_k = 1 - exp(-rate n_k p_k)     with Poisson events,

and its first failure falls in that slice with probability h_k (1 - h_1) ... (1 - h_(k-1)).

Every figure of a life is the mean, over the time-invariant variables, of some such function of p. Those
functions are here, as `Curve`s, and `methods/life` takes their means.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..frozen import frozen
from .normal import Array, Random

# From p, whose last axis is all the slices, to a figure's part in each slice of the future.
Curve = Callable[[Array], Array]

_LEAST_SLICES = 24  # So that a short life of Poisson events still has a smooth curve.
_MOST_SLICES = 200  # Where a slice may span several years. Each needs events of its own, which take time.
MOST_YEARS = 10_000  # Up to this, a structure that ages has a slice for each year. That takes some seconds.
_MOST_POISSON_YEARS = 1000  # These need more events in a slice, and their Pf is right with longer slices too.
_EDGE_DECIMALS = 9  # Rounding lets an edge merge with a stage that differs from it only in the last bits.
# These two keep the table of stages short.
_DECADES_WITH_1_2_5 = 3.1  # A life of more powers of ten than this lists only the powers themselves.
_MOST_DECADES_LISTED = 11  # From so many, it skips some of those too.
_NEARLY_ONE = 1 - 1e-16  # The greatest p for which log(1 - p) is finite.


@frozen
class Life:
    """Poisson events at `rate` a year for `years`; or else one a year, for `years` or `events` of them."""

    events: int | None = None
    rate: float | None = None
    years: float | None = None

    @property
    def span(self) -> float:
        """Its length in years. Events that are only counted take one year each."""
        return self.events or self.years or 0

    @property
    def exposure(self) -> float:
        """The mean number of events."""
        return self.span * (self.rate or 1)

    @property
    def most_years(self) -> int:
        """The longest such life that is followed year by year, where the structure ages."""
        return _MOST_POISSON_YEARS if self.rate else MOST_YEARS

    def of_span(self, span: float) -> "Life":
        """The same kind of life, with another length."""
        return Life(int(span)) if self.events else replace(self, years=span)

    def stages(self) -> list["Life"]:
        """Shorter lives of round lengths, and last this one."""
        decades = math.log10(self.span)
        digits = (1, 2, 5) if decades < _DECADES_WITH_1_2_5 else (1,)
        # Only Poisson events can come within a fraction of a year.
        first_power = min(0, math.floor(decades) - 1) if self.rate else 0
        stride = 1 + max(int(decades), 0) // _MOST_DECADES_LISTED
        powers = range(first_power, math.ceil(decades) + 1, stride)
        # Decimal notation gives the float nearest each round number, which a product may miss.
        spans = [float(f"{digit}e{power}") for power in powers for digit in digits]
        return [*(self.of_span(span) for span in spans if span < self.span), self]

    def edges(self) -> Array:
        """Where the slices of time begin and end. Every stage ends at an edge."""
        slices = int(np.clip(math.ceil(self.span), _LEAST_SLICES, _MOST_SLICES))
        even = np.linspace(0, self.span, slices + 1).round(_EDGE_DECIMALS if self.rate else 0)
        return np.unique([*even[:-1], *(stage.span for stage in self.stages())])

    def yearly_edges(self) -> Array:
        """As `edges`, but with no slice longer than a year, unless the life is too long for that."""
        if self.span > self.most_years:
            return self.edges()
        whole_years = np.arange(math.ceil(self.span), dtype=float)
        return np.union1d(whole_years, self.edges() if self.span < _LEAST_SLICES else [self.span])

    def hazards(self, p: Array, years: Array) -> Array:
        """h_k: the probability of failing within so many years of each slice, having reached it."""
        if self.rate:
            return -np.expm1(-self.rate * years * p)
        # An estimate of p may pass 1. It is not capped for a single event, so that it stays unbiased.
        has_several = years > 1
        of_several = -np.expm1(years * _log_survival(p)) if has_several.any() else 0.0
        return np.where(has_several, of_several, years * p)

    def p_for(self, hazards: Array, years: Array) -> Array:
        """The inverse of `hazards`."""
        if self.rate:
            return -_log_survival(hazards) / (self.rate * years)
        return np.where(years > 1, -np.expm1(_log_survival(hazards) / years), hazards / years)

    def survival(self, p: Array, years: Array) -> Array:
        """The probability of coming through so many years of every slice. The last axis has length 1."""
        return (1 - self.hazards(p, years)).prod(axis=-1, keepdims=True)


def check_life(life: Life | None, varied: Iterable[str] = (), has_renewal: bool = False) -> None:
    """`varied` names the fields that a sweep will fill in."""
    given = {name for name, value in vars(life or Life()).items() if value} | set(varied)
    if has_renewal:
        if given != {"years"}:
            raise InputError(
                "With renewal each load has its own rate, so a life is --years T alone. Give that."
            )
        return
    if given not in ({"events"}, {"years"}, {"rate", "years"}):
        raise InputError(
            "A life is --events N, --years T (one event a year), or --rate R with --years T. Give one."
        )
    if life and life.years and life.years % 1 and "rate" not in given:
        raise InputError(
            f"{life.years:g} years is not a whole number, as one event a year needs. Add --rate."
        )


class Timeline:
    """The slices of a past that was survived, followed by those of the life to come.

    Without ageing p is the same at all times, so a single endless slice serves as both past and future.
    """

    def __init__(
        self,
        life: Life,
        past: Life | None = None,
        ageing: bool = False,
        lead: float = 0.0,
        past_differs: bool = False,
    ) -> None:
        """The life starts `lead` years from now, and the past ends now.

        `past_differs` gives the past a slice of its own even without ageing, for another limit state.
        """
        self.life = life
        self.past = past
        self.ageing = ageing
        self.lead = lead
        self.has_own_past = past is not None and (ageing or past_differs)
        self.edges = self._future_edges()  # In years from the start of the life.
        self._past_edges = self.edges
        if past and ageing:  # Poisson events feel only the mean of p in a slice, however long that is.
            self._past_edges = past.edges() if past.rate else past.yearly_edges()
        own_past_slices = self._past_edges.size - 1 if self.has_own_past else 0
        self.slices = own_past_slices + self.edges.size - 1
        # These two index the last axis of p.
        self.past_slices = slice(0, own_past_slices or None)
        self.future_slices = slice(own_past_slices, None)

    def _future_edges(self) -> Array:
        """The year after each stage gives its failure rate, and the last of the life may be the worst."""
        if not self.ageing:
            return np.array([0, np.inf])
        edges = self.life.yearly_edges()
        if self.lead:
            return edges
        span = self.life.span
        ends = np.array([max(span - 1, 1), *(stage.span + 1 for stage in self.life.stages()[:-1])])
        return np.union1d(edges, [*ends.round(_EDGE_DECIMALS), span + 1])

    @classmethod
    def of_next_event(cls, past: Life | None, ageing: bool, past_differs: bool = False) -> "Timeline":
        """One event at the present age, after a past that was survived."""
        lead = -1  # An annual event comes at the end of its year.
        return cls(Life(1), past, ageing, lead, past_differs)

    @property
    def is_next_event(self) -> bool:
        return self.life.span == 1 and self.lead == -1

    @property
    def is_annual(self) -> bool:
        """Whether no event, past or future, comes at a Poisson time."""
        return not (self.life.rate or (self.past and self.past.rate))

    @property
    def longest(self) -> float:
        """The span of the life or of the past."""
        return max(self.life.span, self.past.span if self.past else 0)

    @property
    def has_slice_per_event(self) -> bool:
        """Every curve is then linear in each p_k, so independent noise in the p_k leaves it unbiased."""
        return self.ageing and self.is_annual and self.longest <= MOST_YEARS

    @property
    def blurs_annual_events(self) -> bool:
        """Whether annual events at different ages share a slice. Their mean p then makes a life too safe."""
        spans = [each.span for each in (self.life, self.past) if each and not each.rate]
        return self.ageing and max(spans, default=0) > MOST_YEARS

    def draw_times(self, rng: Random, structures: int, events: int, evenly: bool = False) -> Array:
        """(structures, slices, events): a time within its slice for each event, in years from now.

        `evenly` spaces the Poisson events of a slice at equal steps from a random start.
        """
        parts = [(self.past, self._past_edges - self.past.span)] if self.past else []
        parts.append((self.life, self.edges + self.lead))
        times = [_draw_times(life, edges, rng, (structures, events), evenly) for life, edges in parts]
        return np.concatenate(times, axis=1)

    def hazards(self, p: Array) -> Array:
        """With ageing, h_k in every slice of the past and the future."""
        parts = [life.hazards(p[..., slices], years) for life, slices, years in self._parts()]
        return np.concatenate(parts, axis=-1)

    def p_for(self, hazards: Array) -> Array:
        """The inverse of `hazards`."""
        parts = [life.p_for(hazards[..., slices], years) for life, slices, years in self._parts()]
        return np.concatenate(parts, axis=-1)

    def _parts(self) -> Iterator[tuple[Life, slice, Array]]:
        """The past and then the life, each with its slices and their lengths."""
        if self.past:
            yield self.past, self.past_slices, np.diff(self._past_edges)
        yield self.life, self.future_slices, np.diff(self.edges)

    def survival(self, p: Array) -> Array:
        """The probability of having come through the past. The last axis has length 1."""
        if not self.past:
            return np.ones((*p.shape[:-1], 1))
        return self.past.survival(p[..., self.past_slices], _years_within(self._past_edges, self.past.span))

    # The curves. Each is for a structure that stands now, so none includes the survival of the past.

    def failing(self, span: float) -> Curve:
        """The first failure, if it comes within so many years or events."""
        years = _years_within(self.edges, span)
        return lambda p: _first_failures(self.life.hazards(p[..., self.future_slices], years))

    def next_event(self, p: Array) -> Array:
        """Failure in the first event of the life."""
        is_first = np.arange(self.edges.size - 1) == 0
        return p[..., self.future_slices] * is_first

    def any_event(self, p: Array) -> Array:
        """Failure in one event taken at random from the life, whatever the others do."""
        shares = _years_within(self.edges, self.life.span) / self.life.span
        return p[..., self.future_slices] * shares

    def failing_next(self, span: float) -> Curve:
        """The first failure, if it comes in the year or event after so many."""
        survived = _years_within(self.edges, span)
        next_year = _years_within(self.edges, span + 1) - survived if self.ageing else np.ones(1)

        def curve(p: Array) -> Array:
            future = p[..., self.future_slices]
            return self.life.survival(future, survived) * _first_failures(
                self.life.hazards(future, next_year)
            )

        return curve

    def discounted(self, interest: float) -> Curve:
        """The first failure within the life, times exp(-interest * t) for a failure after t years."""
        life = self.life
        undiscounted = self.failing(life.span)
        if not (interest and life.years):
            return undiscounted
        if self.ageing:
            # The mean time of a slice's events. An annual event comes at the end of its year.
            times = (self.edges[:-1] + self.edges[1:] + (0 if life.rate else 1)) / 2
            return lambda p: undiscounted(p) * np.exp(-interest * times)
        if life.rate:
            rate = life.rate
            return lambda p: _discounted_poisson(rate * p, interest, life.span)
        return lambda p: _discounted_annual(p, interest, life.span)


def _log_survival(p: Array) -> Array:
    return np.log1p(-np.minimum(p, _NEARLY_ONE))


def _years_within(edges: Array, span: float) -> Array:
    """How many of the first so many years lie in each slice."""
    return np.diff(np.minimum(edges, span))


def _first_failures(hazards: Array) -> Array:
    """The probability of failing in each slice and in none before it."""
    firsts = hazards.copy()
    firsts[..., 1:] *= np.cumprod(1 - hazards[..., :-1], axis=-1)
    return firsts


def _discounted_poisson(failure_rate: Array, interest: float, years: float) -> Array:
    """The integral of failure_rate exp(-failure_rate t) exp(-interest t), from t = 0 to `years`."""
    decay = failure_rate + interest
    return failure_rate / decay * -np.expm1(-decay * years)


def _discounted_annual(p: Array, interest: float, years: float) -> Array:
    """The geometric series of p (1 - p)^(t - 1) exp(-interest t), from t = 1 to `years`."""
    decay = interest - _log_survival(p)
    return p * math.exp(-interest) * np.expm1(-decay * years) / np.expm1(-decay)


def _draw_times(life: Life, edges: Array, rng: Random, counts: tuple[int, int], evenly: bool) -> Array:
    """A Poisson event is uniform in its slice. An annual one comes at the end of any of the slice's years."""
    structures, events = counts
    shape = (structures, edges.size - 1, events)
    starts = edges[:-1, None]
    widths = np.diff(edges)[:, None]
    if life.rate and evenly:
        return starts + widths * (np.arange(events) + rng.random((*shape[:2], 1))) / events
    if life.rate:
        return starts + widths * rng.random(shape)
    years_before = np.floor(widths * rng.random(shape)) if widths.max() > 1 else np.zeros(shape)
    return starts + (years_before + 1)
