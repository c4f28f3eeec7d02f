"""The hidden file in which a folder lists what covidabm wrote there."""

import hashlib
import json
import os
import re
from dataclasses import asdict, dataclass, field
from pathlib import Path

from covidabm.basics.errors import InputError

FORMAT_VERSION = 1
RECORD = ".covidabm-record"

RESULTS, INTERRUPTED, PLOTS, TEMPLATE = "results", "interrupted", "plots", "template"
"""The parts that a folder can hold side by side."""


@dataclass(frozen=True)
class Part:
    files: dict[str, str] = field(default_factory=dict)
    """The digest of each file as it was written, by its path in the folder."""
    request: str | None = None
    """A fingerprint of the command that wrote them, if repeating it may replace them unasked."""


def digest(path: Path) -> str | None:
    """None for anything but a plain file that can be read."""
    if os.path.islink(path) or not os.path.isfile(path):
        return None
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return None


def is_inside(folder: Path, name: str) -> bool:
    """Whether `name` stays in the folder, on any system, and passes through no link."""
    parts = name.split("/")
    if re.search(r"[\\:\0]", name) or not all(part.strip(". ") for part in parts):
        return False
    parent = folder.joinpath(*parts[:-1])
    return Path(os.path.realpath(parent)) == Path(os.path.realpath(folder), *parts[:-1])


def read_record(folder: Path) -> dict[str, Part] | None:
    """None if there is no record, or it is damaged."""
    try:
        if not (folder / RECORD).is_file():
            return None
        record = json.loads((folder / RECORD).read_bytes())
        if record["format"] <= FORMAT_VERSION:
            return {
                name: Part(
                    {f: d for f, d in part["files"].items() if is_inside(folder, f)},
                    part["request"],
                )
                for name, part in record["parts"].items()
            }
    except (OSError, ValueError, KeyError, TypeError, AttributeError, RecursionError):
        return None
    raise InputError(f"{folder} was written by a newer covidabm. Upgrade, or use another folder.")


def write_record(folder: Path, parts: dict[str, Part]) -> None:
    record = {"format": FORMAT_VERSION, "parts": {name: asdict(p) for name, p in parts.items()}}
    (folder / RECORD).write_text(json.dumps(record, indent=1, sort_keys=True) + "\n", "ascii")
