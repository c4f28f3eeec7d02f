"""What the migrations share."""

from typing import Any

from covidabm.policies import Policy

Contents = dict[str, Any]


def built_in_classes(cls: type[Policy]) -> list[str]:
    return [parent.__name__ for parent in cls.__mro__ if parent.__module__.startswith("covidabm.")]
