"""Finding a scenario and reading it into one table, with what it extends and any overrides."""

import copy
import os
import tomllib
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from covidabm.basics.errors import InputError, suggest, warn
from covidabm.basics.fields import class_names
from covidabm.basics.moved import relocated
from covidabm.basics.settings import plain
from covidabm.files.inputs import note_named_inputs
from covidabm.files.output import StrPath, users_path
from covidabm.scenarios.version_1 import trim_age_lists

FORMAT_VERSION = 3
_LIBRARY = Path(__file__).parent / "library"
_MAX_BYTES = 1_000_000
TOML_ERRORS = (ValueError, RecursionError)
"""Beside its own error, tomllib raises these for endless numbers and brackets."""
_BY_NAME = {"disease": "type", "vaccine": "name"}
"""Tables for which one word may stand, and the key that it is."""
_LISTS = ("variant", "space", "policy")

Table = dict[str, Any]


def builtin_scenarios() -> dict[str, Path]:
    """The file of each scenario in the package, by name."""
    return {path.stem: path for path in sorted(_LIBRARY.rglob("*.toml"))}


def find_scenario(source: StrPath, beside: Path = Path()) -> Path:
    """The file of a built-in name, or of a path taken from the folder `beside`."""
    builtin = builtin_scenarios()
    path = beside / users_path(source)
    if str(source) in builtin:
        return builtin[str(source)]
    if os.path.isfile(path):
        return path
    if path.suffix or len(Path(source).parts) > 1:
        raise InputError(f"There is no scenario file {path}. Check the path.")
    nearby = [file.name for file in beside.glob("*.toml")]
    raise InputError(f"There is no scenario '{source}'. {suggest(source, [*builtin, *nearby])}")


def read_scenario(source: StrPath | None, overrides: Mapping[str, Any] | None = None) -> Table:
    """The unvalidated settings of a built-in name or TOML file, for any of the models.

    `overrides` maps dotted keys to values. Paths in the result no longer depend on the file.
    """
    table: Table = {}
    if source is not None:
        path = find_scenario(source)
        table = {"name": os.fsencode(path.stem).decode(errors="replace")} | _read_with_parents(
            path, ()
        )
    table = with_overrides(table, overrides or {})
    note_named_inputs(table)
    return table


def scenario_text(table: Table) -> str:
    """The text of a scenario file that holds `table`."""
    import tomli_w

    table = {key: value for key, value in table.items() if value not in ({}, [], "")}
    entries = [(key, entry) for key in _LISTS for entry in table.pop(key, [])]
    parts = [tomli_w.dumps({"format": FORMAT_VERSION} | table)]
    for key, entry in entries:
        # As a table of its own, an entry is written a setting to a line.
        parts.append(tomli_w.dumps({key: entry}).replace(f"[{key}]", f"[[{key}]]", 1))
    return "\n".join(parts)


def parse_overrides(assignments: Iterable[str]) -> Table:
    """`KEY=VALUE` texts as a mapping. A value is TOML or, failing that, text."""
    overrides = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals or not key.strip():
            raise InputError(f"'{assignment}' must be KEY=VALUE, such as seeding.exposed=50.")
        try:
            overrides[key.strip()] = tomllib.loads(f"value = {text}")["value"]
        except TOML_ERRORS:
            overrides[key.strip()] = text.strip()
    return overrides


def with_overrides(table: Table, overrides: Mapping[str, Any]) -> Table:
    """A copy of `table` with dotted keys set.

    In a list of tables, such as the policies, a part of the key picks by `name`, else by
    `type` (all of that type), else by position from 1.
    """
    table = copy.deepcopy(table)
    if isinstance(ranges := dotted(table.get("ranges")), dict) and overrides.keys() & ranges:
        # A setting that is given a value keeps it in every run.
        table["ranges"] = {key: pair for key, pair in ranges.items() if key not in overrides}
        for key in () if table["ranges"] else ("runs", "seed"):
            table.pop(key, None)
    for key, value in overrides.items():
        _assign(table, key.split("."), value, key)
    return table


def dotted(table: Any) -> Any:
    """In TOML, a dotted key without quotes makes tables within tables."""
    if not isinstance(table, Mapping):
        return table
    flat: dict[str, Any] = {}
    for key, value in table.items():
        if isinstance(value, Mapping) and value:
            flat |= {f"{key}.{inner}": bounds for inner, bounds in dotted(value).items()}
        else:
            flat[key] = plain(value)
    return flat


def _assign(node: Any, parts: list[str], value: Any, key: str) -> None:
    head, *rest = parts
    if isinstance(node, list) and rest:
        for entry in _pick(node, head, key):
            _assign(entry, rest, value, key)
    elif not isinstance(node, dict):
        raise InputError(f"Cannot set '{key}': it does not name one setting.")
    elif rest and head == "ranges" and isinstance(node.setdefault(head, {}), dict):
        node[head][".".join(rest)] = value
    elif rest:
        if head in _BY_NAME and isinstance(node.get(head), str):
            node[head] = {_BY_NAME[head]: node[head]}
        _assign(node.setdefault(head, [] if head in _LISTS else {}), rest, value, key)
    else:
        node[head] = value


