"""Who complies."""

import threading

import numpy as np

from covidabm.agents.columns import Columns
from covidabm.agents.people import People

_MOST_TABLES = 8
_COUNTING = threading.Lock()


class Compliance:
    """Answers from each person's household and ward, or from a table once that is cheaper.

    A table for the whole city is made only after as many people have been asked about one by one,
    so a compliance that changes every day never costs a pass over the city.
    """

    def __init__(self, columns: Columns) -> None:
        self._columns = columns
        self._writes_seen = columns.writes
        self._asked: dict[tuple[float, float], int] = {}
        self._tables: dict[tuple[float, float], np.ndarray] = {}

    def of(self, people: People, shares: tuple[float, float]) -> np.ndarray:
        """Whether each person complies, given the shares that do outside slums and in them."""
        with _COUNTING:
            table = self._table(shares, len(people))
        if table is not None:
            return table.take(people.id)
        return people.compliance_draw < self._by_ward(shares).take(people.ward)

    def _table(self, shares: tuple[float, float], asked: int) -> np.ndarray | None:
        if self._writes_seen != self._columns.writes:
            self._writes_seen, self._asked, self._tables = self._columns.writes, {}, {}
        if shares not in self._tables:
            self._asked[shares] = self._asked.get(shares, 0) + asked
            if self._asked[shares] > self._columns.city.population:
                self._tabulate(shares)
        return self._tables.get(shares)

    def _by_ward(self, shares: tuple[float, float]) -> np.ndarray:
        return np.array(shares, np.float32).take(self._columns.city.ward_is_slum.view(np.uint8))

    def _tabulate(self, shares: tuple[float, float]) -> None:
        city, draws = self._columns.city, self._columns.of_home["compliance_draw"]
        if len(self._tables) == _MOST_TABLES:
            del self._tables[next(iter(self._tables))]
        complies = draws < self._by_ward(shares).take(city.home_ward)
        self._tables[shares] = complies.repeat(np.diff(city.household_start))
        del self._asked[shares]
