"""Giving the groups of a user's space, in a replica, the size that they have in the real city.

Groups of forty are the same at any size. But if `groups` cuts the city into a fixed number, by
ward, kind of person or chance, a replica has too few agents in each, and several are made one.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from covidabm.agents.columns import Columns
from covidabm.agents.people import People
from covidabm.basics.arrays import distinct, first_times, labels, pack, unpack
from covidabm.basics.randomness import fixed_uniform, stream_key
from covidabm.city.standing import join_wards

_FEW_GROUPS, _MANY_HOMES = 100, 8
"""With fewer groups of a set size than this, and this large, their outbreaks would collide."""
_AS_GOOD_AS_REAL = 500
"""A group of this many agents mixes like a larger one, so joining more would only blur the map."""
_NEARLY_ALL = 0.9
"""If this share of the wards or groups have members, the others lack them only by chance."""
_OF_A_SET_SIZE = {"school", "school_class", "workplace", "team", "neighbourhood"}
_ENOUGH_PAIRS, _ENOUGH_MEMBERS = 150, 100
_WORKED_OUT = ("x", "y", "compliance_draw", "is_student", "is_worker")

Ask = Callable[[People, dict[str, np.ndarray], set[str]], tuple[np.ndarray, np.ndarray]]
"""The members among some people, and their labels, if they had these columns. Notes its reads."""


class RealLayout(NamedTuple):
    """The real groups for which each of a replica's stands."""

    each: int = 1
    """How many, if they do not go by ward."""
    blocks: np.ndarray | None = None
    """If they do: each ward's block. A group stands for one in every ward of its block."""
    as_given: np.ndarray | None = None
    """If not: each person's group before joining, or -1."""

    @property
    def can_be_followed(self) -> bool:
        """If not, each group stands for one larger one, and has agents enough to mix like it."""
        return self.blocks is not None or self.as_given is not None

    def is_like(self, other: "RealLayout") -> bool:
        blocks: Any = self.blocks, other.blocks
        return self.can_be_followed and self.each == other.each and np.array_equal(*blocks)


class Joined(NamedTuple):
    labels: np.ndarray | None = None
    """A new one for each group, if some are to be joined."""
    real: RealLayout | None = None
    """None if the groups can then be taken as they are."""
    is_unsure: bool = False
    """Whether there is no telling if the real groups are larger."""
    is_capped: bool = False
    """Whether `groups` takes a set number of members, which here are agents."""

    @property
    def is_as_given(self) -> bool:
        return self.labels is None and self.real is None


