"""Cases by ward, which say where in the city the infections are."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd

from covidabm.basics.errors import InputError
from covidabm.city import City
from covidabm.files.output import StrPath
from covidabm.files.tables import Date, Number, read_table
from covidabm.files.tables.problems import listed, quoted
from covidabm.files.tables.sheets import read_sheets
from covidabm.files.tables.table import find_header
from covidabm.files.tables.wards import own_numbers
from covidabm.results.headline import areas

_RECENT_DAYS, _FEWEST_CASES = 56, 20
_DATE = Date("date")


def areas_of(city: City) -> np.ndarray:
    """For each ward, the position of the first with its shape: a ward and its slum are one."""
    table = pd.DataFrame({"ward": np.arange(len(city.wards)), "geometry": city.shapes})
    return areas(table).to_numpy()


def read_ward_counts(path: StrPath, city: City) -> pd.DataFrame:
    """Running totals by date, from a column for each ward. Here each is under its position."""
    wards, firsts = city.wards, np.unique(areas_of(city))
    labels = zip(wards.get("code", wards["name"]), wards["name"], own_numbers(wards), strict=True)
    names = [tuple(dict.fromkeys(str(text) for text in each if text)) for each in labels]
    columns = [Number(names[k][0], names[k][1:], blank=True, minimum=0, count=True) for k in firsts]
    _check_header(path, columns)
    table = read_table(path, _DATE, *columns)
    for row in table.index[table["date"].duplicated()]:
        raise InputError(f"{path}, row {row}: that date has another row. Keep one.")
    totals = table.set_index("date").sort_index()[[column.name for column in columns]]
    for name in totals.columns[totals.isna().all()]:
        raise InputError(f"{path}: the column {quoted(name)} is empty. Give 0 for no cases.")
    falls = (totals.diff() < 0).sum()
    if falls.mean() > 0.15 * len(totals) or falls.max() > max(len(totals) / 3, 1):
        raise InputError(
            f"{path}: the numbers often fall, as under {quoted(str(falls.idxmax()))}. Give running "
            "totals, not daily or weekly counts."
        )
    return totals.set_axis(firsts, axis=1)


def _check_header(path: StrPath, wards: list[Number]) -> None:
    """A row of small counts can pass for wards' numbers, so the header is the row with `date`."""
    lacking = []
    for sheet in read_sheets(path):
        row, has_date = find_header(sheet, [_DATE])
        if has_date:
            found = find_header(replace(sheet, rows={row: sheet.rows[row]}), wards)[1]
            lacking.append([ward for ward in wards if ward not in found])
    advice = (
        "Give a `date` column, and a running total of cases under each ward's name or number, as "
        f"in: date, {', '.join(ward.name for ward in wards[:3])}."
    )
    if not lacking:
        raise InputError(f"{path} has no column 'date'. {advice}")
    if missing := min(lacking, key=len):
        names = (quoted(ward.name) for ward in missing)
        raise InputError(f"{path} has no column for {listed(names)}. {advice}")


def recent_shares(totals: pd.DataFrame, days: pd.DatetimeIndex, today: dt.date) -> np.ndarray:
    """By day and area, the share of the last weeks' cases. NaN where the counts do not say."""
    known = totals[: pd.Timestamp(today)]
    if known.empty:
        return np.full((len(days), totals.shape[1]), np.nan)
    daily = known.asfreq("D").interpolate(limit_area="inside").diff().clip(lower=0)
    daily = daily.reindex(pd.date_range(min(daily.index[0], days[0]), today))
    recent = daily.rolling(_RECENT_DAYS, min_periods=7).sum().reindex(days) + 1
    in_all = recent.sum(axis=1, skipna=False)
    return recent.div(in_all.where(in_all > _FEWEST_CASES + totals.shape[1]), axis=0).to_numpy()
