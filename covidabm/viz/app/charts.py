"""The numbers behind the charts, as the browser takes them."""

import datetime as dt
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from covidabm.engine.model import watch
from covidabm.observed.reported import reported_only
from covidabm.results.columns import REINFECTIONS, space_column, variant_column
from covidabm.viz.app.levers import title_of
from covidabm.viz.app.maps import WARD_CURVES
from covidabm.viz.app.run import Run
from covidabm.viz.figures import style
from covidabm.viz.figures.variants import colour_of

CURVES = (*WARD_CURVES, "new_positives", "new_deaths", "r_effective", REINFECTIONS)
REPORTED = {
    "new_cases": "new_positives",
    "deaths": "dead",
    "new_deaths": "new_deaths",
    "hospital_occupied": "hospitalised",
    "icu_occupied": "critical",
}
"""The curve over which each reported series is drawn."""
Rows = Sequence[Mapping[str, Any]]


def column(rows: Rows, name: str) -> np.ndarray:
    values = np.array([row.get(name, np.nan) for row in rows], float)
    if name == "new_infections":
        values[:1] = np.nan  # Day 0 holds the first infections, which are no day's spread.
    return values


def listed(values: np.ndarray) -> list[float | None]:
    """JSON has no NaN."""
    return np.where(np.isfinite(values), values.round(4), None).tolist()  # type: ignore[call-overload]


def curves(rows: Rows, factor: float = 1) -> dict[str, Any]:
    return {c: listed(column(rows, c) * (1 if c == "r_effective" else factor)) for c in CURVES}


def spread(runs: Sequence[Rows]) -> dict[str, Any]:
    """Each curve's mean, least and most over runs of one length."""
    tables = {name: np.array([column(rows, name) for rows in runs]) for name in CURVES}
    parts = {"mean": np.mean, "low": np.min, "high": np.max}
    return {
        part: {name: listed(over(table, axis=0)) for name, table in tables.items()}  # type: ignore[operator]
        for part, over in parts.items()
    }


def of_run(run: Run) -> dict[str, Any]:
    rows, periods = run.rows, dict[str, list[list[int]]]()
    for tenure in watch(run.model).tenures:
        if tenure.periods:
            periods.setdefault(title_of(tenure.template), []).extend(map(list, tenure.periods))
    return {
        "curves": curves(rows),
        "capacity": {
            "hospitalised": listed(column(rows, "bed_capacity")),
            "critical": listed(column(rows, "icu_capacity")),
        },
        "tested": any(row["new_tests"] or row["new_positives"] for row in rows),
        "periods": list(periods.items()),
        "variants": _variants(rows, run.variants),
    }


def _variants(rows: Rows, names: list[str]) -> list[dict[str, Any]]:
    """Each one's percentage of the week's infections."""
    counts = [column(rows, variant_column(name)) for name in names]
    weeks = np.array([np.convolve(each, np.ones(7))[: len(rows)] for each in counts])
    shares = 100 * np.divide(weeks, total := weeks.sum(axis=0), where=total > 0, out=weeks * np.nan)
    return [
        {"name": name, "colour": colour_of(position), "values": listed(share)}
        for position, (name, share) in enumerate(zip(names, shares, strict=True))
    ]


def spaces(run: Run, day: int) -> list[list[Any]]:
    """The name, colour and infections so far of each."""
    return [
        [
            space.capitalize().replace("_", " "),
            style.SPACE_COLOURS.get(space, style.OWN_SPACE_COLOUR),
            sum(row[space_column(space)] for row in run.rows[: day + 1]),
        ]
        for space in run.model.spaces
    ]


def of_area(run: Run, area: int) -> dict[str, Any]:
    rows = [{name: day.counts[name][area] for name in WARD_CURVES} for day in run.maps]
    residents = float(run.city_map.residents_in(run.model)[area])
    return {
        "area": area,
        "residents": residents,
        "share": residents / run.basis.people,
        "curves": {name: listed(column(rows, name)) for name in WARD_CURVES},
    }


def reported(table: pd.DataFrame, start: dt.date, days: int) -> dict[str, Any]:
    """The reports that fall within the run, by day."""
    dates, found = pd.date_range(start, periods=days + 1), {}
    for series in (name for name in REPORTED if name in table):
        values = reported_only(table, series)
        if series.startswith("new_"):
            values = values[1:]  # The first is the total until then.
        if (values := values.reindex(dates)).notna().any():
            found[REPORTED[series]] = listed(values.to_numpy(float))
    return found
