"""How a policy takes, checks and remembers its settings, however its class is written."""

import copy
import inspect
from abc import ABCMeta
from typing import Any, Self

from pydantic.fields import FieldInfo

from covidabm.basics.errors import InputError, suggest
from covidabm.basics.fields import settings_model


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
            others = {k: v for k, v in others.items() if k in settings_model(cls).model_fields}
        made._settle(others)
        vars(made).update(_stated=stated, _assigned=set())
        return made


_CATCH_ALL = (inspect.Parameter.VAR_POSITIONAL, inspect.Parameter.VAR_KEYWORD)


class Configurable(metaclass=_Constructor):
    _stated: dict[str, Any]
    """The settings that were given, as opposed to left at their defaults."""
    _assigned: set[str]
    """Other attributes that were set from outside, after it was made."""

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
            own["_attached"].note_assignment(name)
        super().__setattr__(name, value)

    def replace(self, **changes: Any) -> Self:
        """A fresh policy like this one, with some settings changed."""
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
        return pristine._stated | {name: getattr(pristine, name) for name in fields}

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
