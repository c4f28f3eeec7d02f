"""The report of a forecast."""

from pathlib import Path
from typing import TYPE_CHECKING

from covidabm.viz.reports.document import Document, Highlight, Section, Table, in_words, saved_image

if TYPE_CHECKING:
    from covidabm.experiments.forecasting.result import Forecast

_TRUST = (
    "In tests on three Indian cities, such forecasts beat 'last week again', but they did not "
    "foresee new waves, and were far too low in a wave's first weeks. Renew them every week."
)
_SCORES = (
    "Relative WIS is a forecast's error over that of the baseline, which expects last week again. "
    "Lower is better. Of logs, quiet weeks count as much as large waves."
)


def write_report(found: "Forecast", folder: Path) -> None:
    ahead = "The last weeks and the next. The dotted line is the last day of data."
    past = "Reports by week, and what the runs would have reported, with their 90% range."
    reporting, weeks = found._ensemble.reporting, found.readable()
    sections = [
        Section(
            "The coming weeks",
            [
                saved_image(found.plot(), folder, "forecast", ahead),
                Table(weeks, "The last week reported, then medians with their 90% intervals."),
            ],
        ),
        Section("The fit", [saved_image(found._pictured.plot.fit(), folder, "fit", past)]),
    ]
    if notes := found._outlook.trend.reports.notes:
        sections.insert(0, Section("How the reports were taken", notes))
    if found.scores is not None:
        sections.append(Section("The backtest", [Table(found.readable_scores(), _SCORES)]))
    Document(
        title=f"{found.location}: the forecast of {in_words(found.date)}",
        subtitle=found.scope,
        highlights=[Highlight(*each) for each in found._highlights],
        notes=[_TRUST, *found._assumed],
        warnings=found.warnings,
        findings=found.findings,
        sections=sections,
        assumptions={
            "Behaviour": "Transmission drifts, and today's growth or fall fades over some weeks.",
            "Known policies": ", ".join(p.label for p in found._ensemble.scenario.policies)
            or "None were given. Their past effect is part of the drift.",
            "Delay": f"A case is reported {reporting.case_delay} days after the infection, so "
            "the last week's infections and R are themselves forecasts.",
            "Immune": "The mean protection against infection, from infections and doses.",
            "Data": found._outlook.trend.reports.reading or "A table, given in Python.",
        },
    ).write(folder / "report.html")
