"""Fit the numbers of immunity to published figures, then measure them in simulated cohorts.

    python examples/fit_immunity.py [--people 400000]

Seven numbers are fitted to the first seven figures. The others play no part, and are the check.
In each cohort, half of a city is infected or vaccinated on day 1. Later everyone is exposed for a
day, and each outcome's hazard in that half is set against the other half's.
"""

import argparse
import warnings
from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares

from covidabm import City, CityModel, Space
from covidabm.agents.protection import INFECTION, OUTCOMES, Curves, waning
from covidabm.policies import Vaccination

DAYS_ILL, DELAY, GAP = 9, 14, 84


class Figure(NamedTuple):
    cause: str
    variant: str
    outcome: str
    days: int
    """Since the infection, or the second dose."""
    published: float


# COVID-19 Forecasting Team 2023 (the first four), and Andrews and others 2022.
FITTED = [
    Figure("infection", "original", "infection", 280, 0.786),
    Figure("infection", "omicron", "infection", 280, 0.361),
    Figure("infection", "original", "admission", 280, 0.902),
    Figure("infection", "omicron", "admission", 280, 0.889),
    Figure("covishield", "delta", "symptoms", 140, 0.443),
    Figure("covishield", "delta", "admission", 140, 0.8),
    Figure("covishield", "delta", "death", 140, 0.848),
]
# Bobrovitz and others (the first six), Andrews and others 2021, and Bhatnagar and others 2022,
# whose subjects had had their second dose lately: 8 weeks is an assumption.
CHECKED = [
    Figure("infection", "omicron", "infection", 91, 0.652),
    Figure("infection", "omicron", "infection", 365, 0.247),
    Figure("infection", "omicron", "admission", 91, 0.825),
    Figure("infection", "omicron", "admission", 365, 0.746),
    Figure("both", "omicron", "infection", 91, 0.69),
    Figure("both", "omicron", "infection", 365, 0.418),
    Figure("covishield", "omicron", "symptoms", 105, 0.0),
    Figure("covishield", "delta", "admission", 56, 0.85),
]


def by_formula(figure, curves, efficacy, escape):
    outcome, left = OUTCOMES.index(figure.outcome), waning(figure.days)
    of_dose = curves.level_for(INFECTION, efficacy / (1 - efficacy)) * left[figure.days - DELAY]
    # With both, the infection is taken to have come just before the first dose.
    levels = {"infection": left[figure.days - DAYS_ILL], "covishield": of_dose}
    levels["both"] = of_dose + waning(figure.days + GAP)[figure.days + GAP - DAYS_ILL]
    odds = curves.odds(
        outcome, levels[figure.cause] * curves.kept(outcome, escape * (figure.variant == "omicron"))
    )
    return odds / (1 + odds)


def fit():
    """The curves, the efficacy of Covishield's second dose, and Omicron's escape."""

    def misses(numbers):
        curves = Curves(*numbers[:5])
        return [by_formula(figure, curves, *numbers[5:]) - figure.published for figure in FITTED]

    bounds = [0] * 7, [10, 10, 10, 1, 1, 0.99, 0.99]
    found = least_squares(misses, [3, 3, 3, 0.5, 0.5, 0.5, 0.5], bounds=bounds).x.tolist()
    return Curves(*found[:5]), *found[5:]


class Challenge(Space):
    rate: float = 2.0

    def groups(self, people):
        return np.zeros(len(people), int)


def in_cohort(city, cause, variant, days):
    """The protection against each outcome, as counted."""
    day = days + 1 + GAP * (cause != "infection")
    doses = Vaccination(vaccine="covishield", daily_doses=city.population, priority=["id % 2 == 0"])
    model = CityModel(
        city,
        rng=1,
        days=day + 90,
        steps_per_day=1,
        seeding={"exposed": 0},
        transmission=dict.fromkeys(("household", "school", "workplace", "community"), 0),
        # A harsh disease, so that there are deaths enough to count.
        disease={"hospitalised_by_age": [0.3], "critical_by_age": [0.9], "dead_by_age": [0.9]},
        immunity={"waning": True},
        variants=[{"name": name} for name in ("delta", "omicron")],
        policies=[doses] * (cause != "infection"),
        spaces=[Challenge(start=day, end=day)],
    )
    people = model.people
    immune, carriers = people.id % 2 == 0, people.id % 20 == 1
    if cause != "covishield":
        model.run(DAYS_ILL)
        model.set_state(immune, "recovered")
    model.run(day - 1 - model.day)
    model.set_state(carriers, "symptomatic", variant)
    for state in ("symptomatic", "hospitalised", "dead"):
        model.entered(state)
    model.run(1)
    infected = np.isin(people.id, model.infections.query("space == 'challenge'")["person"])
    model.run(90)
    groups = immune, ~immune & ~carriers
    risk = np.divide(*(-np.log1p(-infected[group].mean()) for group in groups))
    found = {"infection": 1 - risk}
    for outcome, state in zip(OUTCOMES[1:], ("symptomatic", "hospitalised", "dead"), strict=True):
        reached = np.isin(people.id, model.entered(state).id)
        found[outcome] = 1 - risk * np.divide(*(reached[infected & g].mean() for g in groups))
    return found


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--people", type=int, default=400_000)
    city = City.generate("bengaluru", parser.parse_args().people)
    warnings.simplefilter("ignore")
    curves, efficacy, escape = fitted = fit()
    print({name: round(value, 3) for name, value in curves._asdict().items()})
    print(f"Covishield's second dose {efficacy:.3f}; Omicron's escape {escape:.3f}")
    cohorts = {}
    for title, figures in (("Fitted", FITTED), ("Not fitted", CHECKED)):
        print(f"\n{title}\n| from | against | days | published | formula | cohort |")
        for figure in figures:
            key = figure.cause, figure.variant, figure.days
            cohorts[key] = cohorts.get(key) or in_cohort(city, *key)
            shares = figure.published, by_formula(figure, *fitted), cohorts[key][figure.outcome]
            cells = " | ".join(f"{share:.1%}" for share in shares)
            print(
                f"| {figure.cause} | {figure.variant}, {figure.outcome} | {figure.days} | {cells} |"
            )


if __name__ == "__main__":
    main()
