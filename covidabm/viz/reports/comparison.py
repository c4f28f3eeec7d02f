"""The HTML reports of comparisons and sweeps."""

import json
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from covidabm.basics.commands import command_line
from covidabm.basics.settings import plain
from covidabm.experiments.comparison.differences import HIGHER, LOWER, NOISE, SAME
from covidabm.experiments.comparison.timing import shifts
from covidabm.experiments.estimates import figure
from covidabm.results import Results
from covidabm.scenarios.source import scenario_text
from covidabm.viz.figures import runs
from covidabm.viz.reports.document import Document, Section, Table, saved_image

if TYPE_CHECKING:
    from covidabm.experiments.comparison.comparison import Comparison
    from covidabm.experiments.sweeps import Sweep

_ASSUMPTIONS = {
    "Intervals": "95%, by Student's t over the runs. They cover chance in the epidemic on these "
    "synthetic cities, and not doubt about the model or its settings.",
    "Days lost": "Person-days of work or school that policies prevent.",
}


def write_comparison_report(comparison: "Comparison", folder: Path) -> None:
    """Write report.html and plots/ into an existing folder."""
    scenarios = {name: each.about["scenario"] for name, each in comparison.results.items()}
    files = {f"scenario-{k}.toml": scenario_text(s) for k, s in enumerate(scenarios.values(), 1)}
    trade_off = "Higher and further left is better. Bars are 95% intervals."
    policies = pd.DataFrame(
        {"Scenario": name, "Policies": _policies(s), "About": s["description"]}
        for name, s in scenarios.items()
    )
    timing = shifts(comparison.table, comparison.results)
    asked = scenarios[comparison.baseline]["runs"]
    count = runs.count_runs(comparison.results[comparison.baseline])
    curves = f"Each scenario's {runs.band_words(count) if count > 1 else 'one run'}."
    page = Document(
        title=f"{len(scenarios)} scenarios compared",
        subtitle=comparison.scope,
        notes=comparison.caveats,
        warnings=[
            f"{name}: {warning}"
            for name, each in comparison.results.items()
            for warning in each.about["warnings"]
        ],
        findings=[_finding(comparison, name, timing) for name in list(scenarios)[1:]],
        sections=[
            Section("Outcomes", [Table(comparison.readable(), comparison.key)]),
            Section(
                "Cost against benefit",
                [saved_image(comparison.plot.cost_benefit(), folder, "cost-benefit", trade_off)],
            ),
            Section(
                "Day by day", [saved_image(comparison.plot.overview(), folder, "curves", curves)]
            ),
            Section("Scenarios", [Table(policies)]),
        ],
        assumptions={"Pairing": "Each run of each scenario has the same city and random seed."}
        | _ASSUMPTIONS,
        command=f"covidabm compare {' '.join(files)} --runs {asked}",
        command_note="Save the files below first.",
        files=files,
    )
    replace(page, **comparison._for_report).write(folder / "report.html")


def write_sweep_report(sweep: "Sweep", folder: Path) -> None:
    """Write report.html and plots/ into an existing folder."""
    first, keys = sweep.results[0].about["scenario"], list(sweep.points[0])
    flags = [word for key in keys for word in ("--sweep", f"{key}={_values(sweep, key)}")]
    of_city = first["model"] == "city"
    caption = "Means over the runs, with their 95% intervals." if of_city else sweep.key
    Document(
        title=f"{first['name']}: a sweep over {', '.join(keys)}",
        subtitle=f"{len(sweep.points)} combinations, "
        f"{sum(len(each.about['runs']) for each in sweep.results)} runs in all",
        notes=sweep.caveats,
        warnings=_warnings(sweep.results),
        sections=[
            Section(
                "Outcomes",
                [
                    saved_image(sweep.plot(), folder, "sweep", caption),
                    Table(sweep.readable(), caption),
                ],
            )
        ],
        assumptions=_ASSUMPTIONS if of_city else {"Model": first["model"]},
        command=command_line("run", "scenario.toml", *flags),
        command_note="Save the file below first. Each folder in points/ has its own scenario too.",
        files={"scenario.toml": scenario_text(_common(sweep))},
    ).write(folder / "report.html")


def _common(sweep: "Sweep") -> dict[str, Any]:
    """The first point's scenario, less what the others work out differently, such as city_seed."""
    first, *others = (each.about["scenario"] for each in sweep.results)
    swept = {key.partition(".")[0] for key in sweep.points[0]}
    return {k: v for k, v in first.items() if k in swept or all(o.get(k) == v for o in others)}


def _values(sweep: "Sweep", key: str) -> str:
    values = (plain(point[key]) for point in sweep.points)
    texts = (json.dumps(v, default=str, ensure_ascii=False, separators=(",", "=")) for v in values)
    return ",".join(dict.fromkeys(texts))


def _warnings(results: Iterable[Results]) -> list[str]:
    return list(dict.fromkeys(warning for each in results for warning in each.about["warnings"]))


def _policies(scenario: dict[str, Any]) -> str:
    names = (policy.get("name") or policy["type"].split(":")[-1] for policy in scenario["policy"])
    return ", ".join(dict.fromkeys(names)) or "none"


def _finding(comparison: "Comparison", name: str, timing: dict[str, str]) -> str:
    rows = comparison.table[comparison.table["scenario"] == name].set_index("measure")
    deaths = rows.loc["deaths"].to_dict()
    size, side = abs(deaths["difference"]), "fewer" if deaths["difference"] < 0 else "more"
    effect = f"{figure(size)} {side} deaths than {comparison.baseline}"
    if deaths["verdict"] in (LOWER, HIGHER):
        low, high = sorted(abs(deaths[end]) for end in ("low", "high"))
        effect += f" (95% interval {figure(low)} to {figure(high)})"
    elif deaths["verdict"] == SAME:
        effect = f"the same deaths as {comparison.baseline} in every run"
    elif deaths["verdict"] == NOISE:
        effect = (
            f"a difference in deaths ({figure(deaths['difference'], True)}) that is within noise"
        )
    else:
        effect += " in one run, which may be chance"
    lost = rows.loc[["work_days_lost", "school_days_lost"], "difference"].sum()
    cost = f"{figure(abs(lost))} {'more' if lost > 0 else 'fewer'} days of work and school lost"
    totals = f"{name}: {effect}" + (f", with {cost}." if lost else ".")
    return f"{totals} {timing[name]}" if name in timing else totals
