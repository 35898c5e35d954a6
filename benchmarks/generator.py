"""Seeded problems whose Pf is known exactly, written as case files.

Each is a series or parallel combination of shapes. Every shape has coordinates of its own, so the shapes
fail independently and their probabilities combine in closed form. The coordinates are then hidden: they are
rotated into one another, and reached through normal and lognormal variables of any size.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import integrate, optimize, special, stats


class Generated(NamedTuple):
    text: str
    pf: float
    kind: str
    variables: int


def sum_beyond(
    survival: Callable[[np.ndarray], np.ndarray], count: int, limit: float, cells: int = 3000
) -> float:
    """P(a sum of like positive terms > limit), by convolution on a grid that keeps each term's mean."""
    nodes, weights = np.polynomial.legendre.leggauss(24)
    t = (nodes + 1) / 2
    means = survival((np.arange(cells)[:, None] + t**4) * limit / (cells - 0.5)) @ (2 * t**3 * weights)
    term, total = (-np.diff(means, prepend=1), means[-1]), (np.eye(1, cells)[0], 0.0)

    def added(a: tuple[np.ndarray, float], b: tuple[np.ndarray, float]) -> tuple[np.ndarray, float]:
        both = np.convolve(a[0], b[0])
        return both[:cells], a[1] + b[1] - a[1] * b[1] + both[cells:].sum()

    for bit in f"{count:b}":
        total = added(total, total)
        total = added(total, term) if bit == "1" else total
    return total[1]


