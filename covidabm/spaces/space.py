"""The base class of every space, and the λ of one that is made of groups."""

from functools import cached_property
from typing import Annotated, Any, ClassVar, Literal, Protocol

import numpy as np
from pydantic import AfterValidator

from covidabm.agents.disease import INFECTIOUS, WORSE, State
from covidabm.agents.people import People, positions
from covidabm.basics.arrays import Roster, distinct, spans
from covidabm.basics.dated import Dated, first_day, last_day
from covidabm.basics.errors import InputError
from covidabm.basics.fields import is_mentioned, settings_model, snake_case
from covidabm.basics.randomness import fixed_uniform, pick_in_groups, stream, stream_key
from covidabm.basics.settings import NonNegative
from covidabm.city import City
from covidabm.spaces.groups import Groups, Membership
from covidabm.spaces.rates import MAX_RATE
from covidabm.spaces.world import World

_HOOKS_OF_A_POLICY = ("setup", "step", "adjust", "adjust_risk", "complies")


def _stages_of_illness(by_state: dict[str, float]) -> dict[str, float]:
    for name, kappa in by_state.items():
        if State.of(name) not in WORSE or kappa > MAX_RATE:
            raise ValueError(
                f"must give stages of illness a number from 0 to {MAX_RATE}, not {name} = {kappa:g}"
            )
    return by_state


class SpaceHost(Protocol):
    """What a space is given when it joins a model."""

    world: World
    template: "Space"

    def note_assignment(self, setting: str) -> None: ...


