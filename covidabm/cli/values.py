"""How the text after a flag is read, alike in every command."""

import re
from collections.abc import Callable
from decimal import Decimal
from typing import Any

import click

from covidabm.basics.errors import InputError
from covidabm.basics.settings import parse_day
from covidabm.files.output import users_path

# As 12,300,000 or 1,23,00,000, so that a list such as 10,20 is not taken for one number.
_GROUPED = r"\d{1,3}(,\d{2,3})*,\d{3}"
# Not 100.000, which is a hundred thousand in much of the world.
_WHOLE = r"[+-]?(\d{1,30}(\.00?)?|\d{1,9}(\.\d{1,9})?[eE]\+?\d{1,2})"


class _Value(click.ParamType):
    def __init__(self, name: str, parse: Callable[[str], Any]) -> None:
        """`parse` raises a `ValueError` that goes on from the flag's name."""
        self.name, self._parse = name, parse

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        flag = param.opts[0] if isinstance(param, click.Option) else param.human_readable_name
        try:
            # As from a shell variable that was never set.
            if not str(value).strip():
                raise ValueError("is empty. Give it a value, or leave it out")
            return self._parse(str(value))
        except ValueError as error:
            raise InputError(f"{flag} {error}.") from None


def _whole(text: str) -> int:
    digits = re.sub(r"(?<=\d)_(?=\d)", "", text.strip())
    if re.fullmatch(_GROUPED, digits):
        digits = digits.replace(",", "")
    if not re.fullmatch(_WHOLE, digits) or Decimal(digits) != int(Decimal(digits)):
        raise ValueError(f"must be a whole number, such as 30 or 12,300,000, not {text!r}")
    return int(Decimal(digits))


def whole_within(low: int, high: int) -> click.ParamType:
    def parse(text: str) -> int:
        if not low <= (number := _whole(text)) <= high:
            raise ValueError(f"must be from {low:,} to {high:,}, not {text}")
        return number

    return _Value("N", parse)


def _number(text: str) -> float:
    try:
        return float(text)
    except ValueError:
        raise ValueError(f"must be a number, with a point for decimals, not {text!r}") from None


WHOLE = _Value("N", _whole)
NUMBER = _Value("X", _number)
TEXT = _Value("TEXT", str)
DAY = _Value("DAY|DATE", parse_day)
# No shell expands the ~ of --out=~/results.
PATH = _Value("PATH", users_path)
