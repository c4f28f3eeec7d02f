"""The runs that a forecast keeps, for next week's update and for plans from today."""

import datetime as dt
import os
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Self

import numpy as np
import pandas as pd

from covidabm.basics.errors import InputError
from covidabm.engine.checkpoints.codec import decode, encode
from covidabm.experiments.forecasting.course import Course
from covidabm.experiments.forecasting.members import Member
from covidabm.experiments.forecasting.reporting import Reporting
from covidabm.files.archive import read_archive, write_archive
from covidabm.files.folders import settle
from covidabm.files.output import StrPath, users_path
from covidabm.observed.headings import OCCUPANCY
from covidabm.scenarios.scenario import Scenario

FORMAT_VERSION, FILE = 1, "ensemble.forecast"


@dataclass(frozen=True)
class Ensemble:
    scenario: Scenario
    reporting: Reporting
    course: Course
    members: list[Member]
    doubts: list[str]
    """Where the runs could not follow the reports."""
    beds: dict[str, float]
    """Those that were given, by the series of their patients."""
    occupancy: pd.DataFrame
    """Beds in use as reported, by day up to `today`."""

    @property
    def today(self) -> dt.date:
        return self.scenario.start + dt.timedelta(self.course.today)

    def save(self, path: StrPath) -> None:
        arrays: dict[str, np.ndarray] = {}
        course = {each.name: getattr(self.course, each.name) for each in fields(Course)}
        parts = [self.scenario.to_table(), self.reporting.to_table(), course]
        header = {
            "parts": encode(parts, arrays, "forecast"),
            "members": len(self.members),
            "doubts": self.doubts,
            "beds": self.beds,
        }
        arrays |= {f"occupancy/{name}": each.to_numpy() for name, each in self.occupancy.items()}
        for member in self.members:
            arrays |= member.arrays(f"member {member.rank}/")
        write_archive(path, "forecast", FORMAT_VERSION, header, arrays)

    @classmethod
    def of(cls, source: Any) -> Self:
        """That of a `Forecast`, or of the folder that it was saved in."""
        if isinstance(kept := getattr(source, "_ensemble", None), cls):
            return kept
        if not isinstance(source, str | os.PathLike):
            raise InputError(f"Give a forecast, or the folder that it is in, not {source!r}.")
        if (path := users_path(source)).is_dir():
            settle(path)
            path = Path(path, FILE)
        header, arrays = read_archive(path, "forecast", FORMAT_VERSION)
        try:
            (scenario, reporting, course), count = (
                decode(header["parts"], arrays),
                header["members"],
            )
            members = [Member.from_arrays(k, count, arrays, f"member {k}/") for k in range(count)]
            scenario, course = Scenario(**scenario), Course(**course)
            used = pd.DataFrame(
                {k: arrays[key] for k in OCCUPANCY if (key := f"occupancy/{k}") in arrays}
            )
            today = scenario.start + dt.timedelta(course.today)
            return cls(
                scenario,
                Reporting(**reporting),
                course,
                members,
                header["doubts"],
                {name: float(count) for name, count in dict(header.get("beds", {})).items()},
                used.set_axis(pd.date_range(end=today, periods=len(used))),
            )
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        except (KeyError, TypeError, ValueError):
            raise InputError(f"{path} is not a whole forecast. Make it again.") from None
