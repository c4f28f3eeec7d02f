"""The base class of every intervention."""

import re
from functools import partial
from numbers import Real
from typing import TYPE_CHECKING, Any, ClassVar, Self

import numpy as np

from covidabm.agents.people import People, positions
from covidabm.basics.dated import Dated
from covidabm.basics.errors import InputError
from covidabm.basics.triggers import ConditionText
from covidabm.policies.interface.aim import Wards, Where
from covidabm.policies.interface.contacts import Contacts, Risks
from covidabm.policies.interface.hooks import check_hooks
from covidabm.policies.interface.host import Host, checked_assay
from covidabm.policies.interface.levels import QUARANTINE, Levels
from covidabm.policies.interface.model import Model
from covidabm.policies.interface.timing import Schedule, ShareSchedule, value_on


class Policy(Dated):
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
    wards : list of ward numbers or names, optional
        It reaches only the people who live in these wards.
    where : str, optional
        It reaches only the people whose columns meet this condition, such as
        "age >= 60 and not slum". Whatever it does, everyone else is left alone.
    name : str, optional
        Its name in results, in `--set policy.NAME.KEY=VALUE` and in scenarios that extend this.

    Examples
    --------
    >>> class ShieldElderly(Policy):
    ...     def adjust(self, contacts):
    ...         if contacts.space != "household":
    ...             contacts.set_level(0.25, where=contacts.people.age >= 65)
    """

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
    follows_cases: ClassVar[bool | None] = None
    """Whether it acts on cases and those around them, and not on people at large. That matters
    where `scale` is "city". By default each of its acts is judged by whom it reaches."""
    _named_apart: ClassVar[bool] = True
    """If false, all of its class draw alike, so that of two the stricter holds, and not both."""
    _offered: ClassVar[dict[str, Any]] = {"wards": Wards | None, "where": Where | None}
    """Settings of every class but those that use the name for something of their own."""
    if TYPE_CHECKING:
        wards: Any = None
        where: Any = None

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
        """Whether each person is reached, and their household complies today. Can be overridden."""
        shares, reached = self._compliance_today(), self._aim(people)
        if shares == (1, 1):
            return np.ones(len(people), bool) if reached is None else reached
        complying = self._host.complies(people, shares)
        return complying if reached is None else complying & reached

    def reaches(self, people: People) -> np.ndarray:
        """Whether each person is within this policy's `wards` and `where`."""
        reached = self._aim(people)
        return np.ones(len(people), bool) if reached is None else reached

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
        return self._host.uniform(ids, key)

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
        if any(t.shape not in ((), ids.shape) or np.count_nonzero(np.isnan(t)) for t in times):
            raise InputError(
                f"{self.label}: quarantine needs days and start to be one number, or one for "
                f"each of its {len(ids):,} people."
            )
        if len(ids):
            reached = partial(self._reached, everyone=everyone)
            self._host.quarantine(ids, times[0], times[1], levels, reached)

    def give_tests(
        self,
        people: Any,
        *,
        limit: float = np.inf,
        reporting_delay: float = 0.0,
        retest_days: float = 0.0,
        detectable_after: float = 3.0,
        false_positive: float = 0.0,
        false_negative: float = 0.0,
        everyone: bool = False,
        at_random: bool = False,
    ) -> np.ndarray:
        """Test people, in the order given, and return whether each of them was tested.

        The dead, known positives and those tested in this step, by any policy, are passed over.
        Positives become reported cases, and any `ContactTracing` in force traces them.

        Parameters
        ----------
        people : People, ids or a mask over the city
        limit : float
            The most tests to use.
        reporting_delay : float
            Days until a positive is reported. With none, that is by the next step.
        retest_days : float
            Also pass over those who were tested, by any policy, less than this long ago.
        detectable_after : float
            Days from exposure until an exposed person tests positive.
        false_positive, false_negative : float
            The chance of each wrong result.
        everyone : bool
            Also test households that do not comply with this policy.
        at_random : bool
            These are people at large, even though the policy `follows_cases`.
        """
        ids = positions(people, len(self.model.people))
        assay = checked_assay(
            reporting_delay=reporting_delay,
            retest_days=retest_days,
            detectable_after=detectable_after,
            false_positive=false_positive,
            false_negative=false_negative,
        )
        tested, rows = np.zeros(len(ids), bool), self._reached(ids, everyone)
        tested[rows] = self._host.give_tests(ids[rows], assay, limit, at_random)
        return tested

    def take_positives(self) -> People:
        """The cases reported since this policy last asked, whichever policy tested them."""
        return self.model.people[self._host.take_positives()]

    def take_first(self, people: Any, limit: float) -> People:
        """The first `limit` of these people, as for the day's places in an isolation centre.

        It counts real people where `scale` is "city", which a slice does not.
        """
        if not (isinstance(limit, Real) and limit >= 0):
            raise InputError(f"{self.label}: take_first needs people, and then a number from 0 up.")
        ids = positions(people, len(self.model.people))
        ration = self._host.ration(limit, self._host.weigh(ids))
        return self.model.people[ids[ration.allows(np.ones(len(ids), bool))]]

    def provide_beds(
        self,
        beds: float | None = None,
        icu_beds: float | None = None,
        *,
        overflow_risk: float = 2.0,
        icu_overflow_risk: float = 2.0,
        send_home: bool = False,
    ) -> None:
        """Add to the city's beds for this step; see `HospitalCapacity`. Call it in every step."""
        numbers = (beds or 0, icu_beds or 0, overflow_risk, icu_overflow_risk)
        if not all(0 <= number < np.inf for number in numbers):
            raise InputError(f"{self.label}: provide_beds needs numbers from 0 up.")
        self._host.provide_beds(
            {"bed": beds, "icu": icu_beds},
            {"bed": overflow_risk, "icu": icu_overflow_risk},
            send_home,
        )

    def tally(self, column: str, people: Any, *, once: bool = False) -> None:
        """Add these people to today's count in a result column, for the city and their wards.

        `new_tests`, `new_positives` and `new_doses` also go into the people's own records, and
        nobody is a new positive twice in one infection. With `once`, a person whom several
        policies count in one step is counted once.
        """
        ids = positions(people, len(self.model.people))
        self._host.tally(column, ids[self._reached(ids, everyone=True)], once)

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
        return super().type_name()

    def to_table(self) -> dict[str, Any]:
        """Its type and settings, as a `[[policy]]` of a scenario file."""
        return {k: v for k, v in super().to_table().items() if self.voluntary or k != "compliance"}

    def __init_subclass__(cls) -> None:
        check_hooks(cls, Policy)

    def _without_intervention(self) -> Self | None:
        """What is left of it in a city where nothing is done."""
        return self if self.routine else None

    def _how_many(self, ids: np.ndarray, at_random: bool = False) -> float:
        """The real people that these agents are, to this policy."""
        weights = self._host.weigh(ids, at_random)
        return len(ids) if weights is None else float(weights.sum())

    def _check_together(self) -> None:
        if not self.voluntary and not self._all_always_comply():
            raise InputError(f"{self.label}: it is not a matter of choice. Remove its compliance.")
        super()._check_together()

    def _end_day(self, model: Model) -> None:
        """Count what has happened since the middle of the day's last step."""

    def _phase(self) -> object:
        """What else than today's settings decides which calls a built-in `adjust` makes."""
        return None

    def _columns_needed(self) -> set[str]:
        """The people's columns that its `setup` reads, which another's may have to add first."""
        return set()

    def _aim(self, people: People) -> np.ndarray | None:
        """Who is reached; None if it is not aimed."""
        return None if (aim := self._host.aim) is None else aim.includes(people)

    def _is_aimed(self) -> bool:
        return self._host.aim is not None

    def _reached(self, ids: np.ndarray, everyone: bool) -> np.ndarray | slice:
        """The rows of those whom an order of this policy's reaches."""
        binds_all = everyone or self._all_comply()
        if binds_all and not self._is_aimed():
            return slice(None)
        people = self.model.people[ids]
        reached = self._aim(people)
        if not binds_all:
            complying = self._complying(people)
            reached = complying if reached is None else complying & reached
        return np.flatnonzero(reached)  # type: ignore[arg-type]

    def _complying(self, people: People) -> np.ndarray:
        """`complies`, which may be a user's."""
        answer = np.asarray(self.complies(people))
        if answer.dtype != bool or answer.shape != (len(people),):
            raise InputError(
                f"{self.label}: complies must give true or false for each of the {len(people):,} "
                f"people that it is handed, not {answer.dtype} with shape {answer.shape}."
            )
        return answer

    def _all_always_comply(self) -> bool:
        return self.compliance == 1 and self.slum_compliance is None

    def _all_comply(self) -> bool:
        """Whether all whom it reaches comply, so that nobody need be asked."""
        if type(self).complies is not Policy.complies:
            return False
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
