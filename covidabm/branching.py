"""What if, from today? A copy of a model that goes on under other policies."""

from collections.abc import Iterable
from contextlib import suppress
from typing import Any

from covidabm.checkpoint import copy_model
from covidabm.clock import day_number
from covidabm.errors import InputError
from covidabm.model import CityModel
from covidabm.output import StrPath
from covidabm.policies import Policy
from covidabm.scenarios.scenario import Scenario
from covidabm.settings import plain

_FREE_TO_DIFFER = ("name", "description", "days", "policies", "runs", "cities")


def branch(
    source: CityModel | StrPath,
    policies: Iterable[Policy] | Policy | Scenario | StrPath | None = None,
    *,
    days: int | None = None,
) -> CityModel:
    """A new model with the past of `source`, and these policies from tomorrow.

    A policy that the model already has goes on with its state. One that differs only in `end` or
    in a setting that can vary over time, such as `compliance`, is changed from tomorrow. The
    model's other policies end today, and the new ones begin tomorrow at the earliest.

    Parameters
    ----------
    source : CityModel, str or path
        A model, which is left as it is, or a checkpoint file.
    policies : list of Policy, Scenario, str or path, optional
        All the policies wanted from now on; `[]` lifts everything. Of a scenario, its name,
        policies and `days` count. By default nothing changes.
    days : int, optional
        The new last day, counted from the start of the whole run.

    Examples
    --------
    >>> locked = branch("day-30.checkpoint", [Lockdown()]).run()
    """
    model = copy_model(source) if isinstance(source, CityModel) else CityModel.load(source)
    steer(model, policies, days)
    return model


def steer(model: CityModel, wanted: Any, days: int | None) -> None:
    if isinstance(wanted, str) or hasattr(wanted, "__fspath__"):
        wanted = Scenario.load(wanted)
    if isinstance(wanted, Scenario):
        _note_what_is_ignored(model, wanted)
        labels = {"name": wanted.name, "description": wanted.description}
        model._scenario_given = model._scenario_given.replace(**labels)
        days = wanted.days if days is None and "days" in wanted.model_fields_set else days
        wanted = wanted.policies
    if days is not None:
        if model._scenario_given.replace(days=days).days <= model._days_done:
            raise InputError(
                f"The run has reached day {model.day}, so it cannot end on day {days}. Days count "
                "from the start of the whole run: give more."
            )
        model._last_day, model.running = days, True
    if wanted is not None:
        checked = model._scenario_given.replace(policies=wanted)
        _replace_policies(model, list(checked.policies))


def _note_what_is_ignored(model: CityModel, scenario: Scenario) -> None:
    stated = scenario.model_fields_set - set(_FREE_TO_DIFFER)
    with suppress(InputError):  # The model's own settings have had their files read in.
        scenario = scenario.replace(
            seeding=scenario.seeding._without_files(model.city.wards),
            age_mixing=scenario.age_mixing._without_files(),
        )
    theirs, ours = scenario.to_table(), model.settings.to_table()
    if differing := [key for key in theirs if key in stated and theirs[key] != ours.get(key)]:
        model.caution(
            f"Only the policies and days of {scenario.name} are used. Its {', '.join(differing)} "
            "cannot change in mid-run, so the checkpoint's stand."
        )


def _replace_policies(model: CityModel, wanted: list[Policy]) -> None:
    unmatched = model.policies
    for goes_on in (_is_same, _is_same_but_for_start, _change_into):
        for new in list(wanted):
            alike = (old for old in unmatched if _same_kind(old, new))
            if (old := next((old for old in alike if goes_on(model, old, new)), None)) is not None:
                unmatched.remove(old)
                wanted.remove(new)
    for old in unmatched:
        model.end_policy(old)
    for new in wanted:
        _begin(model, new)


def _same_kind(old: Policy, new: Policy) -> bool:
    return (old.type_name(), old.name) == (new.type_name(), new.name)


def _differences(old: Policy, new: Policy) -> set[str]:
    before, after = plain(old._settings()), plain(new._settings())
    return {key for key in before | after if before.get(key) != after.get(key)}


def _day(model: CityModel, day: Any) -> int:
    return day_number(day, model._clock.start)


def _has_begun(model: CityModel, policy: Policy) -> bool:
    return (1 if policy.start is None else max(_day(model, policy.start), 1)) <= model.day


def _is_over(model: CityModel, policy: Policy) -> bool:
    return policy.end is not None and _day(model, policy.end) <= model.day


def _is_same(model: CityModel, old: Policy, new: Policy) -> bool:
    return not _differences(old, new)


def _is_same_but_for_start(model: CityModel, old: Policy, new: Policy) -> bool:
    return _differences(old, new) == {"start"} and _has_begun(model, old) and _has_begun(model, new)


def _change_into(model: CityModel, old: Policy, new: Policy) -> bool:
    """Change a policy in force, keeping its state, if the model allows that."""
    if not (_has_begun(model, old) and _has_begun(model, new)) or _is_over(model, new):
        return False
    try:
        changed = _differences(old, new) - {"start"}
        model.change_policy(old, **{key: new._settings()[key] for key in changed})
    except (InputError, KeyError):
        return False
    return True


def _begin(model: CityModel, policy: Policy) -> None:
    today = f"the branch on {model.date} (day {model.day})"
    if _is_over(model, policy):
        model.caution(f"{policy.label} ends by {today}, so it is left out.")
        return
    if policy.start is not None and _day(model, policy.start) <= model.day:
        if model.day:
            model.caution(f"{policy.label} is dated before {today}, so it begins the day after.")
        policy = policy.replace(start=None)
    model.add_policy(policy)
