"""city.toml: what the user says where the files leave a doubt."""

import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal

import tomli_w
from pydantic import BeforeValidator, Field

from covidabm.basics.errors import InputError
from covidabm.basics.settings import Settings
from covidabm.files.tables.text import read_text

FILE_NAME = "city.toml"
UNMATCHED = "unmatched"
_SCENARIO_KEYS = {"city", "days", "policy", "seeding", "transmission"}


def _labels(value: Any) -> Any:
    return [value] if isinstance(value, str | int) else value


Label = Annotated[str, BeforeValidator(lambda x: str(x) if type(x) in (int, float) else x)]
Labels = Annotated[tuple[Label, ...], BeforeValidator(_labels)]
Unit = Literal["people", "hundreds", "thousands", "lakhs", "millions", "crores"]


class Source(Settings):
    file: str | None = None
    keep: dict[str, Label] = Field(default_factory=dict)
    """Only the rows that hold these values, by column."""
    sum: bool | None = None
    """Whether rows of one ward or bin are added up. If not, a number they repeat counts once."""


class WardSource(Source):
    ward: Label | None = None
    name: Label | None = None
    population: Label | None = None
    population_unit: Unit | None = None
    employed: Label | None = None
    employed_unit: Unit | Literal["percent"] | None = None
    leave_out: Labels = ()
    """Wards, or "unmatched" for all that the other file lacks."""


class MapChoices(WardSource):
    layer: Label | None = None
    crs: Label | None = None
    axes: Literal["lon,lat", "lat,lon"] | None = None
    encoding: str | None = None
    join: Labels = ()
    """Wards whose shapes are one ward, however far apart."""
    latitude: Label | None = None
    longitude: Label | None = None
    area: Label | None = None


class TableChoices(WardSource):
    fill_down: Labels = ()
    """Columns whose blank cells repeat the cell above."""
    sheet: Label | None = None


class EmploymentChoices(Source):
    sheet: Label | None = None
    employed: Label | None = None
    employed_unit: Unit | Literal["percent"] | None = None


class CensusChoices(Source):
    sheet: Label | None = None
    bins: Label | None = None
    count: Label | None = None


class KernelChoices(Settings):
    fit: bool = False


class Choices(Settings):
    map: MapChoices = MapChoices()
    table: TableChoices = TableChoices()
    employment: EmploymentChoices = EmploymentChoices()
    kernel: KernelChoices = KernelChoices()
    ages: CensusChoices = CensusChoices()
    slum_ages: CensusChoices = CensusChoices()
    household_sizes: CensusChoices = CensusChoices()
    slum_household_sizes: CensusChoices = CensusChoices()
    school_sizes: CensusChoices = CensusChoices()
    workplace_sizes: CensusChoices = CensusChoices()
    commute_distances: CensusChoices = CensusChoices()


def read_choices(folder: Path) -> Choices:
    # Notepad adds .txt unasked, and Windows hides it.
    names = (FILE_NAME, f"{FILE_NAME}.txt")
    path = next((file for file in sorted(folder.iterdir()) if file.name.lower() in names), None)
    if path is None:
        return Choices()
    try:
        table = tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Put text in straight double quotes, and give "
            "each [section] once."
        ) from None
    if _SCENARIO_KEYS & set(table) and not set(Choices.model_fields) & set(table):
        return Choices()  # A scenario that happens to have this name.
    return Choices.from_table(table, str(path))


def as_toml(choices: Choices, added: Mapping[str, Mapping[str, Any]]) -> str:
    """The whole of a city.toml: what it says now, and the lines to add."""
    sections = choices.model_dump(exclude_unset=True)
    for name, lines in added.items():
        sections[name] = sections.get(name, {}) | dict(lines)
    return tomli_w.dumps(sections).rstrip()
