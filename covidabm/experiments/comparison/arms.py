"""Making scenarios fit to be compared: one city, one calendar and the same seeds."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from covidabm.basics.errors import InputError, warn
from covidabm.basics.fields import users_code
from covidabm.city.synthetic import DEFAULT_POPULATION
from covidabm.files.output import StrPath, users_path
from covidabm.policies import Policy
from covidabm.scenarios.scenario import LISTS, Scenario
from covidabm.scenarios.sharing import share_out, split_changes
from covidabm.scenarios.variants import variant

NO_INTERVENTION = "none"
USUAL_RUNS = 10
MAX_ARMS = 40
_HOW_TO_SHARE = {
    "city": "--city",
    "population": "--population",
    "start": "--set start=DATE",
    "days": "--days",
}

Arm = Scenario | StrPath | Policy | Sequence[Policy] | None


def plan_arms(
    given: Iterable[Arm] | Mapping[str, Arm], changes: Mapping[str, Any]
) -> list[Scenario]:
    """A scenario for each arm, with a name of its own and the seeds that all share."""
    if isinstance(given, str | os.PathLike | Scenario | Policy):
        given = [given]
    sources = list(given.values() if isinstance(given, Mapping) else given)
    if len(sources) < 2:
        raise InputError(
            f"A comparison needs at least two scenarios. For no intervention, put "
            f"'{NO_INTERVENTION}' first."
        )
    if len(sources) > MAX_ARMS:
        raise InputError(f"Compare at most {MAX_ARMS} scenarios at once, not {len(sources):,}.")
    if "policies" in changes or "policy" in changes:
        raise InputError("That would give every scenario the same policies. Put them in each.")
    arms = _scenarios(sources, changes)
    names = map(str, given) if isinstance(given, Mapping) else (arm.name for arm in arms)
    arms = [arm.replace(name=name) for arm, name in zip(arms, _distinct(names), strict=True)]
    _check_alike(arms)
    shared = {key: _first_stated(arms, key) for key in ("seed", "city_seed", "runs", "cities")}
    shared["cities"] = shared["cities"] or 1
    if shared["runs"] is None or (
        "runs" not in changes and shared["runs"] == shared["cities"] == 1
    ):
        shared["runs"] = -(-USUAL_RUNS // shared["cities"])
    return [arm.replace(**shared) for arm in arms]


def _scenarios(sources: list[Arm], changes: Mapping[str, Any]) -> list[Scenario]:
    of_policies, others = split_changes(changes)
    whole = {
        position: variant(source, others)
        for position, source in enumerate(sources)
        if isinstance(source, Scenario | str | os.PathLike) and source != NO_INTERVENTION
    }
    setting = next(iter(whole.values())) if whole else variant(None, others)
    arms = [whole.get(k) or _with_policies(setting, source) for k, source in enumerate(sources)]
    for head, name in LISTS.items():
        labels = [[(each.name, each.type_name()) for each in getattr(arm, name)] for arm in arms]
        shares = share_out(of_policies, labels, head)
        arms = [variant(arm, own) if own else arm for arm, own in zip(arms, shares, strict=True)]
    return arms


def _with_policies(setting: Scenario, policies: Any) -> Scenario:
    """`setting` with these interventions for its own. Ordinary life, such as weekends, stays."""
    own = setting.replace(policies=() if policies in (None, NO_INTERVENTION) else policies).policies
    left = (p._without_intervention() for p in setting.policies if type(p) not in map(type, own))
    routine = list(filter(None, left))
    for policy in setting.policies:
        if type(policy) not in map(type, [*routine, *own]) and _adds_columns(policy):
            warn(
                f"{policy.label} gives people a column, and is left out wherever there is no "
                "intervention. If it describes people, give its class routine = True."
            )
    return setting.replace(
        policies=[*routine, *own],
        name=" + ".join(policy.label for policy in own) or NO_INTERVENTION,
        description="" if own else "No intervention.",
    )


def _adds_columns(policy: Policy) -> bool:
    return any("add_column" in code.co_names for code in users_code(type(policy)))


def _distinct(names: Iterable[str]) -> list[str]:
    found: list[str] = []
    for name in names:
        unused, copy = name, 1
        while unused in found:
            copy += 1
            unused = f"{name} ({copy})"
        found.append(unused)
    return found


def _check_alike(arms: list[Scenario]) -> None:
    first = arms[0]
    for arm in arms[1:]:
        for key, flag in _HOW_TO_SHARE.items():
            if _comparable(first, key) != _comparable(arm, key):
                raise InputError(
                    f"{first.name} has {key} {_comparable(first, key)} and {arm.name} has "
                    f"{_comparable(arm, key)}, so their counts cannot be compared. Give both the "
                    f"same: {flag}, or {key}= in Python."
                )


def _comparable(arm: Scenario, key: str) -> Any:
    if key == "population":
        return "the saved city's" if arm._city_is_saved else arm.population or DEFAULT_POPULATION
    if key == "city":
        path = users_path(arm.city)
        return str(path.resolve()) if os.path.exists(path) else arm.city.casefold()
    return getattr(arm, key)


def _first_stated(arms: list[Scenario], key: str) -> Any:
    stated = [(arm.name, getattr(arm, key)) for arm in arms if key in arm.model_fields_set]
    stated = [(name, value) for name, value in stated if value is not None]
    if len({value for _, value in stated}) > 1:
        name, value = stated[0]
        warn(f"The scenarios differ in {key}. So that runs pair up, all use {name}'s: {value}.")
    return stated[0][1] if stated else None
