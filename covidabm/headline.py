"""The few figures that sum up a run, as numbers and in words."""

from typing import Any

import pandas as pd

from covidabm.ledger import SPACES

_COSTS = ("work_days_lost", "school_days_lost", "quarantine_days")
_REPLICA_BELOW = 0.9


def outcomes(daily: pd.DataFrame, population: int) -> pd.DataFrame:
    runs = daily.reset_index(drop=True).groupby("run")
    day = daily["day"].to_numpy()
    table = pd.DataFrame({"infected": runs["cumulative_infections"].last()})
    table["infected_share"] = table["infected"] / population
    table["deaths"] = runs["dead"].last()
    table["positives"] = runs["new_positives"].sum()
    table["tests"] = runs["new_tests"].sum()
    for name, column in (("peak_beds", "hospitalised"), ("peak_icu", "critical")):
        table[name] = runs[column].max()
        table[f"{name}_day"] = pd.Series(day[runs[column].idxmax()], table.index).where(
            table[name] > 0
        )
    for name in _COSTS:
        table[name] = runs[name].sum()
    caught_here = table["infected"] - runs["new_seeds"].sum()
    for space in SPACES:
        table[f"share_{space}"] = runs[f"infections_{space}"].sum() / caught_here
    return table.reset_index()


def means(outcomes: pd.DataFrame, start: pd.Timestamp) -> dict[str, Any]:
    figures: dict[str, Any] = {}
    for name, value in outcomes.drop(columns="run").mean().items():
        figures[name] = None if pd.isna(value) else int(value) if value % 1 == 0 else float(value)
    for name in ("peak_beds", "peak_icu"):
        day = figures[f"{name}_day"]
        date = None if day is None else (start + pd.Timedelta(days=round(day))).date().isoformat()
        figures[f"{name}_date"] = date
    return figures


def ward_outcomes(wards: pd.DataFrame) -> pd.DataFrame:
    by_run = wards.groupby(["ward", "run"]).agg(
        infected=("cumulative_infections", "last"),
        deaths=("dead", "last"),
        positives=("new_positives", "sum"),
        peak_beds=("hospitalised", "max"),
        peak_icu=("critical", "max"),
        **{name: (name, "sum") for name in _COSTS},
    )
    return by_run.groupby("ward").mean().reset_index()


def caveats(city: dict[str, Any]) -> list[str]:
    found = list(city["notes"])
    if city["population"] < _REPLICA_BELOW * city["census_population"]:
        found.insert(
            0,
            f"This is a replica of {city['population']:,} people, of a city of "
            f"{city['census_population']:,}. Counts are for the replica, and are not scaled up.",
        )
    return found


def describe(summary: dict[str, Any], outcomes: pd.DataFrame) -> str:
    figures, city, scenario = summary["headline"], summary["city"], summary["scenario"]
    runs = len(outcomes)

    def figure(name: str) -> str:
        spread = (
            f" ({outcomes[name].min():,.0f} to {outcomes[name].max():,.0f})" if runs > 1 else ""
        )
        return f"{figures[name]:,.0f}{spread}"

    def peak(name: str) -> str:
        date = figures[f"{name}_date"]
        return f"{figure(name)} on {date}" if date else "0"

    rows = {
        "Infected": f"{figure('infected')}, or {figures['infected_share']:.1%}",
        "Deaths": figure("deaths"),
        "Peak hospital beds": peak("peak_beds"),
        "Peak ICU beds": peak("peak_icu"),
    }
    if figures["tests"]:
        rows["Reported cases"] = f"{figure('positives')}, from {figures['tests']:,.0f} tests"
    labels = ("Work days lost", "School days lost", "Days in quarantine")
    rows |= {label: figure(name) for label, name in zip(labels, _COSTS, strict=True)}
    title = (
        f"{city['name']}, {scenario['name']}: {city['population']:,} people, {scenario['days']} "
        f"days from {scenario['start']}, "
        + (f"mean (and range) of {runs} runs" if runs > 1 else f"seed {summary['runs'][0]['seed']}")
    )
    return "\n".join([title, *(f"  {label:<20}{text}" for label, text in rows.items())])
