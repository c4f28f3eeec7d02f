"""What is accepted takes effect, or is refused."""

import numpy as np
import pytest
from same_results import assert_same
from small_town import town
from still_town import outbreak, still

from covidabm import CityModel, CovidabmWarning, Disease, InputError, Scenario, State, branch
from covidabm.policies import HardWardContainment, Lockdown

FIVE_YEARS = {f"{age}-{age + 4}": age / 100 for age in range(0, 80, 5)} | {"80+": 0.8}


def test_a_table_can_name_its_bands(tmp_path):
    (tmp_path / "s.toml").write_text(Scenario(disease={"dead_by_age": FIVE_YEARS}).to_toml())
    disease, ages = Scenario.load(tmp_path / "s.toml").disease, np.arange(100)
    found = disease.chance_of_worsening(State.CRITICAL, ages)
    assert found.tolist() == [min(age - age % 5, 80) / 100 for age in range(100)]


def test_named_bands_of_activity_give_the_same_run():
    def run(activity):
        rates = {"activity_by_age": activity}
        return CityModel(town(), rng=1, days=8, transmission=rates).run().daily

    assert run({"10+": 1, "0-9": 0.2}).equals(run([0.2, 0.2, *[1] * 15]))


@pytest.mark.parametrize(
    ("table", "words"),
    [
        (list(FIVE_YEARS.values()), "would start at age 160. Name your own bands"),
        ({"0-4": 0.1, "10+": 0.2}, "leaves out age 5"),
        ({"0-10": 0.1, "10+": 0.2}, "overlaps at '10"),
        ({"0-79": 0.1}, "leaves out ages from 80"),
        ({"young": 0.1}, "not a band of ages"),
        ({"0+": 12}, "for 12%, write 0.12"),
        ([], "must be a list of shares"),
        (0.2, "must be a list of shares"),
    ],
)
def test_a_table_that_would_be_misread_is_refused(table, words):
    with pytest.raises(InputError, match=f"hospitalised_by_age.*{words}"):
        Disease(hospitalised_by_age=table)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"disease": {"dead_by_age": [0.1] * 5}}, "serves everyone from age 40"),
        ({"transmission": {"activity_by_age": [1] * 9}}, "serves everyone from age 40"),
        ({"seeding": {"multiplier": 2}}, "multiplies only imported cases"),
        ({"runs": 5}, "makes one run"),
        ({"city_seed": 7}, "city_seed has no effect"),
        ({"rng": 1, "seed": 2}, "uses rng"),
    ],
)
def test_a_setting_that_may_not_do_what_was_meant_gets_a_warning(settings, words):
    with pytest.warns(CovidabmWarning, match=words):
        CityModel(town(), **settings)


@pytest.mark.parametrize("space", ["household", "class", "community", "friends", "transport"])
def test_an_assigned_rate_takes_effect_and_is_saved(space, tmp_path):
    model = outbreak(days=9)
    model.run(3)
    usual, force = model.spaces[space].rate, model.spaces[space].force_of_infection()
    model.spaces[space].rate = 0
    assert not model.run(2).daily[f"infections_{space}"][4:].any()
    model.spaces[space].rate = 3 * usual
    model.save(tmp_path / "c")
    resumed = CityModel.load(tmp_path / "c").run()
    assert_same(resumed, model.run())
    assert resumed.daily[f"infections_{space}"][6:].any()
    assert any("by hand" in line for line in resumed.about["warnings"])

    other = outbreak(days=9)
    other.run(3)
    other.spaces[space].rate *= 3
    np.testing.assert_allclose(other.spaces[space].force_of_infection(), 3 * force, rtol=1e-5)


def test_a_rate_that_makes_no_sense_is_refused():
    with pytest.raises(InputError, match="from 0 to 100"):
        still().spaces["school"].rate = -1


def test_running_some_days_does_not_forget_the_last():
    model = still(days=18)
    model.run(days=10)
    assert (model.settings.days, model.running) == (10, True)
    assert branch(model).run().daily["day"].max() == 18
    assert model.run().daily["day"].max() == 18
    assert (model.settings.days, model.running) == (18, False)
    assert model.run(days=2).daily["day"].max() == 20


def test_a_warning_about_late_imports_goes_once_they_arrive():
    model = CityModel(town(), rng=1, days=6, seeding={"imports": {4: 9}})
    with pytest.warns(CovidabmWarning, match="No imported case arrives by day 2"):
        model.run(2)
    assert model.run().about["warnings"] == []


@pytest.mark.filterwarnings("ignore::covidabm.CovidabmWarning")
def test_assigning_to_a_models_policy_takes_effect_or_says_why_not():
    model = still(HardWardContainment(threshold=0), Lockdown(start=9))
    model.set_state(model.city.ward_start[:-1], "hospitalised")
    model.step_day()
    model.policies[0].community = 0.5
    assert (model.contact_factors("community") == 0.5).all()
    assert any("by hand" in line for line in model.results().about["warnings"])
    with pytest.warns(CovidabmWarning, match="change_policy"):
        model.policies[1].start = 3


def test_assignments_that_cannot_take_effect_are_pointed_out():
    model = still(Lockdown(start=2))
    policy = model.policies[0]
    for owner, name, value in ((policy, "end", 4), (policy, "wards", [1]), (model, "days", 4)):
        with pytest.warns(CovidabmWarning, match=f"ssigning (model.)?{name}"):
            setattr(owner, name, value)
    with pytest.raises(InputError, match="between 0 and 1"):
        policy.compliance = 7
    policy.compliance = 0.5


def test_bringing_back_the_dead_is_pointed_out():
    model = still()
    model.set_state([1], "dead")
    with pytest.warns(CovidabmWarning, match="back to life"):
        model.set_state(model.people, "susceptible")
