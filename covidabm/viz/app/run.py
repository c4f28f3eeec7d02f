"""One run as it is steered, with what it takes to look back at any day, or go back to it."""

import datetime as dt
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from covidabm.basics.errors import collecting_warnings
from covidabm.engine.model import CityModel, watch
from covidabm.policies import Policy
from covidabm.results.growth import default_rates_note
from covidabm.results.headline import variants_of
from covidabm.scenarios.scenario import Scenario
from covidabm.viz.app.levers import levers_for, title_of
from covidabm.viz.app.maps import CityMap


class Move(NamedTuple):
    """Something done by hand at the end of a day."""

    day: int
    lever: int
    setting: str | None
    """None for the lever's switch."""
    value: Any


class Basis(NamedTuple):
    """Two runs can be set side by side only if these are the same."""

    city: str
    people: int
    start: dt.date


class Run:
    def __init__(
        self, city_map: CityMap, opening: Scenario, own: Iterable[Policy | type[Policy]]
    ) -> None:
        self.city_map, self.opening = city_map, opening
        self.warnings: list[str] = []
        with collecting_warnings(self.warnings):
            self.model = CityModel(city_map.city, settings=opening)
        self.levers = levers_for(self.model, own)
        self.moves: list[Move] = []
        self.maps = [city_map.today(self.model)]
        self.failed = False
        table = self.model.settings.to_table()
        self.variants, self.rates_note = variants_of(table), default_rates_note(table)
        self.basis = Basis(city_map.city.name, self.model.scale.population, opening.start)

    @property
    def rows(self) -> list[dict[str, Any]]:
        return watch(self.model).rows

    @property
    def day(self) -> int:
        """The last that is complete."""
        return len(self.maps) - 1

    @property
    def label(self) -> str:
        titles = list(dict.fromkeys(title_of(t.template) for t in watch(self.model).tenures))
        if len(titles) > 3:
            return f"{titles[0]}, {titles[1]} and {len(titles) - 2} more"
        return ", ".join(titles) or "No intervention"

    def step_day(self) -> None:
        self.failed = True
        with collecting_warnings(self.warnings):
            self.model.step_day()
        self.maps.append(self.city_map.today(self.model))
        self.failed = False

    def steer(self, lever: int, setting: str | None, value: Any) -> None:
        with collecting_warnings(self.warnings):
            if setting is None:
                self.levers[lever].switch(bool(value))
            else:
                self.levers[lever].set(setting, value)
        self.moves.append(Move(self.day, lever, setting, value))

    def replay(self, moves: Sequence[Move], day: int, progress: Callable[[int], None]) -> None:
        """Go on to `day`, making each of these moves on its own day."""
        while True:
            for move in moves:
                if move.day == self.day:
                    self.steer(*move[1:])
            if self.day >= day:
                return
            self.step_day()
            progress(self.day)
