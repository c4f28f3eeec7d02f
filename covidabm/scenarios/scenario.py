"""Everything that determines a run of the city model."""

import datetime as dt
import os
from collections.abc import Mapping
from operator import attrgetter
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, PlainValidator, model_validator

from covidabm.agents.age_tables import doubt_about
from covidabm.agents.disease import Disease
from covidabm.agents.other_diseases import BY_NAME
from covidabm.agents.vaccines import Vaccine
from covidabm.agents.variants import (
    MAX_VARIANTS,
    Variant,
)
from covidabm.basics.dated import Dated
from covidabm.basics.errors import InputError, suggest
from covidabm.basics.plugins import find_class
from covidabm.basics.settings import Count, Date, PositiveCount, Settings, plain
from covidabm.city import City, CityRules
from covidabm.city.scale import Scale, ScaleName
from covidabm.city.synthetic import DEFAULT_POPULATION, MAX_POPULATION
from covidabm.files.output import StrPath, users_path
from covidabm.policies import Policy, Vaccination
from covidabm.scenarios.immunity import Immunity
from covidabm.scenarios.policy_types import policy_from_table
from covidabm.scenarios.seeding import Seeding
from covidabm.scenarios.source import read_scenario, scenario_text, with_overrides
from covidabm.scenarios.waves import Waves
from covidabm.spaces.names import SPACES
from covidabm.spaces.rates import AgeMixing, Seasonality, Transmission
from covidabm.spaces.space import Space

MAX_DAYS, MAX_SPACES = 3650, 100
LISTS = {"policy": "policies", "space": "spaces"}
"""The lists of a scenario, by their names in a file and in Python."""
_USUAL_SEED, _FEWEST_STANDING = 1, 10_000


def _policy(value: Any) -> Policy:
    if isinstance(value, Mapping):
        return policy_from_table(value)
    if isinstance(value, Policy):
        return value
    if isinstance(value, type) and issubclass(value, Policy):
        raise ValueError(f"{value.__name__} is a class. Write {value.__name__}() to make a policy.")
    if isinstance(value, Space):
        raise ValueError(f"{type(value).__name__} is a space. Give it in spaces=[...].")
    raise ValueError(f"must be a policy, or a table with a type, not {value!r}")


def _space(value: Any) -> Space:
    if isinstance(value, Mapping):
        settings = dict(value)
        if ":" not in (kind := str(settings.pop("type", ""))):
            raise ValueError('give it the type of a class of your own, as in "module:Class".')
        return _space(find_class(kind, Space)(**settings))
    if isinstance(value, type) and issubclass(value, Space):
        raise ValueError(f"{value.__name__} is a class. Write {value.__name__}() to make a space.")
    if not isinstance(value, Space):
        raise ValueError(f"must be a Space, or a table with a type, not {value!r}")
    return value


def _changed(policy: Dated, table: dict[str, Any]) -> Any:
    settings = {key: value for key, value in table.items() if key != "type"}
    return policy.replace(**settings) if table["type"] == policy.type_name() else table


def _stated(dated: Dated) -> dict[str, Any]:
    """Only stated settings are carried over, since one's default can hang on another."""
    entry = {"type": dated.type_name(), **dated._stated} | (
        {"name": dated.name} if dated.name else {}
    )
    return entry | {
        key: plain(value) for key, value in entry.items() if isinstance(value, Mapping | Vaccine)
    }


def _several(value: Any) -> Any:
    return [value] if isinstance(value, Dated | Mapping | type) else value


def _disease(value: Any) -> Any:
    value = {"type": value} if isinstance(value, str) else value
    if not isinstance(value, Mapping) or "type" not in value:
        return value
    settings = dict(value)
    if ":" in (kind := str(settings.pop("type"))):
        return find_class(kind, Disease)(**settings)
    if kind.casefold() not in BY_NAME:
        raise ValueError(f"there is no disease '{kind}'. {suggest(kind, BY_NAME)}")
    return BY_NAME[kind.casefold()](**settings)


def _variants(value: Any) -> Any:
    return [value] if isinstance(value, Variant | Mapping) else value


