"""How well a replica of 100,000 tells what happens in the whole city."""

from typing import Any

import numpy as np

from covidabm import Policy, Results, Scenario, Space, Transmission
from covidabm.agents import People
from covidabm.results.by_run import by_run
from covidabm.viz.figures import style
from reproduction.study import Study, draw, interval, markdown

CENSUS = {"bengaluru": 9_360_116, "mumbai": 12_442_373}
REPLICA = 100_000
SEEDED_SHARE = 0.0005
POLICIES = (
    *("lockdown", "masks", "home_quarantine", "contact_tracing"),
    *("soft_ward_containment", "hard_ward_containment", "neighbourhood_containment"),
)
FROM_100_SEEDS = (
    *("bengaluru-subnetworks", "bengaluru-scenario-1", "bengaluru-scenario-2"),
    *("mumbai-subnetworks", "mumbai-timeline"),
)
SIZES = STANDING, FULL = "Replica", "Full size"
TERMS = (
    {"bengaluru": (10, 0.7), "mumbai": (10, 0.7)},
    {"bengaluru": (20, 0.9), "mumbai": (3, 0.5)},
)
"""The day on which a policy starts, and its compliance."""


def _at_size(study: Study, name: str, size: str, **changes: object) -> Scenario:
    if size == FULL:
        return study.scenario(name, population=CENSUS[name.partition("-")[0]], **changes)
    # A replica's one largest workplace matters, so each run has a synthetic city of its own.
    runs = {"runs": 1, "cities": study.runs * study.cities}
    return study.scenario(name, population=REPLICA, scale="city", **changes | runs)


class CareHomes(Space):
    """A user's space: in the city, each ward's group has hundreds of people."""

    rate: float = 2.0
    parent = "none"

    def groups(self, people: People) -> np.ndarray:
        return np.where(people.age >= 80, people.ward, -1)


