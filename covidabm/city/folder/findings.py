"""What checking a folder turns up."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

import pandas as pd

from covidabm.basics.errors import InputError
from covidabm.city.folder.choices import FILE_NAME, Choices, as_toml
from covidabm.files.tables.problems import Problems, collect, listed
from covidabm.files.tables.wards import own_numbers, ward_label

T = TypeVar("T")


class Question(InputError):
    """A doubt that city.toml settles. `lines` is the likeliest answer, by section."""

    def __init__(self, doubt: str, /, **lines: Mapping[str, Any]) -> None:
        super().__init__(doubt)
        self.lines = lines


class FolderProblems(Problems):
    """A folder's faults, and then the one city.toml that answers all of its questions."""

    def __init__(self, problems: Iterable[str], answer: str = "") -> None:
        super().__init__(problems)
        self.answer = answer

    def __str__(self) -> str:
        return super().__str__() + self.answer


@dataclass
class Findings:
    problems: list[str] = field(default_factory=list)
    """Faults that the user must correct."""
    notes: list[str] = field(default_factory=list)
    """Defaults used, repairs made and columns chosen."""
    lines: dict[str, dict[str, Any]] = field(default_factory=dict)
    """What to add to city.toml."""

    def refuse(self, problem: str) -> None:
        self.problems.append(problem)

    def note(self, note: str) -> None:
        if note not in self.notes:
            self.notes.append(note)

    def ask(self, doubt: str, /, **lines: Mapping[str, Any]) -> None:
        self.refuse(doubt)
        for section, answers in lines.items():
            self.lines.setdefault(section, {}).update(answers)

    def attempt(self, read: Callable[..., T], *arguments: Any) -> T | None:
        """The result of `read`, or None once its faults are recorded."""
        with collect(self.problems):
            try:
                return read(*arguments)
            except Question as question:
                self.ask(str(question), **question.lines)
        return None

    def error(self, folder: Path, choices: Choices) -> FolderProblems:
        if not self.lines:
            return FolderProblems(self.problems)
        return FolderProblems(
            self.problems,
            f"\nIf these lines are right, save them as {folder / FILE_NAME}:\n\n"
            + as_toml(choices, self.lines),
        )


def labels(wards: pd.DataFrame) -> list[str]:
    return list(map(ward_label, own_numbers(wards), wards["name"]))


def named(wards: pd.DataFrame) -> str:
    """The first few of these wards, for a note."""
    return listed(labels(wards))
