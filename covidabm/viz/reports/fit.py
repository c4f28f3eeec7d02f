"""The report of a fit of named settings."""

from pathlib import Path
from typing import TYPE_CHECKING

from covidabm.viz.figures import style
from covidabm.viz.figures.fit import plot_fit
from covidabm.viz.reports.document import Document, Image, Section, Table

if TYPE_CHECKING:
    from covidabm.experiments.calibration import Fit


def write_report(found: "Fit", folder: Path) -> None:
    picture = style.png(plot_fit(found))
    (folder / "fit.png").write_bytes(picture)
    caption = (
        "Weekly counts, then the values of each setting that the data support between its "
        "bounds, with the estimate in red and the 95% interval in grey."
    )
    sections = [Section("The fit", [Image(picture, caption), Table(found.estimates)])]
    if len(scores := found.held_out):
        scores = scores.rename(columns=lambda name: name.replace("_", " "))
        sections.append(Section("Held-out weeks", [Table(scores, "Mean absolute error a week.")]))
    place = Path(getattr(found.scenario, "city", f"the {found.scenario.model} model")).name
    Document(
        title=f"Fit: {place}, {found.scenario.name}",
        subtitle=found._title,
        notes=[found._scale_note],
        warnings=found.warnings,
        findings=found._findings,
        sections=sections,
        assumptions={
            "Trials": len(found.trials),
            "Random seed": str(found._seed),
            "Reported cases": "The model's positive tests, never its infections.",
            "Intervals": "They take every other setting as known, and all values between the "
            "bounds as equally likely beforehand.",
        },
        files={"scenario.toml": found.scenario.to_toml()},
    ).write(folder / "report.html")
