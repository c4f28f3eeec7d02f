"""What every part of the reproduction needs: runs at the right scale, tables and plots."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from covidabm import Results, Scenario
from covidabm.ensembles import Workers
from covidabm.experiments.estimates import estimate, figure
from covidabm.results.by_run import by_run
from covidabm.viz.figures import style

FULL_SIZE = {"bengaluru": 12_300_000, "mumbai": 12_442_373}
QUICK = {"population": 3000, "days": 12, "runs": 1, "cities": 1}


@dataclass
class Study:
    pool: Workers
    data: Path | None
    out: Path
    runs: int
    cities: int
    quick: bool

    def scenario(self, name: str, **changes: Any) -> Scenario:
        """A built-in scenario, on the real city folder and at full size."""
        scenario = Scenario.load(name)
        settings = {
            "city": self.data / "cities" / scenario.city if self.data else scenario.city,
            "population": FULL_SIZE[scenario.city],
            "runs": self.runs,
            "cities": self.cities,
        }
        return scenario.replace(**settings | changes | (QUICK if self.quick else {}))

    def run(self, scenarios: Mapping[Any, Scenario]) -> dict[Any, Results]:
        done = self.pool.run(scenarios.values(), keep=self.out / "runs", progress=True)
        return dict(zip(scenarios, done, strict=True))

    def observed(self, name: str) -> Path | None:
        return self.data / "observed" / f"{name}.csv" if self.data else None

    def save(self, picture: style.Picture, name: str) -> None:
        picture.save(self.out / f"{name}.png", overwrite=True, dpi=100)


def interval(values: Any, unit: str = "", signed: bool = False) -> str:
    """The mean over runs, and its 95% interval."""
    mean, low, high = (figure(round(x, 2), signed) + unit for x in estimate(values))
    return f"{mean} ({low} to {high})" if len(values) > 1 else mean


def markdown(rows: list[dict[str, Any]]) -> str:
    lines = [list(rows[0]), ["---"] * len(rows[0]), *(row.values() for row in rows)]
    return "".join(f"| {' | '.join(map(str, line))} |\n" for line in lines)


def draw(ax: Any, arms: Mapping[str, Results], column: str, title: str, log: bool = False) -> None:
    """Each arm's mean, in a band from its lowest run to its highest."""
    for (label, results), colour in zip(arms.items(), style.PALETTE, strict=False):
        runs = by_run(results.daily, column)
        if column.startswith("new_"):
            runs = runs.rolling(7, center=True, min_periods=1).mean()
        ax.plot(runs.mean(axis=1), color=colour, label=label, linewidth=1.6)
        ax.fill_between(
            runs.index, runs.min(axis=1), runs.max(axis=1), color=colour, alpha=0.15, lw=0
        )
    style.label(ax, title, "People a day, weekly mean" if column.startswith("new_") else "People")
    style.date_axis(ax, runs.index[0], runs.index[-1])
    if log:
        ax.set(yscale="log", ylim=(1, max(10, 2 * ax.dataLim.ymax)))
        ax.yaxis.set_major_formatter("{x:,.0f}")
    else:
        style.count_axis(ax)
