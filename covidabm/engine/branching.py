"""What if, from today? Putting a run under another list of policies."""

from contextlib import suppress
from typing import Any

from covidabm.basics.clock import day_number
from covidabm.basics.errors import InputError
from covidabm.basics.settings import plain
from covidabm.engine import steering
from covidabm.engine.simulation import Simulation
from covidabm.policies import Policy
from covidabm.scenarios.scenario import Scenario

_FREE_TO_DIFFER = ("name", "description", "days", "policies", "runs", "cities")


def change_course(run: Simulation, wanted: Any, days: int | None) -> None:
    """Give a run these policies from tomorrow, and this last day; see `branch`."""
    run.stop_day = None
    if isinstance(wanted, str) or hasattr(wanted, "__fspath__"):
        wanted = Scenario.load(wanted)
    if isinstance(wanted, Scenario):
        _note_what_is_ignored(run, wanted)
        labels = {"name": wanted.name, "description": wanted.description}
        run.scenario = run.scenario.replace(**labels)
        days = wanted.days if days is None and "days" in wanted.model_fields_set else days
        wanted = wanted.policies
    if days is not None:
        if run.scenario.replace(days=days).days <= run.days_done:
            raise InputError(
                f"The run has reached day {run.clock.day}, so it cannot end on day {days}. "
                "Days count from the start of the whole run: give more."
            )
        run.last_day = days
    if wanted is not None:
        checked = run.scenario.replace(policies=wanted)
        _replace_policies(run, list(checked.policies))


def _note_what_is_ignored(run: Simulation, scenario: Scenario) -> None:
    stated = scenario.model_fields_set - set(_FREE_TO_DIFFER)
    with suppress(InputError):  # The model's own settings have had their files read in.
        scenario = scenario.replace(
            seeding=scenario.seeding._without_files(run.city.wards),
            age_mixing=scenario.age_mixing._without_files(),
        )
    stated = {Scenario.model_fields[name].alias or name for name in stated}
    theirs, ours = scenario.to_table(), run.settings.to_table()
    if differing := [key for key in theirs if key in stated and theirs[key] != ours.get(key)]:
        run.caution(
            f"Only the policies and days of {scenario.name} are used. Its {', '.join(differing)} "
            "cannot change in mid-run, so the checkpoint's stand."
        )


def _replace_policies(run: Simulation, wanted: list[Policy]) -> None:
    unmatched = [tenure.policy for tenure in run.policies.tenures]
    for goes_on in (_is_same, _is_same_but_for_start, _change_into):
        for new in list(wanted):
            alike = (old for old in unmatched if _same_kind(old, new))
            if (old := next((old for old in alike if goes_on(run, old, new)), None)) is not None:
                unmatched.remove(old)
                wanted.remove(new)
    for old in unmatched:
        steering.end_policy(run.policies, old)
    for new in wanted:
        _begin(run, new)


def _same_kind(old: Policy, new: Policy) -> bool:
    return (old.type_name(), old.name) == (new.type_name(), new.name)


def _differences(old: Policy, new: Policy) -> set[str]:
    before, after = plain(old._settings()), plain(new._settings())
    return {key for key in before | after if before.get(key) != after.get(key)}


def _day(run: Simulation, day: Any) -> int:
    return day_number(day, run.clock.start)


def _has_begun(run: Simulation, policy: Policy) -> bool:
    return (1 if policy.start is None else max(_day(run, policy.start), 1)) <= run.clock.day


def _is_over(run: Simulation, policy: Policy) -> bool:
    return policy.end is not None and _day(run, policy.end) <= run.clock.day


def _is_same(run: Simulation, old: Policy, new: Policy) -> bool:
    return not _differences(old, new)


def _is_same_but_for_start(run: Simulation, old: Policy, new: Policy) -> bool:
    return _differences(old, new) == {"start"} and _has_begun(run, old) and _has_begun(run, new)


def _change_into(run: Simulation, old: Policy, new: Policy) -> bool:
    """Change a policy in force, keeping its state, if the model allows that."""
    if not (_has_begun(run, old) and _has_begun(run, new)) or _is_over(run, new):
        return False
    try:
        changed = _differences(old, new) - {"start"}
        steering.change_policy(run.policies, old, {key: new._settings()[key] for key in changed})
    except (InputError, KeyError):
        return False
    return True


def _begin(run: Simulation, policy: Policy) -> None:
    today = f"the branch on {run.clock.date_of(run.clock.day)} (day {run.clock.day})"
    if _is_over(run, policy):
        run.caution(f"{policy.label} ends by {today}, so it is left out.")
        return
    if policy.start is not None and _day(run, policy.start) <= run.clock.day:
        if run.clock.day:
            run.caution(f"{policy.label} is dated before {today}, so it begins the day after.")
        policy = policy.replace(start=None)
    steering.add_policy(run.policies, policy)
