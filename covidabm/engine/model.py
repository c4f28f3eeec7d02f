"""The city model: Mesa's interface, and ours, to a `Simulation`."""

import copy
import datetime as dt
import os
import secrets
import sys
from collections.abc import Callable, Iterable, Mapping
from functools import cached_property, partial
from typing import Any, Self

import numpy as np
import pandas as pd

from covidabm.agents.disease import State
from covidabm.agents.people import People, positions
from covidabm.agents.views import Person
from covidabm.basics.arrays import distinct, ratio
from covidabm.basics.errors import InputError
from covidabm.basics.threads import thread_count
from covidabm.city import City
from covidabm.city.scale import Scale
from covidabm.engine import recording, steering
from covidabm.engine.branching import change_course
from covidabm.engine.checkpoints.codec import decode
from covidabm.engine.checkpoints.format import Checkpoint
from covidabm.engine.entries import Asker
from covidabm.engine.for_mesa.face import MesaFace
from covidabm.engine.for_mesa.saving import restore_face, save_face, saved_class
from covidabm.engine.watching import Watch
from covidabm.files.output import StrPath
from covidabm.policies import Policy
from covidabm.results import Results
from covidabm.scenarios.scenario import LISTS, Scenario
from covidabm.spaces.names import check_space
from covidabm.spaces.space import Space

_FIXED_SETTINGS = {
    *(
        "population",
        "scale",
        "start",
        "days",
        "steps_per_day",
        "transmission",
        "seeding",
        "disease",
    ),
    *("immunity", "variants", "seasonality", "age_mixing", "threads"),
}


