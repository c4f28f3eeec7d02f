"""In version 2 each policy kept its own beds, tests and doses, and nobody was ill twice."""

from collections import Counter
from typing import Any

import numpy as np

from covidabm.engine.checkpoints.migrations.common import Contents, built_in_classes
from covidabm.scenarios.policy_types import policy_class


def migrate(old: Contents) -> Contents:
    run = old["simulation"]
    state, progression = run["columns"]["state"], run["progression"]
    progression["furthest"] = np.where(state == 7, np.int8(5), progression.pop("recovered_from"))
    progression["may_reinfect"] = True
    _count_reinfections(run)
    news = progression.pop("entered")
    run["entries"] = {"unpublished": news, "today": {}, "for_script": {}, "script_asked_at": {}}
    run["laboratory"] = {"awaited": [], "reported": np.empty(0, np.int32)}
    run["hospitals"] = {"shortages": {}, "risks": {"bed": 1.0, "icu": 1.0}, "today": {}}
    run["spread"]["ever_peopled"] = set()
    for space in run["spread"]["spaces"].values():
        space |= {"space": {"attributes": {}, "built_in": {}}, "listed_for": 0}
    run["tallies"] = {}
    run["stop_day"] = run["reseeded"] = None
    nothing: Contents = {"past": None, "sources": set(), "variant": np.empty(0, np.int8)}
    run["immunity"] = {"doses": [], "pending": []} | nothing
    for saved in old["policies"]:
        tenure, policy = saved["tenure"], saved["policy"]
        classes = built_in_classes(policy_class(saved["type"]))
        for name in filter(_HANDED_OVER.__contains__, classes):
            _HANDED_OVER[name](saved, run)
        shared = ("contained_wards", "red_wards", "orange_wards", "contained_people")
        tenure["records"] = {k: (value, k in shared) for k, value in tenure["records"].items()}
        inbox = {"opened_at": run["clock"]["steps_done"], "interests": {}, "missed": set()}
        tenure |= {"inbox": inbox, "positives_seen": 0, "reached_at_first": None}
        for each in (policy, saved["template"]):
            each["attributes"].pop("published", None)
    _list_doses_given(run)
    run["hospitals"]["own_shortages"] = {}
    run["columns"]["written"] = Counter()
    return old


def _count_reinfections(run: Contents) -> None:
    people, furthest = run["spread"]["log"]["person"], run["progression"]["furthest"]
    times = np.bincount(people, minlength=len(furthest))
    is_ill = np.isin(run["columns"]["state"], range(1, 6))
    furthest[times == 0] = 0
    np.maximum(furthest, times > is_ill, out=furthest)
    if times.max() <= 1:
        return
    run["columns"]["reinfections"] = np.maximum(times - 1, 0).astype(np.int16)
    again = np.ones(len(people), bool)
    again[np.unique(people, return_index=True)[1]] = False
    ledger = run["ledger"]
    days, wards = ledger["by_ward"]["new_infections"].shape
    new = np.zeros((days + 1, wards), np.int64)
    ward = np.repeat(np.arange(wards), ledger["states"].sum(axis=0)).take(people[again])
    np.add.at(new, (run["spread"]["log"]["day"][again], ward), 1)
    ledger["today"]["new_reinfections"] = new[-1]
    tables = {"new_reinfections": new[:-1], "cumulative_reinfections": new[:-1].cumsum(axis=0)}
    ledger["by_ward"] |= tables
    for day, row in enumerate(ledger["city_rows"]):
        row |= {name: int(table[day].sum()) for name, table in tables.items()}


def _column(run: Contents, name: str, blank: np.generic) -> np.ndarray:
    return run["columns"].setdefault(name, np.full(len(run["columns"]["state"]), blank))


