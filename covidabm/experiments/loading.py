"""Opening a saved folder, whatever wrote it: a run, comparison or sweep, or a forecast."""

import json
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from covidabm.basics.errors import InputError
from covidabm.experiments.comparison.comparison import Comparison
from covidabm.experiments.forecasting.compared import ComparisonFromToday
from covidabm.experiments.forecasting.pictured import Pictured
from covidabm.experiments.saving import FORMAT_VERSION
from covidabm.experiments.sweeps import Sweep, sweep_of
from covidabm.files.folders import settle
from covidabm.files.output import read_own_csv
from covidabm.regional import MODELS, RegionalComparison, RegionalResults
from covidabm.results import Results

Saved: TypeAlias = Results | RegionalResults | Comparison | RegionalComparison | Sweep


def load_saved(folder: Path) -> Saved | Pictured:
    settle(folder)
    try:
        summary = dict(json.loads((folder / "summary.json").read_text(encoding="utf-8")))
    except (OSError, ValueError, TypeError):
        summary = {}  # `Results.load` says what is wrong.
    if summary.get("model") in ("forecast", "backtest"):
        return Pictured.load(folder, summary)
    if not {"scenarios", "points"} & summary.keys():
        return (RegionalResults if summary.get("model") in MODELS else Results).load(folder)
    try:
        if summary["format"] > FORMAT_VERSION:
            raise InputError(f"{folder} was written by a newer covidabm. Upgrade to open it.")
        return _several(folder, summary)
    except InputError:
        raise
    except (OSError, ValueError, KeyError, TypeError, AttributeError) as error:
        reason = f"{error} is missing" if isinstance(error, KeyError) else error
        raise InputError(
            f"{folder} does not hold a whole comparison or sweep ({reason}). Run it again."
        ) from None


def _several(folder: Path, summary: dict[str, Any]) -> Saved:
    if "points" in summary:
        points = [point["settings"] for point in summary["points"]]
        return sweep_of(points, _parts(folder / "points", len(points)))
    scenarios = summary["scenarios"]
    if summary.get("model") == "city comparison":
        parts = _parts(folder / "arms", len(scenarios))
        results = dict(zip(scenarios, parts, strict=True))
        if "from_today" in summary:
            return ComparisonFromToday(results, tuple(summary["from_today"]["doubts"]))
        return Comparison(results)
    daily, table = (
        read_own_csv(folder / f"{n}.csv", ("scenario",)) for n in ("daily", "comparison")
    )
    return RegionalComparison({n: _days_only(daily, n, s) for n, s in scenarios.items()}, table)


def _parts(folder: Path, count: int) -> list[Any]:
    """What `save_parts` wrote."""
    numbered = {
        path.parent.name.partition("-")[0]: path.parent for path in folder.glob("*/summary.json")
    }
    wanted = [str(number) for number in range(1, count + 1)]
    if missing := [number for number in wanted if number not in numbered]:
        raise ValueError(f"{folder.name}/ has no results numbered {missing[0]}")
    return [load_saved(numbered[number]) for number in wanted]


def _days_only(daily: pd.DataFrame, name: str, summary: dict[str, Any]) -> RegionalResults:
    """A scenario of a regional comparison, whose folder keeps no tables by place."""
    own = daily[daily["scenario"] == name].drop(columns="scenario").reset_index(drop=True)
    if own.empty or len(own) != own["run"].nunique() * (summary["scenario"]["days"] + 1):
        raise ValueError("daily.csv is cut short")
    return RegionalResults(own, pd.DataFrame(), pd.DataFrame(), summary)
