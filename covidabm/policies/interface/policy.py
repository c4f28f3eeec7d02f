"""The base class of every intervention."""

import datetime as dt
import re
from typing import Any, ClassVar, Self, dataclass_transform

import numpy as np

from covidabm.agents.people import People, positions
from covidabm.basics.clock import day_number
from covidabm.basics.configurable import Configurable
from covidabm.basics.errors import InputError
from covidabm.basics.fields import check_hooks
from covidabm.basics.plugins import name_class
from covidabm.basics.settings import Day, plain
from covidabm.policies.interface.contacts import Contacts, Risks
from covidabm.policies.interface.host import Assay, Host
from covidabm.policies.interface.levels import QUARANTINE, Levels
from covidabm.policies.interface.model import Model
from covidabm.policies.interface.timing import ConditionText, Schedule, ShareSchedule, value_on


@dataclass_transform(kw_only_default=True, eq_default=False)
class Policy(Configurable):
    """An intervention. Subclass it, and write whichever hooks it needs.

    Class attributes that are annotated, or are plain numbers or text, are its settings: they are
    checked, can be given in a scenario file, and get controls in the browser. Any other attribute
    is its state. A model works on its own copy, which `model.policies` holds.

    Parameters
    ----------
    start, end : date or day number, optional
        The first and the last day in force.
    when, until : str, optional
        Conditions on the previous day's row of the daily table, such as "critical > 500".
        With `when` alone the policy is in force while it holds; with `until` alone it stops
        for good once that holds; with both, `when` switches it on and `until` off again.
    compliance, slum_compliance : float, or a mapping from dates or days to floats
        The share of households that comply. In slums it is `compliance` unless given.
    name : str, optional
        Its name in results, in `--set policy.NAME.KEY=VALUE` and in scenarios that extend this.

    Examples
    --------
    >>> class ShieldElderly(Policy):
    ...     def adjust(self, contacts):
    ...         if contacts.space != "household":
    ...             contacts.set_level(0.25, where=contacts.people.age >= 65)
    """

    name: str | None = None
    start: Day | None = None
    end: Day | None = None
    when: ConditionText | None = None
    until: ConditionText | None = None
    compliance: ShareSchedule = 1.0
    slum_compliance: ShareSchedule | None = None

    columns: ClassVar[tuple[str, ...]] = ()
    """The result columns it adds. Declared ones exist from day 0 and can be used in conditions."""
    voluntary: ClassVar[bool] = True
    """If false, compliance has no meaning for it, and is refused."""
    lasting: ClassVar[bool] = False
    """If true, `adjust` and `adjust_risk` go on after it ends, as a vaccine's protection does."""
    routine: ClassVar[bool] = False
    """If true, it is part of ordinary life, like a weekend, and costs no days of work or school."""
    _stored_as: ClassVar[dict[str, str]] = {"_stated": "stated", "_assigned": "assigned"}
    """The name that checkpoints give each attribute of a built-in class's state, for good."""

    def check(self, model: Model) -> None:
        """Hook: raise `InputError`, or call `model.caution`, if this cannot work in `model`.

        It is called before the run begins. It may read settings, and must change nothing.
        """

    def setup(self, model: Model) -> None:
        """Hook: make this policy's state. Called once, when it first comes into force."""

    def take_over(self, earlier: Self) -> None:
        """Hook: carry on from a policy of the same class and name that ended yesterday.

        A branch makes such a pair when it changes a setting. It is called after `setup`. If a
        class has this hook, the earlier policy's quarantine orders go on as well.
        """

    def step(self, model: Model) -> None:
        """Hook: watch the epidemic and act. Called in every step, before transmission."""

    def adjust(self, contacts: Contacts) -> None:
        """Hook: set levels and scales on a batch of contacts, at their sources or receivers.

        It is called any number of times in a step, so it must not change state, and must give
        a person the same answer whoever else is in the batch. For chance, use `uniform`.
        """

    def adjust_risk(self, risks: Risks) -> None:
        """Hook: scale the chance that people who are leaving a state get worse."""

    def complies(self, people: People) -> np.ndarray:
        """Whether each person's household complies today."""
        shares = self._compliance_today()
        if shares == (1, 1):
            return np.ones(len(people), bool)
        return self._host.complies(people, shares)

    def today(self, setting: Schedule) -> float:
        """Today's value of a setting that may change over time."""
        if type(setting) is float:
            return setting
        clock = self._host.clock
        return value_on(setting, clock.day, clock.start)

    def uniform(self, ids: People | np.ndarray, *key: object) -> np.ndarray:
        """A random number in [0, 1) for each person, or for each id of any kind.

        It is the same whenever it is asked with the same `key`: pass `self.model.day` for one
        drawn daily.
        """
        return self._host.uniform(ids.id if isinstance(ids, People) else np.asarray(ids), key)

    @property
    def rng(self) -> np.random.Generator:
        """This policy's own random stream, for use in `setup` and `step`."""
        return self._host.rng

    @property
    def model(self) -> Model:
        return self._host.model

    def quarantine(
        self,
        people: Any,
        days: Any = 14,
        *,
        start: Any = None,
        levels: Levels = QUARANTINE,
        everyone: bool = False,
    ) -> None:
        """Keep people at home. The order lapses early if this policy ends.

        Parameters
        ----------
        people : People, ids or a mask over the city
        days : float, or one for each person
        start : float, or one for each person, optional
            The time in days, as in `model.now`, from which to count. By default, this step.
        levels : Levels
            Their contacts meanwhile.
        everyone : bool
            Also hold households that do not comply with this policy.
        """
        ids = positions(people, len(self.model.people))
        start = self._host.clock.midpoint if start is None else start
        times = [np.asarray(start, float), np.asarray(days, float)]
        if any(t.shape not in ((), ids.shape) or np.isnan(t).any() for t in times):
            raise InputError(
                f"{self.label}: quarantine needs days and start to be one number, or one for "
                f"each of its {len(ids):,} people."
            )
        rows = self._reached(ids, everyone)
        ids, times = ids[rows], [t[rows] if t.ndim else t for t in times]
        if len(ids):
            self._host.quarantine(ids, times[0], times[1], levels)

    def give_tests(
        self,
        people: Any,
        *,
        limit: float = np.inf,
        reporting_delay: float = 0.0,
        retest_days: float = 7.0,
        detectable_after: float = 3.0,
        false_positive: float = 0.0,
        false_negative: float = 0.0,
        everyone: bool = False,
    ) -> np.ndarray:
        """Test people, in the order given, and return whether each of them was tested.

        The dead, known positives and those tested lately, by any policy, are passed over.
        Positives become reported cases, and any `ContactTracing` in force traces them.

        Parameters
        ----------
        people : People, ids or a mask over the city
        limit : float
            The most tests to use.
        reporting_delay : float
            Days until a positive is reported. With none, that is by the next step.
        retest_days : float
            The least time since a person's last test.
        detectable_after : float
            Days from exposure until an exposed person tests positive.
        false_positive, false_negative : float
            The chance of each wrong result.
        everyone : bool
            Also test households that do not comply with this policy.
        """
        ids = positions(people, len(self.model.people))
        assay = Assay(
            reporting_delay=reporting_delay,
            retest_days=retest_days,
            detectable_after=detectable_after,
            false_positive=false_positive,
            false_negative=false_negative,
        )
        tested, rows = np.zeros(len(ids), bool), self._reached(ids, everyone)
        tested[rows] = self._host.give_tests(ids[rows], assay, limit)
        return tested

    def take_positives(self) -> People:
        """The cases reported since this policy last asked, whichever policy tested them."""
        return self.model.people[self._host.take_positives()]

    def provide_beds(
        self,
        beds: float | None = None,
        icu_beds: float | None = None,
        *,
        overflow_risk: float = 2.0,
        icu_overflow_risk: float = 2.0,
    ) -> None:
        """Add to the city's beds for this step; see `HospitalCapacity`. Call it in every step."""
        numbers = (beds or 0, icu_beds or 0, overflow_risk, icu_overflow_risk)
        if not all(0 <= number < np.inf for number in numbers):
            raise InputError(f"{self.label}: provide_beds needs numbers from 0 up.")
        self._host.provide_beds(
            {"bed": beds, "icu": icu_beds}, {"bed": overflow_risk, "icu": icu_overflow_risk}
        )

    def tally(self, column: str, people: Any, *, once: bool = False) -> None:
        """Add these people to today's count in a result column, for the city and their wards.

        `new_tests`, `new_positives` and `new_doses` also go into the people's own records, and
        nobody is a new positive twice in one infection. With `once`, a person whom several
        policies count in one step is counted once.
        """
        self._host.tally(column, positions(people, len(self.model.people)), once)

    def record(self, column: str, value: Any, *, once: bool = False) -> None:
        """Set today's value of a result column: one number, or one for each ward.

        The day's last value stands, and wards are summed. So are policies that share a column,
        except that of those given with `once` only the highest counts.
        """
        self._host.record(column, value, once)

    @classmethod
    def type_name(cls) -> str:
        """Its `type` in a scenario file."""
        if cls is Policy:
            return "covidabm:Policy"
        if cls.__module__.startswith("covidabm.policies."):
            return re.sub(r"(?<!^)(?=[A-Z])", "_", cls.__name__).lower()
        return name_class(cls)

    @property
    def label(self) -> str:
        """Its `name` or, without one, its type or class."""
        return self.name or self.type_name().split(":")[-1].split(".")[-1]

    def to_table(self) -> dict[str, Any]:
        """Its type and settings, as a `[[policy]]` of a scenario file."""
        settings = {k: v for k, v in self._settings_to_repeat().items() if v is not None}
        if not self.voluntary:
            settings.pop("compliance", None)
        return {"type": self.type_name(), **plain(settings)}

    def __repr__(self) -> str:
        given = (f"{name}={value!r}" for name, value in self.to_table().items() if name != "type")
        return f"{type(self).__name__}({', '.join(given)})"

    def __init_subclass__(cls) -> None:
        check_hooks(cls, Policy)

    def _without_intervention(self) -> Self | None:
        """What is left of it in a city where nothing is done."""
        return self if self.routine else None

    def _check_together(self) -> None:
        if not self.voluntary and not self._all_always_comply():
            raise InputError(f"{self.label}: it is not a matter of choice. Remove its compliance.")
        if type(self.start) is type(self.end):
            self._check_order(dt.date.min)

    def _check_order(self, run_start: dt.date) -> None:
        if self.start is None or self.end is None:
            return
        if day_number(self.end, run_start) < day_number(self.start, run_start):
            raise InputError(
                f"{self.label}: its end ({self.end}) is before its start ({self.start}). "
                "The end is the last day in force."
            )

    def _reached(self, ids: np.ndarray, everyone: bool) -> np.ndarray | slice:
        """The rows of those whom an order of this policy's reaches."""
        if everyone or self._all_comply():
            return slice(None)
        return self.complies(self.model.people[ids]).nonzero()[0]

    def _all_always_comply(self) -> bool:
        return self.compliance == 1 and self.slum_compliance is None

    def _all_comply(self) -> bool:
        return self._all_always_comply() or self._compliance_today() == (1, 1)

    def _compliance_today(self) -> tuple[float, float]:
        usual = self.today(self.compliance)
        return usual, usual if self.slum_compliance is None else self.today(self.slum_compliance)

    @property
    def _host(self) -> Host:
        if (host := self.__dict__.get("_attached")) is None:
            raise InputError(
                f"{self.label} is not in a model. A model works on a copy: see model.policies."
            )
        return host
