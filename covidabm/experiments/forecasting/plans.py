"""What if, from today? Running plans on the runs that a forecast has kept."""

import datetime as dt
import hashlib
import pickle
from collections.abc import Iterable, Mapping
from contextlib import closing
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from tqdm import tqdm

from covidabm.basics.errors import InputError, collecting_warnings, warn
from covidabm.basics.fields import varies_over_time
from covidabm.engine.model import redirect
from covidabm.ensembles import Workers
from covidabm.ensembles.fingerprint import Inputs
from covidabm.ensembles.members import Finished
from covidabm.ensembles.shipping import dumps
from covidabm.ensembles.store import RunStore
from covidabm.experiments.comparison.arms import Arm, plan_arms
from covidabm.experiments.forecasting.beds import (
    for_both_kinds,
    reported_factors,
    reported_lately,
    with_patients_scaled,
)
from covidabm.experiments.forecasting.compared import REPEATS, ComparisonFromToday
from covidabm.experiments.forecasting.course import Course
from covidabm.experiments.forecasting.ensemble import Ensemble
from covidabm.experiments.forecasting.members import Member, up_to_today
from covidabm.experiments.forecasting.setting import too_few
from covidabm.files.output import StrPath
from covidabm.policies import Policy
from covidabm.results import Results
from covidabm.results.columns import ALL_PEOPLE, NEW_PEOPLE
from covidabm.scenarios.scenario import Scenario

USUAL_DAYS, MOST_DAYS = 56, 365
"""Deaths follow infections by nearly four weeks, so a plan needs longer than a forecast."""
_OF_A_PLAN = {"name", "description", "policies", "days", "start", "runs", "cities"}
_GROWTH_KEPT = 0.97
_SCALED = (
    "Beds in use are scaled to those reported, as in the forecast. Admissions are not, and a "
    "policy that goes by beds or patients sees the model's own."
)


def compare_from(
    source: Any,
    plans: Iterable[Arm] | Mapping[str, Arm],
    settings: Mapping[str, Any],
    sweep: Mapping[str, Iterable[Any]] | None,
    pool: Workers,
    keep: StrPath | None,
    progress: bool,
) -> ComparisonFromToday:
    ensemble = Ensemble.of(source)
    for key in (*settings, *(sweep or ())):
        if key != "days" and not key.startswith("policy."):
            raise InputError(f"{key} is the forecast's. From today, only days and policies change.")
    arms = plan_arms(plans, {"days": USUAL_DAYS} | dict(settings), sweep)
    if not isinstance(arms[0], Scenario):
        raise InputError("Only plans for the city model can start from a forecast.")
    if (days := arms[0].days) > MOST_DAYS:
        raise InputError(f"Plans can run up to {MOST_DAYS} days from today, not {days}.")
    policies = {arm.name: _dated(arm, ensemble) for arm in arms}
    course = _lengthened(ensemble.course, days)
    tables = {name: [policy.to_table() for policy in own] for name, own in policies.items()}
    done = _try_all(ensemble, course, policies, pool, keep, progress)
    results = {}
    for arm in arms:
        scenario = ensemble.scenario.to_table() | {
            "name": arm.name,
            "description": arm.description if tables[arm.name] else "Things go on as they are.",
            "start": ensemble.today,
            "days": days,
            "runs": len(ensemble.members) * REPEATS,
            "policy": tables[arm.name],
        }
        parts = [done[member.rank, arm.name] for member in ensemble.members]
        parts = [replace(part, about=part.about | {"scenario": scenario}) for part in parts]
        results[arm.name] = Results.combine(parts)
    for text in dict.fromkeys(text for each in results.values() for text in each.about["warnings"]):
        warn(text)
    doubts = [*ensemble.doubts, *too_few(len(ensemble.members))]
    doubts += [_SCALED] * (not reported_lately(ensemble.occupancy).empty)
    return ComparisonFromToday(results, tuple(doubts))


def _try_all(
    ensemble: Ensemble,
    course: Course,
    plans: dict[str, list[Policy]],
    pool: Workers,
    keep: StrPath | None,
    progress: bool,
) -> dict[tuple[int, str], Results]:
    """By member and plan. What `keep` holds already is not run again."""
    store, members = None if keep is None else RunStore(keep), ensemble.members
    done: dict[tuple[int, str], Results] = {}
    places: dict[tuple[int, str], tuple[str, Inputs]] = {}
    occupancy = ensemble.occupancy.to_csv().encode()
    for name, policies in plans.items() if store else ():
        inputs = Inputs(ensemble.scenario.replace(policies=policies), "")
        for member in members:
            key = hashlib.sha256(inputs.key(ensemble.scenario).encode() + course.as_bytes())
            key.update(member.checkpoint.tobytes())
            key.update(occupancy)
            place = places[member.rank, name] = key.hexdigest()[:32], inputs
            if store and (found := store.get(*place)):
                done[member.rank, name] = found
    calls = {
        # A class from a script or a notebook goes whole.
        member.rank: (member, course, ensemble.occupancy, dumps(left))
        for member in members
        if (left := {name: own for name, own in plans.items() if (member.rank, name) not in done})
    }
    days = (course.last_day - course.today) * REPEATS * len(plans)
    hidden = None if progress else True
    with closing(pool._call(_try, calls, ensemble.scenario.population or 0, days)) as work:
        for rank, tried in tqdm(work, total=len(calls), unit="run", leave=False, disable=hidden):
            for name, results in tried.items():
                done[rank, name] = results
                if store:
                    digest, inputs = places[rank, name]
                    store.put(digest, Finished(results, {}, {}), inputs)
    return done


