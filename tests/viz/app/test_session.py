import gc
import io
import json
import tomllib
import weakref
import zipfile
from typing import Literal
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest

from covidabm import CityModel, InputError, Policy, Scenario
from covidabm.basics.settings import Share
from covidabm.policies import Lockdown, ShareSchedule, Vaccination
from covidabm.viz.app import downloads
from covidabm.viz.app.layout import Layout
from covidabm.viz.app.offer import MAX_POPULATION, Offer
from covidabm.viz.app.session import Session

SMALL = {"population": 4000, "days": 40}
pytestmark = pytest.mark.filterwarnings("ignore::covidabm.CovidabmWarning")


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


@pytest.fixture(autouse=True)
def _quick_restarts(monkeypatch):
    """Each would otherwise search all that the test process holds for garbage."""
    monkeypatch.setattr("covidabm.viz.app.session.gc", Mock())


@pytest.fixture(scope="module")
def offer():
    return Offer(policies=[Curfew], changes=SMALL)


@pytest.fixture
def session(offer):
    return Session(offer)


def place(session, title):
    return [lever.title for lever in session.run.levers].index(title)


def lever(session, title):
    return session.run.levers[place(session, title)]


def controls(session, title):
    return {control.name: control for control in lever(session, title).state().controls}


def play(session, days):
    for _ in range(days):
        session.step_day()


def assert_repeats(session):
    table = tomllib.loads(downloads.scenario_file(session.model, session.run.day))
    del table["format"]
    for policy in table.get("policy", []):
        if ":" in policy["type"]:
            policy["type"] = Curfew.type_name()
    again = CityModel(session.model.city, settings=Scenario(**table)).run().daily
    pd.testing.assert_frame_equal(again, session.model.results().daily)


@pytest.mark.parametrize("seed", range(2))
def test_whatever_is_done_by_hand_a_rewind_and_the_scenario_repeat_it(session, seed):
    session.set_scale(seed % 2)
    rng = np.random.default_rng(seed)
    levers = rng.permutation(len(session.run.levers))[:7].tolist()
    for turn in range(110):
        chosen = levers[rng.integers(len(levers))]
        state = session.run.levers[chosen].state()
        sliders = [c.name for c in state.controls if c.kind == "slider"]
        if turn == 60:
            session.rewind(session.run.day - 4)
            assert session.run.rows[1:] == session.earlier.rows[1:-4]
        elif rng.random() < 0.4:
            session.switch(chosen, not state.on)
        elif sliders:
            session.adjust(chosen, rng.choice(sliders), rng.integers(101).item() / 100)
        play(session, int(rng.random() < 0.35))
    assert len(session.model.policies) > 5
    assert_repeats(session)


def test_every_policy_can_be_switched_on_and_off(session):
    for position, each in enumerate(session.run.levers):
        session.switch(position, True)
        assert each.on, session.message
        play(session, 1)
        session.switch(position, False)
        assert (session.message, each.on) == ("", False)
    assert session.model.day == len(session.run.levers) > 15


def test_every_scenario_on_offer_loads_at_the_size_in_use(session):
    assert "kerala" not in session.offer.scenarios
    for name in sorted(session.offer.scenarios, key=lambda name: "mumbai" in name):
        session.choose_scenario(name)
        assert (session.message, session.name) == ("", name)
        assert session.model.city.population == 4000
        json.dumps(Layout(session).sections(), allow_nan=False)


def test_controls_come_from_a_policys_fields(session):
    kinds = {name: control.kind for name, control in controls(session, "Curfew").items()}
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


@pytest.mark.parametrize(
    ("title", "name", "text", "shown"),
    [
        *[("Lockdown", "compliance", text, 0.5) for text in ("50%", " 50 % ", "50", "0.5", ".5")],
        ("Lockdown", "compliance", "{1 = 7%, 9 = 1}", 0.07),
        ("Lockdown", "workplace", "10%", "0.1"),
        ("Hard ward containment", "threshold", "0.05%", 0.0005),
        ("Hospital capacity", "beds", "12,500", "12,500"),
        ("Hospital capacity", "beds", "1,00,000", "100,000"),
        ("Hospital capacity", "beds", "", ""),
        ("Curfew", "wards", "[3, 4]", "[3, 4]"),
        ("Curfew", "hours", " ", "4"),
    ],
)
def test_what_is_typed_is_understood(session, title, name, text, shown):
    session.adjust(place(session, title), name, text)
    assert (session.message, controls(session, title)[name].value) == ("", shown)


