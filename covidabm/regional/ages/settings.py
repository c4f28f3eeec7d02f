"""The settings of the age model. Defaults are those of Venkateswaran and Damani (2020)."""

import datetime as dt
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from covidabm.basics.settings import Count, Date, NonNegative, Positive, Settings, Share
from covidabm.regional.scenario import Measure, PathText, RegionalScenario, StepsPerDay, one_of

BANDS = (*(f"{age}-{age + 4}" for age in range(0, 75, 5)), "75+")
PLACES = ("home", "work", "school", "other")


def _each_band(value: Any) -> Any:
    if isinstance(value, int | float):
        return (value,) * len(BANDS)
    if hasattr(value, "__len__") and len(value) != len(BANDS):
        raise ValueError(f"must be one share, or a list of {len(BANDS)}: one for each age band")
    return value


def _bands(*shares: float) -> tuple[float, ...]:
    """Shares for ages 0-19, 20-44, 45-54, 55-64, 65-74 and 75+, spread over the bands."""
    widths = (4, 5, 2, 2, 2, 1)
    return tuple(share for share, width in zip(shares, widths, strict=True) for _ in range(width))


ByAge = Annotated[tuple[Share, ...], BeforeValidator(_each_band)]


class Distancing(Measure):
    """The share of contacts that remains in each place. The lowest in force wins."""

    type: Literal["distancing"] = "distancing"
    home: Share = 1
    work: Share = 1
    school: Share = 1
    other: Share = 1


class Hygiene(Measure):
    """Masks and hand washing. The lowest level in force wins."""

    type: Literal["hygiene"] = "hygiene"
    level: Share = 0.8
    """v, the share of infectivity that remains."""


class Testing(Measure):
    """Testing, which isolates, and tracing, which quarantines. The highest in force wins."""

    type: Literal["testing"] = "testing"
    symptomatic: Share = 0
    """f₄, the share of people with symptoms who are tested."""
    asymptomatic: Share = 0
    """f₂, the share of infective people tested before symptoms."""
    tracing: NonNegative = 0
    """x: a share x f₄ of infective people is traced."""
    in_states: bool = True
    """Whether it also applies when a single state is run."""


class SelfQuarantine(Measure):
    """People who quarantine themselves untested. The highest share in force wins."""

    type: Literal["self_quarantine"] = "self_quarantine"
    symptomatic: Share = 0
    """f₃."""
    asymptomatic: Share = 0
    """f₁."""


class Baseline(Settings):
    """Behaviour before any policy, as the paper fitted it to all India."""

    testing: Share = 0.25
    """f₄."""
    tracing: NonNegative = 0.1
    """x."""
    hygiene: Share = 1
    """v."""
    early_mixing: NonNegative = 2
    """y, the factor on all contacts before people know of the disease."""
    late_mixing: NonNegative = 1.2
    awareness_start: Date = dt.date(2020, 3, 10)
    """When y starts to move, in a straight line, from `early_mixing` to `late_mixing`."""
    awareness_end: Date = dt.date(2020, 4, 14)

    @model_validator(mode="after")
    def _check_order(self) -> Self:
        if self.awareness_end <= self.awareness_start:
            raise ValueError("awareness_end must come after awareness_start.")
        return self


_AS_INDIA = (
    *("Andhra Pradesh", "Gujarat", "Jammu and Kashmir", "Madhya Pradesh"),
    *("Maharashtra", "Punjab", "Telangana", "West Bengal"),
)
# How each state's fit differs from India's (the paper's Appendix C).
STATE_FITS: dict[str, dict[str, Any]] = {
    **{state: {} for state in _AS_INDIA},
    **{state: {"early_mixing": 1.6} for state in ("Delhi", "Haryana", "Tamil Nadu")},
    "Uttar Pradesh": {"early_mixing": 1.9},
    "Rajasthan": {"testing": 0.5, "tracing": 0.5},
    "Karnataka": {"early_mixing": 1.5, "late_mixing": 1, "testing": 0.5, "tracing": 0.5},
    "Kerala": {
        "early_mixing": 1.5,
        "late_mixing": 1,
        "awareness_start": dt.date(2020, 2, 29),
        "awareness_end": dt.date(2020, 4, 4),
        "testing": 0.6,
        "tracing": 0.5,
        "hygiene": 0.8,
    },
}


