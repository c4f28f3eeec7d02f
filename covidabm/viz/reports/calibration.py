"""The report of a calibration."""

from pathlib import Path
from typing import TYPE_CHECKING

from covidabm.viz.figures import style
from covidabm.viz.figures.calibration import plot_calibration
from covidabm.viz.reports.document import Document, Image, Section, Table

if TYPE_CHECKING:
    from covidabm.experiments.calibration import Calibration


def write_report(found: "Calibration", folder: Path) -> None:
    picture, trial = style.png(plot_calibration(found)), found._trial
    (folder / "fit.png").write_bytes(picture)
    caption = "Simulated deaths against the target. Below, grey bands mark the tolerance."
    steps = found.steps.rename(columns=lambda name: name.replace("_", " "))
    Document(
        title=f"Calibration: {Path(trial.city).name}, {trial.name}",
        subtitle=found._verdict,
        warnings=[*([] if found.converged else [found._verdict]), *found.warnings],
        findings=[f"{name}: {text}." for name, text in found._figures.items()],
        sections=[Section("The fit", [Image(picture, caption)]), Section("Steps", [Table(steps)])],
        assumptions={
            "Runs a step": trial.runs,
            "Random seed": str(trial.seed),
            "Policies and transport": "None while calibrating.",
            "Shares": "Home, work with school, and the community each cause a third of the whole "
            "epidemic's infections. This is assumed, not observed.",
            "Start": "It holds for these first infections. More of them would need a later start.",
        },
        files={"scenario.toml": found.scenario.to_toml()} if found.converged else {},
    ).write(folder / "report.html")
