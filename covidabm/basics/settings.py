"""Typed settings whose errors are one plain line."""

import datetime as dt
import math
import re
from collections.abc import Mapping
from contextvars import ContextVar
from enum import Enum
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, PlainValidator, ValidationError

from covidabm.basics.errors import InputError, suggest

_LARGEST = 1e100


def _usable_number(value: Any) -> Any:
    if isinstance(value, bool):
        raise ValueError(f"must be a number, not {str(value).lower()}")
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, int | float) and _LARGEST < value < math.inf:
        raise ValueError("must be smaller: no arithmetic can be done with a number so large")
    return value


def parse_day(value: Any) -> dt.date | int:
    """A date or a day number, from either or from its text."""
    if isinstance(value, dt.datetime):
        return value.date()
    if isinstance(value, dt.date):
        return value
    if re.fullmatch(r"\d{1,5}(\.0)?", str(value).strip()):
        return int(float(value))
    try:
        return dt.date.fromisoformat(str(value).strip())
    except ValueError:
        raise ValueError(
            f"must be a date such as 2020-03-25 or a day number from 0, not {value!r}"
        ) from None


def _parse_date(value: Any) -> dt.date:
    try:
        day = parse_day(value)
    except ValueError:
        day = 0
    if isinstance(day, int):
        raise ValueError(f"must be a date such as 2020-03-25, not {value!r}")
    return day


_NUMBER = BeforeValidator(_usable_number)
Share = Annotated[float, Field(ge=0, le=1), _NUMBER]
NonNegative = Annotated[float, Field(ge=0), _NUMBER]
Positive = Annotated[float, Field(gt=0), _NUMBER]
Count = Annotated[int, Field(ge=0), _NUMBER]
PositiveCount = Annotated[int, Field(ge=1), _NUMBER]
Date = Annotated[dt.date, BeforeValidator(_parse_date)]
Day = Annotated[dt.date | int, PlainValidator(parse_day)]

_nested: ContextVar[bool] = ContextVar("nested", default=False)


class Settings(BaseModel):
    """A frozen group of settings. A wrong key or value raises `InputError`."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        allow_inf_nan=False,
        populate_by_name=True,
        defer_build=True,
    )

    def __init__(self, /, **values: Any) -> None:
        # Only the outermost group explains an error, so that the message has the whole key.
        outermost = not _nested.get()
        token = _nested.set(True)
        try:
            super().__init__(**values)
        except ValidationError as error:
            unknown = _own_unknown_key(error, type(self))
            if outermost:
                raise InputError(str(unknown) if unknown else explain(error)) from None
            raise unknown or error from None
        finally:
            _nested.reset(token)

    @classmethod
    def from_table(cls, table: Mapping[str, Any], source: str) -> Self:
        """Validate `table`, naming `source` (a file or scenario) in any error."""
        try:
            return cls(**table)
        except InputError as error:
            raise InputError(f"{source}: {error}") from None

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some settings changed."""
        kept = {name: getattr(self, name) for name in self.model_fields_set}
        return type(self)(**kept | changes)

    def to_table(self) -> dict[str, Any]:
        """Every setting, in a form that TOML can hold and `from_table` reads back."""
        return {
            field.alias or name: plain(getattr(self, name))
            for name, field in type(self).model_fields.items()
            if getattr(self, name) is not None
        }


def plain(value: Any) -> Any:
    """`value` as the tables, lists and scalars of a TOML file."""
    if hasattr(value, "to_table"):
        return value.to_table()
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if isinstance(value, set | frozenset):
        value = sorted(value)
    if isinstance(value, list | tuple | range | np.ndarray):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, Enum):
        return plain(value.value)
    return value if isinstance(value, str | int | float | dt.date) else str(value)


class _UnknownKey(ValueError):
    """Raised by the group that was given the key, which alone knows what could be meant."""

    def __init__(self, key: str, advice: str) -> None:
        super().__init__(f"unknown key '{key}'. {advice}")
        self.key, self.advice = key, advice


def _own_unknown_key(error: ValidationError, model: type[BaseModel]) -> _UnknownKey | None:
    for problem in error.errors():
        if problem["type"] == "extra_forbidden" and len(problem["loc"]) == 1:
            known = [field.alias or name for name, field in model.model_fields.items()]
            return _UnknownKey(key := str(problem["loc"][0]), suggest(key, known))
    return None


def explain(error: ValidationError) -> str:
    """One of pydantic's complaints as a line: the key, what is wrong and what to do."""
    problems = error.errors()
    # A misspelt key is the cause of any that is missing.
    unknown = (p for p in problems if isinstance(p.get("ctx", {}).get("error"), _UnknownKey))
    problem = next(unknown, problems[0])
    path, limits, given = problem["loc"], problem.get("ctx", {}), problem["input"]
    key = ".".join(str(part + 1) if isinstance(part, int) else part for part in path)
    match problem["type"]:
        case "value_error" if isinstance(inner := limits["error"], _UnknownKey):
            return str(_UnknownKey(f"{key}.{inner.key}".lstrip("."), inner.advice))
        case "missing":
            return f"'{key}' is missing. Give it a value."
        case "value_error":
            reason = str(limits["error"])
            if not key:
                return reason
            return f"{key} {reason}." if reason.startswith("must") else f"{key}: {reason}"
        case "less_than_equal" if limits["le"] == 1:
            hint = f" For {given}%, write {float(given) / 100:g}." if float(given) <= 100 else ""
            return f"{key} must be between 0 and 1, not {given}.{hint}"
        case "int_parsing_size":
            return f"{key} must be smaller than {given!r}."
        case "model_type":
            return f"{key} must be a table of settings, not {given!r}."
    return f"{key} {problem['msg'].replace('Input should', 'must')}, not {given!r}."
