"""Choosing, among the parts of a table, those that count each person once."""

import numpy as np
import pandas as pd

from covidabm.files.tables.problems import listed, quoted
from covidabm.files.tables.table import fold
from covidabm.observed.headings import GROUP, NATION, PLACE, says
from covidabm.observed.nesting import agree, holds, own_rows, sums_of_others
from covidabm.observed.places import EVERYWHERE, adding_flag, naming_column
from covidabm.observed.request import Request, place_flag

_MOST_OF_IT = 0.4


class Adding:
    def __init__(self, request: Request, add_up: bool) -> None:
        self._request, self._add_up = request, add_up
        self._twice: set[tuple[str, ...]] = set()
        """Kept from series to series, as deaths are often too few to show what cases do."""
        self._stand_apart = False
        """Whether some series has shown that no one place holds all the others."""

    def once_each(self, parts: pd.DataFrame, names: pd.DataFrame) -> np.ndarray:
        """Which columns of `parts` to add up. `names` has the labels of each."""
        kept = np.ones(len(names), dtype=bool)
        if all(says(heading, GROUP) for heading in names):
            return kept
        reports, keys = parts.fillna(0).to_numpy(), list(map(tuple, names.to_numpy()))
        kept[[key in self._twice for key in keys]] = False
        for own, others in own_rows(names).items():
            whole, rest = reports[:, own], reports[:, others].sum(axis=1)
            if agree(whole, rest) or not kept[own]:
                kept[own] = False
            elif holds(whole, rest):
                kept[others] = False
            elif self._is_everywhere and holds(whole, rest, 0) and rest.any():
                self._may_hold(names, own)
        left = np.flatnonzero(kept)
        kept[left[sums_of_others(reports[:, left])]] = False
        if kept.all() or not kept.any():
            if self._add_up:
                self._check_the_largest(reports, names)
            return np.ones(len(names), dtype=bool)
        twice = np.flatnonzero(~kept).tolist()
        self._twice.update(keys[part] for part in twice)
        self._request.doubts.append(
            f"{listed((quoted(_name(names, part)) for part in twice), 4)} were left out of the "
            f"sum, as other rows count the same people. {adding_flag(self._request)} keeps them."
        )
        return kept

    @property
    def _is_everywhere(self) -> bool:
        return fold(self._request.place) == EVERYWHERE

    def _check_the_largest(self, reports: np.ndarray, names: pd.DataFrame) -> None:
        """A country beside some of its provinces looks just like a city beside its suburbs."""
        heading = naming_column(names, list(names)) or ""
        places = pd.DataFrame(reports.T).groupby(names[heading].to_numpy()).sum()
        places = places[places.any(axis=1)]
        if len(places) < 3 or self._stand_apart:
            return
        largest = places.sum(axis=1).idxmax()
        whole, rest = places.loc[largest].to_numpy(), places.drop(index=largest).sum().to_numpy()
        if not largest or not holds(whole, rest, 0):
            self._stand_apart = True
            return
        if says(heading, NATION) and not agree(whole, rest):
            return
        if holds(whole, rest, _MOST_OF_IT) and self._is_everywhere and not self._twice:
            raise self._request.error(
                f"{quoted(largest)} has at least as many as all the other places on every date, "
                f"so it may include them. If it does, give {place_flag(str(largest))}. If not, add "
                f"them up with {adding_flag(self._request)}."
            )
        self._may_hold(names[[heading]], int((names[heading] == largest).argmax()))

    def _may_hold(self, names: pd.DataFrame, part: int) -> None:
        self._request.doubts.append(
            f"{quoted(_name(names, part))} was added to places that have fewer on every date. If "
            "it includes them, they were counted twice: choose it alone with --place."
        )


def _name(names: pd.DataFrame, part: int) -> str:
    columns = [heading for heading in names if says(heading, PLACE)] or list(names)
    return ", ".join(dict.fromkeys(filter(None, names[columns].iloc[part]))) or "blank"
