"""The Mesa side of a checkpoint: generators, collector, and all that a user has attached."""

from collections.abc import Callable
from collections.abc import Set as AbstractSet
from functools import partial
from typing import Any, TypeVar

import mesa
import numpy as np

from covidabm.agents.views import Person, View
from covidabm.basics.errors import InputError, warn
from covidabm.basics.fields import users_classes
from covidabm.basics.plugins import find_class, name_class
from covidabm.engine.checkpoints.codec import encode
from covidabm.engine.for_mesa.collected import put_back, take_out
from covidabm.engine.for_mesa.face import REPORTERS, MesaFace, is_our_reporter

T = TypeVar("T")


def save_face(model: MesaFace, arrays: dict[str, np.ndarray], has_hook: bool) -> dict[str, Any]:
    """As JSON. What cannot be held is left out, with a warning unless `after_load` is written."""
    left_out: list[str] = []

    def attributes(values: dict[str, Any], owner: str) -> dict[str, Any]:
        held = {}
        for name, value in values.items():
            try:
                held[name] = encode(value, arrays, name, lambda other: _reference(model, other))
            except InputError:
                left_out.append(f"{owner}.{name}")
        return held

    own = {k: v for k, v in vars(model).items() if k not in {*model._our_names, "person_class"}}
    if own.get("scale") is model._simulation.scale:  # Merely cached.
        del own["scale"]
    core = {"running": model.running, "rng": model.rng, "random": model.random.getstate()}
    saved = {
        "core": encode(core | {"next_id": model._next_unique_id}, arrays, "model"),
        "class": name_class(type(model)) if users_classes(type(model)) else None,
        "person_class": None if model.person_class is Person else name_class(model.person_class),
        "attributes": attributes(own, "model"),
        "agents": [
            [name_class(type(a)), a.unique_id, attributes(_own_of(a), type(a).__name__)]
            for a in model._own_agents
        ],
        "views": [
            [kind.__name__, index, attributes(values, kind.__name__)]
            for kind, views in model._views.items()
            for index in views.made
            if (values := views.attributes(index))
        ],
        "collected": attributes(take_out(model.datacollector), "datacollector"),
    }
    left_out += ["the functions of its datacollector"] * _has_functions(model.datacollector)
    left_out += ["its scheduled events"] * any(
        _is_pending(e, model) for e in model._scheduled_events
    )
    if left_out and not has_hook:
        warn(
            f"A checkpoint cannot hold {', '.join(dict.fromkeys(left_out))}. To have them in the "
            "loaded model, make them again in the after_load method of a subclass of CityModel."
        )
    return saved


def saved_class(saved: dict[str, Any], key: str, base: type[T]) -> type[T]:
    """The user's subclass that was saved or, with a warning if it cannot be found, `base`."""
    try:
        return find_class(saved[key], base) if saved.get(key) else base
    except InputError as error:
        warn(f"The checkpoint goes on with a plain {base.__name__}. {error}")
        return base


def restore_face(
    model: MesaFace, saved: dict[str, Any], decode: Callable[..., Any]
) -> Callable[[], None]:
    """Returns the rest of the work, which is to be done after the user's `after_load`."""
    _wind_clock(model)
    agents: dict[int, mesa.Agent] = {}
    for reference, unique_id, _ in saved["agents"]:
        agents[unique_id] = agent = object.__new__(find_class(reference, mesa.Agent))
        agent.__dict__.update(model=model, unique_id=unique_id)
        model.register_agent(agent)
        agent.unique_id = unique_id

    def read(node: Any) -> Any:
        return decode(node, resolve=lambda reference: _resolve(model, agents, reference))

    def read_each(nodes: dict[str, Any]) -> dict[str, Any]:
        return {name: read(node) for name, node in nodes.items()}

    for _, unique_id, nodes in saved["agents"]:
        vars(agents[unique_id]).update(read_each(nodes))
    for kind, index, nodes in saved["views"]:
        vars(_resolve(model, agents, [kind, index])).update(read_each(nodes))
    model.__dict__.update(read_each(saved["attributes"]))
    core = read(saved["core"])
    model._next_unique_id = core.get("next_id", model._next_unique_id)
    return partial(_finish, model, core, read_each(saved["collected"]))


def _finish(model: MesaFace, core: dict[str, Any], saved: dict[str, Any]) -> None:
    model.running, model.rng = core["running"], core["rng"]
    model.random.setstate(core["random"])
    saved = {"model": {}, "named": {}, "agents": {}, "by_type": {}, "tables": {}} | saved
    if model.datacollector.model_reporters == REPORTERS:
        kept = {name: each for name, each in REPORTERS.items() if name in saved["model"]}
        model.datacollector.model_reporters = kept
    if lacking := put_back(model.datacollector, saved):
        warn(
            f"The datacollector has its rows so far, but will collect None for {', '.join(lacking)}"
            ", since a checkpoint holds no functions. Make it again in after_load."
        )


def _wind_clock(model: MesaFace) -> None:
    """Take empty steps, since Mesa's versions keep their count and time in different ways."""
    model._is_winding = True
    for _ in range(model._simulation.clock.steps_done):
        model.step()
    model._is_winding = False


def _own_of(agent: mesa.Agent) -> dict[str, Any]:
    return {k: v for k, v in vars(agent).items() if k not in ("model", "unique_id")}


def _has_functions(collector: mesa.DataCollector) -> bool:
    theirs = (r for r in collector.model_reporters.values() if not isinstance(r, str))
    of_agents = collector.agent_reporters or collector.agenttype_reporters
    return bool(of_agents) or not all(map(is_our_reporter, theirs))


def _is_pending(event: Any, model: MesaFace) -> bool:
    return (
        event.is_active
        if hasattr(event, "is_active")
        else not event.CANCELED and event.time > model.steps
    )


def _reference(model: MesaFace, value: Any) -> list[Any] | None:
    """How to find a part of the model again."""
    run = model._simulation
    if value is model:
        return ["model"]
    if isinstance(value, View) and value.model is model:
        return [next(k for k in model._views if isinstance(value, k)).__name__, value.index]
    if isinstance(value, mesa.Agent) and value in model._own_agents:
        return ["agent", value.unique_id]
    if isinstance(value, AbstractSet) and hasattr(value, "shuffle_do"):
        members = [_reference(model, agent) for agent in value]
        return None if None in members else ["agents", members]
    for position, tenure in enumerate(run.policies.tenures):
        if value is tenure.policy:
            return ["policy", position]
    return next((["space", name] for name, space in model.spaces.items() if value is space), None)


def _resolve(model: MesaFace, agents: dict[int, mesa.Agent], reference: list[Any]) -> Any:
    match reference:
        case ["model"]:
            return model
        case ["agent", unique_id]:
            return agents[unique_id]
        case ["agents", members]:
            found = [_resolve(model, agents, member) for member in members]
            return mesa.agent.AgentSet(found, random=model.random)
        case ["policy", position]:
            return model._simulation.policies.tenures[position].policy
        case ["space", name]:
            return model.spaces[name]
    kind, index = reference
    return {base.__name__: views for base, views in model._views.items()}[kind][index]
