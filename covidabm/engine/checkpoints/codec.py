"""Nested Python values as JSON and arrays, and back, without pickle."""

import datetime as dt
from collections import Counter, defaultdict, deque
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from covidabm.agents.disease import Disease, State
from covidabm.agents.other_diseases import Influenza, Measles
from covidabm.agents.people import People
from covidabm.agents.vaccines import Vaccine
from covidabm.basics.errors import InputError
from covidabm.basics.plugins import find_class, name_class
from covidabm.basics.settings import Settings
from covidabm.city import CityRules
from covidabm.engine.checkpoints.migrations.from_version_1 import CLASSES_IN_VERSION_1
from covidabm.policies import Levels
from covidabm.scenarios.scenario import Scenario
from covidabm.scenarios.seeding import Seeding
from covidabm.spaces.rates import AgeMixing, Transmission

_COLLECTIONS: dict[str, Any] = {t.__name__: t for t in (list, tuple, set, frozenset)}
_MAPPINGS: dict[str, Any] = {t.__name__: t for t in (dict, Counter)}
_FACTORIES: dict[str, Any] = {t.__name__: t for t in (list, dict, set, int, float)}
_FROM_TEXT: dict[type, Callable[[str], Any]] = {
    dt.date: dt.date.fromisoformat,
    dt.datetime: dt.datetime.fromisoformat,
    pd.Timestamp: pd.Timestamp,
    State: lambda number: State(int(number)),
    type(Path()): Path,
}
_SETTINGS: dict[str, type[Settings]] = {
    "age_mixing": AgeMixing,
    "city_rules": CityRules,
    "disease": Disease,
    "influenza": Influenza,
    "levels": Levels,
    "measles": Measles,
    "scenario": Scenario,
    "seeding": Seeding,
    "transmission": Transmission,
    "vaccine": Vaccine,
}
"""Our own classes, by names that do not say where they are kept."""
_SETTINGS_NAMES = {cls: name for name, cls in _SETTINGS.items()}
_GENERATORS = ("PCG64", "PCG64DXSM", "MT19937", "Philox", "SFC64")


def encode(
    value: Any, arrays: dict[str, np.ndarray], path: str, refer: Callable[[Any], Any] | None = None
) -> Any:
    """`value` as JSON, with its arrays put into `arrays`. `path` names it in an error.

    Anything but a plain scalar becomes a list that starts with its kind. `refer` may say, as
    JSON, how to find again a value that cannot itself be held.
    """

    def inner(item: Any, step: object = None) -> Any:
        return encode(item, arrays, path if step is None else f"{path}.{step}", refer)

    def pairs() -> list[Any]:
        return [[inner(key), inner(item, key)] for key, item in value.items()]

    kind = type(value)
    if value is None or kind in (bool, int, float, str):
        return value
    if kind in _COLLECTIONS.values():
        return [kind.__name__, [inner(item) for item in value]]
    if kind in _MAPPINGS.values():
        return [kind.__name__, pairs()]
    if kind is defaultdict and value.default_factory in _FACTORIES.values():
        return ["defaultdict", value.default_factory.__name__, pairs()]
    if kind is deque:
        return ["deque", inner(list(value)), value.maxlen]
    if kind in _FROM_TEXT:
        return ["text", _text_kind(kind), str(value)]
    if isinstance(value, np.ndarray | np.generic) and not value.dtype.hasobject:
        name = f"state/{len(arrays)}"
        arrays[name] = np.asarray(value)
        return ["array" if isinstance(value, np.ndarray) else "scalar", name]
    if kind is np.random.Generator:
        return ["generator", inner(value.bit_generator.state)]
    if kind is People:
        return ["people", inner(value._ids)]
    if isinstance(value, Settings):
        table = {key: item for key, item in value.to_table().items() if key != "type"}
        return ["settings", _SETTINGS_NAMES.get(kind) or name_class(kind), inner(table)]
    if kind is pd.DataFrame:
        return ["frame", inner(value.to_dict("tight"))]
    if kind is pd.Series:
        return ["series", inner(value.to_frame()), inner(value.name)]
    if refer and (reference := refer(value)):
        return ["reference", reference]
    raise InputError(
        f"{path} is a {kind.__name__}, which a checkpoint cannot hold. Keep state in numbers, "
        "text, dates, numpy arrays, and lists, sets and dicts of them; or make it a "
        "functools.cached_property, which is worked out again."
    )


def decode(
    node: Any,
    arrays: dict[str, np.ndarray],
    everyone: People | None = None,
    resolve: Callable[[Any], Any] | None = None,
) -> Any:
    def inner(item: Any) -> Any:
        return decode(item, arrays, everyone, resolve)

    match node:
        case [kind, items] if kind in _COLLECTIONS:
            return _COLLECTIONS[kind](map(inner, items))
        case [kind, pairs] if kind in _MAPPINGS:
            return _MAPPINGS[kind]({inner(key): inner(item) for key, item in pairs})
        case ["defaultdict", factory, pairs]:
            return defaultdict(_FACTORIES[factory], inner(["dict", pairs]))
        case ["deque", items, most]:
            return deque(inner(items), most)
        case ["text", kind, text]:
            return {_text_kind(t): read for t, read in _FROM_TEXT.items()}[kind](text)
        case ["array", name]:
            return arrays[name]
        case ["scalar", name]:
            return arrays[name][()]
        case ["generator", state]:
            return _generator(inner(state))
        case ["people", ids] if everyone is not None:
            return everyone if ids is None else everyone[inner(ids)]
        case ["settings", reference, table]:
            name = CLASSES_IN_VERSION_1.get(reference, reference)
            return (_SETTINGS.get(name) or find_class(name, Settings))(**inner(table))
        case ["frame", table]:
            return pd.DataFrame.from_dict(inner(table), "tight")
        case ["series", frame, name]:
            return inner(frame).iloc[:, 0].rename(inner(name))
        case ["reference", reference] if resolve:
            return resolve(reference)
        case list() | dict():
            raise ValueError(f"an unknown kind of value, {str(node)[:40]}")
    return node


def _text_kind(kind: type) -> str:
    return "Path" if issubclass(kind, Path) else kind.__name__


def _generator(state: dict[str, Any]) -> np.random.Generator:
    if state["bit_generator"] not in _GENERATORS:
        raise ValueError("an unknown random generator")
    bits = getattr(np.random, state["bit_generator"])(0)
    bits.state = state
    return np.random.Generator(bits)
