"""Reports for forecasts to follow."""

import numpy as np
import pandas as pd

SMALL = {"city": "mumbai", "population": 3000, "runs": 2, "workers": 1, "start": "2020-12-20"}


def wave(days=84, start="2021-01-01", growth=0.02, first=300):
    """Daily counts that grow steadily, with fewer on Sundays."""
    dates, rng = pd.date_range(start, periods=days), np.random.default_rng(0)
    mean = first * np.exp(growth * np.arange(days))
    cases = rng.poisson(mean * np.where(dates.day_of_week == 6, 0.6, 1))
    return pd.DataFrame({"date": dates, "new_cases": cases, "new_deaths": rng.poisson(mean / 50)})


def as_totals(counts):
    totals = counts.set_index("date").cumsum().astype(float)
    return totals.rename(columns=lambda name: name.removeprefix("new_")).reset_index()


def written(table, path):
    table.to_csv(path, index=False)
    return path