def _pick(entries: list[Any], word: str, key: str) -> list[Table]:
    tables = [entry for entry in entries if isinstance(entry, dict)]
    for field in ("name", "type"):
        if found := [table for table in tables if table.get(field) == word]:
            return found
    if found := [t for t in tables if "name" not in t and word in class_names(str(t.get("type")))]:
        return found
    if word.isdecimal() and 1 <= int(word) <= len(tables):
        return [tables[int(word) - 1]]
    known = {str(table[field]) for table in tables for field in ("name", "type") if field in table}
    known = {class_names(name)[-1] for name in known}
    advice = suggest(word, sorted(known)) if known else "Add it to the scenario first."
    raise InputError(f"Cannot set '{key}': the scenario has no '{word}'. {advice}")


def _read_with_parents(path: Path, children: tuple[Path, ...]) -> Table:
    if path.resolve() in children:
        raise InputError(f"{path} extends itself. Remove one 'extends' from the circle.")
    table = _parse(path)
    if not table:
        raise InputError(f"{path} holds no settings. Add some, such as days = 120.")
    version = table.pop("format", FORMAT_VERSION)
    if version not in range(1, FORMAT_VERSION + 1):
        raise InputError(
            f"{path} has format {version!r}, and this covidabm reads up to {FORMAT_VERSION}. "
            "Upgrade covidabm."
        )
    for key in trim_age_lists(table) if version == 1 else ():
        warn(
            f"{path}: {key} runs past the oldest age, so its bands are narrower than they are "
            'read to be. Name them, as in { "0-4" = 0.1, "5-9" = 0.2, ... }.'
        )
    _anchor_paths(table, path.parent.resolve())
    if "extends" not in table:
        return table
    try:
        parent_path = find_scenario(str(table.pop("extends")), path.parent)
    except InputError as error:
        raise InputError(f"{path}: extends: {error}") from None
    parent = _read_with_parents(parent_path, (*children, path.resolve()))
    for own in ("name", "description"):
        parent.pop(own, None)
    _drop(parent, table.pop("drop", []), path)
    return _merge(parent, table)


def _parse(path: Path) -> Table:
    from covidabm.files.tables import read_text

    if path.stat().st_size > _MAX_BYTES:
        raise InputError(f"{path} is over 1 MB, the limit for a scenario. Is it the right file?")
    text = read_text(path)
    try:
        return tomllib.loads(text)
    except TOML_ERRORS as error:
        raise InputError(
            f"{path} is not valid TOML: {error}. Write text in quotes, dates as 2020-03-25 "
            "and decimals with a point."
        ) from None


def _anchor_paths(node: Any, folder: Path) -> None:
    """Make paths relative to the file that states them, rather than to the working folder."""
    if isinstance(node, list):
        for entry in node:
            _anchor_paths(entry, folder)
    if not isinstance(node, dict):
        return
    for key, value in node.items():
        if not isinstance(value, str):
            _anchor_paths(value, folder)
        elif key.split("_")[-1] in ("file", "folder") or (
            key == "city"
            and not folder.is_relative_to(_LIBRARY.resolve())
            and _is_path(value, folder)
        ):
            node[key] = str((folder / users_path(_found_again(value, folder))).resolve())
        elif key == "type" and ":" in value:
            module, _, name = _found_again(value, folder).rpartition(":")
            file = folder / (module if module.endswith(".py") else f"{module}.py")
            if os.path.isfile(file):
                node[key] = f"{file}:{name}"


def _found_again(path: str, folder: Path) -> str:
    """The scenario of a folder of results has absolute paths, and may have been moved since."""
    if (found := relocated(path, folder)) != path:
        warn(f"There is no {path}, so {found} is used instead.")
    return found


def _is_path(city: str, folder: Path) -> bool:
    """A built-in name wins over a folder of the same name, which `./name` reaches."""
    return city.casefold() not in ("bengaluru", "mumbai") and (
        "/" in city or "\\" in city or os.path.exists(folder / city)
    )


def _drop(parent: Table, names: Any, path: Path) -> None:
    for name in names if isinstance(names, list) else [names]:
        lists = [value for value in parent.values() if isinstance(value, list)]
        try:
            unwanted = _pick([entry for entries in lists for entry in entries], str(name), "drop")
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        for entries in lists:
            entries[:] = [entry for entry in entries if entry not in unwanted]


def _merge(parent: Table, child: Table) -> Table:
    merged = dict(parent)
    for key, value in child.items():
        old = parent.get(key)
        if isinstance(old, dict) and isinstance(value, dict):
            merged[key] = _merge(old, value)
        elif _is_list_of_tables(old) and _is_list_of_tables(value):
            merged[key] = _merge_by_name(parent[key], value)
        else:
            merged[key] = value
    return merged


def _is_list_of_tables(value: Any) -> bool:
    return isinstance(value, list) and bool(value) and all(isinstance(v, dict) for v in value)


def _merge_by_name(parents: list[Table], children: list[Table]) -> list[Table]:
    """A child with a parent's `name` changes that entry; any other is added."""
    merged = [dict(entry) for entry in parents]
    for child in children:
        same = [entry for entry in merged if "name" in child and entry.get("name") == child["name"]]
        if not same and "name" in child and "type" not in child:
            unnamed = (e for e in merged if "name" not in e and ":" in str(e.get("type")))
            same = [entry for entry in unnamed if child["name"] in class_names(entry["type"])]
        if same:
            same[0].update(child)
        else:
            merged.append(child)
    return merged
