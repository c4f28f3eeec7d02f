"""Give forecasts the reports of simulated epidemics, and set what they infer beside the truth.

    python examples/recover_truth.py

This makes the table in docs/forecasting.md, in about five minutes. Each forecast has the default
settings, and is told of the policies and variants so far, but not of the rates or the seeding.
"""

import datetime as dt

import numpy as np
import pandas as pd

from covidabm import CityModel, branch, compare, forecast
from covidabm.policies import Lockdown

START, DAYS_AHEAD, NEXT_WEEK = dt.date(2024, 1, 1), 35, 7
PARTLY_SHUT = Lockdown(name="partial", start=dt.date(2024, 2, 25), compliance=0.4)
DELTA = {"name": "delta", "start": dt.date(2024, 6, 15), "imports": 50}
EPIDEMICS = {
    # R0, the days reported, the first and the last share of cases reported, and what is known.
    "A fast rise": (2.0, 63, (0.1, 0.1), {}),
    "A slow rise, as testing grows": (1.5, 120, (0.03, 0.09), {}),
    "After the peak": (1.8, 130, (0.03, 0.03), {}),
    "Under a partial lockdown": (2.2, 95, (0.1, 0.1), {"policies": [PARTLY_SHUT]}),
    "A second wave, of Delta": (1.5, 290, (0.05, 0.05), {"variants": [DELTA]}),
}


def reports_of(daily, shares, rng):
    """Cases come 5 to 11 days late, and fewer on Sundays. Half of the deaths are reported."""
    late = daily["new_infections"].rolling(7, min_periods=1).mean().shift(5, fill_value=0)
    share = np.geomspace(*shares, len(daily)) * np.where(daily["date"].dt.day_of_week == 6, 0.6, 1)
    cases, deaths = rng.poisson(share * late), rng.poisson(0.5 * daily["new_deaths"])
    return pd.DataFrame({"date": daily["date"], "new_cases": cases, "new_deaths": deaths})


def infections_ahead(real, more_policies):
    future = branch(real, [*real.settings.policies, *more_policies])
    return future.run(days=DAYS_AHEAD).daily["new_infections"].tail(DAYS_AHEAD).sum()


def recover(r0, days, shares, known, seed):
    """The truth, the estimate and its interval: of people infected, and of infections put off."""
    real = CityModel(
        "mumbai",
        population=500_000,
        scale="city",
        start=START,
        steps_per_day=1,
        transmission={"r0": r0},
        seeding={"exposed": 5000},
        immunity={"waning": True},
        rng=seed,
        threads=1,
        **known,
    )
    reports = reports_of(real.run(days=days).daily, shares, np.random.default_rng(seed))
    found = forecast(observed=reports, city="mumbai", workers=1, **known)
    people = real.scale.population
    so_far = found.today.loc["ever_infected", ["median", "low", "high"]] * people

    plans = {"carry on": "none", "lock down": [Lockdown(start=NEXT_WEEK)]}
    table = compare(plans, start_from=found, days=DAYS_AHEAD, workers=1).table
    effect = table.set_index(["scenario", "measure"]).loc["lock down", "infected"]
    locked = infections_ahead(real, [Lockdown(start=real.day + NEXT_WEEK)])
    return (
        (people - real.count("susceptible"), *so_far),
        (infections_ahead(real, []) - locked, *-effect[["difference", "high", "low"]]),
    )


if __name__ == "__main__":
    print("| Millions | Infected so far | Estimate | Put off by a lockdown | Estimate |")
    print("|---|---|---|---|---|")
    for seed, (name, epidemic) in enumerate(EPIDEMICS.items(), 11):
        cells = [
            "{:.2f} | {:.2f} ({:.2f} to {:.2f})".format(*np.divide(each, 1e6))
            for each in recover(*epidemic, seed)
        ]
        print(f"| {name} | {' | '.join(cells)} |", flush=True)
