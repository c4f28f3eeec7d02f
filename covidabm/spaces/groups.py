"""Who is in which group of a space: as the city has it, or as a user's `groups` says."""

import zlib
from collections.abc import Callable
from typing import Any, Protocol

import numpy as np

from covidabm.agents.columns import LIVE
from covidabm.agents.people import People
from covidabm.basics.arrays import first_times, labels, run_starts, sort_by
from covidabm.basics.errors import InputError
from covidabm.city import City
from covidabm.city.scale import SMALL_FROM
from covidabm.city.standing import join_wards
from covidabm.spaces.world import World

Layout = tuple[np.ndarray, np.ndarray | None]
_MAX_LABEL = 2**31 - 1
_KINDS_OF_PEOPLE = {"ward", "slum", "age", "severe", "is_student", "is_worker", "rides", "<day>"}
_NEARLY_ALL = 0.9
"""If this share of the wards have a group, the others lack one only by chance."""
_AS_GOOD_AS_REAL = 500
"""A group of this many agents mixes like a larger one, so joining more would only blur the map."""


class Groups(Protocol):
    def of(self, people: People) -> np.ndarray:
        """Each person's group, counted from 0, or -1."""

    def layout(self) -> Layout:
        """The groups' offsets, and the people they point into (None: everyone)."""

    def signature(self) -> int:
        """A number that changes when the groups do. It is 0 for the city's own, and for none."""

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

    def forget(self) -> None:
        pass


class _WidePeople(People):
    """Whose small columns do not overflow in a sum such as `ward * 1000 + age`."""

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
        self.blocks: np.ndarray | None = None
        """If a replica has made one group of those of several wards, each ward's block."""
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

    def _refresh(self) -> None:
        moment = (self._clock.steps_done, self._clock.now, self._columns.edits)
        if moment == self._moment:
            return
        live = self.reads & LIVE
        can_update = self._by_person and not {"<model>", "<others>"} & self.reads
        can_update &= not self._may_be_cut_small
        if self._as_of != self._inputs() or ((live or "<model>" in self.reads) and not can_update):
            self._ask_about_everyone()
        elif live:
            self._ask_about_changes()
        self._moment = moment

    def _inputs(self) -> tuple[Any, ...]:
        day = max(self._clock.day, 1) if "<day>" in self.reads else None
        return self._columns.stamp(self.reads - LIVE), day

    def _ask_about_everyone(self) -> None:
        everyone = People(self._columns)
        self._arrange(*self._answer(everyone))
        self.blocks = None
        if self._are_cut_small():
            self._join_across_wards()
        self._as_of = self._inputs()
        if self._by_person:
            self._seen = {name: _bits(everyone, name).copy() for name in self.reads & LIVE}

    @property
    def _may_be_cut_small(self) -> bool:
        return self._columns.scale.factor >= SMALL_FROM and "ward" in self.reads

    def _are_cut_small(self) -> bool:
        """Whether each group is a ward's people of some kind, of whom a replica has too few."""
        if not (self._may_be_cut_small and len(self._members)):
            return False
        columns = self._columns
        kinds = {name for name in columns.own if columns.of_person[name].dtype.kind in "bU"}
        ward = columns.city.ward.take(self._members)
        if (ward != self._wards_of_groups.repeat(np.diff(self._starts))).any():
            return False
        # Several groups in a ward may be of a fixed size, unless they go by kinds of people.
        return self._is_one_a_ward or self.reads <= _KINDS_OF_PEOPLE | kinds

    @property
    def _wards_of_groups(self) -> np.ndarray:
        """That of each group's first member."""
        return self._columns.city.ward.take(self._members.take(self._starts[:-1]))

    @property
    def _is_one_a_ward(self) -> bool:
        return bool(first_times(self._wards_of_groups).all())

    def _join_across_wards(self) -> None:
        """Give each group the label that it would have in the first ward of a block of wards."""
        city, sizes = self._columns.city, np.diff(self._starts)
        # In coarse steps, so that the blocks stay the same while members come and go.
        enough = 2.0 ** np.log2(_AS_GOOD_AS_REAL / sizes.mean()).round()
        if (together := round(min(self._columns.scale.factor, enough))) < 2:
            return
        wards = np.unique(self._wards_of_groups)
        if len(wards) >= _NEARLY_ALL * len(city.wards):
            wards = np.arange(len(city.wards))
        moved_to = join_wards(city.ward_x, city.ward_y, city.ward_is_slum, wards, together)
        if self._is_one_a_ward:
            joined = moved_to.take(self._wards_of_groups)
        else:
            moved, their_labels = self._answer(People(self._columns), moved_to.take(city.ward))
            label = np.empty(city.population, np.int32)
            label[self._members], label[moved] = self._labels, their_labels
            joined = label.take(self._members.take(self._starts[:-1]))
        self._arrange(self._members, joined.repeat(sizes))
        self.blocks = moved_to if len(self._starts) - 1 < len(sizes) else None

    def _ask_about_changes(self) -> None:
        everyone, read = People(self._columns), set(self.reads)
        found = []
        for name, seen in self._seen.items():
            now = _bits(everyone, name)
            found.append((now != seen).nonzero()[0])
            seen[found[-1]] = now.take(found[-1])
        if not len(changed := np.unique(np.concatenate(found)) if found[1:] else found[0]):
            return
        members, their_labels = self._answer(everyone[changed])
        if self.reads != read:
            self._ask_about_everyone()
            return
        self._group[changed] = -1
        stay = (self._group.take(self._members) >= 0).nonzero()[0]
        self._arrange(
            np.append(self._members.take(stay), members),
            np.append(self._labels.take(stay), their_labels),
        )

    def _answer(
        self, people: People, wards: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """Those of these people who are in a group, and its label, if they lived in `wards`."""
        asked = _WidePeople(self._columns, people._ids)
        if wards is not None:
            vars(asked)["ward"] = wards
        outer, self._columns.reading = self._columns.reading, self.reads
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
        given = answer.take(rows)
        if len(wrong := given[~((given >= 0) & (given <= _MAX_LABEL) & (given // 1 == given))]):
            raise InputError(
                f"{self._label}: groups returned {wrong[0]}, and must return -1 for none or a "
                f"whole number from 0 to {_MAX_LABEL:,}."
            )
        return rows if people._ids is None else people.id.take(rows), given.astype(np.int32)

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
