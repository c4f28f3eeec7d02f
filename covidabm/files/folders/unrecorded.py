"""Recognising our files where there is no record, as in a folder that release 0.1 wrote."""

import base64
import json
import re
import tomllib
from pathlib import Path
from typing import Any

from covidabm.files.folders.record import INTERRUPTED, RESULTS, TEMPLATE, Part, digest, is_inside

_UNSURE = "unsure"
"""In place of a digest: the file may hold the user's work, so it counts as edited."""

_REGIONAL = ("daily.csv", "breakdown.csv", "totals.csv", "scenario.toml")
FILES_OF = {
    "city": (
        *("daily.csv", "wards.csv", "ages.csv", "reproduction.csv", "variants.csv"),
        *("wards.geojson", "scenario.toml"),
    ),
    "city sweep": ("sweep.csv", "outcomes.csv", "daily.csv"),
    "city comparison": ("comparison.csv", "outcomes.csv", "daily.csv"),
    "regional sweep": ("sweep.csv", "outcomes.csv", "daily.csv"),
    "network": _REGIONAL,
    "gravity": _REGIONAL,
    "ages": _REGIONAL,
    "regional comparison": ("comparison.csv", "daily.csv"),
    "calibration": ("steps.csv", "scenario.toml"),
    "forecast": ("forecast.csv", "daily.csv", "fit.csv", "wards.csv", "ensemble.forecast"),
    "backtest": (
        *("forecast.csv", "daily.csv", "fit.csv", "wards.csv", "ensemble.forecast"),
        *("scores.csv", "backtest.csv"),
    ),
    "fit": ("weeks.csv", "trials.csv", "scenario.toml"),
}
"""What each kind of result has beside its summary.json and its report."""
CHECKPOINT = "interrupted.checkpoint"
_SUBFOLDERS = {"city sweep": "points", "regional sweep": "points", "city comparison": "arms"}
OUR_PAGE = b"content=\"default-src 'none'; img-src data:; style-src 'unsafe-inline'\""
_LARGEST = 200_000_000


def recognise(folder: Path) -> dict[str, Part]:
    """The record that the folder would have had."""
    parts = {}
    if files := _results(folder):
        stamp = re.match(rb"(\w+) (\w*)$", _bytes(folder / ".request"))
        stopped = bool(stamp) and (folder / CHECKPOINT).is_file()
        files |= _digests(folder, [".request"] * bool(stamp) + [CHECKPOINT] * stopped)
        parts[INTERRUPTED if stopped else RESULTS] = Part(files, "resumed" if stopped else None)
    if _bytes(folder / "README.txt").startswith(b"A city for covidabm."):
        names = ["README.txt", "cityProfile.example.json"] + ["wards.csv"] * _is_unfilled(folder)
        parts[TEMPLATE] = Part(_digests(folder, names))
    return parts


def _is_unfilled(folder: Path) -> bool:
    rows = _bytes(folder / "wards.csv").splitlines()[1:]
    example = (b"1,Old Town,42000", b"2,Riverside,31000", b"3,Market,18000", b"4,Hillside,9000")
    return all(row.endswith(b",,,,") or row.removesuffix(b",,,") in example for row in rows)


def _results(folder: Path) -> dict[str, str]:
    try:
        summary = json.loads(_bytes(folder / "summary.json"))
        kind = summary.get("model", "regional comparison")
        marks = {"headline", "scenarios", "points", "covidabm"} & set(summary)
        if not (isinstance(summary["format"], int) and marks):
            return {}
        names = ["summary.json", *FILES_OF[kind]]
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        return {}
    if summary.get("converged") is False:
        names.remove("scenario.toml")
    if OUR_PAGE in (page := _bytes(folder / "report.html")):
        # A report holds a copy of each of its pictures.
        shown = set(re.findall(rb"base64,([A-Za-z0-9+/=]+)", page))
        pictures = ["fit.png", *(f"plots/{file.name}" for file in folder.glob("plots/*.png"))]
        names += ["report.html"]
        names += [name for name in pictures if base64.b64encode(_bytes(folder / name)) in shown]
    files = _digests(folder, names)
    if "scenario.toml" in files and _was_edited(folder / "scenario.toml", summary.get("scenario")):
        files["scenario.toml"] = _UNSURE
    for inner in folder.glob(f"{_SUBFOLDERS[kind]}/[0-9]*") if kind in _SUBFOLDERS else ():
        prefix = inner.relative_to(folder).as_posix()
        if is_inside(folder, f"{prefix}/summary.json"):
            files |= {f"{prefix}/{name}": found for name, found in _results(inner).items()}
    return files


def _was_edited(scenario: Path, settings: Any) -> bool:
    try:
        text = _bytes(scenario).decode()
        table = json.loads(json.dumps(tomllib.loads(text), default=str))
    except ValueError:
        return True
    if table.pop("format", None) is None or re.search(r"^\s*#", text, re.MULTILINE):
        return True
    return isinstance(settings, dict) and any(settings.get(k) != v for k, v in table.items())


def _digests(folder: Path, names: list[str]) -> dict[str, str]:
    return {n: found for n in names if is_inside(folder, n) and (found := digest(folder / n))}


def _bytes(path: Path) -> bytes:
    try:
        return path.read_bytes() if path.is_file() and path.stat().st_size < _LARGEST else b""
    except OSError:
        return b""
