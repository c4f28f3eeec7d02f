"""A scenario's disease, immunity, variants and vaccines, checked against one another."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

from covidabm.agents.disease import Disease
from covidabm.agents.other_diseases import NamedDisease
from covidabm.agents.vaccines import Vaccine
from covidabm.agents.variants import ANY_VACCINE, ORIGINAL, Variant, escape_table, in_order
from covidabm.scenarios.immunity import Immunity
from covidabm.spaces.names import SPACES
from covidabm.spaces.rates import Transmission

_OF_COVID = {"alpha", "delta", "omicron", "covishield"}
_MUCH_FASTER = 3


@dataclass(frozen=True)
class Waves:
    start: dt.date
    disease: Disease
    transmission: Transmission
    immunity: Immunity
    variants: tuple[Variant, ...]
    first_variant: str | None
    vaccines: tuple[Vaccine, ...]

    @property
    def ordered(self) -> list[Variant]:
        return in_order(self.variants, self.start, self._present)

    @property
    def _present(self) -> list[str]:
        """The variants that have come by day 0, the earliest first."""
        prior = sorted(self.immunity.prior, key=lambda entry: -entry.days_ago)
        named = (*(entry.variant for entry in prior), self.first_variant)
        return [name.casefold() for name in named if name]

    @property
    def _vaccine_names(self) -> set[str]:
        earlier = (entry.vaccine for entry in self.immunity.prior)
        return {vaccine.name for vaccine in (*self.vaccines, *earlier) if vaccine}

    @property
    def _has_default_rates(self) -> bool:
        rates, usual = self.transmission, Transmission()
        return rates.r0 is None and all(rates.rate(s) == usual.rate(s) for s in SPACES)

    def rates(self) -> Transmission:
        if self._has_default_rates and isinstance(self.disease, NamedDisease):
            return self.transmission.replace(r0=self.disease.usual_r0)
        return self.transmission

    def check(self) -> None:
        names = [variant.name for variant in self.ordered]
        for name in (name for name in names if names.count(name) > 1):
            raise ValueError(f"Two variants are called '{name}'. Rename one.")
        escape_table(self.ordered)
        for variant, vaccine in product(self.variants, self._vaccine_names):
            variant._escape_from_vaccine(vaccine)
        for name in (name for name in self._present if name not in names):
            raise ValueError(f"There is no variant '{name}'. Add a [[variant]] of that name.")

    def doubts(self) -> Iterator[str]:
        named = {*self._vaccine_names, *(variant.name for variant in self.variants)}
        for variant in self.variants:
            yield from self._doubts_of(variant, named | {ORIGINAL, ANY_VACCINE})
        escape = escape_table(self.ordered)
        if not self.immunity.waning and ((escape > 0) & (escape < 1)).any():
            yield (
                "Immunity does not wane here, so it stays at its peak, where it still stops most "
                "of a variant that partly escapes it. Did you mean to set immunity.waning = true?"
            )
        if isinstance(self.disease, NamedDisease):
            if self.immunity.waning:
                yield "Immunity wanes as it does for COVID-19, whatever the disease."
            if of_covid := sorted(named & _OF_COVID):
                yield f"The figures of {', '.join(of_covid)} are for COVID-19, not this disease."
            if self.transmission.r0 is None:
                yield "The rates are used as they stand. To suit them to the disease, give r0."

    def _doubts_of(self, variant: Variant, known: set[str]) -> Iterator[str]:
        name, arrivals = variant.name, variant._arrivals(self.start)
        if not arrivals and name not in self._present:
            yield f"The variant {name} never arrives. Give it a start and imports."
        if any(last < 1 for _, last, _ in arrivals):
            yield f"Imports of {name} that are dated before the start, {self.start}, are left out."
        for other in (
            sorted(variant.escape.keys() - known) if isinstance(variant.escape, dict) else ()
        ):
            yield f"{name} has an escape from '{other}', which is not in this run."
        if variant.transmission > _MUCH_FASTER and self._has_default_rates:
            yield (
                f"{name} multiplies the default rates, whose R0 is already 5 or more, by "
                f"{variant.transmission:g}. Give the first strain's, as in transmission.r0 = 2."
            )
