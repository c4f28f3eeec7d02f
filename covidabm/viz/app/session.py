"""One tab's run and plans, and all that can be done to them. Nothing here knows how it is drawn."""

import gc
import logging
import math
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any, NamedTuple

import pandas as pd
import psutil

from covidabm.basics.errors import InputError, collecting_warnings
from covidabm.basics.fields import offered_settings
from covidabm.engine.model import CityModel, watch
from covidabm.results import growth, headline
from covidabm.scenarios.scenario import Scenario
from covidabm.viz.app import charts, outbreak, uploads
from covidabm.viz.app.background import Job
from covidabm.viz.app.controls import whole_number
from covidabm.viz.app.maps import CityMap
from covidabm.viz.app.offer import MAX_POPULATION, Offer, city_key, moved, open_city
from covidabm.viz.app.plans import RUN_COUNTS, Plans, Record
from covidabm.viz.app.run import Move, Run

_log = logging.getLogger("covidabm")
_BYTES_A_PERSON = 130
_NUMBERS = {"population": "People", "seed": "The random seed", "days": "Days to run"}


class FullSize(NamedTuple):
    job: Job
    record: Record


class Reports(NamedTuple):
    name: str
    contents: bytes
    """Kept, so that the place or the columns can be named after a refusal."""
    table: pd.DataFrame | None = None
    notes: Sequence[str] = ()


