"""Turning the measures in force, and the cases reported, into each day's limits on contact."""

from dataclasses import dataclass

import numpy as np

from covidabm.regional.gravity.settings import (
    BorderClosure,
    BreakTheChain,
    GravityScenario,
    Hotspots,
    Lockdown,
    Zones,
)
from covidabm.regional.scenario import Floats, Indices, Mask


class Alert:
    """Places that go on alert at a threshold, and stay so for a minimum number of days."""

    def __init__(self, size: int, threshold: float, minimum_days: int) -> None:
        self._threshold, self._minimum_days = threshold, minimum_days
        self._served = np.zeros(size, np.intp)
        self.on: Mask = np.zeros(size, bool)

    def update(self, cases: Floats) -> Mask:
        self.on = (cases >= self._threshold) | (self.on & (self._served < self._minimum_days))
        self._served = np.where(self.on, self._served + 1, 0)
        return self.on


class ZoneMap:
    """Each district's colour. All start green."""

    def __init__(self, districts: int, rule: Zones) -> None:
        self._rule = rule
        self._red = Alert(districts, rule.red_cases, rule.minimum_days)
        self._orange: Mask = np.zeros(districts, bool)
        self._quiet = np.zeros(districts, np.intp)

    def update(self, active: Floats, new: Floats) -> tuple[Mask, Mask]:
        """Which districts are red, and which orange, given their reported cases."""
        was_red = self._red.on
        red = self._red.update(active)
        self._quiet = np.where(new < 1, self._quiet + 1, 0)
        lingering = self._orange & (self._quiet < self._rule.quiet_days)
        self._orange = ~red & (was_red | lingering | (active >= self._rule.orange_cases))
        return red, self._orange


@dataclass
class Limits:
    """One day's limits on work contacts, and the regions on alert."""

    levels: Floats
    hotspot: Mask
    red: Mask
    orange: Mask
    border: float = 1.0
    scale: float = 1.0


class Authority:
    """Applies a scenario's measures. The lowest level wins, so their order never matters."""

    def __init__(self, scenario: GravityScenario, district: Indices) -> None:
        self._district, self._measures = district, scenario.policies
        self._hotspots: dict[int, Alert] = {}
        self._zones: dict[int, ZoneMap] = {}
        self._was_in_force: Mask = np.zeros(len(self._measures), bool)

    def limits(self, in_force: Mask, active: Floats, new: Floats) -> Limits:
        """A day's limits, from the measures in force and each region's reported cases."""
        size, district = len(self._district), self._district
        for number in np.flatnonzero(in_force & ~self._was_in_force).tolist():
            # Each spell starts with no place on alert.
            match measure := self._measures[number]:
                case Hotspots():
                    self._hotspots[number] = Alert(size, measure.cases, measure.minimum_days)
                case Zones():
                    self._zones[number] = ZoneMap(int(district.max()) + 1, measure)
        self._was_in_force = in_force
        hotspot, red, orange = np.zeros((3, size), bool)
        today = Limits(np.ones(size), hotspot, red, orange)
        for number, measure in enumerate(self._measures):
            if not in_force[number]:
                continue
            level: Floats | float = 1.0
            match measure:
                case Lockdown():
                    level = measure.level
                case BorderClosure():
                    today.border = min(today.border, measure.level)
                case BreakTheChain():
                    today.scale *= measure.scale
                case Hotspots():
                    hot = self._hotspots[number].update(active)
                    level = np.where(hot, measure.level, 1)
                    today.hotspot |= hot
                case Zones():
                    sums = np.array(
                        [np.bincount(district, cases) for cases in (active, new)], float
                    )
                    red, orange = self._zones[number].update(*sums)
                    level = np.where(
                        red, measure.red_level, np.where(orange, measure.orange_level, 1)
                    )[district]
                    today.red |= red[district]
                    today.orange |= orange[district]
            np.minimum(today.levels, level, out=today.levels)
        today.orange &= ~today.red
        return today
