"""Gaussian process regression (Rasmussen and Williams, 2006), with its parameters by greatest likelihood.

The covariance is a sum: a plane, squares, products, a Matérn 5/2 term with a length for each input, and
noise. So a response that is a polynomial of the second degree is learnt from as many runs as it has terms.
"""

import math
from collections.abc import Sequence

import numpy as np
from scipy import linalg, optimize

from ...probability.normal import Array

_TERMS = 5
_LEVEL = 10.0  # The variance of the constant, for a standardised response.
_SIZES = [(-20.0, 7.0)] * (_TERMS - 1) + [(-23.0, 0.0)]  # Bounds on the logarithm of each term's variance.
# For a response that is anything, one made of squares, and one made of products.
_STARTS = [(-1, -3, -4, -1, -14), (-3, -3, -15, -15, -20), (-3, -6, -3, -15, -20)]
_LENGTHS = (-4.0, 5.0)


def _squared_gaps(a: Array, b: Array) -> Array:
    return np.maximum((a * a).sum(axis=1)[:, None] + (b * b).sum(axis=1) - 2 * a @ b.T, 0)


def _polynomials(a: Array, b: Array) -> list[Array]:
    plane = a @ b.T
    return [plane, (a * a) @ (b * b).T, plane * plane]


class Kriging:
    """Points are rows, in coordinates that are about 1 at three standard deviations."""

    def __init__(self, x: Array, y: Array, start: Array | None = None) -> None:
        self.x = x
        self.centre = float(y.mean())
        self.spread = float(y.std() or abs(y[0]) or 1)
        self._y = (y - self.centre) / self.spread
        self._fixed = _polynomials(x, x)
        lengths = [0.3 + math.log(x.shape[1]) / 2] * x.shape[1]
        starts = [np.array([*sizes, *lengths]) for sizes in _STARTS]
        starts += [start] if start is not None and start.size == starts[0].size else []
        (_, slope), first = min(((self._cost(each), each) for each in starts), key=lambda pair: pair[0][0])
        # L-BFGS-B's first step is as long as the gradient, and would end on a bound that it could not leave.
        scale = max(1.0, float(np.abs(slope).max()))

        def cost(parameters: Array) -> tuple[float, Array]:
            value, gradient = self._cost(parameters)
            return value / scale, gradient / scale

        bounds: Sequence[tuple[float, float]] = _SIZES + [_LENGTHS] * x.shape[1]
        options = {"maxfun": 40 if y.size < 200 else 16, "ftol": 1e-5}
        self.parameters = optimize.minimize(cost, first, jac=True, bounds=bounds, options=options).x
        self.misfit = self._cost(self.parameters)[0] + y.size * math.log(self.spread)
        self._sizes = np.exp(self.parameters[:_TERMS])
        self._lengths = np.exp(self.parameters[_TERMS:])
        self._whitening = linalg.solve_triangular(
            self._root, np.eye(y.size), lower=True, check_finite=False
        ).T

    def _cost(self, parameters: Array) -> tuple[float, Array]:
        """Minus the log likelihood, with a prior that ties the lengths loosely, and its gradient."""
        sizes = np.exp(parameters[:_TERMS])
        logs = parameters[_TERMS:]
        z = self.x / np.exp(logs)
        gap = np.sqrt(5 * _squared_gaps(z, z))
        decay = np.exp(-gap)
        terms = [*self._fixed, (1 + gap + gap * gap / 3) * decay, np.eye(len(z))]
        matrix = _LEVEL + np.tensordot(sizes, terms, 1)
        for jitter in (1e-13, 1e-10, 1e-7, 1e-3):
            root, failed = linalg.lapack.dpotrf(matrix + np.diag(jitter * matrix.diagonal()), lower=True)
            if not failed:
                break
        self._root = root
        self._weights = linalg.cho_solve((root, True), self._y, check_finite=False)
        inverse = linalg.lapack.dpotri(root, lower=True)[0]
        slack = inverse + np.tril(inverse, -1).T - np.outer(self._weights, self._weights)
        bent = slack * (sizes[3] * 5 / 3 * (1 + gap) * decay)
        by_length = bent.sum(axis=1) @ (z * z) - (z * (bent @ z)).sum(axis=0)
        by_size = [size * np.vdot(slack, term) / 2 for size, term in zip(sizes, terms)]
        apart = (logs - logs.mean()) / 1.5
        cost = self._y @ self._weights / 2 + np.log(root.diagonal()).sum() + apart @ apart / 2
        return float(cost), np.concatenate([by_size, by_length + apart / 1.5])

    def _between(self, a: Array, b: Array) -> Array:
        gap = np.sqrt(5 * _squared_gaps(a / self._lengths, b / self._lengths))
        whole = np.exp(-gap)
        whole *= self._sizes[3] * (1 + gap * (1 + gap / 3))
        for size, term in zip(self._sizes, _polynomials(a, b)):
            whole += size * term
        return whole + _LEVEL

    def predict(self, x: Array, with_spread: bool) -> tuple[Array, Array]:
        """The mean, and the standard deviation of a new run about it."""
        mean = np.empty(len(x))
        variance = np.zeros(len(x))
        step = max(64, 40_000 // len(self.x))
        for i in range(0, len(x), step):
            some = x[i : i + step]
            between = self._between(some, self.x)
            mean[i : i + step] = between @ self._weights
            if with_spread:
                plane = (some * some).sum(axis=1)
                squares = np.square(some * some).sum(axis=1)
                prior = _LEVEL + self._sizes[:3] @ np.array([plane, squares, plane * plane]) + self._sizes[3]
                unknown = prior - np.square(between @ self._whitening).sum(axis=1)
                variance[i : i + step] = np.maximum(unknown, 1e-12 * prior) + self._sizes[4]
        return self.centre + self.spread * mean, self.spread * np.sqrt(variance)

    def correlation(self, x: Array) -> Array:
        """Of its errors at these points."""
        known = self._between(x, self.x) @ self._whitening
        prior = self._between(x, x)
        matrix = prior - known @ known.T + np.diag(self._sizes[4] + 1e-11 * prior.diagonal())
        spreads = np.sqrt(np.maximum(matrix.diagonal(), 1e-300))
        return (matrix / np.outer(spreads, spreads)).clip(-1, 1)
