"""A column of a table of several runs, with the runs side by side."""

import pandas as pd


def by_run(table: pd.DataFrame, column: str) -> pd.DataFrame:
    """A row for each date, and a column for each run."""
    return table.pivot(index="date", columns="run", values=column).astype(float)
