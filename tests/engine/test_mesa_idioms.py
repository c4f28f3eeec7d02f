"""What a Mesa user tries first."""

import copy
import pickle
import threading
import warnings

import mesa
import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from small_town import EVERY_RATE, town

from covidabm import CityModel, CovidabmWarning, InputError, Policy, branch, run_ensemble
from covidabm.agents import Person
from covidabm.policies import NeighbourhoodContainment

pytestmark = pytest.mark.filterwarnings("ignore:.*replica")
needs_events = pytest.mark.skipif(not hasattr(mesa.Model, "schedule_event"), reason="Mesa 3.5 on")


def make(cls=CityModel, **settings):
    usual = {"rng": 1, "days": 8, "seeding": {"exposed": 30}, "transmission": EVERY_RATE}
    return cls(town(), **usual | settings)


class Nurse(mesa.Agent):
    def __init__(self, model):
        super().__init__(model)
        self.visits, self.patient = 0, model.persons[3]

    def step(self):
        self.visits += 1
        self.patient = self.model.persons[self.random.randrange(500)]


class Saver(Person):
    def __init__(self, model):
        super().__init__(model)
        self.wealth = int(self.rng.integers(100))

    def step(self):
        self.wealth += self.state == "susceptible"


class Clinic(CityModel):
    person_class = Saver

    def __init__(self, city=None, **kwargs):
        self.before = "set first"
        super().__init__(city, **kwargs)
        self.nurses = Nurse.create_agents(self, 2)
        self.ticks, self.notes = 0, pd.DataFrame({"a": [1.5]})
        self.after_load()

    def after_load(self):
        self.datacollector = mesa.DataCollector(
            model_reporters={"ticks": lambda _: self.ticks, "ill": self.ill},
            agent_reporters={"wealth": lambda agent: getattr(agent, "wealth", None)},
            agenttype_reporters={Nurse: {"visits": "visits", "id": lambda n: n.patient.unique_id}},
        )

    def ill(self):
        return self.count("exposed")

    def step(self):
        self.ticks += 1
        super().step()


def test_own_agents_are_listed_numbered_stepped_and_removed():
    model = make()
    early = model.agents
    first, second = Nurse.create_agents(model, 2)
    assert first in early and len(model.agents) == 502 and Nurse in model.agent_types
    ids = [agent.unique_id for agents in model.agents_by_type.values() for agent in agents]
    assert len(set(ids)) == len(ids)
    model.step_day()
    first.remove()
    model.step_day()
    assert (first.visits, second.visits) == (4, 8)
    assert list(model.agents_by_type[Nurse]) == [second] and first not in model.agents


def test_agents_are_stepped_once_whoever_steps_them():
    class ByDo(CityModel):
        def step(self):
            super().step()
            self.agents_by_type[Nurse].shuffle_do("step")

    class ByLoop(CityModel):
        def step(self):
            CityModel.step(self)
            for nurse in self.agents_by_type[Nurse]:
                nurse.step()

    class Neither(CityModel):
        def step(self):
            super().step()
            self.log = {"step": self.steps}

    class Never(CityModel):
        auto_step = False

    for cls, visits in ((ByDo, 4), (ByLoop, 4), (Neither, 4), (Never, 0)):
        nurse = Nurse(make(cls))
        nurse.model.step_day()
        assert nurse.visits == visits, cls


class Van(mesa.Agent):
    trips = 0

    def step(self):
        self.trips += 1


def test_a_script_or_a_policy_that_steps_agents_is_left_to_it():
    class Dispatch(Policy):
        def step(self, model):
            model.agents_by_type[Van].do("step")

    def by_do(model, vans):
        model.step()
        vans.shuffle_do("step")

    def by_loop(model, vans):
        model.step()
        for van in vans:
            van.step()

    def by_the_model(model, vans):
        model.step()
        other = CityModel(town())
        other.step()

    ways = [(by_do, []), (by_loop, []), (by_the_model, [Dispatch()]), (by_the_model, [])]
    for script, policies in ways:
        model = CityModel(town(), rng=1, policies=policies)
        vans = Van.create_agents(model, 2)
        for _ in range(4):
            script(model, vans)
        assert vans.get("trips") == [4, 4]


def test_a_step_that_forgets_the_epidemic_does_not_run_for_ever():
    class Forgetful(CityModel):
        def step(self):
            pass

    with pytest.warns(CovidabmWarning), pytest.raises(InputError, match=r"Call super\(\).step"):
        Forgetful(town()).run(days=1)


def test_numpys_isin_knows_the_names_of_states():
    model = CityModel(town(), rng=1)
    assert np.isin(model.people.state, ["exposed", 3]).sum() == model.count("exposed") > 0


def test_people_can_be_of_a_subclass_and_live_at_their_pos():
    model = make(person_class=Saver)
    before = model.agents.get("wealth")
    model.step()
    gained = np.subtract(model.agents_by_type[Saver].get("wealth"), before)
    np.testing.assert_array_equal(gained, model.people.state == "susceptible")
    assert len(set(before)) > 50 and len(model.agents_by_type[Person]) == 500
    person = model.persons[7]
    assert person.pos == (model.people.x[7], model.people.y[7])
    with warnings.catch_warnings(action="error", category=UserWarning):
        assert set(person.household.members) <= set(model.space.get_neighbors(person.pos, 0))
    with pytest.raises(InputError, match="person_class="):
        Saver.create_agents(model, 3)


