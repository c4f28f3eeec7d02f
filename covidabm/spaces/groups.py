"""Who is in which group of a space: as the city has it, or as a user's `groups` says."""

import zlib
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from covidabm.agents.columns import LIVE, Columns
from covidabm.agents.people import People, positions
from covidabm.basics.arrays import labels, run_starts, sort_by
from covidabm.basics.errors import InputError
from covidabm.city import City
from covidabm.city.scale import SMALL_FROM
from covidabm.spaces.joining import Joined, Joining, RealLayout
from covidabm.spaces.world import World

Layout = tuple[np.ndarray, np.ndarray | None]
_MAX_LABEL, _MANY = 2**31 - 1, 1000


class Groups(Protocol):
    def of(self, people: People) -> np.ndarray:
        """Each person's group, counted from 0, or -1."""

    def layout(self) -> Layout:
        """The groups' offsets, and the people they point into (None: everyone)."""

    def signature(self) -> int:
        """A number that changes when the groups do. It is 0 for the city's own, and for none."""

    def real_layout(self) -> RealLayout | None:
        """None unless a replica's groups stand for real ones that they cannot be taken for."""

    def are_of_real_size(self) -> bool:
        """Whether they have, before any joining, as many agents as real ones have people."""

    def forget(self) -> None: ...


class CityGroups:
    """Groups that came with the city, and never change."""

    def __init__(self, of: Callable[[People], np.ndarray], city: City, space: str) -> None:
        self._of, self._city, self._space = of, city, space

    def of(self, people: People) -> np.ndarray:
        return self._of(people)

    def layout(self) -> Layout:
        return self._city.groups(self._space)

    def signature(self) -> int:
        return 0

    def real_layout(self) -> None:
        return None

    def are_of_real_size(self) -> bool:
        return True

    def forget(self) -> None:
        pass


class _WidePeople(People):
    """Whose small columns do not overflow in a sum such as `ward * 1000 + age`.

    `given` columns take the place of their own.
    """

    def __init__(
        self, columns: Columns, ids: np.ndarray | None, given: dict[str, np.ndarray]
    ) -> None:
        super().__init__(columns, ids)
        vars(self).update(given, _given=given)

    def __getitem__(self, which: Any) -> People:
        rows = positions(which, len(self))
        given = {name: column.take(rows) for name, column in vars(self)["_given"].items()}
        return _WidePeople(
            self._columns, rows if self._ids is None else self._ids.take(rows), given
        )

    def _read(self, name: str) -> np.ndarray:
        column = super()._read(name)
        return column.astype(np.int32) if name in ("age", "ward") else column


