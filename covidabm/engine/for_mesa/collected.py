"""What a Mesa `DataCollector` has gathered, taken out and put back by its public methods."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from types import SimpleNamespace
from typing import Any

import mesa
import pandas as pd

from covidabm.basics.plugins import find_class, name_class

Table = dict[str, Any]


def take_out(collector: mesa.DataCollector) -> dict[str, Any]:
    by_type = {
        name_class(kind): _columns(collector.get_agenttype_vars_dataframe(kind))
        for kind in collector.agenttype_reporters
    }
    return {
        "model": dict(collector.model_vars),
        "named": {k: v for k, v in collector.model_reporters.items() if isinstance(v, str)},
        "agents": _columns(collector.get_agent_vars_dataframe())
        if collector.agent_reporters
        else {},
        "by_type": by_type,
        "tables": collector.tables,
    }


def _columns(frame: pd.DataFrame) -> Table:
    arrays = {name: column.to_numpy() for name, column in frame.reset_index().items()}
    return {name: list(a) if a.dtype.hasobject else a for name, a in arrays.items()}


def put_back(collector: mesa.DataCollector, saved: dict[str, Any]) -> list[str]:
    """Returns the names of the reporters that `collector` lacks, which will now report None."""
    lacking = []
    for name in saved["model"].keys() - collector.model_reporters.keys():
        collector.model_reporters[name] = saved["named"].get(name, _nothing)
        lacking += [] if name in saved["named"] else [name]
    rows = max(map(len, saved["model"].values()), default=0)
    collector.model_vars = {name: [None] * rows for name in collector.model_reporters}
    collector.model_vars.update(saved["model"])
    collector.tables.update(saved["tables"])
    tables: dict[type | None, Table] = {None: saved["agents"]}
    tables.update({find_class(kind, mesa.Agent): table for kind, table in saved["by_type"].items()})
    for kind, table in tables.items():
        reporters = collector.agenttype_reporters.setdefault(kind, {}) if kind else None
        reporters = collector.agent_reporters if reporters is None else reporters
        for name in list(table)[2:]:
            if name not in reporters:
                reporters[name] = _nothing
                lacking.append(name)
    _replay(collector, tables)
    return sorted(map(str, lacking))


def _nothing(_: Any) -> None:
    return None


def _replay(collector: mesa.DataCollector, tables: dict[type | None, Table]) -> None:
    """Have it collect again, from stand-ins that give the saved values."""
    moments: dict[Any, dict[type | None, list[Any]]] = defaultdict(lambda: defaultdict(list))
    for kind, table in tables.items():
        for row in pd.DataFrame(table).to_dict("records"):
            model = SimpleNamespace(steps=row["Step"], time=row["Step"])
            stand_in = SimpleNamespace(model=model, unique_id=row["AgentID"], row=row)
            moments[row["Step"]][kind].append(stand_in)
    with _reading_rows(collector):
        for step, present in sorted(moments.items()):
            kinds = list(collector.agenttype_reporters)
            agents_then = {"agents": present[None], "agent_types": kinds, "agents_by_type": present}
            collector.collect(SimpleNamespace(steps=step, time=step, **agents_then))


@contextmanager
def _reading_rows(collector: mesa.DataCollector) -> Iterator[None]:
    def from_rows(reporters: dict[str, Any]) -> dict[str, Any]:
        return {name: partial(_from_row, name) for name in reporters}

    real = collector.model_reporters, collector.agent_reporters, collector.agenttype_reporters
    collector.model_reporters, collector.agent_reporters = {}, from_rows(real[1])
    collector.agenttype_reporters = {kind: from_rows(each) for kind, each in real[2].items()}
    try:
        yield
    finally:
        collector.model_reporters, collector.agent_reporters, collector.agenttype_reporters = real


def _from_row(name: str, stand_in: SimpleNamespace) -> Any:
    return stand_in.row.get(name)
