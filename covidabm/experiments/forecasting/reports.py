"""A city's reports as they stood on one date, without what says nothing of that day's epidemic."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from covidabm.basics.errors import InputError
from covidabm.files.output import StrPath
from covidabm.files.tables.problems import listed
from covidabm.observed.headings import MAIN, OCCUPANCY
from covidabm.observed.request import request_for
from covidabm.observed.series import read_requested

FEWEST_DAYS, FEWEST_COUNTED, STALE_DAYS = 28, 20, 14
_DOSES = ("doses", "dose1", "dose2", "dose3")
_LUMP_TIMES, _LUMP_MORE = 2.5, 20
_NEVER_NONE = 7
"""Where a day has this many on average, a day with none was a day without a report."""


@dataclass(frozen=True)
class Published:
    """A file of reports, or a table like that of `read_observed`."""

    source: StrPath | pd.DataFrame
    place: str | None = None
    columns: Mapping[str, str] | None = None

    @property
    def name(self) -> str:
        return "The table" if isinstance(self.source, pd.DataFrame) else str(self.source)

    def up_to(self, until: dt.date | None) -> pd.DataFrame:
        """By date. A file is read afresh, so that no later row has a say in any repair."""
        if isinstance(self.source, pd.DataFrame):
            return _from_table(self.source, until)
        request = request_for(self.name, self.place, self.columns)
        request.until, request.keeps_revisions = until, True
        return read_requested(self.source, (*_DOSES, *OCCUPANCY), request).set_index("date")


def _from_table(given: pd.DataFrame, until: dt.date | None) -> pd.DataFrame:
    known = [form for name in (*MAIN, *_DOSES) for form in (name, f"new_{name}")]
    try:
        table = given.set_index(pd.DatetimeIndex(given["date"]).normalize()).sort_index()
        table = table.filter([*known, *OCCUPANCY]).astype(float).asfreq("D")
    except (KeyError, TypeError, ValueError):
        raise InputError(
            "Give the reports as a file, or as a table with one row for each `date`, and numbers "
            "under `cases` or `deaths` (running totals), or `new_cases` or `new_deaths`."
        ) from None
    table = table.loc[: pd.Timestamp(until)].copy() if until else table
    for name in (*MAIN, *_DOSES):
        if name in table:
            filled = pd.DatetimeIndex(given.attrs.get("interpolated", {}).get(name, ()))
            totals = table[name].mask(table.index.isin(filled)).interpolate(limit_area="inside")
            table[f"new_{name}"] = totals - totals.shift().fillna(0)
    return table


@dataclass(frozen=True)
class Reports:
    """Every series has a row for each day up to `today`, which is NaN where nothing is known."""

    published: pd.DataFrame
    """Each day's cases and deaths, as given."""
    counts: pd.DataFrame
    """The same, without what was set aside."""
    earlier: dict[str, float]
    """Totals from before the first day."""
    doses: pd.Series
    occupancy: pd.DataFrame
    reading: str
    notes: list[str] = field(default_factory=list)

    @property
    def today(self) -> dt.date:
        return self.counts.index[-1].date()

    @property
    def lead(self) -> str:
        """The series that gives the shape of the epidemic."""
        return str(self.counts.columns[0])


