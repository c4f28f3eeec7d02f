import dataclasses
import re
from xml.etree import ElementTree

import numpy as np
import pytest

from covidabm import City, CityModel
from covidabm.policies import (
    HardWardContainment,
    HospitalCapacity,
    Lockdown,
    NeighbourhoodContainment,
)
from covidabm.viz.app.charts import charts_html
from covidabm.viz.app.maps import MEASURES, CityMap
from covidabm.viz.app.offer import Offer
from covidabm.viz.app.session import Session

pytestmark = pytest.mark.filterwarnings("ignore::covidabm.CovidabmWarning")
MARKUP = "<b>A & B</b>"


def parse(html):
    return ElementTree.fromstring(f"<div>{html}</div>")


def points(path):
    return np.array(re.findall(r"[ML]([\d.]+) ([\d.]+)", path.get("d")), float)


@pytest.fixture(scope="module")
def mumbai():
    model = CityModel("mumbai", population=5000, rng=1)
    model.run(20)
    return model


def test_a_slum_is_drawn_with_its_parent_ward(mumbai):
    wards = mumbai.results().wards.query("day == 20")
    parent = wards["ward_name"].str.removesuffix(" (slum)").to_numpy()
    infected = wards["cumulative_infections"].groupby(parent).sum()
    residents = mumbai.city.wards["population"].groupby(parent).sum()
    drawn = parse(CityMap(mumbai.city).wards_html(mumbai, "Infected so far"))
    expected = [
        f"{name}: {1000 * n / residents[name]:,.1f} per 1,000" for name, n in infected.items()
    ]
    assert len(expected) == 24
    assert sorted(title.text for title in drawn.iter("title")) == sorted(expected)


@pytest.mark.parametrize("measure", MEASURES)
def test_each_ward_has_the_colour_that_the_legend_gives_its_value(mumbai, measure):
    city_map = CityMap(mumbai.city)
    drawn = parse(city_map.wards_html(mumbai, measure))
    legend = {key.get("style").split(":")[1]: key.tail for key in drawn.iter("i")}
    for path, rate in zip(drawn.iter("path"), city_map.rates(mumbai, measure), strict=True):
        label = legend[path.get("fill")].replace(",", "")
        low, high = (-1, 0) if label == "None" else map(float, label.split(" to "))
        assert low < rate <= high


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
    model = CityModel(
        population=5000, rng=1, policies=[HardWardContainment(), NeighbourhoodContainment()]
    )
    city_map = CityMap(model.city)
    assert "Contained" not in city_map.wards_html(model, "Infected now")
    wards = model.run(30).wards.query("day == 30")
    drawn = parse(city_map.wards_html(model, "Infected now"))
    assert len(drawn.findall(".//*[@class='cv-contained']")) == wards["contained_wards"].sum() > 0
    assert len(drawn.findall(".//*[@class='cv-homes']")) == 1


def test_ward_names_stay_text():
    city = City.generate("bengaluru", 2000)
    city = dataclasses.replace(city, wards=city.wards.assign(name=MARKUP))
    drawn = parse(CityMap(city).wards_html(CityModel(city, rng=1), "Infected now"))
    assert next(drawn.iter("title")).text.startswith(MARKUP)


def test_curves_are_the_daily_table_against_capacity_with_periods_shaded():
    policies = [HospitalCapacity(beds=5), Lockdown(start=11, end=20, name=MARKUP)]
    session = Session(Offer(policies=policies, changes={"population": 4000, "days": 40}))
    for _ in range(40):
        session.step_day()
    drawn = parse(charts_html(session))
    beds = drawn.find("*[@data-chart='hospitalised']")
    x, y = points(beds.find(".//*[@class='cv-now']")).T
    limit = points(beds.find(".//*[@class='cv-limit']"))[0, 1]
    heights = 5 * (y[0] - y) / (y[0] - limit)
    expected = session.model.results().daily["hospitalised"]
    assert expected.max() > 5
    np.testing.assert_allclose(heights, expected, rtol=0.02, atol=0.1)
    lockdown = beds.findall(".//*[@class='cv-period']")[1]
    left, width = float(lockdown.get("x")), float(lockdown.get("width"))
    assert (left, left + width) == pytest.approx((x[10], x[20]), abs=0.11)
    assert MARKUP in [text.text for text in drawn.iter("text")]
    assert "Zero unless contact tracing runs." in drawn.itertext()
