"""The plots that every model has, of one scenario or of several side by side."""

import numbers
from collections.abc import Callable
from datetime import date
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from covidabm.basics.errors import InputError, suggest, warn
from covidabm.files.output import StrPath, atomic_file
from covidabm.observed.series import read_series
from covidabm.results import Results, headline
from covidabm.viz.figures import curves, fonts, maps, runs, style
from covidabm.viz.figures.runs import AnyResults
from covidabm.viz.figures.style import Picture

Observed: TypeAlias = StrPath | pd.DataFrame | None

_MOST_ARMS = 40
"""As many lines as colours and dashes can tell apart."""


class NothingToDraw(InputError):
    """The results lack what this plot shows."""


class NotInThisModel(NothingToDraw):
    """No results of this model have what this plot shows."""


class CurvePlots:
    """Curves by date. Each method returns a matplotlib figure, with `show()` and `save(path)`.

    Several runs are drawn as their mean inside a band: their range or, from 20 runs, their
    middle 90%. The methods share these parameters:

    observed : path or DataFrame, optional
        Reported cases, deaths or beds in use, as `read_observed` takes or returns them. Drawn as
        bars. To choose a place or name a column, pass what `read_observed` returns.
    cumulative : bool
        Draw the running total instead of each day's count.
    log : bool
        Use a log scale. A line falls off its foot at zero, or at a small fraction of a person.
    ax : matplotlib Axes, optional
        Draw on this panel, and return its figure.
    """

    def __init__(self, arms: curves.Arms) -> None:
        self._arms = arms

    def __repr__(self) -> str:
        names = ", ".join(name for name in dir(self) if not name.startswith("_"))
        return f"Call .plot() for the main picture, or .plot.NAME() with one of: {names}."

    def overview(self, observed: Observed = None, *, log: bool = False) -> Picture:
        """Infections and, where there are any, reported cases, beds and deaths."""
        return self._curves(
            curves.overview_columns(self._arms, observed is not None), observed, log
        )

    def infections(
        self, *, cumulative: bool = False, log: bool = False, ax: Axes | None = None
    ) -> Picture:
        """All infections, tested or not. With reinfections, the total also shows people."""
        column = "cumulative_infections" if cumulative else "new_infections"
        return self._curves([column], None, log, ax)

    def infectious(self, *, log: bool = False, ax: Axes | None = None) -> Picture:
        """People who are infectious, with symptoms or without, and not in hospital."""
        return self._curves(["infectious"], None, log, ax)

    def cases(
        self,
        observed: Observed = None,
        *,
        cumulative: bool = False,
        log: bool = False,
        ax: Axes | None = None,
    ) -> Picture:
        """Reported cases. In a city, they are the positive results of a testing policy."""
        column = "cumulative_positives" if cumulative else "new_positives"
        return self._curves([column], observed, log, ax)

    def positivity(self, *, log: bool = False, ax: Axes | None = None) -> Picture:
        """The share of the last seven days' tests that were positive."""
        return self._curves(["test_positivity"], None, log, ax)

    def deaths(
        self,
        observed: Observed = None,
        *,
        cumulative: bool = False,
        log: bool = False,
        ax: Axes | None = None,
    ) -> Picture:
        """Deaths."""
        return self._curves(["dead" if cumulative else "new_deaths"], observed, log, ax)

    def admissions(
        self, *, cumulative: bool = False, log: bool = False, ax: Axes | None = None
    ) -> Picture:
        """People who come to need a hospital bed, whether or not one is free."""
        column = "cumulative_hospitalised" if cumulative else "new_hospitalised"
        return self._curves([column], None, log, ax)

    def beds(
        self, observed: Observed = None, *, log: bool = False, ax: Axes | None = None
    ) -> Picture:
        """Hospital beds needed outside ICU, against capacity if a policy sets one."""
        return self._curves(["hospitalised"], observed, log, ax)

    def icu(
        self, observed: Observed = None, *, log: bool = False, ax: Axes | None = None
    ) -> Picture:
        """ICU beds needed, against capacity if a policy sets one."""
        return self._curves(["critical"], observed, log, ax)

    def column(self, name: str, *, log: bool = False, ax: Axes | None = None) -> Picture:
        """Any column of the daily table, such as one that your own policy adds."""
        if name not in (names := self._columns()):
            raise InputError(f"There is no column '{name}' to plot. {suggest(name, names)}")
        return self._curves([name], None, log, ax)

    def _columns(self) -> list[str]:
        tables = (each.daily.select_dtypes(["number", "bool"]) for each in self._arms.values())
        return list(
            dict.fromkeys(n for table in tables for n in table.columns.drop(["run", "day"]))
        )

    def _has(self, column: str) -> bool:
        return any(curves.can_draw(each, column) for each in self._arms.values())

    def _lack(self, column: str) -> str:
        """Why there is no such curve."""
        results, curve = next(iter(self._arms.values())), curves.CURVES[column]
        if isinstance(results, Results) and self._has("new_positives"):
            return f"These results have no column '{column}'. Run the scenario again to get it."
        if isinstance(results, Results):
            return (
                "Nobody was tested, so there are no test results. Plot infections, or add a "
                "testing policy such as contact_tracing."
            )
        subject = curve.title.removesuffix(" so far").removesuffix(" needed")
        subject = " ".join(word if word.isupper() else word.lower() for word in subject.split())
        return f"The {results.summary['model']} model does not count {subject}."

    def _need(self, column: str) -> None:
        if not self._has(column):
            of_city = isinstance(next(iter(self._arms.values())), Results)
            raise (NothingToDraw if of_city else NotInThisModel)(self._lack(column))

    def _curves(
        self, columns: list[str], observed: Observed, log: bool, ax: Axes | None = None
    ) -> Picture:
        self._need(columns[0])
        if len(self._arms) > _MOST_ARMS:
            raise NothingToDraw(
                f"{len(self._arms):,} curves are too many to tell apart; the limit is "
                f"{_MOST_ARMS}. Plot one scenario's results at a time."
            )
        table = None
        if observed is not None:
            wanted = dict.fromkeys(filter(None, (curves.CURVES[c].observed for c in columns)))
            table = self._observed(observed, *wanted)
        if ax is None:
            return curves.curves_figure(self._arms, columns, table, log)
        return draw_on(ax, curves.draw_curve, self._arms, *columns, table, log)

    def _observed(self, observed: StrPath | pd.DataFrame, *wanted: str) -> pd.DataFrame:
        """The observed series among `wanted`, of which at least one must overlap the run."""
        if not wanted:
            raise InputError(
                "This model has no reported cases or deaths to set beside observed ones."
            )
        if isinstance(observed, pd.DataFrame):
            table, source = observed, "The observed table"
        else:
            table, source = read_series(observed, wanted), str(observed)
        present = [name for name in wanted if name in table]
        if "date" not in table or not present:
            needs = " or ".join(f"'{name}'" for name in wanted)
            raise InputError(f"{source} needs the columns 'date' and {needs} for this plot.")
        table = table.assign(date=pd.to_datetime(table["date"])).sort_values("date")
        dates = pd.concat(each.daily["date"] for each in self._arms.values())
        first, last = dates.agg(["min", "max"])
        during = table[table["date"].between(first, last)]
        if not (present := [name for name in present if during[name].notna().any()]):
            raise InputError(
                f"{source} has no counts from {first:%Y-%m-%d} to {last:%Y-%m-%d}, the dates "
                "simulated. Check its dates, and the scenario's start."
            )
        cities = (each.about["city"] for each in self._arms.values() if isinstance(each, Results))
        if city := next(filter(headline.is_replica, cities), None):
            warn(
                f"Observed counts are drawn as given, beside a replica of {city['population']:,} "
                f"people. To compare with the whole city, simulate {city['census_population']:,}, "
                "or run with --scale city."
            )
        return table[["date", *present]]


