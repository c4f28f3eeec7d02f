"""What the user asked of a file, and what we have to tell them about it."""

import datetime as dt
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from covidabm.basics.commands import command_line
from covidabm.basics.errors import InputError, suggest
from covidabm.files.tables.problems import listed, quoted
from covidabm.files.tables.table import fold
from covidabm.observed.headings import OCCUPANCY, RUNNING

_UNITS = ("week", "month")
_ROLES = ("date", *_UNITS, "place", *RUNNING, *(f"new_{name}" for name in RUNNING), *OCCUPANCY)


@dataclass
class Request:
    source: str
    place: str
    columns: dict[str, str]
    """The heading that the user gave for each role."""
    unit: str = ""
    """"week" or "month", if the user named the dates as such."""
    until: dt.date | None = None
    """Later rows are left out before anything is worked out from the numbers."""
    keeps_revisions: bool = False
    """If so, a total that was revised down falls on that day, and the earlier ones stand."""
    notes: list[str] = field(default_factory=list)
    """What was chosen."""
    doubts: list[str] = field(default_factory=list)
    """What was repaired or assumed. These become warnings."""

    def error(self, message: str) -> InputError:
        return InputError(f"{self.source}: {message}")

    def heading_for(self, role: str, headings: Iterable[str]) -> str | None:
        """The heading that the user meant for this role, if they named one."""
        if role not in self.columns:
            return None
        wanted, headings = self.columns[role], list(headings)
        if not (found := matching(wanted, headings)):
            raise self.error(
                f"there is no column {quoted(wanted)} to read as {role}. "
                f"{suggest(wanted, headings)}"
            )
        if len(found) > 1:
            raise self.error(f"{quoted(wanted)} may be {listed(map(quoted, found))}. Write it so.")
        return found[0]


def request_for(source: str, place: object, columns: Mapping[str, str] | None) -> Request:
    if not isinstance(place, str | int | None) or (place is not None and not str(place).strip()):
        raise InputError(f"place must be one name or code, such as 'India', not {place!r}.")
    if not isinstance(columns, Mapping | None):
        raise InputError("columns must be a dict, such as {'deaths': 'deceduti'}.")
    named = {role: str(heading).strip() for role, heading in (columns or {}).items()}
    for role, heading in named.items():
        if role not in _ROLES:
            advice = (
                f"Write it as {heading}={role}." if heading in _ROLES else suggest(role, _ROLES)
            )
            raise InputError(f"A column cannot be read as '{role}'. {advice}")
        if f"new_{role}" in named:
            raise InputError(f"Name a column for {role} or for new_{role}, not for both.")
    if len(set(named.values())) < len(named):
        raise InputError(f"Each of {listed(named)} needs a column of its own.")
    if len(dating := [role for role in named if role in ("date", *_UNITS)]) > 1:
        raise InputError(f"Name a column for only one of {listed(dating)}.")
    unit = next((role for role in dating if role in _UNITS), "")
    named = {"date" if role == unit else role: heading for role, heading in named.items()}
    return Request(source, "" if place is None else str(place).strip(), named, unit)


def matching(wanted: str, texts: Iterable[str]) -> list[str]:
    """The text itself or, failing that, those that differ only in case and punctuation."""
    texts, key = list(texts), fold(wanted)
    return [wanted] if wanted in texts else [text for text in texts if key and fold(text) == key]


def place_flag(*parts: str) -> str:
    return _flag("--place", ", ".join(filter(None, parts)))


def column_flag(role: str, heading: str) -> str:
    return _flag("--column", f"{role}={heading}")


def _flag(*words: str) -> str:
    return command_line(*words).partition(" ")[2]