class Joining:
    def __init__(
        self, columns: Columns, starts: np.ndarray, members: np.ndarray, reads: set[str], ask: Ask
    ) -> None:
        self._columns, self._city, self._factor = columns, columns.city, columns.scale.factor
        self._members, self._sizes, self._reads, self._ask = members, np.diff(starts), reads, ask
        self._starts, self._read_of_half = starts, set[str]()
        self._in_half, self._if_moved = 0, len(members)
        """How many members there are in those two trials, once they are made."""

    def result(self) -> Joined:
        joined, members = self._join(), len(self._members)
        # Half the city has half the members, and wards that are made one have as many as before.
        is_capped = self._in_half > 0.8 * members or self._if_moved < 0.5 * members
        return joined._replace(is_capped=is_capped and members >= _ENOUGH_MEMBERS)

    def _join(self) -> Joined:
        ward = self._city.ward.take(self._members)
        wards = ward.take(self._starts[:-1])
        if "ward" in self._reads and (ward == wards.repeat(self._sizes)).all():
            return self._across_wards(wards)
        if self._are_cut_small:
            return self._in_order_of_label()
        is_unsure = self._are_cut_small is None and not self._read_of_half & _OF_A_SET_SIZE
        return self._of_a_set_size()._replace(is_unsure=is_unsure)

    @cached_property
    def _homes(self) -> np.ndarray:
        """How many households each group has, since one household is the same at any size."""
        return _homes_by_group(labels(self._starts), self._city.household.take(self._members))

    @cached_property
    def _are_cut_small(self) -> bool | None:
        """If so, half the city has a quarter of the pairs, and not half. None if it is unclear."""
        if self._half is None or _pairs(self._homes) < _ENOUGH_PAIRS:
            return None
        return _pairs(self._half) < 3 / 8 * _pairs(self._homes)

    @cached_property
    def _half(self) -> np.ndarray | None:
        """The `_homes` of a city of half the households. None if `groups` cannot say."""
        columns, city, reads = self._columns, self._city, self._read_of_half
        is_kept = fixed_uniform(stream_key(0, "half"), np.arange(len(city.home_x))) < 0.5
        half = People(columns, is_kept.take(city.household).nonzero()[0])
        # Numbered on from beyond the last, so that looking up groups made beforehand fails.
        ids = {"id": np.arange(len(half)), "household": is_kept.cumsum().take(half.household)}
        given = {name: each + city.population for name, each in ids.items()}
        given |= {name: getattr(half, name) for name in _WORKED_OUT if name in self._reads}
        answer = self._try(half, given, reads)
        numbers = {name for name in columns.own if columns.of_person[name].dtype.kind not in "bU"}
        if answer is None or reads & {*_OF_A_SET_SIZE, *numbers, "<model>"}:
            return None
        self._in_half = len(answer[0])
        return _homes_by_group(answer[1], half.household.take(answer[0]))

    def _try(
        self, people: People, given: dict[str, np.ndarray], reads: set[str]
    ) -> tuple[np.ndarray, np.ndarray] | None:
        try:
            answer = self._ask(people, given, reads)
        except Exception:  # The user's code need only work for the city as it is.
            return None
        return answer if len(answer[0]) else None

    @property
    def _enough(self) -> float:
        """How many to join at most: in coarse steps, to stay the same as members come and go."""
        return float(2 ** np.log2(_AS_GOOD_AS_REAL / self._sizes.mean()).round())

    def _across_wards(self, wards: np.ndarray) -> Joined:
        """Give each group the label that it would have if a block of wards were one ward."""
        city, is_one_a_ward = self._city, bool(first_times(wards).all())
        if (together := round(min(self._factor, self._enough))) < 2:
            return (
                self._of_a_set_size() if self._are_cut_small is False else Joined(real=RealLayout())
            )
        having = np.unique(wards)
        if len(having) >= _NEARLY_ALL * len(city.wards):
            having = np.arange(len(city.wards))
        blocks = join_wards(city.ward_x, city.ward_y, city.ward_is_slum, having, together)
        joined = None if self._half is None else self._labels_if_moved(blocks)
        if joined is None and self._half is not None:
            # A block's first ward may have been left out on purpose.
            with_a_group = np.arange(len(blocks))
            with_a_group[blocks.take(wards)] = wards
            joined = self._labels_if_moved(with_a_group.take(blocks))
        if joined is None and not is_one_a_ward:
            return self._of_a_set_size()._replace(is_unsure=True)
        joined = blocks.take(wards) if joined is None else joined
        in_a_block = len(having) / len(np.unique(blocks.take(having)))
        # Groups that stop growing well short of their block are of a set size after all.
        if 2 * len(joined) / len(np.unique(joined)) < in_a_block * self._share_seen:
            return self._of_a_set_size(joined)
        return Joined(joined, RealLayout(blocks=blocks))

    def _labels_if_moved(self, blocks: np.ndarray) -> np.ndarray | None:
        """None if a group would then have nobody, as where the ward decides who is in one."""
        moved, ids = blocks.take(self._city.ward), np.arange(self._city.population)
        # People come in order of ward, unless that would change what `rng` draws for each.
        order = ids if "<others>" in self._reads else np.argsort(moved, kind="stable")
        people = People(self._columns, order)
        if (answer := self._try(people, {"ward": moved.take(order)}, self._reads)) is None:
            return None
        label, self._if_moved = np.full(len(ids), -1, np.int32), len(answer[0])
        label[order.take(answer[0])] = answer[1]
        joined = np.maximum.reduceat(label.take(self._members), self._starts[:-1])
        return joined if joined.min() >= 0 else None

    @property
    def _share_seen(self) -> float:
        """Of very small groups, many have no agent. The pairs in the others tell how many."""
        homes = self._homes
        share = float(2 * _pairs(homes) / homes.sum() / homes.mean())
        return 1 if share > _NEARLY_ALL else share

    def _in_order_of_label(self) -> Joined:
        if self._enough < 1.5:
            return Joined(real=RealLayout())
        seen = len(self._sizes)
        count = round(min(self._factor, self._enough, in_all := seen / self._share_seen))
        joined = np.arange(seen) * min(round(in_all / count), seen) // seen
        return Joined(joined, RealLayout(count, as_given=self._by_person(np.arange(seen))))

    def _of_a_set_size(self, joined: np.ndarray | None = None) -> Joined:
        groups = np.arange(len(self._sizes)) if joined is None else joined
        count = len(np.unique(groups))
        if count > _FEW_GROUPS or self._homes.sum() < _MANY_HOMES * count:
            return Joined(joined)
        return Joined(joined, RealLayout(round(self._factor), as_given=self._by_person(groups)))

    def _by_person(self, of_groups: np.ndarray) -> np.ndarray:
        column = np.full(self._city.population, -1, np.int32)
        column[self._members] = of_groups.repeat(self._sizes)
        return column


def _homes_by_group(groups: np.ndarray, households: np.ndarray) -> np.ndarray:
    return np.unique(unpack(distinct(pack(groups, households)))[0], return_counts=True)[1]


def _pairs(sizes: np.ndarray) -> float:
    return float(sizes @ (sizes - 1.0) / 2)
