"""Any model's results over time, a panel at a time."""

from collections.abc import Callable, Mapping
from typing import Any, NamedTuple, TypeAlias

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from covidabm.agents.disease import STATE_NAMES
from covidabm.basics.errors import InputError
from covidabm.observed.reported import reported_only
from covidabm.results import Results, headline
from covidabm.results.by_run import by_run
from covidabm.results.columns import ALL_REINFECTIONS, REINFECTIONS
from covidabm.viz.figures import runs, style
from covidabm.viz.figures.periods import shade_periods, timeline, timeline_height
from covidabm.viz.figures.runs import AnyResults, dates_of, periods_of
from covidabm.viz.figures.style import STATE_COLOURS, Picture

Arms: TypeAlias = Mapping[str, AnyResults]
"""The results on one panel, by name: one scenario's, or those of a comparison."""

_FEW_DEATHS_A_DAY = 10
"""Below this the daily count is mostly noise, and the overview shows the total."""
_SURELY_A_COUNT = 10
"""Counts need not be whole: they may be expected values, or scaled up."""
_R_WINDOW_DAYS = 7
_R_FEWEST_CASES = 30
_R_MOST_STILL_SPREADING = 0.05


class Curve(NamedTuple):
    title: str
    unit: str
    colour: str
    observed: str = ""
    """The column of an observed table to set against it."""
    capacity: str = ""
    of_tests: bool = False
    """Whether it means nothing in a run in which nobody is tested."""
    is_share: bool = False


_INFECTED, _DEAD = STATE_COLOURS["symptomatic"], STATE_COLOURS["dead"]
_IN_HOSPITAL = STATE_COLOURS["hospitalised"]
CURVES = {
    "new_infections": Curve("New infections", "Infections a day", _INFECTED),
    "cumulative_infections": Curve("Infections so far", "Infections", _INFECTED),
    REINFECTIONS: Curve("Reinfections", "Infections a day", style.PINK),
    ALL_REINFECTIONS: Curve("Reinfections so far", "Infections", style.PINK),
    "r_effective": Curve("Instantaneous R", "At that day's spread", style.INDIGO),
    "new_positives": Curve(
        "Reported cases", "Cases a day", style.INDIGO, "new_cases", of_tests=True
    ),
    "cumulative_positives": Curve(
        "Reported cases so far", "Cases", style.INDIGO, "cases", of_tests=True
    ),
    "test_positivity": Curve(
        "Test positivity", "Of the week's tests", style.INDIGO, of_tests=True, is_share=True
    ),
    "identified_recovered": Curve("Reported recoveries so far", "People", style.GREEN),
    "infectious": Curve("Infectious people", "People", _INFECTED),
    "new_hospitalised": Curve("Hospital admissions", "Admissions a day", _IN_HOSPITAL),
    "cumulative_hospitalised": Curve("Hospital admissions so far", "Admissions", _IN_HOSPITAL),
    "new_deaths": Curve("Deaths", "People a day", _DEAD, "new_deaths"),
    "dead": Curve("Deaths so far", "People", _DEAD, "deaths"),
    "hospitalised": Curve(
        "Hospital beds needed",
        "Beds",
        _IN_HOSPITAL,
        "hospital_occupied",
        "bed_capacity",
    ),
    "critical": Curve(
        "ICU beds needed", "Beds", STATE_COLOURS["critical"], "icu_occupied", "icu_capacity"
    ),
}
_DERIVED: dict[str, tuple[str, Callable[[pd.DataFrame], pd.Series]]] = {
    "infectious": ("infective", lambda daily: daily["infective"] + daily.get("symptomatic", 0)),
    "cumulative_hospitalised": (
        "new_hospitalised",
        lambda daily: daily.groupby("run")["new_hospitalised"].cumsum(),
    ),
}
"""Curves that are not in the daily table: the column that each needs, and how it follows."""


def can_draw(results: AnyResults, column: str) -> bool:
    if column in CURVES and CURVES[column].of_tests and not runs.has_reports(results):
        return False
    return column in results.daily or (column in _DERIVED and _DERIVED[column][0] in results.daily)


def _values(results: AnyResults, column: str) -> np.ndarray:
    """By day and run."""
    daily = results.daily
    if column not in daily:
        daily = daily.assign(**{column: _DERIVED[column][1]})
    values = by_run(daily, column).to_numpy(copy=True)
    if column.startswith("new_"):
        values[0] = np.nan  # Day 0 holds the first infections, which are not one day's flow.
    return values


def capacity(daily: pd.DataFrame, column: str) -> pd.Series:
    """`bed_capacity` or `icu_capacity`, with NaN for the zeros of days on which none was set."""
    if column not in daily:
        return pd.Series(np.nan, daily.index)
    overflow = daily.get(column.replace("capacity", "overflow"), 0)
    return daily[column].where((daily[column] > 0) | (overflow > 0))