def test_agents_set_writes_through_or_says_that_it_does_not():
    model = make()
    model.agents.set("compliance_draw", 0.0)
    model.agents.select(lambda person: person.slum).set("away", True)
    assert not model.people.compliance_draw.any() and (model.people.away == model.people.slum).all()
    with pytest.warns(CovidabmWarning, match="people.doses cannot be set"):
        model.agents.set("doses", 1)


def reload(model, folder):
    model.save(folder / "c", overwrite=True)
    return CityModel.load(folder / "c")


@pytest.mark.filterwarnings("error::covidabm.CovidabmWarning")
@pytest.mark.parametrize("how", [branch, copy.deepcopy, reload])
def test_a_subclass_and_all_that_it_holds_go_on_in_a_copy(how, tmp_path):
    model = make(Clinic, days=3)
    for _ in range(5):
        model.step()
    model.schools[0].mascot = model.nurses[1]
    twin = reload(model, tmp_path) if how is reload else how(model)
    assert (type(twin), twin.before, twin.notes["a"][0]) == (Clinic, "set first", 1.5)
    assert twin.schools[0].mascot is twin.nurses[1] is twin.agents_by_type[Nurse][1]
    assert_frame_equal(twin.run().daily, make(Clinic, days=3).run().daily)
    assert (model.ticks, twin.ticks, twin.steps) == (5, 12, 12)
    model.run()
    ours, theirs = model.datacollector, twin.datacollector
    assert_frame_equal(ours.get_model_vars_dataframe(), theirs.get_model_vars_dataframe())
    assert_frame_equal(ours.get_agent_vars_dataframe(), theirs.get_agent_vars_dataframe())
    assert_frame_equal(*(each.get_agenttype_vars_dataframe(Nurse) for each in (ours, theirs)))
    assert Nurse(twin).unique_id == Nurse(model).unique_id


def test_what_a_checkpoint_cannot_hold_is_named(tmp_path):
    model = make()
    model.lock, model.kept = threading.Lock(), 3
    model.datacollector = mesa.DataCollector({"ill": lambda m: m.count("exposed"), "kept": "kept"})
    model.step()
    with pytest.warns(CovidabmWarning, match="model.lock, the functions of its datacollector"):
        model.save(tmp_path / "c")
    with pytest.warns(CovidabmWarning, match="collect None for ill"):
        loaded = CityModel.load(tmp_path / "c")
    loaded.step()
    first = model.count("exposed")
    assert loaded.datacollector.model_vars == {"ill": [first, None], "kept": [3, 3]}
    with pytest.warns(CovidabmWarning, match="lock that the model holds cannot be copied"):
        assert branch(model).lock is model.lock


@pytest.mark.parametrize("how", [copy.deepcopy, lambda model: pickle.loads(pickle.dumps(model))])
def test_a_copy_goes_on_alike_and_apart(how):
    disease = {"hospitalised_by_age": [0.5], "symptomatic_days": 1}
    model = make(policies=[NeighbourhoodContainment(days=1)], days=16, disease=disease)
    assert model.run(8).daily["contained_people"].any()
    twin = how(model)
    branch(twin).people.set(age=1)
    assert_frame_equal(twin.run().daily, model.run().daily)


def test_a_kept_column_follows_the_copy():
    model = make()
    model.states = model.people.state
    twin = branch(model)
    twin.run()
    assert (twin.states == twin.people.state).all() and (twin.states != model.states).any()


class StopAt(Policy):
    at: int = 11

    def step(self, model):
        if model.steps == self.at:
            model.running = False


@pytest.mark.filterwarnings("ignore::covidabm.CovidabmWarning")
@pytest.mark.parametrize("at", [11, 12])
def test_running_false_stops_a_run(at):
    by_mesa, ours = make(policies=[StopAt(at=at)]), make(policies=[StopAt(at=at)])
    by_mesa.run_model()
    assert (by_mesa.steps, len(ours.run().daily)) == (at, 4)
    assert len(ours.run().daily) == 9 and not ours.running


def test_an_ensemble_says_that_it_goes_on():
    with pytest.warns(CovidabmWarning) as seen:
        results = run_ensemble(population=500, days=5, runs=1, workers=1, policies=[StopAt()])
    assert len(results.daily) == 6 and any("running = False" in str(w.message) for w in seen)


def test_reset_rng_gives_another_future_from_the_same_past(tmp_path):
    model = make()
    past = model.run(3).daily
    futures = []
    for seed in (5, 5, 6):
        twin = branch(model)
        twin.reset_rng(seed)
        futures.append((reload(twin, tmp_path) if futures else twin).run().daily)
        assert_frame_equal(futures[-1][:4], past)
    assert futures[0].equals(futures[1]) and not futures[0].equals(futures[2])


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")
@pytest.mark.parametrize("most", [12, 13, 1000])
def test_batch_run_gives_one_row_a_day(most):
    settings = {"city": "mumbai", "population": 1500, "days": 3, "seed": 1}
    rows = mesa.batch_run(
        CityModel, settings, max_steps=most, data_collection_period=4, display_progress=False
    )
    columns = ["day", "susceptible", "cumulative_infections"]
    assert_frame_equal(pd.DataFrame(rows)[columns], CityModel(**settings).run().daily[columns])


@needs_events
def test_events_fire_in_a_branch_on_the_branch(tmp_path):
    model, fired = make(), []

    def event():
        fired.append(model)

    model.schedule_event(event, at=20)
    twin = branch(model)
    twin.run()
    assert fired == [twin]
    with pytest.warns(CovidabmWarning, match="scheduled events"):
        model.save(tmp_path / "c")
