"""Mixture densities q(u) = sum over k of pi_k q_k(u): their draws, their weights and their shares pi_k.

The first component is always a wide shell about the origin, which bounds the weight phi(u) / q(u) wherever
the others miss. That is the defensive mixture of Hesterberg (1995), "Weighted average importance sampling
and defensive mixture distributions", Technometrics 37. A shell in place of phi itself is our own choice:
it reaches failure regions that phi would almost never draw.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from ...probability import normal
from ...probability.estimate import Sample
from ...probability.normal import Array, Random
from ..search.probes import Shell, log_chi_density
from .gaussian import Gaussian, LogRatios
from .resampling import effective_size
from .votes import Twisted

Component = Gaussian | Shell | Twisted

# Evaluating the density.
_LEAST_LOG_SCALE = -700  # exp(700) is near the greatest double.
# Below the greatest ratio at a point. Any less counts for nothing, and may underflow.
_LEAST_LOG_RATIO = -300
_NUMBERS_AT_ONCE = 60_000  # Points are weighed in batches whose arrays stay near the cache.
_LEAST_AT_ONCE = 256  # Points in a batch, so that Python's own time stays small beside NumPy's.

# Fitting the shares. All of these were set by trial.
_EM_STEPS = 12
_FITTED_FRACTION = 0.8  # Of each new share, that comes from EM.
_FLOOR_FRACTION = 0.2  # The rest comes from the floor, so that one sample cannot starve a component.
_IDLE_SHARE = 2e-3  # Of an even share. A component with less is dropped.
_MANY_COMPONENTS = 100  # With more, the small shares are pooled.
_POINTS_PER_SHARE = 10  # Effective points for each component, at which its own fitted share is used in full.

# Even draws.
_MOST_LATTICE_DIMENSIONS = 6  # In more, neighbouring coordinates have so like steps that they move as one.
_ROOT_ITERATIONS = 30  # Each cuts the error of the root to a third or less.


class Components(NamedTuple):
    """Densities that are to join a mixture, and their shares in proportion to one another."""

    parts: list[Component]
    shares: Array

    @staticmethod
    def even(parts: Sequence[Component]) -> "Components":
        return Components(list(parts), np.ones(len(parts)))

    @staticmethod
    def joined(several: Sequence["Components"]) -> "Components":
        parts = [part for each in several for part in each.parts]
        return Components(parts, np.concatenate([each.shares for each in several]))

    def normalised(self) -> "Components":
        return Components(self.parts, self.shares / self.shares.sum())


class _Ratios(NamedTuple):
    """q_k(u) / phi(u) = scaled * exp(log_scale). The ratios themselves could overflow."""

    scaled: Array  # (components, points)
    log_scale: Array  # (points,)


@dataclass(frozen=True, eq=False)
class Mixture:
    """A density in standard normal space. Points are columns."""

    parts: Sequence[Component]  # The q_k. The first is the wide shell.
    shares: Array  # The pi_k.
    floor: Array  # Shares set without a fit. Part of every fitted share is taken from these.
    dimension: int

    @staticmethod
    def of(
        dimension: int, parts: Sequence[Component], shares: Sequence[float] | Array, wide: float
    ) -> "Mixture":
        """The wide shell has the share `wide`, and the parts divide the rest in proportion to `shares`."""
        all_shares = np.concatenate([[wide], (1 - wide) * np.array(shares) / np.sum(shares)])
        return Mixture([Shell.wide(dimension), *parts], all_shares, all_shares, dimension)

    def plus(self, parts: Sequence[Component], shares: Array, fraction: float) -> "Mixture":
        """With more components, which take `fraction` of the shares and half as much of the floor."""
        new_shares = fraction * shares / shares.sum()
        return Mixture(
            [*self.parts, *parts],
            np.concatenate([(1 - fraction) * self.shares, new_shares]),
            np.concatenate([(1 - fraction / 2) * self.floor, new_shares / 2]),
            self.dimension,
        )

    def draw(self, rng: Random, count: int) -> Array:
        """Independent draws, sorted by the component that they came from."""
        return self.shape(rng.standard_normal((self.dimension, count)), rng)

    def shape(self, z: Array, rng: Random) -> Array:
        """Turn standard normal draws, in place, into draws from this density."""
        counts = rng.multinomial(z.shape[1], self.shares)
        return self._shape_by_component(z, counts.cumsum(), rng)

    def draw_evenly(self, rng: Random, count: int) -> Array:
        """Draws with the same density, but from a lattice, and with each component given its due number."""
        cube = shifted_lattice(self.dimension, count, rng)
        ends = np.floor(self.shares.cumsum() * count + rng.random()).astype(int)
        return self._shape_by_component(normal.score(cube, 1 - cube), ends, rng)

    def _shape_by_component(self, z: Array, ends: Array, rng: Random) -> Array:
        """Component k takes the columns from ends[k - 1] up to ends[k]."""
        ends[-1] = z.shape[1]  # The shares sum to 1 only to within rounding.
        start = 0
        for part, end in zip(self.parts, ends.tolist()):
            if end > start:
                z[:, start:end] = part.shape(z[:, start:end], rng)
            start = end
        return z

    def weights(self, u: Array) -> Array:
        """The importance weight phi(u) / q(u) of each point."""
        at_once = max(_LEAST_AT_ONCE, _NUMBERS_AT_ONCE // self.numbers_per_point)
        weights = np.empty(u.shape[1])
        for start in range(0, weights.size, at_once):
            batch = slice(start, start + at_once)
            ratios = self._ratios(u[:, batch])
            weights[batch] = np.exp(-ratios.log_scale) / (self.shares @ ratios.scaled)
        return weights

    @cached_property
    def numbers_per_point(self) -> int:
        """How many are computed to weigh one point: one for each component, axis and twisted mode."""
        modes = sum(len(part.directions) for part in self.parts if isinstance(part, Twisted))
        return len(self.parts) + len(self._gaussian_log_ratios.projections) + modes

    @cached_property
    def _gaussian_log_ratios(self) -> LogRatios:
        gaussians = {row: part for row, part in enumerate(self.parts) if isinstance(part, Gaussian)}
        return LogRatios.of(gaussians, len(self.parts), self.dimension)

    def _ratios(self, u: Array) -> _Ratios:
        squared_radius = np.einsum("ij,ij->j", u, u)
        radius = np.sqrt(squared_radius)
        log_chi = log_chi_density(radius, self.dimension)
        logs = self._gaussian_log_ratios.at(u, squared_radius)  # (components, points)
        for row, part in zip(logs, self.parts):
            if isinstance(part, Shell):
                row[:] = part.log_ratio(radius, log_chi)
            elif isinstance(part, Twisted):
                row[:] = part.log_ratio(u)
        log_scale = np.maximum(logs.max(axis=0), _LEAST_LOG_SCALE)
        logs -= log_scale
        np.maximum(logs, _LEAST_LOG_RATIO, out=logs)
        return _Ratios(np.exp(logs, out=logs), log_scale)

    def refitted(self, sample: Sample) -> "Mixture":
        """The same components, less the idle ones, with the shares that best match a weighted sample.

        The shares are those of greatest weighted likelihood, and so of least cross-entropy. The three steps
        after EM are our own.
        """
        mass = sample.weights / sample.weights.sum()
        shares = em_shares(self._ratios(sample.u).scaled, mass, self.shares)
        shares = pool_small_shares(shares, self.floor, effective_size(mass))
        shares = _FITTED_FRACTION * shares + _FLOOR_FRACTION * self.floor
        return self._without_idle_components(shares)

    def _without_idle_components(self, shares: Array) -> "Mixture":
        kept = shares > _IDLE_SHARE / shares.size
        kept[0] = True  # The wide shell.
        kept[1 + shares[1:].argmax()] = True  # The best of the others.
        return replace(
            self,
            parts=[part for part, keep in zip(self.parts, kept) if keep],
            shares=shares[kept] / shares[kept].sum(),
            floor=self.floor[kept] / self.floor[kept].sum(),
        )


def em_shares(densities: Array, mass: Array, shares: Array, steps: int = _EM_STEPS) -> Array:
    """Weighted expectation-maximisation for the shares pi_k of fixed components q_k.

        E step:  r_ki = pi_k q_k(u_i) / q(u_i), the responsibility of component k for point i.
        M step:  pi_k = sum over i of m_i r_ki, where the points' masses m_i sum to 1.

    `densities` is q_k(u_i) as (components, points), and each column may have any scale. The two steps are
    taken together, so that the matrix r is never stored. Dempster, Laird and Rubin (1977), "Maximum
    likelihood from incomplete data via the EM algorithm", Journal of the Royal Statistical Society B 39.
    """
    for _ in range(steps):
        mixture_density = shares @ densities
        shares = shares * (densities @ (mass / mixture_density))
    return shares


def pool_small_shares(shares: Array, floor: Array, sample_size: float) -> Array:
    """Shrink the small shares towards the proportions of their floors, and keep their sum.

    A sample with a few points for each of hundreds of components measures only the sum of their shares.
    """
    small = floor < 1 / _MANY_COMPONENTS
    if shares.size <= _MANY_COMPONENTS or not small.any():
        return shares
    credibility = min(1, sample_size / (_POINTS_PER_SHARE * shares.size))
    proportional = floor[small] * (shares[small].sum() / floor[small].sum())
    pooled = shares.copy()
    pooled[small] = credibility * shares[small] + (1 - credibility) * proportional
    return pooled


def shifted_lattice(dimension: int, count: int, rng: Random) -> Array:
    """A Kronecker lattice (i * steps + shift) mod 1 in the unit cube, as (coordinates, points).

    The random shift makes each point uniform. In d dimensions the steps are the inverse powers of the root
    of x^(d + 1) = x + 1, which for d = 1 is the golden ratio.
    """
    if dimension > _MOST_LATTICE_DIMENSIONS:
        steps = rng.random(dimension)
    else:
        root = 2.0
        for _ in range(_ROOT_ITERATIONS):
            root = (1 + root) ** (1 / (dimension + 1))
        steps = root ** -np.arange(1.0, dimension + 1)
    shift = rng.random((dimension, 1))
    return (steps[:, None] * np.arange(count) + shift) % 1


# The time to make and weigh a draw, in tens of nanoseconds. These are a rough model of timings, which
# serves only to limit a run and to choose between methods.
_COST_PER_DRAW = 5
_COST_PER_VARIABLE = 3
_OPERATIONS_PER_NUMBER = 3  # For each number that is computed to weigh a point.
_VARIABLES_PER_OPERATION = 8  # Each number takes one more operation for so many variables.
_COMPONENTS_PER_OPERATION = 40  # It takes one more for so many components.
_OPERATIONS_PER_COST = 25


@dataclass(frozen=True, eq=False)
class Blend:
    """A mixture of mixtures, each of which lies within its own subspace and is standard normal across it."""

    mixtures: Sequence[Mixture]
    spans: Sequence[Array | None]  # Orthonormal bases as (directions, coordinates). None is the whole space.
    shares: Array
    dimension: int

    @property
    def cost(self) -> int:
        """Roughly the time to make and weigh one draw, in tens of nanoseconds."""
        operations = sum(_weighing_operations(mixture) for mixture in self.mixtures)
        return _COST_PER_DRAW + _COST_PER_VARIABLE * self.dimension + operations // _OPERATIONS_PER_COST

    def draw(self, rng: Random, count: int) -> Array:
        """Independent draws, as (coordinates, draws)."""
        u = rng.standard_normal((self.dimension, count))
        ends = rng.multinomial(count, self.shares).cumsum().tolist()
        for mixture, span, start, end in zip(self.mixtures, self.spans, [0, *ends], ends):
            columns = u[:, start:end]  # A view, which is shaped in place.
            if span is None:
                mixture.shape(columns, rng)
            else:
                within = span @ columns
                columns += span.T @ (mixture.shape(within.copy(), rng) - within)
        return u

    def weights(self, u: Array) -> Array:
        """The importance weight phi(u) / q(u) of each point. Across a span the two densities cancel."""
        ratios = []
        for mixture, span, share in zip(self.mixtures, self.spans, self.shares):
            within = u if span is None else span @ u
            ratios.append(share / mixture.weights(within))
        return 1 / reduce(np.add, ratios)


def _weighing_operations(mixture: Mixture) -> int:
    for_variables = mixture.dimension // _VARIABLES_PER_OPERATION
    for_components = len(mixture.parts) // _COMPONENTS_PER_OPERATION
    return mixture.numbers_per_point * (_OPERATIONS_PER_NUMBER + for_variables + for_components)


def blend_of(blends: Sequence[Blend], shares: Array) -> Blend:
    """One that draws from each of these in proportion to its share."""
    return Blend(
        [mixture for blend in blends for mixture in blend.mixtures],
        [span for blend in blends for span in blend.spans],
        np.concatenate([share * blend.shares for blend, share in zip(blends, shares)]),
        blends[0].dimension,
    )
