"""The few figures that sum up a run, as numbers and in words."""

import math
import statistics
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd
import shapely
from numpy.typing import ArrayLike

from covidabm.agents.variants import ORIGINAL
from covidabm.city.scale import SMALL_FROM
from covidabm.results import growth
from covidabm.results.columns import ALL_PEOPLE, ALL_REINFECTIONS
from covidabm.scenarios.seeding import Seeding
from covidabm.spaces.names import SPACES

INFECTED = "people_infected"
_COSTS = ("work_days_lost", "school_days_lost", "quarantine_days")
_REPLICA_BELOW = 0.9
_USUAL_DOUBLING_DAYS, _FEWEST_FOR_GROWTH = 4, 100_000
_EMPTY_STREETS_BELOW = 0.05
_BROAD_DAYS = 28
INFECTED_FROM = (ALL_PEOPLE, "cumulative_infections", ALL_REINFECTIONS)
OUTCOMES_FROM = (*INFECTED_FROM, "dead", "new_positives", "hospitalised", "critical", *_COSTS)


def with_people_infected(table: Any) -> Any:
    """A daily or ward table, or a row of one, with the people infected so far in the run."""
    people = table.get(ALL_PEOPLE, table["cumulative_infections"] - table.get(ALL_REINFECTIONS, 0))
    return (
        table | {INFECTED: people}
        if isinstance(table, dict)
        else table.assign(**{INFECTED: people})
    )


def spaces_of(scenario: dict[str, Any]) -> list[str]:
    """The built-in spaces, and then the user's own."""
    return [*SPACES, *(space["name"] for space in scenario.get("space", []))]


def variants_of(scenario: dict[str, Any]) -> list[str]:
    """The first strain and the variants; none, for a scenario that says nothing of either."""
    if not {"variant", "immunity"} & scenario.keys():
        return []
    return [ORIGINAL, *(variant["name"] for variant in scenario.get("variant", []))]


def outcomes(daily: pd.DataFrame, population: int, spaces: list[str]) -> pd.DataFrame:
    runs = daily.reset_index(drop=True).groupby("run")
    day = daily["day"].to_numpy()
    infections = runs["cumulative_infections"].last()
    table = pd.DataFrame({"infected": with_people_infected(daily).groupby("run")[INFECTED].last()})
    table["infected_share"] = table["infected"] / population
    table["reinfections"] = runs[ALL_REINFECTIONS].last() if ALL_REINFECTIONS in daily else 0
    table["deaths"] = runs["dead"].last()
    table["positives"] = runs["new_positives"].sum()
    table["tests"] = runs["new_tests"].sum()
    table["positivity"] = table["positives"] / table["tests"].where(table["tests"] > 0)
    for name, column in (("peak_beds", "hospitalised"), ("peak_icu", "critical")):
        table[name] = runs[column].max()
        table[f"{name}_day"] = pd.Series(day[runs[column].idxmax()], table.index).where(
            table[name] > 0
        )
    # Day 0 holds the first infections, so it is the peak only if there are no others.
    later = daily["new_infections"].where(daily["day"] > 0, 0).reset_index(drop=True)
    table["peak_infections_day"] = day[later.groupby(daily["run"].to_numpy()).idxmax()]
    for name in _COSTS:
        table[name] = runs[name].sum()
    caught_here = infections - runs["new_seeds"].sum()
    for space in spaces:
        table[f"share_{space}"] = runs[f"infections_{space}"].sum() / caught_here
    return table.reset_index()


def means(outcomes: pd.DataFrame, start: pd.Timestamp) -> dict[str, Any]:
    figures: dict[str, Any] = {}
    for name, value in outcomes.drop(columns="run").mean().items():
        figures[name] = None if pd.isna(value) else int(value) if value % 1 == 0 else float(value)
    for name in ("peak_beds", "peak_icu", "peak_infections"):
        # The mean of peaks in two different waves would be a day on which no run peaks.
        days = outcomes[f"{name}_day"].dropna()
        day = int(statistics.median_low(days)) if len(days) else None
        date = None if day is None else (start + pd.Timedelta(days=day)).date().isoformat()
        figures |= {f"{name}_day": day, f"{name}_date": date}
    return figures


def ward_outcomes(parts: Iterable[pd.DataFrame]) -> pd.DataFrame:
    """Means over the runs, from the ward table in parts that each hold whole runs."""
    by_run = pd.concat(
        with_people_infected(part)
        .groupby(["ward", "run"])
        .agg(
            infected=(INFECTED, "last"),
            deaths=("dead", "last"),
            positives=("new_positives", "sum"),
            peak_beds=("hospitalised", "max"),
            peak_icu=("critical", "max"),
            **{name: (name, "sum") for name in _COSTS},
        )
        for part in parts
    )
    return by_run.groupby("ward").mean().reset_index()


def area_of(shapes: ArrayLike) -> np.ndarray:
    """Number the shapes from 0, equal ones alike. A slum can have its parent ward's shape."""
    return pd.factorize(shapely.to_wkb(shapes))[0]


def areas(wards: pd.DataFrame) -> pd.Series:
    """By ward, the first ward with the same shape."""
    numbers = pd.Series(wards["ward"].to_numpy(), wards["ward"])
    return numbers.groupby(area_of(wards["geometry"].to_numpy())).transform("first")


def space_shares(daily: pd.DataFrame, scenario: dict[str, Any]) -> pd.Series:
    """Each space's share of all runs' local infections, largest first, without the zeros."""
    counts = pd.Series({space: daily[f"infections_{space}"].sum() for space in spaces_of(scenario)})
    return (counts[counts > 0] / counts.sum()).sort_values(ascending=False, kind="stable")


