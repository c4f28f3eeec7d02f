"""How many days a count covers, judged by how often the reports come."""

import numpy as np
import pandas as pd

_WEEKS_IN_A_ROW = 3
"""A gap that comes this many weeks running is the publisher's timetable, not a missing report."""
_LONGEST_WEEK = 10


def gaps_between(dates: pd.Index) -> np.ndarray:
    return np.diff(dates.to_numpy()).astype("m8[D]").astype(int)


def usual_step(gaps: np.ndarray) -> int:
    """The days between reports, if they are a week or more and mostly the same. Otherwise 1."""
    if len(gaps) and (gaps % 7 == 0).all() and gaps.min() == 7:
        return 7
    step = int(np.median(gaps)) if len(gaps) >= 2 else 1
    return step if step >= 7 and 2 * (gaps == step).sum() > len(gaps) else 1


def days_covered(dates: pd.DatetimeIndex, weekly: bool) -> np.ndarray:
    """For each count, how many days up to its date it covers. Days left over are missing."""
    gaps = gaps_between(dates)
    step = 7 if weekly else usual_step(gaps)
    if step > 1 and (gaps > 1).all():
        return np.r_[step, np.where(gaps <= 1.5 * step, gaps, step)]
    # Many publishers began daily, then dropped the weekends, then reported once a week.
    days = np.r_[0, np.cumsum(gaps)]
    skips = {(day, gap) for day, gap in zip(days[1:], gaps, strict=True) if 1 < gap <= 7}
    usual = np.zeros(len(dates), dtype=int)
    for day, gap in sorted(skips):
        if all((day + 7 * week, gap) in skips for week in range(_WEEKS_IN_A_ROW)):
            ends = np.searchsorted(days, [day - 7, day + 7 * _WEEKS_IN_A_ROW + 7])
            usual[ends[0] : ends[1]] = gap
    gaps = np.r_[0, gaps]
    spans = np.where(usual > 0, np.where(gaps <= _LONGEST_WEEK, gaps, usual), 1)
    spans[0] = 7 if len(dates) > 1 and spans[1] == 7 else 1
    return spans
