"""One policy's life in one model: when it is in force, and what it has done."""

import copy
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from covidabm.agents.people import People
from covidabm.basics.clock import Clock, day_number
from covidabm.basics.errors import InputError
from covidabm.basics.randomness import fixed_uniform, stream, stream_key
from covidabm.engine.ledger import OPEN_TO_POLICIES, Ledger
from covidabm.engine.policies.compliance import Compliance
from covidabm.engine.policies.quarantine import OrderBook, Quarantines
from covidabm.policies.interface.levels import Levels
from covidabm.policies.interface.model import Model
from covidabm.policies.interface.policy import Policy
from covidabm.policies.interface.timing import Condition
from covidabm.results.columns import COLUMNS

_RESERVED = {"run", "day", "date", "ward", "ward_name", *COLUMNS} - set(OPEN_TO_POLICIES)


class Surroundings(NamedTuple):
    """What all the tenures of one model share."""

    model: Model
    seed: int
    clock: Clock
    ledger: Ledger
    quarantines: Quarantines
    compliance: Compliance


class Tenure:
    """The `Host` of one policy."""

    def __init__(self, policy: Policy, around: Surroundings) -> None:
        self.model, self.clock, self._around = around.model, around.clock, around
        self.policy = _private_copy(policy)
        self.orders = OrderBook(around.quarantines, around.clock)
        self.start_again(policy)

    def start_again(self, policy: Policy) -> None:
        """Become `policy`, as yet unused. The model's copy stays the same object."""
        self.template: Policy = _private_copy(policy)
        """The policy as it was given, which is never run."""
        self.policy.__dict__ = vars(_private_copy(policy)) | {"_attached": self}
        self.orders.cancel_all()
        self.in_force = self.finished = self.prepared = self.touched = False
        self.periods: list[list[int]] = []
        """The first and last day of each spell in force."""
        self.records: dict[str, Any] = {}
        self._stream: np.random.Generator | None = None
        self._hook = ""
        self._keys: dict[tuple[object, ...], np.uint64] = {}
        self.template._check_order(self.clock.start)
        if isinstance(policy.columns, str):
            raise InputError(f"{policy.label}: add a comma: columns = ('{policy.columns}',).")
        for column in policy.columns:
            self._check_column(column)

    @property
    def first_day(self) -> int:
        start = self.template.start
        return 1 if start is None else max(day_number(start, self.clock.start), 1)

    @property
    def last_day(self) -> float:
        end = self.template.end
        return np.inf if end is None else day_number(end, self.clock.start)

    @property
    def identity(self) -> tuple[str, str, int]:
        """What its random stream depends on: nothing that could differ only later in a run."""
        return type(self.policy).__name__, self.template.name or "", self.first_day

    @property
    def adjusting(self) -> bool:
        return self.in_force or (self.policy.lasting and self.prepared)

    def has_hook(self, hook: str) -> bool:
        return getattr(type(self.policy), hook) is not getattr(Policy, hook)

    def begin_day(self, day: int, yesterday: dict[str, Any]) -> None:
        """Decide whether the policy is in force on `day`."""
        was_in_force = self.in_force
        self.in_force = self.first_day <= day <= self.last_day and self._conditions_met(yesterday)
        if was_in_force and not self.in_force:
            self.orders.cancel_all()
        if self.in_force and not was_in_force:
            self.periods.append([day, day])
        if self.in_force:
            self.periods[-1][1] = day
            if not self.prepared:
                self.prepared = True
                self.policy.setup(self.model)

    def _conditions_met(self, row: dict[str, Any]) -> bool:
        when, until = self.template.when, self.template.until
        wanted = when is None or Condition.parse(when).holds(row)
        if until is None:
            return wanted
        released = Condition.parse(until).holds(row)
        if when is None:
            self.finished |= released
            return not self.finished
        return not released if self.in_force else wanted

    @property
    def rng(self) -> np.random.Generator:
        if self._stream is None:
            step = self.clock.steps_done
            self._stream = stream(self._around.seed, "policy", *self.identity, step, self._hook)
        return self._stream

    def restart_stream(self, hook: str) -> None:
        """Each call of a hook has a stream of its own, so none needs saving or can drift."""
        self._stream, self._hook = None, hook

    def uniform(self, ids: np.ndarray, key: tuple[object, ...]) -> np.ndarray:
        if key not in self._keys:
            self._keys[key] = stream_key(self._around.seed, "uniform", *self.identity[:2], *key)
        return fixed_uniform(self._keys[key], ids)

    def complies(self, people: People, shares: tuple[float, float]) -> np.ndarray:
        return self._around.compliance.of(people, shares)

    def quarantine(
        self, ids: np.ndarray, start: np.ndarray, days: np.ndarray, levels: Levels
    ) -> None:
        self.touched = True
        self.orders.issue(ids, start, days, levels)

    def tally(self, column: str, wards: np.ndarray) -> None:
        self._check_column(column)
        self._around.ledger.count(column, wards)
        self.touched |= len(wards) > 0

    def record(self, column: str, value: Any) -> None:
        self._check_column(column)
        numbers, wards = np.array(value), self._around.ledger.wards
        if numbers.dtype.kind not in "biuf" or numbers.shape not in (
            (),
            (wards,),
        ):
            raise InputError(
                f"{self.policy.label}: record needs one number, or one for each of the "
                f"{wards} wards, not {numbers.dtype} with shape {numbers.shape}."
            )
        if column in OPEN_TO_POLICIES:
            raise InputError(f"{self.policy.label}: use tally, not record, for {column}.")
        self.records[column] = numbers + 0
        # A policy that only watches has done its job; one that acts is judged by its acts.
        self.touched |= bool(numbers.any())

    def _check_column(self, column: str) -> None:
        if column in _RESERVED or not str(column).isidentifier():
            raise InputError(
                f"{self.policy.label}: '{column}' cannot be its column. Choose a name of letters, "
                "digits and underscores that the model does not use."
            )

    def snapshot(self) -> dict[str, Any]:
        return {
            "in_force": self.in_force,
            "finished": self.finished,
            "prepared": self.prepared,
            "touched": self.touched,
            "periods": self.periods,
            "records": self.records,
            "orders": self.orders.snapshot(),
        }

    def restore(self, saved: dict[str, Any]) -> None:
        self.in_force, self.finished = saved["in_force"], saved["finished"]
        self.prepared, self.touched = saved["prepared"], saved["touched"]
        self.periods, self.records = saved["periods"], saved["records"]
        self.orders.restore(saved["orders"])


def state_of(policy: Policy) -> dict[str, Any]:
    """A policy's attributes, less those that a `cached_property` can work out again."""
    return {
        name: value
        for name, value in vars(policy).items()
        if name != "_attached"
        and not isinstance(getattr(type(policy), name, None), cached_property)
    }


def _private_copy(policy: Policy) -> Policy:
    if not isinstance(policy, Policy):
        hint = "Call the class to make one." if isinstance(policy, type) else "Subclass Policy."
        raise InputError(f"{policy!r} is not a policy. {hint}")
    fresh = copy.deepcopy(policy._pristine())
    # A list or array written in the class body would otherwise be shared by every model.
    users = [cls for cls in type(policy).__mro__ if not cls.__module__.startswith("covidabm.")]
    for name in sorted({name for cls in users for name in vars(cls)}):
        shared = getattr(type(policy), name, None)
        if isinstance(shared, list | dict | set | np.ndarray) and not name.startswith("__"):
            vars(fresh).setdefault(name, copy.deepcopy(shared))
    return fresh
