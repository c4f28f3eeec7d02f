"""A city's reports as they stood on one date, without what says nothing of that day's epidemic."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

import pandas as pd

from covidabm.basics.errors import InputError, collecting_warnings, warn
from covidabm.experiments.forecasting.cleaning import STALE_DAYS, cleaned, without_first_total
from covidabm.files.output import StrPath
from covidabm.files.scratch import scratch_folder
from covidabm.observed.headings import MAIN, OCCUPANCY
from covidabm.observed.request import request_for
from covidabm.observed.series import read_requested

FEWEST_DAYS, FEWEST_COUNTED = 28, 20
_DOSES = ("doses", "dose1", "dose2", "dose3")
_ALSO = (*_DOSES, *OCCUPANCY)


@dataclass(frozen=True)
class Published:
    """A file of reports, or a table, which is read just as its file would be."""

    source: StrPath | pd.DataFrame
    place: str | None = None
    columns: Mapping[str, str] | None = None

    @property
    def name(self) -> str:
        return "The table" if isinstance(self.source, pd.DataFrame) else str(self.source)

    def up_to(self, until: dt.date | None) -> pd.DataFrame:
        """By date. A file is read afresh, so that no later row has a say in any repair."""
        request = request_for(self.name, self.place, self.columns)
        request.until, request.keeps_revisions = until, True
        if not isinstance(self.source, pd.DataFrame):
            return read_requested(self.source, _ALSO, request).set_index("date")
        with scratch_folder() as folder:
            _as_published(self.source).to_csv(path := Path(folder, "table.csv"), index=False)
            try:
                with collecting_warnings(said := list[str]()):
                    table = read_requested(path, _ALSO, request).set_index("date")
            except InputError as error:
                raise InputError(str(error).replace(str(path), self.name)) from None
        for text in said:
            warn(text.replace(str(path), self.name))
        return table


def _as_published(table: pd.DataFrame) -> pd.DataFrame:
    """With any dates of its index as a column, and without what `read_observed` has worked out."""
    if isinstance(table.index, pd.DatetimeIndex) and "date" not in table:
        return table.rename_axis(table.index.name or "date").reset_index()
    for name, days in table.attrs.get("interpolated", {}).items():
        if name in table and "date" in table:
            is_filled = table["date"].isin(pd.DatetimeIndex(days))
            # The days of a first week come from that week's own count.
            totals = table[name].mask(is_filled & (table[name].notna() & ~is_filled).cummax())
            table = table.drop(columns=f"new_{name}", errors="ignore").assign(**{name: totals})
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
    def last_reported(self) -> dt.date:
        """Before `today`, if the rows end early."""
        return self.published.dropna(how="all").index[-1].date()

    @property
    def lead(self) -> str:
        """The series that gives the shape of the epidemic."""
        return str(self.counts.columns[0])


def reports_on(
    published: Published,
    until: dt.date | None,
    beds: Published | None = None,
    kept_occupancy: pd.DataFrame | None = None,
) -> Reports:
    """`kept_occupancy`, an earlier forecast's, serves where no other is given."""
    table, notes = published.up_to(until), list[str]()
    found = {name: table[f"new_{name}"].dropna() for name in MAIN if f"new_{name}" in table}
    if not (found := {name: each for name, each in found.items() if len(each)}):
        by = f" by {until}" if until else ""
        raise InputError(f"{published.name} has no cases or deaths{by}. A forecast needs one.")
    today = pd.Timestamp(until) if until else max(each.index[-1] for each in found.values())
    days = pd.date_range(min(each.index[0] for each in found.values()), today)
    counts: dict[str, pd.Series] = {}
    raw: dict[str, pd.Series] = {}
    earlier, faults = {}, []
    _check_not_swapped(found, published.name)
    for name, each in found.items():
        said: list[str] = []
        each, earlier[name] = without_first_total(each, name, said)
        usable = cleaned(each.reindex(days), name, said, raw.get("cases"))
        if fault := _fault(usable, name):
            faults.append(fault)
        else:
            counts[name], raw[name] = usable, each.reindex(days)
            notes += said
            if each.index[-1] < today:
                notes.append(
                    f"The reports of {name} end on {each.index[-1]:%Y-%m-%d}, so the days from "
                    f"then to {today:%Y-%m-%d} are estimated."
                )
    if not counts:
        raise InputError(f"{published.name}: {faults[0]}")
    notes += [f"One series was left out, as {fault}" for fault in faults]
    kinds = [f"new_{name}" for name in _DOSES if f"new_{name}" in table]
    doses = table[kinds[:1] if "new_doses" in kinds else kinds].sum(axis=1, min_count=1)
    occupancy = (beds.up_to(today.date()) if beds else table).filter(OCCUPANCY)
    if beds and occupancy.columns.empty:
        raise InputError(f"{beds.name} has no column hospital_occupied or icu_occupied.")
    in_all, in_icus = occupancy.reindex(columns=list(OCCUPANCY)).dropna().sum()
    if in_icus > in_all:
        raise InputError(
            f"{(beds or published).name} has more patients in ICUs than in hospital, which is "
            "taken to include them. If the columns are swapped, correct their headings; if not, "
            "add the ICUs to hospital_occupied."
        )
    if not beds and kept_occupancy is not None:
        kept = kept_occupancy.drop(columns=occupancy.columns, errors="ignore").dropna(how="all")
        if len(kept):
            occupancy = occupancy.reindex(days).join(kept).filter(OCCUPANCY)
            notes.append(
                f"Beds in use are the earlier forecast's, which end on {kept.index[-1]:%Y-%m-%d}. "
                "Give --occupancy for newer ones."
            )
    return Reports(
        published=pd.DataFrame(raw),
        counts=pd.DataFrame(counts),
        earlier=earlier,
        doses=doses.dropna().clip(lower=0),
        occupancy=occupancy.reindex(days),
        reading=table.attrs.get("reading", ""),
        notes=notes,
    )


def _check_not_swapped(found: dict[str, pd.Series], source: str) -> None:
    both = pd.DataFrame(found).reindex(columns=["cases", "deaths"]).dropna().iloc[1:]
    # A column of cases that has been left at 0 says nothing.
    cases, deaths = both[both["cases"] > 0].clip(lower=0).sum()
    if deaths > cases + FEWEST_COUNTED:
        raise InputError(
            f"{source} has {deaths:,.0f} deaths on days with only {cases:,.0f} cases. Are the "
            "columns swapped? Correct their headings, or leave one of them out."
        )


def _fault(counts: pd.Series, name: str) -> str:
    known, today = counts.dropna(), counts.index[-1]
    if len(known) and (today - known.index[-1]).days > STALE_DAYS:
        return (
            f"the last usable report of {name} is of {known.index[-1]:%Y-%m-%d}, over "
            f"{STALE_DAYS} days before {today:%Y-%m-%d}. Get newer data, or give that date as "
            "--until."
        )
    if len(known) and not known.any():
        return (
            f"all {len(known)} days to {known.index[-1]:%Y-%m-%d} have 0 {name}, and a forecast "
            f"needs at least {FEWEST_COUNTED}. Check the place and the columns."
        )
    days = int((known.cumsum() > 0).sum())
    if days < FEWEST_DAYS or known.sum() < FEWEST_COUNTED:
        return (
            f"by {today:%Y-%m-%d} there are {known.sum():,.0f} {name} over {days} days from the "
            f"first, and a forecast needs at least {FEWEST_COUNTED} over {FEWEST_DAYS} days. Give "
            "a longer series."
        )
    return ""
