"""The controls for the disease, immunity and variants. Each change gives another scenario."""

import datetime as dt
from itertools import count
from typing import Any

from covidabm.agents.other_diseases import BY_NAME
from covidabm.agents.variants import Variant
from covidabm.basics.settings import Settings
from covidabm.scenarios.immunity import Immunity
from covidabm.scenarios.scenario import Scenario
from covidabm.viz.app import wording
from covidabm.viz.app.controls import Control, Setting

KNOWN_VARIANTS = ("alpha", "delta", "omicron")
_DAYS_TO_ARRIVE = 30


def controls(scenario: Scenario) -> list[Control]:
    kind = type(scenario.disease)
    names = {cls: wording.DISEASES.get(name, name) for name, cls in BY_NAME.items()}
    names.setdefault(kind, kind.__name__)
    found = [Control("disease", "Disease", "choice", names[kind], choices=tuple(names.values()))]
    for key in wording.OF_THE_OUTBREAK:
        group, setting = _setting(scenario, key)
        found.append(setting.control(getattr(group, key.partition(".")[2])))
    return found


def change(scenario: Scenario, key: str, given: Any) -> Scenario:
    if key == "disease":
        kind = next((k for name, k in BY_NAME.items() if wording.DISEASES[name] == given), None)
        if kind is None:
            return scenario
        # The scenario's rates say where people meet, and R0 suits their size to the disease.
        rates = scenario.transmission.replace(r0=getattr(kind, "usual_r0", None))
        return scenario.replace(disease=kind(), transmission=rates)
    group, setting = _setting(scenario, key)
    head, _, name = key.partition(".")
    return scenario.replace(**{head: group.replace(**{name: setting.read(given)})})


def variant_controls(variant: Variant) -> list[Control]:
    has_dates = isinstance(variant.imports, dict)
    names = (name for name in wording.OF_A_VARIANT if not (has_dates and name == "start"))
    return [_of_variant(variant, name).control(getattr(variant, name)) for name in names]


def add_variant(scenario: Scenario, name: str, today: int) -> Scenario:
    """A built-in one or, without a name, one like the first strain for the user to describe."""
    day = today + 1 if 0 < today < scenario.days else min(_DAYS_TO_ARRIVE, scenario.days // 2 + 1)
    start = scenario.start + dt.timedelta(day)
    table: dict[str, Any] = {"name": name, "start": start}
    if not name:
        taken = {variant.name for variant in scenario.variants}
        free = next(f"new_{n}" for n in count(1) if f"new_{n}" not in taken)
        table |= {"name": free, "transmission": 1}
    return scenario.replace(variants=[*scenario.variants, table])


def change_variant(scenario: Scenario, name: str, key: str | None, given: Any) -> Scenario:
    """Without a `key`, remove it."""
    variants = [
        each.replace(**{key: _of_variant(each, key).read(given)})
        if key and each.name == name
        else each
        for each in scenario.variants
        if key or each.name != name
    ]
    return scenario.replace(variants=variants)


def _setting(scenario: Scenario, key: str) -> tuple[Settings, Setting]:
    words, (head, _, name) = wording.OF_THE_OUTBREAK[key], key.partition(".")
    group = getattr(scenario, head) or Immunity()
    return group, Setting.of(key, type(group).model_fields[name], words)


def _of_variant(variant: Variant, name: str) -> Setting:
    setting = Setting.of(name, Variant.model_fields[name], wording.OF_A_VARIANT[name])
    if variant.name in KNOWN_VARIANTS:
        setting = setting._replace(default=getattr(Variant(name=variant.name), name))
    return setting._replace(is_share=name == "escape")