class HomesOfForty(CareHomes):
    """These have their real size in the replica, which has fewer of them."""

    def groups(self, people: People) -> np.ndarray:
        old = people.age >= 80
        return np.where(old, (old.cumsum() - 1) // 40, -1)


class TenInAWard(CareHomes):
    """A tenth of a ward's households share a home, which has few agents or none."""

    def groups(self, people: People) -> np.ndarray:
        return np.where(people.age >= 80, people.ward * 10 + people.household % 10, -1)


class ShutOnAPatient(Policy):
    """A user's policy: a home is quarantined when one of its people goes to hospital."""

    def step(self, model: Any) -> None:
        patients = model.entered("hospitalised")
        self.quarantine(model.spaces["care_homes"].contacts_of(patients), days=14)


class ShutOnReports(Policy):
    """A user's policy: a ward is restricted while it has over 25 reported cases in a week."""

    def setup(self, model: Any) -> None:
        self.week = np.zeros((7, len(model.city.wards)))
        self.is_shut = np.zeros(len(model.city.wards), bool)

    def step(self, model: Any) -> None:
        if model.is_new_day:
            cases = self.take_positives()
            self.week[model.day % 7] = np.bincount(cases.ward, cases.stands_for, self.week.shape[1])
            self.is_shut = model.smooth_by_ward(self.week.sum(axis=0)) > 25

    def adjust(self, contacts: Any) -> None:
        if contacts.parent != "household":
            contacts.set_level(0.25, where=self.is_shut[contacts.people.ward])


def _trial(study: Study, city: str, size: str, policies: list[Any], **more: Any) -> Scenario:
    seeds = round(SEEDED_SHARE * CENSUS[city])
    return _at_size(
        study,
        f"{city}-subnetworks",
        size,
        days=90,
        seeding={"exposed": 20 if study.quick else seeds},
        policies=policies,
        runs=1,  # With thousands of seeds, runs of the full city hardly differ.
        **more,
    )


def compare_sizes(study: Study) -> str:
    tables = [_policies(study, terms) for terms in TERMS[: 1 if study.quick else None]]
    return "\n".join([*tables, _early_action(study), _own_space(study), _timelines(study)])


def _policies(study: Study, terms: dict[str, tuple[int, float]]) -> str:
    arms = [(city, size) for city in CENSUS for size in SIZES]

    def arm(city: str, size: str, kind: str | None) -> Scenario:
        start, compliance = terms[city]
        policy = {"type": kind, "start": start, "compliance": compliance}
        return _trial(study, city, size, [policy] if kind else [])

    done = study.run({(*each, k): arm(*each, k) for each in arms for k in (None, *POLICIES)})

    def averted(city: str, size: str, kind: str) -> str:
        left, usual = (done[city, size, k].outcomes["infected"] for k in (kind, None))
        return f"{100 * (1 - left / usual).mean():.1f}"

    def heading(city: str, size: str) -> str:
        return "{}, from day {} at {:.0%}: {}".format(city.title(), *terms[city], size.lower())

    return markdown(
        [
            {"Infections averted, %": f"`{kind}`"}
            | {heading(*each): averted(*each, kind) for each in arms}
            for kind in POLICIES
        ]
    )


def _early_action(study: Study) -> str:
    """At the default rates, under which outbreaks run through whole schools."""
    plans: dict[str, list[Any]] = {
        "`lockdown` from day 21": [{"type": "lockdown", "start": 21, "compliance": 0.7}],
        "`hard_ward_containment` at 0.01%": [{"type": "hard_ward_containment", "threshold": 1e-4}],
        "`ward_zones`": [{"type": "ward_zones"}],
        "Shut on reports": [{"type": "testing", "test_symptomatic": 0.5}, ShutOnReports()],
    }
    arms = {
        (name, size): _at_size(
            study,
            "bengaluru-subnetworks",
            size,
            days=90,
            policies=plan,
            transmission=Transmission(),
        )
        for name, plan in plans.items()
        for size in SIZES
    }
    return markdown(
        [
            {
                "From 100 ill, at the default rates": f"{name}: {size.lower()}",
                "Infected": interval(each.outcomes["infected"]),
                "Peak patients": interval(each.outcomes["peak_beds"]),
                "Deaths": interval(each.outcomes["deaths"]),
            }
            for (name, size), each in study.run(arms).items()
        ]
    )


def _own_space(study: Study) -> str:
    lockdown = [{"type": "lockdown", "start": 10, "compliance": 0.7}]
    kinds = {
        "By ward": CareHomes(),
        "By ward, at a rate of 0.3": CareHomes(rate=0.3),
        "Forty to a home": HomesOfForty(name="care_homes"),
        "Ten in each ward": TenInAWard(name="care_homes"),
    }
    arms = {
        (kind, size): _trial(study, "bengaluru", size, lockdown, spaces=[space])
        for kind, space in kinds.items()
        for size in SIZES
    }
    for size in SIZES:
        few = {"seeding": {"exposed": 100}, "runs": study.runs if size == FULL else 1}
        arms["By ward, from 100 ill", size] = arms["By ward", size].replace(**few)
    tracing = {"type": "contact_tracing", "trace_spaces": {"care_homes": 1}, "compliance": 0.9}
    for name, policy in (
        ("traced", tracing),
        ("shut on a patient", ShutOnAPatient(compliance=0.9)),
    ):
        for size in SIZES:
            arms[f"By ward, in the community, {name}", size] = _trial(
                study,
                "bengaluru",
                size,
                [*lockdown, policy],
                spaces=[CareHomes(parent="community")],
            )
    done = study.run(arms)
    return markdown(
        [
            {
                "Care homes under a lockdown": f"{kind}: {size.lower()}",
                "Infected in them": interval(
                    each.daily.groupby("run")["infections_care_homes"].sum()
                ),
                "Peak patients": interval(by_run(each.daily, "hospitalised").max()),
                "Deaths": interval(each.outcomes["deaths"]),
                "Days in quarantine": interval(by_run(each.daily, "quarantine_days").sum()),
            }
            for (kind, size), each in done.items()
        ]
    )


def _timelines(study: Study) -> str:
    done = study.run({(n, s): _at_size(study, n, s) for n in FROM_100_SEEDS for s in SIZES})
    picture, rows = style.figure(2, 2, width=10, heights=2.4), []
    drawn = [name for name in FROM_100_SEEDS if name != "bengaluru-scenario-1"]
    for ax, name in zip(picture.axes, drawn, strict=True):
        draw(ax, {size: done[name, size] for size in SIZES}, "hospitalised", f"{name}: in hospital")
        style.legend(ax)
    study.save(picture, "validation-replicas")
    for name in FROM_100_SEEDS:
        replica, full = (done[name, size] for size in SIZES)
        tolls = [each.outcomes["deaths"] for each in (replica, full)]
        rows.append(
            {
                "From 100 seeds": f"`{name}`",
                "Peak day: replica": _peak(replica),
                "full size": _peak(full),
                "Deaths: replica": interval(tolls[0]),
                "at full size": interval(tolls[1]),
                "Difference": f"{(tolls[0].mean() + 1) / (tolls[1].mean() + 1) - 1:+.0%}",
            }
        )
    return markdown(rows)


def _peak(results: Results) -> str:
    """The day of most patients over a week: in the mean curve, and in the runs."""
    weekly = by_run(results.daily, "hospitalised").rolling(7, center=True, min_periods=1).mean()
    days = np.argmax(weekly.to_numpy(), axis=0)
    return f"{np.argmax(weekly.mean(axis=1))}; {interval(days)}"
