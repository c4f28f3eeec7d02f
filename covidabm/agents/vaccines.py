"""Vaccines: their doses, the gaps between them, and what each dose gives."""

from collections.abc import Mapping
from typing import Annotated, Any, NamedTuple, Self

from pydantic import BeforeValidator, Field, model_validator

from covidabm.agents.protection import ADMISSION, INFECTION, OUTCOMES, Curves
from covidabm.basics.errors import suggest
from covidabm.basics.settings import NonNegative, Settings, Share

_BUILT_IN: dict[str, dict[str, Any]] = {
    # The second dose's efficacy is fitted. The first's, and the gap, are assumptions.
    "covishield": {"efficacy": (0.5, 0.745), "gaps": (84,)},
}
_LEAST_RISK = 1e-9


def _several(value: Any) -> Any:
    return [value] if isinstance(value, int | float) else value


def _in_order(gaps: Any) -> Any:
    for dose, gap in enumerate(gaps if isinstance(gaps, list | tuple) else (), 2):
        if isinstance(gap, int | float) and gap < 1:
            raise ValueError(
                f"dose {dose} would come {gap:g} days after dose {dose - 1}. Give the days from "
                "each dose to the next, at least 1."
            )
    return gaps


Gaps = Annotated[tuple[NonNegative, ...], BeforeValidator(_in_order), BeforeValidator(_several)]


class Vaccine(Settings):
    """A vaccine. A built-in `name` brings its figures, and any may be overridden."""

    name: str
    efficacy: Annotated[
        tuple[Share, ...], BeforeValidator(_several), Field(min_length=1, max_length=9)
    ]
    """The protection against infection after each dose, before any waning or escape."""
    gaps: Gaps = ()
    """The days from each dose to the next."""
    delay: NonNegative = 14.0
    """The days until a dose takes effect."""
    booster_efficacy: Share | None = None
    """By default, the last dose's."""
    hospital_efficacy: Share | None = None
    """If given, how much it cuts the chance that an infected person goes to hospital, and it does
    nothing else for them. By default it protects against each outcome as an infection does."""

    @model_validator(mode="before")
    @classmethod
    def _fill_in(cls, given: Any) -> Any:
        if not isinstance(given, Mapping) or "name" not in given:
            return given
        name = str(given["name"]).casefold()
        if name not in _BUILT_IN and "efficacy" not in given:
            raise ValueError(
                f"there is no built-in vaccine '{name}'. {suggest(name, _BUILT_IN)} For your own, "
                'write { name = "mine", efficacy = [0.5, 0.8], gaps = [28] }.'
            )
        return _BUILT_IN.get(name, {}) | dict(given) | {"name": name}

    @model_validator(mode="after")
    def _check_course(self) -> Self:
        if len(self.gaps) != len(self.efficacy) - 1:
            raise ValueError(
                f"efficacy lists {len(self.efficacy)} doses, so gaps must list "
                f"{len(self.efficacy) - 1}: the days from each dose to the next."
            )
        return self


def _named(vaccine: Any) -> Any:
    return {"name": vaccine} if isinstance(vaccine, str) else vaccine


NamedVaccine = Annotated[Vaccine, BeforeValidator(_named)]


class Dose(NamedTuple):
    vaccine: Vaccine
    number: int
    """Its place in the course, from 1. A booster has the number of the last."""
    booster: int = 0

    @property
    def ends_course(self) -> bool:
        return self.number == len(self.vaccine.efficacy)

    def levels(self, curves: Curves) -> list[float]:
        """The level that it gives against each outcome."""
        vaccine, efficacy = self.vaccine, self.vaccine.efficacy[self.number - 1]
        if self.booster and vaccine.booster_efficacy is not None:
            efficacy = vaccine.booster_efficacy
        risk = max(1 - efficacy, _LEAST_RISK)
        if vaccine.hospital_efficacy is None:
            return [curves.level_for(INFECTION, 1 / risk - 1)] * len(OUTCOMES)
        severe = risk * max(1 - vaccine.hospital_efficacy, _LEAST_RISK)
        risks = (severe if outcome >= ADMISSION else risk for outcome in range(len(OUTCOMES)))
        return [curves.level_for(outcome, 1 / each - 1) for outcome, each in enumerate(risks)]