def dated_figure(
    arms: Arms, rows: int = 1, columns: int = 1, height: float = 3.2
) -> tuple[Picture, list[Axes]]:
    """Empty panels for curves, above one scenario's policies or the names of several."""
    results, *others = arms.values()
    periods, dates = [] if others else periods_of(results), dates_of(results)
    strip = timeline_height(periods)
    below = style.legend_height(list(arms)) + 0.2 if others else strip and strip + 0.95
    fig = style.figure(rows, columns, heights=height, bottom=0.75 + below)
    panels = list(fig.axes)
    for ax in panels:  # A fixed place saves measuring every date.
        ax.xaxis.set_label_coords(0.5, -0.45 / height)
    if periods:
        width, tall = fig.get_size_inches()
        ax = style.panel(fig, 0.95, tall - 0.75 - strip, width - 1.2, strip)
        timeline(ax, periods, dates[0], dates[-1])
        which = " in the first run" if runs.periods_vary(results) else ""
        style.label(ax, f"Policies in force{which} (shaded above)")
    return runs.sign(fig, *arms.values()), panels


def overview_columns(arms: Arms, observed: bool = False) -> list[str]:
    """The main curves that these results have. They fill rows of two, with a city's cohort R."""
    results, *others = arms.values()

    def has(column: str) -> bool:
        return any(can_draw(each, column) for each in arms.values())

    columns = [
        "new_infections",
        "new_positives" if has("new_positives") else "cumulative_infections",
    ]
    if not has("dead"):
        return [*columns, *["infectious", "cumulative_infections"] * has("new_positives")]
    if others:
        if has("new_hospitalised"):
            total = "cumulative_positives" if has("new_positives") else "new_hospitalised"
            columns += [total, "cumulative_hospitalised"]
        return [*columns, "hospitalised", "critical", "new_deaths", "dead"]
    if not isinstance(results, Results):
        return [*columns, "hospitalised", "critical", "new_deaths", "cumulative_positives"]
    few = not observed and results.daily["new_deaths"].max() < _FEW_DEATHS_A_DAY
    return [*columns, "hospitalised", "critical", "dead" if few else "new_deaths"]


