"""The papers' calibration of the four base scenarios, against India's deaths to 10 April 2020."""

import datetime as dt
import warnings

import numpy as np

from covidabm import CovidabmWarning, Scenario, calibrate
from covidabm.experiments.calibration.calibrated import Calibration
from covidabm.files.output import atomic_file
from covidabm.observed import read_observed
from reproduction.report import PRINTED_RATES
from reproduction.study import Study, markdown

BASES = {
    "bengaluru-no-intervention": PRINTED_RATES["bengaluru"],
    "mumbai-no-intervention": PRINTED_RATES["mumbai"],
    # None is printed for Bengaluru with subnetworks. Both start from the simulator's for Mumbai.
    "bengaluru-subnetworks": {"household": 0.792844, "workplace": 0.141709, "community": 0.0149375},
    "mumbai-subnetworks": {"household": 0.792844, "workplace": 0.141709, "community": 0.0149375},
}
JOURNAL_SLOPE = 0.1803
# Bengaluru had too few deaths to date its epidemic by. As in the report, its cases stand in for
# them, at India's ratio of deaths to cases, under the measures that were really in force.
AS_IT_HAPPENED = {
    "bengaluru-no-intervention": "bengaluru-lockdown",
    "bengaluru-subnetworks": "bengaluru-scenario-2",
}
REPORT_DATE = dt.date(2020, 4, 18)


def recalibrate(study: Study) -> str:
    header, rows = "", []
    for name, printed in BASES.items():
        kept = study.out / "calibration" / f"{name}.md"
        if not kept.exists():
            with atomic_file(kept) as draft:
                draft.write_text(markdown([_calibrate(study, name, printed)]), encoding="utf-8")
        *top, row = kept.read_text(encoding="utf-8").splitlines(keepends=True)
        header = "".join(top)
        rows.append(row)
    return header + "".join(rows)


def _calibrate(study: Study, name: str, printed: dict[str, float]) -> dict[str, object]:
    base: Scenario = study.scenario(name, runs=1, cities=1)
    settings = {"population": 1_000_000, "slope": JOURNAL_SLOPE, "progress": True}
    if study.quick:
        settings |= {"population": 150_000, "runs": 1, "max_steps": 1, "deaths": (2, 8)}
    if study.data:
        settings |= {"observed": study.observed("india"), "until": "2020-04-10"}
    settings["subnetworks"] = name.endswith("subnetworks")
    found = calibrate(base.replace(transmission=base.transmission.replace(**printed)), **settings)
    with warnings.catch_warnings(action="ignore", category=CovidabmWarning):
        built_in = calibrate(base, **settings | {"max_steps": 1})
    study.save(found.plot(), f"calibration/{name}")
    three = ("household", "workplace", "community")
    return {
        "Scenario": name,
        "Published home, work, community": ", ".join(f"{printed[space]:.4g}" for space in three),
        "Ours": ", ".join(f"{found.rates[space]:.4g}" for space in three),
        "Start, by India's deaths": found.start,
        "Start, by the city's cases": _local_start(study, name, found.scenario),
        "Slope; shares": _fit(found),
        "With the built-in rates": _fit(built_in),
        "Steps": len(found.steps) if found.converged else "not converged",
    }


def _fit(found: Calibration) -> str:
    return f"{found.slope:.3f}; " + ", ".join(f"{share:.3f}" for share in found.shares.values())


def _local_start(study: Study, name: str, calibrated: Scenario) -> dt.date | str:
    if name not in AS_IT_HAPPENED or not study.data or study.quick:
        return ""
    india, city = (
        read_observed(study.observed(place)).set_index("date").loc[str(REPORT_DATE)]
        for place in ("india", "bengaluru-urban")
    )
    implied_deaths = city["cases"] * india["deaths"] / india["cases"]
    scenarios = {
        days: study.scenario(
            AS_IT_HAPPENED[name],
            transmission=calibrated.transmission,
            start=REPORT_DATE - dt.timedelta(days),
            days=days,
            population=1_000_000,
            runs=20,
            cities=1,
        )
        for days in (38, 43, 48, 53)
    }
    with warnings.catch_warnings(action="ignore", category=CovidabmWarning):
        deaths = [done.outcomes["deaths"].mean() for done in study.pool.run(scenarios.values())]
    growth, level = np.polyfit(list(scenarios), np.log(deaths), 1)
    return REPORT_DATE - dt.timedelta(round((np.log(implied_deaths) - level) / growth))