def reports_on(
    published: Published, until: dt.date | None, beds: Published | None = None
) -> Reports:
    table, notes = published.up_to(until), list[str]()
    found = {name: table[f"new_{name}"].dropna() for name in MAIN if f"new_{name}" in table}
    if not (found := {name: each for name, each in found.items() if len(each)}):
        by = f" by {until}" if until else ""
        raise InputError(f"{published.name} has no cases or deaths{by}. A forecast needs one.")
    today = pd.Timestamp(until) if until else max(each.index[-1] for each in found.values())
    days = pd.date_range(min(each.index[0] for each in found.values()), today)
    counts, raw, earlier, faults = {}, {}, {}, []
    for name, each in found.items():
        said: list[str] = []
        each, earlier[name] = _without_first_total(each, name, said)
        cleaned = _cleaned(each.reindex(days), name, said)
        if fault := _fault(cleaned, name):
            faults.append(fault)
        else:
            counts[name], raw[name] = cleaned, each.reindex(days)
            notes += said
    if not counts:
        raise InputError(f"{published.name}: {faults[0]}")
    notes += [f"One series was left out, as {fault}" for fault in faults]
    kinds = [f"new_{name}" for name in _DOSES if f"new_{name}" in table]
    doses = table[kinds[:1] if "new_doses" in kinds else kinds].sum(axis=1, min_count=1)
    occupancy = (beds.up_to(today.date()) if beds else table).filter(OCCUPANCY)
    if beds and occupancy.columns.empty:
        raise InputError(f"{beds.name} has no column hospital_occupied or icu_occupied.")
    return Reports(
        published=pd.DataFrame(raw),
        counts=pd.DataFrame(counts),
        earlier=earlier,
        doses=doses.dropna().clip(lower=0),
        occupancy=occupancy.reindex(days),
        reading=table.attrs.get("reading", ""),
        notes=notes,
    )


def _fault(counts: pd.Series, name: str) -> str:
    known, today = counts.dropna(), counts.index[-1]
    if len(known) and (today - known.index[-1]).days > STALE_DAYS:
        return (
            f"the last usable report of {name} is of {known.index[-1]:%Y-%m-%d}, over "
            f"{STALE_DAYS} days before {today:%Y-%m-%d}. Get newer data, or give that date as "
            "--until."
        )
    days = int((known.cumsum() > 0).sum())
    if days < FEWEST_DAYS or known.sum() < FEWEST_COUNTED:
        return (
            f"by {today:%Y-%m-%d} there are {known.sum():,.0f} {name} over {days} days, and a "
            f"forecast needs at least {FEWEST_COUNTED} over {FEWEST_DAYS} days. Give a longer "
            "series."
        )
    return ""


def _without_first_total(counts: pd.Series, name: str, notes: list[str]) -> tuple[pd.Series, float]:
    first = float(counts.iloc[0])
    if first > _LUMP_TIMES * counts.iloc[1:8].max() + _LUMP_MORE:
        notes.append(
            f"The series starts with {first:,.0f} {name} already counted. They are not taken as "
            "one day's, and count towards the immunity at the start."
        )
        return counts.iloc[1:], first
    return counts, 0.0


def _cleaned(counts: pd.Series, name: str, notes: list[str]) -> pd.Series:
    def set_aside(days: pd.Series, what: str) -> pd.Series:
        if days.any():
            each = [f"{day:%Y-%m-%d} ({count:,.0f})" for day, count in counts[days].items()]
            notes.append(f"Set aside {what}: {listed(each[::-1])}.")
        return counts.mask(days)

    counts = set_aside(counts < 0, f"days on which total {name} were revised down")
    counts = _spread_over_silent_days(counts)
    before = counts.shift().rolling(7, min_periods=1).max()
    after = counts[::-1].shift().rolling(7, min_periods=1).median()[::-1]
    is_lump = counts > _LUMP_TIMES * np.fmax(before, after) + _LUMP_MORE
    return set_aside(is_lump, f"lumps of {name}, as a backlog")


def _spread_over_silent_days(counts: pd.Series) -> pd.Series:
    """A report after days with none, as after a weekend, is of all those days."""
    values, silent = counts.to_numpy(copy=True), 0

    def is_busy(day: int) -> bool:
        return np.nansum(values[max(day - 7, 0) : day]) >= 7 * _NEVER_NONE

    for day, count in enumerate(counts.to_numpy()):
        if silent and count >= _NEVER_NONE * (silent + 1) and silent <= STALE_DAYS:
            values[day - silent : day + 1] = count / (silent + 1)
        silent = silent + 1 if count == 0 else 0
    if silent and is_busy(len(values) - silent):
        values[-silent:] = np.nan
    return pd.Series(values, counts.index)
