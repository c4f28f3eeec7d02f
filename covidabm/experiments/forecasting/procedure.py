"""Making a forecast, or one for each past week."""

import datetime as dt
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from tqdm import tqdm

from covidabm.basics.errors import InputError, collecting_warnings, warn
from covidabm.ensembles import Workers
from covidabm.ensembles.fingerprint import run_key
from covidabm.experiments.forecasting.backtest import score_all
from covidabm.experiments.forecasting.course import plan_course, reported_earlier
from covidabm.experiments.forecasting.ensemble import Ensemble
from covidabm.experiments.forecasting.following import follow, goes_on
from covidabm.experiments.forecasting.members import Member
from covidabm.experiments.forecasting.outlook import Outlook
from covidabm.experiments.forecasting.reporting import Reporting, fatality
from covidabm.experiments.forecasting.reports import Published, reports_on
from covidabm.experiments.forecasting.result import Forecast
from covidabm.experiments.forecasting.setting import check_span, for_forecast, too_few
from covidabm.experiments.forecasting.surveys import read_surveys
from covidabm.experiments.forecasting.trend import Trend
from covidabm.experiments.forecasting.ward_counts import read_ward_counts
from covidabm.files.output import StrPath, check_free, users_path
from covidabm.scenarios.variants import Source, variant

MAX_WEEKS = 12
_MOST_REPORTED = 0.9
When = dt.date | str


def forecast(
    scenario: Source = None,
    *,
    observed: StrPath | pd.DataFrame,
    until: When | None = None,
    weeks: int = 4,
    backtest: tuple[When, When] | None = None,
    start_from: "Forecast | StrPath | None" = None,
    place: str | None = None,
    columns: Mapping[str, str] | None = None,
    occupancy: StrPath | None = None,
    serosurveys: StrPath | None = None,
    ward_cases: StrPath | None = None,
    beds: float | None = None,
    icu_beds: float | None = None,
    reporting: Reporting | Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: Any = None,
    keep: StrPath | None = None,
    progress: bool = False,
    **settings: Any,
) -> Forecast:
    """Bring replicas of a city up to the last date of its reports, and run them on.

    Parameters
    ----------
    scenario : Scenario, str or path, optional
        The policies and variants that are known. The reports take the place of its seeding.
    observed : str, path or DataFrame
        Cases or deaths, or both, with doses and occupancy if there are any.
    until : date, optional
        Forecast from this date, as if the later rows were not there.
    weeks : int
        How far ahead, up to 12.
    backtest : (date, date), optional
        Forecast from the first, and from every seventh day to the last, and score them all.
    start_from : Forecast, str or path, optional
        An earlier forecast, or its folder, whose runs go on. Its settings, beds and
        occupancy are the defaults.
    place, columns
        As for `read_observed`.
    occupancy, serosurveys, ward_cases : str or path, optional
        Files of beds in use, of shares with antibodies, and of cases by ward.
    beds, icu_beds : float, optional
        How many the city has for these patients. The first includes the second.
    reporting : Reporting or dict, optional
        What is assumed of the reports, such as ``{"deaths_reported": 0.9}``.
    workers, scheduler, keep, progress
        As for `run_ensemble`.
    **settings
        Any settings of a `Scenario`, such as `city`. There are 12 `runs` of 20,000 agents.

    Examples
    --------
    >>> forecast(observed="mumbai.csv", city="mumbai").table
    """
    dates = _dates(until, backtest)
    _check_numbers(weeks, beds=beds, icu_beds=icu_beds)
    earlier = None if start_from is None else Ensemble.of(start_from)
    if not isinstance(reporting, Reporting):
        reporting = (earlier.reporting if earlier else Reporting()).replace(**(reporting or {}))
    given = variant(earlier.scenario if earlier and scenario is None else scenario, settings)
    if earlier and "city" not in given.model_fields_set:
        given = given.replace(city=earlier.scenario.city)
    moved = earlier and earlier.scenario.to_table().get("city") != given.to_table().get("city")
    same_city = None if moved else earlier
    stated = {"hospital_occupied": beds, "icu_occupied": icu_beds}
    capacity = (same_city.beds if same_city else {}) | {k: float(n) for k, n in stated.items() if n}
    if capacity.get("icu_occupied", 0) > capacity.get("hospital_occupied", np.inf):
        raise InputError("icu_beds is above beds, which includes the ICUs. Are they swapped?")
    kept_occupancy = same_city.occupancy if same_city else None
    published = Published(observed, place, columns)
    bed_reports = None if occupancy is None else Published(occupancy, place)
    trends, repairs = [], list[str]()
    hidden = None if progress and backtest else True
    for date in tqdm(dates, "Reading each week's reports", leave=False, disable=hidden):
        with collecting_warnings(repairs := []):
            reports = reports_on(published, date, bed_reports, kept_occupancy)
            trends.append(Trend.of(reports, 7 * weeks))
    first, last = trends[0].reports, trends[-1].reports
    setting = for_forecast(given, first, reporting)
    for reports in (first, last):
        check_span(setting, reports.today, reporting, reports.lead)
    city = setting._build_city()
    if (total := last.counts[last.lead].sum()) > _MOST_REPORTED * city.census_population:
        raise InputError(
            f"{published.name} has {total:,.0f} {last.lead}, and {city.name} has "
            f"{city.census_population:,} people. Give the reports of this city alone."
        )
    surveys = None if serosurveys is None else read_surveys(serosurveys, place or city.name)
    by_ward = None if ward_cases is None else read_ward_counts(ward_cases, city)
    dying = fatality(setting, city)
    courses = [plan_course(k, setting, city, reporting, dying, surveys, by_ward) for k in trends]

    members: list[Member | None] = [None] * setting.runs
    fingerprint = f"{run_key(setting, city._digest)} {reporting!r}"
    if earlier:
        is_same = (earlier.scenario.to_table(), earlier.reporting) == (
            setting.to_table(),
            reporting,
        )
        if earlier.today > first.today:
            raise InputError(f"That forecast is of {earlier.today}, after {first.today}.")
        if is_same and goes_on(earlier.course, courses[0]):
            members = list(earlier.members)
            fingerprint += repr([np.nansum(each.history) for each in earlier.members])
            last.notes.append(f"This went on from the runs of the forecast of {earlier.today}.")
        else:
            why = "the settings or the past reports have changed"
            if is_same and earlier.course.basis != courses[0].basis:
                why = (
                    "they had other serosurveys, ward counts or series. Give --serosurveys and "
                    "--ward-cases with every update"
                )
            last.notes.append(
                f"The earlier runs could not go on, as {why}. New ones were made from the start."
            )

    def new(rank: int, position: int) -> Member:
        course = courses[position]
        before = setting.start + dt.timedelta(course.today - course.known)
        return Member.new(rank, setting, city, course, reported_earlier(trends[position], before))

    if keep is not None:
        check_free(keep := users_path(keep), overwrite=True, folder=True)
    with Workers(workers, scheduler) as pool, collecting_warnings(repairs):
        done = follow(courses, new, members, pool, city.population, keep, fingerprint, progress)
    outlooks = [
        Outlook(trend, course, setting, np.array([each.outlooks[k] for each in done]))
        for k, (trend, course) in enumerate(zip(trends, courses, strict=True))
    ]
    if backtest and isinstance(observed, pd.DataFrame) and "reading" in observed.attrs:
        repairs.append(
            "read_observed has lowered that table's totals where later ones were revised down, "
            "so earlier forecasts know a little of later rows. For a fair test, give the file."
        )
    repairs += too_few(setting.runs)
    of_runs = [text for each in done for text in each.warnings]
    doubts = outlooks[-1].doubts()
    warnings = list(dict.fromkeys([*doubts, *repairs, *of_runs]))
    for text in warnings:
        warn(text)
    return Forecast(
        _ensemble=Ensemble(
            setting,
            reporting,
            courses[-1],
            [each.member for each in done],
            doubts,
            capacity,
            last.occupancy,
        ),
        _outlooks=outlooks,
        _city=city,
        _infected_by_ward=np.array([each.infected_by_ward for each in done]),
        location=place or Path(city.name).name,
        warnings=warnings,
        backtest=score_all(outlooks, published, bed_reports) if backtest else None,
    )


