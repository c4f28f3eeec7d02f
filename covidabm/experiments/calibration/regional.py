"""What a fit must know of a regional model."""

import math
from typing import TYPE_CHECKING, Any

from covidabm.basics.errors import InputError

if TYPE_CHECKING:
    from covidabm.regional.scenario import RegionalScenario


def regional_scale(scenario: "RegionalScenario", scale: Any) -> tuple[float, str]:
    """What the model's counts are multiplied by, and a sentence that says so."""
    try:
        factor = float(1 if scale is None else scale)
    except (TypeError, ValueError):
        factor = math.nan
    if not 0 < factor < math.inf:
        raise InputError(
            f"The {scenario.model} model has its whole population, and is no replica. Leave scale "
            f"out or give a number above 0, not {scale!r}."
        )
    how = "compared as they are" if factor == 1 else f"multiplied by {factor:.3g}"
    return factor, f"The counts of the {scenario.model} model's whole population are {how}."


def series_lacking(scenario: "RegionalScenario") -> dict[str, str]:
    """Each reported series that the model cannot give, and why."""
    lacking = {}
    if scenario.model != "ages":
        lacking["deaths"] = f"The {scenario.model} model has no deaths"
    if getattr(scenario, "reported_share", 1) is None:
        lacking["cases"] = f"The {scenario.model} model has no cases unless reported_share is set"
    return lacking
