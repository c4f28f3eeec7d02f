"""What a page offers: its opening scenario and city, the other scenarios, and the policies."""

from collections.abc import Iterable, Mapping
from typing import Any

from covidabm.basics.errors import InputError, collecting_warnings
from covidabm.city import City, builtin
from covidabm.city.synthetic import DEFAULT_POPULATION
from covidabm.engine.model import CityModel
from covidabm.files.output import StrPath
from covidabm.policies import Policy
from covidabm.scenarios.scenario import Scenario
from covidabm.scenarios.source import builtin_scenarios, read_scenario

MAX_POPULATION = 1_000_000
NO_INTERVENTION = "no intervention"
_USUAL_SEED = 1
_SUIT_ANY_SCENARIO = {"city", "population", "scale", "seed", "days"}


class Offer:
    """Shared by every tab, and never changed. Making one checks all the input."""

    def __init__(
        self,
        source: Scenario | StrPath | None = None,
        policies: Iterable[Policy | type[Policy]] = (),
        changes: Mapping[str, Any] | None = None,
    ) -> None:
        given: list[Any] = [policies] if isinstance(policies, Policy | type) else list(policies)
        for policy in given:
            if not issubclass(policy if isinstance(policy, type) else type(policy), Policy):
                raise InputError(f"{policy!r} is not a policy. Subclass Policy.")
        self.warnings: list[str] = []
        """Those from reading the city, which a model that shares it does not give again."""
        with collecting_warnings(self.warnings):
            scenario = source if isinstance(source, Scenario) else Scenario.load(source)
            scenario = scenario.replace(**(changes or {}))
            planned = [*scenario.policies, *(p for p in given if isinstance(p, Policy))]
            seed = _USUAL_SEED if scenario.seed is None else scenario.seed
            self.scenario = scenario.replace(policies=planned, seed=seed)
            self.city = open_city(self.scenario)
        with collecting_warnings([]):
            CityModel(self.city, settings=self.scenario)
        is_ours = scenario.name in builtin_scenarios()
        self.policies = [*given, *(() if is_ours else self.scenario.policies)]
        """The user's own and their scenario's, which stay on offer in every scenario."""
        self.cities = list(dict.fromkeys([self.scenario.city, *builtin.NAMES]))
        unnamed = "your scenario" if planned else NO_INTERVENTION
        self.name = scenario.name if "name" in scenario.model_fields_set else unnamed
        opening, library = {self.name: scenario.description}, _library()
        first = {f"{city}-2020": "" for city in builtin.NAMES}
        self.scenarios = opening | {NO_INTERVENTION: ""} | first | library | opening
        """The description of each, by name. The opening one hides a built-in of its name."""
        self.scenarios[NO_INTERVENTION] = (
            "No intervention: this city and disease, with no policies."
        )

    def load(self, name: str, current: Scenario) -> Scenario:
        """The scenario called `name`, at the size and seed now in use, and a built-in's scale."""
        if name == NO_INTERVENTION:
            return current.replace(name=name, description="", policies=())
        if name == self.name:
            scenario = self.scenario
        elif name not in self.scenarios:
            raise InputError(f"This page has no scenario '{name}'.")
        elif "scale" not in (scenario := Scenario.load(name)).model_fields_set:
            scenario = scenario.replace(scale=current.scale)
        city = scenario.city if "city" in scenario.model_fields_set else current.city
        return moved(scenario, city, current.population).replace(seed=current.seed)


def unnamed_opening(changes: Mapping[str, Any], has_policies: bool = False) -> Scenario:
    """What the page opens with if no scenario is named: a replica that stands for its city.

    That is a built-in city's 2020, unless the user gives settings that it would clash with.
    """
    city = str(changes.get("city", "bengaluru")).casefold()
    is_plain = not has_policies and changes.keys() <= _SUIT_ANY_SCENARIO
    if is_plain and city in builtin.NAMES and changes.get("scale") != "replica":
        return Scenario.load(f"{city}-2020")
    return Scenario(scale="city")


def moved(scenario: Scenario, city: str, population: int | None) -> Scenario:
    """`scenario` in another city. A saved city has a size of its own."""
    scenario = scenario.replace(city=city)
    return scenario.replace(population=None if scenario._city_is_saved else population)


def city_key(scenario: Scenario) -> tuple[Any, ...]:
    """All that its city depends on."""
    if scenario._city_is_saved:
        return (scenario.city,)
    seed = scenario.seed if scenario.city_seed is None else scenario.city_seed
    return scenario.city, scenario.population or DEFAULT_POPULATION, seed, scenario.city_rules


def open_city(scenario: Scenario) -> City:
    _check_size(scenario.population or 0)
    city = scenario._build_city()
    _check_size(city.population)
    return city


def _check_size(population: int) -> None:
    if population > MAX_POPULATION:
        raise InputError(
            f"The browser page takes up to {MAX_POPULATION:,} people, not {population:,}. Choose "
            "a smaller population here, then download the scenario and run it at any size."
        )


def _library() -> dict[str, str]:
    tables = {name: read_scenario(name) for name in builtin_scenarios()}
    return {
        name: table.get("description", "")
        for name, table in tables.items()
        if table.get("model", "city") == "city"
    }
