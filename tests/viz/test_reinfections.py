"""Wherever people are shown, someone who was infected twice is one person."""

import pytest
from still_town import Wane
from town_results import line, run

from covidabm import Comparison, Scenario
from covidabm.viz.app.layout import _headline
from covidabm.viz.app.maps import CityMap
from covidabm.viz.app.offer import Offer
from covidabm.viz.app.session import Session
from covidabm.viz.figures.maps import WardMap
from covidabm.viz.reports.findings import Findings


@pytest.fixture(scope="module")
def session():
    scenario = Scenario(city="mumbai", population=2000, days=50, seed=1, policies=[Wane()])
    session = Session(Offer(scenario))
    while session.running:
        session.step_day()
    assert len(session.model.infections) > 3000
    return session


@pytest.fixture(scope="module")
def people(session):
    return session.model.infections["person"].nunique()


def test_the_page(session, people):
    assert f'"infected">{people:,}</b>infected so far ({people / 2000:.1%})' in _headline(session)
    city_map = CityMap(session.model.city)
    rates = city_map.rates(session.model, "Infected so far")
    assert rates @ city_map.residents / 1000 == pytest.approx(people)


def test_the_plots(session, people):
    results = session.model.results()
    assert 90 < WardMap(results, "infected").values[-1].max() <= 100
    shares = [each.get_ydata()[-1] for each in results.plot.slums().axes[0].lines[:2]]
    outside, inside = results.map.groupby("slum")["population"].sum()
    assert shares[0] * inside + shares[1] * outside == pytest.approx(people)
    ax = results.plot.infections(cumulative=True).axes[0]
    assert line(ax, "People infected")[-1] == people
    assert line(ax, "Infections")[-1] == len(session.model.infections)
    assert ax.get_ylabel() == "Infections"


def test_the_report(session, people):
    again = len(session.model.infections) - people
    toll = Findings(session.model.results()).sentences()[0]
    assert f"or {people:,}. Reinfections add {again:,}." in toll


def test_a_comparison():
    waned = run(policies=[Wane()], days=40)
    table = Comparison({"once": run(days=40), "again": waned}).table.set_index("measure")
    expected = [0, waned.daily["new_reinfections"].sum()]
    assert table.loc["reinfections", "mean"].tolist() == expected
