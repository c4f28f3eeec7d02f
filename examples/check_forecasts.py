"""Set the Mumbai that a forecast infers from cases and deaths beside data that it was not given.

    python examples/check_forecasts.py FOLDER

FOLDER has mumbai.csv, serosurveys.csv and mumbai-ward-cases.csv, whose columns are ward codes.
It follows the reports twice: with no scenario, and with the journal paper's rates and timeline.
"""

import sys
from pathlib import Path

import pandas as pd

from covidabm import forecast
from covidabm.experiments.forecasting.reporting import Reporting
from covidabm.experiments.forecasting.surveys import read_surveys, with_antibodies

CODES = "A B C D E F/N F/S G/N G/S H/E H/W K/E K/W L M/E M/W N P/N P/S R/C R/N R/S S T"
"""In the order of the built-in city's wards."""


def against_surveys(found, surveys):
    for column, group in (("in_slums", "slum"), ("elsewhere", "nonslum")):
        shares = found.daily.groupby("date")[f"ever_infected_{column}"].median()
        done = surveys[(surveys["group"] == group) & (surveys["start"] < str(found.date))]
        for survey in done.itertuples():
            day = (survey.start + (survey.end - survey.start) / 2).normalize()
            positive = with_antibodies(shares.diff().fillna(0), day, Reporting().antibody_days)
            print(
                f"{day:%Y-%m-%d} {group}: {shares[day]:.0%} infected, so {positive:.0%} with "
                f"antibodies; the survey found {survey.share:.0%}"
            )


def against_wards(found, totals):
    people = found.wards["population"].to_numpy().reshape(2, -1)
    infected = (people * found.wards["ever_infected"].to_numpy().reshape(2, -1)).sum(axis=0)
    cases = totals[: str(found.date)].dropna().iloc[-1][CODES.split()].to_numpy()
    table = pd.DataFrame({"infections": infected, "slum dwellers": people[1], "cases": cases})
    for name, each in (("counts", table), ("rates", table.div(people.sum(axis=0), axis=0))):
        for other, value in each.rank().corr()["cases"].drop("cases").items():
            print(f"Rank correlation of wards' cases with their {other}, as {name}: {value:.2f}")


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    surveys = read_surveys(folder / "serosurveys.csv", "mumbai")
    by_ward = pd.read_csv(folder / "mumbai-ward-cases.csv", index_col="date", parse_dates=True)
    asked = {"observed": folder / "mumbai.csv", "until": "2020-08-29", "weeks": 1, "workers": 1}
    for scenario in (None, "mumbai-2020"):
        print(scenario or "No scenario")
        found = forecast(scenario, city="mumbai", **asked)
        against_surveys(found, surveys)
        against_wards(found, by_ward)
