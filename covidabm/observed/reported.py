"""Telling the days that were reported from those that were filled in between them."""

import pandas as pd


def reported_only(table: pd.DataFrame, series: str) -> pd.Series:
    """A column by date, without the days that `read_observed` interpolated.

    The table has its dates in a column `date`, or else in its index.
    """
    filled = table.attrs.get("interpolated", {}).get(series.removeprefix("new_"), ())
    values = table[series].set_axis(pd.DatetimeIndex(table.get("date", table.index))).dropna()
    return values[~values.index.isin(pd.DatetimeIndex(filled))]
