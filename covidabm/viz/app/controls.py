"""From settings to the controls that edit them, and from what is typed back to settings."""

import datetime as dt
import json
import re
import tomllib
from collections.abc import Iterator, Mapping
from decimal import Decimal
from enum import Enum
from typing import Any, Literal, NamedTuple, get_args, get_origin

from pydantic.fields import FieldInfo

from covidabm.basics.errors import InputError
from covidabm.basics.settings import plain
from covidabm.scenarios.source import TOML_ERRORS
from covidabm.viz.app.wording import Words

_PERCENT = re.compile(r"(\d*\.?\d+)\s*%")
_GROUPED = re.compile(r"[1-9]\d{0,2}([, ]\d\d\d?)*[, ]\d{3}(\.\d+)?")


class Control(NamedTuple):
    name: str
    label: str
    kind: Literal["slider", "switch", "choice", "text", "wards"]
    value: Any
    """A slider's is a share or None, a choice's is its words, and a text's is as it is typed."""
    unit: str = ""
    default: str = ""
    help: str = ""
    choices: tuple[str, ...] = ()
    planned: str = ""
    """The values that it is to take later."""


class Setting(NamedTuple):
    """One field of a policy or a scenario, and the words for it."""

    name: str
    field: FieldInfo
    words: Words
    default: Any
    is_share: bool
    choices: Mapping[str, Any]
    """The value for each of a list's entries."""

    @classmethod
    def of(cls, name: str, field: FieldInfo, words: Words | None = None) -> "Setting":
        label = name.replace("_", " ").capitalize()
        words = words or Words(
            label, "days" * name.endswith("days"), "none", field.description or ""
        )
        default = None if field.is_required() else field.get_default(call_default_factory=True)
        kind, options = field.annotation, list[Any]()
        if get_origin(kind) is Literal:
            options = list(get_args(kind))
        elif isinstance(kind, type) and issubclass(kind, Enum):
            options = plain([*kind])
        is_share = _is_share([*field.metadata, *_marks(kind)])
        return cls(name, field, words, default, is_share, {str(each): each for each in options})

    def control(self, value: Any) -> Control:
        words, needed = self.words, self.field.is_required()
        control = Control(
            self.name,
            words.label + " (needed)" * needed,
            "text",
            self.text(value),
            "" if self.is_share else words.unit,
            "" if needed else self.text(self.default) or words.unset,
            words.help,
        )
        if self.field.annotation is bool:
            default = "on" if self.default else "off"
            return control._replace(kind="switch", value=bool(value), default=default)
        if self.choices:
            chosen = (k for k, each in self.choices.items() if plain(each) == plain(value))
            return control._replace(
                kind="choice", value=next(chosen, ""), choices=tuple(self.choices)
            )
        if self.is_share and not isinstance(value, Mapping):
            return control._replace(kind="slider", value=value)
        return control

    def read(self, given: Any) -> Any:
        """The value that a control's report stands for. An empty box means the default."""
        if not isinstance(given, str):
            return given
        if self.choices:
            return self.choices.get(given, given)
        if not (text := given.strip()):
            if self.field.is_required():
                raise InputError(f"'{self.words.label}' needs a value.")
            return None if self.field.default is None else self.default
        if self.field.annotation in (str, str | None):
            return text
        value = _parsed(_PERCENT.sub(lambda found: _share(found[1]), text), text)
        bare = [value] if type(value) in (int, float) else []
        percents = [*map(float, _PERCENT.findall(text)), *bare]
        if self.is_share and not all(0 <= each <= 100 for each in percents):
            raise InputError(f"'{self.words.label}' must be from 0 to 100%.")
        if "%" not in text:
            return float(_share(str(value))) if self.is_share and bare and value > 1 else value
        if not self.is_share and self.words.unit and not self.words.unit.startswith("×"):
            raise InputError(
                f"'{self.words.label}' takes a number ({self.words.unit}), not a percentage."
            )
        return value

    def text(self, value: Any) -> str:
        if isinstance(value, int | float) and not isinstance(value, bool):
            return f"{100 * value:.4g}%" if self.is_share else f"{value:,.10g}"
        return as_text(value)


def _share(percent: str) -> str:
    return repr(float(Decimal(percent) / 100))


def _parsed(toml: str, otherwise: str) -> Any:
    if _GROUPED.fullmatch(toml):
        toml = re.sub("[, ]", "", toml)
    try:
        return tomllib.loads(f"value = {'0' * toml.startswith('.')}{toml}")["value"]
    except TOML_ERRORS:
        return otherwise


def whole_number(label: str, text: str) -> int:
    digits = re.sub(r"(?<=\d)[,_ ](?=\d\d)", "", text.strip())
    if not re.fullmatch(r"[0-9]{1,30}", digits):
        raise InputError(f"{label} must be a whole number, not '{text[:40]}'.")
    return int(digits)


def _marks(kind: Any) -> Iterator[Any]:
    """The constraints inside an optional setting's type."""
    for option in get_args(kind) if get_origin(kind) is not tuple else ():
        for mark in getattr(option, "__metadata__", ()):
            yield from getattr(mark, "metadata", [mark])


def _is_share(marks: list[Any]) -> bool:
    schemas = [getattr(mark, "json_schema", None) or {} for mark in marks]
    lows = [getattr(m, "ge", None) for m in marks] + [s.get("minimum") for s in schemas]
    highs = [getattr(m, "le", None) for m in marks] + [s.get("maximum") for s in schemas]
    return (0 in lows or 0 in [getattr(m, "gt", None) for m in marks]) and 1 in highs


def as_text(value: Any) -> str:
    """A setting as it is typed: as in a scenario file, but text needs no quotes."""
    value = "" if value is None else plain(value)
    return value if isinstance(value, str) else _inline(value)


def _inline(value: Any) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(k)} = {_inline(v)}" for k, v in value.items()) + "}"
    if isinstance(value, list):
        return "[" + ", ".join(map(_inline, value)) + "]"
    if isinstance(value, dt.date):
        return str(value)
    return json.dumps(value, ensure_ascii=False, default=str)
