"""From a policy's settings to the controls that edit them, and back."""

import datetime as dt
import json
import tomllib
from collections.abc import Iterator
from enum import Enum
from typing import Any, Literal, NamedTuple, get_args, get_origin

from covidabm.basics.errors import InputError
from covidabm.basics.fields import offered_settings, settings_model
from covidabm.basics.settings import plain

_LABELS = {
    "start": "First day (date or day number)",
    "end": "Last day (date or day number)",
    "when": "Only when (such as critical > 50)",
    "until": "Until (such as critical < 10)",
    "wards": "Only in wards (such as [3, 4])",
    "where": "Only people with (such as age >= 60)",
    "slum_compliance": "Compliance in slums (0 to 1)",
}


class Control(NamedTuple):
    name: str
    label: str
    kind: Literal["slider", "switch", "choice", "text"]
    value: Any
    choices: tuple[Any, ...] = ()


def control_for(cls: type, name: str, value: Any) -> Control:
    field = settings_model(cls).model_fields[name]
    is_theirs = name in ("wards", "where") and name not in offered_settings(cls)
    label = (
        _LABELS[name] if name in _LABELS and not is_theirs else name.replace("_", " ").capitalize()
    )
    label += " (needed)" if field.is_required() else ""
    kind = field.annotation
    if kind is bool:
        return Control(name, label, "switch", bool(value))
    if get_origin(kind) is Literal:
        return Control(name, label, "choice", value, get_args(kind))
    if isinstance(kind, type) and issubclass(kind, Enum):
        return Control(name, label, "choice", getattr(value, "value", None), tuple(plain([*kind])))
    if isinstance(value, int | float) and _is_share([*field.metadata, *_marks(kind)]):
        label = "In slums" if name == "slum_compliance" else label
        return Control(name, label, "slider", float(value))
    return Control(name, label, "text", as_text(value))


def _marks(kind: Any) -> Iterator[Any]:
    """The constraints inside an optional setting's type."""
    for option in get_args(kind):
        for mark in getattr(option, "__metadata__", ()):
            yield from getattr(mark, "metadata", [mark])


def _is_share(marks: list[Any]) -> bool:
    schemas = [getattr(mark, "json_schema", None) or {} for mark in marks]
    lows = [getattr(m, "ge", None) for m in marks] + [s.get("minimum") for s in schemas]
    highs = [getattr(m, "le", None) for m in marks] + [s.get("maximum") for s in schemas]
    return 0 in lows and 1 in highs


def as_text(value: Any) -> str:
    """A setting as it is typed: as in a scenario file, but text needs no quotes."""
    return "" if value is None else value if isinstance(value, str) else _inline(plain(value))


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(k)} = {_inline(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    return str(value) if isinstance(value, dt.date) else json.dumps(value, ensure_ascii=False)


def from_text(cls: type, name: str, text: str) -> Any:
    """The value that `text` stands for. An empty box means the default."""
    field, text = settings_model(cls).model_fields[name], text.strip()
    if not text:
        if field.is_required():
            raise InputError(f"'{name}' needs a value.")
        return field.get_default(call_default_factory=True)
    if field.annotation in (str, str | None):
        return text
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text
