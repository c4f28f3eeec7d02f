"""Catching misspelt hooks."""

import inspect
from typing import Any

from covidabm.basics.errors import InputError, nearest

HOOKS = ("check", "setup", "step", "adjust", "adjust_risk")


def check_hooks(cls: type, base: type) -> None:
    """Refuse a method that was surely meant as a hook, since it would never be called."""
    own = [name for name, value in vars(cls).items() if inspect.isfunction(value)]
    defined = [hook for hook in HOOKS if getattr(cls, hook) is not getattr(base, hook)]
    called = {name for value in vars(cls).values() for name in _names_used(value)}
    for name in own:
        if name.startswith("_") or name in called or any(hasattr(b, name) for b in cls.__bases__):
            continue
        unwritten = [hook for hook in HOOKS if hook not in own]
        meant = nearest(name, unwritten, cutoff=0.74)
        meant = meant or next((hook for hook in unwritten if hook in name.split("_")), None)
        arguments = list(inspect.signature(vars(cls)[name]).parameters)[1:]
        if not meant and not defined:
            meant = {"contacts": "adjust", "model": "step"}.get(",".join(arguments))
        if meant and len(arguments) == 1:
            raise InputError(
                f"{cls.__name__}.{name} is not a hook, so it would never be called. Did you mean "
                f"'{meant}'? If it is a helper, start its name with an underscore."
            )
    for hook in set(own) & set(HOOKS):
        try:
            inspect.signature(vars(cls)[hook]).bind(None, None)
        except TypeError:
            argument = list(inspect.signature(getattr(base, hook)).parameters)[1]
            raise InputError(f"Write {cls.__name__}.{hook} as {hook}(self, {argument}).") from None


def _names_used(value: Any) -> tuple[str, ...]:
    return value.__code__.co_names if inspect.isfunction(value) else ()
