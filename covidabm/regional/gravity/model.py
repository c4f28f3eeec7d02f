"""The gravity model's epidemic: SEIR in each region, with infection at home and at work."""

from typing import Any

import numpy as np
import pandas as pd

from covidabm.basics.errors import InputError
from covidabm.regional.gravity.commuting import WorkContacts
from covidabm.regional.gravity.data import Regions
from covidabm.regional.gravity.measures import Authority
from covidabm.regional.gravity.settings import GravityScenario
from covidabm.regional.outcome import Outcome
from covidabm.regional.scenario import Floats
from covidabm.regional.timetable import Timetable

_STATES = ("susceptible", "exposed", "infective", "recovered")


def simulate(scenario: GravityScenario, regions: Regions) -> Outcome:
    """Run the model. Each day's measures follow what was known when the day began."""
    size, days, delay = len(regions.population), scenario.days, scenario.reporting_delay_days
    scenario.check_size(size)
    seeds = _seeds(scenario, regions)
    authority = Authority(scenario, regions.district)
    work = WorkContacts(regions, scenario.commuting)
    people = np.stack([regions.population - seeds, np.zeros(size), seeds, np.zeros(size)])

    states = np.empty((4, days + 1, size))
    infections, reports, levels = np.zeros((3, days + 1, size))
    alerts = np.zeros((3, days + 1), np.intp)
    states[:, 0], infections[0], levels[0] = people, seeds, 1
    _, one_of_each_district = np.unique(regions.district, return_index=True)
    series = dict(zip(_STATES, states, strict=True))
    series |= {"new_infections": infections, "new_positives": reports}
    overall: dict[str, Any] = dict(
        zip(("hotspots", "red_zones", "orange_zones"), alerts, strict=True)
    )
    timetable = Timetable(scenario, lambda day: {k: v[day] for k, v in (series | overall).items()})
    for day in range(1, days + 1):
        timetable.begin(day)
        active = np.zeros(size)
        if day > delay:
            _, exposed, active, _ = scenario.reported_share * states[:, day - 1 - delay]
            reports[day] = exposed / scenario.latent_days
        limits = authority.limits(timetable.in_force[:, day], active, reports[day])
        work.limit(limits.levels, limits.border)
        for _ in range(scenario.steps_per_day):
            infections[day] += _step(people, scenario, regions, work, limits.scale)
        states[:, day], levels[day] = people, limits.levels * limits.scale
        alerts[:, day] = (
            np.count_nonzero(limits.hotspot),
            np.count_nonzero(limits.red[one_of_each_district]),
            np.count_nonzero(limits.orange[one_of_each_district]),
        )

    return Outcome(
        groups=pd.DataFrame(
            {
                "district": np.array(regions.district_names)[regions.district],
                "region": regions.names,
                "population": regions.population,
                "latitude": regions.latitude,
                "longitude": regions.longitude,
                "days_restricted": np.count_nonzero(levels < 1, axis=0),
            }
        ),
        keys=("district", "region"),
        series=series,
        overall=overall,
        policy_periods=timetable.finish(),
        illustrative=regions.illustrative,
        facts={
            "regions": size,
            "districts": len(regions.district_names),
            "r0": scenario.transmission * scenario.infectious_days,
            "steps_per_day": scenario.steps_per_day,
        },
    )


def _step(
    people: Floats, scenario: GravityScenario, regions: Regions, work: WorkContacts, scale: float
) -> Floats:
    """One Euler step, in place; return the infections."""
    susceptible, exposed, infective, recovered = people
    step = 1 / scenario.steps_per_day
    prevalence = infective / regions.population
    met = scenario.home_contacts * prevalence + scenario.work_contacts * scale * work.met(
        prevalence
    )
    infections = scenario.infection_per_contact * step * met * susceptible
    onsets = exposed * (step / scenario.latent_days)
    recoveries = infective * (step / scenario.infectious_days)
    susceptible -= infections
    exposed += infections - onsets
    infective += onsets - recoveries
    recovered += recoveries
    return infections


def _seeds(scenario: GravityScenario, regions: Regions) -> Floats:
    seeds = np.zeros(len(regions.population))
    for name, count in scenario.seeds.items():
        if not count:
            continue
        region = regions.find(name)
        if seeds[region]:
            raise InputError(f"seeds names {regions.names[region]} twice. Keep one.")
        if count > regions.population[region]:
            raise InputError(
                f"seeds.{name} is {count:,.0f}, but only {regions.population[region]:,.0f} people "
                "live there. Lower it."
            )
        seeds[region] = count
    return seeds
