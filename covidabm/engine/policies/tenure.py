"""One policy's life in one model: when it is in force, and what it has done."""

from collections.abc import Callable, Iterator
from operator import attrgetter
from typing import Any, NamedTuple

import numpy as np

from covidabm.agents.columns import Columns
from covidabm.agents.disease import State
from covidabm.agents.immunity import CityImmunity
from covidabm.agents.people import People
from covidabm.basics.arrays import rows_of
from covidabm.basics.clock import Clock
from covidabm.basics.configurable import private_copy
from covidabm.basics.dated import first_day, last_day
from covidabm.basics.errors import InputError
from covidabm.basics.fields import check_setting, is_mentioned, offered_settings, users_classes
from covidabm.basics.randomness import Seeds, fixed_uniform, stream, stream_key
from covidabm.basics.triggers import switch
from covidabm.engine.care.hospitals import Hospitals, Provision
from covidabm.engine.care.laboratory import Laboratory
from covidabm.engine.entries import Entries, Inbox
from covidabm.engine.ledger import StandsFor
from covidabm.engine.policies.compliance import Compliance
from covidabm.engine.policies.following import Following
from covidabm.engine.policies.quarantine import OrderBook, Quarantines
from covidabm.engine.policies.tallies import Record, Tallies
from covidabm.engine.real_groups.contacts import find_real_contacts
from covidabm.engine.real_groups.groups import RealGroups
from covidabm.policies.interface.aim import Aim
from covidabm.policies.interface.contacts import Batch
from covidabm.policies.interface.host import Assay, Ration, Reached
from covidabm.policies.interface.levels import Levels
from covidabm.policies.interface.model import Model
from covidabm.policies.interface.policy import Policy

_OF_THE_TENURE = ("name", "start", "end", "when", "until")


class Surroundings(NamedTuple):
    """What all the tenures of one model share."""

    model: Model
    seeds: Seeds
    clock: Clock
    columns: Columns
    entries: Entries
    tallies: Tallies
    laboratory: Laboratory
    immunity: CityImmunity
    hospitals: Hospitals
    quarantines: Quarantines
    compliance: Compliance
    real_groups: dict[str, RealGroups]


