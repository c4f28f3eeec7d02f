"""The part of `CityModel` that is Mesa's interface: agents, stepping and random generators."""

import copy
import sys
from collections.abc import Iterator, Mapping
from functools import cached_property, partial
from typing import Any, Self

import mesa

from covidabm.agents.disease import STATE_NAMES
from covidabm.agents.people import People
from covidabm.agents.views import Person, View, Views
from covidabm.basics.errors import InputError
from covidabm.city import City
from covidabm.engine.for_mesa.copying import copy_model
from covidabm.engine.for_mesa.stepping import caller_steps_agents, steps_agents
from covidabm.engine.simulation import Simulation
from covidabm.scenarios.scenario import Scenario
from covidabm.spaces.openness import count_places
from covidabm.spaces.space import Space
from covidabm.spaces.views import Community, Household, School, Transport, Workplace

_MOST_IDLE_STEPS = 100


class MesaFace(mesa.Model):
    person_class: type[Person] = Person
    """The class of the model's people."""
    auto_step: bool | None = None
    """Whether each step calls `step` on your own agents. By default it does, unless a subclass,
    a policy or the script that calls `step` steps agents itself."""

    def _assemble(self, scenario: Scenario, city: City) -> None:
        before = set(vars(self))
        self._is_winding, self._idle_steps = False, 0
        self.step = self._step_unless_winding  # type: ignore[method-assign]
        super().__init__(rng=scenario.seed)
        self._simulation = run = Simulation(scenario, city, self)  # type: ignore[arg-type]
        self.city, self.seed = run.city, run.seed
        self.people: People = run.people
        self.spaces: Mapping[str, Space] = run.spread.spaces
        self._views: dict[type[View], Views[Any]] = {}
        self._next_unique_id = 0
        self.persons: Views[Person] = self._make_views(Person)
        self.households: Views[Household] = self._make_views(Household)
        self.schools: Views[School] = self._make_views(School)
        self.workplaces: Views[Workplace] = self._make_views(Workplace)
        self.communities: Views[Community] = self._make_views(Community)
        self.transport: Transport = self._make_views(Transport)[0]
        self._scheduled_events: list[Any] = []
        self._kept_alive: list[Any] = []
        self.datacollector = mesa.DataCollector(model_reporters=REPORTERS)
        self._our_names = {*vars(self), "_our_names", "agents"} - before

    def _make_views(self, kind: Any) -> Views[Any]:
        """The agents of one kind, with ids that run on from the last kind's."""
        model: Any = self
        if kind is Person:
            if not (isinstance(self.person_class, type) and issubclass(self.person_class, Person)):
                raise InputError("person_class must be a subclass of covidabm.agents.Person.")
            views = Views(self.person_class, model, self.city.population, self._next_unique_id)
        else:
            count, openness = (
                count_places(self.city)[kind.space],
                self._simulation.policies.rules.openness,
            )
            views = Views(kind, model, count, self._next_unique_id, _openness=openness)
        self._views[kind] = views
        self._next_unique_id += len(views)
        return views

    def _initialise_persons(self) -> None:
        """All at once, so that what they draw does not depend on who is looked at first."""
        if self.person_class.__init__ is not Person.__init__:
            for person in self.persons.agent_set():
                type(person).__init__(person, self)

    @cached_property
    def agents(self) -> mesa.agent.AgentSet:
        """Every `Person`, then your own agents. For a large city, `people` is far faster."""
        everyone = self.persons.agent_set()
        for agent in self._own_agents:
            everyone.add(agent)
        return everyone

    @property
    def agent_types(self) -> list[type]:
        return list(self.agents_by_type)

    @property
    def agents_by_type(self) -> Mapping[type, mesa.agent.AgentSet]:
        """People, each kind of place, and your own agents, by class."""
        return _AgentSets(self._views, super().agents_by_type)

    @cached_property
    def space(self) -> Any:
        """People at their homes, as a Mesa `ContinuousSpace` in km, for Mesa to draw."""
        from covidabm.engine.for_mesa.homes import home_space

        self._our_names.add("space")
        return home_space(self.city, self.persons)

    @property
    def _own_agents(self) -> mesa.agent.AgentSet:
        return super().agents

    def register_agent(self, agent: mesa.Agent) -> None:
        super().register_agent(agent)
        agent.unique_id, self._next_unique_id = self._next_unique_id, self._next_unique_id + 1
        if "agents" in vars(self):
            self.agents.add(agent)

    def deregister_agent(self, agent: mesa.Agent) -> None:
        super().deregister_agent(agent)
        if "agents" in vars(self):
            self.agents.discard(agent)

    def _step_unless_winding(self, *arguments: Any, **keywords: Any) -> None:
        if self._is_winding:
            return
        before = self._simulation.clock.steps_done
        type(self).step(self, *arguments, **keywords)  # type: ignore[misc]
        self._idle_steps = 0 if self._simulation.clock.steps_done > before else self._idle_steps + 1
        if self._idle_steps in (1, _MOST_IDLE_STEPS):
            problem = f"{type(self).__name__}.step did not move the epidemic. Call super().step()."
            if self._idle_steps > 1:
                self._idle_steps = 1
                raise InputError(problem)
            self._simulation.caution(problem)

    def _step_agents(self) -> None:
        own, people_step = self._own_agents, self.person_class.step is not mesa.Agent.step
        if not (len(own) or people_step) or not self._should_step_agents():
            return
        if people_step:
            self.persons.agent_set().do("step")
        for agent in list(own):
            if agent in own:  # An earlier one may have removed it.
                agent.step()

    def _should_step_agents(self) -> bool:
        if self.auto_step is not None:
            return self.auto_step
        owners = [self, *(tenure.policy for tenure in self._simulation.policies.tenures)]
        return not (any(map(steps_agents, owners)) or caller_steps_agents())

    def _suit_batch_run(self) -> None:
        """`mesa.batch_run` takes every nth row from the first, so there the first is step 0's."""
        frame: Any = sys._getframe()
        while frame and frame.f_globals.get("__name__") != "mesa.batchrunner":
            frame = frame.f_back
        if frame:
            self.step = partial(self._step_in_batch, self.step)  # type: ignore[method-assign]

    def _step_in_batch(self, step: Any) -> None:
        if not self.steps and not any(self.datacollector.model_vars.values()):
            self.datacollector.collect(self)
        step()
        if not self.running:
            self.steps += 1  # Mesa 3.3 reads up to the row before its count of steps.

    def reset_rng(self, rng: Any = None) -> None:
        """Reset Mesa's `rng`, and draw the epidemic's chance from now on from the same seed."""
        super().reset_rng(rng)
        self._simulation.reseed(int(copy.deepcopy(self.rng).integers(2**63)))

    if hasattr(mesa.Model, "schedule_event"):

        def schedule_event(self, *arguments: Any, **keywords: Any) -> Any:
            self._scheduled_events.append(super().schedule_event(*arguments, **keywords))
            return self._scheduled_events[-1]

        def schedule_recurring(self, *arguments: Any, **keywords: Any) -> Any:
            self._scheduled_events.append(super().schedule_recurring(*arguments, **keywords))
            return self._scheduled_events[-1]

    def __deepcopy__(self, memo: dict[int, Any]) -> Self:
        self._simulation.check_between_steps()
        twin, functions = copy_model(self, self._simulation)
        twin._kept_alive = functions  # Mesa's events hold only weak references.
        return twin


class _AgentSets(Mapping[type, mesa.agent.AgentSet]):
    """Makes the agents of a type only when it is looked up."""

    def __init__(self, views: Mapping[Any, Views[Any]], own: Mapping[type, Any]) -> None:
        self._views, self._own = views, own

    def __getitem__(self, kind: type) -> mesa.agent.AgentSet:
        for base, views in self._views.items():
            if kind in (base, views.kind):
                return views.agent_set()
        return self._own[kind]

    def __iter__(self) -> Iterator[type]:
        return iter([*(views.kind for views in self._views.values()), *self._own])

    def __len__(self) -> int:
        return len(self._views) + len(self._own)


def _report(column: str, model: MesaFace) -> float:
    run = model._simulation
    if column == "day":
        return run.clock.day
    if column.startswith("cumulative"):
        return run.ledger.so_far(column)
    return sum(run.ledger.states[STATE_NAMES.index(column)].tolist())


def is_our_reporter(reporter: Any) -> bool:
    return getattr(reporter, "func", None) is _report


_COLLECTED = ("day", *STATE_NAMES, "cumulative_infections", "cumulative_positives")
REPORTERS = {column: partial(_report, column) for column in _COLLECTED}
