import gc
import io
import tomllib
import weakref
import zipfile
from typing import Literal

import numpy as np
import pandas as pd
import pytest

from covidabm import CityModel, InputError, Policy, Scenario
from covidabm.basics.settings import Share
from covidabm.policies import Lockdown, ShareSchedule, Vaccination
from covidabm.viz.app import downloads
from covidabm.viz.app.controls import as_text, from_text
from covidabm.viz.app.offer import MAX_POPULATION, Offer
from covidabm.viz.app.session import Session

SMALL = {"population": 4000, "days": 40}


class Curfew(Policy):
    """Less is done in the evening."""

    kept: ShareSchedule = 0.5
    cut: Share = 0.1
    hours: int = 4
    strict: bool = False
    where: Literal["community", "workplace"] = "community"
    wards: tuple[int, ...] = (1, 2)

    def check(self, model):
        if self.hours > 24:
            raise InputError("A day has 24 hours.")
        if self.strict:
            model.caution("A strict curfew is hard to keep.")

    def adjust(self, contacts):
        if contacts.space == self.where:
            contacts.scale(self.today(self.kept) * (1 - self.hours / 24))


@pytest.fixture(scope="module")
def offer():
    return Offer(policies=[Curfew], changes=SMALL)


@pytest.fixture
def session(offer):
    return Session(offer)


def lever(session, title):
    return next(lever for lever in session.levers if lever.title == title)


def play(session, days):
    for _ in range(days):
        session.step_day()


def assert_repeats(session):
    table = tomllib.loads(downloads.scenario_file(session.model))
    del table["format"]
    for policy in table.get("policy", []):
        if ":" in policy["type"]:
            policy["type"] = Curfew.type_name()
    again = CityModel(session.model.city, settings=Scenario(**table)).run().daily
    pd.testing.assert_frame_equal(again, session.model.results().daily)


@pytest.mark.filterwarnings("ignore::covidabm.CovidabmWarning")
@pytest.mark.parametrize("seed", range(4))
def test_whatever_is_done_by_hand_the_scenario_repeats_it(session, seed):
    rng = np.random.default_rng(seed)
    levers = [session.levers[k] for k in rng.permutation(len(session.levers))[:7]]
    for _ in range(90):
        chosen = levers[rng.integers(len(levers))]
        sliders = [c.name for c in chosen.state().controls if c.kind == "slider"]
        if rng.random() < 0.4:
            session.switch(chosen, not chosen.on)
        elif sliders:
            session.adjust(chosen, rng.choice(sliders), rng.integers(101).item() / 100)
        play(session, int(rng.random() < 0.35))
    assert len(session.model.policies) > 5
    assert_repeats(session)


def test_every_policy_can_be_switched_on_and_off(session):
    for each in session.levers:
        session.switch(each, True)
        assert each.on, session.message
        play(session, 1)
        session.switch(each, False)
        assert (session.message, each.on) == ("", False)
    assert session.model.day == len(session.levers) > 15


def test_every_scenario_on_offer_loads_at_the_size_in_use(session):
    assert "kerala" not in session.offer.scenarios
    for name in sorted(session.offer.scenarios, key=lambda name: "mumbai" in name):
        session.choose_scenario(name)
        assert (session.message, session.name) == ("", name)
        assert session.model.city.population == 4000
        assert all(each.state() for each in session.levers)


def test_controls_come_from_a_policys_fields(session):
    kinds = {control.name: control.kind for control in lever(session, "Curfew").state().controls}
    assert kinds == {
        "compliance": "slider",
        "kept": "slider",
        "cut": "slider",
        "strict": "switch",
        "where": "choice",
        "hours": "text",
        "wards": "text",
        "when": "text",
        "until": "text",
    }
    assert from_text(Curfew, "wards", as_text((3, 4))) == [3, 4]
    assert from_text(Curfew, "hours", " ") == 4


def test_a_schedule_moves_and_any_other_setting_starts_a_new_policy(session):
    curfew = lever(session, "Curfew")
    session.switch(curfew, True)
    play(session, 3)
    session.adjust(curfew, "kept", 0.2)
    assert len(session.model.policies) == 1
    play(session, 3)
    session.adjust(curfew, "hours", "12", typed=True)
    play(session, 3)
    periods = session.model.results().about["policy_periods"]
    assert [(p["first_day"], p["last_day"]) for p in periods] == [(1, 6), (7, 9)]
    assert [policy.hours for policy in session.model.policies] == [4, 12]
    assert_repeats(session)