class CityModel(MesaFace):
    """An epidemic in a synthetic city.

    Parameters
    ----------
    city : str, path or City, optional
        A built-in name, a city folder, a saved city, or a city to share with other models.
    population : int, optional
        How many people to generate; 100,000 by default.
    rng : int or numpy Generator, optional
        The random seed. Without one, a fresh one is drawn and kept in `seed`.
    policies : list of Policy, optional
    settings : Scenario, str or path, optional
        A scenario, a built-in one's name or a TOML file. The other arguments override it.
    spaces : list of Space, optional
        Spaces of your own.
    person_class : subclass of Person, optional
        The class of its people.
    threads : int, optional
        How many cores a large run may use. By default all, up to 4. Results never depend on it.
    **kwargs
        Any other setting of a `Scenario`, such as `start`, `days`, `transmission` or `seeding`.

    Attributes
    ----------
    city : City
    people : People
        Everyone, as columns.
    spaces : dict
        The nine built-in spaces and your own, by name. Each has `force_of_infection()`.
    persons, households, schools, workplaces, communities : sequences of Mesa agents
    transport : Transport
    """

    def __init__(
        self,
        city: StrPath | City | None = None,
        *,
        population: int | None = None,
        rng: Any = None,
        policies: Iterable[Policy] | None = None,
        settings: Scenario | StrPath | None = None,
        spaces: Iterable[Space] | None = None,
        person_class: type[Person] | None = None,
        threads: int | None = None,
        **kwargs: Any,  # Mesa's page knows it by this name alone.
    ) -> None:
        changes, of_mesa = kwargs, _take_mesas_scenario(kwargs)
        rng = getattr(of_mesa, "rng", None) if rng is None else rng
        if person_class is not None:
            self.person_class = person_class
        source = None if isinstance(city, City) else city
        given = {
            "city": source,
            "population": population,
            "policies": policies,
            "spaces": spaces,
            "seed": _seed(rng),
        }
        scenario = _resolve(settings, changes | {k: v for k, v in given.items() if v is not None})
        threads = thread_count(threads)
        self._assemble(scenario, city if isinstance(city, City) else scenario._build_city(threads))
        self._simulation.spread.threads = threads
        if of_mesa is not None:
            self.scenario = of_mesa
        self._simulation.begin()
        self._initialise_persons()
        self._suit_batch_run()
        if changes.get("runs", 1) != 1 or changes.get("cities", 1) != 1:
            self.caution("A CityModel makes one run on one city. For more, use run_ensemble.")
        if isinstance(city, City) and changes.get("city_seed") not in (None, city.seed):
            self.caution(f"city_seed has no effect: that city was made with {city.seed}.")
        if changes.get("seed") not in (None, self.seed):
            self.caution(f"Both rng and seed were given. The run uses rng, {self.seed}.")

    def __setattr__(self, name: str, value: Any) -> None:
        # A subclass may have attributes of these names for its own ends.
        if name in _FIXED_SETTINGS and type(self) is CityModel:
            self.caution(f"Assigning model.{name} changes nothing. Give {name}= when making it.")
        super().__setattr__(name, value)

    def step(self) -> None:
        """Advance by one step: six hours, by default."""
        run = self._simulation
        run.step()
        self._step_agents()
        if run.clock.at_day_boundary and self.day >= run.last_day:
            self.running = False
        self.datacollector.collect(self)

    def step_day(self) -> None:
        """Advance to the end of the day."""
        self.step()
        while not self._simulation.clock.at_day_boundary:
            self.step()

    def run(
        self, days: int | None = None, each_day: Callable[["CityModel"], Any] | None = None
    ) -> Results:
        """Simulate `days` more days, or up to the scenario's last, and return all results so far.

        `each_day` is called with the model at the end of every day. If it, a policy or a subclass
        sets `running = False`, the run stops at the end of that day.
        """

        def do_a_day() -> bool:
            self.running = True
            self.step_day()
            if each_day:
                each_day(self)
            return self.running

        self._simulation.run(None if days is None else Scenario(days=days).days, do_a_day)
        return self.results()

    def results(self) -> Results:
        """The results of the days done so far."""
        return recording.collect_results(self._simulation)

    @property
    def infections(self) -> pd.DataFrame:
        """Who infected whom: `person`, `source` (-1 for none), `space`, `time` and `day`."""
        return recording.infection_table(self._simulation)

    @property
    def day(self) -> int:
        """The day in progress or, between days, the one just ended."""
        return self._simulation.clock.day

    @property
    def date(self) -> dt.date:
        return self._simulation.clock.date_of(self.day)

    @property
    def now(self) -> float:
        """The time in days since the start. Day d runs from d - 1 to d."""
        return self._simulation.clock.now

    @property
    def step_days(self) -> float:
        """The length of a step, in days."""
        return self._simulation.clock.step_days

    @property
    def is_new_day(self) -> bool:
        """In a policy's `step`: whether this is the day's first step."""
        return self._simulation.clock.at_day_boundary

    @property
    def yesterday(self) -> Mapping[str, Any]:
        """The latest complete row of the daily table."""
        declared = (column for policy in self.policies for column in policy.columns)
        return dict.fromkeys(declared, 0) | self._simulation.ledger.city_rows[-1]

    @property
    def settings(self) -> Scenario:
        """The scenario that repeats this run, with any policies added or changed on the way."""
        return self._simulation.settings

    @cached_property
    def scale(self) -> Scale:
        """Whom the model's counts are of: its agents, or the real city's people."""
        return self._simulation.scale

    @property
    def policies(self) -> list[Policy]:
        """This model's own copies of its policies, with their state."""
        return [tenure.policy for tenure in self._simulation.policies.tenures]

    def count(self, *states: State | str) -> int:
        """How many people are now in these states, out of `scale.population`."""
        return round(self._simulation.ward_counts.as_drawn([*map(State.of, states)]).sum())

    def count_by_ward(self, *states: State | str) -> np.ndarray:
        """The same for each ward. Counts of the ill are smoothed, as by `smooth_by_ward`."""
        return self._simulation.ward_counts.estimated([*map(State.of, states)])

    def share_by_ward(self, *states: State | str) -> np.ndarray:
        """The same, as a share of each ward's people."""
        return ratio(self.count_by_ward(*states), self.scale.ward_populations)

    def smooth_by_ward(self, counts: Any) -> np.ndarray:
        """Your own count of cases in each ward, less a replica's noise, for a policy to act on.

        Where an agent stands for many, a ward's count is moved towards that of all such wards,
        slum or not, as far as chance explains their differences. Otherwise it stays as it is.

        Parameters
        ----------
        counts : array
            In real people, as from `np.bincount(cases.ward, cases.stands_for, wards)`.
        """
        return self._simulation.ward_counts.smoothed(counts)

    def entered(self, state: State | str) -> People:
        """The people who have entered `state` since this method of a policy, or a script, asked.

        So a policy can ask in every step, once a day or once a week, and miss nobody. Asking
        again in the same step gives the same people. Some may have moved on to another state.
        """
        run, caller = self._simulation, sys._getframe(1)
        is_ours = caller.f_globals.get("__name__", "").startswith("covidabm.")
        asker = Asker() if is_ours else Asker(caller.f_code.co_qualname, caller.f_lineno)
        return People(run.columns, run.policies.entered(State.of(state), asker))

    def protection(self, against: str, variant: str | None = None) -> np.ndarray:
        """Each person's protection today, from 0 to 1, beside someone with no immunity.

        Parameters
        ----------
        against : {"infection", "symptoms", "admission", "death"}
            Each is the whole outcome, so it includes not being infected at all.
        variant : str, optional
            By default, the first strain. The ill and the dead cannot be infected, and have 1.
        """
        return self._simulation.immunity.protection(against, variant)

    def set_state(self, people: Any, state: State | str, variant: str | None = None) -> None:
        """Put people (`People`, ids or a mask) into `state` now; the disease goes on from there.

        Making a susceptible person ill counts as a seed. Moving one to recovered does not.
        Each then stands for `scale.factor` people.
        """
        ids = distinct(positions(people, len(self.people)))
        self._simulation.set_state(ids, State.of(state), variant)

    def caution(self, message: str) -> None:
        """Warn that results may mislead, now and in the run's summary and report."""
        self._simulation.caution(message)

    def contact_factors(self, space: str, outgoing: bool = True) -> np.ndarray:
        """Everyone's level times their scales in a space, as policies and doses now have them."""
        self._simulation.policies.prepare_to_inspect()
        check_space(space, self.spaces)
        run, ids = self._simulation, self.people.id
        vaccines = 1 if outgoing else run.immunity.susceptibility(ids, 0, doses_only=True)
        return run.policies.rules.factors(str(space), ids, outgoing) * vaccines

    def add_policy(self, policy: Policy) -> Policy:
        """Add a policy in mid-run, from its `start` or else tomorrow. Returns the model's copy."""
        return steering.add_policy(self._simulation.policies, policy)

    def change_policy(self, policy: Policy, **changes: Any) -> None:
        """Change one of `policies` from tomorrow on, leaving the days so far as they were.

        Once it has begun, only `end` and the settings that can vary over time can change.
        """
        steering.change_policy(self._simulation.policies, policy, changes)

    def end_policy(self, policy: Policy) -> None:
        """Make today the last day of one of `policies`, or drop it if it has not begun."""
        steering.end_policy(self._simulation.policies, policy)

    def save(self, path: StrPath, overwrite: bool = False) -> None:
        """Write a checkpoint: one file with the city and all the state of the run."""
        has_hook = type(self).after_load is not CityModel.after_load
        checkpoint = Checkpoint.of(self._simulation, partial(save_face, self, has_hook=has_hook))
        checkpoint.write(path, overwrite, self._simulation.settings)

    @classmethod
    def load(cls, path: StrPath, *, threads: int | None = None) -> Self:
        """Open a checkpoint, as the class that saved it. It goes on as if it had never stopped."""
        with Checkpoint.reading(path) as checkpoint:
            saved = checkpoint.mesa
            kind = saved_class(saved, "class", cls) if cls is CityModel else cls
            model = kind.__new__(kind)
            if saved.get("person_class"):
                model.person_class = saved_class(saved, "person_class", Person)
            model._assemble(checkpoint.scenario(), checkpoint.city)
            model._simulation.spread.threads = thread_count(threads)
            checkpoint.restore(model._simulation)
            read = partial(decode, arrays=checkpoint.arrays, everyone=model.people)
            finish = restore_face(model, saved, read)
        model.after_load()
        finish()
        return model

    def after_load(self) -> None:
        """Hook: make again whatever a checkpoint cannot hold, such as functions and open files.

        `load` does not call `__init__`. It calls this, once the run, the model's attributes and
        its agents are back. A `datacollector` that is made here is given the rows so far.
        """