@pytest.mark.parametrize("text", ["50%", "1,5", "0,500"])
def test_a_count_is_never_read_as_something_else(session, text):
    session.adjust(place(session, "Hospital capacity"), "beds", text)
    assert session.message
    assert controls(session, "Hospital capacity")["beds"].value == ""


def test_every_built_in_control_has_words_a_default_and_a_unit(session):
    for each in session.run.levers[1:]:
        assert each.about.startswith("On: ")
        for control in each.state().controls:
            assert control.default not in ("", "None"), (each.title, control)
            assert control.kind != "text" or control.unit or not control.default[0].isdigit()
    assert controls(session, "Lockdown")["workplace"][4:6] == ("× usual", "0.25")


def test_aiming_at_an_area_reaches_its_slum_too():
    session = Session(Offer(changes=SMALL | {"city": "mumbai"}))
    area, name = 7, session.run.city_map.names[7]
    session.switch(place(session, "Lockdown"), True)
    session.aim(place(session, "Lockdown"), [area])
    play(session, 2)
    lost = session.model.results().wards.query("work_days_lost > 0")
    assert set(lost["ward_name"]) == {name, f"{name} (slum)"}
    assert_repeats(session)
    session.choose_city("bengaluru")
    assert [policy.wards for policy in session.model.policies] == [None]


def test_a_change_of_disease_variant_or_vaccine_keeps_the_plan_and_repeats(session):
    play(session, 3)
    session.adjust(place(session, "Vaccination"), "efficacy", "90%")
    session.adjust(place(session, "Vaccination"), "vaccine", "covishield")
    session.adjust(place(session, "Vaccination"), "vaccine.efficacy", "[40%, 80%]")
    session.switch(place(session, "Vaccination"), True)
    session.add_variant("delta")
    session.set_variant("delta", "imports", "20")
    session.set_variant("delta", "escape", "30%")
    session.set_outbreak("immunity.waning", True)
    session.set_outbreak("disease", "Influenza")
    session.set_outbreak("disease.symptomatic_share", "50%")
    assert (session.message, session.run.day) == ("", 0)
    play(session, 6)
    settings, daily = session.model.settings, session.model.results().daily
    assert (settings.transmission.r0, settings.disease.symptomatic_share) == (1.28, 0.5)
    assert (settings.variants[0].escape, settings.immunity.waning) == (0.3, True)
    assert settings.policies[0].vaccine.efficacy == (0.4, 0.8)
    for column in ("new_doses", "variant_delta"):
        assert daily["day"][daily[column] > 0].min() == 4
    assert_repeats(session)
    session.set_variant("delta")
    assert session.model.settings.variants == ()


def test_a_schedule_moves_and_any_other_setting_starts_a_new_policy(session):
    session.switch(place(session, "Curfew"), True)
    play(session, 3)
    session.adjust(place(session, "Curfew"), "kept", 0.2)
    assert len(session.model.policies) == 1
    play(session, 3)
    session.adjust(place(session, "Curfew"), "hours", "12")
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
    session.switch(place(session, "Curfew"), True)
    play(session, days)
    before = session.model.settings.to_toml()
    session.adjust(place(session, "Curfew"), name, text)
    assert words in session.message
    assert curfew.on
    assert session.model.settings.to_toml() == before


