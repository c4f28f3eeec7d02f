"""The single runs that make up an ensemble."""

import gc
import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from types import ModuleType
from typing import Any, NamedTuple

from covidabm.basics.errors import InputError, collecting_warnings
from covidabm.basics.user_code.files import watching_reads
from covidabm.basics.user_code.sources import Sources
from covidabm.city import City
from covidabm.engine.model import CityModel
from covidabm.results import Results
from covidabm.scenarios.scenario import Scenario

# A collection takes as long as a small run, so it waits until there is much to free.
_PEOPLE_WORTH_COLLECTING = 300_000
_people_uncollected = 0


class Finished(NamedTuple):
    results: Results
    imported: Sources
    """The modules that the run's key could not foresee."""
    read: dict[str, str]
    """The fingerprints of the files that the user's code read."""


def seeds_of(scenario: Scenario) -> tuple[int, int]:
    """The seeds of the first run and of the first city."""
    seed = 1 if scenario.seed is None else scenario.seed
    return seed, seed if scenario.city_seed is None else scenario.city_seed


def members_of(scenario: Scenario) -> list[Scenario]:
    """A scenario for each run: run k has seed `seed + k`, and city c has `city_seed + c`."""
    if scenario.cities > 1 and scenario._city_is_saved:
        raise InputError(
            f"{scenario.city} is one saved city, so it cannot give {scenario.cities} cities. "
            "Give the name or folder that it was made from."
        )
    seed, city_seed = seeds_of(scenario)
    return [
        scenario.replace(seed=seed + k, city_seed=city_seed + k // scenario.runs, runs=1, cities=1)
        for k in range(scenario.runs * scenario.cities)
    ]


def run_member(
    member: Scenario, city: City, each_day: Callable[[CityModel], Any] | None = None
) -> tuple[Results, dict[str, str]]:
    """One run and the files that it read. Its warnings are left in its results."""
    global _people_uncollected
    seen: list[str] = []
    read: dict[str, str] = {}
    with collecting_warnings(seen), watching_reads(read):
        model = CityModel(city, settings=member, threads=1)  # The other cores make other runs.
        results = model.run(each_day=each_day)
        while model.day < member.days:
            model.caution("running = False was set, but an ensemble's runs all go to the last day.")
            results = model.run(each_day=each_day)
    del model
    results.about["warnings"] += [text for text in seen if text not in results.about["warnings"]]
    _people_uncollected += city.population
    if _people_uncollected >= _PEOPLE_WORTH_COLLECTING:
        _people_uncollected = 0
        gc.collect()  # A model sits in reference cycles.
    return results, read


@contextmanager
def with_modules(modules: Mapping[str, ModuleType]) -> Iterator[None]:
    """Have imports give these modules, whatever others of their names have been loaded."""
    others = {name: sys.modules[name] for name in modules if name in sys.modules}
    sys.modules.update(modules)
    try:
        yield
    finally:
        for name in modules.keys() - others.keys():
            sys.modules.pop(name, None)
        sys.modules.update(others)


def gather(scenario: Scenario, parts: Sequence[Results]) -> Results:
    """The runs as one set of results, whose scenario repeats them all."""
    results = Results.combine(parts)
    own = {key: getattr(scenario, key) for key in ("name", "description", "runs", "cities")}
    results.about["scenario"] = results.about["scenario"] | own
    return results
