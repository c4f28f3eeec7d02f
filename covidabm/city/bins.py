"""Turning labelled bins, such as 0-4 and 80+, and their weights into a distribution."""

import re
from collections.abc import Sequence

import numpy as np

from covidabm.basics.errors import InputError
from covidabm.city.data import Distribution
from covidabm.files.tables.problems import quoted

OLDEST = 110
LARGEST = {"age": OLDEST, "household": 1_000, "school": 100_000, "workplace": 100_000}
_OPEN = -1
_LAST_DECADE = 80
_WORDS = re.compile(
    r"\s+|years?|yrs?|\.0$|aged?|old(?!er)|persons?|people|members?|households?|employees?|"
    r"workers?|pupils?|students?|size"
)


def distribution(
    bins: Sequence[object], weights: Sequence[float], kind: str, tail: Distribution | None = None
) -> Distribution:
    """The distribution of ages, or of the sizes of households, schools or workplaces.

    A value that ends one bin and begins the next belongs to the next. An open bin of sizes is
    as wide as the bin before it. An open bin of ages spans ten years, but one that begins below
    80 is shared out as the ages in `tail` are, so as not to invent very old people.
    """
    if len(bins) != len(weights) or not len(bins):
        raise InputError(f"it has {len(bins)} bins and {len(weights)} weights. Give one for each.")
    if min(weights) < 0 or not 0 < sum(weights) < np.inf:
        raise InputError("its weights must be zero or more, and not all zero.")
    rows = sorted((*parse_bin(x), w, str(x)) for x, w in zip(bins, weights, strict=True))
    if rows[-1][0] > LARGEST[kind] or (kind != "age" and rows[-1][1] > LARGEST[kind]):
        raise InputError(f"the bin {quoted(rows[-1][3])} is past the limit of {LARGEST[kind]:,}.")
    low, high, chances = (np.array([row[k] for row in rows]) for k in range(3))
    chances = chances / chances.sum()
    for k in range(len(rows) - 1):
        high[k] -= high[k] == low[k + 1] > low[k]
        if high[k] == _OPEN or high[k] >= low[k + 1]:
            pair = f"{quoted(rows[k][3])} and {quoted(rows[k + 1][3])}"
            raise InputError(f"the bins {pair} overlap. Put each value in one bin.")
    if kind == "age":
        return _close_ages(low, high, chances, tail)
    if high[-1] == _OPEN:
        high[-1] = low[-1] + (high[-2] - low[-2] if len(low) > 1 else 0)
    if chances[high == 0].any():
        raise InputError(f"a {kind} cannot have size 0. Remove that bin.")
    return Distribution(np.maximum(low, 1)[high > 0], high[high > 0], chances[high > 0])


def parse_bin(label: object) -> tuple[int, int]:
    """The lowest and highest value of a bin. An open bin's highest is -1."""
    text = _WORDS.sub("", str(label).casefold()).strip("_:")
    number = r"(\d{1,9})"
    if found := re.fullmatch(rf"{number}(?:(?:[-–—−_]|to){number})?", text):
        low, high = int(found[1]), int(found[2] or found[1])
        if low <= high:
            return low, high
    elif found := re.fullmatch(
        rf"{number}_?(?:\+|plus|(?:and|or|&)(?:over|above|more|older))", text
    ):
        return int(found[1]), _OPEN
    elif (found := re.fullmatch(rf"(?:<|under|below|lessthan){number}", text)) and int(found[1]):
        return 0, int(found[1]) - 1
    elif found := re.fullmatch(rf"{number}(?:and|or|&)(?:under|below|less|fewer)", text):
        return 0, int(found[1])
    raise InputError(f"{quoted(label)} is not a bin. Write bins like 4, 5-9 and 80+.")


def is_bin(label: str) -> bool:
    try:
        parse_bin(label)
    except InputError:
        return False
    return True


def _close_ages(
    low: np.ndarray, high: np.ndarray, chances: np.ndarray, tail: Distribution | None
) -> Distribution:
    if high[-1] == _OPEN and low[-1] < _LAST_DECADE and tail is not None:
        older = tail.high >= low[-1]
        starts, ends = np.maximum(tail.low[older], low[-1]), tail.high[older]
        shares = tail.weights[older] * (ends - starts + 1) / (ends - tail.low[older] + 1)
        return Distribution(
            np.append(low[:-1], starts),
            np.append(high[:-1], ends),
            np.append(chances[:-1], chances[-1] * shares / shares.sum()),
        )
    if high[-1] == _OPEN:
        high[-1] = low[-1] + 9
    return Distribution(low, np.minimum(high, OLDEST), chances)