def _hand_over_tests(saved: Contents, run: Contents) -> None:
    if not saved["tenure"]["prepared"]:
        return
    own = saved["policy"]["built_in"]
    del own["exposed_at"], own["last_day_seen"]
    testable_from, unreported = own.pop("testable_from"), own.pop("unreported")
    tested_at = _column(run, "tested_at", np.float32(np.nan))
    negative = np.isfinite(testable_from) & (testable_from > 0)
    times = testable_from - saved["policy"]["attributes"]["retest_days"]
    np.fmax(tested_at, times, out=tested_at, where=negative)
    result, is_new = _column(run, "test_result", np.int8(0)), np.isinf(testable_from)
    for time, people in unreported:
        is_new[people] = False
        if len(people := people[result[people] == 0]):
            result[people] = 1
            run["laboratory"]["awaited"].append((time, people))
    result[is_new] = 2


def _hand_over_doses(saved: Contents, run: Contents) -> None:
    if saved["tenure"]["prepared"]:
        saved["policy"]["built_in"] |= {
            "queued_at": 0,
            "called_at": 0,
            "followed": {},
            "supply": {},
        }
    own = saved["policy"]["attributes"]
    if "protected_from" in own:
        protected_from = own.pop("protected_from")
        dosed = np.isfinite(protected_from)
        _column(run, "doses", np.int16(0))[dosed] += 1
        dosed_at = _column(run, "dosed_at", np.float32(np.nan))
        np.fmax(dosed_at, protected_from - own["delay"], out=dosed_at, where=dosed)
        immunity = run["immunity"]
        kind, policy = len(immunity["doses"]), object.__new__(policy_class(saved["type"]))
        vars(policy).update(own)
        immunity["doses"].append((policy._vaccine, 1, 0))  # type: ignore[attr-defined]
        for time in np.unique(protected_from[dosed]).tolist():
            immunity["pending"].append((time, (protected_from == time).nonzero()[0], kind))


def _list_doses_given(run: Contents) -> None:
    immunity = run["immunity"]
    batches = [
        (time - immunity["doses"][k][0].delay, who, k) for time, who, k in immunity["pending"]
    ]
    batches.sort(key=lambda batch: batch[0])
    sizes = np.array([len(people) for _, people, _ in batches], int)
    immunity["given"] = {
        "person": np.concatenate([np.empty(0, int), *(people for _, people, _ in batches)]),
        "time": np.repeat([time for time, *_ in batches], sizes),
        "kind": np.repeat([kind for *_, kind in batches], sizes),
    }


def _hand_over_beds(saved: Contents, run: Contents) -> None:
    own, settings = saved["policy"]["built_in"], saved["policy"]["attributes"]
    own.pop("stay_steps", None)
    shortages, records = own.pop("shortages", {}), saved["tenure"]["records"]
    columns = ("bed_capacity", "icu_capacity", "bed_overflow", "icu_overflow")
    today = {name: int(records.pop(name)) for name in columns if name in records}
    if saved["tenure"]["in_force"] and not run["hospitals"]["shortages"]:
        risks = {"bed": settings["overflow_risk"], "icu": settings["icu_overflow_risk"]}
        run["hospitals"] = {"shortages": shortages, "risks": risks, "today": today}


def _list_the_dead(saved: Contents, run: Contents) -> None:
    if saved["tenure"]["prepared"]:
        saved["policy"]["built_in"]["dead"] = (run["columns"]["state"] == 7).nonzero()[0]


def _contain_pupils(saved: Contents, run: Contents) -> None:
    for each in (saved["policy"], saved["template"]):
        if each["attributes"]["school"] is None:
            each["attributes"]["school"] = 1.0 if "school" in each["built_in"]["stated"] else 0.25


_HANDED_OVER = {
    "ContactTracing": _hand_over_tests,
    "Vaccination": _hand_over_doses,
    "HospitalCapacity": _hand_over_beds,
    "NeighbourhoodContainment": _list_the_dead,
    "HardWardContainment": _contain_pupils,
}


def migrate_mesa(encoded: list[Any]) -> Contents:
    """Only the model's own collector was saved, and nothing that a user had attached."""
    parts = dict(encoded[1])
    return {
        "core": ["dict", [[name, parts[name]] for name in ("running", "rng", "random")]],
        "collected": {"model": parts["collected"]},
        "attributes": {},
        "agents": [],
        "views": [],
    }
