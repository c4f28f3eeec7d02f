"""What checking a folder turns up."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeVar

import pandas as pd

from covidabm.files.tables.problems import collect, listed
from covidabm.files.tables.wards import ward_label

T = TypeVar("T")


@dataclass
class Findings:
    problems: list[str] = field(default_factory=list)
    """Faults that the user must correct."""
    notes: list[str] = field(default_factory=list)
    """Defaults used and repairs made."""

    def refuse(self, problem: str) -> None:
        self.problems.append(problem)

    def note(self, note: str) -> None:
        self.notes.append(note)

    def attempt(self, read: Callable[..., T], *arguments: Any) -> T | None:
        """The result of `read`, or None once its faults are recorded."""
        with collect(self.problems):
            return read(*arguments)
        return None


def labels(wards: pd.DataFrame) -> list[str]:
    return list(map(ward_label, wards["number"], wards["name"]))


def named(wards: pd.DataFrame) -> str:
    """The first few of these wards, for a note."""
    return listed(labels(wards))
