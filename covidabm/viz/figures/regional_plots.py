"""`results.plot` for the regional models."""

from covidabm.regional import RegionalResults
from covidabm.viz.figures import regional
from covidabm.viz.figures.shared import NothingToDraw, NotInThisModel, RunPlots
from covidabm.viz.figures.style import Picture

__all__ = ["RegionalPlots"]


class RegionalPlots(RunPlots):
    """The plots of a regional model's results. `results.plot()` draws the overview."""

    _results: RegionalResults

    def places(self, *, log: bool = False) -> Picture:
        """Infectious people in the eight cities or districts with the most infections."""
        self._need_places()
        return regional.plot_places(self._results, log)

    def peaks(self) -> Picture:
        """A map of the day on which most people are infectious in each place."""
        self._need_places()
        if self._results.totals["peak_day"].isna().all():
            raise NothingToDraw("No place has passed its peak by the last day.")
        return regional.plot_peaks(self._results)

    def ages(self) -> Picture:
        """Infections and deaths in each age band."""
        if "age" not in self._results.totals:
            raise NotInThisModel(f"The {self._results.summary['model']} model has no ages.")
        return regional.plot_ages(self._results)

    def _need_places(self) -> None:
        if "latitude" not in self._results.totals:
            raise NotInThisModel(f"The {self._results.summary['model']} model has no places.")

    def _measures(self) -> list[str]:
        self._need_places()
        return ["infected", "infectious", *["cases"] * self._has("new_positives")]