class Space(Dated):
    """A kind of place in which people meet. Subclass it, and write `groups`.

    In a group of n people, each gets λ = (rate / n) Σ s from the infectious among them. Settings
    are declared as a policy's are. A model works on its own copy, which `model.spaces` holds.

    Parameters
    ----------
    rate : float
        β, per day.
    name : str, optional
        It is `contacts.space` to policies, and names the column `infections_NAME`. By default,
        the class's name, as in `care_homes`.
    start, end : date or day number, optional
        The first and the last day on which it is open.
    parent : str
        The built-in space whose levels it takes from lockdown, quarantine and the like:
        "community" (the default), "household", "school" or "workplace". With "none" it takes no
        such levels. Vaccines act in all, and masks in all but "household".
    infectiousness : mapping from states to floats, optional
        κ in this space for those states, in place of the disease's. `{"hospitalised": 1.5}` makes
        patients, who infect nobody elsewhere, as infectious here as people with symptoms.

    Examples
    --------
    >>> class CareHomes(Space):
    ...     rate: float = 2.0
    ...
    ...     def groups(self, people):
    ...         return np.where(people.age >= 80, people.ward, -1)
    """

    rate: float
    parent: Literal["household", "school", "workplace", "community", "none"] = "community"
    infectiousness: Annotated[dict[str, NonNegative], AfterValidator(_stages_of_illness)] | None = (
        None
    )

    by_person: ClassVar[bool] = False
    """Set it if a person's group depends on that person's columns alone, and not on the others in
    `people`. Then only those who have changed are asked about again, which is much faster."""

    def groups(self, people: People) -> np.ndarray:
        """Hook: a whole number for each person's group, or -1 for none. True and false will do.

        It is asked again whenever a column that it read has changed; each day, if it reads
        `self.day`; and in each step, if it reads `self.model`. It must change nothing.
        """
        raise NotImplementedError

    def regroup(self) -> None:
        """Have `groups` asked again, after changing something of your own that it reads."""
        self._host.note_assignment("groups")
        self._groups.forget()

    @property
    def day(self) -> int:
        """The model's day, for groups that change daily."""
        self._world.columns.note_reading("<day>")
        return max(self._world.clock.day, 1)

    @property
    def model(self) -> Any:
        self._world.columns.note_reading("<model>")
        return self._world.policies.model

    @property
    def rng(self) -> np.random.Generator:
        """A random stream that starts afresh in each call of `groups`, and so repeats itself."""
        self._world.columns.note_reading("<others>")
        return self._stream

    def uniform(self, ids: People | np.ndarray, *key: object) -> np.ndarray:
        """A random number in [0, 1) for each person, or for each id of any kind.

        It is the same whenever it is asked with the same `key`: pass `self.day` for a daily one.
        """
        ids = ids.id if isinstance(ids, People) else np.asarray(ids)
        return fixed_uniform(stream_key(self._world.seeds.first, "groups", self.label, *key), ids)

    @property
    def is_open(self) -> bool:
        """Whether today is within its dates. Before the first step, day 1 counts as today."""
        return self._was_open(0)

    def contacts_of(self, people: Any) -> People:
        """These people's contacts here: all who now share a group with one, that one included."""
        everyone = People(self._world.columns)
        cases = everyone[positions(people, len(everyone))]
        rows, groups = self._circles(cases)
        if (real := self._world.policies.real_contacts(self.label, cases, 1)) is not None:
            return everyone[distinct(np.append(real[1], cases.id.take(rows)))]
        starts, members = self._groups.layout()
        places = spans(starts, distinct(groups))
        return everyone[places if members is None else np.sort(members.take(places))]

    def force_of_infection(self) -> np.ndarray:
        """λ per day on every person, whatever their state, after policies and immunity."""
        self._world.policies.prepare_to_inspect()
        everyone = People(self._world.columns)
        force = np.zeros(len(everyone))
        if not self.rate or not self.is_open:
            return force
        members = everyone[self._groups.of(everyone) >= 0]
        shed = self._shedding(members, self._kappa_of(members)) * self._factor(
            members.id, outgoing=True
        )
        immunity, ids = self._world.immunity, members.id
        shed *= immunity.factor("shedding", ids) * self._world.season
        for variant in range(len(immunity.variants)):
            of_it = self._force(members, shed * (immunity.variant_of(ids) == variant))
            force[ids] += of_it * immunity.susceptibility(ids, variant)
        force[ids] *= self._factor(ids, outgoing=False)
        return force

    def to_table(self) -> dict[str, Any]:
        """Its type and settings, as a `[[space]]` of a scenario file."""
        return super().to_table() | {"name": self.label}

    def __init_subclass__(cls) -> None:
        for hook in set(vars(cls)) & set(_HOOKS_OF_A_POLICY):
            raise InputError(
                f"{cls.__name__}.{hook} would never be called: a space's one hook is 'groups'. "
                "To act during a run, write a Policy."
            )

    def __setattr__(self, name: str, value: Any) -> None:
        if "_attached" not in vars(self) or name.startswith("_"):
            super().__setattr__(name, value)
        elif name in ("name", "parent"):
            raise InputError(f"{self.label} is in a model, so its {name} cannot change.")
        elif name not in settings_model(type(self)).model_fields:
            if not is_mentioned(type(self), name):
                self._world.policies.model.caution(
                    f"{self.label} never reads '{name}', so assigning it changes nothing. "
                    "To weaken or close a space, assign its rate."
                )
            vars(self)[name] = value
            if self._world.columns.reading is None:  # Else `groups` itself is keeping something.
                self.regroup()
        elif name != "rate" or value != self.rate:
            self._change(name, value)

    def _change(self, name: str, value: Any) -> None:
        before = dict(vars(self))
        try:
            self._settle({name: value})
        except InputError:
            vars(self).update(before)
            raise
        self._drop_cached()
        self._host.note_assignment(name)

    def _drop_cached(self) -> None:
        for name in list(vars(self)):
            if isinstance(getattr(type(self), name, None), cached_property):
                del vars(self)[name]

    def _check_together(self) -> None:
        if type(self).groups is Space.groups:
            raise InputError(f"{self.label} has no groups. Write its groups(self, people).")
        if self.name is None:
            vars(self)["name"] = snake_case(type(self).__name__)
        if not self.label.isidentifier() or self.label in ("seed", "none"):
            raise InputError(
                f"{self.name!r} cannot name a space. Use letters, digits and underscores."
            )
        if isinstance(self.rate, bool) or not 0 <= self.rate <= MAX_RATE:
            raise InputError(f"{self.label}: rate must be from 0 to {MAX_RATE}, not {self.rate}.")
        super()._check_together()

    @property
    def _host(self) -> SpaceHost:
        if "_attached" not in vars(self):
            raise InputError(
                f"{self.label} is not in a model. A model works on a copy: see model.spaces."
            )
        return vars(self)["_attached"]

    @cached_property
    def _world(self) -> World:
        return self._host.world

    @cached_property
    def _city(self) -> City:
        return self._world.columns.city

    @cached_property
    def _stream(self) -> np.random.Generator:
        return stream(self._world.seeds.first, "groups", self.label)

    @cached_property
    def _groups(self) -> Groups:
        return Membership(self._ask_groups, self.by_person, self._world, self.label)

    def _ask_groups(self, people: People) -> Any:
        vars(self).pop("_stream", None)
        return self.groups(people)

    @property
    def _infected_by_a_case(self) -> float:
        """In a group whose other members are all susceptible."""
        return self.rate * self._world.disease.total_infectiousness()

    def _was_open(self, days_ago: float) -> bool:
        """Whether it has been open at any time from `days_ago` until today."""
        clock = self._world.clock
        return first_day(self, clock) <= max(clock.day, 1) <= last_day(self, clock) + days_ago

    def _circles(self, people: People) -> tuple[np.ndarray, np.ndarray]:
        """Pairs of a position in `people` and a group whose members are that person's contacts."""
        groups = self._groups.of(people)
        rows = (groups >= 0).nonzero()[0]
        return rows, groups.take(rows)

    # What follows states λ. The sampler draws from it, and built-in spaces override it.

    def _kappas(self) -> dict[State, float]:
        kappas = {stage: self._world.disease.stage_infectiousness(stage) for stage in INFECTIOUS}
        return kappas | {State.of(k): kappa for k, kappa in (self.infectiousness or {}).items()}

    def _kappa_of(self, people: People) -> np.ndarray:
        kappas = self._kappas()
        return np.array([kappas.get(state, 0.0) for state in State]).take(people.state)

    def _force(self, members: People, shed: np.ndarray) -> np.ndarray:
        """λ on every member before incoming policy factors, given what each member sheds."""
        group = self._groups.of(members)
        return self.rate / self._size(group) * np.bincount(group, shed)[group]

    def _contact_rate(self, sources: People, group: np.ndarray) -> np.ndarray:
        """Contacts per day for each unit shed, counting those that `_chance` will discard."""
        return np.full(len(sources), self.rate, np.float32)

    def _land(self, group: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """A receiver for each contact made in these groups, or -1 for a contact that misses."""
        starts, members = self._groups.layout()
        position = pick_in_groups(starts, group, rng)
        return position if members is None else members.take(position)

    def _size(self, group: np.ndarray) -> np.ndarray:
        starts = self._groups.layout()[0]
        return starts[1:].take(group) - starts.take(group)

    def _chance(self, sources: np.ndarray, receivers: People) -> np.ndarray | None:
        """The chance that a contact takes: its weight over the largest. None if certain."""
        return None

    def _shedding(self, people: People, kappa: np.ndarray) -> np.ndarray:
        """s = κρ(1 + C(ω - 1)), with ω reduced by absence from school or work."""
        by_severity = np.array([1, self._severe_factor], np.float32)
        return kappa * people.infectiousness * by_severity.take(people.severe.view(np.uint8))

    @property
    def _severe_factor(self) -> float:
        return self._world.rates.severe_factor

    def _factor(self, people: np.ndarray, outgoing: bool) -> np.ndarray:
        return self._world.policies.factors(self.label, people, outgoing)

    def _ceilings(self) -> tuple[float, float] | None:
        """The largest outgoing and incoming factors, or None if policies change nothing here."""
        return self._world.policies.ceilings(self.label)

    def _spent(self, sources: Roster) -> np.ndarray:
        """Which sources can infect nobody any more."""
        return sources["until"] <= self._world.clock.now