def test_a_planned_policy_keeps_its_dates_and_refuses_a_past_start():
    session = Session(Offer(policies=[Lockdown(start=10, end=20)], changes=SMALL))
    lockdown = lever(session, "Lockdown")
    play(session, 5)
    session.adjust(place(session, "Lockdown"), "compliance", 0.5)
    session.adjust(place(session, "Lockdown"), "start", "2")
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
    for _ in range(5):
        session.switch(place(session, "Home quarantine"), True)
        play(session, 1)
        models.append(weakref.ref(session.model))
        session.reset()
    gc.collect()
    assert session.model.city is city
    assert not any(model() for model in models)
    assert (len(session.earlier.rows), session.earlier.label) == (
        2,
        "Home quarantine",
    )
    assert session.model.policies == []


def test_another_size_is_a_new_city_with_no_earlier_run_to_compare(session):
    play(session, 2)
    session.set_number("population", "3,000")
    assert (session.model.city.population, session.earlier) == (3000, None)


def test_switches_set_before_the_first_day_outlive_a_change_of_seed(session):
    session.switch(place(session, "Masks"), True)
    session.set_number("seed", "7")
    assert session.model.seed == 7
    assert lever(session, "Masks").on


def test_cautions_and_notes_are_kept_for_the_page(session):
    session.adjust(place(session, "Curfew"), "strict", True)
    session.switch(place(session, "Curfew"), True)
    assert "A strict curfew is hard to keep." in session.warnings
    assert "replica of 4,000" in session.notes[0]
    assert "schematic" in session.notes[1]


def test_restarting_vaccination_gives_nobody_a_second_dose():
    session = Session(Offer(policies=[Vaccination(daily_doses=4000)], changes=SMALL))
    play(session, 2)
    session.adjust(place(session, "Vaccination"), "efficacy", 0.9)
    play(session, 2)
    assert (
        sum(row.get("new_doses", 0) for row in session.run.rows)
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
    text = downloads.scenario_file(session.model, session.run.day)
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


def test_a_switch_that_is_turned_back_at_once_changes_nothing():
    session = Session(Offer(Scenario(**SMALL, policies=[Lockdown(start=2, end=30)])))
    play(session, 5)
    before = session.model.settings.to_toml()
    session.switch(0, False)
    session.switch(0, True)
    assert session.model.settings.to_toml() == before
    session.switch(0, False)
    play(session, 2)
    session.switch(0, True)
    assert session.run.levers[0].state().status == "9 Mar to 31 Mar"
    assert_repeats(session)


def test_a_schedule_shows_its_later_values():
    compliance = {3: 0.05, 10: 0.2, 20: 0.2, 31: 0.5}
    session = Session(Offer(Scenario(**SMALL, policies=[Lockdown(compliance=compliance)])))
    shown = []
    for days in (0, 9, 10):
        play(session, days)
        shown.append(controls(session, "Lockdown")["compliance"].planned)
    assert shown == [
        "20% from 11 Mar, 20% from 21 Mar, 50% from 1 Apr",
        "20% from 21 Mar, 50% from 1 Apr",
        "50% from 1 Apr",
    ]
    session.adjust(0, "compliance", "40%")
    assert controls(session, "Lockdown")["compliance"].planned == ""


def test_no_box_reads_a_file_on_the_server(session, tmp_path):
    (file := tmp_path / "note.txt").write_text("my note,private\n1,2\n")
    session.switch(place(session, "Vaccination"), True)
    session.adjust(place(session, "Vaccination"), "doses_file", str(file))
    assert "opens no file" in session.message
    names = [control.name for each in session.run.levers for control in each.state().controls]
    assert not [name for name in names if name.endswith(("file", "folder", "path"))]


@pytest.mark.parametrize("text", ["-5", "150", "150%"])
def test_a_share_is_refused_in_percentages(session, text):
    session.adjust(place(session, "Lockdown"), "compliance", text)
    assert "0 to 100%" in session.message


def test_a_policy_that_is_switched_off_and_on_before_its_start_keeps_its_dates():
    session = Session(Offer(Scenario(**SMALL, policies=[Lockdown(start=20, end=30)])))
    session.step_day()
    session.switch(0, False)
    session.switch(0, True)
    assert [(each.start, each.end) for each in session.model.settings.policies] == [(20, 30)]
