"""A scenario from whatever names one, with some settings changed."""

import os
from collections.abc import Mapping
from typing import Any

from covidabm.basics.errors import InputError
from covidabm.files.output import StrPath
from covidabm.scenarios.scenario import LISTS, Scenario

_LISTS = LISTS | {"variant": "variants"}

Source = Scenario | StrPath | None


def variant(source: Source, changes: Mapping[str, Any]) -> Scenario:
    """`source` with `changes`, whose keys are settings or dotted keys, as for `--set`."""
    if "threads" in changes:
        raise InputError("threads is for a single run. In several, each has one: give workers.")
    lists = _LISTS | {name: name for name in _LISTS.values()}
    whole = {lists[key]: value for key, value in changes.items() if key in lists}
    dotted = {key: value for key, value in changes.items() if key not in lists}
    if not isinstance(source, Scenario | str | os.PathLike | None):
        hint = " For a model's, give model.settings." * hasattr(source, "settings")
        raise InputError(f"Give a scenario, its name or its file, not {source!r}.{hint}")
    if not isinstance(source, Scenario):
        late = {k: v for k, v in dotted.items() if "." in k and _is_late(k, whole, dotted)}
        source = Scenario.load(source, {k: v for k, v in dotted.items() if k not in late})
        dotted = late
    source = source.replace(**whole, **{k: value for k, value in dotted.items() if "." not in k})
    return source.override({key: value for key, value in dotted.items() if "." in key})


def _is_late(key: str, whole: Mapping[str, Any], changes: Mapping[str, Any]) -> bool:
    """Whether a dotted key reaches into something that is itself being replaced."""
    head = key.partition(".")[0]
    return head in changes or _LISTS.get(head) in whole