class Session:
    """Its methods never raise: a refusal leaves the run as it was, and is put in `message`."""

    def __init__(self, offer: Offer) -> None:
        self.offer, self.scenario, self.name = offer, offer.scenario, offer.name
        self.lock = threading.RLock()
        """Held while the model changes or is read, since days are played on another thread."""
        self.message = ""
        self.epoch = 0
        """Counts the restarts and pauses, after each of which play starts afresh."""
        self.changed: Callable[[], None] = lambda: None
        """Called when work in the background has got further."""
        self.waiting: Callable[[str], None] = lambda text: None
        """Called with how far a slow action has got."""
        self.run = Run(CityMap(offer.city), offer.scenario, offer.policies)
        self.earlier: Record | None = None
        self.plans = Plans(lambda: self.changed())
        self.full_size: FullSize | None = None
        self.reports: Reports | None = None
        self.uploaded: dict[str, Scenario] = {}
        self._city_warnings = offer.warnings

    @property
    def model(self) -> CityModel:
        return self.run.model

    @property
    def running(self) -> bool:
        return not self.run.failed and self.run.day < self.scenario.days

    @property
    def has_results(self) -> bool:
        return not self.run.failed and self.run.day > 0

    @property
    def census(self) -> int:
        return self.model.city.census_population

    @property
    def is_moved(self) -> bool:
        """Whether the scenario was made for another city."""
        own = self.uploaded.get(self.name) or self.offer.load(self.name, self.scenario)
        return own.city != self.scenario.city

    @property
    def warnings(self) -> list[str]:
        """At the end of the run, these include policies that had no effect."""
        ended = self.has_results and not self.running
        late = watch(self.model).policy_warnings() if ended else []
        return list(dict.fromkeys([*self._city_warnings, *self.run.warnings, *late]))

    @property
    def pace(self) -> list[str]:
        """Whether the rates are the defaults, and how fast this run began once that shows."""
        found, rows = [self.run.rates_note], self.run.rows
        starts = (first for tenure in watch(self.model).tenures for first, _ in tenure.periods)
        names = ("new_infections", "cumulative_infections", "new_seeds", "r_effective")
        daily = pd.DataFrame({name: [row[name] for row in rows] for name in names})
        people, policy_from = self.run.basis.people, min(starts, default=math.inf)
        if early := growth.early_growth(daily.assign(day=daily.index), people, policy_from):
            found.append(f"Early growth in this run: {early}.")
        return [line for line in found if line]

    @property
    def notes(self) -> list[str]:
        city = self.model.city
        about = {
            name: getattr(city, name)
            for name in ("name", "census_population", "schematic", "notes")
        }
        about |= {"population": self.run.basis.people, "agents": city.population}
        found = headline.caveats(about, self.model.spaces["neighbourhood"].rate)
        if self.has_results and not self.running:
            patients = charts.column(self.run.rows, "hospitalised")
            dates = pd.date_range(self.scenario.start, periods=len(patients))
            found.append(headline.broad_peak(pd.Series(patients, dates), about))
        return [line for line in found if line]

    # Playing and steering

    def step_day(self) -> None:
        with self.lock:
            if self.running:
                with self.attempt(clear=False):
                    self.run.step_day()
                if self.run.failed:
                    self.message = f"The run stopped on day {self.model.day}. {self.message}"

    def reset(self) -> None:
        with self.attempt():
            self.epoch += 1
            self._restart(self.scenario)

    def rewind(self, day: int) -> None:
        """Go back to the end of `day`, before anything that was then done by hand."""
        with self.attempt():
            if not 0 <= day <= self.run.day:
                raise InputError(f"Choose a day from 0 to {self.run.day}.")
            moves = [move for move in self.run.moves if move.day < day]
            self._restart(self.scenario, self.run.opening, moves, day)

    def switch(self, lever: int, on: bool) -> None:
        with self.attempt():
            self.run.steer(lever, None, on)

    def adjust(self, lever: int, name: str, value: Any) -> None:
        """`value` may be what is typed in the setting's box."""
        with self.attempt():
            self.run.steer(lever, name, value)

    def aim(self, lever: int, areas: list[int]) -> None:
        """At these areas of the map or, with none, at the whole city."""
        with self.attempt():
            self.run.steer(lever, "wards", self.run.city_map.wards_in(areas) or None)

    # What is simulated

    def choose_scenario(self, name: str) -> None:
        with self.attempt():
            self._restart(self.uploaded.get(name) or self.offer.load(name, self.scenario))
            self.name = name

    def choose_city(self, city: str) -> None:
        with self.attempt():
            if city not in self.offer.cities:
                raise InputError(f"This page has no city '{city}'.")
            scenario = moved(self.scenario, city, self.scenario.population)
            # Another city has other wards.
            unaimed = [
                policy.replace(wards=None)
                if "wards" in offered_settings(type(policy)) and policy.wards
                else policy
                for policy in self.model.settings.policies
            ]
            self._restart(scenario, scenario.replace(policies=unaimed))

    def set_scale(self, stands_for_city: bool) -> None:
        with self.attempt():
            scale = "city" if stands_for_city else "replica"
            self._restart_with_plan(self.scenario.replace(scale=scale))

    def set_number(self, name: str, text: str) -> None:
        """Set `days`, which leaves the run going; or `population` or `seed`, which restart it."""
        with self.attempt():
            scenario = self.scenario.replace(**{name: whole_number(_NUMBERS[name], text)})
            if name != "days":
                self._restart_with_plan(scenario)
            elif scenario.days < self.run.day:
                raise InputError(f"The run has reached day {self.run.day}. Rewind it first.")
            else:
                self.scenario = scenario
                self.epoch += 1
                self.plans.bring_up_to(self.run, scenario.days)

    def set_outbreak(self, key: str, value: Any) -> None:
        with self.attempt():
            self._restart_with_plan(outbreak.change(self.scenario, key, value))

    def add_variant(self, name: str) -> None:
        with self.attempt():
            self._restart_with_plan(outbreak.add_variant(self.scenario, name, self.run.day))

    def set_variant(self, name: str, key: str | None = None, value: Any = None) -> None:
        """Without a `key`, remove it."""
        with self.attempt():
            self._restart_with_plan(outbreak.change_variant(self.scenario, name, key, value))

    # Plans

    def keep(self, name: str = "", earlier: bool = False) -> None:
        with self.attempt():
            record = self.earlier if earlier and self.earlier else self._record()
            self.plans.keep(record, name, self.run, self.scenario.days)

    def take_up(self, name: str) -> None:
        """Make a plan the run on the page again, on the day when it was kept."""
        with self.attempt():
            kept = self.plans.named(name).record
            day, scenario = len(kept.rows) - 1, kept.scenario
            if kept.basis == self.run.basis:
                scenario = scenario.replace(days=max(day, self.scenario.days))
            self._restart(scenario, kept.opening, kept.moves, day)
            self.name = kept.scenario_name

    def edit_plan(self, name: str, change: str, value: Any = None) -> None:
        with self.attempt():
            plan = self.plans.named(name)
            if change == "rename":
                self.plans.rename(plan, value)
            elif change == "draw":
                plan.drawn = bool(value)
            elif change == "choose":
                self.plans.chosen = plan
            elif change == "remove":
                self.plans.remove(plan)

    def set_runs(self, runs: int) -> None:
        with self.attempt():
            if runs not in RUN_COUNTS:
                raise InputError(f"A plan can have {', '.join(map(str, RUN_COUNTS))} runs.")
            self.plans.runs = runs
            self.plans.bring_up_to(self.run, self.scenario.days)

    def check_full_size(self) -> None:
        with self.attempt():
            if self.scenario._city_is_saved:
                raise InputError("A saved city has one size. Start the page on the city's folder.")
            if self.census <= self.model.city.population:
                raise InputError("This run is already at the city's full size.")
            needed, free = _BYTES_A_PERSON * self.census, psutil.virtual_memory().available
            if needed > free:
                raise InputError(
                    f"A run of {self.census:,} people needs about {needed / 1e9:.1f} GB of memory, "
                    f"and {free / 1e9:.1f} GB is free. Download the scenario, and run it elsewhere."
                )
            record = self._record()
            whole = record.settings.replace(population=self.census, days=self.scenario.days)
            self.cancel_full_size()
            job = Job(whole, 1, threading.Lock(), lambda: self.changed())
            self.full_size = FullSize(job, record)

    def cancel_full_size(self) -> None:
        with self.lock:
            if self.full_size:
                self.full_size.job.cancel()
            self.full_size = None

    def close(self) -> None:
        self.cancel_full_size()
        for plan in self.plans.kept:
            plan.job.cancel()

    # The user's files

    def open_scenario(self, name: str, contents: bytes) -> None:
        with self.attempt(), collecting_warnings(doubts := list[str]()):
            scenario = uploads.read_scenario(name, contents, self.offer)
            if scenario.seed is None:
                scenario = scenario.replace(seed=self.scenario.seed)
            if (scenario.population or 0) > MAX_POPULATION and scenario.scale == "city":
                doubts.append(f"The file is for {scenario.population:,} agents. Fewer stand in.")
                scenario = scenario.replace(population=self.model.city.population)
            self._restart(scenario)
            self.name = uploads.plain_name(name)
            self.uploaded[self.name] = scenario
            self.run.warnings += doubts

    def open_reports(self, name: str, contents: bytes, place: str = "", columns: str = "") -> None:
        with self.attempt():
            uploads.check_size("reports", name, len(contents))
            self.reports = Reports(uploads.plain_name(name), contents)
            table, notes = uploads.read_reports(name, contents, place.strip(), columns)
            self.reports = self.reports._replace(table=table, notes=notes)

    def reread_reports(self, place: str, columns: str) -> None:
        if self.reports:
            self.open_reports(self.reports.name, self.reports.contents, place, columns)

    def remove_reports(self) -> None:
        with self.attempt():
            self.reports = None

    @contextmanager
    def attempt(self, clear: bool = True) -> Iterator[None]:
        """Hold the lock, and turn any error of the block into the page's message."""
        with self.lock:
            try:
                yield
            except Exception as error:
                self.refuse(error)
            else:
                if clear and not self.run.failed:
                    self.message = ""

    def refuse(self, error: Exception) -> None:
        self.message = str(error)
        if not isinstance(error, InputError):
            _log.error("An error on the browser page:", exc_info=error)
            self.message = f"{type(error).__name__}: {error}. The console has the traceback."

    def _record(self) -> Record:
        run = self.run
        return Record(
            run.label,
            run.basis,
            run.rows[: run.day + 1],
            run.model.settings,
            self.name,
            self.scenario,
            run.opening,
            tuple(run.moves),
        )

    def _restart_with_plan(self, scenario: Scenario) -> None:
        """From day 0, with the policies set by hand planned for the same dates."""
        self._restart(scenario, scenario.replace(policies=self.model.settings.policies))

    def _restart(
        self,
        scenario: Scenario,
        opening: Scenario | None = None,
        moves: Sequence[Move] = (),
        day: int = 0,
    ) -> None:
        gc.collect()  # Earlier models hold cycles, and Python would let dozens pile up.
        city_map, city_warnings = self.run.city_map, self._city_warnings
        if city_key(scenario) != city_key(self.scenario):
            self.waiting("Building the city")
            with collecting_warnings(city_warnings := []):
                city_map = CityMap(open_city(scenario))
        run = Run(city_map, opening or scenario, self.offer.policies)
        run.replay(moves, day, lambda done: self.waiting(f"Going to day {day}: day {done}"))
        if run.basis != self.run.basis:
            self.earlier = None
            self.cancel_full_size()
        elif self.run.day:
            self.earlier = self._record()
        self.scenario, self.run, self._city_warnings = scenario, run, city_warnings
        self.epoch += 1
        self.plans.bring_up_to(run, scenario.days)