class Maker:
    """Each shape takes the probability wanted, and gives a margin with exactly that probability."""

    def __init__(self, seed: int) -> None:
        self.rng = np.random.default_rng([20_260, seed])
        self.coordinates = 0
        self.extra: list[str] = []
        self.tables: list[str] = []

    def pick(self, *choices: object) -> object:
        return choices[self.rng.integers(len(choices))]

    def fresh(self, count: int = 1) -> list[str]:
        self.coordinates += count
        return [f"z{i}" for i in range(self.coordinates - count, self.coordinates)]

    def squares(self, count: int) -> str:
        return " + ".join(f"{z}^2" for z in self.fresh(count))

    def half_space(self, p: float) -> str:
        (z,), b = self.fresh(), stats.norm.isf(p)
        return str(
            self.pick(f"{b} - {z}", f"{math.exp(b)} - exp({z})", f"{b**3} - {z}^3", f"tanh({b} - {z})")
        )

    def pass_or_fail(self, p: float) -> str:
        (z,), b = self.fresh(), stats.norm.isf(p)
        return str(
            self.pick(f"where({z} > {b}, -1, 1)", f"0.5 - ({z} > {b})", f"tanh(1e9 * ({b} - {z})) + 0.5")
        )

    def misleading(self, p: float) -> str:
        """The slope at the origin leads away from failure, or nowhere."""
        (z,), b = self.fresh(), stats.norm.isf(p)
        return str(
            self.pick(f"where({z} < {b}, 9 + tanh({z}), -1 - {z}^2)", f"{b} * exp({z}) - {z} * exp({z})")
        )

    def two_sided(self, p: float) -> str:
        (z,), share = self.fresh(), self.rng.uniform(0.05, 0.5)
        high, low = stats.norm.isf(p * share), stats.norm.ppf(p * (1 - share))
        middle, half = (high + low) / 2, (high - low) / 2
        return str(self.pick(f"{half} - abs({z} - {middle})", f"({high} - {z}) * ({z} - {low})"))

    def band(self, p: float) -> str:
        (z,) = self.fresh()
        beyond = min(p * 10 ** self.rng.uniform(0.1, 4), 0.999)
        low, high = stats.norm.isf(beyond), stats.norm.isf(beyond - p)
        middle, half = (high + low) / 2, (high - low) / 2
        return str(self.pick(f"abs({z} - {middle}) - {half}", f"({z} - {middle})^2 - {half**2}"))

    def ring(self, p: float) -> str:
        """A narrow band that is also curved."""
        count, beyond = int(self.pick(2, 3)), min(p * 10 ** self.rng.uniform(0.1, 2.5), 0.999)
        low, high = stats.chi.isf([beyond, beyond - p], count)
        return f"abs(sqrt({self.squares(count)}) - {(high + low) / 2}) - {(high - low) / 2}"

    def outside_sphere(self, p: float) -> str:
        count = int(self.pick(2, 3, 5, 10, 30))
        return f"{stats.chi2.isf(p, count)} - ({self.squares(count)})"

    def ball(self, p: float) -> str:
        count = int(self.pick(2, 3, 6))
        centre = max(stats.norm.isf(p), 0) + self.rng.uniform(0, 1)
        radius2 = optimize.brentq(lambda r2: stats.ncx2.cdf(r2, count, centre**2) - p, 0, 400, xtol=1e-14)
        distance2 = f"({self.fresh()[0]} - {centre})^2 + {self.squares(count - 1)}"
        return str(self.pick(f"{distance2} - {radius2}", f"1 - 2^(1 - ({distance2}) / {radius2})"))

    def paraboloid(self, p: float) -> str:
        count = int(self.pick(1, 2, 5, 20, 60))
        bend = self.rng.uniform(0.03, 0.25) * int(self.pick(-1, 1))
        t = np.linspace(1e-9, 30, 6001)

        def excess(b: float) -> float:
            return integrate.simpson(stats.chi.pdf(t, count) * special.ndtr(-b - bend * t * t), x=t) - p

        return f"{optimize.brentq(excess, -60, 120)} - {self.fresh()[0]} + {bend} * ({self.squares(count)})"

    def saddle(self, p: float) -> str:
        def excess(c: float) -> float:
            return integrate.quad(special.k0, c, c + 60, epsabs=0, limit=200)[0] / math.pi - min(
                p, 0.5 - 1e-9
            )

        x, y = self.fresh(2)
        return f"{optimize.brentq(excess, 1e-14, 60)} - {x} * {y}"

    def hidden_pair(self, p: float) -> str:
        """A smooth product of two margins, one much steeper, that fails where just one of them does."""
        x, y = self.fresh(2)
        first = p * self.rng.uniform(0.1, 0.9)
        a, b = stats.norm.isf([first, (p - first) / (1 - 2 * first)])
        steep = f"exp(3 * ({y} - {b}))"
        return str(self.pick(f"({a} - {x}) * (1 - {steep})", f"{a} - {x} - ({a} - {x}) * {steep}"))

    def gamma_sum(self, p: float) -> str:
        count, shape = int(self.pick(2, 5, 20)), float(self.pick(1, 1, 2.5))
        names = [f"w{len(self.extra) + i}" for i in range(count)]
        family = "exponential, mean: 1" if shape == 1 else f"gamma, shape: {shape}, scale: 1"
        self.extra += [f"  {name}: {{dist: {family}}}" for name in names]
        total, law = " + ".join(names), stats.gamma(count * shape)
        return str(self.pick(f"{law.isf(p)} - ({total})", f"{total} - {law.ppf(p)}"))

    def weakest_link(self, p: float) -> str:
        count = int(self.pick(3, 10, 40))
        b = stats.norm.isf(-math.expm1(math.log1p(-p) / count))
        return f"{b} - max({', '.join(self.fresh(count))})"

    def variable(self, law: str) -> str:
        self.extra.append(f"  w{len(self.extra)}: {{dist: {law}}}")
        return f"w{len(self.extra) - 1}"

    def tabled(self, p: float) -> str:
        """A curve that is level at first, and passes 1 where it should."""
        (z,), b = self.fresh(), float(stats.norm.isf(p))
        x = b + np.array([-9, -1, 0, 0.3, 2]) * self.rng.uniform(0.3, 1.5)
        scale, low = self.pick(("linear", 0), ("log", 1e-6), ("log", 0))  # type: ignore[misc]
        self.tables.append(
            f"  t{len(self.tables)}: "
            f"{{x: {x.tolist()}, y: {[low, low, 1, 5, 6]}, y_scale: {scale}, beyond: hold}}"
        )
        return f"1 - t{len(self.tables) - 1}({z})"

    def seldom(self, p: float) -> str:
        """A load that is mostly absent."""
        present = p ** self.rng.uniform(0.1, 0.95)
        load = self.variable(f"gumbel, loc: 10, scale: 1, present: {present}")
        return f"{stats.gumbel_r.isf(p / present, 10)} - {load}"

    def states(self, p: float) -> str:
        """A rare damaged state, and a commoner slight one, against a normal resistance."""
        (z,), rare = self.fresh(), min(p * 10 ** self.rng.uniform(0, 1), 0.4)
        chances, drops = np.array([0.9 - rare, 0.1, rare]), np.array([0, 1, 9])
        b = optimize.brentq(lambda b: chances @ special.ndtr(drops - b) / p - 1, -20, 40, xtol=1e-12)
        return f"{b} - {z} - " + self.variable(
            f"discrete, values: [0, 1, 9], probabilities: {chances.tolist()}"
        )

    def any_one(self, p: float) -> str:
        """A sum in which any one term can be too great: heavy tails, Miner's rule, or a smooth envelope."""
        count, kind = int(self.pick(8, 20, 30, 60)), self.rng.integers(3)
        law, power, survival = [
            ("lognormal, mu_ln: 0, sigma_ln: 1", 1, lambda x: special.ndtr(-np.log(x))),
            ("exponential, mean: 1", 3, lambda x: np.exp(-np.cbrt(x))),
            ("normal, mean: 0, sd: 1", 8, lambda x: 2 * special.ndtr(-(x**0.125))),
        ][kind]
        limit = optimize.brentq(
            lambda t: math.log(sum_beyond(survival, count, math.exp(t)) / p + 1e-300),
            0,
            [9, 12, 18][kind],
            xtol=1e-5,
        )
        return f"{math.exp(limit)} - ({' + '.join(f'{self.variable(law)}^{power}' for _ in range(count))})"

    def levee(self, p: float) -> str:
        count, t = int(self.pick(100, 300, 600)), np.linspace(-12, 12, 2401)

        def excess(b: float) -> float:
            return stats.norm.pdf(t) @ -np.expm1(count * special.log_ndtr(b - 0.6 * t)) / 100 / p - 1

        water, *sections = (self.variable("normal, mean: 0, sd: 1") for _ in range(count + 1))
        return f"{optimize.brentq(excess, -5, 20)} - 0.6 * {water} - max({', '.join(sections)})"

    def many_loads(self, p: float) -> str:
        loads = [self.variable("gamma, shape: 2, scale: 1") for _ in range(int(self.pick(200, 500, 1000)))]
        return f"{stats.gamma.isf(p, 2 * len(loads))} - ({' + '.join(loads)})"

    def votes(self, p: float) -> tuple[int, list[str]]:
        """Members that share a load, and how many of them must fail."""
        needed, count = self.pick((2, 3), (3, 6), (2, 12), (5, 30), (9, 10))  # type: ignore[misc]
        share, t = float(self.pick(0, 0.5, 1)), np.linspace(-12, 12, 2401)

        def excess(b: float) -> float:
            return (
                stats.norm.pdf(t) @ stats.binom.sf(needed - 1, count, special.ndtr(share * t - b)) / 100 / p
                - 1
            )

        b, load = optimize.brentq(excess, -20, 30), self.variable("normal, mean: 0, sd: 1")
        own = [self.variable("lognormal, median: 1, sigma_ln: 0.2") for _ in range(count)]
        return needed, [f"{name} - exp(0.2 * ({share} * {load} - {b}))" for name in own]


