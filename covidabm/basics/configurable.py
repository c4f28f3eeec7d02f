"""How a policy or a space takes, checks and remembers its settings, however it is written."""

import copy
import inspect
from abc import ABCMeta
from functools import cached_property
from typing import Any, ClassVar, Self, TypeVar, dataclass_transform

import numpy as np
from pydantic.fields import FieldInfo

from covidabm.basics.errors import InputError, suggest
from covidabm.basics.fields import offered_settings, settings_model, users_classes


class _Constructor(ABCMeta):
    """Wraps `__init__`, so that a subclass's own cannot lose a setting or skip its check."""

    def __call__(cls, *arguments: Any, **keywords: Any) -> Any:
        made: Any = object.__new__(cls)  # type: ignore[arg-type]
        signature = inspect.signature(made.__init__)
        named = {k for k, p in signature.parameters.items() if p.kind not in _CATCH_ALL}
        takes_any = any(p.kind is p.VAR_KEYWORD for p in signature.parameters.values())
        others = {k: v for k, v in keywords.items() if k not in named}
        passed = {k: v for k, v in keywords.items() if k in named or takes_any}
        known = [*named, *settings_model(cls).model_fields]
        if named and not takes_any and (unknown := [k for k in others if k not in known]):
            advice = suggest(unknown[0], sorted(set(known)))
            raise InputError(f"{cls.__name__}: unknown key '{unknown[0]}'. {advice}")
        try:
            given = signature.bind(*arguments, **passed).arguments
        except TypeError as error:
            raise InputError(f"{cls.__name__}: {error}. Give settings by name.") from None
        if any(signature.parameters[k].kind is inspect.Parameter.VAR_POSITIONAL for k in given):
            raise InputError(f"{cls.__name__}: give settings by name.")
        stated = {k: v for k, v in given.items() if k in named} | others
        made.__init__(*arguments, **passed)
        if vars(made).pop("_reached_base", False) and takes_any:
            # Any other keyword has been either refused there or used on the way.
            fields = settings_model(cls).model_fields.keys() - offered_settings(cls)
            others = {k: v for k, v in others.items() if k in fields}
        made._settle(others)
        vars(made).update(_stated=stated, _assigned=set())
        return made


_CATCH_ALL = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)


@dataclass_transform(kw_only_default=True, eq_default=False)
class Configurable(metaclass=_Constructor):
    _stated: dict[str, Any]
    """The settings that were given, as opposed to left at their defaults."""
    _assigned: set[str]
    """Other attributes that were set from outside, after it was made."""
    _stored_as: ClassVar[dict[str, str]] = {"_stated": "stated", "_assigned": "assigned"}
    """The name that checkpoints give each attribute of a built-in class's state, for good."""

    def __init__(self, **settings: Any) -> None:
        self._settle(settings)
        vars(self)["_reached_base"] = True

    def __setattr__(self, name: str, value: Any) -> None:
        own = vars(self)
        is_pristine = "_stated" in own and "_attached" not in own
        if is_pristine and name in settings_model(type(self)).model_fields:
            self._settle({name: value})
            own["_stated"] = self._stated | {name: value}
            return
        if is_pristine and not name.startswith("_"):
            own["_assigned"] = self._assigned | {name}
        if "_attached" in own and name in own and name in settings_model(type(self)).model_fields:
            own["_attached"].note_assignment(name, value)
        super().__setattr__(name, value)

    def replace(self, **changes: Any) -> Self:
        """A fresh one like this, with some settings changed."""
        pristine = self._pristine()
        fresh = type(self)(**pristine._stated | changes)
        for name in pristine._assigned - set(changes):
            setattr(fresh, name, copy.deepcopy(getattr(pristine, name)))
        return fresh

    def _settle(self, changes: dict[str, Any]) -> None:
        """Check every setting as it stands, with these changes, and keep the checked values."""
        model = settings_model(type(self))
        standing = {name: getattr(self, name, None) for name in model.model_fields}
        values = {
            name: copy.deepcopy(value) if name not in vars(self) else value
            for name, value in standing.items()
            if name in vars(self) or not (value is None or isinstance(value, FieldInfo))
            if value is not None or model.model_fields[name].default is not None
        }
        vars(self).update(model.from_table(values | changes, changes.get("name") or self.label))
        self._check_together()

    def _settings(self) -> dict[str, Any]:
        """Every setting's value, with the arguments of the class's own `__init__`."""
        pristine = self._pristine()
        fields = settings_model(type(self)).model_fields
        values = pristine._stated | {name: getattr(pristine, name) for name in fields}
        offered = offered_settings(type(self))
        return values | {
            k: v for k, v in pristine._stated.items() if k in offered and not values[k]
        }

    def _settings_to_repeat(self) -> dict[str, Any]:
        """What makes it again: a user's own `__init__` works out the rest for itself."""
        is_ours = type(self).__init__.__module__.startswith("covidabm.")
        return self._settings() if is_ours else self._pristine()._stated

    def _pristine(self) -> Self:
        host = vars(self).get("_attached")
        return self if host is None else host.template

    @property
    def label(self) -> str:
        return type(self).__name__

    def _check_together(self) -> None:
        """Refuse settings that are each valid, but not with one another."""


C = TypeVar("C", bound=Configurable)


def state_of(owner: Configurable) -> dict[str, Any]:
    """Its attributes, less those that a `cached_property` can work out again."""
    return {
        name: value
        for name, value in vars(owner).items()
        if name != "_attached" and not isinstance(getattr(type(owner), name, None), cached_property)
    }


def private_copy(given: C) -> C:
    """As it was before any model ran it, and sharing nothing with it."""
    fresh = copy.deepcopy(given._pristine())
    # A list or array written in the class body would otherwise be shared by every model.
    for name in sorted({name for cls in users_classes(type(given)) for name in vars(cls)}):
        shared = getattr(type(given), name, None)
        if isinstance(shared, list | dict | set | np.ndarray) and not name.startswith("__"):
            vars(fresh).setdefault(name, copy.deepcopy(shared))
    return fresh
