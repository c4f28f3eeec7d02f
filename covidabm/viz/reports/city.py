"""`report.html` for the city model."""

from pathlib import Path
from typing import Any

import pandas as pd

from covidabm.results import Results, headline
from covidabm.scenarios.source import scenario_text
from covidabm.spaces.names import SPACES
from covidabm.viz.figures import breakdowns, maps, runs
from covidabm.viz.figures.variants import variants_figure
from covidabm.viz.reports.document import Document, Image, Section, in_words, saved_image
from covidabm.viz.reports.findings import Findings, listed
from covidabm.viz.reports.immunity import assumptions_of_immunity

_MOST_PERIODS_LISTED = 4


def write_report(results: Results, folder: Path) -> None:
    """Write `report.html`, and its pictures as `plots/*.png`, into a draft folder."""
    _document(results, _images(results, folder)).write(folder / "report.html")


def _images(results: Results, folder: Path) -> dict[str, Image]:
    count = runs.count_runs(results)
    course = (
        "Cohort R is the number of others that each infection caught around that date went on to "
        "cause: below 1, the epidemic shrinks. It looks ahead, so it falls before a policy begins."
    )
    if count > 1:
        course += (
            f" Lines and bands are the {runs.band_words(count)}. Runs peak on different days, so "
            "a line's peak can be lower than the mean peak quoted above."
        )
    new = results.daily.groupby("day")["new_infections"].sum()
    last, peak = new.index[-1], new.iloc[1:].idxmax() if new.iloc[1:].any() else 0
    days = [peak, last] if 0 < peak <= last - 7 else [last]
    when = "by the day of most new infections and by the end" if len(days) > 1 else "by the end"
    wards = f"The share of each ward's residents infected {when}."
    if results.map["slum"].any() and headline.areas(results.map).duplicated().any():
        wards += " Slums are counted with the ward that they lie in."
    figures = {
        "overview": (results.plot(), f"The epidemic, day by day. {course}"),
        "map": (maps.map_figure(results, "infected", days, size=3.5), wards),
    }
    if len(headline.space_shares(results.daily, results.about["scenario"])):
        caption = "Shares of the infections caught in the city, without those brought into it."
        figures["spaces"] = (breakdowns.spaces_figure(results), caption)
    if headline.variants_of(results.about["scenario"]):
        caption = (
            "Each variant's share of the week's infections, and the share that are reinfections."
        )
        figures["variants"] = (variants_figure(results), caption)
    return {
        name: saved_image(fig, folder, name, caption) for name, (fig, caption) in figures.items()
    }


def _document(results: Results, images: dict[str, Image]) -> Document:
    about, findings = results.about, Findings(results)
    scenario, city, count = about["scenario"], about["city"], len(about["runs"])
    first, last = results.daily["date"].agg(["min", "max"])
    name = scenario["name"]
    if name == "default":
        name = "with policies" if scenario.get("policy") else "no intervention"
    facts = (
        f"{headline.size_of(city, 'simulated people')}, {in_words(first)} to {in_words(last)}. "
        + (
            f"Figures are means of {count:,} runs."
            if count > 1
            else "One run; others differ by chance."
        )
    )
    spaces = [images["spaces"]] if "spaces" in images else []
    versions = ", ".join(f"{package} {number}" for package, number in about["versions"].items())
    return Document(
        title=f"{city['name']}: {name}",
        subtitle=" ".join(filter(None, [_sentence(scenario.get("description", "")), facts])),
        highlights=findings.highlights(),
        notes=results.caveats,
        warnings=about["warnings"],
        findings=findings.sentences(),
        sections=[
            Section(
                "Day by day", [images[name] for name in ("overview", "variants") if name in images]
            ),
            Section("Where", [images["map"], findings.ward_table(), *spaces]),
            Section("By age", [findings.age_table()]),
        ],
        assumptions=_assumptions(results),
        command=_command(results),
        command_note=_command_note(scenario),
        files={"scenario.toml": scenario_text(scenario)},
        footer=f"Made with {versions}. Other versions may give other random draws.",
    )


def _sentence(text: str) -> str:
    return text if not text or text.rstrip()[-1:] in ".?!" else f"{text}."


