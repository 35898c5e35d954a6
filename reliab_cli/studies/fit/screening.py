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
_OUTLIER_CHANCE = 1e-4
_CODE_CHANCE = 0.02  # It takes less to suspect a value that also looks like a code.
_NEIGHBOURS = 20  # Values that show the scale of a tail.
_MOST_OUTLIERS = 3  # Different values, at each end.
_PILE_CHANCE = 1e-3
_PILE_WIDTH = 0.005  # Of the distance from the median. Tests that are stopped by hand end a little apart.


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
            if 4 * count > values.size or _gap_chance(edge, count, values[~is_beyond]) > _OUTLIER_CHANCE:
                continue
            apart = np.unique(values[is_beyond])
            yield Slip(
                f"{data.source}: {', '.join(f'{x:.10g}' for x in apart)} lies far {side} the other "
                f"measurements {_where(data, np.isin(data.values, apart))}, and sways every fit. "
                "Check it for a slip in its unit or decimal point. If it is a code, name it with --missing."
            )
            break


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
            "or name a column that marks them with --censored" if side > 0 else "so that it counts as a bound"
        )
        yield Slip(
            f"{data.source}: {piled} measurements stand at {end:.10g} {_where(data, is_piled)}, which looks "
            f"like {advice[side]}. If so, write each as {'>' if side > 0 else '<'}{end:.10g}, {fix}."
        )


def _piled(values: Array) -> int:
    """How many of the sorted values stand at the greatest, if that is too many for the ones below, or 0."""
    end = values[-1]
    distinct = np.unique(values)
    width = _PILE_WIDTH * (end - np.median(distinct))
    count = int((values >= end - width).sum())
    below = values[: values.size - count][-_NEIGHBOURS // 2 :]
    if count < 2 or not below.size:
        return 0
    # Rounded values are bound to be tied, so the pile is at least one step of the rounding wide.
    step = 10.0 ** min(_last_digit(x) for x in distinct[-_NEIGHBOURS:].tolist())
    is_classed = values.size > 2 * distinct.size
    width = max(width, step, float(np.diff(distinct).min()) if is_classed else 0.0)
    expected = (values[: values.size - count] >= below[0]).sum() * width / max(end - below[0], width)
    chance = float(stats.poisson.sf(count - 2, expected))
    # Two are enough at a number as round as 1e7, among values that have three more digits.
    is_round = 10.0 ** _last_digit(float(end)) >= 100 * step and (values == end).sum() > 1
    return count if is_round or (count > 2 and chance < _PILE_CHANCE) else 0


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
