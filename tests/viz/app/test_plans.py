import os
import time

import psutil
import pytest

from covidabm import CityModel, Policy
from covidabm.viz.app import plans
from covidabm.viz.app.layout import Layout
from covidabm.viz.app.offer import Offer
from covidabm.viz.app.session import Session


def wait_for(condition):
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_figures_are_those_of_the_results():
    results = CityModel(settings="mumbai-lockdown", population=3000, rng=1).run(50)
    ours = plans.figures([results.daily.to_dict("records")])
    outcomes = results.outcomes.rename(columns={"peak_beds_day": "peak_day"})
    assert ours == {name: [pytest.approx(outcomes[name][0])] for name in ours}


def test_changes_are_taken_run_by_run():
    cells = plans.against(
        {"deaths": [10, 30], "peak_day": [None, 9]}, {"deaths": [15, 35], "peak_day": [5, 5]}
    )
    change = {"change": [-5, -5, -5], "percent": -20, "verdict": "better"}
    assert cells["deaths"] == {"value": [20, 10, 30], **change}
    assert cells["peak_day"] == {"value": [9, 9, 9], "change": [4, 4, 4]}


def test_a_change_is_that_between_the_two_figures_shown():
    cell = plans.against({"peak_day": [110, 130, 180]}, {"peak_day": [170, 185, 120]})["peak_day"]
    assert cell["change"] == [130 - 170, -60, 60]
    assert "change" not in plans.against({"deaths": [1, 2]}, {"deaths": [1, 2, 9]})["deaths"]


@pytest.mark.parametrize(
    ("deaths", "verdict"), [([9], ""), ([9, 4], ""), ([5.02, 5.02], ""), ([9, 6], "worse")]
)
def test_a_verdict_needs_several_runs_that_agree(deaths, verdict):
    cells = plans.against({"deaths": deaths}, {"deaths": [5] * len(deaths)})
    assert cells["deaths"]["verdict"] == verdict


def test_one_plan_kept_with_two_seeds_and_sizes_shows_no_change():
    session = Session(Offer(changes={"population": 1000, "days": 12}))
    session.set_scale(True)
    session.set_runs(1)
    session.keep("One")
    session.set_number("seed", "50")
    session.set_number("population", "1500")
    session.keep("Two")
    wait_for(lambda: not any(plan.job.busy for plan in session.plans.kept))
    one, two = Layout(session).sections()["plans"]["rows"]
    assert one["cells"]["peak_beds"]["value"][0] > 0
    assert (two["cells"]["peak_beds"]["change"], two["differs"]) == ([0, 0, 0], [])


def test_what_else_differs_is_said_of_whichever_plan_is_not_chosen():
    session = Session(Offer(changes={"population": 1000, "days": 2}))
    layout = Layout(session)
    session.keep("Usual")
    session.set_outbreak("transmission.r0", "1.5")
    session.keep("Mild")
    for chosen, expected in (("Usual", [[], ["rates"]]), ("Mild", [["rates"], []])):
        session.edit_plan(chosen, "choose")
        assert [row["differs"] for row in layout.sections()["plans"]["rows"]] == expected
    session.close()


def test_plans_follow_the_last_day_and_are_compared_only_on_one_city():
    session = Session(Offer(changes={"population": 1000, "days": 5}))
    session.set_runs(1)
    session.keep()
    session.set_number("days", "9")
    wait_for(lambda: not session.plans.kept[0].job.busy)
    assert len(Layout(session).sections()["bands"][0]["mean"]["dead"]) == 10
    session.choose_city("mumbai")
    shown = Layout(session).sections()
    assert (shown["bands"], shown["plans"]["rows"][0]["cells"]) == ([], None)
    session.take_up("No intervention")
    assert session.model.city.name == "Bengaluru"
    assert Layout(session).sections()["bands"]


def test_a_fault_in_the_background_is_shown():
    class Faulty(Policy):
        def step(self, model):
            print("This is no part of a report.")
            self.rate = 1 / (model.day - 2)

    session = Session(Offer(policies=[Faulty()], changes={"population": 1000}))
    session.keep()
    wait_for(lambda: not session.plans.kept[0].job.busy)
    assert "ZeroDivisionError" in Layout(session).sections()["plans"]["rows"][0]["error"]


def test_cancelling_ends_the_process(monkeypatch):
    session, ours = Session(Offer(changes={"population": 1000})), psutil.Process(os.getpid())
    monkeypatch.setattr("covidabm.viz.app.session._BYTES_A_PERSON", 1e9)
    session.check_full_size()
    assert "GB of memory" in session.message
    monkeypatch.setattr("covidabm.viz.app.session._BYTES_A_PERSON", 0)
    before = set(ours.children())
    session.check_full_size()
    wait_for(lambda: set(ours.children()) - before)
    session.cancel_full_size()
    wait_for(lambda: not set(ours.children()) - before)
