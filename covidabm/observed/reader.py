"""Reading each series of a file, from the best of the columns that could hold it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from covidabm.basics.errors import InputError
from covidabm.files.output import StrPath
from covidabm.files.tables.problems import listed, quoted
from covidabm.observed.dating import read_dates
from covidabm.observed.forms import Movement, shown_form
from covidabm.observed.grid import VALUE, read_grid
from covidabm.observed.headings import MAIN, OCCUPANCY, Form, Meaning, says_total, style
from covidabm.observed.parts import Parts
from covidabm.observed.places import keep_place
from covidabm.observed.repeats import lists_cases
from covidabm.observed.request import Request, column_flag
from covidabm.observed.rhythm import gaps_between, usual_step
from covidabm.observed.sources import Source, Sources
from covidabm.observed.totals import Totals


@dataclass(frozen=True, eq=False)
class Reports:
    """One series as the file has it."""

    source: Source
    meaning: Meaning
    parts: pd.DataFrame
    """A row for each date, and a column for each part of the place."""

    @property
    def largest(self) -> np.ndarray:
        return self.parts[self.parts.sum().idxmax()].dropna().to_numpy()

    @property
    def shown(self) -> Form | None:
        return shown_form(self.largest, self.meaning.form)

    @property
    def evident(self) -> Form | None:
        """Its form, if the user, the heading or the numbers give it."""
        return self.meaning.form if self.meaning.form in (Form.TOTAL, Form.COUNT) else self.shown


class Reader:
    def __init__(self, path: StrPath, request: Request) -> None:
        self._request = request
        self._grid = grid = read_grid(path, request)
        adding = keep_place(grid, request)
        self._parts = Parts(request, grid.within, adding)
        if grid.across:
            self._parts.check_one_place(grid.cells[grid.labels], np.zeros(len(grid.cells)))
            grid.lengthen()
            grid.value_name = request.place or VALUE
        self.dates = read_dates(grid, request)
        self._labels = grid.cells[[h for h in grid.labels if h not in self.dates.columns]]
        self._parts.check_one_place(self._labels, self.dates.values)
        self.sources = Sources(grid, self.dates, request)
        self._labels = self._labels.drop(columns=self.sources.indicator or [])
        self._parts.listing = grid.is_list or self._lists_cases()
        if not grid.across:
            self._parts.numbers = grid.cells.drop(columns=[*grid.labels, *self.dates.columns])
        self._found: dict[str, Reports | None] = {}
        self.passed_over: InputError | None = None
        """Why a column that names a series was of no use."""

    def read(self, series: str) -> tuple[pd.Series, pd.DatetimeIndex] | None:
        """Its daily total or occupancy, and the dates of its reports. None if the file lacks it."""
        if not (reports := self._reports(series)):
            return None
        name, parts = reports.source.name, reports.parts
        if series in OCCUPANCY:
            if (parts < 0).any(axis=None):
                raise self._request.error(f"{quoted(name)} has numbers below zero.")
            self._request.notes.append(f"{series} from {quoted(name)}")
            complete = parts.dropna().sum(axis=1)
            return (complete, pd.DatetimeIndex(complete.index)) if len(complete) else None
        totals = Totals(series, name, self.dates.unit or reports.meaning.period, self._request)
        if self._form(reports) is Form.COUNT:
            self._request.notes.append(f"{series} from {quoted(name)} (counts)")
            counts = parts.sum(axis=1)
            if self._parts.listing and not totals.unit:
                weekly = usual_step(gaps_between(counts.index)) > 1 and len(counts) > 2
                counts = counts if weekly else counts.asfreq("D", fill_value=0)
            elif parts.isna().any(axis=None) and (parts != 0).all(axis=None) and not totals.unit:
                counts = self._as_a_tally(counts)
            return totals.from_counts(counts)
        self._request.notes.append(f"{series} from {quoted(name)} (a running total)")
        # A part counts nothing before its first report, and keeps its total after its last.
        summed = parts.interpolate("time").fillna(0).sum(axis=1)
        return totals.from_totals(summed, reports.meaning.form is Form.TOTAL)

    def _lists_cases(self) -> bool:
        """Whether each row is a case, or a death in a file with no cases."""
        groups = [group for series in MAIN for group in self.sources.candidates(series)]
        if not groups or self._grid.across or self.dates.unit == "month":
            return False
        source = groups[0][0]
        assert source.meaning is not None
        values = pd.Series(self.sources.numbers(source), self.dates.values[source.rows])
        given = values.notna().to_numpy() & values.index.notna()
        labels = self._labels.iloc[source.rows][given]
        if source.meaning.form is Form.TOTAL or not lists_cases(labels, values[given]):
            return False
        self._request.doubts.append(
            f"it lists {source.meaning.series} one by one, as {quoted(source.name)} is mostly 1, "
            "so the rows of each date were added up."
        )
        return True

    @staticmethod
    def _as_a_tally(counts: pd.Series) -> pd.Series:
        """A table that leaves out the parts with none also leaves out the days with none."""
        daily = (np.diff(counts.index) == np.timedelta64(1, "D")).any()
        return counts.asfreq("D", fill_value=0) if daily else counts

    def _reports(self, series: str) -> Reports | None:
        if series not in self._found:
            self._found[series] = self._best(series)
        return self._found[series]

    def _best(self, series: str) -> Reports | None:
        for group in self.sources.candidates(series):
            if not (found := [reports for source in group if (reports := self._collect(source))]):
                continue
            if not all(found[0].parts.equals(other.parts) for other in found[1:]):
                raise self.sources.ambiguous(series, [reports.source for reports in found])
            return found[0]
        return None

    def _collect(self, source: Source) -> Reports | None:
        assert source.meaning is not None
        values = pd.Series(self.sources.numbers(source), self.dates.values[source.rows])
        labels = self._labels.iloc[source.rows]
        given, dated = values.notna().to_numpy(), values.index.notna()
        if not (given & dated).any():
            if source.named:
                raise self._request.error(f"{quoted(source.name)} has no numbers on dated rows.")
            return None
        undated, total = values[given & ~dated], values[given & dated].sum()
        if undated.any() and not (len(undated) == 1 and undated.iloc[0] == total):
            self._request.doubts.append(
                f"row {listed(labels.index[given & ~dated])} has no date, so its "
                f"{undated.sum():,.10g} in {quoted(source.name)} were left out."
            )
        if self._request.until:
            dated &= values.index <= pd.Timestamp(self._request.until)
            if not (given & dated).any():
                return None
        labels, values = labels[given & dated], values[given & dated]
        form = source.meaning.form
        falls = form is not Form.TOTAL and (values.groupby(level=0).max().diff() < 0).mean() > 0.15
        parts = self._parts.table(labels, values, form is Form.COUNT or falls)
        daily = len(parts) > 2 and np.median(np.diff(parts.index)) == np.timedelta64(1, "D")
        if source.meaning.period == "week" and daily:
            doubt = f"{quoted(source.name)} was not read: it says weekly, but has a row a day."
            self._request.doubts.append(doubt)
            self.passed_over = self._request.error(f"{doubt} Give a column of daily counts.")
            return None
        return Reports(source, source.meaning, parts)

    def _form(self, reports: Reports) -> Form:
        """TOTAL or COUNT: by the heading, else by the numbers, else like the other main series."""
        said, series, name = reports.meaning.form, reports.meaning.series, reports.source.name
        if said in (Form.TOTAL, Form.COUNT):
            return said
        if self._parts.listing:
            return Form.COUNT
        shown, like = reports.shown, self._alike(reports)
        as_counts = column_flag(f"new_{series}", name)
        if shown is not Form.COUNT and like and like.evident is Form.COUNT:
            other = quoted(like.source.name)
            if shown is Form.TOTAL:
                raise self._request.error(
                    f"{quoted(name)} rises like a running total, but {other} beside it holds "
                    f"counts. Give {as_counts} for counts, or {column_flag(series, name)} for a "
                    "running total."
                )
            self._request.doubts.append(
                f"{quoted(name)} was read as counts for each row's date, like {other}. If it is a "
                f"running total, give {column_flag(series, name)}."
            )
            return Form.COUNT
        if shown is None and like and series in MAIN:
            shown = like.evident
        if shown is Form.COUNT:
            self._request.doubts.append(
                f"{quoted(name)} was read as counts for each row's date, not as a running total, "
                f"because the numbers rise and fall. {as_counts} says so."
            )
        elif shown is None and Movement.of(reports.largest).changes and self._may_count(reports):
            self._request.doubts.append(
                f"{quoted(name)} was read as a running total. If it holds counts for a day or a "
                f"week, give {as_counts}."
            )
        return shown or Form.TOTAL

    def _may_count(self, reports: Reports) -> bool:
        """Whether its heading, or counts in the column beside it, put a short rise in doubt."""
        series = reports.meaning.series
        if reports.meaning.form is Form.UNSTATED:
            return True
        if says_total(reports.source.name) or len(self.sources.candidates(series)) > 1:
            return False
        other = self._reports(MAIN[series == "cases"])
        return bool(other and other.evident is Form.COUNT)

    def _alike(self, reports: Reports) -> Reports | None:
        """Cases or deaths under a heading of the same style."""
        for series in MAIN:
            other = self._reports(series) if series != reports.meaning.series else None
            if other and style(other.source.name) == style(reports.source.name):
                return other
        return None
