"""Turning a class's annotations into checked settings."""

import dis
import inspect
import re
import weakref
from abc import ABC
from itertools import pairwise
from types import CodeType
from typing import Any, ClassVar, get_args, get_origin, get_type_hints

from pydantic import ConfigDict, ValidationError, create_model

from covidabm.basics.errors import InputError
from covidabm.basics.settings import Settings, explain

_NOT_USERS = ("covidabm", "mesa", "typing")

_models: weakref.WeakKeyDictionary[type, type[Settings]] = weakref.WeakKeyDictionary()
_offers: weakref.WeakKeyDictionary[type, dict[str, Any]] = weakref.WeakKeyDictionary()


class _AnySettings(Settings):
    model_config = ConfigDict(arbitrary_types_allowed=True, protected_namespaces=())


def settings_model(cls: type) -> type[Settings]:
    """The pydantic model of a class's settings: its public class attributes."""
    if cls not in _models:
        annotated = _annotations(cls)
        kinds = annotated | {k: v for k, v in _plain_attributes(cls).items() if k not in annotated}
        fields: dict[str, Any] = {
            name: (kind, getattr(cls, name, ...))
            for name, kind in kinds.items()
            if not name.startswith("_") and ClassVar not in (kind, get_origin(kind))
        }
        fields |= {k: (kind, getattr(cls, k, None)) for k, kind in offered_settings(cls).items()}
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


def check_setting(cls: type, name: str, value: Any, label: str) -> None:
    model = settings_model(cls)
    try:
        model.__pydantic_validator__.validate_assignment(model.model_construct(), name, value)
    except ValidationError as error:
        raise InputError(f"{label}: {explain(error)}") from None


def users_classes(cls: type) -> list[type]:
    # A class that is made by calling `type` says that its module is abc, and is still a user's.
    classes = (each for each in cls.__mro__ if each not in (object, ABC))
    return [each for each in classes if each.__module__.split(".")[0] not in _NOT_USERS]


def users_code(cls: type) -> list[CodeType]:
    values = (value for each in users_classes(cls) for value in vars(each).values())
    return [code for value in values for code in _code_of(value)]


def offered_settings(cls: type) -> dict[str, Any]:
    """The types of the `_offered` settings that a class gets: those whose names it leaves free.

    A class with no code cannot have a meaning of its own for one, so it only sets a default.
    """
    if cls not in _offers:
        bodies = [vars(each) for each in users_classes(cls)]
        code = users_code(cls)
        declared = (inspect.get_annotations(each) for each in users_classes(cls))
        taken = {name for names in (*bodies, *declared) for name in names} if code else set()
        taken |= {op.argval for part in code for op in _stores(part)}
        offered = getattr(cls, "_offered", {})
        _offers[cls] = {name: kind for name, kind in offered.items() if name not in taken}
    return _offers[cls]


def is_mentioned(cls: type, name: str) -> bool:
    """Whether the code of a user's class reads `self.name`, or hands `self` to something else."""
    for code in users_code(cls):
        for op, following in pairwise(dis.get_instructions(code)):
            loaded = op.argval[-1:] if isinstance(op.argval, tuple) else (op.argval,)
            if op.opname.startswith(("LOAD_FAST", "LOAD_DEREF")) and loaded == ("self",):
                is_attribute = following.opname.endswith(("_ATTR", "_METHOD"))
                if following.argval == name or not is_attribute:
                    return True
    return False


def _code_of(value: Any) -> list[CodeType]:
    """The code of a method or property, with that of the functions inside it."""
    for inner in ("fget", "func", "__func__", "__wrapped__", "__code__"):
        value = getattr(value, inner, value)
    if not isinstance(value, CodeType) or value.co_name == "__annotate__":
        return []
    return [value, *(part for constant in value.co_consts for part in _code_of(constant))]


def _stores(code: CodeType) -> list[dis.Instruction]:
    return [op for op in dis.get_instructions(code) if op.opname == "STORE_ATTR"]


def varies_over_time(cls: type, name: str) -> bool:
    """Whether a setting is a schedule, which takes a value for each of some dates."""
    field = settings_model(cls).model_fields[name]
    inner = [getattr(option, "__metadata__", ()) for option in get_args(field.annotation)]
    marks = [*field.metadata, *(mark for marks in inner for mark in marks)]
    return any((getattr(mark, "json_schema", None) or {}).get("schedule") for mark in marks)


def snake_case(name: str) -> str:
    return re.sub(r"(?<=[a-z0-9])(?=[A-Z])", "_", name).lower()


def class_names(type_name: str) -> list[str]:
    """What a user may call the type `homes.py:CareHomes`: `CareHomes`, or `care_homes`."""
    name = type_name.rpartition(":")[2].rpartition(".")[2] if ":" in type_name else type_name
    return [name, snake_case(name)] if ":" in type_name else [name]
