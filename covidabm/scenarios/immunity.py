"""The `[immunity]` of a scenario."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from covidabm.agents.age_tables import ByDecade
from covidabm.agents.vaccines import NamedVaccine
from covidabm.basics.settings import Count, PositiveCount, Settings
from covidabm.policies.interface.aim import Wards, Where


def _for_all_ages(share: Any) -> Any:
    return [share] if isinstance(share, int | float) else share


def _several(given: Any) -> Any:
    return [given] if isinstance(given, Mapping | PriorImmunity) else given


class PriorImmunity(Settings):
    """An `[[immunity.prior]]`: people who were infected, or vaccinated, before the run."""

    share: Annotated[ByDecade, BeforeValidator(_for_all_ages)]
    """One share, or a table by bands of age such as "0-17" and "18+"."""
    wards: Wards | None = None
    where: Where | None = None
    """Whom it is a share of, as for a policy. By default, everyone."""
    days_ago: Annotated[Count, Field(le=10_000)] = 90
    """When they recovered, or had their last dose."""
    variant: str | None = None
    """What they were infected with. By default, the first strain."""
    vaccine: NamedVaccine | None = None
    """If given, they had this in place of an infection."""
    doses: Annotated[PositiveCount, Field(le=12)] | None = None
    """How many of it. By default, the whole course."""

    @model_validator(mode="after")
    def _one_cause(self) -> Self:
        if self.vaccine and self.variant:
            raise ValueError("give a variant or a vaccine. For both, write two entries.")
        if self.doses and not self.vaccine:
            raise ValueError("doses needs a vaccine.")
        return self


class Immunity(Settings):
    """The `[immunity]` of a scenario."""

    waning: bool = False
    """If false, immunity lasts for life, and only a variant that escapes it can reinfect."""
    safe_days: Annotated[Count, Field(le=3650)] = 30
    """For so long after recovery, only a variant that escapes that immunity can reinfect."""
    prior: Annotated[tuple[PriorImmunity, ...], BeforeValidator(_several)] = ()
    """Who is immune on day 0."""
