"""Setting aside the counts that say nothing of their own day's epidemic."""

import numpy as np
import pandas as pd

from covidabm.files.tables.problems import listed

STALE_DAYS = 14
_LUMP_TIMES, _LUMP_MORE = 2.5, 20
_NEVER_NONE = 7
"""Where a day has this many on average, a day with none was a day without a report."""
_NEVER_NONE_IN_DAYS = 15
"""The same, of up to seven days together."""
_IN_PART = 0.5
"""A last report below this share of the least expected is still being counted."""
_NEW_WAVE = 2.0
"""The weekly growth that cases may take up with no sign of it before."""


def without_first_total(counts: pd.Series, name: str, notes: list[str]) -> tuple[pd.Series, float]:
    first = float(counts.iloc[0])
    if first > _LUMP_TIMES * counts.iloc[1:8].max() + _LUMP_MORE:
        notes.append(
            f"The series starts with {first:,.0f} {name} already counted. They are not taken as "
            "one day's, and count towards the immunity at the start."
        )
        return counts.iloc[1:], first
    return counts, 0.0


def cleaned(
    counts: pd.Series, name: str, notes: list[str], cases: pd.Series | None = None
) -> pd.Series:
    """Daily counts, with NaN for what is set aside. Deaths are judged beside the `cases`."""

    def set_aside(days: pd.Series, what: str) -> pd.Series:
        if days.any():
            each = [f"{day:%Y-%m-%d} ({count:,.0f})" for day, count in counts[days].items()]
            notes.append(f"Set aside {what}: {listed(each[::-1])}.")
        return counts.mask(days)

    counts = set_aside(counts < 0, f"days on which total {name} were revised down")
    counts = _spread_over_silent_days(counts)
    if len(silent := _not_yet_reported(counts, cases)):
        counts = counts.mask(counts.index.isin(silent))
        notes.append(f"Set aside the 0 {name} of {_span(silent)}, as not yet reported.")
    if len(partial := _reported_in_part(counts)):
        notes.append(
            f"Set aside the {counts[partial].sum():,.0f} {name} of {_span(partial)}, as reported "
            "only in part. If the fall is real, the forecast is too high."
        )
        counts = counts.mask(counts.index.isin(partial))
    before = counts.shift().rolling(7, min_periods=1).max()
    after = counts[::-1].shift().rolling(7, min_periods=1).median()[::-1]
    is_lump = counts > _LUMP_TIMES * np.fmax(before, after) + _LUMP_MORE
    counts = set_aside(is_lump, f"lumps of {name}, as a backlog")
    return _without_weekly_lumps(counts, name, notes, cases)


def _spread_over_silent_days(counts: pd.Series) -> pd.Series:
    """A report after days with none, as after a weekend, is of all those days."""
    values, silent = counts.to_numpy(copy=True), 0
    for day, count in enumerate(counts.to_numpy()):
        if silent and count >= _NEVER_NONE * (silent + 1) and silent <= STALE_DAYS:
            values[day - silent : day + 1] = count / (silent + 1)
        silent = silent + 1 if count == 0 else 0
    return pd.Series(values, counts.index)


def _not_yet_reported(counts: pd.Series, cases: pd.Series | None = None) -> pd.Index:
    """The last days with none, if chance cannot explain them or if cases are silent too."""
    known = counts.dropna()
    zeros = known.index[_last_days_where(known.to_numpy() == 0)]
    usual = known.drop(zeros).iloc[-7:].sum() / 7
    if usual >= _NEVER_NONE or usual * min(len(zeros), 7) >= _NEVER_NONE_IN_DAYS:
        return zeros
    return zeros[:0] if cases is None else zeros.intersection(_not_yet_reported(cases))


def _reported_in_part(counts: pd.Series) -> pd.Index:
    """The days of the last report, if it is far below what the two weeks before it lead to."""
    known = counts.dropna()
    if known.empty:
        return known.index
    last = known[_last_days_where(np.isclose(known, known.iloc[-1]))]
    past = known.drop(last.index)
    falling = min((past.iloc[-7:].sum() + 1) / (past.iloc[-14:-7].sum() + 1), 1)
    least = past.iloc[-7:].min() * falling * len(last)
    is_partial = last.sum() < min(_IN_PART * least, least - 3 * least**0.5)
    return last.index if is_partial and len(last) <= 7 else last.index[:0]


def _without_weekly_lumps(
    counts: pd.Series, name: str, notes: list[str], cases: pd.Series | None
) -> pd.Series:
    """A week's report is spread evenly over its days, so none of them stands out from the rest."""
    counts, day = counts.copy(), pd.Timedelta(days=1)
    report = (~np.isclose(counts, counts.shift())).cumsum()
    is_long = np.bincount(report)[report] >= 7
    for _, week in counts[is_long].groupby(report[is_long]):
        past, after = (
            counts[: week.index[0] - day].dropna(),
            counts[week.index[-1] + day :].dropna(),
        )
        usual = np.fmax(past.iloc[-14:].max(), after.iloc[:7].median())
        times = (week.sum() - _LUMP_MORE) / max(usual * len(week), 1)
        if not times > _LUMP_TIMES or past.empty:
            continue
        what = f"the {week.sum():,.0f} {name} of {_span(week.index)}"
        # With no later week to go by, it may be a wave that is gathering speed.
        led = _NEW_WAVE if name == "cases" else 1 if cases is None else _growth(cases, weeks=3)
        if after.empty and times <= _LUMP_TIMES * max(_growth(past) ** 2, led):
            notes.append(
                f"Took {what} as a real rise. If they hold a backlog, the forecast is far too "
                "high: take it out, or give an earlier --until."
            )
        else:
            counts[week.index] = np.nan
            if_real = " If the rise is real, the forecast is too low." * after.empty
            notes.append(f"Set aside {what} as a backlog.{if_real}")
    return counts


def _growth(counts: pd.Series, weeks: int = 1) -> float:
    """The most that one of the last weeks was of the week before, and at least 1."""
    totals = counts.dropna().clip(lower=0).rolling(7).sum().iloc[::-7] + _LUMP_MORE
    return float(np.fmax((totals / totals.shift(-1)).iloc[:weeks].max(), 1))


def _last_days_where(holds: np.ndarray) -> np.ndarray:
    """The days from which it holds without a break to the end."""
    return np.logical_and.accumulate(holds[::-1])[::-1]


def _span(days: pd.Index) -> str:
    return " to ".join(dict.fromkeys(f"{day:%Y-%m-%d}" for day in (days[0], days[-1])))
