"""`comparison.plot` and `sweep.plot`: a line for each scenario, of any model."""

from typing import TYPE_CHECKING

from covidabm.viz.figures.comparison import plot_sweep, plot_trade_off
from covidabm.viz.figures.shared import CurvePlots, Observed
from covidabm.viz.figures.style import Picture

if TYPE_CHECKING:
    from covidabm.experiments.comparison.comparison import Comparison
    from covidabm.experiments.sweeps import Sweep

__all__ = ["ComparisonPlots", "RegionalComparisonPlots", "SweepPlots"]


class ComparisonPlots(CurvePlots):
    """The plots of a city's comparison. `comparison.plot()` draws cost against benefit."""

    def __init__(self, comparison: "Comparison") -> None:
        super().__init__(comparison.results)
        self._comparison = comparison

    def __call__(self, benefit: str = "deaths", cost: str = "days_lost") -> Picture:
        """Cost against benefit, each as a difference from the baseline with its 95% interval.

        Either can be any `measure` of `table` but the peak day. `"days_lost"` is work and school
        together.
        """
        return plot_trade_off(self._comparison, benefit, cost)

    def cost_benefit(self) -> Picture:
        """Days lost against deaths or, if nobody died, against people infected."""
        died = any(each.daily["dead"].any() for each in self._arms.values())
        return self("deaths" if died else "infected")


class RegionalComparisonPlots(CurvePlots):
    """The plots of a regional comparison. `comparison.plot()` draws the overview."""

    def __call__(self, observed: Observed = None, *, log: bool = False) -> Picture:
        """The `overview`."""
        return self.overview(observed, log=log)


class SweepPlots(CurvePlots):
    """The plots of a sweep. `sweep.plot()` draws the outcomes against the settings."""

    def __init__(self, sweep: "Sweep") -> None:
        names = [", ".join(f"{key} = {value}" for key, value in p.items()) for p in sweep.points]
        super().__init__(dict(zip(names, sweep.results, strict=True)))
        self._sweep = sweep

    def __call__(self) -> Picture:
        """The `sweep`."""
        return self.sweep()

    def sweep(self) -> Picture:
        """Each measure against the first swept setting, a line for each value of the others."""
        return plot_sweep(self._sweep)
