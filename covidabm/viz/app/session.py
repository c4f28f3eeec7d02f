"""One tab's run, and all that can be done to it. Nothing here knows how the page is drawn."""

import gc
import logging
import math
import re
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

import pandas as pd

from covidabm.basics.errors import InputError
from covidabm.engine.model import CityModel, watch
from covidabm.results import growth, headline
from covidabm.scenarios.scenario import Scenario
from covidabm.viz.app.controls import from_text
from covidabm.viz.app.levers import Lever, levers_for, title_of
from covidabm.viz.app.offer import Offer, city_key, collecting_warnings, moved, open_city

_log = logging.getLogger("covidabm")


class EarlierRun(NamedTuple):
    rows: list[dict[str, Any]]
    """Its daily table."""
    label: str


class Session:
    """Its methods never raise: a refusal leaves the run as it was, and is put in `message`."""

    def __init__(self, offer: Offer) -> None:
        self.offer, self.scenario, self.name = offer, offer.scenario, offer.name
        self.lock = threading.RLock()
        """Held while the model changes or is read, since days are played on another thread."""
        self.message = ""
        self.refusals = 0
        self.epoch = 0
        """Counts the restarts and changes of length, after each of which play starts afresh."""
        self.earlier: EarlierRun | None = None
        self._failed = False
        self._warnings: list[str] = []
        self._city_warnings = offer.warnings
        with collecting_warnings(self._warnings):
            self._take(CityModel(offer.city, settings=offer.scenario))

    @property
    def rows(self) -> list[dict[str, Any]]:
        return watch(self.model).rows

    @property
    def running(self) -> bool:
        return not self._failed and self.model.day < self.scenario.days

    @property
    def has_results(self) -> bool:
        return not self._failed and self.model.day > 0

    @property
    def warnings(self) -> list[str]:
        """At the end of the run, these include policies that had no effect."""
        ended = self.has_results and not self.running
        late = watch(self.model).policy_warnings() if ended else []
        return list(dict.fromkeys([*self._city_warnings, *self._warnings, *late]))

    @property
    def pace(self) -> list[str]:
        """Whether the rates are the defaults, and how fast this run began once that shows."""
        found = [self._rates_note]
        starts = (first for tenure in watch(self.model).tenures for first, _ in tenure.periods)
        names = ("new_infections", "cumulative_infections", "new_seeds", "r_effective")
        daily = pd.DataFrame({name: [row[name] for row in self.rows] for name in names})
        population, policy_from = self.model.city.population, min(starts, default=math.inf)
        if early := growth.early_growth(daily.assign(day=daily.index), population, policy_from):
            found.append(f"Early growth in this run: {early}.")
        return [line for line in found if line]

    @property
    def notes(self) -> list[str]:
        city = self.model.city
        census = int(city.wards["census_population"].sum())
        about = {name: getattr(city, name) for name in ("name", "population", "schematic", "notes")}
        return headline.caveats(
            about | {"census_population": census}, self.model.spaces["neighbourhood"].rate
        )

    def step_day(self) -> None:
        with self.lock:
            if self.running:
                self._failed = True
                with self.attempt(clear=False), collecting_warnings(self._warnings):
                    self.model.step_day()
                    self._failed = False
                if self._failed:
                    self.message = f"The run stopped on day {self.model.day}. {self.message}"

    def reset(self) -> None:
        with self.attempt():
            self.epoch += 1
            self._restart(self.scenario)

    def choose_scenario(self, name: str) -> None:
        with self.attempt():
            self._restart(self.offer.load(name, self.scenario))
            self.name = name

    def choose_city(self, city: str) -> None:
        with self.attempt():
            self._restart(moved(self.scenario, city, self.scenario.population), keep_plans=True)

    def set_number(self, name: str, text: str) -> None:
        """Set `days`, which leaves the run going; or `population` or `seed`, which restart it."""
        with self.attempt():
            scenario = self.scenario.replace(**{name: _whole_number(name, text)})
            if name != "days":
                self._restart(scenario, keep_plans=True)
            elif scenario.days < self.model.day:
                raise InputError(f"The run has reached day {self.model.day}. Reset it first.")
            else:
                self.scenario = scenario
                self.epoch += 1

    def switch(self, lever: Lever, on: bool) -> None:
        with self.attempt(), collecting_warnings(self._warnings):
            lever.switch(on)

    def adjust(self, lever: Lever, name: str, value: Any, typed: bool = False) -> None:
        with self.attempt(), collecting_warnings(self._warnings):
            lever.set(name, from_text(lever.cls, name, value) if typed else value)

    @contextmanager
    def attempt(self, clear: bool = True) -> Iterator[None]:
        """Hold the lock, and turn any error of the block into the page's message."""
        with self.lock:
            try:
                yield
            except Exception as error:
                self.refuse(error)
            else:
                if clear and not self._failed:
                    self.message = ""

    def refuse(self, error: Exception) -> None:
        self.refusals += 1
        self.message = str(error)
        if not isinstance(error, InputError):
            _log.error("An error on the browser page:", exc_info=error)
            self.message = f"{type(error).__name__}: {error}. The console has the traceback."

    def _restart(self, scenario: Scenario, keep_plans: bool = False) -> None:
        """With `keep_plans`, switches that were set before the first day stay as they are."""
        gc.collect()  # Earlier models hold cycles, and Python would let dozens pile up.
        old, settings, warnings = self.model, scenario, list[str]()
        if keep_plans and old.day == 0:
            settings = scenario.replace(policies=old.settings.policies)
        if city_key(scenario) == city_key(self.scenario):
            city, city_warnings = old.city, self._city_warnings
        else:
            with collecting_warnings(city_warnings := []):
                city = open_city(scenario)
        with collecting_warnings(warnings):
            model = CityModel(city, settings=settings)
        if _scale(model) != _scale(old):
            self.earlier = None
        elif len(self.rows) > 1:
            used = [title_of(t.template) for t in watch(old).tenures if t.periods]
            label = ", ".join(dict.fromkeys(used)) or "no intervention"
            self.earlier = EarlierRun(self.rows, f"{label}; random seed {old.seed}")
        self.scenario, self._failed = scenario, False
        self._warnings, self._city_warnings = warnings, city_warnings
        self._take(model)

    def _take(self, model: CityModel) -> None:
        self.model = model
        self._rates_note = growth.default_rates_note(model.settings.to_table())
        self.levers = levers_for(model, self.offer.policies)
        self.epoch += 1


def _scale(model: CityModel) -> tuple[Any, ...]:
    """Two runs can share axes only if these are the same."""
    return model.city.name, model.city.population, watch(model).start


def _whole_number(name: str, text: str) -> int:
    digits = re.sub(r"(?<=\d)[,_ ](?=\d\d)", "", text.strip())
    if not re.fullmatch(r"[0-9]{1,30}", digits):
        raise InputError(f"{name} must be a whole number, not '{text[:40]}'.")
    return int(digits)
