"""Reading cityProfile.json."""

import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from covidabm.basics.errors import InputError, nearest
from covidabm.city.bins import distribution, parse_bin
from covidabm.city.data import Distribution
from covidabm.city.folder.census import Binned
from covidabm.city.folder.commuting import distances
from covidabm.city.folder.findings import Findings
from covidabm.files.tables.numbers import parse_number
from covidabm.files.tables.problems import listed, quoted
from covidabm.files.tables.sheets import to_cell
from covidabm.files.tables.table import fold
from covidabm.files.tables.text import read_json

TABLES = {
    "age": "age",
    "age_non_slum": "age",
    "age_slum": "age",
    "householdSize": "household",
    "householdSize_non_slum": "household",
    "householdSize_slum": "household",
    "schoolsSize": "school",
    "workplacesSize": "workplace",
}
DISTANCES = "commuteDistance"
KERNEL = ("distance_kernel_a", "distance_kernel_b")
BY_SIZE = "ageGivenHouseholdSize"
_KEYS = (*TABLES, *KERNEL, BY_SIZE, DISTANCES)
_REMARK = re.compile(r"[_$#].*|city|name|(source|comment|note|description)s?", re.IGNORECASE)
_ROUNDING = 0.005


@dataclass
class ProfileReader:
    path: Path
    default_ages: Distribution
    found: Findings

    def read(self) -> dict[str, Any]:
        """The value of each key that the file has and that is sound."""
        document = self._known_keys(read_json(self.path))
        if sum(key in document for key in KERNEL) == 1:
            self.found.refuse(f"{self.path} must have both {' and '.join(KERNEL)}, or neither.")
        values: dict[str, Any] = {}
        for key, entry in document.items():
            try:
                if key in TABLES:
                    values[key] = self._table(key, entry)
                elif key == DISTANCES:
                    weights = np.array([_number(x) for x in _list(entry, "weights")])
                    values[key] = distances(Binned(list(map(str, _list(entry, "bins"))), weights))
                elif key == BY_SIZE:
                    ages = document.get("age") or document.get("age_non_slum")
                    values[key] = self._ages_by_size(entry, ages)
                elif (number := _number(entry)) > 0:
                    values[key] = number
                else:
                    raise InputError("it must be above zero.")
            except InputError as error:
                self.found.refuse(f"{self.path}, '{key}': {error}")
        return values

    def _known_keys(self, document: Any) -> dict[str, Any]:
        if not isinstance(document, dict):
            raise InputError(f"{self.path} must be a JSON object, with keys such as 'age'.")
        spellings = {fold(key): key for key in _KEYS}
        known = {spellings[fold(k)]: v for k, v in document.items() if fold(k) in spellings}
        unused = []
        for key, entry in document.items():
            if fold(key) in spellings:
                read = ("bins", "weights", "householdsize")
                inner = entry if isinstance(entry, dict) else ()
                unused += [f"{key}.{k}" for k in inner if fold(k) not in read and not _is_remark(k)]
            elif _is_remark(key):
                continue
            elif (match := nearest(key, _KEYS, 0.8)) and match not in known:
                self.found.refuse(f"{self.path}: {quoted(key)} is unknown. Did you mean '{match}'?")
            elif not isinstance(entry, dict | list):  # such as the IISc-TIFR maxWorkplaceDistance
                unused.append(key)
            else:
                self.found.refuse(
                    f"{self.path}: {quoted(key)} is unknown, and would have no effect. The keys "
                    f"are {', '.join(_KEYS)}. To keep it as a remark, begin it with _."
                )
        if len(known) < sum(fold(key) in spellings for key in document):
            self.found.refuse(f"{self.path} gives one key in two spellings. Keep one.")
        if unused:
            self.found.note(f"Not used, in {self.path.name}: {listed(map(quoted, unused), 20)}.")
        return {key: value for key, value in known.items() if value is not None}

    def _table(self, key: str, entry: Any) -> Distribution:
        bins, weights = _list(entry, "bins"), [_number(x) for x in _list(entry, "weights")]
        table = distribution(bins, weights, TABLES[key], self.default_ages)
        if abs(sum(weights) - 1) > _ROUNDING:
            self.found.note(f"The weights of '{key}' sum to {sum(weights):,.6g}; scaled to one.")
        if TABLES[key] == "age" and len(table.low) > len(bins):
            self.found.note(f"The open bin of '{key}' was shared out as Bengaluru's ages are.")
        return table

    def _ages_by_size(self, entry: Any, ages: Any) -> dict[int, Distribution]:
        sizes, rows = _list(entry, "householdSize"), _list(entry, "weights")
        if ages is None:
            raise InputError("it uses the bins of 'age', which is missing. Add that.")
        starts = [parse_bin(size)[0] for size in sizes]
        if len(set(starts)) != len(rows) or not all(isinstance(row, list) for row in rows):
            raise InputError("it needs one list of weights for each household size.")
        bins = _list(ages, "bins")
        return {
            start: distribution(bins, [_number(x) for x in row], "age", self.default_ages)
            for start, row in zip(starts, rows, strict=False)
        }


def _is_remark(key: str) -> bool:
    return bool(_REMARK.fullmatch(key))


def _list(entry: Any, key: str) -> list[Any]:
    fields = {fold(name): v for name, v in entry.items()} if isinstance(entry, dict) else {}
    if not isinstance(value := fields.get(fold(key)), list):
        raise InputError(f"it needs a list called '{key}'.")
    return value


def _number(value: Any) -> float:
    cell = to_cell(value)
    number = None if "," in str(cell) else parse_number(cell)
    if number is None or isinstance(value, bool):
        raise InputError(f"{quoted(value)} is not a number. Write it like 0.25, without quotes.")
    return number
