"""Making scenarios fit to be compared: one city, one calendar and the same seeds."""

import os
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, TypeAlias

from covidabm.basics.errors import InputError, warn
from covidabm.basics.fields import users_code
from covidabm.basics.settings import Settings
from covidabm.city.synthetic import DEFAULT_POPULATION
from covidabm.experiments.models import CITY, AnySource, model_of, scenario_for
from covidabm.experiments.points import Point, cells, points_of
from covidabm.files.output import users_path
from covidabm.policies import Policy
from covidabm.scenarios.scenario import LISTS, Scenario
from covidabm.scenarios.sharing import share_out, split_changes

NO_INTERVENTION = "none"
USUAL_RUNS = 10
MAX_ARMS = 40
_PAIRED = ("seed", "city_seed", "runs", "cities")
_OF_DRAWS = ("runs", "seed")
_HOW_TO_SHARE = {
    "city": "--city",
    "population": "--population",
    "scale": "--scale",
    "start": "--set start=DATE",
    "days": "--days",
}

Arm: TypeAlias = "AnySource | Policy | Sequence[Any]"


def plan_arms(
    given: Iterable[Arm] | Mapping[str, Arm],
    changes: Mapping[str, Any],
    sweep: Mapping[str, Iterable[Any]] | None = None,
) -> list[Any]:
    """A scenario for each arm, with a name of its own and the seeds that all share.

    With a `sweep`, a scenario gives an arm for each combination of values that changes it.
    """
    if isinstance(given, str | os.PathLike | Settings | Policy):
        given = [given]  # type: ignore[list-item]
    sources = list(given.values() if isinstance(given, Mapping) else given)
    points = [{}] if sweep is None else points_of(sweep, changes)
    _check_enough(len(sources) * len(points))
    model = _one_model(sources, changes)
    if model == CITY and {"policies", "policy"} & {*changes, *points[0]}:
        raise InputError("That would give every scenario the same policies. Put them in each.")
    by_point = [_scenarios(model, sources, {**changes, **point}) for point in points]
    stems = map(str, given) if isinstance(given, Mapping) else (arm.name for arm in by_point[0])
    named = [
        pair
        for stem, versions in zip(stems, zip(*by_point, strict=True), strict=True)
        for pair in _versions(stem, points, versions)
    ]
    _check_enough(len(named))
    if len(named) > MAX_ARMS and (model == CITY or sweep):
        raise InputError(f"Compare at most {MAX_ARMS} scenarios at once, not {len(named):,}.")
    names = _distinct(name for name, _ in named)
    arms = [arm.replace(name=name) for (_, arm), name in zip(named, names, strict=True)]
    _check_alike(arms)
    if model != CITY:
        return arms
    if paired := [key for key in _PAIRED if key in points[0]]:
        raise InputError(f"{paired[0]} cannot be swept here: the scenarios' runs must pair up.")
    shared = {key: _first_stated(arms, key) for key in _PAIRED}
    shared["cities"] = shared["cities"] or 1
    if shared["runs"] is None or (
        "runs" not in changes and shared["runs"] == shared["cities"] == 1
    ):
        shared["runs"] = -(-USUAL_RUNS // shared["cities"])
    return [arm.replace(**shared) for arm in arms]


def _check_enough(count: int) -> None:
    if count < 2:
        raise InputError(
            f"A comparison needs at least two scenarios. For no intervention, put "
            f"'{NO_INTERVENTION}' first."
        )


def _is_whole(source: Arm) -> bool:
    is_named = isinstance(source, str | os.PathLike) and source != NO_INTERVENTION
    return is_named or (isinstance(source, Settings) and hasattr(source, "model"))


def _one_model(sources: list[Any], changes: Mapping[str, Any]) -> str:
    models = {model_of(each, changes): each for each in sources if _is_whole(each)}
    if len(models) > 1:
        listed = " and ".join(
            f"{each if isinstance(each, str | os.PathLike) else each.name} is for the {model} model"
            for model, each in models.items()
        )
        raise InputError(f"{listed}. Compare scenarios of one model.")
    return next(iter(models), model_of(None, changes))


def _scenarios(model: str, sources: list[Arm], changes: Mapping[str, Any]) -> list[Any]:
    of_policies, others = split_changes(changes, ("policy.", *["space."] * (model == CITY)))
    of_draws = {k: others.pop(k) for k in _OF_DRAWS if k in others and model != CITY}
    whole = {k: scenario_for(model, s, others) for k, s in enumerate(sources) if _is_whole(s)}
    setting = next(iter(whole.values())) if whole else scenario_for(model, None, others)
    with_policies = _with_policies if model == CITY else _with_measures
    arms: list[Any] = [whole.get(k) or with_policies(setting, s) for k, s in enumerate(sources)]
    if of_draws:
        # Where none has ranges, the first one's error says so.
        for k in [k for k, arm in enumerate(arms) if arm.ranges] or [0]:
            arms[k] = arms[k].override(of_draws)
    for head, name in LISTS.items():
        labels = [
            [(each.name, each.type_name()) for each in getattr(arm, name, ())] for arm in arms
        ]
        shares = share_out(of_policies, labels, head)
        arms = [
            scenario_for(model, arm, own) if own else arm
            for arm, own in zip(arms, shares, strict=True)
        ]
    return arms


def _versions(stem: str, points: list[Point], arms: Sequence[Any]) -> list[tuple[str, Any]]:
    """One scenario at each point that changes it, named by the values that tell them apart."""
    if len(points) == 1:
        return [(stem, arms[0])]
    unlike: dict[str, tuple[Point, Any]] = {}
    for point, arm in zip(points, arms, strict=True):
        unlike.setdefault(repr(arm.to_table()), (cells(point), arm))
    keys = [key for key in points[0] if len({point[key] for point, _ in unlike.values()}) > 1]
    short = [key.rpartition(".")[2] for key in keys]
    words = dict(zip(keys, short if len(set(short)) == len(keys) else keys, strict=True))
    return [
        (" ".join([stem, *(f"{word}={point[key]}" for key, word in words.items())]), arm)
        for point, arm in unlike.values()
    ]


def _with_measures(setting: Any, policies: Any) -> Any:
    """A regional `setting` with these policies for its own, and no ranges of those."""
    _, ranges = split_changes(setting.ranges)
    own = setting.replace(policies=() if policies in (None, NO_INTERVENTION) else policies).policies
    return setting._with_ranges(ranges).replace(policies=own, **_named_after(own))


def _named_after(policies: Sequence[Any]) -> dict[str, str]:
    name = " + ".join(policy.label for policy in policies) or NO_INTERVENTION
    return {"name": name, "description": "" if policies else "No intervention."}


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
    return setting.replace(policies=[*routine, *own], **_named_after(own))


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
            if first.model != CITY and key in ("city", "population", "scale"):
                continue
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