def branch(
    source: CityModel | StrPath,
    policies: Iterable[Policy] | Policy | Scenario | StrPath | None = None,
    *,
    days: int | None = None,
) -> CityModel:
    """A new model with the past of `source`, and these policies from tomorrow.

    A policy that the model already has goes on with its state. One that differs only in `end` or
    in a setting that can vary over time, such as `compliance`, is changed from tomorrow. The
    model's other policies end today, and the new ones begin tomorrow at the earliest.

    Parameters
    ----------
    source : CityModel, str or path
        A model, which is left as it is and copied whole, or a checkpoint file.
    policies : list of Policy, Scenario, str or path, optional
        All the policies wanted from now on; `[]` lifts everything. Of a scenario, its name,
        policies and `days` count. By default nothing changes.
    days : int, optional
        The new last day, counted from the start of the whole run.

    Examples
    --------
    >>> locked = branch("day-30.checkpoint", [Lockdown()]).run()
    """
    model = copy.deepcopy(source) if isinstance(source, CityModel) else CityModel.load(source)
    redirect(model, policies, days)
    return model


def redirect(model: CityModel, policies: Any, days: int | None) -> None:
    """As `branch`, but of the model itself, so that a large one need not be copied."""
    run = model._simulation
    last_day = run.last_day
    change_course(run, policies, days)
    if days is not None or run.last_day != last_day:
        model.running = True


