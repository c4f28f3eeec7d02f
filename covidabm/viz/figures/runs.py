"""What figures need to know of results, whichever model made them."""

import re
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
import pandas as pd

from covidabm.results import Results, headline
from covidabm.viz.figures import style
from covidabm.viz.figures.periods import Period

if TYPE_CHECKING:
    from covidabm.regional import RegionalResults

AnyResults: TypeAlias = "Results | RegionalResults"

_RUNS_FOR_PERCENTILES = 20


def about(results: AnyResults) -> dict[str, Any]:
    return results.about if isinstance(results, Results) else results.summary


def dates_of(results: AnyResults) -> np.ndarray:
    return np.unique(results.daily["date"].to_numpy())


def count_runs(results: AnyResults) -> int:
    return results.daily["run"].nunique()


def has_reports(results: AnyResults) -> bool:
    if isinstance(results, Results):
        return headline.has_reports(results.daily)
    return "new_positives" in results.daily


def band_percent(runs: int) -> int:
    """How much of the runs' spread a band covers. A few runs cannot give percentiles."""
    return 90 if runs >= _RUNS_FOR_PERCENTILES else 100


def band_words(runs: int) -> str:
    return f"mean and {'range' if band_percent(runs) == 100 else 'middle 90%'} of {runs:,} runs"


def policy_name(label: str) -> str:
    return label.replace("_", " ") if re.fullmatch(r"[a-z]+(_[a-z]+)+", label) else label


def periods_of(results: AnyResults) -> list[Period]:
    """When each policy was in force in the first run."""
    dates, first_run = dates_of(results), results.daily["run"].iloc[0]
    return [
        Period(policy_name(p["policy"]), dates[p["first_day"]], dates[: p["last_day"] + 1][-1])
        for p in _spells(results)
        if p["run"] == first_run and p["first_day"] < len(dates)
    ]


def periods_vary(results: AnyResults) -> bool:
    """Whether policies that start on a condition had other dates in other runs."""
    spells: dict[int, set[Any]] = {run: set() for run in results.daily["run"].unique()}
    for p in _spells(results):
        spells[p["run"]].add((p["policy"], p["first_day"], p["last_day"]))
    return len({frozenset(periods) for periods in spells.values()}) > 1


def _spells(results: AnyResults) -> list[dict[str, Any]]:
    """`policy_periods` or, where none were recorded, the dates that the scenario gives."""
    facts, start = about(results), results.daily["date"].iloc[0]
    if "policy_periods" in facts:
        return facts["policy_periods"]

    def day(when: int | str) -> int:
        return when if isinstance(when, int) else (pd.Timestamp(when) - start).days

    spells = [
        {
            "run": run,
            "policy": policy.get("name", policy["type"]),
            "first_day": max(day(policy["start"]), 0),
            "last_day": day(policy.get("end", facts["scenario"]["days"])),
        }
        for policy in facts["scenario"]["policy"]
        for run in results.daily["run"].unique()
    ]
    return [spell for spell in spells if spell["first_day"] <= spell["last_day"]]


def sign(
    fig: style.Picture, *shown: AnyResults, bands: bool = True, by_group: bool = False
) -> style.Picture:
    """Say at the foot what was simulated, for a figure that travels without its report."""
    signatures = {_signature(results, bands, by_group, named=len(shown) == 1) for results in shown}
    words = signatures.pop() if len(signatures) == 1 else ""
    width, height = fig.get_size_inches()
    fig.text(1 - 0.25 / width, 0.1 / height, words, ha="right", size=8, color=style.MUTED)
    return fig


def _signature(results: AnyResults, bands: bool, by_group: bool, named: bool) -> str:
    facts, runs = about(results), count_runs(results)
    if isinstance(results, Results):
        city = facts["city"]
        subject = city["name"]
        size = f"{'a replica of ' * headline.is_replica(city)}{headline.size_of(city)}"
    else:
        subject = f"{facts['model'].capitalize()} model"
        size = (
            f"{facts['population']:,.0f} people{', illustrative data' * any(facts['illustrative'])}"
        )
    names = ", ".join(style.plain(n, 30) for n in [subject, *[facts["scenario"]["name"]] * named])
    spread = "" if runs == 1 else f"; {band_words(runs) if bands else f'mean of {runs:,} runs'}"
    if runs > 1 and by_group and not isinstance(results, Results):
        spread = "; its own settings"  # Only that run has tables by place or age.
    return f"{names}: {size}{spread}"
