"""Saving a running model, city and all, and taking it up again."""

from typing import Any, TypeVar

import numpy as np

from covidabm.archive import read_archive, write_archive
from covidabm.city import City
from covidabm.codec import decode, encode
from covidabm.errors import InputError
from covidabm.model import CityModel
from covidabm.output import StrPath
from covidabm.policies.registry import policy_class
from covidabm.scenarios.scenario import Scenario

FORMAT_VERSION = 1
_PARTS = ("columns", "ledger", "progression", "spread", "seeder")
_NUMBERS = ("_last_day", "_infectiousness_today", "_cautions", "running")

M = TypeVar("M", bound=CityModel)


def save_checkpoint(model: CityModel, path: StrPath, overwrite: bool) -> None:
    city, arrays = model.city._to_parts()
    header = {"city": city} | _describe(model, arrays)
    write_archive(path, "checkpoint", FORMAT_VERSION, header, arrays, overwrite)


def load_checkpoint(cls: type[M], path: StrPath) -> M:
    header, arrays = read_archive(path, "checkpoint", FORMAT_VERSION)
    try:
        return _rebuild(cls, City._from_parts(header["city"], arrays), header, arrays)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except (KeyError, IndexError, TypeError, ValueError) as error:
        raise InputError(f"{path} is not a whole checkpoint ({error!r}). Save it again.") from None


def copy_model(model: M) -> M:
    """What saving and loading would give, without a file and sharing the city."""
    arrays: dict[str, np.ndarray] = {}
    header = _describe(model, arrays)
    return _rebuild(type(model), model.city, header, {k: a.copy() for k, a in arrays.items()})


def _describe(model: CityModel, arrays: dict[str, np.ndarray]) -> dict[str, Any]:
    if model._clock.now == model._clock.midpoint:
        raise InputError("The model is part-way through a step, so it cannot be saved.")
    clock, engine, collector = model._clock, model._policies, model.datacollector
    state = {name: getattr(model, f"_{name}").snapshot() for name in _PARTS} | {
        "model": {name: getattr(model, name) for name in _NUMBERS},
        "clock": {"steps_done": clock.steps_done, "day": clock.day, "now": clock.now},
        "engine": {"openness": engine.openness, "day_begun": engine.day_begun},
        "rng": model.rng,
        "random": model.random.getstate(),
        "collected": dict(collector.model_vars),
        "collected_at": getattr(collector, "_collection_steps", None),
    }
    return {
        "scenario": encode(
            model._scenario_given.replace(policies=()).to_table(), arrays, "scenario"
        ),
        "state": encode(state, arrays, "model"),
        "policies": [
            [tenure.policy.type_name(), encode(tenure.snapshot(), arrays, tenure.policy.label)]
            for tenure in engine.tenures
        ],
    }


def _rebuild(cls: type[M], city: City, header: dict[str, Any], arrays: dict[str, np.ndarray]) -> M:
    model = cls.__new__(cls)
    model._assemble(Scenario(**decode(header["scenario"], arrays)), city)
    _restore(model, decode(header["state"], arrays))
    for type_name, saved in header["policies"]:
        _restore_policy(model, type_name, decode(saved, arrays, model.people))
    model._policies.list_active()
    return model


def _restore(model: CityModel, state: dict[str, Any]) -> None:
    _wind_mesa_clock(model, state["clock"]["steps_done"])
    for name in _PARTS:
        getattr(model, f"_{name}").restore(state[name])
    for name in _NUMBERS:
        setattr(model, name, state["model"][name])
    vars(model._clock).update(state["clock"])
    vars(model._policies).update(state["engine"])
    model.rng = state["rng"]
    model.random.setstate(state["random"])
    model.datacollector.model_vars.update(state["collected"])
    if hasattr(model.datacollector, "_collection_steps"):
        every_step = np.arange(1, model.steps + 1).tolist()
        model.datacollector._collection_steps = state["collected_at"] or every_step


def _wind_mesa_clock(model: CityModel, steps: int) -> None:
    """Take empty steps, since Mesa's versions keep their count and time in different ways."""
    real_step, model._user_step = model._user_step, lambda: None
    for _ in range(steps):
        model.step()
    model._user_step = real_step


def _restore_policy(model: CityModel, type_name: str, saved: dict[str, Any]) -> None:
    template = object.__new__(policy_class(type_name))
    vars(template).update(saved["template"])
    model._policies.add(template).restore(saved)
