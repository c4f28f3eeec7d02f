"""Version 1 named state after the private attributes that held it."""

from typing import Any

from covidabm.engine.checkpoints.migrations.common import Contents, built_in_classes
from covidabm.policies import Policy
from covidabm.scenarios.policy_types import policy_class

CLASSES_IN_VERSION_1 = {
    "covidabm.agents.disease:Disease": "disease",
    "covidabm.agents.seeding:Seeding": "seeding",
    "covidabm.city.rules:CityRules": "city_rules",
    "covidabm.policies.levels:Levels": "levels",
    "covidabm.scenarios.scenario:Scenario": "scenario",
    "covidabm.spaces.rates:AgeMixing": "age_mixing",
    "covidabm.spaces.rates:Transmission": "transmission",
}
_STATE_IN_VERSION_1 = {
    "Policy": "_stated _assigned",
    "CaseIsolation": "_last_day_seen",
    "ContactTracing": "_exposed_at _testable_from _waiting_patients _unreported _last_day_seen "
    "_tests_left _part_test",
    "CyclicExit": "_first_day",
    "HomeQuarantine": "_last_day_seen",
    "HospitalCapacity": "_stay_steps _shortages",
    "NeighbourhoodContainment": "_last_day _last_step _until _order_ends _circles_ending "
    "_contained_by_ward",
    "Vaccination": "_queue _called _uptake _part_dose",
    "WardZones": "_next_review",
}


def migrate(old: Contents) -> Contents:
    state, numbers = old["state"], old["state"]["model"]
    parts = ("clock", "columns", "ledger", "progression", "spread", "seeder")
    simulation = {name: state[name] for name in parts} | {
        "policies": state["engine"],
        "last_day": numbers["_last_day"],
        "cautions": numbers["_cautions"],
        "infectiousness_today": numbers["_infectiousness_today"],
    }
    policies = [
        {
            "type": kind,
            "template": _split_state(policy_class(kind), saved.pop("template")),
            "policy": _split_state(policy_class(kind), saved.pop("policy")),
            "tenure": saved,
        }
        for kind, saved in old["policies"]
    ]
    return {"simulation": simulation, "policies": policies}


def mesa_part(header: Contents) -> Any:
    """Still encoded, as version 2 has it."""
    state = dict(header["state"][1])
    running = dict(state["model"][1])["running"]
    return [
        "dict",
        [*([k, state[k]] for k in ("rng", "random", "collected")), ["running", running]],
    ]


def _split_state(cls: type[Policy], attributes: dict[str, Any]) -> dict[str, Any]:
    ours = " ".join(_STATE_IN_VERSION_1.get(name, "") for name in built_in_classes(cls)).split()
    built_in = {
        "free_from" if name == "_until" else name[1:]: attributes.pop(name)
        for name in ours
        if name in attributes
    }
    return {"attributes": attributes, "built_in": built_in}
