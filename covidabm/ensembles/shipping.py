"""Sending a scenario to a worker, with any classes of the user's that the worker cannot import."""

import io
import marshal
import sys
import typing
from collections.abc import Iterable, Mapping
from contextlib import suppress
from functools import cached_property, lru_cache, singledispatch
from importlib.machinery import ModuleSpec
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from covidabm.basics.configurable import Configurable
from covidabm.basics.errors import InputError
from covidabm.basics.user_code.ownership import is_users_module
from covidabm.basics.user_code.values import CachedFunction, dispatched_by
from covidabm.scenarios.scenario import Scenario

_NOT_SENT = ("__builtins__", "__loader__", "__spec__")


def pack(member: Scenario, imported: Mapping[str, ModuleType]) -> bytes:
    """The scenario, and the modules that its hooks import. It is never written to a file."""
    modules = {name: module for name, module in imported.items() if is_users_module(module)}
    with suppress(Exception):  # Failing that, the workers import them, and are checked.
        return dumps((member, modules), modules.values())
    try:
        return dumps((member, {}))
    except Exception as error:
        raise InputError(
            f"The policies of '{member.name}' cannot be sent to other processes: {error}. Open "
            "files and connections inside a hook, or use one worker."
        ) from None


def dumps(value: Any, whole: Iterable[ModuleType] = ()) -> bytes:
    """A pickle that the same Python can read on any system, without the user's files."""
    buffer = io.BytesIO()
    packer = _Packer(buffer, whole)
    try:
        packer.dump(value)
    finally:
        for module in packer.by_value:
            cloudpickle.unregister_pickle_by_value(module)
    return buffer.getvalue()


class _GlobalsOf:
    """So that a module and its functions still share their variables on arrival."""

    def __init__(self, module: ModuleType) -> None:
        self.module = module

    def __reduce__(self) -> Any:
        return vars, (self.module,)


def _new_module(name: str) -> ModuleType:
    module = ModuleType(name)
    module.__spec__ = ModuleSpec(name, None)
    return module


def _cached(function: FunctionType, options: dict[str, Any]) -> Any:
    return lru_cache(**options)(function)


def _dispatcher(registry: dict[type, Any]) -> Any:
    made = singledispatch(registry[object])
    for kind, function in registry.items():
        made.register(kind, function)
    return made


class _Packer(cloudpickle.Pickler):
    def __init__(self, file: io.BytesIO, whole: Iterable[ModuleType]) -> None:
        super().__init__(file)
        self.by_value: list[ModuleType] = []
        self._whole = list(whole)
        self.globals_ref.update({id(vars(module)): _GlobalsOf(module) for module in self._whole})

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, cached_property):  # It holds a lock in Python 3.11.
            return cached_property, (value.func,), {"attrname": value.attrname}
        if isinstance(value, CodeType):  # cloudpickle would drop the file's name from errors.
            return marshal.loads, (marshal.dumps(value),)
        if isinstance(value, Path):  # A WindowsPath cannot be made elsewhere, nor the reverse.
            return Path, (value.as_posix(),)
        is_function = isinstance(value, CachedFunction | FunctionType)
        if is_function and is_users_module(sys.modules.get(value.__module__)):
            if isinstance(value, CachedFunction):  # Pickle would send only its name.
                return _cached, (value.__wrapped__, value.cache_parameters())
            if registry := dispatched_by(value):
                return _dispatcher, (registry,)
        if isinstance(value, ModuleType) and value in self._whole:
            state = {name: item for name, item in vars(value).items() if name not in _NOT_SENT}
            if "__path__" in state:
                state["__path__"] = list(state["__path__"])
            return _new_module, (value.__name__,), state
        if isinstance(value, ModuleType):
            self._send_whole(value)
        elif isinstance(value, type | FunctionType):
            module = sys.modules.get(value.__module__)
            self._send_whole(module)
            if (
                is_users_module(module)
                and isinstance(value, type)
                and issubclass(value, Configurable)
            ):
                _resolve_annotations(value)
        return super().reducer_override(value)

    def _send_whole(self, module: ModuleType | None) -> None:
        if module is None or not is_users_module(module):
            return
        if module.__name__ not in cloudpickle.list_registry_pickle_by_value():
            cloudpickle.register_pickle_by_value(module)
            self.by_value.append(module)


def _resolve_annotations(cls: type) -> None:
    """Annotations written as text can be understood only here, where their module is."""
    own = cls.__annotations__
    if any(isinstance(annotation, str) for annotation in own.values()):
        with suppress(NameError):
            hints = typing.get_type_hints(cls, include_extras=True)
            cls.__annotations__ = {name: hints[name] for name in own}
