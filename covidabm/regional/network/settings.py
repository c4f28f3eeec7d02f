"""The settings of the city network. Defaults are those of Pujari and Shekatkar (2020)."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from covidabm.basics.settings import Count, NonNegative, Positive, Share
from covidabm.regional.scenario import Measure, RegionalScenario, StepsPerDay, one_of

RAIL_KM_PER_DAY = 1200.0


class TravelBan(Measure):
    """Cuts departures on links, both ways. People already on their way still arrive."""

    type: Literal["travel_ban"] = "travel_ban"
    cities: tuple[str, ...] | None = Field(None, min_length=1)
    """The ban covers every link that touches one of these; without them, all links."""
    level: Share = 0.0
    """The share of travel that goes on."""


class NetworkScenario(RegionalScenario):
    """An SIR epidemic in cities that exchange travellers."""

    model: Literal["network"] = "network"
    transport: Literal["air", "rail"] = "air"
    """Which links to use: those of air.csv or of rail.csv."""
    transmission: NonNegative = 0.2
    """β, infectious contacts a day."""
    recovery: Positive = 0.07
    """γ, recoveries a day for each infected person."""
    mobility: NonNegative = 0.01
    """D, the share of all linked people who set out each day."""
    speed_km_per_day: Annotated[Positive, Field(ge=50)] | None = None
    """Without it, flights take no time and trains cover 1,200 km a day."""
    seed_shares: dict[str, Share] = Field({"Delhi": 1e-4}, min_length=1)
    """The share of each named city that is infected on day 0."""
    reported_share: Share | None = None
    """The share of infections that is reported. Without it, there are no reported cases."""
    reporting_delay_days: Count = 0
    """From infection to report."""
    steps_per_day: StepsPerDay = 2
    """The fewest steps in a day. Fast travel or fast transmission raises it."""
    policies: tuple[Annotated[TravelBan, one_of(TravelBan)], ...] = Field((), alias="policy")

    @model_validator(mode="after")
    def _check_reporting(self) -> Self:
        if self.reporting_delay_days and self.reported_share is None:
            raise ValueError("reporting_delay_days needs reported_share. Set that too.")
        return self

    @property
    def speed(self) -> float:
        """Kilometres a day."""
        return self.speed_km_per_day or (
            RAIL_KM_PER_DAY if self.transport == "rail" else float("inf")
        )
