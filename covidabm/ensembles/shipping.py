"""Sending a scenario to a worker, with any classes of the user's that the worker cannot import."""

import io
import marshal
import sys
import typing
from contextlib import suppress
from functools import cached_property
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from covidabm.basics.errors import InputError
from covidabm.basics.plugins import is_users_module
from covidabm.policies import Policy
from covidabm.scenarios.scenario import Scenario


def pack(member: Scenario) -> bytes:
    """The scenario as bytes for our own workers. They are never written to a file."""
    buffer = io.BytesIO()
    packer = _Packer(buffer)
    try:
        packer.dump(member)
    except Exception as error:
        raise InputError(
            f"The policies of '{member.name}' cannot be sent to other processes: {error}. Open "
            "files and connections inside a hook, or use one worker."
        ) from None
    finally:
        for module in packer.by_value:
            cloudpickle.unregister_pickle_by_value(module)
    return buffer.getvalue()


class _Packer(cloudpickle.Pickler):
    def __init__(self, file: io.BytesIO) -> None:
        super().__init__(file)
        self.by_value: list[ModuleType] = []

    def reducer_override(self, value: Any) -> Any:
        if isinstance(value, cached_property):  # It holds a lock in Python 3.11.
            return cached_property, (value.func,), {"attrname": value.attrname}
        if isinstance(value, CodeType):  # cloudpickle would drop the file's name from errors.
            return marshal.loads, (marshal.dumps(value),)
        if isinstance(value, ModuleType):
            self._send_whole(value)
        elif isinstance(value, type | FunctionType):
            module = sys.modules.get(value.__module__)
            self._send_whole(module)
            if is_users_module(module) and isinstance(value, type) and issubclass(value, Policy):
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
