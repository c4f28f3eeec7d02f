"""A column of workers as numbers of people, whether it holds counts, thousands or shares."""

from dataclasses import replace

import numpy as np

from covidabm.city.folder.counts import is_share, stated_unit
from covidabm.city.folder.fields import Fields
from covidabm.city.folder.findings import Findings
from covidabm.city.folder.headings import EMPLOYED
from covidabm.city.folder.units import PEOPLE_IN, unit_of_captions
from covidabm.files.tables import Number

_FEWEST, _USUAL = 0.05, (0.1, 0.7)
"""Shares of a city's people who work."""


def workers_format(fields: Fields, place: int) -> Number:
    """1.234 is a slip in a count of people, but not in thousands of them."""
    unit = stated_unit(fields, place, "employed") or unit_of_captions(
        fields.captions, of_workers=True
    )
    return replace(EMPLOYED, count=unit in (None, "people") and not is_share(fields, place))


def as_people(
    fields: Fields,
    place: int,
    sums: np.ndarray,
    means: np.ndarray,
    people: np.ndarray,
    found: Findings,
) -> np.ndarray:
    """Each ward's workers, from the sum and the mean of the column over its rows."""
    given = ~np.isnan(sums) & (people > 0)
    if not sums[given].any():
        return sums
    highest = means[given].max()
    readings = {unit: sums * size for unit, size in PEOPLE_IN.items()}
    readings["percent"] = people * means / (100 if highest > 1 else 1)
    share = {unit: x[given].sum() / people[given].sum() for unit, x in readings.items()}
    column, titled = fields.title(place), unit_of_captions(fields.captions, of_workers=True)
    unit = stated_unit(fields, place, "employed")
    if not unit and titled and share[titled] <= 1 and not is_share(fields, place):
        unit = titled
    fits = [x for x in ("percent", "thousands", "lakhs") if _USUAL[0] <= share[x] <= _USUAL[1]]
    scaled = any(stated_unit(fields, p, "population") for p in range(len(fields.header)))
    fits.sort(key=lambda x: abs(share[x] - np.mean(_USUAL)))
    if not unit and (is_share(fields, place) or (highest < 1 and not scaled)):
        spread_over_wards = given.sum() > 3 and np.isclose(means[given].sum(), (1, 100), 0.01).any()
        if spread_over_wards or "percent" not in fits:
            found.note(
                f"The column {column} was not read, as it seems to be a share of something other "
                f'than each ward\'s people. If it is theirs, put employed_unit = "percent" under '
                f"[{fields.section}] in city.toml."
            )
            return np.full(len(sums), np.nan)
        unit = "percent"
    if not unit and share["people"] < _FEWEST:
        fits = [x for x in fits if x != "percent" or highest <= 100]
        doubt = f"By the column {column}, only {share['people']:.2%} of people work."
        if fits and fields.chosen("employed") is None:
            found.ask(
                f'{doubt} Is it in {" or ".join(fits)}? Say so, or give "people", as its unit.',
                **{fields.section: {"employed_unit": fits[0]}},
            )
        else:
            found.note(f"{doubt} If it is in other units, give 'employed_unit' in city.toml.")
    if unit and unit != "people":
        how = "as a share of each ward's people" if unit == "percent" else f"in {unit}"
        found.note(f"The column {column} was read {how}.")
    return readings[unit or "people"]
