"""Mesa agents that are views of the model's arrays, made only when asked for."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from random import Random
from typing import Any, Generic, NoReturn, Protocol, TypeVar, overload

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


class View(mesa.Agent):
    """An agent that holds nothing but its position in the arrays."""

    model: ViewedModel

    def __init__(self, model: ViewedModel, index: int, unique_id: int) -> None:
        # Mesa's own __init__ would number views in the order in which they are first seen and,
        # in Mesa 3.3, keep the model alive for good.
        self.model, self.index, self.unique_id, self.pos = model, index, unique_id, None

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.index}>"

    def __setattr__(self, name: str, value: Any) -> None:
        column = getattr(type(self), name, None)
        if isinstance(column, property) and column.fset is None:
            raise InputError(f"{type(self).__name__}.{name} cannot be changed during a run.")
        super().__setattr__(name, value)

    def remove(self) -> NoReturn:
        raise InputError("Nobody leaves the city. To take a person out, set their state to 'dead'.")


V = TypeVar("V", bound=View)


class Views(Sequence[V], Generic[V]):
    """All the agents of one kind. Each is made on first access, and is then always the same."""

    def __init__(
        self,
        make: Callable[[ViewedModel, int, int], V],
        model: ViewedModel,
        count: int,
        first_id: int,
    ) -> None:
        self._make, self._model, self._count, self._first_id = make, model, count, first_id
        self._made: dict[int, V] = {}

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
        if chosen not in self._made:
            self._made[chosen] = self._make(self._model, chosen, self._first_id + chosen)
        return self._made[chosen]

    def agent_set(self, indices: Sequence[int] | None = None) -> mesa.agent.AgentSet:
        """These agents, or all, with Mesa's `select`, `do`, `get`, `set` and so on."""
        indices = range(self._count) if indices is None else indices
        if len(indices) > MAX_AGENTS_AT_ONCE:
            raise InputError(
                f"{len(indices):,} agents are too many to make at once; the limit is "
                f"{MAX_AGENTS_AT_ONCE:,}. Use the columns of model.people, or model.persons[i]."
            )
        return mesa.agent.AgentSet([self[i] for i in indices], random=self._model.random)


class AgentSets(Mapping[type, mesa.agent.AgentSet]):
    """Mesa's `agents_by_type`, which makes the agents of a type only when it is looked up."""

    def __init__(self, views: Mapping[Any, Views[Any]]) -> None:
        self._views = views

    def __getitem__(self, kind: type) -> mesa.agent.AgentSet:
        return self._views[kind].agent_set()

    def __iter__(self) -> Iterator[type]:
        return iter(self._views)

    def __len__(self) -> int:
        return len(self._views)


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


class Person(View):
    """One person. Setting `state`, `age`, `infectiousness` or `severe` changes the simulation."""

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

    def _read(self, name: str) -> Any:
        return self.model.people._of_one(self.index, name)
