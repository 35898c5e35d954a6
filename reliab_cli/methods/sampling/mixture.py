"""Mixtures of Gaussians and shells. The wide shell makes them defensive (Hesterberg, 1995)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, reduce

import numpy as np

from ...probability import normal
from ...probability.estimate import Sample
from ...probability.normal import Array, Random
from ..search.probes import Shell, log_chi_density
from .constants import MOST_DOUBLED
from .votes import Twisted


@dataclass(frozen=True, eq=False)
class Gaussian:
    """Has the spreads `along` on the orthonormal rows of `axes`, and `spread` in every other direction."""

    mean: Array
    axes: Array
    along: Array
    spread: float = 1.0

    @staticmethod
    def round(mean: Array) -> "Gaussian":
        return Gaussian(mean, np.empty((0, mean.size)), np.empty(0))

    def widened(self) -> "Gaussian":
        """Nowhere narrower than the standard normal, which keeps the weights' variance finite."""
        wide = self.along > max(self.spread, 1)
        return Gaussian(self.mean, self.axes[wide], self.along[wide], max(self.spread, 1))

    def shape(self, z: Array, _: Random) -> Array:
        u = z * self.spread + self.mean[:, None]
        if self.along.size:
            u += self.axes.T @ ((self.along - self.spread)[:, None] * (self.axes @ z))
        return u


Part = Gaussian | Shell | Twisted


