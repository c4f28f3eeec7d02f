"""`results.plot`: the plots of a city's results."""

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
from covidabm.observed.headings import OCCUPANCY
from covidabm.observed.series import read_series
from covidabm.results import Results, headline
from covidabm.viz.figures import breakdowns, curves, fonts, maps, style
from covidabm.viz.figures.style import Picture
from covidabm.viz.figures.variants import draw_variants, variants_figure

__all__ = ["Plots"]

Observed: TypeAlias = StrPath | pd.DataFrame | None


class NothingToDraw(InputError):
    """The results lack what this plot shows."""


class Plots:
    """Each method returns a matplotlib figure, with `show()` and `save(path)`.

    Several runs are drawn as their mean inside a band: their range or, from 20 runs, their
    middle 90%. Days on which policies were in force are shaded.

    The methods share these parameters:

    observed : path or DataFrame, optional
        Reported cases, deaths or beds in use, as `read_observed` takes or returns them. Drawn as
        bars. To choose a place or name a column, pass what `read_observed` returns.
    cumulative : bool
        Draw the running total instead of each day's count.
    ax : matplotlib Axes, optional
        Draw on this panel, and return its figure.
    """

    def __init__(self, results: Results) -> None:
        self._results = results

    def __repr__(self) -> str:
        names = ", ".join(name for name in vars(Plots) if not name.startswith("_"))
        return f"Call results.plot() for an overview, or results.plot.NAME() with one of: {names}."

    def __call__(self, observed: Observed = None) -> Picture:
        """Infections, reported cases if any, beds, ICU, deaths and cohort R, with the policies."""
        wanted = ["new_deaths", *["new_cases"] * headline.has_reports(self._results.daily)]
        return curves.overview(self._results, self._observed(observed, *wanted, *OCCUPANCY))

    def infections(self, *, cumulative: bool = False, ax: Axes | None = None) -> Picture:
        """All infections, tested or not. With reinfections, the total also shows people."""
        return self._curve("cumulative_infections" if cumulative else "new_infections", None, ax)

    def cases(
        self, observed: Observed = None, *, cumulative: bool = False, ax: Axes | None = None
    ) -> Picture:
        """Reported cases: the positive results of a testing policy."""
        self._need_reports()
        return self._curve("cumulative_positives" if cumulative else "new_positives", observed, ax)

    def deaths(
        self, observed: Observed = None, *, cumulative: bool = False, ax: Axes | None = None
    ) -> Picture:
        """Deaths."""
        return self._curve("dead" if cumulative else "new_deaths", observed, ax)

    def beds(self, observed: Observed = None, *, ax: Axes | None = None) -> Picture:
        """Hospital beds needed outside ICU, against capacity if a policy sets one."""
        return self._curve("hospitalised", observed, ax)

    def icu(self, observed: Observed = None, *, ax: Axes | None = None) -> Picture:
        """ICU beds needed, against capacity if a policy sets one."""
        return self._curve("critical", observed, ax)

    def column(self, name: str, *, ax: Axes | None = None) -> Picture:
        """Any column of `results.daily`, such as one that your own policy adds."""
        names = self._results.daily.select_dtypes(["number", "bool"]).columns.drop(["run", "day"])
        if name not in names:
            raise InputError(f"There is no column '{name}' to plot. {suggest(name, names)}")
        return self._curve(name, None, ax)

    def states(self, *, ax: Axes | None = None) -> Picture:
        """Everyone by state, stacked."""
        if ax is not None:
            return self._on(ax, curves.draw_states)
        fig = style.figure(heights=3.2, right=1.5, bottom=0.75)
        curves.draw_states(fig.axes[0], self._results)
        return curves.sign(fig, self._results, bands=False)

    def reproduction(self, *, ax: Axes | None = None) -> Picture:
        """Cohort R: how many others each infection in the week round a date went on to cause."""
        return self._dated(ax, curves.draw_reproduction)

    def spaces(self, *, ax: Axes | None = None) -> Picture:
        """Each space's share of the infections caught in the city."""
        if headline.space_shares(self._results.daily, self._results.about["scenario"]).empty:
            raise NothingToDraw("Nobody was infected in the city, so no space has a share.")
        if ax is not None:
            return self._on(ax, breakdowns.draw_spaces)
        return breakdowns.spaces_figure(self._results)

    def variants(self, *, ax: Axes | None = None) -> Picture:
        """Each variant's share of the week's infections, and the share that are reinfections."""
        if not headline.variants_of(self._results.about["scenario"]):
            raise NothingToDraw("This scenario has no variants, and says nothing of immunity.")
        return variants_figure(self._results) if ax is None else self._on(ax, draw_variants)

    def ages(self) -> Picture:
        """The share of each age band that was infected, needed a bed and died."""
        return breakdowns.ages_figure(self._results)

    def slums(self, *, ax: Axes | None = None) -> Picture:
        """The share infected so far, in slums and outside them."""
        if not self._results.map["slum"].any():
            raise NothingToDraw("This city's data mark no slums, so there are none to compare.")
        return self._dated(ax, breakdowns.draw_slums)

    def map(
        self,
        measure: str = "infected",
        day: int | str | date | None = None,
        *,
        ax: Axes | None = None,
    ) -> Picture:
        """The wards, coloured by a measure for each resident.

        Parameters
        ----------
        measure : {"infected", "infectious", "cases", "deaths", "beds", "icu", "quarantined"}
        day : day number or date, optional
            The last by default.
        """
        self._check_measure(measure)
        number = self._day_number(day)
        if ax is None:
            return maps.map_figure(self._results, measure, [number])
        ward_map = maps.WardMap(self._results, measure)
        shapes = ward_map.draw(ax, number, ward_map.scale(number))
        ward_map.key(shapes, ax.inset_axes((1.04, 0.15, 0.04, 0.7)))
        return _figure_of(ax)

    def animation(
        self, path: StrPath, measure: str = "infectious", *, overwrite: bool = False
    ) -> Path:
        """Write a GIF of the ward map through the run, and return its path."""
        self._check_measure(measure)
        if Path(path).suffix.lower() != ".gif":
            raise InputError(f"Cannot save an animation as {path}. End the name in .gif.")
        with atomic_file(path, overwrite) as draft:
            maps.write_animation(self._results, measure, draft)
        return Path(path)

    def _curve(self, column: str, observed: Observed, ax: Axes | None) -> Picture:
        if observed is not None:
            observed = self._observed(observed, curves.CURVES[column].observed)
        return self._dated(ax, curves.draw_curve, column, observed)

    def _dated(self, ax: Axes | None, draw: Callable[..., None], *args: Any) -> Picture:
        if ax is not None:
            return self._on(ax, draw, *args)
        fig, (own,) = curves.dated_figure(self._results)
        draw(own, self._results, *args)
        return fig

    def _on(self, ax: Axes, draw: Callable[..., None], *args: Any) -> Picture:
        style.theme(ax)
        draw(ax, self._results, *args)
        fonts.add_fallbacks(_figure_of(ax))
        return _figure_of(ax)

    def _observed(self, observed: Observed, *wanted: str) -> pd.DataFrame | None:
        """The observed series among `wanted`, of which at least one must overlap the run."""
        if observed is None:
            return None
        if isinstance(observed, pd.DataFrame):
            table, source = observed, "The observed table"
        else:
            table, source = read_series(observed, wanted), str(observed)
        present = [name for name in wanted if name in table]
        if "date" not in table or not present:
            needs = " or ".join(f"'{name}'" for name in wanted)
            raise InputError(f"{source} needs the columns 'date' and {needs} for this plot.")
        table = table.assign(date=pd.to_datetime(table["date"])).sort_values("date")
        first, last = self._results.daily["date"].agg(["min", "max"])
        during = table[table["date"].between(first, last)]
        if not (present := [name for name in present if during[name].notna().any()]):
            raise InputError(
                f"{source} has no counts from {first:%Y-%m-%d} to {last:%Y-%m-%d}, the dates "
                "simulated. Check its dates, and the scenario's start."
            )
        if headline.is_replica(city := self._results.about["city"]):
            warn(
                f"Observed counts are drawn as given, beside a replica of {city['population']:,} "
                f"people. To compare with the whole city, simulate {city['census_population']:,}."
            )
        return table[["date", *present]]

    def _need_reports(self) -> None:
        if not headline.has_reports(self._results.daily):
            raise NothingToDraw(
                "Nobody was tested, so there are no reported cases. Plot infections, or add a "
                "testing policy such as contact_tracing."
            )

    def _check_measure(self, measure: str) -> None:
        if measure not in maps.MEASURES:
            raise InputError(f"A map cannot show '{measure}'. {suggest(measure, maps.MEASURES)}")
        if measure == "cases":
            self._need_reports()

    def _day_number(self, day: int | str | date | None) -> int:
        dates = list(pd.DatetimeIndex(curves.dates_of(self._results)).strftime("%Y-%m-%d"))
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


def _figure_of(ax: Axes) -> Any:
    figure: Any = ax.figure
    return figure if isinstance(figure, Figure) else figure.figure