class Tenure:
    """The `Host` of one policy."""

    def __init__(self, policy: Policy, around: Surroundings) -> None:
        self.model, self.clock, self._around = around.model, around.clock, around
        if not isinstance(policy, Policy):
            hint = "Call the class to make one." if isinstance(policy, type) else "Subclass Policy."
            raise InputError(f"{policy!r} is not a policy. {hint}")
        self.immunity, self.scale = around.immunity, around.columns.scale
        self.policy = private_copy(policy)
        self.orders = OrderBook(around.quarantines, around.clock, around.real_groups)
        self.start_again(policy)

    def start_again(self, policy: Policy) -> None:
        """Become `policy`, as yet unused. The model's copy stays the same object."""
        self.revise(private_copy(policy))
        self.of_our_class = not users_classes(type(policy))
        weights, everyone = self._around.columns.weights, People(self._around.columns)
        self.following = Following(policy, everyone, weights) if weights else None
        self.policy.__dict__ = vars(private_copy(policy)) | {"_attached": self}
        self.orders.cancel_all()
        self.in_force = self.finished = self.prepared = self.touched = False
        self.periods: list[list[int]] = []
        """The first and last day of each spell in force."""
        self.records: dict[str, Record] = {}
        self.inbox = Inbox(self.clock)
        self._positives_seen = 0
        self._reached_at_first: int | None = None
        self._own_positives: list[np.ndarray] = []
        self._stream: np.random.Generator | None = None
        self.hook = ""
        """The hook that is now running, if it is one that may act."""
        self._keys: dict[tuple[object, ...], np.uint64] = {}
        self.template._check_order(self.clock.start)
        if isinstance(policy.columns, str):
            raise InputError(f"{policy.label}: add a comma: columns = ('{policy.columns}',).")
        for column in policy.columns:
            self._around.tallies.check_column(column, policy.label)
        self.aim = self._take_aim()

    def revise(self, template: Policy) -> None:
        self.template = template
        """The policy as it was given, which is never run."""
        self.first_day = first_day(template, self.clock)
        self.last_day = last_day(template, self.clock)
        self.identity = type(template).__name__, template.name or "", self.first_day
        """What its random stream depends on: nothing that could differ only later in a run."""
        self._read_settings = attrgetter(*template._settings())
        self.rank = self.identity, repr(template._settings())
        """Its place in the order in which policies act."""

    @property
    def is_built_in(self) -> bool:
        """Whether its part in contacts is all our code, with no subclass and no patch."""
        policy = self.policy
        return self.of_our_class and _is_ours(policy.adjust) and _is_ours(policy.complies)

    def footing(self) -> object:
        """For a built-in policy, all that decides which calls its `adjust` makes today."""
        if not self.is_built_in:
            return None
        policy = self.policy
        values = self._read_settings(policy)
        return policy._phase(), [
            policy.today(each) if type(each) is dict else each for each in values
        ]

    def _take_aim(self) -> Aim | None:
        policy, cls = self.template, type(self.template)
        offered = offered_settings(cls)
        for name in Policy._offered.keys() - offered:
            if getattr(policy, name, None) is not None and not is_mentioned(cls, name):
                self.model.caution(
                    f"{policy.label} declares its own '{name}' but never reads it, so it has no "
                    f"effect. To aim the policy, remove it from the class and pass {name}=..."
                )
        wards, where = (getattr(policy, k) if k in offered else None for k in ("wards", "where"))
        if wards is None and where is None:
            return None
        return Aim(wards, where, self._around.columns.city, policy.label)

    def reach(self, ids: np.ndarray) -> np.ndarray:
        assert self.aim is not None
        return self.aim.includes(People(self._around.columns, ids))

    @property
    def lacks_columns(self) -> bool:
        needed = self.policy._columns_needed() | (self.aim.columns if self.aim else set())
        return not all(map(People(self._around.columns)._has, needed))

    def check_columns(self) -> None:
        everyone = People(self._around.columns)
        if self.aim:
            self.aim.check(everyone, self.model.caution)
        for name in sorted(self.policy._columns_needed()):
            if not everyone._has(name):
                raise InputError(f"{self.policy.label}: {everyone._no_such_column(name)}")

    @property
    def adjusting(self) -> bool:
        return self.in_force or (self.policy.lasting and self.prepared)

    def has_hook(self, hook: str) -> bool:
        return getattr(type(self.policy), hook) is not getattr(Policy, hook)

    def succeeds(self, other: "Tenure") -> bool:
        """Whether it is the same policy with other settings, from the day after the other ends."""
        alike = (
            type(self.policy) is type(other.policy) and self.template.name == other.template.name
        )
        return alike and self.first_day == other.last_day + 1 and other.prepared

    def inherit(self, earlier: "Tenure") -> None:
        """Take what would lapse with an earlier policy. Call this before either begins the day."""
        ours, theirs = self.template, earlier.template
        if (ours.when, ours.until) == (theirs.when, theirs.until):
            self.in_force, self.finished = earlier.in_force, earlier.finished
        if self.has_hook("take_over"):
            self.orders.take_over(earlier.orders)

    def begin_day(self, day: int, yesterday: dict[str, Any], earlier: "Tenure | None") -> None:
        """Decide whether the policy is in force on `day`."""
        self.in_force = self.first_day <= day <= self.last_day and self._conditions_met(yesterday)
        if not self.in_force:
            self.orders.cancel_all()
            return
        if not self.periods or self.periods[-1][1] < day - 1:
            self.periods.append([day, day])
            self.inbox, self._positives_seen = Inbox(self.clock), len(self._reported)
        self.periods[-1][1] = day
        if not self.prepared:
            self.prepared = True
            self.policy.setup(self.model)
            if earlier and earlier.periods[-1][1] == day - 1 and self.has_hook("take_over"):
                self._positives_seen = earlier._positives_seen
                self.policy.take_over(earlier.policy)

    def _conditions_met(self, row: dict[str, Any]) -> bool:
        when, until = self.template.when, self.template.until
        on, self.finished = switch(when, until, row, self.in_force, self.finished)
        return on

    @property
    def rng(self) -> np.random.Generator:
        if self._stream is None:
            step = self.clock.steps_done
            self._stream = stream(
                self._around.seeds.current, "policy", *self.identity, step, self.hook
            )
        return self._stream

    def enter_hook(self, hook: str) -> None:
        """Each call of a hook has a stream of its own, so none needs saving or can drift."""
        self._stream, self.hook, self._own_positives = None, hook, []
        if self.following:
            self.following.cases, self.following.searches = [], []

    def uniform(self, ids: People | np.ndarray, key: tuple[object, ...]) -> np.ndarray:
        if key not in self._keys:
            kind, name, _ = self.identity
            name *= self.policy._named_apart
            self._keys[key] = stream_key(self._around.seeds.first, "uniform", kind, name, *key)
        if isinstance(ids, People):
            return ids._uniform(self._keys[key])
        return fixed_uniform(self._keys[key], np.asarray(ids))

    def complies(self, people: People, shares: tuple[float, float]) -> np.ndarray:
        return self._around.compliance.of(people, shares)

    def quarantine(
        self, ids: np.ndarray, start: np.ndarray, days: np.ndarray, levels: Levels, reached: Reached
    ) -> None:
        rows = reached(ids)
        self.touched |= len(ids[rows]) > 0
        if self.following and (searches := self.following.whole_groups_among(ids)):
            rows = np.arange(len(ids))[rows]
            for found, contacts in searches:
                keepers = found.real.members[reached(found.real.members)]
                self.orders.issue_to_groups(found, keepers, start, days, levels)
                rows = rows[~np.isin(ids.take(rows), contacts)]
        ids, start, days = (each[rows] if each.ndim else each for each in (ids, start, days))
        if not len(ids):
            return
        if (weights := self._around.columns.weights) and (near := self._near(ids)) is not None:
            weights.note_held(ids, near)
        self.orders.issue(ids, start, days, levels)

    def real_contacts(
        self, space: str, cases: People, share: float
    ) -> tuple[np.ndarray, np.ndarray] | None:
        real = self._around.real_groups.get(space)
        if not (
            real and self.following and (found := find_real_contacts(real, cases, share, self.rng))
        ):
            return None
        self.following.searches.append(found)
        return found.cases, found.contacts

    def tell_of(self, cases: np.ndarray) -> np.ndarray:
        if self.following and len(cases):
            self.following.cases.append(cases)
        return cases

    def _near(self, ids: np.ndarray) -> StandsFor:
        return self.following.weigh(ids, self.model.spaces.values()) if self.following else None

    def weigh(self, ids: np.ndarray, at_random: bool = False) -> StandsFor:
        near = None if at_random else self._near(ids)
        return self._around.columns.stand_for(ids) if near is None else near

    def weigh_doses(self, ids: np.ndarray) -> StandsFor:
        """The same, but people at large are all alike, so that whole agents use up a supply."""
        if (near := self._near(ids)) is None and self.following:
            return np.full(len(ids), self.scale.factor)
        return near

    def ration(self, limit: float, weights: StandsFor) -> Ration:
        if weights is None:
            return Ration(limit)
        # One draw for the day, so that asking in every step gives no second chances.
        return Ration(limit, weights, self.uniform(np.array([self.clock.day]), ("<ration>",))[0])

    def give_tests(
        self, ids: np.ndarray, assay: Assay, limit: float, at_random: bool
    ) -> np.ndarray:
        ration = self.ration(limit, self.weigh(ids, at_random))
        tested, positives = self._around.laboratory.test(ids, assay, ration, self.rng)
        self._own_positives.append(positives)
        self.touched |= bool(tested.any())
        return tested

    def take_positives(self) -> np.ndarray:
        self._around.laboratory.report_due(only=self._own_positives)
        new = self._reported[self._positives_seen :].astype(np.intp)
        self._positives_seen += len(new)
        return self.tell_of(new)

    @property
    def _reported(self) -> np.ndarray:
        return self._around.laboratory.reported["person"]

    def provide_beds(
        self, beds: dict[str, float | None], risks: dict[str, float], send_home: bool
    ) -> None:
        seniority = self.first_day, self.template.name is not None
        reach = self.reach if self.aim else None
        self._around.hospitals.provided.append(
            Provision(seniority, beds, risks, reach, self._people_reached, send_home)
        )
        self.touched = True

    @property
    def _people_reached(self) -> int:
        """How many it reached when first asked."""
        if self._reached_at_first is None:
            agents = self.policy.reaches(People(self._around.columns)).sum()
            self._reached_at_first = round(agents * self.scale.factor)
        return self._reached_at_first

    def tally(self, column: str, ids: np.ndarray, once: bool) -> None:
        self._around.tallies.check_column(column, self.policy.label)
        self._around.tallies.count(column, ids, once, self.weigh)
        self.touched |= len(ids) > 0

    def tally_entries(self, column: str, state: State, of: Callable[[People], np.ndarray]) -> None:
        """Count, as the ledger does, those `of` some kind who have just entered a state."""
        if (entering := self._around.entries.expected) is None:
            people = self.model.entered(state)
            self.policy.tally(column, people[of(people)], once=True)
        elif state in entering:
            ids, expected = entering[state]
            self._around.tallies.count(
                column,
                ids[of(People(self._around.columns, ids))],
                True,
                lambda some: expected.take(rows_of(some, ids)),
            )
            self.touched = True

    def record(self, column: str, value: Any, once: bool) -> None:
        self._around.tallies.check_column(column, self.policy.label)
        numbers = self._around.tallies.checked(column, value, self.policy.label)
        self.records[column] = Record(numbers, once)
        # A policy that only watches has done its job; one that acts is judged by its acts.
        self.touched |= bool(numbers.any())

    def note_assignment(self, setting: str, value: Any) -> None:
        if setting in _OF_THE_TENURE or setting in offered_settings(type(self.policy)):
            self.model.caution(
                f"{self.template.label}: assigning {setting} does not change a policy that is in "
                f"a model. Use model.change_policy(policy, {setting}=...)."
            )
        elif not self.hook:
            check_setting(type(self.policy), setting, value, self.template.label)
            self._around.columns.edits += 1

    def snapshot(self) -> dict[str, Any]:
        return {
            "in_force": self.in_force,
            "finished": self.finished,
            "prepared": self.prepared,
            "touched": self.touched,
            "periods": self.periods,
            "records": {column: tuple(record) for column, record in self.records.items()},
            "inbox": self.inbox.snapshot(),
            "positives_seen": self._positives_seen,
            "reached_at_first": self._reached_at_first,
            "orders": self.orders.snapshot(),
        }

    def restore(self, saved: dict[str, Any]) -> None:
        self.in_force, self.finished = saved["in_force"], saved["finished"]
        self.prepared, self.touched = saved["prepared"], saved["touched"]
        self.periods, self._positives_seen = saved["periods"], saved["positives_seen"]
        self.records = {column: Record(*record) for column, record in saved["records"].items()}
        self._reached_at_first = saved["reached_at_first"]
        self.inbox.restore(saved["inbox"])
        self.orders.restore(saved["orders"])


def _is_ours(method: object) -> bool:
    return str(getattr(method, "__module__", "")).startswith("covidabm.")


def in_turn(tenures: list[Tenure], batch: Batch) -> Iterator[Policy]:
    """Hand a batch to each policy, and note whether it touches anyone."""
    for tenure in tenures:
        batch._hand_to(tenure.policy, tenure.touched)
        yield tenure.policy
        if batch._touched:
            tenure.touched = True
    batch._hand_to(None)
