"""What is printed about one case, and about many."""

import shlex
import statistics
from collections import Counter
from collections.abc import Iterator, Sequence

from .draft import Draft
from .scoring import Score, Verdict, command_under_test
from .text import files_of
from .words import NAMES

_HIGH_PERCENTILE = 0.95


def case_and_command(draft: Draft) -> Iterator[str]:
    """Without a solver, these lines are themselves the case file."""
    yield f"# reliab {shlex.join(command_under_test(draft))}"
    yield f"# Words: {', '.join(draft.words)}."
    for name, text in files_of(draft).items():
        yield f"# {name}"
        yield text.rstrip()


def line_of(score: Score) -> str:
    return f"{score.verdict:9} {score.seed:7} {score.seconds:5.1f} s  {score.reason}"


def summary(scores: Sequence[Score]) -> Iterator[str]:
    verdicts = Counter(each.verdict for each in scores)
    yield f"{len(scores)} cases: " + ", ".join(f"{verdicts[verdict]} {verdict}" for verdict in Verdict)
    yield f"{sum(each.figures for each in scores):,} figures were compared"
    holding = [holds for each in scores for holds in each.intervals_hold]
    if holding:
        yield f"95 % intervals held the simulated Pf in {statistics.fmean(holding):.1%} of {len(holding)}"
    seconds = sorted(each.seconds for each in scores)
    median = statistics.median(seconds)
    high = seconds[int(_HIGH_PERCENTILE * len(seconds))]
    yield f"seconds on one core: median {median:.2f}, 95th percentile {high:.1f}, most {seconds[-1]:.1f}"
    yield ""
    yield from _by_word(scores)


def _by_word(scores: Sequence[Score]) -> Iterator[str]:
    width = max(map(len, NAMES))
    yield f"{'word or command':{width}}" + "".join(f"{verdict:>10}" for verdict in Verdict)
    for name in NAMES:
        verdicts = Counter(each.verdict for each in scores if name in each.words)
        yield f"{name:{width}}" + "".join(f"{verdicts[verdict] or '.':>10}" for verdict in Verdict)