def steer(
    model: CityModel, multiplier: float, ward_shares: np.ndarray | None = None, imports: float = 0
) -> None:
    """Run one day with all rates multiplied, and with so many infections from outside."""
    run = model._simulation
    run.steer(multiplier, ward_shares, imports)
    run.last_day = max(run.last_day, run.days_done + 1)
    for _ in range(run.scenario.steps_per_day):
        run.step()


def forget_past(model: CityModel) -> None:
    """Empty the tables of all but the last weeks, so that a long run is quick to copy and save."""
    model._simulation.ledger.forget_past()


def watch(model: CityModel) -> Watch:
    return Watch(model._simulation)


def _take_mesas_scenario(settings: dict[str, Any]) -> Any:
    """From Mesa 3.5, its page hands a model one of Mesa's own scenarios on every reset."""
    given = settings.pop("scenario", None)
    if isinstance(given, Scenario | str | os.PathLike):
        raise InputError("Give a scenario as settings=...")
    return given


def _seed(rng: Any) -> Any:
    """A whole number for whatever Mesa accepts as `rng`, so that the run can be repeated."""
    if isinstance(rng, np.random.Generator | np.random.BitGenerator | np.random.SeedSequence):
        return int(np.random.default_rng(rng).integers(2**31))
    return rng


def _resolve(settings: Scenario | StrPath | None, changes: dict[str, Any]) -> Scenario:
    scenario = settings if isinstance(settings, Scenario) else Scenario.load(settings)
    if "variant" in changes:
        changes["variants"] = changes.pop("variant")
    for key in LISTS.keys() & changes:
        raise InputError(f"Give {LISTS[key]} as {LISTS[key]}=[...].")
    scenario = scenario.replace(**changes)
    return scenario if scenario.seed is not None else scenario.replace(seed=secrets.randbits(31))
