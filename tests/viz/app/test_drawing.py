import numpy as np
import pytest

from covidabm import CityModel
from covidabm.policies import (
    HardWardContainment,
    HospitalCapacity,
    Lockdown,
    NeighbourhoodContainment,
)
from covidabm.viz.app.layout import Layout
from covidabm.viz.app.maps import CityMap
from covidabm.viz.app.offer import Offer
from covidabm.viz.app.session import Session

pytestmark = pytest.mark.filterwarnings("ignore::covidabm.CovidabmWarning")


def played(*policies, **changes):
    session = Session(Offer(policies=policies, changes={"population": 5000, "days": 30} | changes))
    while session.running:
        session.step_day()
    return session


def test_any_days_map_and_a_wards_curves_are_the_ward_table_with_slums_added_in():
    layout = Layout(played(city="mumbai"), measure="Infected so far")
    names = [area["name"] for area in layout.sections()["city"]["areas"]]
    layout.day, layout.area = 20, 7
    shown, model = layout.sections(), layout.session.model
    wards = model.results().wards
    wards["area"] = wards["ward_name"].str.removesuffix(" (slum)")
    infected = wards.query("day == 20").groupby("area")["cumulative_infections"].sum()
    residents = model.city.wards["population"].groupby(wards["area"][:48].to_numpy()).sum()
    assert len(names) == 24
    assert shown["map"]["rates"] == pytest.approx(list((1000 * infected / residents)[names]), 1e-4)
    own = wards[wards["area"] == names[7]].groupby("day")["new_infections"].sum()
    assert shown["ward"]["curves"]["new_infections"] == [None, *own[1:]]
    assert shown["ward"]["residents"] == residents[names[7]]


def test_a_death_shows_at_that_persons_home():
    model = CityModel(population=2000, rng=1, seeding={"exposed": 0})
    city, city_map = model.city, CityMap(model.city)
    northmost = np.argmax(city.home_y[city.household])
    model.set_state([northmost], "dead")
    layers = city_map.people_layers(model).reshape(city_map.height, city_map.width)
    ((row, _),) = np.argwhere(layers > 1)
    assert row <= layers.nonzero()[0].min() + 4
    assert np.count_nonzero(layers) > 1500


def test_contained_wards_and_neighbourhoods_are_marked():
    session = played(HardWardContainment(), NeighbourhoodContainment())
    first, last = session.run.maps[0], session.run.maps[-1]
    assert not (first.containment.any() or first.contained_homes)
    assert last.containment.sum() == session.run.rows[-1]["contained_wards"] > 0
    assert last.contained_homes.startswith("data:image/png")


def test_curves_are_the_daily_table_against_capacity_with_the_policies_periods():
    session = played(HospitalCapacity(beds=5, start=3), Lockdown(start=11, end=20))
    shown = Layout(session).sections()["run"]
    assert shown["curves"]["hospitalised"] == session.model.results().daily["hospitalised"].tolist()
    assert shown["capacity"]["hospitalised"] == [None] * 3 + [5] * 28
    assert shown["periods"] == [("Hospital capacity", [[3, 30]]), ("Lockdown", [[11, 20]])]
