"""Rows that share a date: other places, parts of this one, or groups of its people."""

import re
from itertools import pairwise

import numpy as np
import pandas as pd

from covidabm.basics.errors import InputError
from covidabm.files.tables.problems import listed, quoted
from covidabm.files.tables.table import fold, is_total
from covidabm.observed.adding import Adding
from covidabm.observed.headings import AGE, CODE, GROUP, PLACE, SEX, says
from covidabm.observed.nesting import agree, level_column
from covidabm.observed.places import EVERY_ROW, EVERYWHERE, adding_flag, naming_column
from covidabm.observed.repeats import about_one_case, are_copies, holds_dates, part_numbers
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

    def __init__(self, request: Request, within: set[str], adding: str) -> None:
        self._request, self._within = request, within
        self._add_up, self._every_row = bool(adding), adding == EVERY_ROW
        self._adding = Adding(request, self._add_up)
        self._sums: set[tuple[str, object]] = set()
        self.listing = False
        """Whether the file lists cases one by one."""
        self.numbers = pd.DataFrame()
        """The columns that are neither labels nor dates, by row number."""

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

    def table(self, labels: pd.DataFrame, values: pd.Series, counts: bool) -> pd.DataFrame:
        """A row for each date, and a column for each part to be added up.

        `values` is indexed by date, and `labels` by the number of each row in the file. `counts`
        is whether they are said not to be running totals.
        """
        if self.listing:
            labels = labels[[heading for heading in labels if not about_one_case(labels[heading])]]
        while differing := _differing(labels, values.index.to_numpy()):
            if self._add_up:
                differing.sort(key=lambda heading: not says(heading, GROUP))
            elif not self._divide_the_place(labels, values, differing):
                if self._published_again(labels, values, differing, counts):
                    first = ~values.index.duplicated()
                    return self._side_by_side(labels[first], values[first], [], counts)
                raise self._ask(labels, differing)
            wholes = (self._whole(labels, values, heading) for heading in differing)
            whole = None if self._every_row else next((w for w in wholes if w is not None), None)
            if whole is None and not self._every_row:
                whole = self._one_level(labels, values, differing)
            if whole is None:
                break
            labels, values = labels[whole], values[whole]
        return self._side_by_side(labels, values, differing, counts)

    def _published_again(
        self, labels: pd.DataFrame, values: pd.Series, differing: list[str], counts: bool
    ) -> bool:
        if self.listing or values.groupby(level=0).nunique().max() > 1:
            return False
        if any(says(heading, PLACE | CODE | GROUP) for heading in differing):
            return False
        dated = all(holds_dates(labels[heading]) for heading in differing)
        return dated or are_copies(values, values.index.duplicated(), False, not counts)

    def _one_level(
        self, labels: pd.DataFrame, values: pd.Series, differing: list[str]
    ) -> np.ndarray | None:
        """Where rows are for zones and for districts, those of one kind."""
        places = [h for h in differing if says(h, PLACE) and not says(h, CODE)]
        if heading := level_column(labels, differing):
            levels = labels[heading].to_numpy()
            choices = {level: f"{heading}={level}" for level in pd.unique(levels)}
        elif len(places) > 1 and ((given := labels[places] != "").sum(axis=1) == 1).all():
            levels = given.idxmax(axis=1).to_numpy()
            choices = {
                level: ", ".join(f"{other}=" for other in places if other != level)
                for level in pd.unique(levels)
            }
        else:
            return None
        sums = values.groupby([values.index, levels]).sum().unstack(fill_value=0)
        largest = sums.sum().idxmax()
        if all(agree(sums[largest].to_numpy(), sums[level].to_numpy()) for level in sums):
            self._request.doubts.append(
                f"only its rows by {quoted(largest)} were read. The others add up to the same."
            )
            return np.asarray(levels == largest)
        flags = [place_flag(choice, self._request.place) for choice in choices.values()]
        raise self._request.error(
            f"it has rows by {listed(map(quoted, choices))}, which may count the same people. "
            f"Choose with {' or '.join(flags[:4])}, or add up everything with "
            f"{adding_flag(self._request)}."
        )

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
        largest = max(sizes.index, key=lambda name: (sizes[name], (heading, name) in self._sums))
        found = [name for name in sizes.index if is_total(name) or fold(name) in _WHOLE]
        if len(found) == 1 and sizes[found[0]] >= sizes[largest]:
            self._request.notes.append(f"rows where {quoted(heading)} is {quoted(found[0])}")
            return np.asarray(names == found[0])
        known = says(heading, SEX) or not largest or (heading, largest) in self._sums
        enough = len(sizes) > 2 if known else (sizes > 0).sum() > 3
        is_sum = enough and not self.listing and _is_sum_of_the_rest(values, names == largest)
        if is_sum:
            self._sums.add((heading, largest))
        if is_sum or (not largest and says(heading, PLACE) and not (self._add_up or self.listing)):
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

    def _side_by_side(
        self, labels: pd.DataFrame, values: pd.Series, by: list[str], counts: bool
    ) -> pd.DataFrame:
        part = part_numbers(labels, by)
        rows = pd.DataFrame(
            {"date": values.index, "part": part, "value": values.to_numpy()}, labels.index
        )
        if self.listing or self._every_row:
            rows = rows.groupby(["date", "part"], as_index=False).sum()
        else:
            rows = self._without_copies(rows, values, counts)
        if any(says(h, AGE) and _overlap(list(labels[h].unique())) for h in by):
            raise self._ask(labels, [h for h in by if says(h, AGE)], can_add=False)
        if rows["date"].nunique() * rows["part"].nunique() > _MOST_CELLS:
            raise self._ask(labels, by, can_add=False)
        parts = rows.pivot(index="date", columns="part", values="value")
        if not by:
            return parts
        names = labels[by].iloc[np.unique(part, return_index=True)[1]]
        names = names.astype(object).reset_index(drop=True)
        if not self._every_row:
            kept = self._adding.once_each(parts, names)
            parts, names = parts.loc[:, kept].dropna(how="all"), names[kept]
        heading = naming_column(names, by) or by[0]
        shown = names[heading].unique()
        self._request.doubts.append(
            f"the rows of each date were added up over {listed(map(quoted, by))}: "
            f"{listed(map(quoted, shown), 4)}. Choose one as in "
            f"{place_flag(self._request.place, shown[0] or f'{heading}=')}."
        )
        return parts

    def _without_copies(self, rows: pd.DataFrame, values: pd.Series, counts: bool) -> pd.DataFrame:
        repeats = rows.duplicated(["date", "part"]).to_numpy()
        if not repeats.any():
            return rows
        equal, adding = rows.duplicated().to_numpy(), adding_flag(self._request)
        identical = True
        if len(self.numbers.columns):
            cells = pd.concat([rows, self.numbers.loc[rows.index]], axis=1, ignore_index=True)
            identical = bool((cells.duplicated() == equal).all())
        clash = repeats & ~equal
        if clash.any() or not are_copies(values, repeats, identical, not counts):
            day, part, _ = rows[clash if clash.any() else repeats].iloc[0]
            fault = "different counts" if clash.any() else "equal rows, which may not be copies"
            raise InputError(
                f"{self._request.source}, rows "
                f"{listed(rows.index[(rows['date'] == day) & (rows['part'] == part)])}: "
                f"{day:%Y-%m-%d} has {fault}. Keep one row for each day, or add them up with "
                f"{adding}. If a column tells places apart, give --column place=HEADING and "
                "--place NAME."
            )
        if counts or not identical:
            self._request.doubts.append(
                f"row {listed(rows.index[repeats].unique())} repeats an earlier one, and was left "
                f"out. If it is a report of its own, give {adding}."
            )
        return rows[~repeats]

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
    one, rest = (values.where(side, 0).groupby(level=0).sum() for side in (rows, ~rows))
    return agree(one.to_numpy(), rest.to_numpy())


def _overlap(bands: list[str]) -> bool:
    """Whether age bands such as 0-59, 55-59 and 60+ count some people twice."""
    spans = []
    for band in bands:
        ages = [float(age) for age in re.findall(r"\d+", band)]
        if len(ages) == 2 or (ages and "+" in band):
            spans.append((ages[0], ages[1] if len(ages) == 2 else np.inf))
    return any(later[0] < earlier[1] for earlier, later in pairwise(sorted(spans)))
