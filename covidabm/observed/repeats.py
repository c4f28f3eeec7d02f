"""Rows with the same date and labels: copies of one report, or cases listed one by one."""

import numpy as np
import pandas as pd

from covidabm.observed.forms import ENOUGH_CHANGES
from covidabm.observed.grid import sample
from covidabm.observed.headings import GROUP, PLACE, says
from covidabm.observed.periods import looks_dated


def lists_cases(labels: pd.DataFrame, values: pd.Series) -> bool:
    """Whether a row is a case. A full table of small places has many ones too, but no gaps."""
    ones, dates = (values == 1).mean(), values.index.nunique()
    if ones < 0.6 or len(values) == dates or (ones < 1 and len(values) < 1.25 * dates):
        return False
    day = pd.Series(pd.factorize(values.index, sort=True)[0])
    part = part_numbers(labels, list(labels))
    if pd.DataFrame({"day": day, "part": part}).duplicated().mean() > 0.2 * (ones < 1):
        return True
    return bool(len(values) < 0.75 * (dates - day.groupby(part).min()).sum())


def about_one_case(labels: pd.Series) -> bool:
    """Whether this column of a list is personal, as a case's number or date of onset is."""
    personal = 2 * labels.nunique() > len(labels) and not says(str(labels.name), PLACE | GROUP)
    return personal or holds_dates(labels)


def holds_dates(labels: pd.Series) -> bool:
    return any(map(looks_dated, sample(labels)[:3]))


def are_copies(values: pd.Series, repeats: np.ndarray, identical: bool, totals: bool) -> bool:
    """Whether equal reports are one report, rather than parts that happen to agree.

    `identical` is whether they agree in every other column too.
    """
    repeated = values[repeats & (values != 0).to_numpy()]
    if repeated.empty or (identical and totals):
        return True
    if repeated.nunique() >= ENOUGH_CHANGES:
        return True
    rare = len(repeated) <= max(1, len(values) / 20) and values.index.nunique() > 1
    return rare and (identical or totals)


def part_numbers(labels: pd.DataFrame, by: list[str]) -> np.ndarray:
    """A number for each row, shared by the rows with the same labels."""
    if not by:
        return np.zeros(len(labels), dtype=int)
    return labels.groupby(by, observed=True).ngroup().to_numpy()
