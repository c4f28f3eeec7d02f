"""Reading reported cases and deaths."""

import numpy as np
import pandas as pd

from covidabm.basics.errors import InputError, warn
from covidabm.files.output import StrPath
from covidabm.files.tables import Date, Number, read_table
from covidabm.files.tables.problems import listed

__all__ = ["read_observed"]

_MAX_DAYS = 20 * 366
_WORDS = {
    "cases": ("cases", "confirmed", "confirmed cases", "positives", "positive"),
    "deaths": ("deaths", "deceased", "dead", "fatalities"),
}


def read_observed(path: StrPath) -> pd.DataFrame:
    """Read reported cases or deaths into a table with a row for every day.

    Parameters
    ----------
    path
        A table with a column `date`, and cumulative `cases` or daily `new_cases`, or cumulative
        `deaths` or daily `new_deaths`. Of two forms of a series, the cumulative is used.

    Returns
    -------
    pandas.DataFrame
        `date`, then `cases` and `new_cases` and `deaths` and `new_deaths`, for the series that the
        file has, as floats. Totals never fall, and each rises by its daily count. A series is
        NaN before its first report and after its last. Its first daily count is its first total.

    Warns
    -----
    CovidabmWarning
        For each repair. Days missing from a series are interpolated linearly. When a total is
        revised down, the earlier totals above it are lowered to it, and the rest stand.
    """
    table = read_table(path, Date("date", ("day", "report date", "date announced")), *_columns())
    table = _one_row_a_day(table, path)
    result = pd.DataFrame({"date": table.index})
    for name in _WORDS:
        if name in table and table[name].notna().any():
            total = _from_totals(table[name], name, path)
        elif f"new_{name}" in table and table[f"new_{name}"].notna().any():
            total = _from_daily(table[f"new_{name}"], name, path)
        else:
            continue
        result[name] = total.to_numpy()
        result[f"new_{name}"] = (total - total.shift().fillna(0)).to_numpy()
    if len(result.columns) == 1:
        raise InputError(
            f"{path} has no counts. Add cumulative 'cases' or 'deaths', or daily 'new_cases' or "
            "'new_deaths'."
        )
    return result


def _columns() -> list[Number]:
    columns = []
    for name, words in _WORDS.items():
        totals = [f"{kind} {word}" for kind in ("cumulative", "total") for word in words]
        daily = [f"{kind} {word}" for kind in ("new", "daily", "daily new") for word in words]
        columns += [
            Number(name, (*totals, *words), optional=True, blank=True, count=True, minimum=0),
            Number(f"new_{name}", tuple(daily), optional=True, blank=True, count=True),
        ]
    return columns


def _one_row_a_day(table: pd.DataFrame, path: StrPath) -> pd.DataFrame:
    table = table.drop_duplicates()
    if len(repeated := table[table["date"].duplicated(keep=False)]):
        day = repeated["date"].iloc[0]
        rows = listed(repeated.index[repeated["date"] == day])
        raise InputError(
            f"{path}, rows {rows}: {day:%Y-%m-%d} has different counts. Keep one place, with one "
            "row for each day."
        )
    first, last = table["date"].min(), table["date"].max()
    if (last - first).days > _MAX_DAYS:
        raise InputError(
            f"{path} runs from {first:%Y-%m-%d} to {last:%Y-%m-%d}, over the limit of 20 years. "
            "Check those dates."
        )
    return table.set_index("date").reindex(pd.date_range(first, last, unit="ns"))


def _from_totals(totals: pd.Series, name: str, path: StrPath) -> pd.Series:
    changes = totals.dropna().diff()
    falls, moves = int((changes < 0).sum()), int((changes.abs() > 0).sum())
    if falls >= 3 and falls > moves / 5:
        raise InputError(
            f"{path}: '{name}' must be a running total, but it falls on {falls} days. If these "
            f"are daily counts, call the column 'new_{name}'."
        )
    return _fill_gaps(_undo_revisions(totals, name, path), name, path)


def _from_daily(daily: pd.Series, name: str, path: StrPath) -> pd.Series:
    totals = _fill_gaps(daily, f"new_{name}", path).cumsum()
    if (totals < 0).any():
        raise InputError(
            f"{path}: 'new_{name}' adds up to less than zero by {(totals < 0).idxmax():%Y-%m-%d}. "
            "Correct the negative counts."
        )
    return _undo_revisions(totals, name, path)


def _fill_gaps(series: pd.Series, name: str, path: StrPath) -> pd.Series:
    filled = series.interpolate(limit_area="inside")
    if len(days := series.index[series.isna() & filled.notna()]):
        advice = " If they had none, add rows with 0." if name.startswith("new_") else ""
        warn(
            f"{path}: '{name}' is missing on {len(days)} of its days ({_spans(days)}), which were "
            f"interpolated.{advice}"
        )
    return filled


def _undo_revisions(totals: pd.Series, name: str, path: StrPath) -> pd.Series:
    """Totals that never fall, and that agree with the file's from its last revision on."""
    known = totals.dropna()
    values = known.to_numpy(dtype=float, copy=True)
    falls = np.flatnonzero(np.diff(values) < 0) + 1
    revisions = []
    for day in falls:
        before, after = known.iloc[day - 1], known.iloc[day]
        revisions.append(f"{known.index[day]:%Y-%m-%d} by {before - after:,.10g}")
        if after < before / 2:
            raise InputError(
                f"{path}: total {name} fall from {before:,.10g} to {after:,.10g} on "
                f"{known.index[day]:%Y-%m-%d}, too far for a revision. Correct that day or "
                f"leave it blank. Daily counts belong in a column 'new_{name}'."
            )
        values[:day] = np.minimum(values[:day], after)
    if revisions:
        warn(
            f"{path}: total {name} were revised down ({listed(revisions)}). Earlier totals above "
            "the revised ones were lowered to them."
        )
    return pd.Series(values, known.index).reindex(totals.index)


def _spans(days: pd.DatetimeIndex) -> str:
    runs = np.split(np.arange(len(days)), np.flatnonzero(np.diff(days) > pd.Timedelta(days=1)) + 1)
    ends = [dict.fromkeys(f"{days[k]:%Y-%m-%d}" for k in (run[0], run[-1])) for run in runs]
    return listed(" to ".join(pair) for pair in ends)