def has_reports(daily: pd.DataFrame) -> bool:
    """Whether anyone was tested, without which there are no reported cases."""
    return bool(daily["new_tests"].any() or daily["new_positives"].any())


def is_replica(city: dict[str, Any]) -> bool:
    return city["population"] < _REPLICA_BELOW * city["census_population"]


def size_of(city: dict[str, Any], people: str = "people") -> str:
    if (agents := city.get("agents", city["population"])) == city["population"]:
        return f"{agents:,} {people}"
    return f"{agents:,} agents standing for {city['population']:,} people"


def is_too_small_for_growth(about: dict[str, Any]) -> bool:
    """Early growth is of a few hundred agents, however many people they stand for."""
    agents = about["city"].get("agents", about["city"]["population"])
    return agents < about["city"]["population"] and agents * len(about["runs"]) < _FEWEST_FOR_GROWTH


def early_start(scenario: dict[str, Any], population: int, census: int) -> str:
    """A sentence, if a replica's first infections are so large a share that it is weeks ahead."""
    seeds = sum(Seeding(**scenario["seeding"])._at_start().values())
    doublings = math.log2(census / population)
    if not seeds or doublings * _USUAL_DOUBLING_DAYS < 14 or scenario.get("scale") == "city":
        return ""
    weeks = doublings * _USUAL_DOUBLING_DAYS / 7
    return (
        f"This replica's epidemic comes about {weeks:.0f} weeks early, if it doubles every "
        f"{_USUAL_DOUBLING_DAYS} days: its {seeds:,} first infections are like "
        f"{seeds * census / population:,.0f} in the city. For the city's dates and counts, add "
        '--scale city (scale = "city").'
    )


def broad_peak(patients: pd.Series, city: dict[str, Any]) -> str:
    """A sentence, if patients, by date, stay for weeks within a replica's noise of their peak."""
    factor = city["population"] / city.get("agents", city["population"])
    peak = patients.max()
    # Below one agent's worth, the ill stand for fewer people each, and the noise is not this.
    if factor < SMALL_FROM or peak <= factor:
        return ""
    first, last = patients.index[patients >= peak - math.sqrt(factor * peak)][[0, -1]]
    if (last - first).days < _BROAD_DAYS:
        return ""
    return (
        f"From {first:%Y-%m-%d} to {last:%Y-%m-%d}, patients come so near their peak that a "
        "replica's chance decides its date. For the date, use a larger population."
    )


def percent(share: float) -> str:
    """A share that is never rounded to none or all unless it is so."""
    if pd.isna(share):
        return "–"
    if 0 < share < 0.001:
        return f"{100 * share:.2g}%" if share >= 1e-6 else "<0.0001%"
    return f"{share:.0%}" if share in (0, 1) else f"{min(share, 0.999):.1%}"


def caveats(city: dict[str, Any], neighbourhood_rate: float) -> list[str]:
    found = list(city["notes"])
    if neighbourhood_rate and city["population"] < _EMPTY_STREETS_BELOW * city["census_population"]:
        found.append(
            "Neighbourhoods are nearly empty at this size, so the epidemic is weaker than in the "
            "real city, and quarantine, masks and lockdown look better than they are."
        )
    if city["schematic"] and not any("schematic" in note for note in found):
        found.append("The map is schematic: it does not show the wards' real boundaries.")
    if is_replica(city):
        found.insert(
            0,
            f"This is a replica of {city['population']:,} people, of a city of "
            f"{city['census_population']:,}. Counts are for the replica, and are not scaled up.",
        )
    return found


def describe(summary: dict[str, Any], outcomes: pd.DataFrame) -> str:
    figures, city, scenario = summary["headline"], summary["city"], summary["scenario"]
    runs = len(outcomes)
    whose = ", at default rates of no city" if growth.default_rates_note(scenario) else ""

    def figure(name: str) -> str:
        spread = (
            f" ({outcomes[name].min():,.0f} to {outcomes[name].max():,.0f})" if runs > 1 else ""
        )
        return f"{figures[name]:,.0f}{spread}"

    def peak(name: str) -> str:
        date = figures[f"{name}_date"]
        return f"{figure(name)} on {date}{whose}" if date else "0"

    rows = {
        "People infected": f"{figure('infected')}, or {percent(figures['infected_share'])}",
        "Deaths": figure("deaths"),
        "Peak hospital beds": peak("peak_beds"),
        "Peak ICU beds": peak("peak_icu"),
    }
    if figures["r0"]:
        rows["Early growth"] = str(growth.Growth(figures["r0"], figures["doubling_days"]))
    if figures["reinfections"]:
        rows["Reinfections"] = figure("reinfections")
    if figures["tests"] or figures["positives"]:
        rows["Reported cases"] = f"{figure('positives')}, from {figures['tests']:,.0f} tests"
    if figures["tests"]:
        rows["Test positivity"] = percent(figures["positivity"])
    labels = ("Work days lost", "School days lost", "Days in quarantine")
    rows |= {label: figure(name) for label, name in zip(labels, _COSTS, strict=True)}
    seed = summary["runs"][0]["seed"]
    title = (
        f"{city['name']}, {scenario['name']}: {size_of(city)}, {scenario['days']} "
        f"days from {scenario['start']}, "
        + (f"mean (and range) of {runs} runs" if runs > 1 else f"random seed {seed}")
    )
    return "\n".join([title, *(f"  {label:<20}{text}" for label, text in rows.items())])
