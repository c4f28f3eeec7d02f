"""The report that belongs to each kind of results."""

from pathlib import Path

from covidabm.experiments.comparison.comparison import Comparison
from covidabm.experiments.loading import Saved
from covidabm.experiments.sweeps import Sweep
from covidabm.regional import RegionalComparison, RegionalResults
from covidabm.viz.reports import city, comparison, regional


def write_report(saved: Saved, folder: Path) -> None:
    """Write report.html and plots/ into an existing folder."""
    match saved:
        case Comparison():
            comparison.write_comparison_report(saved, folder)
        case Sweep():
            comparison.write_sweep_report(saved, folder)
        case RegionalComparison():
            regional.write_comparison_report(saved, folder)
        case RegionalResults():
            regional.write_run_report(saved, folder)
        case _:
            city.write_report(saved, folder)
