"""Rows that share a date: other places, parts of this one, or groups of its people."""

import re
from itertools import pairwise

import numpy as np
import pandas as pd

from covidabm.basics.errors import InputError
from covidabm.files.tables.problems import listed, quoted
from covidabm.files.tables.table import fold, is_total
from covidabm.observed.headings import AGE, CODE, GROUP, PLACE, SEX, says
from covidabm.observed.places import EVERYWHERE, naming_column
from covidabm.observed.request import Request, place_flag

_WHOLE = frozenset(
    [
        "all",
        "allages",
        "allsexes",
        "both",
        "bothsexes",
        "persons",
        "overall",
        "everyone",
        "world",
        "tt",
        "gesamt",
        "todos",
        "tous",
    ]
)
_MOST_CELLS = 20_000_000


class Parts:
    """Works out which rows make up the place, and refuses to add up what may not belong."""

    def __init__(self, request: Request, within: set[str], add_up: bool) -> None:
        self._request, self._within, self._add_up = request, within, add_up

    def check_one_place(self, labels: pd.DataFrame, dates: np.ndarray) -> None:
        """With no place asked for, refuse a file of several before any count is read."""
        named = self._request.heading_for("place", labels) if len(labels.columns) else None
        places = [h for h in labels if h == named or (says(h, PLACE) and not says(h, GROUP))]
        if self._request.place:
            return
        if differing := _differing(labels[places], dates):
            raise self._ask(labels, differing)
        for heading in places:
            if len(names := [name for name in labels[heading].unique() if name]) > 1:
                self._request.doubts.append(
                    f"all its rows were read as one place, though {quoted(heading)} has "
                    f"{listed(map(quoted, names))}. Choose one as in {place_flag(names[0])}."
                )
                return

    def table(self, labels: pd.DataFrame, values: pd.Series) -> pd.DataFrame:
        """A row for each date, and a column for each part to be added up.

        `values` is indexed by date, and `labels` by the number of each row in the file.
        """
        while differing := _differing(labels, values.index.to_numpy()):
            if self._add_up:
                differing.sort(key=lambda heading: not says(heading, GROUP))
            elif not self._divide_the_place(labels, values, differing):
                if values.groupby(level=0).nunique().max() == 1 and not any(
                    says(heading, PLACE | CODE | GROUP) for heading in differing
                ):
                    break  # The same reports, published more than once.
                raise self._ask(labels, differing)
            whole = next(
                (w for h in differing if (w := self._whole(labels, values, h)) is not None), None
            )
            if whole is None:
                return self._side_by_side(labels, values, differing)
            labels, values = labels[whole], values[whole]
        return self._side_by_side(labels, values, [])

    def _divide_the_place(
        self, labels: pd.DataFrame, values: pd.Series, differing: list[str]
    ) -> bool:
        """Whether the rows differ only by group, or by place within the one asked for."""
        inner = [h for h in differing if h in self._within and says(h, PLACE | CODE)]
        known = inner + [heading for heading in differing if says(heading, GROUP)]
        keys = [values.index, *(labels[heading].to_numpy() for heading in known)]
        if inner:  # Counties share names across states, but their codes tell them apart.
            keys += [labels[h].to_numpy() for h in differing if says(h, PLACE)]
        others = labels[differing].groupby(keys, observed=True).nunique()
        return bool(known) and others.to_numpy().max() == 1

    def _whole(self, labels: pd.DataFrame, values: pd.Series, heading: str) -> np.ndarray | None:
        """The rows that stand for all the others in this column, if there are any."""
        names = labels[heading].to_numpy()
        sizes = values.groupby(names).sum()
        largest = sizes.idxmax()
        found = [name for name in sizes.index if is_total(name) or fold(name) in _WHOLE]
        if len(found) == 1 and sizes[found[0]] >= sizes[largest]:
            self._request.notes.append(f"rows where {quoted(heading)} is {quoted(found[0])}")
            return np.asarray(names == found[0])
        enough = len(sizes) > (2 if says(heading, SEX) or not largest else 3)
        is_sum = enough and _is_sum_of_the_rest(values, names == largest)
        if is_sum or (not largest and says(heading, PLACE) and not self._add_up):
            which = quoted(largest) if largest else "blank"
            reason = (
                "They are the sum of the others."
                if is_sum
                else f"Add the others with {place_flag(self._request.place, EVERYWHERE)}."
            )
            self._request.doubts.append(
                f"only the rows where {quoted(heading)} is {which} were read. {reason}"
            )
            return np.asarray(names == largest)
        return None

    def _side_by_side(self, labels: pd.DataFrame, values: pd.Series, by: list[str]) -> pd.DataFrame:
        part = labels.groupby(by, observed=True).ngroup().to_numpy() if by else 0
        rows = pd.DataFrame(
            {"date": values.index, "part": part, "value": values.to_numpy()}, labels.index
        )
        rows = rows.drop_duplicates()
        if len(clash := rows[rows.duplicated(["date", "part"], keep=False)]):
            day = clash["date"].iloc[0]
            raise InputError(
                f"{self._request.source}, rows {listed(clash.index[clash['date'] == day])}: "
                f"{day:%Y-%m-%d} has different counts. Keep one row for each day or, if a column "
                "tells places apart, give --column place=HEADING and --place NAME."
            )
        if by:
            if any(says(h, AGE) and _overlap(list(labels[h].unique())) for h in by):
                raise self._ask(labels, [h for h in by if says(h, AGE)], can_add=False)
            if rows["date"].nunique() * rows["part"].nunique() > _MOST_CELLS:
                raise self._ask(labels, by, can_add=False)
            heading = naming_column(labels, by) or by[0]
            names = labels[heading].unique()
            self._request.doubts.append(
                f"the rows of each date were added up over {listed(map(quoted, by))}: "
                f"{listed(map(quoted, names), 4)}. Choose one as in "
                f"{place_flag(self._request.place, names[0] or f'{heading}=')}."
            )
        return rows.pivot(index="date", columns="part", values="value")

    def _ask(self, labels: pd.DataFrame, differing: list[str], can_add: bool = True) -> InputError:
        heading = naming_column(labels, differing) or differing[0]
        names = [name for name in labels[heading].unique() if name]
        place = self._request.place
        adding = f", or add them all up with {place_flag(place, EVERYWHERE)}" if can_add else ""
        rows = labels.index[[np.flatnonzero(labels[heading] == name)[0] for name in names[:2]]]
        return InputError(
            f"{self._request.source}, rows {listed(rows)} and others: it has several series, "
            f"which differ in {quoted(heading)}: {listed(map(quoted, names), 8)}. Choose one as in "
            f"{place_flag(place, names[0])}{adding}."
        )