class Shares(Settings):
    """The share, by age band, that goes on to each worse state."""

    symptomatic: ByAge = (0.8,) * len(BANDS)
    hospitalised: ByAge = _bands(0.02, 0.17, 0.28, 0.27, 0.40, 0.47)
    critical: ByAge = _bands(0, 0.14, 0.23, 0.24, 0.28, 0.34)
    dead: ByAge = _bands(0.02, 0.06, 0.11, 0.25, 0.26, 0.30)
    overflow_factor: Annotated[Positive, Field(ge=1)] = 2
    """How many times likelier a patient without a bed is to worsen or die."""
    overflow_critical_limit: Share = 0.8
    overflow_dead_limit: Share = 0.9


class Delays(Settings):
    """Mean days for each move. `confined` means quarantined or isolated."""

    latent: Positive = 3
    infective_to_confined: Positive = 1
    infective_to_symptoms: Positive = 2
    infective_to_recovery: Positive = 11
    confined_infective_to_symptoms: Positive = 1
    confined_infective_to_recovery: Positive = 10
    symptoms_to_confined: Positive = 2.5
    symptoms_to_hospital: Positive = 5
    symptoms_to_recovery: Positive = 14
    confined_symptoms_to_hospital: Positive = 2.5
    confined_symptoms_to_recovery: Positive = 13
    hospital_to_critical: Positive = 5
    hospital_to_recovery: Positive = 14
    critical_to_death: Positive = 5
    critical_to_recovery: Positive = 14


class ConfinedContacts(Settings):
    """The share of normal contacts that quarantined and isolated people keep."""

    home: Share = 0.5
    work: Share = 0
    school: Share = 0
    other: Share = 0


AgesMeasure = Annotated[Measure, one_of(Distancing, Hygiene, Testing, SelfQuarantine)]


class AgesScenario(RegionalScenario):
    """An epidemic in a well-mixed nation or state, by age."""

    model: Literal["ages"] = "ages"
    start: Date = dt.date(2020, 2, 24)
    days: Annotated[Count, Field(ge=1, le=3650)] = 127
    imports_file: PathText | None = None
    """A table of imported cases by date of report and, optionally, state."""
    import_lead_days: Annotated[Count, Field(le=365)] = 7
    """How long before its report an imported case arrives."""
    state: str | None = None
    """Run one state, with its own imports and fitted baseline. It needs `population`."""
    population: Annotated[Positive, Field(ge=1, le=1e11)] | None = None
    """Scale the age bands to this many people."""
    infection_per_contact: Share = 0.015
    contact_scale: NonNegative = 1.16
    """c. The paper's 1.5 overshoots on the public tables; 1.16 was fitted to 14 April's cases."""
    asymptomatic_reduction: Share = 0.5
    hospital_beds: NonNegative | None = None
    """Unlimited unless given."""
    critical_beds: NonNegative | None = None
    shares_apply: Literal["on_entry", "on_exit"] = "on_entry"
    """`on_exit` is the paper's printed form, which strands people when testing rises."""
    steps_per_day: StepsPerDay = 16
    baseline: Baseline = Baseline()
    shares: Shares = Shares()
    delays: Delays = Delays()
    confined_contacts: ConfinedContacts = ConfinedContacts()
    policies: tuple[AgesMeasure, ...] = Field((), alias="policy")

    @property
    def state_fit(self) -> dict[str, Any] | None:
        fits = {state.casefold(): fit for state, fit in STATE_FITS.items()}
        return fits.get((self.state or "").casefold())

    def fitted(self) -> Baseline:
        """The baseline in use: India's, changed by the state's fit and then by any setting."""
        given = {key: getattr(self.baseline, key) for key in self.baseline.model_fields_set}
        return Baseline(**(self.state_fit or {}) | given)

    def to_table(self) -> dict[str, Any]:
        return super().to_table() | {"baseline": self.fitted().to_table()}

    def _stated(self) -> dict[str, Any]:
        # Only what was set is carried over, so that a new `state` brings its own baseline.
        return self.to_table() | {"baseline": self.baseline.model_dump(exclude_unset=True)}

    @model_validator(mode="after")
    def _check_whole(self) -> Self:
        if self.state is not None and self.population is None:
            raise ValueError(f"state needs its population. Set population for {self.state}.")
        stage, days = min(self.delays.to_table().items(), key=lambda item: item[1])
        if days * self.steps_per_day < 3:
            raise ValueError(
                f"delays.{stage} is shorter than three steps. Lengthen it, or set steps_per_day "
                f"to at least {3 / days:.3g}."
            )
        return self
