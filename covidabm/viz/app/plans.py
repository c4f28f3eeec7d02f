"""Plans that are kept, each run several times to the same last day, and set against one of them."""

import statistics
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from covidabm.basics.errors import InputError
from covidabm.scenarios.scenario import Scenario
from covidabm.viz.app import charts
from covidabm.viz.app.background import Job, Rows
from covidabm.viz.app.run import Basis, Move
from covidabm.viz.figures import style

RUN_COUNTS = (1, 3, 5, 10, 20)
_COLOURS = (*style.PALETTE[1:8], "#999933")
"""Blue is the run on the page, and black the full size."""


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

    def keep(self, record: Record, name: str, days: int) -> None:
        taken = {plan.colour for plan in self.kept}
        if not (free := [colour for colour in _COLOURS if colour not in taken]):
            raise InputError(f"The page holds up to {len(_COLOURS)} plans. Remove one first.")
        name, other = name.strip() or record.label, self.yardstick(record.basis)
        if other and _outbreak(other.record) != _outbreak(record):
            name = f"{name[:40]} (other disease)"
        name = self._unused(name)
        self.kept.append(Plan(name, free[0], record, self._job(record, days)))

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

    def bring_up_to(self, basis: Basis, days: int) -> None:
        """Run again those that stop short of this day, or have another number of runs."""
        for plan in self.beside(basis):
            if plan.job.scenario.days < days or plan.job.count != self.runs:
                plan.job.cancel()
                plan.job = self._job(plan.record, days)

    def _job(self, record: Record, days: int) -> Job:
        return Job(record.settings.replace(days=days), self.runs, self._turn, self._changed)

    def _unused(self, name: str) -> str:
        name, taken = name[:60], {plan.name for plan in self.kept}
        options = (name, *(f"{name} ({n})" for n in range(2, len(taken) + 2)))
        return next(option for option in options if option not in taken)


def _outbreak(record: Record) -> list[Any]:
    """What makes two plans differ, besides their policies."""
    keys = ("transmission", "disease", "seeding", "immunity", "variant", "seasonality")
    return list(map(record.settings.to_table().get, keys))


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
    """Each figure's middle and range; and those of its change, run by run, from `other`'s."""
    cells = {}
    for name, values in own.items():
        middle: Any = statistics.median_low if name == "peak_day" else np.mean
        pairs = zip(values, other[name] if other else (), strict=False)
        changes = [(a - b, b) for a, b in pairs if a is not None and b is not None]
        cell: dict[str, Any] = {
            "value": _range([value for value in values if value is not None], middle)
        }
        if changes:
            differences, theirs = zip(*changes, strict=True)
            cell["change"] = _range(differences, middle)
            if name != "peak_day" and sum(theirs):
                cell["percent"] = 100 * sum(differences) / sum(theirs)
        cells[name] = cell
    return cells


def _range(values: Sequence[float], middle: Callable[[Any], float]) -> list[float]:
    return [float(middle(values)), float(min(values)), float(max(values))] if values else []