SHAPES: list[Callable[[Maker, float], str]] = [
    Maker.half_space,
    Maker.pass_or_fail,
    Maker.misleading,
    Maker.two_sided,
    Maker.band,
    Maker.ring,
    Maker.outside_sphere,
    Maker.ball,
    Maker.paraboloid,
    Maker.saddle,
    Maker.hidden_pair,
    Maker.gamma_sum,
    Maker.weakest_link,
]


LATER_SHAPES = [Maker.tabled, Maker.seldom, Maker.states, Maker.any_one]
LATER_SEEDS = 600_000  # From here on the later shapes come too. Tests rest on the problems of earlier seeds.


def generate(seed: int) -> Generated:
    maker = Maker(seed)
    rng = maker.rng
    pf = 10 ** rng.uniform(-12, math.log10(0.5))
    count, system = int(maker.pick(1, 1, 2, 2, 3)), str(maker.pick("series", "series", "parallel"))
    split = rng.dirichlet(np.full(count, 1.5))
    if system == "series":
        chances = -np.expm1(split * math.log1p(-pf))
    else:
        chances = np.minimum(pf**split, 0.49)
        pf = float(chances.prod())
    known = SHAPES + LATER_SHAPES * (seed >= LATER_SEEDS)
    shapes = [known[i] for i in rng.integers(len(known), size=count)]
    needed, members = 0, list[str]()
    if seed >= LATER_SEEDS and rng.random() < 0.08:
        shapes, (needed, members) = shapes[:-1], maker.votes(chances[-1])
    elif seed >= LATER_SEEDS and count == 1 and rng.random() < 0.04:
        shapes = [[Maker.levee, Maker.many_loads][rng.integers(2)]]
    margins = [f"{10 ** rng.uniform(-6, 6):.3g} * ({shape(maker, p)})" for shape, p in zip(shapes, chances)]

    used = maker.coordinates
    size = (
        max(used, min(used + int(maker.pick(0, 0, 0, 2, 8, 30, 100)), 100 - len(maker.extra))) if used else 0
    )
    variables, define = [], []
    for i in range(size):
        scale, spread = 10 ** rng.uniform(-4, 6), rng.uniform(0.05, 0.4)
        if rng.random() < 0.7:
            variables.append(f"  x{i}: {{dist: normal, mean: {scale}, sd: {scale * spread}}}")
            define.append(f"  u{i}: (x{i} - {scale}) / {scale * spread}")
        else:
            variables.append(f"  x{i}: {{dist: lognormal, median: {scale}, sigma_ln: {spread}}}")
            define.append(f"  u{i}: log(x{i} / {scale}) / {spread}")
    # A dense rotation of many coordinates is a formula of thousands of terms, so they turn in blocks.
    blocks = max(1, used // 8)
    for rows, columns in zip(np.array_split(rng.permutation(used), blocks), range(blocks)):
        own = np.concatenate([rows, np.arange(used + columns, size, blocks)]).astype(int)
        turn = np.linalg.qr(rng.standard_normal((own.size, own.size)))[0] if own.size else []
        define += [
            f"  z{z}: {' + '.join(f'{c} * u{i}' for c, i in zip(row, own))}" for z, row in zip(rows, turn)
        ]

    word = " or " if system == "series" else " and "
    if members:
        modes = {f"g{i}": margin for i, margin in enumerate(margins)}
        vote = f"at_least({needed}, {', '.join(f'm{i}' for i in range(len(members)))})"
        ending = [f"system: {word.join([*modes, vote])}", "limit_states:"]
        ending += [f"  {n}: {g}" for n, g in (modes | {f"m{i}": g for i, g in enumerate(members)}).items()]
    elif count > 1 and rng.random() < 0.5:
        ending = [
            "limit_states:",
            *(f"  g{i}: {margin}" for i, margin in enumerate(margins)),
            f"system: {system}",
        ]
    else:
        joined = f"{'min' if system == 'series' else 'max'}({', '.join(margins)})"
        ending = [f"limit_state: {joined if count > 1 else margins[0]}"]
    ending += ["tables:", *maker.tables] * bool(maker.tables)
    text = "\n".join(
        ["model: custom", "variables:", *variables, *maker.extra, "define:", *define, *ending, ""]
    )
    kind = word.join(
        [*(shape.__name__ for shape in shapes), *[f"{needed} of {len(members)}"] * bool(members)]
    )
    return Generated(text, pf, kind, size + len(maker.extra))


def generate_sweep(seed: int, cells: int = 65) -> tuple[str, np.ndarray]:
    """A case to sweep over s from 0 to 1, and each cell's Pf. One shape fades, while another appears part of
    the way through and may go again.
    """
    maker, s = Maker(seed), np.linspace(0, 1, cells)
    rng, (x,), count = maker.rng, maker.fresh(), int(maker.pick(1, 2, 4))
    first, drift, peak, width = (
        rng.uniform(3.3, 5),
        rng.uniform(0, 1.5),
        rng.uniform(0.2, 1.3),
        rng.uniform(0.05, 1),
    )
    most, nearness = stats.norm.sf(first) * 10 ** rng.uniform(-1, 0.5), 1 - ((s - peak) / width) ** 2
    fading, join = stats.norm.sf(first + drift * s), "min({}, {})"
    if (kind := rng.integers(3)) == 2:  # A steep region inside one smooth formula, which no cut sets apart.
        limit, join = stats.norm.isf(most), "({0}) - ({0}) * {1}"
        second = f"exp(3 * ({maker.fresh()[0]} - {limit} - 3 * (1 - near)))"
        chances = stats.norm.sf(limit + 3 * (1 - nearness))
    elif kind:  # A ball, which is no region at all while its radius is imaginary.
        centre = stats.norm.isf(most) + rng.uniform(0, 0.5)
        radius2 = optimize.brentq(lambda r2: stats.ncx2.cdf(r2, count + 1, centre**2) - most, 0, 400)
        second = f"({maker.fresh()[0]} - {centre})^2 + {maker.squares(count)} - {radius2} * near"
        chances = stats.ncx2.cdf(np.maximum(radius2 * nearness, 0), count + 1, centre**2)
    else:
        limit = stats.chi2.isf(most, count)
        second = f"{limit} + 20 * (1 - near) - ({maker.squares(count)})"
        chances = stats.chi2.sf(limit + 20 * (1 - nearness), count)
    lines = [f"  z{i}: {{dist: normal, mean: 0, sd: 1}}" for i in range(maker.coordinates)]
    scale = 1 if kind == 2 else 10 ** rng.uniform(-3, 3)
    margin = join.format(f"{first} + {drift} * s - {x}", f"{scale:.3g} * ({second})")
    lines += [f"define: {{near: 1 - ((s - {peak}) / {width})^2}}", f"limit_state: {margin}"]
    return "\n".join(["variables:", "  s: 0", *lines]), fading + chances - (
        1 + (kind == 2)
    ) * fading * chances