@dataclass(frozen=True, eq=False)
class Mixture:
    """The first part is always the wide shell. `floor` holds the shares that no fit may take away."""

    parts: Sequence[Part]
    shares: Array
    floor: Array
    dimension: int

    @staticmethod
    def of(dimension: int, parts: Sequence[Part], shares: Sequence[float] | Array, wide: float) -> "Mixture":
        whole = np.concatenate([[wide], (1 - wide) * np.array(shares) / np.sum(shares)])
        return Mixture([Shell.wide(dimension), *parts], whole, whole, dimension)

    def plus(self, parts: Sequence[Part], shares: Array, fraction: float) -> "Mixture":
        new = fraction * shares / shares.sum()
        return Mixture(
            [*self.parts, *parts],
            np.concatenate([(1 - fraction) * self.shares, new]),
            np.concatenate([(1 - fraction / 2) * self.floor, new / 2]),
            self.dimension,
        )

    def draw(self, rng: Random, count: int) -> Array:
        """Independent draws, sorted by the part that they came from."""
        return self.shape(rng.standard_normal((self.dimension, count)), rng)

    def shape(self, z: Array, rng: Random) -> Array:
        """Turn standard normal draws, in place, into draws from this density."""
        return self._shaped(z, rng.multinomial(z.shape[1], self.shares).cumsum(), rng)

    def draw_evenly(self, rng: Random, count: int) -> Array:
        """Draws with the same density but spread evenly: a Kronecker lattice, shifted at random."""
        root = 2.0
        for _ in range(30):
            root = (1 + root) ** (1 / (self.dimension + 1))
        steps = root ** -np.arange(1.0, self.dimension + 1)
        if self.dimension > 6:  # Too many for so few points to fill: neighbouring steps would move as one.
            steps = rng.random(self.dimension)
        cube = (steps[:, None] * np.arange(count) + rng.random((self.dimension, 1))) % 1
        ends = np.floor(self.shares.cumsum() * count + rng.random()).astype(int)
        return self._shaped(normal.score(cube, 1 - cube), ends, rng)

    def _shaped(self, z: Array, ends: Array, rng: Random) -> Array:
        ends[-1] = z.shape[1]
        for part, start, end in zip(self.parts, [0, *ends.tolist()], ends.tolist()):
            if end > start:
                z[:, start:end] = part.shape(z[:, start:end], rng)
        return z

    @cached_property
    def _stacked(self) -> tuple[Array, Array, Array]:
        """The Gaussians' exponents as matrices on (u, |u|^2, 1), so that all are found by a few products."""
        linear = np.zeros((len(self.parts), self.dimension + 2))
        centred = [np.empty((0, self.dimension + 2))]
        owners = []
        bends = []
        for i, part in enumerate(self.parts):
            if isinstance(part, Gaussian):
                precision = part.spread**-2
                log_volume = sum(map(math.log, part.along / part.spread)) + self.dimension * math.log(
                    part.spread
                )
                linear[i, :-2] = precision * part.mean
                linear[i, -2:] = (
                    0.5 * (1 - precision),
                    -0.5 * precision * (part.mean @ part.mean) - log_volume,
                )
                if part.along.size:
                    centred.append(np.hstack([part.axes, np.outer(part.axes @ part.mean, [0, -1])]))
                    owners += [i] * part.along.size
                    bends += (0.5 * (precision - part.along**-2)).tolist()
        bend = np.zeros((len(self.parts), len(owners)))
        bend[owners, range(len(owners))] = bends
        return linear, np.vstack(centred), bend

    @property
    def rows(self) -> int:
        """The numbers computed to weigh one point."""
        return (
            len(self.parts)
            + len(self._stacked[1])
            + sum(len(p.own) for p in self.parts if isinstance(p, Twisted))
        )

    def _ratios(self, u: Array) -> tuple[Array, Array]:
        """Each part's density over the standard normal one, as (parts, points) times exp(points)."""
        linear, centred, bend = self._stacked
        extended = np.ones((self.dimension + 2, u.shape[1]))
        extended[:-2] = u
        radius = np.sqrt(np.einsum("ij,ij->j", u, u, out=extended[-2]))
        logs = linear @ extended
        if bend.size:
            along = centred @ extended
            logs += bend @ np.square(along, out=along)
        log_chi = log_chi_density(radius, self.dimension)
        for row, part in zip(logs, self.parts):
            if isinstance(part, Shell):
                row[:] = part.log_ratio(radius, log_chi)
            elif isinstance(part, Twisted):
                row[:] = part.log_ratio(u)
        top = np.maximum(logs.max(axis=0), -700)
        logs -= top
        return np.exp(np.maximum(logs, -300, out=logs), out=logs), top

    def weights(self, u: Array) -> Array:
        """The standard normal density over this one."""
        at_once = max(256, 60_000 // self.rows)
        weights = np.empty(u.shape[1])
        for i in range(0, weights.size, at_once):
            ratios, top = self._ratios(u[:, i : i + at_once])
            weights[i : i + at_once] = np.exp(-top) / (self.shares @ ratios)
        return weights

    def refitted(self, sample: Sample) -> "Mixture":
        """The shares that best match the sample (by expectation-maximisation), less the idle parts."""
        ratios, _ = self._ratios(sample.u)
        shares = self.shares
        mass = sample.weights / sample.weights.sum()
        for _ in range(12):
            shares = shares * (ratios @ (mass / (shares @ ratios)))
        if shares.size > MOST_DOUBLED and (small := self.floor < 1 / MOST_DOUBLED).any():
            # Hundreds of shares cannot be told from a pilot's few points for each, but their sum can.
            trust = min(1, 1 / (mass @ mass) / (10 * shares.size))
            even = self.floor[small] * (shares[small].sum() / self.floor[small].sum())
            shares[small] = trust * shares[small] + (1 - trust) * even
        shares = 0.8 * shares + 0.2 * self.floor
        kept = shares > 2e-3 / shares.size
        kept[0] = kept[1 + shares[1:].argmax()] = True
        return replace(
            self,
            parts=[part for part, keep in zip(self.parts, kept) if keep],
            shares=shares[kept] / shares[kept].sum(),
            floor=self.floor[kept] / self.floor[kept].sum(),
        )


@dataclass(frozen=True, eq=False)
class Blend:
    """A mixture of mixtures, each within its own span and standard normal across it."""

    mixtures: Sequence[Mixture]
    spans: Sequence[Array | None]
    shares: Array
    dimension: int

    @property
    def cost(self) -> int:
        """Roughly the nanoseconds to make and weigh a draw, over ten."""
        weighing = sum(m.rows * (3 + m.dimension // 8 + len(m.parts) // 40) for m in self.mixtures) // 25
        return 5 + 3 * self.dimension + weighing

    def draw(self, rng: Random, count: int) -> Array:
        z = rng.standard_normal((self.dimension, count))
        ends = rng.multinomial(count, self.shares).cumsum().tolist()
        for mixture, span, start, end in zip(self.mixtures, self.spans, [0, *ends], ends):
            some = z[:, start:end]
            if span is None:
                mixture.shape(some, rng)
            else:
                within = span @ some
                some += span.T @ (mixture.shape(within.copy(), rng) - within)
        return z

    def weights(self, u: Array) -> Array:
        each = zip(self.mixtures, self.spans, self.shares)
        ratios = [share / mixture.weights(u if span is None else span @ u) for mixture, span, share in each]
        return 1 / reduce(np.add, ratios)


def blend_of(blends: Sequence[Blend], shares: Array) -> Blend:
    """One that draws from each of these in proportion to its share."""
    return Blend(
        [mixture for blend in blends for mixture in blend.mixtures],
        [span for blend in blends for span in blend.spans],
        np.concatenate([share * blend.shares for blend, share in zip(blends, shares)]),
        blends[0].dimension,
    )
