"""The names of the spaces."""

from covidabm.basics.errors import InputError, suggest

PARENT = {
    "household": "household",
    "school": "school",
    "class": "school",
    "workplace": "workplace",
    "team": "workplace",
    "community": "community",
    "neighbourhood": "community",
    "friends": "community",
    "transport": "transport",
}
"""Each space, and the one of which it is a subnetwork."""
SPACES = tuple(PARENT)


def check_space(name: str) -> None:
    if name not in PARENT:
        raise InputError(f"There is no space '{name}'. {suggest(name, PARENT)}")
