"""Changing a running model's policies, so that `model.settings` still repeats the whole run."""

from collections.abc import Mapping
from typing import Any

from covidabm.basics.clock import day_number
from covidabm.basics.errors import InputError
from covidabm.basics.fields import varies_over_time
from covidabm.engine.policies.runner import PolicyRunner
from covidabm.engine.policies.tenure import Tenure
from covidabm.policies import Policy


def add_policy(runner: PolicyRunner, policy: Policy) -> Policy:
    clock = runner.clock
    if isinstance(policy, Policy) and policy.start is None:
        policy = policy.replace(start=clock.date_of(clock.day + 1))
    tenure = runner.add(policy)
    try:
        if tenure.first_day <= clock.day:
            raise InputError(
                f"{policy.label} cannot start on {policy.start}: the model has reached "
                f"{clock.date_of(clock.day)}, day {clock.day}. Start it later, or leave its "
                "start out."
            )
        runner.check_conditions(policy)
        tenure.policy.check(runner.model)
    except InputError:
        runner.tenures.remove(tenure)
        raise
    runner.day_begun = clock.day
    return tenure.policy


def end_policy(runner: PolicyRunner, policy: Policy) -> None:
    tenure, clock = runner.tenure_of(policy), runner.clock
    if tenure.first_day > clock.day:
        tenure.orders.cancel_all()
        runner.tenures.remove(tenure)
        runner.list_active()
    elif tenure.last_day > clock.day:
        change_policy(runner, policy, {"end": clock.date_of(clock.day)})


def change_policy(runner: PolicyRunner, policy: Policy, changes: dict[str, Any]) -> None:
    tenure, clock = runner.tenure_of(policy), runner.clock
    changed = tenure.template.replace(**changes)
    changed._check_order(clock.start)
    if tenure.first_day <= clock.day:
        changes = {name: _from_tomorrow(tenure, name, getattr(changed, name)) for name in changes}
        changed = tenure.template.replace(**changes)
    elif changed.start is None or day_number(changed.start, clock.start) <= clock.day:
        changes = changes | ({"start": clock.day + 1} if clock.day else {})
        changed = changed.replace(**changes)
    runner.check_conditions(changed)
    changed.check(runner.model)
    if tenure.first_day <= clock.day:
        tenure.revise(changed)
        vars(tenure.policy).update({name: getattr(changed, name) for name in changes})
    else:
        # Inspecting a model on day 0 has already set up the policies of day 1.
        tenure.start_again(changed)
        runner.list_active()
    runner.day_begun = clock.day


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
