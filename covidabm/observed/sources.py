"""Which cells hold which series."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from covidabm.basics.errors import InputError
from covidabm.files.tables import Number
from covidabm.files.tables.problems import listed, quoted
from covidabm.files.tables.table import fold
from covidabm.observed import headings
from covidabm.observed.dating import Dates, parse_distinct
from covidabm.observed.grid import ROWS, VALUE, Grid, sample, with_samples
from covidabm.observed.headings import MAIN, OCCUPANCY, Form, Meaning
from covidabm.observed.request import Request, column_flag, matching

_MOST_INDICATORS = 200


@dataclass(frozen=True, eq=False)
class Source:
    """A column or, where each row says what it counts, some rows of one."""

    name: str
    column: str
    meaning: Meaning | None
    rows: np.ndarray | slice
    named: bool = False


class Sources:
    def __init__(self, grid: Grid, dates: Dates, request: Request) -> None:
        self._grid, self._dates, self._request = grid, dates, request
        counted = [h for h in grid.cells if h not in (*grid.labels, *dates.columns)]
        self.indicator = self._find_indicator(counted)
        """The column that says what each row counts, if there is one."""
        found = self._by_indicator(counted) if self.indicator else list(map(self._whole, counted))
        self._all = {source.name: source for source in found}
        self._named = dict(self._take_named())

    def candidates(self, series: str) -> list[list[Source]]:
        """The sources of this series, in groups of equal merit, the best first."""
        if series in self._named:
            return [[self._named[series]]]
        groups: dict[tuple[int, ...], list[Source]] = {}
        for source in self._all.values():
            if source.meaning and source.meaning.series == series:
                groups.setdefault(source.meaning.rank, []).append(source)
        return [groups[rank] for rank in sorted(groups)]

    def numbers(self, source: Source) -> np.ndarray:
        """Its value on each of its rows."""
        cells = self._grid.cells.iloc[source.rows]

        def where(position: int) -> str:
            heading = cells["date"].iloc[position] if self._grid.across else self._heading(source)
            return f"{self._grid.sheet.where(cells.index[position])}, column {quoted(heading)}"

        column = Number(source.name, blank=True, count=True, minimum=-1e15, maximum=1e15)
        return parse_distinct(self._grid, column, source.name, cells[source.column], where)

    def ambiguous(self, series: str, rivals: list[Source]) -> InputError:
        return self._request.error(
            f"several columns could be {series}: {listed(map(self._shown, rivals))}. Choose with "
            f"{' or '.join(_flag(series, source) for source in rivals[:5])}."
        )

    def missed(self, series: str) -> str | None:
        """A warning, if a column that was not understood could be this series."""
        near = [s for s in self._unread() if headings.might_hold(s.name, series)]
        if not near:
            return None
        return (
            f"no {series} were read. If they are in {listed(map(self._shown, near), 4)}, name the "
            f"column as in {_flag(series, near[0])}, or new_{series}= for counts."
        )

    def none_found(self) -> InputError:
        unread = sorted(
            self._unread(), key=lambda s: not any(headings.might_hold(s.name, m) for m in MAIN)
        )
        source = self._request.source
        repeated = pd.Index(self._dates.values).has_duplicates and not self._grid.across
        if_a_list = f" If each row is one case, give {column_flag('new_cases', ROWS)}." * repeated
        if not unread:
            header = listed(map(quoted, self._grid.cells), 12)
            return InputError(
                f"{source} has no counts of cases or deaths: its header is {header}.{if_a_list}"
            )
        first = unread[0]
        by_place = len(unread) > 2 and not self._request.place
        return InputError(
            f"{source} has no counts that are known to be cases or deaths. It has numbers in "
            f"{listed(map(self._shown, unread), 8)}. Say which is which, as in "
            f"{_flag('deaths', first)} or {_flag('cases', first)} for a running total, and "
            "new_deaths= or new_cases= for a day's or a week's count."
            + " If each column is a place, choose one with --place." * by_place
            + if_a_list
        )

    def _unread(self) -> list[Source]:
        return [s for s in self._all.values() if not s.meaning and sample(self._cells(s))]

    def _cells(self, source: Source) -> pd.Series:
        return self._grid.cells[source.column].iloc[source.rows]

    def _shown(self, source: Source) -> str:
        return with_samples(source.name, self._cells(source))

    def _heading(self, source: Source) -> str:
        return (source.column == VALUE and self._grid.value_name) or source.column

    def _whole(self, heading: str) -> Source:
        meaning = headings.meaning(heading)
        if (
            headings.is_bare(heading)
            and len(self._grid.cells.columns.difference(self._grid.labels)) <= 3
        ):
            titled = (
                headings.meaning_of_title(f"{title} {heading}") for title in self._grid.titles
            )
            meanings = [found for found in titled if found]
            if len({found.series for found in meanings}) == 1:
                meaning = replace(meanings[0], rank=(2, meanings[0].form.value))
                self._request.notes.append(f"its name or title says {meaning.series}")
        # The ECDC, known by this heading, gave each day's count as plain "cases" and "deaths".
        if (
            meaning
            and meaning.form is Form.USUALLY_TOTAL
            and fold(self._dates.heading) == "daterep"
        ):
            meaning = replace(meaning, form=Form.COUNT)
        name = (heading == VALUE and self._grid.value_name) or heading
        return Source(name, heading, meaning, slice(None))

    def _find_indicator(self, counted: list[str]) -> str | None:
        if any(map(headings.meaning, counted)):
            return None
        named = [
            heading
            for role, heading in self._request.columns.items()
            if role not in ("date", "place")
        ]
        for heading in (h for h in self._grid.labels if h not in self._dates.columns):
            names = list(self._grid.cells[heading].unique())
            if len(names) > _MOST_INDICATORS or headings.says(heading, headings.PLACE):
                continue
            if any(map(headings.meaning, names)) or any(matching(n, names) for n in named):
                return heading
        return None

    def _by_indicator(self, counted: list[str]) -> list[Source]:
        labels = self._grid.cells[self.indicator]
        bare = [heading for heading in counted if headings.is_bare(heading)]
        found = []
        for label in labels.unique():
            rows = (labels == label).to_numpy()
            for heading in bare or counted[:_MOST_INDICATORS]:
                name = label if len(bare) == 1 else f"{label} {heading}"
                found.append(Source(name, heading, headings.meaning(f"{label} {heading}"), rows))
        return found

    def _take_named(self) -> list[tuple[str, Source]]:
        named = []
        for role, wanted in self._request.columns.items():
            if role in ("date", "place"):
                continue
            if self._grid.across and len(self._all) == 1 and not self.indicator:
                heading = next(iter(self._all))  # Its numbers have no heading to get wrong.
            else:
                heading = self._request.heading_for(role, self._all) or wanted
            series = role.removeprefix("new_")
            form = Form.COUNT if role != series or series in OCCUPANCY else Form.TOTAL
            source = self._all.pop(heading)
            named.append((series, replace(source, meaning=Meaning(series, form), named=True)))
        return named


def _flag(series: str, source: Source) -> str:
    form = source.meaning.form if source.meaning else headings.form_of(source.name, series)
    counts = form is Form.COUNT and series not in OCCUPANCY
    return column_flag(f"new_{series}" if counts else series, source.name)
