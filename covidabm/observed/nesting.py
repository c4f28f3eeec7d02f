"""Places that hold others of the same table, and would be counted twice in its sum.

Reports have a row for each date and a column for each part. Names have a row for each part.
"""

import math
from itertools import permutations

import numpy as np
import pandas as pd

from covidabm.observed.headings import LEVEL, PLACE, says, words

_SLACK = 0.01
_MOST_UNASSIGNED = 0.2
"""The share of a place's count that its publisher may have put in none of its parts."""
_MOST_PERIODS = 100
_MOST_LEVELS = 4
_MOST_MISSES = 40
_MOST_TO_ENUMERATE = 10
_LOG_ODDS = 5
"""How much less likely than not a sum must be to have come about by chance."""


def agree(one: np.ndarray, other: np.ndarray) -> bool:
    """Date by date, as one large city may well have half of a state's deaths in the end."""
    return bool(np.abs(one - other).sum() < _SLACK * one.sum())


def level_column(labels: pd.DataFrame, columns: list[str]) -> str | None:
    """The column that says what kind of place each row is, such as "zone" or "district"."""
    for heading in columns:
        said, kinds = set(words(heading)), labels[heading].unique()
        headed = said <= LEVEL | PLACE | {"geo"} and bool(said & LEVEL) and said != {"type"}
        if len(columns) > 1 and (headed or all(_is_a_kind_of_place(kind) for kind in kinds)):
            return heading
    return None


def _is_a_kind_of_place(label: str) -> bool:
    return bool(said := set(words(label))) and said <= PLACE | {"national", "regional"}


def own_rows(names: pd.DataFrame) -> dict[int, list[int]]:
    """For each part that is an outer place's own row, the other parts of that place.

    Its inner label is blank, or repeats the outer one.
    """
    found = {}
    for outer, inner in permutations([h for h in names if says(h, PLACE)][:4], 2):
        own = ((names[inner] == "") | (names[inner] == names[outer])) & (names[outer] != "")
        for _, place in own.groupby(names[outer]) if own.any() else ():
            if place.sum() == 1 and len(place) > 1:
                found[int(place.idxmax())] = place.index[~place].tolist()
    return found


def holds(whole: np.ndarray, rest: np.ndarray, least: float = 1 - _MOST_UNASSIGNED) -> bool:
    """Whether the rest are within it on every date, and make up at least this share of it."""
    within = np.maximum(rest - whole, 0).sum() < _SLACK * whole.sum()
    return bool(within and rest.sum() >= least * whole.sum())


def sums_of_others(reports: np.ndarray) -> list[int]:
    """The parts that are the sum of some others, too closely for chance."""
    if reports.shape[1] < 3:
        return []
    if (np.diff(reports.sum(axis=1), prepend=0) >= 0).mean() > 0.9:
        reports = np.diff(reports, axis=0, prepend=0)  # Totals repeat the same evidence.
    starts = np.unique(np.linspace(0, len(reports), _MOST_PERIODS, endpoint=False).astype(int))
    reports = np.add.reduceat(reports, starts)
    order = np.argsort(-reports.sum(axis=0), kind="stable")
    order = order[reports.sum(axis=0)[order] > 0]
    sums: list[int] = []
    for levels in range(_MOST_LEVELS, 1, -1):
        top = _top_level(reports[:, order], levels)
        sums, order = sums + order[top].tolist(), order[~top]
    twins: list[int] = []
    misses = 0
    for rank, part in enumerate(order):
        whole, smaller = reports[:, part], reports[:, order[rank + 1 :]]
        fitting = np.maximum(smaller - whole[:, None], 0).sum(axis=0) <= 0.05 * whole.sum()
        members = _members(whole, smaller[:, fitting])
        tried = len(order) * math.comb(len(order) - 1, members.shape[1])
        if members.size and _beyond_chance(whole, members, tried):
            (sums if members.shape[1] > 1 else twins).append(int(part))
            misses = 0
        elif (misses := misses + 1) > _MOST_MISSES:
            break
    return sums + twins if sums else []  # Where there are zones, one may have a single district.


def _top_level(ranked: np.ndarray, levels: int) -> np.ndarray:
    """If the parts count everyone this many times, the few large ones that count them once.

    Few dates can show this, though they cannot show which districts make up each zone.
    """
    top, once = np.zeros(ranked.shape[1], dtype=bool), ranked.sum(axis=1) / levels
    if len(top) < 4:
        return top
    edge = int(np.searchsorted(np.cumsum(ranked.sum(axis=0)), once.sum()))
    start = max(edge - _MOST_TO_ENUMERATE // 3, 0)
    near = ranked[:, start : start + _MOST_TO_ENUMERATE]  # A district may outnumber a small zone.
    choices = _subsets(near.shape[1])
    errors = np.abs(choices @ near.T + ranked[:, :start].sum(axis=1) - once).sum(axis=1)
    chosen = choices[errors.argmin()]
    top[:start], top[start : start + len(chosen)] = True, chosen
    tried = len(choices) if (np.diff(chosen) > 0).any() else 1
    found = errors.min() < 1e-6 and 2 * top.sum() < len(top)
    return top & (found and _beyond_chance(once * (levels - 1), ranked[:, ~top], tried * levels))


def _subsets(count: int) -> np.ndarray:
    return (np.arange(2**count)[:, None] >> np.arange(count)) & 1


def _members(whole: np.ndarray, parts: np.ndarray) -> np.ndarray:
    """The columns of `parts` that add up to `whole`. None of them, if there are no such."""
    from scipy.optimize import nnls

    count = parts.shape[1]
    if count <= _MOST_TO_ENUMERATE:
        choices = _subsets(count)
        chosen = choices[np.abs(choices @ parts.T - whole).sum(axis=1).argmin()] > 0
    else:
        try:
            chosen = nnls(parts, whole)[0] > 0.5
        except (RuntimeError, np.linalg.LinAlgError):  # It found no solution.
            chosen = np.zeros(count, dtype=bool)
    return parts[:, chosen & agree(whole, parts[:, chosen].sum(axis=1))]


def _beyond_chance(whole: np.ndarray, members: np.ndarray, tried: int) -> bool:
    """Weighs the odds of matching counts by luck against the number of sums that could be tried."""
    exact = np.isclose(members.sum(axis=1), whole, rtol=1e-9)
    if 4 * (~exact).sum() > np.count_nonzero(whole):  # Large counts are often close by chance.
        return False
    odds = np.log1p(np.sqrt(2 * np.pi * np.abs(whole))) * exact
    in_proportion = members.shape[1] > 1 and np.linalg.matrix_rank(members) == 1
    return bool((odds.max() if in_proportion else odds.sum()) > math.log(tried) + _LOG_ODDS)