def _differing(labels: pd.DataFrame, dates: np.ndarray) -> list[str]:
    """The columns that tell apart rows of one date, and those in which places take turns."""
    dated = np.flatnonzero(~pd.isna(dates))
    order = dated[np.argsort(dates[dated], kind="stable")]
    same_day = dates[order][1:] == dates[order][:-1]

    def differs(heading: str) -> bool:
        codes = labels[heading].cat.codes.to_numpy()[order]
        changes = codes[1:] != codes[:-1]
        if (changes & same_day).any():
            return True
        named = codes[(labels[heading] != "").to_numpy()[order]]
        turns = int(np.count_nonzero(np.diff(named)))
        return says(heading, PLACE) and turns >= len(np.unique(named)) > 1

    return list(filter(differs, labels))


def _is_sum_of_the_rest(values: pd.Series, rows: np.ndarray) -> bool:
    """Date by date, as one large city may well have half of a state's deaths in the end."""
    excess = values.where(rows, -values).groupby(level=0).sum()
    return bool(excess.abs().sum() < 0.01 * values[rows].sum())


def _overlap(bands: list[str]) -> bool:
    """Whether age bands such as 0-59, 55-59 and 60+ count some people twice."""
    spans = []
    for band in bands:
        ages = [float(age) for age in re.findall(r"\d+", band)]
        if len(ages) == 2 or (ages and "+" in band):
            spans.append((ages[0], ages[1] if len(ages) == 2 else np.inf))
    return any(later[0] < earlier[1] for earlier, later in pairwise(sorted(spans)))
