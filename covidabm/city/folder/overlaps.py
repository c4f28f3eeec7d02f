"""Tables that give wide bins beside narrow ones: 0-4, 5-9 and 10-14, and 0-14 too."""

import math
from collections.abc import Mapping

from covidabm.city.bins import parse_bin

_ROUNDING = 0.02
_MOST_BINS = 500


def bin_ends(label: str) -> tuple[float, float]:
    low, high = parse_bin(label)
    return low, math.inf if high < 0 else high


def each_value_once(counts: Mapping[str, float]) -> list[str] | None:
    """The finest bins that cover the whole range, in order, if the others' counts fit theirs."""
    if len(counts) > _MOST_BINS:
        return None
    ends = {label: bin_ends(label) for label in counts}
    lowest, highest = min(x[0] for x in ends.values()), max(x[1] for x in ends.values())
    runs: dict[str, list[str]] = {}
    for label in sorted(ends, key=ends.__getitem__):
        low = ends[label][0]
        before = [run for last, run in runs.items() if _meets(ends[last], low)]
        if before or low == lowest:
            runs[label] = [*max(before, key=len, default=[]), label]
    complete = [run for last, run in runs.items() if ends[last][1] == highest]
    if len(run := max(complete, key=len, default=[])) < 2:
        return None
    for label in counts.keys() - set(run):
        low, high = ends[label]
        inside = sum(counts[x] for x in run if low <= ends[x][0] and ends[x][1] <= high)
        around = sum(counts[x] for x in run if low <= ends[x][1] and ends[x][0] <= high)
        if not inside * (1 - _ROUNDING) <= counts[label] <= around * (1 + _ROUNDING):
            return None
    return run


def _meets(ends: tuple[float, float], start: float) -> bool:
    """Whether a bin is followed by one from `start`: 0-4 by 5-9, or 0-5 by 5-10."""
    return start == ends[1] + 1 or ends[0] < ends[1] == start
