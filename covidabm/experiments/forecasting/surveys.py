"""Serosurveys, which say how many infections lie behind the reports."""

import datetime as dt
from typing import Any

import numpy as np
import pandas as pd

from covidabm.basics.errors import InputError, suggest, warn
from covidabm.city import City
from covidabm.files.output import StrPath
from covidabm.files.tables import Date, Number, Text, read_table
from covidabm.files.tables.cells import Cell
from covidabm.files.tables.problems import listed
from covidabm.files.tables.table import fold


class _Percent(Number):
    """54% is 54 here, and no share."""

    def parse(self, cells: list[Cell], *rest: Any) -> Any:  # type: ignore[override]
        return super().parse([k.rstrip("% ") if isinstance(k, str) else k for k in cells], *rest)


_COLUMNS = (
    Date("start", ("start date", "from"), optional=True),
    Date("end", ("end date", "to", "date")),
    _Percent("percent", ("seroprevalence", "prevalence", "%"), minimum=0, maximum=100),
    Text("place", ("city", "location"), optional=True, blank=True),
    Text("group", optional=True, blank=True),
)
_SEROCONVERSION_DAYS, _MOST_DOSES, _ERROR = 14, 0.05, 0.3
"""A survey's error is that of the log: its sample is never quite the city."""


def read_surveys(path: StrPath, place: str) -> pd.DataFrame:
    """`start`, `end`, `group` and `share`, for this place."""
    table = read_table(path, *_COLUMNS)
    if len(places := sorted(set(map(fold, table.get("place", ()))) - {""})) > 1:
        same = [name for name in places if fold(name) == fold(place)]
        if len(found := same or [k for k in places if fold(k).startswith(fold(place))]) != 1:
            raise InputError(
                f"{path} has several places, and none is plainly {place}. {suggest(place, places)} "
                "Keep only the city's rows."
            )
        table = table[table["place"].map(fold) == found[0]]
    elif places and fold(place) not in places[0] and places[0] not in fold(place):
        warn(f"{path} is of {table['place'].max()}, and was taken to be of {place}.")
    if table["percent"].between(0, 1, "neither").all():
        raise InputError(
            f"{path}: every percent is below 1, so they may be shares. Write 54 for 54%, and "
            "leave out surveys that found under 1%."
        )
    table = table.assign(start=table.get("start", table["end"]), group=table.get("group", ""))
    for row in table.index[table["start"] > table["end"]]:
        raise InputError(f"{path}, row {row}: the survey ends before it starts. Correct a date.")
    groups = table["group"].map(lambda name: fold(name) or "all")
    return table.assign(group=groups, share=table["percent"] / 100)[
        ["start", "end", "group", "share"]
    ]


def usable(
    surveys: pd.DataFrame, today: dt.date, doses: pd.Series, city: City, notes: list[str]
) -> list[tuple[pd.Timestamp, float]]:
    """The middle date and the city's share, of each survey that was over by today."""
    wards, found, unused = city.wards, [], []
    slums = wards["census_population"][wards["slum"]].sum() / wards["census_population"].sum()
    over = surveys[surveys["end"] <= pd.Timestamp(today)].sort_values("start", kind="stable")
    for _, rows in over.groupby((over["start"].diff() > pd.Timedelta(days=14)).cumsum()):
        shares, end = rows.groupby("group")["share"].mean(), rows["end"].max()
        pair = slums * shares.get("slum", np.nan) + (1 - slums) * shares.get("nonslum", np.nan)
        share = shares.get("all", pair if slums else np.nan)
        if share > 0 and doses[:end].sum() < _MOST_DOSES * city.census_population:
            found.append((rows["start"].min() + (end - rows["start"].min()) / 2, float(share)))
        else:
            unused.append(f"{end:%Y-%m-%d}")
    if unused:
        notes.append(
            f"Set aside the serosurveys ending {listed(unused)}: they are not of the whole city, "
            "found nobody, or count antibodies from vaccines too."
        )
    if later := len(surveys) - len(over):
        notes.append(f"Set aside {later} of the serosurveys' rows, which end after {today}.")
    return found


def with_antibodies(infections: pd.Series, day: pd.Timestamp, half_life: float) -> float:
    """How many of these would test positive on a day."""
    since = (day - infections.index).days.to_numpy() - _SEROCONVERSION_DAYS
    return float(infections.to_numpy() @ np.where(since >= 0, 0.5 ** (abs(since) / half_life), 0))


def level_from(ratios: list[float], doubt: float) -> tuple[float, float]:
    """The mean and spread of the log of true over assumed infections, given surveys' ratios."""
    if not ratios:
        return 0.0, doubt
    # Surveys share their faults, so several count for little more than two.
    variance = _ERROR**2 * (0.4 + 0.6 / len(ratios))
    trust = doubt**2 / (doubt**2 + variance)
    return trust * float(np.log(ratios).mean()), doubt * (1 - trust) ** 0.5
