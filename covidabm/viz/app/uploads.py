"""Files from the browser. They run no code, name no path here, and are of limited size."""

import io
import re
import tempfile
import tomllib
import zipfile
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path, PureWindowsPath
from typing import Any

import pandas as pd

from covidabm.basics.errors import InputError, collecting_warnings
from covidabm.basics.fields import settings_model
from covidabm.files.tables import read_text
from covidabm.observed.series import read_series
from covidabm.scenarios.scenario import Scenario
from covidabm.scenarios.source import TOML_ERRORS, builtin_scenarios
from covidabm.viz.app.downloads import locate
from covidabm.viz.app.offer import Offer

MOST_BYTES = {"scenario": 1_000_000, "reports": 10_000_000}
_MOST_UNPACKED = 100_000_000
_INSTEAD = "To use it, start the page with: covidabm serve FILE."


def check_size(kind: str, name: str, size: int) -> None:
    if size > MOST_BYTES[kind]:
        raise InputError(
            f"{plain_name(name)} is over {MOST_BYTES[kind] // 10**6} MB, the most that the page "
            + ("takes for a scenario." if kind == "scenario" else "takes. Keep one place's rows.")
        )


def plain_name(name: str) -> str:
    return re.sub(r"[^\w .()-]", "_", PureWindowsPath(name).name)[-60:].strip(". ") or "file"


def read_scenario(name: str, contents: bytes, offer: Offer) -> Scenario:
    import tomli_w

    check_size("scenario", name, len(contents))
    with _on_disk(name, contents) as path:
        text = read_text(path)
        try:
            table = tomllib.loads(text)
            _Screen(offer, path.name).check(table)
            path.write_text(tomli_w.dumps(table), encoding="utf-8")
        except InputError:
            raise
        except TOML_ERRORS as error:
            raise InputError(f"{path} is not a scenario, which is a TOML file: {error}.") from None
        return Scenario.load(path)


def read_reports(
    name: str, contents: bytes, place: str, columns: str
) -> tuple[pd.DataFrame, list[str]]:
    """The series, and what was read and assumed. `columns` is as in "date=data, deaths=morti"."""
    check_size("reports", name, len(contents))
    with suppress(zipfile.BadZipFile), zipfile.ZipFile(io.BytesIO(contents)) as workbook:
        if sum(part.file_size for part in workbook.infolist()) > _MOST_UNPACKED:
            raise InputError(f"{plain_name(name)} is too large unpacked. Save one sheet as CSV.")
    named = {}
    for text in filter(str.strip, re.split(r"[,;](?=\s*\w+\s*=)", columns)):
        role, _, heading = (part.strip() for part in text.partition("="))
        if not (role and heading):
            raise InputError(f"'{text}' needs ROLE=HEADING, as in deaths=deceduti.")
        named[role] = heading
    with _on_disk(name, contents) as path, collecting_warnings(doubts := list[str]()):
        table = read_series(path, ("hospital_occupied", "icu_occupied"), place or None, named)
        return table, [_for_page(line, path) for line in (table.attrs["reading"], *doubts)]


@contextmanager
def _on_disk(name: str, contents: bytes) -> Iterator[Path]:
    """The readers take paths. Their messages are to name only the file."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder).resolve() / plain_name(name)
        path.write_bytes(contents)
        try:
            yield path
        except InputError as error:
            raise InputError(_for_page(str(error), path)) from None


def _for_page(message: str, path: Path) -> str:
    message = message.replace(str(path), path.name)
    return message.replace("--place", "the box Place:").replace("--column", "the box Columns:")


class _Screen:
    """Lets through only those classes, cities and files that the page was started with."""

    def __init__(self, offer: Offer, name: str) -> None:
        self._name, self._cities = name, [*offer.cities, offer.city.source]
        given = (*offer.policies, *offer.scenario.spaces)
        classes: set[Any] = {each if isinstance(each, type) else type(each) for each in given}
        self._classes: dict[str, Any] = {
            kind: cls for cls in classes for kind in (cls.type_name(), locate(cls).type)
        }
        self._opening = list(_entries(offer.scenario.to_table()))

    def check(self, table: dict[str, Any]) -> None:
        for node, key, value in list(_entries(table)):
            if key in ("type", "disease") and not isinstance(value, dict) and ":" in str(value):
                self._check_class(node, key, value)
            elif key == "extends" and str(value) not in builtin_scenarios():
                raise self._refusal(f"extends '{value}', which is not a built-in scenario")
            elif key == "city" and value not in self._cities:
                if str(value).casefold() not in self._cities:
                    raise self._refusal(f"names the city '{value}', which this page does not have")
                node[key] = str(value).casefold()
            elif key.split("_")[-1] in ("file", "folder", "path"):
                self._check_path(key, value)

    def _check_class(self, node: dict[str, Any], key: str, value: Any) -> None:
        if cls := self._classes.get(str(value)):
            node[key] = cls.type_name()
            for name, field in settings_model(cls).model_fields.items():
                if name in node and "Path" in str(field.annotation):
                    self._check_path(name, node[name])
        elif not self._is_known("type", value):
            raise self._refusal(f"uses the class '{value}', and an uploaded file may run no code")

    def _check_path(self, key: str, value: Any) -> None:
        if not self._is_known(key, value):
            raise self._refusal(f"has {key}, and an uploaded file may name no other file")

    def _is_known(self, key: str, value: Any) -> bool:
        return any((key, value) == entry[1:] for entry in self._opening)

    def _refusal(self, reason: str) -> InputError:
        return InputError(f"{self._name} {reason}. {_INSTEAD}")


def _entries(node: Any) -> Iterator[tuple[Any, str, Any]]:
    """Every key at any depth, with the table that has it and its value."""
    if isinstance(node, Mapping):
        for key, value in node.items():
            yield node, str(key), value
            yield from _entries(value)
    elif isinstance(node, list):
        for entry in node:
            yield from _entries(entry)
