"""Values that a fit would take at their word, but that are probably not plain measurements.

Nothing is dropped or changed here. Each finding is a warning that names the rows and the fix.
"""

import re
from collections.abc import Iterator

import numpy as np
from scipy import stats

from ...errors import Slip, brief
from ...inputs.sheets.measurements import Measurements
from ...probability.normal import Array

_CODE = re.compile(r"-?(99+(\.9+)?|9\.99+|888+(\.8+)?|777+(\.7+)?|3276[78]|65535)|-9\.9|-[19]")
_FILL_VALUE = 1e19  # Gridded data mark a gap with such as 1e20 or 9.97e36.
# A gap is suspect if a tail like the values next to it would leave one so wide with less than this chance.
_OUTLIER_CHANCE = 5e-3
_CODE_CHANCE = 0.1  # It takes less to suspect a value that also looks like a code.
_NEIGHBOURS = 20  # Values that show the scale of a tail.
_MOST_OUTLIERS = 3  # Different values, at each end.
_LEAST_SLIP = 2.5  # As a factor. Feet for metres, or km/h for m/s, is a little more.
_RANGES_APART = 2.5  # Of the other values' logarithms.
_LEAST_FOR_RANGE = 7
_PILE_CHANCE = 3e-3
_ROUND_PILE_CHANCE = 0.05
_PILE_WIDTH = 0.005  # Of the distance from the median. Tests that are stopped by hand end a little apart.
_LEAST_SERIES = 100  # Values.
_LEAST_TURNS = 20
_SERIAL_CORRELATION = 0.7


def likely_codes(data: Measurements) -> dict[float, str]:
    """Values such as -999 or 99.0 that stand apart from the rest, each with its warning."""
    distinct = np.unique(data.values)
    suspects = [x for x in distinct.tolist() if _CODE.fullmatch(f"{x:.10g}") or abs(x) > _FILL_VALUE]
    others = data.only(~np.isin(data.values, suspects))
    found: dict[float, str] = {}
    for code in suspects:
        times = int(data.counts[data.values == code].sum())
        if others.values.size and not _stands_apart(code, times, others):
            continue
        found[code] = Slip(
            f"{data.source}: {code:.10g} looks like a code for a missing value, but was read as a "
            f"measurement {_where(data, data.values == code)}. If it is a code, add --missing {code:.10g}."
        )
    return found


def _stands_apart(code: float, times: int, others: Measurements) -> bool:
    rest = _written_out(others)
    if rest[0] <= code <= rest[-1]:
        return False
    if code < -1 < 0 <= rest[0] or abs(code) > _FILL_VALUE > np.abs(rest).max():
        return True
    return _gap_chance(code, times, rest) < _CODE_CHANCE


def outliers(data: Measurements) -> Iterator[str]:
    """A few values at either end that are far beyond any tail that the rest could have."""
    values = _written_out(data.only(data.sides == 0))
    values = values[values != 0] if (values >= 0).all() else values  # Zeros have their own meaning.
    for side, ordered in (("above", values[::-1]), ("below", values)):
        for edge in list(dict.fromkeys(ordered.tolist()))[:_MOST_OUTLIERS][::-1]:
            is_beyond = values >= edge if side == "above" else values <= edge
            count = int(is_beyond.sum())
            rest = values[~is_beyond]
            if 4 * count > values.size or not _is_outlier(edge, count, rest):
                continue
            apart = np.unique(values[is_beyond])
            yield Slip(
                f"{data.source}: has {apart.size} outlier(s) far {side} the other measurements: "
                f"{', '.join(f'{x:.10g}' for x in apart)} {_where(data, np.isin(data.values, apart))}. "
                "Look for a slip in a unit or a decimal point, and name any code with --missing. "
                "Keep a true extreme, since the tail rests on it."
            )
            break


def _is_outlier(value: float, count: int, rest: Array) -> bool:
    if _gap_chance(value, count, rest) < _OUTLIER_CHANCE:
        return True
    # A small sample shows little of its tail, but a slip of the decimal point dwarfs its whole range.
    if rest.size < _LEAST_FOR_RANGE or min(value, rest[0]) <= 0 or np.unique(rest).size < 4:
        return False
    factor = max(value / rest[-1], rest[0] / value)
    return bool(factor > max(_LEAST_SLIP, (rest[-1] / rest[0]) ** _RANGES_APART))


