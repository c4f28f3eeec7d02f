"""The names of the spaces."""

from collections.abc import Collection, Mapping
from typing import Self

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
"""Each built-in space, and the one of which it is a subnetwork."""
SPACES = tuple(PARENT)


def check_space(name: str, known: Collection[str]) -> None:
    if name not in known:
        raise InputError(f"There is no space '{name}'. {suggest(name, known)}")


class SpaceName(str):
    """A space's name, which refuses to be compared with a misspelt one."""

    _parents: Mapping[str, str] = PARENT
    _known: frozenset[str] = frozenset()

    @classmethod
    def among(cls, parents: Mapping[str, str], name: str) -> Self:
        made = cls(name)
        made._parents, made._known = parents, frozenset(cls._names_in(parents))
        return made

    def __eq__(self, other: object) -> bool:
        if type(other) is str and other not in self._known:
            self._check(other)
        return str.__eq__(self, other)

    def __ne__(self, other: object) -> bool:
        return not self == other

    __hash__ = str.__hash__

    @staticmethod
    def _names_in(parents: Mapping[str, str]) -> Collection[str]:
        return parents

    def _check(self, other: str) -> None:
        check_space(other, self._parents)


class ParentName(SpaceName):
    """The same, which also refuses a subnetwork's name, since it could never be equal."""

    @staticmethod
    def _names_in(parents: Mapping[str, str]) -> Collection[str]:
        return [*parents.values(), "none"]

    def _check(self, other: str) -> None:
        check_space(other, self._parents)
        raise InputError(
            f"contacts.parent is never '{other}', which counts as '{self._parents[other]}'. "
            "Compare with that, or use contacts.space."
        )
