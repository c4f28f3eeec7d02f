"""A model's arrays as tidy tables and headline figures."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from covidabm.regional.outcome import RUNNING_TOTALS, Outcome
from covidabm.regional.scenario import Floats, RegionalScenario


class Run(NamedTuple):
    """What is kept of every run. Only the first has a breakdown."""

    daily: pd.DataFrame
    headline: dict[str, Any]
    policy_periods: list[dict[str, Any]]


def one_run(scenario: RegionalScenario, outcome: Outcome, number: int = 0) -> Run:
    daily = daily_table(scenario, outcome).assign(run=number)
    periods = [period | {"run": number} for period in outcome.policy_periods]
    return Run(daily, headline(daily, outcome), periods)


def _with_running_totals(series: dict[str, Floats]) -> dict[str, Floats]:
    columns = {}
    for name, values in series.items():
        columns[name] = values
        if name in RUNNING_TOTALS:
            columns[RUNNING_TOTALS[name]] = values.cumsum(axis=0)
    return columns


def _calendar(scenario: RegionalScenario, repeats: int = 1) -> dict[str, Any]:
    day = np.arange(scenario.days + 1)
    date = (np.datetime64(scenario.start) + day).astype("datetime64[ns]")
    return {
        "run": np.zeros(day.size * repeats, np.int64),
        "day": day.repeat(repeats),
        "date": date.repeat(repeats),
    }


def daily_table(scenario: RegionalScenario, outcome: Outcome) -> pd.DataFrame:
    sums = {name: values.sum(axis=1) for name, values in outcome.series.items()}
    return pd.DataFrame(_calendar(scenario) | _with_running_totals(sums) | outcome.overall)


def breakdown_table(scenario: RegionalScenario, outcome: Outcome) -> pd.DataFrame:
    columns = _calendar(scenario, len(outcome.groups))
    for key in outcome.keys:
        codes, names = pd.factorize(outcome.groups[key])
        columns[key] = pd.Categorical.from_codes(np.tile(codes, scenario.days + 1), names)
    for name, values in _with_running_totals(outcome.series).items():
        columns[name] = values.ravel()
    return pd.DataFrame(columns, copy=False)


def totals_table(outcome: Outcome) -> pd.DataFrame:
    infected, spared = outcome.final_split()
    totals = outcome.groups.assign(
        infected=outcome.series["new_infections"].sum(axis=0),
        infected_share=infected / (infected + spared),
        peak_infectious=outcome.infectious.max(axis=0),
        peak_day=outcome.peak_days(),
    )
    if "dead" in outcome.series:
        totals["deaths"] = outcome.series["dead"][-1]
    return totals


def headline(daily: pd.DataFrame, outcome: Outcome) -> dict[str, Any]:
    """The figures by which runs are compared. `peak_day` is None if the peak is not reached."""
    last = daily.iloc[-1]
    infected, spared = np.sum(outcome.final_split(), axis=1)
    infectious = (daily["infective"] + daily.get("symptomatic", 0)).to_numpy()
    peak = int(infectious.argmax())
    figures: dict[str, Any] = {
        "infected": float(last["cumulative_infections"]),
        "infected_share": float(infected / (infected + spared)),
        "peak_infectious": float(infectious[peak]),
        "peak_day": peak if infectious[peak] > 0 and peak < len(daily) - 1 else None,
    }
    if "cumulative_positives" in daily:
        figures["positives"] = float(last["cumulative_positives"])
    if "dead" in daily:
        figures["deaths"] = float(last["dead"])
        figures["peak_beds"] = float(daily["hospitalised"].max())
        figures["peak_icu"] = float(daily["critical"].max())
    return figures
