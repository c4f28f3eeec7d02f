"""Plans that are kept, each run several times to the same last day, and set against one of them."""

import statistics
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from covidabm.basics.errors import InputError
from covidabm.scenarios.scenario import Scenario
from covidabm.viz.app import charts
from covidabm.viz.app.background import Job, Rows
from covidabm.viz.app.run import Basis, Move, Run
from covidabm.viz.figures import style

RUN_COUNTS = (1, 3, 5, 10, 20)
_COLOURS = (*style.PALETTE[1:8], "#999933")
"""Blue is the run on the page, and black the full size."""
_BESIDES_POLICIES = {
    "city": "city's files",
    "city_rules": "ages or city rules",
    "disease": "disease",
    "transmission": "rates",
    "age_mixing": "age mixing",
    "seasonality": "seasons",
    "seeding": "first infections",
    "immunity": "immunity",
    "variants": "variants",
    "spaces": "spaces",
    "steps_per_day": "steps in a day",
}


class Record(NamedTuple):
    """A run as it stood: enough to draw it, to repeat it, and to take it up again."""

    label: str
    basis: Basis
    rows: Rows
    settings: Scenario
    """With all that was done by hand."""
    scenario_name: str
    scenario: Scenario
    opening: Scenario
    moves: Sequence[Move]


@dataclass(eq=False)
class Plan:
    name: str
    colour: str
    record: Record
    job: Job
    drawn: bool = True
    _summary: tuple[Any, Any] = (None, None)

    def summary(self, days: int) -> tuple[dict[str, list[Any]], dict[str, Any]] | None:
        """The figures of each finished run up to that day, and the spread of their curves."""
        finished = self.job.finished
        if not finished or self.job.scenario.days < days:
            return None
        if self._summary[0] != (made_from := (self.job, len(finished), days)):
            runs = [rows[: days + 1] for rows in finished]
            self._summary = made_from, (figures(runs), charts.spread(runs))
        return self._summary[1]


class Plans:
    def __init__(self, changed: Callable[[], None]) -> None:
        self.kept: list[Plan] = []
        self.chosen: Plan | None = None
        """The one against which the others are set."""
        self.runs = 5
        self._turn, self._changed = threading.Lock(), changed

    def named(self, name: str) -> Plan:
        for plan in self.kept:
            if plan.name == name:
                return plan
        raise InputError(f"There is no plan '{name}' any more.")

    def keep(self, record: Record, name: str, run: Run, days: int) -> None:
        taken = {plan.colour for plan in self.kept}
        if not (free := [colour for colour in _COLOURS if colour not in taken]):
            raise InputError(f"The page holds up to {len(_COLOURS)} plans. Remove one first.")
        job = self._job(_paired(record.settings, run, days))
        self.kept.append(Plan(self._unused(name.strip() or record.label), free[0], record, job))

    def rename(self, plan: Plan, name: str) -> None:
        if name.strip() not in ("", plan.name):
            plan.name = self._unused(name.strip())

    def remove(self, plan: Plan) -> None:
        plan.job.cancel()
        self.kept.remove(plan)

    def beside(self, basis: Basis) -> list[Plan]:
        return [plan for plan in self.kept if plan.record.basis == basis]

    def yardstick(self, basis: Basis) -> Plan | None:
        plans = self.beside(basis)
        return self.chosen if self.chosen in plans else next(iter(plans), None)

    def name_for(self, record: Record) -> str:
        """That of a plan with its settings or, if none is kept, its own label."""
        alike = (p for p in self.kept if are_alike(p.record.settings, record.settings))
        return next((plan.name for plan in alike), record.label)

    def bring_up_to(self, run: Run, days: int) -> None:
        """Run again those that stop short of this day, or have other runs than they now should."""
        for plan in self.beside(run.basis):
            job, wanted = plan.job, _paired(plan.record.settings, run, days)
            is_paired = _chance(job.scenario) == _chance(wanted) and job.count == self.runs
            if job.scenario.days < days or not is_paired:
                job.cancel()
                plan.job = self._job(wanted)

    def _job(self, scenario: Scenario) -> Job:
        return Job(scenario, self.runs, self._turn, self._changed)

    def _unused(self, name: str) -> str:
        name, taken = name[:60], {plan.name for plan in self.kept}
        options = (name, *(f"{name} ({n})" for n in range(2, len(taken) + 2)))
        return next(option for option in options if option not in taken)


def _chance(scenario: Scenario) -> dict[str, Any]:
    return {key: getattr(scenario, key) for key in ("seed", "city_seed", "population")}


def _paired(settings: Scenario, run: Run, days: int) -> Scenario:
    """With the people and random seeds of the run on the page, so that luck favours no plan."""
    chance = _chance(run.model.settings)
    return settings.replace(
        days=days, **({"seed": chance["seed"]} if settings._city_is_saved else chance)
    )


def are_alike(one: Scenario, other: Scenario) -> bool:
    """Whether they are one plan, however long each is run for."""
    return one.to_toml() == other.replace(days=one.days).to_toml()


def other_differences(one: Scenario, other: Scenario) -> list[str]:
    """What two plans differ in, besides their policies."""
    ours, theirs = one.to_table(), other.to_table()
    keys = {name: Scenario.model_fields[name].alias or name for name in _BESIDES_POLICIES}
    return [_BESIDES_POLICIES[name] for name, k in keys.items() if ours.get(k) != theirs.get(k)]


def figures(runs: Sequence[Rows], factor: float = 1) -> dict[str, list[Any]]:
    """For each figure of the table, its value in each run."""
    beds = [charts.column(rows, "hospitalised") for rows in runs]
    counts = {
        "deaths": [rows[-1]["dead"] for rows in runs],
        "peak_beds": [float(each.max()) for each in beds],
        **{
            name: [sum(row[name] for row in rows) for rows in runs]
            for name in ("work_days_lost", "school_days_lost")
        },
    }
    scaled = {name: [factor * value for value in values] for name, values in counts.items()}
    return scaled | {"peak_day": [int(each.argmax()) if each.any() else None for each in beds]}


def against(own: dict[str, list[Any]], other: dict[str, list[Any]] | None) -> dict[str, Any]:
    """Each figure's middle and range; and its change from `other`'s, with its range run by run.

    There is no change until both have had the same runs.
    """
    cells = {}
    for name, values in own.items():
        cell: dict[str, Any] = {"value": _range(name, values)}
        theirs = other[name] if other and len(other[name]) == len(values) else []
        pairs = zip(values, theirs, strict=False)
        if changes := [a - b for a, b in pairs if a is not None and b is not None]:
            usual = _range(name, theirs)[0]
            cell["change"] = [cell["value"][0] - usual, min(changes), max(changes)]
            if name != "peak_day":
                cell |= {"percent": 100 * cell["change"][0] / usual} if usual else {}
                cell["verdict"] = _verdict(changes)
        cells[name] = cell
    return cells


def _range(name: str, values: Sequence[float | None]) -> list[float]:
    known = [value for value in values if value is not None]
    middle: Any = statistics.median_low if name == "peak_day" else statistics.fmean
    return [float(each(known)) for each in (middle, min, max)] if known else []


def _verdict(changes: Sequence[float]) -> str:
    """Only if there are several runs, and all agree by enough to show in whole numbers."""
    if len(changes) < 2:
        return ""
    return "better" if max(changes) <= -0.5 else "worse" if min(changes) >= 0.5 else ""
