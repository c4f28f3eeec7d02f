"""The journal paper's two timelines and six case studies."""

import pandas as pd

from covidabm import Results
from covidabm.observed import read_observed
from covidabm.results.by_run import by_run
from covidabm.viz.figures import style
from reproduction.study import Study, draw, interval, markdown

TIMELINES = {
    "Bengaluru": ("bengaluru-urban", ("bengaluru-scenario-2", "bengaluru-scenario-1")),
    "Mumbai": ("mumbai", ("mumbai-timeline",)),
}
DATES = ("2020-05-01", "2020-07-01", "2020-09-01")
# The first arm of each is the one that the others are set against.
CASES = {
    "a": ("scenario-2", "tracing-only", "lockdown"),
    "b": ("scenario-2", "scenario-1", "high-compliance"),
    "c": ("trains-off", "trains-on"),
    "d": ("ward-containment", "neighbourhood-containment"),
    "e": ("leakage-100", "leakage-50", "leakage-25", "leakage-10"),
    "f": ("schools-closed", "schools-open"),
}
_COMPLIANCE = {"compliance": {"2020-03-14": 0.7, "2020-05-04": 0.6}}
_TRACING = {"type": "contact_tracing"}
_ISOLATION = {"type": "case_isolation", "start": "2020-03-14", **_COMPLIANCE}
_MASKS = {"type": "masks", "start": "2020-04-09", **_COMPLIANCE}
_CONTAINMENT = {"type": "soft_ward_containment", "start": "2020-03-14"}
# The journal paper does not list the measures of case A's "tracing only".
READINGS = {
    "Tracing that binds everyone": [_TRACING],
    "Tracing that only the compliant heed": [_TRACING | _COMPLIANCE],
    "Tracing and case isolation": [_TRACING, _ISOLATION],
    "Tracing, and isolation of all with symptoms": [_TRACING, {"type": "case_isolation"}],
    "Tracing, case isolation and masks": [_TRACING, _ISOLATION, _MASKS],
    "Tracing and ward containment": [_TRACING, _CONTAINMENT],
}
JUDGED_ON = {"f": "2020-11-05"}
_SERIES = {"cases": "cumulative_positives", "deaths": "dead"}


def timelines(study: Study) -> str:
    done = study.run({n: study.scenario(n) for _, names in TIMELINES.values() for n in names})
    picture, rows = style.figure(2, 2, width=10, heights=2.5), []
    panels = iter(picture.axes)
    for city, (file, names) in TIMELINES.items():
        path = study.observed(file)
        seen = read_observed(path).set_index("date") if path else None
        for what, column in (("cases", "new_positives"), ("deaths", "new_deaths")):
            ax = next(panels)
            if seen is not None:
                weekly = seen[f"new_{what}"].rolling(7, center=True, min_periods=1).mean()
                ax.bar(weekly.index, weekly, width=1, color="#cbd2d9", label="observed")
            title = f"{city}: {'reported cases' if what == 'cases' else what}"
            draw(ax, {name: done[name] for name in names}, column, title)
            style.legend(ax)
        for date in DATES:
            row = {"So far": f"{city}, {date}"}
            for what, column in _SERIES.items():
                row[f"Observed {what}"] = "" if seen is None else f"{seen[what][date]:,.0f}"
                row[f"Our {what}"] = interval(_on(done[names[0]], column, date))
            rows.append(row)
    study.save(picture, "validation-timelines")
    return markdown(rows)


def case_studies(study: Study) -> str:
    names = {(case, arm): f"case-{case}-{arm}" for case, arms in CASES.items() for arm in arms}
    done = study.run({key: study.scenario(name) for key, name in names.items()})
    picture, rows = style.figure(3, 2, width=10, heights=2.4), []
    for ax, (case, arms) in zip(picture.axes, CASES.items(), strict=True):
        title = (
            f"{case.upper()}: reported cases in {done[case, arms[0]].about['city']['name'].title()}"
        )
        draw(ax, {arm: done[case, arm] for arm in arms}, "new_positives", title)
        ax.set_ylim(top=1.35 * ax.get_ylim()[1])
        style.legend(ax, loc="upper center", ncols=1 if case == "d" else 2)
        for arm in arms:
            row = {"Scenario": f"{case.upper()}, {arm}"}
            row["Peak of daily cases"] = _peak_of_cases(done[case, arm])
            for what, column in _SERIES.items():
                own, first = (
                    _on(done[case, a], column, JUDGED_ON.get(case)) for a in (arm, arms[0])
                )
                change = 100 * (own - first) / max(first.mean(), 1)
                row[what.title()] = interval(own)
                row[f"Change in {what}"] = "" if arm == arms[0] else interval(change, "%", True)
            rows.append(row)
    study.save(picture, "validation-cases")
    return markdown(rows)


def tracing_only(study: Study) -> str:
    """One run on each city is enough to tell these apart."""
    done = study.run(
        {
            reading: study.scenario("case-a-tracing-only", policies=policies, runs=1, days=150)
            for reading, policies in READINGS.items()
        }
    )
    return markdown(
        [{"Reading": name, "Peak of daily cases": _peak_of_cases(done[name])} for name in done]
    )


def loose_zones(study: Study) -> str:
    """Case D, if only the compliant keep to their zones. One run on each city."""
    wards = study.scenario("case-d-ward-containment", runs=1)
    zones = study.scenario("case-d-neighbourhood-containment", runs=1)
    policies = [
        policy.to_table() | (_COMPLIANCE if policy.name == "containment" else {})
        for policy in zones.policies
    ]
    done = study.run({"wards": wards, "zones": zones.replace(policies=policies)})
    first, own = (done[arm].outcomes["deaths"] for arm in ("wards", "zones"))
    change = interval(100 * (own - first) / max(first.mean(), 1), "%", True)
    return markdown([{"Change in deaths, if only the compliant keep to the zones": change}])


def _peak_of_cases(results: Results) -> str:
    weekly = by_run(results.daily, "new_positives").rolling(7, center=True, min_periods=1).mean()
    date = weekly.mean(axis=1).idxmax()
    return f"{interval(weekly.loc[date])} on {date:%d %b}"


def _on(results: Results, column: str, date: str | None) -> pd.Series:
    """Each run's value on a date, or on its last day."""
    return by_run(results.daily, column).loc[:date].iloc[-1]
