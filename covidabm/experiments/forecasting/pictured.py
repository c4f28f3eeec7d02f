"""What a forecast's pictures show, whether it has just been made or is in a folder."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import pandas as pd

from covidabm.basics.errors import InputError
from covidabm.experiments.saving import FORMAT_VERSION

if TYPE_CHECKING:
    from covidabm.viz.figures.forecast import ForecastPlots

TARGETS = {
    "cases": "Cases reported",
    "deaths": "Deaths reported",
    "hospital_occupied": "Hospital beds in use",
    "icu_occupied": "ICU beds in use",
}
_BANDS = ["low", "median", "high"]
_DATES_AND_NUMBERS = {
    "forecast": (["reference_date", "target_end_date"], ["output_type_id", "value"]),
    "daily": (["date"], ["r", "immune", "ever_infected"]),
    "fit": (["date"], ["reported", *_BANDS]),
}


@dataclass(frozen=True)
class Pictured:
    """The tables are those of a `Forecast`."""

    date: pd.Timestamp
    table: pd.DataFrame
    daily: pd.DataFrame
    fit: pd.DataFrame
    beds: pd.DataFrame

    @classmethod
    def load(cls, folder: Path, summary: dict[str, Any]) -> Self:
        try:
            if summary["format"] > FORMAT_VERSION:
                raise InputError(f"{folder} was written by a newer covidabm. Upgrade to open it.")
            table, daily, fit = (_read(folder, name) for name in _DATES_AND_NUMBERS)
            kinds = [name for name in TARGETS if name.endswith("occupied")]
            beds = pd.DataFrame([summary["headline"][f"passing_{k}"] for k in kinds], kinds)
            found = cls(pd.Timestamp(summary["date"]), table, daily, fit, beds[["beds", "source"]])
            if daily["date"].max() != table["target_end_date"].max() or not found.targets:
                raise ValueError("a table is cut short")
            return found
        except InputError:
            raise
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise InputError(
                f"{folder} does not hold a whole forecast ({error}). Make it again."
            ) from None

    @property
    def targets(self) -> dict[str, str]:
        """Each with its title."""
        ours = set(self.table["target"][self.table["reference_date"] == self.date])
        return {target: title for target, title in TARGETS.items() if target in ours}

    @property
    def plot(self) -> "ForecastPlots":
        from covidabm.viz.figures.forecast import ForecastPlots

        return ForecastPlots(self)


def _read(folder: Path, name: str) -> pd.DataFrame:
    dates, numbers = _DATES_AND_NUMBERS[name]
    table = pd.read_csv(folder / f"{name}.csv", dtype=dict.fromkeys(numbers, float))
    table[dates] = table[dates].apply(pd.to_datetime, format="%Y-%m-%d")
    return table[[*table.columns.intersection(["target"]), *dates, *numbers]]