def curves_figure(
    arms: Arms, columns: list[str], observed: pd.DataFrame | None = None, log: bool = False
) -> Picture:
    """A panel for each column. Cohort R takes the place that an odd number of them leaves."""
    rows = -(-len(columns) // 2)
    shape: Any = (1, 1) if len(columns) == 1 else (rows, 2, 1.65 if rows > 2 else 2.1)
    fig, panels = dated_figure(arms, *shape)
    for ax, column in zip(panels, columns, strict=False):
        draw_curve(ax, arms, column, observed, log, key=len(arms) == 1)
    results, *others = arms.values()
    if len(panels) > len(columns) and isinstance(results, Results):
        draw_reproduction(panels[-1], results)
    if others:
        style.legend_below(fig, panels, above=0.25)
    return fig


def draw_curve(
    ax: Axes,
    arms: Arms,
    column: str,
    observed: pd.DataFrame | None = None,
    log: bool = False,
    key: bool = True,
) -> None:
    """One column of each daily table, with the capacity or observed counts that belong to it."""
    curve = CURVES.get(column) or Curve(column, "", style.BLUE)
    drawn = {name: _values(each, column) for name, each in arms.items() if can_draw(each, column)}
    results, *others = arms.values()
    dates = np.unique(np.concatenate([dates_of(each) for each in arms.values()]))
    if others:
        for position, (name, each) in enumerate(arms.items()):
            if name in drawn:
                look = style.line_look(position)
                _line(ax, dates_of(each), drawn[name], style.plain(name, 110), **look)
    else:
        _line(ax, dates, next(iter(drawn.values())), "Simulated", color=curve.colour)
        _add_companions(ax, results, column, curve)
    if observed is not None and curve.observed in observed:
        colour = style.GREY if others else style.ORANGE
        _observed_bars(ax, observed, curve.observed, dates, colour)
    partly = ", where tested" if curve.of_tests else ", where counted"
    style.label(ax, curve.title + partly * (len(drawn) < len(arms)), curve.unit)
    style.date_axis(ax, dates[0], dates[-1])
    shade_periods(ax, [] if others else periods_of(results))
    _scale(ax, np.concatenate([values.ravel() for values in drawn.values()]), curve, log)
    if key and (others or len(ax.get_legend_handles_labels()[0]) > 1):
        style.legend(ax)


def _add_companions(ax: Axes, results: AnyResults, column: str, curve: Curve) -> None:
    daily, dates = results.daily, dates_of(results)
    if column == "cumulative_infections" and ALL_REINFECTIONS in daily:
        people = by_run(headline.with_people_infected(daily), headline.INFECTED)
        ax.lines[-1].set_label("Infections")
        _line(ax, dates, people.to_numpy(), "People infected", color=style.INK)
    if (limit := capacity(daily, curve.capacity)).notna().any():
        beds = limit.groupby(daily["day"]).mean()
        ax.plot(dates, beds, "--", color=style.INK, lw=1.1, ds="steps-mid", label="Capacity")


def _scale(ax: Axes, values: np.ndarray, curve: Curve, log: bool) -> None:
    values = values[np.isfinite(values)]
    most, lowest = values.max(initial=0), values.min(initial=0)
    whole = most >= _SURELY_A_COUNT or not (values % 1).any()
    if log and lowest < 0:
        raise InputError(f"{curve.title} falls below zero, which a log scale cannot show.")
    if curve.is_share:
        style.percent_axis(ax, log=log)
    elif log:
        style.log_axis(ax, whole)
    else:
        style.count_axis(ax, whole=whole and most >= 1)
    if lowest < 0:
        ax.set_ylim(bottom=1.06 * lowest)


def draw_states(ax: Axes, results: AnyResults) -> None:
    order = [
        n for n in (*STATE_NAMES[1:6], "dead", "recovered", "susceptible") if n in results.daily
    ]
    means = results.daily.groupby("day")[order].mean()
    colours = [STATE_COLOURS[name] for name in order]
    labels = [name.capitalize() for name in order]
    ax.stackplot(dates_of(results), means.to_numpy().T, labels=labels, colors=colours, lw=0)
    finish(ax, results, "People in each state", "People", shade=False)
    style.count_axis(ax)
    style.legend(ax, reverse=True, loc="upper left", bbox_to_anchor=(1.01, 0.97))


def weekly_r(results: Results) -> np.ndarray:
    """Cohort R by day and run, pooled over a week. NaN where cases are few or still spreading."""
    cases, offspring, spreading = (
        by_run(results.reproduction, name).rolling(_R_WINDOW_DAYS, center=True, min_periods=1).sum()
        for name in ("cases", "infected_by_them", "still_spreading")
    )
    known = (cases >= _R_FEWEST_CASES) & (spreading <= _R_MOST_STILL_SPREADING * cases)
    return (offspring / cases).where(known).to_numpy(copy=True)


def draw_reproduction(ax: Axes, results: Results) -> None:
    r = weekly_r(results)
    _line(ax, dates_of(results), r, "Cohort R", color=style.GREEN)
    finish(ax, results, "Cohort R, by date of infection", "Caused by each infection")
    if np.isnan(r).all():
        words = "Too few infections have\nrun their course to tell"
        ax.text(
            0.5, 0.5, words, ha="center", va="center", color=style.MUTED, transform=ax.transAxes
        )
        ax.set_yticks([])
        return
    ax.axhline(1, color=style.MUTED, linewidth=0.9, linestyle=":")
    style.count_axis(ax, whole=False)


def finish(ax: Axes, results: AnyResults, title: str, unit: str, shade: bool = True) -> None:
    dates = dates_of(results)
    style.label(ax, title, unit)
    style.date_axis(ax, dates[0], dates[-1])
    if shade:
        shade_periods(ax, periods_of(results))


def _line(ax: Axes, dates: np.ndarray, values: np.ndarray, name: str, **look: Any) -> None:
    """The mean over runs, inside a band of their spread."""
    known = np.isfinite(values).any(axis=1)
    mean, low, high = np.full((3, len(dates)), np.nan)
    mean[known] = np.nanmean(values[known], axis=1)
    if (count := values.shape[1]) > 1 and known.any():
        tail = (100 - runs.band_percent(count)) / 2
        low[known], high[known] = np.nanpercentile(values[known], [tail, 100 - tail], axis=1)
        ax.fill_between(dates, low, high, color=look["color"], alpha=0.2, linewidth=0, zorder=2)
    marker = "o" if known.sum() == 1 else ""
    ax.plot(dates, mean, linewidth=1.7, marker=marker, label=name, zorder=3, **look)


def _observed_bars(
    ax: Axes, observed: pd.DataFrame, column: str, dates: np.ndarray, colour: str
) -> None:
    counts, reports = observed.set_index("date")[column].dropna(), reported_only(observed, column)
    label, width = "In use, as reported" if column.endswith("_occupied") else "Observed", 0.8
    if not column.startswith("new_"):
        counts = reports
    elif 2 * len(reports[dates[0] : dates[-1]]) < len(counts[dates[0] : dates[-1]]):
        label, width = "Observed (mean)", 1.0
    if column.startswith("new_") and counts.iloc[0] > 2 * counts.iloc[1:8].max():
        counts = counts.iloc[1:]  # A file of totals that starts late puts all before on day one.
    counts = counts[dates[0] : dates[-1]]
    ax.bar(counts.index, counts, width, color=colour, alpha=0.7, lw=0, label=label)
