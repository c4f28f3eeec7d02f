"""The files that a session hands on: its results, and the scenario that repeats it."""

import dataclasses
import io
import sys
import tempfile
import zipfile
from pathlib import Path
from typing import Any, NamedTuple

from covidabm.engine.model import CityModel
from covidabm.results import Results
from covidabm.scenarios.scenario import LISTS
from covidabm.scenarios.source import scenario_text

_NOTEBOOK_MODULE = "my_policies"


class OwnPolicy(NamedTuple):
    """How another process can find a user's policy class."""

    type: str
    advice: str
    file: Path | None = None


def own_policies(model: CityModel) -> dict[str, OwnPolicy]:
    """By the `type` that each has in this process, which for a script's is `__main__:Class`."""
    classes = {type(policy) for policy in (*model.policies, *model.settings.spaces)}
    return {cls.type_name(): locate(cls) for cls in classes if ":" in cls.type_name()}


def locate(cls: type) -> OwnPolicy:
    name, module = cls.__name__, cls.__module__
    namespace = getattr(sys.modules.get(module), "__dict__", {})
    file = Path(namespace.get("__file__") or "")
    if file.suffix != ".py" or not file.is_file() or namespace.get(name) is not cls:
        advice = f"To repeat the run, put the class {name} in {_NOTEBOOK_MODULE}.py beside it."
        return OwnPolicy(
            f"{_NOTEBOOK_MODULE}:{name}", f"The scenario uses your own class. {advice}"
        )
    if "." in module or file.stem == "__init__":
        advice = f"The scenario uses {name}, so it runs where {module} can be imported."
        return OwnPolicy(f"{module}:{name}", advice)
    advice = f"The scenario uses {name}, so keep {file.name} beside it. The results hold a copy."
    return OwnPolicy(f"{file.stem}:{name}", advice, file)


def _portable(table: dict[str, Any], own: dict[str, OwnPolicy]) -> dict[str, Any]:
    def found(entry: dict[str, Any]) -> dict[str, Any]:
        return entry | {"type": own[entry["type"]].type} if entry["type"] in own else entry

    return table | {key: list(map(found, table[key])) for key in LISTS if key in table}


def scenario_file(model: CityModel, days: int) -> str:
    """The text of a scenario that repeats the run, up to that day."""
    own = own_policies(model)
    table = _portable(model.settings.replace(days=days).to_table(), own)
    notes = [
        "Repeat this run:     covidabm run scenario.toml",
        "At another size:     covidabm run scenario.toml --population 1000000",
        *sorted(policy.advice for policy in own.values()),
    ]
    return "".join(f"# {note}\n" for note in notes) + scenario_text(table)


def results_zip(results: Results, own: dict[str, OwnPolicy]) -> bytes:
    """The folder that `covidabm run` writes, and the files of the user's own policies."""
    about = results.about | {"scenario": _portable(results.about["scenario"], own)}
    packed = io.BytesIO()
    with (
        tempfile.TemporaryDirectory() as scratch,
        zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as archive,
    ):
        folder = Path(scratch) / "results"
        dataclasses.replace(results, about=about).save(folder)
        for path in sorted(folder.rglob("*")):
            archive.write(path, path.relative_to(folder))
        for file in {policy.file for policy in own.values() if policy.file}:
            archive.writestr(file.name, file.read_bytes())
    return packed.getvalue()
