"""The plots and HTML reports of the regional models."""

from pathlib import Path

import numpy as np
import pandas as pd

from covidabm.regional import RegionalComparison, RegionalResults
from covidabm.regional.results import KEYS, percent
from covidabm.scenarios.source import scenario_text
from covidabm.viz.figures import maps
from covidabm.viz.reports.document import Document, Highlight, Section, Table, in_words, saved_image

_MOST_ROWS = 20
_SMALLEST_PERCENTAGES = 0.01
_FEWEST_PEAKS_MAPPED = 0.25
"""As a share of the places with an outbreak."""
_WIDEST_LINEAR = 100
"""Scenarios whose peaks differ by a larger factor are drawn on a log scale."""
_ASSUMPTIONS = {
    "network": {
        "Model": "SIR in each city, joined by travel (Pujari and Shekatkar, 2020).",
        "Travel": "Every link carries the same number of people. Nobody infects or recovers on "
        "the way.",
    },
    "gravity": {
        "Model": "SEIR in each region, joined by commuting (the covidsim.in model).",
        "Policies": "They cut contacts at work. Contacts at home never change.",
    },
    "ages": {
        "Model": "System dynamics in sixteen age bands (Venkateswaran and Damani, 2020).",
        "Mixing": "The whole population mixes as one, by age. There is no geography.",
    },
}
_SHARED = {
    "Chance": "None. Counts are expected values, so even a fraction of a case can grow.",
    "Immunity": "Nobody starts immune, and nobody is infected twice.",
}


def _totals(results: RegionalResults) -> Table:
    model, totals = results.summary["model"], results.totals
    caption = ""
    if model != "ages":
        totals = totals.nlargest(_MOST_ROWS, "infected")
        caption = "The places with the most infections. totals.csv has them all."
    if model == "network":
        caption += " Infections include travellers'; the share is of those there on the last day."
    if totals["peak_day"].isna().all():
        caption += " None has passed its peak by the last day."
    else:
        why_none = np.where(totals["peak_infectious"] > 0, "still rising", "no outbreak")
        days = totals["peak_day"]
        totals = totals.assign(peak_day=days.map(in_words).where(days.notna(), why_none))
    columns = [*KEYS[model], "population", "infected", "infected_share", "peak_day", "deaths"]
    shown = totals[[name for name in columns if name in totals]]
    if (shares := shown["infected_share"]).max() >= _SMALLEST_PERCENTAGES:
        shown = shown.assign(infected_share=shares.map(percent))
    else:
        shown = shown.assign(infected_share=1e5 * shares)
        shown = shown.rename(columns={"infected_share": "infected per 100,000"})
    shown = shown.round(2)
    return Table(
        shown.rename(columns=lambda name: name.replace("_", " ").capitalize()), caption.strip()
    )


def _highlights(results: RegionalResults) -> list[Highlight]:
    figures = results.summary["headline"]
    day = figures["peak_day"]
    found = [
        Highlight(
            "People infected", f"{figures['infected']:,.0f}", percent(figures["infected_share"])
        ),
        Highlight(
            "Most infectious at once",
            f"{figures['peak_infectious']:,.0f}",
            "no peak within the run" if day is None else f"on day {day}",
        ),
    ]
    if "deaths" in figures:
        found.append(Highlight("Deaths", f"{figures['deaths']:,.0f}", "by the last day"))
    return found


def write_run_report(results: RegionalResults, folder: Path) -> None:
    """Write report.html and plots/ into an existing folder."""
    model, scenario = results.summary["model"], results.summary["scenario"]
    plot, log = results.plot, model == "ages"
    caption = "The epidemic, day by day. Shading marks any policies."
    epidemic = saved_image(plot(log=log), folder, "epidemic", caption)
    if model == "ages":
        figures = {"ages": (plot.ages(), "Infections and deaths by age, up to the last day.")}
    else:
        last, peak = results.summary["scenario"]["days"], results.summary["headline"]["peak_day"]
        days = [round(peak), last] if peak else [last]
        when = "by the peak and by the end" if peak else "by the end"
        shares = maps.map_figure(results, "infected", days, size=3.7 if peak else 5)
        figures = {
            "places": (plot.places(), "The largest outbreaks."),
            "map": (shares, f"The share of each place's people infected {when}."),
        }
        reached = results.totals[results.totals["infected"] > 0]
        if reached["peak_day"].notna().mean() >= _FEWEST_PEAKS_MAPPED:
            figures["peaks"] = (plot.peaks(), "When most people are infectious in each place.")
    detail = [saved_image(fig, folder, name, words) for name, (fig, words) in figures.items()]
    Document(
        title=scenario["name"],
        subtitle=f"{scenario['description']} {results.scope()}".strip(),
        highlights=_highlights(results),
        notes=results.cautions(),
        findings=results.findings(),
        sections=[
            Section("The epidemic", [epidemic]),
            Section("By age" if model == "ages" else "By place", [*detail, _totals(results)]),
        ],
        assumptions=_ASSUMPTIONS[model] | _SHARED,
        command="covidabm run scenario.toml",
        command_note="scenario.toml holds every setting, and lies beside this report.",
        files={"scenario.toml": scenario_text(scenario)},
    ).write(folder / "report.html")


def write_comparison_report(comparison: RegionalComparison, folder: Path) -> None:
    """Write report.html and plots/ into an existing folder."""
    runs = comparison.results
    first = next(iter(runs.values()))
    model = first.summary["model"]
    peaks = [run.daily["new_infections"].max() for run in runs.values()]
    figure = comparison.plot.overview(log=max(peaks) > _WIDEST_LINEAR * max(min(peaks), 1))
    caption = "Each scenario, day by day."
    if model == "ages":
        caption += " More testing reports more of the same epidemic."
    curves = saved_image(figure, folder, "curves", caption)
    scenarios = [run.summary["scenario"] for run in runs.values()]
    about = pd.DataFrame({"Scenario": list(runs), "About": [s["description"] for s in scenarios]})
    files = {f"scenario-{k}.toml": scenario_text(s) for k, s in enumerate(scenarios, 1)}
    infected = comparison.table.set_index("scenario")["infected"]
    brackets, *notes = comparison.notes()
    Document(
        title=f"{len(runs)} scenarios compared",
        subtitle=f"The baseline is {first.summary['name']}: {first.scope()}",
        notes=notes,
        findings=[
            f"{word} infections by the last day: {name}, with {infected[name]:,.0f}."
            for word, name in (("Fewest", infected.idxmin()), ("Most", infected.idxmax()))
        ],
        sections=[
            Section("Outcomes", [Table(comparison.readable(), brackets), curves]),
            Section("Scenarios", [Table(about)]),
        ],
        assumptions=_ASSUMPTIONS[model] | _SHARED,
        command=f"covidabm compare {' '.join(files)}",
        command_note="Save the files below first.",
        files=files,
    ).write(folder / "report.html")