@pytest.mark.parametrize("days", [0, 3])
@pytest.mark.parametrize(
    ("name", "text", "words"),
    [("hours", "30", "24 hours"), ("hours", "many", "hours must"), ("when", "?", "must compare")],
)
def test_a_refused_setting_changes_nothing(session, days, name, text, words):
    curfew = lever(session, "Curfew")
    session.switch(curfew, True)
    play(session, days)
    before = session.model.settings.to_toml()
    session.adjust(curfew, name, text, typed=True)
    assert words in session.message
    assert curfew.on
    assert session.model.settings.to_toml() == before


def test_a_planned_policy_keeps_its_dates_and_refuses_a_past_start():
    session = Session(Offer(policies=[Lockdown(start=10, end=20)], changes=SMALL))
    lockdown = lever(session, "Lockdown")
    play(session, 5)
    session.adjust(lockdown, "compliance", 0.5)
    session.adjust(lockdown, "start", "2", typed=True)
    assert "cannot start" in session.message
    assert lockdown.state().status == "11 Mar to 21 Mar"
    play(session, 15)
    assert lockdown.state()[:2] == (False, "ended 21 Mar")
    assert_repeats(session)


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("population", "lots", "whole number"),
        ("population", "50", "100"),
        ("population", f"{MAX_POPULATION + 1:,}", "up to 1,000,000"),
        ("seed", "-1", "whole number"),
        ("days", "1", "reached day 2"),
    ],
)
def test_a_bad_number_leaves_the_run_going(session, name, text, words):
    play(session, 2)
    session.set_number(name, text)
    assert words in session.message
    play(session, 1)
    assert session.model.day == 3


def test_more_days_carry_a_finished_run_on(session):
    session.set_number("days", "2")
    play(session, 5)
    assert (session.model.day, session.running) == (2, False)
    session.set_number("days", "45")
    play(session, 50)
    assert session.model.day == 45
    assert_repeats(session)


def test_resets_share_the_city_and_free_the_old_models(session):
    city, models = session.model.city, []
    for _ in range(20):
        session.switch(lever(session, "Home quarantine"), True)
        play(session, 1)
        models.append(weakref.ref(session.model))
        session.reset()
    gc.collect()
    assert session.model.city is city
    assert not any(model() for model in models)
    assert (len(session.earlier.rows), session.earlier.label) == (
        2,
        "Home quarantine; random seed 1",
    )
    assert session.model.policies == []


def test_another_size_is_a_new_city_with_no_earlier_run_to_compare(session):
    play(session, 2)
    session.set_number("population", "3,000")
    assert (session.model.city.population, session.earlier) == (3000, None)


def test_switches_set_before_the_first_day_outlive_a_change_of_seed(session):
    session.switch(lever(session, "Masks"), True)
    session.set_number("seed", "7")
    assert session.model.seed == 7
    assert lever(session, "Masks").on


def test_cautions_and_notes_are_kept_for_the_page(session):
    session.adjust(lever(session, "Curfew"), "strict", True)
    session.switch(lever(session, "Curfew"), True)
    assert "A strict curfew is hard to keep." in session.warnings
    assert "replica of 4,000" in session.notes[0]
    assert "schematic" in session.notes[1]


def test_restarting_vaccination_gives_nobody_a_second_dose():
    session = Session(Offer(policies=[Vaccination(daily_doses=4000)], changes=SMALL))
    play(session, 2)
    session.adjust(lever(session, "Vaccination"), "efficacy", 0.9)
    play(session, 2)
    assert (
        sum(row.get("new_doses", 0) for row in session.rows)
        == (session.model.people.age >= 18).sum()
    )


def test_a_fault_in_a_users_policy_stops_the_run_until_a_reset():
    class Faulty(Policy):
        def step(self, model):
            self.rate = 1 / (model.day - 2)

    session = Session(Offer(policies=[Faulty()], changes=SMALL))
    play(session, 4)
    assert "stopped on day 2. ZeroDivisionError" in session.message
    assert not session.running
    assert not session.has_results
    session.reset()
    assert (session.message, session.running) == ("", True)


def test_the_scenario_says_what_a_class_without_a_file_needs():
    class Watch(Policy):
        pass

    session = Session(Offer(policies=[Watch()], changes=SMALL))
    play(session, 1)
    text = downloads.scenario_file(session.model)
    assert "put the class Watch in my_policies.py" in text
    assert tomllib.loads(text)["policy"][0]["type"] == "my_policies:Watch"
    packed = downloads.results_zip(session.model.results(), downloads.own_policies(session.model))
    assert b"my_policies:Watch" in zipfile.ZipFile(io.BytesIO(packed)).read("scenario.toml")


def test_input_is_refused_before_a_page_is_made():
    with pytest.raises(InputError, match="up to 1,000,000"):
        Offer(changes={"population": 12_300_000})
    with pytest.raises(InputError, match="not a policy"):
        Offer(policies=["lockdown"])
    with pytest.raises(InputError, match="not the city model"):
        Offer("kerala")