def _dated(plan: Scenario, ensemble: Ensemble) -> list[Policy]:
    """Its policies, with dates for day numbers. Unless it has a start, today is day 0."""
    stated, ours, theirs = plan.model_fields_set, ensemble.scenario, Scenario()
    unused = [
        key
        for key in sorted(stated - _OF_A_PLAN)
        if getattr(plan, key) not in (getattr(ours, key), getattr(theirs, key))
    ]
    if unused:
        warn(f"Only the policies of {plan.name} are used, and not its {', '.join(unused)}.")
    zero = plan.start if "start" in stated else ensemble.today

    def date(day: Any) -> Any:
        return zero + dt.timedelta(day) if isinstance(day, int) else day

    def dated(policy: Policy) -> Policy:
        changes = {
            key: date(day) for key in ("start", "end") if (day := getattr(policy, key)) is not None
        }
        for key, value in policy._settings().items():
            if isinstance(value, Mapping) and varies_over_time(type(policy), key):
                changes[key] = {date(day): level for day, level in value.items()}
        return policy.replace(**changes)

    return list(map(dated, plan.policies))


def _lengthened(course: Course, days: int) -> Course:
    more = max(course.today + days - course.last_day, 0)
    growth = np.append(course.growth, course.growth[-1] * _GROWTH_KEPT ** np.arange(1, more + 1))
    return replace(course, growth=growth, last_day=course.today + days)


def _try(
    member: Member, course: Course, occupancy: pd.DataFrame, packed: bytes
) -> dict[str, Results]:
    """Each plan several times from this member's today, with the same luck as the others."""
    plans: dict[str, list[Policy]] = pickle.loads(packed)
    with collecting_warnings([]):
        today, multipliers = up_to_today(member.open(), course)
        before = today.model.results()
    factors = for_both_kinds(reported_factors(occupancy, today.history[None]))
    found: dict[str, list[Results]] = {name: [] for name in plans}
    for repeat in range(REPEATS):
        for name, policies in plans.items():
            with collecting_warnings(said := list[str]()):
                run, labels = today.copy(), {policy.label for policy in policies}
                run.model.reset_rng(run.model.seed * REPEATS + repeat)
                others = [p for p in run.model.settings.policies if p.label not in labels]
                redirect(run.model, [*others, *policies], None)
                run.run_on(course, multipliers, course.last_day)
                whole = run.model.results()
            daily, wards = (with_patients_scaled(k, factors) for k in (whole.daily, whole.wards))
            whole = replace(whole, daily=daily, wards=wards)
            idle = [text for text in whole.about["warnings"] if text.startswith(tuple(labels))]
            found[name].append(_since(before, whole, course.today, [*dict.fromkeys(said + idle)]))
    return {name: Results.combine(parts) for name, parts in found.items()}


def _since(before: Results, whole: Results, today: int, warnings: list[str]) -> Results:
    """The results as if today were day 0."""

    def cut(table: pd.DataFrame) -> pd.DataFrame:
        later = table[table["day"] >= today].reset_index(drop=True)
        return later.assign(day=later["day"] - today)

    def counted_afresh(table: pd.DataFrame) -> pd.DataFrame:
        is_today = table["day"] == 0
        for name in map(str, table.columns):
            if name == "dead" or name.startswith("cumulative_"):
                table[name] -= np.resize(table[name][is_today].to_numpy(), len(table))
            elif name.startswith(("new_", "infections_", "variant_")) or "_days" in name:
                table[name] = table[name].mask(is_today, 0)
        # In a few weeks hardly anyone is infected twice, whatever they have had before.
        people = {ALL_PEOPLE: "cumulative_infections", NEW_PEOPLE: "new_infections"}
        return table.assign(**{k: table[same] for k, same in people.items() if k in table})

    ages, counts = whole.ages.copy(), whole.ages.columns.drop(["run", "age_band", "slum", "people"])
    ages[counts] -= before.ages.reindex(columns=counts, fill_value=0)
    periods = [
        each
        | {"first_day": max(each["first_day"] - today, 1), "last_day": each["last_day"] - today}
        for each in whole.about["policy_periods"]
        if each["last_day"] > today
    ]
    return replace(
        whole,
        daily=counted_afresh(cut(whole.daily)),
        wards=counted_afresh(cut(whole.wards)),
        ages=ages,
        reproduction=cut(whole.reproduction),
        about=whole.about | {"policy_periods": periods, "warnings": warnings},
    )
