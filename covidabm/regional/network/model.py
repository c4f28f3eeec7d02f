"""The network's epidemic: SIR within each city, alternating with travel between them."""

import math

import numpy as np
import pandas as pd

from covidabm.basics.errors import InputError
from covidabm.regional.network.data import Network
from covidabm.regional.network.settings import NetworkScenario
from covidabm.regional.network.travel import Travel, departure_rates
from covidabm.regional.outcome import Outcome
from covidabm.regional.scenario import MAX_STEPS_PER_DAY, Floats
from covidabm.regional.timetable import Timetable


def simulate(scenario: NetworkScenario, network: Network) -> Outcome:
    """Run the model. Half a step of disease on each side of travel keeps the error small."""
    size = len(network.population)
    scenario.check_size(size)
    rates = departure_rates(network, scenario.mobility)
    steps = _steps_per_day(scenario, rates)
    travel = Travel(network, scenario, steps)
    infected = _seeds(scenario, network)
    people = np.stack([network.population - infected, infected, np.zeros(size)])

    states = np.empty((3, scenario.days + 1, size))
    infections, imported = np.zeros((2, scenario.days + 1, size))
    states[:, 0], infections[0] = people, infected
    half = 0.5 / steps
    beta, gamma = scenario.transmission * half, scenario.recovery * half
    series = dict(zip(("susceptible", "infective", "recovered"), states, strict=True))
    series |= {"new_infections": infections, "infected_arrivals": imported}
    if scenario.reported_share is not None:
        series["new_positives"] = np.zeros_like(infections)
    _report(scenario, series, 0)
    timetable = Timetable(scenario, lambda day: {k: v[day] for k, v in series.items()})
    for day in range(1, scenario.days + 1):
        timetable.begin(day)
        travel.ban(timetable.in_force[:, day])
        for _ in range(steps):
            infections[day] += _spread(people, beta, gamma)
            imported[day] += travel.exchange(people)
            infections[day] += _spread(people, beta, gamma)
        states[:, day] = people
        _report(scenario, series, day)

    return Outcome(
        groups=pd.DataFrame(
            {
                "city": network.names,
                "population": network.population,
                "latitude": network.latitude,
                "longitude": network.longitude,
                "links": network.degree,
                "departure_rate": rates,
            }
        ),
        keys=("city",),
        series=series,
        policy_periods=timetable.finish(),
        illustrative=network.illustrative,
        facts={
            "cities": size,
            "linked_cities": int(np.count_nonzero(network.degree)),
            "links": len(network.links),
            "in_transit": travel.in_transit,
            "r0": scenario.transmission / scenario.recovery,
            "steps_per_day": steps,
        },
    )


def _report(scenario: NetworkScenario, series: dict[str, Floats], day: int) -> None:
    if scenario.reported_share and (infected_on := day - scenario.reporting_delay_days) >= 0:
        infections = series["new_infections"][infected_on]
        series["new_positives"][day] = scenario.reported_share * infections


def _spread(people: Floats, beta: float, gamma: float) -> Floats:
    """One midpoint step of SIR, in place, with rates for each step; return the infections."""
    susceptible, infected, recovered = people
    contact = beta / (susceptible + infected + recovered)
    early = 0.5 * contact * susceptible * infected
    midway = infected * (1 - 0.5 * gamma) + early
    infections = contact * (susceptible - early) * midway
    recoveries = gamma * midway
    susceptible -= infections
    infected += infections - recoveries
    recovered += recoveries
    return infections


def _steps_per_day(scenario: NetworkScenario, rates: Floats) -> int:
    """Enough steps that none moves more than half of any stock, so none can go negative."""
    needs = {
        "mobility": 2 * float(rates.max()),
        "transmission and recovery": 4 * (scenario.transmission + scenario.recovery),
    }
    cause = max(needs, key=needs.__getitem__)
    if needs[cause] > MAX_STEPS_PER_DAY:
        raise InputError(
            f"With this {cause} the model needs {needs[cause]:,.0f} steps a day, over the limit "
            f"of {MAX_STEPS_PER_DAY}. Lower it, and check that populations count people."
        )
    return max(scenario.steps_per_day, math.ceil(needs[cause]))


def _seeds(scenario: NetworkScenario, network: Network) -> Floats:
    shares = np.zeros(len(network.population))
    for name, share in scenario.seed_shares.items():
        if not share:
            continue
        city = network.find(name, "seed_shares")
        if shares[city]:
            raise InputError(f"seed_shares names {network.names[city]} twice. Keep one.")
        shares[city] = share
    return shares * network.population
