"""Mesa agents that are views of the model's arrays, made only when asked for."""

from collections.abc import Mapping, Sequence
from random import Random
from typing import TYPE_CHECKING, Any, Generic, NoReturn, Protocol, TypeVar, overload

import mesa

from covidabm.agents.disease import State
from covidabm.agents.people import People
from covidabm.basics.errors import InputError
from covidabm.city import City

MAX_AGENTS_AT_ONCE = 2_000_000


class ViewedModel(Protocol):
    """What an agent needs of its model."""

    city: City
    people: People
    persons: "Views[Person]"
    spaces: Mapping[str, Any]
    random: Random

    def set_state(self, people: Any, state: State | str) -> None: ...
    def caution(self, message: str) -> None: ...


class View(mesa.Agent):
    """An agent that holds nothing but its position in the arrays."""

    model: ViewedModel

    index: int
    if not TYPE_CHECKING:
        pos = None

    def __init__(
        self, model: ViewedModel, index: int | None = None, unique_id: int | None = None
    ) -> None:
        # Mesa's own __init__ would number views in the order in which they are first seen and,
        # in Mesa 3.3, keep the model alive for good.
        if index is not None:
            self.__dict__.update(model=model, index=index, unique_id=unique_id)
        elif "index" not in vars(self):
            raise InputError(
                "People and places come with the city, so no more can be made. To have its people "
                "be of your class, use CityModel(person_class=...). For other agents, subclass "
                "mesa.Agent."
            )

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.index}>"

    def __setattr__(self, name: str, value: Any) -> None:
        column = getattr(type(self), name, None)
        if isinstance(column, property) and column.fset is None:
            raise InputError(f"{type(self).__name__}.{name} cannot be changed during a run.")
        super().__setattr__(name, value)

    def remove(self) -> NoReturn:
        raise InputError(
            "People cannot be removed. Set their 'away' to True, or their state to 'dead'."
        )


V = TypeVar("V", bound=View)


class Views(Sequence[V], Generic[V]):
    """All the agents of one kind. Each is made on first access, and is then always the same."""

    def __init__(
        self, kind: type[V], model: ViewedModel, count: int, first_id: int, **shared: Any
    ) -> None:
        self.kind, self._model, self._count, self._first_id = kind, model, count, first_id
        self._shared = shared
        self.made: dict[int, V] = {}

    def __len__(self) -> int:
        return self._count

    @overload
    def __getitem__(self, index: int) -> V: ...
    @overload
    def __getitem__(self, index: slice) -> list[V]: ...
    def __getitem__(self, index: int | slice) -> V | list[V]:
        chosen = range(self._count)[index]
        if isinstance(chosen, range):
            return [self[position] for position in chosen]
        if chosen not in self.made:
            self.made[chosen] = view = object.__new__(self.kind)
            unique_id = self._first_id + chosen
            view.__dict__.update(self._shared, model=self._model, index=chosen, unique_id=unique_id)
        return self.made[chosen]

    def attributes(self, index: int) -> dict[str, Any]:
        """What a user has put on one of them."""
        ours = {"model", "index", "unique_id", *self._shared}
        return {name: value for name, value in vars(self[index]).items() if name not in ours}

    def agent_set(self, indices: Sequence[int] | None = None) -> mesa.agent.AgentSet:
        """These agents, or all, with Mesa's `select`, `do`, `get`, `set` and so on."""
        indices = range(self._count) if indices is None else indices
        if len(indices) > MAX_AGENTS_AT_ONCE:
            raise InputError(
                f"{len(indices):,} agents are too many to make at once; the limit is "
                f"{MAX_AGENTS_AT_ONCE:,}. Use the columns of model.people, or model.persons[i]."
            )
        return mesa.agent.AgentSet([self[i] for i in indices], random=self._model.random)


def _column(name: str, writable: bool = False) -> Any:
    def read(person: "Person") -> Any:
        return person._read(name)

    def write(person: "Person", value: Any) -> None:
        person.model.people[person.index].set(**{name: value})

    return property(read, write if writable else None)


def _group(column: str, views: str) -> Any:
    def read(person: "Person") -> Any:
        index = person._read(column)
        return None if index < 0 else getattr(person.model, views)[index]

    return property(read)


class _Home:
    """A person's `pos`, until a Mesa space of the user's own assigns another."""

    def __get__(self, person: "Person | None", kind: type) -> Any:
        return self if person is None else (person.x, person.y)


class Person(View):
    """One person. Every column of `People` is an attribute, and `pos` is the home's `(x, y)`.

    Setting `state`, or any column that `People.set` takes, changes the simulation. To add methods
    or attributes, subclass it and give the model `person_class=`.
    """

    age = _column("age", writable=True)
    infectiousness = _column("infectiousness", writable=True)
    severe = _column("severe", writable=True)
    ward = _column("ward")
    slum = _column("slum")
    rides = _column("rides")
    commute_km = _column("commute_km")
    quarantined = _column("quarantined")
    x = _column("x")
    y = _column("y")
    household = _group("household", "households")
    school = _group("school", "schools")
    workplace = _group("workplace", "workplaces")
    community = _group("ward", "communities")

    @property
    def state(self) -> State:
        return State(self._read("state"))

    @state.setter
    def state(self, state: State | str) -> None:
        self.model.set_state(self.index, state)

    if not TYPE_CHECKING:
        pos = _Home()

        def __getattr__(self, name: str) -> Any:
            if name.startswith("_") or "index" not in vars(self):
                raise AttributeError(name)
            if not self.model.people._has(name):
                raise AttributeError(f"A {type(self).__name__} has no attribute '{name}'.")
            return self._read(name)

    def __setattr__(self, name: str, value: Any) -> None:
        is_column = "index" in vars(self) and self.model.people._has(name)
        if is_column and not isinstance(getattr(type(self), name, None), property):
            if self.model.people._columns.can_write(name):
                self.model.people[self.index].set(**{name: value})
                return
            self.model.caution(
                f"Setting a person's {name} only gives them an attribute of your own. The "
                f"model's column people.{name} cannot be set, and stays as it is."
            )
        super().__setattr__(name, value)

    def _read(self, name: str) -> Any:
        return self.model.people._of_one(self.index, name)
