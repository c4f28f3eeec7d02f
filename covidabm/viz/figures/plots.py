"""`results.plot`: the plots of a city's results."""

from collections.abc import Callable

from matplotlib.axes import Axes

from covidabm.results import Results, headline
from covidabm.viz.figures import breakdowns, curves
from covidabm.viz.figures.shared import NothingToDraw, RunPlots, draw_on
from covidabm.viz.figures.style import Picture
from covidabm.viz.figures.variants import draw_variants, variants_figure

__all__ = ["Plots"]


class Plots(RunPlots):
    """The plots of a city's results. `results.plot()` draws the overview."""

    _results: Results

    def reproduction(self, *, ax: Axes | None = None) -> Picture:
        """Cohort R: how many others each infection in the week round a date went on to cause."""
        return self._dated(ax, curves.draw_reproduction)

    def spaces(self, *, ax: Axes | None = None) -> Picture:
        """Each space's share of the infections caught in the city."""
        if headline.space_shares(self._results.daily, self._results.about["scenario"]).empty:
            raise NothingToDraw("Nobody was infected in the city, so no space has a share.")
        if ax is not None:
            return draw_on(ax, breakdowns.draw_spaces, self._results)
        return breakdowns.spaces_figure(self._results)

    def variants(self, *, ax: Axes | None = None) -> Picture:
        """Each variant's share of the week's infections, and the share that are reinfections."""
        if not headline.variants_of(self._results.about["scenario"]):
            raise NothingToDraw("This scenario has no variants, and says nothing of immunity.")
        if ax is not None:
            return draw_on(ax, draw_variants, self._results)
        return variants_figure(self._results)

    def ages(self) -> Picture:
        """The share of each age band that was infected, needed a bed and died."""
        return breakdowns.ages_figure(self._results)

    def slums(self, *, ax: Axes | None = None) -> Picture:
        """The share infected so far, in slums and outside them."""
        if not self._results.map["slum"].any():
            raise NothingToDraw("This city's data mark no slums, so there are none to compare.")
        return self._dated(ax, breakdowns.draw_slums)

    def density(self, *, ax: Axes | None = None) -> Picture:
        """A map of the census's residents per km²."""
        return self.map("density", ax=ax)

    def _dated(self, ax: Axes | None, draw: Callable[[Axes, Results], None]) -> Picture:
        if ax is not None:
            return draw_on(ax, draw, self._results)
        fig, (own,) = curves.dated_figure(self._arms)
        draw(own, self._results)
        return fig