def _assumptions(results: Results) -> dict[str, str]:
    scenario, daily = results.about["scenario"], results.daily
    rates = results.about.get("rates", scenario["transmission"])
    spreading = [f"{space} {rates[space]:.4g}" for space in SPACES if rates.get(space)]
    spreading += [
        f"{space['name']} {space.get('rate', 'as its class sets')}"
        for space in scenario.get("space", [])
    ]
    seeds = daily.groupby("day")["new_seeds"].mean()
    imported = (
        f", and {in_words(seeds.iloc[1:].sum())} brought in later" if seeds.iloc[1:].any() else ""
    )
    found = {
        "Model": (
            "Each person is simulated at home, at school or work, and in the community. This is "
            "what follows from these assumptions, not a forecast."
        ),
        "First infections": f"{in_words(seeds.iloc[0])} at the start{imported}.",
        "Daily transmission rates": ", ".join(spreading) or "All zero",
        "Disease": _disease(scenario["disease"]),
    }
    found |= assumptions_of_immunity(scenario)
    if not {"bed_capacity", "icu_capacity"} & set(daily):
        found["Hospitals"] = "No capacity is set: everyone who needs a bed has one."
    return found | _policies(results)


def _disease(disease: dict[str, Any]) -> str:
    if "type" in disease:
        return f"Its course is that of {disease['type']}."
    incubation = disease["incubation_shape"] * disease["incubation_scale"]
    return (
        f"Incubation takes {incubation:.3g} days on average, and "
        f"{disease['symptomatic_share']:.0%} of the infected get symptoms. A stay lasts "
        f"{disease['hospital_days']:g} days in hospital and {disease['critical_days']:g} in ICU. "
        "Risk depends on age."
    )


def _policies(results: Results) -> dict[str, str]:
    spans: dict[str, list[str]] = {}
    for period in runs.periods_of(results):
        ends = dict.fromkeys(in_words(pd.Timestamp(date)) for date in (period.first, period.last))
        spans.setdefault(period.label, []).append(" to ".join(ends))
    if not spans and not results.about["policy_periods"]:
        return {"Policies": "None was in force."}
    found = {}
    which = " in the first run" if runs.periods_vary(results) else ""
    for name, dates in spans.items():
        if len(dates := list(dict.fromkeys(dates))) > _MOST_PERIODS_LISTED:
            dates = [*dates[:2], f"{len(dates) - 2} later periods"]
        compliance = _compliance(results.about["scenario"].get("policy", []), name)
        found[f"Policy: {name}"] = f"In force {listed(dates)}{which}.{compliance}"
    return found or {"Policies": "None was in force in the first run, but some were in others."}


def _compliance(policies: list[dict[str, Any]], name: str) -> str:
    own = [
        policy
        for policy in policies
        if runs.policy_name(policy.get("name") or policy["type"].split(":")[-1].split(".")[-1])
        == name
    ]
    parts = []
    for key, where in (("compliance", ""), ("slum_compliance", " in slums")):
        given = [policy[key] for policy in own if key in policy]
        shares = [s for g in given for s in (g.values() if isinstance(g, dict) else [g])]
        if shares:
            ends = dict.fromkeys(f"{100 * share:.3g}%" for share in (min(shares), max(shares)))
            parts.append(f"{'between ' * (len(ends) > 1)}{' and '.join(ends)}{where}")
    complying = f" Households complying: {'; '.join(parts)}." if parts else ""
    return "".join(dict.fromkeys(map(_aim, own))) + complying


def _aim(policy: dict[str, Any]) -> str:
    given = (f"{key} = {policy[key]}" for key in ("wards", "where") if key in policy)
    return f" With {text}." if (text := " and ".join(given)) else ""


def _command(results: Results) -> str:
    scenario, each = results.about["scenario"], results.about["runs"]
    if len(each) == scenario["runs"] * scenario["cities"]:
        return "covidabm run scenario.toml"
    # These runs were put together with Results.combine, so the scenario is only the first's.
    return "\n".join(
        f"covidabm run scenario.toml --seed {run['seed']} --set city_seed={run['city_seed']} "
        "--set runs=1 --set cities=1"
        for run in each
    )


def _command_note(scenario: dict[str, Any]) -> str:
    note = "Run this in the results folder, or first save the text below as scenario.toml."
    if Path(scenario["city"]).is_absolute():
        note += f" It needs the city's data in {scenario['city']}."
    parts = (*scenario.get("policy", []), *scenario.get("space", []), scenario["disease"])
    kinds = [part.get("type", "") for part in parts]
    if own := list(dict.fromkeys(kind for kind in kinds if ":" in kind)):
        note += f" It needs your own code: {listed(own)}."
    if any(kind.startswith("__main__:") or "<locals>" in kind for kind in own):
        note += (
            " A class from a script or notebook must first be put in a file beside the scenario, "
            'and its type there changed to "that_file.py:TheClass".'
        )
    return note
