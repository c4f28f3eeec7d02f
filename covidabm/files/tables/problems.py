"""Several faults in the input, reported together."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from covidabm.basics.errors import InputError


class Problems(InputError):
    """One or more faults. The message is one line with the first few; `problems` has them all."""

    def __init__(self, problems: Iterable[str]) -> None:
        self.problems = tuple(dict.fromkeys(problems))
        super().__init__(self.problems)

    def __str__(self) -> str:
        more = len(self.problems) - 3
        return " ".join(self.problems[:3]) + (f" (And {more:,} more.)" if more > 0 else "")


@contextmanager
def collect(problems: list[str]) -> Iterator[None]:
    """Add the block's `InputError` to `problems`, and carry on after the block."""
    try:
        yield
    except Problems as error:
        problems.extend(error.problems)
    except InputError as error:
        problems.append(str(error))


def listed(items: Iterable[object], most: int = 5) -> str:
    """The first few items, and how many more there are."""
    names = [str(item) for item in items]
    more = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + more


def quoted(value: object) -> str:
    """A user's value, short enough for a one-line message."""
    text = " ".join(str(value).split())
    return f"'{text[:57]}...'" if len(text) > 60 else f"'{text}'"
