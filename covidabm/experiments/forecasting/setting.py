"""The scenario that a forecast's runs have."""

import datetime as dt
from collections.abc import Mapping
from typing import Any

from covidabm.basics.errors import InputError
from covidabm.experiments.forecasting.course import RUN_UP_DAYS
from covidabm.experiments.forecasting.reporting import Reporting
from covidabm.experiments.forecasting.reports import FEWEST_DAYS, Reports
from covidabm.scenarios.immunity import Immunity
from covidabm.scenarios.scenario import MAX_DAYS, Scenario
from covidabm.scenarios.seeding import Seeding

_USUAL = {"population": 20_000, "runs": 12, "steps_per_day": 1, "seed": 1}
_FEWEST_RUNS, _ENOUGH_RUNS = 2, 8


def for_forecast(given: Scenario, reports: Reports, reporting: Reporting) -> Scenario:
    """A replica that stands for the city, in which the reports decide who is infected when."""
    stated = given.model_fields_set
    if "city" not in stated:
        raise InputError("Say which city the reports are of: --city, or city= in Python.")
    if given.cities > 1:
        raise InputError("A forecast uses one synthetic city. For more runs, raise runs.")
    changes: dict[str, Any] = {key: value for key, value in _USUAL.items() if key not in stated}
    if given._city_is_saved:
        changes.pop("population", None)
    if given.seed is None:
        changes["seed"] = _USUAL["seed"]
    if "start" not in stated:
        _check_dated(given)
        counted = reports.counts[reports.lead].fillna(0).cumsum() > 0
        before = reporting._delay(reports.lead, given.disease) + RUN_UP_DAYS
        changes["start"] = counted.idxmax().date() - dt.timedelta(before)  # type: ignore[union-attr]
    seeding = given.seeding
    scenario = given.replace(
        **changes,
        scale="city",
        days=MAX_DAYS,
        immunity=given.immunity or Immunity(waning=True),
        seeding=Seeding(
            exposed=0, variant=seeding.variant, wards=seeding.wards, wards_file=seeding.wards_file
        ),
    )
    if scenario.runs < _FEWEST_RUNS:
        raise InputError(f"A forecast needs at least {_FEWEST_RUNS} runs, and is better with 12.")
    return scenario


def too_few(runs: int) -> list[str]:
    return [
        f"{runs} runs are too few: R, beds, the effects of plans and all their ranges may be far "
        f"out. Make the forecast with at least {_ENOUGH_RUNS} before you act on them."
    ] * (runs < _ENOUGH_RUNS)


def check_span(scenario: Scenario, today: dt.date, reporting: Reporting, lead: str) -> None:
    days = (today - scenario.start).days
    if days < FEWEST_DAYS + reporting._delay(lead, scenario.disease):
        raise InputError(
            f"The scenario starts on {scenario.start}, too late to follow the reports to {today}. "
            "Start it earlier, or leave its start out."
        )
    if days > MAX_DAYS - 100:
        raise InputError(f"{scenario.start} is too long before {today}. Give a later start.")


def _check_dated(scenario: Scenario) -> None:
    timed: list[Any] = [*scenario.policies, *scenario.spaces, *scenario.variants]
    for each in timed:
        table = each.to_table()
        days = [table.get("start"), table.get("end")]
        days += [day for value in table.values() if isinstance(value, Mapping) for day in value]
        if any(isinstance(day, int) and day > 1 for day in days):
            raise InputError(
                f"{getattr(each, 'label', each.name)} is timed in day numbers, but the scenario "
                "has no start to count them from. Give dates, or a start."
            )