def _dates(until: When | None, backtest: tuple[When, When] | None) -> list[dt.date | None]:
    if backtest is None:
        return [None if until is None else _date(until)]
    if until is not None:
        raise InputError("A backtest has its own last date, so leave until out.")
    if isinstance(backtest, str) or len(backtest) != 2:
        raise InputError("Give a backtest's first and last dates, as in 2020-07-04:2022-01-29.")
    first, last = map(_date, backtest)
    if first > last:
        raise InputError(f"The backtest ends on {last}, before it starts on {first}.")
    return list(pd.date_range(first, last, freq="7D").date)


def _date(when: When) -> dt.date:
    try:
        date = dt.date.fromisoformat(when.strip()) if isinstance(when, str) else when
        if 1900 <= date.year <= 2200:
            return dt.date(date.year, date.month, date.day)
    except (ValueError, AttributeError):
        pass
    raise InputError(f"{when!r} is not a date. Write it as 2021-03-27.")


def _check_numbers(weeks: int, **beds: float | None) -> None:
    if not isinstance(weeks, int) or not 1 <= weeks <= MAX_WEEKS:
        raise InputError(f"weeks must be a whole number from 1 to {MAX_WEEKS}, not {weeks!r}.")
    for name, count in beds.items():
        if count is not None and not (isinstance(count, int | float) and count > 0):
            raise InputError(f"{name} must be a number above 0, not {count!r}.")
