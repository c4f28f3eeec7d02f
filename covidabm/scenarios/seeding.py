"""How the epidemic reaches the city: cases present at the start, and cases imported later."""

from typing import Self

import pandas as pd
from pydantic import model_validator

from covidabm.agents.disease import State
from covidabm.basics.errors import InputError
from covidabm.basics.settings import Count, Day, NonNegative, Settings
from covidabm.policies.interface.aim import Where

_USUAL_SEEDS = 100


class Seeding(Settings):
    """The `[seeding]` of a scenario. Counts are the real city's if its `scale` is."""

    exposed: Count | None = None
    """Spread evenly through their incubation. 100 if no other infections are given, else 0."""
    infective: Count = 0
    symptomatic: Count = 0
    variant: str | None = None
    """That of these infections, and of any that `set_state` makes. By default, the first strain."""
    imports: dict[Day, NonNegative] | None = None
    """The mean number of imported cases on each of some dates or days. They start infective."""
    imports_file: str | None = None
    """The same, as a table with `date` and `imported`. Rows of one date are added up, and
    weekly counts are spread over their days."""
    multiplier: NonNegative = 1.0
    """Imported infections for each imported case listed."""
    dated_back: bool = False
    """If true, the dates are those of reaching hospital, and each case turns infective earlier
    by a random time: that of its infective and symptomatic stages."""
    wards: dict[str | int, NonNegative] | None = None
    """Weights by ward name or number: each ward's share of them. By default, its people's."""
    wards_file: str | None = None
    """The same, as a table with `ward` and `weight`."""
    where: Where | None = None
    """A condition that they all meet, such as "not slum"."""

    @model_validator(mode="after")
    def _one_source_each(self) -> Self:
        for name in ("imports", "wards"):
            if getattr(self, name) is not None and getattr(self, f"{name}_file"):
                raise ValueError(f"give {name} or {name}_file, not both.")
        return self

    def _at_start(self) -> dict[State, int]:
        """How many people are in each state on day 0."""
        others = self.infective or self.symptomatic or self.imports is not None or self.imports_file
        usual = 0 if others else _USUAL_SEEDS
        return {
            State.EXPOSED: usual if self.exposed is None else self.exposed,
            State.INFECTIVE: self.infective,
            State.SYMPTOMATIC: self.symptomatic,
        }

    def _check_fits(self, population: int, can_grow: bool = True) -> None:
        if (seeds := sum(self._at_start().values())) > population:
            raise InputError(
                f"There are {seeds:,} first infections but only {population:,} people. Lower "
                "seeding.exposed (or infective, or symptomatic)"
                + (", or raise the population." if can_grow else ".")
            )

    def _without_files(self, wards: pd.DataFrame) -> Self:
        """The same seeding with its files read in, and its wards given by number or code."""
        from covidabm.files.tables import WARD_COLUMNS, Number, match_wards, read_table
        from covidabm.files.tables.wards import ward_references
        from covidabm.observed.imports import read_imports

        seeding = self
        if self.imports_file:
            seeding = seeding.replace(imports=read_imports(self.imports_file), imports_file=None)
        if self.wards_file:
            weight = Number("weight", ("share", "probability"), minimum=0)
            table = read_table(self.wards_file, *WARD_COLUMNS, weight)
        elif self.wards:
            table = pd.DataFrame({"ward": map(str, self.wards), "weight": self.wards.values()})
            table.index += 1
        else:
            return seeding
        rows = match_wards(table, wards, self.wards_file or "seeding.wards")
        references = ward_references(wards)
        weights = {references[row]: w for row, w in zip(rows, table["weight"], strict=True)}
        return seeding.replace(wards=weights, wards_file=None)
