"""What Mesa itself keeps in a model: its generators, its count of steps and its collector."""

from typing import Any

import mesa


def mesa_snapshot(model: mesa.Model) -> dict[str, Any]:
    collector = model.datacollector
    return {
        "running": model.running,
        "rng": model.rng,
        "random": model.random.getstate(),
        "collected": dict(collector.model_vars),
        "collected_at": getattr(collector, "_collection_steps", None),
    }


def restore_mesa(model: mesa.Model, saved: dict[str, Any], steps: int) -> None:
    _wind_clock(model, steps)
    model.running, model.rng = saved["running"], saved["rng"]
    model.random.setstate(saved["random"])
    model.datacollector.model_vars.update(saved["collected"])
    if hasattr(model.datacollector, "_collection_steps"):
        model.datacollector._collection_steps = saved["collected_at"] or list(range(1, steps + 1))


def _wind_clock(mesa_model: mesa.Model, steps: int) -> None:
    """Take empty steps, since Mesa's versions keep their count and time in different ways."""
    real_step, mesa_model._user_step = mesa_model._user_step, lambda: None
    for _ in range(steps):
        mesa_model.step()
    mesa_model._user_step = real_step