class RunPlots(CurvePlots):
    """The plots of one scenario. Days on which policies were in force are shaded."""

    def __init__(self, results: AnyResults) -> None:
        super().__init__({"": results})
        self._results = results

    def __call__(self, observed: Observed = None, *, log: bool = False) -> Picture:
        """The `overview`."""
        return self.overview(observed, log=log)

    def states(self, *, ax: Axes | None = None) -> Picture:
        """Everyone by state, stacked."""
        if ax is not None:
            return draw_on(ax, curves.draw_states, self._results)
        fig = style.figure(heights=3.2, right=1.5, bottom=0.75)
        curves.draw_states(fig.axes[0], self._results)
        return runs.sign(fig, self._results, bands=False)

    def map(
        self,
        measure: str = "infected",
        day: int | str | date | None = None,
        *,
        ax: Axes | None = None,
    ) -> Picture:
        """The wards, cities or local bodies, coloured by a measure for each resident.

        Parameters
        ----------
        measure : {"infected", "infectious", "cases", "deaths", "beds", "icu", "quarantined"}
            Or "density": a city's residents per km², which takes no day.
        day : day number or date, optional
            The last by default.
        """
        self._check_measure(measure)
        if measure == maps.DENSITY and day is not None:
            raise InputError("Density is the same on every day. Leave the day out.")
        number = self._day_number(day)
        if ax is None:
            return maps.map_figure(self._results, measure, [number])
        chart = maps.map_of(self._results, measure)
        shapes = chart.draw(ax, number, chart.scale(number))
        chart.key(shapes, ax.inset_axes((1.04, 0.15, 0.04, 0.7)))
        return _figure_of(ax)

    def animation(
        self, path: StrPath, measure: str = "infectious", *, overwrite: bool = False
    ) -> Path:
        """Write a GIF of the map through the run, and return its path."""
        self._check_measure(measure)
        if measure == maps.DENSITY:
            raise InputError("Density is the same on every day. Draw it as a map.")
        if Path(path).suffix.lower() != ".gif":
            raise InputError(f"Cannot save an animation as {path}. End the name in .gif.")
        with atomic_file(path, overwrite) as draft:
            maps.write_animation(self._results, measure, draft)
        return Path(path)

    def _measures(self) -> list[str]:
        """Those that a map of these results can show."""
        return list(maps.MEASURES)

    def _check_measure(self, measure: str) -> None:
        if measure not in (known := self._measures()):
            raise InputError(f"This map cannot show '{measure}'. {suggest(measure, known)}")
        if measure == "cases":
            self._need("new_positives")

    def _day_number(self, day: int | str | date | None) -> int:
        dates = list(pd.DatetimeIndex(runs.dates_of(self._results)).strftime("%Y-%m-%d"))
        if day is None:
            return len(dates) - 1
        if isinstance(day, numbers.Integral) and 0 <= int(day) < len(dates):
            return int(day)
        if str(day)[:10] in dates:
            return dates.index(str(day)[:10])
        raise InputError(
            f"There is no day '{day}' in these results. Give a number from 0 to {len(dates) - 1}, "
            f"or a date from {dates[0]} to {dates[-1]}."
        )


def draw_on(ax: Axes, draw: Callable[..., None], *args: Any) -> Picture:
    """Draw on a user's own panel."""
    style.theme(ax)
    draw(ax, *args)
    fonts.add_fallbacks(_figure_of(ax))
    return _figure_of(ax)


def _figure_of(ax: Axes) -> Any:
    figure: Any = ax.figure
    return figure if isinstance(figure, Figure) else figure.figure
