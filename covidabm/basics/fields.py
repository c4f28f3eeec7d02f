"""Turning a policy class's annotations into checked settings, and catching misspelt hooks."""

import inspect
import weakref
from typing import Any, ClassVar, get_args, get_origin, get_type_hints

from pydantic import ConfigDict, create_model

from covidabm.basics.errors import InputError, nearest
from covidabm.basics.settings import Settings

HOOKS = ("check", "setup", "step", "adjust", "adjust_risk")

_models: weakref.WeakKeyDictionary[type, type[Settings]] = weakref.WeakKeyDictionary()


class _AnySettings(Settings):
    model_config = ConfigDict(
        arbitrary_types_allowed=True, use_attribute_docstrings=False, protected_namespaces=()
    )


def settings_model(cls: type) -> type[Settings]:
    """The pydantic model of a policy's settings: its public class attributes."""
    if cls not in _models:
        annotated = _annotations(cls)
        kinds = annotated | {k: v for k, v in _plain_attributes(cls).items() if k not in annotated}
        fields: dict[str, Any] = {
            name: (kind, getattr(cls, name, ...))
            for name, kind in kinds.items()
            if not name.startswith("_") and ClassVar not in (kind, get_origin(kind))
        }
        _models[cls] = create_model(cls.__name__, __base__=_AnySettings, **fields)
    return _models[cls]


def _plain_attributes(cls: type) -> dict[str, Any]:
    """The types of attributes such as `level = 0.25`, which need no annotation."""
    kinds = {bool: bool, str: str, float: float, int: int | float}
    values = {name: getattr(cls, name, None) for name in dir(cls) if name.islower()}
    return {name: kinds[type(value)] for name, value in values.items() if type(value) in kinds}


def _annotations(cls: type) -> dict[str, Any]:
    try:
        return get_type_hints(cls, include_extras=True)
    except NameError:
        # A type that only a type checker can see; take the parents' types, and any value for it.
        inherited = {k: v for base in cls.__bases__ for k, v in _annotations(base).items()}
        own = inspect.get_annotations(cls)
        return {name: ClassVar if "ClassVar" in str(own[name]) else Any for name in own} | inherited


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


def varies_over_time(cls: type, name: str) -> bool:
    """Whether a setting is a schedule, which takes a value for each of some dates."""
    field = settings_model(cls).model_fields[name]
    inner = [getattr(option, "__metadata__", ()) for option in get_args(field.annotation)]
    marks = [*field.metadata, *(mark for marks in inner for mark in marks)]
    return any((getattr(mark, "json_schema", None) or {}).get("schedule") for mark in marks)