def _path_as_text(value: Any) -> Any:
    return str(value) if isinstance(value, Path) else value


Seed = Annotated[Count, Field(lt=2**63)]


class Scenario(Settings):
    """The settings of a scenario file. Every one has a default."""

    name: str = "default"
    description: str = ""
    model: Literal["city"] = "city"
    city: Annotated[str, BeforeValidator(_path_as_text)] = "bengaluru"
    """A built-in name, a city folder or a saved city."""
    population: Annotated[PositiveCount, Field(le=MAX_POPULATION)] | None = None
    """By default 100,000, or a saved city's own."""
    scale: ScaleName = "replica"
    """With "city", all counts, given and reported, are the real city's, whatever `population`."""
    start: Date = dt.date(2020, 3, 1)
    """The date of day 0."""
    days: Annotated[PositiveCount, Field(le=MAX_DAYS)] = 120
    steps_per_day: Annotated[PositiveCount, Field(le=96)] = 4
    seed: Seed | None = None
    city_seed: Seed | None = None
    """The random seed from which the city is generated. By default, `seed`."""
    runs: Annotated[PositiveCount, Field(le=10_000)] = 1
    cities: Annotated[PositiveCount, Field(le=100)] = 1
    """An ensemble makes `runs` runs on each of `cities` synthetic cities."""
    transmission: Transmission = Field(default_factory=Transmission)
    seeding: Seeding = Field(default_factory=Seeding)
    disease: Annotated[Disease, BeforeValidator(_disease)] = Field(default_factory=Disease)
    immunity: Immunity | None = None
    variants: Annotated[tuple[Variant, ...], BeforeValidator(_variants)] = Field(
        default=(), alias="variant", max_length=MAX_VARIANTS
    )
    seasonality: Seasonality | None = None
    age_mixing: AgeMixing = Field(default_factory=AgeMixing)
    city_rules: CityRules = Field(default_factory=CityRules)
    policies: Annotated[
        tuple[Annotated[Policy, PlainValidator(_policy)], ...], BeforeValidator(_several)
    ] = Field(default=(), alias="policy")
    spaces: Annotated[
        tuple[Annotated[Space, PlainValidator(_space)], ...], BeforeValidator(_several)
    ] = Field(default=(), alias="space")
    """Spaces of the user's own, besides the nine that every city has."""

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        if not 1900 <= self.start.year <= 2200:
            raise ValueError(f"start must be from 1900 to 2200, not {self.start}.")
        for dated in (*self.policies, *self.spaces):
            dated._check_order(self.start)
        names = [*SPACES, *(space.label for space in self.spaces)]
        for name in names:
            if names.count(name) > 1:
                raise ValueError(f"Two spaces are called '{name}'. Give yours another name.")
        if len(self.spaces) > MAX_SPACES:
            raise ValueError(f"A run can have up to {MAX_SPACES} spaces of your own.")
        self._waves.check()
        if self.population and self.scale == "replica":
            self.seeding._check_fits(self.population)
        return self

    @classmethod
    def load(
        cls, source: StrPath | None = None, overrides: Mapping[str, Any] | None = None
    ) -> Self:
        """Read a built-in scenario or a TOML file.

        `overrides` maps dotted keys to values, as in `{"policy.lockdown.compliance": 0.5}`.
        """
        table = read_scenario(source, overrides)
        if table.get("model", "city") != "city":
            raise InputError(f"{source} is for the '{table['model']}' model, not the city model.")
        return cls(**table) if source is None else cls.from_table(table, str(source))

    def override(self, overrides: Mapping[str, Any]) -> Self:
        """A copy with dotted keys changed."""
        stated = {key: list(map(_stated, getattr(self, name))) for key, name in LISTS.items()}
        table = with_overrides(self.to_table() | stated, overrides)
        changed = {head: table[head] for head in (key.partition(".")[0] for key in overrides)}
        for key in LISTS.keys() & changed:
            tables, given = changed.pop(key), getattr(self, LISTS[key])
            changed[LISTS[key]] = tables if key in overrides else list(map(_changed, given, tables))
        if "variant" in changed:
            changed["variants"] = changed.pop("variant")
        return self.replace(**changed)

    def to_table(self) -> dict[str, Any]:
        return {
            key: value
            for key, value in super().to_table().items()
            if value or key not in ("space", "variant")
        }

    def to_toml(self) -> str:
        """The text of a scenario file with every setting spelt out."""
        return scenario_text(self.to_table())

    def _doubts(self) -> list[str]:
        """Warnings about settings that are valid, but may not do what was meant."""
        tables = {f"disease.{stage}_by_age": 10 for stage in ("hospitalised", "critical", "dead")}
        found = [
            doubt_about(attrgetter(key)(self), years, key)
            for key, years in (tables | {"transmission.activity_by_age": 5}).items()
        ]
        if self.seeding.multiplier != 1 and not self.seeding.imports:
            found.append("seeding.multiplier has no effect: it multiplies only imported cases.")
        if self.seeding.dated_back and not self.seeding.imports:
            found.append("seeding.dated_back has no effect: it moves only imported cases.")
        return [*filter(None, found), *self._waves.doubts()]

    @property
    def _waves(self) -> Waves:
        given = (policy._vaccine for policy in self.policies if isinstance(policy, Vaccination))
        return Waves(
            self.start,
            self.disease,
            self.transmission,
            self.immunity or Immunity(),
            self.variants,
            self.seeding.variant,
            tuple(given),
        )

    def _build_city(self, threads: int | None = None) -> City:
        """Generate this scenario's synthetic city, or open it if it is a saved one."""
        if not self._city_is_saved:
            population = self.population or DEFAULT_POPULATION
            if self.scale == "replica":
                self.seeding._check_fits(population)
            seed = next(s for s in (self.city_seed, self.seed, _USUAL_SEED) if s is not None)
            return City.generate(self.city, population, seed, self.city_rules, threads=threads)
        return City.load(users_path(self.city))

    @property
    def _city_is_saved(self) -> bool:
        path = users_path(self.city)
        is_map = path.suffix.lower() in (".geojson", ".json", ".shp", ".gpkg")
        return not is_map and (os.path.isfile(path) or path.suffix == ".city")

    def _doubts_on(self, city: City) -> list[str]:
        """Other ages are not refused, so that a built-in scenario runs on any saved city."""
        doubts = []
        if self.city_rules.ages not in (None, city.rules.ages):
            doubts.append(
                "The scenario's city_rules.ages are not used, as that city was made with other "
                "ages. To use them, give the city's name or folder, or make it with these rules."
            )
        if self.scale == "city" and city.population < min(_FEWEST_STANDING, city.census_population):
            doubts.append(
                f"{city.population:,} agents are too few to stand for a city: an epidemic may "
                f"come late or die out. Use {_FEWEST_STANDING:,} or more, and better 100,000."
            )
        return doubts

    def _scale_on(self, city: City) -> Scale:
        if self.scale == "city":
            self.seeding._check_fits(city.census_population, can_grow=False)
        elif city._is_regrouped:
            raise InputError(
                'That city comes from a model with scale = "city", and has the groups for it. '
                "Give that scale here too, or make the city again."
            )
        people = city.census_population if self.scale == "city" else city.population
        return Scale.of(city.wards["population"].to_numpy(), people)

    def _on_city(self, city: City) -> Self:
        """This scenario, with the settings that give `city` again and with its tables read in."""
        if self.population not in (None, city.population):
            raise InputError(
                f"That city was made with {city.population:,} people, not {self.population:,}. "
                "Leave the population out, or make the city again."
            )
        if self.city_rules.replace(ages=None) not in (CityRules(), city.rules.replace(ages=None)):
            raise InputError("That city was made with other city_rules. Make it again with these.")
        return self.replace(
            transmission=self._waves.rates(),
            city=city.source,
            population=city.population,
            city_seed=city.seed,
            city_rules=city.rules,
            seeding=self.seeding._without_files(city.wards),
            age_mixing=self.age_mixing._without_files(),
        )
