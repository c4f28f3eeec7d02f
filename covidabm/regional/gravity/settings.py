"""The settings of the gravity model. Defaults are those of covidsim.in."""

from typing import Annotated, Literal, Self

from pydantic import Field, model_validator

from covidabm.basics.settings import Count, NonNegative, Positive, PositiveCount, Settings, Share
from covidabm.regional.scenario import Measure, RegionalScenario, StepsPerDay, one_of


class Lockdown(Measure):
    """Cuts all work contacts."""

    type: Literal["lockdown"] = "lockdown"
    level: Share = 1 / 3


class BorderClosure(Measure):
    """Cuts work contacts between people of different districts."""

    type: Literal["border_closure"] = "border_closure"
    level: Share = 1 / 3


class BreakTheChain(Measure):
    """Hygiene and distancing, which scale work contacts on top of every other measure."""

    type: Literal["break_the_chain"] = "break_the_chain"
    scale: Share = 2 / 3


class Hotspots(Measure):
    """Cuts the work contacts of each region that has active reported cases."""

    type: Literal["hotspots"] = "hotspots"
    level: Share = 1 / 4
    cases: Positive = 1
    """Active reported cases that make a hotspot."""
    minimum_days: Count = 7


class Zones(Measure):
    """Cuts the work contacts of red and orange districts."""

    type: Literal["zones"] = "zones"
    red_level: Share = 1 / 3
    orange_level: Share = 1 / 3
    red_cases: Positive = 10
    """Active reported cases that turn a district red."""
    orange_cases: Positive = 1
    minimum_days: Count = 7
    """The shortest time in red."""
    quiet_days: PositiveCount = 21
    """Days in a row with under one new report, after which orange can turn green."""


class Commuting(Settings):
    """The gravity law: who works outside their own region, and where."""

    distance_exponent: Annotated[NonNegative, Field(le=10)] = 2
    small_km2: Positive = 25
    """A region under this area is small."""
    large_km2: Positive = 100
    """A region over this area is large."""
    share_small: Share = 0.09
    """μ, the share of a small region's people who work outside it."""
    share_medium: Share = 0.04
    share_large: Share = 0.02
    jobs_panchayat: Positive = 0.1
    """ζ, jobs for each resident."""
    jobs_municipality: Positive = 0.2
    jobs_corporation: Positive = 0.3

    @model_validator(mode="after")
    def _check_areas(self) -> Self:
        if self.small_km2 > self.large_km2:
            raise ValueError("small_km2 is above large_km2. Swap them.")
        return self


GravityMeasure = Annotated[Measure, one_of(Lockdown, BorderClosure, BreakTheChain, Hotspots, Zones)]


class GravityScenario(RegionalScenario):
    """An SEIR epidemic in regions whose people meet at work."""

    model: Literal["gravity"] = "gravity"
    infection_per_contact: Share = 0.02
    home_contacts: NonNegative = 5
    """Contacts a day, which no measure changes."""
    work_contacts: NonNegative = 15
    latent_days: Positive = 3
    infectious_days: Positive = 6
    reported_share: Share = 1
    reporting_delay_days: Count = 5
    commuting: Commuting = Commuting()
    seeds: dict[str, NonNegative] = Field({"Thrissur": 10}, min_length=1)
    """People infectious on day 0, by region: `name`, or `district/name` where names repeat."""
    steps_per_day: StepsPerDay = 1
    """The source steps a day at a time. More steps approach its differential equations."""
    policies: tuple[GravityMeasure, ...] = Field((), alias="policy")

    @property
    def transmission(self) -> float:
        """Infectious contacts a day, with no measures."""
        return self.infection_per_contact * (self.home_contacts + self.work_contacts)

    @model_validator(mode="after")
    def _check_step(self) -> Self:
        fastest = max(self.transmission, 1 / self.latent_days, 1 / self.infectious_days)
        if fastest > self.steps_per_day:
            raise ValueError(
                "transmission is so fast, or a state so short, that a step would move more "
                f"people than there are. Set steps_per_day above {fastest:.3g}."
            )
        return self
