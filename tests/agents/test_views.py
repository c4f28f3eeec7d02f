import mesa
import numpy as np
import pytest
from small_town import EVERY_RATE, town

from covidabm import CityModel, InputError, State
from covidabm.agents import Person
from covidabm.policies import Masks
from covidabm.spaces import Household, School


@pytest.fixture
def model():
    return CityModel(town(), rng=1, transmission=EVERY_RATE, seeding={"exposed": 0})


def test_agents_are_mesa_agents_that_read_the_columns(model):
    assert isinstance(model.agents, mesa.agent.AgentSet)
    assert model.agents.get("age") == model.people.age.tolist()
    assert len(model.agents.select(lambda p: p.slum)) == model.people.slum.sum() > 0
    person = model.persons[7]
    assert isinstance(person, Person) and isinstance(person.household, Household)
    assert person in person.household.members and person in person.community.members
    assert sum(model.agents_by_type[School].get("size")) == model.people.is_student.sum()
    assert model.transport.size == model.people.rides.sum()
    ids = [agent.unique_id for agents in model.agents_by_type.values() for agent in agents]
    assert len(set(ids)) == len(ids)


def test_making_a_person_ill_starts_an_epidemic(model):
    model.persons[3].infectiousness = 20
    model.persons[3].state = "symptomatic"
    results = model.run(30)
    daily = results.daily
    assert "changed by hand" in results.about["warnings"][0]
    assert daily["new_seeds"].sum() == 1 and daily["cumulative_infections"].iloc[-1] > 100


def test_curing_or_muting_the_only_cases_stops_one(model):
    model.set_state([3, 200], State.SYMPTOMATIC)
    model.people[[3, 200]].set(infectiousness=30)
    model.step()
    model.set_state(model.people.is_in("exposed", "infective"), "recovered")
    so_far = len(model.infections)
    model.persons[3].state = "recovered"
    model.persons[200].infectiousness = 0
    model.transport.openness = 0
    assert model.run(20).daily["cumulative_infections"].iloc[-1] == so_far > 2
    assert model.persons[3].state is State.RECOVERED


def test_a_recovered_person_can_be_infected_again(model):
    model.set_state(np.arange(50), "symptomatic")
    model.run(60)
    first_wave = len(model.infections)
    model.set_state(model.people.is_in("recovered"), "susceptible")
    model.set_state(np.arange(50), "symptomatic")
    model.run(60)
    again = model.infections[first_wave:]
    assert (again["space"] == "household").sum() > 20


def test_closing_one_school_closes_its_classes_and_no_other(model):
    model.set_state(np.arange(0, 500, 3), "symptomatic")
    before = model.spaces["class"].force_of_infection()
    model.schools[0].openness = 0
    there = model.people.school == 0
    assert before[there].any() and not model.schools[0].force_of_infection().any()
    np.testing.assert_array_equal(model.spaces["class"].force_of_infection(), before * ~there)


def test_a_household_can_be_made_to_comply():
    model = CityModel(town(), rng=1, policies=[Masks(compliance=1e-6)])
    model.households[4].compliance_draw = 0
    masked = model.contact_factors("community") < 1
    np.testing.assert_array_equal(masked, model.people.household == 4)


def test_writing_leaves_a_shared_city_alone(model):
    age = town().age[0]
    model.persons[0].age = 99
    assert (model.people.age[0], town().age[0]) == (99, age)


def test_mistakes_are_named(model):
    with pytest.raises(ValueError, match="read-only"):
        model.people.state[0] = 1
    with pytest.raises(InputError, match="Did you mean 'age'"):
        _ = model.people.ages
    with pytest.raises(InputError, match="Did you mean 'hospitalised'"):
        model.persons[0].state = "hospitalized"
    with pytest.raises(InputError, match="cannot be changed"):
        model.persons[0].ward = 2
    with pytest.raises(InputError, match="from 0 to 499"):
        model.people[[500]]