class Membership:
    """The answers of a user's `groups`, which is asked again only if what it read has changed."""

    def __init__(
        self, ask: Callable[[People], Any], by_person: bool, world: World, label: str
    ) -> None:
        self._ask, self._by_person, self._label = ask, by_person, label
        self._columns, self._clock = world.columns, world.clock
        self._group = np.full(world.columns.city.population, -1, np.int32)
        self._members = self._labels = np.empty(0, np.int32)
        """In order of label and then of person, so the same groups always give the same draws."""
        self._starts, self._signature = np.zeros(1, np.int32), 0
        self.joined = Joined()
        """What a replica has made of the latest answer."""
        self.forget()

    def forget(self) -> None:
        self.reads: set[str] = set()
        self._as_of: tuple[Any, ...] | None = None
        self._moment: tuple[Any, ...] | None = None
        self._seen: dict[str, np.ndarray] = {}
        """For a space that goes by person, the changing columns as it last saw them."""

    def of(self, people: People) -> np.ndarray:
        self._refresh()
        return people._select(self._group)

    def layout(self) -> Layout:
        self._refresh()
        return self._starts, self._members

    def signature(self) -> int:
        self._refresh()
        return self._signature

    def real_layout(self) -> RealLayout | None:
        self._refresh()
        return self.joined.real

    def are_of_real_size(self) -> bool:
        layout = self.real_layout()
        return self.joined.labels is None and (layout is None or layout.can_be_followed)

    def _refresh(self) -> None:
        moment = (self._clock.steps_done, self._clock.now, self._columns.edits)
        if moment == self._moment:
            return
        live = self.reads & LIVE
        can_update = self._by_person and not {"<model>", "<others>"} & self.reads
        can_update &= self._columns.scale.factor < SMALL_FROM or self._are_plainly_as_given
        if self._as_of != self._inputs() or ((live or "<model>" in self.reads) and not can_update):
            self._ask_about_everyone()
        elif live:
            self._ask_about_changes()
        self._moment = moment

    @property
    def _are_plainly_as_given(self) -> bool:
        """So that a few members more or less would not have a replica join them."""
        return self.joined.is_as_given and len(self._starts) > _MANY and "ward" not in self.reads

    def _inputs(self) -> tuple[Any, ...]:
        day = max(self._clock.day, 1) if "<day>" in self.reads else None
        return self._columns.stamp(self.reads - LIVE), day

    def _ask_about_everyone(self) -> None:
        everyone = People(self._columns)
        self._arrange(*self._answer(everyone, {}, self.reads))
        self.joined = Joined()
        if self._columns.scale.factor >= SMALL_FROM and len(self._members):
            groups = self._starts, self._members
            self.joined = Joining(self._columns, *groups, self.reads, self._answer).result()
        if self.joined.labels is not None:
            self._arrange(self._members, self.joined.labels.repeat(np.diff(self._starts)))
        self._as_of = self._inputs()
        if self._by_person:
            self._seen = {name: _bits(everyone, name).copy() for name in self.reads & LIVE}

    def _ask_about_changes(self) -> None:
        everyone, read = People(self._columns), set(self.reads)
        found = []
        for name, seen in self._seen.items():
            now = _bits(everyone, name)
            found.append((now != seen).nonzero()[0])
            seen[found[-1]] = now.take(found[-1])
        if not len(changed := np.unique(np.concatenate(found)) if found[1:] else found[0]):
            return
        rows, their_labels = self._answer(everyone[changed], {}, self.reads)
        if self.reads != read:
            self._ask_about_everyone()
            return
        self._group[changed] = -1
        stay = (self._group.take(self._members) >= 0).nonzero()[0]
        self._arrange(
            np.append(self._members.take(stay), changed.take(rows)),
            np.append(self._labels.take(stay), their_labels),
        )

    def _answer(
        self, people: People, given: dict[str, np.ndarray], reads: set[str]
    ) -> tuple[np.ndarray, np.ndarray]:
        """The rows of those who are in a group, and its label, if they had the `given` columns."""
        asked = _WidePeople(self._columns, people._ids, given)
        outer, self._columns.reading = self._columns.reading, reads
        try:
            answer = np.asarray(self._ask(asked))
        except InputError as error:
            raise InputError(f"{self._label}: groups: {error}") from None
        finally:
            self._columns.reading = outer
        if answer.shape != (len(people),) or answer.dtype.kind not in "biuf":
            raise InputError(
                f"{self._label}: groups must return a whole number for each of the "
                f"{len(people):,} people that it is handed, not {answer.dtype} with shape "
                f"{answer.shape}."
            )
        rows = (answer if answer.dtype == bool else answer != -1).nonzero()[0]
        found = answer.take(rows)
        if len(wrong := found[~((found >= 0) & (found <= _MAX_LABEL) & (found // 1 == found))]):
            raise InputError(
                f"{self._label}: groups returned {wrong[0]}, and must return -1 for none or a "
                f"whole number from 0 to {_MAX_LABEL:,}."
            )
        return rows, found.astype(np.int32)

    def _arrange(self, members: np.ndarray, their_labels: np.ndarray) -> None:
        self._group[self._members] = -1
        self._labels, self._members = sort_by(their_labels, members)
        self._starts = np.append(run_starts(self._labels), len(members)).astype(np.int32)
        self._group[self._members] = labels(self._starts)
        self._signature = zlib.crc32(self._starts[1:].data) << 32 | zlib.crc32(self._members.data)


def _bits(people: People, name: str) -> np.ndarray:
    """A column as whole numbers, among which NaN equals itself."""
    column = people._read(name)
    return column.view(f"u{column.itemsize}")
