"""The age model's epidemic: infection through contact matrices, then the course of disease."""

import datetime as dt

import numpy as np
import pandas as pd

from covidabm.basics.errors import InputError, warn
from covidabm.regional.ages.course import Course, Stock
from covidabm.regional.ages.data import Nation
from covidabm.regional.ages.levers import Levers, levers_of
from covidabm.regional.ages.settings import BANDS, PLACES, AgesScenario
from covidabm.regional.outcome import Outcome
from covidabm.regional.scenario import Floats
from covidabm.regional.timetable import Timetable

_COLUMNS = {
    "exposed": [Stock.E],
    "infective": [Stock.A, Stock.QA, Stock.LA],
    "symptomatic": [Stock.I, Stock.QI, Stock.LI],
    "hospitalised": [Stock.DH, Stock.H, Stock.OH],
    "critical": [Stock.C, Stock.OC],
    "recovered": [Stock.R],
    "dead": [Stock.D],
}
_SUBSETS = {
    "quarantined": [Stock.QA, Stock.QI],
    "isolated": [Stock.LA, Stock.LI],
    "hospital_overflow": [Stock.OH],
    "critical_overflow": [Stock.OC],
}
_INFECTIOUS = slice(Stock.A, Stock.LI + 1)


def simulate(scenario: AgesScenario, nation: Nation) -> Outcome:
    """Run the model by Euler's method."""
    days, steps = scenario.days, scenario.steps_per_day
    imported = _arrivals(scenario, nation)
    stocks = np.empty((len(Stock), days + 1, len(BANDS)))
    left, infections, deaths, reports, identified = np.zeros((5, days + 1, len(BANDS)))

    def series_on(day: int | slice) -> dict[str, Floats]:
        return (
            {"susceptible": left[day]}
            | {name: stocks[parts, day].sum(axis=0) for name, parts in _COLUMNS.items()}
            | {
                "new_infections": infections[day] + imported[day],
                "new_deaths": deaths[day],
                "new_positives": reports[day],
                "imported": imported[day],
            }
            | {name: stocks[parts, day].sum(axis=0) for name, parts in _SUBSETS.items()}
            | {"identified_recovered": identified[day]}
        )

    timetable = Timetable(scenario, series_on)
    levers = levers_of(scenario, timetable.in_force)
    course = Course(scenario, levers.confined[0])
    course.admit_at_once(imported[0])
    susceptible = nation.population.copy()
    stocks[:, 0], left[0] = course.stocks, susceptible
    for day in range(1, days + 1):
        timetable.begin(day)
        if timetable.any_switched_on(day):
            levers = levers_of(scenario, timetable.in_force)
        course.confine(levers.confined[day])
        risk, arriving = _risk_matrix(scenario, nation, levers, day), imported[day] / steps
        known = np.zeros((2, len(BANDS)))
        for mixing in levers.mixing[day]:
            infected = risk @ course.stocks[_INFECTIOUS].ravel() * mixing * susceptible
            susceptible -= infected
            infections[day] += infected
            known += course.step(infected, arriving)
            if susceptible.min() < 0:
                raise InputError(
                    "Transmission is so fast that one step infects more people than there are. "
                    "Raise steps_per_day, or lower infection_per_contact or contact_scale."
                )
        stocks[:, day], left[day] = course.stocks, susceptible
        deaths[day] = stocks[Stock.D, day] - stocks[Stock.D, day - 1]
        reports[day], identified[day] = known[0], identified[day - 1] + known[1]

    _check_printed_form(scenario, course, stocks)
    return Outcome(
        groups=pd.DataFrame({"age": BANDS, "population": nation.population}),
        keys=("age",),
        series=series_on(slice(None)),
        policy_periods=timetable.finish(),
        illustrative=nation.illustrative,
        facts={"age_bands": len(BANDS), "steps_per_day": steps, "stranded": course.stranded},
    )


def _risk_matrix(scenario: AgesScenario, nation: Nation, levers: Levers, day: int) -> Floats:
    """One step's risk to each age from each person in the six infectious stocks, before y."""
    kept = [getattr(scenario.confined_contacts, place) for place in PLACES]
    free, confined = np.tensordot([levers.contacts[day], kept], nation.contacts, 1) * (
        scenario.infection_per_contact
        * scenario.contact_scale
        * levers.hygiene[day]
        / scenario.steps_per_day
        / nation.population
    )
    return np.hstack([(1 - scenario.asymptomatic_reduction) * free, free, *[confined] * 4])


def _arrivals(scenario: AgesScenario, nation: Nation) -> Floats:
    """Imported cases by day of arrival and age."""
    arrivals, early = np.zeros(scenario.days + 1), 0.0
    for reported, cases in nation.imports.items():
        day = scenario.day_of(reported) - scenario.import_lead_days
        if day < 0:
            early += cases
        elif day <= scenario.days:
            arrivals[day] += cases
    if not arrivals.any():
        warn("No imported case arrives during the run, so there is no epidemic. Check the dates.")
    elif early >= 0.5:
        warn(f"{early:,.0f} imported cases arrive before {scenario.start} and are left out.")
    return np.outer(arrivals, nation.population / nation.population.sum())


def _check_printed_form(scenario: AgesScenario, course: Course, stocks: Floats) -> None:
    negative = (stocks < 0).any(axis=(0, 2))
    if negative.any():
        date = scenario.start + dt.timedelta(int(negative.argmax()))
        raise InputError(
            f'With shares_apply = "on_exit", a fall in testing makes a stock negative on {date}. '
            'Use "on_entry".'
        )
    if abs(course.stranded) >= 1:
        warn(
            f'With shares_apply = "on_exit", a change in testing left {course.stranded:,.0f} '
            "people infectious for ever."
        )