def _gap_chance(value: float, count: int, rest: Array) -> float:
    """The chance of a gap so wide between the sorted `rest` and the `count` values that lie beyond it.

    In an exponential tail, the k-th gap from the end times k is exponential with the same mean for each k
    (Renyi's representation). So one such gap over the mean of the next m has Fisher's F(2, 2m) distribution.
    A power law is exponential in the logarithm, so the gap must be wide on both scales.
    """
    if rest.size < 4:
        return 1.0
    inwards = rest[::-1] if value > rest[-1] else rest
    tail = np.append(value, inwards[: max(3, min(_NEIGHBOURS, rest.size * 2 // 3)) + 1])
    steps = np.diff(np.unique(rest))
    resolution = float(steps.min()) if steps.size else 0.0  # Rounding alone leaves gaps of this size.
    spread = float(np.subtract(*np.quantile(rest, [0.75, 0.25])))

    def chance(points: Array, least: float) -> float:
        gaps = np.abs(np.diff(points))
        scaled = gaps * np.arange(count, count + gaps.size)
        usual = max(float(scaled[1:].mean()), least, 1e-300)
        return float(stats.f.sf(scaled[0] / usual, 2, 2 * (gaps.size - 1)))

    if abs(value - tail[1]) <= 2 * resolution and rest.size > 2 * steps.size:
        return 1.0
    plain = chance(tail, max(resolution, spread / 4))
    if tail.min() <= 0:
        return plain
    return max(plain, chance(np.log(tail), resolution / tail[1]))


def piles(data: Measurements) -> Iterator[str]:
    """Many values at the very end of the range, as where tests were stopped or a gauge ran off its scale."""
    values = _written_out(data.only(data.sides == 0))
    advice = {
        1: "tests that were stopped (run-outs), or the top of a gauge's scale",
        -1: "a limit of detection",
    }
    for side in advice if np.unique(values).size > 4 else ():
        end = float(values[-1] if side > 0 else values[0])
        if not end or (data.sides == side).any() or not (piled := _piled(side * values[::side])):
            continue
        is_piled = side * data.values >= side * values[::side][-piled]
        fix = (
            "or name a column that marks them with --censored NAME=VALUE"
            if side > 0
            else "so that it counts as a bound"
        )
        yield Slip(
            f"{data.source}: {piled} measurements stand at {end:.10g} {_where(data, is_piled)}, which looks "
            f"like {advice[side]}. If so, write each as {'>' if side > 0 else '<'}{end:.10g}, {fix}."
        )


def _piled(values: Array) -> int:
    """How many of the sorted values stand at the greatest, if that is too many for the ones below, or 0.

    Were the density even over the pile and the values next to it, the pile's count would be binomial.
    """
    end = float(values[-1])
    step = _rounding_step(values)
    reach = _PILE_WIDTH * (end - np.median(np.unique(values)))
    count = int((values >= end - reach).sum())
    rest = values[: values.size - count]
    if count < 2 or not rest.size:
        return 0
    start = rest[-_NEIGHBOURS // 2 :][0]
    neighbours = int((rest >= start).sum())
    pile_fraction = (end - values[-count] + step) / (end - start + step)
    # One value has to be the greatest, so it is no evidence.
    chance = float(stats.binom.sf(count - 2, count - 1 + neighbours, pile_fraction))
    # It takes less at a number as round as 1e7, among values that have two more digits.
    is_round = 10.0 ** _last_digit(end) >= 100 * step and (values == end).sum() > 1
    if is_round:
        return count if chance < _ROUND_PILE_CHANCE else 0
    return count if count > 2 and chance < _PILE_CHANCE else 0


def _rounding_step(values: Array) -> float:
    """That of the greatest of the sorted values, to which they were rounded or sorted into classes."""
    distinct = np.unique(values)
    greatest = distinct[-_NEIGHBOURS:]
    # Three significant figures give a step of 0.1 at 99.9, but of 1 at 101.
    decades = np.floor(np.log10(np.abs(greatest) + 1e-300))
    alike = greatest[decades == decades[-1]]
    step = 10.0 ** min(map(_last_digit, (alike if alike.size > 1 else greatest).tolist()))
    is_classed = values.size > 2 * distinct.size
    return max(step, float(np.diff(distinct).min())) if is_classed else step


def is_serial(series: Measurements) -> bool:
    """Whether the values, in the file's order, follow one another as in a time series or a sounding."""
    if series.values.size < _LEAST_SERIES or np.ptp(series.values) == 0:
        return False
    steps = np.diff(series.values)
    turns = np.count_nonzero(np.diff(np.sign(steps[steps != 0])))
    if turns < _LEAST_TURNS:  # They were sorted, as a whole or in a few groups.
        return False
    ranks = stats.rankdata(series.values)
    return bool(np.corrcoef(ranks[:-1], ranks[1:])[0, 1] > _SERIAL_CORRELATION)


def _last_digit(value: float) -> int:
    """The power of ten of its last digit that is not 0."""
    digits, _, exponent = f"{abs(value):.11e}".partition("e")
    return int(exponent) - len(digits.rstrip("0").partition(".")[2])


def _written_out(data: Measurements) -> Array:
    """Sorted, and each as often as it was seen, up to a number that is plenty for these tests."""
    return np.sort(np.repeat(data.values, np.minimum(data.counts, 10_000).astype(int)))


def _where(data: Measurements, which: Array) -> str:
    rows = np.sort(data.rows[which]).tolist()
    more = f" and {len(rows) - 6:,} more" if len(rows) > 6 else ""
    return f"(row {brief(', '.join(map(str, rows[:6])))}{more})"
