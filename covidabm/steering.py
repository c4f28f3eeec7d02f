"""Changing a running model's policies, so that `model.settings` still repeats the whole run."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from covidabm.clock import day_number
from covidabm.errors import InputError
from covidabm.policies import Policy
from covidabm.policies.fields import varies_over_time
from covidabm.policies.tenure import Tenure

if TYPE_CHECKING:
    from covidabm.model import CityModel


def add_policy(model: "CityModel", policy: Policy) -> Policy:
    engine, clock = model._policies, model._clock
    if isinstance(policy, Policy) and policy.start is None:
        policy = policy.replace(start=clock.date_of(clock.day + 1))
    tenure = engine.add(policy)
    try:
        if tenure.first_day <= clock.day:
            raise InputError(
                f"{policy.label} cannot start on {policy.start}: the model has reached "
                f"{model.date}, day {clock.day}. Start it later, or leave its start out."
            )
        engine.check_conditions(policy)
        tenure.policy.check(model)
    except InputError:
        engine.tenures.remove(tenure)
        raise
    engine.day_begun = clock.day
    return tenure.policy


def end_policy(model: "CityModel", policy: Policy) -> None:
    tenure = _tenure_of(model, policy)
    if tenure.first_day > model.day:
        tenure.orders.cancel_all()
        model._policies.tenures.remove(tenure)
        model._policies.list_active()
    elif tenure.last_day > model.day:
        change_policy(model, policy, {"end": model.date})


def change_policy(model: "CityModel", policy: Policy, changes: dict[str, Any]) -> None:
    tenure = _tenure_of(model, policy)
    changed = tenure.template.replace(**changes)
    changed._check_order(model._clock.start)
    if tenure.first_day <= model.day:
        changes = {name: _from_tomorrow(tenure, name, getattr(changed, name)) for name in changes}
        changed = tenure.template.replace(**changes)
    elif changed.start is None or day_number(changed.start, model._clock.start) <= model.day:
        changes = changes | ({"start": model.day + 1} if model.day else {})
        changed = changed.replace(**changes)
    model._policies.check_conditions(changed)
    changed.check(model)
    if tenure.first_day <= model.day:
        tenure.template = changed
        vars(tenure.policy).update({name: getattr(changed, name) for name in changes})
    else:
        # Inspecting a model on day 0 has already set up the policies of day 1.
        tenure.start_again(changed)
        model._policies.list_active()
    model._policies.day_begun = model.day


def _from_tomorrow(tenure: Tenure, name: str, value: Any) -> Any:
    """The setting that has had its old values so far, and has `value` from tomorrow."""
    clock, policy = tenure.clock, tenure.template
    if name == "end":
        already_over = tenure.last_day < clock.day
        if already_over or (value is not None and day_number(value, clock.start) < clock.day):
            raise InputError(f"{policy.label}: an end in the past cannot be set or moved.")
        return value
    if not varies_over_time(type(policy), name) or value is None:
        raise InputError(
            f"{policy.label} has begun, so its {name} cannot change. End it, and add another."
        )
    old = getattr(policy, name)
    if old is None and name != "slum_compliance":
        raise InputError(f"{policy.label} has begun without a {name}. End it, and add another.")
    past, future = (_by_day(s, tenure) for s in (policy.compliance if old is None else old, value))
    tomorrow = clock.day + 1
    schedule = {day: level for day, level in past.items() if day < tomorrow}
    schedule = schedule or {0: past[min(past)]}
    schedule[tomorrow] = future[max((d for d in future if d <= tomorrow), default=min(future))]
    schedule |= {day: level for day, level in future.items() if day > tomorrow}
    return {clock.date_of(day): level for day, level in sorted(schedule.items())}


def _by_day(setting: Any, tenure: Tenure) -> dict[int, float]:
    if not isinstance(setting, Mapping):
        return {0: setting}
    return {day_number(day, tenure.clock.start): level for day, level in setting.items()}


def _tenure_of(model: "CityModel", policy: Policy) -> Tenure:
    for tenure in model._policies.tenures:
        if tenure.policy is policy:
            return tenure
    raise InputError("That is not one of this model's policies. Take it from model.policies.")
