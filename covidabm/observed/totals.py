"""From reports, which may be weekly, missing or revised, to a running total for every day."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from covidabm.files.tables.problems import listed, quoted
from covidabm.observed.forms import ENOUGH_CHANGES, Movement
from covidabm.observed.request import Request, column_flag
from covidabm.observed.rhythm import days_covered, gaps_between, usual_step

_DAY = pd.Timedelta(days=1)
_LONGEST_SLIP = 7
_SMALL_REVISION = 0.05


@dataclass
class Totals:
    """Turns one column's reports, indexed by date, into totals that never fall."""

    series: str
    heading: str
    unit: str
    """"day", "week" or "month", if the file says what a row covers."""
    request: Request

    def from_totals(self, reports: pd.Series, stated: bool) -> tuple[pd.Series, pd.DatetimeIndex]:
        """The daily totals, and the dates on which they are the file's own.

        `stated` is whether the heading, or the user, says outright that these are totals.
        """
        if (reports < 0).any():
            raise self.request.error(
                f"{quoted(self.heading)} is below zero on {(reports < 0).idxmax():%Y-%m-%d}, so it "
                f"is no running total. {self._if_counts()}"
            )
        reports = self._without_slips(reports)
        moves = Movement.of(reports.to_numpy())
        trusted = stated and moves.changes >= ENOUGH_CHANGES and moves.below_peak < 0.1
        if moves.falls_too_much and not (trusted and moves.fallen < moves.risen / 2):
            raise self.request.error(
                f"{quoted(self.heading)} must be a running total, but it falls on {moves.falls} "
                f"days. {self._if_counts()}"
            )
        totals = self._undo_revisions(reports, stated).asfreq("D")
        if usual_step(gaps_between(reports.index)) == 7:
            self._doubt(
                f"{quoted(self.heading)} was read as running totals a week apart, and the days "
                f"between were interpolated. {'' if stated else self._if_counts()}".strip()
            )
        else:
            self._say_missing(totals.index[totals.isna()], self.series)
        return totals.interpolate(), pd.DatetimeIndex(reports.index)

    def from_counts(self, reports: pd.Series) -> tuple[pd.Series, pd.DatetimeIndex]:
        """The same, from counts for a day or for the week or month that ends on each date."""
        dates = pd.DatetimeIndex(reports.index)
        if len(dates) >= 3 and dates.is_month_start.all():
            reports, self.unit = reports.set_axis(dates + pd.offsets.MonthEnd()), "month"
        spans = self._spans(pd.DatetimeIndex(reports.index))
        days = pd.date_range(reports.index[0] - int(spans[0] - 1) * _DAY, reports.index[-1])
        ends = days.get_indexer(reports.index)
        row = np.searchsorted(ends, np.arange(len(days)))
        covered = ends[row] - np.arange(len(days)) < spans[row]
        daily = pd.Series((reports.to_numpy() / spans)[row], days).where(covered)
        self._say_missing(
            days[~covered], f"new_{self.series}", " If they had none, add rows with 0."
        )
        totals = daily.interpolate().cumsum()
        if spans.max() > 1:  # Seven sevenths must make a whole.
            totals = totals.mask((totals - totals.round()).abs() < 1e-6, totals.round())
        if (totals < 0).any():
            raise self.request.error(
                f"{quoted(self.heading)} adds up to less than zero by "
                f"{(totals < 0).idxmax():%Y-%m-%d}. Correct the negative counts."
            )
        return self._undo_revisions(totals), pd.DatetimeIndex(reports.index)

    def _spans(self, dates: pd.DatetimeIndex) -> np.ndarray:
        if self.unit == "month" or (len(dates) >= 3 and dates.is_month_end.all()):
            self._doubt("each count is a month's, and was spread evenly over its days.")
            return dates.days_in_month.to_numpy()
        spans = days_covered(dates, weekly=self.unit == "week")
        gaps = gaps_between(dates)
        if spans.max() > 1:
            self._say_spread(dates[spans > 1], int(np.median(spans[spans > 1])))
        elif len(gaps) > 1 and np.median(gaps) > 2:
            raise self.request.error(
                f"{quoted(self.heading)} has counts on only {len(dates)} of {gaps.sum() + 1} days, "
                "at uneven steps. Each may cover one day, or all since the last. Add rows with 0 "
                "for days with none, or give running totals."
            )
        return spans

    def _say_spread(self, ends: pd.DatetimeIndex, step: int) -> None:
        apart = "are a week apart" if step == 7 else f"are {step} days apart"
        rows = f"from {ends[0]:%Y-%m-%d} to {ends[-1]:%Y-%m-%d}, rows "
        rows += "skip days every week" if step < 7 else apart
        if self.unit == "day" and step >= 7:
            raise self.request.error(
                f"{quoted(self.heading)} says daily, but {rows}. If each counts all the days since "
                f"the last, give {column_flag(f'new_{self.series}', self.heading)}."
            )
        self._doubt(f"{rows}. Each count was spread evenly over the days that end on its date.")

    def _without_slips(self, reports: pd.Series) -> pd.Series:
        """In a long series, leave out a few totals that are far from those on both sides."""
        values = reports.to_numpy()
        if Movement.of(values[values > 0]).changes < ENOUGH_CHANGES:
            return reports
        slip = (values == 0) & (np.maximum.accumulate(values) > _SMALL_REVISION * values.max())
        for k in np.flatnonzero((values[1:] < values[:-1] / 2) & (values[1:] > 0)) + 1:
            back = np.flatnonzero(values[k : k + _LONGEST_SLIP + 1] >= values[k - 1])
            if k > 1 and values[k - 2] <= values[k]:
                slip[k - 1] = True
            elif len(back):
                slip[k : k + back[0]] = True
        if not slip.any() or Movement.of(values[values > 0]).falls_too_much:
            return reports
        self._doubt(
            f"{quoted(self.heading)} is far from the totals round it on "
            f"{_stretches(pd.DatetimeIndex(reports.index[slip]))}, so those reports were left out."
        )
        return reports[~slip]

    def _undo_revisions(self, totals: pd.Series, stated: bool = True) -> pd.Series:
        """Totals that never fall, and that agree with the file's from its last revision on."""
        values = totals.to_numpy(dtype=float)
        revisions, long = [], Movement.of(values).changes >= ENOUGH_CHANGES
        for day in np.flatnonzero(np.diff(values) < 0) + 1:
            before, after = values[day - 1], values[day]
            revisions.append(f"{totals.index[day]:%Y-%m-%d} by {before - after:,.10g}")
            small = before - after <= max(_SMALL_REVISION * values[-1], 5 * (len(values) > 30))
            outgrown = long and values[-1] >= before
            if after < before / 2 and not (small or outgrown):
                raise self.request.error(
                    f"total {self.series} fall from {before:,.10g} to {after:,.10g} on "
                    f"{totals.index[day]:%Y-%m-%d}, too far for a revision. Correct that day or "
                    f"leave it blank. {self._if_counts()}"
                )
        if self.request.keeps_revisions:
            return totals.astype(float)
        if revisions:
            large = not stated and bool(Movement.of(values).fallen > 0.1 * values.max())
            self._doubt(
                f"total {self.series} were revised down ({listed(revisions)}). Earlier totals "
                f"above the revised ones were lowered to them. {self._if_counts() * large}".strip()
            )
        return pd.Series(np.minimum.accumulate(values[::-1])[::-1], totals.index)

    def _if_counts(self) -> str:
        role = f"new_{self.series}"
        return (
            f"If these are daily or weekly counts, give {column_flag(role, self.heading)}, or "
            f"call the column '{role}'."
        )

    def _say_missing(self, days: pd.Index, name: str, advice: str = "") -> None:
        if len(days):
            self._doubt(
                f"'{name}' is missing on {len(days)} of its days "
                f"({_stretches(pd.DatetimeIndex(days))}), which were interpolated.{advice}"
            )

    def _doubt(self, message: str) -> None:
        self.request.doubts.append(message)


def _stretches(days: pd.DatetimeIndex) -> str:
    runs = np.split(np.arange(len(days)), np.flatnonzero(np.diff(days) > _DAY) + 1)
    ends = [dict.fromkeys(f"{days[k]:%Y-%m-%d}" for k in (run[0], run[-1])) for run in runs]
    return listed(" to ".join(pair) for pair in ends)
