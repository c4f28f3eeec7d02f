"""A scenario from whatever names one, with some settings changed."""

from collections.abc import Mapping
from typing import Any

from covidabm.files.output import StrPath
from covidabm.scenarios.scenario import Scenario

Source = Scenario | StrPath | None


def variant(source: Source, changes: Mapping[str, Any]) -> Scenario:
    """`source` with `changes`, whose keys are settings or dotted keys, as for `--set`."""
    whole = {key: value for key, value in changes.items() if key in ("policies", "policy")}
    dotted = {key: value for key, value in changes.items() if key not in whole}
    if not isinstance(source, Scenario):
        late = {k: v for k, v in dotted.items() if "." in k and _is_late(k, whole, dotted)}
        source = Scenario.load(source, {k: v for k, v in dotted.items() if k not in late})
        dotted = late
    for policies in whole.values():
        source = source.replace(policies=policies)
    source = source.replace(**{key: value for key, value in dotted.items() if "." not in key})
    return source.override({key: value for key, value in dotted.items() if "." in key})


def _is_late(key: str, whole: Mapping[str, Any], changes: Mapping[str, Any]) -> bool:
    """Whether a dotted key reaches into something that is itself being replaced."""
    head = key.partition(".")[0]
    return head in changes or (head == "policy" and bool(whole))
